import numpy as np
import pytest

from msbp_ros.trackers.articulated.life.doubt import LEAST_SIGMA, MOST_TRACKED_SIGMA, Doubt, Signs

SIZE = 40.0
CALM = Signs(np.zeros((2, 2, 2)), np.ones(2), np.ones(2), np.full((2, 2), 0.5), np.zeros((2, 2, 2)))


def after(doubt, signs, frames):
    """The covariances of two joints, each on a limb of its own, in body sizes."""
    return [doubt.covariances(signs, np.zeros(2), 1 / 30) for _ in range(frames)][-1] / SIZE**2


def sigmas(*given):
    return np.sqrt(np.trace(after(*given), axis1=1, axis2=2))


def test_a_limb_that_was_forced_into_place_stays_in_doubt_until_it_looks_itself_again():
    doubt, misses = Doubt(np.arange(2), SIZE), np.zeros((2, 2, 2))
    misses[0, 1, 0] = 0.3 * SIZE
    strange = CALM._replace(likeness=np.array([0.0, 1.0]))
    assert sigmas(doubt, CALM, 5) == pytest.approx(LEAST_SIGMA)
    after(doubt, strange._replace(misses=misses), 15)
    forced, other = sigmas(doubt, strange, 15)
    assert other < MOST_TRACKED_SIGMA < forced
    assert (sigmas(doubt, CALM, 60) < 2 * LEAST_SIGMA).all()


def test_a_rival_pose_widens_the_covariance_towards_itself():
    offsets = np.zeros((2, 2, 2))
    offsets[0, 1] = 0.3 * SIZE, -0.3 * SIZE
    variances, axes = np.linalg.eigh(after(Doubt(np.arange(2), SIZE), CALM._replace(offsets=offsets), 30)[0])
    assert variances[1] > 2 * variances[0] > 0 and axes[0, 1] == pytest.approx(-axes[1, 1])
