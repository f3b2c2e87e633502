"""A node's life: straight to work, or led there by the standard state machine."""

import os
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn
from rclpy.node import Node

from msbp_ros.core.errors import InputError

LOOK_PERIOD_S = 0.05
# Names the file in which a managed node keeps its state, so that it returns there when it is started again.
STATE_FILE_VARIABLE = "MSBP_STATE_FILE"
_WAYS = {"inactive": ("configure",), "active": ("configure", "activate"), "finalized": ("shutdown",)}


class StoppedError(InputError):
    """The node was told to stop before it was configured."""


class ManagedNode(LifecycleNodeMixin, Node):
    """A node fills in `configure`, `activate`, `deactivate` and `cleanup`.

    rclpy would leave an inactive node's subscriptions and timers running, so here every topic, timer and service
    that was made since `activate` is destroyed after `deactivate`.
    """

    # Each is called with every new node, as soon as it is a part of DDS.
    on_standing: ClassVar[list[Callable[["ManagedNode"], None]]] = []

    def __init__(self, name: str, **node_arguments: Any) -> None:
        Node.__init__(self, name, **node_arguments)
        self.active = self.finished = False
        self.loss = ""  # the first thing that it could not write
        self.loader: threading.Thread | None = None  # of `load`
        self._lasting: list[Any] = []
        self._state, self._state_file = "unconfigured", os.environ.get(STATE_FILE_VARIABLE, "")
        for observer in self.on_standing:
            observer(self)

    def begin(self, managed: bool) -> None:
        """Wait for the lifecycle's transitions, or else make the first two now."""
        if managed:
            LifecycleNodeMixin.__init__(self)
            service: Any = next(each for each in self.services if each.srv_type is ChangeState)
            service.callback = partial(self._on_change_state, service.callback)
            self._resume()
        else:
            self.configure()
            self._start()

    def configure(self) -> None:
        """Do what takes long, and hold nothing."""

    def activate(self) -> None:
        """Open devices, and make topics and timers."""

    def deactivate(self) -> None:
        """End threads, and free devices."""

    def cleanup(self) -> None:
        """Finish files."""

    def load(self, warm_up: Callable[[], None]) -> None:
        """Call `warm_up`, which must not hold the node, in a thread that the node leaves behind if it is to stop."""
        loaded: Future[None] = Future()

        def work() -> None:
            try:
                warm_up()
                loaded.set_result(None)
            except BaseException as error:
                loaded.set_exception(error)

        self.loader = threading.Thread(target=work, name="kernels", daemon=True)
        self.loader.start()
        while not wait([loaded], LOOK_PERIOD_S).done:
            if self.finished:
                raise StoppedError("stopped before the kernels were ready")
        self.loader = None
        loaded.result()

    def refused(self, reason: str) -> None:
        """Say why a transition failed, which rclpy would keep to itself."""
        self.get_logger().error(reason)

    def resumed(self, notice: str) -> None:
        """Say that this process takes the place of one that was killed."""
        self.get_logger().warning(notice)

    def close(self) -> None:
        """Stop for good, from any state. Files come first, so that they are whole even if the middleware hangs."""
        try:
            self.cleanup()
        finally:
            self._stop()

    def on_configure(self, _: Any) -> Any:
        return self._transition(self.configure, "inactive")

    def on_activate(self, _: Any) -> Any:
        return self._transition(self._start, "active")

    def on_deactivate(self, _: Any) -> Any:
        return self._transition(self._stop, "inactive")

    def on_cleanup(self, _: Any) -> Any:
        return self._transition(self.cleanup, "unconfigured")

    def on_shutdown(self, _: Any) -> Any:
        return self._transition(self.close, "finalized")

    def _on_change_state(self, change: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
        """Up to Jazzy, rclpy raises on a transition that the state does not have, which would end the node."""
        try:
            response = change(request, response)
        except RuntimeError:
            self.get_logger().warning(f"there is no transition {request.transition.id} from {self._state}")
            response.success = False
        if self._state_file:
            try:
                Path(self._state_file).write_text(self._state)
            except OSError as error:
                self.get_logger().warning(f"if it is killed, this node will not return to its state: {error}")
        return response

    def _resume(self) -> None:
        """A lifecycle manager does not know that its node was killed, so it will not lead it there again."""
        state = ""
        with suppress(OSError):
            state = Path(self._state_file).read_text(errors="replace")
        for transition in _WAYS.get(state, ()):
            if getattr(self, f"trigger_{transition}")() != TransitionCallbackReturn.SUCCESS:
                break
        if state in _WAYS:
            self.resumed(f"the node was killed while {state}: it has started again, and is {self._state}")

    def _transition(self, step: Callable[[], None], goal: str) -> Any:
        try:
            step()
        except Exception as error:
            self.refused(str(error) if isinstance(error, InputError) else traceback.format_exc())
            return TransitionCallbackReturn.FAILURE
        self._state = goal
        return TransitionCallbackReturn.SUCCESS

    def _start(self) -> None:
        self._lasting = [entity for entity, _ in self._entities()]
        try:
            self.activate()
        except Exception:
            self._drop_entities()
            raise
        self.active = True

    def _stop(self) -> None:
        if self.active:
            self.active = False
            self.deactivate()
            self._drop_entities()

    def _drop_entities(self) -> None:
        for entity, destroy in self._entities():
            # /clock is rclpy's own, whenever it was subscribed to.
            if entity not in self._lasting and getattr(entity, "topic", "") != "/clock":
                destroy(entity)

    def _entities(self) -> list[tuple[Any, Callable[[Any], Any]]]:
        kinds: list[tuple[Any, Callable[[Any], Any]]] = [
            (self.timers, self.destroy_timer),
            (self.subscriptions, self.destroy_subscription),
            (self.publishers, self.destroy_publisher),
            (self.services, self.destroy_service),
        ]
        return [(entity, destroy) for entities, destroy in kinds for entity in entities]
