"""The limb graph: its nodes, its bones, and the body's own axes."""

import math

import numpy as np

from msbp_ros.core.arrays import Array

# The joints that the network proposes. Neck, torso and wrists follow from them.
NODES = (
    "head",
    *("l_shoulder", "l_elbow", "l_hand", "l_hip", "l_knee", "l_ankle"),
    *("r_shoulder", "r_elbow", "r_hand", "r_hip", "r_knee", "r_ankle"),
)
HEAD, L_SHOULDER, L_ELBOW, L_HAND, L_HIP, L_KNEE, L_ANKLE = range(7)
R_SHOULDER, R_ELBOW, R_HAND, R_HIP, R_KNEE, R_ANKLE = range(7, 13)
NODE_COUNT = len(NODES)
MIRRORED = np.array([0, *range(7, 13), *range(1, 7)])

# Each bone's ends, its length for a person of size 1, and how far that varies with build and posture.
_SIDE_BONES = (
    (HEAD, L_SHOULDER, 0.27, 0.04),
    (L_SHOULDER, L_ELBOW, 0.255, 0.025),
    (L_ELBOW, L_HAND, 0.3, 0.03),
    (L_SHOULDER, L_HIP, 0.5, 0.05),
    (L_HIP, L_KNEE, 0.4, 0.035),
    (L_KNEE, L_ANKLE, 0.42, 0.035),
)
_BONES = np.array(
    [
        *_SIDE_BONES,
        *((MIRRORED[first], MIRRORED[second], *rest) for first, second, *rest in _SIDE_BONES),
        (L_SHOULDER, R_SHOULDER, 0.34, 0.04),
        (L_HIP, R_HIP, 0.175, 0.03),
    ]
)
BONE_ENDS, BONE_LENGTHS_M, BONE_SLACKS_M = _BONES[:, :2].astype(np.int64), _BONES[:, 2].copy(), _BONES[:, 3].copy()
BONE_COUNT, SIDE_BONES = len(_BONES), len(_SIDE_BONES)  # a side has as many bones as nodes
TWINS = np.array([(node, MIRRORED[node]) for node in (L_ELBOW, L_HAND, L_KNEE, L_ANKLE)])
ARMS = np.array([[L_SHOULDER, L_ELBOW, L_HAND], [R_SHOULDER, R_ELBOW, R_HAND]])
TOP = np.array([HEAD, L_SHOULDER, R_SHOULDER])
TRUNK = np.array([L_SHOULDER, R_SHOULDER, L_HIP, R_HIP])

# The surface's parts. Bags and what is held are `other`.
PARTS = (
    "head",
    *("trunk", "l_arm", "l_forearm", "l_hand", "l_thigh", "l_shin"),
    *("other", "r_arm", "r_forearm", "r_hand", "r_thigh", "r_shin"),
)
TRUNK_PART, OTHER_PART = PARTS.index("trunk"), PARTS.index("other")
MIRRORED_PARTS = np.array([0, 1, *range(8, 13), 7, *range(2, 7)])

# A person of size 1 is this tall.
UNIT_HEIGHT_M = 1.72
SIZES = (0.52, 1.22)
# The top of a crop is the body's axis plus this much against gravity, which decides where that axis is short.
LEAN_M = 0.25
UPRIGHT_COSINE = 0.4  # with less `uprightness`, somebody lies or is on their way there


def _mix(*weighted: tuple[float, list[int]]) -> Array:
    weights = np.zeros(NODE_COUNT)
    for weight, nodes in weighted:
        weights[nodes] = weight
    return weights


_CENTRE = _mix((0.25, list(TRUNK)))
AXIS = _mix((0.5, [HEAD]), (0.25, [L_SHOULDER, R_SHOULDER]), (-0.25, [L_HIP, R_HIP, L_KNEE, R_KNEE]))
_LEFT = _mix((1, [L_SHOULDER, L_HIP]), (-1, [R_SHOULDER, R_HIP]))


def centre_of(pose: Array) -> Array:
    """The middle of the trunk."""
    return _CENTRE.dot(pose)


def axis_of(pose: Array) -> Array:
    """From the thighs to the head. It is short for somebody who is bent double."""
    return AXIS.dot(pose)


def uprightness(pose: Array, up: Array) -> float:
    """The cosine between the body's axis and `up`."""
    return float(unit(axis_of(pose)).dot(up))


def left_of(pose: Array) -> Array:
    """The unit vector from the body's right to its left."""
    return unit(_LEFT.dot(pose))


def forward_of(left: Array, up: Array) -> tuple[float, float, float]:
    """Their cross product, in floats: NumPy's own is slow on one vector."""
    (a, b, c), (x, y, z) = left.tolist(), up.tolist()
    return b * z - c * y, c * x - a * z, a * y - b * x


def unit(vector: Array) -> Array:
    return vector / max(math.hypot(*vector.tolist()), 1e-9)
