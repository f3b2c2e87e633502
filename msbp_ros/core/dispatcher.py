"""What stands in for numba's dispatcher and its cache. This leans on numba's insides: only `jit` decides to use it."""

import pickle
import platform
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from operator import attrgetter
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from msbp_ros.core import compiling, kernel_store
from msbp_ros.core.cache import portable_cpu

NUMBA_VERSION = tuple(map(int, numba.__version__.split(".")[:2]))
# What code for the portable x86 processor may use.
_HASWELL = {"+avx", "+avx2", "+bmi", "+bmi2", "+f16c", "+fma", "+lzcnt", "+movbe", "+popcnt", "+sse4.2"}


def declare(function: Callable[..., Any], leaf: bool, options: dict[str, Any]) -> Any:
    options = options | {"nopython": True, "no_cfunc_wrapper": True} | ({"_nrt": False} if leaf else {})
    declared = KERNEL_CLASS(function, {}, options, pipeline_class=compiling.EntryPipeline)
    declared._cache = _Cache(declared)
    return declared


def check() -> None:
    """Raises where this numba lacks something that we call or replace."""
    attrgetter("_numba_type_", "get_call_template", "typeof_pyval")(CPUDispatcher)
    attrgetter("_rebuild", "_reduce")(CompileResult)
    trial = declare(lambda: None, False, {})
    attrgetter("codegen", "refresh")(trial.linked.targetctx)
    compiling.check(trial.targetctx.codegen())


class Kernel(CPUDispatcher):
    """What Python calls. Other kernels call its `linked` twin."""

    @cached_property
    def linked(self) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return _Linked(self.py_func, {}, options, pipeline_class=compiling.Pipeline)

    @property
    def _numba_type_(self) -> Any:
        return self.linked._numba_type_


class _OldNumbaKernel(Kernel):
    """Old releases garble the key under which they remember a named tuple's type.

    They then work it out again at each call, which takes longer than most kernels, and keep every key for ever.
    """

    @cached_property
    def _entries(self) -> dict[object, Callable[..., Any]]:
        return {}

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        if keywords or len(args) != self.__code__.co_argcount or not any(isinstance(each, tuple) for each in args):
            return super().__call__(*args, **keywords)
        if (key := _kinds(args)) not in self._entries:
            self._entries[key] = self.compile(tuple(map(self.typeof_pyval, args)))
        return self._entries[key](*args)


KERNEL_CLASS: type[Kernel] = Kernel if NUMBA_VERSION >= (0, 61) else _OldNumbaKernel


def _kinds(values: tuple[Any, ...]) -> object:
    """All that numba's types tell apart in `values`."""
    return type(values), *[
        (each.dtype, each.ndim, each.flags.num)
        if isinstance(each, np.ndarray)
        else (_kinds(each) if isinstance(each, tuple) else type(each))
        for each in values
    ]


class _Linked(CPUDispatcher):
    """It has no entry from Python, and is stored only as a part of its callers."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile a kernel again for each constant that is passed to it."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


class _Cache:
    """Stands in for a dispatcher's cache."""

    cache_path = None

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def holds(self, signature: Any) -> bool:
        return any(self._stored(signature, self._dispatcher.targetctx))

    def _stored(self, signature: Any, context: Any) -> Iterator[bytes]:
        return kernel_store.load(
            [kernel_store.name_of(self._dispatcher, signature, cpu) for cpu in _processors(context)]
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        for data in self._stored(signature, context):
            # Whatever does not load is compiled again.
            with suppress(Exception):
                # Loading needs numba's runtime, but not the hundreds of modules that compiling does.
                rtsys.initialize(context)
                return CompileResult._rebuild(context, *pickle.loads(data))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            name = kernel_store.name_of(self._dispatcher, signature, _processors(result.target_context)[0])
            kernel_store.save(name, lambda: _packed(result))

    def flush(self) -> None:
        """A change to a kernel changes its name, so nothing is ever stale."""


def _packed(result: Any) -> bytes:
    (name, kind, (code, _)), *rest = result._replace(type_annotation="")._reduce()
    # No kernel links against a loaded one, so of its LLVM module only the entry's name is needed.
    entry = llvm.parse_assembly(f'define void @"{result.fndesc.llvm_cpython_wrapper_name}"() {{ ret void }}')
    return bytes(serialize.dumps(((name, kind, (code, entry.as_bitcode())), *rest)))


def _processors(context: Any) -> list[tuple[str, ...]]:
    """The triple, name and features of this processor, and of a lesser one whose code it can run."""
    own = tuple(context.codegen().magic_tuple())
    fits = platform.machine() != "x86_64" or _HASWELL.issubset(own[2].split(","))
    return [own, (own[0], portable_cpu(), "")] if portable_cpu() and fits else [own]
