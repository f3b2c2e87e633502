"""Nonparametric belief propagation, Park's second baseline (Park 2008, sections 1.1 and 4.1.3).

Each message is a mixture of Gaussians. A node's belief is drawn from the product of its messages by Gibbs
sampling and weighted by the likelihood. One such sample serves all of the node's outgoing messages, each
with the returning message divided out. A Gaussian window around the last belief joins the product and is
divided out again, so that the samples are spent where the belief is.
"""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.inference.graph import Graph
from msbp_ros.inference.links import TURN
from msbp_ros.inference.samples import (
    FASTEST_NARROWING,
    LEAST_DENSITY,
    components,
    estimate,
    log_mixtures,
    log_unary_within_reach,
    normalised,
)
from msbp_ros.inference.solution import Options, Solution
from msbp_ros.inference.tables import exponentiate_rows, inboxes

# Narrow components mix slowly, so the first sweep, which picks each given those before it, is importance-weighted.
GIBBS_SWEEPS = 2
# The window, in deviations of the belief: with a narrower one the weights have no finite variance.
WINDOW_DEVIATIONS = 2.0
# The components' width in multiples of Scott's rule: narrower ones are noisy, and wider ones blur the belief.
BANDWIDTH = 1.2
# Links whose tables are held at once.
BATCH_LINKS = 32


class Mixtures(NamedTuple):
    """A mixture per message. Those into one node share their means and widths."""

    means: Array  # (nodes, d, k)
    sigmas: Array  # (nodes, d)
    weights: Array  # (2 links, k) float32
    inbox_starts: Array
    inbox: Array


def solve(graph: Graph, options: Options) -> Solution:
    """Sample each belief, send each link's mixtures, and repeat."""
    random, (nodes, dimensions) = np.random.default_rng(options.seed), graph.start.shape
    shape, receivers = (nodes, options.samples, dimensions), graph.pairs[:, ::-1].ravel()
    modes, windows = graph.start, graph.reach / 2
    states = modes[:, None] + windows[:, None] * random.standard_normal(shape)
    log_weights = log_unary_within_reach(graph, states) - _log_window(states, modes, windows)
    log_received = np.zeros((len(receivers), options.samples))
    iterations, converged = 0, np.zeros(nodes, bool)
    while iterations < options.iterations and not converged.all():
        means = modes[:, None] + windows[:, None] * random.standard_normal(shape)
        sent = _send(graph, states, log_weights, log_received, means)
        mixtures = Mixtures(
            np.ascontiguousarray(means.transpose(0, 2, 1)),
            BANDWIDTH * windows * options.samples ** (-1 / (dimensions + 4)),
            normalised(sent - _log_window(means, modes, windows)[receivers]).astype(np.float32),
            *inboxes(nodes, graph.pairs),
        )
        noise, seed = random.standard_normal(shape), int(random.integers(2**31))
        states, log_corrections = _sample_products(mixtures, modes, windows, noise, seed)
        log_unary = log_unary_within_reach(graph, states)
        log_weights = log_unary + log_corrections - _log_window(states, modes, windows)
        log_received = log_mixtures(
            states[receivers], mixtures.means[receivers], mixtures.weights, mixtures.sigmas[receivers], graph.angles
        )
        log_beliefs = log_unary.astype(np.float64)
        np.add.at(log_beliefs, receivers, log_received)
        found = estimate(graph, states, normalised(log_weights), log_beliefs.argmax(axis=1), modes, options.tolerance)
        wanted = WINDOW_DEVIATIONS * np.sqrt(np.einsum("ndd->nd", found.covariances))
        converged = found.settled & (wanted >= FASTEST_NARROWING * windows).all(axis=1)
        modes, windows = found.modes, np.clip(wanted, FASTEST_NARROWING * windows, graph.reach)
        # Beyond half a turn, a window would cover some angles twice.
        windows = np.where(graph.angles, np.minimum(windows, TURN / 4), windows)
        iterations += 1
    return Solution(graph.wrapped(modes), found.covariances, converged, iterations)


def _log_window(states: Array, centres: Array, windows: Array) -> Array:
    logs: Array = -0.5 * (((states - centres[:, None]) / windows[:, None]) ** 2).sum(axis=2)
    return logs


