"""Where a pointing arm's ray first meets a surface or the floor."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel
from msbp_ros.trackers.body.sensing.lens import OUTSIDE, Lens, pixel_of
from msbp_ros.vision.floor import Floor

FINGERS_M = 0.25  # the ray starts this far beyond the palm
FARTHEST_M, STEP_M = 10.0, 0.02
THICKNESS_M = 0.15  # the ray passes behind a surface that is farther before it


def first_hit(start: Array, reach_m: float, way: Array, depth: Array, lens: Lens, floor: Floor | None) -> Array | None:
    """The ray leaves the shoulder at `start` along `way`, and the palm is `reach_m` along it."""
    to_floor_m = np.inf
    if floor and (sink := -way.dot(floor.up)) > 0:
        to_floor_m = (floor.height_m + start.dot(floor.up)) / sink
    length_m = min(_march(depth, lens, start, way, reach_m + FINGERS_M, min(to_floor_m, FARTHEST_M)), to_floor_m)
    return start + length_m * way if 0 < length_m <= FARTHEST_M else None


@leaf_kernel
def _march(depth: Array, lens: Lens, start: Array, way: Array, first_m: float, last_m: float) -> float:
    for step in range(int((last_m - first_m) / STEP_M)):
        length_m = first_m + step * STEP_M
        x, y, z = start[0] + length_m * way[0], start[1] + length_m * way[1], start[2] + length_m * way[2]
        pixel = pixel_of(lens, x, y, z, depth.shape[1], depth.shape[0])
        if pixel != OUTSIDE and 0 <= z - depth.flat[pixel] < THICKNESS_M:
            return length_m
    return np.inf
