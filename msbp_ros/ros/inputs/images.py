"""A node's camera topics: finds which of them are published, pairs them, and says what is wrong with them."""

import re
import time
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from itertools import islice, zip_longest
from typing import Any

from std_msgs.msg import Header

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.intake.clouds import refusal_of
from msbp_ros.intake.messages import MessageReader
from msbp_ros.intake.pairing import Pair, Pairer
from msbp_ros.intake.shots import FrameMaker
from msbp_ros.intake.topics import OUR_CLOUDS, info_topic
from msbp_ros.ros.base.health import Health
from msbp_ros.ros.base.node import BaseNode
from msbp_ros.ros.base.tf import Listener
from msbp_ros.ros.inputs.middleware import loss_cure, overload_cure
from msbp_ros.ros.inputs.optical_frame import OpticalFrame
from msbp_ros.ros.inputs.streams import CLOUD_TYPES, IMAGE_TYPES, INFO_TYPES, Sealed, Stream
from msbp_ros.ros.launching.drivers import topics_like
from msbp_ros.ros.messages import bridge
from msbp_ros.vision.frame import MILLIMETRE_M, Frame

TRANSPORTS = ("raw", "compressed")
# What gives an image its depth, best first: the role, the topic and its camera_info.
PARTNERS = (
    ("depth", "depth/image_raw", "depth/camera_info"),
    ("depth", "disparity", "camera_info"),
    ("right", "right/image_raw", "right/camera_info"),
    ("depth", "points", ""),
)
# Silence for this long is reported, and a stream that stays silent beside a working one is done without.
SILENCE_S = 2.0
SILENCE_MESSAGES = 10
# How long the first frames wait for a camera_info that has a publisher.
INFO_WAIT_S = 1.0
# Image topics that are surely not a camera's colour.
NOT_COLOUR = re.compile("depth|disparity|overlay|cropped|infra|/ir/|confidence")


class _Feed:
    """One image topic and its camera_info."""

    types: Mapping[str, type] = IMAGE_TYPES
    refusal = ""  # why what arrives is of no use

    def __init__(self, node: BaseNode[Any], role: str, name: str, info: str, transport: str, wake: Callable[[], None]):
        self.role, self.name = role, name
        self.topics = [self.name, f"{self.name}/{'compressedDepth' if role == 'depth' else 'compressed'}"]
        self.topics.append(f"{self.name}/zstd")
        preferred = [*self.topics[1:], self.name] if transport == "compressed" else self.topics
        self.images = Stream(node, preferred, self.types, wake)
        self.infos = Stream(node, [info], INFO_TYPES)
        self.info: Sealed | None = None
        self.reported_lost = 0
        self.missed = 0  # messages on the other feed since this one's last
        self.first_s: float | None = None

    def connect(self) -> bool:
        if self.images.connect():
            self.infos.connect()
        return self.images.published

    def disconnect(self) -> None:
        self.images.disconnect()
        self.infos.disconnect()

    def take(self) -> list[Sealed]:
        messages = self.images.take()
        if (infos := self.infos.take()) and not infos[-1].repeats(self.info):
            self.info = infos[-1]
        if messages:
            self.missed, self.first_s = 0, self.first_s or time.monotonic()
        return messages

    @property
    def silence_s(self) -> float:
        return time.monotonic() - self.images.heard_s

    @property
    def dead(self) -> bool:
        return bool(self.refusal) or (self.missed >= SILENCE_MESSAGES and self.silence_s > SILENCE_S)

    @property
    def awaits_info(self) -> bool:
        return self.info is None and self.infos.published and time.monotonic() - (self.first_s or 0) < INFO_WAIT_S


class _CloudFeed(_Feed):
    """A point cloud, which needs no camera_info. One that is no camera's is done without, and tried now and then."""

    types = CLOUD_TYPES
    _tried_s: float | None = None

    def connect(self) -> bool:
        if not self.images.connect():
            self._tried_s = None
        return self.images.published

    def take(self) -> list[Sealed]:
        messages, now = super().take(), time.monotonic()
        if messages and (self._tried_s is None or (self.refusal and now - self._tried_s > SILENCE_S)):
            try:
                self._tried_s, self.refusal = now, refusal_of(messages[-1].open())
            except InputError as error:
                self.refusal = str(error)
        return messages