def _send(graph: Graph, states: Array, log_weights: Array, log_received: Array, means: Array) -> Array:
    """The logarithm of each message (2 links, k) at its receiver's `means`."""
    count, states, means = states.shape[1], graph.wrapped(states), graph.wrapped(means)
    returning = log_received.reshape(-1, 2, count)[:, ::-1]
    weights = normalised(log_weights[graph.pairs] - returning).astype(np.float32)
    sent = np.empty(weights.shape)
    for rows, potential in graph.groups:
        for low in range(rows.start, rows.stop, BATCH_LINKS):
            batch = slice(low, min(low + BATCH_LINKS, rows.stop))
            first, second = graph.pairs[batch].T
            tables = np.empty((2, len(first), count, count), np.float32)
            potential.fill(low - rows.start, states[first], means[second], tables[0])
            potential.fill(low - rows.start, means[first], states[second], tables[1])
            exponentiate_rows(tables.reshape(-1, count**2))
            sent[batch, 0] = (weights[batch, 0, None, :] @ tables[0])[:, 0]
            sent[batch, 1] = (tables[1] @ weights[batch, 1, :, None])[:, :, 0]
    logs: Array = np.log(sent.reshape(-1, count) + np.finfo(np.float32).tiny)
    return logs


@kernel
def _sample_products(
    mixtures: Mixtures, centres: Array, windows: Array, noise: Array, seed: int
) -> tuple[Array, Array]:
    """Samples (n, k, d) from each node's window times its messages, by Gibbs sampling, and their log-weights."""
    np.random.seed(seed)
    nodes, count, dimensions = noise.shape
    states, log_weights, terms = np.empty(noise.shape), np.zeros((nodes, count)), np.empty(count, np.float32)
    point, spread, flat = np.empty(dimensions), np.empty(dimensions), np.zeros(dimensions, np.bool_)
    for node in range(nodes):
        inbox = mixtures.inbox[mixtures.inbox_starts[node] : mixtures.inbox_starts[node + 1]]
        means, sigmas, labels = mixtures.means[node], mixtures.sigmas[node], np.empty(len(inbox), np.int64)
        for sample in range(count):
            for entry in range(len(inbox)):
                labels[entry] = -1
            for turn in range(GIBBS_SWEEPS * len(inbox)):
                entry = turn % len(inbox)
                labels[entry] = -1
                _multiply(centres[node], windows[node], means, sigmas, labels, point, spread)
                for axis in range(dimensions):
                    spread[axis] = np.sqrt(spread[axis] ** 2 + sigmas[axis] ** 2)
                components(point, means, mixtures.weights[inbox[entry]], spread, flat, terms)
                labels[entry], total = _pick(terms)
                if turn < len(inbox):
                    log_weights[node, sample] += np.log(total + LEAST_DENSITY)
            _multiply(centres[node], windows[node], means, sigmas, labels, point, spread)
            for axis in range(dimensions):
                states[node, sample, axis] = point[axis] + spread[axis] * noise[node, sample, axis]
    return states, log_weights


@kernel
def _multiply(
    centre: Array, window: Array, means: Array, sigmas: Array, labels: Array, point: Array, spread: Array
) -> None:
    """Write the mean and deviation of the window times the components that are chosen so far."""
    for axis in range(len(point)):
        precision, pull = 1 / window[axis] ** 2, 0.0
        for label in labels:
            if label >= 0:
                precision += 1 / sigmas[axis] ** 2
                pull += (means[axis, label] - centre[axis]) / sigmas[axis] ** 2
        point[axis], spread[axis] = centre[axis] + pull / precision, 1 / np.sqrt(precision)


@kernel
def _pick(weights: Array) -> tuple[int, np.float32]:
    """An index drawn in proportion to `weights`, and their sum."""
    total = np.float32(0)
    for index in range(len(weights)):
        total += weights[index]
    if total == 0:
        return np.random.randint(0, len(weights)), total
    left = np.random.random() * total
    for index in range(len(weights) - 1):
        left -= weights[index]
        if left < 0:
            return index, total
    return len(weights) - 1, total
