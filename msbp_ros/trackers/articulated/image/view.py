"""The window that the tracker looks through: a crop around the body, scaled so that the body keeps one size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from msbp_ros.core.arrays import Array

# The window moves only once the body is this share of its side off centre, since each move forgets some background.
SLACK = 0.12
MIN_SIDE_PX = 16


@dataclass(frozen=True, eq=False)
class View:
    """Pixel p of a frame of `frame_size` is at `zoom * p - origin` in a window of `size`."""

    zoom: float
    origin: Array
    size: tuple[int, int]
    frame_size: tuple[int, int]
    side: int

    @classmethod
    def around(cls, centre: Array, side: int, zoom: float, frame_size: tuple[int, int]) -> "View":
        """A window of at most `side` pixels each way, as near to `centre` (in the frame) as the frame allows."""
        (x, width), (y, height) = (_span(zoom, side, *each) for each in zip(centre.tolist(), frame_size, strict=True))
        return cls(zoom, np.array([x, y], float), (width, height), frame_size, side)

    def to_frame(self, points: Array) -> Array:
        found: Array = (points + self.origin) / self.zoom
        return found

    def following(self, centre: Array, growth: float) -> "View":
        """The view for a body at `centre` (in the window) that has grown by a factor. Mostly this very one."""
        moved = View.around(self.to_frame(centre), self.side, self.zoom / growth, self.frame_size)
        near = max(map(abs, (moved.origin - self.origin).tolist())) < SLACK * self.side
        return self if growth == 1 and near else moved

    def change_to(self, other: "View") -> tuple[float, Array]:
        """The factor and then the shift that take points from this window to `other`."""
        factor = other.zoom / self.zoom
        return factor, factor * self.origin - other.origin

    def crop(self, image: Array) -> Array:
        """The window's pixels. Halving first averages the noise away, and keeps the last step from aliasing."""
        halvings = max(math.floor(math.log2(1 / self.zoom) + 0.35), 0)
        block, low, high, shift = 2**halvings, [], [], []
        for origin, size, whole in zip(self.origin.tolist(), self.size, image.shape[1::-1], strict=True):
            low.append(block * max(min(int(origin / self.zoom) // block - 1, whole // block - 1), 0))
            high.append(block * min(int((origin + size) / self.zoom) // block + 2, whole // block))
            shift.append(self.zoom * (low[-1] + (block - 1) / 2) - origin)
        part = image[low[1] : high[1], low[0] : high[0]]
        if not part.size:
            return np.zeros((self.size[1], self.size[0], 3), np.uint8)
        for _ in range(halvings):
            part = cv2.resize(part, (part.shape[1] // 2, part.shape[0] // 2), interpolation=cv2.INTER_AREA)
        return cv2.warpAffine(part, similarity(self.zoom * block, shift), self.size, borderMode=cv2.BORDER_REPLICATE)


def _span(zoom: float, side: int, centre: float, frame_px: int) -> tuple[int, int]:
    """The window's origin and size along one axis."""
    whole = math.floor(zoom * (frame_px - 1)) + 1
    size = max(min(whole, side), MIN_SIDE_PX)
    return round(max(0, min(zoom * centre - size / 2, whole - size))), size


def similarity(factor: float, shift: Array | Sequence[float]) -> Array:
    """OpenCV's matrix for a scaling and then a shift."""
    return np.array([[factor, 0, shift[0]], [0, factor, shift[1]]])
