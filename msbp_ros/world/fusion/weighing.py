"""One person from several sightings: each joint is the product of the cameras' Gaussians."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel
from msbp_ros.trackers.result import LOST, OCCLUDED, TRACKED, Gesture
from msbp_ros.world.fusion.sightings import CONFIDENCE, COVARIANCE, JOINT_WIDTH, STATE, TURN
from msbp_ros.world.person_rows import (
    EXISTENCE,
    FACING,
    FALLEN,
    GESTURE,
    GESTURES,
    HEIGHT,
    PERSON_STATE,
    PERSON_WIDTH,
    POINTED,
    VELOCITY,
)

# An older sighting is carried on at its person's velocity, which a joint may miss by this much.
SWING_M_S = 0.7
# Older than this, it is a prediction and no longer a sight.
FRESH_S = 0.5
# A joint further than this from the surest camera's is another limb or a mistake. The metres allow for calibration.
OUTLIER_M, OUTLIER_SIGMAS = 0.2, 3.0
# For a joint whose covariance is no covariance.
UNKNOWN_VARIANCE = 0.01
# A camera has left and right the wrong way round if swapping them leaves less than this share of the squared misfit.
MIRROR_SHARE = 0.5
_LEFT, _RIGHT = GESTURES.index(Gesture.LEFT_HAND_RAISED), GESTURES.index(Gesture.RIGHT_HAND_RAISED)
_XX, _XY, _XZ, _YY, _YZ, _ZZ = range(COVARIANCE, COVARIANCE + 6)


@kernel
def carry_on(people: Array, joints: Array, ages_s: Array) -> None:
    """Bring each sighting to the present, in place."""
    for index in range(len(people)):
        person, age_s = people[index], ages_s[index]
        if age_s > FRESH_S:
            person[PERSON_STATE] = max(person[PERSON_STATE], OCCLUDED)
        for row in range(joints.shape[1]):
            joint = joints[index, row]
            joint[STATE] = max(joint[STATE], person[PERSON_STATE])
            if not (0 < _determinant(joint) < np.inf and joint[_XX] > 0 and _variance(joint) > 0):
                for at in range(_XX, _ZZ + 1):
                    joint[at] = UNKNOWN_VARIANCE if at in (_XX, _YY, _ZZ) else 0.0
            for at in (_XX, _YY, _ZZ):
                joint[at] += (SWING_M_S * age_s) ** 2
        for axis in range(3):
            way_m = person[VELOCITY + axis] * age_s
            if np.isfinite(way_m):
                person[axis] += way_m
                for row in range(joints.shape[1]):
                    joints[index, row, axis] += way_m


@kernel
def weigh(people: Array, joints: Array, order: Array, bounds: Array, mirror: Array) -> tuple[Array, Array]:
    """The rows of each person, whose sightings are `order[bounds[n]:bounds[n + 1]]`. `mirror` swaps left and right."""
    count = len(bounds) - 1
    fused_people, fused = np.empty((count, PERSON_WIDTH)), np.empty((count, len(mirror), JOINT_WIDTH))
    weights, swapped = np.empty(len(people)), np.zeros(len(people), np.bool_)
    sums, scratch = np.empty(JOINT_WIDTH), np.empty(JOINT_WIDTH)
    for index in range(count):
        group = order[bounds[index] : bounds[index + 1]]
        best = group[0]
        for each in group:
            weights[each] = _weight(joints[each])
            best = each if weights[each] > weights[best] else best
        for each in group:
            swapped[each] = each != best and _is_mirrored(joints[each], joints[best], mirror)
        for row in range(len(mirror)):
            _weigh_joint(joints, group, swapped, row, mirror[row], fused[index, row], sums, scratch)
        _weigh_person(people, group, best, weights, swapped, fused_people[index])
        _join_activities(people, group, swapped, fused_people[index])
    return fused_people, fused


@leaf_kernel
def _weigh_joint(
    joints: Array, group: Array, swapped: Array, row: int, other: int, fused: Array, sums: Array, scratch: Array
) -> None:
    """Of the cameras that see the joint, or if none does, of those that predict it."""
    surest = joints[group[0], other if swapped[group[0]] else row]
    for each in group:
        joint = joints[each, other if swapped[each] else row]
        if joint[STATE] < surest[STATE] or (joint[STATE] == surest[STATE] and _variance(joint) < _variance(surest)):
            surest = joint
    for at in range(JOINT_WIDTH):
        fused[at], sums[at] = surest[at], 0.0
    if len(group) == 1 or surest[STATE] == LOST:
        return
    for each in group:
        joint = joints[each, other if swapped[each] else row]
        reach_m = OUTLIER_M + OUTLIER_SIGMAS * np.sqrt(_variance(joint) + _variance(surest))
        if joint[STATE] == surest[STATE] and _square_distance(joint, surest) < reach_m**2:
            _invert(joint, scratch)
            _multiply(scratch, joint, scratch)
            for at in range(TURN):
                sums[at] += scratch[at]
            fused[CONFIDENCE] = max(fused[CONFIDENCE], joint[CONFIDENCE])
    _invert(sums, fused)
    _multiply(fused, sums, fused)


@leaf_kernel
def _weigh_person(people: Array, group: Array, best: int, weights: Array, swapped: Array, fused: Array) -> None:
    for at in range(PERSON_WIDTH):
        fused[at] = people[best, at]
    for at in range(HEIGHT + 1):
        total = weight = 0.0
        for each in group:
            value = people[each, at]
            if FACING <= at < VELOCITY:
                agreement = 0.0
                for part in range(FACING, VELOCITY):
                    agreement += people[each, part] * people[best, part]
                value = np.nan if swapped[each] else np.sign(agreement) * value
            if np.isfinite(value):
                total, weight = total + weights[each] * value, weight + weights[each]
        fused[at] = total / weight
    for each in group:
        fused[PERSON_STATE] = min(fused[PERSON_STATE], people[each, PERSON_STATE])
        fused[EXISTENCE] = max(fused[EXISTENCE], people[each, EXISTENCE])


@leaf_kernel
def _join_activities(people: Array, group: Array, swapped: Array, fused: Array) -> None:
    """One camera is enough, since another may not see the hand or the floor.

    Of two gestures the higher code counts, so that they do not alternate. A ray ends at the first surface seen.
    """
    fused[GESTURE], nearest = 0.0, np.inf
    for each in group:
        person, gesture = people[each], people[each, GESTURE]
        if swapped[each] and _LEFT <= gesture <= _RIGHT:
            gesture = _LEFT + _RIGHT - gesture
        fused[GESTURE], fused[FALLEN] = max(fused[GESTURE], gesture), max(fused[FALLEN], person[FALLEN])
        square = _square_distance(person[POINTED:], fused)
        if square < nearest:
            nearest = square
            for at in range(POINTED, FALLEN):
                fused[at] = person[at]


@leaf_kernel
def _weight(joints: Array) -> float:
    """How much a sighting knows. What it only predicts counts for little."""
    weight = 1e-9
    for row in range(len(joints)):
        if joints[row, STATE] != LOST:
            weight += (1.0 if joints[row, STATE] == TRACKED else 1e-3) / _variance(joints[row])
    return weight


@leaf_kernel
def _is_mirrored(joints: Array, best: Array, mirror: Array) -> bool:
    straight = crossed = 0.0
    for row in range(len(mirror)):
        if mirror[row] != row and max(joints[row, STATE], joints[mirror[row], STATE], best[row, STATE]) != LOST:
            straight += _square_distance(joints[row], best[row])
            crossed += _square_distance(joints[mirror[row]], best[row])
    return crossed < MIRROR_SHARE * straight


@leaf_kernel
def _square_distance(a: Array, b: Array) -> float:
    return float((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)


@leaf_kernel
def _variance(joint: Array) -> float:
    return float(joint[_XX] + joint[_YY] + joint[_ZZ])


@leaf_kernel
def _determinant(m: Array) -> float:
    xx, xy, xz, yy, yz, zz = m[_XX], m[_XY], m[_XZ], m[_YY], m[_YZ], m[_ZZ]
    return float(xx * (yy * zz - yz * yz) + xy * (xz * yz - xy * zz) + xz * (xy * yz - xz * yy))


@leaf_kernel
def _invert(m: Array, out: Array) -> None:
    """The matrix of one row, into that of another."""
    xx, xy, xz, yy, yz, zz = m[_XX], m[_XY], m[_XZ], m[_YY], m[_YZ], m[_ZZ]
    scale = 1 / _determinant(m)
    out[_XX], out[_XY], out[_XZ] = scale * (yy * zz - yz * yz), scale * (xz * yz - xy * zz), scale * (xy * yz - xz * yy)
    out[_YY], out[_YZ], out[_ZZ] = scale * (xx * zz - xz * xz), scale * (xy * xz - xx * yz), scale * (xx * yy - xy * xy)


@leaf_kernel
def _multiply(m: Array, vector: Array, out: Array) -> None:
    """The matrix of one row with the position of another, into the position of a third."""
    x, y, z = vector[0], vector[1], vector[2]
    out[0] = m[_XX] * x + m[_XY] * y + m[_XZ] * z
    out[1] = m[_XY] * x + m[_YY] * y + m[_YZ] * z
    out[2] = m[_XZ] * x + m[_YZ] * y + m[_ZZ] * z
