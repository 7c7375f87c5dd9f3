"""Storage under a prefix on S3, through s3fs, which is imported only when it is first used."""

import errno
import threading
from collections.abc import Iterator, Mapping
from functools import cache, cached_property, partial
from tempfile import SpooledTemporaryFile
from typing import Any

from translocator.errors import InputError
from translocator.store.backends.storage import Draft, Storage

# These HTTP statuses are worth another try. They mean a timeout, a clash of two conditional writes,
# too many requests, or trouble in the server.
_TRANSIENT_STATUSES = (408, 409, 429, 500, 502, 503, 504)
# The HTTP status for a range of bytes that starts beyond the end of a file.
_PAST_THE_END = 416
_MOST_BYTES_IN_MEMORY = 1 << 23
# A larger draft waits on disk. It is read into memory to be sent, so few are sent at a time.
_LARGE_UPLOADS = threading.BoundedSemaphore(4)


class S3Storage(Storage):
    """The files of a store at an s3:// address. `options` are passed to s3fs."""

    is_remote = True

    def __init__(self, url: str, options: Mapping[str, Any], wait: float) -> None:
        super().__init__(url.rstrip("/"), wait)
        self._root = self.url.removeprefix("s3://")
        # The client's own retries would multiply ours, and overrun `wait`.
        config = {"retries": {"total_max_attempts": 1}, **options.get("config_kwargs", {})}
        self._options = {**options, "config_kwargs": config, "use_listings_cache": False}

    def __getstate__(self) -> dict[str, Any]:
        """Pickle without the s3fs client, so that each worker makes one for itself."""
        return {name: value for name, value in vars(self).items() if name != "_files"}

    @cached_property
    def _files(self) -> Any:
        """The s3fs file system, which is made on first use."""
        try:
            return _file_system_class()(**self._options)
        except ImportError:
            message = f"{self.url} needs the s3 extra: install translocator[s3]"
            raise InputError(message, key="store", value=self.url, allowed="a folder") from None

    def read(self, key: str) -> bytes | None:
        path = f"{self._root}/{key}"
        return self._unless_absent("read", key, lambda: bytes(self._files.cat_file(path)))

    def _read_ranges(self, key: str, ranges: list[tuple[int, int]]) -> list[bytes]:
        starts, stops = map(list, zip(*ranges, strict=True))
        paths = [f"{self._root}/{key}"] * len(ranges)
        parts = self._files.cat_ranges(paths, starts, stops, on_error="return")
        for part in parts:
            if isinstance(part, Exception) and _http_status(part) != _PAST_THE_END:
                raise part
        return [b"" if isinstance(part, Exception) else part for part in parts]

    def draft(self, key: str) -> Draft:
        return _S3Draft(self, key)

    def put(self, key: str, data: bytes, mode: str = "overwrite") -> None:
        """Upload a file, without retrying. With the mode "create", fail if the file exists."""
        self._files.pipe_file(f"{self._root}/{key}", data, mode=mode)

    def create(self, key: str, data: bytes) -> None:
        def put_unless_there() -> None:
            try:
                self.put(key, data, mode="create")
            except OSError:
                # Servers report a lost race in several ways, so look whether the file is there.
                if self.read(key) is None:
                    raise

        self.attempt("write", key, put_unless_there)

    def keys(self, prefix: str) -> Iterator[str]:
        folder = f"{self._root}/{prefix}".rstrip("/")
        for path in self._unless_absent("list", prefix, lambda: self._files.find(folder)) or ():
            if not path.endswith("/"):
                yield path.removeprefix(f"{self._root}/")

    def delete(self, key: str) -> None:
        for file_key in self.keys(key):
            self._unless_absent(
                "delete", key, partial(self._files.rm_file, f"{self._root}/{file_key}")
            )

    def _is_transient(self, error: Exception) -> bool:
        import aiohttp
        from botocore import exceptions, parsers

        if status := _http_status(error):
            # S3 reports an upload that stalled as RequestTimeout, with the status 400.
            return status in _TRANSIENT_STATUSES or "RequestTimeout" in str(error.__cause__)
        unreachable = (
            *(exceptions.ConnectionError, exceptions.HTTPClientError),
            *(exceptions.IncompleteReadError, parsers.ResponseParserError),
            *(aiohttp.ClientError, ConnectionError, TimeoutError),
        )
        causes = list(_causes(error))
        is_busy = getattr(error, "errno", None) == errno.EBUSY
        # An SSL failure counts as a connection error, but waiting does not mend it.
        is_ssl_failure = any(isinstance(cause, exceptions.SSLError) for cause in causes)
        return not is_ssl_failure and (is_busy or any(isinstance(c, unreachable) for c in causes))


class _S3Draft(Draft):
    """A file that is gathered in memory, or on disk if it is large, and then uploaded whole."""

    def __init__(self, storage: S3Storage, key: str) -> None:
        self._storage, self._key = storage, key
        self._file = SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115

    def append(self, data: bytes) -> None:
        self._storage.attempt("buffer", self._key, lambda: self._file.write(data))
        self.size += len(data)

    def publish(self) -> None:
        def send() -> None:
            self._file.seek(0)
            self._storage.put(self._key, self._file.read())

        # A small upload takes a new lock that nobody else holds, and so never waits.
        with _LARGE_UPLOADS if self.size > _MOST_BYTES_IN_MEMORY else threading.Lock():
            self._storage.attempt("write", self._key, send)

    def __exit__(self, *_: object) -> None:
        self._file.close()


@cache
def _file_system_class() -> type:
    """Return a subclass of s3fs's file system that does not retry, since we do that."""
    import s3fs

    return type("S3FileSystem", (s3fs.S3FileSystem,), {"retries": 1})


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """Yield an error, and then each error in its chain of causes."""
    while error is not None:
        yield error
        error = error.__cause__


def _http_status(error: Exception) -> int | None:
    """Return the HTTP status behind an error, or None if the server gave no answer.

    s3fs raises an error of its own, and keeps the server's response in that error's cause.
    """
    for cause in _causes(error):
        if isinstance(response := getattr(cause, "response", None), dict):
            status: int | None = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
            return status
    return None
