"""The camera node: any source as `image_raw`, with its depth or right image, each beside its `camera_info`."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

from rclpy.duration import Duration
from rclpy.time import Time
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, PointCloud2
from std_msgs.msg import Header, String

from msbp_ros.core.addresses import redacted
from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.core.limits import MAX_IMAGE_SIDE_PX
from msbp_ros.core.settings import setting
from msbp_ros.formats.overwriting import marked_as_input
from msbp_ros.formats.targets import targets_as_yaml
from msbp_ros.intake.encodings import stamp_of, to_millimetres
from msbp_ros.ros.base.health import Rate
from msbp_ros.ros.base.node import LATCHED, REPORT_PERIOD_S, BaseNode, NodeOptions, listed, targets_of
from msbp_ros.ros.base.process import run
from msbp_ros.ros.inputs.raw import comes_raw
from msbp_ros.ros.inputs.streams import Sealed
from msbp_ros.ros.launching.pipeline import TRACKER
from msbp_ros.ros.messages import bridge
from msbp_ros.sources import open_source
from msbp_ros.trackers.registry import MODELS
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision.camera import Camera
from msbp_ros.vision.frame import Frame

QUEUE_DEPTH = 5
# A longer pause in a recording is cut to this.
LONGEST_PAUSE_S = 2.0
# A subscriber that has not answered after this long is not waited for.
PATIENCE_S = 2.0
# Nor is a tracker that gives no tracks for a frame after this long.
TRACKER_PATIENCE_S = 10.0
# The nodes in `wait_for` may have kernels to compile, on a small board. The log says so at each period.
LISTENER_PATIENCE_S, WAITING_LOG_PERIOD_S = 900.0, 20.0
LONGEST_READ_S = 10.0
# How long the last image may take to reach the other subscribers of a topic.
LAST_DELIVERY_NS = 300_000_000


@dataclass(frozen=True)
class CameraOptions(NodeOptions):
    """The camera node's parameters."""

    source: str = setting("0", "A camera's index, device or URL, a video, a folder, a bag, or `demo`.", live=False)
    model: str = setting("upper_body", "Whose scene `demo` shows.", choices=tuple(MODELS), live=False)
    calibration: str = setting("", "The (left) camera's calibration file.", live=False)
    right: str = setting("", "The right camera or recording of a stereo pair.", live=False)
    right_calibration: str = setting("", "The right camera's calibration file.", live=False)
    side_by_side: bool = setting(False, "Each image holds the left and the right view.", live=False)
    width: int = setting(0, "Asked of a camera; 0 leaves it.", unit="px", low=0, high=MAX_IMAGE_SIDE_PX, live=False)
    height: int = setting(0, "Asked of a camera; 0 leaves it.", unit="px", low=0, high=MAX_IMAGE_SIDE_PX, live=False)
    rate: float = setting(0.0, "Asked of a camera, or replaces a video's.", unit="Hz", low=0, high=1000, live=False)
    topics: str = setting("", "A bag's image topics, between commas. Empty finds them.", live=False)
    targets: str = setting("", "Targets to send before a recording, in place of its own: a file or YAML.", live=False)
    wait_for: str = setting("", "Nodes, between commas, that must subscribe before a recording plays.", live=False)
    frame_id: str = setting("camera_optical_frame", "The optical frame of the images.")
    speed: float = setting(1.0, "How fast a recording plays.", low=0.01, high=100)
    loop: bool = setting(False, "Play a recording again and again, in place of exiting at its end.")
    lockstep: bool = setting(False, "Hold each frame of a recording back until the one before has its tracks.")


class _Outlet:
    """One image topic, raw and compressed, and its camera_info. Only what has a subscriber is encoded."""

    def __init__(self, node: BaseNode[Any], role: str) -> None:
        folder = "" if role == "image" else f"{role}/"
        topic = node.resolve_topic_name(f"{folder}image_raw")
        suffix = "compressedDepth" if role == "depth" else "compressed"
        self.info = node.create_publisher(CameraInfo, f"{folder}camera_info", QUEUE_DEPTH)
        self.raw = node.create_publisher(Image, topic, QUEUE_DEPTH)
        self.compressed = node.create_publisher(CompressedImage, f"{topic}/{suffix}", QUEUE_DEPTH)

    def publish(self, pixels: Array, camera: Camera | None, header: Header) -> None:
        self.info.publish(bridge.info_message(camera, (pixels.shape[1], pixels.shape[0]), header))
        for publisher, encode in ((self.raw, bridge.image_message), (self.compressed, bridge.compressed_message)):
            if publisher.get_subscription_count():
                publisher.publish(encode(to_millimetres(pixels) if pixels.ndim == 2 else pixels, header))


