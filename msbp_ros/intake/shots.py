"""The last step to a `Frame`, which every file, camera, stream, bag and topic takes."""

from collections import defaultdict
from dataclasses import dataclass, field

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.frame import MILLIMETRE_M, Frame
from msbp_ros.vision.levels import Levels
from msbp_ros.vision.registration import Registration

# Float depth whose every reading is larger than this is not in metres, whatever its type says.
FARTHEST_SCENE_M = 150.0
COUNTS_AS_FLOATS = "the float depth is too large to be metres, so it is read in the unit of depth_scale_m"


@dataclass
class Shot:
    """The pictures of one instant as they were decoded, and their cameras, by role: "image", "depth" or "right"."""

    stamp: float
    pixels: dict[str, Array]
    cameras: dict[str, Camera] = field(default_factory=dict)
    extrinsics: Array | None = None  # (4, 4) from the depth camera to the colour camera
    apart: bool = False  # whether the depth is known to be taken from another place than the colour
    depth_unit_m: float | None = None  # of integer depth, where the source knows it better than any setting
    gravity: Array | None = None


class FrameMaker:
    """Makes one source's frames: 8-bit pictures at a steady scale, and depth in metres as the colour sees it.

    `warnings` says what it had to assume for the last one.
    """

    def __init__(self, depth_scale_m: float = MILLIMETRE_M) -> None:
        self.depth_scale_m = depth_scale_m
        self.warnings: list[str] = []
        self._levels: dict[str, Levels] = defaultdict(Levels)
        self._registration: Registration | None = None

    def make(self, shot: Shot) -> Frame:
        """Raises `InputError` for pictures that do not go together."""
        self.warnings = []
        image, right = (self._picture(role, shot.pixels.get(role)) for role in ("image", "right"))
        depth, camera = shot.pixels.get("depth"), shot.cameras.get("image")
        if depth is not None and depth.ndim == 2 and depth.itemsize > 1:
            known = shot.depth_unit_m and depth.dtype.kind != "f"
            depth = np.multiply(depth, shot.depth_unit_m or 1, dtype=np.float32) if known else self._counted(depth)
            if image is None:
                camera = shot.cameras.get("depth") or camera
            else:
                depth, camera = self._aligned(depth, image, shot), camera or fitted(shot.cameras.get("depth"), image)
        unit_m = None if depth is None or depth.dtype.kind == "f" else self.depth_scale_m
        right_camera = None if right is None else shot.cameras.get("right")
        return Frame(shot.stamp, image, depth, camera, right, right_camera, gravity=shot.gravity, depth_scale_m=unit_m)

    def _picture(self, role: str, pixels: Array | None) -> Array | None:
        return pixels if pixels is None or pixels.dtype != np.uint16 else self._levels[role].to_8_bits(pixels)

    def _counted(self, depth: Array) -> Array:
        if depth.dtype.kind != "f":
            return depth
        samples = depth[::24, ::24]
        if not FARTHEST_SCENE_M < samples.min(initial=np.inf, where=samples > 0) < np.inf:
            return depth
        self.warnings.append(COUNTS_AS_FLOATS)
        return np.rint(np.nan_to_num(depth, posinf=0).clip(0, 2**30)).astype(np.int32)

    def _aligned(self, depth: Array, image: Array, shot: Shot) -> Array:
        """`depth` as the colour camera would see it, as nearly as the calibrations allow."""
        source, target = shot.cameras.get("depth"), shot.cameras.get("image")
        if source and target and (source.height, source.width) == depth.shape:
            if self._registration is None or not self._registration.joins(source, target, shot.extrinsics):
                self._registration = Registration(source, target, shot.extrinsics)
            return self._registration.apply(depth, 1.0 if depth.dtype.kind == "f" else self.depth_scale_m)
        if not shot.apart and depth.shape != image.shape[:2] and _same_shape(depth.shape[1], len(depth), image):
            return cv2.resize(depth, image.shape[1::-1], interpolation=cv2.INTER_NEAREST)
        return depth


def fitted(camera: Camera | None, pixels: Array) -> Camera | None:
    """`camera` at the size of `pixels`, or None if scaling cannot bring it there."""
    if camera is None or (camera.height, camera.width) == pixels.shape[:2]:
        return camera
    return camera.resized(*pixels.shape[1::-1]) if _same_shape(camera.width, camera.height, pixels) else None


def unusual(unit_m: float | None) -> float | None:
    """A unit of depth that a file states, unless it is the millimetre, which stays open to `depth_scale_m`."""
    return None if unit_m is None or abs(unit_m / MILLIMETRE_M - 1) < 1e-4 else unit_m


def _same_shape(width: int, height: int, pixels: Array) -> bool:
    return bool(abs(width * pixels.shape[0] / (height * pixels.shape[1]) - 1) < 0.01)
