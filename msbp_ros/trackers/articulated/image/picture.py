"""The window's pixels in the forms that the cues read, and histograms of their colours."""

from typing import NamedTuple

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.jit import kernel

LUMA_BINS, CHROMA_BINS = 10, 12
BINS = LUMA_BINS * CHROMA_BINS**2
# Chroma spans about half the range of luma.
CHROMA_GAIN = 2.0
BLUR_PX = 1.0

_LEVELS = np.arange(256)
# Bins are narrow among the dark and the greyish colours, where most real ones lie.
_LUMA = np.clip(13.2 * np.sqrt((_LEVELS + 16) / 272) - 3.2, 0, LUMA_BINS - 1).astype(np.uint16)
_CHROMA = np.clip(np.rint(5.5 + 2.21 * np.arcsinh((_LEVELS - 128) / 7)), 0, CHROMA_BINS - 1).astype(np.uint16)


def _smoothing(count: int, sigma: float) -> Array:
    weights = np.exp(-0.5 * ((np.arange(count)[:, None] - np.arange(count)) / sigma) ** 2)
    return np.asarray(weights / weights.sum(axis=0), np.float32)


# Shading changes luma more than chroma.
_SMOOTH_LUMA, _SMOOTH_CHROMA = _smoothing(LUMA_BINS, 0.8), _smoothing(CHROMA_BINS, 0.55)


class Picture(NamedTuple):
    """YCrCb pixels as they are and blurred, the luma alone, and each pixel's histogram bin."""

    sharp: Array
    smooth: Array
    grey: Array
    bins: Array


def picture_of(image: Array) -> Picture:
    sharp = cv2.cvtColor(image, cv2.COLOR_BGR2YCrCb)
    smooth = cv2.GaussianBlur(sharp, (5, 5), BLUR_PX)
    return Picture(sharp, smooth, cv2.extractChannel(sharp, 0), _bins(sharp, _LUMA, _CHROMA))


def histograms(bins: Array, rows: Array | int = 0, count: int = 1) -> Array:
    """`count` smoothed histograms (count, BINS), where pixel i goes to `rows[i]`. Each sums to 1, or 0 if empty."""
    counts = np.bincount(rows * BINS + bins.astype(np.int64), minlength=count * BINS).astype(np.float32)
    cube = _SMOOTH_CHROMA @ counts.reshape(-1, CHROMA_BINS, CHROMA_BINS) @ _SMOOTH_CHROMA.T
    smooth = (_SMOOTH_LUMA @ cube.reshape(count, LUMA_BINS, -1)).reshape(count, BINS)
    shares: Array = smooth / (smooth.sum(axis=1, keepdims=True) + np.float32(1e-12))
    return shares


@kernel
def _bins(pixels: Array, luma: Array, chroma: Array) -> Array:
    bins = np.empty(pixels.shape[:2], np.uint16)
    for y in range(pixels.shape[0]):
        for x in range(pixels.shape[1]):
            red, blue = chroma[pixels[y, x, 1]], chroma[pixels[y, x, 2]]
            bins[y, x] = (luma[pixels[y, x, 0]] * CHROMA_BINS + red) * CHROMA_BINS + blue
    return bins
