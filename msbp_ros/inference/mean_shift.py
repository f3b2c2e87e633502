"""Local grids of samples, and the mean-shift step on their beliefs (Park 2008, sections 3.1 and 3.3)."""

from functools import lru_cache

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.core.fastmath import exp_negative
from msbp_ros.core.jit import kernel

# Beyond this, one message between two grids takes seconds.
MAX_GRID_SAMPLES = 200_000


@lru_cache(maxsize=32)
def local_grid(dimensions: int, radius: int) -> Array:
    """Whole steps (k, d) from a centre, within a ball. Radius 4 in two dimensions gives Park's 69 samples."""
    line = np.arange(-radius, radius + 1.0)
    grid = np.zeros((1, 0))
    for _ in range(dimensions):
        grid = np.column_stack([np.repeat(grid, len(line), axis=0), np.tile(line, len(grid))])
        grid = grid[(grid**2).sum(axis=1) <= (radius + 0.5) ** 2]
        if len(grid) > MAX_GRID_SAMPLES:
            raise InputError(f"a grid of radius {radius} in {dimensions} dimensions is too large: lower the radius")
    return grid


@kernel
def mean_shifts(offsets: Array, log_beliefs: Array) -> tuple[Array, Array]:
    """Equation 9 with a flat kernel: the means (n, d) and covariances (n, d, d) of `offsets` (k, d) under n beliefs.

    `log_beliefs` (n, k) has a maximum of 0 in each row, as message passing leaves it.
    """
    count, dimensions = offsets.shape
    means, covariances = np.empty((len(log_beliefs), dimensions)), np.empty((len(log_beliefs), dimensions, dimensions))
    weights, axes = np.empty(count, np.float32), np.empty((dimensions, count))
    for row in range(dimensions):
        for sample in range(count):
            axes[row, sample] = offsets[sample, row]
    for node in range(len(log_beliefs)):
        total = 0.0
        for sample in range(count):
            weights[sample] = exp_negative(log_beliefs[node, sample])
            total += weights[sample]
        for row in range(dimensions):
            moment = 0.0
            for sample in range(count):
                moment += weights[sample] * axes[row, sample]
            means[node, row] = moment / total
            for column in range(row + 1):
                moment = 0.0
                for sample in range(count):
                    moment += weights[sample] * axes[row, sample] * axes[column, sample]
                covariance = moment / total - means[node, row] * means[node, column]
                covariances[node, row, column] = covariances[node, column, row] = covariance
    return means, covariances
