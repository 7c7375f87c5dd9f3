"""What this machine can take on: its cores and its memory."""

from translocator.errors import InputError

# Smaller results are never refused, and need not wait for Dask to be imported.
_ALWAYS_FITS = 1 << 28


def usable_cores() -> int:
    """The cores this process may use, within any container's or batch job's allowance."""
    from dask.system import cpu_count

    return int(cpu_count())


def require_memory(cells: int, cell_bytes: int) -> None:
    """Refuse a result that would not fit in memory."""
    if cells * cell_bytes <= _ALWAYS_FITS:
        return
    from distributed.system import memory_limit

    limit = memory_limit() // 2
    if cells * cell_bytes > limit:
        raise InputError(
            f"a result of {cells:,} cells needs {cells * cell_bytes / 1e9:,.1f} GB, and the limit "
            f"is half of this machine's memory, {limit / 1e9:,.1f} GB; write it to a store with "
            "translocator.run, or use fewer points",
            key="cells",
            value=cells,
            allowed=f"at most {limit // cell_bytes:,}",
        )
