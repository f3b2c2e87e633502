"""Video4Linux cameras, whose images are stamped at capture."""

import os
import time
from collections.abc import Sequence
from pathlib import Path

import cv2

from msbp_ros.core.errors import InputError
from msbp_ros.intake.shots import Shot
from msbp_ros.sources.base import DEFAULT_RATE_HZ
from msbp_ros.sources.ffmpeg import mode_of
from msbp_ros.sources.live import LiveSource

# A driver's stamp that is older than this, or in the future, is on some other clock.
OLDEST_STAMP_S = 5.0
# 29.97 frames a second is what was meant by 30.
RATE_TOLERANCE = 0.95


class CameraSource(LiveSource[cv2.VideoCapture]):
    """Asks each device for `size` and `rate_hz`."""

    silence_cure = "check its cable"

    def __init__(self, devices: Sequence[str], size: tuple[int, int] | None, rate_hz: float | None) -> None:
        self._size, self._wanted_hz = size, rate_hz or DEFAULT_RATE_HZ
        super().__init__(devices, self._wanted_hz)
        if size and self._given_size != size:
            self._say("there is no mode of {}x{}: it gives {}x{}".format(*size, *self._given_size))

    def _open(self, device: str) -> cv2.VideoCapture:
        capture = open_device(device)
        # Raw is sharper and cheaper to decode, but two raw streams do not fit on one USB 2 bus.
        if len(self._devices) > 1 or not self._request(capture, "YUYV"):
            self._request(capture, "MJPG")
        return capture

    def _request(self, capture: cv2.VideoCapture, pixel_format: str) -> bool:
        """Ask for the size and rate in one pixel format, and say whether the camera agreed."""
        capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*pixel_format))
        sides = list(zip((cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT), self._size or (), strict=False))
        for side, pixels in sides:
            capture.set(side, pixels)
        capture.set(cv2.CAP_PROP_FPS, self._wanted_hz)
        fast_enough = capture.get(cv2.CAP_PROP_FPS) >= RATE_TOLERANCE * self._wanted_hz
        return fast_enough and all(capture.get(side) == pixels for side, pixels in sides)

    def _mode(self, capture: cv2.VideoCapture) -> tuple[float, tuple[int, int]]:
        return mode_of(capture)

    def _shoot(self, capture: cv2.VideoCapture) -> Shot | None:
        while capture.grab():
            # Video4Linux stamps each buffer by the monotonic clock, as the exposure ends.
            now, age = time.time(), time.monotonic() - capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            try:
                decoded, image = capture.retrieve()
            except cv2.error:
                continue  # a JPEG that was damaged on the bus
            return Shot(now - age if 0 <= age < OLDEST_STAMP_S else now, {"image": image}) if decoded else None
        return None


def cameras_present() -> list[str]:
    """The video devices of this computer."""
    return sorted(map(str, Path("/dev").glob("video[0-9]*")))


def open_device(device: str) -> cv2.VideoCapture:
    """A Video4Linux device, or an error that says why not."""
    if not os.path.exists(device):
        others = cameras_present()
        fix = f"use one of {', '.join(others)}" if others else "plug one in, or try the source `demo`"
        raise InputError(f"there is no camera at {device}: {fix}")
    if not os.access(device, os.R_OK | os.W_OK):
        raise InputError(f"no permission for {device}: run `sudo usermod -aG video $USER` and log in again")
    capture = cv2.VideoCapture(device, cv2.CAP_V4L2)
    if not capture.isOpened():
        raise InputError(f"{device} gives no video: close the program that uses it, or try another device")
    return capture
