"""A store under a prefix on S3."""

import errno
import threading
from collections.abc import Iterator, Mapping
from functools import cache, cached_property, partial
from tempfile import SpooledTemporaryFile
from typing import Any

from translocator.errors import InputError
from translocator.store.backends.storage import Draft, Storage

# A timeout, a clash of two conditional writes, too many requests, and the server's own trouble.
_PASSING_STATUSES = (408, 409, 429, 500, 502, 503, 504)
_PAST_THE_END = 416
_DRAFT_IN_MEMORY = 1 << 23
# A larger draft waits on disk, and few at a time are read back to be sent.
_LARGE_UPLOADS = threading.BoundedSemaphore(4)


class S3Storage(Storage):
    is_remote = True

    def __init__(self, url: str, options: Mapping[str, Any], wait: float) -> None:
        super().__init__(url.rstrip("/"), wait)
        self._root = self.url.removeprefix("s3://")
        # The client's own retries would multiply ours, and overrun `wait`.
        config = {"retries": {"total_max_attempts": 1}, **options.get("config_kwargs", {})}
        self._options = {**options, "config_kwargs": config, "use_listings_cache": False}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_files"}

    @cached_property
    def _files(self) -> Any:
        try:
            return _file_system()(**self._options)
        except ImportError:
            message = f"{self.url} needs the s3 extra: install translocator[s3]"
            raise InputError(message, key="store", value=self.url, allowed="a folder") from None

    def read(self, key: str) -> bytes | None:
        path = f"{self._root}/{key}"
        return self._unless_absent("read", key, lambda: bytes(self._files.cat_file(path)))

    def _read_ranges(self, key: str, ranges: list[tuple[int, int]]) -> list[bytes]:
        starts, stops = map(list, zip(*ranges, strict=True))
        paths = [f"{self._root}/{key}"] * len(ranges)
        found = self._files.cat_ranges(paths, starts, stops, on_error="return")
        for part in found:
            if isinstance(part, Exception) and _status(part) != _PAST_THE_END:
                raise part
        return [b"" if isinstance(part, Exception) else part for part in found]

    def draft(self, key: str) -> Draft:
        return _S3Draft(self, key)

    def put(self, key: str, data: bytes, mode: str = "overwrite") -> None:
        self._files.pipe_file(f"{self._root}/{key}", data, mode=mode)

    def create(self, key: str, data: bytes) -> None:
        def put_unless_there() -> None:
            try:
                self.put(key, data, mode="create")
            except OSError:
                # Servers word a lost race in several ways.
                if self.read(key) is None:
                    raise

        self.attempt("write", key, put_unless_there)

    def keys(self, prefix: str) -> Iterator[str]:
        folder = f"{self._root}/{prefix}".rstrip("/")
        for path in self._unless_absent("list", prefix, lambda: self._files.find(folder)) or ():
            if not path.endswith("/"):
                yield path.removeprefix(f"{self._root}/")

    def delete(self, key: str) -> None:
        for found in self.keys(key):
            self._unless_absent(
                "delete", key, partial(self._files.rm_file, f"{self._root}/{found}")
            )

    def _may_pass(self, error: Exception) -> bool:
        import aiohttp
        from botocore import exceptions, parsers

        if status := _status(error):
            return status in _PASSING_STATUSES or "RequestTimeout" in str(error.__cause__)
        unreachable = (
            *(exceptions.ConnectionError, exceptions.HTTPClientError),
            *(exceptions.IncompleteReadError, parsers.ResponseParserError),
            *(aiohttp.ClientError, ConnectionError, TimeoutError),
        )
        causes = list(_causes(error))
        is_busy = getattr(error, "errno", None) == errno.EBUSY
        never_will = any(isinstance(cause, exceptions.SSLError) for cause in causes)
        return not never_will and (is_busy or any(isinstance(c, unreachable) for c in causes))


class _S3Draft(Draft):
    def __init__(self, storage: S3Storage, key: str) -> None:
        self._storage, self._key = storage, key
        self._file = SpooledTemporaryFile(_DRAFT_IN_MEMORY)  # noqa: SIM115

    def append(self, data: bytes) -> None:
        self._storage.attempt("buffer", self._key, lambda: self._file.write(data))
        self.size += len(data)

    def publish(self) -> None:
        def send() -> None:
            self._file.seek(0)
            self._storage.put(self._key, self._file.read())

        with _LARGE_UPLOADS if self.size > _DRAFT_IN_MEMORY else threading.Lock():
            self._storage.attempt("write", self._key, send)

    def __exit__(self, *_: object) -> None:
        self._file.close()


@cache
def _file_system() -> type:
    import s3fs

    return type("S3FileSystem", (s3fs.S3FileSystem,), {"retries": 1})


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


def _status(error: Exception) -> int | None:
    """The server's answer, if there was one. s3fs keeps it with the cause of its own error."""
    for cause in _causes(error):
        if isinstance(response := getattr(cause, "response", None), dict):
            status: int | None = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
            return status
    return None
