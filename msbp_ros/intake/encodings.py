"""Pixels and calibrations from ROS messages.

Only the messages' fields are used, so those of rclpy and of a bag reader both work, and ROS is not needed.
"""

import re
from typing import Any

import cv2
import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.intake.compression import decompress, decompress_depth, inflated, is_jpeg
from msbp_ros.intake.headers import check_size
from msbp_ros.vision.camera import Camera, distortion_model_named

# An image's width in focal lengths: 90 degrees of a pinhole, or 115 of a fisheye.
WIDEST_RECTIFIED = 2.0
_DEPTHS = {"8U": "u1", "8S": "i1", "16U": "u2", "16S": "i2", "32S": "i4", "32F": "f4", "64F": "f8"}
_CHANNELS = {"mono": 1, "bgr": 3, "rgb": 3, "bgra": 4, "rgba": 4}
# OpenCV names a Bayer pattern by its second row, so the names look swapped.
_BAYER = {
    "bayer_rggb": cv2.COLOR_BayerBG2BGR,
    "bayer_bggr": cv2.COLOR_BayerRG2BGR,
    "bayer_gbrg": cv2.COLOR_BayerGR2BGR,
    "bayer_grbg": cv2.COLOR_BayerGB2BGR,
}
_YUV422 = {
    "yuv422": cv2.COLOR_YUV2BGR_UYVY,
    "uyvy": cv2.COLOR_YUV2BGR_UYVY,
    "yuv422_yuy2": cv2.COLOR_YUV2BGR_YUY2,
    "yuyv": cv2.COLOR_YUV2BGR_YUY2,
}
_YUV420 = {"nv12": cv2.COLOR_YUV2BGR_NV12, "nv21": cv2.COLOR_YUV2BGR_NV21}
# BT.601 with video levels, as in the conversions above. OpenCV has none for nv24.
_YUV_TO_BGR = np.array([[1.164, 2.018, 0.0, -276.9], [1.164, -0.391, -0.813, 135.5], [1.164, 0.0, 1.596, -222.9]])


def stamp_of(message: Any) -> float:
    """The stamp in a message's header, in seconds."""
    return float(message.header.stamp.sec + message.header.stamp.nanosec * 1e-9)


def decode_image(message: Any) -> Array:
    """The pixels of an Image or a CompressedImage: 8-bit BGR, or 16-bit BGR or grey where it has that many."""
    message = inflated(message)
    if hasattr(message, "format"):
        pixels, encoding = decompress(message)
        if message.format.startswith("mono16") and pixels.dtype == np.uint8 and pixels.ndim == 2:
            return pixels.astype(np.uint16) << 8
        return _to_bgr(pixels, encoding)
    encoding = message.encoding.lower()
    if encoding in _YUV420 or encoding == "nv24":
        return _planar_to_bgr(message, encoding)
    return _to_bgr(_pixels(message), encoding)


def decode_depth(message: Any) -> Array:
    """Depth as `Frame` takes it, in whole millimetres or float metres, from an Image, compressed or of disparity."""
    if hasattr(message, "min_disparity"):
        return _disparity_to_depth(message)
    if is_jpeg(message):
        raise InputError("the depth is a JPEG, which keeps no distances: use its raw, compressedDepth or zstd topic")
    message = inflated(message)
    compressed = hasattr(message, "format")
    depth = decompress_depth(message) if compressed else _pixels(message)
    if depth.ndim != 2 or depth.itemsize == 1:
        kind = message.format if compressed else message.encoding
        raise InputError(f"the depth image is '{kind}', a picture without distances: use a 16UC1 or 32FC1 topic")
    return depth


def decode_camera(info: Any) -> Camera | None:
    """The camera that a CameraInfo describes, after its region of interest and binning; None if uncalibrated."""
    if info.k[0] == 0:
        return None
    # Drivers zero the values of images that they have rectified, but none of those is as wide as a fisheye's.
    named = distortion_model_named(info.distortion_model)
    ideal_fisheye = named == "equidistant" and info.width > WIDEST_RECTIFIED * info.k[0]
    model = named if (any(info.d) and named) or ideal_fisheye else "plumb_bob"
    whole = Camera(info.width, info.height, info.k, info.d, info.r, info.p, model)
    roi, bx, by = info.roi, info.binning_x or 1, info.binning_y or 1
    if bx == by == 1 and not (roi.x_offset or roi.y_offset or roi.width or roi.height):
        return whole
    to_image = np.array([[1 / bx, 0, -roi.x_offset / bx], [0, 1 / by, -roi.y_offset / by], [0, 0, 1]])
    width, height = (roi.width or info.width) // bx, (roi.height or info.height) // by
    return Camera(width, height, to_image @ whole.k, whole.d, whole.r, to_image @ whole.p, model)


