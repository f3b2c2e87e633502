"""Calibration files: those of ROS, OpenCV's FileStorage, Kalibr and EuRoC, and the lenses that other programs save."""

import logging
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from urllib.parse import unquote

import cv2
import numpy as np
import yaml

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.formats.calibration_entries import Entries, read_depth_unit_m, read_entries
from msbp_ros.formats.text import FilePath, naming, number
from msbp_ros.formats.yaml_files import keyed
from msbp_ros.intake.encodings import WIDEST_RECTIFIED, decode_camera
from msbp_ros.vision.camera import Camera, distortion_model_named
from msbp_ros.vision.stereo_calibration import MAX_BASELINE_M, check_shift, rectified_pair

Size = tuple[int, int]

# A lens's tangential terms stay below this, so larger third and fourth values are likely a fisheye's.
LARGEST_TANGENTIAL = 0.02
# A calibration may be of a whole sensor, and larger than any image that is binned or cut from it.
LARGEST_SENSOR_PX = 2**16


def load_calibration(
    path: FilePath, size: Size | None = None, right_path: FilePath | None = None, stereo: bool = True
) -> tuple[Camera, Camera | None]:
    """The camera in a file and, for `stereo`, the right one if that file or `right_path` has it.

    `size` stands in for an image size that the files lack.
    """
    path, right_path = _local(path), _local(right_path) if right_path else None
    with naming(path):
        first, *more = read_entries(path)
        left = _camera(first, size)
    if not stereo:
        return left, None
    # OpenCV's stereo_calib sample writes two files.
    beside = Path(path).with_stem("extrinsics")
    if right_path is None and first.has("right_matrix") and not first.has("translation") and beside.is_file():
        right_path = beside
    with naming(right_path or path):
        second = read_entries(right_path)[-1] if right_path else more[0] if more else first
        if second.has("right_matrix") or not (second.has("camera_matrix") or second.has("intrinsics")):
            return _opencv_pair(Entries(first.content | second.content), size)
        return _pair(first, left, second, _camera(second, size)) if second is not first else (left, None)


def load_depth_calibration(path: FilePath, size: Size) -> tuple[Camera, Array | None]:
    """A depth camera, and the transform from it to the colour camera if the file has R and T."""
    with naming(path):
        entries = read_entries(path)[0]
        if not entries.has("translation"):
            return _camera(entries, size), None
        rotation, shift = _rotation(entries) if entries.has("rotation") else np.eye(3), entries.matrix("translation", 3)
        if np.linalg.norm(shift) > MAX_BASELINE_M:
            raise InputError(f"the cameras are {np.linalg.norm(shift):g} m apart: give T in metres")
        return _camera(entries, size), np.vstack([np.column_stack([rotation, shift]), (0, 0, 0, 1)])


def load_depth_unit_m(path: FilePath) -> float | None:
    """The metres in one count of depth, which some programs save with the lens."""
    with naming(path := _local(path)):
        return read_depth_unit_m(path)


def save_calibration(path: FilePath, camera: Camera) -> None:
    """Write `camera` in ROS's form."""

    def matrix(values: Array) -> dict[str, Any]:
        rows, cols = np.atleast_2d(values).shape
        return {"rows": rows, "cols": cols, "data": values.ravel().tolist()}

    content = {
        "image_width": int(camera.width),
        "image_height": int(camera.height),
        "camera_name": Path(path).stem,
        "camera_matrix": matrix(camera.k),
        "distortion_model": camera.distortion_model,
        "distortion_coefficients": matrix(camera.d),
        "rectification_matrix": matrix(camera.r),
        "projection_matrix": matrix(camera.p),
    }
    with naming(path):
        Path(path).write_text(yaml.safe_dump(content, sort_keys=False, default_flow_style=None), encoding="utf-8")


def _local(path: FilePath) -> FilePath:
    return unquote(path[len("file://") :]) if isinstance(path, str) and path.startswith("file://") else path


def _camera(entries: Entries, size: Size | None) -> Camera:
    width, height = _image_size(entries, size)
    k, d = _camera_matrix(entries), entries.matrix("distortion_coefficients", default=np.zeros(5))
    if not entries.has("distortion_model") and not entries.has("fisheye_model"):
        _warn_of_a_fisheye(d, width / max(k[0], 1e-9))
    # Beside a translation, R is the turn between two cameras.
    if entries.has("translation") or entries.has("right_matrix"):
        return Camera(width, height, k, d, distortion_model=_distortion_model(entries, d))
    r = entries.matrix("rectification_matrix", 9, np.eye(3))
    p = entries.matrix("projection_matrix", 12, np.zeros((3, 4)))
    return _as_streamed(Camera(width, height, k, d, r, p, _distortion_model(entries, d)), entries)


