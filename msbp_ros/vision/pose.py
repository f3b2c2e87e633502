"""Where a camera is and which way is down, from the forms in which callers have them."""

from typing import Any

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError

# Beyond any frame on Earth, and far from where squares overflow in float32.
FURTHEST_M = 1e9


def as_pose(pose: Any) -> Array:
    """A 4 x 4 matrix, from itself, its first three rows, or a position and a quaternion x, y, z, w."""
    numbers, matrix = _numbers(pose), np.eye(4)
    if numbers.size == 7 and numbers[3:].any():
        matrix[:3, :3], matrix[:3, 3] = rotation_of(numbers[3:]), numbers[:3]
    elif numbers.size in (12, 16):
        matrix[: numbers.size // 4] = numbers.reshape(-1, 4)
    else:
        raise InputError("the frame's pose is no pose: give a finite 4 x 4 matrix, or a position and a quaternion")
    turn = matrix[:3, :3]
    turns = np.abs(turn).max() < 2 and np.abs(turn @ turn.T - np.eye(3)).max() <= 1e-2 and np.linalg.det(turn) > 0
    if not turns or matrix[3, :3].any():
        raise InputError("the frame's pose is not rigid: give a rotation, with the position in the last column")
    if np.abs(matrix[:, 3]).max() > FURTHEST_M:
        raise InputError(f"the frame's pose is over {FURTHEST_M:g} m away: give its position in metres")
    return matrix


def as_gravity(gravity: Any) -> Array:
    """A unit vector."""
    numbers = _numbers(gravity)
    if numbers.size != 3 or not numbers.any():
        raise InputError("the frame's gravity is no direction: give three finite numbers that point down")
    return direction_of(numbers)


def rotation_of(quaternion: Array) -> Array:
    """The matrix of a quaternion x, y, z, w."""
    x, y, z, w = direction_of(quaternion)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.asarray(np.eye(3) + 2 * w * cross + 2 * cross @ cross)


def direction_of(vector: Array) -> Array:
    """At length one, even if its squares underflow or overflow."""
    scaled = vector / np.abs(vector).max()
    return np.asarray(scaled / np.linalg.norm(scaled))


def _numbers(nested: Any) -> Array:
    """All the numbers in a row, or none if any is not a finite number."""
    try:
        numbers = np.concatenate([np.ravel(part) for part in nested]).astype(np.float64)
    except (TypeError, ValueError):
        return np.zeros(0)
    return numbers if np.isfinite(numbers).all() else np.zeros(0)
