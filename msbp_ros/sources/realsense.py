"""A RealSense camera through its makers' library, with no ROS: colour, depth in the colour's view, and gravity."""

import os
import re
import time
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.intake.encodings import decode_depth, decode_image
from msbp_ros.intake.gravity import Gravity
from msbp_ros.intake.pairing import Pairer
from msbp_ros.intake.shots import Shot
from msbp_ros.sources.base import DEFAULT_RATE_HZ
from msbp_ros.sources.camera import OLDEST_STAMP_S
from msbp_ros.sources.live import LiveSource
from msbp_ros.vision.camera import Camera, distortion_model_named

DEFAULT_SIZE = 640, 480
# The makers advise this for the D435. More pixels of depth only take longer to align.
LARGEST_DEPTH = 848, 480
# A camera that sends no pair for this long is taken for gone. Its first may take a few seconds.
TIMEOUT_S, FIRST_TIMEOUT_S = 2.0, 8.0
WAIT_MS = 100
# Room for a burst of the accelerometer beside the images.
QUEUE_DEPTH = 32
# The library's pixel formats and ROS's names for them, the cheapest to decode first.
_ENCODINGS = {"bgr8": "bgr8", "rgb8": "rgb8", "yuyv": "yuyv", "z16": "16UC1"}


def realsense_serial(source: object) -> str | None:
    """The serial number in `realsense:SERIAL`, nothing for `realsense`, and None for any other source."""
    named = isinstance(source, str) and not os.path.exists(source) and re.fullmatch(r"(?i)realsense(?::(\w+))?", source)
    return (named[1] or "") if named else None


class RealSenseSource(LiveSource["_Streams"]):
    """The camera with that `serial`, or else the first. After a break it waits for the same one."""

    silence_cure = "check its cable, and use a USB 3 port"

    def __init__(self, serial: str, size: tuple[int, int] | None, rate_hz: float | None) -> None:
        self._rs, self._serial = _library(), serial
        self._size, self._wanted_hz = size or DEFAULT_SIZE, rate_hz or DEFAULT_RATE_HZ
        self._context: Any = None
        super().__init__([f"realsense:{serial}" if serial else "realsense"], self._wanted_hz)
        if size and self._given_size != size:
            self._say("there is no mode of {}x{}: it gives {}x{}".format(*size, *self._given_size))

    def _open(self, device: str) -> "_Streams":
        try:
            self._context = self._context or self._rs.context()
            number = self._rs.camera_info.serial_number
            cameras = {each.get_info(number): each for each in self._context.query_devices() if each.supports(number)}
            if not (serial := self._serial or next(iter(cameras), "")) or serial not in cameras:
                fix = f"use one of {', '.join(cameras)}" if cameras else "plug one in, and install its udev rules"
                raise InputError(f"there is no RealSense{f' {serial}' if serial else ''}: {fix}")
            streams = _Streams(self._rs, cameras[serial], self._size, self._wanted_hz)
        except RuntimeError as error:
            cause = " ".join(str(error).split())
            raise InputError(
                f"the RealSense does not start ({cause}): close the program that uses it, and install its udev rules"
            ) from None
        self._serial = serial
        self._say(streams.warning)
        return streams

    def _mode(self, capture: "_Streams") -> tuple[float, tuple[int, int]]:
        return capture.rate_hz, capture.size

    def _shoot(self, capture: "_Streams") -> Shot | None:
        deadline = time.monotonic() + (TIMEOUT_S if capture.running else FIRST_TIMEOUT_S)
        while time.monotonic() < deadline and not self._closed.is_set():
            try:
                if shot := capture.next_shot():
                    return shot
            except InputError as error:
                self._say(f"leaving out frames: {error}")
            except RuntimeError:  # it has been unplugged
                break
        return None


