"""Running a job into a store, or resuming a run that stopped.

A job's grid is cut into blocks. The workers compute the blocks that the store lacks, and write them
to the store themselves.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import TypeAlias

import numpy as np
import xarray as xr

from translocator.errors import Hint, InputError, RunError, not_allowed, restated
from translocator.execution.executors import Executor
from translocator.execution.progress import ProgressOption, tracking
from translocator.model.parameters import Arrays, Mask, is_whole
from translocator.store.backends.storage import Storage
from translocator.store.format.block_files import write_block
from translocator.store.format.blocks import Region
from translocator.store.format.manifest import require_identity
from translocator.store.job import Job
from translocator.store.opening import dataset_of
from translocator.store.store import Store

# (I, N) is the Ith of N shares of the blocks, counting from 1. None is all the blocks.
Part: TypeAlias = tuple[int, int] | None

# On a cluster a long run's tasks take several blocks each, which spares the scheduler.
MOST_BLOCKS_IN_TASK = 32
# Blocks are grouped only as far as still leaves this many tasks to share among the workers.
_FEWEST_TASKS = 2000


def run_job(
    job: Job,
    storage: Storage,
    executor: Executor,
    *,
    overwrite: bool = False,
    part: Part = None,
    progress: ProgressOption = False,
) -> xr.Dataset:
    """Compute the blocks of this part that the store lacks, and return the store, opened lazily.

    The store is created if there is none. A RunError from the work gains a hint on how to resume.
    """
    # Everything that can be checked is checked before the store is touched.
    share = blocks_of_part(part, overwrite)
    executor.stop_if_cancelled()
    executor.check_workers()
    store = Store.for_job(storage, job, overwrite=overwrite)
    try:
        _fill(store, job, executor, share, progress)
    except RunError as error:
        hint = Hint.RESUME_WITHOUT_OVERWRITE if overwrite else Hint.RESUME
        raise restated(error, remedy=hint) from error
    return dataset_of(store, store.recorded())


def blocks_of_part(part: Part, overwrite: bool, consecutive_of: int | None = None) -> slice:
    """Check `part`, and return the slice of block numbers it covers: every Nth, from the Ith.

    Given the number of blocks as `consecutive_of`, it is the Ith of N runs of blocks instead. That
    suits sums, since only those of neighbours can be merged.
    """
    if part is None:
        return slice(None)
    is_pair = isinstance(part, tuple | list) and len(part) == 2 and all(map(is_whole, part))
    if not is_pair or not 1 <= part[0] <= part[1]:
        raise not_allowed("part", part, "a tuple (I, N), with I from 1 to N")
    if overwrite:
        message = "overwrite does not go with part, as each part would erase the others"
        raise InputError(message, key="overwrite", value=overwrite, allowed="only without part")
    if consecutive_of is not None:
        return slice(*(consecutive_of * end // part[1] for end in (part[0] - 1, part[0])))
    return slice(part[0] - 1, None, part[1])


def _fill(
    store: Store, job: Job, executor: Executor, share: slice, progress: ProgressOption
) -> None:
    """Compute and write the unfinished blocks among those whose numbers are in `share`."""
    block_numbers = range(store.blocks.count)[share]
    done = store.survey()[0][share]
    finished = int(np.count_nonzero(done))
    if finished < len(done):
        store.forget_reports()
    blocks_per_task = 1
    if executor.is_remote:
        # A block that is computed in many pieces is already a long task, so fewer are grouped.
        pieces_per_block = math.prod(store.blocks.lengths) // math.prod(job.piece_shape())
        most_per_task = MOST_BLOCKS_IN_TASK // max(pieces_per_block, 1)
        blocks_per_task = max(min((len(done) - finished) // _FEWEST_TASKS, most_per_task), 1)
    blocks = (block_numbers[i] for i in _false_indices(done))
    # Each task is a tuple of block numbers. They are made lazily, until one comes out empty.
    tasks = iter(lambda: tuple(islice(blocks, blocks_per_task)), ())
    executor.check_workers(partial(require_identity, store.storage, store.manifest.identity))
    with tracking(progress, job.stage, len(done), finished) as advance:
        executor.run(compute_blocks, (store, job), tasks, lambda task, _: advance(len(task)))


def compute_blocks(shared: tuple[Store, Job], blocks: tuple[int, ...]) -> None:
    """Compute some blocks piece by piece, and write them to the store. A worker runs this task."""
    store, job = shared
    piece = job.piece_shape()

    def compute(region: Region) -> tuple[Region, Arrays]:
        """Compute one piece, and check that the store was not replaced in the meantime."""
        results = job.compute(region)
        require_identity(store.storage, store.manifest.identity)
        return region, results

    for block in blocks:
        write_block(store, block, map(compute, store.blocks.pieces(block, piece)))


def _false_indices(flags: Mask) -> Iterator[int]:
    """Yield the index of each false flag. Working in batches avoids one huge list of indices."""
    for start in range(0, len(flags), 1 << 16):
        yield from (start + np.flatnonzero(~flags[start : start + (1 << 16)])).tolist()
