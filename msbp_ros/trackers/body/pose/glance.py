"""Checks a predicted pose against the frame, which spares the network every second frame of a quick camera."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel
from msbp_ros.trackers.body.anatomy import NODE_COUNT
from msbp_ros.trackers.body.sensing.depth_input import DepthInput
from msbp_ros.trackers.body.sensing.lens import OUTSIDE, Lens, pixel_of

SKIN_M = (-0.05, 0.2)  # how far before a joint its own surface may lie
SAME_M, NOISE_M_PER_M2 = 0.035, 0.003
SAME_COLOUR = 35.0  # of 255, in each channel
LEAST_MARKS = 4


class Marks:
    """How far each joint lay behind its surface at the last look. For a stereo pair, which colour it had.

    `astray` says which joints were off their marks at the last glance.
    """

    def __init__(self) -> None:
        self._gaps, self.astray = np.full(NODE_COUNT, np.nan), np.zeros(NODE_COUNT, np.bool_)
        self._marks, self._colours = 0, np.empty(0)

    def clear(self) -> None:
        self._marks = 0

    def take(self, sensor: DepthInput, pose: Array, sights: Array) -> None:
        if sensor.matched:
            self._colours = np.where(sights[:, None] > 0.5, sensor.colours_at(pose), np.nan)
            self._marks = int(np.count_nonzero(sights > 0.5))
        else:
            self._marks = _measure(sensor.depth().metres, sensor.lens, pose, sights, self._gaps)
            self._colours = np.empty(0)

    def bear_out(self, sensor: DepthInput, pose: Array, most_astray: int) -> bool:
        """Whether the joints that were seen still have their marks at `pose`, but for `most_astray` of them."""
        if sensor.matched != bool(self._colours.size):
            return False
        if sensor.matched:
            self.astray = np.abs(sensor.colours_at(pose) - self._colours).max(axis=1) > SAME_COLOUR
            astray = int(np.count_nonzero(self.astray))
        else:
            astray = _compare(sensor.depth().metres, sensor.lens, pose, self._gaps, self.astray)
        return astray <= most_astray and self._marks - astray >= LEAST_MARKS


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