class Inputs:
    """Colour and the first of depth, disparity, right and points that is published; if `alone`, just one picture.

    `wake` is called when messages wait, and should call `take`. With a `driver`, its other topics are tried too.
    `listener` places the cameras beside each other, where their frames differ, and `optical` names the results' frame.
    """

    def __init__(
        self,
        node: BaseNode[Any],
        wake: Callable[[], None],
        transport: str,
        driver: str = "",
        by_arrival: bool = False,
        alone: bool = False,
        listener: Listener | None = None,
        optical: OpticalFrame | None = None,
    ) -> None:
        self._node, self._by_arrival, self._alone = node, by_arrival, alone
        self._listener, self._optical = listener, optical

        def feeds(role: str, name: str, info: str) -> list[_Feed]:
            if not info:
                return [_CloudFeed(node, role, node.resolve_topic_name(name), "", "raw", wake)]
            found = []
            for topic in topics_like(driver, node.resolve_topic_name(name)):
                beside = info_topic(node.resolve_topic_name("image_raw") if name == "disparity" else topic)
                info_name = node.resolve_topic_name(info) if self._remapped(info) else beside
                found.append(_Feed(node, role, topic, info_name, transport, wake))
            return found

        self._colours = feeds("image", "image_raw", "camera_info")
        self._image = self._colours[0]
        self._partners = [feed for each in PARTNERS for feed in feeds(*each)]
        self._started_s = time.monotonic()
        self._feeds: list[_Feed] = []
        self._pairer = Pairer(())
        self._start_reading()
        self._pairs: list[Pair] = []
        self._paired_s = time.monotonic()
        self._unpaired = 0

    @property
    def topics(self) -> str:
        return ", ".join(feed.images.topic for feed in self._feeds)

    def connect(self) -> None:
        """Follow publishers as they come and go. Call this a few times a second."""
        feeds = list(islice((feed for feed in self._colours if feed.connect()), 1))
        if feeds and feeds != [self._image]:
            self._image.disconnect()
            self._image = feeds[0]
            self._start_reading()
        for partner in self._partners:
            wanted = not feeds or (feeds == [self._image] and not self._alone)
            if not wanted or (partner.role == "right" and not feeds):
                partner.disconnect()
            elif partner.connect():
                feeds.append(partner)
        # The last messages of a publisher that has just gone are still to be read.
        self._feeds = feeds or self._feeds

    def take(self) -> list[Pair]:
        """The pairs completed since the last call, oldest first. Their messages are `Sealed`."""
        batches = {feed: feed.take() for feed in self._feeds}
        for feed, batch in batches.items():
            feed.missed += 0 if batch else sum(map(len, batches.values()))
        living = [feed for feed in self._feeds if not feed.dead]
        roles = tuple(feed.role for feed in living)
        if roles != self._pairer.roles:
            self._pairer = Pairer(roles, self._by_arrival)
        now = time.time()
        # In step, and level at their newest ends, which is all there is to go by when stamps are zero.
        for messages in reversed(list(zip_longest(*(reversed(batches[feed]) for feed in living)))):
            for role, message in zip(roles, messages, strict=True):
                if message is not None and roles != ("right",):
                    self._add(role, message, now)
        if any(feed.awaits_info for feed in living):
            return []
        pairs, self._pairs = self._pairs, []
        return pairs

    def frame(self, pair: Pair, depth_scale_m: float = MILLIMETRE_M) -> tuple[Frame, Header]:
        """Decode a pair. Raises `InputError` for one that cannot be used."""
        messages = {role: message.open() for role, message in pair.messages.items()}
        self._read_infos()
        topics = dict.fromkeys(messages, "") | {feed.role: feed.name for feed in self._feeds}
        self._maker.depth_scale_m, header = depth_scale_m, next(iter(messages.values())).header
        frame = self._maker.make(self._reader.read(Pair(pair.stamp, messages), topics))
        return frame, self._optical.header(header, self._reader.view, frame) if self._optical else header

    @property
    def missing(self) -> int:
        """How many frames were lost on the way, or pushed out of a full queue."""
        feeds = (*self._colours, *self._partners)
        return max(feed.images.lost + feed.images.overrun for feed in feeds)

    def report(self, health: Health) -> None:
        """Raise the faults of the input."""
        for feed in self._feeds or [self._image]:
            self._report_silence(feed, health)
            if feed.refusal:
                (health.warn if self._image in self._feeds else health.error)(
                    f"on {feed.name}, {feed.refusal}", "cloud"
                )
            if feed.images.lost > feed.reported_lost:
                feed.reported_lost = feed.images.lost
                cure = overload_cure() if feed.images.reliable else loss_cure()
                health.warn(f"{feed.images.lost} images on {feed.images.topic} were lost: {cure}", "loss")
        if all(feed.silence_s > SILENCE_S for feed in self._feeds):
            return
        self._report_unpublished(health)
        for warning in (*self._reader.warnings, *self._maker.warnings):
            health.warn(warning)
        skew = self._pairer.warning
        if self._unpaired >= SILENCE_MESSAGES and time.monotonic() - self._paired_s > SILENCE_S:
            seen = skew or f"the stamps on {self.topics} never come close: turn on the driver's synchronisation"
            health.error(f"no pairs: {seen}, or set pair_by:=arrival", "pairs")
        elif skew:
            health.warn(skew, "skew")

    def lack(self) -> str:
        """Which topics would give a lone image its depth, for when the tracker refuses that image."""
        if self._feeds != [self._image]:
            return next((f"on {feed.name}, {feed.refusal}" for feed in self._feeds if feed.refusal), "")
        names = [self._node.resolve_topic_name(name) for _, name, _ in PARTNERS]
        return f"nobody publishes {_hinted(names[0])}, {names[1]}, {names[2]} or {names[3]}{self._similar(names[0])}"

    def _start_reading(self) -> None:
        self._reader = MessageReader(self._between, bridge.decode_image, bridge.decode_depth)
        self._maker = FrameMaker()
        self._infos_read: dict[str, Sealed] = {}

    def _between(self, frame: str, within: str) -> Array | None:
        try:
            return self._listener.place(frame, within, None).pose if self._listener else None
        except InputError:
            return None

    def _remapped(self, name: str) -> bool:
        return bool(self._node.resolve_topic_name(name) != self._node.resolve_topic_name(name, only_expand=True))

    def _add(self, role: str, message: Sealed, now: float) -> None:
        self._unpaired += 1
        if pair := self._pairer.add(role, message, now):
            self._pairs.append(pair)
            self._unpaired, self._paired_s = 0, time.monotonic()

    def _read_infos(self) -> None:
        for feed in self._feeds:
            if feed.info is not None and feed.info is not self._infos_read.get(feed.role):
                self._reader.set_info(feed.role, feed.info.open())
                self._infos_read[feed.role] = feed.info

    def _report_unpublished(self, health: Health) -> None:
        """Colour and depth each work alone, so a wrong name for the other would go unnoticed."""
        if time.monotonic() - self._started_s < SILENCE_S:
            return
        if self._image not in self._feeds:
            folder = self._feeds[0].name.rsplit("/", 2)[0]
            beside = (name for name in self._other_topics() if name.startswith(f"{folder}/"))
            offered = any(not NOT_COLOUR.search(name[len(folder) :]) for name in beside)
            if self._remapped("image_raw") or (offered and not isinstance(self._feeds[0], _CloudFeed)):
                name = self._colours[0].name
                health.warn(f"depth arrives without colour: nobody publishes {name}{self._similar(name)}", "colour")
        elif len(self._feeds) == 1 and (named := [name for _, name, _ in PARTNERS if self._remapped(name)]):
            name = self._node.resolve_topic_name(named[0])
            health.warn(f"colour arrives without depth: nobody publishes {_hinted(name)}{self._similar(name)}", "depth")

    def _report_silence(self, feed: _Feed, health: Health) -> None:
        if feed.silence_s < SILENCE_S:
            return
        topic = feed.images.topic
        if not feed.images.published:
            health.warn(f"waiting for {feed.name}, which nobody publishes{self._similar(feed.name)}")
        elif not feed.images.reliable and time.monotonic() - feed.infos.heard_s < SILENCE_S / 2:
            health.warn(f"camera_info arrives but every image on {topic} is lost: {loss_cure()}")
        else:
            health.warn(f"waiting for {topic}, whose publisher sends nothing: check the camera{self._similar(topic)}")

    def _similar(self, topic: str) -> str:
        """The published image topics nearest in name, as the end of a sentence."""
        nearest = get_close_matches(topic, self._other_topics(), n=5, cutoff=0)
        images = f"; similar topics: {', '.join(nearest)}" if nearest else "; there is no other image topic"
        clouds = [name for name in self._other_topics(CLOUD_TYPES) if not name.endswith(OUR_CLOUDS)]
        cloud = get_close_matches(topic, clouds, n=1, cutoff=0)
        return f"{images}; for a camera's point cloud, remap points, as to {cloud[0]}" if cloud else images

    def _other_topics(self, kinds: Mapping[str, type] = IMAGE_TYPES) -> list[str]:
        """The published topics that are not in use here."""
        ours = {self._node.resolve_topic_name("overlay"), *(name for feed in self._feeds for name in feed.topics)}
        return [
            name
            for name, types in self._node.get_topic_names_and_types()
            if name not in ours and kinds.keys() & set(types) and self._node.count_publishers(name)
        ]


def _hinted(depth_topic: str) -> str:
    return depth_topic + " (RealSense: align_depth.enable:=true)" * ("aligned" in depth_topic)
