"""The errors and the warning that users meet, and the wording their messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the key, its value and what is allowed."""


class RunError(RuntimeError):
    """A run failed or stopped early. The message gives the cause and how to go on."""


class TranslocatorWarning(UserWarning):
    """The work goes on, but there is something to know."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the likeliest correction."""
    choices = list(known)
    close = get_close_matches(str(name).lower(), choices, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return InputError(f"unknown {kind} {name!r}{hint}; allowed: {', '.join(choices) or 'none'}")
