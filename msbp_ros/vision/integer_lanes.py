"""Thirty-two unsigned integers as one value, for kernels. Their width is that of the array that they were loaded from.

Rows are too short for the loops that LLVM vectorises by itself, so the vectors are spelled out. Arithmetic wraps round.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic, models, register_model

LANES = 32


class _Lanes(numba.types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"msbp_uint{bits}_lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(kind.bits), LANES))


def _pointer(context: Any, builder: Any, array: Any, given: Any) -> Any:
    address = builder.gep(context.make_array(array)(context, builder, given[0]).data, [given[1]])
    return builder.bitcast(address, ir.VectorType(ir.IntType(array.dtype.bitwidth), LANES).as_pointer())


def _both(builder: Any, first: Any, second: Any) -> tuple[Any, Any]:
    """`second` may be one number for all lanes."""
    if isinstance(second.type, ir.VectorType):
        return first, second
    zero = ir.Constant(ir.IntType(32), 0)
    one = builder.insert_element(ir.Constant(first.type, None), builder.trunc(second, first.type.element), zero)
    return first, builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _binary(first: Any, second: Any, operation: Any) -> Any:
    signature = first(first, second if isinstance(second, _Lanes) else numba.int64)
    return signature, lambda context, builder, _, given: operation(builder, *_both(builder, *given))


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """array.flat[index : index + LANES], of a contiguous array"""

    def code(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(_pointer(context, builder, array, given), align=1)

    return _Lanes(array.dtype.bitwidth)(array, numba.intp), code


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        builder.store(given[2], _pointer(context, builder, array, given), align=1)
        return context.get_dummy_value()

    return numba.void(array, numba.intp, value), code


@intrinsic
def widened(typing: Any, value: Any) -> Any:
    """Bytes as 16-bit numbers."""
    wide = ir.VectorType(ir.IntType(16), LANES)
    return _Lanes(16)(value), lambda context, builder, _, given: builder.zext(given[0], wide)


@intrinsic
def plus(typing: Any, first: Any, second: Any) -> Any:
    return _binary(first, second, lambda builder, a, b: builder.add(a, b))


@intrinsic
def minus(typing: Any, first: Any, second: Any) -> Any:
    return _binary(first, second, lambda builder, a, b: builder.sub(a, b))


@intrinsic
def least(typing: Any, first: Any, second: Any) -> Any:
    return _binary(first, second, lambda builder, a, b: builder.select(builder.icmp_unsigned("<", a, b), a, b))


@intrinsic
def most(typing: Any, first: Any, second: Any) -> Any:
    return _binary(first, second, lambda builder, a, b: builder.select(builder.icmp_unsigned(">", a, b), a, b))


@intrinsic
def full_up_to(typing: Any, first: Any, second: Any) -> Any:
    """The largest number where `first` is at most `second`, and else zero."""
    return _binary(first, second, lambda builder, a, b: builder.sext(builder.icmp_unsigned("<=", a, b), a.type))


@intrinsic
def shifted_up(typing: Any, first: Any, second: Any) -> Any:
    return _binary(first, second, lambda builder, a, b: builder.shl(a, b))


@intrinsic
def shifted_down(typing: Any, first: Any, second: Any) -> Any:
    return _binary(first, second, lambda builder, a, b: builder.lshr(a, b))
