"""Grids of samples from a grey image, at any size, turn and shear, by bilinear interpolation."""

from typing import NamedTuple

import numpy as np
from numpy import float32, int32, uint32, uint64

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel

# Compiled loops take this many floats a turn, and what is left over goes one by one.
VECTOR_FLOATS = 32


class Sampler(NamedTuple):
    """A grid's samples, row by row and padded, and room to work in."""

    columns: Array  # float32, from the middle
    rows: Array
    rights: Array  # how far each lies from its top-left pixel towards the next
    downs: Array
    pixels: Array  # uint32: where that pixel is, and then the four grey levels


@leaf_kernel
def padded(count: int) -> int:
    """`count`, rounded up to whole turns of a vectorised loop."""
    return (count + VECTOR_FLOATS - 1) // VECTOR_FLOATS * VECTOR_FLOATS


@kernel
def make_sampler(rows: int, columns: int) -> Sampler:
    size = padded(rows * columns)
    across, down = np.zeros(size, float32), np.zeros(size, float32)
    for row in range(rows):
        for column in range(columns):
            across[row * columns + column] = column - (columns - 1) / 2
            down[row * columns + column] = row - (rows - 1) / 2
    return Sampler(across, down, np.empty(size, float32), np.empty(size, float32), np.empty(size, uint32))


@leaf_kernel
def sample(image: Array, x: float, y: float, axes: Array, sampler: Sampler, patch: Array) -> None:
    """Write the grid at `(x, y) + axes @ (column, row)` into the flat `patch`.

    The image is uint8 and at least 2 x 2, and its edge goes on beyond it. Only fetching the pixels cannot be
    vectorised, so that has a loop of its own.
    """
    columns, rows, rights, downs, pixels = sampler
    right, bottom, width = float32(image.shape[1] - 1.001), float32(image.shape[0] - 1.001), int32(image.shape[1])
    a, b, c, d = float32(axes[0, 0]), float32(axes[0, 1]), float32(axes[1, 0]), float32(axes[1, 1])
    for at in range(len(pixels)):
        u, v = float32(x) + a * columns[at] + b * rows[at], float32(y) + c * columns[at] + d * rows[at]
        # Written so that NaN, too, ends up inside the image.
        u, v = min(u, right) if u > 0 else float32(0), min(v, bottom) if v > 0 else float32(0)
        rights[at], downs[at], pixels[at] = u - np.floor(u), v - np.floor(v), int32(v) * width + int32(u)
    flat = image.flat
    for at in range(len(pixels)):
        upper, lower = uint64(pixels[at]), uint64(pixels[at]) + uint64(width)
        above = flat[upper] | (flat[upper + uint64(1)] << 8)
        pixels[at] = above | ((flat[lower] | (flat[lower + uint64(1)] << 8)) << 16)
    for at in range(len(pixels)):
        first, second = float32(int32(pixels[at] & 255)), float32(int32((pixels[at] >> 8) & 255))
        third, fourth = float32(int32((pixels[at] >> 16) & 255)), float32(int32(pixels[at] >> 24))
        top = first + rights[at] * (second - first)
        patch[at] = top + downs[at] * (third + rights[at] * (fourth - third) - top)


@kernel
def patches(image: Array, centres: Array, axes: Array, rows: int, columns: int) -> Array:
    """Grey levels (n, rows, columns) around `centres` (n, 2), with `axes` (n, 2, 2)."""
    sampler, found = make_sampler(rows, columns), np.empty((len(centres), rows, columns), float32)
    patch = np.empty(len(sampler.pixels), float32)
    for target in range(len(centres)):
        sample(image, centres[target, 0], centres[target, 1], axes[target], sampler, patch)
        for row in range(rows):
            for column in range(columns):
                found[target, row, column] = patch[uint64(row * columns + column)]
    return found
