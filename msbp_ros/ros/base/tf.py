"""A node's two ends of TF, where `tf2_msgs` is installed."""

import struct
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.ros.base.internals import poll, take
from msbp_ros.ros.base.node import LATCHED, LOOK_PERIOD_S, BaseNode
from msbp_ros.ros.messages import cdr
from msbp_ros.world.transform_tree import Placement, TransformTree

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # PyPI's wheels lack it
    TFMessage = None

QUEUE_DEPTH = 500
# Best effort hears every publisher, and the next transform makes up for a lost one.
MOVING = QoSProfile(depth=QUEUE_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
STATIC = QoSProfile(depth=QUEUE_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# /tf is left once nothing has been needed from it for this long: a listener makes every tracker send its parts.
UNUSED_S = 5.0


class Broadcaster:
    """Publishes transforms, or says once that it cannot."""

    def __init__(self, node: BaseNode[Any], static: bool = False) -> None:
        topic, qos = ("/tf_static", LATCHED) if static else ("/tf", 100)
        self._node, self._static = node, static
        self._publisher = None if TFMessage is None else node.create_publisher(TFMessage, topic, qos)
        self._stamp: Any = None
        if self._publisher is None:
            node.get_logger().info(f"tf2_msgs is not installed, so nothing is published on {topic}")

    @property
    def heard(self) -> bool:
        """By another node."""
        if self._publisher is None or not (count := self._publisher.get_subscription_count()):
            return False
        return count > sum(each.topic == self._publisher.topic for each in self._node.subscriptions)

    def send(self, header: Header, parents: Sequence[str], children: Sequence[str], poses: Array) -> None:
        """A listener keeps transforms until newer ones push them out, so a stamp of zero or a repeat is not sent."""
        stamp = header.stamp.sec, header.stamp.nanosec
        if self._publisher is not None and children and (self._static or stamp not in ((0, 0), self._stamp)):
            self._publisher.publish(cdr.tf_message(header, parents, children, poses))
            self._stamp = stamp


class Listener:
    """Reads only when it is asked, and a few times a second. Unless `eager`, it subscribes only when first asked."""

    def __init__(self, node: BaseNode[Any], eager: bool) -> None:
        self._node, self._eager, self.tree = node, eager, TransformTree()
        self._static: Any = None
        self._moving: Any = None
        self._fixed_to: dict[str, str] = {}
        self._needed_s = self._asked_s = 0.0
        node.every(LOOK_PERIOD_S, self._look)
        if eager:
            self._listen()

    def place(self, frame: str, within: str, stamp: float | None) -> Placement:
        """As `TransformTree.place`, after reading what has come."""
        self._asked_s = time.monotonic()
        if placement := self.tree.still(frame, within):
            return placement
        self._read()
        try:
            placement = self.tree.place(frame, within, stamp)
        finally:
            if placement is None or not placement.static:
                self._listen()
        return placement

    def static_kin(self, frame: str) -> tuple[list[Array], list[str]]:
        """The poses of the children that are fixed to `frame`, and the frames that it is fixed to, nearest first."""
        self._listen_to_static()
        self._read()
        lineage, children = [frame], [child for child, parent in self._fixed_to.items() if parent == frame]
        while (parent := self._fixed_to.get(lineage[-1])) and parent not in lineage:
            lineage.append(parent)
        return [self.tree.place(child, frame, None).pose for child in children], lineage[1:]

    def elsewhere(self) -> str:
        """Where else TF is published, as the end of a sentence. Nav2 keeps it in the robot's namespace."""
        ours = self._node.resolve_topic_name("/tf")
        others = (name for name, _ in self._node.get_topic_names_and_types() if name.endswith("/tf") and name != ours)
        found = [name.removesuffix("/tf") or "/" for name in others if self._node.count_publishers(name)]
        near = max(found, key=lambda each: f"{self._node.get_namespace()}/".startswith(f"{each}/"), default="")
        return near and f"; for the TF in {near}, set tf_namespace:={near}, or remap /tf and /tf_static"

    def _listen_to_static(self) -> None:
        if TFMessage is None:
            raise InputError("tf2_msgs is not installed, so TF cannot be read: install it, or leave fixed_frame empty")
        self._static = self._static or poll(self._node, TFMessage, "/tf_static", STATIC, raw=True)

    def _listen(self) -> None:
        self._listen_to_static()
        self._moving = self._moving or poll(self._node, TFMessage, "/tf", MOVING, raw=True)
        self._needed_s = time.monotonic()

    def _read(self) -> None:
        for subscription in filter(None, (self._static, self._moving)):
            for data in take(subscription, QUEUE_DEPTH):
                with suppress(struct.error):
                    for transform in cdr.read_tf_message(data):
                        self.tree.add(*transform, static=subscription is self._static)
                        if subscription is self._static:
                            self._fixed_to[transform[1]] = transform[0]

    def _look(self) -> None:
        self._read()
        self.tree.age(LOOK_PERIOD_S)
        # A camera that pauses must find /tf there when it goes on.
        if self._moving and (self._asked_s if self._eager else time.monotonic()) - self._needed_s > UNUSED_S:
            self._node.destroy_subscription(self._moving)
            self._moving = None
