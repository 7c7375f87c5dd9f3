"""Numba's cache on disk, made safe to share between machines, and to lose.

A cache that is damaged, or that cannot be written, only costs the time to compile again.
"""

import pickle
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from llvmlite import binding
from numba import __version__, config
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import get_host_cpu_features

# Each of these folders holds entry points, and imports from none of the others.
_SOLVERS = {"exact", "screening", "lattice", "decisions", "programmes"}


def cpu_features() -> str:
    """Those that Numba compiles for."""
    settings: Any = config
    return str(get_host_cpu_features() if settings.CPU_FEATURES is None else settings.CPU_FEATURES)


@cache
def cache_suffix(folder: str) -> str:
    """Numba watches only the entry point's own file, and ignores NUMBA_BOUNDSCHECK.

    It also numbers the code of different CPUs within one name, where two nodes can swap them.
    """
    settings: Any = config
    files = sorted(Path(__file__).parent.rglob("*.py"))
    sources = b"".join(f.read_bytes() for f in files if f.parent.name not in _SOLVERS - {folder})
    cpu = (
        binding.get_process_triple(),
        settings.CPU_NAME or binding.get_host_cpu_name(),
        cpu_features(),
        __version__,
    )
    digests = (sha256(part).hexdigest()[:12] for part in (sources, repr(cpu).encode()))
    return f"_{'_'.join(digests)}{'_checked' * bool(settings.BOUNDSCHECK)}"


class _CheckedFiles(IndexDataCacheFile):
    """Each entry holds its own key and a digest, so that no other machine code is ever run."""

    def save(self, key: Any, data: Any) -> None:
        code = self._dump(data)
        with suppress(OSError):
            super().save(key, (key, code, sha256(code).digest()))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # A damaged pickle fails in many ways.
            saved_key, code, digest = super().load(key)
            if saved_key == key and digest == sha256(code).digest():
                return pickle.loads(code)
        return None

    def _load_index(self) -> Any:
        with suppress(Exception):
            return dict(super()._load_index())
        return {}


class KernelCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # Numba makes a file just to see whether it can.
            super().save_overload(sig, data)
