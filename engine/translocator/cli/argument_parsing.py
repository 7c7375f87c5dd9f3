"""Turning the text of arguments into studies, numbers and clients."""

import logging
import os
import re
import sys
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import translocator as tl
from translocator.errors import InputError, RunError

NOTHING_WRITTEN = "Nothing was written."
_SECONDS_TO_CONNECT = 15


def _bad_option(option: str, text: str, allowed: str) -> InputError:
    message = f"{option} {text} is not allowed; use {allowed}"
    return InputError(message, key=option, value=text, allowed=allowed)


def read_assignments(option: str, given: list[str] | None) -> dict[str, Any]:
    """KEY=VALUE pairs. A value is read as in a study file, or else taken as text."""
    found: dict[str, Any] = {}
    for assignment in given or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        key = key.replace(".", "_", 1)
        if not (key and equals and text):
            raise _bad_option(option, repr(assignment), "KEY=VALUE")
        if key in found:
            message = f"{option} gives {key} twice; give it once"
            raise InputError(message, key=key, value=text, allowed="one value")
        try:
            found[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            found[key] = float(text) if re.fullmatch(r"-?(\.\d+|\d+\.)", text) else text
    return found


def read_columns(given: list[str] | None) -> dict[str, str]:
    """HEADER=KEY pairs. A header is any text, so it may hold an equals sign itself."""
    found: dict[str, str] = {}
    for pair in given or ():
        header, _, key = (part.strip() for part in pair.rpartition("="))
        if not (header and key) or header in found:
            raise _bad_option("--column", repr(pair), "HEADER=KEY, once for each header")
        found[header] = key
    return found


def read_numbers(option: str, text: str, example: str) -> list[float]:
    try:
        return [float(part) for part in re.split("[,xX×]", text.strip("() "))]
    except ValueError:
        raise _bad_option(option, text, f"numbers, as in {example}") from None


def load_study(
    source: str, settings: list[str] | None, *, with_plots: bool = False, store: str | None = None
) -> "tl.Study":
    """Return the study of a file or a store, with each `--set` applied.

    If the file of its draws is gone, they come from the `store` that is being resumed.
    """
    # They load the solver, which `--help` should not wait for.
    from translocator.arguments.run_options import RunOptions
    from translocator.arguments.study_forms import as_study

    overrides = read_assignments("--set", settings)
    return as_study(source, overrides, RunOptions(store), with_plots=with_plots)


def read_part(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"([0-9]+)/([0-9]+)", text.strip())
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise _bad_option("--part", text, "I/N with I from 1 to N, as in 3/8")
    return int(match[1]), int(match[2])


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at `address`, or None without one."""
    if address is None:
        yield None
        return
    from distributed import Client

    # Its retries are logged with tracebacks; we report the outcome ourselves.
    logging.disable(logging.ERROR)
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except OSError as error:
        raise RunError(f"no Dask scheduler answers at {address}: {error}") from error
    except ValueError as error:
        raise _bad_option("--scheduler", address, f"tcp://HOST:PORT ({error})") from None
    with client:
        yield client


@contextmanager
def interruptible(advice: str) -> Iterator[None]:
    """On Ctrl-C, say how to go on and leave at once. Every write is atomic, so none is awaited."""
    try:
        yield
    except KeyboardInterrupt:
        print(f"\nInterrupted. {advice}", file=sys.stderr, flush=True)
        sys.stdout.flush()
        os._exit(1)
