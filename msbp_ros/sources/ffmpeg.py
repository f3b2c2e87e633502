"""OpenCV's FFmpeg, with options that it takes only from the environment."""

import os
import threading
from collections.abc import Mapping

import cv2
import numpy as np

from msbp_ros.core.arrays import Array

OPTIONS_VARIABLE = "OPENCV_FFMPEG_CAPTURE_OPTIONS"
# Some containers report their clock (1 kHz, 90 kHz) in place of a frame rate.
HIGHEST_RATE_HZ = 999.0
# From this release OpenCV cannot convert an interlaced frame, and hands over the one before, or stray memory.
DROPS_INTERLACED = tuple(map(int, cv2.__version__.split(".")[:2])) >= (4, 13)
DEINTERLACE = "if it is interlaced, which this OpenCV cannot convert"

_environment = threading.Lock()


def open_capture(
    name: str, options: Mapping[str, str], properties: Mapping[int, int] | None = None
) -> cv2.VideoCapture:
    """`options` are FFmpeg's, which the user's own override, and `properties` are OpenCV's."""
    values = [number for pair in (properties or {}).items() for number in pair]
    with _environment:
        users = os.environ.get(OPTIONS_VARIABLE)
        if options:
            os.environ[OPTIONS_VARIABLE] = "|".join(filter(None, [*map(";".join, options.items()), users]))
        try:
            return cv2.VideoCapture(name, cv2.CAP_FFMPEG, values) if values else cv2.VideoCapture(name, cv2.CAP_FFMPEG)
        finally:
            os.environ.pop(OPTIONS_VARIABLE, None)
            os.environ.update({} if users is None else {OPTIONS_VARIABLE: users})


def mode_of(capture: cv2.VideoCapture) -> tuple[float, tuple[int, int]]:
    """The rate and the size that a capture states."""
    width, height = (int(capture.get(side)) for side in (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT))
    return capture.get(cv2.CAP_PROP_FPS), (width, height)


def repeats(image: Array, before: Array | None) -> bool:
    """Whether two pictures are the same to the last bit. A few pixels settle it for nearly any two that are not."""
    return (
        before is not None and np.array_equal(image[::40, ::40], before[::40, ::40]) and np.array_equal(image, before)
    )
