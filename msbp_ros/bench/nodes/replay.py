"""Stand-ins for trackers and for whoever reads the fusion, for the benchmarks: they cost little beside the node."""

import json
import struct
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header, String

from msbp_ros.core.arrays import Array
from msbp_ros.intake.encodings import stamp_of
from msbp_ros.ros.base.internals import Waiter, poll, take
from msbp_ros.ros.base.node import LATCHED
from msbp_ros.ros.base.tf import TFMessage
from msbp_ros.ros.inputs.raw import as_bytes, comes_raw
from msbp_ros.ros.inputs.streams import Sealed
from msbp_ros.ros.messages import cdr
from msbp_ros.ros.messages.tracks import parts_description, points_of, tracks_message
from msbp_ros.trackers.result import Result

QUEUE_DEPTH = 10


@contextmanager
def plain_node(name: str) -> Iterator[Node]:
    rclpy.init(args=[])
    try:
        yield Node(name, start_parameter_services=False)
    finally:
        rclpy.try_shutdown()


def fix_frames(node: Node, fixed_frame: str, poses: Mapping[str, Array]) -> None:
    """Publish each frame's position and quaternion as a static transform."""
    message = cdr.tf_message(Header(), [fixed_frame] * len(poses), list(poses), np.array(list(poses.values())))
    node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(message)


class Replay:
    """The topics of a `body` tracker in the namespace and the frame `name`, whose `results` have the same ids."""

    def __init__(self, node: Node, name: str, results: Sequence[Result]) -> None:
        model, header = parts_description(results[0]), Header(frame_id=name)
        self._publisher = node.create_publisher(PointCloud2, f"{name}/tracks", QUEUE_DEPTH)
        node.create_publisher(String, f"{name}/model", LATCHED).publish(String(data=json.dumps(model)))
        self._clouds = [serialize_message(tracks_message(each, header, 0, model["revision"], True)) for each in results]

    def send(self, index: int, stamp_ns: int) -> None:
        """The results play in a loop."""
        cloud = self._clouds[index % len(self._clouds)]
        self._publisher.publish(cloud[:4] + struct.pack("<iI", *divmod(stamp_ns, 10**9)) + cloud[12:])


class Stopwatch:
    """Notes how long after its stamp each message of some `tracks` topics arrives. It listens to `person` too."""

    def __init__(self, node: Node, topics: Sequence[str]) -> None:
        self.latencies_s: list[list[float]] = [[] for _ in topics]
        self._newest = [b""] * len(topics)
        self._subscriptions = [
            poll(node, PointCloud2, topic, QUEUE_DEPTH, raw=comes_raw(PointCloud2)) for topic in topics
        ]
        poll(node, PoseStamped, "person", 1)
        self._waiter = Waiter(node, self._subscriptions, self._note)

    def stop(self) -> Any:
        """The points of the first topic's newest message."""
        self._waiter.stop()
        return points_of(deserialize_message(self._newest[0], PointCloud2))

    def _note(self, indices: list[int]) -> None:
        for index in indices:
            for data in take(self._subscriptions[index], QUEUE_DEPTH):
                self.latencies_s[index].append(time.time() - stamp_of(Sealed(data, PointCloud2)))
                self._newest[index] = as_bytes(data)
