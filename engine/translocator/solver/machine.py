"""What this machine can take on: its cores and its memory."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from translocator.errors import InputError

# Smaller results are never refused, and need not wait for Dask to be imported.
_ALWAYS_FITS = 1 << 28
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """The cores this process may use, within any container's or batch job's allowance."""
    from dask.system import cpu_count

    return int(cpu_count())


def usable_memory() -> int:
    """The bytes this process may use. Dask looks only at the topmost control group."""
    from distributed.system import memory_limit

    return min([int(memory_limit()), *_group_limits()])


def _group_limits() -> Iterator[int]:
    """Those of this process' control groups and all above them, where a batch job has its own."""
    lines = _OWN_GROUPS.read_text().splitlines() if _OWN_GROUPS.exists() else ()
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # There is no such file, or it says "max".
                yield int((_GROUPS / controllers / folder / name).read_text())


def require_memory(cells: int, cell_bytes: int, hint: str = "") -> None:
    """Refuse a result that would not fit in memory."""
    if cells * cell_bytes <= _ALWAYS_FITS:
        return
    limit = usable_memory() // 2
    if cells * cell_bytes > limit:
        way_on = f"{hint}. If not, write" if hint else "Write"
        raise InputError(
            f"a result of {cells:,} cells needs {cells * cell_bytes / 1e9:,.1f} GB, and the limit "
            f"is half of this machine's memory, {limit / 1e9:,.1f} GB. {way_on} it to a store with "
            "translocator.run, or use fewer points",
            key="cells",
            value=cells,
            allowed=f"at most {limit // cell_bytes:,}",
        )
