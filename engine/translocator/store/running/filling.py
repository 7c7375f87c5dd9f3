"""Running a job into a store, or resuming it."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import TypeAlias

import numpy as np
import xarray as xr

from translocator.errors import Hint, InputError, RunError, not_allowed, restated
from translocator.execution.executors import Executor
from translocator.execution.progress import Watcher, tracking
from translocator.model.parameters import Arrays, Mask, is_whole
from translocator.store.backends.storage import Storage
from translocator.store.format.block_files import write_block
from translocator.store.format.blocks import Region
from translocator.store.format.manifest import require_identity
from translocator.store.job import Job
from translocator.store.opening import dataset_of
from translocator.store.store import Store

# (I, N): the Ith of N shares of the blocks, counting from 1.
Part: TypeAlias = tuple[int, int] | None

# On a cluster a long run's tasks take several blocks each, which spares the scheduler.
MOST_BLOCKS_IN_TASK = 32
_FEWEST_TASKS = 2000


def run_job(
    job: Job,
    storage: Storage,
    executor: Executor,
    *,
    overwrite: bool = False,
    part: Part = None,
    progress: Watcher = False,
) -> xr.Dataset:
    """Compute the blocks of this part that are missing, and open the store."""
    # Everything that can be checked is checked before the store is touched.
    share = blocks_of_part(part, overwrite)
    executor.stop_if_cancelled()
    executor.check_workers()
    store = Store.for_job(storage, job, overwrite=overwrite)
    try:
        _fill(store, job, executor, share, progress)
    except RunError as error:
        remedy = Hint.RESUME_WITHOUT_OVERWRITE if overwrite else Hint.RESUME
        raise restated(error, remedy=remedy) from error
    return dataset_of(store, store.recorded())


def blocks_of_part(part: Part, overwrite: bool) -> slice:
    if part is None:
        return slice(None)
    is_pair = isinstance(part, tuple | list) and len(part) == 2 and all(map(is_whole, part))
    if not is_pair or not 1 <= part[0] <= part[1]:
        raise not_allowed("part", part, "a tuple (I, N), with I from 1 to N")
    if overwrite:
        message = "overwrite does not go with part, as each part would erase the others"
        raise InputError(message, key="overwrite", value=overwrite, allowed="only without part")
    return slice(part[0] - 1, None, part[1])


def _fill(store: Store, job: Job, executor: Executor, share: slice, progress: Watcher) -> None:
    numbers, done = range(store.blocks.count)[share], store.survey()[0][share]
    finished = int(np.count_nonzero(done))
    in_task = 1
    if executor.is_remote:
        pieces = math.prod(store.blocks.lengths) // math.prod(job.piece_shape())
        most = MOST_BLOCKS_IN_TASK // max(pieces, 1)
        in_task = max(min((len(done) - finished) // _FEWEST_TASKS, most), 1)
    blocks = (numbers[place] for place in _unset(done))
    tasks = iter(lambda: tuple(islice(blocks, in_task)), ())
    executor.check_workers(partial(require_identity, store.storage, store.manifest.identity))
    with tracking(progress, job.stage, len(done), finished) as advance:
        executor.run(compute_blocks, (store, job), tasks, lambda task, _: advance(len(task)))


def compute_blocks(shared: tuple[Store, Job], blocks: tuple[int, ...]) -> None:
    store, job = shared
    piece = job.piece_shape()

    def compute(region: Region) -> tuple[Region, Arrays]:
        found = job.compute(region)
        require_identity(store.storage, store.manifest.identity)
        return region, found

    for block in blocks:
        write_block(store, block, map(compute, store.blocks.pieces(block, piece)))


def _unset(flags: Mask) -> Iterator[int]:
    for start in range(0, len(flags), 1 << 16):
        yield from (start + np.flatnonzero(~flags[start : start + (1 << 16)])).tolist()
