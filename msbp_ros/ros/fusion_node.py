"""The fusion node: the `tracks` of any number of trackers, as one set of people in the fixed frame."""

import threading
import time
import traceback
from collections import Counter, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np
from rclpy.exceptions import InvalidTopicNameException
from rclpy.time import Time
from std_msgs.msg import Header

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.core.settings import setting
from msbp_ros.ros import READY
from msbp_ros.ros.base.health import Rate
from msbp_ros.ros.base.internals import Waiter
from msbp_ros.ros.base.node import REPORT_PERIOD_S, BaseNode, listed
from msbp_ros.ros.base.process import run
from msbp_ros.ros.base.tf import Listener
from msbp_ros.ros.inputs.camera_pose import placed
from msbp_ros.ros.inputs.tracks import TrackerFeed
from msbp_ros.ros.outputs import Outputs
from msbp_ros.ros.outputs.output import OutputOptions, Setup, Snapshot
from msbp_ros.trackers.result import Result
from msbp_ros.trackers.targets import Targets
from msbp_ros.world.fusion.fusion import Fusion, warm_up
from msbp_ros.world.fusion.rounds import PATIENCE_S, Rounds

# The time that a round takes is reported as the median over this many.
TIMED_ROUNDS = 30
# Carried on for this long, somebody who walks is a step off if the cause is a clock.
NOTABLE_LAG_S = 0.2
_NO_MOVE = np.eye(4)


@dataclass(frozen=True)
class FusionOptions(OutputOptions):
    """The fusion node's parameters."""

    inputs: str = setting("", "The trackers' namespaces, as a list or between commas.", live=False)