class _Streams:
    """A camera's sensors while they run. They are started one by one, so that an IMU that fails costs only gravity."""

    def __init__(self, rs: Any, device: Any, size: tuple[int, int], rate_hz: float) -> None:
        self.running, self.warning = False, ""
        self._rs, self._device, self._queue = rs, device, rs.frame_queue(QUEUE_DEPTH)
        self._sensors: list[Any] = []
        offers = [(sensor, profile) for sensor in device.query_sensors() for profile in sensor.get_stream_profiles()]
        colour = _nearest(offers, rs.stream.color, size, rate_hz)
        rate_hz = colour[1].fps() if colour else rate_hz
        depth = _nearest(offers, rs.stream.depth, min(size, LARGEST_DEPTH) if colour else size, rate_hz)
        chosen = {role: offer for role, offer in (("image", colour), ("depth", depth)) if offer}
        if not chosen:
            raise InputError("this RealSense has neither colour nor depth: use one of the D400 or L500 series")
        lead = next(iter(chosen.values()))[1]
        self._cameras = {role: _camera(profile) for role, (_, profile) in chosen.items()}
        self._extrinsics = _between(depth[1], lead) if colour and depth else None
        self._unit_m = depth[0].get_option(rs.option.depth_units) if depth else None
        self._pairer = Pairer(list(chosen))
        self.rate_hz, self.size = lead.fps(), _size(lead)
        try:
            # In a D405 one sensor gives both.
            shared = colour and depth and any(each == colour[1] for each in depth[0].get_stream_profiles())
            for group in [list(chosen.values())] if shared else [[offer] for offer in chosen.values()]:
                self._start(group[0][0], [profile for _, profile in group])
        except RuntimeError:
            self.release()
            raise
        self._gravity = self._start_imu([offer for offer in offers if offer[1].stream_type() == rs.stream.accel], lead)

    def next_shot(self) -> Shot | None:
        """Wait a little for a frame, and give the shot that it completes."""
        came, frame = self._queue.try_wait_for_frame(WAIT_MS)
        if not came:
            return None
        # The library brings the camera's clock to the computer's, unless that is turned off or not yet settled.
        now, stamp, kind = time.time(), frame.get_timestamp() / 1000, frame.get_profile().stream_type()
        stamp = stamp if abs(now - stamp) < OLDEST_STAMP_S else now
        if kind == self._rs.stream.accel:
            if self._gravity:
                push = frame.as_motion_frame().get_motion_data()
                self._gravity.add((push.x, push.y, push.z), stamp)
            return None
        role = "depth" if kind == self._rs.stream.depth else "image"
        if not (pair := self._pairer.add(role, _as_message(frame.as_video_frame(), stamp), now)):
            return None
        pixels = {role: (decode_depth if role == "depth" else decode_image)(m) for role, m in pair.messages.items()}
        self.running, down = True, self._gravity.down if self._gravity else None
        return Shot(pair.stamp, pixels, dict(self._cameras), self._extrinsics, len(pixels) > 1, self._unit_m, down)

    def release(self) -> None:
        while self._sensors:
            sensor = self._sensors.pop()
            for step in (sensor.stop, sensor.close):
                with suppress(RuntimeError):  # it has been unplugged
                    step()
        self._device = None

    def _start(self, sensor: Any, profiles: list[Any]) -> None:
        sensor.open(profiles)
        self._sensors.append(sensor)
        sensor.start(self._queue)

    def _start_imu(self, offers: list[tuple[Any, Any]], lead: Any) -> Gravity | None:
        if not offers:
            return None
        sensor, profile = min(offers, key=lambda offer: offer[1].fps())
        try:
            self._start(sensor, [profile])
            return Gravity(_between(profile, lead)[:3, :3])
        except RuntimeError:
            self.warning = "its IMU does not start, so the frames have no gravity: install its udev rules"
            return None


def _library() -> Any:
    try:
        import pyrealsense2
    except ModuleNotFoundError:
        raise InputError("the source realsense needs the extra `realsense`: pip install pyrealsense2") from None
    except ImportError as error:
        raise InputError(f"pyrealsense2 does not load ({error}): sudo apt install libusb-1.0-0 libudev1") from None
    return pyrealsense2


def _nearest(offers: list[tuple[Any, Any]], kind: Any, size: tuple[int, int], rate_hz: float) -> tuple[Any, Any] | None:
    """The sensor and the profile of that kind of stream that come nearest to `size`, and then to `rate_hz`."""

    def distance(offer: tuple[Any, Any]) -> tuple[float, ...]:
        apart_px = sum(abs(ours - theirs) for ours, theirs in zip(size, _size(offer[1]), strict=True))
        return apart_px, abs(offer[1].fps() - rate_hz), list(_ENCODINGS).index(offer[1].format().name)

    usable = (offer for offer in offers if offer[1].stream_type() == kind and offer[1].format().name in _ENCODINGS)
    return min(usable, key=distance, default=None)


def _size(profile: Any) -> tuple[int, int]:
    video = profile.as_video_stream_profile()
    return video.width(), video.height()


def _camera(profile: Any) -> Camera:
    """Each of the library's Brown-Conrady models is taken as OpenCV's, as the makers' ROS driver takes them."""
    lens = profile.as_video_stream_profile().get_intrinsics()
    k = np.array([[lens.fx, 0, lens.ppx], [0, lens.fy, lens.ppy], [0, 0, 1]])
    return Camera(lens.width, lens.height, k, lens.coeffs, distortion_model=distortion_model_named(lens.model.name))


def _between(source: Any, target: Any) -> Array:
    """The matrix that takes points from one stream's frame to another's. The library's is column by column."""
    placed, matrix = source.get_extrinsics_to(target), np.eye(4)
    matrix[:3] = np.reshape([*placed.rotation, *placed.translation], (4, 3)).T
    return matrix


def _as_message(frame: Any, stamp: float) -> Any:
    """A copy in the form of ROS's Image, since the library has only a few buffers."""
    return SimpleNamespace(
        header=SimpleNamespace(stamp=SimpleNamespace(sec=stamp, nanosec=0)),
        width=frame.get_width(),
        height=frame.get_height(),
        step=frame.get_stride_in_bytes(),
        encoding=_ENCODINGS[frame.get_profile().format().name],
        is_bigendian=False,
        data=np.asarray(frame.get_data()).tobytes(),
    )
