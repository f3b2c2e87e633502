import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba.core import event

from msbp_ros import Frame, InputError, State, Targets, create_tracker
from msbp_ros.bench.scoring import score_sets
from msbp_ros.demo.color import PILLAR, DemoScene
from msbp_ros.trackers.color import fused

SCENE = DemoScene()
BALL, KITE = (Targets({name: box}) for name, box in SCENE.targets.boxes.items())
both_methods = pytest.mark.parametrize("config", [None, "color_paper"])


def follow(indices, targets=BALL, config=None, alter=lambda image, index: image):
    """The first part after each of the demo's frames."""
    tracker = create_tracker("color", targets, config=config)
    return [tracker.update(Frame(i / 30, alter(SCENE.frame(i).image, i))).parts[0] for i in indices]


def error(part, index):
    return np.linalg.norm(part.uv - SCENE.truth(index)[part.name])


def grey(image, _):
    return cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)


@pytest.fixture(scope="module")
def demo():
    tracker = create_tracker("color", SCENE.targets)
    return [tracker.update(SCENE.frame(index)).parts for index in range(230)]


def test_what_is_called_tracked_is_within_two_sigmas(demo):
    seen = [(part, index) for index, parts in enumerate(demo) for part in parts if part.state == State.TRACKED]
    assert len(seen) > 280
    assert np.mean([error(*each) <= 2 * each[0].sigma_px for each in seen]) > 0.95
    assert np.median([error(*each) for each in seen]) < 2


def test_the_box_grows_as_the_object_comes_nearer(demo):
    assert demo[150][0].size == pytest.approx(SCENE.box("ball", 150)[2:], rel=0.1)


def test_a_hidden_object_is_occluded_and_coasts_with_growing_sigma(demo):
    margin = SCENE.box("ball", 75)[2] / 2
    hidden = [i for i in range(150) if PILLAR.start + margin < SCENE.truth(i)["ball"][0] < PILLAR.stop - margin]
    parts = [demo[index][0] for index in hidden]
    assert {part.state for part in parts} == {State.OCCLUDED}
    assert (np.diff([part.sigma_px for part in parts]) > 0).all()
    assert max(map(error, parts, hidden)) < margin


def test_a_hidden_object_keeps_its_own_distance_not_the_occluders(demo):
    depths = [parts[0].xyz[2] for parts in demo]
    assert depths == pytest.approx([2 + 0.3 * np.cos(2 * np.pi * i / 300) for i in range(len(demo))], abs=0.2)


def test_an_object_that_leaves_is_lost_and_keeps_its_id_when_it_returns_elsewhere(demo):
    gone, back = demo[170][1], demo[220][1]
    assert (gone.state, gone.confidence, gone.xyz) == (State.LOST, 0, None)
    assert (back.state, back.id) == (State.TRACKED, demo[0][1].id)
    assert error(back, 220) < 5


def test_the_papers_preset_coasts_through_a_complete_occlusion():
    parts = follow(range(110), config="color_paper")
    assert [parts[index].state for index in (40, 75, 109)] == [State.TRACKED, State.OCCLUDED, State.TRACKED]
    assert parts[80].sigma_px > 1.5 * parts[40].sigma_px
    assert error(parts[109], 109) < 15


def test_grey_video_is_followed_through_an_occlusion():
    parts = follow(range(110), alter=grey)
    assert (parts[75].state, parts[109].state) == (State.OCCLUDED, State.TRACKED)
    assert error(parts[109], 109) < 5


def test_a_sudden_change_of_light_is_no_occlusion():
    parts = follow(range(30), alter=lambda image, i: cv2.multiply(image, (0.4, 0.5, 0.6, 0)) if i > 15 else image)
    assert {part.state for part in parts} == {State.TRACKED}
    assert error(parts[-1], 29) < 4


@pytest.mark.parametrize("config", [{}, {"method": "paper"}])
@pytest.mark.parametrize("redetect", [True, False])
def test_only_the_search_finds_an_object_that_jumped_across_the_image(config, redetect):
    def jump(image, index):
        return np.roll(image, (-200, 400), axis=(0, 1)) if index >= 10 else image

    last = follow(range(20), config=config | {"redetect": redetect}, alter=jump)[-1]
    found = last.state == State.TRACKED and np.linalg.norm(last.uv - (400, -200) - SCENE.truth(19)["ball"]) < 10
    assert found == redetect


def test_a_lost_object_costs_two_windows_a_frame_however_large_the_image(monkeypatch):
    tracker, sample, sides = create_tracker("color", BALL), fused.sample, []
    tracker.update(SCENE.frame(0))
    monkeypatch.setattr(fused, "sample", lambda *args: sides.append(args[-1]) or sample(*args))
    noise = np.random.default_rng(0).integers(0, 255, (2160, 3840, 3), np.uint8)
    assert tracker.update(Frame(0.1, noise)).parts[0].state == State.OCCLUDED
    assert sides == [128, 48] * 2  # a window to find the object in, and the box found there


@both_methods
def test_black_frames_are_occluded_then_lost_and_nothing_is_learnt_from_them(config):
    tracker = create_tracker("color", BALL, config=config)
    frame, black = SCENE.frame(0).image, np.zeros((480, 640, 3), np.uint8)
    images = [black, frame, frame, *[black] * 20, frame]
    states = [tracker.update(Frame(index / 10, image)).parts[0].state for index, image in enumerate(images)]
    assert states[:4] == [State.OCCLUDED, State.TRACKED, State.TRACKED, State.OCCLUDED]
    assert states[-2:] == [State.LOST, State.TRACKED]


