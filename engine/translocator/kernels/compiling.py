"""How kernels are compiled and cached."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.types import unliteral

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_DIGEST = sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]

# No fastmath: it drops NaN checks, and lets the same formula round differently in two places.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """An entry point: called from Python, releases the GIL, and is cached on disk."""
    # Numba watches only the entry point's own file, so name the cache after all the kernels.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(Function, njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # No folder is writable: compile in each process instead.
        return cast(Function, njit(nogil=True, **_OPTIONS)(function))


def _internal(function: Function, **options: Any) -> Function:
    options |= _OPTIONS | {"no_cpython_wrapper": True}
    dispatcher: Any = njit(**options)(function)
    # Numba would otherwise compile it once more for every constant that it is ever passed.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template(tuple(map(unliteral, args)), kws)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Called only by other kernels. It allocates nothing, so it counts no references."""
    # Unless it is told, a function inherits `forceinline` from whichever caller compiles it first.
    return _internal(function, _nrt=False, forceinline=False)


def inlined(function: Function) -> Function:
    """Like `compiled`, and merged into each caller."""
    return _internal(function, _nrt=False, forceinline=True)


def pasted(function: Function) -> Function:
    """Merged into its one caller before compiling, for a function with much code below it.

    Numba generates machine code for all of that code again at each level of calls.
    """
    return _internal(function, _nrt=False, inline="always")


def allocating(function: Function) -> Function:
    """Like `compiled`, for a function that makes arrays."""
    return _internal(function, _nrt=True)
