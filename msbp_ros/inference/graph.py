"""A pairwise Markov random field over continuous states (Park 2008, equation 2)."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.inference.potentials import Link, as_link, as_unary, positive

# Park's dense grid is 30 steps across.
DEFAULT_REACH_STEPS = 15


class LinkGroup(NamedTuple):
    """Links that share one potential. `rows` are their places in `Graph.pairs`."""

    rows: slice
    potential: Link


class Graph:
    """Nodes with a state of d numbers each, a log-likelihood for each node, and links between pairs.

    `start` (n, d) is a first guess. `unary(node, state)` is the log-likelihood, up to a constant. A NumPy
    callable gets `node` (n, 1) and `state` (n, k, d) and returns (n, k); a numba one gets one of each and
    returns a number. `step` is the spacing of grids, and `reach` is how far from the start the solvers
    that do not climb will search; each is a number, or broadcasts to (n, d). `angles` lists the dimensions
    that are in radians and wrap.
    """

    def __init__(
        self,
        start: ArrayLike,
        unary: Callable[..., Any],
        step: ArrayLike,
        reach: ArrayLike | None = None,
        angles: Sequence[int] = (),
    ) -> None:
        try:
            self.start = np.array(start, np.float64, order="C")
        except (TypeError, ValueError):
            self.start = np.zeros(0)
        if self.start.ndim == 1:
            self.start = self.start[:, None]
        if self.start.ndim != 2 or not self.start.size or not np.isfinite(self.start).all():
            raise InputError("start is not a table of finite numbers: give a row per node and a column per dimension")
        dimensions = self.start.shape[1]
        if any(angle not in range(dimensions) for angle in angles):
            raise InputError(f"angles is {list(angles)}: list dimensions from 0 to {dimensions - 1}")
        self.angles = np.array([dimension in angles for dimension in range(dimensions)])
        self.step = positive("step", step, self.start.shape)
        self.reach = DEFAULT_REACH_STEPS * self.step if reach is None else positive("reach", reach, self.start.shape)
        self.pairs = np.zeros((0, 2), np.int64)
        self.groups: list[LinkGroup] = []
        self._unary = as_unary(unary)

    def link(self, pairs: ArrayLike, potential: Link | Callable[..., Any]) -> "Graph":
        """Join `pairs` (m, 2) of nodes by a built-in link or by `potential(link, first, second)`, a logarithm.

        `link` counts the pairs of this call. A NumPy callable gets `link` (m, 1, 1), `first` (m, j, 1, d) and
        `second` (m, 1, k, d) and returns (m, j, k); a numba one gets one of each and returns a number.
        """
        added = np.atleast_2d(pairs)
        if not added.size:
            return self
        if added.shape[1:] != (2,) or added.dtype.kind not in "iu":
            raise InputError(f"the pairs are {added.dtype} of shape {added.shape}: give two node numbers per link")
        if added.min() < 0 or added.max() >= len(self.start) or (added[:, 0] == added[:, 1]).any():
            raise InputError(f"a link does not join two nodes: give different numbers from 0 to {len(self.start) - 1}")
        rows = slice(len(self.pairs), len(self.pairs) + len(added))
        self.groups.append(LinkGroup(rows, as_link(potential).fitted(len(added), self.angles)))
        self.pairs = np.concatenate([self.pairs, added.astype(np.int64)])
        return self

    def log_unary(self, states: Array) -> Array:
        """The log-likelihoods (n, k), in float32 with a maximum of 0 per node, of `states` (n, k, d)."""
        return self._unary(self.wrapped(states))

    def log_link(self, link: int, first: Array, second: Array) -> Array:
        """The log-compatibilities (j, k) of states `first` (j, d) and `second` (k, d) at the ends of `pairs[link]`."""
        rows, potential = next(group for group in self.groups if link < group.rows.stop)
        logs = np.empty((1, len(first), len(second)), np.float32)
        potential.fill(link - rows.start, self.wrapped(first[None]), self.wrapped(second[None]), logs)
        found: Array = logs[0]
        return found

    def wrapped(self, states: Array) -> Array:
        """`states` (..., d), or their differences, with the angles brought into [-pi, pi)."""
        if not self.angles.any():
            return states
        return np.where(self.angles, (states + np.pi) % (2 * np.pi) - np.pi, states)
