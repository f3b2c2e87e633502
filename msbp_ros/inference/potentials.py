"""Users' own potentials, as NumPy or numba callables, in the one form that the solvers call."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted
from numpy.typing import ArrayLike

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.core.jit import kernel
from msbp_ros.inference.tables import IMPOSSIBLE

# A NumPy link is given about this many pairs of states at a time, which bounds its temporary arrays.
PAIRS_PER_CALL = 1 << 18


class Link(ABC):
    """The log-compatibility of two nodes' states, for a group of links."""

    def fitted(self, count: int, angles: Array) -> "Link":
        """This potential, checked against `count` links whose dimensions wrap where `angles` is true."""
        return self

    @abstractmethod
    def fill(self, link: int, first: Array, second: Array, logs: Array) -> None:
        """Write `logs` (m, j, k) for m links from `link` on, between states (m, j, d) and (m, k, d)."""


class _NumpyLink(Link):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def fill(self, link: int, first: Array, second: Array, logs: Array) -> None:
        numbers = np.arange(link, link + len(logs))[:, None, None]
        batch = max(1, PAIRS_PER_CALL // logs[0].size)
        for low in range(0, len(logs), batch):
            rows = slice(low, low + batch)
            found = self._function(numbers[rows], first[rows, :, None], second[rows, None])
            logs[rows] = _shaped("link", found, logs[rows].shape)


class _NumbaLink(Link):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._loop = _link_loop(function)

    def fill(self, link: int, first: Array, second: Array, logs: Array) -> None:
        self._loop(link, np.ascontiguousarray(first), np.ascontiguousarray(second), logs)


def as_link(potential: Link | Callable[..., Any]) -> Link:
    if isinstance(potential, Link):
        return potential
    if not callable(potential):
        raise InputError("the link is not a function: give Spring(...), Offset(...) or f(link, first, second)")
    return _NumbaLink(potential) if is_jitted(potential) else _NumpyLink(potential)


def as_unary(function: Callable[..., Any]) -> Callable[[Array], Array]:
    """A function from states (n, k, d) to float32 log-likelihoods (n, k) with a maximum of 0 per node."""
    if not callable(function):
        raise InputError("unary is not a function: give f(node, state), which returns a log-likelihood")
    # Not a closure, which a copy of the graph would share with its original.
    return partial(_log_unary, _unary_loop(function) if is_jitted(function) else function)


def _log_unary(batched: Callable[..., Any], states: Array) -> Array:
    found = batched(np.arange(len(states))[:, None], np.ascontiguousarray(states))
    return _below_maximum(np.array(_shaped("unary", found, states.shape[:2]), np.float64, order="C"))


def finite(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """`values` as finite floats, broadcast to `shape`."""
    numbers = np.empty(shape)
    try:
        numbers[...] = values
    except (TypeError, ValueError):
        raise InputError(f"{name} does not fit: give a number, or an array that broadcasts to {shape}") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} holds NaN or infinity: give finite numbers")
    return numbers


def positive(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """`values` as floats above 0, broadcast to `shape`."""
    numbers = finite(name, values, shape)
    if (numbers <= 0).any():
        raise InputError(f"{name} holds {numbers.min():g}: give numbers above 0")
    return numbers


def _shaped(kind: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    found = np.asarray(values)
    if found.shape == shape:
        return found
    if found.ndim not in (0, len(shape)) or any(a not in (1, b) for a, b in zip(found.shape, shape, strict=False)):
        raise InputError(f"the {kind} function returned shape {found.shape}, not {shape}: sum over the last axis")
    return np.broadcast_to(found, shape)


@kernel
def _below_maximum(logs: Array) -> Array:
    """Each row less its maximum, in float32 and without NaN or infinity."""
    shifted = np.empty(logs.shape, np.float32)
    for row in range(logs.shape[0]):
        highest = IMPOSSIBLE
        for column in range(logs.shape[1]):
            logs[row, column] = min(logs[row, column], -IMPOSSIBLE) if logs[row, column] > IMPOSSIBLE else IMPOSSIBLE
            highest = max(highest, logs[row, column])
        for column in range(logs.shape[1]):
            shifted[row, column] = logs[row, column] - highest
    return shifted


@lru_cache(maxsize=64)
def _unary_loop(function: Callable[..., Any]) -> Any:
    def loop(nodes: Array, states: Array) -> Array:
        logs = np.empty(states.shape[:2])
        for node in range(states.shape[0]):
            for sample in range(states.shape[1]):
                logs[node, sample] = function(node, states[node, sample])
        return logs

    return numba.njit(nogil=True)(loop)


@lru_cache(maxsize=64)
def _link_loop(function: Callable[..., Any]) -> Any:
    def loop(link: int, first: Array, second: Array, logs: Array) -> None:
        for index in range(logs.shape[0]):
            for row in range(logs.shape[1]):
                state = first[index, row]
                for column in range(logs.shape[2]):
                    logs[index, row, column] = function(link + index, state, second[index, column])

    return numba.njit(nogil=True)(loop)
