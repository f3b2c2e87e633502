"""What moves in the picture and is nobody known. The finder goes by faces, and this shows backs too."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.proposals.history import Moment
from msbp_ros.trackers.body.anatomy import BONE_ENDS

PERIOD_S, COLUMNS, LEAST_LEVELS = 0.1, 80, 14
GIRTH = 0.22  # of a limb with its blur, as a share of the body's length
LEAST_SHARE, MOST_SHARE = 0.004, 0.5  # of the picture, for a patch that may be somebody
SHOULDERS = 0.35  # they lie within this share of a patch from its top
LENGTH_IN_WIDTHS = 3.0  # of somebody whom the picture's lower edge cuts


class Motion:
    """`moved` is a small mask, and a pixel of the picture is `zoom` of its pixels."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.zoom = COLUMNS / max(shape[:2])
        self.moved = np.zeros([max(round(self.zoom * side), 2) for side in shape[:2]], np.uint8)
        self._before: Array | None = None
        self._known, self._unmeasured_s = list[Array](), math.inf

    def update(self, now: Moment, known: Sequence[Array], dt: float) -> bool:
        """`known` are the pixels of each known person's nodes. Says whether `moved` is new."""
        self._unmeasured_s += dt
        if self._unmeasured_s < PERIOD_S - 1e-3:
            return False
        grey = cv2.resize(now.grey, self.moved.shape[::-1], interpolation=cv2.INTER_AREA).astype(np.float32)
        if self._before is not None:
            self.moved = _moved(self._before, grey)
            for pixels in (self.zoom * each for each in (*known, *self._known)):
                girth = min(int(GIRTH * np.ptp(pixels, axis=0).max()) + 2, COLUMNS)
                cv2.polylines(self.moved, [*pixels[BONE_ENDS].astype(np.int32)], False, (0,), girth)
        self._before, self._known, self._unmeasured_s = grey, [*known], 0.0
        return True

    def bodies(self) -> list[tuple[complex, float]]:
        """For each patch, the largest first: the middle and half the length of an upright body that would make it."""
        if np.count_nonzero(self.moved) < LEAST_SHARE * self.moved.size:
            return []
        joined = cv2.morphologyEx(self.moved, cv2.MORPH_CLOSE, np.ones((7, 3), np.uint8))
        _, labels, stats, _ = cv2.connectedComponentsWithStats(joined)
        bodies = []
        for label in 1 + np.argsort(-stats[1:, cv2.CC_STAT_AREA]):
            _, top, _, height, area = stats[label].tolist()
            if LEAST_SHARE < area / labels.size < MOST_SHARE:
                columns = np.nonzero(labels[top : top + math.ceil(SHOULDERS * height)] == label)[1]
                cut = top + height >= len(labels) - 2
                length = max(height, cut * LENGTH_IN_WIDTHS * float(np.ptp(columns)))
                bodies.append((complex(columns.mean() + 0.5, top + length / 2) / self.zoom, length / 2 / self.zoom))
        return bodies


def _moved(before: Array, now: Array) -> Array:
    """Where the two differ, whether or not the camera's own turn is taken out."""
    (across, down), _ = cv2.phaseCorrelate(before, now)
    shift = np.array([[1, 0, across], [0, 1, down]])
    shifted = cv2.warpAffine(before, shift, now.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(np.minimum(cv2.absdiff(before, now), cv2.absdiff(shifted, now)) > LEAST_LEVELS, np.uint8)
