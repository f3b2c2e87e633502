"""A video of pictures that come at an uneven pace."""

from msbp_ros.core.arrays import Array
from msbp_ros.formats.text import FilePath
from msbp_ros.formats.video_writer import VideoWriter

RATE_HZ = 30.0
# A pause, as of a bag or an unplugged camera, is cut to this many frames.
MAX_REPEATS = 6


class Recording:
    """Repeats or leaves out pictures, so that the video runs at the pace of their stamps."""

    def __init__(self, path: FilePath) -> None:
        self._writer = VideoWriter(path, RATE_HZ)
        self._next_s: float | None = None
        self.path = self._writer.path

    @property
    def empty(self) -> bool:
        return self._next_s is None

    def add(self, picture: Array, stamp: float) -> None:
        if self._next_s is None or stamp < self._next_s - MAX_REPEATS / RATE_HZ:
            self._next_s = stamp
        due = max(round((stamp - self._next_s) * RATE_HZ) + 1, 0)
        self._next_s += due / RATE_HZ
        for _ in range(min(due, MAX_REPEATS)):
            self._writer.write(picture)

    def close(self) -> None:
        self._writer.close()
