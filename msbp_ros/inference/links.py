"""The built-in links. Each depends only on the difference of its two states."""

import numpy as np
from numpy.typing import ArrayLike

from msbp_ros.core.arrays import Array
from msbp_ros.core.fastmath import exp_negative
from msbp_ros.core.jit import kernel
from msbp_ros.inference.potentials import Link, finite, positive

TURN = 2 * np.pi


class Offset(Link):
    """The second state is the first plus `offset`, give or take `sigma`. Each broadcasts to (links, d)."""

    def __init__(self, offset: ArrayLike, sigma: ArrayLike) -> None:
        self.offset, self.sigma = np.asarray(offset), np.asarray(sigma)
        self._angles = np.zeros(0, np.bool_)

    def fitted(self, count: int, angles: Array) -> "Offset":
        shape = (count, len(angles))
        offset, sigma = (v[:, None] if v.ndim == 1 == len(angles) else v for v in (self.offset, self.sigma))
        link = Offset(finite("offset", offset, shape), positive("sigma", sigma, shape))
        link._angles = angles
        return link

    def fill(self, link: int, first: Array, second: Array, logs: Array) -> None:
        rows = slice(link, link + len(logs))
        _squares(first + self.offset[rows, None], _by_dimension(second), 1 / self.sigma[rows], self._angles, logs)
        logs *= np.float32(-0.5)

    def fill_axes(self, gaps: Array, differences: Array, filters: Array) -> None:
        """Write a compatibility per link, axis and difference (t, d), for grids that lie `gaps` (m, d) apart."""
        _axis_filters(gaps - self.offset, self.sigma, self._angles, differences, filters)


class Spring(Link):
    """Park's elastic band (equation 10): the states lie `length` apart, give or take `sigma`.

    Each is a number or has one per link. The distance is over the dimensions that are not angles.
    """

    def __init__(self, length: ArrayLike, sigma: ArrayLike) -> None:
        self.length, self.sigma = np.asarray(length), np.asarray(sigma)
        self._angles = np.zeros(0, np.bool_)

    def fitted(self, count: int, angles: Array) -> "Spring":
        link = Spring(finite("length", self.length, (count,)), positive("sigma", self.sigma, (count,)))
        link._angles = angles
        return link

    def fill(self, link: int, first: Array, second: Array, logs: Array) -> None:
        rows = slice(link, link + len(logs))
        scales = np.tile(1.0 - self._angles, (len(logs), 1))
        _squares(np.ascontiguousarray(first), _by_dimension(second), scales, self._angles, logs)
        _stretch(self.length[rows], self.sigma[rows], logs.reshape(len(logs), -1))


def _by_dimension(states: Array) -> Array:
    return np.ascontiguousarray(states.transpose(0, 2, 1))


@kernel
def _squares(first: Array, second: Array, scales: Array, angles: Array, squares: Array) -> None:
    """Squared scaled distances (m, j, k) from `first` (m, j, d) to `second` (m or 1, d, k)."""
    for link in range(squares.shape[0]):
        other = min(link, len(second) - 1)
        for row in range(squares.shape[1]):
            for column in range(squares.shape[2]):
                squares[link, row, column] = 0
            for axis in range(len(angles)):
                own, scale, period = first[link, row, axis], scales[link, axis], TURN * angles[axis]
                for column in range(squares.shape[2]):
                    difference = second[other, axis, column] - own
                    scaled = np.float32((difference - period * np.rint(difference * (1 / TURN))) * scale)
                    squares[link, row, column] += scaled * scaled


@kernel
def _stretch(lengths: Array, sigmas: Array, squares: Array) -> None:
    for link in range(squares.shape[0]):
        length, stiffness = np.float32(lengths[link]), np.float32(-0.5 / sigmas[link] ** 2)
        for index in range(squares.shape[1]):
            stretch = np.sqrt(squares[link, index]) - length
            squares[link, index] = stiffness * stretch * stretch


@kernel
def _axis_filters(errors: Array, sigmas: Array, angles: Array, differences: Array, filters: Array) -> None:
    for link in range(len(errors)):
        for axis in range(len(angles)):
            period, scale, least = TURN * angles[axis], 0.5 / sigmas[link, axis] ** 2, np.inf
            start = np.uint64(axis * len(differences))
            for tap in range(len(differences)):
                error = errors[link, axis] + differences[tap, axis]
                cost = scale * (error - period * np.rint(error * (1 / TURN))) ** 2
                filters[link, start + np.uint64(tap)], least = cost, min(least, cost)
            for tap in range(len(differences)):
                filters[link, start + np.uint64(tap)] -= np.float32(least)
        for tap in range(filters.shape[1]):
            filters[link, tap] = exp_negative(-filters[link, tap])
