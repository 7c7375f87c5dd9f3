"""The interface to wherever a store's bytes live, such as a folder or S3.

A *key* is the path of a file relative to the store. Every write is atomic, and a request that fails
because of an outage is repeated.
"""

import logging
import math
import random
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Self, TypeVar

from translocator.errors import InputError, RunError
from translocator.wording import disk_size

# The folder for files that are being written. If a writer is killed, no reader looks here.
SCRATCH = "progress/partial"
# What a store may be, as error messages put it.
PLACES = "a folder or an s3:// address"
# The seconds between tries, which double from the first pause up to the longest.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0
# An outage that ends sooner than this is not logged.
_QUIET_SECONDS = 3

_Result = TypeVar("_Result")


class Outage(RunError):
    """The error for a store that was still out of reach when the time to wait for it ran out."""


class Draft(ABC):
    """A file that is being written, and need not fit in memory.

    Use it as a context manager. No reader sees the file until it is published whole.
    """

    # The number of bytes appended so far.
    size = 0

    def __enter__(self) -> Self:
        return self

    @abstractmethod
    def __exit__(self, *_: object) -> None:
        """Remove any temporary data. A draft that was not published is lost."""

    @abstractmethod
    def append(self, data: bytes) -> None:
        """Add bytes to the end of the draft."""

    @abstractmethod
    def publish(self) -> None:
        """Make the draft visible under its key, atomically replacing any file that is there."""


class Storage(ABC):
    """The files of a store, by key. A failure is a RunError that names the file and the cause.

    `url` is the store's path or address, and `wait` is how many seconds an outage may last.
    """

    # Whether a request takes long enough for several to be worth making at once.
    is_remote = False
    # The size of the largest file that can be written.
    most_file_bytes = math.inf

    def __init__(self, url: str, wait: float) -> None:
        self.url, self.wait = url, wait

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """Return the bytes of a file, or None if there is no such key."""

    @abstractmethod
    def draft(self, key: str) -> Draft:
        """Start a file that will have this key once it is published."""

    @abstractmethod
    def create(self, key: str, data: bytes) -> None:
        """Write a file unless it exists. Of racing writers, only the first has any effect."""

    @abstractmethod
    def keys(self, prefix: str) -> Iterator[str]:
        """Yield the key of every file in the folder `prefix` or below. "" is the whole store."""

    @abstractmethod
    def delete(self, key: str) -> None:
        """Remove a file, or a folder with all that it holds. Do nothing if there is no such key."""

    @abstractmethod
    def _read_ranges(self, key: str, ranges: list[tuple[int, int]]) -> list[bytes]:
        """Return the bytes of each (start, stop) range of a file, without retrying.

        Raises FileNotFoundError if there is no such key.
        """

    @abstractmethod
    def _is_transient(self, error: Exception) -> bool:
        """Return whether an error says only that the store is out of reach just now."""

    @abstractmethod
    def _name_limits(self, key: str) -> Iterator[tuple[str, str, int]]:
        """Yield each name that a file with this key needs: what it is, its text, and its limit.

        The limit is a number of bytes.
        """

    def _cause_in_words(self, error: Exception) -> str:
        """Return what went wrong, for the end of a message."""
        return getattr(error, "strerror", None) or str(error) or type(error).__name__

    def require_room(self, key: str, size: int = 0) -> None:
        """Raise InputError if a file with this key and size would be past a limit of the place."""
        for what, name, most in self._name_limits(key):
            if (length := len(name.encode(errors="replace"))) > most:
                raise InputError(
                    f"the store's file {_abridged(f'{self.url}/{key}')} needs {what} of "
                    f"{length:,} bytes; the limit is {most:,}, so use a shorter name",
                    key="store",
                    value=self.url,
                    allowed=f"{what} of at most {most:,} bytes",
                )
        if size > self.most_file_bytes:
            most_size = disk_size(self.most_file_bytes)
            raise InputError(
                f"{self.url}/{key} would hold {disk_size(size)} before compression; the limit for "
                f"a file there is {most_size}, so set a smaller block_cells or use fewer points",
                key="block_cells",
                value=size,
                allowed=f"files of at most {most_size}",
            )

    def delete_files(self, keys: Iterable[str]) -> None:
        """Remove many files, in no set order, and with as few requests as the place allows."""
        for key in keys:
            self.delete(key)

    def remove_abandoned_drafts(self) -> None:  # noqa: B027
        """Remove the temporary files that killed writers left behind, if there can be any."""

    def write(self, key: str, data: bytes) -> None:
        """Write a whole file atomically, replacing any that has this key."""
        with self.draft(key) as draft:
            draft.append(data)
            draft.publish()

    def read_spans(self, key: str, spans: Sequence[tuple[int, int]]) -> list[memoryview] | None:
        """Return the bytes of each (start, length) span of a file, or None if the file is absent.

        The spans must be in rising order. Those that touch or overlap are merged into one request.
        A span that runs past the end of the file comes back short.
        """
        ranges: list[tuple[int, int]] = []
        range_of_span = []
        for start, length in spans:
            touches = bool(ranges) and start <= ranges[-1][1]
            ranges.append((ranges.pop()[0] if touches else start, start + length))
            range_of_span.append(len(ranges) - 1)
        parts = self._unless_absent("read", key, lambda: self._read_ranges(key, ranges))
        if parts is None:
            return None
        return [
            memoryview(parts[i])[start - ranges[i][0] :][:length]
            for i, (start, length) in zip(range_of_span, spans, strict=True)
        ]

    def attempt(self, action: str, key: str, call: Callable[[], _Result]) -> _Result:
        """Return `call()`, repeating it after transient errors for up to `wait` seconds.

        The seconds count from the first failure, so a request that stalls for longer than `wait`
        still gets another try. The call must be safe to repeat. Any other failure, or the last one,
        becomes a RunError whose message names the `action` (a verb such as "read") and the `key`.
        """
        first_failure, pause, has_logged = math.inf, _FIRST_PAUSE, False
        while True:
            try:
                return call()
            except (InputError, RunError):
                raise
            except Exception as error:  # S3 clients raise many errors that are not OSErrors.
                message = f"could not {action} {self.url}/{key}: {self._cause_in_words(error)}"
                now = time.monotonic()
                first_failure = min(first_failure, now)
                waited = now - first_failure
                if not self._is_transient(error):
                    raise RunError(message) from error
                if waited >= self.wait:
                    raise Outage(f"{message} (tried for {self.wait:g} s)") from error
            if waited > _QUIET_SECONDS and not has_logged:
                # This is logged, since on a cluster's worker nobody would see a Python warning.
                logging.getLogger("translocator").warning(
                    "%s; trying again for up to %g s", message, self.wait
                )
                has_logged = True
            # The pause is partly random, so that workers do not all come back at once.
            time.sleep(min(pause * random.uniform(0.5, 1), self.wait - waited))
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _unless_absent(self, action: str, key: str, call: Callable[[], _Result]) -> _Result | None:
        """Return `call()` as `attempt` does, or None if the file or its folder does not exist."""

        def call_or_none() -> _Result | None:
            try:
                return call()
            except (FileNotFoundError, NotADirectoryError):
                return None

        return self.attempt(action, key, call_or_none)


def _abridged(path: str) -> str:
    """Return a path for a message, without its middle if it is long."""
    return path if len(path) <= 100 else f"{path[:50]}...{path[-47:]}"
