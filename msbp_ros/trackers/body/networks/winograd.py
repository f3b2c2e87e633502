"""3 x 3 convolutions with 25 multiplications for each tile of 3 x 3 cells, in place of 81 (Lavin and Gray 2016).

Images are contiguous arrays (images, side, side, channels), whose side is a multiple of 6 and whose channels are a
multiple of `LANES`. Tiles are numbered through all images. Their spectra lie as (tiles, 25, channels).
"""

from typing import Any

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import inline_kernel, leaf_kernel
from msbp_ros.trackers.body.networks.lanes import LANES, add_product, at_least, load, plus, store, zeros

TILE, SPAN = 3, 5  # cells along a tile, and along what it reads
POINTS = SPAN * SPAN
BATCH = 16  # tiles whose spectra stay in the cache together
# Polynomials are evaluated at 0, 1, -1, 2 and infinity.
_EVALUATION = np.array([[3, 0, 0], [-3, -3, -3], [-1, 1, -1], [1, 2, 4], [0, 0, 6]]) / 6
KERNEL_TO_SPECTRUM = np.kron(_EVALUATION, _EVALUATION).astype(np.float32)  # (25, 9)


def spectrum_of(kernel: Array) -> Array:
    """Of a kernel (9, inputs, outputs), in the order in which it is read."""
    by_lanes = kernel.reshape(9, kernel.shape[1], -1, LANES).transpose(0, 2, 1, 3)
    return np.asarray(KERNEL_TO_SPECTRUM @ by_lanes.reshape(9, -1))


@leaf_kernel
def convolve(images: Array, spectrum: Array, bias: Array, floor: float, scratch: Array, results: Array) -> None:
    """Write max(floor, images * kernel + bias), given the `spectrum_of` the kernel.

    `scratch` has room for two batches of spectra.
    """
    channels, tiles = images.shape[3], len(images) * (images.shape[1] // TILE) ** 2
    size, products = POINTS * channels, BATCH * POINTS * channels
    for first in range(0, tiles, BATCH):
        count = min(BATCH, tiles - first)
        for tile in range(count):
            transform_tile(images, first + tile, scratch, tile * size)
        for point in range(POINTS):
            at = point * channels
            for lane in range(0, channels, LANES):
                for tile in range(0, count, 4):
                    row, to = at + tile * size, products + at + tile * size + lane
                    a, b, c, d = multiply(scratch, row, size, 1, spectrum, (at + lane) * channels, LANES, channels)
                    store(scratch, to, a)
                    store(scratch, to + size, b)
                    store(scratch, to + 2 * size, c)
                    store(scratch, to + 3 * size, d)
        for tile in range(count):
            _restore_tile(scratch, products + tile * size, bias, floor, results, first + tile)


@inline_kernel
def multiply(left: Array, at: int, row_step: int, step: int, right: Array, to: int, right_step: int, count: int) -> Any:
    """Four rows by `LANES` columns of a product of matrices."""
    a = b = c = d = zeros()
    for _ in range(count):
        weights = load(right, to)
        a = add_product(left, at, weights, a)
        b = add_product(left, at + row_step, weights, b)
        c = add_product(left, at + 2 * row_step, weights, c)
        d = add_product(left, at + 3 * row_step, weights, d)
        at, to = at + step, to + right_step
    return a, b, c, d


@inline_kernel
def corner_of(images: Array, tile: int) -> tuple[int, int, int]:
    """The row and column of a tile's first cell, and where its channels start."""
    side = images.shape[1]
    line, column = tile // (side // TILE) * TILE, tile % (side // TILE) * TILE
    return line % side, column, (line * side + column) * images.shape[3]


@leaf_kernel
def transform_tile(images: Array, tile: int, spectra: Array, to: int) -> None:
    side, channels = images.shape[1], images.shape[3]
    (row, column, corner), down = corner_of(images, tile), side * channels
    for lane in range(0, channels, LANES):
        for across in range(SPAN):
            at, a = corner + (across - 1) * channels + lane, zeros()
            b = c = d = e = a
            if 0 < column + across <= side:
                b, c, d = load(images, at), load(images, at + down), load(images, at + 2 * down)
                if row > 0:
                    a = load(images, at - down)
                if row + TILE < side:
                    e = load(images, at + 3 * down)
            _transform(a, b, c, d, e, spectra, to + across * channels + lane, SPAN * channels)
        for line in range(SPAN):
            at = to + line * SPAN * channels + lane
            a, b, c = load(spectra, at), load(spectra, at + channels), load(spectra, at + 2 * channels)
            d, e = load(spectra, at + 3 * channels), load(spectra, at + 4 * channels)
            _transform(a, b, c, d, e, spectra, at, channels)


@inline_kernel
def _transform(a: Any, b: Any, c: Any, d: Any, e: Any, spectra: Array, to: int, step: int) -> None:
    rise = plus(d, -1, b)
    store(spectra, to, plus(rise, 2, plus(a, -1, c)))
    store(spectra, to + step, plus(rise, -1, plus(b, 1, c)))
    store(spectra, to + 2 * step, plus(rise, 3, plus(b, -1, c)))
    store(spectra, to + 3 * step, rise)
    store(spectra, to + 4 * step, plus(plus(e, -1, c), -2, rise))


@inline_kernel
def _restore_tile(spectra: Array, start: int, bias: Array, floor: float, results: Array, tile: int) -> None:
    channels, corner = results.shape[3], corner_of(results, tile)[2]
    for lane in range(0, channels, LANES):
        for across in range(SPAN):
            at = start + across * channels + lane
            a, b, c = _restore(spectra, at, SPAN * channels)
            store(spectra, at, a)
            store(spectra, at + SPAN * channels, b)
            store(spectra, at + 2 * SPAN * channels, c)
        for line in range(TILE):
            a, b, c = _restore(spectra, start + line * SPAN * channels + lane, channels)
            to, offset = corner + line * results.shape[1] * channels + lane, load(bias, lane)
            store(results, to, at_least(plus(a, 1, offset), floor))
            store(results, to + channels, at_least(plus(b, 1, offset), floor))
            store(results, to + 2 * channels, at_least(plus(c, 1, offset), floor))


@inline_kernel
def _restore(spectra: Array, at: int, step: int) -> Any:
    b, c, d = load(spectra, at + step), load(spectra, at + 2 * step), load(spectra, at + 3 * step)
    both = plus(b, 1, c)
    first, last = plus(plus(load(spectra, at), 1, d), 1, both), plus(plus(load(spectra, at + 4 * step), 4, d), 1, both)
    return first, plus(plus(b, -1, c), 2, d), last
