"""The tracker node: follows a model in any driver's images, always in the newest."""

import os
import time
import traceback
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np
from std_msgs.msg import Header, String

from msbp_ros.api import create_tracker
from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.core.settings import declarations, setting, value_of, with_values
from msbp_ros.formats.config import files_read, load_config
from msbp_ros.formats.overwriting import refuse_overwriting
from msbp_ros.formats.targets import targets_from_yaml
from msbp_ros.formats.text import FilePath
from msbp_ros.formats.tracks import TrackWriter
from msbp_ros.intake.encodings import stamp_of
from msbp_ros.intake.pairing import Pair
from msbp_ros.ros import READY
from msbp_ros.ros.base import parameters
from msbp_ros.ros.base.health import Rate
from msbp_ros.ros.base.internals import take
from msbp_ros.ros.base.node import LOOK_PERIOD_S, REPORT_PERIOD_S, BaseNode, targets_of
from msbp_ros.ros.base.process import run
from msbp_ros.ros.base.tf import Listener
from msbp_ros.ros.inputs.camera_pose import GravityCheck, SteadyPose, placed
from msbp_ros.ros.inputs.gravity import FloorView
from msbp_ros.ros.inputs.images import TRANSPORTS, Inputs
from msbp_ros.ros.inputs.optical_frame import OpticalFrame
from msbp_ros.ros.inputs.proposals import ProposalInputs
from msbp_ros.ros.launching.drivers import DRIVERS
from msbp_ros.ros.outputs import Outputs
from msbp_ros.ros.outputs.output import OutputOptions, Setup, Snapshot
from msbp_ros.trackers.registry import MODELS, MODELS_OF_PEOPLE
from msbp_ros.trackers.result import Result
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision.frame import Frame

# A stamp this far before the last is a bag that looped or jumped, not a message out of order.
JUMP_S = 0.25
# A capped lens gives noise up to about this grey level.
BLACK_LEVEL = 8
TARGETS_QUEUE_DEPTH = 10
# Latency and time per frame are reported as medians over this many frames.
TIMED_FRAMES = 30


@dataclass(frozen=True)
class TrackerOptions(OutputOptions):
    """The tracker node's parameters, beside the model's settings."""

    model: str = setting("", "What to follow. Empty is the config's, or upper_body.", choices=("", *MODELS), live=False)
    solver: str = setting("", "One of the model's solvers. Empty is its default.", live=False)
    config: str = setting("", "A file of settings, or a preset. Parameters override it.", live=False)
    targets: str = setting("", "What to follow from the next frame on: a targets file, or its YAML.")
    out: str = setting("", "A tracks.csv to write.", live=False)
    transport: str = setting("raw", "The images to take where there are both.", choices=TRANSPORTS, live=False)
    driver: str = setting("", "The driver whose other topics are tried too.", choices=("", *DRIVERS), live=False)
    pair_by: str = setting("stamp", "What pairs depth with colour.", choices=("stamp", "arrival"), live=False)
    optical_frame: str = setting("", "The TF frame of the optical axes, if the images name another.", live=False)
    autostart: bool = setting(True, "Track from the start, without a call to ~/start.", live=False)


