"""All that leans on rclpy's insides: reading a subscription without the executor, and the parameters that were given.

Each has a public way, which is slower, and is taken wherever a trial of the quick one fails.
"""

import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription
from std_msgs.msg import Empty

from msbp_ros.core.internals import public_only

# Without a message, a `Waiter` calls back after this long, and looks whether it should end.
LONGEST_WAIT_S = 0.2
LONGEST_STOP_S = 10.0

_direct: bool | None = None


def reads_directly(node: Node) -> bool:
    """Whether this rclpy's subscriptions can be read and waited for without its executor. Tried once."""
    global _direct
    if _direct is None:
        _direct = not public_only("rclpy") and _trial(node)
    return _direct


def _trial(node: Node) -> bool:
    subscription = node.create_subscription(Empty, "~/_trial", lambda _: None, 1)
    try:
        waiting = _WaitSet(node, [subscription])
        ready = waiting.ready(0)
        waiting.close()
        return ready == _taken(subscription, 1) == []
    except Exception as error:
        node.get_logger().info(f"this rclpy is read through its executor, which is slower: {error!r}")
        return False
    finally:
        node.destroy_subscription(subscription)


class Polled(CallbackGroup):
    """For subscriptions that are read with `take` when needed. Waking rclpy's executor costs more than the reading.

    Where they cannot be read directly, their callbacks run as usual.
    """

    def can_execute(self, entity: Any) -> bool:
        return not _direct

    def beginning_execution(self, entity: Any) -> bool:
        return not _direct

    def ending_execution(self, entity: Any) -> None:
        pass


class _Queue(deque[Any]):
    """A polled subscription's callback, which keeps what the executor brings."""

    arrival: threading.Event | None = None

    def put(self, message: Any) -> None:
        self.append(message)
        if self.arrival:
            self.arrival.set()


def poll(node: Node, kind: type, topic: str, qos: QoSProfile | int, raw: bool = False) -> Subscription:
    """A subscription that wakes nobody, to be read with `take`."""
    reads_directly(node)
    queue = _Queue(maxlen=qos if isinstance(qos, int) else qos.depth)
    subscription: Any = node.create_subscription(kind, topic, queue.put, qos, raw=raw, callback_group=Polled())
    subscription.msbp_queue = queue
    return subscription


def take(subscription: Subscription, limit: int) -> list[Any]:
    """Up to `limit` of the messages that wait in a subscription's queue, oldest first."""
    if _direct:
        return _taken(subscription, limit)
    queue = _queue_of(subscription)
    return [queue.popleft() for _ in range(min(len(queue), limit))]


def _queue_of(subscription: Subscription) -> _Queue:
    return getattr(subscription, "msbp_queue", _Queue())


def _taken(subscription: Subscription, limit: int) -> list[Any]:
    messages: list[Any] = []
    with subscription.handle:
        while len(messages) < limit and (
            taken := subscription.handle.take_message(subscription.msg_type, subscription.raw)
        ):
            messages.append(taken[0])
    return messages


class _WaitSet:
    def __init__(self, node: Node, subscriptions: Sequence[Subscription]) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        context: Any = node.context
        self._handles = [each.handle for each in subscriptions]
        self._indices = {handle.pointer: index for index, handle in enumerate(self._handles)}
        self._set = rclpy_implementation.WaitSet(len(self._handles), 0, 0, 0, 0, 0, context.handle)

    def ready(self, timeout_s: float) -> list[int]:
        self._set.clear_entities()
        for handle in self._handles:
            self._set.add_subscription(handle)
        self._set.wait(round(timeout_s * 1e9))
        return [self._indices[pointer] for pointer in self._set.get_ready_entities("subscription")]

    def close(self) -> None:
        self._set.destroy_when_not_in_use()


class _Queues:
    """The same, where the node's executor fills the queues."""

    def __init__(self, subscriptions: Sequence[Subscription]) -> None:
        self._queues, self._arrival = [*map(_queue_of, subscriptions)], threading.Event()
        for queue in self._queues:
            queue.arrival = self._arrival

    def ready(self, timeout_s: float) -> list[int]:
        self._arrival.wait(timeout_s)
        self._arrival.clear()
        return [index for index, queue in enumerate(self._queues) if queue]

    def close(self) -> None:
        pass


class Waiter:
    """A thread that calls `on_ready` with the indices of those polled `subscriptions` in which a message waits."""

    def __init__(self, node: Node, subscriptions: Sequence[Subscription], on_ready: Callable[[list[int]], None]):
        self._node, self._on_ready, self._stopping = node, on_ready, False
        self._waiting = _WaitSet(node, subscriptions) if reads_directly(node) else _Queues(subscriptions)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self._thread.join(LONGEST_STOP_S)
        if self._thread.is_alive():
            self._node.get_logger().error(f"the reading of the inputs did not end within {LONGEST_STOP_S:g} s")

    def _run(self) -> None:
        try:
            while not self._stopping:
                self._on_ready(self._waiting.ready(LONGEST_WAIT_S))
        finally:
            self._waiting.close()


def given_parameters(node: Node, node_arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The values that `node` was started with, declared or not. The model, one of them, decides what is declared."""
    given = None if public_only("rclpy") else getattr(node, "_parameter_overrides", None)
    if not isinstance(given, Mapping):
        # A short-lived twin declares them all. It shows in the graph meanwhile.
        quiet = {"enable_rosout": False, "start_parameter_services": False}
        arguments = {**node_arguments, **quiet, "automatically_declare_parameters_from_overrides": True}
        twin = Node(**arguments)
        given = twin.get_parameters_by_prefix("")
        twin.destroy_node()
    return {name: parameter.value for name, parameter in given.items()}
