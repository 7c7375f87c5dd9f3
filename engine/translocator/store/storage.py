"""Where a store's bytes live: a local folder, or a prefix on S3. Every write is atomic."""

import os
import shutil
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from translocator.errors import InputError, RunError, not_allowed

# Files being written. A kill leaves them here, out of every reader's way.
SCRATCH = "progress/partial"
_ABANDONED_AFTER = 3600
_PLACES = "a folder or an s3:// address"


class Storage(ABC):
    """Keys are relative paths. A failure is a RunError that names the store and the cause."""

    url: str
    options: dict[str, Any] | None = None

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """None if there is no such key."""

    @abstractmethod
    def write(self, key: str, data: bytes, *, replace: bool = True) -> None:
        """Without `replace`, the first writer of a key wins, and later ones change nothing."""

    @abstractmethod
    def keys(self, prefix: str) -> Iterator[str]:
        """Every key in a folder and below it. "" is the whole store."""

    @abstractmethod
    def delete(self, key: str) -> None:
        """Remove a key, or a folder with all it holds, if it is there."""

    def sweep_up(self) -> None:  # noqa: B027
        """Remove what killed writers left behind."""

    @contextmanager
    def _failing(self, action: str, key: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # S3 clients raise much that is no OSError.
            cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
            raise RunError(f"could not {action} {self.url}/{key}: {cause}") from error


def storage_at(place: str | PathLike[str], options: Mapping[str, Any] | None = None) -> Storage:
    if not isinstance(place, str | PathLike) or not os.fspath(place):
        raise not_allowed("store", place, _PLACES)
    url = os.fspath(place)
    if url.startswith("s3://"):
        return S3Storage(url, options or {})
    if "://" in url or url.startswith("s3:/"):
        raise not_allowed("store", url, _PLACES)
    return LocalStorage(Path(url))


class LocalStorage(Storage):
    def __init__(self, folder: Path) -> None:
        # Absolute, since workers have working folders of their own.
        self._root = folder.expanduser().absolute()
        self.url = str(self._root)
        if self._root.is_file():
            message = f"{folder} is a file; a store is a folder"
            raise InputError(message, key="store", value=folder, allowed=_PLACES)

    def read(self, key: str) -> bytes | None:
        with self._failing("read", key), suppress(FileNotFoundError, NotADirectoryError):
            return (self._root / key).read_bytes()
        return None

    def write(self, key: str, data: bytes, *, replace: bool = True) -> None:
        target, scratch = self._root / key, self._root / SCRATCH / uuid.uuid4().hex
        with self._failing("write", key):
            scratch.parent.mkdir(parents=True, exist_ok=True)
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                scratch.write_bytes(data)
                if replace or not _linked(scratch, target):
                    scratch.replace(target)
            finally:
                scratch.unlink(missing_ok=True)

    def keys(self, prefix: str) -> Iterator[str]:
        def refuse(error: OSError) -> None:
            if not isinstance(error, FileNotFoundError):
                raise error

        with self._failing("list", prefix):
            for folder, _, names in os.walk(self._root / prefix, onerror=refuse):
                inside = Path(folder).relative_to(self._root)
                yield from ((inside / name).as_posix() for name in names)

    def delete(self, key: str) -> None:
        path = self._root / key
        with self._failing("delete", key), suppress(FileNotFoundError):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink()

    def sweep_up(self) -> None:
        for path in (self._root / SCRATCH).glob("*"):
            with suppress(OSError):  # Another run may be sweeping too.
                if time.time() - path.stat().st_mtime > _ABANDONED_AFTER:
                    path.unlink()


def _linked(scratch: Path, target: Path) -> bool:
    """Make `target` unless it exists. False if it does not, and the file system has no links."""
    with suppress(OSError):
        target.hardlink_to(scratch)
    return target.exists()


class S3Storage(Storage):
    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        self.url = url.rstrip("/")
        self._root = self.url.removeprefix("s3://")
        self.options = {**options, "use_listings_cache": False}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_files"}

    @cached_property
    def _files(self) -> Any:
        try:
            import s3fs
        except ImportError:
            message = f"{self.url} needs the s3 extra: install translocator[s3]"
            raise InputError(message, key="store", value=self.url, allowed="a folder") from None
        return s3fs.S3FileSystem(**self.options or {})

    def read(self, key: str) -> bytes | None:
        with self._failing("read", key), suppress(FileNotFoundError):
            return bytes(self._files.cat_file(f"{self._root}/{key}"))
        return None

    def write(self, key: str, data: bytes, *, replace: bool = True) -> None:
        with self._failing("write", key):
            try:
                mode = "overwrite" if replace else "create"
                self._files.pipe_file(f"{self._root}/{key}", data, mode=mode)
            except OSError:
                # Servers word a lost race in several ways.
                if replace or self.read(key) is None:
                    raise

    def keys(self, prefix: str) -> Iterator[str]:
        with self._failing("list", prefix), suppress(FileNotFoundError):
            for path in self._files.find(f"{self._root}/{prefix}".rstrip("/")):
                if not path.endswith("/"):
                    yield path.removeprefix(f"{self._root}/")

    def delete(self, key: str) -> None:
        paths = [f"{self._root}/{found}" for found in self.keys(key)]
        with self._failing("delete", key), suppress(FileNotFoundError):
            for path in paths:
                self._files.rm_file(path)
