"""The decorators that compile kernels. Under `NUMBA_DISABLE_JIT=1` they stay plain Python.

An *entry point* (`kernel`) is called from Python, and is cached on disk. An *inner function*
(`compiled`, `inlined` or `allocating`) is called only by compiled code. `fallback.py` hands both
to Numba.
"""

from collections.abc import Callable, Sequence
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import binding
from numba import __version__, config, typeof, types
from numba.core.cgutils import alloca_once, unpack_tuple
from numba.extending import intrinsic

from translocator.kernels.fallback import InnerFunction, Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

_SETTINGS: Any = config  # Numba sets its attributes at run time, where mypy cannot see them.
INTERPRETED = bool(_SETTINGS.DISABLE_JIT)

# Division by 0 gives inf or NaN, as in NumPy. There is no fastmath: it drops NaN checks, and lets
# the same formula round differently in two places.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}

# Each of these folders holds entry points, and imports only from those of the others that it lists.
_SOLVER_FOLDERS: dict[str, set[str]] = {
    "exact": set(),
    "screening": {"exact"},
    "lattice": set(),
    "decisions": set(),
    "programmes": set(),
    "programme_decisions": {"programmes"},
    "summaries": set(),
}


def cpu_features() -> str:
    """Return the processor features that Numba compiles for, as in "+avx2,-avx512f"."""
    if _SETTINGS.CPU_FEATURES is not None:
        return str(_SETTINGS.CPU_FEATURES)
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on this platform.
        return ""
    if not _SETTINGS.ENABLE_AVX:
        features.update({name: False for name in features if name.startswith("avx")})
    return str(features.flatten())


@cache
def _cache_suffix(folder: str) -> str:
    """Return the end of the cache's name for entry points in `folder`, which keeps stale code out.

    Numba watches only the entry point's own file, and ignores NUMBA_BOUNDSCHECK. It also numbers
    the code of different processors within one name, where two machines can swap them. So the
    suffix has a digest of every source file that the folder can use, a digest of the processor and
    Numba's version, and a mark for bounds checks.
    """
    files = sorted(Path(__file__).parent.rglob("*.py"))
    # An entry point that lies outside these folders may use any of them.
    other_solvers = _SOLVER_FOLDERS.keys() - {folder, *_SOLVER_FOLDERS.get(folder, _SOLVER_FOLDERS)}
    sources = b"".join(file.read_bytes() for file in files if file.parent.name not in other_solvers)
    target = (
        binding.get_process_triple(),
        _SETTINGS.CPU_NAME or binding.get_host_cpu_name(),
        cpu_features(),
        __version__,
    )
    digests = (sha256(part).hexdigest()[:12] for part in (sources, repr(target).encode()))
    return f"_{'_'.join(digests)}{'_checked' * bool(_SETTINGS.BOUNDSCHECK)}"


def kernel(function: Function) -> Function:
    """Make an entry point, which is called from Python, releases the GIL, and is cached on disk."""
    if INTERPRETED:  # Lanes that are not in use may overflow or divide by 0.
        return np.errstate(all="ignore")(function)
    suffix = _cache_suffix(Path(function.__code__.co_filename).parent.name)
    options = _OPTIONS | {"nogil": True}
    return cast(Function, Kernel(function, function.__qualname__ + suffix, options))


def _inner(function: Function, *, allocates: bool, **options: Any) -> Function:
    """Make an inner function, with these further options of `njit`."""
    if INTERPRETED:
        return function
    return cast(Function, InnerFunction(function, allocates, _OPTIONS | options))


def compiled(function: Function) -> Function:
    """Make an inner function that allocates nothing, and so need not count references."""
    # Unless it is told, a function inherits `forceinline` from whichever caller compiles it first.
    return _inner(function, allocates=False, forceinline=False)


def inlined(function: Function) -> Function:
    """Make an inner function like `compiled`, which is merged into each caller's machine code."""
    return _inner(function, allocates=False, forceinline=True)


def allocating(function: Function) -> Function:
    """Make an inner function that may create arrays."""
    return _inner(function, allocates=True)


def switch(functions: Sequence[Callable[..., Any]]) -> Callable[..., Any]:
    """Return an inner function of `(index, *arguments)` that calls `functions[index](*arguments)`.

    It compiles to a jump table of direct calls, which can be inlined and cached. An index that is
    out of range calls the last function.
    """
    if INTERPRETED:
        return lambda index, *arguments: functions[index](*arguments)

    def signatures(typing: Any, kinds: Any) -> dict[Any, Any]:
        """Compile each distinct function for the argument types `kinds`, and give its signature."""
        return {
            function: typing.resolve_function_type(typeof(function), kinds, {})
            for function in functions
        }

    def define(typing: Any, index: Any, *kinds: Any) -> Any:
        """Return the switch's signature for these argument types, and its code generator."""
        result_type = typing.unify_types(
            *(call.return_type for call in signatures(typing, kinds).values())
        )

        def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
            """Emit a block that calls each function, and a jump to the block for the index."""
            # Numba remembers what `define` returned, even from an attempt to compile that failed.
            # So the functions are looked up again, for the attempt that is under way.
            calls = signatures(typing, kinds)
            arguments = unpack_tuple(builder, values[1])
            result = alloca_once(builder, context.get_value_type(result_type))
            blocks = {function: builder.append_basic_block() for function in calls}
            jump = builder.switch(values[0], blocks[functions[-1]])
            for number, function in enumerate(functions[:-1]):
                jump.add_case(number, blocks[function])
            after = builder.append_basic_block()
            for function, call in calls.items():
                builder.position_at_end(blocks[function])
                value = context.get_function(typeof(function), call)(builder, arguments)
                builder.store(context.cast(builder, value, call.return_type, result_type), result)
                builder.branch(after)
            builder.position_at_end(after)
            return builder.load(result)

        return result_type(types.intp, types.StarArgTuple.from_types(kinds)), lower

    return cast(Callable[..., Any], intrinsic(define))
