import numpy as np
import pytest

from msbp_ros.trackers.color.kalman import Kalman


def test_it_equals_the_filter_in_matrix_form():
    random = np.random.default_rng(0)
    kalman, state, covariance = Kalman([3, 0], [2, 2], 5), np.array([3.0, 0]), np.diag([2.0, 25])
    for dt, measured, variance in random.uniform(0.1, 4, (10, 3)):
        move, push = np.array([[1, dt], [0, 1]]), np.array([dt**2 / 2, dt])
        state, covariance = move @ state, move @ covariance @ move.T + 1.5**2 * np.outer(push, push)
        gain = covariance[0] / (covariance[0, 0] + variance)
        state, covariance = state + gain * (measured - state[0]), covariance - np.outer(gain, covariance[0])
        kalman.predict(dt, 1.5)
        kalman.correct(np.full(2, measured), np.full(2, variance))
        assert (kalman.position[0], kalman.velocity[0], kalman.variances[0]) == pytest.approx(
            (*state, covariance[0, 0])
        )


def test_an_expected_jerk_moves_the_position_at_once_and_the_velocity_little():
    kalman, jerk = Kalman([0, 0], [1, 1], 1), np.array([50.0, 0])
    for _ in range(30):
        kalman.predict(1, 0.05)
        kalman.correct(np.zeros(2), np.ones(2))
    kalman.predict(1, 0.05)
    kalman.expect(jerk, np.ones(2))
    kalman.correct(jerk, np.ones(2))
    assert kalman.position == pytest.approx(jerk, abs=0.1)
    assert kalman.velocity[0] < 10
