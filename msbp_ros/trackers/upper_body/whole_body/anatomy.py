"""The body model: a rounded slab for the trunk and a capsule for every other part.

A pose is an array with three numbers in each row. Its first rows are the nodes of the limb graph,
and the last two complete the trunk's state. Lengths are those of an adult of 1.72 m, times `scale`.
"""

import math
from typing import NamedTuple

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel
from msbp_ros.trackers.upper_body.whole_body.vectors import Vector, along, between, dot, minus, row, towards

TRUNK, HEAD, L_ELBOW, R_ELBOW, L_HAND, R_HAND, L_KNEE, R_KNEE = range(8)
NODES = 8
TURN = 8  # yaw, pitch and roll from upright and facing the camera
SIZE = 9  # scale, and the trunk's width and thickness beside what that scale gives
POSE_ROWS = 10
# Each node ends one part of the body, which begins at this node.
PARENTS = (TRUNK, TRUNK, TRUNK, TRUNK, L_ELBOW, R_ELBOW, TRUNK, TRUNK)

CENTRE_BELOW_NECK_M = 0.2  # "neck" is the point midway between the shoulder joints
HIPS_BELOW_NECK_M = 0.5
SLAB_TOP_M = -0.06
SLAB_FORWARD_M = 0.035
COLLAR_FORWARD_M = 0.02
TRUNK_HALF_WIDTH_M = 0.16
TRUNK_RADIUS_M = 0.105
SHOULDER_OUT_M = 0.172
SHOULDER_RADIUS_M = 0.05
COLLAR_ABOVE_NECK_M = 0.045
HEAD_ABOVE_NECK_M = 0.22
HEAD_FORWARD_M = 0.05
HEAD_RADIUS_M = 0.085
HEAD_DEPTH_M = 0.018  # a head is deeper than wide, so its centre lies behind the fitted capsule's
HEAD_HALF_AXIS_M = 0.03
THROAT_RADIUS_M = 0.055
UPPER_ARM_M = 0.265
UPPER_ARM_RADIUS_M = 0.048
FOREARM_M = 0.305  # from the elbow to the palm
FOREARM_RADIUS_M = 0.042
HAND_RADIUS_M = 0.03
FINGERS_M = 0.045  # how far the forearm's capsule goes on past the palm
WRIST_SHARE = 0.8
HIP_OUT_M = 0.085
THIGH_M = 0.42
THIGH_RADIUS_M = 0.08
# The shoulder follows the elbow a little, as the shoulder blade slides.
SHRUG = 0.1
PROTRACTION = 0.1


class Trunk(NamedTuple):
    """The trunk's frame in optical coordinates, and its size."""

    neck: Vector
    left: Vector
    up: Vector
    forward: Vector
    scale: float
    half_width: float
    radius: float


class Capsule(NamedTuple):
    start: Vector
    end: Vector
    start_radius: float
    end_radius: float


@leaf_kernel
def make_trunk(centre: Vector, turn: Vector, size: Vector) -> Trunk:
    cos_yaw, sin_yaw = math.cos(turn[0]), math.sin(turn[0])
    cos_pitch, sin_pitch = math.cos(turn[1]), math.sin(turn[1])
    cos_roll, sin_roll = math.cos(turn[2]), math.sin(turn[2])
    up = (sin_roll * cos_pitch, -cos_roll * cos_pitch, -sin_pitch)
    side = (cos_roll, sin_roll, 0.0)
    front = (-sin_roll * sin_pitch, cos_roll * sin_pitch, -cos_pitch)
    left = along(along((0.0, 0.0, 0.0), side, cos_yaw), front, -sin_yaw)
    forward = along(along((0.0, 0.0, 0.0), front, cos_yaw), side, sin_yaw)
    scale = size[0]
    neck = along(centre, up, CENTRE_BELOW_NECK_M * scale)
    return Trunk(neck, left, up, forward, scale, TRUNK_HALF_WIDTH_M * scale * size[1], TRUNK_RADIUS_M * scale * size[2])


@leaf_kernel
def trunk_of(pose: Array) -> Trunk:
    return make_trunk(row(pose, TRUNK), row(pose, TURN), row(pose, SIZE))


