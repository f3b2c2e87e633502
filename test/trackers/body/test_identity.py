"""Nobody is taken for somebody else, whatever the stamps do."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from figures import lying

from msbp_ros import Frame, InputError, State, create_tracker
from msbp_ros.demo.upper_body_person import Person
from msbp_ros.demo.upper_body_room import Room
from msbp_ros.trackers.body.anatomy import MIRRORED
from msbp_ros.trackers.body.people.identity import Identities
from msbp_ros.trackers.body.pose import joints

RATE_HZ = 15
ROOM = Room([], size=(320, 240), tilt_deg=0, back_wall_m=8)
STANDER = ROOM.rgbd([Person.posed(0, 3)], 0.0)
WALK = [ROOM.rgbd([Person.walking(index / RATE_HZ - 1.2, 3.5, 270, 0.4 * index)], 0.0) for index in range(36)]


def seen(result):
    return [person for person in result.people if person.state == State.TRACKED]


def ids_at(tracker, start_s):
    results = [tracker.update(replace(STANDER, stamp=start_s + index / RATE_HZ)) for index in range(8)]
    return [person.id for person in seen(results[-1])]


def test_no_id_is_given_twice():
    tracker = create_tracker("body")
    assert ids_at(tracker, 0) == [0]
    assert ids_at(tracker, 600) == [1]
    tracker.reset()
    assert ids_at(tracker, 601) == [2]
    tracker.configure({"seed": 1})
    assert ids_at(tracker, 602) == [3]


def test_a_clock_that_steps_back_and_a_bad_frame_cost_nobody_their_id():
    tracker = create_tracker("body")
    assert ids_at(tracker, 3600) == ids_at(tracker, 3600.15) == ids_at(tracker, 0) == [0]
    with pytest.raises(InputError):
        tracker.update(Frame(0.55, right=STANDER.image, image=STANDER.image))
    assert ids_at(tracker, 0.6) == [0]


STAMPS = {
    "in bursts": lambda index: index // 3 * 3 / RATE_HZ + index % 3 * 0.001,
    "standing still": lambda index: min(index, 14) / RATE_HZ,
    "catching up": lambda index: (14 if 14 < index < 28 else index) / RATE_HZ,
}


@pytest.mark.parametrize("kind", STAMPS)
def test_uneven_stamps_keep_a_walkers_id_and_speed(kind):
    tracker = create_tracker("body")
    results = [tracker.update(replace(frame, stamp=STAMPS[kind](index))) for index, frame in enumerate(WALK)]
    people = [person for result in results[14:] for person in seen(result)]
    assert len(people) == len(WALK) - 14 and {person.id for person in people} == {0}
    np.testing.assert_allclose([person.velocity for person in people], [(1, 0, 0)] * len(people), atol=0.35)


def test_a_leader_keeps_their_id_behind_a_stranger_who_crosses():
    tracker, leader, ids = create_tracker("body"), replace(Person.posed(0, 3, turn_deg=180), shirt=(40, 40, 200)), set()
    for index in range(45):
        stranger = Person.walking(0.5 * index / RATE_HZ - 0.8, 1.3, 270, 0.25 * index)
        people = seen(tracker.update(ROOM.rgbd([leader, stranger], index / RATE_HZ)))
        ids |= {(person.id, bool(person.position[2] > 2)) for person in people}
    assert len(ids) == len({identity for identity, _ in ids}) == len(people) == 2


@pytest.mark.parametrize("other_shirt", [(40, 40, 200), (200, 60, 40)], ids=["alike", "not"])
def test_somebody_who_comes_back_gets_a_new_id_if_two_who_left_look_like_them(other_shirt):
    def wearing(shirt, x):
        return replace(Person.posed(x, 3), shirt=shirt)

    red, tracker = (40, 40, 200), create_tracker("body")
    script = [[wearing(red, -0.6), wearing(other_shirt, 0.6)]] * 10 + [[]] * 30 + [[wearing(red, -0.2)]] * 15
    results = [tracker.update(ROOM.rgbd(people, index / RATE_HZ)) for index, people in enumerate(script)]
    (before,) = (person for person in seen(results[9]) if person.position[0] < 0)
    (after,) = seen(results[-1])
    assert after.id == (2 if other_shirt == red else before.id)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda tracker: pickle.loads(pickle.dumps(tracker))])
def test_a_copy_goes_on_as_the_original_does(duplicate):
    tracker, frames = create_tracker("body"), [replace(frame, stamp=i / RATE_HZ) for i, frame in enumerate(WALK[:12])]
    for frame in frames[:6]:
        tracker.update(frame)
    twin = duplicate(tracker)
    ours, theirs = ([each.update(frame) for frame in frames[6:]][-1] for each in (tracker, twin))
    assert len(seen(theirs)) == 1
    np.testing.assert_array_equal(ours.xyz, theirs.xyz)


def test_a_flip_of_left_and_right_survives_a_missed_frame():
    body, pose = joints.joints_at(np.zeros(3), 1.0), np.random.default_rng(0).normal(size=(len(MIRRORED), 3))
    body.pose[:] = body.shown[:] = pose
    joints.coast(body, 0.1)
    joints.mirror(body)
    np.testing.assert_array_equal([body.pose, body.shown], [pose[MIRRORED]] * 2)


@pytest.mark.parametrize(
    ("down", "logit", "together_s", "same"),
    [(True, 9, 0, True), (False, 9, 0, False), (False, 0, 0, True), (False, 0, 0.5, False)],
    ids=["fallen", "in plain view", "faint", "faint, but both were seen for a while"],
)
def test_a_body_that_is_found_beside_its_own_track_takes_the_id_if_that_was_slipping(down, logit, together_s, same):
    room = Room([], size=(320, 240), tilt_deg=28 * down, back_wall_m=8)
    tracker = create_tracker("body")
    for index in range(8):
        tracker.update(room.rgbd([lying()] if down else [Person.posed(0, 3)], index / RATE_HZ))
    (old,) = tracker._crowd._tracks
    new, identities = copy.deepcopy(old), Identities(next_id=1)
    new.id, new.age_s, old.detection = -1, together_s, old.detection._replace(logit=logit)
    identities.meet(new, [old])
    old.miss(1 / RATE_HZ)
    assert identities.resolve([old, new]) == [old] * same
    assert new.id == (0 if same else 1)
