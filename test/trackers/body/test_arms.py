"""Arms and trunk, through `upper_body`, on drawn scenes with exact truth."""

from dataclasses import replace

import numpy as np
import pytest

from msbp_ros import State, create_tracker
from msbp_ros.demo.upper_body import DemoScene
from msbp_ros.demo.upper_body_person import HANGING, Person
from msbp_ros.demo.upper_body_rays import box
from msbp_ros.demo.upper_body_room import WOOD, Room, chair, coat_stand

RATE_HZ = 30
SIZE = (320, 240)
RAISED = ((0.4, 1, 0.1), (0, 1, 0.1))
SPREAD = ((1, 0, 0), (1, 0, 0.1))
AT_CAMERA = ((0.1, -0.1, 1), (0, 0, 1))
WAVING = ((1, -0.35, 0.3), (0.2, 1, 0.3))
IN_LAP = ((0.15, -1, 0.2), (-0.1, -0.3, 1))
ON_DESK = ((0.3, -0.8, 0.6), (-0.2, 0, 1))
BEHIND_BACK = ((0.2, -1, -0.4), (-0.8, -0.4, -0.45))
CROSSED = (((0.1, -1, 0.5), (-1, 0.25, 0.35)), ((0.1, -1, 0.65), (-1, 0.1, 0.4)))
DESK = [box((0, 0.52, 1.35), (1.6, 0.04, 0.7), WOOD), *chair(0, 1.75)]
posed = Person.posed


def film(room, script, colour=False):
    """The result after each frame of `script`, a list of who is in view."""
    tracker = create_tracker("upper_body")
    return [tracker.update(room.rgbd(people, i / RATE_HZ, colour=colour)) for i, people in enumerate(script)]


def joints(result, identity=0):
    return {part.name: part for part in result.parts if part.id == identity}


def worst_error(result, truth, identity=0):
    found = joints(result, identity)
    return max(np.linalg.norm(part.position - truth[name]) for name, part in found.items() if name in truth)


STARTS = {
    "hanging arms": ({}, posed()),
    "raised arms": ({}, posed(0, 2.3, RAISED, RAISED)),
    "spread arms": ({}, posed(0, 2, SPREAD, SPREAD)),
    "pointing at the camera": ({}, posed(0, 2, AT_CAMERA, AT_CAMERA)),
    "crossed arms": ({}, posed(0, 2, *CROSSED)),
    "child": ({"tilt_deg": 10}, posed(0, 1.8, WAVING, size=0.65)),
    "tall adult": ({}, posed(0, 2.4, WAVING, size=1.15)),
    "far away": ({}, posed(0, 3.7, WAVING)),
    "half turned": ({}, posed(0, 2, WAVING, turn_deg=45)),
    "seated": ({"furniture": chair(0, 1.95), "tilt_deg": 10}, posed(0, 2, IN_LAP, IN_LAP, seated=True)),
    "at a desk": ({"furniture": DESK, "tilt_deg": 10}, posed(0, 1.8, ON_DESK, WAVING, seated=True)),
    "against a wall": ({"furniture": [box((0, 0, 2.18), (6, 4, 0.1), WOOD)]}, posed(0, 2, WAVING)),
    "camera tilted": ({"tilt_deg": 25}, posed(0, 1.8, WAVING, seated=True)),
    "camera rolled": ({"roll_deg": 20}, posed(0, 2, WAVING)),
}
# Depth does not show how long a forearm is that points at the camera, or that lies under the other one.
TOLERANCES_M = {"pointing at the camera": 0.16, "at a desk": 0.12, "crossed arms": 0.23, "camera tilted": 0.085}


