"""Says why the first start is slow, and how far it has come."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

NOTICE = "compiling kernels for this computer; later starts are quick"
# A log, unlike a terminal, gets a line only this often.
LOG_PERIOD_S = 10.0


class Progress:
    """Counts the kernels that this process compiles. One that another calls counts as a part of that one."""

    def __init__(self) -> None:
        self.count, self._started_s, self._logged_s = 0, 0.0, 0.0
        self._depth, self._in_terminal, self._gate = 0, False, threading.Lock()

    def begin(self) -> None:
        self._depth += 1
        if self._depth > 1:
            return
        now_s, logger = time.monotonic(), logging.getLogger("msbp_ros")
        self.count += 1
        if self.count == 1:
            self._started_s = self._logged_s = now_s
            logger.warning(NOTICE)
        line = f"compiling kernel {self.count}, after {now_s - self._started_s:.0f} s"
        self._in_terminal = logger.isEnabledFor(logging.WARNING) and sys.stderr is not None and sys.stderr.isatty()
        if self._in_terminal:
            _overwrite(line)
        elif now_s - self._logged_s >= LOG_PERIOD_S:
            self._logged_s = now_s
            logger.warning(line)

    def end(self) -> None:
        with self._gate:
            self._depth -= 1
        if self._in_terminal and not self._depth:
            _overwrite("")

    @contextmanager
    def held(self) -> Iterator[bool]:
        """Whether a kernel is being compiled. Its caller then cannot go on before this block ends."""
        with self._gate:
            yield self._depth > 0


def _overwrite(line: str) -> None:
    print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)


progress = Progress()
