"""The solvers by name. Each is a module with `solve(graph, options) -> Solution`, imported when asked for."""

from functools import lru_cache
from importlib import import_module

from msbp_ros.core.errors import unknown
from msbp_ros.core.settings import with_values
from msbp_ros.inference.graph import Graph
from msbp_ros.inference.solution import Options, Solution

SOLVERS = ("msbp", "dbp", "nbp", "particle_bp", "mfmc", "independent")


def solve(graph: Graph, solver: str = "msbp", **options: float) -> Solution:
    """Find the mode of each node of `graph`. `solver` is one of `SOLVERS`, and `options` are fields of `Options`."""
    if solver not in SOLVERS:
        raise unknown("solver", solver, SOLVERS)
    module = import_module(f"{__package__}.{solver}")
    solution: Solution = module.solve(graph, _checked(tuple((key, str(value)) for key, value in options.items())))
    return solution


@lru_cache(maxsize=32)
def _checked(options: tuple[tuple[str, str], ...]) -> Options:
    return with_values(Options(), dict(options))