def to_millimetres(depth: Array) -> Array:
    """Metres as 16UC1, in which 0 stands for no reading, and for one beyond the 65 m that 16 bits hold."""
    millimetres = np.rint(1000 * depth)
    return np.where(millimetres <= np.iinfo(np.uint16).max, millimetres, 0).astype(np.uint16)


def _layout(encoding: str) -> tuple[str, int]:
    """The NumPy type and the number of channels of a packed encoding."""
    if encoding.lower() in _YUV422:
        return "u1", 2
    if (generic := re.fullmatch(r"(\d+[USF])(?:C([1-4]))?", encoding.upper())) and generic[1] in _DEPTHS:
        return _DEPTHS[generic[1]], int(generic[2] or 1)
    if (named := re.fullmatch(r"(\D+)(8|16)", encoding.lower())) and (named[1] in _CHANNELS or named[1] in _BAYER):
        return _DEPTHS[f"{named[2]}U"], _CHANNELS.get(named[1], 1)
    raise InputError(f"the image encoding '{encoding}' is not known: set the driver to rgb8, bgr8, mono8 or 16UC1")


def _rows(message: Any, count: int, used: int) -> Array:
    """`count` rows of `step` bytes, of which the first `used` hold pixels."""
    check_size(message.width, message.height)
    data = np.frombuffer(message.data, np.uint8)
    if message.step < used or data.size < count * message.step:
        raise InputError(
            f"a {message.width}x{message.height} {message.encoding} image with step {message.step} is cut short "
            f"at {data.size} bytes: check the driver and its cable"
        )
    return data[: count * message.step].reshape(count, message.step)


def _pixels(message: Any) -> Array:
    kind, channels = _layout(message.encoding)
    dtype = np.dtype(kind).newbyteorder(">" if message.is_bigendian else "<")
    used = message.width * channels * dtype.itemsize
    values = np.ascontiguousarray(_rows(message, message.height, used)[:, :used]).view(dtype).astype(kind, copy=False)
    return values if channels == 1 else values.reshape(message.height, message.width, channels)


def _planar_to_bgr(message: Any, encoding: str) -> Array:
    width, height = message.width, message.height
    if encoding == "nv24":
        rows = _rows(message, 3 * height, width)
        chroma = rows[height:].reshape(height, -1)[:, : 2 * width].reshape(height, width, 2)
        return cv2.transform(np.dstack([rows[:height, :width], chroma]), _YUV_TO_BGR)
    _check_even(encoding, width, height)
    return cv2.cvtColor(_rows(message, height * 3 // 2, width)[:, :width], _YUV420[encoding])


def _check_even(encoding: str, *sides: int) -> None:
    if any(side % 2 for side in sides):
        raise InputError(f"a {encoding} image cannot have a side of odd length: choose another size in the driver")


def _to_bgr(pixels: Array, encoding: str) -> Array:
    pixels, order = as_unsigned(pixels), encoding.rstrip("0123456789")
    if pixels.ndim == 3 and pixels.shape[2] == 2 and encoding not in _YUV422:
        pixels = pixels[:, :, 0]
    if pixels.ndim == 2:
        deep_grey = pixels.dtype == np.uint16 and order not in _BAYER
        return pixels if deep_grey else cv2.cvtColor(pixels, _BAYER.get(order, cv2.COLOR_GRAY2BGR))
    if pixels.shape[2] == 2:
        _check_even(encoding, pixels.shape[1])
        return cv2.cvtColor(pixels, _YUV422[encoding])
    if order in ("rgb", "rgba"):
        return cv2.cvtColor(pixels, cv2.COLOR_RGB2BGR if pixels.shape[2] == 3 else cv2.COLOR_RGBA2BGR)
    return pixels if pixels.shape[2] == 3 else cv2.cvtColor(pixels, cv2.COLOR_BGRA2BGR)


def as_unsigned(pixels: Array) -> Array:
    """8 or 16 bits. White is an integer type's largest value. Floats run to 1 or to 255, or else are counts."""
    if pixels.dtype in (np.uint8, np.uint16):
        return pixels
    if pixels.dtype.kind == "f":
        pixels = np.nan_to_num(pixels, posinf=0, neginf=0)
        if pixels.max() > 2 * 255:
            return np.rint(pixels.clip(0, 2**16 - 1)).astype(np.uint16)
        white = 1 if pixels.max() <= 2 else 255
    else:
        white = np.iinfo(pixels.dtype).max
    return np.rint(np.clip(pixels, 0, white) * (255 / white)).astype(np.uint8)


def _disparity_to_depth(message: Any) -> Array:
    disparity = _pixels(message.image)
    if disparity.ndim != 2 or disparity.dtype.kind != "f" or not abs(message.f * message.t) > 0:
        raise InputError("the disparity image is not 32FC1, or has no focal length or baseline: calibrate the pair")
    valid = (disparity >= message.min_disparity) & (disparity > 0)
    depth = np.full(disparity.shape, np.nan, np.float32)
    return np.divide(abs(message.f * message.t), disparity, out=depth, where=valid)
