"""Numba's dispatchers, made with our hooks where those work, and plainly where they do not.

A *dispatcher* is what `njit` returns. A *hook* is an override of something private to Numba, so
any release of Numba may break one. All hooks are in two modules, which only this one uses, and
which fall back independently. Neither changes a result.

- `linking.py` makes compiling faster. Without it, functions get only `njit`'s public options.
- `caching.py` verifies the cache on disk. Without it, kernels use `njit(cache=True)` as it is.

A module is left out if it cannot be imported, or if a method that it overrides has gone or takes
other arguments. A change of behaviour shows only in use: `Kernel` then compiles again without the
compile hooks, and `caching.py` hands over to the plain cache.
"""

from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import update_wrapper
from importlib import import_module
from inspect import isclass, isfunction, signature
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from numba import njit, typeof
from numba.extending import typeof_impl


def _import_hooks(name: str) -> ModuleType | None:
    """Return the module of hooks with this name, or None if it does not fit this Numba."""
    with suppress(Exception):
        module = import_module(f"{__package__}.{name}")
        classes = (item for item in vars(module).values() if isclass(item))
        if all(_overrides_fit(cls) for cls in classes if cls.__module__ == module.__name__):
            return module
    return None


def _overrides_fit(cls: type) -> bool:
    """Return whether each method of `cls` overrides one that has the same parameters."""
    return all(
        hasattr(cls.__base__, name)
        and list(signature(getattr(cls.__base__, name)).parameters)
        == list(signature(method).parameters)
        for name, method in vars(cls).items()
        if isfunction(method)
    )


COMPILE_HOOKS, CACHE_HOOKS = _import_hooks("linking"), _import_hooks("caching")
# Whether this thread compiles with the hooks. A kernel sets it for all the functions that it calls.
_use_compile_hooks = ContextVar("use_compile_hooks", default=True)


class InnerFunction:
    """A function that only compiled code calls. Numba sees it as a dispatcher.

    It has one dispatcher with the compile hooks and one without, each made when first needed, so
    that a kernel's second attempt to compile reuses nothing from the first.
    """

    def __init__(self, function: Any, allocates: bool, options: dict[str, Any]) -> None:
        self._function, self._allocates, self._options = function, allocates, options
        self._dispatchers: dict[bool, Any] = {}

    def dispatcher(self) -> Any:
        """Return the dispatcher that suits the kernel which is being compiled."""
        hooks = COMPILE_HOOKS if _use_compile_hooks.get() else None
        if bool(hooks) not in self._dispatchers:
            self._dispatchers[bool(hooks)] = (
                hooks.jit_inner(self._function, self._allocates, self._options)
                if hooks
                else njit(**self._options)(self._function)
            )
        return self._dispatchers[bool(hooks)]


typeof_impl.register(InnerFunction)(lambda function, _: typeof(function.dispatcher()))


class _Attempt(NamedTuple):
    """One way to compile a kernel."""

    uses_compile_hooks: bool
    is_cached: bool


# The last is for Numba's plain cache, which raises if its files are damaged or its disk is full.
_ATTEMPTS = [_Attempt(True, True), _Attempt(False, True), _Attempt(False, False)]


class Kernel:
    """A function that Python calls. It is compiled by the first of `_ATTEMPTS` that succeeds.

    `cache_name` is the name of its files in the cache.
    """

    def __init__(self, function: Any, cache_name: str, options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self._function, self._cache_name, self._options = function, cache_name, options
        self._attempts = _ATTEMPTS if COMPILE_HOOKS else _ATTEMPTS[1:]
        self._dispatchers: dict[_Attempt, Any] = {}

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        """Run the kernel. If it cannot be compiled or cached, go on to the next attempt."""
        attempts = self._attempts
        while True:
            token = _use_compile_hooks.set(attempts[0].uses_compile_hooks)
            try:
                result = self._dispatcher(attempts[0])(*arguments, **keywords)
            except Exception as error:
                # Only Numba's plain cache raises OSError, as it saves code that has yet to run.
                has_run = not isinstance(error, OSError) and self._is_compiled(
                    attempts[0], arguments, keywords
                )
                if has_run or len(attempts) == 1:  # A kernel that has begun must not run twice.
                    raise
                attempts = attempts[1:]
            else:
                self._attempts = attempts
                return result
            finally:
                _use_compile_hooks.reset(token)

    @property
    def signatures(self) -> Any:
        """The tuples of argument types for which the kernel has been compiled or loaded so far."""
        return self._dispatcher(self._attempts[0]).signatures

    @property
    def stats(self) -> Any:
        """Numba's counts of cache hits and misses, for the dispatcher that is in use."""
        return self._dispatcher(self._attempts[0]).stats

    def _is_compiled(self, attempt: _Attempt, arguments: Any, keywords: Any) -> bool:
        """Return whether `attempt` has produced machine code for the types of these arguments."""
        if attempt not in self._dispatchers:
            return False
        kinds = tuple(map(typeof, signature(self._function).bind(*arguments, **keywords).args))
        # Arguments that were left at their defaults come last in a compiled signature.
        return any(ready[: len(kinds)] == kinds for ready in self._dispatchers[attempt].signatures)

    def _dispatcher(self, attempt: _Attempt) -> Any:
        """Return the dispatcher for `attempt`. Threads that race to make it all get the same."""
        if attempt not in self._dispatchers:
            self._dispatchers.setdefault(attempt, self._new_dispatcher(attempt))
        return self._dispatchers[attempt]

    def _new_dispatcher(self, attempt: _Attempt) -> Any:
        """Make a dispatcher with the best cache that is to be had: verified, plain or none."""
        hooks = COMPILE_HOOKS if attempt.uses_compile_hooks else None
        options = self._options | (hooks.KERNEL_OPTIONS if hooks else {})
        function = _renamed(self._function, self._cache_name)
        try:
            dispatcher = njit(cache=attempt.is_cached, **options)(function)
        except RuntimeError:  # No folder is writable, so each process compiles for itself.
            return njit(**options)(function)
        if CACHE_HOOKS and attempt.is_cached:
            with suppress(Exception):
                # Verified entries have another format, so they need files of their own.
                verified = _renamed(function, f"{self._cache_name}_verified")
                CACHE_HOOKS.add_verified_cache(dispatcher, verified)
        return dispatcher


def _renamed(function: Any, name: str) -> Callable[..., Any]:
    """Return a copy of `function` with another qualified name, which names its cache files."""
    copy = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    copy.__qualname__ = name
    return copy
