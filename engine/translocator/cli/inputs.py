"""Turning the text of arguments into studies, numbers and clients."""

import logging
import os
import re
import sys
import tomllib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from translocator.errors import InputError, RunError, TranslocatorWarning
from translocator.sweep.study import Study
from translocator.sweep.study_file import read_study_keys, with_overrides

_SECONDS_TO_CONNECT = 15


def read_assignments(option: str, given: list[str] | None) -> dict[str, Any]:
    """KEY=VALUE pairs. A value is read as in a study file, or else taken as text."""
    found: dict[str, Any] = {}
    for assignment in given or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        key = key.replace(".", "_", 1)
        if not (key and equals and text):
            raise InputError(f"{option} {assignment!r} is not allowed; use KEY=VALUE")
        if key in found:
            raise InputError(f"{option} gives {key} twice; give it once")
        try:
            found[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            found[key] = float(text) if re.fullmatch(r"-?(\.\d+|\d+\.)", text) else text
    return found


def study_keys(path: Path, settings: list[str] | None) -> dict[str, Any]:
    return with_overrides(read_study_keys(path), read_assignments("--set", settings))


def load_study(path: Path, settings: list[str] | None, *, with_plots: bool = False) -> Study:
    given = read_assignments("--set", settings)
    keys = with_overrides(read_study_keys(path), given)
    plots = keys.get("plot", []) if with_plots else []
    fixed = [key for key, value in given.items() if isinstance(value, int | float)]
    if isinstance(plots, list) and all(isinstance(plot, dict) for plot in plots):
        plots = [kept for plot in plots if (kept := _without(plot, fixed))]
    return Study(**keys | {"plot": plots})


def _without(plot: dict[str, Any], fixed: list[str]) -> dict[str, Any] | None:
    """What remains of a plot once the command line has fixed some axes."""
    if plot.get("x") in fixed or plot.get("y") in fixed:
        message = (
            f"the plot of {plot.get('y')} against {plot.get('x')} is left out: --set fixes one"
        )
        warnings.warn(message, TranslocatorWarning, stacklevel=2)
        return None
    kept = {key: value for key, value in plot.items() if not (key == "facet" and value in fixed)}
    if isinstance(plot.get("at"), dict):
        kept["at"] = {name: value for name, value in plot["at"].items() if name not in fixed}
    return kept


def read_part(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"([0-9]+)/([0-9]+)", text.strip())
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f"--part {text} is not allowed; use I/N with I from 1 to N, as in 3/8")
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
        raise InputError(
            f"--scheduler {address} is not allowed ({error}); use tcp://HOST:PORT"
        ) from None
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
