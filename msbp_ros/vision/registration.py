"""Brings a depth image into the view of a colour camera beside it."""

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.vision.camera import Camera

# Calibrations that agree this closely, once at one size, are those of one lens.
SAME_VIEW_PX = 1.5


class Registration:
    """Corrects for the two lenses. The centimetres between them are not known, and stay as a small parallax."""

    def __init__(self, source: Camera, target: Camera) -> None:
        self._source, self._target = source, target
        self.same_view = bool(np.abs(source.resized(target.width, target.height).k - target.k).max() < SAME_VIEW_PX)
        self._map: Array | None = None
        if not self.same_view:
            v, u = np.mgrid[: target.height, : target.width]
            rays = target.back_project(np.column_stack([u.ravel(), v.ravel()]), np.ones(u.size))
            self._map = source.project(rays).reshape(*u.shape, 2).astype(np.float32)

    def joins(self, source: Camera, target: Camera) -> bool:
        """Whether this is the registration between those two."""
        return self._source.same_as(source) and self._target.same_as(target)

    def apply(self, depth: Array) -> Array:
        """`depth` at the colour's pixels, with 0 where the depth camera does not see."""
        if self._map is not None:
            return cv2.remap(depth, self._map, np.empty(0), cv2.INTER_NEAREST)
        size = self._target.width, self._target.height
        return depth if depth.shape[::-1] == size else cv2.resize(depth, size, interpolation=cv2.INTER_NEAREST)
