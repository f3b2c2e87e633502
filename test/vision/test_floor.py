from dataclasses import replace

import numpy as np
import pytest

from msbp_ros import create_tracker
from msbp_ros.demo.upper_body_person import FLOOR_Y_M, Person
from msbp_ros.demo.upper_body_rays import box
from msbp_ros.demo.upper_body_room import WOOD, Room

TABLE = [box((0, 0.5, 1.6), (1.8, 0.04, 1.2), WOOD)]


def up_in(room):
    feet, raised = (room.truth(Person.posed(0, 3).moved(np.eye(3), (0, y, 0)))["head"] for y in (0, -1))
    return raised - feet


def floor_of(room, people=(), **given):
    tracker = create_tracker("body")
    frames = (room.rgbd(people, index / 15, colour=False) for index in range(10))
    return [tracker.update(replace(frame, **given)) for frame in frames][-1].floor


@pytest.mark.parametrize(
    ("options", "people"),
    [
        ({"tilt_deg": 0}, []),
        ({"tilt_deg": 30, "roll_deg": 15}, []),
        ({"tilt_deg": 20, "furniture": TABLE}, []),
        ({"tilt_deg": 8, "roll_deg": 90}, [Person.posed(0, 3)]),
        ({"tilt_deg": 8, "roll_deg": 180}, [Person.posed(0, 3)]),
    ],
    ids=["level", "askew", "beyond a table", "on its side", "upside down"],
)
def test_the_floor_is_found_within_a_degree_and_two_centimetres(options, people):
    room = Room(**{"furniture": [], "size": (320, 240), "back_wall_m": 6} | options)
    floor = floor_of(room, people)
    assert floor.up @ up_in(room) > np.cos(np.radians(1))
    assert floor.height_m == pytest.approx(FLOOR_Y_M, abs=0.02)


def test_gravity_tells_the_floor_from_a_wall_with_nobody_in_view():
    room = Room([], size=(320, 240), tilt_deg=8, roll_deg=90, back_wall_m=6)
    assert floor_of(room, gravity=-up_in(room)).height_m == pytest.approx(FLOOR_Y_M, abs=0.02)


def test_a_wall_is_no_floor():
    assert floor_of(Room([], size=(320, 240), tilt_deg=0, back_wall_m=2)) is None
