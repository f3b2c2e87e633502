"""What has the colour of somebody's face and not of their shirt, and so may be a hand (Bernier 2006, section 4)."""

import math

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel
from msbp_ros.trackers.body.anatomy import HEAD
from msbp_ros.trackers.body.networks.crop import REACH_M, SIDE
from msbp_ros.trackers.body.pose.surface import DEPTH, SKIN, Surface, clearance
from msbp_ros.trackers.body.vectors import distance, minus, row

FACE_M, HEAD_M, THROAT_M = 0.05, 0.15, 0.1
# How far a hand differs from the face: in the logarithms of its brightness, and of red and of blue over green.
VARIATION = (0.55, 0.09, 0.09)
SHIRT_ODDS, ANY_ODDS = 2.0, 0.15  # against skin, for the shirt's colour and for every other
MEMORY_S = 1.0
_LOGS = np.log(np.arange(256, dtype=np.float32) + 6)


class Skin:
    def __init__(self) -> None:
        self._sums = np.zeros((2, 4))  # for the face and the shirt: a count, then the sums of `_tone`

    def mark(self, surface: Surface, pose: Array, image: Array, pixels: Array, dt: float) -> None:
        """Learn from the person at `pose`, along the crop's axes, and fill the surface's skin channel."""
        self._sums *= math.exp(-dt / MEMORY_S)
        _mark(surface, pose, image.reshape(-1, 3), pixels, self._sums)


@leaf_kernel
def _mark(surface: Surface, pose: Array, image: Array, pixels: Array, sums: Array) -> None:
    head, samples = row(pose, HEAD), surface.samples
    for line in range(SIDE):
        for column in range(SIDE):
            if samples[line, column, SKIN] == 0:
                continue
            z = np.float64(samples[line, column, DEPTH])
            if abs(z - head[2]) > REACH_M:
                samples[line, column, SKIN] = 0
                continue
            point = (column - (SIDE - 1) / 2) * z / surface.focal, (line - (SIDE - 1) / 2) * z / surface.focal, z
            tone, offset, gap = _tone(image, pixels[line, column]), minus(point, head), clearance(surface.trunk, point)
            on_head = distance(point, head) < HEAD_M
            on_face = on_head and abs(offset[0]) < FACE_M and abs(offset[1] - 0.02) < FACE_M
            on_head |= gap < 0.03 and distance(point, surface.trunk.top) < 0.11 + THROAT_M / 2
            if on_face or (gap < 0.02 and not on_head):
                kind = 0 if on_face else 1
                sums[kind, 0] += 1
                for index in range(3):
                    sums[kind, 1 + index] += tone[index]
            face = _likeness(tone, sums, 0) * (not on_head)
            samples[line, column, SKIN] = face / (face + SHIRT_ODDS * _likeness(tone, sums, 1) + ANY_ODDS)


@leaf_kernel
def _tone(image: Array, pixel: int) -> tuple[float, float, float]:
    green = _LOGS[image[pixel, 1]]
    return green, _LOGS[image[pixel, 2]] - green, _LOGS[image[pixel, 0]] - green


@leaf_kernel
def _likeness(tone: tuple[float, float, float], sums: Array, kind: int) -> float:
    if sums[kind, 0] < 3:
        return 0.0
    squared = 0.0
    for index in range(3):
        squared += ((tone[index] - sums[kind, 1 + index] / sums[kind, 0]) / VARIATION[index]) ** 2
    return 1 / (1 + squared / 4) ** 3
