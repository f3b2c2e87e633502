"""A calibrated camera, with the fields of ROS's CameraInfo."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError, unknown
from msbp_ros.vision.camera_matrix import in_pixels, other_mode
from msbp_ros.vision.distortion import WIDEST_RAD, Distortion

DISTORTION_MODELS = ("plumb_bob", "rational_polynomial", "equidistant")
# Webcams and depth cameras see 55 to 75 degrees across.
TYPICAL_FIELD_OF_VIEW_RAD = np.radians(63.0)


@dataclass(frozen=True, eq=False)
class Camera:
    """`k` and `d` describe the image as it is given; `r` and `p` describe it once rectified.

    `width` and `height` are in pixels. `distortion_model` names the meaning of `d`, as in a CameraInfo.
    A `k` or `p` that is transposed or normalised is put right.
    """

    width: int
    height: int
    k: Array
    d: Array = field(default_factory=lambda: np.zeros(5))
    r: Array = field(default_factory=lambda: np.eye(3))
    p: Array = field(default_factory=lambda: np.zeros((3, 4)))
    distortion_model: str = "plumb_bob"

    def __post_init__(self) -> None:
        for name, shape in (("k", (3, 3)), ("d", (-1,)), ("r", (3, 3)), ("p", (3, 4))):
            values = np.array(getattr(self, name), dtype=np.float64)
            if (name != "d" and values.size != np.prod(shape)) or not np.isfinite(values).all():
                raise InputError(f"the calibration's {name} has a wrong count of finite numbers: calibrate again")
            object.__setattr__(self, name, values.reshape(shape))
        if self.fx <= 0 or self.fy <= 0 or self.width <= 0 or self.height <= 0:
            raise InputError("the calibration has no focal length or image size: calibrate the camera")
        for name in "kp":
            object.__setattr__(self, name, in_pixels(getattr(self, name), self.width, self.height))
        if self.distortion_model not in DISTORTION_MODELS:
            raise unknown("distortion model", self.distortion_model, DISTORTION_MODELS)
        if self.fisheye:
            object.__setattr__(self, "d", _fisheye_values(self.d))
        if self.d.any() and self.d.size not in ((4,) if self.fisheye else (4, 5, 8, 12, 14)):
            raise InputError(f"{self.d.size} distortion values do not fit {self.distortion_model}: calibrate again")
        if not self.r.any():
            object.__setattr__(self, "r", np.eye(3))
        if not self.p.any():
            object.__setattr__(self, "p", np.hstack([self.k, np.zeros((3, 1))]))
        if self.p[0, 0] <= 0 or self.p[1, 1] <= 0:
            raise InputError("the calibration's projection matrix has no focal length: calibrate again")

    @classmethod
    def pinhole(
        cls, width: int, height: int, fx: float, fy: float, cx: float, cy: float, baseline_m: float = 0.0
    ) -> "Camera":
        """A camera without distortion. The right one of a stereo pair has a `baseline_m`.

        Its `width` and `height`, focal lengths `fx` and `fy`, and centre `cx`, `cy` are in pixels.
        """
        p = np.array([[fx, 0, cx, -fx * baseline_m], [0, fy, cy, 0], [0, 0, 1, 0]])
        return cls(width, height, p[:, :3], p=p)

    @classmethod
    def typical(cls, width: int, height: int) -> "Camera":
        """A stand-in for a camera of `width` by `height` pixels that was never calibrated."""
        focal = max(width, height) / 2 / np.tan(TYPICAL_FIELD_OF_VIEW_RAD / 2)
        return cls.pinhole(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)

    @property
    def fx(self) -> float:
        return float(self.k[0, 0])

    @property
    def fy(self) -> float:
        return float(self.k[1, 1])

    @property
    def cx(self) -> float:
        return float(self.k[0, 2])

    @property
    def cy(self) -> float:
        return float(self.k[1, 2])

    @property
    def fisheye(self) -> bool:
        return self.distortion_model == "equidistant"

    @property
    def distorted(self) -> bool:
        """Whether this is no pinhole. A fisheye is none even where its values are all 0."""
        return self.fisheye or any(self.d.tolist())

    @property
    def baseline_m(self) -> float:
        """The distance from the left camera, if this is the right one of a pair; else 0."""
        return float(-self.p[0, 3] / self.p[0, 0])

    def same_as(self, other: "Camera | None") -> bool:
        """Whether `other` holds the same calibration."""
        return other is self or (
            other is not None
            and type(other) is type(self)
            and (self.width, self.height, self.distortion_model) == (other.width, other.height, other.distortion_model)
            and all(np.array_equal(getattr(self, name), getattr(other, name)) for name in "kdrp")
        )

    def rectified(self) -> "Camera":
        """The camera that describes this one's rectified images."""
        return Camera(self.width, self.height, self.p[:, :3], p=self.p)

    def resized(self, width: int, height: int) -> "Camera":
        """The camera that describes this one's images scaled to `width` by `height` pixels."""
        sx, sy = width / self.width, height / self.height
        scale = np.array([[sx, 0, (sx - 1) / 2], [0, sy, (sy - 1) / 2], [0, 0, 1]])
        return replace(self, width=width, height=height, k=scale @ self.k, p=scale @ self.p)

    def binned(self, step: int) -> "Camera":
        """The camera whose pixels are blocks of `step` a side. Rows and columns that fill no block are left out."""
        width, height = self.width // step, self.height // step
        return replace(self, width=width * step, height=height * step).resized(width, height)

    def project(self, points: Array) -> Array:
        """Pixels (n, 2) of `points` (n, 3) in the optical frame."""
        flat = self._distortion.distort(points) if self.distorted else points[:, :2] / np.maximum(points[:, 2:], 1e-6)
        return np.asarray(flat * (self.fx, self.fy) + (self.cx, self.cy))

    def back_project(self, pixels: Array, depths_m: Array) -> Array:
        """Points (n, 3) in the optical frame of `pixels` (n, 2) at `depths_m` (n,)."""
        flat = (pixels - (self.cx, self.cy)) / (self.fx, self.fy)
        return np.column_stack(
            [(self._distortion.undistort(flat) if self.distorted else flat) * depths_m[:, None], depths_m]
        )

    def rays(self) -> Array:
        """The point at a depth of 1 of every pixel, row by row (height * width, 3)."""
        v, u = np.indices((self.height, self.width))
        return self.back_project(np.column_stack([u.ravel(), v.ravel()]), np.ones(u.size))

    def pixels_of(self, rays: Array, other: "Camera") -> Array:
        """The map for `cv2.remap` that fills an image of `other`, whose pixels look along `rays`, from one of ours."""
        return self.project(rays).reshape(other.height, other.width, 2).clip(-2, 2**14).astype(np.float32)

    @cached_property
    def _distortion(self) -> Distortion:
        return Distortion(self.d, self.fisheye)


