"""The links of the limb graph: bone lengths, joint limits, non-intersection and motion.

Costs are in the likelihood's unit, one square decimetre of unexplained surface.
"""

import math
from typing import NamedTuple

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel
from msbp_ros.trackers.upper_body.whole_body.anatomy import (
    FOREARM_M,
    HEAD,
    HEAD_ABOVE_NECK_M,
    HEAD_FORWARD_M,
    HIPS_BELOW_NECK_M,
    R_ELBOW,
    R_HAND,
    SIZE,
    THIGH_M,
    TRUNK,
    TURN,
    UPPER_ARM_M,
    Capsule,
    Trunk,
    in_body,
    shoulder_of,
    side_of,
    trunk_clearance,
)
from msbp_ros.trackers.upper_body.whole_body.vectors import (
    Vector,
    along,
    between,
    distance,
    dot,
    excess,
    minus,
    ramp,
    row,
    unit,
)

# Stiffnesses, per square metre or square radian.
BONE_STIFFNESS = 170.0
NECK_STIFFNESS = 250.0
NECK_SWAY_STIFFNESS = 105.0
INTERSECTION_STIFFNESS = 150.0
UPRIGHT_STIFFNESS = 1.5
FACING_STIFFNESS = 0.4
SCALE_STIFFER = 1.5  # than width and thickness: people differ more in build than in height
JOINT_LIMIT_STIFFNESS = 4.0
BEHIND_STIFFNESS = 15.0
# Arms are heavy: of two poses that look alike, the lower is the likelier.
RAISED_ELBOW_COST = 0.15
RAISED_HAND_COST = 0.08
TWIST_COST = 0.15
SEATED_COST = 0.4
# What a jump costs at most, and the speeds at which it costs half of that.
JUMP_COST = 0.35
ARM_SPEED_M_S = 2.0
TRUNK_JUMP_COST = 1.0
TRUNK_SPEED_M_S = 1.0
TURN_SPEED_RAD_S = 4.0
STILL_M = 0.03


class Expectation(NamedTuple):
    """What is known of a person before this frame."""

    pose: Array  # predicted
    dt: float
    trust: float  # 1 for a person who is followed, 0 for a first sight
    size_stiffness: float
    arm_scale: float  # the arms' length beside what the body's scale gives


@leaf_kernel
def trunk_prior(centre: Vector, turn: Vector, size: Vector, expected: Expectation) -> float:
    cost = FACING_STIFFNESS * turn[0] ** 2 + UPRIGHT_STIFFNESS * (turn[1] ** 2 + 2 * turn[2] ** 2)
    known = row(expected.pose, SIZE)
    cost += expected.size_stiffness * (
        SCALE_STIFFER * (size[0] - known[0]) ** 2 + (size[1] - known[1]) ** 2 + (size[2] - known[2]) ** 2
    )
    moved = _jump(centre, row(expected.pose, TRUNK), STILL_M + TRUNK_SPEED_M_S * expected.dt)
    turned = _jump(turn, row(expected.pose, TURN), 0.1 + TURN_SPEED_RAD_S * expected.dt)
    return cost + expected.trust * TRUNK_JUMP_COST * (moved + turned)


@leaf_kernel
def motion_prior(node: int, joint: Vector, expected: Expectation) -> float:
    speed = TRUNK_SPEED_M_S if node == HEAD else ARM_SPEED_M_S
    return expected.trust * JUMP_COST * _jump(joint, row(expected.pose, node), STILL_M + speed * expected.dt)


@leaf_kernel
def _jump(now: Vector, before: Vector, usual: float) -> float:
    """Quadratic for a small step and nearly flat for a large one, so that a part can come back from an error."""
    d = minus(now, before)
    squared = dot(d, d) / usual**2
    return squared / (1.0 + squared) + 0.1 * math.sqrt(squared + 1.0)


