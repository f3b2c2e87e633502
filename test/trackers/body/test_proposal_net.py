"""How the seeds' votes become proposals."""

import numpy as np
import pytest

from msbp_ros.trackers.body.networks.outputs import FOUND, PROPOSAL_OUTPUTS, STEP
from msbp_ros.trackers.body.networks.proposal_net import _gather_votes


@pytest.mark.parametrize("step", [np.nan, np.inf])
def test_a_vote_for_no_place_is_left_out(step):
    seeds, said = np.array([[0.0, 0, 2], [1, 0, 3]]), np.zeros((2, PROPOSAL_OUTPUTS), np.float32)
    said[:, FOUND], said[0, STEP] = 5, step
    (row,) = _gather_votes(seeds, said, np.array([0.0, -1, 0]))
    assert row[:3] == pytest.approx(seeds[1])
