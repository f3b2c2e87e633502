import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from msbp_ros.inference import Graph, Offset, Spring
from msbp_ros.inference.grids import ball, box
from msbp_ros.inference.mean_shift import local_grid, mean_shifts
from msbp_ros.inference.passing import GridPassing, TablePassing
from msbp_ros.inference.samples import log_mixtures
from msbp_ros.inference.solution import Options

GRIDS = st.sampled_from([ball(1, 3), ball(2, 2), ball(3, 1), box((1, 3)), box((2, 1, 2))])


def flat(_, state):
    return np.zeros(state.shape[:2])


@given(GRIDS, st.integers(0, 9999), st.booleans(), st.booleans(), st.booleans())
def test_convolution_gives_the_beliefs_of_tables(grid, seed, springs, angle, max_product):
    random, dimensions = np.random.default_rng(seed), len(grid.radii)
    graph = Graph(random.normal(size=(4, dimensions)), flat, random.uniform(0.3, 0.6, dimensions), angles=[0] * angle)
    graph.link([(0, 1), (2, 1), (3, 0)], Offset(random.normal(size=(3, dimensions)), random.uniform(1, 2, dimensions)))
    graph.link([(2, 3)], Spring(1.5, 0.8) if springs else Offset(0.5, 1))
    options = Options(passes=3, max_product=max_product)
    log_unary = random.normal(size=(4, len(grid.offsets))).astype(np.float32)
    beliefs = []
    for passing in (GridPassing(graph, grid, options), TablePassing(graph, len(grid.offsets), options)):
        passing.place(graph.start[:, None] + grid.offsets * graph.step[:, None])
        beliefs.append(passing.log_beliefs(log_unary))
    np.testing.assert_allclose(*beliefs, atol=0.01)


def test_built_in_links_follow_their_formulas():
    first, second = np.random.default_rng(0).normal(0, 3, (2, 5, 3))
    graph = Graph(np.zeros((2, 3)), flat, 1, angles=[2])
    graph.link([(0, 1)], Offset([1, 2, 3], [1, 2, 0.5])).link([(0, 1)], Spring(2, 0.5))
    errors = second - first[:, None] - (1, 2, 3)
    errors[..., 2] = np.angle(np.exp(1j * errors[..., 2]))
    stretches = np.linalg.norm((second - first[:, None])[..., :2], axis=-1) - 2
    np.testing.assert_allclose(
        graph.log_link(0, first, second), -0.5 * ((errors / (1, 2, 0.5)) ** 2).sum(-1), rtol=1e-4
    )
    np.testing.assert_allclose(graph.log_link(1, first, second), -2 * stretches**2, atol=1e-3)


def test_radius_four_gives_the_papers_69_samples():
    assert local_grid(2, 4).shape == (69, 2)


def test_mean_shift_is_the_weighted_mean():
    offsets, logs = local_grid(3, 2), -np.random.default_rng(0).exponential(2, 81).astype(np.float32)
    (mean,), (covariance,) = mean_shifts(offsets, logs[None])
    np.testing.assert_allclose(mean, np.average(offsets, axis=0, weights=np.exp(logs)), atol=1e-4)
    np.testing.assert_allclose(covariance, np.cov(offsets.T, aweights=np.exp(logs), bias=True), atol=1e-3)


def test_mixture_densities_match_a_plain_sum():
    random = np.random.default_rng(0)
    points, means, weights = random.normal(size=(1, 4, 2)), random.normal(size=(1, 2, 40)), random.random((1, 40), "f")
    expected = np.log(np.exp(-2 * ((points[0, :, :, None] - means) ** 2).sum(axis=1)) @ weights[0])
    found = log_mixtures(points, means, weights, np.full((1, 2), 0.5), np.zeros(2, bool))
    np.testing.assert_allclose(found[0], expected, atol=1e-3)
