"""This module holds the errors and the warning that users meet, and wording that they share.

A message may end with a *hint*, or *remedy*: advice on what to do next. Each front end words that
for itself, since what is an argument in Python is a flag on the command line.
"""

import copy
import logging
import re
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import SequenceMatcher, get_close_matches
from enum import Enum
from typing import Any, TypeVar

# The most allowed names that the error for an unknown name lists.
_MOST_LISTED = 60
# All threads share Python's warning filters, so hold this lock around `warnings.catch_warnings`.
WARNING_FILTERS_LOCK = threading.Lock()


class Hint(Enum):
    """Advice on what to do next, which ends a message. The values are its wording for Python.

    Each is a format string, filled from the fields of its `ErrorWithFields`, such as `key` and
    `allowed`. The command line's wording is in `cli/hints.py`.
    """

    ONE_VALUE = "give each one value, or use solve or run for a map"
    ONE_VALUE_OR_COLUMN = "add columns, or give each one value in overrides"
    ONE_VALUE_OR_DISTRIBUTION = "give it one value or a distribution"
    ONE_VALUE_OR_ANALYSIS = "give each one value, or use sobol or variance_shares"
    ONE_VALUE_OR_ALLOCATE = "give each one value, or use allocate"
    ANALYSE = "use sample, sobol or decide"
    ANALYSE_A_PROGRAMME = "use sample, sobol or allocate"
    ALLOCATE = "use allocate"
    APPRAISE = "use appraise, which gives a programme's money, its next-best plans and what-ifs"
    ALLOCATE_EACH_DRAW = "use allocate or sample, which give the best plan for each draw"
    ALLOCATE_SCENARIOS = "give it the table as its key scenarios, and use allocate"
    ALLOCATE_AND_DRAW = "use allocate, and draw its result with plot.page or plot.allocation"
    SCORE_A_TABLE = "give evaluate or appraise the plan as a table, with plan="
    CHOOSE_POINT = "choose one, as in at={{{key!r}: {allowed[0]!r}}}"
    CHOOSE_POINTS_OR_SUMMARISE = (
        "choose points, as in at={value!r}, or draw the commonest strategy over the other axes "
        "with plot.commonest, or every pair of axes with plot.pairs"
    )
    CHOOSE_SHEET = "choose with sheet="
    CHOOSE_CURVE_SHEET = 'choose one beside the curve\'s file, as in sheet = "{allowed[0]}"'
    NAME_COLUMNS = "rename a column, or say what it sets with columns={{HEADER: KEY}}"
    NAME_CURVE_COLUMNS = (
        "rename its columns, or beside the curve's file set "
        'columns = {{ Cost = "spend", Survival = "value" }}'
    )
    GIVE_DECIMAL = "drop the thousands separator, or give the decimal mark with decimal="
    GIVE_CURVE_DECIMAL = "drop the thousands separator, or set decimal beside the curve's file"
    GIVE_ENCODING = "if its text looks wrong, name its code page with encoding="
    PASS_COLUMN = "rename it, or let it through with passed=[{key!r}]"
    USE_OR_PASS_COLUMN = (
        "use it with columns={{{key!r}: {allowed[0]!r}}}, or let it through with passed=[{key!r}]"
    )
    NAME_OR_PASS = "use it with columns={{{key!r}: KEY}}, or quiet this with passed=[{key!r}]"
    GIVE_FILE_OPTION = (
        "say how to read it beside its name, as in "
        '{{ file = "a.xlsx", sheet = "2026", decimal = "," }}'
    )
    GIVE_COLUMN_KEYS = (
        "say what a column sets, or let it through, beside the file's name, as in "
        '{{ file = "a.csv", columns = {{ Cows = "phi" }}, pass = ["Area"] }}'
    )
    TAKE_A_SLICE = "write a slice with at=, or write netCDF"
    VERIFY = "call status(store, verify=True) to find all the damage, then run the study again"
    OVERWRITE = "choose another store, or replace this one with overwrite=True"
    OVERWRITE_OR_RESUME = (
        "choose another store, or replace this one with overwrite=True. To resume it as it was "
        "begun, give the store in place of the study too, with the options that it had"
    )
    RESUME = "finished blocks are kept, so make the same call again to resume"
    RESUME_WITHOUT_OVERWRITE = (
        "finished blocks are kept, so call again without overwrite=True to resume"
    )


