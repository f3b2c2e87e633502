"""`person`: the pose of the one who is chosen, as Nav2's following server takes it."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped
from rclpy.parameter import Parameter
from std_msgs.msg import Header

from msbp_ros.core.errors import InputError
from msbp_ros.intake.encodings import stamp_of
from msbp_ros.ros.base.internals import poll, take
from msbp_ros.ros.base.node import BaseNode
from msbp_ros.ros.messages.geometry import pose
from msbp_ros.ros.outputs.output import QUEUE_DEPTH, Output, Setup, Snapshot
from msbp_ros.trackers.targets import Targets
from msbp_ros.world.choice import NEAREST, Choice, id_at
from msbp_ros.world.rigid import moved, quaternion_of, turned

# TF may not have been listened to before a click, so the click waits this long for its transform.
CLICK_PATIENCE_S = 5.0


class ChosenPerson(Output):
    """Chooses whether or not anybody subscribes, since Nav2 does so only once it has a goal."""

    rank = 0
    only_people = True

    def __init__(self, node: BaseNode[Any], setup: Setup) -> None:
        self._node, self._listener = node, setup.listener
        self._choice = Choice(node.options.follow_id)
        self._publisher = node.create_publisher(PoseStamped, "person", QUEUE_DEPTH)
        self._clicks = poll(node, PointStamped, "/clicked_point", 1)
        self._click: PointStamped | None = None
        self._clicked_s = 0.0

    def apply(self, values: Mapping[str, Any]) -> None:
        if "follow_id" in values:
            self._choice = Choice(self._node.options.follow_id)

    def restart(self, targets: Targets) -> None:
        self._choice = Choice(self._node.options.follow_id)

    def publish(self, snapshot: Snapshot) -> None:
        options = self._node.options
        self._take_click(snapshot)
        person = self._choice.update(snapshot.people, snapshot.result.stamp, snapshot.viewpoint, options.follow_timeout)
        self._node.figures["following"] = NEAREST if self._choice.id is None else self._choice.id
        if person is None or not self._publisher.get_subscription_count():
            return
        if not options.fixed_frame:
            header, placed = snapshot.timed_header, pose(person.position, person.orientation)
        elif snapshot.pose is not None:
            header = Header(stamp=snapshot.timed_header.stamp, frame_id=options.fixed_frame.lstrip("/"))
            orientation = turned(quaternion_of(snapshot.pose[:3, :3]), person.orientation)
            placed = pose(moved(snapshot.pose, person.position), orientation)
        else:
            return
        self._publisher.publish(PoseStamped(header=header, pose=placed))

    def _take_click(self, snapshot: Snapshot) -> None:
        if clicks := take(self._clicks, 1):
            self._click, self._clicked_s = clicks[0], time.monotonic()
        if (click := self._click) is None:
            return
        frame, stamp = snapshot.header.frame_id, stamp_of(snapshot)
        try:
            placement = self._listener.place(click.header.frame_id or frame, frame, stamp or None)
        except InputError as error:
            if time.monotonic() - self._clicked_s > CLICK_PATIENCE_S:
                self._click = None
                self._node.health.warn(f"a click chose nobody: {error}")
            return
        self._click, point = None, np.array([click.point.x, click.point.y, click.point.z])
        if (identity := id_at(snapshot.result, moved(placement.pose, point))) is not None:
            self._node.get_logger().info(f"following {identity}")
            # Through the parameter, so that it tells who is meant.
            self._node.set_parameters([Parameter("follow_id", value=identity)])
