"""A person's surroundings as a camera would see them that looks straight at them, with their head at the top.

The crop has a fixed side in metres, so distance, lens and mount are no part of what the network must learn. It is
centred on the trunk or, where that is beyond the picture, on the nearest part of the body that is within it.
"""

import math
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import inline_kernel, kernel, leaf_kernel
from msbp_ros.trackers.body.anatomy import AXIS, BONE_ENDS, LEAN_M, TRUNK
from msbp_ros.trackers.body.sensing.lens import OUTSIDE, Lens, pixel_of, sample
from msbp_ros.trackers.body.vectors import Vector, along, between, distance, dot, row

SIDE = 72  # samples
BLOCK = 3  # samples along a cell of the network's maps
CELLS = SIDE // BLOCK
CHANNELS = 4 * BLOCK * BLOCK
SAMPLE_M = 2.2 / SIDE  # for a person of size 1, as are the two below
REACH_M = 0.9  # relief beyond this is only "far" or "near"
STEP_M = 0.04  # a step of this height between neighbours gives half the greatest slope
OFFSETS = np.arange(SIDE, dtype=np.float32) - np.float32((SIDE - 1) / 2)
ANCHOR_SPREAD_M = 0.08
# A joint beyond the picture may be beside or behind the camera, where a perspective has no place for it. So the maps
# are orthographic nearer than this share of the crop's distance, and shrink by this factor beyond their rim.
LEAST_NEARNESS, RIM_CELLS, BEYOND_RIM = 0.4, CELLS / 2 + 0.5, 3.0


class View(NamedTuple):
    """Where a crop looks."""

    axes: Array  # (3, 3) its right, down and forward, as rows in the optical frame
    distance_m: float
    size: float  # of the person that it is made for

    @property
    def centre(self) -> Array:
        return np.asarray(self.axes[2] * self.distance_m)

    def height_along(self, up: Array) -> float:
        """Of its centre above the camera."""
        return self.distance_m * float(self.axes[2].dot(up))

    def gap_m(self, other: "View") -> float:
        """Between their centres."""
        near, far = self.distance_m, other.distance_m
        return math.sqrt(max(near * near + far * far - 2 * near * far * self.axes[2].dot(other.axes[2]), 0))

    @property
    def mirrored(self) -> "View":
        return View(self.axes * [[-1.0], [1], [1]], self.distance_m, self.size)


@kernel
def anchor_of(pose: Array, depth: Array, lens: Lens) -> Array:
    """Where the crop of a body at `pose` is centred."""
    (height, width), centre, total, weights = depth.shape, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 0.0
    for node in TRUNK:
        centre = along(centre, row(pose, node), 1 / len(TRUNK))
    if pixel_of(lens, centre[0], centre[1], centre[2], width, height) == OUTSIDE:
        for bone in range(len(BONE_ENDS)):
            for step in range(6):
                point = between(row(pose, BONE_ENDS[bone, 0]), row(pose, BONE_ENDS[bone, 1]), step / 5)
                if pixel_of(lens, point[0], point[1], point[2], width, height) != OUTSIDE:
                    weight = np.exp(-distance(point, centre) / ANCHOR_SPREAD_M)
                    total, weights = along(total, point, weight), weights + weight
    anchor = np.empty(3)
    anchor[0], anchor[1], anchor[2] = along((0.0, 0.0, 0.0), total, 1 / weights) if weights > 0 else centre
    return anchor


@kernel
def view_of(centre: Array, up: Array, size: float) -> View:
    """The view of the point `centre` in which `up` points to the top."""
    axes = np.empty((3, 3))
    aim(centre[0], centre[1], centre[2], up, axes)
    return View(axes, max(np.sqrt(centre[0] ** 2 + centre[1] ** 2 + centre[2] ** 2), 0.3), size)


@kernel
def view_of_body(pose: Array, size: float, up: Array, depth: Array, lens: Lens) -> View:
    """Its top is the body's own axis, and a little of `up`."""
    top = np.empty(3)
    for axis in range(3):
        top[axis] = LEAN_M * up[axis]
        for node in range(len(pose)):
            top[axis] += AXIS[node] * pose[node, axis]
    return view_of(anchor_of(pose, depth, lens), top, size)


def nearness(view: View) -> float:
    """How strong the crop's perspective is, as the pose network is told it."""
    return min(2 * view.size / view.distance_m, 4.0)


@leaf_kernel
def aim(x: float, y: float, z: float, up: Array, axes: Array) -> None:
    """Write the axes of a view along (x, y, z)."""
    length = max(np.sqrt(x * x + y * y + z * z), 1e-9)
    x, y, z = x / length, y / length, z / length
    a, b, c = y * up[2] - z * up[1], z * up[0] - x * up[2], x * up[1] - y * up[0]
    if a * a + b * b + c * c < 1e-9:
        a, b, c = z, 0.0, -x
    length = max(np.sqrt(a * a + b * b + c * c), 1e-9)
    a, b, c = a / length, b / length, c / length
    axes[0, 0], axes[0, 1], axes[0, 2] = a, b, c
    axes[1, 0], axes[1, 1], axes[1, 2] = y * c - z * b, z * a - x * c, x * b - y * a
    axes[2, 0], axes[2, 1], axes[2, 2] = x, y, z


