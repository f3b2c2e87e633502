from types import SimpleNamespace

import numpy as np
import pytest

from msbp_ros.vision.blocks import ROUGH_M, depth_blocks
from msbp_ros.vision.camera import Camera

CAMERA = Camera.pinhole(42, 30, 40, 44, 20, 15)
BLUE_IS_SKIN = SimpleNamespace(probability=lambda image: image[:, :, 0].copy())


@pytest.fixture
def pixels():
    rng = np.random.default_rng(0)
    depth = rng.choice([np.nan, np.inf, 0.5, 2, 2, 2], (30, 42)) + rng.normal(0, 0.02, (30, 42))
    depth[:4, :4] = np.nan
    return rng.integers(0, 256, (30, 42, 3), np.uint8), depth.astype(np.float32)


def test_blocks_average_the_depths_in_range(pixels):
    image, depth = pixels
    blocks = depth_blocks(image, depth, CAMERA, BLUE_IS_SKIN, (0, 0, 42, 30), (1.0, 3.0), 4)
    for row, column in np.ndindex(7, 10):
        cell = np.s_[4 * row : 4 * row + 4, 4 * column : 4 * column + 4]
        valid = (depth[cell] > 1) & (depth[cell] < 3)
        z, skin = depth[cell][valid], image[cell][valid, 0] / 255
        naive = (z.mean(), valid.mean() / (1 + z.var() / ROUGH_M**2), skin.mean()) if valid.any() else (0, 0, 0)
        assert [grid[row, column] for grid in blocks[:3]] == pytest.approx(naive, abs=1e-3)


def test_a_region_beyond_the_image_is_empty_there_and_keeps_its_geometry(pixels):
    blocks = depth_blocks(*pixels, CAMERA, BLUE_IS_SKIN, (-8, -4, 60, 40), (1.0, 3.0), 4)
    assert blocks.depth.shape == (11, 17) and not blocks.confidence[:, :2].any() and blocks.confidence[2, 2] > 0
    assert (2 - blocks.lens.cx) / blocks.lens.fx == pytest.approx((1.5 - CAMERA.cx) / CAMERA.fx)
    assert (1 - blocks.lens.cy) / blocks.lens.fy == pytest.approx((1.5 - CAMERA.cy) / CAMERA.fy)
    assert not depth_blocks(*pixels, CAMERA, BLUE_IS_SKIN, (100, 0, 140, 40), (1.0, 3.0), 4).confidence.any()