class TrackerNode(BaseNode[TrackerOptions]):
    """Before each frame it empties its queues, so lag cannot build up."""

    locked = ("managed", "model", "solver", "config")

    def __init__(self, **node_arguments: Any) -> None:
        super().__init__("tracker_node", "tracker", TrackerOptions(), **node_arguments)
        options, config = self.options, load_config(self.options.config)
        self._model = options.model or config.model or "upper_body"
        self._tracker = create_tracker(self._model, targets_of(options.targets), options.solver or None, config)
        self._tracker.configure(parameters.overrides(self.given, self._tracker.settings))
        parameters.declare(self, self._tracker.settings, restartable=True)
        self._outputs: Outputs | None = None
        self._writers: dict[str, TrackWriter] = {}  # of every `out` so far, so that none is begun twice
        self._frames = Rate()
        self._first_stamp: float | None = None  # of the frame in which the targets lie
        self.ready()

    def configure(self) -> None:
        self.load(self._tracker.warm_up_common)
        if self.options.fixed_frame:
            self.load(FloorView().warm_up)

    def activate(self) -> None:
        super().activate()
        options = self.options
        refuse_overwriting([options.out], self.files_read())
        self._out = options.out and os.path.realpath(os.path.expanduser(options.out))
        self._listener, self._pose = Listener(self, eager=bool(options.fixed_frame)), SteadyPose()
        self._gravity = GravityCheck(self)
        self._outputs = Outputs(self, Setup(self._model, self._tracker.solver, self._listener))
        self._reset()
        self._running, self._status = options.autostart, ""
        self._skipped = 0
        self._latencies_ms: deque[float] = deque(maxlen=TIMED_FRAMES)
        self._times_ms: deque[float] = deque(maxlen=TIMED_FRAMES)
        self._last_stamp = 0.0

        by_arrival = options.pair_by == "arrival"
        optical = OpticalFrame(self, self._listener, options.optical_frame, options.fixed_frame)
        self._inputs = Inputs(
            self,
            self._on_images,
            options.transport,
            options.driver,
            by_arrival,
            listener=self._listener,
            optical=optical,
        )
        self._proposals, self._tracker.live = ProposalInputs(self, self._tracker), True
        self._targets_subscription = self.create_subscription(String, "targets", self._on_targets, TARGETS_QUEUE_DEPTH)
        self.serve("start", lambda: self._set_running(True))
        self.serve("stop", lambda: self._set_running(False))
        self.serve("reset", self._reset)
        self.every(LOOK_PERIOD_S, self._look)
        self.every(REPORT_PERIOD_S, self._report)
        self.get_logger().info(f"{READY}{self._model}, by {self._tracker.solver}")

    def deactivate(self) -> None:
        self._outputs = None

    def apply(self, values: Mapping[str, Any]) -> None:
        known = declarations(self._tracker.settings)
        settings = {key: value for key, value in values.items() if key in known}
        before, after = self._tracker.settings, with_values(self._tracker.settings, settings)
        if "detector" in settings and after.detector != before.detector:
            raise InputError("detector names code to run, so it cannot be set from outside: give it at the start")
        if "targets" in values:
            self._set_targets(targets_of(str(values["targets"] or "")))
        super().apply(values)
        self._tracker.configure(settings)
        if any(not known[key].live and value_of(before, key) != value_of(after, key) for key in settings):
            self._announce_restart()
        if self._outputs:
            self._outputs.apply(values)

    def cleanup(self) -> None:
        for writer in self._writers.values():
            writer.close()

    def files_read(self) -> list[FilePath]:
        of_tracker = files_read(self.options.config, getattr(self._tracker.settings, "detector", ""))
        return [*super().files_read(), self.options.targets, *of_tracker]

    def _look(self) -> None:
        self._on_images()
        self._inputs.connect()

    def _on_images(self) -> None:
        pairs = self._inputs.take()
        if not pairs or not self._running:
            return
        # Targets that were sent before these images must not wait behind them.
        for message in take(self._targets_subscription, TARGETS_QUEUE_DEPTH):
            self._on_targets(message)
        # Targets lie in the first frame after them, so that one is not skipped.
        wanted = pairs[:-1][:1] + pairs[-1:] if self._first_stamp is None else pairs[-1:]
        self._skipped += len(pairs) - len(wanted)
        for pair in wanted:
            self._try(pair)

    def _try(self, pair: Pair) -> None:
        """No frame may end the node."""
        try:
            self._track(pair)
        except InputError as error:
            self._skipped += 1
            self.health.error("; ".join(filter(None, (str(error), self._inputs.lack()))), "input")
        except Exception as error:
            self._skipped += 1
            self.get_logger().error(traceback.format_exc(), throttle_duration_sec=10)
            self.health.error(f"the tracker failed on a frame ({error!r}) and started again: please report it", "bug")
            self._restart()

    def _track(self, pair: Pair) -> None:
        started = time.perf_counter()
        frame, header = self._inputs.frame(pair, self._tracker.settings.depth_scale_m)
        self._follow_jump(frame.stamp)
        self._note_blindness(frame)
        pose = self._place(frame, header)
        self._proposals.deliver()
        result = self._tracker.update(frame)
        self._first_stamp = frame.stamp if self._first_stamp is None else self._first_stamp
        snapshot = Snapshot(result, header, self.timed(header), self._frames.count, frame, pose)
        if self._outputs:
            self._outputs.publish(snapshot)
        self._frames.count += 1
        self._status = result.status
        self._times_ms.append(1000 * (time.perf_counter() - started))
        if stamp := stamp_of(next(iter(pair.messages.values()))):
            self._latencies_ms.append(1000 * (self.now_s() - stamp))
        self._write(result)

    def _place(self, frame: Frame, header: Header) -> Array | None:
        """Give `frame` the camera's pose, and return that pose where TF knows it."""
        if not self.options.fixed_frame:
            return None
        stamp = header.stamp.sec + 1e-9 * header.stamp.nanosec
        pose = placed(self, self._listener, header.frame_id, stamp, "the camera")
        if pose is not None:
            self._gravity.update(frame, header.frame_id, pose)
        # The frame is this node's own, and making another would convert its depth again.
        object.__setattr__(frame, "pose", self._pose.update(pose))
        return pose

    def _follow_jump(self, stamp: float) -> None:
        """After a jump back, start again, unless the targets lie in some other frame. People are simply followed on."""
        if stamp < self._last_stamp - JUMP_S:
            self.health.warn("time jumped back, as when a bag loops")
            at_start = not self._tracker.targets or abs(stamp - (self._first_stamp or 0)) < JUMP_S
            if at_start and self._model not in MODELS_OF_PEOPLE:
                self._tracker.reset()
                self._announce_restart()
        self._last_stamp = stamp

    def _note_blindness(self, frame: Frame) -> None:
        if frame.image is not None and frame.image[::16, ::16].max() <= BLACK_LEVEL:
            self.health.warn("the image is black: check the lens cap, the light and the exposure")
        if frame.depth is not None and np.isnan(frame.depth[::8, ::8]).all():
            self.health.warn("the depth image has no readings: check that nothing covers the camera")

    def _write(self, result: Result) -> None:
        if self._out:
            try:
                # Opened late, so that a run that cannot start leaves an earlier file alone.
                if self._out not in self._writers:
                    self._writers[self._out] = TrackWriter(self.options.out, self._model)
                self._writers[self._out].write(result)
            except InputError as error:
                self.lose(error)

    def _on_targets(self, message: String) -> None:
        try:
            self._set_targets(targets_from_yaml(message.data))
        except InputError as error:
            self.health.error(f"targets refused: {error}")

    def _set_targets(self, targets: Targets) -> None:
        self._tracker.set_targets(targets)
        self._first_stamp = None
        self._announce_restart()

    def _announce_restart(self, asked: bool = False) -> None:
        """No person's id is given twice, so unless a reset was `asked` for, the chosen one stays chosen."""
        if self._outputs and (asked or self._model not in MODELS_OF_PEOPLE):
            self._outputs.restart(self._tracker.targets)

    def _set_running(self, running: bool) -> str:
        self._running = running
        return "tracking" if running else "stopped"

    def _restart(self, asked: bool = False) -> None:
        self._tracker.reset()
        self._first_stamp = None
        self._announce_restart(asked)

    def _reset(self) -> str:
        self._restart(asked=True)
        return "starting again at the next frame"

    def _report(self) -> None:
        self._inputs.report(self.health)
        if self._tracker.warning:
            self.health.warn(self._tracker.warning)
        values = {
            "rate_hz": self._frames.hz(),
            "latency_ms": median(self._latencies_ms or [np.nan]),
            "processing_ms": median(self._times_ms or [np.nan]),
            "frames": self._frames.count,
            "dropped": self._skipped + self._inputs.missing,
            **self.figures,
        }
        self.health.publish(self._inputs.topics, self._status or "tracking" if self._running else "stopped", values)


def main() -> None:
    run(TrackerNode)


if __name__ == "__main__":
    main()
