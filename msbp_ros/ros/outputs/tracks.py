"""`tracks`, and the latched `model` that says what its points are."""

import json
from dataclasses import replace
from typing import Any

from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String

from msbp_ros.ros.base.node import LATCHED, BaseNode
from msbp_ros.ros.messages import tracks as messages
from msbp_ros.ros.outputs.output import QUEUE_DEPTH, Output, Setup, Snapshot
from msbp_ros.trackers.result import Result
from msbp_ros.trackers.targets import Targets

MODEL_VERSION = 1


class Tracks(Output):
    rank = 1

    def __init__(self, node: BaseNode[Any], setup: Setup) -> None:
        self._setup, self._tf_prefix = setup, node.options.tf_prefix or node.get_fully_qualified_name()
        # The other models' clouds keep the fields that they have always had.
        self._with_people = setup.model == "body"
        self._tracks_publisher = node.create_publisher(PointCloud2, "tracks", QUEUE_DEPTH)
        # After `tracks`: discovery keeps this order, so whoever hears `model` is connected to both.
        self._model_publisher = node.create_publisher(String, "model", LATCHED)
        self._model: dict[str, Any] = {"version": MODEL_VERSION, "model": setup.model, "solver": setup.solver}
        self._model["status"] = ""
        self._describe_parts(Result(0.0))

    def restart(self, targets: Targets) -> None:
        """Say which boxes were asked for, so that another node can add to them."""
        self._model["boxes"] = dict(targets.boxes)
        self._publish_model()

    def publish(self, snapshot: Snapshot) -> None:
        result = snapshot.result
        changed = not messages.same_parts(result, self._described)
        if changed:
            self._describe_parts(result)
        if changed or result.status != self._model["status"]:
            self._model["status"] = result.status
            self._publish_model()
        if self._tracks_publisher.get_subscription_count():
            revision, chosen = self._model["revision"], self._setup.choice.id
            cloud = messages.tracks_message(
                result, snapshot.header, snapshot.count, revision, self._with_people, chosen
            )
            self._tracks_publisher.publish(cloud)

    def _describe_parts(self, result: Result) -> None:
        # A tracker may change its arrays in place.
        self._described = replace(result, ids=result.ids.copy(), links=result.links.copy())
        self._model |= messages.parts_description(result)
        self._model["frames"] = self._setup.frames_of(self._tf_prefix, result)

    def _publish_model(self) -> None:
        self._model_publisher.publish(String(data=json.dumps(self._model)))
