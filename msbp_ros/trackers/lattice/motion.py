"""Where the targets are and how they move: each is weighed against what its neighbours did."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.lattice.appearance import inverses
from msbp_ros.trackers.lattice.formations import Formations, affine_fits, as_neighbours_have_it

# How long a target keeps its own place against the formation's first shape, when nothing shows where it is.
SHAPE_MEMORY_S = 1.0
# How long a formation keeps its speed. Hands and gels stop abruptly, and overshooting is worse than lagging.
SPEED_MEMORY_S = 0.3
# The share of a frame in the running measure of how far targets stray from their neighbours.
STRAY_RATE = 0.2
# In spacings: that measure at the start, and its least value.
FIRST_STRAY, LEAST_STRAY = 0.05, 0.01
# An unseen formation may be anywhere within this many spacings a second of its course.
BLIND_DRIFT = 3.0
# Templates are never squeezed or stretched by more than this.
MOST_WARP = 4.0
# A neighbour that has just come back into view moved partly by its own correction.
RETURNED_WEIGHT = 0.05


class Motion:
    """The positions (n, 2), covariances and velocities of all targets."""

    def __init__(self, formations: Formations) -> None:
        count = len(formations.origins)
        self._formations = formations
        self.positions, self.covariances = formations.origins.copy(), np.zeros((count, 2, 2))
        self.seen = np.ones(count, bool)
        self._velocities = np.zeros((count, 2))
        self._strays = np.full(len(formations.sizes), (FIRST_STRAY * formations.spacing) ** 2)

    def predicted(self, dt: float) -> Array:
        positions: Array = self.positions + self._velocities * SPEED_MEMORY_S * -np.expm1(-dt / SPEED_MEMORY_S)
        return positions

    def warps(self, before: Array) -> Array:
        """How each target's formation has turned and stretched (n, 2, 2); as `before` where that is implausible."""
        formations = self._formations
        _, gradients = affine_fits(formations, self.positions - formations.origins, np.ones(len(self.seen)))
        warps = np.eye(2) + gradients
        areas, sizes = np.linalg.det(warps), (warps**2).sum(axis=(1, 2))
        plausible = (areas > MOST_WARP**-2) & (sizes < MOST_WARP * areas) & (areas < MOST_WARP**2)
        return np.where(plausible[formations.ids, None, None], warps[formations.ids], before)

    def place(self, positions: Array, covariances: Array, seen: Array, dt: float) -> None:
        """Take `positions` as they are."""
        formations, steady = self._formations, (seen & self.seen).astype(float)
        moved = (positions - self.positions) / dt
        shared = as_neighbours_have_it(formations, moved, steady)
        witnesses = formations.sums(steady)[formations.ids, None]
        coasting = self._velocities * np.exp(-dt / SPEED_MEMORY_S)
        self._velocities = np.where(witnesses > 0, shared, coasting)
        self.positions, self.covariances, self.seen = positions, covariances, seen

    def correct(self, predicted: Array, measured: Array, noises: Array, seen: Array, dt: float) -> None:
        """Weigh each `measured` position, with covariance `noises`, against where the others put the target."""
        formations, ids = self._formations, self._formations.ids
        noise = np.trace(noises, axis1=1, axis2=2) / 2
        trust = seen * np.where(self.seen, 1, RETURNED_WEIGHT) / (self._strays[ids] + noise)
        trust *= (formations.sums(seen) / np.maximum(formations.sums(trust), 1e-12))[ids]
        others = formations.sums(seen)[ids] - seen > 0

        kept = np.exp(-dt / SHAPE_MEMORY_S)
        relaxed = (1 - kept) * (self.positions - formations.origins)
        moves = as_neighbours_have_it(formations, measured - self.positions + relaxed, trust) - relaxed
        expected = np.where(others[:, None], self.positions + moves, predicted)

        surprise = ((measured - expected) ** 2).sum(axis=1) / 2
        self._learn_strays(surprise, trust * others)
        blind = (BLIND_DRIFT * formations.spacing) ** 2 * dt
        growth = np.where(others, self._strays[ids], blind * dt)
        priors = kept**2 * self.covariances + growth[:, None, None] * np.eye(2)
        sudden = np.maximum(surprise - 4 * (growth + noise), 0) * seen
        priors += sudden[:, None, None] * np.eye(2)
        gains = priors @ inverses(priors + noises) * seen[:, None, None]
        positions = expected + (gains @ (measured - expected)[:, :, None])[:, :, 0]
        self.place(positions, priors - gains @ priors, seen, dt)

    def _learn_strays(self, surprise: Array, weights: Array) -> None:
        formations = self._formations
        totals = formations.sums(weights)
        now = formations.sums(weights * surprise) / np.maximum(totals, 1e-12)
        self._strays += STRAY_RATE * (totals > 0) * (now - self._strays)
        self._strays = np.maximum(self._strays, (LEAST_STRAY * formations.spacing) ** 2)
