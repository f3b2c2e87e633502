import numpy as np
import pytest

from msbp_ros import InputError
from msbp_ros.inference import Graph, Offset, Spring, solve


def bowl(_, state):
    return -(state**2).sum(axis=-1)


def graph():
    return Graph(np.zeros((3, 2)), bowl, 0.5)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Graph([[np.nan]], bowl, 1), "finite numbers"),
        (lambda: Graph([], bowl, 1), "a row per node"),
        (lambda: Graph([[0, 1], [2]], bowl, 1), "a row per node"),
        (lambda: Graph([0], bowl, 0), "step holds 0"),
        (lambda: Graph([0], bowl, [1, 2]), "step does not fit"),
        (lambda: Graph([0], bowl, 1, angles=[1]), "angles"),
        (lambda: Graph([0], None, 1), "unary is not a function"),
        (lambda: graph().link([(0, 3)], Offset(0, 1)), "from 0 to 2"),
        (lambda: graph().link([(1, 1)], Offset(0, 1)), "different numbers"),
        (lambda: graph().link([(0.5, 1)], Offset(0, 1)), "two node numbers"),
        (lambda: graph().link([(0, 1)], 3), "not a function"),
        (lambda: graph().link([(0, 1)], Spring([1, 2], 1)), "length does not fit"),
        (lambda: graph().link([(0, 1)], Offset(0, -1)), "sigma holds -1"),
        (lambda: solve(Graph(np.zeros((3, 2)), lambda _, state: state, 1)), "sum over the last axis"),
        (lambda: solve(graph().link([(0, 1)], lambda _, a, b: a - b)), "link function returned shape"),
        (lambda: solve(graph(), "msbq"), "did you mean 'msbp'"),
        (lambda: solve(graph(), iteration=3), "did you mean 'iterations'"),
        (lambda: solve(graph(), radius=0), "from 1 to 100"),
        (lambda: solve(Graph(np.zeros((2, 6)), bowl, 1), "dbp"), "too large"),
        (lambda: solve(Graph(np.zeros((2, 3)), bowl, 1).link([(0, 1)], lambda _, a, b: 0), "dbp"), "over 2 GB"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


def test_solving_leaves_the_graph_as_it_was():
    linked = Graph(np.ones((2, 1)), bowl, 0.2).link([(0, 1)], Offset(1, 1))
    before = solve(linked).modes
    solve(linked, "independent")
    assert np.array_equal(solve(linked).modes, before)
