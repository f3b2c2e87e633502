import numpy as np
import pytest

from msbp_ros.inference.distances import keep_distances


def problem(links, seed):
    random, links = np.random.default_rng(seed), np.array(links)
    means, roots = random.normal(0, 1, (4, 3)), random.normal(0, 0.1, (4, 3, 3))
    lengths = np.linalg.norm(means[links[:, 1]] - means[links[:, 0]], axis=1) + random.normal(0, 0.1, len(links))
    return means, roots @ roots.transpose(0, 2, 1) + 1e-3 * np.eye(3), links, lengths, np.full(len(links), 0.03**2)


def closed_form(means, covariances, links, lengths, slacks):
    information, rows = np.zeros((4, 3, 4, 3)), np.zeros((len(links), 4, 3))
    information[range(4), :, range(4)] = np.linalg.inv(covariances)
    for row, (first, second) in zip(rows, links, strict=True):
        row[second] = (means[second] - means[first]) / np.linalg.norm(means[second] - means[first])
        row[first] = -row[second]
    information, rows = information.reshape(12, 12), rows.reshape(-1, 12)
    covariance = np.linalg.inv(information + rows.T / slacks @ rows)
    mean = covariance @ (information @ means.ravel() + rows.T @ (lengths / slacks))
    return mean.reshape(4, 3), covariance.reshape(4, 3, 4, 3)[range(4), :, range(4)]


@pytest.mark.parametrize("seed", range(3))
def test_a_chain_is_exact_after_a_pass_out_and_one_back(seed):
    given = problem([(0, 1), (1, 2), (2, 3)], seed)
    means, covariances = closed_form(*given)
    keep_distances(*given, 2)
    np.testing.assert_allclose(given[0], means, atol=1e-9)
    np.testing.assert_allclose(given[1], covariances, atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_on_a_loop_the_means_converge_to_the_exact_ones(seed):
    given = problem([(0, 1), (1, 2), (2, 3), (3, 0)], seed)
    means, _ = closed_form(*given)
    keep_distances(*given, 30)
    np.testing.assert_allclose(given[0], means, atol=1e-6)
