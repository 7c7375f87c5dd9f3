"""Telling the user, once in a process, that a kernel is being compiled.

Numba announces each compilation as an event, and has none for code that it loads from its cache.
"""

from contextlib import suppress
from typing import Any

from numba.core import event

from translocator.errors import note


def is_of_a_kernel(compilation: Any) -> bool:
    """Return whether Numba's event is for one of our kernels, and not for another library's."""
    module = getattr(compilation.data["dispatcher"].py_func, "__module__", None)
    return str(module).startswith("translocator.kernels.")


class _Notice(event.Listener):
    """A listener that gives a note when the first kernel begins to compile."""

    was_given = False

    def on_start(self, compilation: Any) -> None:
        """Give the note if it is due. Numba compiles under a lock, so threads cannot race here."""
        if self.was_given or not is_of_a_kernel(compilation):
            return
        self.was_given = True
        outlook = (
            "later runs reuse it, and `translocator compile` builds all parts ahead"
            if compilation.data["dispatcher"].stats.cache_path
            else "it cannot be kept for later runs until NUMBA_CACHE_DIR names a writable folder"
        )
        with suppress(OSError):  # A closed stderr is no reason for compiling to fail.
            note(f"compiling the solver, which takes about 10 to 30 s for each part; {outlook}")

    def on_end(self, compilation: Any) -> None:
        """Do nothing, since the work that follows shows that compiling is over."""


NOTICE = _Notice()
event.register("numba:compile", NOTICE)