class ErrorWithFields(Exception):
    """The base of our errors and warnings, which holds the facts of a message as fields.

    Callers can then act on the facts without parsing the words. `InputError` describes the fields.
    """

    def __init__(
        self,
        *args: object,
        key: str | None = None,
        value: Any = None,
        allowed: str | tuple[Any, ...] | None = None,
        remedy: Hint | None = None,
    ) -> None:
        super().__init__(*args)
        self.key, self.value, self.allowed, self.remedy = key, value, allowed, remedy

    @property
    def cause(self) -> str:
        """The message without its remedy."""
        return super().__str__()

    def __str__(self) -> str:
        if self.remedy is None:
            return self.cause
        return f"{self.cause}; {self.remedy.value.format_map(vars(self))}"


class InputError(ErrorWithFields, ValueError):
    """Bad input. The message names the key, its value and what is allowed, and so do its fields.

    Parameters
    ----------
    *args
        The message.
    key : str
        The argument, study key, column or file that is at fault.
    value : object
        What was given for it, or None if it is missing.
    allowed : str or tuple
        What would be accepted, either in words or as a tuple of the choices.
    remedy : enum or None
        The advice on what to do next, if its wording depends on the front end. The message then
        ends with the advice as worded for Python, and `cause` holds the rest.

    Examples
    --------
    >>> import translocator as tl
    >>> try:
    ...     tl.Step(packaging=-1, level=2)
    ... except tl.InputError as error:
    ...     error.key, error.value, error.allowed
    ('packaging', -1.0, 'a finite number, 0 or more')
    """


class RunError(ErrorWithFields, RuntimeError):
    """A run failed or stopped early. The message gives the cause and how to go on.

    Parameters
    ----------
    *args
        The message.
    key, value, allowed, remedy : object
        As in `InputError`, and None where they do not apply.

    Examples
    --------
    >>> import translocator as tl
    >>> issubclass(tl.RunError, RuntimeError)
    True
    """


class Cancelled(RunError):
    """The work stopped because its `cancel` callback asked for that. A store can be resumed.

    Parameters
    ----------
    *args
        The message.
    key, value, allowed, remedy : object
        As in `RunError`.

    Examples
    --------
    >>> import translocator as tl
    >>> study = tl.Study(tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3), phi=12, mu=5)
    >>> try:
    ...     tl.decide(study, cancel=lambda: True)
    ... except tl.Cancelled as error:
    ...     print(error)
    the work was cancelled
    """


class TranslocatorWarning(ErrorWithFields, UserWarning):
    """A warning of something that the user should know, though the work goes on.

    Parameters
    ----------
    *args
        The message.
    key, value, allowed, remedy : object
        As in `RunError`.

    Examples
    --------
    >>> import warnings, translocator as tl
    >>> with warnings.catch_warnings(action="error", category=tl.TranslocatorWarning):
    ...     plan = tl.recommend("sweeps/one_site.toml")  # Any warning of ours would now raise.
    """

    def __init__(
        self,
        *args: object,
        key: str | None = None,
        value: Any = None,
        allowed: str | tuple[Any, ...] | None = None,
        remedy: Hint | None = None,
    ) -> None:
        super().__init__(*args, key=key, value=value, allowed=allowed, remedy=remedy)
        # Python has no way to listen for warnings that is safe among threads, and it shows a
        # repeated one only once. But it makes every one, so this is where they are noted.
        for noted in _NOTED_WARNINGS.get():
            noted.append(self)


# A list for each block of `noting_warnings` that is under way.
_NOTED_WARNINGS: ContextVar[tuple[list[TranslocatorWarning], ...]] = ContextVar("noted", default=())


@contextmanager
def noting_warnings() -> Iterator[list[TranslocatorWarning]]:
    """Yield a list that gets each of our warnings within the block. They are still shown."""
    noted: list[TranslocatorWarning] = []
    token = _NOTED_WARNINGS.set((*_NOTED_WARNINGS.get(), noted))
    try:
        yield noted
    finally:
        _NOTED_WARNINGS.reset(token)


def warnings_so_far() -> list[str]:
    """Return the warnings of the command, or of the call of a public function, that is running."""
    return [warning.cause for noted in _NOTED_WARNINGS.get()[:1] for warning in noted]


