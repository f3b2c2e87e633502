"""Belief propagation on pairwise graphs over continuous states. It knows nothing of images."""

from msbp_ros.inference.graph import Graph
from msbp_ros.inference.links import Offset, Spring
from msbp_ros.inference.solution import Solution
from msbp_ros.inference.solvers import SOLVERS, solve

__all__ = ["SOLVERS", "Graph", "Offset", "Solution", "Spring", "solve"]
