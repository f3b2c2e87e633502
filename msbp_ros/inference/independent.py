"""The baseline without links: each node climbs its own likelihood (Park 2008, figure 1)."""

from copy import copy

from msbp_ros.inference import msbp
from msbp_ros.inference.graph import Graph
from msbp_ros.inference.solution import Options, Solution


def solve(graph: Graph, options: Options) -> Solution:
    alone = copy(graph)
    alone.pairs, alone.groups = graph.pairs[:0], []
    return msbp.solve(alone, options)
