"""`person`: the pose of the one who is chosen, as Nav2's following server takes it. `pointed`: where they point."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped
from rclpy.parameter import Parameter

from msbp_ros.core.errors import InputError
from msbp_ros.intake.encodings import stamp_of
from msbp_ros.ros.base.internals import poll, take
from msbp_ros.ros.base.node import BaseNode
from msbp_ros.ros.messages.geometry import point, pose
from msbp_ros.ros.outputs.output import QUEUE_DEPTH, Output, Setup, Snapshot
from msbp_ros.trackers.targets import Targets
from msbp_ros.world.choice import BY_CALL, NEAREST, NO_GESTURES, id_at
from msbp_ros.world.rigid import moved, quaternion_of, turned

# TF may not have been listened to before a click, so the click waits this long for its transform.
CLICK_PATIENCE_S = 5.0


class ChosenPerson(Output):
    """Chooses whether or not anybody subscribes, since Nav2 does so only once it has a goal."""

    rank = 0
    only_people = True

    def __init__(self, node: BaseNode[Any], setup: Setup) -> None:
        self._node, self._listener, self._choice = node, setup.listener, setup.choice
        self._choose_anew()
        self._publisher = node.create_publisher(PoseStamped, "person", QUEUE_DEPTH)
        self._pointed = node.create_publisher(PointStamped, "pointed", QUEUE_DEPTH) if setup.model == "body" else None
        self._clicks = poll(node, PointStamped, "/clicked_point", 1)
        self._click: PointStamped | None = None
        self._clicked_s = 0.0

    def apply(self, values: Mapping[str, Any]) -> None:
        if values.keys() & {"follow_id", "follow_by"}:
            self._choose_anew()

    def restart(self, targets: Targets) -> None:
        self._choose_anew()

    def publish(self, snapshot: Snapshot) -> None:
        options = self._node.options
        self._take_click(snapshot)
        person = self._choice.update(snapshot.people, snapshot.result.stamp, snapshot.viewpoint, options.follow_timeout)
        self._node.figures["following"] = NEAREST if self._choice.id is None else self._choice.id
        if options.follow_by == BY_CALL and not self._pointed:
            self._node.health.error(NO_GESTURES)
        if person is None or not (steady := snapshot.steady(options.fixed_frame)):
            return
        header, move = steady
        if self._publisher.get_subscription_count():
            orientation = turned(quaternion_of(move[:3, :3]), person.orientation)
            self._publisher.publish(PoseStamped(header=header, pose=pose(moved(move, person.position), orientation)))
        if self._pointed and person.pointed_at is not None and self._pointed.get_subscription_count():
            self._pointed.publish(PointStamped(header=header, point=point(moved(move, person.pointed_at))))

    def _choose_anew(self) -> None:
        self._choice.begin(self._node.options.follow_id, self._node.options.follow_by)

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
        self._click, place = None, np.array([click.point.x, click.point.y, click.point.z])
        if (identity := id_at(snapshot.result, moved(placement.pose, place))) is not None:
            self._node.get_logger().info(f"following {identity}")
            # Through the parameter, so that it tells who is meant.
            self._node.set_parameters([Parameter("follow_id", value=identity)])
