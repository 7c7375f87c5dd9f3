"""From what a user calls a store to where its bytes are."""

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

# Somebody is waiting for a reader, and more often has the wrong address than an outage.
_WAIT_OF_A_READER = 10.0


def storage_at(
    place: str | PathLike[str],
    options: Mapping[str, Any] | None = None,
    wait: float = _WAIT_OF_A_READER,
) -> Storage:
    if not isinstance(place, str | PathLike) or not os.fspath(place):
        raise not_allowed("store", place, PLACES)
    Parameter("wait", "seconds to wait").check(wait)
    url = os.fspath(place)
    if url.startswith("s3://"):
        return S3Storage(url, options or {}, wait)
    if "://" in url or url.startswith("s3:/"):
        raise not_allowed("store", url, PLACES)
    return LocalStorage(user_path(url), wait)