class CameraNode(BaseNode[CameraOptions]):
    """Reads in a thread of its own, so that it still answers and reports while a camera is unplugged."""

    def __init__(self, **node_arguments: Any) -> None:
        super().__init__("camera_node", "camera", CameraOptions(), **node_arguments)
        self._failure: Exception | None = None
        self._reader, self._marks = threading.Thread(), ExitStack()
        self.ready()

    def activate(self) -> None:
        super().activate()
        options = self.options
        if self._reader.is_alive():
            raise InputError("the last source is still being read: try again, or start the node anew")
        given_targets = targets_of(options.targets)
        self._source = open_source(
            options.source,
            model=options.model,
            calibration=options.calibration or None,
            right=options.right or None,
            right_calibration=options.right_calibration or None,
            side_by_side=options.side_by_side,
            size=(options.width, options.height) if options.width and options.height else None,
            rate_hz=options.rate or None,
            topics=listed(options.topics),
        )
        self._targets = given_targets or self._source.targets
        self._targets_publisher = self.create_publisher(String, "targets", QUEUE_DEPTH)
        self._sent_stamp, self._tracked = 0.0, threading.Event()
        self._tracker_heard = threading.Event()
        if not self._source.live:
            # In this order, so that a `model` message proves that the tracker knows of both subscriptions.
            self.create_subscription(PointCloud2, "tracks", self._on_tracks, 1, raw=comes_raw(PointCloud2))
            self.create_subscription(String, "model", lambda _: self._tracker_heard.set(), LATCHED)
        self._outlets: dict[str, _Outlet] = {}
        self._frames, self._latency_ms, self._state = Rate(), 0.0, "starting"
        self._closing = threading.Event()
        self.every(REPORT_PERIOD_S, self._report)
        recordings = () if options.source == "demo" else (options.source, options.right)
        files = (*recordings, options.calibration, options.right_calibration, options.targets, *self.files_read())
        self._marks.enter_context(marked_as_input(*files))
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def deactivate(self) -> None:
        self._closing.set()
        self._tracked.set()
        self._source.close()
        self._reader.join(LONGEST_READ_S)
        if self._reader.is_alive():
            self.health.error(f"{redacted(self.options.source)} has not let go within {LONGEST_READ_S:g} s")
        self._marks.close()

    def close(self) -> None:
        super().close()
        if self._failure:
            raise self._failure

    def _read(self) -> None:
        try:
            if self._source.live:
                for frame in self._source:
                    self._publish(frame, frame.stamp)
            else:
                self._play()
                while self.options.loop and self._frames.count and not self._closing.is_set():
                    self._play()
        except Exception as error:
            self._failure = error
        for outlet in self._outlets.values():
            for publisher in (outlet.raw, outlet.compressed, outlet.info):
                if not self._closing.is_set():
                    publisher.wait_for_all_acked(Duration(nanoseconds=LAST_DELIVERY_NS))
        if self._failure or not self._closing.is_set():
            self.finished = True

    def _play(self) -> None:
        """One pass, at the pace of the stamps. On a computer that cannot keep up it plays slower, and skips nothing."""
        due, previous = 0.0, None
        for index, frame in enumerate(self._source):
            if previous is None:
                self._prepare(frame)
            else:
                step = frame.stamp - previous if frame.stamp > previous else 1 / self._source.rate_hz
                due += min(step, LONGEST_PAUSE_S) / self.options.speed
                if index == 1 or self.options.lockstep:
                    self._await_tracks()
            due, previous = max(due, time.time()), frame.stamp
            if self._closing.wait(due - time.time()):
                return
            self._publish(frame, due)
        # DDS drops unread images when their publisher goes, and the next pass's targets do not fit them.
        self._await_tracks()

    def _on_tracks(self, data: Any) -> None:
        if stamp_of(Sealed(data, PointCloud2)) == self._sent_stamp:
            self._tracked.set()

    def _await_tracks(self) -> None:
        awaited = self.count_publishers(self.resolve_topic_name("tracks")) and not self._closing.is_set()
        if awaited and not self._tracked.wait(TRACKER_PATIENCE_S) and self.options.lockstep:
            self.health.warn(f"a frame had no tracks after {TRACKER_PATIENCE_S:g} s, so the recording went on without")

    def _prepare(self, first: Frame) -> None:
        """Targets lie in the first frame, so the tracker must get them, and then that frame."""
        if not self._outlets and (names := set(listed(self.options.wait_for))):
            self._state = f"waiting for {', '.join(sorted(names))} to subscribe"
            self._await_listeners(names, [self._outlet(role).info for role in _views(first)])
        if self._targets:
            # None first, since a tracker keeps the tracks of targets that have not changed.
            for targets in (Targets(), self._targets):
                self._targets_publisher.publish(String(data=targets_as_yaml(targets)))

    def _await_listeners(self, names: set[str], infos: list[Any]) -> None:
        """Each pair of nodes finds each other in its own time, which on a busy computer differs by seconds."""

        def listeners(info: Any) -> set[str]:
            return {each.node_name for each in self.get_subscriptions_info_by_topic(info.topic_name)}

        deadline = time.monotonic() + LISTENER_PATIENCE_S
        while not self._closing.is_set():
            self._wait_until(lambda: names <= listeners(infos[0]), WAITING_LOG_PERIOD_S)
            if self._closing.is_set() or not (missing := ", ".join(sorted(names - listeners(infos[0])))):
                break
            if time.monotonic() > deadline:
                raise InputError(
                    f"{missing} did not subscribe to {infos[0].topic_name} in {LISTENER_PATIENCE_S:g} s: "
                    "check wait_for and the namespace, and run `msbp doctor`"
                )
            self.get_logger().info(f"waiting for {missing} to subscribe to {infos[0].topic_name}")
        self._wait_until(lambda: infos[0].get_subscription_count() >= len(names), PATIENCE_S)
        if TRACKER in names or self.options.lockstep:
            self._wait_until(self._tracker_heard.is_set, TRACKER_PATIENCE_S)
        trackers = {each.node_name for each in self.get_publishers_info_by_topic(self.resolve_topic_name("tracks"))}
        self._wait_until(
            lambda: all(each.get_subscription_count() and names & trackers <= listeners(each) for each in infos),
            TRACKER_PATIENCE_S if names & trackers else PATIENCE_S,
        )

    def _wait_until(self, condition: Callable[[], bool], timeout_s: float) -> None:
        deadline = time.monotonic() + timeout_s
        while not condition() and time.monotonic() < deadline and not self._closing.wait(0.02):
            pass

    def _outlet(self, role: str) -> _Outlet:
        if role not in self._outlets:
            self._outlets[role] = _Outlet(self, role)
        return self._outlets[role]

    def _publish(self, frame: Frame, captured_s: float) -> None:
        """`captured_s` is on the wall clock."""
        stamp_s = self.now_s() if self.simulated else captured_s
        header = Header(stamp=Time(nanoseconds=round(stamp_s * 1e9)).to_msg(), frame_id=self.options.frame_id)
        self._sent_stamp = stamp_of(SimpleNamespace(header=header))
        self._tracked.clear()
        for role, (pixels, camera) in _views(frame).items():
            self._outlet(role).publish(pixels, camera, header)
        self._frames.count += 1
        self._latency_ms, self._state = 1000 * (time.time() - captured_s), "publishing"

    def _report(self) -> None:
        if self._source.fault:
            self.health.error(self._source.fault)
        values = {"rate_hz": self._frames.hz(), "latency_ms": self._latency_ms, "frames": self._frames.count}
        self.health.publish(redacted(self.options.source), self._state, values)


def _views(frame: Frame) -> dict[str, tuple[Array, Camera | None]]:
    views = (
        ("image", frame.image, frame.camera),
        ("depth", frame.depth, frame.camera),
        ("right", frame.right, frame.right_camera),
    )
    return {role: (pixels, camera) for role, pixels, camera in views if pixels is not None}


def main() -> None:
    run(CameraNode)


if __name__ == "__main__":
    main()
