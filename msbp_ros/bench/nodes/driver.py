"""A stand-in for a robot, for the benchmarks: its frames are ready, so it costs little beside the nodes."""

import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray, PoseStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from sensor_msgs.msg import CameraInfo, Image, PointCloud2
from std_msgs.msg import Header

from msbp_ros.core.arrays import Array
from msbp_ros.intake.encodings import stamp_of, to_millimetres
from msbp_ros.ros.base.internals import poll, take
from msbp_ros.ros.base.tf import TFMessage
from msbp_ros.ros.inputs.streams import Sealed
from msbp_ros.ros.launching import processes
from msbp_ros.ros.launching.pipeline import NodeSpec
from msbp_ros.ros.messages import bridge, cdr
from msbp_ros.ros.messages.tracks import points_of
from msbp_ros.vision.frame import Frame

# A first start compiles kernels.
START_TIMEOUT_S = 600.0
QUEUE_DEPTH = 100
# Enough for every frame of a clip.
RECORD_DEPTH = 5000


class Camera:
    """Publishes prepared frames in the namespace `name`, and notes when each one's poses come back."""

    def __init__(self, node: Node, name: str, frames: Sequence[Frame], reliable: bool) -> None:
        self.answered_s = 0.0  # the stamp of the newest poses
        self.on_pose: Callable[[float, float], None] = lambda stamp, arrival_s: None
        self._node, self._folder, self._header = node, name and f"{name}/", Header(frame_id=name or "camera")
        self._frames = [self._messages(frame) for frame in frames]
        qos = QoSProfile(depth=5, reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT)
        self._publishers = {
            topic: node.create_publisher(type(message), topic, qos) for topic, message in self._frames[0].items()
        }
        self._tf: Any = None
        node.create_subscription(PoseArray, f"{self._folder}poses", self._note, QUEUE_DEPTH, raw=True)

    @property
    def heard(self) -> bool:
        return all(publisher.get_subscription_count() for publisher in self._publishers.values())

    def place(self, fixed_frame: str, pose: Array, stamp_s: float) -> None:
        """Publish the camera's position and quaternion on /tf."""
        self._tf = self._tf or self._node.create_publisher(TFMessage, "/tf", QUEUE_DEPTH)
        self._tf.publish(
            cdr.tf_message(Header(stamp=_time(stamp_s)), [fixed_frame], [self._header.frame_id], pose[None])
        )

    def send(self, index: int, stamp_s: float | None = None) -> float:
        """Publish a frame of the loop, by default stamped now, and give the stamp as it will come back."""
        self._header.stamp = _time(stamp_s or time.time())
        for topic, message in self._frames[index % len(self._frames)].items():
            self._publishers[topic].publish(message)
        return stamp_of(message)

    def _note(self, poses: bytes) -> None:
        self.answered_s = stamp_of(Sealed(poses, PoseArray))
        self.on_pose(self.answered_s, time.time())

    def _messages(self, frame: Frame) -> dict[str, Image | CameraInfo]:
        """They share one header."""
        depth = None if frame.depth is None else to_millimetres(frame.depth)
        views = (
            ("", frame.image, frame.camera),
            ("depth/", depth, frame.camera),
            ("right/", frame.right, frame.right_camera),
        )
        messages = {}
        for folder, pixels, camera in views:
            if pixels is not None:
                messages[f"{self._folder}{folder}camera_info"] = bridge.info_message(camera, frame.size, self._header)
                messages[f"{self._folder}{folder}image_raw"] = bridge.image_message(pixels, self._header)
        return messages


