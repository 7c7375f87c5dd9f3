"""How kernels are compiled and cached."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_DIGEST = sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]

# No fastmath: it drops NaN checks, and lets the same formula round differently in two places.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INTERNAL = _OPTIONS | {"no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """An entry point: called from Python, releases the GIL, and is cached on disk."""
    # Numba watches only the entry point's own file, so name the cache after all the kernels.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(Function, njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # No folder is writable: compile in each process instead.
        return cast(Function, njit(nogil=True, **_OPTIONS)(function))


def compiled(function: Function) -> Function:
    """Called only by other kernels. It allocates nothing, so it counts no references."""
    return cast(Function, njit(_nrt=False, **_INTERNAL)(function))


def inlined(function: Function) -> Function:
    """Like `compiled`, and merged into each caller."""
    return cast(Function, njit(_nrt=False, forceinline=True, **_INTERNAL)(function))


def allocating(function: Function) -> Function:
    """Like `compiled`, for a function that makes arrays."""
    return cast(Function, njit(_nrt=True, **_INTERNAL)(function))
