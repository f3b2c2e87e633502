"""Compiled kernels on disk, named after all that went into them.

numba's own cache goes by a file's path and date, which an image or an install changes, must be writable, and misses
changes to what a kernel takes from other files.
"""

import hashlib
import logging
import os
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np

from msbp_ros.core.cache import cache_folder, is_trusted, trusted_folders

# Raise this with any change to how kernels are compiled or stored.
FORMAT = 1
# numba's own cache fails a kernel's call on a full disk, so it is used only where there is this much room.
LEAST_ROOM_BYTES = 200 * 2**20

# Why kernels of this process could not be kept.
failures: list[str] = []


def name_of(dispatcher: Any, signature: Any, processor: tuple[str, ...]) -> str:
    function = dispatcher.py_func
    facts = _tools(), processor, _describe(dispatcher), [_describe_type(each) for each in signature]
    return f"{function.__module__}.{function.__name__}-{_digest(facts)}.kernel"


def load(names: Sequence[str]) -> Iterator[bytes]:
    """What is kept under `names`, but for a file that a power loss cut short or that somebody else could change."""
    for file in (folder / name for name in names for folder in trusted_folders()):
        with suppress(OSError):
            if is_trusted(file) and hashlib.sha256((data := file.read_bytes())[32:]).digest() == data[:32]:
                yield data[32:]


def save(name: str, pack: Callable[[], bytes]) -> None:
    if (folder := cache_folder()) is None:
        return
    partial = (folder / name).with_suffix(f".{os.getpid()}")
    try:
        data = pack()
        partial.touch(0o644)
        partial.write_bytes(hashlib.sha256(data).digest() + data)
        partial.replace(folder / name)
    except Exception as error:  # a full disk, or a numba that packs its code otherwise, costs only time
        _fail(folder, getattr(error, "strerror", None) or type(error).__name__)
        with suppress(OSError):
            partial.unlink()


@cache
def folder_for_numba() -> Path | None:
    """For numba's own cache: a folder of this user's, named after all of our source, so that nothing in it is stale."""
    if (parent := cache_folder()) is None:
        return None
    sources = [hashlib.sha256(file.read_bytes()).digest() for file in sorted(Path(__file__).parents[1].rglob("*.py"))]
    folder = parent / f"numba-{os.geteuid()}-{_digest((_tools(), sources))}"
    with suppress(OSError):
        if shutil.disk_usage(parent).free >= LEAST_ROOM_BYTES:
            folder.mkdir(0o700, exist_ok=True)
            return folder if is_trusted(folder) else None
    _fail(parent, "too little space left on device")
    return None


def _fail(folder: Path, reason: str) -> None:
    if (failure := f"kernels cannot be kept in {folder} ({reason.lower()})") not in failures:
        failures.append(failure)
        logging.getLogger("msbp_ros").warning(f"{failure}, so the next start is slow too")


@cache
def _tools() -> tuple[object, ...]:
    options = [str(getattr(numba.config, name)) for name in ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE")]
    return sys.version_info[:2], numba.__version__, llvm.llvm_version_info, np.__version__, FORMAT, options


def _digest(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:20]


def _describe_type(kind: Any) -> object:
    """A named tuple's type does not say which field is which."""
    return kind.name, list(getattr(kind, "fields", ())), [*map(_describe_type, getattr(kind, "types", ()))]


def _describe(value: Any, names: tuple[str, ...] = ()) -> object:
    """What of `value` a kernel compiles in, in the same form in every process. Of a module it reads `names`."""
    if function := getattr(value, "py_func", None):
        options = {key: sorted(each) if isinstance(each, set) else each for key, each in value.targetoptions.items()}
        return _describe_function(function), sorted(options.items())
    if isinstance(function := getattr(value, "_defn", value), FunctionType):  # an intrinsic's, or a helper of one
        return _describe_function(function) if function.__module__.startswith("msbp_ros") else function.__qualname__
    if isinstance(value, ModuleType):
        ours = value.__name__.startswith("msbp_ros")
        return value.__name__, ours and [_describe(vars(value)[name]) for name in names if name in vars(value)]
    if isinstance(value, np.ndarray):
        return str(value.dtype), value.shape, _digest(value.tobytes())
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), [*map(_describe, value)]
    if isinstance(value, type):
        return value.__qualname__, getattr(value, "_fields", None)
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, value.co_varnames, [*map(_describe, value.co_consts)]
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    # An address differs from run to run. What has one shares its name with an attribute, and is not compiled in.
    return type(value).__name__ if " at 0x" in (text := repr(value)) else text


_described: dict[FunctionType, str] = {}


def _describe_function(function: FunctionType) -> str:
    if function not in _described:
        _described[function] = function.__qualname__  # for one that calls itself
        names = _names_in(function.__code__)
        used = [function.__globals__.get(name) for name in names]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        own = function.__code__, function.__defaults__
        _described[function] = _digest((_describe(own), [_describe(each, names) for each in used]))
    return _described[function]


def _names_in(code: CodeType) -> tuple[str, ...]:
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in _names_in(each))
    return (*code.co_names, *inner)
