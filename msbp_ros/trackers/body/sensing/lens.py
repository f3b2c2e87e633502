"""Reads a depth image along rays, through any lens."""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel
from msbp_ros.vision.camera import Camera

TABLE_SIDE = 129
OUTSIDE = -1
# A margin is narrower than this share of the picture, and this far inside it this share of a line has readings.
WIDEST_MARGIN, EDGE_WIDTH, FILLED = 0.17, 0.03, 0.4
STRIDE = 8
COVERED_M = 0.35  # surface this far before a joint is not its own

F = np.float32


class Lens(NamedTuple):
    """A camera as kernels see it. Without distortion, the table is empty."""

    fx: float
    fy: float
    cx: float
    cy: float
    table: Array  # (side, side, 2) pixels, over a square of stereographic coordinates
    reach: float  # half that square's side
    # How many pixels along each edge count as beyond the picture.
    left: int = 0
    top: int = 0
    right: int = 0
    bottom: int = 0


def lens_of(camera: Camera) -> Lens:
    if not camera.distorted:
        return Lens(camera.fx, camera.fy, camera.cx, camera.cy, np.zeros((0, 0, 2), np.float32), 0.0)
    # A lens model holds only within the image, and may fold back beyond it.
    across, down = np.meshgrid(np.linspace(0, camera.width - 1, 17), np.linspace(0, camera.height - 1, 17))
    pixels = np.column_stack([across.ravel(), down.ravel()])
    rays = camera.back_project(pixels, np.ones(len(pixels)))
    rays = rays[np.linalg.norm(camera.project(rays) - pixels, axis=1) < 2]
    widest = np.arctan(np.hypot(rays[:, 0], rays[:, 1])).max(initial=0.1)
    reach = min(1.04 * float(np.tan(widest / 2)), 0.99)
    x, y = np.meshgrid(*2 * [np.linspace(-reach, reach, TABLE_SIDE)])
    table = camera.project(np.stack([2 * x, 2 * y, 1 - x * x - y * y], axis=-1).reshape(-1, 3)).reshape(*x.shape, 2)
    table[np.hypot(x, y) > reach] = np.nan
    return Lens(camera.fx, camera.fy, camera.cx, camera.cy, table.astype(np.float32), reach)


def within_margins(lens: Lens, depth: Array) -> Lens:
    """Aligning depth to colour leaves blank bands at its edges. A hand may be in one, unlike in a hole."""
    return Lens(*lens[:6], *_margins(depth))


@leaf_kernel
def _margins(depth: Array) -> tuple[int, int, int, int]:
    return _margin(depth.T[::1]), _margin(depth[::1]), _margin(depth.T[::-1]), _margin(depth[::-1])


@leaf_kernel
def _margin(lines: Array) -> int:
    for line in range(int(WIDEST_MARGIN * len(lines))):
        if _filled(lines, line):
            return line if _filled(lines, line + int(EDGE_WIDTH * len(lines))) > FILLED else 0
    return 0


@leaf_kernel
def _filled(lines: Array, line: int) -> float:
    count = 0
    for index in range(0, lines.shape[1], STRIDE):
        count += lines[line, index] > 0
    return float(count * STRIDE / lines.shape[1])


