"""Where in the whole image to look next for an object: one place a frame, so the cost is bounded."""

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.trackers.color.appearance import Signs
from msbp_ros.trackers.color.colors import back_project
from msbp_ros.trackers.color.modes import climb
from msbp_ros.trackers.color.patches import sample

# The image is read at this many pixels a side, whatever its size, and pooled two by two.
SIDE_PX = 160
CELLS = SIDE_PX // 2
# A thumbnail that shrinks to fewer pixels than this would match anything.
MIN_THUMBNAIL_PX = 24
# The power on the match: high, so that a good match is looked at far more often than a fair one.
SHARPNESS = 8
# The priority that a place has with no match, and far from the track, so that all get their turn.
LEAST_MATCH = 0.005
LEAST_NEARNESS = 0.2
# One look settles the places within this many of the object's sides.
REACH = 0.75


class Search:
    """Places take turns. Those that resemble the object, and those near its track, come round more often."""

    def __init__(self) -> None:
        self._waited = np.ones((CELLS, CELLS), np.float32)

    def next_place(self, image: Array, signs: Signs, centre: Array, size: Array, sigmas: Array, taken: bool) -> Array:
        """The centre to try now, for an object that is expected within `sigmas` of `centre`, which was just tried.

        If that place is `taken` by the object, the search keeps well clear of it.
        """
        extent = np.array(image.shape[1::-1], np.float64)
        cell = extent / CELLS
        span, expected = np.clip(size / cell, 1, CELLS), (centre + 0.5) / cell - 0.5
        reach = np.maximum(REACH * np.sqrt(size.prod()) / cell, 1)
        match = _match(sample(image, (extent[0] - 1) / 2, (extent[1] - 1) / 2, extent[None], SIDE_PX), signs, span)
        widths = 2 * reach + sigmas / cell
        across, down = np.exp(-0.5 * ((np.arange(CELLS) - expected[:, None]) / widths[:, None]) ** 2)

        self._waited += 1
        self._visit(expected, span + reach if taken else reach / 2)
        priority = self._waited * (match**SHARPNESS + LEAST_MATCH) * (np.outer(down, across) + LEAST_NEARNESS)
        y, x = divmod(int(np.argmax(priority)), CELLS)
        place = np.array(climb(priority.astype(np.float32), float(x), float(y), 1.0)[1:3])
        self._visit(place, reach)
        return np.asarray((place + 0.5) * cell - 0.5)

    def _visit(self, place: Array, reach: Array) -> None:
        (left, top), (right, bottom) = np.clip(np.rint([place - reach, place + reach + 1]), 0, CELLS).astype(int)
        self._waited[top:bottom, left:right] = 0


def _match(patch: Array, signs: Signs, span: Array) -> Array:
    """How much an object of `span` cells, centred on each cell, resembles `signs`. The best has 1."""
    across, down = (2 * int(0.4 * each) + 1 for each in span)
    match = cv2.blur(back_project(patch, signs.color_weights, 2), (across, down))
    width, height = (min(max(round(2 * each), 1), SIDE_PX) for each in span)
    if signs.thumbnail is not None and width * height >= MIN_THUMBNAIL_PX:
        thumbnail = cv2.resize(signs.thumbnail, (width, height), interpolation=cv2.INTER_AREA)
        fits = cv2.matchTemplate(patch[1].astype(np.uint8), thumbnail.astype(np.uint8), cv2.TM_CCOEFF_NORMED)
        # The thumbnail does not fit at the rim, where an object comes back, so there the nearest fit stands in.
        fits = np.pad(fits, ((height // 2, (height - 1) // 2), (width // 2, (width - 1) // 2)), "edge")
        match = match + 0.5 * np.maximum(cv2.resize(fits, (CELLS, CELLS)), 0)
    return np.asarray(np.maximum(match, 0.01) / max(match.max(), 0.01))
