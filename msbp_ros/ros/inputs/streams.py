"""Subscriptions that suit whichever driver publishes: its message type, its transport and its reliability."""

import struct
import time
from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, PointCloud2
from stereo_msgs.msg import DisparityImage

from msbp_ros.core.errors import InputError
from msbp_ros.intake.encodings import stamp_of
from msbp_ros.ros.base.node import Polled, take
from msbp_ros.ros.inputs.raw import as_bytes, comes_raw

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

IMAGE_TYPES = {
    "sensor_msgs/msg/Image": Image,
    "sensor_msgs/msg/CompressedImage": CompressedImage,
    "stereo_msgs/msg/DisparityImage": DisparityImage,
}
CLOUD_TYPES = {"sensor_msgs/msg/PointCloud2": PointCloud2}
INFO_TYPES = {"sensor_msgs/msg/CameraInfo": CameraInfo}
# A queue adds no lag, since it is emptied before each frame. It is there so that late depth finds its colour.
QUEUE_DEPTH = 10


class Sealed:
    """A message still in its wire form, but for its stamp. A frame that is skipped is never decoded.

    It also takes one that could not be had `raw`, and is open already.
    """

    def __init__(self, data: Any, kind: type) -> None:
        self._data, self._kind = data, kind
        if not isinstance(data, bytes):
            self.header = data.header
            return
        # Four bytes name the encoding, the second of them the byte order. The header comes first.
        sec, nanosec = struct.unpack_from("<iI" if data[1] & 1 else ">iI", data, 4) if len(data) >= 12 else (0, 0)
        self.header = SimpleNamespace(stamp=SimpleNamespace(sec=sec, nanosec=nanosec))

    def repeats(self, other: "Sealed | None") -> bool:
        """Whether `other` is the same but for its stamp."""
        return other is not None and as_bytes(self._data)[12:] == as_bytes(other._data)[12:]

    def open(self) -> Any:
        try:
            return deserialize_message(self._data, self._kind) if isinstance(self._data, bytes) else self._data
        except Exception:  # the type differs between distributions
            raise InputError(f"a {self._kind.__name__} message is cut short: check its publisher") from None


class Stream:
    """The first of `topics` that has a publisher. `on_message` is called when one waits; without it, poll."""

    def __init__(
        self, node: Node, topics: Sequence[str], types: Mapping[str, type], on_message: Callable[[], None] | None = None
    ) -> None:
        self.topic = topics[0]
        self.published = False
        self.reliable = True
        self.lost = 0  # on the way here
        self.overrun = 0  # pushed out of the full queue
        self.heard_s = time.monotonic()
        self._node, self._topics, self._types, self._on_message = node, topics, types, on_message
        self._subscription: Subscription | None = None
        self._offer: tuple[str, type, bool, bool] | None = None
        self._delivered: list[Any] = []
        self._stamp = 0.0

    def connect(self) -> bool:
        """Subscribe, or subscribe anew if the publishers have changed. Whether there is one."""
        offer = next(filter(None, map(self._offered, self._topics)), None)
        self.published = offer is not None
        if offer is not None and offer != self._offer:
            self.disconnect()
            self._subscribe(*offer)
            self._offer, self.published = offer, True
        return self.published

    def disconnect(self) -> None:
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        self._subscription, self._offer, self._delivered, self.published = None, None, [], False

    def take(self) -> list[Sealed]:
        """Every message that has come since the last call, oldest first."""
        if self._subscription is None:
            return []
        waiting, self._delivered = self._delivered + take(self._subscription, QUEUE_DEPTH), []
        messages = [Sealed(data, self._subscription.msg_type) for data in waiting]
        if messages:
            self.heard_s = time.monotonic()
            self._count_overrun(stamp_of(messages[0]), stamp_of(messages[-1]), len(messages))
        return messages

    def _count_overrun(self, first: float, last: float, count: int) -> None:
        """DDS does not say how many messages a full queue pushed out, but the gap in the stamps does."""
        if count >= QUEUE_DEPTH and 0 < self._stamp < first < last:
            self.overrun += max(round((first - self._stamp) * (count - 1) / (last - first)) - 1, 0)
        self._stamp = last

    def _offered(self, topic: str) -> tuple[str, type, bool, bool] | None:
        publishers = [each for each in self._node.get_publishers_info_by_topic(topic) if each.topic_type in self._types]
        if not publishers:
            return None
        kind = self._types[publishers[0].topic_type]
        # A reliable subscriber gets nothing from a best-effort publisher, and a best-effort one loses large images.
        reliable = all(each.qos_profile.reliability == ReliabilityPolicy.RELIABLE for each in publishers)
        latched = all(each.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in publishers)
        return topic, kind, reliable, latched and kind is CameraInfo

    def _subscribe(self, topic: str, kind: type, reliable: bool, latched: bool) -> None:
        self.topic, self.reliable, self.heard_s = topic, reliable, time.monotonic()
        qos = QoSProfile(
            depth=QUEUE_DEPTH if self._on_message else 1,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        self._subscription = self._node.create_subscription(
            kind,
            topic,
            self._deliver,
            qos,
            raw=comes_raw(kind),
            callback_group=None if self._on_message else Polled(),
            event_callbacks=SubscriptionEventCallbacks(message_lost=self._count_lost, use_default_callbacks=False),
        )

    def _deliver(self, data: Any) -> None:
        self._delivered.append(data)
        if self._on_message:
            self._on_message()

    def _count_lost(self, event: Any) -> None:
        self.lost += event.total_count_change
