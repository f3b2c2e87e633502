"""The surface around a person: depth on a grid of a fixed size in metres, and how much each cell matters.

There is no hard cut-out, since people lean on walls and sit in sofas. A cell's weight grows as it stands
out from wide surfaces, is joined to the body, is as narrow as a limb, and moves.
"""

from typing import NamedTuple

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel
from msbp_ros.trackers.upper_body.depth_input import Depth
from msbp_ros.trackers.upper_body.whole_body.anatomy import in_body, trunk_clearance, trunk_of
from msbp_ros.trackers.upper_body.whole_body.likelihood import (
    CERTAINTY,
    CLOUD_ROWS,
    DEPTH,
    LANES,
    WEIGHT,
    View,
    X,
    Y,
    Z,
)
from msbp_ros.trackers.upper_body.whole_body.vectors import ramp
from msbp_ros.vision.camera import Camera

CELL_M = 0.022
CELLS = 88
BODY_CELLS = 15
FAR_M = 20.0
SAME_SURFACE_M = 0.08
# How sure it is that nothing stands in a cell without a reading, and in one that the sensor does not cover.
HOLE_CERTAINTY = 0.35
UNCOVERED_CERTAINTY = 0.06
# With fewer readings than this share, the background was cut away or is out of range: a hole is empty space.
CUT_OUT_SHARE = 0.3
# Nobody is this wide and this tall at once; no limb is as thick as the second shape.
WIDE = np.ones((9, 41), np.uint8)
TALL = np.ones((41, 1), np.uint8)
THICK = np.ones((9, 9), np.uint8)
SPECK = np.ones((3, 3), np.uint8)
REACH_M = 0.9
BROAD_WEIGHT = 0.45
DETACHED_WEIGHT = 0.3
WIDE_WEIGHT = 0.0
RIDGE_M = 0.06
MOVED_WEIGHT = 0.3
SKIN_WEIGHT = 0.3
BEHIND_M = 0.1
JOINED_STEP_M = 0.06
FLYING_STEP_M = 0.045


class Coverage(NamedTuple):
    """The rectangle in which a sensor gives readings, as shares of the image, and what a hole in it means."""

    left: float
    top: float
    right: float
    bottom: float
    hole_certainty: float


class Grid(NamedTuple):
    """Where the cells lie in the full image: the first one's centre, and their pitch, in pixels."""

    u: float
    v: float
    pitch: float

    def region(self) -> tuple[int, int, int, int]:
        end = (CELLS - 0.5) * self.pitch
        return int(self.u - self.pitch), int(self.v - self.pitch), int(self.u + end) + 1, int(self.v + end) + 1


def coverage_of(depth: Array) -> Coverage:
    known = ~np.isnan(depth[::4, ::4])
    if known.mean() < CUT_OUT_SHARE:
        return Coverage(0.0, 0.0, 1.0, 1.0, 1.0)
    rows, columns = np.flatnonzero(known.any(axis=1)), np.flatnonzero(known.any(axis=0))
    height, width = known.shape
    return Coverage(
        columns[0] / width, rows[0] / height, (columns[-1] + 1) / width, (rows[-1] + 1) / height, HOLE_CERTAINTY
    )


def grid_around(neck: Array, scale: float, camera: Camera, last: Grid | None) -> Grid:
    """The grid for a person. It moves by whole cells and keeps its pitch, so a still person is sampled alike."""
    z = max(neck[2], 0.3)
    pitch = camera.fx * CELL_M * scale / z
    if last and 0.9 < pitch / last.pitch < 1.1:
        pitch = last.pitch
    u, v = camera.fx * neck[0] / z + camera.cx, camera.fy * neck[1] / z + camera.cy
    return Grid(round(u / pitch - CELLS / 2) * pitch, round(v / pitch - CELLS / 2) * pitch, pitch)


def sample_view(depth: Depth, camera: Camera, grid: Grid, coverage: Coverage) -> View:
    """`depth` on `grid`, which lies in the image of `camera`."""
    zoom = depth.camera.fx / camera.fx
    u, v = depth.camera.cx + (grid.u - camera.cx) * zoom, depth.camera.cy + (grid.v - camera.cy) * zoom
    cells = np.zeros((CELLS, CELLS, 3), np.float32)
    _sample(depth.metres, Grid(u, v, grid.pitch * zoom), Coverage(*map(float, coverage)), cells)
    fx, fy, cx, cy = (value / grid.pitch for value in (camera.fx, camera.fy, camera.cx - grid.u, camera.cy - grid.v))
    return View(cells, fx, fy, cx, cy)


@leaf_kernel
def _sample(depth: Array, grid: Grid, coverage: Coverage, cells: Array) -> None:
    """A cell takes the mean of those of its four readings that lie on the nearest surface."""
    height, width = depth.shape
    for line in range(CELLS):
        v = grid.v + line * grid.pitch + 0.5
        top, bottom = int(max(v - grid.pitch / 4, 0)), int(min(v + grid.pitch / 4, height - 1))
        for column in range(CELLS):
            u = grid.u + column * grid.pitch + 0.5
            metres, certainty = FAR_M, UNCOVERED_CERTAINTY
            if (
                coverage.left * width <= u < coverage.right * width
                and coverage.top * height <= v < coverage.bottom * height
            ):
                left, right = int(max(u - grid.pitch / 4, 0)), int(min(u + grid.pitch / 4, width - 1))
                readings = (depth[top, left], depth[top, right], depth[bottom, left], depth[bottom, right])
                nearest, known = np.inf, 0
                for reading in readings:
                    known += reading > 0
                    nearest = reading if reading < nearest else nearest
                total, near, rest = 0.0, 0, FAR_M
                for reading in readings:
                    if reading < nearest + SAME_SURFACE_M:
                        total, near = total + reading, near + 1
                    elif reading < rest:
                        rest = reading
                certainty = 1.0 if known > 1 else coverage.hole_certainty
                if known > 1:
                    metres = min(total / near, FAR_M) if near > 1 else rest
            cells[line, column, DEPTH], cells[line, column, CERTAINTY] = metres, certainty


