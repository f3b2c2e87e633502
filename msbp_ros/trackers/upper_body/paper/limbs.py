"""The eight limbs, their fixed sizes, and where a sample puts each (Bernier, figures 1 and 3).

The samples of a frame are one float32 array (limbs, parameters, samples). The parameters are the limb's centre
in the optical frame, its `ANGLE` in the image, its `TILT` away from the camera, and for the torso its `TURN`
about the spine. A limb points away from the neck. The head and hands use their centre only.
"""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array

LIMBS = HEAD, TORSO, L_ARM, R_ARM, L_FOREARM, R_FOREARM, L_HAND, R_HAND = range(8)
PARAMETERS = X, Y, Z, ANGLE, TILT, TURN = range(6)
ARMS, FOREARMS, HANDS = slice(L_ARM, R_ARM + 1), slice(L_FOREARM, R_FOREARM + 1), slice(L_HAND, R_HAND + 1)
DOWN = np.pi / 2

# An average adult. The links are soft, so other people fit too (section 3.3).
HEAD_RADIUS_M, NECK_TO_HEAD_M = 0.09, 0.18
TORSO_LENGTH_M, TORSO_HALF_WIDTH_M, TORSO_HALF_DEPTH_M, HALF_SHOULDERS_M = 0.44, 0.15, 0.11, 0.175
SHOULDERS_BACK_M = 0.02  # the joints lie behind the middle of the chest
ARM_LENGTH_M, FOREARM_LENGTH_M, WRIST_TO_HAND_M = 0.275, 0.25, 0.08
LENGTHS_M = np.array([0, TORSO_LENGTH_M, *[ARM_LENGTH_M] * 2, *[FOREARM_LENGTH_M] * 2, 0, 0], np.float32)


class Placed(NamedTuple):
    """Points and unit vectors, each (limbs, 3, samples). `back` points away from the camera."""

    centres: Array
    across: Array
    along: Array
    back: Array
    starts: Array
    ends: Array
    shoulders: Array  # (2, 3, samples): the torso's left and right


def place(samples: Array) -> Placed:
    """Where each sample lies. Angles are taken about its line of sight, so that `ANGLE` is the one in the image."""
    centres = np.ascontiguousarray(samples[:, :3])
    sight = centres / np.linalg.norm(centres, axis=1, keepdims=True)
    x, y, z = sight.transpose(1, 0, 2)
    right = np.stack([1 - x * x / (1 + z), -x * y / (1 + z), -x], axis=1)
    down = np.stack([-x * y / (1 + z), 1 - y * y / (1 + z), -y], axis=1)
    cos, sin = (function(samples[:, ANGLE:, None]).transpose(1, 0, 2, 3) for function in (np.cos, np.sin))
    flat, side = cos[0] * right + sin[0] * down, sin[0] * right - cos[0] * down
    along, behind = cos[1] * flat + sin[1] * sight, cos[1] * sight - sin[1] * flat
    across, back = cos[2] * side + sin[2] * behind, cos[2] * behind - sin[2] * side
    half = along * (LENGTHS_M[:, None, None] / 2)
    starts, shoulder = centres - half, np.float32(HALF_SHOULDERS_M) * across[TORSO]
    neck = starts[TORSO] + np.float32(SHOULDERS_BACK_M) * back[TORSO]
    shoulders = np.stack([neck + shoulder, neck - shoulder])
    return Placed(centres, across, along, back, starts, centres + half, shoulders)


def starting_pose(head: Array) -> Array:
    """The parameters (limbs, parameters) of an upright body that faces the camera, arms hanging (section 3.1)."""
    pose = np.zeros((len(LIMBS), len(PARAMETERS)), np.float32)
    pose[:, :3], pose[:, ANGLE] = head, DOWN
    pose[TORSO:, Y] += NECK_TO_HEAD_M
    pose[TORSO, Y] += TORSO_LENGTH_M / 2
    pose[ARMS, Y] += ARM_LENGTH_M / 2
    pose[FOREARMS, Y] += ARM_LENGTH_M + FOREARM_LENGTH_M / 2
    pose[HANDS, Y] += ARM_LENGTH_M + FOREARM_LENGTH_M + WRIST_TO_HAND_M
    pose[L_ARM::2, X] += HALF_SHOULDERS_M
    pose[R_ARM::2, X] -= HALF_SHOULDERS_M
    pose[TORSO:L_HAND, TILT] = np.arctan2(pose[TORSO:L_HAND, Y], pose[TORSO:L_HAND, Z])
    return pose
