"""Estimating the time and disk space that a job will take, by computing a few samples of it."""

import math
import time
from dataclasses import dataclass

import numpy as np
from numba.core.event import install_recorder

from translocator.execution.progress import ProgressOption, tracking
from translocator.store.backends.storage import Storage
from translocator.store.format import chunks
from translocator.store.format.blocks import Blocks
from translocator.store.format.manifest import Manifest
from translocator.store.format.sum_files import packed
from translocator.store.job import Job, Reduction
from translocator.store.running.filling import Part, blocks_of_part
from translocator.store.store import Store, count_files
from translocator.wording import counted, disk_size, duration

_SAMPLED_BLOCKS = 6
# A sample grows until it takes this long, so that fixed costs do not distort its timing.
_SECONDS_FOR_A_SAMPLE = 0.05


@dataclass(frozen=True)
class Estimate:
    """What a run would take, from `estimate`. The counts are exact; time and disk are not.

    Parameters
    ----------
    sizes : dict
        The length of each axis.
    cells, blocks, files : int
        How many of each the finished store holds.
    disk_bytes : float
        The size of the finished store.
    blocks_to_compute : int
        How many blocks are in the run's part and not yet in the store.
    threads : int
        How many of those blocks would be computed at once.
    seconds : float
        The time to compute those blocks, on cores like this machine's. Compiling is left out.

    Examples
    --------
    >>> import translocator as tl
    >>> estimate = tl.estimate("sweeps/demo.toml")
    >>> estimate  # doctest: +ELLIPSIS
    <Estimate: 1,396,724 cells, ... blocks to compute, about ... MB>
    >>> estimate.sizes
    {'phi': 601, 'mu': 581, 'male_packaging': 4}
    """

    sizes: dict[str, int]
    cells: int
    blocks: int
    files: int
    disk_bytes: float
    blocks_to_compute: int
    threads: int
    seconds: float

    def __repr__(self) -> str:
        return (
            f"<Estimate: {counted(self.cells, 'cell')}, "
            f"{self.blocks_to_compute:,} of {counted(self.blocks, 'block')} to compute, "
            f"about {duration(self.seconds)} and {disk_size(self.disk_bytes)}>"
        )


def estimate_job(
    job: Job,
    storage: Storage | None,
    threads: int,
    *,
    overwrite: bool,
    part: Part,
    progress: ProgressOption,
) -> Estimate:
    """Estimate a run by computing and compressing parts of blocks from all over the grid.

    Nothing is written. If `storage` holds the job's store, its finished blocks are not counted in
    the time, unless `overwrite` is set.
    """
    blocks_of_part(part, overwrite)
    store = None if storage is None else Store.find_or_vacant(storage)
    if store is None or overwrite:
        manifest = Manifest.for_job(job)
        if storage is not None:
            Store(storage, manifest).require_within_limits()
    else:
        store.require_same(job)
        manifest = store.manifest
    blocks = manifest.blocks
    share = blocks_of_part(part, overwrite, blocks.count if isinstance(job, Reduction) else None)
    finished = 0 if store is None or overwrite else int(store.survey()[0][share].sum())
    missing = len(range(blocks.count)[share]) - finished
    seconds_per_cell, bytes_per_cell = _mean_cost_per_cell(job, blocks, progress)
    disk_bytes = bytes_per_cell * blocks.cells
    if isinstance(job, Reduction):
        disk_bytes *= job.growth_of_sums() / blocks.count
    at_once = max(min(threads, missing), 1)
    return Estimate(
        sizes=manifest.contents.sizes,
        cells=blocks.cells,
        blocks=blocks.count,
        files=count_files(manifest) + len(attachments := job.attachments()),
        disk_bytes=disk_bytes + sum(map(len, attachments.values())),
        blocks_to_compute=missing,
        threads=at_once,
        seconds=seconds_per_cell * blocks.cells * missing / blocks.count / at_once,
    )


def _mean_cost_per_cell(job: Job, blocks: Blocks, progress: ProgressOption) -> list[float]:
    """Return the seconds and the stored bytes per cell, averaged over a few random blocks."""
    # One cell is computed first, so that importing what the job needs is not timed.
    _measure(job, tuple(slice(0, 1) for _ in blocks.shape))
    count, costs = min(_SAMPLED_BLOCKS, blocks.count), []
    with tracking(progress, "Timing", count) as advance:
        for block in np.random.default_rng(0).choice(blocks.count, count, replace=False):
            costs.append(_cost_per_cell(job, next(blocks.pieces(int(block), job.piece_shape()))))
            advance(1)
    return [float(cost) for cost in np.mean(costs, axis=0)]


def _cost_per_cell(job: Job, region: tuple[slice, ...]) -> tuple[float, float]:
    """Return the seconds and the stored bytes per cell, measured on a corner of a region.

    The corner grows eightfold until it takes long enough to time, or is the whole region.
    """
    region_lengths = [part.stop - part.start for part in region]
    cells = job.fewest_cells_to_time
    while True:
        lengths: list[int] = []
        for length in region_lengths:
            lengths.append(max(min(length, cells // math.prod(lengths)), 1))
        corner = tuple(slice(p.start, p.start + n) for p, n in zip(region, lengths, strict=True))
        seconds, size = _measure(job, corner)
        if seconds > _SECONDS_FOR_A_SAMPLE or lengths == region_lengths:
            return seconds / math.prod(lengths), size / math.prod(lengths)
        cells *= 8


def _measure(job: Job, region: tuple[slice, ...]) -> tuple[float, int]:
    """Compute and encode a region, and return the seconds taken and the bytes produced.

    A region of any size may be the first to need some kernel. Compiling or loading that happens
    once in a run, and must not be multiplied by the cells, so such a region is measured again.
    """
    # Numba holds this lock both to compile a kernel and to load one from its cache.
    with install_recorder("numba:compiler_lock") as compiler_use:
        measurement = _measure_once(job, region)
    return _measure_once(job, region) if compiler_use.buffer else measurement


def _measure_once(job: Job, region: tuple[slice, ...]) -> tuple[float, int]:
    """Return the seconds and the bytes of one computation of a region, with any compiling."""
    start = time.perf_counter()
    results = job.compute(region)
    if isinstance(job, Reduction):
        return time.perf_counter() - start, len(packed(results, ""))
    by_variable = (
        chunks.encoded(v, results[name], results[name].shape) for name, v in job.variables.items()
    )
    size = sum(len(chunk) for encoded in by_variable for chunk in encoded)
    return time.perf_counter() - start, size
