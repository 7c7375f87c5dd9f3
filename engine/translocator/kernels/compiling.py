"""How kernels are compiled and cached. Under `NUMBA_DISABLE_JIT=1` they stay plain Python."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit, typeof, types
from numba.core.cgutils import alloca_once, unpack_tuple
from numba.extending import intrinsic

from translocator.kernels.caching import KernelCache, cache_suffix
from translocator.kernels.linking import KernelCompiler, PartCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED = bool(config.DISABLE_JIT)  # type: ignore[attr-defined]

# No fastmath: it drops NaN checks, and lets the same formula round differently in two places.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """An entry point: called from Python, releases the GIL, and is cached on disk."""
    if INTERPRETED:  # Lanes that are not in use may overflow or divide by 0.
        return np.errstate(all="ignore")(function)
    function.__qualname__ += cache_suffix(Path(function.__code__.co_filename).parent.name)
    dispatcher: Any = njit(nogil=True, pipeline_class=KernelCompiler, **_OPTIONS)(function)
    with suppress(RuntimeError):  # No folder is writable: compile in each process instead.
        dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def _internal(function: Function, **options: Any) -> Function:
    if INTERPRETED:
        return function
    options |= _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": PartCompiler}
    dispatcher: Any = njit(**options)(function)
    # Numba would otherwise compile it once more for every constant that it is ever passed.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template(
        tuple(map(types.unliteral, args)),
        {name: types.unliteral(kind) for name, kind in keywords.items()},
    )
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Called only by other kernels. It allocates nothing, so it counts no references."""
    # Unless it is told, a function inherits `forceinline` from whichever caller compiles it first.
    return _internal(function, _nrt=False, forceinline=False)


def inlined(function: Function) -> Function:
    """Like `compiled`, and merged into each caller's machine code."""
    return _internal(function, _nrt=False, forceinline=True)


def allocating(function: Function) -> Function:
    """Like `compiled`, for a function that makes arrays."""
    return _internal(function, _nrt=True)


def switch(functions: Sequence[Callable[..., Any]]) -> Callable[..., Any]:
    """A kernel function of `(index, *arguments)` that gives `functions[index](*arguments)`."""
    if INTERPRETED:
        return lambda index, *arguments: functions[index](*arguments)

    def define(typing: Any, index: Any, *kinds: Any) -> Any:
        callees = {function: typeof(function) for function in functions}
        calls = {f: typing.resolve_function_type(c, kinds, {}) for f, c in callees.items()}
        result = typing.unify_types(*(call.return_type for call in calls.values()))

        def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
            arguments = unpack_tuple(builder, values[1])
            answer = alloca_once(builder, context.get_value_type(result))
            blocks = {function: builder.append_basic_block() for function in calls}
            jump = builder.switch(values[0], blocks[functions[-1]])
            for number, function in enumerate(functions[:-1]):
                jump.add_case(number, blocks[function])
            after = builder.append_basic_block()
            for function, call in calls.items():
                builder.position_at_end(blocks[function])
                value = context.get_function(callees[function], call)(builder, arguments)
                builder.store(context.cast(builder, value, call.return_type, result), answer)
                builder.branch(after)
            builder.position_at_end(after)
            return builder.load(answer)

        return result(types.intp, types.StarArgTuple.from_types(kinds)), lower

    return cast(Callable[..., Any], intrinsic(define))
