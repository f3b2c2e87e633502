"""All formations from their first frame on: Park's tracker (section 4.1), and the steps around it."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.inference import Graph, Offset, Solution, Spring, solve
from msbp_ros.trackers.lattice.appearance import Appearance, Likelihood, inverses
from msbp_ros.trackers.lattice.formations import Formations
from msbp_ros.trackers.lattice.motion import Motion
from msbp_ros.trackers.lattice.search import common_shifts
from msbp_ros.trackers.lattice.settings import LatticeSettings
from msbp_ros.trackers.result import LOST, OCCLUDED, TRACKED
from msbp_ros.vision.templates import Matches

# Park's dense grid is 30 pixels across.
REACH_CELLS = 15
# A link much narrower than a cell would lock the grids together.
NARROWEST_LINK_CELLS = 0.7
# How far from its prediction a target is expected, in spacings.
PREDICTION_SIGMA = 0.3
# The solver only has to pick the peak, when alignment follows; without it, its modes are the answer.
COARSE = {"iterations": 4, "tolerance": 0.3, "passes": 1}
EXACT = {"iterations": 20, "tolerance": 0.1, "passes": 1}
# A target is hidden if its mismatch, 1 - correlation, is this much above this multiple of its formation's.
MISMATCH_MARGIN, MISMATCH_MULTIPLE = 0.2, 5.0
# It is also hidden if its contrast has changed by more than this factor against its formation's.
CONTRAST_CHANGE = 2.0
# A mismatch is no white noise: it moves the peak as if the template had only this many independent samples.
INDEPENDENT_SAMPLES = 8.0
LEAST_MISMATCH = 0.005
# In pixels: what interpolation and a box's own error add to any position.
LEAST_SIGMA_PX = 0.08


class Lattice:
    """The state of every target."""

    def __init__(
        self, grey: Array, formations: Formations, sizes: Array, solver: str, settings: LatticeSettings
    ) -> None:
        count = len(sizes)
        self.formations, self._solver = formations, solver
        self.appearance = Appearance(grey, formations.origins, sizes, tapered=settings.adapt)
        self.motion = Motion(formations)
        self.states, self.confidences = np.full(count, TRACKED, np.uint8), np.ones(count)
        self._contrasts = self.appearance.fine.templates.contrasts + 1.0
        self._limits = np.full(count, settings.min_correlation)
        self._unseen_s = np.zeros(len(formations.sizes))

    @property
    def covariances(self) -> Array:
        covariances: Array = self.motion.covariances + LEAST_SIGMA_PX**2 * np.eye(2)
        return covariances

    def step(self, grey: Array, dt: float, settings: LatticeSettings) -> None:
        """Follow the targets into the next frame."""
        self.appearance.show(grey)
        predicted = self._predict(dt, settings) if settings.predict else self.motion.positions
        solution = self._solve(predicted, settings)
        matches = self.appearance.match(solution.modes, settings.threads)
        seen = self._visible(matches, grey.shape, settings)
        if settings.refine:
            self.motion.correct(predicted, matches.centres, _noises(matches), seen | (not settings.occlusion), dt)
        else:
            self.motion.place(solution.modes, solution.covariances, seen | (not settings.occlusion), dt)
        if settings.adapt:
            self.appearance.warps = self.motion.warps(self.appearance.warps)
        self._judge(matches, seen, dt, settings)

    def _predict(self, dt: float, settings: LatticeSettings) -> Array:
        moved = self.motion.predicted(dt)
        shifts = common_shifts(
            self.appearance, self.formations, moved, self.motion.seen, settings.min_correlation, settings.threads
        )
        predicted: Array = moved + shifts
        return predicted

    def _solve(self, predicted: Array, settings: LatticeSettings) -> Solution:
        """Equations 10 and 11 as a graph."""
        formations, cell_px = self.formations, self.appearance.cell_px
        floors = np.where(self.motion.seen, 0.0, self._limits) if settings.occlusion else np.full(len(predicted), -1.0)
        pull = settings.predict / max(PREDICTION_SIGMA * formations.spacing, cell_px) ** 2
        radius = settings.radius if self._solver in ("msbp", "independent") else REACH_CELLS
        likelihood = Likelihood(self.appearance, predicted, radius, settings.alpha, floors, pull, settings.threads)
        graph = Graph(predicted, likelihood, cell_px, REACH_CELLS * cell_px)
        first, second = formations.links.T
        sigma = max(settings.elasticity * formations.spacing, NARROWEST_LINK_CELLS * cell_px)
        if settings.adapt:
            graph.link(formations.links, Offset(predicted[second] - predicted[first], sigma))
        else:
            lengths = np.linalg.norm(formations.origins[second] - formations.origins[first], axis=1)
            graph.link(formations.links, Spring(lengths, sigma))
        effort = COARSE if settings.refine else EXACT
        return solve(
            graph, self._solver, radius=settings.radius, seed=settings.seed, threads=settings.threads, **effort
        )

    def _visible(self, matches: Matches, shape: tuple[int, ...], settings: LatticeSettings) -> Array:
        """Which targets match about as well as the rest of their formation."""
        formations, ids = self.formations, self.formations.ids
        inside = ((matches.centres > -0.5) & (matches.centres < np.array(shape[::-1]) - 0.5)).all(axis=1)
        plausible = inside & (matches.correlations > settings.min_correlation)
        weights = plausible * np.where(self.motion.seen, 1.0, 0.01)
        totals = np.maximum(formations.sums(weights), 1e-12)
        usual = (formations.sums(weights * np.sqrt(np.abs(1 - matches.correlations))) / totals) ** 2
        self._limits = np.maximum(1 - MISMATCH_MARGIN - MISMATCH_MULTIPLE * usual, settings.min_correlation)[ids]
        changes = np.log((matches.contrasts + 1) / self._contrasts)
        lighting = (formations.sums(weights * changes) / totals)[ids]
        seen: Array = inside & (matches.correlations > self._limits)
        seen &= np.abs(changes - lighting) < np.log(CONTRAST_CHANGE)
        self._contrasts *= np.exp(0.1 * np.where(seen, changes, lighting))
        return seen

    def _judge(self, matches: Matches, seen: Array, dt: float, settings: LatticeSettings) -> None:
        self._unseen_s = np.where(self.formations.sums(seen) > 0, 0.0, self._unseen_s + dt)
        lost = (self._unseen_s > settings.lost_after_s)[self.formations.ids]
        self.states = np.where(lost, LOST, np.where(seen, TRACKED, OCCLUDED)).astype(np.uint8)
        self.confidences = np.clip(matches.correlations, 0, 1) * seen


def _noises(matches: Matches) -> Array:
    """The covariance (n, 2, 2) of each aligned position."""
    mismatches = np.maximum(1 - matches.correlations, LEAST_MISMATCH)
    noises: Array = inverses(matches.curvatures) * (2 * mismatches / INDEPENDENT_SAMPLES)[:, None, None]
    return noises
