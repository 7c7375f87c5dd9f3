"""The size that a command gives to all the figures that it draws.

A command's figures are drawn far from where its options are read, so the size is held here for as
long as the command runs. A figure that is given a `size` of its own keeps that.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from translocator.study.keys.plot_keys import read_size

_SIZE: ContextVar[Any] = ContextVar("figure size", default=None)


@contextmanager
def figures_of_size(size: Any) -> Iterator[None]:
    """Check `size`, and make it the size of every new figure that is given none."""
    if size is not None:
        read_size(size)
    token = _SIZE.set(size)
    try:
        yield
    finally:
        _SIZE.reset(token)


def default_size() -> Any:
    """Return the size that `figures_of_size` has set, or None."""
    return _SIZE.get()
