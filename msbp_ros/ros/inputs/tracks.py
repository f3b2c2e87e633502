"""One tracker's `tracks` and `model`, as sightings for the fusion."""

import json
import struct
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.ros.base.internals import poll, take
from msbp_ros.ros.base.node import LATCHED, BaseNode
from msbp_ros.ros.inputs.raw import as_bytes, comes_raw
from msbp_ros.ros.messages.cdr import Reader
from msbp_ros.ros.messages.tracks import CODED_FIELDS, JOINT_FIELDS, PERSON_FIELDS
from msbp_ros.trackers.result import LOST
from msbp_ros.world.fusion.sightings import JOINT_WIDTH, STATE, Sightings, Skeleton
from msbp_ros.world.people import TRUNK, trunk_pose
from msbp_ros.world.person_rows import FACING, PERSON_WIDTH, VELOCITY, bare_rows

# Only the newest counts, so a lost message is not asked for again, which would hold up the next.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class _Layout(NamedTuple):
    """Where the list of fields lies in a message, and the columns that it names."""

    span: tuple[int, int]
    point_step: int
    columns: dict[str, int]
    joint: Array
    person: Array  # as many of a person's row as the cloud has
    coded: Array  # which of those are integers


class TrackerFeed:
    """`frame_id`, `skeleton` and `restarted` are those of the message that was read last."""

    def __init__(self, node: BaseNode[Any], namespace: str) -> None:
        prefix = f"{namespace.rstrip('/')}/"
        self.subscription = poll(node, PointCloud2, f"{prefix}tracks", NEWEST, raw=comes_raw(PointCloud2))
        self.topic: str = self.subscription.topic_name
        self.frame_id, self.restarted = "", False
        self.skeleton = Skeleton((), np.zeros((0, 2), np.int64), np.zeros(0))
        self._models = poll(node, String, f"{prefix}model", LATCHED)
        self._layout: _Layout | None = None
        self._count, self._revision, self._refusal = -1, -1, ""

    def read(self) -> Sightings | None:
        """The newest message, in its own frame. Raises `InputError` for one that cannot be used."""
        if not (waiting := take(self.subscription, 1)):
            return None
        try:
            return self._sightings(as_bytes(waiting[0]))
        except InputError:
            raise
        except (struct.error, ValueError, KeyError, TypeError, IndexError):
            self._layout = None
            raise InputError("it is not a tracker's, or is cut short: check `inputs`") from None

    def _sightings(self, data: bytes) -> Sightings | None:
        reader = Reader(data)
        sec, nanosec = reader.numbers("iI", 4)
        self.frame_id, stamp, self.restarted = reader.text(), sec + 1e-9 * nanosec, False
        layout = self._read_layout(reader)
        table = reader.octets().view("<f4").reshape(-1, layout.point_step // 4)
        if not len(table):
            return Sightings(stamp, [], np.zeros((0, PERSON_WIDTH)), np.zeros((0, 1, JOINT_WIDTH)))
        whole, column = table.view("<u4"), layout.columns
        if whole[0, column["revision"]] != self._revision:
            self._read_model()
        if self._refusal:
            raise InputError(self._refusal)
        if not (size := len(self.skeleton.names)):
            return None
        count = int(whole[0, column["frame"]])
        self._count, self.restarted = count, count < self._count
        joints = table.take(layout.joint, axis=1).astype(np.float64).reshape(-1, size, JOINT_WIDTH)
        joints[:, :, STATE] = states = whole[:, column["state"]].reshape(-1, size)
        people = bare_rows(states.min(axis=1))
        if len(layout.person):
            cells = (np.arange(0, len(table), size) + states.argmin(axis=1))[:, None], layout.person
            people[:, : len(layout.person)] = np.where(layout.coded, whole[cells], table[cells])
        else:
            self._infer(people, joints)
        return Sightings(stamp, whole[::size, column["id"]].tolist(), people, joints)

    def _read_layout(self, reader: Reader) -> _Layout:
        """The fields are read once: after that it is enough that a point of the same size follows them."""
        count, layout = reader.numbers("3I", 4)[2], self._layout
        start = reader.at
        if layout is not None and (start, count) == (layout.span[0], len(layout.columns)):
            reader.at = layout.span[1]
            if reader.numbers("2I", 4)[0] == layout.point_step:
                return layout
            reader.at = start
        columns = {}
        for _ in range(count):
            name = reader.text()
            columns[name] = reader.numbers("3I", 4)[0] // 4
        reader.numbers("B", 1)
        span, joint = (start, reader.at), np.array([columns[name] for name in JOINT_FIELDS])
        names = list(takewhile(columns.__contains__, PERSON_FIELDS))
        person, coded = np.array([columns[name] for name in names]), np.array([name in CODED_FIELDS for name in names])
        self._layout = _Layout(span, reader.numbers("2I", 4)[0], columns, joint, person, coded)
        return self._layout

    def _read_model(self) -> None:
        """Every person has the same joints, so any `model` that lists one serves for the tracks to come."""
        for message in take(self._models, 1):
            model = json.loads(message.data)
            self._revision, ids = model["revision"], model["ids"]
            if size := ids and ids.count(ids[0]):
                links = np.array(model["links"], np.int64).reshape(-1, 2)
                own = (links < size).all(axis=1)
                radii_m = np.array(model["link_radii_m"] or np.zeros(len(links)))
                self.skeleton = Skeleton(tuple(model["names"][:size]), links[own], radii_m[own])
                of_people = model["in_space"] and set(self.skeleton.names) >= TRUNK
                self._refusal = "" if of_people else f"{model['model']} gives no people in 3D: run body or upper_body"

    def _infer(self, people: Array, joints: Array) -> None:
        """For a cloud that has only joints."""
        for person, own in zip(people, joints, strict=True):
            if own[:, STATE].min() != LOST:
                named = dict(zip(self.skeleton.names, own[:, :3], strict=True))
                person[:FACING], person[FACING:VELOCITY] = trunk_pose(named)
