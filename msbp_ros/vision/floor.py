"""Finds the floor in a depth image: a large plane with nothing beneath it, the right way up.

A plane is the vector w with w . p = 1, since inverse depth is linear on it, and a sensor errs evenly in that.
"""

import math
from dataclasses import dataclass

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel, leaf_kernel

PICTURE_UP = np.array([0.0, -1.0, 0.0])
# How far a floor may be from the up that the caller gives, that people show, or that the picture has.
GIVEN_COSINE, VOTED_COSINE, ASSUMED_COSINE = np.cos(np.radians([15, 25, 70])).tolist()
UPRIGHT_GAIN = 4.0  # of a plane's log-score, for each unit of that cosine
# A plane that faces the camera, runs on farther than a wall and is no farther than a mount is high, is a floor.
TALLEST_WALL_M, HIGHEST_MOUNT_M = 2.6, 4.8
VOTED_HEIGHT_M = 0.4  # how far people may put the floor from where it is
TRIALS, TRIAL_STRIDE, TRIAL_REACH = 48, 3, 4  # each trial starts from three points within so many of each other
LEAST_POINTS, LEAST_WIDTH_M = 24, 0.08
BENEATH_M, BENEATH_COST = 0.08, 3.0
KEPT_GAIN = 0.5  # of the log-score of the floor that is held
TRIAL_PERIOD_S, MEMORY_S, VOTE_MEMORY_S = 0.5, 10.0, 1.0


@dataclass(frozen=True, eq=False)
class Floor:
    """`up` is a unit vector in the optical frame, and `height_m` is the camera's above the floor."""

    up: Array
    height_m: float


class FloorFilter:
    """A wall and a floor look alike. The caller's gravity says which is which, else the people, else the picture.

    `up` is the best guess even where no floor is in view, and `levelled` says that it is more than a guess.
    """

    def __init__(self, seed: int) -> None:
        self.floor: Floor | None = None
        self.up, self.levelled = PICTURE_UP, False
        self._random, self._voted = np.random.default_rng(seed), PICTURE_UP
        self._unvoted_s, self._unseen_s, self._untried_s = math.inf, math.inf, math.inf

    def carry(self, turn: Array, shift: Array) -> None:
        """Into the frame of a camera that has moved."""
        self.up, self._voted = turn @ self.up, turn @ self._voted
        if self.floor:
            self.floor = Floor(up := turn @ self.floor.up, self.floor.height_m - float(up @ shift))

    def update(self, points: Array, given: Array | None, votes: Array, dt: float) -> None:
        """`points` (rows, columns, 3) are spread over the picture, and `given` is the caller's up.

        Each of `votes` (n, 7) is the up that a person shows, a point of theirs, and its height above the floor.
        """
        self._unseen_s, self._untried_s = self._unseen_s + dt, self._untried_s + dt
        self._count(votes, given, dt)
        voted = self._voted, VOTED_COSINE if self.levelled else ASSUMED_COSINE
        up, cosine = voted if given is None else (given, GIVEN_COSINE)
        if self.floor and (self.floor.up @ up < cosine or self._unseen_s > MEMORY_S):
            self.floor = None
        trials = TRIALS if self.floor is None or self._untried_s >= TRIAL_PERIOD_S else 0
        self._untried_s *= not trials
        held = -self.floor.up / self.floor.height_m if self.floor else np.zeros(3)
        plane = _best_plane(points, self._random.random((trials, 6)), held, up, cosine, votes)
        if length := math.hypot(*plane):
            self.floor, self._unseen_s = Floor(-plane / length, 1 / length), 0.0
        self.up = self.floor.up if self.floor and given is None else up

    def assume(self, given: Array | None, height_m: float | None, votes: Array, dt: float) -> None:
        """With no depth, the floor is `height_m` below the camera, or else where the people put it."""
        self._count(votes, given, dt)
        self.up = self._voted if given is None else given
        if height_m is None and len(votes):
            height_m = float((votes[:, 6] - votes[:, 3:6] @ self.up).mean())
            height_m += (self.floor.height_m - height_m) * math.exp(-dt / VOTE_MEMORY_S) if self.floor else 0.0
        if height_m is not None:
            self.floor = Floor(self.up, max(height_m, BENEATH_M))

    def _count(self, votes: Array, given: Array | None, dt: float) -> None:
        self._unvoted_s += dt
        if len(votes):
            total = votes[:, :3].sum(axis=0) + VOTE_MEMORY_S / self._unvoted_s * self._voted
            self._voted, self._unvoted_s = total / max(math.hypot(*total), 1e-9), 0.0
        self.levelled = given is not None or self._unvoted_s < MEMORY_S


