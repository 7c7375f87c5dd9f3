"""What a job will cost, from computing a few samples of it."""

import math
import time
from dataclasses import dataclass

import numpy as np

from translocator.execution.progress import Watcher, tracking
from translocator.store.backends.storage import Storage
from translocator.store.format import chunks
from translocator.store.format.blocks import Blocks
from translocator.store.format.manifest import Manifest
from translocator.store.job import Job
from translocator.store.running.filling import Part, blocks_of_part
from translocator.store.store import Store, count_files

_SAMPLED_BLOCKS = 6
_SECONDS_FOR_A_SAMPLE = 0.05


@dataclass(frozen=True)
class Estimate:
    """What a run would take, from `estimate`. The counts are exact; time and disk are not.

    Parameters
    ----------
    sizes : dict
        The length of each axis.
    cells, blocks, files : int
        How many the finished store holds.
    disk_bytes : float
        Their size.
    blocks_to_compute : int
        Those that are in the run's part, and not yet in the store.
    threads : int
        How many of them would be computed at once.
    seconds : float
        The time for them, on cores like this machine's.

    Examples
    --------
    >>> import translocator as tl
    >>> tl.estimate("sweeps/demo.toml").sizes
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


def estimate_job(
    job: Job,
    storage: Storage | None,
    threads: int,
    *,
    overwrite: bool,
    part: Part,
    progress: Watcher,
) -> Estimate:
    """Compute and compress parts of blocks from all over the grid. Nothing is written."""
    share = blocks_of_part(part, overwrite)
    store = None if storage is None else Store.find_or_vacant(storage)
    if store is None or overwrite:
        manifest, finished = Manifest.for_job(job), 0
    else:
        store.require_same(job)
        manifest, finished = store.manifest, int(store.survey()[0][share].sum())
    blocks = manifest.blocks
    missing = len(range(blocks.count)[share]) - finished
    seconds, size = _mean_rates(job, blocks, progress)
    at_once = max(min(threads, missing), 1)
    return Estimate(
        sizes=manifest.contents.sizes,
        cells=blocks.cells,
        blocks=blocks.count,
        files=count_files(manifest) + len(attachments := job.attachments()),
        disk_bytes=size * blocks.cells + sum(map(len, attachments.values())),
        blocks_to_compute=missing,
        threads=at_once,
        seconds=seconds * blocks.cells * missing / blocks.count / at_once,
    )


def _mean_rates(job: Job, blocks: Blocks, progress: Watcher) -> list[float]:
    _sample(job, tuple(slice(0, 1) for _ in blocks.shape))  # Loads the kernels.
    count, rates = min(_SAMPLED_BLOCKS, blocks.count), []
    with tracking(progress, "Timing", count) as advance:
        for block in np.random.default_rng(0).choice(blocks.count, count, replace=False):
            rates.append(_rates(job, next(blocks.pieces(int(block), job.piece_shape()))))
            advance(1)
    return [float(rate) for rate in np.mean(rates, axis=0)]


def _rates(job: Job, region: tuple[slice, ...]) -> tuple[float, float]:
    """Seconds and bytes for each cell, from a corner of the region that grows until it is slow."""
    whole = [part.stop - part.start for part in region]
    cells = 1
    while True:
        lengths: list[int] = []
        for length in whole:
            lengths.append(max(min(length, cells // math.prod(lengths)), 1))
        corner = tuple(slice(p.start, p.start + n) for p, n in zip(region, lengths, strict=True))
        seconds, size = _sample(job, corner)
        if seconds > _SECONDS_FOR_A_SAMPLE or lengths == whole:
            return seconds / math.prod(lengths), size / math.prod(lengths)
        cells *= 8


def _sample(job: Job, region: tuple[slice, ...]) -> tuple[float, int]:
    start = time.perf_counter()
    found = job.compute(region)
    each = (chunks.encoded(v, found[name], found[name].shape) for name, v in job.variables.items())
    size = sum(len(chunk) for own in each for chunk in own)
    return time.perf_counter() - start, size
