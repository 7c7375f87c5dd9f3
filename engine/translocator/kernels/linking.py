"""The compile hooks: a kernel's inner functions are compiled only as parts of the kernel.

Numba optimises every function together with all that it calls, and emits its machine code. So
what lies five calls deep is worked on six times. An inner function is never run by itself, so here
it stays unoptimised code until an entry point links it in. That saves a third of the time.

These classes override parts of Numba that are private, so only `fallback.py` may import them. It
checks that every method here overrides one of Numba's, with the same parameters.
"""

import gc
from types import SimpleNamespace
from typing import Any

from numba import njit, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# These compiler passes serve parts of Python that kernels do not use: closures, `with`,
# `isinstance` and array expressions.
_UNUSED_PASSES = {
    *("InlineClosureLikes", "MakeFunctionToJitFunction", "WithLifting", "InlineInlinables"),
    *("LiteralPropagationSubPipelinePass", "LiteralUnroll", "NopythonRewrites"),
}


class _UnoptimisedLibrary(JITCodeLibrary):
    """The LLVM code of one inner function, which is neither optimised nor made machine code."""

    @property
    def codegen(self) -> Any:
        """A stand-in for the code generator, which ignores the function's Python environment.

        With no machine code, the real one would write that environment to a null address. The
        stand-in has no other method, so any other use of it raises and does not crash.
        """
        return SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_functions(self, ll_module: Any) -> None:
        """Only set the module's data layout, which linking needs."""
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Leave optimising to the entry point that links this code in."""

    def _finalize_final_module(self) -> None:
        """Mark the library as ready to link, without emitting machine code."""
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        """Finish the library and return a null pointer, since it has no machine code."""
        self._ensure_finalized()
        return 0


class _LeanCompiler(Compiler):
    """Numba's compiler, without the passes that no kernel needs."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        # Each step is a pass's class and its description.
        pipeline.passes = [
            step for step in pipeline.passes if step[0].__name__ not in _UNUSED_PASSES
        ]
        pipeline.finalize()
        return [pipeline]


class _InnerCompiler(_LeanCompiler):
    """The compiler of inner functions."""

    def compile_extra(self, func: Any) -> Any:
        """Compile `func` into a library that stays unoptimised."""
        self.state.library = _UnoptimisedLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _KernelCompiler(_LeanCompiler):
    """The compiler of entry points."""

    def compile_extra(self, func: Any) -> Any:
        """Compile `func`, and all that it calls, with the garbage collector paused.

        Collecting among Numba's many small objects would take a tenth of the time.
        """
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if was_collecting:
                gc.enable()


# What `njit` is given for an entry point. None is called from C, so none needs a wrapper for that.
KERNEL_OPTIONS = {"pipeline_class": _KernelCompiler, "no_cfunc_wrapper": True}


def jit_inner(function: Any, allocates: bool, options: dict[str, Any]) -> Any:
    """Return a dispatcher of `function` that only compiled code can call. `options` are `njit`'s.

    Unless the function `allocates` arrays, it does without Numba's reference counting.
    """
    options = options | {"no_cfunc_wrapper": True, "no_cpython_wrapper": True, "_nrt": allocates}
    dispatcher: Any = njit(pipeline_class=_InnerCompiler, **options)(function)
    # Numba gives each constant argument a type of its own, and would compile once more for each.
    get_template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: get_template(
        tuple(map(types.unliteral, args)),
        {name: types.unliteral(kind) for name, kind in keywords.items()},
    )
    return dispatcher
