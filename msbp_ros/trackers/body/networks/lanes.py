"""Sixteen floats as one value, for kernels.

LLVM does not keep a tile in registers by itself, so the vectors are spelled out. It splits them for the processor.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic, models, register_model

LANES = 16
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


def _fused(builder: Any, total: Any, factor: Any, other: Any) -> Any:
    name, kind = f"llvm.fmuladd.v{LANES}f32", ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    fused = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(fused, [_spread(builder, factor), other, total])


@intrinsic
def zeros(typing: Any) -> Any:
    return _Lanes()(), lambda *_: ir.Constant(_VECTOR, None)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """array.flat[index : index + LANES]"""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=4)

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
def add_product(typing: Any, array: Any, index: Any, weights: Any, total: Any) -> Any:
    """total + array.flat[index] * weights"""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _fused(
            builder, arguments[3], builder.load(_address(context, builder, signature, arguments)), arguments[2]
        )

    return _Lanes()(array, numba.intp, weights, total), code


@intrinsic
def at_least(typing: Any, value: Any, floor: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lowest = _spread(builder, arguments[1])
        return builder.select(builder.fcmp_ordered(">", arguments[0], lowest), arguments[0], lowest)

    return _Lanes()(value, numba.float32), code
