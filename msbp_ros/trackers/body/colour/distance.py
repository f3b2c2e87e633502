"""How far away somebody is, over time. A picture tells it far less well than where they are across it."""

import math

SPEED_M_S, PUSH_M2_S3 = 0.8, 1.0  # the deviation of a newcomer's speed, and the density of their acceleration
OUTLIER = 2.0  # beyond so many deviations, a measurement is taken to be that much less exact


class Distance:
    """A Kalman filter of a distance and its rate."""

    def __init__(self, metres: float, error_m: float, m_s: float = 0.0) -> None:
        self.metres, self._m_s = metres, m_s
        self._variance, self._covariance, self._speed_variance = error_m**2, 0.0, SPEED_M_S**2

    def advance(self, dt: float) -> None:
        self.metres = max(self.metres + self._m_s * dt, self.metres / 2)
        self._variance += dt * (2 * self._covariance + dt * self._speed_variance) + PUSH_M2_S3 * dt**3 / 3
        self._covariance += dt * self._speed_variance + PUSH_M2_S3 * dt**2 / 2
        self._speed_variance += PUSH_M2_S3 * dt

    def observe(self, metres: float, error_m: float) -> None:
        surprise, total = metres - self.metres, self._variance + error_m**2
        total = max(total, abs(surprise) * math.sqrt(total) / OUTLIER)
        gain, pace = self._variance / total, self._covariance / total
        self.metres, self._m_s = self.metres + gain * surprise, self._m_s + pace * surprise
        self._speed_variance -= pace * self._covariance
        self._variance, self._covariance = (1 - gain) * self._variance, (1 - gain) * self._covariance
