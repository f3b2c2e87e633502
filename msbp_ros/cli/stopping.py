"""Ctrl-C as a request to stop between two frames, so that every file stays whole."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from msbp_ros.io.sources import Source


@contextmanager
def stop_request(source: "Source") -> Iterator[threading.Event]:
    """An event that Ctrl-C or SIGTERM sets. A second signal interrupts at once."""
    requested = threading.Event()

    def request(*_: object) -> None:
        if requested.is_set():
            raise KeyboardInterrupt
        requested.set()
        # This wakes a loop that waits for an unplugged camera. That loop may hold a lock, hence the thread.
        threading.Thread(target=source.close).start()

    before = {number: signal.signal(number, request) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield requested
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
