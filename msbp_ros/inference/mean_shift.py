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
def mean_shift(offsets: Array, log_beliefs: Array) -> tuple[Array, Array]:
    """Equation 9 with a flat kernel: the mean (d,) and covariance (d, d) of `offsets` (k, d) under one belief.

    `log_beliefs` (k,) has a maximum of 0, as `tables.propagate` leaves it.
    """
    dimensions = offsets.shape[1]
    mean, covariance, total = np.zeros(dimensions), np.zeros((dimensions, dimensions)), 0.0
    for sample in range(len(offsets)):
        weight = exp_negative(log_beliefs[sample])
        if weight > 0:
            total += weight
            for row in range(dimensions):
                mean[row] += weight * offsets[sample, row]
                for column in range(dimensions):
                    covariance[row, column] += weight * offsets[sample, row] * offsets[sample, column]
    for row in range(dimensions):
        mean[row] /= total
    for row in range(dimensions):
        for column in range(dimensions):
            covariance[row, column] = covariance[row, column] / total - mean[row] * mean[column]
    return mean, covariance


@kernel
def mean_shifts(offsets: Array, log_beliefs: Array) -> tuple[Array, Array]:
    """`mean_shift` for n nodes on one grid: means (n, d) and covariances (n, d, d) from `log_beliefs` (n, k)."""
    dimensions = offsets.shape[1]
    means, covariances = np.empty((len(log_beliefs), dimensions)), np.empty((len(log_beliefs), dimensions, dimensions))
    for node in range(len(log_beliefs)):
        mean, covariance = mean_shift(offsets, log_beliefs[node])
        for row in range(dimensions):
            means[node, row] = mean[row]
            for column in range(dimensions):
                covariances[node, row, column] = covariance[row, column]
    return means, covariances
