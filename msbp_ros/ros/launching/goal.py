"""Gives Nav2's following server its goal in `sim.launch.py`, and a new one whenever it has given up."""

from contextlib import suppress
from typing import Any

import rclpy
from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import FollowObject
from rclpy.action import ActionClient
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

RETRY_S = 1.0


class GoalNode(Node):  # type: ignore[misc, unused-ignore]
    """Asks only while somebody is chosen and in view."""

    def __init__(self) -> None:
        super().__init__("following_goal")
        self._client = ActionClient(self, FollowObject, "follow_object")
        self._seen = self._busy = False
        self.create_subscription(PoseStamped, "person", self._on_person, 1)
        self.create_timer(RETRY_S, self._ask)

    def _on_person(self, _: PoseStamped) -> None:
        self._seen = True

    def _ask(self) -> None:
        if self._seen and not self._busy and self._client.server_is_ready():
            self._busy = True
            self._client.send_goal_async(FollowObject.Goal(pose_topic="person")).add_done_callback(self._on_answer)
        self._seen = False

    def _on_answer(self, answer: Any) -> None:
        """A server that is not active yet refuses."""
        self._busy = answer.result().accepted
        if self._busy:
            answer.result().get_result_async().add_done_callback(self._on_end)

    def _on_end(self, _: Any) -> None:
        self._busy = False


def main() -> None:
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(GoalNode())
    rclpy.try_shutdown()


if __name__ == "__main__":
    main()
