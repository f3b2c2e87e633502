"""Shortens numba's compiling of our kernels, which is most of a first start. The user's functions are left alone.

numba optimises every function, makes machine code of it, and then does both again inside each caller. Here that is
done once, for the kernel that Python calls. This leans on numba's insides: only `jit` decides to use it.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from operator import attrgetter
from typing import Any

from numba.core import codegen, compiler
from numba.core.targetconfig import ConfigStack

# How the functions that Python calls are named, and the addresses that a recursive call waits for.
_ENTRY_PREFIX, _UNRESOLVED_PREFIX = "_ZN7cpython", ".numba.unresolved$"


def check(generator: Any) -> None:
    """Raises where this numba, whose code generator is given, lacks something that we call or replace."""
    attrgetter("_library_class", "_data_layout", "_engine.is_symbol_defined", "set_env")(generator)
    attrgetter("_optimize_functions", "_optimize_final_module", "_ensure_finalized")(codegen.JITCodeLibrary)
    attrgetter("_finalize_final_module", "_finalize_dynamic_globals")(codegen.JITCodeLibrary)
    attrgetter("DefaultPassBuilder.define_nopython_pipeline", "CompilerBase.compile_extra")(compiler)


class _Defined:
    """An LLVM module, but for the functions that it only declares."""

    def __init__(self, module: Any, functions: list[Any]) -> None:
        self._module, self.functions = module, functions

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)


class _Library(codegen.JITCodeLibrary):
    """One function's code. With no entry from Python it is only ever linked into others, so it stays as it is."""

    _runs = True

    def add_ir_module(self, module: Any) -> None:
        for each in module.functions:
            # An entry only unpacks Python's arguments, and is often longer than the kernel.
            if each.name.startswith(_ENTRY_PREFIX) and not each.is_declaration:
                each.attributes.add("noinline")
                each.attributes.add("optnone")
        super().add_ir_module(module)

    def finalize(self) -> None:
        module = self._final_module
        self._runs = any(each.name.startswith(_ENTRY_PREFIX) for each in module.functions) or any(
            each.name.startswith(_UNRESOLVED_PREFIX) for each in module.global_variables
        )
        super().finalize()

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return int(super().get_pointer_to_function(name)) if self._runs else 0

    def _optimize_functions(self, module: Any) -> None:
        """numba sets up a pipeline even for a function that is only declared."""
        module.data_layout = self._codegen._data_layout
        super()._optimize_functions(_Defined(module, [each for each in module.functions if not each.is_declaration]))

    def _optimize_final_module(self) -> None:
        if self._runs:
            if hasattr(self._codegen, "_mpm_cheap"):
                _simplifier(self._codegen).run(self._final_module)
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._runs:
            super()._finalize_final_module()
        else:
            self._finalize_dynamic_globals()
            self._finalized = True


@cache
def _simplifier(generator: Any) -> Any:
    """Old releases hand the vectoriser loops that it cannot read, unless these passes have gone over them first."""
    return generator._module_pass_manager(loop_vectorize=False, slp_vectorize=False, opt=2, cost="cheap")


@contextmanager
def _lean(context: Any) -> Iterator[None]:
    """Compile with `_Library` in numba's target `context`. numba's compiler lock is held."""
    context.refresh()  # numba's runtime is compiled in here, and must be machine code
    generator, collecting = context.codegen(), gc.isenabled()
    set_env = generator.set_env

    def set_env_if_loaded(name: str, environment: Any) -> None:
        if generator._engine.is_symbol_defined(name):
            set_env(name, environment)

    vars(generator).update(_library_class=_Library, set_env=set_env_if_loaded)
    # numba makes millions of objects, and the collector would walk through them again and again.
    gc.disable()
    try:
        yield
    finally:
        del generator._library_class, generator.set_env
        if collecting:
            gc.enable()


class _SharedFlags(compiler.Flags):
    """numba looks its flags up for every call that it types, and works out their hash each time."""

    def __hash__(self) -> int:
        return 0


class Pipeline(compiler.CompilerBase):
    """numba's own steps."""

    _shared: Any = None

    def define_pipelines(self) -> list[Any]:
        steps = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        # numba compiles `min`, `np.empty` and their like again for each set of flags that their callers have.
        if Pipeline._shared is None:
            Pipeline._shared = shared = _SharedFlags()
            shared.nrt, shared.fastmath = True, self.state.flags.fastmath
            shared.error_model = self.state.flags.error_model
        steps.run = ConfigStack().enter(Pipeline._shared)(steps.run)
        return [steps]


class EntryPipeline(Pipeline):
    """For a kernel that Python calls, and so for all that it calls."""

    def compile_extra(self, function: Any) -> Any:
        with _lean(self.state.targetctx):
            return super().compile_extra(function)
