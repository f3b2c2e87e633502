"""An object's distance over time, so that it keeps its own when something passes in front."""

import math

from msbp_ros.trackers.result import LOST, TRACKED

# How fast an object may come or go unseen: a slow walk.
SPEED_SIGMA_M_S = 0.5
# A reading this much nearer than expected, while the object matches less well than usual, is of the occluder.
OCCLUDER_GAP_M = 0.2
CLEAR_VIEW_ABOVE = 0.95
# A tracked object keeps its distance through a hole in the depth for this long.
HOLD_S = 1.0


class Range:
    """`depth_m` along the optical axis and its `sigma_m`; both are NaN while unknown."""

    def __init__(self) -> None:
        self.depth_m = self.sigma_m = math.nan
        self._age_s = 0.0

    def update(self, reading_m: float, sigma_m: float, state: int, confidence: float, dt: float) -> None:
        """Take the depth at the object's box, which is NaN if there is none."""
        self._age_s += dt
        self.sigma_m += SPEED_SIGMA_M_S * dt
        hidden = (
            confidence < CLEAR_VIEW_ABOVE and reading_m < self.depth_m - OCCLUDER_GAP_M - SPEED_SIGMA_M_S * self._age_s
        )
        if state == TRACKED and not hidden and not math.isnan(reading_m):
            self.depth_m, self.sigma_m, self._age_s = reading_m, sigma_m, 0.0
        elif state == LOST or (state == TRACKED and not hidden and self._age_s > HOLD_S):
            self.depth_m = self.sigma_m = math.nan
