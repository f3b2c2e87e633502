"""Mean-shift belief propagation (Park 2008, section 3)."""

import numpy as np

from msbp_ros.inference.graph import Graph
from msbp_ros.inference.grids import ball, states_around, summarise
from msbp_ros.inference.mean_shift import mean_shifts
from msbp_ros.inference.passing import grid_passing
from msbp_ros.inference.solution import Options, Solution


def solve(graph: Graph, options: Options) -> Solution:
    """Lay a grid around each node, pass messages between the grids, move each by mean shift, and repeat."""
    grid = ball(graph.start.shape[1], options.radius)
    passing = grid_passing(graph, grid, options)
    shifted, iterations, converged = graph.start, 0, np.zeros(len(graph.start), bool)
    while iterations < options.iterations and not converged.all():
        centres, states = shifted, states_around(shifted, grid.offsets, graph.step)
        passing.place(states)
        log_beliefs = passing.log_beliefs(graph.log_unary(states))
        shifts, _ = mean_shifts(grid.offsets, log_beliefs)
        shifted, converged[:] = centres + shifts * graph.step, (np.abs(shifts) <= options.tolerance).all(axis=1)
        iterations += 1
    modes, covariances = summarise(grid, log_beliefs, graph.step)
    return Solution(graph.wrapped(centres + modes), covariances, converged, iterations)