@leaf_kernel
def link_prior(trunk: Trunk, node: int, part: Capsule, joint: Vector, arm_scale: float) -> float:
    """The cost of the link between `node`, which lies at `joint`, and its parent."""
    if node == HEAD:
        x, y, z = in_body(trunk, joint)
        stretch = math.sqrt(x * x + y * y + z * z) - HEAD_ABOVE_NECK_M
        return NECK_STIFFNESS * stretch**2 + NECK_SWAY_STIFFNESS * (x * x + 0.6 * (z - HEAD_FORWARD_M) ** 2)
    length = distance(part.start, joint) / trunk.scale
    direction = _direction(trunk, side_of(node), part.start, joint)
    if node <= R_ELBOW:
        inside = excess(0.02 - trunk_clearance(trunk, joint))
        stretch = length - UPPER_ARM_M * arm_scale
        return BONE_STIFFNESS * stretch**2 + INTERSECTION_STIFFNESS * inside + shoulder_limits(direction)
    if node <= R_HAND:
        upper = _direction(trunk, side_of(node), shoulder_of(trunk, side_of(node), part.start), part.start)
        inside = excess(0.01 - trunk_clearance(trunk, joint))
        inside += excess(0.015 - trunk_clearance(trunk, between(part.start, joint, 0.5)))
        behind = BEHIND_STIFFNESS * excess(-0.05 - in_body(trunk, joint)[2])
        stretch = length - FOREARM_M * arm_scale
        cost = BONE_STIFFNESS * stretch**2 + INTERSECTION_STIFFNESS * inside + behind
        return cost + elbow_limits(upper, direction)
    out, up, forward = direction
    limits = (
        excess(up - 0.15) + excess(-out - 0.1) + excess(out - 0.15 - 0.5 * max(forward, 0.0)) + excess(-forward - 0.3)
    )
    cost = BONE_STIFFNESS * (length - THIGH_M) ** 2 + 5 * JOINT_LIMIT_STIFFNESS * limits
    return cost + SEATED_COST * ramp(in_body(trunk, joint)[1] + HIPS_BELOW_NECK_M, -0.4, -0.2)


@leaf_kernel
def _direction(trunk: Trunk, side: float, start: Vector, end: Vector) -> Vector:
    """A limb's direction as outwards, up and forwards, which reads the same on both sides."""
    d = unit(minus(end, start))
    return side * dot(d, trunk.left), dot(d, trunk.up), dot(d, trunk.forward)


@leaf_kernel
def shoulder_limits(upper: Vector) -> float:
    """An upper arm reaches across only in front of the chest, and backwards only while it is low."""
    out, up, forward = upper
    across = excess(-out - 0.15 - 0.5 * max(forward, 0.0))
    backwards = excess(-forward - 0.3 - 0.4 * max(-up, 0.0))
    return JOINT_LIMIT_STIFFNESS * (across + backwards) + RAISED_ELBOW_COST * (1.0 + up)


@leaf_kernel
def elbow_limits(upper: Vector, forearm: Vector) -> float:
    """An elbow folds up to about 150 degrees, and only to the side that the upper arm's twist allows."""
    straight = dot(upper, forearm)
    bend = along(forearm, upper, -straight)
    # With the arm in the middle of its range, the elbow most easily bends up and inwards. Carrying that
    # direction along the shortest arc gives the middle of the twist's range for any other upper arm.
    middle, easiest = (0.7071, 0.0, 0.7071), (-0.641, 0.423, 0.641)
    easiest = along(easiest, along(middle, upper, 1.0), -dot(upper, easiest) / max(1.0 + dot(upper, middle), 0.1))
    eased = dot(bend, easiest)
    limits = excess(-eased - 0.35) + 4 * excess(-straight - 0.85)
    twist = math.sqrt(dot(bend, bend) + 0.01) - eased
    return JOINT_LIMIT_STIFFNESS * limits + TWIST_COST * twist + RAISED_HAND_COST * (1.0 + forearm[1])
