"""Compiles a list of kernels on several cores. numba holds one lock while it compiles, so each core gets a process.

numba learns a kernel's types from its first call, which needs the results of the kernels before it. So the types are
recorded in a file, the dearest kernel first. The file only saves time: what it lacks is compiled when it is called.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from numba import types

from msbp_ros.core import jit, kernel_store
from msbp_ros.core.cache import cache_folder

# Each process imports numba and compiles its built-ins anew, and takes this much memory.
MOST_PROCESSES, PROCESS_BYTES = 4, 400 * 2**20
# Fewer kernels than this are compiled sooner than another process starts.
FEWEST_SHARED = 6

Entry = tuple[str, list[Any]]  # a kernel's full name, and its arguments' types


def compile_ahead(listing: Path) -> None:
    """Afterwards, the kernels in `listing` are in the cache, unless they cannot be kept there."""
    if not jit.LEAN or cache_folder() is None or (helpers := _processes() - 1) < 1:
        return
    missing = [entry for entry in json.loads(listing.read_text()) if not _is_kept(entry)]
    if len(missing) < FEWEST_SHARED:
        return
    with suppress(OSError), tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        Path(folder, "list").write_text(json.dumps(missing))
        started = [stack.enter_context(_start_helper(folder)) for _ in range(helpers)]
        _work(Path(folder))
        for helper in started:
            helper.wait()


def entry_of(kernel: Any, signature: Any) -> Entry:
    return f"{kernel.py_func.__module__}.{kernel.py_func.__name__}", [*map(_written, signature)]


def _processes() -> int:
    with suppress(OSError, StopIteration), open("/proc/meminfo", encoding="ascii") as memory:
        free = 1024 * next(int(line.split()[1]) for line in memory if line.startswith("MemAvailable"))
        return min(len(os.sched_getaffinity(0)), MOST_PROCESSES, free // PROCESS_BYTES)
    return 1


def _is_kept(entry: Entry) -> bool:
    kernel, signature = _read_entry(entry)
    return signature in kernel.overloads or kernel._cache.holds(signature)


def _start_helper(folder: str) -> "subprocess.Popen[bytes]":
    """It ends when its input closes, so it never outlives this process."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    environment["MSBP_CACHE"] = os.path.abspath(str(cache_folder()))
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-m", "msbp_ros.core.compile_ahead", folder]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, env=environment, cwd=folder)


def _work(folder: Path) -> None:
    for entry in _unclaimed(folder):
        kernel, signature = _read_entry(entry)
        kernel.compile(signature)
        if kernel_store.failures:
            return


def _unclaimed(folder: Path) -> Iterator[Entry]:
    for number, entry in enumerate(json.loads((folder / "list").read_text())):
        try:
            (folder / str(number)).touch(exist_ok=False)
        except FileExistsError:
            continue
        yield entry


def _read_entry(entry: Entry) -> tuple[Any, tuple[Any, ...]]:
    return _named(entry[0]), tuple(map(_read, entry[1]))


def _named(name: str) -> Any:
    module, _, member = name.rpartition(".")
    return getattr(import_module(module), member)


def _written(kind: Any) -> Any:
    """A number's type by its name, an array's as in "float32 2 C", and a tuple's as its class and its members'."""
    if isinstance(kind, types.Array):
        return f"{kind.dtype} {kind.ndim} {kind.layout}" + " readonly" * (not kind.mutable)
    if isinstance(kind, types.BaseTuple):
        named = getattr(kind, "instance_class", None)
        return [f"{named.__module__}.{named.__name__}" if named else "", *map(_written, kind)]
    return str(kind)


def _read(written: Any) -> Any:
    if isinstance(written, list):
        return types.BaseTuple.from_types([*map(_read, written[1:])], _named(written[0]) if written[0] else None)
    name, *array = written.split()
    kind = types.boolean if name == "bool" else getattr(types, name)
    return types.Array(kind, int(array[0]), array[1], readonly=len(array) > 2) if array else kind


def _end_with_the_parent() -> None:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    _work(Path(sys.argv[1]))
    os._exit(0)  # at once: the parent waits, and freeing numba's objects takes a second
