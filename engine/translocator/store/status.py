"""Reporting how much of a store is finished, and whether it is intact."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

from translocator.execution.executors import Cancel
from translocator.execution.progress import ProgressOption
from translocator.execution.threads import Threads
from translocator.model.parameters import Mask
from translocator.store.backends.locations import READER_WAIT, storage_at
from translocator.store.format.manifest import ROOT
from translocator.store.store import Store
from translocator.store.verifying import (
    damaged_blocks,
    discard,
    discard_damaged_sums,
    intact_metadata,
)
from translocator.wording import counted


@dataclass(frozen=True, eq=False)
class Status:
    """How much of a store is done, from `status`.

    Parameters
    ----------
    complete : bool
        Whether every block and the metadata are there.
    verified : bool
        Whether the blocks and the metadata were also checked for damage.
    blocks, finished_blocks, cells, finished_cells : int
        How many blocks and cells the store has, and how many of each are done.
    first_missing : dict
        The first and the last point on each axis of the first block that is not done. It is
        empty if every block is done, or the axes cannot be read.
    damaged : dict
        The keys of the files that are gone, or that verifying found damaged, by block number.
    metadata_damaged : bool
        Whether verifying found the metadata or an axis damaged or missing.
    is_finished : numpy.ndarray
        Whether each block is done.

    Examples
    --------
    >>> import tempfile, translocator as tl
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = tl.run("sweeps/one_site.toml", folder)
    ...     status = tl.status(folder)
    >>> status, status.finished_cells
    (<Status: complete, 1 of 1 block, 1 of 1 cell>, 1)
    """

    complete: bool
    verified: bool
    blocks: int
    finished_blocks: int
    cells: int
    finished_cells: int
    first_missing: dict[str, tuple[Any, Any]]
    damaged: dict[int, list[str]]
    metadata_damaged: bool
    is_finished: Mask

    def __repr__(self) -> str:
        parts = [
            "complete" if self.complete else "unfinished",
            f"{self.finished_blocks:,} of {counted(self.blocks, 'block')}",
            f"{self.finished_cells:,} of {counted(self.cells, 'cell')}",
        ]
        if self.damaged:
            parts.append(counted(len(self.damaged), "damaged block"))
        if self.metadata_damaged:
            parts.append("damaged metadata")
        return f"<Status: {', '.join(parts)}>"


def status(
    store: str | PathLike[str],
    verify: bool = False,
    *,
    workers: int | None = None,
    progress: ProgressOption = False,
    cancel: Cancel = None,
    storage_options: Mapping[str, Any] | None = None,
    wait: float = READER_WAIT,
) -> Status:
    """Find how much of a store is done and, if asked, whether it is intact.

    Parameters
    ----------
    store : str or path
        A folder, or an `s3://` address.
    verify : bool, default False
        Check every chunk against its checksum. This changes a damaged store: what is damaged
        becomes pending, so that the next run computes just that.
    workers, progress, cancel, storage_options : optional
        As in `run`.
    wait : float, default 10
        For how many seconds a request is repeated while the store is out of reach.

    Returns
    -------
    Status
        The state of the store after any verifying, so a damaged store is not `complete`.

    Raises
    ------
    InputError
        If there is no store of ours at that place.

    Examples
    --------
    >>> import tempfile, translocator as tl
    >>> study = tl.Study.from_file("sweeps/one_site.toml", {"phi": range(8), "block_cells": 2})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = tl.run(study, folder, part=(1, 2))
    ...     state = tl.status(folder, verify=True)
    >>> state.complete, state.finished_blocks, state.blocks, state.first_missing
    (False, 2, 4, {'phi': (2.0, 3.0)})
    """
    executor = Threads(workers, cancel)
    existing = Store.existing(storage_at(store, storage_options, wait))
    metadata_damaged = bool(verify) and intact_metadata(existing) is None
    damaged = {}
    if verify and existing.keeps_cells:
        discard(existing, damaged := damaged_blocks(existing, executor, progress))
    elif verify:
        damaged = discard_damaged_sums(existing)
    if metadata_damaged:
        # The next run writes all the metadata again if the root's is missing.
        existing.storage.delete_files([ROOT])
    done, lost = existing.survey()
    return Status(
        complete=bool(done.all()) and existing.has_metadata(),
        verified=bool(verify),
        blocks=len(done),
        finished_blocks=int(done.sum()),
        cells=existing.blocks.cells,
        finished_cells=existing.blocks.cells_in(done),
        first_missing={} if done.all() else _axis_ranges(existing, int(done.argmin())),
        damaged=damaged | lost,
        metadata_damaged=metadata_damaged,
        is_finished=done,
    )


def _axis_ranges(store: Store, block: int) -> dict[str, tuple[Any, Any]]:
    """Return a block's first and last point on each axis, or {} if the axes cannot be read."""
    axes = intact_metadata(store)
    if axes is None:
        return {}
    parts = zip(store.contents.sizes, store.blocks.region(block), strict=True)
    return {name: tuple(axes[name].values[[p.start, p.stop - 1]].tolist()) for name, p in parts}
