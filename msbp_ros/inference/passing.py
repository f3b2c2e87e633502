"""Message passing between the candidate states of a graph's nodes: by tables, or between grids by convolution."""

from functools import lru_cache

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.inference.convolution import Layout, Network, collect, sweep
from msbp_ros.inference.graph import Graph
from msbp_ros.inference.grids import Grid, box_offsets
from msbp_ros.inference.links import Offset, Spring
from msbp_ros.inference.solution import Options
from msbp_ros.inference.tables import Tables, breadth_first, exponentiate_rows, inboxes, make_tables, resume
from msbp_ros.inference.threads import BLOCK_NODES, in_blocks

# 2 GB of float32: a mistake is refused before it exhausts memory.
MAX_ENTRIES = 500_000_000
# Compiled loops take this many floats a turn, and what is left over goes one by one.
VECTOR_FLOATS = 32
# Above this, most of the box around a ball of samples is empty, and tables cost less than convolution.
MOST_CONVOLVED_DIMENSIONS = 3


class TablePassing:
    """A table per link, for any links and any candidates."""

    def __init__(self, graph: Graph, count: int, options: Options) -> None:
        _check_room(graph, count, count**2)
        self._graph, self._options = graph, options
        bare = _bare_tables(len(graph.start), count, graph.pairs.tobytes())
        values, messages = np.zeros(bare.table_starts[-1], np.float32), np.zeros(bare.message_starts[-1], np.float32)
        self.tables = bare._replace(values=values, messages=messages)

    def place(self, states: Array) -> None:
        """Build the tables for the candidates `states` (n, k, d)."""
        graph, states = self._graph, self._graph.wrapped(states)
        # Not kept: in a copy of this object, a view would be an array of its own.
        values = self.tables.values.reshape(len(graph.pairs), states.shape[1], states.shape[1])
        for rows, potential in graph.groups:
            potential.fill(0, states[graph.pairs[rows, 0]], states[graph.pairs[rows, 1]], values[rows])
        exponentiate_rows(values.reshape(len(graph.pairs), states.shape[1] ** 2))

    def log_beliefs(self, log_unary: Array) -> Array:
        """Pass messages, from where the last call left them. The log-beliefs (n, k) have a maximum of 0 per node."""
        flat = resume(self.tables, log_unary.ravel(), self._options.passes, self._options.max_product)
        return flat.reshape(log_unary.shape)


class GridPassing:
    """`TablePassing` without the tables, for built-in links between grids of one spacing.

    Messages between blocks of nodes are delivered after each pass, so the blocks can run side by side.
    """

    def __init__(self, graph: Graph, grid: Grid, options: Options) -> None:
        self._graph, self._grid, self._options = graph, grid, options
        self._by_axis = all(isinstance(group.potential, Offset) for group in graph.groups)
        self._layout, self._differences = _layout(grid.offsets.tobytes(), len(grid.radii), self._by_axis)
        cells = self._layout.coordinates.shape[1]
        taps = len(self._differences) * (len(grid.radii) if self._by_axis else 1)
        _check_room(graph, len(grid.offsets), 2 * cells + taps)

        self._crossing, routes = _routes(len(graph.start), graph.pairs.tobytes())
        messages = np.zeros((2 * len(graph.pairs) + len(self._crossing), cells), np.float32)
        self._network = Network(*routes, np.empty((len(graph.pairs), taps), np.float32), messages)

    def place(self, states: Array) -> None:
        """Build the filters for the grids `states` (n, k, d)."""
        graph, filters = self._graph, self._network.filters
        firsts = states[:, 0].take(graph.pairs, axis=0)
        gaps, differences = firsts[:, 1] - firsts[:, 0], self._differences * graph.step[0]
        for rows, potential in graph.groups:
            if self._by_axis and isinstance(potential, Offset):
                potential.fill_axes(gaps[rows], differences, filters[rows])
            else:
                potential.fill(0, -gaps[rows, None], differences[None], filters[rows, None])
                exponentiate_rows(filters[rows])

    def log_beliefs(self, log_unary: Array) -> Array:
        """Pass messages, from where the last call left them. The log-beliefs (n, k) have a maximum of 0 per node."""
        given, options, messages = (self._network, self._layout, log_unary), self._options, self._network.messages
        for _ in range(options.passes):
            in_blocks(lambda low, high: sweep(*given, low, high, options.max_product), len(log_unary), options.threads)
            messages[self._crossing] = messages[len(self._network.slots) :]
        log_beliefs = np.empty_like(log_unary)
        in_blocks(lambda low, high: collect(*given, low, high, log_beliefs), len(log_unary), options.threads)
        return log_beliefs


