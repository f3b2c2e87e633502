"""SIGINT and SIGTERM as a request to stop, for as long as a block lasts."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from msbp_ros.core.progress import progress

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# After a stop signal, work that cannot be interrupted gets this long to end by itself.
GRACE_S = 0.5
LOOK_PERIOD_S = 0.05


@contextmanager
def on_stop_signals(handler: Callable[[int], object]) -> Iterator[None]:
    """Call `handler` with each signal's number. The program gets its own handlers back afterwards."""
    with ExitStack() as stack:
        for number in STOP_SIGNALS:
            before = signal.signal(number, lambda caught, _: handler(caught))
            stack.callback(signal.signal, number, signal.SIG_DFL if before is None else before)
        yield


@contextmanager
def not_waiting_for_kernels(finish: Callable[[], int], busy: Callable[[], bool] = lambda: False) -> Iterator[None]:
    """After a stop signal, end the process while a kernel compiles, or while it is `busy`.

    LLVM cannot be interrupted, and Python runs no handler meanwhile. So another thread hears the signal, calls
    `finish`, and exits with the code that it gives. Use this within `on_stop_signals`.
    """
    (reading, writing), over = os.pipe(), threading.Event()

    def watch() -> None:
        while not over.is_set() and os.read(reading, 1)[0] not in STOP_SIGNALS:
            pass
        over.wait(GRACE_S)
        while not over.wait(LOOK_PERIOD_S):
            with progress.held() as compiling:
                if compiling or busy():
                    _exit_after(finish)

    os.set_blocking(writing, False)
    before = signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    watcher = threading.Thread(target=watch, name="signals", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        over.set()
        with suppress(BlockingIOError):
            os.write(writing, b"\0")
        watcher.join()
        os.close(reading)
        os.close(writing)


def _exit_after(finish: Callable[[], int]) -> None:
    code = 1
    try:
        code = finish()
        sys.stdout.flush()
    except Exception as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
    finally:
        os._exit(code)
