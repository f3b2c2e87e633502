"""An outside detector's boxes on `proposals`, and its joints on `joint_proposals`."""

import json
import math
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from msbp_ros.core.errors import InputError
from msbp_ros.intake.encodings import stamp_of
from msbp_ros.proposals.proposal import Proposal
from msbp_ros.ros.base.internals import poll, take
from msbp_ros.ros.base.node import LOOK_PERIOD_S, BaseNode
from msbp_ros.trackers.base import Tracker

BOXES, JOINTS = "proposals", "joint_proposals"
QUEUE_DEPTH = 10
# Best effort matches every publisher, and a detection that is lost does no harm.
QOS = QoSProfile(depth=QUEUE_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
JSON_FORM = '{"stamp": seconds, "proposals": [{"joints": {"head": [u, v], ...}}, ...]}'

Stamped = tuple[list[Proposal], float | None]


class ProposalInputs:
    """Both topics are read just before each frame."""

    def __init__(self, node: BaseNode[Any], tracker: Tracker[Any]) -> None:
        self._node, self._tracker = node, tracker
        self._topics: list[tuple[Any, Callable[[Any], Stamped]]] = []
        if not tracker.takes_proposals:
            return
        self._topics.append((poll(node, String, JOINTS, QOS), from_json))
        if find_spec("vision_msgs"):
            from vision_msgs.msg import Detection2DArray

            self._topics.append((poll(node, Detection2DArray, BOXES, QOS), from_detections))
        else:
            node.every(LOOK_PERIOD_S, self._note_unread)

    def deliver(self) -> None:
        for subscription, read in self._topics:
            for message in take(subscription, QUEUE_DEPTH):
                try:
                    self._tracker.propose(*read(message))
                except InputError as error:
                    self._node.health.warn(f"a message on {subscription.topic_name} was refused: {error}", "proposals")

    def _note_unread(self) -> None:
        if self._node.count_publishers(self._node.resolve_topic_name(BOXES)):
            self._node.health.warn(f"{BOXES} cannot be read: install ros-$ROS_DISTRO-vision-msgs", "proposals")


def from_detections(message: Any) -> Stamped:
    """A `Detection2DArray`. A turned box becomes the upright one around it, and an empty one is left out."""
    proposals = []
    for detection in message.detections:
        box, best = detection.bbox, max((each.hypothesis for each in detection.results), key=_score, default=None)
        turn = box.center.theta if math.isfinite(box.center.theta) else 0.0
        cos, sin = abs(math.cos(turn)), abs(math.sin(turn))
        width, height = cos * box.size_x + sin * box.size_y, sin * box.size_x + cos * box.size_y
        corner = box.center.position.x - (width - 1) / 2, box.center.position.y - (height - 1) / 2
        if width > 0 and height > 0:
            proposals.append(Proposal((*corner, width, height), {}, *((_score(best), best.class_id) if best else ())))
    # Some detectors stamp only the array, and some only its detections.
    return proposals, next(filter(None, map(stamp_of, (message, *message.detections))), None)


def _score(hypothesis: Any) -> float:
    """Zero is a field that was left unset."""
    return float(hypothesis.score or 1.0)


def from_json(message: String) -> Stamped:
    try:
        entries = json.loads(message.data)
        return [Proposal(**each) for each in entries["proposals"]], entries.get("stamp") or None
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"it is not JSON of the form {JSON_FORM}") from None
