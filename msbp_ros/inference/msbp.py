"""Mean-shift belief propagation (Park 2008, section 3)."""

import numpy as np

from msbp_ros.inference.graph import Graph
from msbp_ros.inference.grids import ball, summarise
from msbp_ros.inference.mean_shift import mean_shifts
from msbp_ros.inference.passing import grid_passing
from msbp_ros.inference.solution import Options, Solution


def solve(graph: Graph, options: Options) -> Solution:
    """Lay a grid around each node, pass messages between the grids, move each by mean shift, and repeat."""
    grid = ball(graph.start.shape[1], options.radius)
    passing = grid_passing(graph, grid, options)
    states = graph.start[:, None] + grid.offsets * graph.step[:, None]
    for iteration in range(1, options.iterations + 1):
        passing.place(states)
        log_beliefs = passing.log_beliefs(graph.log_unary(states))
        shifts, _ = mean_shifts(grid.offsets, log_beliefs)
        converged = np.abs(shifts).max(axis=1) <= options.tolerance
        if converged.all() or iteration == options.iterations:
            break
        states += (shifts * graph.step)[:, None]
    modes, covariances = summarise(grid, log_beliefs, graph.step)
    centres = states[:, len(grid.offsets) // 2]
    return Solution(graph.wrapped(centres + modes), covariances, converged, iteration)
