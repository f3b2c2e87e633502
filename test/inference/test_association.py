from itertools import product

import numpy as np
import pytest

from msbp_ros.inference.association import associate, likeliest_pairs


def enumerated(log_odds):
    tracks, detections = log_odds.shape
    beliefs, total = np.zeros(log_odds.shape), 0.0
    for choice in product(range(-1, detections), repeat=tracks):
        pairs = [(track, detection) for track, detection in enumerate(choice) if detection >= 0]
        if len({detection for _, detection in pairs}) == len(pairs):
            total += (weight := np.exp(sum(log_odds[pair] for pair in pairs)))
            for pair in pairs:
                beliefs[pair] += weight
    return beliefs / total


@pytest.mark.parametrize("seed", range(3))
def test_a_chain_of_rivals_is_solved_exactly(seed):
    log_odds = np.random.default_rng(seed).normal(0, 2, (3, 4))
    log_odds[np.eye(3, 4) + np.eye(3, 4, 1) == 0] = -np.inf
    np.testing.assert_allclose(associate(log_odds, 4), enumerated(log_odds), atol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_with_loops_the_beliefs_are_near_the_exact_ones(seed):
    log_odds = np.random.default_rng(seed).normal(0, 1, (4, 3))
    np.testing.assert_allclose(associate(log_odds, 10), enumerated(log_odds), atol=0.05)


def test_a_track_yields_its_favourite_to_one_that_has_no_other():
    log_odds = np.array([[6.0, 5.0], [5.5, -np.inf]])
    assert likeliest_pairs(associate(log_odds, 4), 0.5) == {0: 1, 1: 0}
    assert likeliest_pairs(associate(log_odds, 0), 0.5) == {1: 0}


def test_certain_and_empty_problems_give_numbers():
    np.testing.assert_allclose(associate(np.array([[np.inf, -np.inf]]), 4), [[1, 0]], atol=1e-9)
    assert associate(np.zeros((0, 3)), 4).shape == (0, 3) and associate(np.zeros((2, 0)), 4).shape == (2, 0)
