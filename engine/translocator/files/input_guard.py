"""The guard that keeps a file which was read from being written over or deleted.

A *call* is one command, or one call of a public function. Readers record each file or store that a
call reads as an *input* of it, and writers ask the guard before they replace or delete anything.
The record ends with the call, so a later, unrelated call may write where an earlier one read.
`provenance.py` carries inputs from one call to the next, on the studies and results between them.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from translocator.errors import InputError

# A file, a folder, or the address of a store.
Place: TypeAlias = str | PathLike[str]


@dataclass
class Call:
    """What a call has read, and the existing files that it has said it will replace."""

    # Each is an address, or an absolute path without links, which outlasts a change of folder.
    inputs: set[str]
    outputs: list[Place] = field(default_factory=list)


# The calls that are under way, outermost first. Each thread has its own.
_CALLS: ContextVar[tuple[Call, ...]] = ContextVar("calls", default=())


@contextmanager
def guarded_call(inputs: Iterable[str] = ()) -> Iterator[Call]:
    """Treat the `with` block as one call, which starts with the `inputs` of earlier calls.

    What it reads is also an input of every call that it is within.
    """
    call = Call(set())
    token = _CALLS.set((*_CALLS.get(), call))
    try:
        for place in inputs:
            _add_input(place)
        yield call
    finally:
        _CALLS.reset(token)


def record_input(place: Place) -> None:
    """Record that a file or a store is read. Raise an `InputError` if it is due to be replaced."""
    _add_input(_resolved(place))


def announce_output(path: Place) -> None:
    """Say that this call will replace or delete the file `path`, to be refused before long work.

    If that file is an input, an `InputError` is raised here, or else as soon as it is read.
    """
    if os.path.isfile(path) and (calls := _CALLS.get()):  # noqa: PTH113
        require_not_an_input(path)
        calls[-1].outputs.append(path)


def require_not_an_input(target: Place) -> None:
    """Raise an `InputError` if `target` is an input, under any name or through any link."""
    for source in inputs_so_far():
        if _is_same(target, source):
            raise _refusal(target, "is", source)


def require_no_input_within(folder: Place) -> None:
    """Raise an `InputError` if `folder`, which is about to be deleted, holds an input."""
    for source in inputs_so_far():
        if any(_is_same(folder, place) for place in (source, *map(str, Path(source).parents))):
            raise _refusal(folder, "holds", source)


def inputs_so_far() -> list[str]:
    """Return the inputs of all the calls that are under way, which the outermost one has."""
    return sorted(calls[0].inputs) if (calls := _CALLS.get()) else []


def _add_input(source: str) -> None:
    """Add a resolved place to the inputs of every call, and check it against their outputs."""
    calls = _CALLS.get()
    for call in calls:
        call.inputs.add(source)
    for target in (output for call in calls for output in call.outputs):
        if _is_same(target, source):
            raise _refusal(target, "is", source)


def _resolved(place: Place) -> str:
    """Return an address without any final slash, or a path made absolute and free of links."""
    name = os.fspath(place)
    return name.rstrip("/") if "://" in name else os.path.realpath(name)


def _is_same(first: Place, second: Place) -> bool:
    """Return whether two places are one address, or one file or folder that exists.

    The file system is asked, since it alone knows of hard links and whether case matters. A path
    is resolved first, because "new/../a.csv" names no file until the writer has made "new".
    """
    first, second = _resolved(first), _resolved(second)
    if "://" in first or "://" in second:
        return first == second
    try:
        return Path(first).samefile(second)
    except OSError:
        return False


def _refusal(target: Place, relation: str, source: str) -> InputError:
    """Return the error for a `target` that "is" or "holds" the input `source`."""
    message = (
        f"cannot write to {target}: it {relation} the input {source}, and what is being read is "
        "never written over; choose another place for the results"
    )
    return InputError(message, key="out", value=target, allowed="a place that is not an input")
