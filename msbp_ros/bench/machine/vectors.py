"""Whether the kernels that each model spends its time in use the processor's vectors."""

import platform
import re
import time
from collections import defaultdict
from typing import Any
from unittest.mock import patch

from msbp_ros.bench.harness import Bench
from msbp_ros.bench.machine.footage import Footage, footage
from msbp_ros.core.dispatcher import KERNEL_CLASS, Kernel
from msbp_ros.trackers.registry import MODELS

SUMMARY = "Arithmetic on whole vectors (AVX2 or NEON) in the assembly of each model's hottest kernels."
FRAMES, HOTTEST = 20, 4
# At least 256 bits wide on x86, and all 128 on ARM.
PACKED = re.compile(
    r"^\s+v(?:(?:add|sub|mul|min|max|fn?m(?:add|sub)\d+)p[sd]|p(?:add|sub|mul|min|max)\w+)\s.*%[yz]mm"
    r"|^\s+[fsu]?(?:add|sub|mul|ml[as]|min|max|abd)\w*\s+v\d+\.(?:16b|8h|4s|2d)",
    re.MULTILINE,
)


def run(bench: Bench) -> None:
    rows, counts = [], {}
    for model in MODELS:
        for share, kernel in _hottest(footage(bench, model, FRAMES, stereo=model == "upper_body"), bench.quick):
            if kernel not in counts:
                counts[kernel] = packed_instructions(kernel)
            name = f"{kernel.py_func.__module__.rpartition('.')[2]}.{kernel.__name__}"
            rows.append((model, name, share, counts[kernel]))
    bench.table(f"Vectors on {platform.machine()}", ("model", "kernel", "share of the time", "instructions"), rows)


def packed_instructions(kernel: Kernel) -> int:
    """The cache keeps no assembly, so the kernel is compiled again, in the same way."""
    fresh = Kernel(kernel.py_func, {}, kernel.targetoptions, pipeline_class=kernel._compiler.pipeline_class)
    fresh.compile(kernel.signatures[0])
    return len(PACKED.findall(fresh.inspect_asm(fresh.signatures[0])))


def _hottest(clip: Footage, quick: bool) -> list[tuple[float, Kernel]]:
    """Calls are timed here, since some numbas hide their kernels from Python's profiler."""
    tracker, seconds, call = clip.tracker(), defaultdict[Kernel, float](float), KERNEL_CLASS.__call__

    def timed(kernel: Kernel, *args: Any, **keywords: Any) -> Any:
        before = time.perf_counter()
        result = call(kernel, *args, **keywords)
        seconds[kernel] += time.perf_counter() - before
        return result

    start = time.perf_counter()
    with patch.object(KERNEL_CLASS, "__call__", timed):
        for frame in clip.frames:
            tracker.update(frame)
    total = time.perf_counter() - start
    hot = sorted(seconds, key=seconds.__getitem__, reverse=True)[: 1 if quick else HOTTEST]
    return [(seconds[kernel] / total, kernel) for kernel in hot]
