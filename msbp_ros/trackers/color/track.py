"""One object's life: predict, find, correct (Comaniciu, figure 1), and say when it is not seen."""

import math

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.color.appearance import Appearance
from msbp_ros.trackers.color.kalman import Kalman
from msbp_ros.trackers.color.paper import HistogramAppearance
from msbp_ros.trackers.color.settings import ColorSettings
from msbp_ros.trackers.result import LOST, OCCLUDED, TRACKED

SEEN_ABOVE = 0.5


class Track:
    def __init__(self, number: int, centre: Array, size: Array) -> None:
        self.id, self.size = number, size
        self.state, self.confidence, self.iterations, self.unseen_s = OCCLUDED, 0.0, 0, 0.0
        self.kalman = Kalman(centre, np.ones(2), 3 * math.sqrt(size[0] * size[1]))
        self._appearance: Appearance | None = None

    def update(self, image: Array, dt: float, settings: ColorSettings) -> None:
        if self._appearance is None:
            self._appearance = HistogramAppearance(image, self.kalman.position, self.size)
            self.state, self.confidence = TRACKED, 1.0
            return
        self.kalman.predict(dt, 30 * self._appearance.acceleration_sigma(self.size))
        sighting = self._appearance.find(image, self.kalman.position, self.size, settings)
        self.confidence, self.iterations = min(sighting.quality, 1.0), sighting.iterations
        if sighting.quality > SEEN_ABOVE:
            self.kalman.correct(sighting.centre, sighting.variances)
            self.size = self._appearance.accept(image, sighting, dt, settings)
            self.state, self.unseen_s = TRACKED, 0.0
        else:
            self.unseen_s += dt
            self.state = LOST if self.unseen_s > settings.lost_after_s else OCCLUDED

    def rescale(self, factors: Array) -> None:
        """Carry the track over to an image whose sides are `factors` times as long."""
        self.size = self.size * factors
        position = (self.kalman.position + 0.5) * factors - 0.5
        self.kalman = Kalman(position, self.kalman.variances * factors**2, 3 * math.sqrt(self.size.prod()))
