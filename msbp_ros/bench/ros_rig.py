"""What the ROS benchmarks share: a process of their own for each trial, and a stand-in for a camera driver."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import rclpy
from geometry_msgs.msg import PoseArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header

from msbp_ros.io.encodings import stamp_of, to_millimetres
from msbp_ros.ros import bridge, processes
from msbp_ros.ros.pipeline import NodeSpec
from msbp_ros.vision.frame import Frame

# Away from the robots on this computer, and from the domains of the tests.
DOMAIN = "70"
# A first start compiles kernels.
START_TIMEOUT_S = 600.0


def isolated(
    trial: Callable[..., Any], environment: Mapping[str, str], prefix: Sequence[str] = (), **arguments: object
) -> Any:
    """The value of `trial(**arguments)`, run in a new process, since DDS reads its settings once."""
    code = f"import json, {trial.__module__} as m; print(json.dumps(m.{trial.__name__}(**{arguments!r})))"
    variables = {**os.environ, "ROS_DOMAIN_ID": DOMAIN, **environment}
    done = subprocess.run([*prefix, sys.executable, "-c", code], env=variables, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{trial.__name__} failed:\n{done.stderr[-3000:]}")
    return json.loads(done.stdout.splitlines()[-1])


class Driver:
    """Publishes prepared frames, forwards and then backwards, and notes each pose that comes back."""

    def __init__(self, frames: Sequence[Frame], reliable: bool) -> None:
        self.node = Node("driver", start_parameter_services=False)
        self.poses = 0
        self.on_pose: Callable[[float, float], None] = lambda stamp, arrival_s: None
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._header = Header(frame_id="camera")
        messages = [self._messages(frame) for frame in frames]
        self._frames = messages + messages[-2:0:-1]
        qos = QoSProfile(depth=5, reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT)
        self._publishers = {
            topic: self.node.create_publisher(type(message), topic, qos) for topic, message in messages[0].items()
        }
        self.node.create_subscription(PoseArray, "poses", self._note, 100)

    @property
    def heard(self) -> bool:
        return all(publisher.get_subscription_count() for publisher in self._publishers.values())

    def send(self, index: int) -> float:
        """Publish a frame that is stamped now, and give the stamp."""
        self._header.stamp = Time(nanoseconds=time.time_ns()).to_msg()
        for topic, message in self._frames[index % len(self._frames)].items():
            self._publishers[topic].publish(message)
        return stamp_of(message)

    def spin(self, timeout_s: float, until: Callable[[], object] = lambda: False) -> None:
        deadline = time.monotonic() + timeout_s
        self._executor.spin_once(0)
        while not until() and (left_s := deadline - time.monotonic()) > 0:
            self._executor.spin_once(min(left_s, 0.1))

    def _note(self, poses: PoseArray) -> None:
        self.poses += 1
        self.on_pose(stamp_of(poses), time.time())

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
                messages[f"{folder}camera_info"] = bridge.info_message(camera, frame.size, self._header)
                messages[f"{folder}image_raw"] = bridge.image_message(pixels, self._header)
        return messages


@contextmanager
def driven(
    specs: Sequence[NodeSpec], frames: Sequence[Frame], reliable: bool = True
) -> "Iterator[tuple[Driver, list[subprocess.Popen[bytes]]]]":
    """The nodes as processes, once the tracker listens to the driver."""
    processes.keep_to_this_computer()
    children = [processes.start(spec) for spec in specs]
    try:
        rclpy.init(args=[])
        driver = Driver(frames, reliable)
        driver.spin(START_TIMEOUT_S, lambda: driver.heard or children[0].poll() is not None)
        if not driver.heard:
            raise RuntimeError("the tracker node did not start")
        yield driver, children
    finally:
        processes.stop(children)
        rclpy.try_shutdown()


def usage(pid: int) -> tuple[float, float]:
    """A process's CPU time so far in seconds, and its resident memory in MB."""
    with open(f"/proc/{pid}/stat") as file:
        fields = file.read().rpartition(") ")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(fields[21]) * os.sysconf(
        "SC_PAGESIZE"
    ) / 1e6