@kernel
def _best_plane(points: Array, draws: Array, held: Array, up: Array, least_cosine: float, votes: Array) -> Array:
    """The best of the `held` plane and one for each of `draws`, or zeros."""
    (rows, columns, _), flat = points.shape, points.reshape(-1, 3)
    best, best_score, plane, corners = np.zeros(3), -np.inf, held.copy(), np.empty((3, 3))
    for trial in range(-1, len(draws)):
        if trial >= 0:
            for corner in range(3):
                row, column = draws[trial, 0] * rows, draws[trial, 1] * columns
                if corner:
                    row += TRIAL_REACH * (2 * draws[trial, 2 * corner] - 1)
                    column += TRIAL_REACH * (2 * draws[trial, 2 * corner + 1] - 1)
                at = min(max(int(row), 0), rows - 1) * columns + min(max(int(column), 0), columns - 1)
                for _ in range(TRIAL_REACH):  # on to a reading
                    at += np.isnan(flat[at, 2]) and at + 1 < len(flat)
                corners[corner, 0], corners[corner, 1], corners[corner, 2] = flat[at, 0], flat[at, 1], flat[at, 2]
            _solve(corners, (1.0, 1.0, 1.0), plane)
        if not _cosine(plane, up) > least_cosine - 0.35:
            continue
        _refine(flat, TRIAL_STRIDE, plane, corners)
        count, beneath, width_m, length_m = _refine(flat, TRIAL_STRIDE, plane, corners)
        cosine, height_m = _cosine(plane, up), 1 / np.sqrt(plane[0] ** 2 + plane[1] ** 2 + plane[2] ** 2)
        overhead = least_cosine == ASSUMED_COSINE and plane[2] * height_m > 0.9
        overhead &= length_m > TALLEST_WALL_M and height_m < HIGHEST_MOUNT_M
        support, misfit_m = TRIAL_STRIDE * (count - BENEATH_COST * beneath), 0.0
        for vote in votes:
            above_m = height_m * (1 - plane[0] * vote[3] - plane[1] * vote[4] - plane[2] * vote[5])
            misfit_m += abs(above_m - vote[6]) / len(votes)
        fits = (cosine > least_cosine or overhead) and misfit_m < VOTED_HEIGHT_M
        if fits and support >= LEAST_POINTS and width_m > LEAST_WIDTH_M:
            score = np.log(support) + UPRIGHT_GAIN * cosine + KEPT_GAIN * (trial < 0)
            if score > best_score:
                best_score, best[0], best[1], best[2] = score, plane[0], plane[1], plane[2]
    for _ in range(2 if best_score > -np.inf else 0):
        _refine(flat, 1, best, corners)
    return best if _cosine(best, up) > -1 else np.zeros(3)


@leaf_kernel
def _cosine(plane: Array, up: Array) -> float:
    length = np.sqrt(plane[0] ** 2 + plane[1] ** 2 + plane[2] ** 2)
    return float(-(plane[0] * up[0] + plane[1] * up[1] + plane[2] * up[2]) / length)


@leaf_kernel
def _refine(points: Array, stride: int, plane: Array, moments: Array) -> tuple[int, int, float, float]:
    """Fit `plane` to the points on it, by Tukey's weights.

    Gives their number, the number beneath it, their deviation across the picture, and their span down it.
    """
    a, b, c = plane[0], plane[1], plane[2]
    height_m, count, beneath = 1 / np.sqrt(a * a + b * b + c * c), 0, 0
    sx = sy = sz = xx = xy = xz = yy = yz = zz = across = squares = 0.0
    top, bottom = np.inf, -np.inf
    for index in range(0, len(points), stride):
        x, y, z = points[index, 0], points[index, 1], points[index, 2]
        under_m, noise_m = height_m * (a * x + b * y + c * z - 1), 0.02 + height_m * (0.005 + 0.003 * z)
        beneath += under_m > BENEATH_M + 2 * noise_m
        if abs(under_m) < noise_m:
            weight = (1 - (under_m / noise_m) ** 2) ** 2 / (noise_m * noise_m)
            sx, sy, sz = sx + weight * x, sy + weight * y, sz + weight * z
            xx, xy, xz = xx + weight * x * x, xy + weight * x * y, xz + weight * x * z
            yy, yz, zz = yy + weight * y * y, yz + weight * y * z, zz + weight * z * z
            side = y if abs(a) > abs(b) else x  # the camera may lie on its side
            count, across, squares = count + 1, across + side, squares + side * side
            top, bottom = min(top, y), max(bottom, y)
    moments[0, 0], moments[0, 1], moments[0, 2], moments[1, 1], moments[1, 2], moments[2, 2] = xx, xy, xz, yy, yz, zz
    moments[1, 0], moments[2, 0], moments[2, 1] = xy, xz, yz
    _solve(moments, (sx, sy, sz), plane)
    return count, beneath, np.sqrt(squares / count - (across / count) ** 2), bottom - top


@leaf_kernel
def _solve(matrix: Array, sums: tuple[float, float, float], solution: Array) -> None:
    """By Cramer's rule. A singular matrix gives numbers that are not finite."""
    determinant = 0.0
    for column in range(3):
        a, b, solution[column] = (column + 1) % 3, (column + 2) % 3, 0.0
        for row in range(3):
            i, j = (row + 1) % 3, (row + 2) % 3
            minor = matrix[i, a] * matrix[j, b] - matrix[i, b] * matrix[j, a]
            solution[column] += minor * sums[row]
            determinant += minor * matrix[row, column] / 3
    for column in range(3):
        solution[column] /= determinant