class FusionNode(BaseNode[FusionOptions]):
    """Fuses in a thread of its own, and takes turns with the timers and the parameters."""

    def __init__(self, **node_arguments: Any) -> None:
        self._turn = threading.RLock()
        super().__init__("fusion_node", "fusion", FusionOptions(), **node_arguments)
        self._outputs: Outputs | None = None
        self.ready()

    def configure(self) -> None:
        self._namespaces()
        self.load(warm_up)

    def activate(self) -> None:
        super().activate()
        self._feeds = [TrackerFeed(self, namespace) for namespace in self._namespaces()]
        self._listener = Listener(self, eager=True)
        self._outputs = Outputs(self, Setup("body", "fusion", self._listener, has_images=False))
        self._rate, self._times_ms = Rate(), deque[float](maxlen=TIMED_ROUNDS)
        self._start_again()
        self.every(REPORT_PERIOD_S, self._report)
        self._waiter = Waiter(self, [feed.subscription for feed in self._feeds], self._on_ready)
        self.get_logger().info(f"{READY}{len(self._feeds)} inputs in {self.options.fixed_frame}")

    def deactivate(self) -> None:
        self._waiter.stop()
        self._outputs = None

    def every(self, period_s: float, callback: Callable[[], None]) -> None:
        def in_turn() -> None:
            with self._turn:
                callback()

        super().every(period_s, in_turn)

    def apply(self, values: Mapping[str, Any]) -> None:
        with self._turn:
            super().apply(values)
            if self._outputs:
                self._outputs.apply(values)

    def _namespaces(self) -> list[str]:
        names = listed(self.options.inputs)
        if not names or not self.options.fixed_frame:
            raise InputError(
                "fusion needs the trackers' namespaces and a frame: set inputs:=front,rear fixed_frame:=map"
            )
        try:
            topics = {self.resolve_topic_name(f"{name.rstrip('/')}/tracks"): name for name in names}
        except (InvalidTopicNameException, RuntimeError, ValueError):
            raise InputError(f"inputs is '{self.options.inputs}': give namespaces, such as front,/robot/rear") from None
        if (own := self.resolve_topic_name("tracks")) in topics:
            raise InputError(f"{own} is both an input and the output: give this node a namespace of its own")
        return list(topics.values())

    def _start_again(self) -> None:
        self._fusion, self._rounds = Fusion(len(self._feeds)), Rounds(len(self._feeds))
        self._viewpoints: dict[int, Array] = {}
        self._last, self._fused_s = Result(0.0), time.monotonic()
        if self._outputs:
            self._outputs.restart(Targets())

    def _on_ready(self, indices: list[int]) -> None:
        """No message may end the node."""
        with self._turn:
            try:
                self._fuse(indices)
            except Exception as error:
                self.get_logger().error(traceback.format_exc(), throttle_duration_sec=10)
                self.health.error(f"the fusion failed ({error!r}) and started again: please report it", "bug")
                self._start_again()

    def _fuse(self, indices: list[int]) -> None:
        started, now_s = time.perf_counter(), self.now_s()
        for index in indices:
            try:
                self._take(index, now_s)
            except InputError as error:
                self.health.error(f"{self._feeds[index].topic} is left out: {error}")
        if indices and (due := self._rounds.due(now_s)):
            self._publish(self._fusion.result(*due))
            self._times_ms.append(1000 * (time.perf_counter() - started))
        elif self._last.people and (silent_s := time.monotonic() - self._fused_s) > PATIENCE_S:
            # Once, so that nobody stays listed. After that the silence tells a collision monitor the truth.
            self._publish(Result(self._last.stamp + (0 if self.simulated else silent_s), in_space=True))

    def _take(self, index: int, now_s: float) -> None:
        feed = self._feeds[index]
        if (sightings := feed.read()) is None:
            return
        stamp = self._rounds.corrected(index, sightings.stamp or now_s, now_s)
        if feed.restarted:
            self._fusion.restart(index, stamp)
        if (pose := placed(self, self._listener, feed.frame_id, sightings.stamp and stamp, feed.topic)) is not None:
            self._fusion.add(index, feed.skeleton, sightings._replace(stamp=stamp), pose)
            self._rounds.note(index, stamp, now_s)
            self._viewpoints[index] = pose

    def _publish(self, result: Result) -> None:
        stamp = Time(nanoseconds=max(round(result.stamp * 1e9), 0)).to_msg()
        header = Header(stamp=stamp, frame_id=self.options.fixed_frame.lstrip("/"))
        viewpoint = self._viewpoints[min(self._viewpoints)][:3, 3]
        snapshot = Snapshot(result, header, header, self._rate.count, None, _NO_MOVE, viewpoint)
        if self._outputs:
            self._outputs.publish(snapshot)
        self._rate.count += 1
        self._last, self._fused_s = result, time.monotonic()

    def _report(self) -> None:
        lags_s = self._rounds.lags_s(self.now_s())
        frames = Counter(self._feeds[index].frame_id for index in lags_s)
        for index, feed in enumerate(self._feeds):
            if index not in lags_s:
                why = "which gives nothing of use" if self.count_publishers(feed.topic) else "which nobody publishes"
                self.health.warn(f"waiting for {feed.topic}, {why}", feed.topic)
            elif abs(lag_s := lags_s[index]) >= PATIENCE_S:
                off = f"{feed.topic} is left out, being {abs(lag_s):.1f} s {'behind' if lag_s > 0 else 'ahead'}"
                self.health.warn(f"{off}: synchronise the hosts' clocks, or relieve that host", f"lag {feed.topic}")
            elif ahead_s := self._rounds.ahead_s(index):
                off = f"{feed.topic} is {ahead_s:.1f} s ahead, so its stamps are moved back"
                self.health.warn(f"{off}: synchronise the hosts' clocks", f"clock {feed.topic}")
            elif abs(lag_s) >= NOTABLE_LAG_S:
                off = f"{feed.topic} is {abs(lag_s):.1f} s {'behind' if lag_s > 0 else 'ahead of'} the others"
                self.health.warn(f"{off}: synchronise the hosts' clocks, or relieve that host", f"off {feed.topic}")
            elif frames[feed.frame_id] > 1:
                self.health.warn(f"several inputs are in the frame '{feed.frame_id}': give each camera its own")
        values = {
            "rate_hz": self._rate.hz(),
            "processing_ms": median(self._times_ms or [np.nan]),
            "cameras": sum(abs(lag_s) < PATIENCE_S for lag_s in lags_s.values()),
            "people": len(self._last.people),
            **self.figures,
        }
        self.health.publish(self.options.inputs, "fusing", values)


def main() -> None:
    run(FusionNode)


if __name__ == "__main__":
    main()
