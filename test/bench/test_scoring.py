import json
from functools import partial

import numpy as np
import pytest

from msbp_ros import Result
from msbp_ros.bench import robustness
from msbp_ros.bench.scoring import mean_figures, score_clip
from msbp_ros.trackers.result import LOST, OCCLUDED, TRACKED


def clip(folder, truth, **about):
    (folder / "about.json").write_text(json.dumps({"labels": "exact", **about}))
    (folder / "truth.csv").write_text("\n".join(["frame,name,u,v,width,height,x,y,z", *truth]))
    return folder


def result(name, places, states=(TRACKED,), **columns):
    """One part for each of `places`, with a sigma of 1."""
    places, count = np.array(places, float), len(places)
    covariances = np.tile(np.eye(2) / 2, (count, 1, 1))
    if places.shape[1] == 3:
        columns |= {"xyz": places, "xyz_covariances": covariances}
    return Result(
        0, (name,) * count, np.arange(count), np.array(states), np.ones(count), places[:, :2], covariances, **columns
    )


def test_points_are_scored_by_tolerance_state_and_sigma(tmp_path):
    truth = [f"{frame},l_wrist,{u},0,,,,," for frame, u in enumerate((0, 0, 50, 50, 50))]
    estimates = [(1, TRACKED), (8, TRACKED), (53, OCCLUDED), (50, LOST), (0, TRACKED)]
    results = [result("l_wrist", [(u, 0)], [state]) for u, state in estimates]
    figures = score_clip(clip(tmp_path, truth, model="articulated", set="s", tolerance_px=5), results)
    assert figures == pytest.approx(
        {"hit": 0.4, "moved": 1 / 3, "hand": 0.4, "error": 8, "trust": 2 / 3, "cover": 1 / 3}
    )


def test_boxes_are_scored_by_overlap(tmp_path):
    folder = clip(tmp_path, [f"{frame},a,10,10,6,6,,," for frame in range(3)], model="color", set="boxes")
    results = [result("a", [(u, 10)], sizes=np.array([[6.0, 6.0]])) for u in (10, 13, 99)]
    assert score_clip(folder, results) == pytest.approx({"auc": (20 + 7 + 0) / 63, "trust": 2 / 3})


def test_the_first_person_who_is_not_lost_is_scored_in_millimetres(tmp_path):
    truth = ["0,head,,,,,0,0,2", "1,head,,,,,0,0,2"]
    folder = clip(tmp_path, truth, model="upper_body", set="still", empty_frames=[2, 4])
    places = [(0, 0, 2.02), (0, 0, 1.98)]
    results = [result("head", places, [state, TRACKED]) for state in (TRACKED, LOST, LOST)] + [Result(0)]
    figures = score_clip(folder, results)
    assert [figures[name] for name in ("error", "jitter", "ghost")] == pytest.approx([20, 20, 0.5])


def test_a_set_is_the_mean_of_the_clips_that_have_each_figure():
    assert mean_figures([{"hit": 1, "hand": 0.25}, {"hit": 0}]) == {"hit": 0.5, "hand": 0.25}


@pytest.mark.clips
@pytest.mark.parametrize("clip", ["articulated/golf", "color/crossing"])
def test_each_start_backwards_or_mirrored_has_its_own_frames_truth(data, clip):
    trials = list(robustness.trials(data / clip, longest=3))
    assert len(trials) == 12
    for plain, mirrored in zip(trials[:6], trials[6:], strict=True):
        assert np.array_equal(plain.frames[2].image, mirrored.frames[2].image[:, ::-1])
        assert plain.truth[-1]["u"] + mirrored.truth[-1]["u"] == pytest.approx(plain.frames[0].size[0] - 1)
    figures = mean_figures(each.score(partial(robustness.ours, clip.split("/")[0])) for each in trials)
    assert figures.get("hit", figures.get("auc")) > 0.75
