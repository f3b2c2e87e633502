"""What one camera says of its people at one time, brought into the fixed frame."""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel
from msbp_ros.trackers.result import LOST
from msbp_ros.world.person_rows import FACING, PERSON_STATE, POINTED, VELOCITY

# Where things start in a joint's row: its position, its covariance's upper triangle, its quaternion, and so on.
XYZ, COVARIANCE, TURN, CONFIDENCE, STATE, JOINT_WIDTH = 0, 3, 9, 13, 14, 15


class Skeleton(NamedTuple):
    """The joints that each of a camera's people has."""

    names: tuple[str, ...]
    links: Array
    link_radii_m: Array


class Sightings(NamedTuple):
    stamp: float
    ids: list[int]  # the camera's own
    people: Array  # (n, PERSON_WIDTH)
    joints: Array  # (n, joints, JOINT_WIDTH)


@kernel
def move(people: Array, joints: Array, pose: Array, turn: Array) -> None:
    """Through `pose`, whose quaternion is `turn`, in place. What has no place becomes lost."""
    full, half = np.empty((3, 3)), np.empty((3, 3))
    for index in range(len(people)):
        person = people[index]
        _move_vector(person, XYZ, pose, 1.0)
        _move_vector(person, VELOCITY, pose, 0.0)
        _move_vector(person, POINTED, pose, 1.0)
        _turn(person, FACING, turn)
        placed = False
        for row in range(joints.shape[1]):
            joint = joints[index, row]
            _move_vector(joint, XYZ, pose, 1.0)
            _turn(joint, TURN, turn)
            _move_covariance(joint, pose, full, half)
            if not (joint[STATE] < LOST and np.isfinite(joint[0] + joint[1] + joint[2] + person[0])):
                joint[STATE] = LOST
            placed |= joint[STATE] < LOST
        if not (placed and person[PERSON_STATE] < LOST):
            person[PERSON_STATE] = LOST


@leaf_kernel
def _move_vector(row: Array, at: int, pose: Array, shift: float) -> None:
    x, y, z = row[at], row[at + 1], row[at + 2]
    for axis in range(3):
        row[at + axis] = pose[axis, 0] * x + pose[axis, 1] * y + pose[axis, 2] * z + shift * pose[axis, 3]


@leaf_kernel
def _turn(row: Array, at: int, turn: Array) -> None:
    x, y, z, w = row[at], row[at + 1], row[at + 2], row[at + 3]
    row[at] = turn[3] * x + turn[0] * w + turn[1] * z - turn[2] * y
    row[at + 1] = turn[3] * y - turn[0] * z + turn[1] * w + turn[2] * x
    row[at + 2] = turn[3] * z + turn[0] * y - turn[1] * x + turn[2] * w
    row[at + 3] = turn[3] * w - turn[0] * x - turn[1] * y - turn[2] * z


@leaf_kernel
def _move_covariance(joint: Array, pose: Array, full: Array, half: Array) -> None:
    at = COVARIANCE
    for a in range(3):
        for b in range(a, 3):
            full[a, b] = full[b, a] = joint[at]
            at += 1
    for a in range(3):
        for b in range(3):
            half[a, b] = pose[a, 0] * full[0, b] + pose[a, 1] * full[1, b] + pose[a, 2] * full[2, b]
    at = COVARIANCE
    for a in range(3):
        for b in range(a, 3):
            joint[at] = half[a, 0] * pose[b, 0] + half[a, 1] * pose[b, 1] + half[a, 2] * pose[b, 2]
            at += 1
