"""The camera that took an organised point cloud, worked out from which point lies at which pixel."""

from contextlib import suppress
from typing import NamedTuple

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.vision.camera import Camera

# The simplest lens that puts nine points in ten this near their pixels is taken. Rounding to millimetres stays within.
CLOSE_PX = 0.6
# Else the best, up to this: points that a driver has moved into another camera's view lie anywhere in their pixels.
FARTHEST_PX = 1.5
LEAST_POINTS = 30


class CloudLens(NamedTuple):
    camera: Camera
    view: Array  # (4, 4) from the cloud's frame to the optical frame
    error_px: float

    def explains(self, points: Array, pixels: Array) -> bool:
        return _error_px(self.camera, self.view, points, pixels) <= max(CLOSE_PX, 1.5 * self.error_px)


def fit_lens(points: Array, pixels: Array, size: tuple[int, int]) -> CloudLens | None:
    """The lens that sees `points` (n, 3) at `pixels` (n, 2), or None if no camera would."""
    fits = []
    for place in (_at_origin, _anywhere):
        for model in ("", "plumb_bob", "equidistant"):
            with suppress(InputError, np.linalg.LinAlgError, cv2.error), np.errstate(all="ignore"):
                view = place(points, pixels)
                camera = _camera(points @ view[:3, :3].T + view[:3, 3], pixels, size, model)
                fits.append(CloudLens(camera, view, _error_px(camera, view, points, pixels)))
                if fits[-1].error_px <= CLOSE_PX:
                    return fits[-1]
    # The first that is nearly as good as the best, since more freedom also fits the noise.
    least_px = min((fit.error_px for fit in fits if fit.error_px <= FARTHEST_PX), default=-1)
    return next((fit for fit in fits if fit.error_px <= 1.2 * least_px), None)


def _error_px(camera: Camera, view: Array, points: Array, pixels: Array) -> float:
    gaps = np.linalg.norm(camera.project(points @ view[:3, :3].T + view[:3, 3]) - pixels, axis=1)
    return float(np.sort(gaps)[len(gaps) * 9 // 10])


def _at_origin(points: Array, pixels: Array) -> Array:
    """A camera along the frame's own axes: z is forward in an optical frame, but x in a ZED's or Gazebo's cloud."""
    directions = points / np.linalg.norm(points, axis=1, keepdims=True)
    slopes = np.linalg.lstsq(np.column_stack([pixels, np.ones(len(pixels))]), directions, rcond=None)[0]
    right, down = (np.sign(each) * (np.abs(each) == np.abs(each).max()) for each in slopes[:2])
    view = np.eye(4)
    view[:3, :3] = right, down, np.cross(right, down)
    return view


def _anywhere(points: Array, pixels: Array) -> Array:
    """For a cloud that was moved into another frame: the direct linear transform (Hartley and Zisserman, 7.1)."""
    middle, spread = points.mean(axis=0), points.std()
    whole = np.column_stack([(points - middle) / spread, np.ones(len(points))])
    u, v = ((pixels - pixels.mean(axis=0)) / pixels.std()).T[:, :, None]
    rows = np.block([[whole, 0 * whole, -u * whole], [0 * whole, whole, -v * whole]])
    projection = np.linalg.eigh(rows.T @ rows)[1][:, 0].reshape(3, 4)
    projection *= np.sign(np.median(whole @ projection[2]))
    forward = projection[2, :3] / np.linalg.norm(projection[2, :3])
    right = np.cross(projection[1, :3], forward)
    right /= np.linalg.norm(right)
    view = np.eye(4)
    view[:3, :3] = right, np.cross(forward, right), forward
    view[:3, 3] = -view[:3, :3] @ (middle - spread * np.linalg.solve(projection[:, :3], projection[:, 3]))
    return view


def _camera(points: Array, pixels: Array, size: tuple[int, int], model: str) -> Camera:
    """A pixel is linear in the focal length and in its product with each distortion value. No `model` is a pinhole."""
    if not (points[:, 2] > 0).mean() > 0.9:
        raise InputError("the points are not ahead")
    pixels, (x, y) = pixels[points[:, 2] > 0], (points[:, :2] / points[:, 2:])[points[:, 2] > 0].T
    square = x * x + y * y
    if model == "equidistant":
        radius = np.sqrt(square + 1e-18)
        terms = [[side / radius * np.arctan(radius) ** power for power in (1, 3, 5, 7, 9)] for side in (x, y)]
    else:
        terms = [
            [x, x * square, x * square**2, 2 * x * y, square + 2 * x * x, x * square**3],
            [y, y * square, y * square**2, square + 2 * y * y, 2 * x * y, y * square**3],
        ]
    columns = [np.column_stack([np.ones(len(x)), *(side if model else side[:1])]) for side in terms]
    (cx, fx), (cy, fy) = (np.linalg.lstsq(columns[i], pixels[:, i], rcond=None)[0][:2] for i in (0, 1))
    d = np.zeros(5)
    if model:
        rest = np.concatenate([(pixels[:, 0] - cx) / fx - terms[0][0], (pixels[:, 1] - cy) / fy - terms[1][0]])
        d = np.linalg.lstsq(np.vstack([each[:, 2:] for each in columns]), rest, rcond=None)[0]
    return Camera(*size, np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]]), d, distortion_model=model or "plumb_bob")
