"""Sixteen floats, or sixteen sums of integers, as one value for kernels.

LLVM does not keep a tile in registers by itself, so the vectors are spelled out. It splits them for the processor.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic, models, register_model

LANES = 16
_SHORT, _LONG = ir.IntType(16), ir.IntType(32)
_VECTOR, _SUMS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(_LONG, LANES)
# By feature or processor: the widest form, and its lanes.
_PMADDWD = {"+avx512bw": ("avx512.pmaddw.d.512", 16), "+avx2": ("avx2.pmadd.wd", 8), "haswell": ("avx2.pmadd.wd", 8)}
_ROUNDER = 1.5 * 2**23  # a float of this size has no fraction, and its last bits are those of an integer


class _Lanes(numba.types.Type):
    def __init__(self, whole: bool = False) -> None:
        self.whole = whole
        super().__init__("msbp_sums" if whole else "msbp_lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _SUMS if kind.whole else _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, arguments[0]).data, [arguments[1]])


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(ir.VectorType(value.type, LANES), None), value, _LONG(0))
    return builder.shuffle_vector(first, first, ir.Constant(_SUMS, None))


def _picked(builder: Any, first: Any, second: Any, lanes: range) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_LONG, len(lanes)), [*lanes]))


def _call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    kind = ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, kind, name), arguments)


def _pmaddwd(builder: Any, first: Any, second: Any, features: set[str]) -> Any:
    """x86's sums of two products. The instruction is named, since older LLVMs do not find it by themselves."""
    name, count = next((each for feature, each in _PMADDWD.items() if feature in features), ("sse2.pmadd.wd", 4))
    parts = []
    for start in range(0, 2 * LANES, 2 * count):
        pieces = [_picked(builder, each, each, range(start, start + 2 * count)) for each in (first, second)]
        parts.append(_call(builder, f"llvm.x86.{name}", ir.VectorType(_LONG, count), pieces))
    while len(parts) > 1:
        lanes = range(2 * LANES // len(parts))
        parts = [_picked(builder, low, high, lanes) for low, high in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def _read(builder: Any, address: Any, kind: Any, align: int) -> Any:
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=align)


def _fused(builder: Any, total: Any, factor: Any, other: Any) -> Any:
    return _call(builder, f"llvm.fmuladd.v{LANES}f32", _VECTOR, [_spread(builder, factor), other, total])


@intrinsic
def zeros(typing: Any) -> Any:
    return _Lanes()(), lambda *_: ir.Constant(_VECTOR, None)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """array.flat[index : index + LANES]"""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return _read(builder, address, _VECTOR, 4)

    return _Lanes()(array, numba.intp), code


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """array.flat[index : index + LANES] = value"""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=4)
        return context.get_dummy_value()

    return numba.void(array, numba.intp, value), code


@intrinsic
def plus(typing: Any, total: Any, factor: Any, other: Any) -> Any:
    """total + factor * other"""
    return _Lanes()(total, numba.float32, other), lambda context, builder, signature, given: _fused(builder, *given)


@intrinsic
def at_least(typing: Any, value: Any, floor: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lowest = _spread(builder, arguments[1])
        return builder.select(builder.fcmp_ordered(">", arguments[0], lowest), arguments[0], lowest)

    return _Lanes()(value, numba.float32), code


@intrinsic
def widest(typing: Any, reach: Any, value: Any) -> Any:
    """max(reach, abs(value)), in which NaN does not count"""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.and_(builder.bitcast(arguments[1], _SUMS), ir.Constant(_SUMS, [2**31 - 1] * LANES))
        size = builder.bitcast(bits, _VECTOR)
        return builder.select(builder.fcmp_ordered(">", size, arguments[0]), size, arguments[0])

    return _Lanes()(reach, value), code


@intrinsic
def store_rounded(typing: Any, shorts: Any, index: Any, factor: Any, value: Any) -> Any:
    """shorts.flat[index : index + LANES] = round(factor * value)"""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(_fused(builder, ir.Constant(_VECTOR, [_ROUNDER] * LANES), *arguments[2:]), _SUMS)
        rounded = builder.trunc(bits, ir.VectorType(_SHORT, LANES))
        address = _address(context, builder, signature, arguments)
        builder.store(rounded, builder.bitcast(address, rounded.type.as_pointer()), align=2)
        return context.get_dummy_value()

    return numba.void(shorts, numba.intp, numba.float32, value), code


@intrinsic
def no_sums(typing: Any) -> Any:
    return _Lanes(True)(), lambda *_: ir.Constant(_SUMS, None)


@intrinsic
def add_pairs(typing: Any, shorts: Any, index: Any, weights: Any, at: Any, sums: Any) -> Any:
    """sums + weights.flat[at : at + 2 * LANES].reshape(LANES, 2) @ shorts.flat[index : index + 2]"""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pair, both = _address(context, builder, signature, arguments), ir.VectorType(_SHORT, 2 * LANES)
        own = builder.gep(context.make_array(weights)(context, builder, arguments[2]).data, [arguments[3]])
        own, total = _read(builder, own, both, 2), arguments[4]
        triple, processor, features = context.codegen().magic_tuple()
        if triple.startswith("x86_64"):
            pairs = builder.bitcast(_spread(builder, _read(builder, pair, _LONG, 2)), both)
            return builder.add(total, _pmaddwd(builder, pairs, own, {processor, *features.split(",")}))
        for first in (0, 1):  # NEON's smlal
            factor = builder.sext(_spread(builder, builder.load(builder.gep(pair, [_LONG(first)]))), _SUMS)
            weight = builder.sext(_picked(builder, own, own, range(first, 2 * LANES, 2)), _SUMS)
            total = builder.add(total, builder.mul(factor, weight))
        return total

    return _Lanes(True)(shorts, numba.intp, weights, numba.intp, sums), code


@intrinsic
def scaled(typing: Any, sums: Any, scales: Any) -> Any:
    """sums * scales, as floats"""
    return _Lanes()(sums, scales), lambda context, builder, _, given: builder.fmul(
        builder.sitofp(given[0], _VECTOR), given[1]
    )


@intrinsic
def add_product(typing: Any, array: Any, index: Any, weights: Any, total: Any) -> Any:
    """total + array.flat[index] * weights"""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        factor = builder.load(_address(context, builder, signature, arguments))
        return _fused(builder, arguments[3], factor, arguments[2])

    return _Lanes()(array, numba.intp, weights, total), code
