import numpy as np
import pytest

from msbp_ros import Camera, Frame
from msbp_ros.vision.depth_lookup import locate, read

CAMERA = Camera.pinhole(80, 60, 100, 120, 40, 30)


def test_a_pixels_depth_is_the_lower_median_of_the_readings_around_it():
    random = np.random.default_rng(0)
    depth = np.where(random.random((60, 80)) < 0.3, np.nan, random.uniform(1, 3, (60, 80))).astype(np.float32)
    pixels = np.array([(0, 0), (79, 59), (20, 31)])
    for (u, v), found in zip(pixels, read(depth, pixels)[0], strict=True):
        around = depth[max(v - 3, 0) : v + 4, max(u - 3, 0) : u + 4]
        assert found == np.nanpercentile(around, 50, method="lower")


def test_a_box_gives_the_objects_depth_though_most_of_it_is_background():
    depth = np.full((60, 80), 5.0)
    depth[20:41, 50:71] = 2.0
    xyz, covariances = locate(
        Frame(0, depth=depth, camera=CAMERA), np.array([[60.0, 30]]), 25 * np.eye(2)[None], np.array([[40.0, 40]])
    )
    assert xyz[0] == pytest.approx((0.4, 0, 2))
    assert np.sqrt(covariances[0, 1, 1]) == pytest.approx(5 * 2 / 120)
    assert np.sqrt(covariances[0, 2, 2]) < 0.03


def test_an_edge_in_depth_widens_the_uncertainty():
    depth = np.where(np.arange(80) < 40, 1, 3).astype(np.float32) * np.ones((60, 1), np.float32)
    depths, sigmas = read(depth, np.array([[10.0, 30], [39.0, 30]]))
    assert depths.tolist() == [1, 1] and sigmas[0] < 0.01 and sigmas[1] > 1


def test_rows_without_a_reading_are_nan_and_a_frame_without_depth_gives_none():
    depth = np.ones((60, 80))
    depth[:20] = np.nan
    uv = np.array([[10, 5], [np.nan, 0], [1e30, -4], [10, 40]])
    covariances = np.tile(np.eye(2), (4, 1, 1))
    xyz, spreads = locate(Frame(0, depth=depth), uv, covariances)
    assert np.isnan(xyz[:3]).all() and np.isnan(spreads[:3]).all() and np.linalg.eigvalsh(spreads[3]).min() > 0
    assert locate(Frame(0, np.zeros((60, 80), np.uint8)), uv, covariances) == (None, None)
