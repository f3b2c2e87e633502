"""Runs the pipeline until its source ends, a node ends or Ctrl-C, and prints how it is doing."""

import logging
import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from msbp_ros.core.signals import on_stop_signals
from msbp_ros.display.summary import error_line
from msbp_ros.ros.base import shared_memory
from msbp_ros.ros.base.process import BAD_INPUT, STUCK
from msbp_ros.ros.launching import monitor, processes
from msbp_ros.ros.launching.monitor import Monitor, Sample
from msbp_ros.ros.launching.pipeline import describe

PROGRESS_PERIOD_S = 2.0
# Without tracks, that is said this often.
SILENCE_PERIOD_S = 20.0
# After the source ends, the tracker gets this long for its last frame and to say why it refused any.
LAST_FRAME_S = 3.0
# Then the overlay gets this long.
LAST_OVERLAY_S = 0.3


def run_live(arguments: Mapping[str, str], truth: monitor.Truth) -> tuple[int, int]:
    """Run the pipeline's `arguments`. Gives the exit code, and the number of frames that were tracked."""
    processes.keep_to_this_computer()
    specs = describe(arguments, also_wait_for=[monitor.NAME])
    signals: list[int] = []
    # Once here, or else each node would.
    for line in shared_memory.remove_half_made_ports():
        logging.getLogger("msbp_ros").warning(line)
    with on_stop_signals(signals.append):
        children = [processes.start(spec) for spec in specs]
        with monitor.watching(children, truth) as watcher:
            code = _watch(watcher, children, signals)
    # A node tells only at its end that its file is not whole, or that it is stuck.
    endings = {child.returncode for child in children}
    if BAD_INPUT in endings:
        code = BAD_INPUT
    elif endings & {STUCK, -signal.SIGKILL}:
        code = STUCK
    if watcher.samples:
        print(
            f"{watcher.tracked} of {watcher.sent} frames tracked: {_figures(watcher.samples, watcher.result.in_space)}"
        )
    return code, watcher.tracked


def _watch(watcher: Monitor, children: "Sequence[subprocess.Popen[bytes]]", signals: Sequence[int]) -> int:
    def spin_until(condition: Callable[[], object], timeout_s: float) -> bool:
        return watcher.spin_until(lambda: signals or condition(), timeout_s)

    def hopeless() -> bool:
        return bool(watcher.refusal) and not watcher.tracked

    def ended() -> list[int]:
        return [child.returncode for child in children if child.poll() is not None]

    printed, printed_s = 0, time.monotonic()
    while not spin_until(lambda: ended() or hopeless(), PROGRESS_PERIOD_S):
        if fresh := [watcher.samples[at] for at in range(printed - watcher.tracked, 0)]:
            print(
                "; ".join(filter(None, (_figures(fresh, watcher.result.in_space), watcher.result.status))), flush=True
            )
            printed_s = time.monotonic()
        elif time.monotonic() - printed_s > SILENCE_PERIOD_S:
            print("waiting for tracks: if no node says why, run `msbp doctor`", flush=True)
            printed_s = time.monotonic()
        printed = watcher.tracked
    if children[0].poll() == 0:
        spin_until(lambda: watcher.caught_up or hopeless(), LAST_FRAME_S)
        spin_until(hopeless, LAST_OVERLAY_S)
    if signals:
        return 128 + signals[0]
    codes = [128 - code if code < 0 else code for code in ended()]
    return BAD_INPUT if hopeless() else max(codes, default=0)


def _figures(samples: Sequence[Sample], in_space: bool) -> str:
    span_s = samples[-1].arrival_s - samples[0].arrival_s
    rate_hz = (len(samples) - 1) / span_s if span_s else 0.0
    latency_ms = 1000 * np.median([sample.latency_s for sample in samples])
    error = error_line([each for sample in samples for each in sample.errors], in_space)
    return "; ".join(filter(None, (f"{rate_hz:.1f} Hz, {latency_ms:.0f} ms from image to tracks", error)))