@both_methods
@pytest.mark.parametrize("box", [(90, 330, 1, 60), (60, 360, 60, 1), (90, 360, 1, 1), (-20, 100, 60, 60)])
def test_thin_boxes_and_those_partly_outside_stay_on_a_still_scene(config, box):
    parts = follow(range(8), Targets({"thing": box}), config, lambda *_: SCENE.frame(0).image)
    assert parts[-1].state == State.TRACKED
    assert parts[-1].uv == pytest.approx(parts[0].uv, abs=2)
    assert parts[-1].size == pytest.approx(parts[0].size, rel=0.15)


@both_methods
@given(
    shape=st.tuples(st.integers(1, 90), st.integers(1, 90)),
    corner=st.tuples(st.floats(-50, 0.9), st.floats(-50, 0.9)),
    reach=st.tuples(st.floats(0.01, 1e4), st.floats(0.01, 1e4)),
)
def test_any_box_that_touches_any_image_gives_finite_numbers(config, shape, corner, reach):
    box = (*corner, *(max(-low, 0) + more for low, more in zip(corner, reach, strict=True)))
    tracker, random = create_tracker("color", Targets({"a": box}), config=config), np.random.default_rng(0)
    tracker.configure({"redetect": True})
    for index, levels in enumerate((255, 255, 40, 255)):
        part = tracker.update(Frame(index / 2, random.integers(0, levels, (*shape, 3), np.uint8))).parts[0]
        assert np.isfinite([*part.uv, *part.size, part.sigma_px]).all()
        assert (part.size > 0).all() and 0 <= part.confidence <= 1


def test_a_change_of_image_size_carries_the_track_over():
    last = follow(range(12), alter=lambda image, i: cv2.resize(image, (320, 240)) if i > 5 else image)[-1]
    assert last.state == State.TRACKED
    assert last.uv == pytest.approx(SCENE.truth(11)["ball"] / 2, abs=2)


def test_depth_without_readings_leaves_xyz_empty():
    frame = Frame(0, SCENE.frame(0).image, np.full((480, 640), np.nan))
    part = create_tracker("color", BALL).update(frame).parts[0]
    assert (part.state, part.xyz) == (State.TRACKED, None)


def test_objects_whose_name_and_box_are_unchanged_keep_their_tracks_and_ids():
    tracker = create_tracker("color", BALL)
    for index in range(40):
        tracker.update(SCENE.frame(index))
    added = {"kite": SCENE.box("kite", 40)}
    tracker.set_targets(Targets({**BALL.boxes, **added}))
    ball, kite = tracker.update(SCENE.frame(40)).parts
    assert (ball.id, kite.id) == (0, 1) and max(error(ball, 40), error(kite, 40)) < 3

    tracker.set_targets(Targets(added))
    assert [(part.name, part.id) for part in tracker.update(SCENE.frame(41)).parts] == [("kite", 1)]

    tracker.set_targets(Targets({"kite": SCENE.box("kite", 42)}))
    assert tracker.update(SCENE.frame(42)).parts[0].id == 2


def test_a_box_outside_the_image_is_refused_and_the_other_tracks_go_on():
    outside = {"far": (700, 10, 20, 20)}
    with pytest.raises(InputError, match=r"'far'.*outside the 640x480 image"):
        create_tracker("color", Targets(outside)).update(SCENE.frame(0))
    tracker = create_tracker("color", KITE)
    tracker.update(SCENE.frame(0))
    with pytest.raises(InputError, match="'far'"):
        tracker.set_targets(Targets({**KITE.boxes, **outside}))
    assert [(part.name, part.state) for part in tracker.update(SCENE.frame(1)).parts] == [("kite", State.TRACKED)]


def test_joints_and_frames_without_an_image_are_refused():
    with pytest.raises(InputError, match="boxes, not joints"):
        create_tracker("color", Targets(joints={"head": (1, 2)}))
    with pytest.raises(InputError, match="only depth"):
        create_tracker("color", BALL).update(Frame(0, depth=np.ones((480, 640))))


@both_methods
def test_a_reset_repeats_the_run_exactly_and_warming_up_changes_nothing(config):
    tracker = create_tracker("color", BALL, config=config)
    first = [tracker.update(SCENE.frame(index)).uv for index in range(6)]
    tracker.reset()
    for index, expected in enumerate(first):
        assert np.array_equal(tracker.update(SCENE.frame(index)).uv, expected)
        tracker.warm_up()


@pytest.mark.parametrize("writeable", [True, False])
def test_nothing_is_compiled_after_warming_up(writeable):
    tracker = create_tracker("color", SCENE.targets)
    tracker.warm_up()
    with event.install_recorder("numba:compiler_lock") as recorder:
        for index in (0, 1, 2, 150, 151):
            frame = SCENE.frame(index)
            frame.image.flags.writeable = writeable
            tracker.update(frame)
    assert not recorder.buffer


@pytest.mark.clips
def test_accuracy_on_the_labelled_clips_holds(data):
    figures = score_sets(path.parent for path in sorted(data.glob("color/*/truth.csv")))["boxes"]
    assert figures["auc"] >= 0.71  # measured: 0.724
    assert figures["trust"] >= 0.985  # measured: 0.995
