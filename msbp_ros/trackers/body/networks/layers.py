"""Runs the layers of a small network.

All activations lie in one flat array. A dense layer is a matrix, and lists of where it reads and writes in that array.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.core.jit import leaf_kernel
from msbp_ros.trackers.body.networks.lanes import LANES, at_least, load, plus, store
from msbp_ros.trackers.body.networks.products import Rounded, multiply, round_rows, rounded
from msbp_ros.trackers.body.networks.winograd import (
    KERNEL_TO_SPECTRUM,
    POINTS,
    TILE,
    corner_of,
    restore_tile,
    transform_tile,
)

Weights = Mapping[str, Array]
WEIGHTS = Path(__file__).with_name("weights.npz")
BATCH = 16  # places or tiles that stay in the cache together
WIDEST = POINTS * 96  # the most numbers that one of those may read or write
# The array starts with room to work in: a few numbers, zeros for layers that add nothing, and two batches.
ZEROS, READ, WRITTEN, FREE = LANES, WIDEST, (BATCH + 1) * WIDEST, (2 * BATCH + 1) * WIDEST


@cache
def load_weights() -> Weights:
    """Each layer's matrix by name, with its bias as the last row, and what else the training wrote."""
    return read_weights(WEIGHTS)


def read_weights(path: Path) -> Weights:
    try:
        with np.load(path) as file:
            return {name: file[name] for name in file}
    except (OSError, ValueError, EOFError, BadZipFile) as error:
        raise InputError(f"the body model's weights cannot be read ({error}): install msbp_ros again") from None


class Plane(NamedTuple):
    values: Array  # (rows, columns, channels)
    places: Array  # (rows, columns) where each cell's channels start
    padded: Array  # the values, and after each cell's the zeros that make them a multiple of `LANES`

    def channels(self, start: int, stop: int) -> "Plane":
        return Plane(self.values[:, :, start:stop], self.places + start, self.padded)


class Memory:
    def __init__(self, size: int) -> None:
        self.flat, self._used = _aligned(np.zeros(FREE + size, np.float32)), FREE
        self.shorts = _aligned(np.zeros(BATCH * WIDEST, np.int16))

    def plane(self, rows: int, columns: int, channels: int) -> Plane:
        room = channels + -channels % LANES
        span = np.s_[self._used : self._used + rows * columns * room]
        self._used, places = span.stop, np.arange(span.start, span.stop, room).reshape(rows, columns)
        padded = self.flat[span].reshape(rows, columns, room)
        return Plane(padded[:, :, :channels], places, padded)


class Layer(NamedTuple):
    """Writes relu(matrix x source + bias + each of `added`) to `target`: from 2 x 2 cells, if that is halved."""

    matrix: Array
    source: Plane
    target: Plane
    added: Sequence[Plane] = ()
    relu: bool = True


class Convolution(NamedTuple):
    """Writes relu(source + source * kernel + bias) to `target`, for a kernel of 3 x 3."""

    matrix: Array
    source: Plane
    target: Plane


class Stack:
    """Layers that run one after the other."""

    def __init__(self, memory: Memory, layers: Sequence[Layer | Convolution]) -> None:
        matrices, ways, places = zip(*map(_prepared, layers), strict=True)
        weights, biases = [*map(rounded, matrices)], [layer.matrix[-1].astype(np.float32) for layer in layers]
        parts = (*zip(*weights, strict=True), biases, places)
        starts = [np.cumsum([0, *map(len, each[:-1])]) for each in parts]
        plans = np.column_stack([*starts, [*map(len, places)], [each.shape[1:] for each in matrices], ways])
        joined = (_aligned(np.concatenate(each)) for each in parts)
        self._arguments = memory.flat, memory.shorts, *joined, plans.astype(np.int64)

    def __call__(self, count: int = 2**31) -> None:
        """Run on every place, or on the first `count`."""
        _apply(count, *self._arguments)


