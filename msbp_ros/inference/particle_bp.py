"""Particle belief propagation (Bernier 2006): messages are passed between samples from a proposal.

A graph brings no proposal maps, so each iteration draws around the belief of the one before.
"""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.inference.graph import Graph
from msbp_ros.inference.passing import TablePassing
from msbp_ros.inference.samples import FASTEST_NARROWING, estimate, log_mixtures, log_unary_within_reach, normalised
from msbp_ros.inference.solution import Options, Solution
from msbp_ros.inference.tables import best_assignment, propagate


def solve(graph: Graph, options: Options) -> Solution:
    """Draw samples, pass messages between them, and draw again where the belief is."""
    random, nodes = np.random.default_rng(options.seed), np.arange(len(graph.start))
    passing = TablePassing(graph, options.samples, options)
    modes, sigmas = graph.start, graph.reach / 2
    states, weights = modes[:, None], np.ones((len(nodes), 1))
    iterations, converged = 0, np.zeros(len(nodes), bool)
    while iterations < options.iterations and not converged.all():
        states, log_proposal = _draw(graph, states, weights, sigmas, options.samples, random)
        if options.max_product:
            # With the best joint state among the samples, the next one cannot be worse.
            states[:, 0] = modes
        # A sum over samples stands for an integral once divided by their density; a maximum needs no such help.
        correction = 0.0 if options.max_product else log_proposal
        passing.place(states)
        log_unary = (log_unary_within_reach(graph, states) - correction).astype(np.float32)
        flat = propagate(passing.tables, log_unary.ravel(), options.passes, options.max_product)
        log_beliefs = flat.reshape(log_unary.shape) + correction
        best = best_assignment(passing.tables, flat) if options.max_product else log_beliefs.argmax(axis=1)
        weights = normalised(log_beliefs - log_proposal)
        found = estimate(graph, states, weights, best, modes, options.tolerance)
        modes = states[nodes, best] if options.max_product else found.modes
        converged = found.settled & (found.widths >= FASTEST_NARROWING * sigmas).all(axis=1)
        converged |= found.settled & (sigmas <= graph.step).all(axis=1)
        sigmas = np.clip(found.widths, FASTEST_NARROWING * sigmas, graph.reach)
        iterations += 1
    return Solution(graph.wrapped(modes), found.covariances, converged, iterations)


def _draw(
    graph: Graph, centres: Array, weights: Array, sigmas: Array, count: int, random: np.random.Generator
) -> tuple[Array, Array]:
    """`count` samples per node from Gaussians on the weighted `centres`, and their log-densities."""
    rows = np.arange(len(centres))[:, None]
    # Systematic resampling, for all nodes in one search: node i's cumulative weights run from i to i + 1.
    teeth = rows + (np.arange(count) + random.random(rows.shape)) / count
    chosen = np.searchsorted((rows + weights.cumsum(axis=1)).ravel(), teeth) - rows * weights.shape[1]
    means = centres[rows, chosen.clip(0, weights.shape[1] - 1)]
    states = means + sigmas[:, None] * random.standard_normal(means.shape)
    by_axis, equal = np.ascontiguousarray(means.transpose(0, 2, 1)), np.ones(chosen.shape, np.float32)
    return states, log_mixtures(states, by_axis, equal, sigmas, graph.angles)
