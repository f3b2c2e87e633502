"""Sequential mean field Monte Carlo (Wu 2003, section 6): particles that are carried from frame to frame."""

from collections.abc import Iterator

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.inference.graph import Graph
from msbp_ros.inference.mfmc import Particles, mean_field
from msbp_ros.inference.samples import log_mixtures
from msbp_ros.trackers.articulated.anatomy.limbs import along
from msbp_ros.trackers.articulated.cues.likelihood import whole_poses

# In steps of the local grid: the noise of the dynamics, and the width of the importance density.
DYNAMICS_SIGMA = 2.0
IMPORTANCE_SIGMA = 1.2


class ParticleFilters:
    """A particle filter for each limb. They meet only in the mean field."""

    def __init__(self, limbs: Array, count: int, seed: int) -> None:
        self._limbs, self._count = limbs, count
        self._random = np.random.default_rng(seed)
        self._particles: Particles | None = None

    def updates(self, graph: Graph) -> Iterator[Particles]:
        """The particles after each iteration of equation 10. `graph.start` is where the dynamics take their mean."""
        centres = graph.start[:, None] + self._resampled_offsets(graph)
        sigmas, equal = DYNAMICS_SIGMA * graph.step, np.full(centres.shape[:2], 1 / self._count, np.float32)
        by_axis, predicted = np.ascontiguousarray(centres.transpose(0, 2, 1)), Particles(centres, equal)

        def propose(particles: Particles) -> tuple[Array, Array]:
            noise = self._random.standard_normal(centres.shape)
            if particles is predicted:
                return centres + sigmas[:, None] * noise, np.zeros(equal.shape)
            states = self._joined(graph, particles.means)[:, None] + IMPORTANCE_SIGMA * graph.step[:, None] * noise
            return states, log_mixtures(states, by_axis, equal, sigmas, graph.angles) + (noise**2).sum(axis=2) / 2

        for self._particles in mean_field(graph, predicted, propose):
            yield self._particles

    def _resampled_offsets(self, graph: Graph) -> Array:
        """Step 1a, as offsets from each limb's mean."""
        if self._particles is None:
            return np.zeros((len(graph.start), self._count, graph.start.shape[1]))
        teeth = (np.arange(self._count) + self._random.random()) / self._count
        chosen = [np.searchsorted(weights.cumsum()[:-1], teeth) for weights in self._particles.weights]
        offsets = self._particles.states - self._particles.means[:, None]
        return np.take_along_axis(offsets, np.array(chosen)[:, :, None], axis=1)

    def _joined(self, graph: Graph, means: Array) -> Array:
        """Figure 4: each limb along its own mean axis, from the joint on its parent's mean."""
        parents, children = graph.pairs.T
        poses = whole_poses(self._limbs, np.ascontiguousarray(means[:, None]))[:, 0]
        joined = means.copy()
        joined[children, :2] = along(poses[parents], self._limbs["mount"][children])
        return joined