def _prepared(layer: Layer | Convolution) -> tuple[Array, tuple[int, int, int], Array]:
    """Its matrices; its way; and for each of its places, where that reads, writes and adds.

    The way is the side of a convolution's image, or else how far apart the two halves of a place's inputs lie, and
    whether there is a relu.
    """
    matrix, source, target = layer.matrix[:-1].astype(np.float32), layer.source, layer.target
    if isinstance(layer, Convolution):
        width = matrix.shape[1]
        matrix[4 * width : 5 * width] += np.eye(width)
        spectrum = (KERNEL_TO_SPECTRUM @ matrix.reshape(9, -1)).reshape(POINTS, width, width)
        return spectrum, (len(source.places), 0, True), np.array([[source.places[0, 0], target.places[0, 0], 0, 0]])
    if len(source.places) == 2 * len(target.places):
        apart, reads = source.places[1, 0] - source.places[0, 0], source.places[::2, ::2]
    else:
        apart, reads = 0, source.places[: len(target.places), : target.places.shape[1]]
    adds = [np.broadcast_to(plane.places, reads.shape) for plane in layer.added]
    places = np.stack([reads, target.places, *adds, *(2 - len(adds)) * [0 * reads + ZEROS]], axis=-1).reshape(-1, 4)
    cells = matrix.reshape(4 if apart else 1, -1, matrix.shape[1])
    padded = np.pad(cells, ((0, 0), (0, -cells.shape[1] % LANES), (0, 0)))
    return padded.reshape(1, -1, matrix.shape[1]), (0, apart, layer.relu), places


def _aligned(values: Array) -> Array:
    """A copy that starts with a line of the cache."""
    room = np.empty(values.size + 64, values.dtype)
    copy = room[-room.ctypes.data % 64 // values.itemsize :][: values.size].reshape(values.shape)
    copy[:] = values
    return copy


@leaf_kernel
def _apply(
    count: int, flat: Array, shorts: Array, matrices: Array, scales: Array, biases: Array, places: Array, plans: Array
) -> None:
    for layer in range(len(plans)):
        plan, weights = plans[layer], Rounded(matrices, scales)
        own, bias = places[plan[3] : plan[3] + min(plan[4], count)], biases[plan[2] :]
        if plan[7]:
            _convolve(flat, shorts, weights, plan, own[0, 0], own[0, 1], bias)
        else:
            _connect(flat, shorts, weights, plan, own, bias)


@leaf_kernel
def _connect(flat: Array, shorts: Array, weights: Rounded, plan: Array, places: Array, bias: Array) -> None:
    inputs, width, apart, floor = plan[5], plan[6], plan[8], np.float32(0 if plan[9] else -np.inf)
    half = inputs // 2 if apart else inputs
    for first in range(0, len(places), BATCH):
        count = min(BATCH, len(places) - first)
        for row in range(count):
            for index in range(0, inputs, LANES):
                at = places[first + row, 0] + (index if index < half else index - half + apart)
                store(flat, READ + row * inputs + index, load(flat, at))
        scale = round_rows(flat, READ, inputs, count, inputs, shorts)
        multiply(shorts, scale, (count, inputs, width), weights, (plan[0], plan[1]), flat, WRITTEN, width)
        for row in range(count):
            to, one, other = places[first + row, 1], places[first + row, 2], places[first + row, 3]
            for lane in range(0, width, LANES):
                total = plus(load(flat, WRITTEN + row * width + lane), 1, load(bias, lane))
                total = plus(plus(total, 1, load(flat, one + lane)), 1, load(flat, other + lane))
                store(flat, to + lane, at_least(total, floor))


@leaf_kernel
def _convolve(flat: Array, shorts: Array, weights: Rounded, plan: Array, source: int, target: int, bias: Array) -> None:
    width, side = plan[6], plan[7]
    size, tiles = POINTS * width, (side // TILE) ** 2
    for first in range(0, tiles, BATCH):
        count = min(BATCH, tiles - first)
        for tile in range(count):
            transform_tile(flat, source, side, width, first + tile, flat, READ + tile * size)
        for point in range(POINTS):
            at = point * width
            scale, starts = (
                round_rows(flat, READ + at, size, count, width, shorts),
                (plan[0] + at * width, plan[1] + at),
            )
            multiply(shorts, scale, (count, width, width), weights, starts, flat, READ + at, size)
        for tile in range(count):
            corner = target + corner_of(side, width, first + tile)[2]
            restore_tile(flat, READ + tile * size, bias, 0.0, flat, corner, side, width)
