"""Mean-shift belief propagation (Park 2008, section 3)."""

import numpy as np

from msbp_ros.inference.graph import Graph
from msbp_ros.inference.mean_shift import local_grid, mean_shifts
from msbp_ros.inference.passing import TablePassing
from msbp_ros.inference.solution import Options, Solution


def solve(graph: Graph, options: Options) -> Solution:
    """Lay a grid around each node, pass messages between the grids, move each by mean shift, and repeat."""
    grid = local_grid(graph.start.shape[1], options.radius)
    passing = TablePassing(graph, len(grid), options)
    centres, iterations, converged = graph.start, 0, np.zeros(len(graph.start), bool)
    while iterations < options.iterations and not converged.all():
        states = centres[:, None] + grid * graph.step[:, None]
        passing.place(states)
        shifts, spreads = mean_shifts(grid, passing.log_beliefs(graph.log_unary(states)))
        centres = centres + shifts * graph.step
        converged = np.abs(shifts).max(axis=1) <= options.tolerance
        iterations += 1
    covariances = spreads * graph.step[:, :, None] * graph.step[:, None, :]
    return Solution(graph.wrapped(centres), covariances, converged, iterations)
