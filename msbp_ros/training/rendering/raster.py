"""Draws meshes, solids and planes into an image of inverse depth and an image of labels."""

from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import inline_kernel, kernel
from msbp_ros.training.rendering.rotations import Y, swing

WIDTH, HEIGHT = 320, 240
CX, CY = (WIDTH - 1) / 2, (HEIGHT - 1) / 2
NEAR_M = 0.15
BOX, BALL, TUBE = range(3)  # each fills the cube from -1 to 1; a tube runs along y


class Solid(NamedTuple):
    kind: int
    axes: Array  # (3, 3) its half sides, as columns
    centre: Array

    def moved(self, turned: Array, shift: Array) -> "Solid":
        return Solid(self.kind, turned @ self.axes, turned @ self.centre + shift)


def rod(start: Array, end: Array, radius_m: float, kind: int = TUBE) -> Solid:
    half = (radius_m, float(np.linalg.norm(end - start)) / 2 + 1e-3, radius_m)
    along = end - start if end[1] > start[1] else start - end
    return Solid(kind, swing(Y, along + 1e-6 * Y) * half, (start + end) / 2)


@kernel
def draw_plane(normal: Array, offset: float, focal: float, inverse: Array) -> None:
    """The points p with `normal` . p = `offset`."""
    across = np.float32(normal[0] / (focal * offset))
    for row in range(HEIGHT):
        first = np.float32((normal[2] + (normal[1] * (row - CY) - normal[0] * CX) / focal) / offset)
        for column in range(WIDTH):
            inverse[row, column] = max(inverse[row, column], first + across * np.float32(column))


@kernel
def draw_mesh(points: Array, faces: Array, marks: Array, focal: float, inverse: Array, labels: Array) -> None:
    w = 1 / np.maximum(points[:, 2], 1e-3)
    u, v = focal * points[:, 0] * w + CX, focal * points[:, 1] * w + CY
    for face in range(len(faces)):
        a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
        area = (u[b] - u[a]) * (v[c] - v[a]) - (u[c] - u[a]) * (v[b] - v[a])
        if max(w[a], w[b], w[c]) > 1 / NEAR_M or abs(area) < 1e-9:
            continue
        left, right = max(int(min(u[a], u[b], u[c]) + 1), 0), min(int(max(u[a], u[b], u[c]) + 1), WIDTH)
        for row in range(max(int(min(v[a], v[b], v[c]) + 1), 0), min(int(max(v[a], v[b], v[c]) + 1), HEIGHT)):
            for column in range(left, right):
                p = ((u[b] - column) * (v[c] - row) - (u[c] - column) * (v[b] - row)) / area
                q = ((u[c] - column) * (v[a] - row) - (u[a] - column) * (v[c] - row)) / area
                here = p * w[a] + q * w[b] + (1 - p - q) * w[c]
                if min(p, q, 1 - p - q) > -1e-6 and here > inverse[row, column]:
                    inverse[row, column], labels[row, column] = here, marks[a]


def draw_solids(solids: list[Solid], marks: list[int], focal: float, inverse: Array, labels: Array) -> None:
    if solids:
        kinds, axes, centres = (np.array(column) for column in zip(*solids, strict=True))
        _draw_solids(kinds, axes, np.linalg.inv(axes), centres, np.array(marks), focal, inverse, labels)


@kernel
def _draw_solids(
    kinds: Array, axes: Array, backs: Array, centres: Array, marks: Array, focal: float, inverse: Array, labels: Array
) -> None:
    for solid in range(len(kinds)):
        back, centre = backs[solid], centres[solid]
        left, top, right, bottom = _bounds(axes[solid], centre, focal)
        eye = -(back[:, 0] * centre[0] + back[:, 1] * centre[1] + back[:, 2] * centre[2])
        for row in range(top, bottom):
            for column in range(left, right):
                a, b = (column - CX) / focal, (row - CY) / focal
                x = back[0, 0] * a + back[0, 1] * b + back[0, 2]
                y = back[1, 0] * a + back[1, 1] * b + back[1, 2]
                z = back[2, 0] * a + back[2, 1] * b + back[2, 2]
                enter = _enter(kinds[solid], eye[0], eye[1], eye[2], x, y, z)
                if enter > NEAR_M and enter * inverse[row, column] < 1:
                    inverse[row, column], labels[row, column] = 1 / enter, marks[solid]


@kernel
def _bounds(axes: Array, centre: Array, focal: float) -> tuple[int, int, int, int]:
    left, top, right, bottom, farthest = 1e9, 1e9, -1e9, -1e9, 0.0
    for corner in range(8):
        a, b, c = corner % 2 * 2 - 1, corner // 2 % 2 * 2 - 1, corner // 4 * 2 - 1
        z = centre[2] + a * axes[2, 0] + b * axes[2, 1] + c * axes[2, 2]
        u = CX + focal * (centre[0] + a * axes[0, 0] + b * axes[0, 1] + c * axes[0, 2]) / max(z, NEAR_M)
        v = CY + focal * (centre[1] + a * axes[1, 0] + b * axes[1, 1] + c * axes[1, 2]) / max(z, NEAR_M)
        left, top, right, bottom, farthest = min(left, u), min(top, v), max(right, u), max(bottom, v), max(farthest, z)
    if farthest < NEAR_M:
        return 0, 0, 0, 0
    return max(int(left), 0), max(int(top), 0), min(int(right) + 1, WIDTH), min(int(bottom) + 1, HEIGHT)


@inline_kernel
def _enter(kind: int, ex: float, ey: float, ez: float, x: float, y: float, z: float) -> float:
    """Where the ray from e along (x, y, z) enters the unit solid; negative if it does not."""
    enter, leave = -ey / y - abs(1 / y), -ey / y + abs(1 / y)
    if kind == BOX:
        enter = max(enter, -ex / x - abs(1 / x), -ez / z - abs(1 / z))
        leave = min(leave, -ex / x + abs(1 / x), -ez / z + abs(1 / z))
    else:
        tall = 1.0 if kind == BALL else 0.0
        a, b = x * x + tall * y * y + z * z, ex * x + tall * ey * y + ez * z
        square = b * b - a * (ex * ex + tall * ey * ey + ez * ez - 1)
        if square < 0:
            return -1.0
        enter, leave = max(enter, (-b - np.sqrt(square)) / a), min(leave, (-b + np.sqrt(square)) / a)
    return enter if enter < leave else -1.0
