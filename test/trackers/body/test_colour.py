"""People from colour alone, and a detector beside the depth. The pose model is the scene's truth, with noise."""

import json
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

from msbp_ros import Frame, Gesture, InputError, Proposal, State, create_tracker, open_source
from msbp_ros.demo.upper_body_person import Person
from msbp_ros.demo.upper_body_room import Room
from msbp_ros.proposals import detectors
from msbp_ros.trackers.body.colour.distance import Distance
from msbp_ros.trackers.body.networks import lifter
from msbp_ros.trackers.body.networks.layers import read_weights

RATE_HZ = 15
ROOM = Room(tilt_deg=8, size=(320, 240), back_wall_m=8)
RAISED = ((0.3, 1, 0.1), (0, 1, 0.1))
posed = Person.posed
needs_extra = pytest.mark.skipif(not find_spec("ai_edge_litert"), reason="the extra `mediapipe` is not installed")


def proposal_of(person, frame, random):
    truth = ROOM.truth(person)
    for side in ("l_", "r_"):
        truth[side + "wrist"] = 0.2 * truth[side + "elbow"] + 0.8 * truth[side + "hand"]
    pixels = frame.camera.project(np.array([*truth.values()])) + random.normal(0, 0.6, (len(truth), 2))
    return Proposal(joints=dict(zip(truth, pixels.tolist(), strict=True)), score=0.9)


def film(script, change=lambda frame: replace(frame, depth=None, depth_scale_m=None), every=2, model="body", **config):
    tracker, random, results = create_tracker(model, config=config), np.random.default_rng(0), []
    for index, people in enumerate(script):
        frame = ROOM.rgbd(people, index / RATE_HZ)
        if index % every == 0:
            tracker.propose([proposal_of(person, frame, random) for person in people])
        results.append(tracker.update(change(frame)))
    return results


def present(result):
    return [person for person in result.people if person.state != State.LOST]


def hips(person):
    return (ROOM.truth(person)["l_hip"] + ROOM.truth(person)["r_hip"]) / 2


def levelled(frame):
    return Frame(
        frame.stamp, frame.image, camera=frame.camera, gravity=(0, np.cos(np.radians(8)), np.sin(np.radians(8)))
    )


def height_of_camera():
    return -ROOM.truth(posed(0, 3))["l_ankle"] @ -np.array(levelled(ROOM.rgbd([], 0)).gravity) + 0.08


@pytest.mark.parametrize("turn_deg", [0, 70, 180])
def test_a_users_pose_model_gives_people_in_metres(turn_deg):
    script = [[posed(-1 + 0.02 * step, 3, turn_deg=turn_deg), posed(1.2, 5 - 0.03 * step)] for step in range(20)]
    result = film(script)[-1]
    assert [person.id for person in present(result)] == [0, 1]
    for found, true in zip(sorted(present(result), key=lambda each: each.position[0]), script[-1], strict=True):
        assert np.linalg.norm(found.position - hips(true)) < 0.1 * hips(true)[2]


def test_a_covariance_is_long_along_the_ray_and_the_joint_is_tracked_all_the_same():
    result = film(10 * [[posed(0.8, 4)]])[-1]
    at = result.names.index("l_shoulder")
    variances, ways = np.linalg.eigh(result.xyz_covariances[at])
    assert result.parts[at].state == State.TRACKED
    assert variances[2] > 0.25**2 and variances[1] < 0.06**2
    assert abs(ways[:, 2] @ result.xyz[at]) > 0.99 * np.linalg.norm(result.xyz[at])


def test_feet_on_a_known_floor_give_a_child_their_distance_and_height():
    child = posed(0, 3, size=0.65)
    guessed = film(15 * [[child]])[-1].people[0]
    assert guessed.position[2] > 1.25 * hips(child)[2]
    known = film(15 * [[child]], levelled, camera_height_m=height_of_camera())[-1]
    assert known.people[0].position == pytest.approx(hips(child), abs=0.2)
    assert known.people[0].height_m == pytest.approx(0.65 * 1.72, abs=0.13)
    assert known.floor.height_m == height_of_camera()


def test_a_child_keeps_their_id_when_the_floor_becomes_known():
    def placed(frame):
        level = levelled(frame)
        axes = np.array([[1, 0, 0], np.cross(-level.gravity, [1, 0, 0]), -level.gravity])
        return (
            replace(level, pose=np.vstack([np.column_stack([axes, (0, 0, height_of_camera())]), (0, 0, 0, 1)]))
            if frame.stamp > 0.5
            else level
        )

    child = posed(0, 3, size=0.65)
    [found] = film(40 * [[child]], placed)[-1].people
    assert found.id == 0 and found.position == pytest.approx(hips(child), abs=0.25)


def test_without_a_calibration_metres_are_said_to_be_a_guess():
    sure, guessed = (
        film(
            8 * [[posed(0, 3)]],
            lambda frame, known=known: Frame(frame.stamp, frame.image, camera=frame.camera if known else None),
        )[-1]
        for known in (True, False)
    )
    assert "guess" in guessed.status and not sure.status
    assert guessed.parts[0].sigma_m > 2 * sure.parts[0].sigma_m


