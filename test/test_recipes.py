"""The recipes of the manual, on people whose doings are known. test_docs.py runs them on the tracker."""

from dataclasses import replace

import manual
import numpy as np
import pytest

from msbp_ros import Floor, Gesture
from msbp_ros.bench.nodes.figures import camera_at, crowd, figure
from msbp_ros.trackers.result import LOST


@pytest.fixture
def page():
    names = {}
    exec("".join(manual.blocks("docs/recipes.md", "python")[:-1]), names)
    return names


def seen(*people, stamp=0.0):
    return replace(crowd(stamp, *people, camera=camera_at(0, 0)), floor=Floor(np.array([0, -1.0, 0]), 1.0))


def test_the_goal_is_a_metre_short_of_the_caller(page):
    bystander, caller = figure(0, (2, 1)), replace(figure(1, (4, 0)), gesture=Gesture.WAVING)
    assert page["come_when_called"](seen(bystander)) is None
    assert page["come_when_called"](seen(bystander, caller)) == pytest.approx([0, 0.06, 3], abs=0.01)


def test_only_a_place_on_the_floor_is_gone_to(page):
    floor, table = (seen(replace(figure(0, (2, 0)), pointed_at=np.array([3, 1, z]))) for z in (0.0, 0.7))
    assert page["go_where_pointed"](floor) == pytest.approx([-1, 1, 3]) and page["go_where_pointed"](table) is None


def test_the_alarm_waits_three_seconds_from_each_fall(page):
    falls = enumerate([True, True, False, True, True, True, True])
    alarms = [page["fall_alarm"](seen(replace(figure(7, (2, 0)), fallen=down), stamp=at)) for at, down in falls]
    assert alarms == [*6 * [[]], [7]]


def test_an_outstretched_hand_is_within_a_metre_but_nobody_who_is_lost(page):
    people = figure(0, (1.15, 0), np.pi), figure(0, (1.15, 0)), figure(0, (0.5, 0), state=LOST)
    assert [page["within_a_metre"](seen(each)) for each in people] == [True, False, False]


def test_a_crossing_counts_once_however_long_somebody_sways_on_the_line(page):
    for y in (1, 0.1, -0.1, 0.1, -0.1, -1, -2):
        page["count_crossings"](seen(figure(0, (3, y)), figure(1, (4, -1))))
    assert page["crossings"] == {"to the left": 0, "to the right": 1}