class Panorama(Camera):
    """The rectified view of a fisheye pair, which no pinhole could hold.

    A row is a plane through the x axis, where the other camera lies. Columns are even steps of the angle within that
    plane, and rows of the angle between planes. `fx` and `fy` are in pixels per radian.
    """

    @property
    def distorted(self) -> bool:
        return True

    def project(self, points: Array) -> Array:
        x, y, z = points.T
        angles = np.column_stack([np.arctan2(x, np.hypot(y, z)), np.arctan2(y, z)])
        return np.asarray(angles * (self.fx, self.fy) + (self.cx, self.cy))

    def back_project(self, pixels: Array, depths_m: Array) -> Array:
        across, down = np.clip((pixels - (self.cx, self.cy)) / (self.fx, self.fy), -WIDEST_RAD, WIDEST_RAD).T
        return np.column_stack([depths_m * np.tan(across) / np.cos(down), depths_m * np.tan(down), depths_m])


def refitted(camera: Camera) -> tuple[Camera, str]:
    """`camera`, and a doubt if its matrix seems to be left over from another image size.

    A crop moves the principal point too, but it only narrows the view. So the matrix is scaled only where it is
    that of a smaller image of the same shape, and would make the view wider than is typical.
    """
    size = camera.width, camera.height
    if camera.cx == camera.cy == 0:
        return camera, "the camera matrix has no principal point, so metres are wrong: give cx and cy in pixels"
    if not (mode := other_mode(camera.k, *size)):
        return camera, ""
    doubt = "the camera matrix has its principal point in the middle of {}x{}, but the image is {}x{}".format(
        *mode, *size
    )
    alike = abs(mode[0] * size[1] / (mode[1] * size[0]) - 1) < 0.01
    if alike and mode < size and camera.fx < Camera.typical(*size).fx:
        scaled = replace(camera, width=mode[0], height=mode[1]).resized(*size)
        return scaled, f"{doubt}, so it is scaled: calibrate at this resolution"
    return camera, f"{doubt}, so metres are wrong unless the image is cropped: calibrate at this resolution"


def distortion_model_named(name: str) -> str:
    """ROS's name for what other tools call a distortion model. Any other name comes back as it is."""
    if re.search("fisheye|equi|kannala|kb4", name.lower()):
        return "equidistant"
    return "plumb_bob" if re.search("radtan|radial.tangential|brown.conrady|none", name.lower()) else name


def _fisheye_values(d: Array) -> Array:
    """k1 to k4, from the longer lists that drivers send. Any other list comes back as it is."""
    if not d[4:].any() and (d.size > 4 or not d.any()):
        return np.pad(d[:4], (0, 4 - len(d[:4])))
    # Orbbec fills in the places of the rational model: k1, k2, p1, p2, k3, k4, k5, k6.
    return d[[0, 1, 4, 5]] if d.size == 8 and not d[[2, 3, 6, 7]].any() else d
