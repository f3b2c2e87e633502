"""The paper's appearance: one kernel-weighted histogram (Comaniciu, sections 3 to 5)."""

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.color.appearance import Sighting
from msbp_ros.trackers.color.histogram import mean_shift, new_samples, weighted_histogram
from msbp_ros.trackers.color.settings import ColorSettings
from msbp_ros.trackers.color.uncertainty import curvatures, location_sigmas

# The paper's variance of 0.01 is in pixels and frames, at 30 frames a second.
ACCELERATION_SIGMA_PX_S2 = 0.01**0.5 * 30**2
BANDWIDTHS = (1.0, 0.9, 1.1)
# The gain of the IIR filter on the bandwidth, which the paper leaves open.
SCALE_GAIN = 0.1
# The model is updated only from a good match, slowly, and always keeps a share of the first histogram.
UPDATE_ABOVE = 0.8
UPDATE_TIME_S = 2.0
FIRST_SHARE = 0.5
# A kernel narrower than this could fall between the pixels.
MIN_RADIUS_PX = 1.5


class HistogramAppearance:
    """The quality of a sighting is the Bhattacharyya coefficient."""

    def __init__(self, image: Array, centre: Array, size: Array) -> None:
        self._samples = new_samples()
        self._first = self._model = weighted_histogram(image, centre, _radii(size), self._samples)

    def acceleration_sigma(self, size: Array) -> float:
        return ACCELERATION_SIGMA_PX_S2

    def find(self, image: Array, centre: Array, size: Array, settings: ColorSettings) -> Sighting:
        model, samples = self._model, self._samples
        climbs = [mean_shift(image, model, centre[0], centre[1], _radii(s * size), samples) for s in BANDWIDTHS]
        best = max(range(len(climbs)), key=lambda each: climbs[each][0])
        rho, found, radii = climbs[best][0], np.array(climbs[best][1:3]), _radii(BANDWIDTHS[best] * size)
        sigmas = radii * location_sigmas(rho, curvatures(image, model, rho, found, radii, samples))
        size = size * (1 + SCALE_GAIN * (BANDWIDTHS[best] - 1))
        return Sighting(found, size, sigmas**2, rho, climbs[0][3])

    def accept(self, image: Array, sighting: Sighting, dt: float, settings: ColorSettings) -> Array:
        if sighting.quality > UPDATE_ABOVE and settings.adaptation:
            seen = weighted_histogram(image, sighting.centre, _radii(sighting.size), self._samples)
            rate = min(settings.adaptation * dt / UPDATE_TIME_S, 1.0)
            self._model = self._model + rate * (FIRST_SHARE * self._first + (1 - FIRST_SHARE) * seen - self._model)
        return sighting.size

    def color_weights(self) -> Array:
        return np.sqrt(self._model / max(self._model.max(), 1e-12)).astype(np.float32)


def _radii(size: Array) -> Array:
    return np.maximum(size / 2, MIN_RADIUS_PX)
