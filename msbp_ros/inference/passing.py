"""Message passing between the candidate states of a graph's nodes."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.inference.graph import Graph
from msbp_ros.inference.solution import Options
from msbp_ros.inference.tables import exponentiate, make_tables, resume

# 2 GB of float32: a mistake is refused before it exhausts memory.
MAX_TABLE_ENTRIES = 500_000_000


class TablePassing:
    """A table per link, for any links and any candidates. Messages are kept from one call to the next."""

    def __init__(self, graph: Graph, count: int, options: Options) -> None:
        if len(graph.pairs) * count**2 > MAX_TABLE_ENTRIES:
            raise InputError(
                f"{len(graph.pairs)} links between {count} states each need over 2 GB: "
                "use a larger step, or a smaller reach, radius or number of samples"
            )
        self._graph, self._options = graph, options
        self.tables = make_tables(np.full(len(graph.start), count), graph.pairs)
        self._values = self.tables.values.reshape(len(graph.pairs), count, count)

    def place(self, states: Array) -> None:
        """Build the tables for the candidates `states` (n, k, d)."""
        graph, states = self._graph, self._graph.wrapped(states)
        for rows, potential in graph.groups:
            potential.fill(0, states[graph.pairs[rows, 0]], states[graph.pairs[rows, 1]], self._values[rows])
        for values in self._values:
            exponentiate(values.ravel())

    def log_beliefs(self, log_unary: Array) -> Array:
        """Pass messages, and return the log-beliefs (n, k), with a maximum of 0 per node."""
        flat = resume(self.tables, log_unary.ravel(), self._options.passes, self._options.max_product)
        return flat.reshape(log_unary.shape)
