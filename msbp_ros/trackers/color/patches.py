"""Parts of the image, resampled to a fixed size, so that a large object costs no more than a small one."""

import math

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import inline_kernel, kernel


@kernel
def sample(image: Array, u: float, v: float, extents: Array, side: int) -> Array:
    """Tiles of `side` pixels square, side by side, as three float planes. Beyond the image its edge repeats.

    Each tile shows the area around (u, v) whose width and height are a row of `extents`.
    """
    patch = np.empty((3, side, side * len(extents)), np.float32)
    pixels, stride = image.reshape(-1), 3 * image.shape[1]
    lefts, rights, shares = np.empty(side, np.uint64), np.empty(side, np.uint64), np.empty(side, np.float32)
    # Fetching bytes cannot be vectorised, but blending them can, so the two are kept apart.
    corners = np.empty((3, side), np.uint32)
    for tile in range(len(extents)):
        step_x, step_y = extents[tile, 0] / side, extents[tile, 1] / side
        for column in range(side):
            left, right, shares[column] = _taps(u + (column - (side - 1) / 2) * step_x, step_x, image.shape[1])
            lefts[column], rights[column] = 3 * left, 3 * right
        for row in range(side):
            top, bottom, down = _taps(v + (row - (side - 1) / 2) * step_y, step_y, image.shape[0])
            above, below = pixels[top * stride :], pixels[bottom * stride :]
            for column in range(side):
                for channel in range(3):
                    a, b = lefts[column] + np.uint64(channel), rights[column] + np.uint64(channel)
                    corners[channel, column] = above[a] | below[a] << 8 | above[b] << 16 | below[b] << 24
            for channel in range(3):
                out = patch[channel, row, tile * side :]
                for column in range(side):
                    four = corners[channel, column]
                    first = _mix(_byte(four, 0), _byte(four, 1), down)
                    out[column] = _mix(first, _mix(_byte(four, 2), _byte(four, 3), down), shares[column])
    return patch


@inline_kernel
def _byte(word: int, place: int) -> np.float32:
    return np.float32(np.int32(word >> 8 * place & 255))


@inline_kernel
def _mix(a: np.float32, b: np.float32, share: np.float32) -> np.float32:
    return a + share * (b - a)


@kernel
def _taps(at: float, step: float, length: int) -> tuple[int, int, np.float32]:
    """Two pixels and the share of the second. They move apart as the step grows, which lessens aliasing."""
    gap = max(int(step / 2 + 0.5), 1)
    first = math.floor(at - (gap - 1) / 2)
    return min(max(first, 0), length - 1), min(max(first + gap, 0), length - 1), np.float32((at - first) / gap)
