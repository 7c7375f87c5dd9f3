"""Storage under a prefix on S3, through s3fs, which is imported only when it is first used."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from tempfile import SpooledTemporaryFile
from typing import Any, TypeVar

from translocator.errors import InputError
from translocator.store.backends import s3_errors
from translocator.store.backends.s3_clients import client_for, forget_client
from translocator.store.backends.storage import Draft, Storage

# The HTTP status for a range of bytes that starts beyond the end of a file.
_PAST_THE_END = 416
# S3's limits on the length of an object's name, and on the objects that one request deletes.
_MOST_BYTES_IN_NAME, _MOST_DELETED_AT_ONCE = 1024, 1000
_MOST_BYTES_IN_MEMORY = 1 << 23
# A larger draft waits on disk. It is read into memory to be sent, so few are sent at a time.
_LARGE_UPLOADS = threading.BoundedSemaphore(4)

_Result = TypeVar("_Result")


class S3Storage(Storage):
    """The files of a store at an s3:// address, as it is spelt. `options` are passed to s3fs."""

    is_remote = True
    # S3 takes an upload in at most 10,000 parts, and s3fs makes each of 50 MiB.
    most_file_bytes = 500 * 10**9

    def __init__(self, url: str, options: Mapping[str, Any], wait: float) -> None:
        super().__init__(url.rstrip("/"), wait)
        self._root, self._options = self.url.removeprefix("s3://"), dict(options)

    def _client(self) -> Any:
        """Return the s3fs file system. It is not kept, since credentials may be renewed."""
        try:
            return client_for(self._options)
        except ImportError:
            message = f"{self.url} needs the s3 extra: install translocator[s3]"
            raise InputError(message, key="store", value=self.url, allowed="a folder") from None

    def _request(self, call: Callable[[Any], _Result]) -> _Result:
        """Return `call(client)`. Every request is made through here.

        If the credentials are refused, it is made once more by a new client. That finds any that
        were renewed in a place that `client_for` does not watch, such as a `credential_process`.
        """
        client = self._client()
        try:
            return call(client)
        except Exception as error:
            if not s3_errors.blames_credentials(error):
                raise
        forget_client(client)
        return call(self._client())

    def _bucket_and_prefix(self) -> tuple[str, str]:
        """Return the bucket, and the text that goes before a key to make an object's name."""
        bucket, name, _ = self._client().split_path(f"{self._root}/key")
        return bucket, name.removesuffix("key")

    def read(self, key: str) -> bytes | None:
        # Without a range, s3fs first asks for the size. That doubles the requests, and a refusal of
        # it has no body, so would not say why.
        return self._unless_absent("read", key, lambda: self._read_ranges(key, [(0, None)])[0])

    def _read_ranges(self, key: str, ranges: Iterable[tuple[int, int | None]]) -> list[bytes]:
        starts, stops = map(list, zip(*ranges, strict=True))
        paths = [f"{self._root}/{key}"] * len(starts)

        def read(client: Any) -> list[bytes]:
            parts = client.cat_ranges(paths, starts, stops, on_error="return")
            for error in (part for part in parts if isinstance(part, Exception)):
                reply = s3_errors.reply_behind(error)
                if reply is None or reply.status != _PAST_THE_END:
                    raise error
            return [b"" if isinstance(part, Exception) else part for part in parts]

        return self._request(read)

    def draft(self, key: str) -> Draft:
        return _S3Draft(self, key)

    def put(self, key: str, data: bytes, mode: str = "overwrite") -> None:
        """Upload a file, without retrying. With the mode "create", fail if the file exists."""
        self._request(lambda client: client.pipe_file(f"{self._root}/{key}", data, mode=mode))

    def create(self, key: str, data: bytes) -> None:
        def put_unless_there() -> None:
            try:
                self.put(key, data, mode="create")
            except OSError:
                # Servers report a lost race in several ways, so look whether the file is there.
                if self.read(key) is None:
                    raise

        self.attempt("write", key, put_unless_there)

    def _call(self, operation: str, **arguments: Any) -> dict[str, Any]:
        """Return the reply to one of S3's operations on the store's bucket, without retrying."""
        arguments["Bucket"] = self._bucket_and_prefix()[0]
        return self._request(lambda client: dict(client.call_s3(operation, **arguments)))

    def keys(self, prefix: str) -> Iterator[str]:
        # Pages are asked for one at a time. A failure then repeats only its page, and a caller who
        # wants the first key does not wait for a whole bucket.
        root = self.attempt("list", prefix, self._bucket_and_prefix)[1]
        query = {"Prefix": f"{root}{prefix}/" if prefix else root}
        while page := self._unless_absent(
            "list", prefix, partial(self._call, "list_objects_v2", **query)
        ):
            names = (entry["Key"] for entry in page.get("Contents", ()))
            yield from (name.removeprefix(root) for name in names if not name.endswith("/"))
            if not page.get("IsTruncated"):
                return
            query["ContinuationToken"] = page["NextContinuationToken"]

    def delete(self, key: str) -> None:
        self.delete_files(list(self.keys(key)) or [key])

    def delete_files(self, keys: Iterable[str]) -> None:
        remaining = iter(keys)
        while batch := list(islice(remaining, _MOST_DELETED_AT_ONCE)):
            # What a batch leaves is deleted singly, which retries or else names the file and cause.
            for key in self.attempt("delete", batch[0], partial(self._delete_batch, batch)):
                self._unless_absent("delete", key, partial(self._delete_file, key))

    def _delete_batch(self, keys: list[str]) -> list[str]:
        """Delete files in one request, and return the keys of those that were not deleted."""
        root = self._bucket_and_prefix()[1]
        objects = [{"Key": root + key} for key in keys]
        try:
            reply = self._call("delete_objects", Delete={"Objects": objects, "Quiet": True})
        except OSError as error:
            if self._is_transient(error):
                raise
            return keys  # Not every server that imitates S3 has this operation.
        return [failure["Key"].removeprefix(root) for failure in reply.get("Errors", ())]

    def _delete_file(self, key: str) -> None:
        """Delete one file, without retrying."""
        self._call("delete_object", Key=self._bucket_and_prefix()[1] + key)

    def _name_limits(self, key: str) -> Iterator[tuple[str, str, int]]:
        yield "an object's name", f"{self._root}/{key}".partition("/")[2], _MOST_BYTES_IN_NAME

    def _is_transient(self, error: Exception) -> bool:
        return s3_errors.is_transient(error)

    def _cause_in_words(self, error: Exception) -> str:
        return s3_errors.refusal_in_words(error) or super()._cause_in_words(error)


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