_Reported = TypeVar("_Reported", bound=ErrorWithFields)


def restated(problem: _Reported, place: str | None = None, **fields: Any) -> _Reported:
    """Return a copy of an error or a warning, with more context or with some `fields` replaced.

    `place` goes before the message to say where the fault lies, as in "in the curve 'bull':".
    """
    changed = copy.copy(problem)
    if place is not None:
        changed.args = (f"{place} {problem.cause}",)
    vars(changed).update(fields)
    return changed


def warn(message: str) -> None:
    """Give the user a `TranslocatorWarning`."""
    warnings.warn(message, TranslocatorWarning, stacklevel=3)


def is_quiet() -> bool:
    """Return whether notes and bars are silenced, by a level above INFO on our logger."""
    return logging.getLogger("translocator").level > logging.INFO


def note(message: str) -> None:
    """Tell the user something on stderr that is no cause for concern, and so is not a warning."""
    if not is_quiet():
        print(f"note: {message}", file=sys.stderr, flush=True)


def listed(noun: str, items: Iterable[object]) -> str:
    """Return up to eight items after their noun, which is plural if need be, as in "rows 3, 5"."""
    names = list(items)
    return f"{noun}{'s' * (len(names) > 1)} {first_few(names, 8)}"


def first_few(items: Iterable[object], most: int) -> str:
    """Return the first `most` items and a count of the rest, as in "a, b and 3 more"."""
    names = list(map(str, items))
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def not_allowed(key: str, value: object, allowed: str) -> InputError:
    """Return the error for a `value` of `key` that is not what `allowed` describes in words."""
    shown = f"{value:.15g}" if isinstance(value, float) else f"{' '.join(repr(value).split()):.80}"
    message = f"{key} = {shown} is not allowed; use {allowed}"
    return InputError(message, key=key, value=value, allowed=allowed)


def bad_file(path: object, message: str, allowed: str, remedy: Hint | None = None) -> InputError:
    """Return the error for a file, or a store, that cannot be used as it is.

    `message` is shown as it is. `allowed` says what would be accepted, for the field of that name.
    """
    return InputError(message, key=str(path), value=path, allowed=allowed, remedy=remedy)


def unknown_name(kind: str, name: object, known: Iterable[str], key: str = "") -> InputError:
    """Return the error for a name that is not among `known`, with the likeliest correction.

    `kind` says what the name should be, such as "dimension". `key` is the argument or study key
    whose value the name is. Without one, the name is itself the key at fault.
    """
    choices = tuple(known)
    meant = misspelt(str(name).lower(), choices)
    suggestion = f" (did you mean {meant!r}?)" if meant else ""
    shown = ", ".join(choices[:_MOST_LISTED]) + ", ..." * (len(choices) > _MOST_LISTED)
    message = f"unknown {kind} {name!r}{suggestion}; allowed: {shown or 'none'}"
    return InputError(message, key=key or str(name), value=name, allowed=choices)


def misspelt(name: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """Return the known name of which `name` may be a misspelling, or None if there is none.

    A name that means something else is never offered: `adult_females` is not `max_females`. So the
    two must have the same letters in some order, or else be alike word for word. `likeness` is the
    least similarity, from 0 to 1, at which two different words count as alike.
    """
    choices, words = list(known), re.split(r"[\W_]+", name)
    vocabulary = {word for choice in choices for word in choice.split("_")}
    vocabulary |= {"min", "max", "male", "female"}

    def is_alike(typed: str, word: str) -> bool:
        """Return whether `typed` may be `word` as a plural, cut short, extended or mistyped."""
        if typed.rstrip("s") == word.rstrip("s") or sorted(typed) == sorted(word):
            return True
        # A word that has a meaning of its own is not a slip for another.
        if typed in vocabulary or typed.rstrip("s") in vocabulary:
            return False
        is_short_for = min(len(typed), len(word)) > 2 and typed[: len(word)] == word[: len(typed)]
        return is_short_for or SequenceMatcher(None, typed, word).ratio() >= likeness

    for choice in get_close_matches(name, choices, n=5, cutoff=0.4):
        parts = choice.lower().split("_")
        if sorted(words) == sorted(parts) or sorted("".join(words)) == sorted("".join(parts)):
            return choice
        if len(words) == len(parts) and all(map(is_alike, words, parts)):
            return choice
    return None
