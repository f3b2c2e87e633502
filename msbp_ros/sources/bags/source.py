"""A bag as a source of frames."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.formats.text import naming
from msbp_ros.intake.clouds import is_cloud
from msbp_ros.intake.gravity import Gravity
from msbp_ros.intake.messages import MessageReader
from msbp_ros.intake.pairing import Pair, Pairer
from msbp_ros.intake.shots import Shot, unusual
from msbp_ros.intake.topics import OUR_CLOUDS
from msbp_ros.sources.bags.realsense import ViewerTopics, frame_of
from msbp_ros.sources.bags.storage import Storage
from msbp_ros.sources.bags.topics import choose_info, choose_topics, refused_clouds, spoilt_depths
from msbp_ros.sources.base import ShotSource
from msbp_ros.vision.frame import Frame
from msbp_ros.world.transform_tree import TransformTree

IMAGE_TYPES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage", "stereo_msgs/msg/DisparityImage")
CLOUD_TYPE = "sensor_msgs/msg/PointCloud2"
INFO_TYPE = "sensor_msgs/msg/CameraInfo"
TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
# Some drivers repeat their fixed transforms on /tf, where this many messages are enough to hold them.
TF_MESSAGES = 500


class BagSource(ShotSource):
    """`topics` names the image topics to read, by role. A message that cannot be used is left out with a warning."""

    def __init__(self, path: Path, topics: Sequence[str] = ()) -> None:
        try:
            from rosbags.typesys import Stores, get_typestore
        except ImportError:
            raise InputError("reading a bag needs the package rosbags: pip install rosbags") from None
        super().__init__(path)
        # These messages have been the same in every release of ROS 2.
        self._types = get_typestore(Stores.ROS2_HUMBLE)
        self._storage = Storage(path, self._say)
        self._viewer = ViewerTopics(self._storage.kinds, lambda topic: self._first_messages([topic]).get(topic))
        clouds = [topic for topic in self._topics_of([CLOUD_TYPE]) if not topic.endswith(OUR_CLOUDS)]
        samples = self._first_messages([*self._topics_of(IMAGE_TYPES), *clouds])
        with naming(path):
            self.topics = choose_topics(samples, topics)
        if not topics:
            self._say_what_is_left(samples)
        infos = self._first_messages(self._topics_of([INFO_TYPE]))
        frames = {topic: each.header.frame_id.lstrip("/") for topic, each in samples.items() if not is_cloud(each)}
        found = {role: choose_info(topic, frames, infos) for role, topic in self.topics.items() if topic in frames}
        self._info_topics = {role: topic for role, topic in found.items() if topic}
        # A calibration that was recorded after the first image holds for that image too.
        self._first_infos = {topic: infos[topic] for topic in self._info_topics.values()}
        self._mountings: dict[tuple[str, str], Array | None] = {}
        self.stereo = "right" in self.topics
        self.length = min(self._storage.counts[topic] for topic in self.topics.values())
        if self.length > 1 and self._storage.span_s > 1e-6:
            self.rate_hz = (self.length - 1) / self._storage.span_s

    def __iter__(self) -> Iterator[Frame]:
        self._problem, frame = "", None
        for frame in super().__iter__():
            yield frame
        if frame is None:
            unpaired = f"the stamps of {' and '.join(self.topics.values())} never agree: read one, with --topic"
            raise InputError(f"{self._name}: {self._problem or unpaired}")

    def _say_what_is_left(self, samples: Mapping[str, Any]) -> None:
        others = sorted(topic for topic in samples.keys() - self.topics.values() if not is_cloud(samples[topic]))
        if others:
            chosen = " and ".join(self.topics.values())
            self._say(f"reading {chosen}; --topic chooses among these and {', '.join(others)}")
        if "depth" not in self.topics and (spoilt := spoilt_depths(samples)):
            self._say(f"{spoilt[0]} is only a picture of the depth: record the raw or compressedDepth topic")
        if list(self.topics) == ["image"]:
            self._say(*refused_clouds(samples)[:1])

    def _shots(self) -> Iterator[Shot]:
        pairer, reader = Pairer(list(self.topics)), MessageReader(self._between)
        lead, unit_m = next(iter(self.topics.values())), self._viewer.depth_unit_m(self.topics.get("depth", ""))
        imu = self._viewer.accelerometer(lead)
        placed = self._between(frame_of(imu), frame_of(lead)) if imu else None
        gravity = {imu: Gravity(placed[:3, :3])} if imu and placed is not None else {}
        for pair in self._pairs(pairer, reader, gravity):
            try:
                shot = reader.read(pair, self.topics)
            except InputError as error:
                self._leave_out(error)
                continue
            shot.depth_unit_m, shot.gravity = unusual(unit_m), next((each.down for each in gravity.values()), None)
            self._say(*reader.warnings, pairer.warning)
            yield shot
        self._problem = self._problem or pairer.warning

    def _leave_out(self, error: InputError) -> None:
        self._problem = str(error)
        self._say(f"leaving out frames: {error}")

    def _pairs(self, pairer: Pairer, reader: MessageReader, gravity: Mapping[str, Gravity]) -> Iterator[Pair]:
        """`gravity` is fed from the topic that is its key."""

        def note_info(topic: str, info: Any) -> None:
            for role in self._info_topics:
                if self._info_topics[role] == topic:
                    reader.set_info(role, info)

        for topic, info in self._first_infos.items():
            note_info(topic, info)
        roles = {topic: role for role, topic in self.topics.items()}
        for topic, arrival_s, message in self._messages([*roles, *self._info_topics.values(), *gravity]):
            if topic in gravity:
                push = message.linear_acceleration
                gravity[topic].add((push.x, push.y, push.z), arrival_s)
            elif topic not in roles:
                note_info(topic, message)
            elif pair := pairer.add(roles[topic], message, arrival_s):
                yield pair

    def _between(self, frame: str, within: str) -> Array | None:
        if (frame, within) not in self._mountings:
            self._mountings[frame, within] = self._read_mounting(frame, within)
        return self._mountings[frame, within]

    def _read_mounting(self, frame: str, within: str) -> Array | None:
        """Two cameras of one device never move apart, so the first transforms that join them hold throughout."""
        if (placed := self._viewer.between(frame, within)) is not None:
            return placed
        tree = TransformTree()
        for topic in sorted(self._topics_of(TF_TYPES), key=lambda name: "static" not in name):
            for _, _, message in islice(self._messages([topic]), TF_MESSAGES):
                for each in message.transforms:
                    at, turn = each.transform.translation, each.transform.rotation
                    parent, child = each.header.frame_id.lstrip("/"), each.child_frame_id.lstrip("/")
                    tree.add(parent, child, 0, (at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w), static=True)
                with suppress(InputError):
                    return tree.place(frame, within, None).pose
        return None

    def _topics_of(self, kinds: Collection[str]) -> list[str]:
        return [topic for topic, kind in self._storage.kinds.items() if kind in kinds and self._storage.counts[topic]]

    def _first_messages(self, topics: Collection[str]) -> dict[str, Any]:
        firsts = (next(self._messages([topic]), None) for topic in topics)
        return {topic: message for topic, _, message in filter(None, firsts)}

    def _messages(self, topics: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        for topic, kind, arrival_ns, data in self._storage.messages(topics):
            try:
                message = self._opened(data, TF_TYPES[0] if kind in TF_TYPES else kind)
            except Exception:  # rosbags lets through whatever the bytes provoke
                self._say(f"leaving out damaged messages on {topic}")
                continue
            if (frame := frame_of(topic)) and hasattr(message, "header"):
                message.header.frame_id = frame
            yield topic, arrival_ns * 1e-9, message

    def _opened(self, data: bytes | memoryview, kind: str) -> Any:
        if self._storage.ros1:
            try:
                data = self._types.ros1_to_cdr(data, kind)
            except Exception:  # the RealSense Viewer adds a float to each image
                data = self._types.ros1_to_cdr(data[:-4] if kind == IMAGE_TYPES[0] else data, kind)
        return self._types.deserialize_cdr(data, kind)
