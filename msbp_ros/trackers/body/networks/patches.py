"""Points all over the depth image at which a person might be, and a small picture of what surrounds each."""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel
from msbp_ros.trackers.body.networks.crop import aim, ray_of
from msbp_ros.trackers.body.sensing.lens import OUTSIDE, F, Lens, pixel_of, sample
from msbp_ros.vision.camera import Camera

NEAREST_M, FARTHEST_M = 0.25, 7.6
CLOSE_M = 0.9  # a body that is nearer may fill the picture, and then bulges from nothing
GRID_RAD = 0.016  # between the rays of the coarse grid
SPACING_M, SPACING_RAD = 0.21, 0.14  # between seeds, whichever is less
RING_M, RING_RAD = 0.34, 0.25  # wider than half a trunk, unless that leaves the picture
BULGE_M = 0.07  # a seed stands this far before its ring, on at least one diameter
# A patch's samples lie closer at its middle.
_HALF = (0.035, 0.105, 0.18, 0.27, 0.39, 0.55, 0.75, 1.0)
OFFSETS_M = np.array([*(-offset for offset in _HALF[::-1]), *_HALF], np.float32)
PATCH = len(OFFSETS_M)
FEATURES = 2 * PATCH * PATCH


class Grid(NamedTuple):
    """Evenly spread pixels of one camera."""

    pixels: Array  # (rows, columns) flat indices
    rays: Array  # (rows, columns, 3) with z = 1; NaN where the lens model does not hold
    step_rad: float
    wanted: Array  # nonzero where seeds are wanted, for every second row and column


def grid_of(camera: Camera) -> Grid:
    step = max(round(GRID_RAD * camera.fx), 1)
    first = min(step, camera.width, camera.height) // 2
    across, down = np.meshgrid(np.arange(first, camera.width, step), np.arange(first, camera.height, step))
    pixels = np.column_stack([across.ravel(), down.ravel()]).astype(np.float64)
    rays = camera.back_project(pixels, np.ones(len(pixels)))
    rays[~(np.linalg.norm(camera.project(rays) - pixels, axis=1) < 2)] = np.nan
    everywhere = np.ones(across[::2, ::2].shape, np.uint8)
    return Grid(down * camera.width + across, rays.reshape(*across.shape, 3), step / camera.fx, everywhere)


def grid_points(depth: Array, grid: Grid) -> Array:
    """The points (rows, columns, 3) at every second row and column of the grid."""
    return np.asarray(grid.rays[::2, ::2] * depth.take(grid.pixels[::2, ::2])[..., None])


@kernel
def find_seeds(depth: Array, lens: Lens, grid: Grid, phase: int) -> tuple[Array, Array]:
    """Points (n, 3) about `SPACING_M` apart on all that bulges, and their pixels. Each `phase` takes other points."""
    rows, columns = grid.pixels.shape
    seeds, pixels, count = np.empty((rows * columns, 3)), np.empty(rows * columns, np.int64), 0
    axes, up = np.empty((3, 3)), np.array([0.0, -1.0, 0.0])
    for row in range(rows):
        for column in range(columns):
            if not grid.wanted[row // 2, column // 2]:
                continue
            z = depth.flat[grid.pixels[row, column]]
            x, y = z * grid.rays[row, column, 0], z * grid.rays[row, column, 1]
            distance = np.sqrt(x * x + y * y + z * z)
            if not (distance > NEAREST_M and z < FARTHEST_M and distance < 1.4 * FARTHEST_M):
                continue
            every = max(int(min(SPACING_M / distance, SPACING_RAD) / grid.step_rad + 0.5), 1)
            if (row + phase * every // 2) % every or (column + (phase + phase // 2) * every // 2) % every:
                continue
            if pixel_of(lens, x, y, z, depth.shape[1], depth.shape[0]) == OUTSIDE:
                continue
            aim(x, y, z, up, axes)
            if distance < CLOSE_M or _bulges(depth, lens, axes, distance):
                seeds[count, 0], seeds[count, 1], seeds[count, 2] = x, y, z
                pixels[count] = grid.pixels[row, column]
                count += 1
    return seeds[:count], pixels[:count]


@kernel
def cut_patches(depth: Array, lens: Lens, seeds: Array, up: Array) -> Array:
    """The network's input (n, features): for each sample, how near it is to the seed's depth, and on which side."""
    patches, axes = np.empty((len(seeds), FEATURES), np.float32), np.empty((3, 3))
    ranges, pixels = np.empty((PATCH, PATCH), np.float32), np.empty((PATCH, PATCH), np.int32)
    for seed in range(len(seeds)):
        x, y, z = seeds[seed, 0], seeds[seed, 1], seeds[seed, 2]
        distance = np.sqrt(x * x + y * y + z * z)
        aim(x, y, z, up, axes)
        sample(depth, lens, axes, OFFSETS_M, 1 / distance, ranges, pixels)
        for index in range(PATCH * PATCH):
            behind = ranges.flat[index] - F(distance)
            near = max(F(1.4) - abs(behind) * F(2 / 0.55), F(-0.6))
            side = min(max(behind * F(1 / 0.3), F(-1)), F(1))
            outside = ranges.flat[index] == 0
            patches[seed, 2 * index] = F(-1.2) if outside else F(-0.6) if np.isnan(behind) else near
            patches[seed, 2 * index + 1] = F(-1) if outside else F(0) if np.isnan(behind) else side
    return patches


@leaf_kernel
def _range(depth: Array, lens: Lens, axes: Array, right: float, down: float) -> float:
    """How far forward the surface lies along a ray; 0 beyond the picture."""
    x, y, z = ray_of(axes, right, down)
    pixel = pixel_of(lens, x, y, z, depth.shape[1], depth.shape[0])
    return 0.0 if pixel == OUTSIDE else float(depth.flat[pixel] / z)


@leaf_kernel
def _bulges(depth: Array, lens: Lens, axes: Array, distance: float) -> bool:
    """Inverse depth is linear on a plane. An end that is hidden or unknown may be anywhere."""
    ring = min(RING_M / distance, RING_RAD)
    margin = BULGE_M * ring * distance / RING_M + 0.003 * distance * distance
    for right, down in ((1.0, 0.0), (0.0, 1.0), (0.7, 0.7), (0.7, -0.7)):
        first = _range(depth, lens, axes, right * ring, down * ring)
        second = _range(depth, lens, axes, -right * ring, -down * ring)
        first, second = np.inf if np.isnan(first) else first, np.inf if np.isnan(second) else second
        near, far = min(first, second), max(first, second)
        if near < distance - 0.6 and far > distance + 0.9:
            return True
        if near > distance - 0.6 and 1 / near + 1 / far < 2 / (distance + margin):
            return True
    return False
