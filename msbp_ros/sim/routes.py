"""Who walks where in `worlds/hall.sdf`, and when. All routes take `LAP_S`, and repeat.

The robot starts at the origin, facing along x. Nobody heeds it: the strangers are timed by the leader.
"""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.sim.collada import Colours

LAP_S, STEP_S = 90.0, 0.25
# People round their corners, and take about this long to start, stop or turn.
SMOOTHING_S = 0.3
WALKING_M_S = 0.1
_PLAIN = {"skin": (0.8, 0.58, 0.46), "hair": (0.16, 0.11, 0.08), "shoes": (0.1, 0.1, 0.11)}


@dataclass(frozen=True, eq=False)
class Walker:
    """`waypoints` are seconds, x and y, with straight lines between. `pace_m_s` is what the legs show."""

    name: str
    height_m: float
    colours: Colours
    pace_m_s: float
    waypoints: tuple[tuple[float, float, float], ...]

    @cached_property
    def route(self) -> Array:
        """A row of seconds, x, y, heading and whether they walk, for each step of a lap, both ends included."""
        times = np.arange(0, LAP_S + STEP_S / 2, STEP_S)
        when, *corners = np.transpose(self.waypoints)
        places = _smooth(np.column_stack([np.interp(times, when, each) for each in corners]))
        velocities = np.gradient(places, STEP_S, axis=0)
        walks = np.linalg.norm(velocities, axis=1) > WALKING_M_S
        # Somebody who stands turns, in that time, towards where they go next.
        headings = np.interp(times, times[walks], np.unwrap(np.arctan2(*velocities[walks].T[::-1])))
        return np.column_stack([times, places, _smooth(headings[:, None]), walks])

    def place(self, time_s: float) -> Array:
        """Their x and y at a time of the simulation."""
        return np.array([np.interp(time_s % LAP_S, self.route[:, 0], self.route[:, axis]) for axis in (1, 2)])


def _smooth(rows: Array) -> Array:
    return cv2.GaussianBlur(rows, (1, 0), 1, sigmaY=SMOOTHING_S / STEP_S, borderType=cv2.BORDER_REPLICATE)


# Strolls round the table, slowly enough for `follow_me.yaml`, and waits here and there.
LEADER = Walker(
    "leader",
    1.76,
    {**_PLAIN, "shirt": (0.13, 0.36, 0.66), "trousers": (0.22, 0.22, 0.26)},
    0.42,
    (
        *((0, 1.6, 0), (8, 1.6, 0), (18.5, 6, 0), (22.5, 7.2, 1.2), (28.5, 7.2, 3.8), (32.5, 6, 5), (35, 5, 5)),
        *((42, 5, 5), (58.5, -2, 5), (64, -2, 5), (68, -3.2, 3.8), (74, -3.2, 1.2), (78, -2, 0), (86.5, 1.6, 0)),
        (LAP_S, 1.6, 0),
    ),
)
# Cuts in behind the leader and walks along there, and later crosses in front of the robot.
CUTTER = Walker(
    "cutter",
    1.68,
    {**_PLAIN, "skin": (0.5, 0.33, 0.24), "shirt": (0.72, 0.17, 0.15), "trousers": (0.16, 0.2, 0.34)},
    0.8,
    (
        *((0, 2.4, -2.2), (11, 2.4, -2.2), (13.5, 3.25, 0), (16.5, 4.5, 0), (19, 5.4, -2), (40, 5.4, -2)),
        *((49, -1.2, -1.8), (54, -0.6, 2.2), (69.2, -0.6, 2.2), (71.8, -2.6, 2.9), (74.3, -4.8, 3), (79, -4.8, 3)),
        *((83.5, -4.4, -1.2), (89, 2.4, -2.2), (LAP_S, 2.4, -2.2)),
    ),
)
# Steps in half a metre before the moving robot, stands there, and goes back.
BLOCKER = Walker(
    "blocker",
    1.82,
    {**_PLAIN, "hair": (0.5, 0.4, 0.22), "shirt": (0.2, 0.5, 0.28), "trousers": (0.45, 0.4, 0.3)},
    1.1,
    ((0, 3.45, 7), (46.4, 3.45, 7), (48.2, 3.45, 4.85), (52, 3.45, 4.85), (54, 3.45, 7), (LAP_S, 3.45, 7)),
)
WALKERS = (LEADER, CUTTER, BLOCKER)
