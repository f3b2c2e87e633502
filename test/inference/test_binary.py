import numpy as np
import pytest

from msbp_ros.inference.binary import BinaryChain


def test_independent_evidence_follows_the_forward_algorithm():
    chain, belief, switch = BinaryChain(0.0, 0.3, 1.0, 0.1), np.array([0.5, 0.5]), (1 - np.exp(-2 * 0.3 * 0.1)) / 2
    for evidence in np.random.default_rng(0).normal(0.5, 2, 20):
        chain.add(evidence, 0.1)
        belief = np.array([[1 - switch, switch], [switch, 1 - switch]]) @ belief * (np.exp(evidence), 1)
        assert chain.probability == pytest.approx(belief[0] / belief.sum())


@pytest.mark.parametrize("rate_hz", [8, 30])
def test_the_same_view_counts_once_however_long_it_is_seen(rate_hz):
    still, moving = BinaryChain(1.0, 0.1, 0.7, 0.1), BinaryChain(1.0, 0.1, 0.7, 0.1)
    for _ in range(3 * rate_hz):
        still.observe(1.0, 1 / rate_hz, 0.0)
        moving.observe(1.0, 1 / rate_hz, 1 / rate_hz)
    assert still.logit == pytest.approx(1.0)
    assert moving.logit == pytest.approx(2.9, abs=0.15)