def weigh(view: View, pose: Array, boost: Array) -> tuple[Array, Array]:
    """The cloud of the cells that may belong to the person at `pose`, and each point's index among the cells."""
    depth, certainty = np.ascontiguousarray(view.cells[:, :, DEPTH]), view.cells[:, :, CERTAINTY]
    solid = np.where(certainty < 1, cv2.morphologyEx(depth, cv2.MORPH_OPEN, SPECK), depth)
    # What the sensor does not cover must not make a wall beside it look narrow.
    solid[certainty == np.float32(UNCOVERED_CERTAINTY)] = 0
    behind_wide = cv2.morphologyEx(solid, cv2.MORPH_CLOSE, WIDE)
    # Beside the trunk and legs, nothing of a person is as tall as a door frame.
    behind_tall, middle = cv2.morphologyEx(solid, cv2.MORPH_CLOSE, TALL), CELLS // 2
    for beside in (np.s_[:, : middle - BODY_CELLS], np.s_[:, middle + BODY_CELLS :]):
        np.minimum(behind_wide[beside], behind_tall[beside], out=behind_wide[beside])
    behind_thick = cv2.morphologyEx(solid, cv2.MORPH_CLOSE, THICK)
    return _cloud(view, pose, behind_wide, behind_thick, _joined(view, pose, behind_wide), boost)


@leaf_kernel
def cell_point(view: View, line: int, column: int) -> tuple[float, float, float]:
    z = np.float64(view.cells[line, column, DEPTH])
    return (column - view.cx) * z / view.fx, (line - view.cy) * z / view.fy, z


@kernel
def _joined(view: View, pose: Array, behind_wide: Array) -> Array:
    """The cells reached from the trunk over smooth surface, or by a step towards the camera."""
    depth, trunk = view.cells, trunk_of(pose)
    joined, queue, end = np.zeros((CELLS, CELLS), np.uint8), np.empty(CELLS * CELLS, np.int32), 0
    for line in range(CELLS // 2 - 4, CELLS // 2 + 18):
        for column in range(CELLS // 2 - 8, CELLS // 2 + 9):
            if trunk_clearance(trunk, cell_point(view, line, column)) < 0.08:
                joined[line, column], queue[end], end = 1, line * CELLS + column, end + 1
    start = 0
    while start < end:
        line, column = divmod(queue[start], CELLS)
        start += 1
        here = depth[line, column, DEPTH]
        for y, x in ((line - 1, column), (line + 1, column), (line, column - 1), (line, column + 1)):
            if 0 <= y < CELLS and 0 <= x < CELLS and not joined[y, x]:
                there = depth[y, x, DEPTH]
                if here - 0.7 < there < here + JOINED_STEP_M and behind_wide[y, x] > there + 0.03:
                    joined[y, x], queue[end], end = 1, y * CELLS + x, end + 1
    return joined


@kernel
def _cloud(
    view: View, pose: Array, behind_wide: Array, behind_thick: Array, joined: Array, boost: Array
) -> tuple[Array, Array]:
    depth, trunk = view.cells, trunk_of(pose)
    points, cells, count = np.zeros((CELLS * CELLS, 4), np.float32), np.empty(CELLS * CELLS, np.int64), 0
    for line in range(1, CELLS - 1):
        for column in range(1, CELLS - 1):
            z = depth[line, column, DEPTH]
            if abs(z - trunk.neck[2]) > REACH_M:
                continue
            point = cell_point(view, line, column)
            left, up, forward = in_body(trunk, point)
            if max(abs(left) - 0.15, 0.0) ** 2 + up * up + forward * forward > 0.8**2:
                continue
            weight = BROAD_WEIGHT + (1 - BROAD_WEIGHT) * ramp(behind_thick[line, column] - z, 0.01, RIDGE_M)
            weight *= 1.0 if joined[line, column] else DETACHED_WEIGHT
            weight *= WIDE_WEIGHT + (1 - WIDE_WEIGHT) * ramp(behind_wide[line, column] - z, 0.03, 0.1)
            weight *= 1.0 + boost[line, column]
            weight *= ramp(point[2] - trunk.neck[2] - 0.5 * abs(left * trunk.left[2]), BEHIND_M + 0.25, BEHIND_M)
            weight *= ramp(up, -0.8, -0.6)
            # A reading between a near and a far surface lies on neither.
            across = min(depth[line, column + 1, DEPTH] - z, z - depth[line, column - 1, DEPTH])
            back = min(depth[line, column - 1, DEPTH] - z, z - depth[line, column + 1, DEPTH])
            down = min(depth[line + 1, column, DEPTH] - z, z - depth[line - 1, column, DEPTH])
            upwards = min(depth[line - 1, column, DEPTH] - z, z - depth[line + 1, column, DEPTH])
            weight *= ramp(max(across, back, down, upwards), 2 * FLYING_STEP_M, FLYING_STEP_M)
            if weight > 0.04:
                area = 100 * z * z / (view.fx * view.fy * trunk.scale**2)
                points[count, X], points[count, Y], points[count, Z] = point
                points[count, WEIGHT], cells[count] = weight * area, line * CELLS + column
                count += 1
    cloud = np.zeros((CLOUD_ROWS, (count // LANES + 1) * LANES), np.float32)
    for i in range(count):
        for field in range(4):
            cloud[field, i] = points[i, field]
    return cloud, cells[:count]
