"""The floor as a TF frame."""

from typing import Any

from msbp_ros.ros.base.node import BaseNode
from msbp_ros.ros.base.tf import Broadcaster
from msbp_ros.ros.messages.frames import floor_frame
from msbp_ros.ros.outputs.output import Output, Setup, Snapshot
from msbp_ros.world.ground import floor_placement


class FloorFrame(Output):
    """It is the child of the image's frame: a frame has one parent, and the camera's is the robot's to give."""

    rank = 4
    only_body = True

    def __init__(self, node: BaseNode[Any], setup: Setup) -> None:
        self._node, self._broadcaster = node, Broadcaster(node)
        self._name = floor_frame(node.options.tf_prefix or node.get_fully_qualified_name())

    def publish(self, snapshot: Snapshot) -> None:
        floor, parent = snapshot.result.floor, snapshot.header.frame_id
        if floor and parent and self._node.options.tf and self._broadcaster.heard:
            self._broadcaster.send(snapshot.timed_header, [parent], [self._name], floor_placement(floor)[None])