class Driver:
    """The cameras of `films`, by namespace, and a listener to the nodes, which are `processes`."""

    def __init__(
        self, children: "Sequence[subprocess.Popen[bytes]]", films: Mapping[str, Sequence[Frame]], reliable: bool
    ) -> None:
        self.processes, self._node = children, Node("driver", start_parameter_services=False)
        self.cameras = [Camera(self._node, name, frames, reliable) for name, frames in films.items()]
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        # A node of its own, since an executor goes through all the subscriptions of its nodes at every turn.
        self._listener = Node("listener", start_parameter_services=False)
        self._subscriptions: dict[str, Any] = {}
        self._reports, self._reporters = poll(self._listener, DiagnosticArray, "/diagnostics", QUEUE_DEPTH), set[str]()

    @property
    def ready(self) -> bool:
        """Whether every node has sent a report, which it does once it is active, and every camera is heard."""
        self._reporters |= {status.name for report in take(self._reports, QUEUE_DEPTH) for status in report.status}
        return len(self._reporters) >= len(self.processes) and all(camera.heard for camera in self.cameras)

    def ask_for_everything(self) -> int:
        """Subscribe to each topic that the nodes have now: they build only what is asked for. Gives the count."""
        topics = {
            topic: kinds[0]
            for node in self._node.get_node_names_and_namespaces()
            if node[0].endswith("_node")
            for topic, kinds in self._node.get_publisher_names_and_types_by_node(*node)
        }
        for topic in self._subscriptions.keys() - topics.keys():
            self._listener.destroy_subscription(self._subscriptions.pop(topic))
        for topic in topics.keys() - self._subscriptions.keys():
            package, _, name = topics[topic].split("/")
            kind = getattr(import_module(f"{package}.msg"), name)
            self._subscriptions[topic] = poll(self._listener, kind, topic, 4 if topic == "/tf" else 1, raw=True)
        return len(topics)

    def tf_frames(self) -> set[str]:
        """The frames in the last few messages on /tf, after `ask_for_everything`."""
        waiting = take(self._subscriptions["/tf"], QUEUE_DEPTH) if "/tf" in self._subscriptions else []
        return {transform[1] for data in waiting for transform in cdr.read_tf_message(data)}

    def record_tracks(self, topic: str) -> Callable[[], dict[float, Array]]:
        """What gives the points of each message since its last call, by stamp."""
        tracks = poll(self._listener, PointCloud2, topic, RECORD_DEPTH)
        return lambda: {stamp_of(each): points_of(each) for each in take(tracks, RECORD_DEPTH)}

    def record_person(self) -> Callable[[], dict[float, Array]]:
        """The same for the positions on `person`."""
        poses = poll(self._listener, PoseStamped, "person", RECORD_DEPTH)
        return lambda: {
            stamp_of(each): np.array([getattr(each.pose.position, axis) for axis in "xyz"])
            for each in take(poses, RECORD_DEPTH)
        }

    def spin(self, timeout_s: float, until: Callable[[], object] = lambda: False) -> None:
        deadline = time.monotonic() + timeout_s
        self._executor.spin_once(0)
        while not until() and (left_s := deadline - time.monotonic()) > 0:
            self._executor.spin_once(min(left_s, 0.1))
            if ended := [child for child in self.processes if child.poll() is not None]:
                raise RuntimeError(f"a node ended: {ended[0]}")

    def await_poses(self, stamp_s: float, timeout_s: float = 5.0) -> None:
        self.spin(timeout_s, lambda: all(camera.answered_s >= stamp_s for camera in self.cameras))


@contextmanager
def driven(specs: Sequence[NodeSpec], films: Mapping[str, Sequence[Frame]], reliable: bool = True) -> Iterator[Driver]:
    """The nodes as processes, once the trackers listen to the driver."""
    processes.keep_to_this_computer()
    children = [processes.start(spec) for spec in specs]
    try:
        rclpy.init(args=[])
        driver = Driver(children, films, reliable)
        driver.spin(START_TIMEOUT_S, lambda: driver.ready)
        if not driver.ready:
            raise RuntimeError("the nodes did not start")
        yield driver
    finally:
        processes.stop(children)
        rclpy.try_shutdown()


def _time(stamp_s: float) -> Any:
    return Time(nanoseconds=round(stamp_s * 1e9)).to_msg()
