"""Regular grids of samples, and the mode and covariance of a belief on one."""

from functools import lru_cache
from math import prod
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.core.jit import inline_kernel, kernel
from msbp_ros.inference.mean_shift import MAX_GRID_SAMPLES, local_grid, mean_shifts

# A grid's moments are those of the belief if its deviation is at least half a step, and three fit in the radius.
NARROWEST_STEPS = 0.5
DEVIATIONS_IN_RADIUS = 3.0
# The variance of a value that is known only to the nearest step.
ROUNDING_VARIANCE = 1 / 12
# A belief that falls by this much in one step has met a wall or the messages' floor, and is no parabola.
STEEPEST_FALL = 50.0
# Log-beliefs this near the highest differ from it only by rounding.
PLATEAU_FALL = 1e-4


class Grid(NamedTuple):
    """Samples in whole steps from a centre."""

    offsets: Array  # (k, d)
    radii: Array  # (d,) the largest offset along each axis
    beside: Array  # (d, 2, k + 1) the sample before and after each along an axis; k where there is none


@lru_cache(maxsize=32)
def ball(dimensions: int, radius: int) -> Grid:
    return _grid(local_grid(dimensions, radius))


@lru_cache(maxsize=8)
def box(radii: tuple[int, ...]) -> Grid:
    if (count := prod(2 * radius + 1 for radius in radii)) > MAX_GRID_SAMPLES:
        raise InputError(f"a dense grid of {count} states is too large: use a larger step or a smaller reach")
    return _grid(box_offsets(np.array(radii)))


def box_offsets(radii: Array) -> Array:
    """Every offset (k, d) within `radii`, with the last axis changing fastest."""
    return np.ascontiguousarray(np.indices(tuple(2 * radii + 1), np.float64).reshape(len(radii), -1).T - radii)


@kernel
def states_around(centres: Array, offsets: Array, steps: Array) -> Array:
    """The states (n, k, d) of a grid at each centre. NumPy is slow over so short a last axis."""
    states = np.empty((len(centres), len(offsets), centres.shape[1]))
    for node in range(len(centres)):
        for axis in range(centres.shape[1]):
            for sample in range(len(offsets)):
                states[node, sample, axis] = centres[node, axis] + offsets[sample, axis] * steps[node, axis]
    return states


def summarise(grid: Grid, log_beliefs: Array, steps: Array) -> tuple[Array, Array]:
    """Each belief's mode (n, d), from the centre of its grid, and its covariance (n, d, d), both scaled by `steps`.

    A parabola through the highest samples gives the mode between them. It also gives the covariance where
    the belief is too narrow or too wide for the grid's moments.
    """
    modes, covariances = mean_shifts(grid.offsets, log_beliefs)
    _fit_peaks(grid, log_beliefs, log_beliefs.argmax(axis=1), modes, covariances)
    return modes * steps, covariances * steps[:, :, None] * steps[:, None, :]


def _grid(offsets: Array) -> Grid:
    count, dimensions = offsets.shape
    beside = np.full((dimensions, 2, count + 1), count)
    for axis in range(dimensions):
        order = np.lexsort(np.roll(offsets, -axis, axis=1).T)
        adjacent = (np.diff(offsets[order], axis=0) == np.eye(dimensions)[axis]).all(axis=1)
        before, after = order[:-1][adjacent], order[1:][adjacent]
        beside[axis, 0, after], beside[axis, 1, before] = before, after
    return Grid(offsets, offsets.max(axis=0).astype(np.int64), beside)


@kernel
def _fit_peaks(grid: Grid, log_beliefs: Array, peaks: Array, modes: Array, covariances: Array) -> None:
    dimensions = len(grid.radii)
    slope, spread, beside = np.empty(dimensions), np.empty((dimensions, dimensions)), grid.beside
    for node in range(len(peaks)):
        resolved = True
        for row in range(dimensions):
            before, after = beside[row, 0, peaks[node]], beside[row, 1, peaks[node]]
            slope[row] = (_at(log_beliefs, node, after) - _at(log_beliefs, node, before)) / 2
            for column in range(dimensions):
                rising = _at(log_beliefs, node, beside[column, 1, after]) - _at(
                    log_beliefs, node, beside[column, 0, after]
                )
                falling = _at(log_beliefs, node, beside[column, 1, before]) - _at(
                    log_beliefs, node, beside[column, 0, before]
                )
                spread[row, column] = (falling - rising) / 4
            spread[row, row] = -_at(log_beliefs, node, after) - _at(log_beliefs, node, before)
            deviation = np.sqrt(max(covariances[node, row, row], 0.0))
            resolved &= NARROWEST_STEPS <= deviation <= grid.radii[row] / DEVIATIONS_IN_RADIUS
        peaked = _invert(spread)
        for row in range(dimensions):
            if peaked:
                shift = 0.0
                for column in range(dimensions):
                    shift += spread[row, column] * slope[column]
                    if not resolved:
                        covariances[node, row, column] = spread[row, column]
                modes[node, row] = grid.offsets[peaks[node], row] + min(max(shift, -1.0), 1.0)
            else:
                modes[node, row] = _middle_of_top(grid.offsets, log_beliefs, node, row)
                covariances[node, row, row] += 0.0 if resolved else ROUNDING_VARIANCE


@inline_kernel
def _middle_of_top(offsets: Array, log_beliefs: Array, node: int, axis: int) -> float:
    """The highest sample's offset along `axis`, or the middle of a plateau."""
    total = count = 0.0
    for sample in range(len(offsets)):
        if log_beliefs[node, sample] > -PLATEAU_FALL:
            total, count = total + offsets[sample, axis], count + 1
    return total / count


@inline_kernel
def _at(log_beliefs: Array, node: int, sample: int) -> float:
    usable = sample < log_beliefs.shape[1] and log_beliefs[node, sample] > -STEEPEST_FALL
    return np.float64(log_beliefs[node, sample]) if usable else np.nan


@kernel
def _invert(matrix: Array) -> bool:
    """Invert in place by Gauss-Jordan elimination, and say whether the matrix was positive definite."""
    for pivot in range(len(matrix)):
        value = matrix[pivot, pivot]
        if not value > 0:
            return False
        matrix[pivot, pivot] = 1
        for column in range(len(matrix)):
            matrix[pivot, column] /= value
        for row in range(len(matrix)):
            if row != pivot:
                factor, matrix[row, pivot] = matrix[row, pivot], 0
                for column in range(len(matrix)):
                    matrix[row, column] -= factor * matrix[pivot, column]
    return True
