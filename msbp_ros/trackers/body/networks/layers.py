"""Runs the layers of a small network.

All activations lie in one flat array. A dense layer is a matrix, and lists of where it reads and writes in that array.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.core.jit import inline_kernel, leaf_kernel
from msbp_ros.trackers.body.networks import winograd
from msbp_ros.trackers.body.networks.lanes import LANES, add_product, at_least, load, plus, store

Weights = Mapping[str, Array]
WEIGHTS = Path(__file__).with_name("weights.npz")
# Six places by sixteen channels fill the registers of AVX2, and fit those of NEON.
PLACES = 6
ZEROS = 1024  # the array starts with this many, for layers that add nothing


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

    def channels(self, start: int, stop: int) -> "Plane":
        return Plane(self.values[:, :, start:stop], self.places + start)


class Memory:
    def __init__(self, size: int) -> None:
        self.flat, self._used = _aligned(ZEROS + size), ZEROS

    def plane(self, rows: int, columns: int, channels: int) -> Plane:
        span = np.s_[self._used : self._used + rows * columns * channels]
        self._used = -(-span.stop // LANES) * LANES
        places = np.arange(span.start, span.stop, channels).reshape(rows, columns)
        return Plane(self.flat[span].reshape(rows, columns, channels), places)


class Layer(NamedTuple):
    """Writes relu(matrix x source + bias + each of `added`) to `target`: from 2 x 2 cells, if that is halved."""

    matrix: Array
    source: Plane
    target: Plane
    added: Sequence[Plane] = ()
    relu: bool = True


class Stack:
    """Layers that run one after the other."""

    def __init__(self, memory: Memory, layers: Sequence[Layer]) -> None:
        self._flat, self._matrices = memory.flat, _aligned(sum(layer.matrix.size for layer in layers))
        plans, places, weight, place = [], [], 0, 0
        for layer in layers:
            matrix, (runs, own) = layer.matrix, _addresses(layer)
            by_lanes = matrix.reshape(len(matrix), -1, LANES).transpose(1, 0, 2)
            self._matrices[weight : weight + matrix.size] = by_lanes.ravel()
            plans.append((weight, matrix.shape[1], place, len(own), *runs, layer.relu))
            places.append(own)
            weight, place = weight + matrix.size, place + len(own)
        self._plans, self._places = np.array(plans, np.int64), np.concatenate(places)

    def __call__(self, count: int = 2**31) -> None:
        """Run on every place, or on at least the first `count`."""
        _apply(self._flat, self._matrices, self._places, self._plans, count)


class Convolution:
    """Writes relu(source + source * kernel + bias) to `target`, for a kernel of 3 x 3."""

    def __init__(self, matrix: Array, source: Plane, target: Plane, scratch: Plane) -> None:
        width = matrix.shape[1]
        kernel = matrix[:-1].astype(np.float32).reshape(9, width, width)
        kernel[4] += np.eye(width)
        spectrum = _aligned(winograd.POINTS * width**2).reshape(winograd.POINTS, -1)
        spectrum[:] = winograd.spectrum_of(kernel)
        bias = matrix[-1].astype(np.float32)
        self._arguments = source.values[None], spectrum, bias, 0.0, scratch.values.ravel(), target.values[None]

    def __call__(self) -> None:
        winograd.convolve(*self._arguments)


def _addresses(layer: Layer) -> tuple[tuple[int, int, int], Array]:
    """How many runs of numbers a place reads, how far apart and how long; and where each reads, writes and adds."""
    source, target, inputs = layer.source, layer.target, len(layer.matrix) - 1
    if len(source.places) == 2 * len(target.places):
        runs, reads = (2, source.values[0].size, inputs // 2), source.places[::2, ::2]
    else:
        runs, reads = (1, 0, inputs), source.places[: len(target.places), : target.places.shape[1]]
    adds = [np.broadcast_to(plane.places, reads.shape) for plane in layer.added] + [0 * reads] * (2 - len(layer.added))
    places = np.stack([reads, target.places, *adds], axis=-1).reshape(-1, 4)
    return runs, np.pad(places, ((0, -len(places) % PLACES), (0, 0)), "edge")


def _aligned(size: int) -> Array:
    room = np.zeros(size + LANES, np.float32)
    return room[-room.ctypes.data // 4 % LANES :][:size]


@inline_kernel
def _finish(flat: Array, places: Array, place: int, lane: int, floor: np.float32, total: Any) -> None:
    total = plus(plus(total, 1, load(flat, places[place, 2] + lane)), 1, load(flat, places[place, 3] + lane))
    store(flat, places[place, 1] + lane, at_least(total, floor))


@leaf_kernel
def _apply(flat: Array, matrices: Array, places: Array, plans: Array, count: int) -> None:
    for layer in range(len(plans)):
        start, width, first, length = plans[layer, 0], plans[layer, 1], plans[layer, 2], plans[layer, 3]
        runs, run_step, run_length = plans[layer, 4], plans[layer, 5], plans[layer, 6]
        rows, floor = runs * run_length + 1, np.float32(0 if plans[layer, 7] else -np.inf)
        for lane in range(0, width, LANES):
            for at in range(first, first + min(length, count), PLACES):
                row = start + lane * rows
                a = b = c = d = e = f = load(matrices, row + (rows - 1) * LANES)
                for run in range(runs):
                    for index in range(run * run_step, run * run_step + run_length):
                        weights = load(matrices, row)
                        a = add_product(flat, places[at, 0] + index, weights, a)
                        b = add_product(flat, places[at + 1, 0] + index, weights, b)
                        c = add_product(flat, places[at + 2, 0] + index, weights, c)
                        d = add_product(flat, places[at + 3, 0] + index, weights, d)
                        e = add_product(flat, places[at + 4, 0] + index, weights, e)
                        f = add_product(flat, places[at + 5, 0] + index, weights, f)
                        row += LANES
                _finish(flat, places, at, lane, floor, a)
                _finish(flat, places, at + 1, lane, floor, b)
                _finish(flat, places, at + 2, lane, floor, c)
                _finish(flat, places, at + 3, lane, floor, d)
                _finish(flat, places, at + 4, lane, floor, e)
                _finish(flat, places, at + 5, lane, floor, f)