@leaf_kernel
def side_of(node: int) -> float:
    """1 for the person's left, -1 for the right."""
    return 1.0 - 2.0 * (node % 2)


@leaf_kernel
def on_body(trunk: Trunk, left: float, up: float, forward: float) -> Vector:
    """The point at these offsets from the neck, given for a body of scale 1."""
    s = trunk.scale
    return along(along(along(trunk.neck, trunk.left, left * s), trunk.up, up * s), trunk.forward, forward * s)


@leaf_kernel
def in_body(trunk: Trunk, point: Vector) -> Vector:
    """The inverse of `on_body`."""
    d, inverse = minus(point, trunk.neck), 1.0 / trunk.scale
    return dot(d, trunk.left) * inverse, dot(d, trunk.up) * inverse, dot(d, trunk.forward) * inverse


@leaf_kernel
def shoulder_out(trunk: Trunk) -> float:
    """Half the span of the shoulders at scale 1. Part of a trunk's extra width is not bone."""
    return SHOULDER_OUT_M + 0.5 * (trunk.half_width / trunk.scale - TRUNK_HALF_WIDTH_M)


@leaf_kernel
def shoulder_of(trunk: Trunk, side: float, elbow: Vector) -> Vector:
    _, up, forward = in_body(trunk, elbow)
    return on_body(trunk, side * shoulder_out(trunk), SHRUG * max(up + 0.15, 0.0), PROTRACTION * forward)


@leaf_kernel
def capsule_of(trunk: Trunk, node: int, parent: Vector, joint: Vector) -> Capsule:
    """The part that ends at `node`, which lies at `joint`. Only a forearm needs `parent`."""
    s = trunk.scale
    if node == HEAD:
        half, radius = HEAD_HALF_AXIS_M * s, HEAD_RADIUS_M * (0.3 + 0.7 * s)  # a child's head is large
        return Capsule(along(joint, trunk.up, -half), along(joint, trunk.up, half), 0.9 * radius, radius)
    if node <= R_ELBOW:
        return Capsule(shoulder_of(trunk, side_of(node), joint), joint, UPPER_ARM_RADIUS_M * s, FOREARM_RADIUS_M * s)
    if node <= R_HAND:
        return Capsule(parent, towards(joint, parent, -FINGERS_M * s), FOREARM_RADIUS_M * s, HAND_RADIUS_M * s)
    hip = on_body(trunk, side_of(node) * HIP_OUT_M, -HIPS_BELOW_NECK_M, SLAB_FORWARD_M)
    return Capsule(hip, joint, THIGH_RADIUS_M * s * 1.1, THIGH_RADIUS_M * s * 0.85)


@leaf_kernel
def part_of(pose: Array, trunk: Trunk, node: int) -> Capsule:
    return capsule_of(trunk, node, row(pose, PARENTS[node]), row(pose, node))


@leaf_kernel
def trunk_clearance(trunk: Trunk, point: Vector) -> float:
    """The distance of `point` from the slab, negative inside."""
    x, y, z = in_body(trunk, point)
    x = max(abs(x) - (trunk.half_width - trunk.radius) / trunk.scale, 0.0)
    y = max(y - SLAB_TOP_M, -HIPS_BELOW_NECK_M - y, 0.0)
    return math.sqrt(x * x + y * y + (z - SLAB_FORWARD_M) ** 2) * trunk.scale - trunk.radius


@leaf_kernel
def resting(trunk: Trunk, node: int) -> Vector:
    """Where `node` is on a person who stands with hanging arms."""
    side = side_of(node)
    if node == HEAD:
        return on_body(trunk, 0.0, HEAD_ABOVE_NECK_M, HEAD_FORWARD_M)
    if node <= R_ELBOW:
        return on_body(trunk, side * (shoulder_out(trunk) + 0.035), -UPPER_ARM_M, -0.01)
    if node <= R_HAND:
        return on_body(trunk, side * (shoulder_out(trunk) + 0.045), 0.015 - UPPER_ARM_M - FOREARM_M, 0.06)
    return on_body(trunk, side * HIP_OUT_M, -HIPS_BELOW_NECK_M - THIGH_M, 0.0)


@leaf_kernel
def wrist_of(elbow: Vector, hand: Vector) -> Vector:
    return between(elbow, hand, WRIST_SHARE)
