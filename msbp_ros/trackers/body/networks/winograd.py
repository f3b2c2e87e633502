"""3 x 3 convolutions with 25 multiplications for each tile of 3 x 3 cells, in place of 81 (Lavin and Gray 2016).

Images lie as (images, side, side, channels) in a flat array, from `start` on. Their side is a multiple of 6, and their
channels of `LANES`. Tiles are numbered through all images. Their spectra lie as (tiles, 25, channels).
"""

from typing import Any

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import inline_kernel, leaf_kernel
from msbp_ros.trackers.body.networks.lanes import LANES, at_least, load, plus, store, zeros

TILE, SPAN = 3, 5  # cells along a tile, and along what it reads
POINTS = SPAN * SPAN
# Polynomials are evaluated at 0, 1, -1, 2 and infinity.
_EVALUATION = np.array([[3, 0, 0], [-3, -3, -3], [-1, 1, -1], [1, 2, 4], [0, 0, 6]]) / 6
KERNEL_TO_SPECTRUM = np.kron(_EVALUATION, _EVALUATION).astype(np.float32)  # (25, 9)


@inline_kernel
def corner_of(side: int, channels: int, tile: int) -> tuple[int, int, int]:
    """The row and column of a tile's first cell, and where its channels start."""
    line, column = tile // (side // TILE) * TILE, tile % (side // TILE) * TILE
    return line % side, column, (line * side + column) * channels


@leaf_kernel
def transform_tile(images: Array, start: int, side: int, channels: int, tile: int, spectra: Array, to: int) -> None:
    (row, column, corner), down = corner_of(side, channels, tile), side * channels
    for lane in range(0, channels, LANES):
        for across in range(SPAN):
            at, a = start + corner + (across - 1) * channels + lane, zeros()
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


@leaf_kernel
def restore_tile(
    spectra: Array, start: int, bias: Array, floor: float, results: Array, corner: int, side: int, channels: int
) -> None:
    """Write max(floor, tile + bias) from `corner` on. The spectrum at `start` is spoilt."""
    for lane in range(0, channels, LANES):
        for across in range(SPAN):
            at = start + across * channels + lane
            a, b, c = _restore(spectra, at, SPAN * channels)
            store(spectra, at, a)
            store(spectra, at + SPAN * channels, b)
            store(spectra, at + 2 * SPAN * channels, c)
        for line in range(TILE):
            a, b, c = _restore(spectra, start + line * SPAN * channels + lane, channels)
            to, offset = corner + line * side * channels + lane, load(bias, lane)
            store(results, to, at_least(plus(a, 1, offset), floor))
            store(results, to + channels, at_least(plus(b, 1, offset), floor))
            store(results, to + 2 * channels, at_least(plus(c, 1, offset), floor))


@inline_kernel
def _restore(spectra: Array, at: int, step: int) -> Any:
    b, c, d = load(spectra, at + step), load(spectra, at + 2 * step), load(spectra, at + 3 * step)
    both = plus(b, 1, c)
    first, last = plus(plus(load(spectra, at), 1, d), 1, both), plus(plus(load(spectra, at + 4 * step), 4, d), 1, both)
    return first, plus(plus(b, -1, c), 2, d), last
