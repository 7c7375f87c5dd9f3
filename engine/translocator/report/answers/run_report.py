"""Runs in words: what one would take, what one did, and the state of its store."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from translocator.execution.progress import Progress, ProgressBar
from translocator.model.parameters import Mask
from translocator.store.running.job_estimate import Estimate
from translocator.store.status import Status
from translocator.wording import counted, disk_size, duration

_MOST_LISTED = 10


class Tally(ProgressBar):
    """A run's progress bar, which also keeps count of what this run did."""

    def __init__(self) -> None:
        super().__init__()
        self._started = time.monotonic()
        self._before: int | None = None
        self._computed, self._seconds = 0, 0.0

    def __call__(self, progress: Progress) -> None:
        super().__call__(progress)
        self._before = progress.done if self._before is None else self._before
        self._computed = progress.done - self._before
        self._seconds = time.monotonic() - self._started

    def __str__(self) -> str:
        return f"Computed {counted(self._computed, 'block')} in {duration(self._seconds)}."


def estimate_in_words(cost: Estimate) -> str:
    shape = " × ".join(f"{size:,} {name}" for name, size in cost.sizes.items())
    lines = (
        f"Cells:   {cost.cells:,}" + (f" ({shape})" if shape else ""),
        f"Blocks:  {cost.blocks:,}, with {cost.blocks_to_compute:,} to compute",
        f"Time:    about {duration(cost.seconds)} on {counted(cost.threads, 'core')} like these",
        f"Disk:    about {disk_size(cost.disk_bytes)}, in {counted(cost.files, 'file')}",
        "Time and disk are estimates from a sample of cells. Nothing was written.",
    )
    return "\n".join(lines)


def outcome_in_words(place: str, found: Status) -> str:
    """How a run left its store."""
    if found.complete:
        return f"{place} is complete: {counted(found.cells, 'cell')}."
    blocks = f"{found.finished_blocks:,} of {found.blocks:,} blocks"
    return f"{place} has {blocks}; other parts hold the rest."


def status_in_words(place: str, found: Status) -> str:
    complete = "complete and intact" if found.verified else "complete"
    percent = 1000 * found.finished_cells // found.cells / 10
    lines = [
        *_damage(found),
        f"{place} is {complete if found.complete else 'unfinished'}.",
        f"  Blocks: {found.finished_blocks:,} of {found.blocks:,}",
        f"  Cells:  {found.finished_cells:,} of {found.cells:,} ({percent:g}%)",
    ]
    if found.finished_blocks < found.blocks:
        lines.append(f"  Missing blocks: {_ranges(~found.is_finished)}")
    if found.first_missing:
        ends = (
            f"{name} {_point(a)} to {_point(b)}" for name, (a, b) in found.first_missing.items()
        )
        lines.append(f"  The first of them covers {', '.join(ends)}")
    if not found.complete:
        lines.append("Run the study again to compute what is missing.")
    return "\n".join(lines)


def _damage(found: Status) -> Iterator[str]:
    if found.metadata_damaged:
        yield "The metadata or an axis is damaged or missing."
    if found.damaged:
        yield f"Truncated, altered or missing chunks in {counted(len(found.damaged), 'block')}:"
    for block, keys in list(found.damaged.items())[:_MOST_LISTED]:
        yield f"  block {block}: {', '.join(keys)}"


def _point(label: Any) -> str:
    return label if isinstance(label, str) else f"{label:g}"


def _ranges(marked: Mask) -> str:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    shown = [f"{a}" if b == a + 1 else f"{a}-{b - 1}" for a, b in edges[:_MOST_LISTED]]
    more = f", and {len(edges) - len(shown):,} more ranges" if len(edges) > len(shown) else ""
    return ", ".join(shown) + more
