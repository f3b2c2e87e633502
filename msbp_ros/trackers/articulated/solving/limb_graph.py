"""The graph with a node per limb and a link per joint, and the solvers that run on it."""

from importlib import import_module
from itertools import islice
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.inference.graph import Graph
from msbp_ros.inference.samples import normalised
from msbp_ros.inference.solution import Options
from msbp_ros.trackers.articulated.anatomy.body import Body
from msbp_ros.trackers.articulated.anatomy.joints import Joints
from msbp_ros.trackers.articulated.anatomy.limbs import ANGLE, LENGTH, SHORTEST_PX, WIDTH
from msbp_ros.trackers.articulated.cues.likelihood import Evidence, log_likelihoods, whole_poses
from msbp_ros.trackers.articulated.settings import DIMENSIONS, ArticulatedSettings
from msbp_ros.trackers.articulated.solving.search import Search
from msbp_ros.trackers.articulated.solving.sequential import ParticleFilters

# The local grid's spacing: in body sizes for the pivot and the far end, and as a share for width and shear.
STEP = 0.025
AFFINE_STEP = 0.03
# A search starts the solver near the top, and the last step of the climb is a parabola through the grid.
TOLERANCE_STEPS, SEARCHED_TOLERANCE_STEPS = 0.1, 0.5
# The cues are not independent, so rival poses are likelier than their beliefs say.
TEMPERATURE = 2.0
# A search finds every pose that is folded double, so there it costs this many nats. A mere chain may be a machine.
FOLD_COST = 2.0


class Estimate(NamedTuple):
    """The best poses (n, 6), and weighted others (n, k, 6) and (n, k) that show how sure they are."""

    poses: Array
    samples: Array
    weights: Array


class LimbGraph:
    """Finds the poses of one body's limbs, frame after frame."""

    def __init__(self, body: Body, solver: str, settings: ArticulatedSettings) -> None:
        self._limbs, self._solver, self._dimensions = body.limbs, solver, DIMENSIONS[settings.shape]
        steps = np.full((len(body.limbs), 6), STEP * body.size)
        steps[:, ANGLE] /= body.limbs["full"]
        steps[:, WIDTH:] = AFFINE_STEP
        steps = steps[:, : self._dimensions]
        self._graph = Graph(np.zeros_like(steps), self._unary, steps)
        if solver != "independent" and settings.stiffness > 0:
            self._graph.link(
                body.pairs,
                Joints(body.limbs, float(settings.stiffness), FOLD_COST * (settings.search and body.branches)),
            )
        self._search = Search(self._graph, body.size) if settings.search else None
        # A search can move a limb anywhere, which particles carried over from the last frame cannot follow.
        sequential = solver == "mfmc" and not settings.search
        self._filters = ParticleFilters(body.limbs, settings.particles, settings.seed) if sequential else None

    def _unary(self, _: Array, states: Array) -> Array:
        return log_likelihoods(self._evidence, states)

    def solve(self, evidence: Evidence, predicted: Array, wide: Array, settings: ArticulatedSettings) -> Estimate:
        """The limbs that are `wide` (n,) are sought in every direction."""
        self._evidence, graph = evidence, self._graph
        found = self._search.run(evidence, predicted, wide) if self._search else None
        graph.start = np.ascontiguousarray((found.best if found else predicted)[:, : self._dimensions])
        if self._filters:
            *_, particles = islice(self._filters.updates(graph), settings.iterations)
            return Estimate(self._poses(particles.means), whole_poses(self._limbs, particles.states), particles.weights)
        graph.reach = 2 * settings.radius * graph.step
        options = Options(
            iterations=settings.iterations,
            tolerance=SEARCHED_TOLERANCE_STEPS if found and self._solver == "msbp" else TOLERANCE_STEPS,
            radius=settings.radius,
            samples=settings.particles,
            seed=settings.seed,
        )
        solution = import_module(f"msbp_ros.inference.{self._solver}").solve(graph, options)
        if found:
            return Estimate(self._poses(solution.modes), found.poses, normalised(found.log_beliefs / TEMPERATURE))
        return Estimate(self._poses(solution.modes), *self._sigma_points(solution.modes, solution.covariances))

    def _poses(self, states: Array) -> Array:
        poses = whole_poses(self._limbs, np.ascontiguousarray(states[:, None]))[:, 0]
        poses[:, LENGTH] = np.maximum(poses[:, LENGTH], SHORTEST_PX)
        return poses

    def _sigma_points(self, modes: Array, covariances: Array) -> tuple[Array, Array]:
        """Two equally weighted poses along each dimension, with the variances of `covariances`."""
        sigmas = np.minimum(np.sqrt(np.abs(np.einsum("ndd->nd", covariances))), self._graph.reach)
        axes = np.sqrt(self._dimensions) * np.concatenate([np.eye(self._dimensions), -np.eye(self._dimensions)])
        samples = whole_poses(self._limbs, modes[:, None] + axes * sigmas[:, None])
        return samples, np.full(samples.shape[:2], 1 / len(axes))
