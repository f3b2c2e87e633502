"""A node as a process: it starts and stops within a limit, and a stop at any moment leaves nothing behind."""

import faulthandler
import gc
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import cv2
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from msbp_ros.core.allocator import keep_freed_memory
from msbp_ros.core.errors import InputError
from msbp_ros.core.signals import not_waiting_for_kernels, on_stop_signals
from msbp_ros.ros.base import shared_memory
from msbp_ros.ros.base.lifecycle import ManagedNode, StoppedError

# Python sees a stop signal only between two waits.
LONGEST_WAIT_S = 0.5
# A process that takes longer than this to start DDS, or to stop, prints where it is stuck, and exits with 1.
LONGEST_DDS_START_S, LONGEST_STOP_S = 20.0, 30.0
# After a stop signal, a start gets this long to end in order. Then it is given up.
PATIENCE_S = 1.5
STUCK, BAD_INPUT = 1, 2
STDERR = 2


def run(make_node: Callable[[], ManagedNode]) -> None:
    """Spin a node until it finishes, or until SIGINT or SIGTERM, which wait for the frame in hand."""
    # More threads gain little on images of this size, and spin on cores that the other nodes need.
    cv2.setNumThreads(1)
    keep_freed_memory()
    logging.basicConfig(format="[%(levelname)s] [%(name)s]: %(message)s")
    process, problem = _Process(), ""
    # A signal that ended the process while DDS starts or stops would leave its files half made.
    with on_stop_signals(process.stop), not_waiting_for_kernels(process.abandon, process.is_held_up):
        try:
            problem = process.live(make_node)
        except StoppedError:
            pass
        except InputError as error:
            problem = str(error)
        finally:
            process.end()
    if problem:
        print(f"error: {problem}", file=sys.stderr)
        sys.exit(BAD_INPUT)


@contextmanager
def starting_dds() -> Iterator[None]:
    """Around `rclpy.init` and a process's first node."""
    _begin_start()
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()


def _begin_start() -> None:
    for line in shared_memory.remove_half_made_ports():
        logging.getLogger("msbp_ros").warning(line)
    _limit(LONGEST_DDS_START_S)


def _limit(seconds: float) -> None:
    """Fast DDS can block for good once a peer was killed. rclpy holds the GIL then, and this timer needs none."""
    faulthandler.dump_traceback_later(seconds, exit=True, file=STDERR)


class _Process:
    def __init__(self) -> None:
        self._node: ManagedNode | None = None  # from the moment that DDS stands
        self._starting, self._stopping, self._limited = True, False, False
        self._asked_s: float | None = None
        self._ended = threading.Event()

    def live(self, make_node: Callable[[], ManagedNode]) -> str:
        """Gives what the node could not write, if anything."""
        ManagedNode.on_standing.append(self._stands)
        _begin_start()
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        try:
            node = make_node()
        finally:
            self._starting = False
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        try:
            while not node.finished:
                executor.spin_once(LONGEST_WAIT_S)
        finally:
            self.stop()
            node.close()
        return node.loss

    def stop(self, *_: object) -> None:
        self._stopping = True
        if self._node and not self._limited:
            self._node.finished = self._limited = True
            _limit(LONGEST_STOP_S)

    def end(self) -> None:
        ManagedNode.on_standing.remove(self._stands)
        self.stop()
        loader = self._node.loader if self._node else None
        if self._node:
            self._node.destroy_node()
        rclpy.try_shutdown()
        # A lifecycle's services keep DDS up for as long as the node's object lives.
        self._node = None
        gc.collect()
        self._ended.set()
        if loader:  # Python cannot end under it. `abandon` does
            loader.join()
        faulthandler.cancel_dump_traceback_later()

    def is_held_up(self) -> bool:
        """Asked from the first stop signal on."""
        self._asked_s = self._asked_s or time.monotonic()
        return bool(self._starting and self._node) and time.monotonic() - self._asked_s > PATIENCE_S

    def abandon(self) -> int:
        """From another thread. Unless only the node's loader compiles, its own thread is held up too."""
        _limit(LONGEST_STOP_S)
        if not self._node or self._node.loader:
            self._ended.wait(PATIENCE_S)
        node = self._node
        try:
            if node and not self._starting:
                node.cleanup()
        finally:
            with suppress(Exception):
                if node:
                    node.destroy_node()
            shared_memory.remove_own()
        return BAD_INPUT if node and node.loss else 0

    def _stands(self, node: ManagedNode) -> None:
        if self._node is None:
            faulthandler.cancel_dump_traceback_later()
            self._node = node
        if self._stopping:
            self.stop()
