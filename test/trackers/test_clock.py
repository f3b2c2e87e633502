import numpy as np
import pytest

from msbp_ros.trackers.clock import Clock


def steps(stamps):
    clock = Clock()
    return np.array([clock.step(stamp) for stamp in stamps])


@pytest.mark.parametrize("rate_hz", [1, 15, 30, 240])
def test_even_stamps_give_their_own_step(rate_hz):
    np.testing.assert_allclose(steps(np.arange(40) / rate_hz)[15:], 1 / rate_hz)


def test_dropped_frames_and_a_pause_keep_their_length():
    given = np.array([1, 1, 1, 3, 1, 2, 1, 18000, 1, 1]) / 30
    np.testing.assert_allclose(steps(np.cumsum([0, *given]))[1:], given)


@pytest.mark.parametrize(("burst", "apart_s"), [(2, 0.001), (3, 0.0), (5, 0.002)])
def test_stamps_in_bursts_give_the_cameras_period(burst, apart_s):
    stamps = [index // burst * burst / 15 + index % burst * apart_s for index in range(90)]
    np.testing.assert_allclose(steps(stamps)[30:], 1 / 15, rtol=0.25)


@pytest.mark.parametrize("catches_up", [False, True])
def test_a_clock_that_stands_still_costs_no_time_and_makes_no_pause(catches_up):
    stamps = [*np.arange(20) / 15, *[19 / 15] * 60, *(np.arange(20, 40) + 60 * catches_up) / 15]
    np.testing.assert_allclose(steps(stamps)[2:], 1 / 15)


def test_a_step_back_is_one_period():
    np.testing.assert_allclose(steps([*np.arange(20) / 15, *np.arange(15, 30) / 15])[2:], 1 / 15)
