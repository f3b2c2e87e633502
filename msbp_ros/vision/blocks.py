"""Depth and skin colour averaged over square blocks, each with a confidence (Bernier, section 3.1)."""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.skin import SkinColour

# A block whose depths deviate by this much has half the confidence: it lies across an edge, or is mismatched.
ROUGH_M = 0.03


class Lens(NamedTuple):
    """A pinhole camera whose pixels are the blocks."""

    fx: float
    fy: float
    cx: float
    cy: float


class Blocks(NamedTuple):
    """Grids of float32. A block without depth has a depth, a confidence and a skin probability of 0."""

    depth: Array
    confidence: Array
    skin: Array
    lens: Lens


def depth_blocks(
    image: Array,
    depth: Array,
    camera: Camera,
    skin: SkinColour,
    region: tuple[int, int, int, int],
    range_m: tuple[float, float],
    side: int,
) -> Blocks:
    """Blocks of `side` pixels over `region`, which may reach beyond the image, from the depths in `range_m`."""
    x0, y0, x1, y1 = (edge // side for edge in region)
    grids = np.zeros((3, y1 - y0, x1 - x0), np.float32)
    left, top, right, bottom = max(x0, 0), max(y0, 0), min(x1, camera.width // side), min(y1, camera.height // side)
    if left < right and top < bottom:
        seen = np.s_[top * side : bottom * side, left * side : right * side]
        averages = _average(np.ascontiguousarray(depth[seen]), skin.probability(image[seen]), side, *range_m)
        grids[:, top - y0 : bottom - y0, left - x0 : right - x0] = averages
    cx, cy = (camera.cx + 0.5) / side - 0.5 - x0, (camera.cy + 0.5) / side - 0.5 - y0
    return Blocks(grids[0], grids[1], grids[2], Lens(camera.fx / side, camera.fy / side, cx, cy))


@kernel
def _average(depth: Array, skin: Array, side: int, near_m: float, far_m: float) -> Array:
    rows, width = depth.shape[0] // side, depth.shape[1]
    grids, sums = np.zeros((3, rows, width // side), np.float32), np.empty((4, width), np.float32)
    near, far, zero = np.float32(near_m), np.float32(far_m), np.float32(0)
    for row in range(rows):
        for x in range(width):
            sums[0, x] = sums[1, x] = sums[2, x] = sums[3, x] = 0
        for line in range(side):
            depths, skins = depth[row * side + line], skin[row * side + line]
            for x in range(width):
                valid = (depths[x] >= near) & (depths[x] <= far)
                beyond = depths[x] - near if valid else zero  # small numbers keep the variance exact in float32
                sums[0, x] += np.float32(valid)
                sums[1, x] += beyond
                sums[2, x] += beyond * beyond
                sums[3, x] += np.float32(valid) * np.float32(skins[x])
        for column in range(width // side):
            count = total = squares = colour = zero
            for x in range(column * side, (column + 1) * side):
                count, total = count + sums[0, x], total + sums[1, x]
                squares, colour = squares + sums[2, x], colour + sums[3, x]
            if count > 0:
                variance = abs(squares / count - (total / count) ** 2)
                grids[0, row, column] = near + total / count
                grids[1, row, column] = count / side**2 / (1 + variance / ROUGH_M**2)
                grids[2, row, column] = colour / count / 255
    return grids
