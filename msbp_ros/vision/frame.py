"""One instant from a camera, checked and brought to the one form that trackers read."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.core.limits import MAX_IMAGE_SIDE_PX
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.levels import Levels
from msbp_ros.vision.pose import as_gravity, as_pose

MILLIMETRE_M = 0.001
# An image that spans no more levels than this, once its noise is averaged over blocks, shows nothing.
BLANK_LEVELS, BLANK_BLOCK_PX = 8, 2
# Noise alone never spans this many, so a glance at a few pixels settles it for nearly every image.
NOISE_LEVELS = 32


@dataclass(frozen=True, eq=False)
class Frame:
    """The images taken at `stamp`, in seconds.

    `image` and `right` (of a stereo pair) may be given grey, with alpha or in 16 bits, and are kept as
    8-bit BGR. `depth` may be given in millimetres as integers or in metres as floats, and is kept as
    float32 metres with NaN for no reading. It is aligned to `image`, and `camera` describes both.
    `right_camera` describes `right`, and holds the baseline.
    `depth_scale_m` is the metres in one count of integer depth, and stays None for depth that came in metres.

    `pose` places the optical frame in a fixed frame with z up. It may be given as a position and a quaternion
    x, y, z, w, and is kept as a 4 x 4 matrix. `gravity` points down in the optical frame, and is kept at unit length.
    """

    stamp: float
    image: Array | None = None
    depth: Array | None = None
    camera: Camera | None = None
    right: Array | None = None
    right_camera: Camera | None = None
    pose: Array | None = None
    gravity: Array | None = None
    depth_scale_m: float | None = None

    def __post_init__(self) -> None:
        if not math.isfinite(self.stamp):
            raise InputError(f"the frame's stamp is {self.stamp}: give the time of capture in seconds")
        if self.image is None and self.depth is None:
            raise InputError("the frame is empty: give it an image, a depth image or both")
        for name in ("image", "right"):
            if (pixels := getattr(self, name)) is not None:
                object.__setattr__(self, name, _as_bgr(_checked(np.asarray(pixels), name)))
        if self.depth is not None:
            depth = _checked(np.asarray(self.depth), "depth")
            if depth.dtype.kind != "f" and self.depth_scale_m is None:
                object.__setattr__(self, "depth_scale_m", MILLIMETRE_M)
            object.__setattr__(self, "depth", _as_metres(depth, self.depth_scale_m))
        self._check_sizes()
        if self.pose is not None:
            object.__setattr__(self, "pose", as_pose(self.pose))
        if self.gravity is not None:
            object.__setattr__(self, "gravity", as_gravity(self.gravity))

    @property
    def size(self) -> tuple[int, int]:
        """Width and height in pixels."""
        pixels = self.image if self.image is not None else self.depth
        assert pixels is not None
        return pixels.shape[1], pixels.shape[0]

    @cached_property
    def blank(self) -> bool:
        """Whether the image shows nothing, as from a covered lens or a camera that is still starting."""
        if self.image is None:
            return True
        if np.ptp(self.image[::48, ::48, 1]) > NOISE_LEVELS:
            return False
        size = [max(side // BLANK_BLOCK_PX, 1) for side in self.size]
        planes = cv2.split(cv2.blur(cv2.resize(self.image, size, interpolation=cv2.INTER_AREA), (2, 2)))
        return all(np.ptp(plane) <= BLANK_LEVELS for plane in planes)

    def resized(self, size: tuple[int, int]) -> "Frame":
        """The same view at another `size`, which is a width and a height."""
        methods = {"image": cv2.INTER_LINEAR, "right": cv2.INTER_LINEAR, "depth": cv2.INTER_NEAREST}
        given = {name: value for name, value in vars(self).items() if value is not None}
        changes: dict[str, Any] = {
            n: cv2.resize(given[n], size, interpolation=methods[n]) for n in methods if n in given
        }
        changes |= {name: given[name].resized(*size) for name in ("camera", "right_camera") if name in given}
        return replace(self, **changes)

    def in_depth_unit(self, depth_scale_m: float) -> "Frame":
        """This frame, had each count of its depth been taken for `depth_scale_m` metres."""
        if self.depth is None or self.depth_scale_m is None or self.depth_scale_m == depth_scale_m:
            return self
        depth = self.depth * np.float32(depth_scale_m / self.depth_scale_m)
        return replace(self, depth=depth, depth_scale_m=depth_scale_m)

    def _check_sizes(self) -> None:
        size = "{}x{}".format(*self.size)
        if self.depth is not None and _size(self.depth) != size:
            raise InputError(
                f"depth is {_size(self.depth)} but colour is {size}: "
                "turn on depth alignment in the driver (RealSense: align_depth.enable:=true)"
            )
        if self.right is not None and _size(self.right) != size:
            raise InputError(f"the right image is {_size(self.right)} but the left is {size}: set both cameras alike")
        for camera in (self.camera, self.right_camera):
            if camera is not None and (camera.width, camera.height) != self.size:
                raise InputError(
                    f"the calibration is for {camera.width}x{camera.height} but the image is {size}: "
                    "use the calibration made at this resolution"
                )


def _size(pixels: Array) -> str:
    return f"{pixels.shape[1]}x{pixels.shape[0]}"


def _checked(pixels: Array, name: str) -> Array:
    if pixels.ndim == 3 and pixels.shape[2] == 1:
        pixels = pixels[:, :, 0]
    coloured = name != "depth" and pixels.ndim == 3 and pixels.shape[2] in (3, 4)
    if not (pixels.ndim == 2 or coloured) or pixels.size == 0:
        channels = "one channel" if name == "depth" else "1, 3 or 4 channels"
        raise InputError(f"the frame's {name} has shape {pixels.shape}: give rows x columns, with {channels}")
    if max(pixels.shape[:2]) > MAX_IMAGE_SIDE_PX:
        raise InputError(f"the image is {_size(pixels)}: scale it to at most {MAX_IMAGE_SIDE_PX} pixels a side")
    return pixels


def _as_bgr(image: Array) -> Array:
    if image.dtype.kind == "u" and image.dtype.itemsize == 2:
        image = Levels().to_8_bits(np.asarray(image if image.ndim == 2 else image[:, :, :3], np.uint16))
    if image.dtype != np.uint8:
        raise InputError(f"the image has {image.dtype} pixels: convert it to uint8 or uint16")
    if image.ndim == 2:
        return cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
    # To numba a read-only array is of another type, which would compile every kernel again.
    return cv2.cvtColor(image, cv2.COLOR_BGRA2BGR) if image.shape[2] == 4 else np.require(image, None, ["C", "W"])


def _as_metres(depth: Array, unit_m: float | None) -> Array:
    if depth.dtype.kind not in "uif" or depth.dtype.itemsize == 1:
        raise InputError(f"depth has {depth.dtype} pixels: give 16-bit millimetres or float metres")
    metres = depth.astype(np.float32, order="C")
    if depth.dtype.kind == "f":
        np.copyto(metres, np.float32(np.nan), where=(metres <= 0) | (metres == np.inf))
    else:
        if unit_m is None or not 0 < unit_m < math.inf:
            raise InputError(f"depth_scale_m is {unit_m}: give the metres in one count of depth, above 0")
        metres /= np.float32(1 / unit_m)
        np.copyto(metres, np.float32(np.nan), where=depth <= 0)
    return metres
