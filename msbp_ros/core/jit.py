"""The decorator for numba kernels: one set of flags, and a cache that cannot go stale."""

import hashlib
import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from msbp_ros.core.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Every flag but `nnan` and `ninf`: depth has NaNs, and log-probabilities have infinities.
FASTMATH = {"nsz", "arcp", "contract", "afn", "reassoc"}

_fingerprints: dict[str, str] = {}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, and keep the code on disk."""
    return _compile(function)


def inline_kernel(function: Function) -> Function:
    """A small kernel that is pasted into its callers, so that their loops still vectorise."""
    return _compile(function, inline="always")


def leaf_kernel(function: Function) -> Function:
    """A kernel that makes no array. Without reference counts, a call from another kernel costs next to nothing."""
    return _compile(function, _nrt=False)


def _compile(function: Function, **options: Any) -> Function:
    folder, fingerprint = cache_folder(), _fingerprint(function)
    users_folder = numba.config.CACHE_DIR
    # numba reads the folder once, here, so the user's own kernels keep theirs.
    numba.config.CACHE_DIR = str(folder / fingerprint) if folder else users_folder
    try:
        decorate = numba.njit(cache=folder is not None, fastmath=FASTMATH, nogil=True, error_model="numpy", **options)
        return cast(Function, _compiled_once(decorate(function)))
    finally:
        numba.config.CACHE_DIR = users_folder


def _compiled_once(dispatcher: Any) -> Any:
    """numba would compile a kernel again for each constant that another kernel passes to it."""
    if resolve := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(numba.types.unliteral, args)), kws)
    return dispatcher


def _fingerprint(function: Callable[..., Any]) -> str:
    """Name the cache after the constants and kernels that the module imports.

    numba notices a change to a kernel's own file, but not to what it compiled in from other files.
    """
    module = function.__module__
    if module not in _fingerprints:
        imported = [numba.__version__]
        for name, value in sorted(function.__globals__.items()):
            if source := getattr(value, "py_func", None):
                imported += [_fingerprints.get(source.__module__, ""), _file_digest(source.__code__.co_filename)]
            elif name.isupper() and isinstance(value, int | float | tuple):
                imported.append(f"{name}={value}")
        _fingerprints[module] = hashlib.sha256("\n".join(imported).encode()).hexdigest()[:12]
    return _fingerprints[module]


@cache
def _file_digest(path: str) -> str:
    with open(path, "rb") as file:
        return hashlib.sha256(file.read()).hexdigest()


class _CompileNotice(event.Listener):
    """Says once why the first start is slow."""

    said = False

    def on_start(self, event: Any) -> None:
        if not self.said and event.data["dispatcher"].py_func.__module__.startswith("msbp_ros."):
            self.said = True
            logging.getLogger("msbp_ros").warning("compiling kernels for this computer; later starts are quick")

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
