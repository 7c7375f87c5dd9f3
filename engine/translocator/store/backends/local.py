"""Storage in a folder, on a local or a network file system.

A file is written as a *draft* in a scratch folder and then renamed, so no reader sees half of it.
"""

import errno
import hashlib
import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from translocator.errors import InputError
from translocator.paths import replace_file
from translocator.store.backends.storage import PLACES, SCRATCH, Draft, Storage

# A draft that has not changed for this long is taken to be from a writer that was killed.
_ABANDONED_AFTER_SECONDS = 3600
# The most characters that a draft's path has within the scratch folder.
_LONGEST_DRAFT_NAME = 46
# A network file system gives these errors while its server is out of reach.
_OUTAGE_ERRNOS = (
    *(errno.ESTALE, errno.EIO, errno.ETIMEDOUT, errno.ENOTCONN, errno.ESHUTDOWN),
    *(errno.EHOSTDOWN, errno.EHOSTUNREACH, errno.ENETDOWN, errno.ENETUNREACH),
)


class LocalStorage(Storage):
    """The files of a store in a folder, which need not exist yet."""

    def __init__(self, folder: Path, wait: float) -> None:
        # The path is made absolute, since a worker may have a different working folder.
        self.root = folder.absolute()
        super().__init__(str(self.root), wait)
        self.require_room(SCRATCH)
        if self.root.is_file():
            message = f"{folder} is a file; a store is a folder"
            raise InputError(message, key="store", value=folder, allowed=PLACES)

    def read(self, key: str) -> bytes | None:
        return self._unless_absent("read", key, (self.root / key).read_bytes)

    def _read_ranges(self, key: str, ranges: list[tuple[int, int]]) -> list[bytes]:
        parts = []
        with (self.root / key).open("rb", buffering=0) as file:
            for start, stop in ranges:
                file.seek(start)
                data = b""
                # An unbuffered read may return fewer bytes than it was asked for.
                while len(data) < stop - start and (more := file.read(stop - start - len(data))):
                    data += more
                parts.append(data)
        return parts

    def draft(self, key: str) -> "_LocalDraft":
        return _LocalDraft(self, key)

    def create(self, key: str, data: bytes) -> None:
        with self.draft(key) as draft:
            draft.append(data)
            self.attempt("write", key, partial(_create, draft.path, self.root / key))

    def keys(self, prefix: str) -> Iterator[str]:
        def entries() -> list[tuple[str, bool]]:
            """Return the name of each entry of the folder, and whether it is itself a folder."""
            with os.scandir(self.root / prefix) as listing:
                return [(entry.name, entry.is_dir()) for entry in listing]

        for name, is_folder in self._unless_absent("list", prefix, entries) or ():
            key = f"{prefix}/{name}" if prefix else name
            yield from self.keys(key) if is_folder else (key,)

    def delete(self, key: str) -> None:
        self._unless_absent("delete", key, partial(_remove, self.root / key))

    def remove_abandoned_drafts(self) -> None:
        for path in (self.root / SCRATCH).glob("*"):
            with suppress(OSError):  # Another run may be removing the same file.
                if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                    _remove(path)

    def _name_limits(self, key: str) -> Iterator[tuple[str, str, int]]:
        if sys.platform == "win32":  # Windows has no way to ask, and its limits are not in bytes.
            return
        # Unlike Path.exists, this does not raise for a name that is too long.
        folder = next(filter(os.path.exists, (self.root, *self.root.parents)))
        try:
            longest_name, longest_path = (
                os.pathconf(folder, f"PC_{n}_MAX") for n in ("NAME", "PATH")
            )
        except OSError:  # The file system is out of reach, which the first request will report.
            return
        # A file system gives -1 if it has no limit.
        if longest_name > 0:
            for name in (self.root / key).relative_to(folder).parts:
                yield "a file or folder name", name, longest_name
        if longest_path > 0:
            # The system's limit counts the zero byte that ends a path.
            for path in (key, f"{SCRATCH}/{'x' * _LONGEST_DRAFT_NAME}"):
                yield "a path", str(self.root / path), longest_path - 1

    def _is_transient(self, error: Exception) -> bool:
        return isinstance(error, OSError) and error.errno in _OUTAGE_ERRNOS


class _LocalDraft(Draft):
    """A file with a random name in the scratch folder, which publishing renames to its key."""

    def __init__(self, storage: LocalStorage, key: str) -> None:
        self.path = storage.root / SCRATCH / uuid.uuid4().hex
        self._target = storage.root / key
        self._attempt = partial(storage.attempt, "write", key)

    def append(self, data: bytes) -> None:
        def write() -> None:
            if not self.size:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            # Writing at a fixed offset, and not appending, makes it safe to try again.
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
        with suppress(OSError):  # Either it was published, or a later run will remove it.
            self.path.unlink()


def _remove(path: Path) -> None:
    """Delete a file, a link or a whole folder. A link's target is left alone."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink()


def _create(scratch: Path, target: Path) -> None:
    """Make `target` a copy of `scratch` atomically, unless `target` exists.

    A hard link does exactly that, but some file systems have none.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    with suppress(OSError):
        target.hardlink_to(scratch)
    if not target.exists():
        _create_without_links(scratch, target)


def _create_without_links(scratch: Path, target: Path) -> None:
    """Create `target` without hard links, so that all racing writers agree on its content.

    Each writer puts its file in a private folder and tries to rename that to `winner`. Only one can
    succeed, since a folder cannot replace one that holds a file. Every writer then publishes the
    winner's file. The winning folder is removed only once the target exists, so a folder that wins
    after that is never published.
    """
    # Each target has a race of its own. Machines may differ in the start of the target's path.
    race = hashlib.sha256("/".join(target.parts[-2:]).encode()).hexdigest()[:16]
    private, winner = scratch.with_suffix(".own"), scratch.with_name(f"winner-{race}")
    private.mkdir(exist_ok=True)
    try:
        shutil.copyfile(scratch, private / target.name)
        with suppress(OSError):
            private.rename(winner)
        try:
            shutil.copyfile(winner / target.name, scratch)
        except FileNotFoundError:  # Another writer may have published, and removed the folder.
            if not target.exists():
                raise
        if not target.exists():
            replace_file(scratch, target)
        shutil.rmtree(winner, ignore_errors=True)
    finally:
        shutil.rmtree(private, ignore_errors=True)
