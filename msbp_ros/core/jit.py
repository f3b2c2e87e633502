"""The decorators for numba kernels: one set of flags, a short compile, and a cache that cannot go stale.

`dispatcher` and `compiling` lean on numba's insides, and are used only with a release that they are known to fit.
Any other gets numba's own `njit` and cache: the same kernels, after a slower start.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from msbp_ros.core import kernel_store
from msbp_ros.core.internals import public_only
from msbp_ros.core.progress import progress

Function = TypeVar("Function", bound=Callable[..., Any])

# Every flag but `nnan` and `ninf`: depth has NaNs, and log-probabilities have infinities.
FASTMATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
# Raise this once the tests pass on a newer release.
NEWEST_KNOWN_NUMBA = (0, 68)


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, and keep the code on disk."""
    return _declare(function)


def inline_kernel(function: Function) -> Function:
    """A small kernel that is pasted into its callers, so that their loops still vectorise."""
    # LLVM pastes it far sooner than numba does.
    return _declare(function, forceinline=True)


def leaf_kernel(function: Function) -> Function:
    """A kernel that makes no array. Without reference counts, a call from another kernel costs next to nothing."""
    return _declare(function, leaf=True)


def _declare(function: Function, leaf: bool = False, **options: Any) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    options |= {"fastmath": FASTMATH, "nogil": True, "error_model": "numpy"}
    declared = _lean_declare(function, leaf, options) if _lean_declare else _public_declare(function, options)
    declared.shows_progress = True
    return cast(Function, declared)


def _public_declare(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    # A closure may hold a user's function, whose changes numba's cache would miss.
    folder = None if function.__closure__ else kernel_store.folder_for_numba()
    before, numba.config.CACHE_DIR = getattr(numba.config, "CACHE_DIR", ""), str(folder or "")
    try:
        return numba.njit(cache=folder is not None, **options)(function)
    finally:
        numba.config.CACHE_DIR = before


def _load_lean() -> Callable[..., Any] | None:
    if public_only("numba"):
        return None
    try:
        if tuple(map(int, numba.__version__.split(".")[:2])) > NEWEST_KNOWN_NUMBA:
            return None
        from msbp_ros.core import dispatcher

        dispatcher.check()
    except Exception as error:
        logging.getLogger("msbp_ros").info(f"numba {numba.__version__} compiles in its own way: {error!r}")
        return None
    return dispatcher.declare


def _report_progress() -> None:
    from numba.core import event  # documented, as numba's Event API

    class Listener(event.Listener):
        def on_start(self, compiling: Any) -> None:
            if hasattr(compiling.data["dispatcher"], "shows_progress"):
                progress.begin()

        def on_end(self, compiling: Any) -> None:
            if hasattr(compiling.data["dispatcher"], "shows_progress"):
                progress.end()

    event.register("numba:compile", Listener())


_lean_declare = _load_lean()
LEAN = _lean_declare is not None
with suppress(Exception):  # kernels work without it
    _report_progress()
