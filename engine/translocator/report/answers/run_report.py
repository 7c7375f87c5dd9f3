"""This module puts runs into words: what one would take, what it did, and the state of its store.

A run fills a store with *cells*, one for each combination of points on the study's axes. A *block*
is the cells that one task computes. In these functions, `place` is the store's path or URL.
"""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from translocator.execution.progress import Progress, ProgressBar
from translocator.model.parameters import Mask
from translocator.store.backends.locations import storage_at
from translocator.store.running.job_estimate import Estimate
from translocator.store.running.report_turns import write_once
from translocator.store.status import Status
from translocator.wording import counted, disk_size, duration

# The most damaged blocks, or ranges of missing blocks, that are listed.
_MOST_LISTED = 10


class CountingProgressBar(ProgressBar):
    """A progress bar that also counts the blocks that this run computes, and times them.

    Blocks that a resumed store already held are not counted. As a string, it is the run's summary.
    """

    def __init__(self) -> None:
        super().__init__()
        self._started = time.monotonic()
        self._done_at_start: int | None = None
        self._computed, self._seconds = 0, 0.0

    def __call__(self, progress: Progress) -> None:
        super().__call__(progress)
        self._done_at_start = progress.done if self._done_at_start is None else self._done_at_start
        self._computed = progress.done - self._done_at_start
        self._seconds = time.monotonic() - self._started

    def __str__(self) -> str:
        return f"Computed {counted(self._computed, 'block')} in {duration(self._seconds)}."


def estimate_in_words(estimate: Estimate) -> str:
    """Return what a dry run prints: the cells, blocks, time and disk that a run would take."""
    shape = " × ".join(f"{size:,} {name}" for name, size in estimate.sizes.items())
    lines = (
        f"Cells:   {estimate.cells:,}" + (f" ({shape})" if shape else ""),
        f"Blocks:  {estimate.blocks:,}, with {estimate.blocks_to_compute:,} to compute",
        f"Time:    about {duration(estimate.seconds)} "
        f"on {counted(estimate.threads, 'core')} like these",
        f"Disk:    about {disk_size(estimate.disk_bytes)}, in {counted(estimate.files, 'file')}",
        "Time and disk are estimates from a sample of cells. Nothing was written.",
    )
    return "\n".join(lines)


def outcome_in_words(place: str, status: Status) -> str:
    """Return a sentence on how a run that ended without an error left its store.

    Such a run leaves blocks missing only if it was one of several parts.
    """
    if status.complete:
        return f"{place} is complete: {counted(status.cells, 'cell')}."
    blocks = f"{status.finished_blocks:,} of {status.blocks:,} blocks"
    return f"{place} has {blocks}; other parts hold the rest."


def report_from_one_part(
    place: str, wait: float, part: str, subject: str, write: Callable[[], None]
) -> str | None:
    """Call `write` in just one of the parts that find a store complete.

    Return None in that part, and in the others a sentence that says which it is. `part` is this
    one's name, such as "3/8", and `subject` is any text that tells this report from others.
    """
    writer = write_once(storage_at(place, wait=wait), subject, part, write)
    if writer is None:
        return None
    verb = "wrote" if writer.has_finished else "is still writing"
    return f"Part {writer.name} {verb} the report and any figures."


def status_in_words(place: str, status: Status) -> str:
    """Return what the `status` command prints: any damage, the progress, and what is missing."""
    complete = "complete and intact" if status.verified else "complete"
    # Rounding down keeps an unfinished store from showing 100%.
    percent = 1000 * status.finished_cells // status.cells / 10
    lines = [
        *_damage_lines(status),
        f"{place} is {complete if status.complete else 'unfinished'}.",
        f"  Blocks: {status.finished_blocks:,} of {status.blocks:,}",
        f"  Cells:  {status.finished_cells:,} of {status.cells:,} ({percent:g}%)",
    ]
    if status.finished_blocks < status.blocks:
        lines.append(f"  Missing blocks: {_ranges_in_words(~status.is_finished)}")
    if status.first_missing:
        ends = (
            f"{name} {_point_in_words(first)} to {_point_in_words(last)}"
            for name, (first, last) in status.first_missing.items()
        )
        lines.append(f"  The first of them covers {', '.join(ends)}")
    if not status.complete:
        lines.append("Run the study again to compute what is missing.")
    return "\n".join(lines)


def _damage_lines(status: Status) -> Iterator[str]:
    """Yield a line for each sort of damage, and then the bad files of the first damaged blocks."""
    if status.metadata_damaged:
        yield "The metadata or an axis is damaged or missing."
    if status.damaged:
        yield f"Truncated, altered or missing chunks in {counted(len(status.damaged), 'block')}:"
    for block, keys in list(status.damaged.items())[:_MOST_LISTED]:
        yield f"  block {block}: {', '.join(keys)}"


def _point_in_words(label: Any) -> str:
    """Return a point of an axis as text: a name as it is, or a number in up to six digits."""
    return label if isinstance(label, str) else f"{label:g}"


def _ranges_in_words(marked: Mask) -> str:
    """Return the indices at which `marked` is true, as in "0-3, 7".

    Ranges beyond the first few are only counted.
    """
    # Each row holds the start of a range, and the index just past its end.
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    shown = [f"{a}" if b == a + 1 else f"{a}-{b - 1}" for a, b in edges[:_MOST_LISTED]]
    more = f", and {len(edges) - len(shown):,} more ranges" if len(edges) > len(shown) else ""
    return ", ".join(shown) + more
