"""How many cores and how much memory this process may use.

On Linux, containers and batch schedulers limit a process through control groups (cgroups).
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from translocator.errors import InputError

# A result of up to this many bytes is never refused, and need not wait for Dask to be imported.
_ALWAYS_FITS_BYTES = 1 << 28
# This file lists the control groups that the process belongs to.
_PROCESS_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """Return how many cores this process may use, within any container's or batch job's limit."""
    from dask.system import cpu_count

    return int(cpu_count())


def usable_memory() -> int:
    """Return how many bytes of memory this process may use.

    Dask looks only at the topmost control group, so the limits of the others are applied as well.
    """
    from distributed.system import memory_limit

    return min([int(memory_limit()), *_cgroup_memory_limits()])


def _cgroup_memory_limits() -> Iterator[int]:
    """Yield the memory limits, in bytes, of this process's control groups and their parents.

    A batch job's limit is often set on one of these.
    """
    lines = _PROCESS_CGROUPS.read_text().splitlines() if _PROCESS_CGROUPS.exists() else ()
    for line in lines:
        # A line is "id:controllers:path". Version 2 of cgroups leaves the controllers empty.
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        limit_file = "memory.limit_in_bytes" if controllers else "memory.max"
        group_path = Path(group.lstrip("/"))
        for folder in (group_path, *group_path.parents):
            with suppress(OSError, ValueError):  # There is no such file, or it says "max".
                yield int((_CGROUP_ROOT / controllers / folder / limit_file).read_text())


def require_memory(cells: int, cell_bytes: int, hint: str = "") -> None:
    """Raise if `cells` results of `cell_bytes` each would take over half of the usable memory.

    `hint` is advice for the message, which comes before the general advice to use a store.
    """
    if cells * cell_bytes <= _ALWAYS_FITS_BYTES:
        return
    limit = usable_memory() // 2
    if cells * cell_bytes > limit:
        advice = f"{hint}. If not, write" if hint else "Write"
        raise InputError(
            f"a result of {cells:,} cells needs {cells * cell_bytes / 1e9:,.1f} GB, and the limit "
            f"is half of this machine's memory, {limit / 1e9:,.1f} GB. {advice} it to a store with "
            "translocator.run, or use fewer points",
            key="cells",
            value=cells,
            allowed=f"at most {limit // cell_bytes:,}",
        )
