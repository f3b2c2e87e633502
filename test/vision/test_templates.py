import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msbp_ros.vision.affine_patches import patches
from msbp_ros.vision.templates import Matches, align, correlate, cut

UPRIGHT = np.eye(2)[None]
NOISE = np.random.default_rng(0).integers(0, 256, (60, 70), np.uint8)


def blob(x, y, gain=1.0):
    rows, columns = np.indices((40, 40))
    return np.rint(30 + gain * 200 * np.exp(-((columns - x) ** 2 + (rows - y) ** 2 / 2) / 8)).astype(np.uint8)


@given(st.floats(-20, 90), st.floats(-20, 80), st.floats(-3, 3), st.integers(1, 12))
def test_patches_match_opencvs_warp(x, y, turn, side):
    axes = 1.3 * np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    corner = (x, y) - axes @ ((side + 1) / 2, (side - 1) / 2)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    warp = np.column_stack([axes, corner])
    expected = cv2.warpAffine(NOISE.astype("f"), warp, (side + 2, side), flags=flags, borderMode=cv2.BORDER_REPLICATE)
    # OpenCV places its samples to a 32nd of a pixel.
    np.testing.assert_allclose(patches(NOISE, np.array([[x, y]]), axes[None], side, side + 2)[0], expected, atol=8)


def test_a_patch_at_no_place_reads_inside_the_image():
    assert (patches(NOISE, np.full((1, 2), np.nan), UPRIGHT, 3, 3) == NOISE[0, 0]).all()


@given(st.integers(1, 6), st.integers(1, 6), st.integers(1, 9))
def test_correlation_matches_opencvs(half_width, half_height, radius):
    templates = cut(NOISE, np.array([[30.0, 30]]), UPRIGHT, np.ones(2 * half_height + 1), np.ones(2 * half_width + 1))
    maps = np.empty((1, 2 * radius + 1, 2 * radius + 1), np.float32)
    correlate(NOISE, templates, np.arange(1), np.array([[31.0, 29]]), UPRIGHT, maps)
    look = NOISE[30 - half_height : 31 + half_height, 30 - half_width : 31 + half_width]
    everywhere = cv2.matchTemplate(NOISE, look, cv2.TM_CCOEFF_NORMED)
    top, left = 29 - half_height - radius, 31 - half_width - radius
    np.testing.assert_allclose(maps[0], everywhere[top:, left:][: maps.shape[1], : maps.shape[2]], atol=2e-3)


def aligned(image):
    weights = np.pad(np.ones(11), 1)
    templates = cut(blob(20, 20), np.array([[20.0, 20]]), UPRIGHT, weights, weights)
    matches = Matches(np.array([[20.0, 20]]), np.empty(1), np.empty(1), np.empty((1, 2, 2)))
    align(image, templates, UPRIGHT, matches, 0, 1)
    return matches


@given(st.floats(-1, 1), st.floats(-1, 1), st.floats(0.3, 1))
def test_alignment_is_sub_pixel_in_any_light(dx, dy, gain):
    matches = aligned(blob(20 + dx, 20 + dy, gain))
    np.testing.assert_allclose(matches.centres[0], (20 + dx, 20 + dy), atol=0.05)
    assert matches.correlations[0] > 0.99
    assert matches.curvatures[0, 0, 0] > 1.3 * matches.curvatures[0, 1, 1]


def test_a_flat_image_matches_nothing():
    matches = aligned(np.full((40, 40), 90, np.uint8))
    assert matches.correlations[0] == pytest.approx(0)
    assert np.isfinite(matches.centres).all()