@inline_kernel
def ray_of(axes: Array, right: float, down: float) -> tuple[float, float, float]:
    """The ray that reaches `right` and `down` for each metre forward."""
    return (
        axes[2, 0] + right * axes[0, 0] + down * axes[1, 0],
        axes[2, 1] + right * axes[0, 1] + down * axes[1, 1],
        axes[2, 2] + right * axes[0, 2] + down * axes[1, 2],
    )


@leaf_kernel
def cut(depth: Array, lens: Lens, view: View, relief: Array, pixels: Array) -> None:
    """Write how far each sample lies behind the view's centre, in sizes, and which pixel it came from.

    The relief is NaN for no reading, and minus infinity beyond the picture.
    """
    sample(depth, lens, view.axes, OFFSETS, SAMPLE_M * view.size / view.distance_m, relief, pixels)
    centre_m, inverse = np.float32(view.distance_m), np.float32(1 / view.size)
    for line in range(SIDE):
        for column in range(SIDE):
            forward = relief[line, column]
            relief[line, column] = np.float32(-np.inf) if forward == 0 else (forward - centre_m) * inverse


@leaf_kernel
def encode(relief: Array, features: Array) -> None:
    """Write the network's input (cells, cells, channels): each sample's relief, kind, and slopes across and down.

    Where there is no slope, those two channels mark what is beyond the picture, and how near the background is.
    """
    for line in range(SIDE):
        for column in range(SIDE):
            here, first = relief[line, column], 4 * (line % BLOCK * BLOCK + column % BLOCK)
            level = kind = across = down = 0.0
            if abs(here) < REACH_M:
                level, kind = here * (1.5 / REACH_M), 1.0
                across = _slope(relief[line, max(column - 1, 0)], here, relief[line, min(column + 1, SIDE - 1)])
                down = _slope(relief[max(line - 1, 0), column], here, relief[min(line + 1, SIDE - 1), column])
            elif np.isnan(here):
                level, kind = 0.75, -0.5
            elif here > 0:
                level, down = 1.5, max(2 - here / REACH_M, 0.0)
            else:
                level, across = -1.5, 1.0 if np.isinf(here) else 0.0
            cell_line, cell_column = line // BLOCK, column // BLOCK
            features[cell_line, cell_column, first] = level - 0.5
            features[cell_line, cell_column, first + 1] = 2 * kind - 0.5
            features[cell_line, cell_column, first + 2] = across
            features[cell_line, cell_column, first + 3] = down


@inline_kernel
def _slope(before: float, here: float, after: float) -> float:
    rise = (after if abs(after) < REACH_M else here) - (before if abs(before) < REACH_M else here)
    return 2 * rise / (abs(rise) + 1.5 * STEP_M)


@kernel
def to_cells(view: View, points: Array) -> Array:
    """Column and row on the maps, and relief, of `points` (n, 3) in the optical frame."""
    placed = np.empty((len(points), 3))
    for index in range(len(points)):
        local = into_crop(view, row(points, index))
        placed[index, 2] = relief = local[2] - view.distance_m / view.size
        for axis in range(2):
            cells = local[axis] / cell_side(view, relief)
            inside = min(max(cells, -RIM_CELLS), RIM_CELLS)
            placed[index, axis] = inside + (cells - inside) / BEYOND_RIM + (CELLS - 1) / 2
    return placed


@leaf_kernel
def from_cell(view: View, column: float, line: float, relief: float) -> Vector:
    """The point in the optical frame at a place on the maps."""
    side = cell_side(view, relief)
    return out_of_crop(view, (side * _unshrunk(column), side * _unshrunk(line), relief + view.distance_m / view.size))


@leaf_kernel
def cell_side(view: View, relief: float) -> float:
    """In sizes of the person."""
    return BLOCK * SAMPLE_M * max(1 + relief * view.size / view.distance_m, LEAST_NEARNESS)


@leaf_kernel
def _unshrunk(cell: float) -> float:
    inside = min(max(cell - (CELLS - 1) / 2, -RIM_CELLS), RIM_CELLS)
    return inside + (cell - (CELLS - 1) / 2 - inside) * BEYOND_RIM


@leaf_kernel
def into_crop(view: View, point: Vector) -> Vector:
    """From the optical frame to the crop's axes, in sizes of the person."""
    axes, scale = view.axes, 1 / view.size
    return scale * dot(row(axes, 0), point), scale * dot(row(axes, 1), point), scale * dot(row(axes, 2), point)


@leaf_kernel
def out_of_crop(view: View, point: Vector) -> Vector:
    turned = (0.0, 0.0, 0.0)
    for axis in range(3):
        turned = along(turned, row(view.axes, axis), view.size * point[axis])
    return turned
