"""Runs the layers of a small network. One kernel serves convolutions and dense layers alike.

All activations lie in one flat array. A layer is a matrix, and lists of where it reads and writes in that array.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, models, register_model

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.core.jit import inline_kernel, leaf_kernel

Weights = Mapping[str, Array]
WEIGHTS = Path(__file__).with_name("weights.npz")
# Six places by sixteen channels fill the registers of AVX2, and fit those of NEON.
PLACES, LANES = 6, 16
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
    """Activations, with a border of zeros if a 3 x 3 layer reads them."""

    values: Array  # (rows, columns, channels), a view without the border
    places: Array  # (rows, columns) where each cell's channels start
    row_step: int

    def channels(self, start: int, stop: int) -> "Plane":
        return Plane(self.values[:, :, start:stop], self.places + start, self.row_step)


class Memory:
    def __init__(self, size: int) -> None:
        self.flat, self._used = _aligned(ZEROS + size), ZEROS

    def plane(self, rows: int, columns: int, channels: int, border: int = 0) -> Plane:
        shape = rows + 2 * border, columns + 2 * border, channels
        span = np.s_[self._used : self._used + int(np.prod(shape))]
        self._used = -(-span.stop // LANES) * LANES
        inner = np.s_[border : border + rows, border : border + columns]
        places = np.arange(span.start, span.stop, channels).reshape(shape[:2])
        return Plane(self.flat[span].reshape(shape)[inner], places[inner], shape[1] * channels)


class Layer(NamedTuple):
    """Writes relu(matrix x source + bias + each of `added`) to `target`. A 3 x 3 layer may stride by two."""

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


def _addresses(layer: Layer) -> tuple[tuple[int, int, int], Array]:
    """How many runs of numbers a place reads, how far apart and how long; and where each reads, writes and adds."""
    source, target, inputs = layer.source, layer.target, len(layer.matrix) - 1
    channels, stride = source.values.shape[2], len(source.places) // len(target.places)
    if inputs == 9 * channels and stride < 3:
        runs, reads = (3, source.row_step, 3 * channels), source.places[::stride, ::stride] - source.row_step - channels
    else:
        runs, reads = (1, 0, inputs), source.places[: len(target.places), : target.places.shape[1]]
    adds = [np.broadcast_to(plane.places, reads.shape) for plane in layer.added] + [0 * reads] * (2 - len(layer.added))
    places = np.stack([reads, target.places, *adds], axis=-1).reshape(-1, 4)
    return runs, np.pad(places, ((0, -len(places) % PLACES), (0, 0)), "edge")


def _aligned(size: int) -> Array:
    room = np.zeros(size + LANES, np.float32)
    return room[-room.ctypes.data // 4 % LANES :][:size]


# LLVM does not keep a tile in registers by itself, so the vectors are spelled out. It splits them for the processor.
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(numba.types.Type):
    def __init__(self) -> None:
        super().__init__("msbp_lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, arguments[0]).data, [arguments[1]])


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, ir.Constant(ir.IntType(32), 0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


@intrinsic
def _load(typing: Any, array: Any, index: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    return _Lanes()(array, numba.intp), code


@intrinsic
def _add_product(typing: Any, array: Any, index: Any, weights: Any, total: Any) -> Any:
    """total + array[index] * weights"""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = _spread(builder, builder.load(_address(context, builder, signature, arguments)))
        name, kind = f"llvm.fmuladd.v{LANES}f32", ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fused = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
        return builder.call(fused, [value, arguments[2], arguments[3]])

    return _Lanes()(array, numba.intp, weights, total), code


@intrinsic
def _store(typing: Any, array: Any, index: Any, floor: Any, total: Any, first: Any, second: Any) -> Any:
    """array[index:] = max(floor, total + first + second)"""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lowest, value = _spread(builder, arguments[2]), builder.fadd(builder.fadd(*arguments[3:5]), arguments[5])
        address = builder.bitcast(_address(context, builder, signature, arguments), _VECTOR.as_pointer())
        builder.store(builder.select(builder.fcmp_ordered(">", value, lowest), value, lowest), address, align=4)
        return context.get_dummy_value()

    return numba.void(array, numba.intp, numba.float32, total, first, second), code


@inline_kernel
def _finish(flat: Array, places: Array, place: int, lane: int, floor: np.float32, total: Any) -> None:
    first, second = _load(flat, places[place, 2] + lane), _load(flat, places[place, 3] + lane)
    _store(flat, places[place, 1] + lane, floor, total, first, second)


@leaf_kernel
def _apply(flat: Array, matrices: Array, places: Array, plans: Array, count: int) -> None:
    for layer in range(len(plans)):
        start, width, first, length = plans[layer, 0], plans[layer, 1], plans[layer, 2], plans[layer, 3]
        runs, run_step, run_length = plans[layer, 4], plans[layer, 5], plans[layer, 6]
        rows, floor = runs * run_length + 1, np.float32(0 if plans[layer, 7] else -np.inf)
        for lane in range(0, width, LANES):
            for at in range(first, first + min(length, count), PLACES):
                row = start + lane * rows
                a = b = c = d = e = f = _load(matrices, row + (rows - 1) * LANES)
                for run in range(runs):
                    for index in range(run * run_step, run * run_step + run_length):
                        weights = _load(matrices, row)
                        a = _add_product(flat, places[at, 0] + index, weights, a)
                        b = _add_product(flat, places[at + 1, 0] + index, weights, b)
                        c = _add_product(flat, places[at + 2, 0] + index, weights, c)
                        d = _add_product(flat, places[at + 3, 0] + index, weights, d)
                        e = _add_product(flat, places[at + 4, 0] + index, weights, e)
                        f = _add_product(flat, places[at + 5, 0] + index, weights, f)
                        row += LANES
                _finish(flat, places, at, lane, floor, a)
                _finish(flat, places, at + 1, lane, floor, b)
                _finish(flat, places, at + 2, lane, floor, c)
                _finish(flat, places, at + 3, lane, floor, d)
                _finish(flat, places, at + 4, lane, floor, e)
                _finish(flat, places, at + 5, lane, floor, f)
