import numpy as np
import pytest

from msbp_ros import Frame, Result
from msbp_ros.display.colors import ARROW_COLOR, STATE_COLORS
from msbp_ros.display.drawing import draw_overlay
from msbp_ros.trackers.result import LOST, OCCLUDED, TRACKED

GREY = Frame(0, np.full((480, 640, 3), 128, np.uint8))


def result(uv, states=TRACKED, sigmas=(1, 1), **more):
    count = len(uv)
    names, covariances = tuple(f"tête {row}" for row in range(count)), np.tile(np.diag(sigmas) ** 2.0, (count, 1, 1))
    states = np.broadcast_to(states, count).astype(np.uint8)
    return Result(0, names, np.arange(count), states, np.ones(count), np.array(uv, float), covariances, **more)


def shows(image, u, v, color):
    return np.abs(image[v - 1 : v + 2, u - 1 : u + 2].astype(int) - color).max(axis=2).min() < 45


@pytest.mark.parametrize("state", [TRACKED, OCCLUDED, LOST])
def test_a_box_has_its_states_colour_and_the_frame_is_left_alone(state):
    image = draw_overlay(GREY, result([(300, 200)], state, sizes=np.array([[100.0, 60]])))
    assert shows(image, 350, 200, STATE_COLORS[state]) and shows(image, 300, 230, STATE_COLORS[state])
    assert (GREY.image == 128).all()


def test_the_ellipse_lies_two_sigmas_out():
    image = draw_overlay(GREY, result([(300, 200)], sigmas=(40, 10)))
    assert shows(image, 380, 200, STATE_COLORS[TRACKED]) and shows(image, 300, 220, STATE_COLORS[TRACKED])
    assert (image[200, 320:370] == 128).all()


def test_a_link_has_the_worse_state_of_its_ends_and_none_leads_to_a_lost_part():
    parts = result([(100, 100), (300, 100), (100, 300)], [TRACKED, OCCLUDED, LOST], links=np.array([[0, 1], [0, 2]]))
    image = draw_overlay(GREY, parts)
    assert shows(image, 200, 100, STATE_COLORS[OCCLUDED]) and (image[200, 90:110] == 128).all()


def test_an_arrow_leads_from_each_origin():
    assert shows(draw_overlay(GREY, result([(300, 200)], origins=np.array([[200.0, 200]]))), 250, 200, ARROW_COLOR)


def test_thousands_of_parts_are_all_drawn():
    uv = np.mgrid[5:640:8, 5:440:8].reshape(2, -1).T
    assert (draw_overlay(GREY, result(uv))[uv[:, 1], uv[:, 0]] == STATE_COLORS[TRACKED]).all()


def test_depth_alone_is_shaded_by_distance_and_status_is_written():
    depth = np.tile(np.repeat([1.0, 3.0, np.nan], 100), (100, 1))
    plain = draw_overlay(Frame(0, depth=depth), Result(0))
    near, far, unknown = plain[50, 50::100].mean(axis=1)
    assert near > far > unknown == 0
    assert (draw_overlay(Frame(0, depth=depth), Result(0, status="step into view")) != plain).any()


@pytest.mark.parametrize("count", [1, 40])
@pytest.mark.parametrize("shape", [(1, 1), (90, 120)])
def test_wild_numbers_and_tiny_or_empty_frames_are_drawn_without_complaint(count, shape):
    uv = np.tile([(np.nan, 1), (1e30, -1e30), (np.inf, 0), (5, 5)], (count, 1))
    parts = result(uv, sigmas=(1e20, 0), sizes=np.abs(uv[::-1]), origins=uv[::-1], status="x" * 300)
    with np.errstate(all="raise"):
        assert draw_overlay(Frame(0, depth=np.full(shape, np.nan)), parts).shape == (*shape, 3)
