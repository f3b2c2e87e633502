"""Two independent constant-velocity Kalman filters, one for x and one for y (Comaniciu, section 4)."""

import numpy as np

from msbp_ros.core.arrays import Array


class Kalman:
    """Each array holds the value for x and the value for y, in pixels and seconds."""

    def __init__(self, position: Array, variances: Array, speed_sigma: float) -> None:
        self.position = np.array(position, np.float64)
        self.velocity = np.zeros(2)
        self.variances = np.array(variances, np.float64)
        self._cross = np.zeros(2)
        self._velocity_variances = np.full(2, speed_sigma**2)

    def predict(self, dt: float, acceleration_sigma: float) -> None:
        """Move on by `dt`, under an acceleration that is white noise."""
        noise = (acceleration_sigma * dt) ** 2
        self.position = self.position + dt * self.velocity
        self.variances = self.variances + dt * (2 * self._cross + dt * (self._velocity_variances + noise / 4))
        self._cross = self._cross + dt * (self._velocity_variances + noise / 2)
        self._velocity_variances = self._velocity_variances + noise

    def correct(self, position: Array, variances: Array) -> None:
        """Take in a measured position."""
        total = self.variances + variances
        surprise = (position - self.position) / total
        self.position = self.position + self.variances * surprise
        self.velocity = self.velocity + self._cross * surprise
        self._velocity_variances = self._velocity_variances - self._cross**2 / total
        self._cross = self._cross * variances / total
        self.variances = self.variances * variances / total

    def expect(self, position: Array, variances: Array) -> None:
        """Widen the covariance until a measured position is no surprise.

        Real objects and hand-held cameras jerk. This lets the position follow at once while the velocity,
        which carries the object through an occlusion, stays smooth.
        """
        factors = np.maximum(((position - self.position) ** 2 - variances) / self.variances, 1)
        self.variances = self.variances * factors
        self._cross = self._cross * factors
        self._velocity_variances = self._velocity_variances * factors
