import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msbp_ros.inference.tables import best_assignment, exponentiate, make_tables, propagate, table


def random_problem(sizes, links, seed, lowest=0.01):
    random = np.random.default_rng(seed)
    tables = make_tables(sizes, links)
    tables.values[:] = random.uniform(lowest, 1, len(tables.values))
    return tables, random.normal(size=sum(sizes)).astype(np.float32)


def enumerated(tables, log_unary):
    """The joint probability of every assignment."""
    joint = np.zeros(np.diff(tables.starts))
    for choice in itertools.product(*map(range, joint.shape)):
        links = [table(tables, link)[choice[a], choice[b]] for link, (a, b) in enumerate(tables.links)]
        joint[choice] = np.exp(log_unary[tables.starts[:-1] + choice].sum()) * np.prod(links)
    return joint


def marginals(joint, reduce):
    found = [reduce(np.moveaxis(joint, node, 0).reshape(size, -1), axis=1) for node, size in enumerate(joint.shape)]
    return np.concatenate([each / each.max() for each in found])


@st.composite
def forests(draw):
    sizes = draw(st.lists(st.integers(1, 4), min_size=1, max_size=5))
    names = draw(st.permutations(range(len(sizes))))
    parents = [draw(st.integers(-1, node - 1)) for node in range(len(sizes))]
    links = [draw(st.permutations([names[a], names[b]])) for a, b in enumerate(parents) if b >= 0]
    return random_problem(sizes, links, draw(st.integers(0, 999)))


@given(forests(), st.booleans())
def test_one_pass_is_exact_on_a_forest(problem, max_product):
    expected = marginals(enumerated(*problem), np.max if max_product else np.sum)
    np.testing.assert_allclose(np.exp(propagate(*problem, 1, max_product)), expected, rtol=2e-3)


@given(forests())
def test_best_assignment_is_the_most_probable(problem):
    joint = enumerated(*problem)
    chosen = best_assignment(problem[0], propagate(*problem, 1, True))
    assert joint[tuple(chosen)] == pytest.approx(joint.max(), rel=1e-3)


@pytest.mark.parametrize("max_product", [False, True])
def test_long_rows_are_exact(max_product):
    problem = random_problem([70, 45], [(1, 0)], 0)
    expected = marginals(enumerated(*problem), np.max if max_product else np.sum)
    np.testing.assert_allclose(np.exp(propagate(*problem, 1, max_product)), expected, rtol=2e-3)


def test_a_loop_comes_close_to_enumeration():
    problem = random_problem([3, 4, 2, 3], [(0, 1), (1, 2), (2, 3), (3, 0)], 1, lowest=0.2)
    assert not problem[0].is_tree
    expected = marginals(enumerated(*problem), np.sum)
    np.testing.assert_allclose(np.exp(propagate(*problem, 10, False)), expected, atol=0.01)


def test_tied_beliefs_give_an_assignment_that_fits():
    tables = make_tables([2, 2], [(0, 1)])
    table(tables, 0)[:] = [[0, 1], [1, 0]]
    assert sorted(best_assignment(tables, propagate(tables, np.zeros(4, np.float32), 1, True))) == [0, 1]


def test_impossible_tables_and_likelihoods_say_nothing():
    log_unary = np.array([-np.inf, np.nan, 0, -1], np.float32)
    np.testing.assert_allclose(propagate(make_tables([2, 2], [(0, 1)]), log_unary, 1, False), [0, 0, 0, -1])


def test_exponentiate_scales_to_one_and_drops_nan():
    logs = np.array([5, 4, np.nan, -np.inf], np.float32)
    exponentiate(logs)
    np.testing.assert_allclose(logs, [1, np.exp(-1), 0, 0], rtol=1e-4)
