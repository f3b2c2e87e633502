"""A calibrated camera, with the fields of ROS's CameraInfo."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError, unknown

DISTORTION_MODELS = ("plumb_bob", "rational_polynomial", "equidistant")
# Webcams and depth cameras see 55 to 75 degrees across.
TYPICAL_FIELD_OF_VIEW_RAD = np.radians(63.0)


@dataclass(frozen=True, eq=False)
class Camera:
    """`k` and `d` describe the image as it is given; `r` and `p` describe it once rectified."""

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
        if self.distortion_model not in DISTORTION_MODELS:
            raise unknown("distortion model", self.distortion_model, DISTORTION_MODELS)
        counts = (4,) if self.distortion_model == "equidistant" else (4, 5, 8, 12, 14)
        if self.distorted and self.d.size not in counts:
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
        """A camera without distortion. The right one of a stereo pair has a `baseline_m`."""
        p = np.array([[fx, 0, cx, -fx * baseline_m], [0, fy, cy, 0], [0, 0, 1, 0]])
        return cls(width, height, p[:, :3], p=p)

    @classmethod
    def typical(cls, width: int, height: int) -> "Camera":
        """A stand-in for a camera that was never calibrated."""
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
    def distorted(self) -> bool:
        return bool(self.d.any())

    @property
    def baseline_m(self) -> float:
        """The distance from the left camera, if this is the right one of a pair; else 0."""
        return float(-self.p[0, 3] / self.p[0, 0])

    def same_as(self, other: "Camera | None") -> bool:
        """Whether `other` holds the same calibration."""
        return other is self or (
            other is not None
            and (self.width, self.height, self.distortion_model) == (other.width, other.height, other.distortion_model)
            and all(np.array_equal(getattr(self, name), getattr(other, name)) for name in "kdrp")
        )

    def rectified(self) -> "Camera":
        """The camera that describes this one's rectified images."""
        return Camera(self.width, self.height, self.p[:, :3], p=self.p)

    def resized(self, width: int, height: int) -> "Camera":
        """The camera that describes this one's images scaled to another size."""
        sx, sy = width / self.width, height / self.height
        scale = np.array([[sx, 0, (sx - 1) / 2], [0, sy, (sy - 1) / 2], [0, 0, 1]])
        return Camera(width, height, scale @ self.k, self.d, self.r, scale @ self.p, self.distortion_model)

    def project(self, points: Array) -> Array:
        """Pixels (n, 2) of `points` (n, 3) in the optical frame."""
        flat = points[:, :2] / np.maximum(points[:, 2:], 1e-6)
        if not self.distorted or not len(points):
            return flat * (self.fx, self.fy) + (self.cx, self.cy)
        rays, still = np.hstack([flat, np.ones((len(flat), 1))])[:, None], np.zeros(3)
        if self.distortion_model == "equidistant":
            return cv2.fisheye.projectPoints(rays, still, still, self.k, self.d)[0].reshape(-1, 2)
        return cv2.projectPoints(rays, still, still, self.k, self.d)[0].reshape(-1, 2)

    def back_project(self, pixels: Array, depths_m: Array) -> Array:
        """Points (n, 3) in the optical frame of `pixels` (n, 2) at `depths_m` (n,)."""
        if not self.distorted or not len(pixels):
            flat: Array = (pixels - (self.cx, self.cy)) / (self.fx, self.fy)
        elif self.distortion_model == "equidistant":
            flat = cv2.fisheye.undistortPoints(pixels.astype(np.float64)[:, None], self.k, self.d).reshape(-1, 2)
        else:
            flat = cv2.undistortPoints(pixels.astype(np.float64)[:, None], self.k, self.d).reshape(-1, 2)
        return np.column_stack([flat * depths_m[:, None], depths_m])
