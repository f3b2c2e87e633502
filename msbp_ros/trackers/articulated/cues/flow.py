"""How each limb and the camera moved, by pyramidal Lucas-Kanade flow at a few points."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.articulated.anatomy.limbs import FREE, FRONT, LENGTH, X, Y, axes_of
from msbp_ros.trackers.articulated.cues.colors import Claims

# Flow is measured at these lengths along a limb, on each side of its axis.
STATIONS = np.array([0.1, 0.35, 0.6, 0.85, 1.05])
FLOW_WINDOW_PX = 9
FLOW_LEVELS = 2
FLOW_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.05)
# A patch that differs by this many levels after the move counts for half.
FLOW_MISFIT_LEVELS = 12.0
# What is left of a point's weight under an arm, and where another limb accounts better for its colour.
HIDDEN_SHARE, SHARED_SHARE = 0.02, 0.3
# The camera's motion is read on a grid of this many points a side.
CAMERA_POINTS = 5
# Against a total of 1 for good flow: the pull towards the last velocity, and towards moving both ends alike.
COASTING, RIGIDITY = 0.003, 0.002


class Probes(NamedTuple):
    """The points (m, 2) at which flow is read, those on limbs first, and how surely each of those is on its limb."""

    points: Array
    weights: Array


@kernel
def place_probes(limbs: Array, poses: Array, claims: Claims, covered: Array) -> Probes:
    """Two rows of points along each limb, and a grid on what is left of the window."""
    count, (height, width) = 2 * len(STATIONS), covered.shape
    points, weights = np.empty((len(limbs) * count + CAMERA_POINTS**2, 2), np.float32), np.zeros(len(limbs) * count)
    for point in range(len(weights)):
        index, limb = point // count, limbs[point // count]
        cos, sin, _, _ = axes_of(poses, index)
        ahead, aside = (
            (STATIONS[point % count // 2] - limb.pivot) * poses[index, LENGTH],
            (point % 2 - 0.5) * limb.radius,
        )
        points[point, 0] = poses[index, X] + ahead * cos - aside * sin
        points[point, 1] = poses[index, Y] + ahead * sin + aside * cos
        x, y = math.floor(points[point, 0] + 0.5), math.floor(points[point, 1] + 0.5)
        if 0 <= x < width and 0 <= y < height:
            own = claims.best[y, x]
            for band in range(claims.palettes.shape[1]):
                own = max(own, claims.palettes[index, band, claims.bins[y, x]])
            weights[point] = 1 / (1 + math.exp(min(claims.background[y, x] - own, 3.0))) / count
            if covered[y, x] == FRONT and not limb.in_front:
                weights[point] *= HIDDEN_SHARE
            elif claims.owners[y, x] not in (index, -1) and limb.solid:
                weights[point] *= SHARED_SHARE
    used = len(weights)
    for cell in range(CAMERA_POINTS**2):
        x = (2 * (cell % CAMERA_POINTS) + 1) * width // (2 * CAMERA_POINTS)
        y = (2 * (cell // CAMERA_POINTS) + 1) * height // (2 * CAMERA_POINTS)
        if covered[y, x] == FREE:
            points[used, 0], points[used, 1], used = x, y, used + 1
    return Probes(points[:used], weights)


def flow(probes: Probes, coasting: Array, before: Array, after: Array) -> tuple[Array, Array, Array]:
    """Between two grey images: the moves of the ends (n, 2, 2), their support (n, 2), and the scene's move (2,)."""
    points, count = probes.points, len(probes.weights)
    moved, status, misfits = cv2.calcOpticalFlowPyrLK(
        before, after, points, points.copy(), winSize=(FLOW_WINDOW_PX,) * 2, maxLevel=FLOW_LEVELS, criteria=FLOW_STOP
    )
    found = status.ravel() > 0
    weights = probes.weights / (1 + (np.where(found, misfits.ravel(), np.inf)[:count] / FLOW_MISFIT_LEVELS) ** 2)
    shifts = np.where(found[:, None], moved - points, 0).astype(float)
    behind = np.sort(shifts[count:][found[count:]], axis=0)
    moves, support = _fit(shifts, weights, coasting)
    return moves, support, behind[len(behind) // 2] if len(behind) > 2 else np.zeros(2)


@kernel
def _fit(shifts: Array, weights: Array, coasting: Array) -> tuple[Array, Array]:
    """Robust least squares for the moves of each limb's two ends, and the weight of the points behind each."""
    moves, support, count = np.empty(coasting.shape), np.empty(coasting.shape[:2]), 2 * len(STATIONS)
    for index in range(len(moves)):
        for round_ in range(3):
            near = far = COASTING + RIGIDITY
            both = -RIGIDITY
            near_x, near_y = COASTING * coasting[index, 0, 0], COASTING * coasting[index, 0, 1]
            far_x, far_y = COASTING * coasting[index, 1, 0], COASTING * coasting[index, 1, 1]
            for point in range(index * count, (index + 1) * count):
                t, weight, dx, dy = STATIONS[point % count // 2], weights[point], shifts[point, 0], shifts[point, 1]
                if round_:
                    miss_x = (1 - t) * moves[index, 0, 0] + t * moves[index, 1, 0] - dx
                    miss_y = (1 - t) * moves[index, 0, 1] + t * moves[index, 1, 1] - dy
                    weight /= 1 + miss_x**2 + miss_y**2
                near, both, far = near + weight * (1 - t) ** 2, both + weight * t * (1 - t), far + weight * t * t
                near_x, near_y = near_x + weight * (1 - t) * dx, near_y + weight * (1 - t) * dy
                far_x, far_y = far_x + weight * t * dx, far_y + weight * t * dy
            determinant = near * far - both * both
            moves[index, 0, 0] = (far * near_x - both * far_x) / determinant
            moves[index, 0, 1] = (far * near_y - both * far_y) / determinant
            moves[index, 1, 0] = (near * far_x - both * near_x) / determinant
            moves[index, 1, 1] = (near * far_y - both * near_y) / determinant
            support[index, 0], support[index, 1] = near - COASTING - RIGIDITY, far - COASTING - RIGIDITY
    return moves, support
