"""Gestures and falls, through `body`, on drawn scenes with exact truth."""

from itertools import groupby

import numpy as np
import pytest
from figures import lying

from msbp_ros import Gesture, create_tracker
from msbp_ros.demo.upper_body_person import FLOOR_Y_M, HANGING, Person
from msbp_ros.demo.upper_body_rays import box
from msbp_ros.demo.upper_body_room import WOOD, Room
from msbp_ros.trackers.activities.latch import Latch

RATE_HZ = 15
RAISED = ((0.5, 1, 0.1), (0, 1, 0.1))
CROSSED = (((0.05, -0.8, 0.7), (-1, 0.55, 0.2)), ((0.05, -0.7, 0.9), (-1, 0.45, 0.35)))


def hall(furniture=(), tilt_deg=8):
    return Room(furniture, tilt_deg=tilt_deg, size=(320, 240), back_wall_m=8)


def watch(room, script):
    tracker = create_tracker("body")
    results = [
        tracker.update(room.rgbd([person], index / RATE_HZ, colour=False)) for index, person in enumerate(script)
    ]
    return [person for result in results for person in result.people]


def gestures(arms, frames=24, room=None):
    """Each gesture in turn, while the arms move by `arms(t)` and then hang."""
    script = [Person.posed(0, 2.6, *arms(index / RATE_HZ)) for index in range(frames)] + [Person.posed(0, 2.6)] * 10
    return [gesture for gesture, _ in groupby(person.gesture for person in watch(room or hall(), script))]


def waving(t):
    return (1, -0.2, 0.4), (0.5 * np.sin(11 * t), 1, 0.2)


@pytest.mark.parametrize(
    ("arms", "gesture"),
    [
        ((RAISED, HANGING), Gesture.LEFT_HAND_RAISED),
        ((HANGING, RAISED), Gesture.RIGHT_HAND_RAISED),
        ((RAISED, RAISED), Gesture.BOTH_HANDS_RAISED),
        (CROSSED, Gesture.ARMS_CROSSED),
    ],
)
def test_a_held_gesture_starts_once_and_ends_once(arms, gesture):
    assert gestures(lambda t: arms, 14) == [None, gesture, None]


def test_a_wave_is_one_gesture_from_its_third_stroke_on():
    assert gestures(lambda t: (HANGING, waving(t)))[-2:] == [Gesture.WAVING, None]


def test_a_clap_is_no_gesture():
    assert gestures(lambda t: [((0.1, -0.6, 1), (0.45 * np.sin(11 * t) - 0.2, 0.8, 1))] * 2) == [None]


def test_a_walkers_swinging_arms_do_not_point():
    script = [Person.walking(0.06 * index - 1.2, 3.2, 270, 0.25 * index) for index in range(40)]
    assert {person.gesture for person in watch(hall(), script)} == {None}


def test_a_wave_behind_a_screen_is_not_guessed():
    screened = hall([box((0.5, -0.3, 1.8), (0.75, 0.9, 0.02), WOOD)])
    assert gestures(lambda t: (waving(t), HANGING), room=screened) == [None]


@pytest.mark.parametrize("cupboard", [False, True])
def test_the_ray_ends_on_the_first_surface_or_the_floor(cupboard):
    way, furniture = (1, -0.9, 0.1), [box((0.6, 0.9, 3), (1, 0.7, 1), WOOD)] * cupboard
    room, person = hall(furniture, 0), Person.posed(-0.6, 3, (way, way))
    shoulder, hand = (room.truth(person)[name] for name in ("l_shoulder", "l_hand"))
    place = shoulder + (hand - shoulder) * ((0.55 if cupboard else FLOOR_Y_M) - shoulder[1]) / (hand - shoulder)[1]
    found = watch(room, [person] * 14)[-1]
    assert found.gesture == Gesture.POINTING and np.linalg.norm(found.pointed_at - place) < 0.25


@pytest.mark.parametrize(("height_m", "fallen"), [(0, True), (0.45, False)], ids=["floor", "bed"])
def test_only_somebody_on_the_floor_has_fallen(height_m, fallen):
    bed = [box((0, FLOOR_Y_M - 0.225, 2.3), (2.1, 0.45, 0.9), WOOD)] * (height_m > 0)
    person = watch(hall(bed, 24), [lying(height_m)] * 14)[-1]
    assert (person.posture, person.fallen) == ("lying", fallen)


def test_a_latch_does_not_flicker():
    latch = Latch(0.3, 0.3)
    assert not any(latch.update(index % 2 == 0, 0.1) for index in range(20))
    assert [latch.update(True, 0.1) for _ in range(3)] == [False, False, True]
    assert all(latch.update(index % 2 == 1, 0.1) for index in range(20))
