"""How far each joint may be from the truth. All terms are in body sizes.

A limb that has gone wrong soon sits still on something of its colour, and no single frame shows the fault. So beside
the doubt of the moment there is strain: a longer memory of the signs that a limb had to be forced into place.
"""

import math
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel

# The doubt of the moment: for a perfect match, for no likeness to the first look, per unit of surprise, and per second
# unseen. A joint less sure than the last figure is not called tracked.
LEAST_SIGMA, UNLIKE_SIGMA, SURPRISE_SIGMA, UNSEEN_SIGMA = 0.03, 0.2, 1.5, 0.3
MOST_TRACKED_SIGMA = 0.3
DOUBT_MEMORY_S = 0.1
# The signs of strain: the limb was not where the flow put it; nor were the others, as in a turn; a rival pose is nearly
# as good; it has lost its first look; its colours are gone or another limb's. Each has a sigma per unit and a memory.
STRAIN_SIGMAS = (1.75, 1.75, 0.9, 0.175, 0.175)
STRAIN_MEMORIES_S = (0.6, 0.6, 0.3, 0.2, 0.4)
FURTHEST_RIVAL = 0.4


class Signs(NamedTuple):
    """What one frame says against each limb (n,), and its weighted (n, k) rivals' places for each joint (j, k, 2)."""

    misses: Array  # (n, 2, 2) of its ends from their prediction
    likeness: Array
    alone: Array
    weights: Array
    offsets: Array


class Doubt:
    """For joints on the limbs `carriers`, of a body that is `size` pixels."""

    def __init__(self, carriers: Array, size: float) -> None:
        self._carriers, self._size = carriers, size
        self._moments, self.strains = np.zeros((len(carriers), 2, 2)), np.zeros((len(carriers), len(STRAIN_SIGMAS)))

    def covariances(self, signs: Signs, unseen_s: Array, dt: float) -> Array:
        """Take in one more frame. The covariances (j, 2, 2) are in pixels."""
        return _covariances(signs, self._carriers, self._size, unseen_s, dt, self._moments, self.strains)


@kernel
def _covariances(
    signs: Signs, carriers: Array, size: float, unseen_s: Array, dt: float, moments: Array, strains: Array
) -> Array:
    misses, likeness, alone, weights, offsets = signs
    surprises, overall = np.zeros(len(misses)), 0.0
    for limb in range(len(misses)):
        for end in range(2):
            surprises[limb] = max(surprises[limb], math.hypot(misses[limb, end, 0], misses[limb, end, 1]) / size)
        overall += min(surprises[limb], MOST_TRACKED_SIGMA) / len(misses)
    covariances, rate = np.empty_like(moments), 1 - math.exp(-dt / DOUBT_MEMORY_S)
    for joint in range(len(carriers)):
        limb, xx, xy, yy = carriers[joint], 0.0, 0.0, 0.0
        for rival in range(offsets.shape[1]):
            weight, x, y = weights[limb, rival], offsets[joint, rival, 0] / size, offsets[joint, rival, 1] / size
            xx, xy, yy = xx + weight * x * x, xy + weight * x * y, yy + weight * y * y
        unlike = (1 - max(likeness[limb], 0.0)) ** 2
        even = min(SURPRISE_SIGMA * surprises[limb], MOST_TRACKED_SIGMA) ** 2 + (UNLIKE_SIGMA * unlike) ** 2
        moments[joint, 0, 0] += rate * ((xx + even) / 2 - moments[joint, 0, 0])
        moments[joint, 1, 1] += rate * ((yy + even) / 2 - moments[joint, 1, 1])
        moments[joint, 0, 1] += rate * (xy / 2 - moments[joint, 0, 1])

        surprise, spread = min(surprises[limb], MOST_TRACKED_SIGMA), min(math.sqrt(xx + yy), FURTHEST_RIVAL)
        now, strain = (surprise, overall, spread, unlike, 1 - alone[limb]), 0.0
        for sign in range(len(now)):
            strains[joint, sign] += (1 - math.exp(-dt / STRAIN_MEMORIES_S[sign])) * (now[sign] - strains[joint, sign])
            strain += STRAIN_SIGMAS[sign] * strains[joint, sign]
        beyond = max(strain**2 - moments[joint, 0, 0] - moments[joint, 1, 1], LEAST_SIGMA**2)
        beyond += (UNSEEN_SIGMA * unseen_s[joint]) ** 2
        for axis in range(2):
            covariances[joint, axis, axis] = (moments[joint, axis, axis] + beyond / 2) * size**2
            covariances[joint, axis, 1 - axis] = moments[joint, 0, 1] * size**2
    return covariances
