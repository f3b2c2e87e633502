"""The probability that a pixel is skin, learned from one face (Bernier, section 3.1)."""

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.vision.faces import Face

BINS = 128  # for each of U and V: in dim footage, skin is only a few levels from grey
BLUR_BINS = 3.0  # hands are lit otherwise than the face, so the histogram is widened
FACE_CORE = (0.3, 0.4)  # the half width and half height, in face sizes, that hold neither hair nor background
# The share of a person's pixels that are skin, before their colour is seen.
SKIN_PRIOR = 0.5
UNSEEN_DENSITY = 1e-4  # colours that are rare everywhere are not skin
_UV = ([1, 2], [0, 256, 0, 256])


class SkinColour:
    """A histogram of the face's U and V, set against that of the pixels in `others` (a mask) or of the image."""

    def __init__(self, image: Array, face: Face, others: Array | None = None) -> None:
        yuv = cv2.cvtColor(image, cv2.COLOR_BGR2YUV)
        core = np.zeros(image.shape[:2], np.uint8)
        radii = (round(FACE_CORE[0] * face.size_px), round(FACE_CORE[1] * face.size_px))
        cv2.ellipse(core, (round(face.u), round(face.v)), radii, 0, 0, 360, (1,), -1)
        skin = SKIN_PRIOR * _density(yuv, core)
        rest = (1 - SKIN_PRIOR) * _density(yuv, None if others is None else others.astype(np.uint8))
        self._table = (255 * skin / (skin + rest + UNSEEN_DENSITY)).astype(np.float32)

    def probability(self, image: Array) -> Array:
        """For each pixel of a BGR image, from 0 to 255."""
        return cv2.calcBackProject([cv2.cvtColor(image, cv2.COLOR_BGR2YUV)], _UV[0], self._table, _UV[1], 1)


def _density(yuv: Array, mask: Array | None) -> Array:
    counts = cv2.GaussianBlur(cv2.calcHist([yuv], _UV[0], mask, [BINS, BINS], _UV[1]), (0, 0), BLUR_BINS)
    return np.asarray(counts / max(counts.sum(), 1.0))
