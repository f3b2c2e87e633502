"""From each frame's best pose to what is reported: steady joints, their covariances and their states."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.result import LOST, OCCLUDED, TRACKED
from msbp_ros.trackers.upper_body import skeleton
from msbp_ros.trackers.upper_body.skeleton import JOINTS, Skeleton
from msbp_ros.trackers.upper_body.whole_body.anatomy import (
    HEAD,
    HEAD_DEPTH_M,
    L_ELBOW,
    L_HAND,
    TRUNK,
    shoulder_of,
    side_of,
    trunk_of,
    wrist_of,
)
from msbp_ros.trackers.upper_body.whole_body.arms import Hypotheses
from msbp_ros.trackers.upper_body.whole_body.support import SEEN, Support
from msbp_ros.trackers.upper_body.whole_body.vectors import along, put, ramp, row

# The RMS distance between a well-seen joint and the model's, which no amount of depth removes.
HEAD_SIGMA_M = 0.03
SHOULDER_SIGMA_M = 0.04
ELBOW_SIGMA_M = 0.04
HAND_SIGMA_M = 0.04
# What is added for a limb that cannot be told from the surface around it.
FAINT_SIGMA_M = 0.15
FAINT_DM2 = 1.4
UNSEEN_DM2 = 0.15  # a forearm that explains less than this of its own is not seen
# The cost at which another hypothesis is e times less likely.
RIVAL_COST = 0.2
UNSEEN_DRIFT_M_S = 0.4
LARGEST_SIGMA_M = 0.4
TRACKED_SIGMA_M = 0.11
# A change much smaller than this is taken for noise and averaged; a larger one is followed at once.
NOISE_M = 0.022
SLOWEST_GAIN = 0.03
TREND_GAIN = 0.3
ARM_JOINTS = skeleton.R_SHOULDER - skeleton.L_SHOULDER


class Estimate:
    """One person's reported joints."""

    def __init__(self) -> None:
        self._xyz = np.full((len(JOINTS), 3), np.nan)
        self._trend = np.zeros((len(JOINTS), 3))
        self._unseen_s = np.zeros(len(JOINTS))
        self._spreads = np.zeros((len(JOINTS), 3, 3))

    def see(self, pose: Array, arms: Hypotheses, support: Support, dt: float, smooth: bool) -> None:
        if smooth:
            _smooth(joints_of(pose), dt, self._xyz, self._trend)
        else:
            self._xyz = joints_of(pose)
        seen = _measure(pose, arms, support, self._spreads)
        self._unseen_s = np.where(seen, 0.0, self._unseen_s + dt)

    def miss(self, dt: float) -> None:
        self._unseen_s = self._unseen_s + dt

    def report(self, identity: int, lost: bool) -> Skeleton:
        drift = np.minimum(UNSEEN_DRIFT_M_S * self._unseen_s, LARGEST_SIGMA_M)
        covariances = self._spreads + (drift**2 / 3)[:, None, None] * np.eye(3)
        sigmas = np.sqrt(np.trace(covariances, axis1=1, axis2=2))
        states = np.where((self._unseen_s == 0) & (sigmas < TRACKED_SIGMA_M), TRACKED, OCCLUDED)
        confidences = 1 / (1 + (sigmas / TRACKED_SIGMA_M) ** 2)
        if lost:
            states[:], confidences[:] = LOST, 0.0
        return Skeleton(identity, self._xyz.copy(), covariances, states, confidences)


@kernel
def joints_of(pose: Array) -> Array:
    trunk, xyz = trunk_of(pose), np.empty((len(JOINTS), 3))
    put(xyz, skeleton.HEAD, along(row(pose, HEAD), trunk.forward, -HEAD_DEPTH_M * trunk.scale))
    put(xyz, skeleton.NECK, trunk.neck)
    put(xyz, skeleton.TORSO, row(pose, TRUNK))
    for side in range(2):
        elbow, hand, first = row(pose, L_ELBOW + side), row(pose, L_HAND + side), side * ARM_JOINTS
        put(xyz, first + skeleton.L_SHOULDER, shoulder_of(trunk, side_of(L_ELBOW + side), elbow))
        put(xyz, first + skeleton.L_ELBOW, elbow)
        put(xyz, first + skeleton.L_WRIST, wrist_of(elbow, hand))
        put(xyz, first + skeleton.L_HAND, hand)
    return xyz


@kernel
def _smooth(measured: Array, dt: float, xyz: Array, trend: Array) -> None:
    """A filter whose gain rises with the recent mean of its error: noise averages out of that, motion does not."""
    for joint in range(len(xyz)):
        drift = jump = 0.0
        for axis in range(3):
            if np.isnan(xyz[joint, axis]):
                xyz[joint, axis] = measured[joint, axis]
            error = measured[joint, axis] - xyz[joint, axis]
            trend[joint, axis] += TREND_GAIN * (error - trend[joint, axis])
            drift, jump = drift + trend[joint, axis] ** 2, jump + error**2
        motion = (drift / (0.5 * NOISE_M) ** 2 + jump / (2 * NOISE_M) ** 2) ** 2
        gain = 1 - (1 - SLOWEST_GAIN) ** (30 * dt) / (1 + motion)
        for axis in range(3):
            xyz[joint, axis] += gain * (measured[joint, axis] - xyz[joint, axis])


@kernel
def _measure(pose: Array, arms: Hypotheses, support: Support, spreads: Array) -> Array:
    """Fill each joint's covariance in this frame, and say which joints are seen."""
    seen = np.empty(len(JOINTS), np.bool_)
    for joint in range(len(JOINTS)):
        side, kind = divmod(joint - skeleton.L_SHOULDER, ARM_JOINTS)
        node = HEAD if joint == skeleton.HEAD else TRUNK
        variance = (HEAD_SIGMA_M if joint == skeleton.HEAD else SHOULDER_SIGMA_M) ** 2
        for i in range(9):
            spreads[joint, i // 3, i % 3] = 0.0
        if side >= 0 and kind > 0:
            node = (L_ELBOW if kind == 1 else L_HAND) + side
            faint = FAINT_SIGMA_M * ramp(support.own[L_HAND + side] + support.own[L_ELBOW + side], FAINT_DM2, 0.0)
            variance = (ELBOW_SIGMA_M if kind == 1 else HAND_SIGMA_M) ** 2 + faint**2
            _add_rivals(
                pose[node], arms.elbows[side] if kind == 1 else arms.hands[side], arms.costs[side], spreads[joint]
            )
        for axis in range(3):
            spreads[joint, axis, axis] += variance / 3
        seen[joint] = support.sights[node, SEEN] > 0.2 and (node < L_HAND or support.own[node] > UNSEEN_DM2)
    return seen


@kernel
def _add_rivals(best: Array, rivals: Array, costs: Array, spread: Array) -> None:
    """The second moment of the hypotheses about the chosen one. Those on one mode share its weight."""
    weights = np.empty(len(costs))
    for index in range(len(costs)):
        twins = 0.0
        for other in range(len(costs)):
            apart = 0.0
            for axis in range(3):
                apart += (rivals[index, axis] - rivals[other, axis]) ** 2
            twins += apart < 0.05**2 and costs[other] < costs[index] + RIVAL_COST
        weights[index] = np.exp(-costs[index] / RIVAL_COST) / twins
    total = weights.sum()
    for index in range(len(costs)):
        for i in range(3):
            for j in range(3):
                spread[i, j] += weights[index] / total * (rivals[index, i] - best[i]) * (rivals[index, j] - best[j])
