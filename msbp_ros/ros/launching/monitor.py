"""Watches a running pipeline as any subscriber could: its rate, its latency and its error against the truth."""

import math
import subprocess
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import CameraInfo, PointCloud2
from std_msgs.msg import String

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.display.summary import errors
from msbp_ros.intake.encodings import stamp_of
from msbp_ros.ros.base.node import LATCHED
from msbp_ros.ros.base.process import starting_dds
from msbp_ros.ros.launching import processes
from msbp_ros.ros.launching.pipeline import TRACKER
from msbp_ros.ros.messages.tracks import model_of, result_of
from msbp_ros.trackers.result import Result

NAME = "monitor"
QUEUE_DEPTH = 200
# About an hour of frames. The figures of a longer run are those of its end.
KEPT_SAMPLES = 100_000

Truth = Callable[[int], Mapping[str, Array] | None]


class Sample(NamedTuple):
    """One frame's tracks."""

    arrival_s: float
    latency_s: float
    errors: list[float]  # of each true part, where the truth is known


class Monitor(Node):
    """`truth` gives where the parts are in the camera's nth frame, or None."""

    def __init__(self, truth: Truth, **node_arguments: Any) -> None:
        super().__init__(NAME, start_parameter_services=False, **node_arguments)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self)
        self.samples: deque[Sample] = deque(maxlen=KEPT_SAMPLES)
        self.result = Result(0.0)
        self.sent = self.tracked = 0
        self.refusal = ""  # the tracker's present error
        self._truth = truth
        self._indices: dict[float, int] = {}
        self._model: dict[str, Any] | None = None
        self._waiting: deque[tuple[PointCloud2, float]] = deque(maxlen=QUEUE_DEPTH)
        # In this order, so that a `model` message proves that the tracker knows of both subscriptions.
        self.create_subscription(PointCloud2, "tracks", self._on_tracks, QUEUE_DEPTH)
        self.create_subscription(String, "model", self._on_model, LATCHED)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)

    @property
    def caught_up(self) -> bool:
        """Whether the newest frame has its tracks."""
        return self.result.stamp == next(reversed(self._indices), math.nan)

    def spin_until(self, condition: Callable[[], object], timeout_s: float) -> bool:
        """Whether `condition` came true in time."""
        deadline = time.monotonic() + timeout_s
        while not (met := bool(condition())) and time.monotonic() < deadline:
            self._executor.spin_once(0.1)
        return met

    def _on_frame(self, info: CameraInfo) -> None:
        if (stamp := stamp_of(info)) not in self._indices:
            self._indices[stamp] = self.sent
            self.sent += 1
            if len(self._indices) > 2 * QUEUE_DEPTH:
                del self._indices[next(iter(self._indices))]
        self._score()

    def _on_model(self, message: String) -> None:
        if self._model is None:
            # camera_info is small and comes with every image, so it counts the frames cheaply. Subscribing lets a
            # recording play, and the camera may have found this node seconds before the tracker has.
            for topic in ("camera_info", "depth/camera_info"):
                self.create_subscription(CameraInfo, topic, self._on_frame, QUEUE_DEPTH)
        with suppress(InputError):  # somebody else's, of which the visualization node tells
            self._model = model_of(message.data)
        self._score()

    def _on_tracks(self, tracks: PointCloud2) -> None:
        self._waiting.append((tracks, time.time()))
        self._score()

    def _score(self) -> None:
        """The three topics come in any order. The newest tracks wait for the other two; older ones wait no more."""
        while self._waiting and self._model is not None:
            tracks, arrival_s = self._waiting[0]
            stamp = stamp_of(tracks)
            result, index = result_of(tracks, self._model, stamp), self._indices.get(stamp)
            if (result is None or index is None) and len(self._waiting) == 1:
                return
            self._waiting.popleft()
            self.tracked += 1
            self.result = result or self.result
            truth = None if index is None else self._truth(index)
            self.samples.append(Sample(arrival_s, arrival_s - stamp, errors(result, truth) if result and truth else []))

    def _on_diagnostics(self, report: DiagnosticArray) -> None:
        for status in report.status:
            if status.name.startswith(f"{self.get_namespace()}/{TRACKER}:".lstrip("/")):
                self.refusal = status.message if status.level == DiagnosticStatus.ERROR else ""


@contextmanager
def watching(nodes: "Sequence[subprocess.Popen[bytes]]", truth: Truth) -> Iterator[Monitor]:
    """A monitor of `nodes`, which are stopped afterwards."""
    try:
        with starting_dds():
            rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
            monitor = Monitor(truth)
        yield monitor
    finally:
        processes.stop(nodes)
        rclpy.try_shutdown()
