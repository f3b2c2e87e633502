"""The depth around a person, on a grid of a fixed size in metres, so that the cost is the same near and far."""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import leaf_kernel
from msbp_ros.trackers.upper_body.depth_input import Depth
from msbp_ros.trackers.upper_body.whole_body.likelihood import CERTAINTY, DEPTH, View
from msbp_ros.trackers.upper_body.whole_body.vectors import Vector
from msbp_ros.vision.camera import Camera

# A forearm is three cells wide, and the grid holds the span of both arms.
CELL_M = 0.022
CELLS = 88
FAR_M = 20.0  # stands for no reading
SAME_SURFACE_M = 0.08
# How sure it is that nothing stands in a cell without a reading, and in one that the sensor does not cover.
HOLE_CERTAINTY = 0.35
UNCOVERED_CERTAINTY = 0.06
# With fewer readings than this share, the background was cut away or is out of range: a hole is empty space.
CUT_OUT_SHARE = 0.3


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
    box = columns[0] / width, rows[0] / height, (columns[-1] + 1) / width, (rows[-1] + 1) / height
    return Coverage(*box, HOLE_CERTAINTY)


def grid_around(neck: Vector, scale: float, camera: Camera, last: Grid | None) -> Grid:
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
    _sample(depth.metres, Grid(u, v, grid.pitch * zoom), coverage, cells)
    fx, fy, cx, cy = (value / grid.pitch for value in (camera.fx, camera.fy, camera.cx - grid.u, camera.cy - grid.v))
    return View(cells, fx, fy, cx, cy)


@leaf_kernel
def _sample(depth: Array, grid: Grid, coverage: Coverage, cells: Array) -> None:
    height, width = depth.shape
    for line in range(CELLS):
        v = grid.v + line * grid.pitch + 0.5
        top, bottom = int(max(v - grid.pitch / 4, 0)), int(min(v + grid.pitch / 4, height - 1))
        for column in range(CELLS):
            u, metres = grid.u + column * grid.pitch + 0.5, np.nan
            if 0 <= u < width and 0 <= v < height:
                left, right = int(max(u - grid.pitch / 4, 0)), int(min(u + grid.pitch / 4, width - 1))
                metres = _merge((depth[top, left], depth[top, right], depth[bottom, left], depth[bottom, right]))
            if metres > 0:
                cells[line, column, DEPTH], cells[line, column, CERTAINTY] = metres, 1.0
                continue
            covered = coverage.left <= u / width < coverage.right and coverage.top <= v / height < coverage.bottom
            cells[line, column, DEPTH] = FAR_M
            cells[line, column, CERTAINTY] = coverage.hole_certainty if covered else UNCOVERED_CERTAINTY


@leaf_kernel
def _merge(readings: tuple[float, float, float, float]) -> float:
    """The mean of the readings on the nearest surface, unless only one lies there. NaN for fewer than two."""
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
    if known < 2:
        return np.nan
    return min(total / near, FAR_M) if near > 1 else rest


@leaf_kernel
def cell_point(view: View, line: int, column: int) -> Vector:
    z = np.float64(view.cells[line, column, DEPTH])
    return (column - view.cx) * z / view.fx, (line - view.cy) * z / view.fy, z