def _camera_matrix(entries: Entries) -> Array:
    if entries.has("camera_matrix") or not entries.has("intrinsics"):
        return entries.matrix("camera_matrix", 9)
    if (model := entries.word("camera_model") or "pinhole") != "pinhole":
        raise InputError(f"the camera_model is {model}: calibrate with Kalibr's pinhole-radtan or pinhole-equi")
    fx, fy, cx, cy = entries.matrix("intrinsics", 4)
    return np.array([fx, 0, cx, 0, fy, cy, 0, 0, 1])


def _image_size(entries: Entries, fallback: Size | None) -> Size:
    if entries.has("image_size"):
        width, height = entries.matrix("image_size", 2)
    elif fallback is not None and not entries.has("image_width"):
        width, height = fallback
    else:
        (width,), (height,) = entries.matrix("image_width", 1), entries.matrix("image_height", 1)
    if not (1 <= width <= LARGEST_SENSOR_PX and 1 <= height <= LARGEST_SENSOR_PX):
        raise InputError(f"the image size is {width:g}x{height:g}: give that of the images, in pixels")
    return int(width), int(height)


def _distortion_model(entries: Entries, d: Array) -> str:
    if entries.word("fisheye_model") in ("1", "1.", "1.0", "true", "yes", "on"):
        return "equidistant"
    named = distortion_model_named(entries.word("distortion_model"))
    return named or ("rational_polynomial" if d.size > 5 else "plumb_bob")


def _warn_of_a_fisheye(d: Array, width_in_focal_lengths: float) -> None:
    if d.size == 4 and (np.abs(d[2:]).max() > LARGEST_TANGENTIAL or width_in_focal_lengths > WIDEST_RECTIFIED):
        logging.getLogger("msbp_ros").warning(
            "the calibration names no model for its 4 distortion values, so they are read as plumb_bob, "
            "though they look like a fisheye's: add `fisheye_model: 1` if they are, or else `fisheye_model: 0`"
        )


def _as_streamed(camera: Camera, entries: Entries) -> Camera:
    """`camera` after the file's region of interest and binning, which mean what they do in a CameraInfo."""
    given = keyed(entries.get("roi") or {}, "roi") | {key: entries.get(key) for key in ("binning_x", "binning_y")}
    keys = ("x_offset", "y_offset", "width", "height", "binning_x", "binning_y")
    whole = {key: int(number(given.get(key) or 0, key)) for key in keys}
    if wrong := [key for key in keys if not 0 <= whole[key] <= LARGEST_SENSOR_PX]:
        raise InputError(f"{wrong[0]} is {whole[wrong[0]]:g}: give a number of pixels, or 0")
    info = SimpleNamespace(**whole | vars(camera), roi=SimpleNamespace(**whole))
    info.k = camera.k.ravel()
    return decode_camera(info) or camera


def _rotation(entries: Entries) -> Array:
    values = entries.matrix("rotation")
    rotation = cv2.Rodrigues(values)[0] if values.size == 3 else entries.matrix("rotation", 9).reshape(3, 3)
    if not np.allclose(rotation @ rotation.T, np.eye(3), atol=1e-2):
        raise InputError("R is not a rotation: copy it again from the calibration")
    return np.asarray(rotation)


def _opencv_pair(entries: Entries, size: Size | None) -> tuple[Camera, Camera]:
    """The output of `cv2.stereoCalibrate`."""
    left, k = _camera(entries, size), entries.matrix("right_matrix", 9)
    d = entries.matrix("right_distortion", default=np.zeros(5))
    right = Camera(left.width, left.height, k, d, distortion_model=left.distortion_model)
    if not entries.has("translation"):
        raise InputError("the pair has no R and T: add them, or give the file that has them as the right calibration")
    shift = entries.matrix("translation", 3)
    check_shift(shift, "T")
    return rectified_pair(left, right, _rotation(entries), shift)


def _pair(first: Entries, left: Camera, second: Entries, right: Camera) -> tuple[Camera, Camera]:
    """Two cameras with entries of their own. ROS's come rectified."""
    if second.has("T_cn_cnm1"):
        name, transform = "T_cn_cnm1's translation", second.matrix("T_cn_cnm1", 16).reshape(4, 4)
    elif first.has("T_BS") and second.has("T_BS"):
        ours, theirs = (each.matrix("T_BS", 16).reshape(4, 4) for each in (first, second))
        name, transform = "the translation between the two T_BS", np.linalg.pinv(theirs) @ ours
    else:
        return left, right
    check_shift(transform[:3, 3], name)
    return rectified_pair(left, right, transform[:3, :3], transform[:3, 3])
