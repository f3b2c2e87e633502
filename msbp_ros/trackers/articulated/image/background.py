"""What lies behind the body: a picture of it where it has been seen, and a histogram for everywhere else."""

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel
from msbp_ros.trackers.articulated.anatomy.limbs import FREE
from msbp_ros.trackers.articulated.image.picture import CHROMA_GAIN, Picture, histograms
from msbp_ros.trackers.articulated.image.view import similarity

# A pixel of the picture is believed in full after this many sightings.
SIGHTINGS = 2
NOISE_LEVELS = 10.0
# The chance that a pixel of a still background falls in the same histogram bin again.
SAME_BIN = 0.3
# The picture is never believed more than this, and less as fewer of its pixels agree: the camera may be moving.
MOST_BELIEF = 0.9
UNSEEN_COLOR = 3e-4
# A pixel that agrees with the picture follows the light in this time, and one that does not in five times as long.
MEMORY_S = 0.67
STRANGER_RATE = 0.2
HISTOGRAM_MEMORY_S = 3.0
# The picture follows the camera in whole pixels, since resampling would blur it.
LEAST_SHIFT_PX = 0.7
# The background changes slowly, so at 30 frames a second every other frame teaches it.
LEARN_EVERY_S = 0.05

_SQUARE = np.ones((3, 3), np.uint8)


class Background:
    """Starts from the pixels of `picture` that are not `covered`; those `near` the body fill the histogram."""

    def __init__(self, picture: Picture, covered: Array, near: Array, by_pixel: bool) -> None:
        self.histogram = histograms(picture.bins[(near != FREE) & (covered == FREE)])[0]
        self._pixels: Array = picture.sharp.astype(np.float32)
        self._sightings: Array = np.where(covered, 0, SIGHTINGS).astype(np.uint8)
        self._most_belief = self._belief = MOST_BELIEF * by_pixel
        self._misfits: Array = np.zeros(covered.shape, np.float32)
        self._drift, self._owed_s = np.zeros(2), 0.0
        self._known: tuple[Array, Array, Array] | None = None  # the picture in bytes, and its neighbours' range

    def follow_camera(self, shift: Array) -> None:
        """The scene has moved by `shift` pixels."""
        self._drift += shift
        if np.abs(self._drift).max() > LEAST_SHIFT_PX:
            whole = np.rint(self._drift)
            self._drift -= whole
            self.move(1.0, whole, (self._pixels.shape[1], self._pixels.shape[0]))

    def move(self, factor: float, shift: Array, size: tuple[int, int]) -> None:
        """Scale and shift the picture into a window of `size`. What comes into view is unknown."""
        matrix, self._known = similarity(factor, shift), None
        method = cv2.INTER_NEAREST if factor == 1 else cv2.INTER_LINEAR
        self._pixels = cv2.warpAffine(self._pixels, matrix, size, flags=method, borderMode=cv2.BORDER_REPLICATE)
        self._sightings = cv2.warpAffine(self._sightings, matrix, size, flags=cv2.INTER_NEAREST)

    def log_likelihoods(self, picture: Picture) -> Array:
        """How well the background accounts for each pixel's colour."""
        if self._known is None:
            known = cv2.convertScaleAbs(self._pixels)
            self._known = known, cv2.erode(known, _SQUARE), cv2.dilate(known, _SQUARE)
        self._misfits = _misfits(picture.sharp, *self._known)
        return _mix(self._misfits, self._sightings, picture.bins, np.log(self.histogram + UNSEEN_COLOR), self._belief)

    def learn(self, picture: Picture, covered: Array, body_colors: Array, dt: float) -> None:
        """Take in the pixels that are not `covered`, after `log_likelihoods` of the same picture."""
        self._owed_s += dt
        if self._owed_s < LEARN_EVERY_S:
            return
        dt, self._owed_s, self._known = self._owed_s, 0.0, None
        bodily = body_colors > self.histogram
        rate = 1 - np.exp(-dt / MEMORY_S)
        agreeing = _learn(self._pixels, self._sightings, picture, self._misfits, covered, bodily, rate)
        self._belief = min(self._most_belief, agreeing)
        free = picture.bins[::3, ::3][covered[::3, ::3] == FREE]
        self.histogram += np.float32(1 - np.exp(-dt / HISTOGRAM_MEMORY_S)) * (histograms(free)[0] - self.histogram)


@kernel
def _misfits(sharp: Array, known: Array, lowest: Array, highest: Array) -> Array:
    """Mostly the distance from the range of the neighbours, which forgives a shake of a pixel. In nats."""
    misfits, squares = np.empty(sharp.shape[:2], np.float32), np.empty(3 * sharp.shape[1], np.float32)
    for y in range(len(sharp)):
        seen, usual, low, high = sharp[y].ravel(), known[y].ravel(), lowest[y].ravel(), highest[y].ravel()
        for at in range(len(squares)):
            level = np.float32(seen[at])
            outside = max(np.float32(low[at]) - level, level - np.float32(high[at]), np.float32(0))
            distance = np.float32(0.7) * outside + np.float32(0.3) * abs(level - np.float32(usual[at]))
            squares[at] = distance * distance * np.float32(0.5 / NOISE_LEVELS**2)
        for x in range(sharp.shape[1]):
            misfits[y, x] = squares[3 * x] + np.float32(CHROMA_GAIN**2) * (squares[3 * x + 1] + squares[3 * x + 2])
    return misfits


@kernel
def _mix(misfits: Array, sightings: Array, bins: Array, log_histogram: Array, belief: float) -> Array:
    """The better of the two accounts of each pixel, which is within log 2 of their sum."""
    logs, priors = np.empty(bins.shape, np.float32), np.empty((2, SIGHTINGS + 1), np.float32)
    for count in range(SIGHTINGS + 1):
        share = belief * count / SIGHTINGS
        priors[0, count], priors[1, count] = np.log(SAME_BIN * share + 1e-30), np.log(1 - share)
    for y in range(bins.shape[0]):
        for x in range(bins.shape[1]):
            seen = sightings[y, x]
            logs[y, x] = max(priors[0, seen] - misfits[y, x], priors[1, seen] + log_histogram[bins[y, x]])
    return logs


@kernel
def _learn(
    pixels: Array, sightings: Array, picture: Picture, misfits: Array, covered: Array, bodily: Array, rate: float
) -> float:
    """Returns the share of the known pixels that agree with the picture."""
    sharp, bins = picture.sharp, picture.bins
    known = agreeing = 0
    for y in range(bins.shape[0]):
        for x in range(bins.shape[1]):
            # An unknown pixel in the body's colours may be a limb that we have missed.
            if covered[y, x] or (sightings[y, x] == 0 and bodily[bins[y, x]]):
                continue
            share = np.float32(1)
            if sightings[y, x]:
                agrees = misfits[y, x] < 2
                known, agreeing = known + 1, agreeing + agrees
                share = np.float32(rate if agrees else STRANGER_RATE * rate)
            for channel in range(3):
                pixels[y, x, channel] += share * (np.float32(sharp[y, x, channel]) - pixels[y, x, channel])
            sightings[y, x] = min(sightings[y, x] + 1, SIGHTINGS)
    return agreeing / max(known, 1)
