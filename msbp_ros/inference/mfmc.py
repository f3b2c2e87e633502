"""Mean field Monte Carlo (Wu 2003, sections 4 and 5): a particle filter per node, each steered by its neighbours.

Mean field fits one independent distribution to each node. On a Gaussian graph its means are exact, and its
variances are those of each node with its neighbours held still, so they are too small.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.inference.graph import Graph
from msbp_ros.inference.samples import FASTEST_NARROWING, estimate, normalised
from msbp_ros.inference.solution import Options, Solution
from msbp_ros.inference.tables import IMPOSSIBLE, inboxes

# An importance density must be wider than the belief, or the weights in its tails have no bound.
WIDENING = 1.3
# Stiff links move the field a little at a time, so rest is judged over this many iterations.
PATIENCE = 8
# Particles lighter than this send no message.
NEGLIGIBLE_WEIGHT = 1e-5


class Particles(NamedTuple):
    """States (n, k, d) and their weights (n, k), which sum to 1 at each node."""

    states: Array
    weights: Array

    @property
    def means(self) -> Array:
        """The mean (n, d) of each node. Angles are kept unwrapped, so they average like any number."""
        found: Array = np.einsum("nk,nkd->nd", self.weights, self.states)
        return found

    @property
    def covariances(self) -> Array:
        offsets = self.states - self.means[:, None]
        found: Array = (self.weights[:, :, None] * offsets).transpose(0, 2, 1) @ offsets
        return found


# From the present particles to new states (n, k, d), and the logarithm (n, k) of their prior over their density.
Proposal = Callable[[Particles], tuple[Array, Array]]


def solve(graph: Graph, options: Options) -> Solution:
    """Iterate the mean field equations, drawing each time around the beliefs of the time before."""
    start = Particles(graph.start[:, None], np.ones((len(graph.start), 1)))
    updates = mean_field(graph, start, _GaussianProposal(graph, options))
    earlier = deque([graph.start], PATIENCE)
    for iteration in range(1, options.iterations + 1):
        states, weights = next(updates)
        found = estimate(graph, states, weights, weights.argmax(axis=1), earlier[0], options.tolerance)
        earlier.append(found.modes)
        if found.settled.all() and iteration >= PATIENCE:
            break
    return Solution(graph.wrapped(found.modes), found.covariances, found.settled, iteration)


def mean_field(graph: Graph, particles: Particles, propose: Proposal) -> Iterator[Particles]:
    """The particles after each update by equation 9, without end.

    Nodes are updated in turn, each from its neighbours' newest particles: updating all at once can oscillate.
    """
    starts, inbox = inboxes(len(graph.start), graph.pairs)
    while True:
        states, log_priors = propose(particles)
        log_weights = log_priors + graph.log_unary(states)
        newest = list(zip(*particles, strict=True))
        for node in range(len(states)):
            for message in inbox[starts[node] : starts[node + 1]]:
                senders, weights = newest[graph.pairs.flat[message]]
                log_weights[node] += _message(graph, message, senders, weights, states[node])
            newest[node] = (states[node], normalised(log_weights[node]))
        particles = Particles(states, np.array([weights for _, weights in newest]))
        yield particles


def _message(graph: Graph, message: int, senders: Array, weights: Array, receivers: Array) -> Array:
    """Step 2: the expected logarithm of the link, at each of the receiver's states."""
    heavy = weights > NEGLIGIBLE_WEIGHT
    link, backwards = divmod(int(message), 2)
    if backwards:
        logs = graph.log_link(link, receivers, senders[heavy]).T
    else:
        logs = graph.log_link(link, senders[heavy], receivers)
    expected = np.fmax(weights[heavy].astype(np.float32) @ logs, np.float32(IMPOSSIBLE))
    # Without its constant, a message that rules out every state leaves the other terms their say.
    return np.asarray(expected - expected.max())


class _GaussianProposal:
    """The importance density of section 5 for any graph: a Gaussian around each belief, under a flat prior."""

    def __init__(self, graph: Graph, options: Options) -> None:
        self._graph, self._count = graph, options.samples
        self._random = np.random.default_rng(options.seed)
        self._sigmas = graph.reach / 2 / FASTEST_NARROWING

    def __call__(self, particles: Particles) -> tuple[Array, Array]:
        spreads = WIDENING * np.sqrt(np.einsum("ndd->nd", particles.covariances))
        self._sigmas = np.clip(spreads, FASTEST_NARROWING * self._sigmas, self._graph.reach)
        noise = self._random.standard_normal((len(spreads), self._count, spreads.shape[1]))
        return particles.means[:, None] + self._sigmas[:, None] * noise, (noise**2).sum(axis=2) / 2
