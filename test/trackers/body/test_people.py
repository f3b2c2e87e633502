"""Whole people on drawn scenes with exact truth, from depth alone unless a test says otherwise."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from figures import lying

from msbp_ros import Posture, State, create_tracker
from msbp_ros.demo.body import DemoScene
from msbp_ros.demo.upper_body_person import Person
from msbp_ros.demo.upper_body_rays import box
from msbp_ros.demo.upper_body_room import WOOD, Room, chair
from msbp_ros.trackers.body.people import detection
from msbp_ros.trackers.body.people.detection import Detector
from msbp_ros.trackers.body.sensing.changes import Changes
from msbp_ros.vision.pose import rotation_of

RATE_HZ, SIZE = 15, (320, 240)
WAVING = ((1, -0.35, 0.3), (0.2, 1, 0.3))
IN_LAP = ((0.15, -1, 0.2), (-0.1, -0.3, 1))
posed = Person.posed


def hall(furniture=(), **options):
    return Room(furniture, **{"tilt_deg": 8, "size": SIZE, "back_wall_m": 8} | options)


def film(room, script, colour=False, **config):
    tracker = create_tracker("body", config=config)
    return [tracker.update(room.rgbd(people, i / RATE_HZ, colour=colour)) for i, people in enumerate(script)]


def present(result):
    return [person for person in result.people if person.state != State.LOST]


def hips(room, person):
    return (room.truth(person)["l_hip"] + room.truth(person)["r_hip"]) / 2


def nearest(result, room, person):
    return min(present(result), key=lambda found: np.linalg.norm(found.position - hips(room, person)))


def errors(result, room, person):
    truth, identity = room.truth(person), nearest(result, room, person).id
    parts = [p for p in result.parts if p.id == identity and p.name in truth and p.state == State.TRACKED]
    return [np.linalg.norm(part.position - truth[part.name]) for part in parts]


CASES = {
    "in front": ({}, posed(0, 3, WAVING), Posture.STANDING),
    "far": ({}, posed(0.5, 6.5, WAVING), Posture.STANDING),
    "child": ({}, posed(0, 3, WAVING, size=0.65), Posture.STANDING),
    "seated": ({"furniture": chair(0, 2.95)}, posed(0, 3, IN_LAP, WAVING, seated=True), Posture.SITTING),
    "lying": ({"tilt_deg": 28}, lying(), Posture.LYING),
    "camera on its side": ({"roll_deg": 90}, posed(0, 3, WAVING), Posture.STANDING),
    "camera upside down": ({"roll_deg": 180}, posed(0, 3, WAVING), Posture.STANDING),
    "behind a counter": ({"furniture": [box((0, 0.8, 2.4), (2, 0.9, 0.5), WOOD)]}, posed(0, 3, WAVING), None),
    "at the edge": ({}, posed(1.68, 3, right=WAVING), Posture.STANDING),
}


@pytest.mark.parametrize("case", CASES)
def test_somebody_is_found_in_a_third_of_a_second(case):
    options, person, posture = CASES[case]
    room = hall(**options)
    results = film(room, [[person]] * 10)
    assert len(present(results[5])) == len(results[-1].people) == 1
    found = errors(results[-1], room, person)
    assert len(found) >= 6 and np.median(found) < 0.07 and max(found) < 0.2
    assert posture in (None, results[-1].people[0].posture)
    assert results[-1].people[0].height_m == pytest.approx(1.75 * person.size, rel=0.12)


def doubt_every_look(monkeypatch, most_logit):
    def doubting(*arguments, classify=Detector.classify):
        whole = classify(*arguments)
        return whole._replace(logit=min(whole.logit, most_logit))

    monkeypatch.setattr(Detector, "classify", doubting)


@pytest.mark.parametrize(
    ("metres", "half_hidden", "doubtful", "reported"),
    [(4.5, True, True, 0), (4.5, True, False, 1), (4.5, False, True, 1), (2.5, True, True, 1)],
)
def test_a_figure_is_left_out_only_if_far_half_hidden_and_doubtful(
    monkeypatch, metres, half_hidden, doubtful, reported
):
    doubt_every_look(monkeypatch, 3.0 if doubtful else np.inf)
    room = hall([box((0.35, 0.25, metres - 1), (0.5, 2, 0.1), WOOD)] * half_hidden)
    assert {len(present(result)) for result in film(room, [[posed(0, metres)]] * 20)[8:]} == {reported}


def test_in_profile_ones_own_shoulder_does_not_count_as_hiding(monkeypatch):
    monkeypatch.setattr(detection, "HALF_HIDDEN_ODDS", -20.0)
    assert len(present(film(hall(), [[posed(0, 4.5, turn_deg=100, size=1.15)]] * 20)[-1])) == 1


@pytest.mark.parametrize(("upright", "doubtful", "reported"), [(True, True, 1), (False, True, 0), (False, False, 1)])
def test_stepping_in_makes_up_for_a_doubtful_look_only_of_somebody_upright(monkeypatch, upright, doubtful, reported):
    doubt_every_look(monkeypatch, 0.0 if doubtful else np.inf)
    person = posed(0, 0.9) if upright else lying(0.5).moved(np.eye(3), (0, 0, -1.4))
    assert len(present(film(hall(tilt_deg=35), [[]] * 5 + [[person]] * 4)[-1])) == reported


def test_somebody_who_passes_as_well_with_head_and_feet_swapped_has_neither_tracked(monkeypatch):
    def ends(result):
        return [part for part in result.parts if part.name in ("head", "l_ankle", "r_ankle")]

    room, script = hall(tilt_deg=28), [[lying()]] * 10
    assert State.TRACKED in [part.state for part in ends(film(room, script)[-1])]
    classify = Detector.classify
    monkeypatch.setattr(Detector, "classify", lambda *arguments: classify(*arguments)._replace(logit=6.0))
    result = film(room, script)[-1]
    assert [person.state for person in result.people] == [State.TRACKED]
    assert [part.state for part in ends(result)] == [State.OCCLUDED] * 3
    assert min(np.trace(part.covariance) for part in ends(result)) > 0.4**2


@pytest.mark.parametrize("turn_deg", [0, 90, 180, 270])
def test_a_walker_has_their_own_left_heading_and_speed_from_every_side(turn_deg):
    room, way = hall(tilt_deg=0), -np.array([np.sin(np.radians(turn_deg)), 0, np.cos(np.radians(turn_deg))])
    places = [(0, 0, 4) + way * (index - 10) / RATE_HZ for index in range(20)]
    script = [[Person.walking(x, z, turn_deg, 0.4 * index)] for index, (x, _, z) in enumerate(places)]
    result = film(room, script)[-1]
    (person,) = result.people
    assert rotation_of(person.orientation)[:, 0] @ way > 0.85
    np.testing.assert_allclose(person.velocity, way, atol=0.25)
    assert max(errors(result, room, script[-1][0])) < 0.2


def test_somebody_who_walks_backwards_across_the_view_keeps_their_own_left():
    room = hall(tilt_deg=0)
    script = [[Person.walking(index / RATE_HZ - 0.7, 2.6, 90, 0.35 * index)] for index in range(24)]
    result = film(room, script)[-1]
    (person,) = result.people
    assert rotation_of(person.orientation)[0, 0] < -0.85
    assert max(errors(result, room, script[-1][0])) < 0.2


def test_a_camera_that_turns_and_says_so_sees_a_stander_at_rest():
    room, tracker, person = hall(tilt_deg=0), create_tracker("body"), posed(0.9, 3.5, WAVING)
    level = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0.0]])
    for index in range(12):
        turn, pose = cv2.Rodrigues(np.array([0, 0.05 * index, 0]))[0], np.eye(4)
        pose[:3, :3] = level @ turn
        frame = room.rgbd([person.moved(turn.T, (0, 0, 0))], index / RATE_HZ, colour=False)
        result = tracker.update(replace(frame, pose=pose))
    (found,) = result.people
    assert found.id == 0 and np.linalg.norm(found.velocity) < 0.2


def test_more_than_twelve_give_the_nearest_twelve_and_a_status():
    room = hall(size=(480, 360), tilt_deg=0)
    people = [
        posed((k - 6.5) * 0.077 * z, z, size=0.8) for k in range(14) for z in [(4.3, 5.3)[k % 2] + 1.2 * (k in (5, 9))]
    ]
    result = film(room, [people] * 26)[-1]
    assert "more than 12" in result.status
    assert len(present(result)) == 12 and max(person.position[2] for person in present(result)) < 6


def test_the_demos_people_keep_their_ids_through_crossings():
    scene = DemoScene(SIZE)
    script = [scene.people(index) for index in range(0, scene.length, 2)]
    ids = [[] for _ in script[0]]
    for result, people in list(zip(film(scene.room, script, colour=True), script, strict=True))[5:]:
        assert len(result.people) <= len(people)
        for own, person in zip(ids, people, strict=True):
            found = nearest(result, scene.room, person)
            own += [found.id] * bool(np.linalg.norm(found.position - hips(scene.room, person)) < 0.25)
    assert [len(set(own)) for own in ids] == [1] * 4
    assert min(map(len, ids)) > 0.7 * len(script)


@pytest.mark.parametrize(
    ("colour", "shirt", "same"),
    [(True, (170, 125, 60), True), (True, (40, 40, 200), False), (False, (170, 125, 60), False)],
)
def test_after_seconds_away_only_the_same_clothes_get_the_id_back(colour, shirt, same):
    script = [[posed(-1, 3)]] * 8 + [[]] * 45 + [[replace(posed(1, 3.5), shirt=shirt)]] * 9
    (person,) = present(film(hall(), script, colour)[-1])
    assert (person.id == 0) == same


@pytest.mark.parametrize(("seed", "size"), [(0, 1.0), (1, 0.7), (2, 1.1)])
def test_somebody_who_stands_still_does_not_tremble(seed, size):
    results = film(hall(), [[posed(0.2 * seed, 2.8, WAVING, size=size)]] * 40, seed=seed)
    assert np.sqrt(np.var([result.xyz for result in results[5:]], axis=0).sum(axis=1)).mean() < 0.002


def test_legs_that_step_in_close_by_are_somebody_whose_joints_are_not_trusted():
    room = hall(tilt_deg=42)
    script = [[]] * 5 + [[Person.walking(0.07 * index - 0.5, 0.75, 270, 0.4 * index)] for index in range(10)]
    results = film(room, script)[8:]
    assert all([person.state for person in result.people] == [State.TRACKED] for result in results)
    assert np.linalg.norm(results[-1].people[0].position - hips(room, script[-1][0])) < 0.35
    assert State.TRACKED not in {part.state for part in results[-1].parts}


@pytest.mark.parametrize(("camera_moved", "intruded"), [(False, True), (True, False)])
def test_something_has_stepped_in_only_if_the_rest_of_the_view_kept_its_place(camera_moved, intruded):
    before = np.tile(np.linspace(2, 5, 100, dtype=np.float32), (50, 1))
    after = np.roll(before, 30 * camera_moved, axis=1)
    after[:, :10], changes = 0.9, Changes(np.arange(before.size))
    for depth in (before, after):
        changes.update(depth)
    assert changes.intruded == intruded


@pytest.mark.parametrize("held", [False, True])
def test_a_driver_that_holds_old_readings_is_named(held, caplog):
    room, tracker, history = hall(tilt_deg=0), create_tracker("body"), []
    for index in range(24):
        frame = room.rgbd([Person.walking(0.08 * index - 1, 2.2, 270, 0.4 * index)], index / RATE_HZ, colour=False)
        history.append(depth := np.where(frame.depth < 3, frame.depth, np.nan))
        for older in history[-2:-4:-1] * held:
            depth = np.where(np.isnan(depth), older, depth)
        status = tracker.update(replace(frame, depth=depth)).status
    assert ("temporal filter" in status) == held and caplog.text.count("temporal filter") == held


def test_a_missing_calibration_is_a_warning_once(caplog):
    tracker, frame = create_tracker("body"), hall().rgbd([], 0.0, colour=False)
    for index in range(3):
        tracker.update(replace(frame, stamp=index / RATE_HZ, camera=None))
    assert caplog.text.count("give --calibration") == 1
