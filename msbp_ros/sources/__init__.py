"""Sources of frames: cameras, network streams, videos, folders of images, clip folders, bags and demo scenes."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

from msbp_ros.core.addresses import is_stream, redacted
from msbp_ros.core.errors import InputError
from msbp_ros.formats.text import FilePath
from msbp_ros.sources.bags.source import BagSource
from msbp_ros.sources.bags.storage import is_bag
from msbp_ros.sources.base import ShotSource, Source
from msbp_ros.sources.camera import CameraSource
from msbp_ros.sources.clip import ClipSource
from msbp_ros.sources.demo import DemoSource
from msbp_ros.sources.network import NetworkSource
from msbp_ros.sources.realsense import RealSenseSource, realsense_serial
from msbp_ros.sources.rig import Rig
from msbp_ros.vision.frame import MILLIMETRE_M

__all__ = ["Source", "open_source"]


def open_source(
    source: FilePath | int,
    *,
    model: str | None = None,
    calibration: FilePath | None = None,
    right: FilePath | int | None = None,
    right_calibration: FilePath | None = None,
    side_by_side: bool = False,
    size: tuple[int, int] | None = None,
    rate_hz: float | None = None,
    topics: Sequence[str] = (),
    depth_scale_m: float = MILLIMETRE_M,
) -> Source:
    """Open `source`: a camera (index, device, URL or `realsense`), a video, images, a clip, a bag or `demo`.

    `calibration` and `right_calibration` are the files that describe the left and the right camera.
    `model` chooses the demo's scene. A stereo pair is a second camera or recording in `right`, or one
    whose images are `side_by_side`. A camera is asked for `size` (width, height) and `rate_hz`; for
    videos and images, `rate_hz` replaces their stamps. A bag's `topics` are found unless they are named.
    `depth_scale_m` is the metres in one count of integer depth.
    """
    if rate_hz is not None and not 0 < rate_hz < math.inf:
        raise InputError(f"the rate is {rate_hz}: give frames a second, above 0")
    if source == "demo":
        return DemoSource(model or "upper_body")
    sides = [source] if right in (None, "") else [source, right]
    devices = [device for side in sides if (device := _device(side))]
    streams = [str(side) for side in sides if is_stream(side)]
    opened: ShotSource
    depth_calibration = None
    if (serial := realsense_serial(source)) is not None:
        if len(sides) > 1 or side_by_side:
            raise InputError("a RealSense measures its own depth: leave out the options for a stereo pair")
        opened = RealSenseSource(serial, size, rate_hz)
    elif len(devices) == len(sides):
        opened = CameraSource(devices, size, rate_hz)
    elif len(streams) == len(sides):
        opened = NetworkSource(streams)
    elif devices or streams:
        raise InputError("the sides of the pair are not both cameras, streams or recordings: give two of a kind")
    elif is_bag(path := _existing(source)):
        opened = BagSource(path, topics)
    else:
        opened = ClipSource(*map(_existing, sides), rate_hz=rate_hz)
        own, own_right, depth_calibration = opened.calibrations
        calibration, right_calibration = calibration or own, right_calibration or own_right
        if not (calibration or side_by_side or opened.stereo):
            calibration = opened.other_calibration()
    try:
        stereo = opened.stereo or side_by_side
        opened.rig = Rig(calibration, right_calibration, depth_calibration, side_by_side, stereo, depth_scale_m)
    except InputError:
        opened.close()
        raise
    return opened


def _device(source: object) -> str | None:
    text = str(source)
    if isinstance(source, int) or (isinstance(source, str) and text.isdecimal() and not os.path.exists(text)):
        return f"/dev/video{int(text)}"
    return text if text.startswith(("/dev/video", "/dev/v4l/")) or Path(text).is_char_device() else None


def _existing(source: object) -> Path:
    path = Path(str(source)).expanduser()
    if not str(source) or not path.exists():
        raise InputError(
            f"there is no '{redacted(str(source))}': give a camera index, an rtsp:// or http:// address, "
            "`realsense`, a video, a folder of images, a bag or `demo`"
        )
    return path
