"""Checks a predicted pose against the depth, which spares the network every second frame of a quick camera."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel
from msbp_ros.trackers.body.anatomy import NODE_COUNT
from msbp_ros.trackers.body.pose.joints import SPEEDS_M_S
from msbp_ros.trackers.body.sensing.lens import OUTSIDE, Lens, pixel_of

SKIN_M = (-0.05, 0.2)  # how far before a joint its own surface may lie
SAME_M, NOISE_M_PER_M2 = 0.035, 0.003
LEAST_MARKS = 4
HELD_SHARE = 0.3  # of a joint's greatest speed: the error of a prediction that the depth bears out


class Marks:
    """How far each joint lay behind its surface at the last look."""

    def __init__(self) -> None:
        self._gaps, self._astray = np.full(NODE_COUNT, np.nan), np.zeros(NODE_COUNT, np.bool_)
        self._marks = 0

    def take(self, depth: Array, lens: Lens, pose: Array, sights: Array) -> None:
        self._marks = _measure(depth, lens, pose, sights, self._gaps)

    def bear_out(self, depth: Array, lens: Lens, pose: Array, most_astray: int) -> bool:
        """Whether the joints that were seen still have their surface at `pose`, but for `most_astray` of them."""
        astray = _compare(depth, lens, pose, self._gaps, self._astray)
        return astray <= most_astray and self._marks - astray >= LEAST_MARKS

    def drifts_m(self, dt: float) -> Array:
        """The error of each joint in the last pose that was borne out, `dt` after the look."""
        return np.asarray(np.where(self._astray, dt, HELD_SHARE * dt) * SPEEDS_M_S)


@leaf_kernel
def _gap(depth: Array, lens: Lens, pose: Array, node: int) -> float:
    pixel = pixel_of(lens, pose[node, 0], pose[node, 1], pose[node, 2], depth.shape[1], depth.shape[0])
    return np.nan if pixel == OUTSIDE else float(pose[node, 2] - depth[pixel // depth.shape[1], pixel % depth.shape[1]])


@leaf_kernel
def _measure(depth: Array, lens: Lens, pose: Array, sights: Array, gaps: Array) -> int:
    count = 0
    for node in range(NODE_COUNT):
        gap = _gap(depth, lens, pose, node)
        marked = sights[node] > 0.5 and SKIN_M[0] < gap < SKIN_M[1]
        gaps[node] = gap if marked else np.nan
        count += marked
    return count


@leaf_kernel
def _compare(depth: Array, lens: Lens, pose: Array, gaps: Array, astray: Array) -> int:
    count = 0
    for node in range(NODE_COUNT):
        near = abs(_gap(depth, lens, pose, node) - gaps[node]) < SAME_M + NOISE_M_PER_M2 * pose[node, 2] ** 2
        astray[node] = not (near or np.isnan(gaps[node]))
        count += astray[node]
    return count
