import numpy as np
import pytest

from msbp_ros import Frame, InputError, create_tracker
from msbp_ros.bench.scoring import score_sets
from msbp_ros.demo.upper_body import DemoScene
from msbp_ros.demo.upper_body_person import Person
from msbp_ros.demo.upper_body_room import Room
from msbp_ros.trackers.result import LOST, TRACKED
from msbp_ros.trackers.upper_body.paper.settings import PaperSettings

CONFIG = "upper_body_paper"


@pytest.fixture
def tracker():
    return create_tracker("upper_body", config=CONFIG)


@pytest.fixture(scope="module")
def room():
    return Room(size=(320, 240))


def film(tracker, room, people, start, count):
    return [tracker.update(room.rgbd(people, index / 30)) for index in range(start, start + count)][-1]


def test_the_config_is_the_published_method(tracker):
    assert tracker.settings.method == "paper" and tracker.settings.paper == PaperSettings(samples=300, passes=10)


def test_it_starts_from_the_face_and_follows_the_demo_in_stereo(tracker):
    scene, errors = DemoScene(), []
    tracker.warm_up()
    for index in range(0, scene.length, 3):
        parts = {part.name: part.position for part in tracker.update(scene.frame(index)).parts}
        if index > 15:
            errors += [np.linalg.norm(parts[name] - true) for name, true in scene.truth(index).items()]
    assert np.mean(np.array(errors) < 0.1) > 0.9


def test_the_same_seed_gives_the_same_joints(room):
    runs = [film(create_tracker("upper_body", config=CONFIG), room, [Person.posed()], 0, 6).xyz for _ in range(2)]
    assert runs[0].shape == (11, 3) and np.array_equal(*runs)


def test_somebody_who_leaves_is_lost_and_is_found_again_elsewhere(tracker, room):
    assert film(tracker, room, [], 0, 3).status == "looking for a face"
    assert film(tracker, room, [Person.posed(-0.4)], 3, 8).states[0] == TRACKED
    assert list(film(tracker, room, [], 11, 11).states) == [LOST] * 11
    result = film(tracker, room, [Person.posed(0.4)], 22, 8)
    assert result.states[0] == TRACKED and result.xyz[0, 0] == pytest.approx(0.4, abs=0.04)


def test_black_frames_no_depth_and_another_size_are_ordinary(tracker, room):
    film(tracker, room, [Person.posed()], 0, 6)
    bigger = film(tracker, Room(), [Person.posed()], 6, 2)
    assert bigger.states[0] == TRACKED and bigger.uv[0, 0] == pytest.approx(320, abs=8)
    for index in range(8, 22):
        result = tracker.update(Frame(index / 30, np.zeros((9, 7, 3), np.uint8), np.full((9, 7), np.nan)))
        assert np.isfinite(result.xyz).all() and TRACKED not in result.states


def test_depth_without_colour_is_refused_with_the_remedy(tracker, room):
    with pytest.raises(InputError, match="needs colour"):
        tracker.update(room.rgbd([Person.posed()], colour=False))


@pytest.mark.clips
@pytest.mark.parametrize(("kind", "recorded"), [("real", 0.62), ("rgbd", 0.80), ("stereo", 0.98)])
def test_the_recorded_scores_hold(data, kind, recorded):
    clips = [clip for clip in sorted(data.glob(f"upper_body/{kind}_*")) if not clip.name.endswith(("still", "return"))]
    # Another processor's rounding acts like another seed, so the margin covers the spread over seeds.
    assert score_sets(clips, config=CONFIG)[kind]["hit"] > recorded - 0.2
