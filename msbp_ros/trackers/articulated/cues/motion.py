"""Where each limb should be next: by optical flow, or by Wu's constant acceleration (section 7.1)."""

import math
from typing import NamedTuple

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.articulated.anatomy.limbs import ANGLE, LENGTH, SHEAR, WIDTH, X, Y
from msbp_ros.trackers.articulated.cues.flow import Probes, flow

# Velocities and accelerations from positions are noisy, so only these shares are carried on.
VELOCITY_SHARE, ACCELERATION_SHARE = 0.5, 0.25
# A prediction is good to this share of the body's size, plus this share of the distance moved.
STILL_SIGMA, MOVING_SIGMA = 0.05, 0.3
# The cost of leaving it grows by the hold per sigma, and levels off so that a lost limb can jump back.
SWING_HOLD, TRUNK_HOLD = (0.5, 1.0), (0.8, 0.8)
SWING_LEVEL_SIGMAS, TRUNK_LEVEL_SIGMAS = 5.0, 15.0
# Without any usable flow the hold falls to this share, and it is half way back at this support.
LEAST_HOLD, HALF_SUPPORT = 0.3, 0.05
OVERSTRETCH_STIFFNESS = 60.0
AFFINE_SIGMA = 0.15


class Prediction(NamedTuple):
    """The expected ends (n, 2, 2) of each limb, their sigmas (n, 2), and how strongly (n, 2) each is held there."""

    ends: Array
    sigmas: Array
    holds: Array


class Motion:
    """Predicts by one of the `motion` settings' methods."""

    def __init__(self, limbs: Array, size: float, method: str) -> None:
        self._size, self._method = size, method
        self._holds = np.where(limbs["swings"][:, None], SWING_HOLD, TRUNK_HOLD)
        self._velocities, self._accelerations = np.zeros((2, len(limbs), 2, 2))
        self._last: tuple[Probes, Array] | None = None

    def predict(self, ends: Array, grey: Array, dt: float) -> tuple[Prediction, Array]:
        """Where `ends` (n, 2, 2) will be in the image `grey`, and how far (2,) the scene behind them has moved."""
        moves, shift, support = VELOCITY_SHARE * self._velocities * dt, np.zeros(2), np.zeros((len(ends), 2))
        if self._method == "acceleration":
            moves += ACCELERATION_SHARE * self._accelerations * dt**2
        elif self._method == "none":
            moves[:] = 0
        elif self._last is not None:
            moves, support, shift = flow(self._last[0], moves, self._last[1], grey)
        distances = np.sqrt(np.maximum((moves**2).sum(axis=2), (self._velocities**2).sum(axis=2) * dt**2))
        holds = (
            self._holds * (support + LEAST_HOLD * HALF_SUPPORT) / (support + HALF_SUPPORT) * (self._method == "flow")
        )
        return Prediction(ends + moves, STILL_SIGMA * self._size + MOVING_SIGMA * distances, holds), shift

    def record(self, moves: Array, dt: float) -> None:
        """The ends have moved by `moves` (n, 2, 2)."""
        self._accelerations, self._velocities = (moves / dt - self._velocities) / dt, moves / dt

    def remember(self, probes: Probes, grey: Array) -> None:
        """The image and the points in it from which the next flow is measured."""
        self._last = probes, grey

    def succeed(self, earlier: "Motion", zoom: float) -> None:
        if earlier._velocities.shape == self._velocities.shape:
            self._velocities = zoom * earlier._velocities

    def forget(self) -> None:
        """The body was not seen, so nothing is known of its motion."""
        self._velocities[:], self._accelerations[:], self._last = 0, 0, None


@kernel
def add_prior(limbs: Array, index: int, expected: Prediction, poses: Array, scores: Array) -> None:
    """Add the log-prior of one limb at `poses` (k, 6): near its prediction, and near its usual shape."""
    limb, (ends, sigmas, holds) = limbs[index], expected
    level = SWING_LEVEL_SIGMAS if limb.swings else TRUNK_LEVEL_SIGMAS
    angle, cos, sin = np.inf, 0.0, 0.0
    for row in range(len(poses)):
        if poses[row, ANGLE] != angle:
            angle, cos, sin = poses[row, ANGLE], math.cos(poses[row, ANGLE]), math.sin(poses[row, ANGLE])
        length = poses[row, LENGTH]
        cost = limb.length_stiffness * ((length - limb.rest) / limb.full) ** 2
        cost += limb.drop_stiffness * ((length * sin - limb.drop) / limb.full) ** 2
        cost += OVERSTRETCH_STIFFNESS * (max(length / limb.full - 1, 0.0) ** 2 + min(length / limb.full, 0.0) ** 2)
        cost += ((poses[row, WIDTH] - 1) ** 2 + poses[row, SHEAR] ** 2) / (2 * AFFINE_SIGMA**2)
        for end in range(2):
            dx = poses[row, X] + (end - limb.pivot) * length * cos - ends[index, end, 0]
            dy = poses[row, Y] + (end - limb.pivot) * length * sin - ends[index, end, 1]
            distance = math.sqrt(1 + (dx * dx + dy * dy) / sigmas[index, end] ** 2) - 1
            cost += holds[index, end] * distance * level / (level + distance)
        scores[row] -= cost
