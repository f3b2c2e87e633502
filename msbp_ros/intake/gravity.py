"""Which way is down, from a camera's accelerometer."""

import math
from collections.abc import Sequence

import numpy as np

from msbp_ros.core.arrays import Array

# Steps and bumps average out over this long, and a camera that is tilted is followed soon enough.
SMOOTHING_S = 0.5
# In m/s². A smaller mean is that of a sensor that sends zeros, or of a fall.
LEAST_PUSH = 5.0


class Gravity:
    """`turn` (3 x 3) takes the accelerometer's axes to the optical frame's."""

    def __init__(self, turn: Array) -> None:
        self._turn, self._stamp = turn, -math.inf
        self._push = np.zeros(3)

    def add(self, acceleration: Sequence[float], stamp: float) -> None:
        if all(map(math.isfinite, acceleration)):
            self._push += (1 - math.exp(-abs(stamp - self._stamp) / SMOOTHING_S)) * (acceleration - self._push)
            self._stamp = stamp

    @property
    def down(self) -> Array | None:
        """At rest an accelerometer feels a push upwards."""
        return np.asarray(-self._turn @ self._push) if np.linalg.norm(self._push) > LEAST_PUSH else None
