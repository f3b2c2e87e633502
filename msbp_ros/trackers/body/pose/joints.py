"""The joints over time. Each gets a message from its own past, and one along each of its bones."""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel
from msbp_ros.inference.distances import keep_distances
from msbp_ros.trackers.body.anatomy import (
    BONE_COUNT,
    BONE_ENDS,
    BONE_LENGTHS_M,
    BONE_SLACKS_M,
    HEAD,
    MIRRORED,
    NODE_COUNT,
    TRUNK,
)
from msbp_ros.trackers.body.pose.limbs import Belief, Prediction
from msbp_ros.trackers.body.vectors import distance, put, row, unit

PASSES = 2
# Limbs turn back as often as they go on, so only this share of a limb's last step is expected again.
MOMENTUM, BRIEF_MOMENTUM = 0.4, 0.8
# How fast each joint may leave the place where it is expected.
_SIDE_SPEEDS_M_S = (0.6, 1.3, 2.2, 0.5, 1.2, 2.0)
SPEEDS_M_S = np.array([0.7, *_SIDE_SPEEDS_M_S, *_SIDE_SPEEDS_M_S])
STEADY = np.isin(np.arange(NODE_COUNT), [HEAD, *TRUNK])  # the joints whose step is the body's
PACE_MEMORY_S, STILL_MEMORY_S, BONE_MEMORY_S = 0.2, 0.3, 3.0
FASTEST_M_S = 5.0
NOISE_SHARE = 0.45  # of a belief's variance changes from frame to frame; the rest is the same error again
HOLD_M, STIR_MEMORY_S = 0.022, 0.12  # a joint that is still is shown where it was, until it is about this far off
SURE_M = 0.06  # a bone is measured between joints that are known this well
_SLACKS = 2 * BONE_SLACKS_M**2


class Joints(NamedTuple):
    """One body's joints. Its arrays change in place, and none shares memory with another."""

    pose: Array
    shown: Array  # the pose without the tremble of a joint that is still
    covariances: Array
    variances: Array  # on each axis
    sights: Array  # the chance that each is in sight
    unseen_s: Array
    swings: Array  # each joint's velocity, less the body's
    stirs: Array  # how much each has moved of late, in squares of `HOLD_M`
    velocity: Array
    lengths: Array  # of the bones
    measured_s: Array  # how long each bone has been measured


def joints_at(centre: Array, size: float) -> Joints:
    """Of somebody who has not been looked at yet."""
    pose, nodes = np.tile(centre, (NODE_COUNT, 1)), NODE_COUNT
    known = pose, pose.copy(), np.zeros((nodes, 3, 3)), np.full(nodes, np.inf), np.zeros(nodes), np.zeros(nodes)
    return Joints(
        *known, np.zeros((nodes, 3)), np.zeros(nodes), np.zeros(3), size * BONE_LENGTHS_M, np.zeros(BONE_COUNT)
    )


def carry(joints: Joints, turn: Array, shift: Array) -> None:
    """Into the frame of a camera that has moved."""
    for places in (joints.pose, joints.shown):
        places[:] = places @ turn.T + shift
    for vectors in (joints.swings, joints.velocity):
        vectors[:] = vectors @ turn.T
    joints.covariances[:] = turn @ joints.covariances @ turn.T


def mirror(joints: Joints) -> None:
    """What was taken for the left is the right."""
    for values in joints[: Joints._fields.index("velocity")]:
        values[:] = values[MIRRORED]


def predict(joints: Joints, dt: float) -> Prediction:
    pose = joints.pose + (joints.velocity + MOMENTUM * joints.swings) * dt
    return Prediction(pose, joints.variances + (SPEEDS_M_S * dt) ** 2, joints.lengths)


def step_ahead(joints: Joints, dt: float) -> Array:
    """The step of each joint within a moment after the last look."""
    return np.asarray((joints.velocity + BRIEF_MOMENTUM * joints.swings) * dt)


def coast(joints: Joints, dt: float) -> None:
    """Go on with no detection."""
    joints.shown[:] = joints.pose[:] = joints.pose + joints.velocity * dt
    joints.variances[:] += (SPEEDS_M_S * dt) ** 2
    joints.swings[:] = 0


