"""Running a study's map into a store."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import xarray as xr

from translocator.arguments.study_forms import StudyLike, as_study
from translocator.execution.cluster import DEFAULT_WAIT
from translocator.execution.executor_choice import executor_for
from translocator.execution.executors import Cancel
from translocator.execution.progress import Watcher
from translocator.maps.map_job import MapJob
from translocator.store.backends.locations import storage_at
from translocator.store.running.filling import Part, run_job


def run(
    study: StudyLike,
    store: str | PathLike[str],
    *,
    client: Any = None,
    workers: int | None = None,
    overwrite: bool = False,
    part: Part = None,
    progress: Watcher = False,
    cancel: Cancel = None,
    wait: float = DEFAULT_WAIT,
    storage_options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Solve every cell of a study into a zarr store. Running again computes only what is missing.

    Parameters
    ----------
    study : Study, str or path
        A study with no distributions, or its file.
    store : str or path
        A folder, or an `s3://` address.
    client : distributed.Client, optional
        The cluster to run on. Without one, the blocks run on local threads.
    workers : int, optional
        How many local threads; by default, one for each core.
    overwrite : bool, default False
        Start afresh in place of a store that translocator wrote. Nothing else is ever replaced.
    part : tuple of int, optional
        (I, N): do only the Ith of N shares of the blocks, counting from 1, as in a job array.
    progress : bool or callable, default False
        True shows a bar on stderr. A function is called with each `Progress` instead.
    cancel : callable, optional
        It is called with no arguments between blocks, and the run stops once it returns true. The
        `is_set` of a `threading.Event` will do.
    wait : float, default 120
        How many seconds a cluster may be without workers, or the store out of reach, before the
        run gives up.
    storage_options : mapping, optional
        Passed to s3fs.

    Returns
    -------
    xarray.Dataset
        The stored results, lazy.

    Raises
    ------
    InputError
        If the place holds another study, or files that are not ours. Nothing is then written.
    RunError
        If the run fails, or as `Cancelled` if it is cancelled. Finished blocks are kept.

    See Also
    --------
    estimate, status, open

    Examples
    --------
    >>> import tempfile, translocator as tl
    >>> study = tl.Study(tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3), phi=[2, 20], mu=5)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tl.run(study, folder).n_males.values.tolist()
    [1, 4]
    """
    executor = executor_for(client, workers, cancel, wait)
    job, storage = MapJob(as_study(study)), storage_at(store, storage_options, wait)
    return run_job(job, storage, executor, overwrite=overwrite, part=part, progress=progress)
