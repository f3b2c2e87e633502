"""3D vectors as tuples, which kernels keep in registers."""

import math

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel

Vector = tuple[float, float, float]


@leaf_kernel
def row(rows: Array, index: int) -> Vector:
    return rows[index, 0], rows[index, 1], rows[index, 2]


@leaf_kernel
def put(rows: Array, index: int, v: Vector) -> None:
    rows[index, 0], rows[index, 1], rows[index, 2] = v


@leaf_kernel
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@leaf_kernel
def along(start: Vector, direction: Vector, amount: float) -> Vector:
    return start[0] + amount * direction[0], start[1] + amount * direction[1], start[2] + amount * direction[2]


@leaf_kernel
def between(a: Vector, b: Vector, share: float) -> Vector:
    return along(a, minus(b, a), share)


@leaf_kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@leaf_kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@leaf_kernel
def distance(a: Vector, b: Vector) -> float:
    d = minus(a, b)
    return math.sqrt(dot(d, d))


@leaf_kernel
def unit(v: Vector) -> Vector:
    inverse = 1.0 / math.sqrt(dot(v, v) + 1e-12)
    return v[0] * inverse, v[1] * inverse, v[2] * inverse


@leaf_kernel
def towards(start: Vector, target: Vector, length: float) -> Vector:
    """The point `length` from `start` on the way to `target`."""
    return along(start, unit(minus(target, start)), length)


@leaf_kernel
def from_segment(point: Vector, start: Vector, end: Vector) -> float:
    axis = minus(end, start)
    share = dot(minus(point, start), axis) / (dot(axis, axis) + 1e-9)
    return distance(point, along(start, axis, min(max(share, 0.0), 1.0)))


@leaf_kernel
def ramp(value: float, low: float, high: float) -> float:
    """0 at `low`, 1 at `high`, and flat beyond both."""
    return min(max((value - low) / (high - low), 0.0), 1.0)


@leaf_kernel
def excess(value: float) -> float:
    """The square of a positive value, else 0: the cost of passing a limit."""
    return max(value, 0.0) ** 2
