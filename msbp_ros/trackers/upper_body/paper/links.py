"""The links between limbs, as a table over each pair of samples (Bernier, section 3.4)."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.fastmath import exp_negative
from msbp_ros.core.jit import kernel
from msbp_ros.inference.tables import Tables, make_tables, table
from msbp_ros.trackers.upper_body.paper import limbs
from msbp_ros.trackers.upper_body.paper.limbs import HEAD, L_ARM, L_FOREARM, L_HAND, LIMBS, R_HAND, TORSO, Placed

F = np.float32
NECK, SHOULDER, ELBOW, WRIST, APART = 0, 1, 3, 5, 7  # where each kind begins in `LINKS`, the left one first
LINKS = (
    (TORSO, HEAD),
    *((TORSO, L_ARM + side) for side in (0, 1)),
    *((L_ARM + side, L_FOREARM + side) for side in (0, 1)),
    *((L_FOREARM + side, L_HAND + side) for side in (0, 1)),
    *((HEAD, L_HAND), (HEAD, R_HAND), (L_HAND, R_HAND)),
)
NECK_SIGMA_M, SHOULDER_SIGMA_M, ELBOW_SIGMA_M, WRIST_SIGMA_M = 0.02, 0.03, 0.035, 0.03
NECK_BEND_RAD, WRIST_BEND_RAD = np.radians(35), np.radians(75)
ELBOW_CLEARANCE_M = (0.19, 0.17)  # the torso's half width and half depth, each with an arm's radius
# Centres nearer than this intersect. The head is taken about the chin, so that no hand settles on the neck.
CHIN_TO_HAND_M, HAND_TO_HAND_M = 0.18, 0.08
CHIN_M = np.array([0, 0.06, 0], F)  # from the head's centre


def limb_graph(samples: int) -> Tables:
    """The graph of figure 1, with room for its tables."""
    return make_tables([samples] * len(LIMBS), LINKS)


def fill_tables(tables: Tables, placed: Placed) -> None:
    """Evaluate every link once for each pair of samples."""
    centres, starts, ends, along = placed.centres, placed.starts, placed.ends, placed.along
    neck = (limbs.NECK_TO_HEAD_M, NECK_SIGMA_M, NECK_BEND_RAD)
    _spaced(starts[TORSO], -along[TORSO], centres[HEAD], *neck, table(tables, NECK))
    for side in (0, 1):
        arm, forearm, hand = L_ARM + side, L_FOREARM + side, L_HAND + side
        _joined(placed.shoulders[side], starts[arm], SHOULDER_SIGMA_M, table(tables, SHOULDER + side))
        _outside_torso(centres[TORSO], placed.across[TORSO], along[TORSO], ends[arm], table(tables, SHOULDER + side))
        _joined(ends[arm], starts[forearm], ELBOW_SIGMA_M, table(tables, ELBOW + side))
        wrist = (limbs.WRIST_TO_HAND_M, WRIST_SIGMA_M, WRIST_BEND_RAD)
        _spaced(ends[forearm], along[forearm], centres[hand], *wrist, table(tables, WRIST + side))
        _apart(centres[HEAD] + CHIN_M[:, None], centres[hand], CHIN_TO_HAND_M, table(tables, APART + side))
    _apart(centres[L_HAND], centres[R_HAND], HAND_TO_HAND_M, table(tables, APART + 2))


@kernel
def _joined(first: Array, second: Array, sigma_m: float, values: Array) -> None:
    """A Gaussian of the distance between two link points, each (3, samples)."""
    sharpness = F(-0.5 / sigma_m**2)
    for i in range(values.shape[0]):
        x, y, z = first[0, i], first[1, i], first[2, i]
        for j in range(values.shape[1]):
            dx, dy, dz = second[0, j] - x, second[1, j] - y, second[2, j] - z
            values[i, j] = exp_negative(sharpness * (dx * dx + dy * dy + dz * dz))


@kernel
def _spaced(first: Array, axes: Array, second: Array, gap_m: float, sigma_m: float, bend: float, values: Array) -> None:
    """A Gaussian about a reference distance, and zero beyond an angle from the first limb's axis."""
    gap, sharpness, cosine = F(gap_m), F(-0.5 / sigma_m**2), F(np.cos(bend))
    for i in range(values.shape[0]):
        x, y, z, ax, ay, az = first[0, i], first[1, i], first[2, i], axes[0, i], axes[1, i], axes[2, i]
        for j in range(values.shape[1]):
            dx, dy, dz = second[0, j] - x, second[1, j] - y, second[2, j] - z
            distance = np.sqrt(dx * dx + dy * dy + dz * dz)
            value = exp_negative(sharpness * (distance - gap) ** 2)
            values[i, j] = value if ax * dx + ay * dy + az * dz >= cosine * distance else F(0)


@kernel
def _outside_torso(centres: Array, across: Array, along: Array, elbows: Array, values: Array) -> None:
    """Zero the pairs whose elbow is inside the torso, or the hips below it."""
    wide, deep = F(1 / ELBOW_CLEARANCE_M[0] ** 2), F(1 / ELBOW_CLEARANCE_M[1] ** 2)
    for i in range(values.shape[0]):
        x, y, z = centres[0, i], centres[1, i], centres[2, i]
        ax, ay, az, bx, by, bz = across[0, i], across[1, i], across[2, i], along[0, i], along[1, i], along[2, i]
        for j in range(values.shape[1]):
            dx, dy, dz = elbows[0, j] - x, elbows[1, j] - y, elbows[2, j] - z
            a, b = ax * dx + ay * dy + az * dz, bx * dx + by * dy + bz * dz
            section = wide * a * a + deep * (dx * dx + dy * dy + dz * dz - a * a - b * b)
            values[i, j] *= F((section > F(1)) | (b < F(-limbs.TORSO_LENGTH_M / 2)))


@kernel
def _apart(first: Array, second: Array, least_m: float, values: Array) -> None:
    """Zero where two limbs intersect, and one elsewhere."""
    least = F(least_m**2)
    for i in range(values.shape[0]):
        x, y, z = first[0, i], first[1, i], first[2, i]
        for j in range(values.shape[1]):
            dx, dy, dz = second[0, j] - x, second[1, j] - y, second[2, j] - z
            values[i, j] = F(dx * dx + dy * dy + dz * dz > least)
