"""What the RealSense Viewer's recordings hold beside their images, on topics of their own: a .bag or a .db3.

Each stream has a folder such as /device_0/sensor_0/Depth_0, which here is also the name of its frame.
"""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

import numpy as np

from msbp_ros.core.arrays import Array
from msbp_ros.vision.pose import rotation_of

_STREAM = re.compile(r"/(device_\d+/sensor_\d+)/\w+_\d+(?=/)")


def frame_of(topic: str) -> str:
    """That of a Viewer's stream. Nothing for any other topic."""
    return stream[0].lstrip("/") if (stream := _STREAM.match(topic)) else ""


class ViewerTopics:
    """`first` gives a topic's first message. A .db3 has text where a .bag has numbers."""

    def __init__(self, topics: Collection[str], first: Callable[[str], Any]) -> None:
        self._topics, self._first = topics, first

    def accelerometer(self, image_topic: str) -> str | None:
        """The topic of the one in the same device."""
        device = frame_of(image_topic).partition("/")[0]
        return self._find(rf"/{device}/sensor_\d+/Accel_0/imu/data")

    def depth_unit_m(self, depth_topic: str) -> float | None:
        sensor = frame_of(depth_topic).rpartition("/")[0]
        with suppress(AttributeError, ValueError):
            unit_m = float(self._message(f"/{sensor}/option/Depth[ _]Units/value").data)
            return unit_m if 0 < unit_m < 1 else None
        return None

    def between(self, frame: str, within: str) -> Array | None:
        """The matrix that takes points from one stream's frame to another's."""
        with suppress(AttributeError, ValueError):
            return np.asarray(self._placed(within) @ np.linalg.inv(self._placed(frame)))
        return None

    def _placed(self, frame: str) -> Array:
        """From the device's reference stream to this one."""
        message, placed = self._message(rf"/{re.escape(frame)}/tf/\w+"), np.eye(4)
        if hasattr(message, "data"):
            numbers = np.array(re.findall(r"[=,]([^,;]+)", message.data), float)
            placed[:3] = numbers.reshape(4, 3).T  # the rotation column by column, and then the translation
        else:
            at, turn = message.translation, message.rotation
            placed[:3, :3], placed[:3, 3] = rotation_of(np.array([turn.x, turn.y, turn.z, turn.w])), (at.x, at.y, at.z)
        if not np.isfinite(placed).all():
            raise ValueError("no transform")
        return placed

    def _find(self, pattern: str) -> str | None:
        return next((topic for topic in self._topics if re.fullmatch(pattern, topic)), None)

    def _message(self, pattern: str) -> Any:
        return (topic := self._find(pattern)) and self._first(topic)