def test_a_raised_hand_is_seen():
    assert film(15 * [[posed(0, 2.5, RAISED)]])[-1].people[0].gesture == Gesture.LEFT_HAND_RAISED


def test_somebody_who_leaves_is_lost_and_a_stranger_elsewhere_is_new():
    results = film(8 * [[posed(-1, 3)]] + 10 * [[]] + 8 * [[posed(2, 6)]])
    assert not present(results[17]) and [person.id for person in present(results[-1])] == [1]


def test_nobody_lingers_when_the_detector_falls_silent():
    assert not present(film(25 * [[posed(0, 3)]], every=99)[-1])


def test_upper_body_runs_on_colour_too():
    assert film(8 * [[posed(0, 2)]], model="upper_body")[-1].parts[0].state == State.TRACKED


def test_a_function_is_run_as_the_detector():
    frame, random = ROOM.rgbd([posed(0, 3)], 0), np.random.default_rng(0)
    tracker = create_tracker("body", detector=lambda image: [proposal_of(posed(0, 3), frame, random)])
    results = [tracker.update(Frame(step / RATE_HZ, frame.image, camera=frame.camera)) for step in range(8)]
    assert present(results[-1])[0].position == pytest.approx(hips(posed(0, 3)), abs=0.3)


def test_boxes_alone_are_said_to_be_too_little():
    tracker = create_tracker("body", detector=lambda image: [(100, 40, 60, 160)])
    assert "use a pose model" in tracker.update(Frame(0.0, ROOM.rgbd([], 0).image)).status


@pytest.mark.parametrize(
    "joints",
    [
        {"head": (9, 9)},
        dict.fromkeys(("head", "l_hip", "r_hip"), (5, 5)),
        {"head": (-9e3, 0), "l_hip": (9e3, 3), "r_knee": (0, 9e3)},
    ],
)
def test_joints_that_are_no_body_leave_the_result_finite(joints):
    tracker, image = create_tracker("body", detector=lambda image: [joints]), ROOM.rgbd([], 0).image
    for step in range(6):
        assert np.isfinite(tracker.update(Frame(step / RATE_HZ, image)).uv).all()


def test_without_the_extra_it_is_named_with_a_pin_on_numpy(monkeypatch):
    monkeypatch.setattr(detectors, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=rf'colour only.*`mediapipe`.*"numpy<{int(np.__version__[0]) + 1}"'):
        create_tracker("body").update(Frame(0.0, ROOM.rgbd([], 0).image))


def test_a_detector_finds_somebody_beyond_the_depth_and_hands_them_over():
    def short_sighted(frame):
        return Frame(frame.stamp, frame.image, np.where(frame.depth < 4, frame.depth, np.nan), frame.camera)

    script = [[posed(0, 5.5 - 0.06 * step)] for step in range(45)]
    results = film(script, short_sighted)
    assert all([person.id for person in present(result)] == [0] for result in results[4:])
    assert results[8].parts[0].sigma_m > 0.15 > results[-1].parts[0].sigma_m
    assert results[-1].people[0].position == pytest.approx(hips(script[-1][0]), abs=0.1)


def test_a_detector_that_sees_nobody_there_lowers_the_existence():
    def existence(seen):
        tracker = create_tracker("body", detector=lambda image: [(0, 0, 320, 240)] * seen)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("msbp_ros.trackers.body.people.track.SUREST_LOOK", np.inf)
            return (
                [tracker.update(ROOM.rgbd([posed(0, 3)], step / RATE_HZ)) for step in range(15)][-1].people[0].existence
            )

    assert 1 - existence(False) > 10 * (1 - existence(True))


def test_a_distance_follows_a_walk_through_its_noise():
    random, distance, errors = np.random.default_rng(0), Distance(6.0, 0.25), []
    for step in range(1, 40):
        distance.advance(0.1)
        distance.observe(6 - 0.1 * step + random.normal(0, 0.25), 0.25)
        errors.append(distance.metres - (6 - 0.1 * step))
    assert np.sqrt(np.mean(np.square(errors[10:]))) < 0.16


def test_the_lifter_gives_what_it_gave_in_training():
    weights = read_weights(lifter.LIFTER_WEIGHTS)
    np.testing.assert_allclose(lifter.run(weights, weights["reference_in"]), weights["reference_out"], atol=0.02)
    assert json.loads(weights["recipe"].item())["assets"]


@needs_extra
@pytest.mark.clips
def test_a_webcam_gets_mediapipe_unasked_and_alike_in_every_run(data):
    frames = [Frame(each.stamp, each.image, camera=each.camera) for each in open_source(data / "body" / "still_five")]
    first, again = (
        [*map(create_tracker("body", config=each).update, frames)] for each in ({}, {"detector": "mediapipe"})
    )
    assert len(present(first[-1])) >= 3 and np.array_equal(first[-1].xyz, again[-1].xyz)
