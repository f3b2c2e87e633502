"""The visualization node: markers, the overlay as a topic, a window or a video, and picking targets."""

import os
import time
import traceback
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Any

import cv2
from geometry_msgs.msg import Point, PointStamped
from sensor_msgs.msg import Image, PointCloud2
from std_msgs.msg import Header, String
from visualization_msgs.msg import MarkerArray

from msbp_ros.core.errors import InputError
from msbp_ros.core.limits import MAX_IMAGE_SIDE_PX
from msbp_ros.core.settings import setting
from msbp_ros.display.drawing import draw_overlay
from msbp_ros.formats.overwriting import free_name, refuse_overwriting
from msbp_ros.formats.targets import targets_as_yaml
from msbp_ros.intake.encodings import stamp_of
from msbp_ros.intake.pairing import Pair
from msbp_ros.ros.base.health import Rate
from msbp_ros.ros.base.node import LATCHED, LOOK_PERIOD_S, REPORT_PERIOD_S, BaseNode, NodeOptions, listed, take
from msbp_ros.ros.base.process import run
from msbp_ros.ros.display.markers import Markers
from msbp_ros.ros.display.picking import Picker, Pixel, joint_at
from msbp_ros.ros.display.recording import Recording
from msbp_ros.ros.display.stage import StageFrames
from msbp_ros.ros.display.window import Window, has_screen
from msbp_ros.ros.inputs.images import TRANSPORTS, Inputs
from msbp_ros.ros.launching.drivers import DRIVERS
from msbp_ros.ros.messages import bridge
from msbp_ros.ros.messages.geometry import point
from msbp_ros.ros.messages.tracks import LAYOUTS, chosen_of, model_of, result_of
from msbp_ros.trackers.result import Result
from msbp_ros.trackers.targets import Targets
from msbp_ros.vision.camera import Camera

# Images wait, undecoded, for the tracks that belong to them.
KEPT_IMAGES = 30
# Tracks whose image was lost are drawn on one no further from it than this.
NEAR_S = 0.1
# With no tracks for this long, the markers go and the bare image is shown.
STALE_S = 1.5
# With a video to write, the images are left alone until a tracker is heard, or for this long.
TRACKER_PATIENCE_S = 10.0
EVENTS_PERIOD_S = 1 / 30
NOTICE_S = 3.0


@dataclass(frozen=True)
class VisualizationOptions(NodeOptions):
    """The visualization node's parameters."""

    window: bool = setting(True, "Show the overlay in a window, where there is a screen.", live=False)
    video: str = setting("", "A video of the overlay to write (.mp4 or .avi).", live=False)
    transport: str = setting("raw", "The images to take where there are both.", choices=TRANSPORTS, live=False)
    driver: str = setting("", "The driver whose other topics are tried too.", choices=("", *DRIVERS), live=False)
    plane_distance: float = setting(1.5, "Where markers lie when there is no depth.", unit="m", low=0.01, high=1000)
    joints: str = setting(
        "head neck l_shoulder l_elbow l_wrist r_shoulder r_elbow r_wrist", "The joints to click, in order."
    )
    targets_out: str = setting("targets.yaml", "Where picked targets are saved. A file that exists is left alone.")


def _survived(callback: Callable[..., None]) -> Callable[..., None]:
    """No message may end the node."""

    @wraps(callback)
    def guarded(node: "VisualizationNode", *arguments: Any) -> None:
        try:
            callback(node, *arguments)
        except InputError as error:
            node.health.error(str(error))
        except Exception as error:
            node.get_logger().error(traceback.format_exc(), throttle_duration_sec=10)
            node.health.error(f"a message could not be drawn ({error!r}): please report it", "bug")

    return guarded


