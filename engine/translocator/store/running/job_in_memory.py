"""Running a job whose results fit in memory, and so come back to the caller."""

import math

import numpy as np
import xarray as xr

from translocator.execution.executors import Executor
from translocator.execution.progress import ProgressOption, tracking
from translocator.execution.threads import Threads
from translocator.model.parameters import Arrays
from translocator.solver.machine import require_memory
from translocator.store.backends.storage import Storage
from translocator.store.format.block_files import write_block
from translocator.store.format.blocks import Blocks, Region
from translocator.store.job import Job
from translocator.store.opening import dataset_of
from translocator.store.store import Store
from translocator.store.verifying import damaged_blocks, discard


def compute_job(
    job: Job,
    executor: Executor,
    progress: ProgressOption = False,
    checkpoint: Storage | None = None,
) -> xr.Dataset:
    """Compute every block of a job, and return the results as a Dataset in memory.

    With a `checkpoint`, this process also writes each block to a store there as it arrives, so that
    an interrupted call can resume from the blocks that are intact. That store is deleted at the
    end.
    """
    axes, inner_axes = job.axes, job.inner_axes
    shape = tuple(axis.size for axis in axes.values())
    inner_shapes = {
        n: tuple(inner_axes[dim].size for dim in v.inner) for n, v in job.variables.items()
    }
    # Each value is counted as 8 bytes.
    require_memory(math.prod(shape), 8 * sum(map(math.prod, inner_shapes.values())))
    executor.stop_if_cancelled()
    executor.check_workers()
    results = {
        name: np.empty(shape + inner_shapes[name], v.dtype) for name, v in job.variables.items()
    }
    store, piece = None, job.piece_shape()
    blocks = Blocks(shape, piece, piece)
    done = np.zeros(blocks.count, bool)
    if checkpoint is not None:
        store = Store.for_job(checkpoint, job, overwrite=False)
        discard(store, damaged_blocks(store, Threads(1), progress=False))
        blocks, done = store.blocks, store.recorded()
        for name, array in dataset_of(store, done).data_vars.items() if done.any() else ():
            results[str(name)][...] = array.values
    with tracking(progress, job.stage, blocks.count, int(done.sum())) as advance:

        def receive(item: tuple[int, Region], block_results: Arrays) -> None:
            """Copy a block into the results and any checkpoint. `item` is its number and region."""
            for name, array in results.items():
                array[item[1]] = block_results[name]
            if store is not None:
                write_block(store, item[0], [(item[1], block_results)])
            advance(1)

        items = ((int(block), blocks.region(int(block))) for block in np.flatnonzero(~done))
        executor.run(_compute_block, job, items, receive)
    if checkpoint is not None:
        checkpoint.delete("")
    return job.labelled(results)


def _compute_block(job: Job, item: tuple[int, Region]) -> Arrays:
    """Compute the block whose number and region are `item`. A worker runs this task."""
    return job.compute(item[1])
