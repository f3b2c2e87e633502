"""Two helps that are never needs: what has moved, and what has the colour of the face."""

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel
from msbp_ros.trackers.upper_body.whole_body.anatomy import HEAD, in_body, trunk_clearance, trunk_of
from msbp_ros.trackers.upper_body.whole_body.likelihood import CERTAINTY, DEPTH, SKIN, View
from msbp_ros.trackers.upper_body.whole_body.vectors import distance, minus, ramp, row
from msbp_ros.trackers.upper_body.whole_body.view import CELLS, FAR_M, Grid, cell_point

# Colours are counted by the logarithms of red and of blue over green, which light does not change, and by brightness.
HUES, SHADES = 24, 6
HUE_RANGE = 0.9
COLOUR_MEMORY_S = 1.0
OTHER_COLOUR_ODDS = 2.0  # a colour that the face shares with clothes or furniture is more often theirs
MOTION_MEMORY_S = 0.3
FORGOTTEN = 1e-4  # what fades below this is dropped, before it becomes a slow denormal number
_LOGS = np.log(np.arange(256, dtype=np.float32) + 6)


class SkinModel:
    """The colours of one person's face, against those of the clothes and of what is within reach."""

    def __init__(self) -> None:
        self._counts = np.zeros((2, SHADES, HUES, HUES), np.float32)

    def similarity(self, other: "SkinModel") -> float:
        """The Bhattacharyya coefficient of the two people's clothes, or 1 if either was seen without colour."""
        ours, theirs = self._counts[1], other._counts[1]
        totals = float(ours.sum()) * float(theirs.sum())
        return float(np.sqrt(ours * theirs).sum() / np.sqrt(totals)) if totals else 1.0

    def mark(self, image: Array, grid: Grid, view: View, pose: Array, dt: float) -> None:
        """Learn from the person at `pose`, and fill the view's SKIN channel."""
        to_image = np.array([[grid.pitch, 0, grid.u], [0, grid.pitch, grid.v]])
        colours = cv2.warpAffine(image, to_image, (CELLS, CELLS), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
        self._counts *= np.float32(np.exp(-dt / COLOUR_MEMORY_S))
        self._counts[self._counts < FORGOTTEN] = 0
        _mark_skin(colours, _LOGS, view, pose, self._counts)


@kernel
def _mark_skin(colours: Array, logs: Array, view: View, pose: Array, counts: Array) -> None:
    trunk, head = trunk_of(pose), row(pose, HEAD)
    bins, count = np.empty((CELLS * CELLS, 5), np.int64), 0
    for line in range(CELLS):
        for column in range(CELLS):
            if abs(view.cells[line, column, DEPTH] - trunk.neck[2]) > 0.8:
                continue
            point = cell_point(view, line, column)
            blue, green, red = (
                logs[colours[line, column, 0]],
                logs[colours[line, column, 1]],
                logs[colours[line, column, 2]],
            )
            shade = 1 + int(ramp(red, 2.8, 5.6) * (SHADES - 2.01))
            warm = 1 + int(ramp(red - green, -HUE_RANGE / 2, HUE_RANGE) * (HUES - 2.01))
            cool = 1 + int(ramp(blue - green, -HUE_RANGE, HUE_RANGE / 2) * (HUES - 2.01))
            offset = minus(point, head)
            if distance(point, head) < 0.13 * trunk.scale:
                if abs(offset[0]) < 0.05 * trunk.scale and -0.03 < offset[1] < 0.08 * trunk.scale:
                    _count(counts[0], shade, warm, cool)
                continue
            left, up, forward = in_body(trunk, point)
            if abs(left) < 0.08 and -0.1 < up < 0.2 and forward < 0.12:
                continue  # the throat
            if (line + column) % 2 and (trunk_clearance(trunk, point) < 0.03 or forward < -0.1 or up < -0.7):
                _count(counts[1], shade, warm, cool)
            for index, value in enumerate((line, column, shade, warm, cool)):
                bins[count, index] = value
            count += 1
    face_total, other_total = counts[0].sum() + 1e-3, counts[1].sum() + 1e-3
    for i in range(count):
        face = counts[0, bins[i, 2], bins[i, 3], bins[i, 4]] / face_total
        other = counts[1, bins[i, 2], bins[i, 3], bins[i, 4]] / other_total
        view.cells[bins[i, 0], bins[i, 1], SKIN] = face / (face + OTHER_COLOUR_ODDS * other + 1e-3)


@leaf_kernel
def _count(counts: Array, shade: int, warm: int, cool: int) -> None:
    """Spread one colour over the bins around its own: a hand is lit otherwise than the face."""
    for i in range(-1, 2):
        for j in range(-1, 2):
            for k in range(-1, 2):
                counts[shade + i, warm + j, cool + k] += 1.0 / ((1 + abs(i)) * (1 + abs(j)) * (1 + abs(k)))


class MotionModel:
    """Which cells a surface has lately moved into."""

    def __init__(self) -> None:
        self._grid: Grid | None = None
        self._state = np.zeros((CELLS, CELLS, 2), np.float32)

    def moved(self, grid: Grid, view: View, dt: float) -> Array:
        """From 0 to 1 for each cell."""
        before, shift = self._state, (CELLS, CELLS)
        if self._grid and self._grid.pitch == grid.pitch:
            shift = round((grid.v - self._grid.v) / grid.pitch), round((grid.u - self._grid.u) / grid.pitch)
        self._grid, self._state = grid, np.zeros_like(before)
        _compare(view.cells, before, shift[0], shift[1], float(np.exp(-dt / MOTION_MEMORY_S)), self._state)
        return self._state[:, :, 1]


@leaf_kernel
def _compare(cells: Array, before: Array, down: int, right: int, fade: float, now: Array) -> None:
    """A state holds each cell's depth, or 0 for unknown, and how lately it moved."""
    for line in range(CELLS):
        for column in range(CELLS):
            depth = cells[line, column, DEPTH]
            now[line, column, 0] = depth if cells[line, column, CERTAINTY] == 1 else 0
            if depth < FAR_M and 0 <= line + down < CELLS and 0 <= column + right < CELLS:
                last, moved = before[line + down, column + right, 0], before[line + down, column + right, 1]
                now[line, column, 1] = max(
                    ramp(last - depth, 0.02, 0.06), fade * moved if moved > FORGOTTEN and depth < last + 0.04 else 0.0
                )
