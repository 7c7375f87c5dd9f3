"""Reading a study's keys again, without the checks that are only for what a user has just typed.

A store or a result *records* the keys of its study. The release that wrote it may have had fewer
checks for slips of typing, and no limits on a study's size. Those must not keep the store from
being opened or resumed, so they are waived within `already_accepted`.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# The keys that were accepted before, and whether they are now read with no overrides.
_ACCEPTED: ContextVar[tuple[Mapping[str, Any], bool] | None] = ContextVar("accepted", default=None)


@contextmanager
def already_accepted(keys: Mapping[str, Any], *, is_whole: bool = True) -> Iterator[None]:
    """Within the block, let a study hold whatever these recorded `keys` hold.

    `is_whole` says that the study has no overrides. Any override is checked in full, and brings
    back the limits on size.
    """
    token = _ACCEPTED.set((keys, is_whole))
    try:
        yield
    finally:
        _ACCEPTED.reset(token)


def is_accepted_variable(name: str) -> bool:
    """Return whether the keys that were already accepted have a variable of this name."""
    accepted = _ACCEPTED.get()
    return accepted is not None and name in accepted[0].get("variables", ())


def is_accepted_expression(text: str) -> bool:
    """Return whether an expression is anywhere in the keys that were already accepted."""
    accepted = _ACCEPTED.get()
    return accepted is not None and json.dumps(text) in json.dumps(accepted[0], default=repr)


def is_accepted_whole() -> bool:
    """Return whether the study that is being read is just one that was already accepted."""
    accepted = _ACCEPTED.get()
    return accepted is not None and accepted[1]
