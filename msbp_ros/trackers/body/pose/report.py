"""From the limb graph's nodes to the joints that are reported, each with a covariance and a state."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.body.anatomy import HEAD, L_SHOULDER, MIRRORED, NODE_COUNT, NODES, R_SHOULDER
from msbp_ros.trackers.body.pose.joints import BRIEF_MOMENTUM, SPEEDS_M_S, Joints
from msbp_ros.trackers.body.skeleton import BODY_JOINTS
from msbp_ros.trackers.body.vectors import row as row_of
from msbp_ros.trackers.body.vectors import unit
from msbp_ros.trackers.result import OCCLUDED, TRACKED, Posture

_MIXES = {
    "neck": {"l_shoulder": 0.5, "r_shoulder": 0.5},
    "torso": {"l_shoulder": 0.3, "r_shoulder": 0.3, "l_hip": 0.2, "r_hip": 0.2},
    "l_wrist": {"l_elbow": 0.2, "l_hand": 0.8},
    "r_wrist": {"r_elbow": 0.2, "r_hand": 0.8},
}
MIX = np.array([[_MIXES.get(joint, {joint: 1.0}).get(node, 0.0) for node in NODES] for joint in BODY_JOINTS])
_LEVELS = np.array([[node.endswith(end) / 2 for node in BODY_JOINTS] for end in ("shoulder", "hip", "knee", "ankle")])
MAIN_SHARE = 0.25  # a joint is seen when a node with more than this share of it is

# The network's spreads are fitted to renders. Real bodies differ from those by about this much on each axis.
MODEL_ERROR_M = 0.012
# With neither the head nor a shoulder in sight, the network takes an ankle for a knee and does not know that it may.
# The same holds for a look that it doubts.
HEADLESS_ERROR_M = 0.1
TRACKED_SIGMA_M = 0.11
HELD_SHARE = 0.3  # of a joint's greatest speed: the error of a prediction that a glance bears out
GROWTH_M_S, MOST_GROWTH_M = 0.4, 0.4  # of the sigma of a joint that is not seen


@kernel
def joints_of(
    joints: Joints, glanced_s: float, astray: Array, doubts: tuple[float, float], flat: bool, unsure: bool
) -> tuple[Array, Array, Array, Array]:
    """Places, covariances, states and confidences.

    `doubts` are the chances that left and right are swapped, and that head and feet are.
    After a glance, joints that move go on for `glanced_s`. `unsure` says that the last look hardly passed for a person.
    From a `flat` picture no joint is known well along its ray, so states and confidences go by the error across it.
    """
    count, shown, middle = len(MIX), joints.shown.copy(), np.zeros(3)
    for node in range(NODE_COUNT):
        ahead_s = glanced_s * (1 - 1 / (1 + joints.stirs[node] ** 4))
        for axis in range(3):
            shown[node, axis] += ahead_s * (joints.velocity[axis] + BRIEF_MOMENTUM * joints.swings[node, axis])
            middle[axis] += shown[node, axis] / NODE_COUNT
    places, covariances = np.zeros((count, 3)), np.zeros((count, 3, 3))
    states, confidences = np.empty(count, np.uint8), np.empty(count)
    headless = unsure or max(joints.sights[HEAD], max(joints.sights[L_SHOULDER], joints.sights[R_SHOULDER])) < 0.5
    for joint in range(count):
        swap, sight, unseen, drift = np.zeros(3), 0.0, np.inf, 0.0
        for node in range(NODE_COUNT):
            share = MIX[joint, node]
            if share > 0:
                drift += share * (SPEEDS_M_S[node] * glanced_s * (1.0 if astray[node] else HELD_SHARE)) ** 2 / 3
                for row in range(3):
                    places[joint, row] += share * shown[node, row]
                    swap[row] += share * (shown[MIRRORED[node], row] - shown[node, row])
                    covariances[joint, row, row] += share * (HEADLESS_ERROR_M if headless else MODEL_ERROR_M) ** 2
                    for column in range(3):
                        covariances[joint, row, column] += share * joints.covariances[node, row, column]
                if share > MAIN_SHARE:
                    sight, unseen = max(sight, joints.sights[node]), min(unseen, joints.unseen_s[node])
        growth = min(GROWTH_M_S * unseen, MOST_GROWTH_M) ** 2 / 3
        for row in range(3):
            covariances[joint, row, row] += growth
            for column in range(3):
                reversal = 4 * (middle[row] - places[joint, row]) * (middle[column] - places[joint, column])
                covariances[joint, row, column] += doubts[0] * swap[row] * swap[column] + doubts[1] * reversal
        variance = covariances[joint, 0, 0] + covariances[joint, 1, 1] + covariances[joint, 2, 2]
        if flat:
            ray = unit(row_of(places, joint))
            for row, column in np.ndindex(3, 3):
                variance -= ray[row] * covariances[joint, row, column] * ray[column]
        states[joint] = TRACKED if unseen == 0 and variance < TRACKED_SIGMA_M**2 else OCCLUDED
        confidences[joint] = sight / (1 + (variance / TRACKED_SIGMA_M**2) ** 2)
        for row in range(3):
            covariances[joint, row, row] += drift
    return places, covariances, states, confidences


def sight_of(confidence: float, variance: float) -> float:
    """The chance that a joint is in sight, from what `joints_of` gave. `variance` is the trace of its covariance."""
    return confidence * (1 + (variance / TRACKED_SIGMA_M**2) ** 2)


def posture_of(places: Array, up: Array, size: float) -> Posture:
    """By the heights of neck, hips, knees and ankles."""
    neck, hips, knees, ankles = (_LEVELS.dot(places.dot(up)) / size).tolist()
    if neck - hips < 0.24 and hips - ankles < 0.3 and hips - knees < 0.2:
        return Posture.LYING
    return Posture.SITTING if hips - knees < 0.2 else Posture.STANDING