@kernel
def update(joints: Joints, belief: Belief, size: float, dt: float, looks: int, smooth: bool, passes: int) -> None:
    """Take the limb graph's `belief`, which is this body's look number `looks`, counted from 1."""
    pose, covariances = belief.pose.copy(), joints.covariances
    for node in range(NODE_COUNT):
        ray, (across, along) = unit(row(pose, node)), belief.variances[node]
        for first, second in np.ndindex(3, 3):
            own = across * (first == second) + (along - across) * ray[first] * ray[second]
            covariances[node, first, second] = own + belief.rivals[node, first, second]
        joints.variances[node] = (covariances[node, 0, 0] + covariances[node, 1, 1] + covariances[node, 2, 2]) / 3
        joints.sights[node] = belief.sights[node]
        joints.unseen_s[node] = 0 if belief.sights[node] > 0.5 else joints.unseen_s[node] + dt
    _measure_bones(joints, pose, size, dt)
    keep_distances(pose, covariances, BONE_ENDS, joints.lengths, _SLACKS, passes)
    if looks > 1:
        _recall(joints, pose, dt, looks, NOISE_SHARE if smooth else 0.0)
    for node in range(NODE_COUNT):
        put(joints.pose, node, row(pose, node))
        moved = (distance(row(joints.shown, node), row(pose, node)) / HOLD_M) ** 2 if looks > 1 else 0.0
        joints.stirs[node] = stir = max(joints.stirs[node] * np.exp(-dt / STIR_MEMORY_S), moved)
        gain = stir**4 / (1 + stir**4) if smooth and looks > 1 else 1.0
        for axis in range(3):
            joints.shown[node, axis] += gain * (pose[node, axis] - joints.shown[node, axis])


@kernel
def _recall(joints: Joints, pose: Array, dt: float, looks: int, noise_share: float) -> None:
    """Pull `pose` to where the past expects it, first as a whole and then joint by joint, and update the speeds."""
    expected, step, total = np.empty((NODE_COUNT, 3)), np.zeros(3), 0.0
    for node in range(NODE_COUNT):
        weight = STEADY[node] / (joints.variances[node] + 1e-4)
        total += weight
        for axis in range(3):
            speed = joints.velocity[axis] + MOMENTUM * joints.swings[node, axis]
            expected[node, axis] = joints.pose[node, axis] + speed * dt
            step[axis] += weight * (pose[node, axis] - expected[node, axis])
    least = max(1 - np.exp(-dt / STILL_MEMORY_S), 1 / looks)
    pace = max(1 - np.exp(-dt / PACE_MEMORY_S), 1 / (looks + 0.05 / dt - 1)) / dt
    gain = _gain((step[0] ** 2 + step[1] ** 2 + step[2] ** 2) / total**2, 3 * noise_share / total, least)
    for axis in range(3):
        joints.velocity[axis] = min(max(joints.velocity[axis] + pace * step[axis] / total, -FASTEST_M_S), FASTEST_M_S)
    for node in range(NODE_COUNT):
        for axis in range(3):
            expected[node, axis] += gain * step[axis] / total
        own = _gain(
            distance(row(pose, node), row(expected, node)) ** 2, 3 * noise_share * joints.variances[node], least
        )
        for axis in range(3):
            pose[node, axis] = expected[node, axis] + own * (pose[node, axis] - expected[node, axis])
            joints.swings[node, axis] = (pose[node, axis] - joints.pose[node, axis]) / dt - joints.velocity[axis]
        # A leap was a change of mind, not a movement.
        if distance(row(pose, node), row(joints.pose, node)) > 0.05 + 2 * SPEEDS_M_S[node] * dt:
            put(joints.swings, node, (0.0, 0.0, 0.0))


@leaf_kernel
def _gain(surprise: float, noise: float, least: float) -> float:
    """Motion has heavy tails: the past's message is as wide as the `surprise`, so it holds only what is still."""
    return least + (1 - least) * surprise / (surprise + noise + 1e-12)


@leaf_kernel
def _measure_bones(joints: Joints, pose: Array, size: float, dt: float) -> None:
    for bone in range(BONE_COUNT):
        first, second, usual = BONE_ENDS[bone, 0], BONE_ENDS[bone, 1], size * BONE_LENGTHS_M[bone]
        if 3 * max(joints.variances[first], joints.variances[second]) < SURE_M**2:
            joints.measured_s[bone] = min(joints.measured_s[bone] + dt, BONE_MEMORY_S)
            length = min(max(distance(row(pose, first), row(pose, second)), 0.8 * usual), 1.25 * usual)
            joints.lengths[bone] += dt / (joints.measured_s[bone] + 0.2) * (length - joints.lengths[bone])
        elif joints.measured_s[bone] == 0:
            joints.lengths[bone] = usual
