"""Choosing the storage for a store, from the path or address that a user gives."""

import os
import posixpath
import re
from collections.abc import Mapping
from os import PathLike
from typing import Any

from translocator.errors import RunError, not_allowed, warn
from translocator.model.parameters import Parameter
from translocator.paths import user_path
from translocator.store.backends.local import LocalStorage
from translocator.store.backends.s3 import S3Storage
from translocator.store.backends.storage import PLACES, Outage, Storage
from translocator.store.format.manifest import MANIFEST

# Readers give up soon: somebody is waiting, and a wrong address is likelier than an outage.
READER_WAIT = 10.0
# A bucket's name as botocore allows it, or the start of an access point's name.
_BUCKET = re.compile(r"(?!\.+$)[\w.-]{1,255}|arn:.+", re.ASCII)


def storage_at(
    place: str | PathLike[str],
    options: Mapping[str, Any] | None = None,
    wait: float = READER_WAIT,
) -> Storage:
    """Return the storage for a folder or an s3:// address, and refuse any other kind of URL.

    `options` are passed to s3fs. `wait` is how many seconds to keep trying during an outage.
    """
    if not isinstance(place, str | PathLike) or not os.fspath(place) or "\0" in str(place):
        raise not_allowed("store", place, PLACES)
    if not isinstance(options, Mapping | None):
        # The value is not shown, since it may hold a secret.
        raise not_allowed("storage_options", type(options), "a mapping of s3fs's arguments")
    Parameter("wait", "seconds to wait").check(wait)
    url = os.fspath(place)
    if url.startswith("s3://"):
        return _s3_storage_at(url, options or {}, wait)
    # "s3:/" is what remains of an S3 address that was passed through `Path`.
    if "://" in url or url.lower().startswith(("s3:/", "s3:\\")):
        raise not_allowed("store", url, PLACES)
    return LocalStorage(user_path(url), wait)


def _s3_storage_at(url: str, options: Mapping[str, Any], wait: float) -> Storage:
    """Return the storage for an s3:// address, whose path is read as a folder's would be.

    S3 itself takes `a//b`, `./a/b` and `a/b` for three places. Here they all mean the last, its
    *plain* spelling, unless a store already lies at the address just as it was typed.
    """
    bucket, _, path = url.removeprefix("s3://").strip("/").partition("/")
    if not _BUCKET.fullmatch(bucket):
        allowed = "s3://BUCKET/PATH, with only letters, digits and . - _ in the bucket's name"
        raise not_allowed("store", url, allowed)
    # s3fs drops all that follows this, so every file of the store would get the same name.
    if "?versionId=" in path:
        raise not_allowed("store", url, "an address without ?versionId=, as a store is many files")
    plain_path = posixpath.normpath(path.lstrip("/"))
    plain = S3Storage(f"s3://{bucket}/{'' if plain_path == '.' else plain_path}", options, wait)
    plain.require_room(MANIFEST)
    as_typed = S3Storage(f"s3://{bucket}/{path}", options, wait)
    leaves_bucket = plain_path.partition("/")[0] == ".."
    if (as_typed.url != plain.url or leaves_bucket) and (manifest := _manifest_in(as_typed)):
        other_manifest = None if leaves_bucket else _manifest_in(plain)
        # Some servers tidy a path themselves, and then both spellings show the same manifest.
        if other_manifest != manifest:
            if other_manifest is not None:
                warn(f"{as_typed.url} and {plain.url} are two different stores; the first is used")
            return as_typed
    if leaves_bucket:
        raise not_allowed("store", url, "an address whose path stays within its bucket")
    return plain


def _manifest_in(storage: Storage) -> bytes | None:
    """Return the bytes of a store's manifest, or None if there is none or the server refuses."""
    try:
        return storage.read(MANIFEST)
    except Outage:
        raise
    except RunError:  # A server, or a bucket's policy, may forbid an unusual spelling.
        return None
