"""Where in the whole image to look next for an object: one place a frame, so the cost is bounded."""

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.color.colors import back_project
from msbp_ros.trackers.color.modes import climb
from msbp_ros.trackers.color.patches import sample

# The image is read at this many pixels a side, whatever its size, and pooled two by two.
SIDE_PX = 160
CELLS = SIDE_PX // 2
# The power on the colour match: high, so that a good match is looked at far more often than a fair one.
SHARPNESS = 6
# The priority that a place has without the object's colours, and far from its track, so that all get their turn.
LEAST_COLOR = 0.01
LEAST_NEARNESS = 0.1


class Search:
    """Places take turns. Those of the object's colours, and those near its track, come round more often."""

    def __init__(self) -> None:
        self._waited = np.ones((CELLS, CELLS), np.float32)

    def next_place(self, image: Array, color_weights: Array, centre: Array, size: Array, sigmas: Array) -> Array:
        """The centre to try now, for an object that is expected within `sigmas` of `centre`, which was just tried."""
        extent = np.array(image.shape[1::-1], np.float64)
        cell = extent / CELLS
        span, expected = np.clip(size / cell, 1, CELLS), (centre + 0.5) / cell - 0.5
        patch = sample(image, (extent[0] - 1) / 2, (extent[1] - 1) / 2, extent[None], SIDE_PX)
        match = cv2.blur(back_project(patch, color_weights, 2), tuple(2 * int(0.4 * each) + 1 for each in span))
        match = (np.maximum(match, 0.01) / max(match.max(), 0.01)) ** SHARPNESS
        across, down = np.exp(
            -0.5 * ((np.arange(CELLS) - expected[:, None]) / (2 * span + sigmas / cell)[:, None]) ** 2
        )

        self._waited += 1
        self._visit(expected, span / 2)
        priority = self._waited * (match + LEAST_COLOR) * (np.outer(down, across) + LEAST_NEARNESS)
        y, x = divmod(int(np.argmax(priority)), CELLS)
        _, x, y, _ = climb(priority.astype(np.float32), float(x), float(y), float(np.clip(span.min() / 4, 0.5, 3)))
        self._visit(np.array([x, y]), 0.75 * span)
        return (np.array([x, y]) + 0.5) * cell - 0.5

    def _visit(self, place: Array, reach: Array) -> None:
        (left, top), (right, bottom) = np.clip(np.rint([place - reach, place + reach + 1]), 0, CELLS).astype(int)
        self._waited[top:bottom, left:right] = 0
