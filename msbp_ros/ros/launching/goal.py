"""Gives Nav2's following server its goal in `sim.launch.py`, and a new one whenever it has given up."""

import threading
from typing import Any

import rclpy
from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import FollowObject
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from msbp_ros.core.signals import on_stop_signals

RETRY_S = 1.0
# A server that is stopped waits half a second for its goal to end, and then hangs.
WAIT_S = 0.1


class GoalNode(Node):
    """Asks only while somebody is chosen and in view."""

    def __init__(self) -> None:
        super().__init__("following_goal")
        self._client: Any = ActionClient(self, FollowObject, "follow_object")
        self._seen = self._asking = False
        self._goal: Any = None
        self.create_subscription(PoseStamped, "person", self._on_person, 1)
        self.create_timer(RETRY_S, self._ask)

    def cancel(self) -> None:
        if self._goal:
            rclpy.spin_until_future_complete(self, self._goal.cancel_goal_async(), timeout_sec=RETRY_S)

    def _on_person(self, _: PoseStamped) -> None:
        self._seen = True

    def _ask(self) -> None:
        if self._seen and not self._asking and not self._goal and self._client.server_is_ready():
            self._asking = True
            self._client.send_goal_async(FollowObject.Goal(pose_topic="person")).add_done_callback(self._on_answer)
        self._seen = False

    def _on_answer(self, answer: Any) -> None:
        """A server that is not active yet refuses."""
        self._asking = False
        if answer.result().accepted:
            self._goal = answer.result()
            self._goal.get_result_async().add_done_callback(self._on_end)

    def _on_end(self, _: Any) -> None:
        self._goal = None


def main() -> None:
    stopped = threading.Event()
    with on_stop_signals(lambda _: stopped.set()):
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = GoalNode()
        while not stopped.is_set():
            rclpy.spin_once(node, timeout_sec=WAIT_S)
        node.cancel()
        rclpy.shutdown()


if __name__ == "__main__":
    main()
