"""`estimate`: what a map, or an analysis over one, would take."""

from collections.abc import Callable, Mapping
from inspect import signature
from os import PathLike
from typing import Any

from translocator.analysis.decisions.decision_job import DecisionJob
from translocator.analysis.sensitivity.shapley import ShapleyJob
from translocator.analysis.sensitivity.sobol import SobolJob
from translocator.arguments.study_forms import StudyLike
from translocator.errors import unknown_name
from translocator.execution.executor_choice import executor_for
from translocator.execution.progress import Watcher
from translocator.maps.map_job import MapJob
from translocator.maps.programme_job import ProgrammeJob
from translocator.maps.study_job import study_to_resume
from translocator.store.backends.locations import storage_at
from translocator.store.job import Job
from translocator.store.running.filling import Part
from translocator.store.running.job_estimate import Estimate, estimate_job

_JOBS: dict[str, Callable[..., Job]] = {
    "run": MapJob,
    "decide": DecisionJob.of,
    "sobol": SobolJob.of,
    "shapley": ShapleyJob.of,
    "allocate": ProgrammeJob.of,
}


def estimate(
    study: StudyLike,
    store: str | PathLike[str] | None = None,
    *,
    client: Any = None,
    workers: int | None = None,
    overwrite: bool = False,
    part: Part = None,
    progress: Watcher = False,
    storage_options: Mapping[str, Any] | None = None,
    analysis: str = "run",
    **options: Any,
) -> Estimate:
    """Find what `run`, or an analysis with a store, would take, by solving a few samples here.

    Nothing is written.

    Parameters
    ----------
    study : Study, str or path
        A study, or its file.
    store : str or path, optional
        The run's store. Blocks that it holds already take no time.
    client, workers, overwrite, part, progress, storage_options : optional
        As in `run`. A client is only asked how many threads it has.
    analysis : {"run", "decide", "sobol", "shapley", "allocate"}, default "run"
        The function whose work is estimated.
    **options
        Those of its arguments that bear on its results, such as `samples`.

    Returns
    -------
    Estimate
        The cells, blocks and files, and about how much time and disk.

    Raises
    ------
    InputError
        If `run` would refuse the study or the store.

    Examples
    --------
    >>> import translocator as tl
    >>> cost = tl.estimate("sweeps/phi_mu.toml", part=(1, 2))
    >>> cost.cells, cost.blocks, cost.blocks_to_compute, cost.files
    (1002001, 17, 9, 131)
    """
    threads = executor_for(client, workers).count_threads()
    if analysis not in _JOBS:
        raise unknown_name("analysis", analysis, _JOBS, "analysis")
    known = list(signature(_JOBS[analysis]).parameters)[1:]
    for name in options:
        if name not in known:
            raise unknown_name(f"option of {analysis}", name, known)
    job = _JOBS[analysis](study_to_resume(study, store, storage_options), **options)
    storage = None if store is None else storage_at(store, storage_options)
    return estimate_job(job, storage, threads, overwrite=overwrite, part=part, progress=progress)
