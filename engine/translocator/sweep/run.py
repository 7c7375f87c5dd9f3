"""Running a study into a store, or resuming it."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import islice
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from translocator.errors import InputError, RunError
from translocator.model.parameters import Mask, is_whole
from translocator.solver.optimum import solve_arrays
from translocator.sweep.blocks import scenario_in
from translocator.sweep.executors import DEFAULT_WAIT, Cluster, Executor, executor_for
from translocator.sweep.progress import progress_bar
from translocator.sweep.reading import dataset_of
from translocator.sweep.storage import storage_at
from translocator.sweep.store import Store, require_identity
from translocator.sweep.study import Study, as_study

HOW_TO_RESUME = "Finished blocks are kept; run the same command again to resume."
# On a cluster a long run's tasks take several blocks each, which spares the scheduler.
MOST_BLOCKS_IN_TASK = 32
_FEWEST_TASKS = 2000


def run(
    study: Study | str | PathLike[str],
    store: str | PathLike[str],
    *,
    client: Any = None,
    workers: int | None = None,
    overwrite: bool = False,
    part: tuple[int, int] | None = None,
    progress: bool = False,
    wait: float = DEFAULT_WAIT,
    storage_options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Solve every cell of a study into a zarr store. Running again computes only what is missing.

    Parameters
    ----------
    study
        A `Study`, or the path of a study file.
    store
        A folder, or an `s3://` address.
    client
        A `distributed.Client`. Without one, the blocks run on local threads.
    workers
        How many local threads; by default, one for each core.
    overwrite
        Start afresh in place of a store that translocator wrote. Nothing else is ever replaced.
    part
        (I, N): do only the Ith of N shares of the blocks, counting from 1, as in a job array.
    progress
        Show a progress bar on stderr.
    wait
        How many seconds a cluster may be without workers before the run gives up.
    storage_options
        Passed to s3fs.

    Returns
    -------
    xarray.Dataset
        The stored results, lazy.

    Examples
    --------
    >>> import tempfile, translocator as tl
    >>> study = tl.Study(tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3), phi=[2, 20], mu=5)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tl.run(study, folder).n_males.values.tolist()
    [1, 4]
    """
    executor = executor_for(client, workers, wait)
    target = open_for_run(as_study(study), store, overwrite, part, storage_options, executor)
    fill(target, executor, part, progress)
    return dataset_of(target, complete=part is None)


def open_for_run(
    study: Study,
    store: str | PathLike[str],
    overwrite: bool,
    part: tuple[int, int] | None,
    storage_options: Mapping[str, Any] | None,
    executor: Executor,
) -> Store:
    """Check everything that can be checked, and only then touch the store."""
    check_runnable(study, overwrite, part)
    storage = storage_at(store, storage_options)
    executor.check_workers()
    return Store.for_study(storage, study, overwrite=overwrite)


def check_runnable(study: Study, overwrite: bool, part: tuple[int, int] | None) -> None:
    if study.uncertain:
        raise InputError(
            f"the study gives {', '.join(study.uncertain)} a distribution, and a run needs numbers "
            "or axes; use sensitivity or decide"
        )
    if part is None:
        return
    is_pair = isinstance(part, tuple | list) and len(part) == 2 and all(map(is_whole, part))
    if not is_pair or not 1 <= part[0] <= part[1]:
        raise InputError(f"part = {part!r} is not allowed; use I of N, with I from 1 to N")
    if overwrite:
        raise InputError("overwrite does not go with part, as each part would erase the others")


def fill(
    store: Store,
    executor: Executor,
    part: tuple[int, int] | None,
    progress: bool,
    advice: str = HOW_TO_RESUME,
) -> int:
    """Compute the blocks of this part that are missing. Returns how many that was."""
    index, parts = part or (1, 1)
    done = store.finished()[index - 1 :: parts]
    missing = len(done) - int(np.count_nonzero(done))
    in_task = 1
    if isinstance(executor, Cluster):
        in_task = min(max(missing // _FEWEST_TASKS, 1), MOST_BLOCKS_IN_TASK)
    blocks = (index - 1 + parts * place for place in _unset(done))
    tasks = iter(lambda: tuple(islice(blocks, in_task)), ())
    try:
        executor.check_workers(partial(require_identity, store.storage, store.identity))
        with progress_bar("Solving", len(done), len(done) - missing, progress) as advance:
            executor.run(solve_blocks, store, tasks, lambda task, _: advance(len(task)))
    except RunError as error:
        raise RunError(f"{error}. {advice}") from error
    return missing


def solve_blocks(store: Store, blocks: tuple[int, ...]) -> None:
    for block in blocks:
        found = solve_arrays(scenario_in(store.study, store.blocks.region(block)))
        require_identity(store.storage, store.identity)
        store.write_block(block, found)


def _unset(flags: Mask) -> Iterator[int]:
    for start in range(0, len(flags), 1 << 16):
        yield from (start + np.flatnonzero(~flags[start : start + (1 << 16)])).tolist()