@pytest.mark.parametrize("case", STARTS)
def test_starts_within_half_a_second_from_depth_alone(case):
    options, person = STARTS[case]
    room = Room(size=SIZE, **options)
    result = film(room, [[person]] * (RATE_HZ // 2))[-1]
    assert set(result.ids) == {0}
    assert worst_error(result, room.truth(person)) < TOLERANCES_M.get(case, 0.07)


@pytest.mark.parametrize("furniture", [None, [*coat_stand(0.4, 2), *chair(-0.6, 2.2)]], ids=["room", "close"])
def test_a_chair_and_a_coat_stand_are_nobody(furniture):
    results = film(Room(furniture, tilt_deg=5, size=SIZE), [[]] * 60)
    assert not any(result.parts for result in results)
    assert "looking for" in results[-1].status


def test_follows_from_a_camera_that_nods_and_rolls():
    tracker, scene = create_tracker("upper_body"), DemoScene()
    for index in range(24):
        room = Room(tilt_deg=8 * np.sin(index / 5), roll_deg=8 * np.sin(index / 7), size=SIZE)
        person = scene.person(60 + index)
        result = tracker.update(room.rgbd([person], index / RATE_HZ, colour=False))
        assert index < 5 or worst_error(result, room.truth(person)) < 0.1


def test_follows_fast_arms_with_a_sigma_that_covers_the_error():
    room, scene = Room(size=SIZE), DemoScene(speed=4)
    script = [[scene.person(index)] for index in range(60)]
    pairs = [
        (np.linalg.norm(joints(result)[name].position - place), joints(result)[name].sigma_m)
        for result, (person,) in zip(film(room, script, colour=True), script, strict=True)
        for name, place in room.truth(person).items()
        if name in joints(result)
    ]
    errors, sigmas = np.array(pairs).T
    assert np.mean(errors < 0.1) > 0.98
    assert np.mean(errors < 2 * sigmas) > 0.95
    assert np.median(sigmas) < 0.05


def test_a_hidden_hand_is_occluded_with_a_growing_sigma_and_comes_back():
    room, person = Room([], size=SIZE), posed(0, 2, WAVING)
    screened = Room([box((0.42, -0.2, 1.2), (0.5, 0.6, 0.02), WOOD)], size=SIZE)
    tracker = create_tracker("upper_body")
    rooms = [room] * 10 + [screened] * 15 + [room] * 4
    hands = [joints(tracker.update(r.rgbd([person], i / RATE_HZ)))["l_hand"] for i, r in enumerate(rooms)]
    assert {hand.state for hand in hands[10:25]} == {State.OCCLUDED}
    assert all(hand.sigma_m > max(hands[9].sigma_m, 0.4 * i / RATE_HZ) for i, hand in enumerate(hands[11:25], 1))
    assert hands[-1].state == State.TRACKED
    assert np.linalg.norm(hands[-1].position - room.truth(person)["l_hand"]) < 0.05


def test_a_hand_behind_the_back_is_far_less_sure_than_one_in_sight():
    found = joints(film(Room(size=SIZE), [[posed(0, 2, BEHIND_BACK, WAVING)]] * 15)[-1])
    assert found["l_hand"].sigma_m > max(0.085, 1.7 * found["r_hand"].sigma_m)
    assert found["r_hand"].state == State.TRACKED


def test_hands_out_of_view_are_occluded():
    found = joints(film(Room(tilt_deg=-8, size=SIZE), [[posed(0, 0.95)]] * 15)[-1])
    assert [found[name].state for name in ("head", "l_hand", "r_hand")] == ["tracked", "occluded", "occluded"]


def test_who_leaves_is_lost_within_a_third_of_a_second_and_keeps_the_id_on_return():
    room, back = Room(size=SIZE), posed(-0.4, 2.3, WAVING)
    results = film(room, [[posed()]] * 10 + [[]] * 20 + [[back]] * 10, colour=True)
    assert not any(part.state == State.TRACKED for result in results[10:30] for part in result.parts)
    assert {part.state for part in results[19].parts} == {State.LOST}
    assert set(results[-1].ids) == {0}
    assert worst_error(results[-1], room.truth(back)) < 0.07


def test_somebody_else_gets_a_new_id():
    other = Person(posed(0.3).joints, shirt=(40, 40, 200))
    result = film(Room(size=SIZE), [[posed()]] * 10 + [[]] * 12 + [[other]] * 5, colour=True)[-1]
    assert (joints(result, 0)["head"].state, joints(result, 1)["head"].state) == (State.LOST, State.TRACKED)


@pytest.mark.parametrize(
    ("pair", "most_m"),
    [
        ((posed(-0.27, 2, HANGING, WAVING), posed(0.27, 2.1, WAVING)), 0.11),
        ((posed(-0.6, 2, SPREAD), posed(0.6, 2, HANGING, ((1, -0.3, 0), (1, -0.2, 0.2)))), 0.18),
    ],
    ids=["shoulder to shoulder", "reaching for each other"],
)
def test_two_people_keep_their_own_limbs(pair, most_m):
    room = Room(size=SIZE)
    result = film(room, [pair] * 20)[-1]
    left_first = sorted(set(result.ids), key=lambda identity: joints(result, identity)["head"].position[0])
    assert len(left_first) == 2
    for identity, person in zip(left_first, pair, strict=True):
        assert worst_error(result, room.truth(person), identity) < most_m


def test_ids_hold_while_one_person_walks_past_another():
    room = Room([], size=SIZE)
    script = [[posed(-0.8 + 0.025 * index, 1.8), posed(0, 2.6, WAVING)] for index in range(70)]
    results = film(room, script)
    walker, stander = sorted((0, 1), key=lambda identity: joints(results[10], identity)["head"].position[2])
    assert set(results[-1].ids) == {0, 1}
    for identity, person in zip((walker, stander), script[-1], strict=True):
        assert np.linalg.norm(joints(results[-1], identity)["head"].position - room.truth(person)["head"]) < 0.05


def test_the_blank_margin_of_aligned_depth_is_as_good_as_the_pictures_edge():
    room, person = Room([], size=SIZE), posed(0.35, 2, SPREAD)
    tracker = create_tracker("upper_body")
    for index in range(10):
        frame = room.rgbd([person], index / RATE_HZ, colour=False)
        result = tracker.update(replace(frame, depth=np.where(np.arange(SIZE[0]) < 272, frame.depth, np.nan)))
    hand = joints(result)["l_hand"]
    assert hand.state == State.OCCLUDED and hand.uv[0] > 280
