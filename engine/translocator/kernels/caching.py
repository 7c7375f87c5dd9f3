"""The cache hooks: Numba's cache on disk, made safe to share between machines, and to lose.

A cache that is damaged, or that cannot be written, only costs the time to compile again.

These classes override parts of Numba that are private, so only `fallback.py` may import them. It
checks that every method here overrides one of Numba's, with the same parameters.
"""

import pickle
from contextlib import suppress
from hashlib import sha256
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile


class _VerifiedFiles(IndexDataCacheFile):
    """One kernel's cache files: an index, and an entry of machine code for each key.

    Each entry holds its key and a digest, so that no damaged or misplaced code is ever run.
    """

    def save(self, key: Any, data: Any) -> None:
        """Write an entry, and raise if it cannot be read back."""
        code = self._dump(data)
        super().save(key, (key, code, sha256(code).digest()))
        if self.load(key) is None:
            raise RuntimeError("a verified cache entry could not be read back")

    def load(self, key: Any) -> Any:
        """Return the entry for `key`, or None if it is missing or fails its checks."""
        with suppress(Exception):  # A damaged pickle fails in many ways.
            saved_key, code, digest = super().load(key)
            if saved_key == key and digest == sha256(code).digest():
                return pickle.loads(code)
        return None

    def _load_index(self) -> Any:
        """Return the index. A damaged one counts as empty, so the next save mends it."""
        with suppress(Exception):
            return dict(super()._load_index())
        return {}


class _VerifiedCache(FunctionCache):
    """A kernel's cache, in verified files. It never raises.

    If this Numba cannot write those files or read them back, the code goes to `plain_cache`
    instead, where later processes find it. Otherwise that cache stays empty.
    """

    plain_cache: Any

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the compiled code for the argument types `sig`, or None if there is none."""
        for load in (super().load_overload, self.plain_cache.load_overload):
            with suppress(Exception):
                if (code := load(sig, target_context)) is not None:
                    return code
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Save `data`, the compiled code for the argument types `sig`, if the disk allows."""
        try:
            super().save_overload(sig, data)
        except OSError:  # The disk is full or read-only, which would stop the plain cache too.
            pass
        except Exception:
            with suppress(Exception):
                self.plain_cache.save_overload(sig, data)


def add_verified_cache(dispatcher: Any, function: Any) -> None:
    """Put a verified cache in front of the plain one that `njit(cache=True)` gave `dispatcher`.

    The new cache's files are named after `function`. If Numba's caches are not built as expected,
    this raises or does nothing, and either way leaves the dispatcher as it was.
    """
    cache = _VerifiedCache(function)
    if type(dispatcher._cache) is FunctionCache and type(cache._cache_file) is IndexDataCacheFile:
        cache._cache_file.__class__ = _VerifiedFiles
        cache.plain_cache = dispatcher._cache
        dispatcher._cache = cache