@leaf_kernel
def sample(depth: Array, lens: Lens, axes: Array, offsets: Array, scale: float, ranges: Array, pixels: Array) -> None:
    """Write how far forward the surface lies, 0 beyond the picture, and its pixel, on a square of rays.

    The rays reach `scale` times each of `offsets` to the right and down for each metre forward. The depth is read in a
    loop of its own, with no branch, so that its cache misses overlap.
    """
    (height, width), side = depth.shape, len(offsets)
    fx, fy, cx, cy = F(lens.fx), F(lens.fy), F(lens.cx + 0.5), F(lens.cy + 0.5)
    u0, v0, u1, v1 = F(lens.left), F(lens.top), F(width - lens.right), F(height - lens.bottom)
    right_x, right_y, right_z = F(scale * axes[0, 0]), F(scale * axes[0, 1]), F(scale * axes[0, 2])
    for row in range(side):
        down = scale * offsets[row]
        x, y, z = (
            F(axes[2, 0] + down * axes[1, 0]),
            F(axes[2, 1] + down * axes[1, 1]),
            F(axes[2, 2] + down * axes[1, 2]),
        )
        for column in range(side):
            right = offsets[column]
            inverse = ranges[row, column] = F(1) / (z + right * right_z)
            u, v = fx * (x + right * right_x) * inverse + cx, fy * (y + right * right_y) * inverse + cy
            inside = (inverse > 0) & (u > u0) & (u < u1) & (v > v0) & (v < v1)
            pixels[row, column] = np.int32(np.int32(v) * np.int32(width) + np.int32(u)) if inside else np.int32(OUTSIDE)
        for column in range(side if lens.reach else 0):
            right = offsets[column]
            ray = x + right * right_x, y + right * right_y, z + right * right_z
            pixels[row, column] = pixel_of(
                lens, np.float64(ray[0]), np.float64(ray[1]), np.float64(ray[2]), width, height
            )
    for row in range(side):
        for column in range(side):
            pixel = pixels[row, column]
            forward = ranges[row, column] * depth.flat[np.uint32(max(pixel, 0))]
            ranges[row, column] = F(0) if pixel == OUTSIDE else forward


@leaf_kernel
def pixel_of(lens: Lens, x: float, y: float, z: float, width: int, height: int) -> int:
    """The flat index of the pixel that looks along a ray, or `OUTSIDE`."""
    if not z > 1e-3:
        return OUTSIDE
    if lens.reach == 0:
        u, v = lens.fx * x / z + lens.cx, lens.fy * y / z + lens.cy
    else:
        half = (TABLE_SIDE - 1) / 2
        scale = half / (lens.reach * (z + np.sqrt(x * x + y * y + z * z)))
        a, b = half + scale * x, half + scale * y
        if not (0 <= a < TABLE_SIDE - 1 and 0 <= b < TABLE_SIDE - 1):
            return OUTSIDE
        u, v = _between(lens.table, a, b, 0), _between(lens.table, a, b, 1)
    if not (lens.left < u + 0.5 < width - lens.right and lens.top < v + 0.5 < height - lens.bottom):
        return OUTSIDE
    return int(v + 0.5) * width + int(u + 0.5)


@leaf_kernel
def blind_outside(depth: Array, lens: Lens, places: Array, sights: Array) -> None:
    """Clear the `sights` of the `places` that lie beyond the picture."""
    for index in range(len(places)):
        x, y, z = places[index, 0], places[index, 1], places[index, 2]
        if pixel_of(lens, x, y, z, depth.shape[1], depth.shape[0]) == OUTSIDE:
            sights[index] = 0


@leaf_kernel
def uncovered_share(depth: Array, lens: Lens, places: Array, weights: Array) -> float:
    """The weighted share of `places` that are within the picture, with nothing before them."""
    free, total = 0.0, 1e-9
    for index in range(len(places)):
        pixel = pixel_of(lens, places[index, 0], places[index, 1], places[index, 2], depth.shape[1], depth.shape[0])
        covered = pixel == OUTSIDE or depth.flat[pixel] < places[index, 2] - COVERED_M
        free, total = free + weights[index] * (not covered), total + weights[index]
    return free / total


@leaf_kernel
def _between(table: Array, a: float, b: float, axis: int) -> float:
    column, row = int(a), int(b)
    upper = table[row, column, axis] + (a - column) * (table[row, column + 1, axis] - table[row, column, axis])
    lower = table[row + 1, column, axis] + (a - column) * (
        table[row + 1, column + 1, axis] - table[row + 1, column, axis]
    )
    return float(upper + (b - row) * (lower - upper))