class VisualizationNode(BaseNode[VisualizationOptions]):
    """Draws only the newest tracks, and only what somebody looks at."""

    def __init__(self, **node_arguments: Any) -> None:
        super().__init__("visualization_node", "visualization", VisualizationOptions(), **node_arguments)
        self._picker = Picker()
        self._recording: Recording | None = None
        self._video, self._videos = "", set[str]()  # the one that is asked for, and all that were begun
        self.ready()

    def activate(self) -> None:
        super().activate()
        options = self.options
        self._record(options.video and os.path.abspath(os.path.expanduser(options.video)))
        title = f"msbp {self.get_namespace().strip('/')}".strip()
        self._window = Window(title, self._on_mouse) if options.window and has_screen() else None
        self._markers, self._frames = Markers(), Rate()
        self._picker.joint_names = listed(options.joints)
        self._model: dict[str, Any] | None = None
        self._tracks: PointCloud2 | None = None  # waiting for its model
        self._undrawn: Result | None = None  # waiting for its image
        self._result, self._header, self._tracks_s = Result(0.0), Header(), 0.0
        self._chosen: int | None = None
        self._images: deque[Pair] = deque(maxlen=KEPT_IMAGES)
        self._camera: Camera | None = None
        self._notice, self._notice_s = "", 0.0
        self._patient_until_s = time.monotonic() + TRACKER_PATIENCE_S

        self._markers_publisher = self.create_publisher(MarkerArray, "markers", 2)
        self._overlay_publisher = self.create_publisher(Image, "overlay", 2)
        self._targets_publisher = self.create_publisher(String, "targets", 10)
        self._stage = StageFrames(self)
        self._clicks_publisher = self.create_publisher(PointStamped, "/clicked_point", 1)

        self._inputs = Inputs(self, self._on_images, options.transport, options.driver, alone=True)
        # In this order, so that a `model` message proves that the tracker knows of both subscriptions.
        self._tracks_subscription = self.create_subscription(PointCloud2, "tracks", self._on_tracks, 1)
        self._model_subscription = self.create_subscription(String, "model", self._on_model, LATCHED)
        self.create_subscription(Point, f"{self._overlay_publisher.topic_name}_mouse_left", self._on_click, 20)
        self.serve("save_targets", self._save)
        self.every(LOOK_PERIOD_S, self._look)
        self.every(REPORT_PERIOD_S, self._report)
        if self._window:
            self.every(EVENTS_PERIOD_S, self._on_window_events)

    def apply(self, values: Mapping[str, Any]) -> None:
        super().apply(values)
        self._picker.joint_names = listed(self.options.joints)

    def close(self) -> None:
        """A video ends with the last tracks, also when this node was too busy to read them."""
        try:
            if self._recording and self.active:
                for model in take(self._model_subscription, 1):
                    self._on_model(model)
                for tracks in take(self._tracks_subscription, 1):
                    self._on_tracks(tracks)
        finally:
            super().close()

    def deactivate(self) -> None:
        self._show_markers(Result(0.0))
        if self._window:
            self._window.close()

    def cleanup(self) -> None:
        recording, self._recording, self._video = self._recording, None, ""
        try:
            if recording:
                recording.close()
                if recording.empty:
                    self.get_logger().warning(f"{recording.path} was not written, since no image was drawn")
        except InputError as error:
            self.lose(error)

    def _record(self, video: str) -> None:
        """A finished video cannot go on, so a later one under the same name gets a number."""
        if video != self._video:
            refuse_overwriting([video], self.files_read())
            self.cleanup()
            if video:
                self._recording = Recording(path := free_name(video) if video in self._videos else video)
                if str(path) != video:
                    self.get_logger().info(f"{video} is finished, so this goes to {path}")
            self._video = video
            self._videos.add(video)

    @_survived
    def _look(self) -> None:
        self._on_images()
        # A recording plays once its images have their subscribers, so the video then misses none of its tracks.
        if not self._recording or self._model or time.monotonic() > self._patient_until_s:
            self._inputs.connect()
        if self._stale and self._result.names:
            self._result = Result(0.0)
            self._show_markers(self._result)

    @property
    def _stale(self) -> bool:
        return time.monotonic() - self._tracks_s > STALE_S

    @_survived
    def _on_model(self, message: String) -> None:
        self._model = model = model_of(message.data)
        self._picker.model, self._picker.boxes = model["model"], model["boxes"]
        self._use_tracks()

    @_survived
    def _on_tracks(self, message: PointCloud2) -> None:
        if message.point_step not in LAYOUTS or len(message.data) != message.width * message.point_step:
            self.health.error("the cloud on `tracks` is not a tracker's, or is cut short: remap that topic")
            return
        self._tracks = message
        self._use_tracks()

    def _use_tracks(self) -> None:
        if self._tracks is None or self._model is None:
            return
        if (result := result_of(self._tracks, self._model, stamp_of(self._tracks))) is None:
            return
        header, self._chosen, self._tracks = self._tracks.header, chosen_of(self._tracks), None
        self._stage.place(header, result.floor)
        self._result, self._undrawn, self._header, self._tracks_s = result, result, header, time.monotonic()
        self._frames.count += 1
        self._on_images()
        self._show_markers(result)

    @_survived
    def _on_images(self) -> None:
        fresh = self._inputs.take()
        if fresh and not self._images:
            self._tracks_s = time.monotonic()  # the tracker gets its time for the first image too
        self._images.extend(fresh)
        if self._undrawn is not None and (pair := self._image_at(self._undrawn.stamp)):
            result, self._undrawn = self._undrawn, None
            self._show_overlay(pair, result)
        elif fresh and self._stale:
            self._show_overlay(fresh[-1], Result(0.0, status="waiting for the tracker"))

    def _image_at(self, stamp: float) -> Pair | None:
        """The image with that stamp, or a neighbour once it is plain that it will not come."""
        gaps = [(stamp_of(*pair.messages.values()) - stamp, pair) for pair in reversed(self._images)]
        if not gaps or gaps[0][0] < 0:
            return None
        gap, pair = min(gaps, key=lambda each: abs(each[0]))
        return pair if abs(gap) <= NEAR_S else None

    def _show_markers(self, result: Result) -> None:
        if self._markers_publisher.get_subscription_count() and (self._camera or result.in_space or not result.names):
            camera = self._camera or Camera.typical(1, 1)
            array = self._markers.array(result, self._header, camera, self.options.plane_distance, self._chosen)
            for marker in array.markers:
                # RViz would hide a marker whose stamp TF has not reached. This has it take the newest transform.
                marker.frame_locked = True
            if array.markers:
                self._markers_publisher.publish(array)

    def _show_overlay(self, pair: Pair, result: Result) -> None:
        published = self._overlay_publisher.get_subscription_count() > 0
        watched = published or self._window or self._recording
        # Markers without depth need the calibration and the size, which come with a decoded frame.
        if not watched and (result.in_space or not self._markers_publisher.get_subscription_count()):
            return
        try:
            frame, header = self._inputs.frame(pair)
            self._camera = frame.camera or Camera.typical(*frame.size)
            if not watched:
                return
            overlay = draw_overlay(frame, result, self._chosen)
        except InputError as error:
            self.health.error(str(error), "input")
            return
        try:
            if self._recording:
                self._recording.add(overlay, frame.stamp)
        except InputError as error:
            self.lose(error)
        if self._window or self._picker.under_way:
            self._picker.draw(overlay, self._notice if time.monotonic() < self._notice_s else self._picker.prompt)
        if published:
            self._overlay_publisher.publish(bridge.image_message(overlay, header))
        if self._window:
            self._window.show(overlay)

    @_survived
    def _on_click(self, pixel: Point) -> None:
        if 0 <= pixel.x < MAX_IMAGE_SIDE_PX and 0 <= pixel.y < MAX_IMAGE_SIDE_PX:
            self._click((pixel.x, pixel.y))

    def _click(self, pixel: Pixel) -> None:
        """A click on a person goes where RViz's would, and chooses them."""
        self._send(self._picker.click(pixel))
        if (joint := joint_at(pixel, self._result)) is not None:
            self._clicks_publisher.publish(PointStamped(header=self._header, point=point(joint)))

    def _on_mouse(self, event: int, pixel: Pixel) -> None:
        self._picker.pointer = pixel
        if event == cv2.EVENT_LBUTTONDOWN:
            self._click(pixel)
        elif event == cv2.EVENT_LBUTTONUP:
            self._send(self._picker.release(pixel))
        elif event == cv2.EVENT_RBUTTONDOWN:
            self._send(self._picker.remove(pixel, self._result))

    def _on_window_events(self) -> None:
        key = self._window.key() if self._window else ""
        if key == "q":
            self.finished = True
        elif key == "\x1b":
            self._picker.cancel()
        elif key == " ":
            self._send(self._picker.skip())
        elif key in ("\r", "\n"):
            self._send(self._picker.finish())
        elif key == "s":
            try:
                self._notice = self._save()
            except InputError as error:
                self._notice = str(error)
            self._notice_s = time.monotonic() + NOTICE_S

    def _send(self, targets: Targets | None) -> None:
        if targets is not None:
            self._targets_publisher.publish(String(data=targets_as_yaml(targets)))

    def _save(self) -> str:
        notice = f"saved {self._picker.save(self.options.targets_out)}"
        self.get_logger().info(notice)
        return notice

    def _report(self) -> None:
        summary = "drawing" if self._frames.count and not self._stale else "waiting for the tracker"
        self.health.publish(self._inputs.topics, summary, {"rate_hz": self._frames.hz()})


def main() -> None:
    run(VisualizationNode)


if __name__ == "__main__":
    main()
