"""A store in a folder."""

import errno
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from translocator.errors import InputError
from translocator.paths import replace_file
from translocator.store.backends.storage import PLACES, SCRATCH, Draft, Storage

_ABANDONED_AFTER = 3600
# What a network file system says while its server is away.
_AWAY = (
    *(errno.ESTALE, errno.EIO, errno.ETIMEDOUT, errno.ENOTCONN, errno.ESHUTDOWN),
    *(errno.EHOSTDOWN, errno.EHOSTUNREACH, errno.ENETDOWN, errno.ENETUNREACH),
)


class LocalStorage(Storage):
    def __init__(self, folder: Path, wait: float) -> None:
        # Absolute, since workers have working folders of their own.
        self.root = folder.absolute()
        super().__init__(str(self.root), wait)
        if self.root.is_file():
            message = f"{folder} is a file; a store is a folder"
            raise InputError(message, key="store", value=folder, allowed=PLACES)

    def read(self, key: str) -> bytes | None:
        return self._unless_absent("read", key, (self.root / key).read_bytes)

    def _read_ranges(self, key: str, ranges: list[tuple[int, int]]) -> list[bytes]:
        found = []
        with (self.root / key).open("rb", buffering=0) as file:
            for start, stop in ranges:
                file.seek(start)
                data = b""
                while len(data) < stop - start and (more := file.read(stop - start - len(data))):
                    data += more
                found.append(data)
        return found

    def draft(self, key: str) -> "_LocalDraft":
        return _LocalDraft(self, key)

    def create(self, key: str, data: bytes) -> None:
        with self.draft(key) as draft:
            draft.append(data)
            self.attempt("write", key, partial(_create, draft.path, self.root / key))

    def keys(self, prefix: str) -> Iterator[str]:
        def entries() -> list[tuple[str, bool]]:
            with os.scandir(self.root / prefix) as found:
                return [(entry.name, entry.is_dir()) for entry in found]

        for name, is_folder in self._unless_absent("list", prefix, entries) or ():
            key = f"{prefix}/{name}" if prefix else name
            yield from self.keys(key) if is_folder else (key,)

    def delete(self, key: str) -> None:
        self._unless_absent("delete", key, partial(_remove, self.root / key))

    def sweep_up(self) -> None:
        for path in (self.root / SCRATCH).glob("*"):
            with suppress(OSError):  # Another run may be sweeping too.
                if time.time() - path.stat().st_mtime > _ABANDONED_AFTER:
                    _remove(path)

    def _may_pass(self, error: Exception) -> bool:
        return isinstance(error, OSError) and error.errno in _AWAY


class _LocalDraft(Draft):
    def __init__(self, storage: LocalStorage, key: str) -> None:
        self.path, self._target = storage.root / SCRATCH / uuid.uuid4().hex, storage.root / key
        self._attempt = partial(storage.attempt, "write", key)

    def append(self, data: bytes) -> None:
        def write() -> None:
            if not self.size:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("r+b" if self.size else "wb") as file:
                file.seek(self.size)
                file.write(data)

        self._attempt(write)
        self.size += len(data)

    def publish(self) -> None:
        def move() -> None:
            self._target.parent.mkdir(parents=True, exist_ok=True)
            replace_file(self.path, self._target)

        self._attempt(move)

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # It was published, or a later run sweeps it up.
            self.path.unlink()


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink()


def _create(scratch: Path, target: Path) -> None:
    """Make `target` a copy of `scratch`, unless it exists."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with suppress(OSError):
        target.hardlink_to(scratch)
    if not target.exists():
        _create_without_links(scratch, target)


def _create_without_links(scratch: Path, target: Path) -> None:
    """Only one writer can rename its folder to `winner`, and all then publish the file in that.

    The folder goes only once the target exists, so whatever wins after that is never published.
    """
    own, winner = scratch.with_suffix(".own"), scratch.with_name("winner")
    own.mkdir(exist_ok=True)
    try:
        shutil.copyfile(scratch, own / target.name)
        with suppress(OSError):
            own.rename(winner)
        try:
            shutil.copyfile(winner / target.name, scratch)
        except FileNotFoundError:
            if not target.exists():
                raise
        if not target.exists():
            replace_file(scratch, target)
        shutil.rmtree(winner, ignore_errors=True)
    finally:
        shutil.rmtree(own, ignore_errors=True)
