"""Choosing the storage for a store, from the path or address that a user gives."""

import os
from collections.abc import Mapping
from os import PathLike
from typing import Any

from translocator.errors import not_allowed
from translocator.model.parameters import Parameter
from translocator.paths import user_path
from translocator.store.backends.local import LocalStorage
from translocator.store.backends.s3 import S3Storage
from translocator.store.backends.storage import PLACES, Storage

# Readers give up soon: somebody is waiting, and a wrong address is likelier than an outage.
_READER_WAIT_SECONDS = 10.0


def storage_at(
    place: str | PathLike[str],
    options: Mapping[str, Any] | None = None,
    wait: float = _READER_WAIT_SECONDS,
) -> Storage:
    """Return the storage for a folder or an s3:// address, and refuse any other kind of URL.

    `options` are passed to s3fs. `wait` is how many seconds to keep trying during an outage.
    """
    if not isinstance(place, str | PathLike) or not os.fspath(place):
        raise not_allowed("store", place, PLACES)
    Parameter("wait", "seconds to wait").check(wait)
    url = os.fspath(place)
    if url.startswith("s3://"):
        return S3Storage(url, options or {}, wait)
    # "s3:/" is what remains of an S3 address that was passed through `Path`.
    if "://" in url or url.startswith("s3:/"):
        raise not_allowed("store", url, PLACES)
    return LocalStorage(user_path(url), wait)
