"""Pictures written as a video file.

OpenCV says nothing of a write that fails, and a video without its index at the end cannot be read. So room for the
index is set aside, the video is finished before the disk is full, and the finished file is read back.
"""

import math
import os
import resource
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO

import cv2

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError, unknown
from msbp_ros.formats.overwriting import refuse_overwriting
from msbp_ros.formats.text import FilePath, naming, typed

# The encoders that every build of OpenCV has.
CODECS = {".mp4": "mp4v", ".avi": "MJPG", ".mkv": "mp4v", ".mov": "mp4v"}
# What FFmpeg may hold back before it writes, and at most what a frame adds to the index.
BUFFER_BYTES, INDEX_BYTES = 300_000, 32
CURE = "free some space, or write to another disk"


class VideoWriter:
    """The first picture sets the size, and later ones are scaled to it. After an error, each write raises it again."""

    def __init__(self, path: FilePath, rate_hz: float) -> None:
        self.path = Path(path).expanduser()
        if self.path.suffix.lower() not in CODECS:
            raise unknown("kind of video", self.path.suffix, CODECS)
        if typed(name := str(self.path.absolute())) != name:
            raise InputError(f"OpenCV cannot write {typed(name)}, whose name is not UTF-8: give another")
        # MPEG-4 refuses a time base with a denominator over 65535.
        self._rate_hz = min(max(round(rate_hz, 2), 1.0), 600.0)
        self._writer: cv2.VideoWriter | None = None
        self._reserve: IO[bytes] | None = None
        self._size, self._frames, self._fault = (0, 0), 0, ""

    def write(self, image: Array) -> None:
        """Add an 8-bit BGR picture."""
        size = image.shape[1], image.shape[0]
        if self._fault:
            raise InputError(self._fault)
        if self._writer is None:
            self._writer, self._size = self._open(size), size
        if not self._has_room():
            self._fault = f"{self.path}: the disk is full, so the video ends after {self._frames} frames: {CURE}"
            self.close()
            raise InputError(self._fault)
        self._writer.write(image if size == self._size else cv2.resize(image, self._size))
        self._frames += 1

    def close(self) -> None:
        """Raises `InputError` if the file does not hold what was written."""
        if self._reserve is not None:
            self._reserve.close()
        if self._writer is None:
            return
        writer, self._writer, self._reserve = self._writer, None, None
        writer.release()
        if self._frames and not self._reads_back():
            self._fault = f"{self.path}: the video could not be written whole, as on a full disk: {CURE}"
            raise InputError(self._fault)

    def __enter__(self) -> "VideoWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self, size: tuple[int, int]) -> cv2.VideoWriter:
        refuse_overwriting([self.path])
        with naming(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch()
            codec = cv2.VideoWriter.fourcc(*CODECS[self.path.suffix.lower()])
            writer = cv2.VideoWriter(str(self.path.absolute()), codec, self._rate_hz, size)
            if not writer.isOpened():
                if _room_bytes(self.path) < BUFFER_BYTES:
                    raise InputError(f"the disk is full: {CURE}")
                raise InputError("this OpenCV cannot write that kind of video: try the ending .avi")
        with suppress(OSError):
            self._reserve = tempfile.TemporaryFile(dir=self.path.resolve().parent)  # noqa: SIM115
        return writer

    def _has_room(self) -> bool:
        """For the next frame, at a byte a pixel, and for finishing the file after it."""
        frame_bytes, ending_bytes = math.prod(self._size), BUFFER_BYTES + INDEX_BYTES * self._frames
        if self._reserve is not None:
            with suppress(OSError):
                os.posix_fallocate(self._reserve.fileno(), 0, ending_bytes)
        return _room_bytes(self.path) >= frame_bytes + ending_bytes

    def _reads_back(self) -> bool:
        if not self.path.is_file():
            return self.path.is_fifo()
        capture = cv2.VideoCapture(str(self.path.absolute()))
        count = capture.get(cv2.CAP_PROP_FRAME_COUNT) if capture.grab() else 0
        capture.release()
        # Matroska keeps no count, but a duration, which is rounded.
        return count >= max(int((0.99 if self.path.suffix.lower() == ".mkv" else 1) * self._frames), 1)


def _room_bytes(file: Path) -> float:
    """How far `file` can grow, where that is known."""
    with suppress(OSError):
        disk, (limit, _) = os.statvfs(file.resolve().parent), resource.getrlimit(resource.RLIMIT_FSIZE)
        free = (disk.f_bavail if os.geteuid() else disk.f_bfree) * disk.f_frsize if disk.f_blocks else math.inf
        return free if limit == resource.RLIM_INFINITY else min(free, limit - file.stat().st_size)
    return math.inf
