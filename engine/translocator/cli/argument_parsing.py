"""This module turns the text of arguments into studies, numbers and Dask clients.

It also handles Ctrl-C for the commands that may take a long time.
"""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import translocator as tl
from translocator.arguments.typed_values import typed_value
from translocator.cli.stderr_log import silence_dask
from translocator.errors import InputError

# The advice after Ctrl-C, for work that cannot be resumed.
NOTHING_WRITTEN = "Nothing was written."


def _bad_option(option: str, text: str, allowed: str) -> InputError:
    """Return the error for an option whose `text` is not what `allowed` describes."""
    message = f"{option} {text} is not allowed; use {allowed}"
    return InputError(message, key=option, value=text, allowed=allowed)


def read_assignments(option: str, assignments: list[str] | None) -> dict[str, Any]:
    """Return the KEY=VALUE texts of a repeated option, such as `--set`, as a dictionary.

    A value is read as TOML, as in a study file, or else taken as text. A key such as `male.scale`
    becomes `male_scale`. `option` names the option in errors.
    """
    values: dict[str, Any] = {}
    for assignment in assignments or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        key = key.replace(".", "_", 1)
        if not (key and equals and text):
            raise _bad_option(option, repr(assignment), "KEY=VALUE")
        if key in values:
            message = f"{option} gives {key} twice; give it once"
            raise InputError(message, key=key, value=text, allowed="one value")
        values[key] = typed_value(key, text)
    return values


def read_columns(pairs: list[str] | None) -> dict[str, str]:
    """Return the study key that each column sets, by its header, from `--column HEADER=KEY`.

    A pair is split at its last equals sign, since a header is any text and may hold one itself.
    """
    keys_by_header: dict[str, str] = {}
    for pair in pairs or ():
        header, _, key = (part.strip() for part in pair.rpartition("="))
        if not (header and key) or header in keys_by_header:
            raise _bad_option("--column", repr(pair), "HEADER=KEY, once for each header")
        keys_by_header[header] = key
    return keys_by_header


def read_numbers(option: str, text: str, example: str) -> list[float]:
    """Return the numbers in an option's text, such as "3,2" or "3.35x3".

    If they cannot be read, the error names `option` and shows `example`.
    """
    try:
        return [float(part) for part in re.split("[,xX×]", text.strip("() "))]
    except ValueError:
        raise _bad_option(option, text, f"numbers, as in {example}") from None


def load_study(
    source: str, settings: list[str] | None, *, with_plots: bool = False, **run_options: Any
) -> "tl.Study":
    """Return the study of a file or a store, with each `--set` in `settings` applied.

    If the file of its draws is gone, they come from the store that is being resumed, for which
    `run_options` may hold `store` and `wait`. `with_plots` is for commands that go on to draw the
    plots that the study lists.
    """
    # These imports load the solver, which `--help` should not wait for.
    from translocator.arguments.run_options import RunOptions
    from translocator.arguments.study_forms import as_study

    overrides = read_assignments("--set", settings)
    return as_study(source, overrides, RunOptions(**run_options), with_plots=with_plots)


def read_part(text: str | None) -> tuple[int, int] | None:
    """Return (I, N) from the text of `--part I/N`, or None if the option was not given."""
    if text is None:
        return None
    match = re.fullmatch(r"([0-9]+)/([0-9]+)", text.strip())
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise _bad_option("--part", text, "I/N with I from 1 to N, as in 3/8")
    return int(match[1]), int(match[2])


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """Yield a client of the Dask scheduler with this address or file, or None without one."""
    if address is None:
        yield None
        return
    from translocator.arguments.run_options import client_of  # This loads the solver.

    silence_dask()
    with client_of(address) as client:
        yield client


@contextmanager
def interruptible(advice: str) -> Iterator[None]:
    """On Ctrl-C within the block, print `advice` on how to go on, and exit at once with code 1.

    Running threads are not waited for. That is safe because every write is atomic.
    """
    try:
        yield
    except KeyboardInterrupt:
        print(f"\nInterrupted. {advice}", file=sys.stderr, flush=True)
        sys.stdout.flush()
        os._exit(1)
