"""This module shapes what a command writes to stderr: time stamps for a log, and `--quiet`.

It wraps stderr itself, so a line gets its stamp whatever code or library wrote it.
"""

import logging
import os
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from datetime import datetime
from typing import Any, TextIO, cast


class _StampedStream:
    """A text stream that starts each line with the time, and otherwise acts as `stream` does."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._is_at_line_start = stream, True
        self._lock = threading.RLock()

    def write(self, text: str) -> int:
        """Write `text`, with a stamp before each line that is not empty."""
        with self._lock:
            for line in text.splitlines(keepends=True):
                is_stamped = self._is_at_line_start and line != "\n"
                self._stream.write(_stamp() + line if is_stamped else line)
                self._is_at_line_start = line.endswith("\n")
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _stamp() -> str:
    """Return the local time with its zone, as in "2026-03-01T14:05:09+02:00 "."""
    return datetime.now().astimezone().isoformat(timespec="seconds") + " "


def _stderr_mode() -> int | None:
    """Return the file mode of stderr, or None if it is closed or is only a stream in memory."""
    try:
        return os.fstat(sys.stderr.fileno()).st_mode
    except (AttributeError, OSError, ValueError):
        return None


@contextmanager
def time_stamps() -> Iterator[None]:
    """Stamp each line of stderr within the block, if stderr is a file or a pipe."""
    is_log = _stderr_mode() is not None and not sys.stderr.isatty()
    with redirect_stderr(cast(TextIO, _StampedStream(sys.stderr)) if is_log else sys.stderr):
        yield


def print_error(message: str) -> None:
    """Print the error that ends a command, with a time stamp if stderr is a file.

    Through a pipe it has none, so that a program which ran the command finds "error:" first.
    """
    is_file = stat.S_ISREG(_stderr_mode() or 0)
    print(f"{_stamp() if is_file else ''}error: {message}", file=sys.stderr)


@contextmanager
def quiet_if(is_quiet: bool) -> Iterator[None]:
    """Silence notes and bars within the block if `is_quiet`. Warnings and errors still show."""
    logger = logging.getLogger("translocator")
    level = logger.level
    logger.setLevel(logging.WARNING if is_quiet else level)
    try:
        yield
    finally:
        logger.setLevel(level)


def silence_dask() -> None:
    """Drop the logs of Dask's client, which has a traceback for each retry of a connection.

    The command reports the outcome itself.
    """
    import distributed  # noqa: F401  # Its import adds a handler, so it must come first.

    # Dask gives some of its inner loggers a handler of their own, so each is silenced too.
    libraries = ("distributed", "tornado", "asyncio")
    inner = [name for name in logging.root.manager.loggerDict if name.startswith(libraries)]
    for name in (*libraries, *inner):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [logging.NullHandler()], False