def grid_passing(graph: Graph, grid: Grid, options: Options) -> GridPassing | TablePassing:
    """The fastest way to pass messages between copies of `grid` on `graph`."""
    built_in = all(isinstance(group.potential, Offset | Spring) for group in graph.groups)
    if built_in and len(grid.radii) <= MOST_CONVOLVED_DIMENSIONS and (graph.step == graph.step[0]).all():
        return GridPassing(graph, grid, options)
    return TablePassing(graph, len(grid.offsets), options)


@lru_cache(maxsize=8)
def _bare_tables(nodes: int, count: int, packed_pairs: bytes) -> Tables:
    """The layout alone. A tracker asks for the same in each frame."""
    tables = make_tables(np.full(nodes, count), np.frombuffer(packed_pairs, np.int64))
    return tables._replace(values=np.zeros(0, np.float32), messages=np.zeros(0, np.float32))


@lru_cache(maxsize=4)
def _routes(nodes: int, packed_pairs: bytes) -> tuple[Array, tuple[Array, Array, Array, Array, Array]]:
    """The messages between blocks, and the first fields of a `Network`. A tracker asks for the same in each frame."""
    pairs = np.frombuffer(packed_pairs, np.int64).reshape(-1, 2)
    senders, receivers = pairs.ravel(), pairs[:, ::-1].ravel()
    inbox_starts, inbox = inboxes(nodes, pairs)
    order, _ = breadth_first(inbox_starts, senders[inbox])
    rank = np.argsort(order)
    crossing = np.flatnonzero(rank[senders] // BLOCK_NODES != rank[receivers] // BLOCK_NODES)
    slots = np.arange(len(senders))
    slots[crossing] = len(senders) + np.arange(len(crossing))
    return crossing, (order, inbox_starts, inbox, rank[senders] > rank[receivers], slots)


@lru_cache(maxsize=8)
def _layout(packed_offsets: bytes, dimensions: int, by_axis: bool) -> tuple[Layout, Array]:
    """The layout of a grid, and the differences between two of its samples that a filter covers."""
    offsets = np.frombuffer(packed_offsets).reshape(-1, dimensions).astype(np.int64)
    radii = offsets.max(axis=0)
    sides, corners = 2 * radii + 1, tuple((offsets + radii).T)
    coordinates = np.pad(box_offsets(radii).T, ((0, 0), (0, -sides.prod() % VECTOR_FLOATS)))
    layout = Layout(
        np.ravel_multi_index(corners, tuple(sides)).astype(np.uint64),
        np.ascontiguousarray(coordinates, np.float32),
        radii,
        sides.prod() // sides.cumprod(),
        np.zeros(0, np.uint64) if by_axis else np.ravel_multi_index(corners, tuple(2 * sides - 1)).astype(np.uint64),
    )
    return layout, box_offsets(2 * (radii.max(keepdims=True) if by_axis else radii))


def _check_room(graph: Graph, states: int, entries_per_link: int) -> None:
    if len(graph.pairs) * entries_per_link + graph.start.size * states > MAX_ENTRIES:
        raise InputError(
            f"{len(graph.pairs)} links between {states} states each need over 2 GB: "
            "use a larger step, or a smaller reach, radius or number of samples"
        )
