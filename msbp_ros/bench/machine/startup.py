"""What a new process costs until its first result, with an empty cache of kernels and with a full one."""

import math
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

from msbp_ros.bench.harness import Bench
from msbp_ros.bench.machine.footage import source_of
from msbp_ros.trackers.registry import MODELS

SUMMARY = "Time and memory from typing `msbp track` to the first pose in its file, with and without a cache."
POLL_S = 0.01


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float


def run(bench: Bench) -> None:
    rows = []
    for model in MODELS:
        source = source_of(bench, model)
        with tempfile.TemporaryDirectory() as empty:
            variables = {} if bench.quick else {"MSBP_CACHE": empty}
            first = _first_pose(source, model, variables)
            trials = [(_first_pose(source, model, variables), _imports_s()) for _ in range(1 if bench.quick else 3)]
        later_s = median(later.cpu_s for later, _ in trials)
        ratio = median(later.cpu_s / imports_s for later, imports_s in trials)
        rows.append((model, *((None, None) if bench.quick else first[1:]), later_s, trials[0][0].peak_mb, ratio))
    header = ("model", "first start, wall s", "MB", "later starts, CPU s", "MB", "later / `import numba, cv2`")
    bench.table("Start-up", header, rows)


def _imports_s() -> float:
    with subprocess.Popen([sys.executable, "-c", "import numba, cv2"]) as process:
        return _cpu_s(process.pid)


def _first_pose(source: str, model: str, variables: dict[str, str]) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        tracks = Path(folder, "tracks.csv")
        command = [sys.executable, "-m", "msbp_ros", "track", source, "--model", model, "--out", str(tracks)]
        started_s = time.monotonic()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | variables) as track:
            while True:
                ended = os.waitid(os.P_PID, track.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
                if tracks.exists() and ",tracked," in tracks.read_text(encoding="utf-8"):
                    # The peak in the child's resource usage may be this process's.
                    peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{track.pid}/status").read_text())
                    os.kill(track.pid, signal.SIGKILL)
                    return Cost(
                        _cpu_s(track.pid), time.monotonic() - started_s, int(peak[1]) / 1024 if peak else math.nan
                    )
                if ended:
                    raise RuntimeError(f"msbp track ended without a pose, with exit code {ended.si_status}")
                time.sleep(POLL_S)


def _cpu_s(pid: int) -> float:
    usage = os.wait4(pid, 0)[2]
    return usage.ru_utime + usage.ru_stime
