"""Discrete belief propagation on one dense grid per node (Park 2008, section 2.1).

It shares its message kernels with MSBP, and builds its likelihoods and links once.
"""

import numpy as np

from msbp_ros.inference.graph import Graph
from msbp_ros.inference.grids import box, states_around, summarise
from msbp_ros.inference.passing import grid_passing
from msbp_ros.inference.solution import Options, Solution


def solve(graph: Graph, options: Options) -> Solution:
    """Pass messages between grids that cover the whole reach, until the modes stay where they are."""
    # An angle's grid stops short of a full turn, or it would count some states twice.
    half_turns = np.where(graph.angles, np.pi / graph.step - 0.5, np.inf)
    radii = np.minimum(graph.reach / graph.step, half_turns).max(axis=0)
    grid = box(tuple(max(1, round(radius)) for radius in radii))
    passing = grid_passing(graph, grid, options)
    states = states_around(graph.start, grid.offsets, graph.step)
    passing.place(states)
    log_unary = graph.log_unary(states)
    modes, _ = summarise(grid, log_unary, graph.step)
    iterations, converged = 0, np.zeros(len(modes), bool)
    while iterations < options.iterations and not converged.all():
        before, (modes, covariances) = modes, summarise(grid, passing.log_beliefs(log_unary), graph.step)
        converged = np.abs((modes - before) / graph.step).max(axis=1) <= options.tolerance
        iterations += 1
    return Solution(graph.wrapped(graph.start + modes), covariances, converged, iterations)
