"""What every place for a store's bytes offers. Each write is atomic, and outages are waited out."""

import logging
import random
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Self, TypeVar

from translocator.errors import InputError, RunError

# Files being written. A kill leaves them here, out of every reader's way.
SCRATCH = "progress/partial"
PLACES = "a folder or an s3:// address"
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0
# Trouble that passes sooner than this is not worth a word.
_QUIET_SECONDS = 3

_Result = TypeVar("_Result")


class Draft(ABC):
    """A file in the making, which need not fit in memory. No reader sees it until it is whole."""

    size = 0

    def __enter__(self) -> Self:
        return self

    @abstractmethod
    def __exit__(self, *_: object) -> None:
        """Leave nothing behind but what was published."""

    @abstractmethod
    def append(self, data: bytes) -> None: ...

    @abstractmethod
    def publish(self) -> None:
        """Put it in place of any file with its key."""


class Storage(ABC):
    """Keys are relative paths. A failure is a RunError that names the store and the cause."""

    # Whether a request takes long enough for several to be worth making at once.
    is_remote = False

    def __init__(self, url: str, wait: float) -> None:
        self.url, self.wait = url, wait

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """None if there is no such key."""

    @abstractmethod
    def draft(self, key: str) -> Draft: ...

    @abstractmethod
    def create(self, key: str, data: bytes) -> None:
        """The first writer of a key wins, and later ones change nothing."""

    @abstractmethod
    def keys(self, prefix: str) -> Iterator[str]:
        """Every key in a folder and below it. "" is the whole store."""

    @abstractmethod
    def delete(self, key: str) -> None:
        """Remove a key, or a folder with all it holds, if it is there."""

    @abstractmethod
    def _read_ranges(self, key: str, ranges: list[tuple[int, int]]) -> list[bytes]:
        """Each has a start and a stop. Raises FileNotFoundError if there is no such key."""

    @abstractmethod
    def _may_pass(self, error: Exception) -> bool:
        """Whether this says only that the store is out of reach just now."""

    def sweep_up(self) -> None:  # noqa: B027
        """Remove what killed writers left behind."""

    def write(self, key: str, data: bytes) -> None:
        with self.draft(key) as draft:
            draft.append(data)
            draft.publish()

    def read_spans(self, key: str, spans: Sequence[tuple[int, int]]) -> list[memoryview] | None:
        """Each has a start and a length, and they come in order. One past the end comes short."""
        ranges: list[tuple[int, int]] = []
        owners = []
        for start, length in spans:
            touches = bool(ranges) and start <= ranges[-1][1]
            ranges.append((ranges.pop()[0] if touches else start, start + length))
            owners.append(len(ranges) - 1)
        found = self._unless_absent("read", key, lambda: self._read_ranges(key, ranges))
        if found is None:
            return None
        return [
            memoryview(found[owner])[start - ranges[owner][0] :][:length]
            for owner, (start, length) in zip(owners, spans, strict=True)
        ]

    def attempt(self, action: str, key: str, call: Callable[[], _Result]) -> _Result:
        """Make a call that can be repeated, again and again for up to `wait` if that may help."""
        started, pause, has_said = time.monotonic(), _FIRST_PAUSE, False
        while True:
            try:
                return call()
            except (InputError, RunError):
                raise
            except Exception as error:  # S3 clients raise much that is no OSError.
                cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
                message = f"could not {action} {self.url}/{key}: {cause}"
                waited = time.monotonic() - started
                if not self._may_pass(error):
                    raise RunError(message) from error
                if waited >= self.wait:
                    raise RunError(f"{message} (tried for {self.wait:g} s)") from error
            if waited > _QUIET_SECONDS and not has_said:
                # Logged, since on a cluster's worker nobody would see a warning.
                logging.getLogger("translocator").warning(
                    "%s; trying again for up to %g s", message, self.wait
                )
                has_said = True
            # At random, so that workers do not all come back at once.
            time.sleep(min(pause * random.uniform(0.5, 1), self.wait - waited))
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _unless_absent(self, action: str, key: str, call: Callable[[], _Result]) -> _Result | None:
        def tolerant() -> _Result | None:
            try:
                return call()
            except (FileNotFoundError, NotADirectoryError):
                return None

        return self.attempt(action, key, tolerant)
