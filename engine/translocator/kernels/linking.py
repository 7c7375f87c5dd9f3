"""Compiling a kernel's inner functions only as parts of the kernel.

Numba optimises every function together with all that it calls, and emits its machine code. So
what lies five calls deep is worked on six times. An inner function is never run by itself, so here
it stays unoptimised code until an entry point links it in. That saves a third of the time.
"""

import copy
import gc
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# For parts of Python that kernels do not use: closures, `with`, `isinstance` and array expressions.
_UNUSED_PASSES = {
    *("InlineClosureLikes", "MakeFunctionToJitFunction", "WithLifting", "InlineInlinables"),
    *("LiteralPropagationSubPipelinePass", "LiteralUnroll", "NopythonRewrites"),
}


class _Part(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        """With no machine code, there is no place to set the function's Python environment."""
        codegen: Any = copy.copy(self._codegen)
        codegen.set_env = lambda name, environment: None
        return codegen

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _Compiler(Compiler):
    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [own for own in pipeline.passes if own[0].__name__ not in _UNUSED_PASSES]
        pipeline.finalize()
        return [pipeline]


class PartCompiler(_Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _Part(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class KernelCompiler(_Compiler):
    def compile_extra(self, func: Any) -> Any:
        """Collecting garbage among Numba's many small objects would take a tenth of the time."""
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if was_collecting:
                gc.enable()
