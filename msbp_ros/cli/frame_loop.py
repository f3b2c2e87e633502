"""A command's loop over frames: a progress bar, and Ctrl-C as a stop between two frames, so that files stay whole."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING

from msbp_ros.cli.main import INTERRUPTED
from msbp_ros.core.signals import not_waiting_for_kernels, on_stop_signals

if TYPE_CHECKING:
    from msbp_ros.sources import Source
    from msbp_ros.vision.frame import Frame


class FrameLoop:
    """Yields the frames of `source` until Ctrl-C or SIGTERM. A second signal interrupts at once.

    What is entered in `files` is closed at the end, even if the process ends without waiting for a kernel to compile.
    """

    def __init__(self, source: "Source") -> None:
        self.stopped = False
        self.files = ExitStack()
        self._source = source
        self._stack = ExitStack()

    def __enter__(self) -> "FrameLoop":
        self._stack.enter_context(on_stop_signals(self._stop))
        self._stack.enter_context(not_waiting_for_kernels(self._abandon))
        self._stack.enter_context(self.files)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def __iter__(self) -> Iterator["Frame"]:
        from tqdm import tqdm
        from tqdm.contrib.logging import logging_redirect_tqdm

        self._stack.enter_context(logging_redirect_tqdm())
        bar = self._stack.enter_context(tqdm(total=self._source.length, unit=" frames", disable=None, leave=False))
        for frame in self._source:
            if self.stopped:
                return
            yield frame
            bar.update()

    @property
    def exit_code(self) -> int:
        """Ctrl-C is the ordinary end of a camera, but leaves a recording unfinished."""
        return INTERRUPTED if self.stopped and not self._source.live else 0

    def _abandon(self) -> int:
        self.files.close()
        self._source.close()
        return INTERRUPTED

    def _stop(self, *_: object) -> None:
        if self.stopped:
            raise KeyboardInterrupt
        self.stopped = True
        # This wakes a loop that waits for an unplugged camera. That loop may hold a lock, hence the thread.
        threading.Thread(target=self._source.close).start()
