"""One camera's pictures from a video file, through damage and interlacing."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path

import cv2

from msbp_ros.core.errors import InputError
from msbp_ros.formats.text import naming
from msbp_ros.intake.headers import HEAD_BYTES, check_file, check_size
from msbp_ros.sources.base import DEFAULT_RATE_HZ, Picture
from msbp_ros.sources.ffmpeg import DROPS_INTERLACED, HIGHEST_RATE_HZ, mode_of, open_capture
from msbp_ros.sources.interlacing import deinterlaced

VIDEO_SUFFIXES = (".mp4", ".avi", ".mkv", ".mov", ".webm", ".m4v", ".ts", ".mts", ".mpg")
QUARTER_TURNS = {90: cv2.ROTATE_90_CLOCKWISE, 180: cv2.ROTATE_180, 270: cv2.ROTATE_90_COUNTERCLOCKWISE}
# OpenCV 4.6, which Debian 12 and Ubuntu 24.04 ship, reads the rotation tag backwards and would show people upside down.
CLOCKWISE = -1 if cv2.__version__.startswith("4.6.") else 1
# A damaged frame fails as the end of the file does. Reading goes on for the frames that are due, within these limits.
FEWEST_RETRIES, MOST_RETRIES = 30, 3000
# At a steady rate, each step is a whole number of periods to within this share of one.
STEADY = 0.1
# After a gap, a decoder may still hand over a frame from before it, up to this late.
LATEST_STRAGGLER_S = 5.0
GREY_16_BITS = int.from_bytes(b"Y1\0\x10", "little")
_UNPACK_MKV = (
    "unpack an Azure Kinect or Femto recording with Open3D's "
    "`azure_kinect_mkv_reader.py --input FILE --output FOLDER`, and give that folder"
)
_EXPORT = "export its colour to a folder rgb and its depth to a folder depth, and give the folder of both"
_OTHER_RECORDINGS = {
    **dict.fromkeys((".svo", ".svo2"), f"a ZED recording, which only the ZED SDK reads: {_EXPORT}"),
    ".oni": f"an OpenNI recording, which is not read: {_EXPORT}",
    ".r3d": f"a recording of Record3D or a RED camera, which is not read: {_EXPORT}",
    **dict.fromkeys((".ply", ".pcd"), "a file of points, which is not read: give depth images, or a bag of clouds"),
    ".npz": "an archive of arrays: save the depth as one .npy, or as a file for each frame in a folder",
}

logger = logging.getLogger("msbp_ros")


class VideoStream:
    """A video's pictures, upright, each with the time at which it is shown."""

    def __init__(self, path: Path, rate_hz: float | None = None) -> None:
        self.path = path
        if advice := _OTHER_RECORDINGS.get(path.suffix.lower()):
            raise InputError(f"{path} is {advice}")
        capture = self._open()
        rate, count = capture.get(cv2.CAP_PROP_FPS), capture.get(cv2.CAP_PROP_FRAME_COUNT)
        self._turn = QUARTER_TURNS.get(round(CLOCKWISE * capture.get(cv2.CAP_PROP_ORIENTATION_META)) % 360)
        capture.release()
        if _has_depth_track(path):
            logger.warning(f"{path}: only its first track is read, and its depth is left out: {_UNPACK_MKV}")
        self._own_stamps = rate_hz is None
        self._stored_rate_hz = rate if 0 < rate <= HIGHEST_RATE_HZ else DEFAULT_RATE_HZ
        self.rate_hz = rate_hz or self._stored_rate_hz
        self.length = int(count) if count > 0 and rate == self._stored_rate_hz else None

    def __iter__(self) -> Iterator[Picture]:
        capture = self._open()
        try:
            pictures = self._decoded(capture)
            for place, stamp, image in deinterlaced(pictures, self.path, capture) if DROPS_INTERLACED else pictures:
                image = image if self._turn is None else cv2.rotate(image, self._turn)
                yield Picture(place, stamp if self._own_stamps else place / self.rate_hz, image)
        finally:
            capture.release()

    def _decoded(self, capture: cv2.VideoCapture) -> Iterator[Picture]:
        period = step = 1 / self._stored_rate_hz
        count, place, stamp, damaged, steady, gaps = 0, -1, -period, False, True, list[float]()
        while True:
            image, failures = capture.read()[1], 0
            retries = min(max((self.length or 0) - place, FEWEST_RETRIES), MOST_RETRIES)
            while image is None and failures < retries:
                image, failures = capture.read()[1], failures + 1
            if image is None:
                break
            shown = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            if (damaged or gaps) and max(stamp - LATEST_STRAGGLER_S, 0) < shown < stamp:
                continue
            # Older OpenCVs give no time for the last few frames.
            shown = shown if shown > stamp else stamp + step * (1 + failures)
            periods = (shown - stamp) / period
            if failures:
                damaged = True
                logger.warning(f"{self.path}: leaving out damaged frames near {stamp + period:.2f} s")
            elif count and periods > 1.5:
                gaps.append(stamp + period)
            steady = steady and (not count or abs(periods - round(periods)) < STEADY)
            # Frames leave a decoder in another order than they enter, so the gap may come after the failure.
            place += max(round(periods), 1) if damaged and (count or failures) else 1
            step = shown - stamp if count and not damaged else step
            count, stamp = count + 1, shown
            yield Picture(place, stamp, image)
        self._report_losses(count, place, stamp, gaps if steady and not damaged else [])

    def _report_losses(self, count: int, place: int, stamp: float, gaps: list[float]) -> None:
        if count == 0:
            raise InputError(f"{self.path}: no frame can be decoded: convert the video to H.264 or MJPEG")
        if not self.length or count >= self.length:
            return
        if gaps:
            logger.warning(f"{self.path}: frames are missing or damaged, the first at {gaps[0]:.2f} s")
        # At a variable rate the count is an estimate, so the time must fall short as well.
        if place < self.length - 2 and stamp < (self.length - 3) / self._stored_rate_hz - 0.1:
            logger.warning(
                f"{self.path} seems cut short: it ends at {stamp:.2f} s, after {count} of {self.length} frames"
            )

    def _open(self) -> cv2.VideoCapture:
        with naming(self.path), open(self.path, "rb") as file:
            check_file(self.path)  # FFmpeg takes images too, and decodes one as it opens it
            # An AVI has no stamps. Read by its index, the frames after a damaged stretch still get their own.
            options = {"fflags": "+sortdts"} if file.read(12)[8:] == b"AVI " else {}
            # An absolute path is never taken for a URL or for a GStreamer pipeline.
            capture = open_capture(str(self.path.absolute()), options)
        if not capture.isOpened():
            raise InputError(f"{self.path}: this is not a video, or its index was cut off: check that it plays")
        with naming(self.path):
            check_size(*(max(side, 1) for side in mode_of(capture)[1]))
        capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 0)
        if capture.get(cv2.CAP_PROP_CODEC_PIXEL_FORMAT) == GREY_16_BITS:
            capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)
        return capture


def _has_depth_track(path: Path) -> bool:
    """Whether a Matroska file has several videos, and one of them is named so or is of 16-bit grey."""
    with open(path, "rb") as file:
        head = file.read(HEAD_BYTES)
    if not head.startswith(b"\x1a\x45\xdf\xa3"):
        return False
    # 83 is the element for a track's type, in which 1 is video, and 53 6E is that for its name.
    return head.count(b"\x83\x81\x01") > 1 and bool(re.search(b"(?is)\x53\x6e.{1,8}depth|K4A_DEPTH|b16g", head))
