"""What the solvers that draw samples share: Gaussian mixtures, and the mode of a weighted sample."""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.fastmath import exp_negative
from msbp_ros.core.jit import kernel
from msbp_ros.inference.graph import Graph
from msbp_ros.inference.grids import ROUNDING_VARIANCE
from msbp_ros.inference.links import TURN

# A median deviation times this is a Gaussian's standard deviation.
MEDIAN_TO_SIGMA = 1.4826
# The mean-shift kernel, in deviations: wide enough to average one mode, and no more.
KERNEL_DEVIATIONS = 2.0
MEAN_SHIFT_STEPS = 5
# A proposal narrows by at most this in an iteration, or a few lucky samples would capture it.
FASTEST_NARROWING = 0.6
# A mode that moves by less than this many of its own standard errors has only been sampled again.
STANDARD_ERRORS = 4.0
# A belief that rests on fewer samples than this, or than a tenth of them, is not yet resolved.
FEWEST_EFFECTIVE = 10.0
LEAST_DENSITY = 1e-30
# Taken from the log-likelihood of a state out of reach: too much to outweigh, and little enough for float32.
BEYOND_REACH = 1e4


class Estimate(NamedTuple):
    """What weighted samples say of each node."""

    modes: Array  # (n, d)
    widths: Array  # (n, d) of the main mode
    covariances: Array  # (n, d, d) of the whole belief
    settled: Array  # (n,) whether the mode is where it was, as far as the samples can tell


def normalised(log_weights: Array) -> Array:
    """Weights that sum to 1 along the last axis."""
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True), dtype=np.float64)
    shares: Array = weights / weights.sum(axis=-1, keepdims=True)
    return shares


def log_unary_within_reach(graph: Graph, states: Array) -> Array:
    """`graph.log_unary`, with the states beyond the reach ruled out, or samples would wander to other modes."""
    beyond = (np.abs(graph.wrapped(states - graph.start[:, None])) > graph.reach[:, None]).any(axis=2)
    logs: Array = graph.log_unary(states) - BEYOND_REACH * beyond
    return logs


def estimate(graph: Graph, states: Array, weights: Array, best: Array, before: Array, tolerance: float) -> Estimate:
    """Climb by mean shift from the samples `best` (n,) among `states` (n, k, d), whose modes were `before`."""
    peaks = states[np.arange(len(states)), best]
    offsets, shares = graph.wrapped(states - peaks[:, None]), weights[:, :, None]
    shifts = np.zeros_like(peaks)
    widths = MEDIAN_TO_SIGMA * _weighted_medians(np.abs(offsets), shares)
    scales = 1 / (KERNEL_DEVIATIONS * widths + np.finfo(np.float32).eps * graph.step)
    for _ in range(MEAN_SHIFT_STEPS):
        squares = (((offsets - shifts[:, None]) * scales[:, None]) ** 2).sum(axis=2)
        shifts = np.einsum("nk,nkd->nd", normalised(np.log(weights + LEAST_DENSITY) - squares / 2), offsets)
    offsets -= shifts[:, None]
    effective = 1 / (weights**2).sum(axis=1)
    covariances = (shares * offsets).transpose(0, 2, 1) @ offsets
    covariances += np.eye(peaks.shape[1]) * (ROUNDING_VARIANCE * (graph.step / effective[:, None]) ** 2)[:, None]
    errors = np.sqrt(np.einsum("ndd->nd", covariances) * 2 / effective[:, None])
    still = np.abs(graph.wrapped(peaks + shifts - before)) <= tolerance * graph.step + STANDARD_ERRORS * errors
    settled = still.all(axis=1) & (effective >= min(FEWEST_EFFECTIVE, states.shape[1] / 10))
    return Estimate(peaks + shifts, widths, covariances, settled)


@kernel
def log_mixtures(points: Array, means: Array, weights: Array, sigmas: Array, angles: Array) -> Array:
    """Log-densities (n, j), up to a constant, at `points` (n, j, d) of n mixtures.

    They have `means` (n, d, k), float32 `weights` (n, k) and one set of `sigmas` (n, d) each.
    """
    logs, terms = np.empty(points.shape[:2]), np.empty(means.shape[2], np.float32)
    for mixture in range(len(points)):
        for point in range(points.shape[1]):
            components(points[mixture, point], means[mixture], weights[mixture], sigmas[mixture], angles, terms)
            total = np.float32(0)
            for index in range(len(terms)):
                total += terms[index]
            logs[mixture, point] = np.log(total + LEAST_DENSITY)
    return logs


@kernel
def components(point: Array, means: Array, weights: Array, sigmas: Array, angles: Array, terms: Array) -> None:
    """Write each component's share `terms` (k,) of one mixture's density at `point` (d,)."""
    for index in range(len(terms)):
        terms[index] = 0
    for axis in range(len(point)):
        own, scale, period = point[axis], 1 / sigmas[axis], TURN * angles[axis]
        for index in range(len(terms)):
            difference = means[axis, index] - own
            scaled = np.float32((difference - period * np.rint(difference * (1 / TURN))) * scale)
            terms[index] -= np.float32(0.5) * scaled * scaled
    for index in range(len(terms)):
        terms[index] = weights[index] * exp_negative(terms[index])


def _weighted_medians(values: Array, shares: Array) -> Array:
    order = values.argsort(axis=1)
    middle = (np.take_along_axis(shares, order, axis=1).cumsum(axis=1) < 0.5).sum(axis=1, keepdims=True)
    medians: Array = np.take_along_axis(values, np.take_along_axis(order, middle, axis=1), axis=1)[:, 0]
    return medians
