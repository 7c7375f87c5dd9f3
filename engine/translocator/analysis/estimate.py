"""`estimate` finds how much time and disk a map, or an analysis over one, would take."""

from collections.abc import Callable
from inspect import signature
from typing import Any

from translocator.analysis.decisions.decision_job import DecisionJob
from translocator.analysis.programme_decisions.programme_decision_job import ProgrammeDecisionJob
from translocator.analysis.sensitivity.shapley import ShapleyJob
from translocator.analysis.sensitivity.sobol import SobolJob
from translocator.analysis.summaries.summarise import summary_job
from translocator.arguments.run_options import Place, RunOptions, takes_run_options
from translocator.arguments.study_forms import StudyLike, as_study
from translocator.errors import unknown_name
from translocator.maps.map_job import MapJob
from translocator.maps.programme_job import ProgrammeJob
from translocator.store.job import Job
from translocator.store.running.job_estimate import Estimate, estimate_job
from translocator.study.study import has_sites

# For each function whose work can be estimated, this makes its job from a study and its options.
_JOBS: dict[str, Callable[..., Job]] = {
    "run": lambda study: ProgrammeJob.of(study) if has_sites(study) else MapJob(study),
    "decide": DecisionJob.of,
    "sobol": SobolJob.of,
    "shapley": ShapleyJob.of,
    "allocate": ProgrammeJob.of,
}
# A summary may read a store in place of solving its study, so its job is made from the source.
_SUMMARISE = "summarise"


@takes_run_options
def estimate(
    study: StudyLike,
    store: Place | None = None,
    *,
    analysis: str = "run",
    **options: Any,
) -> Estimate:
    """Find what `run`, or an analysis with a store, would take, by solving a few samples here.

    Nothing is written, and a client is only asked how many threads it has.

    Parameters
    ----------
    study : Study, mapping, str or path
        A study, its keys, its file or a store of it.
    store : str or path, optional
        The run's store. Blocks that it holds already take no time.
    analysis : {"run", "decide", "sobol", "shapley", "allocate", "summarise"}, default "run"
        The function whose work is estimated.
    **options
        Those of its arguments that bear on its results, such as `samples`. Any other keyword
        overrides a key of the study.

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
    run = RunOptions.taken_from(options, store)
    threads = run.executor.count_threads()
    if analysis not in (*_JOBS, _SUMMARISE):
        raise unknown_name("analysis", analysis, [*_JOBS, _SUMMARISE], "analysis")
    # Keywords that the job's maker names, after the study, are its options. The rest are overrides.
    make: Callable[..., Job] = _JOBS.get(analysis, summary_job)
    arguments = list(signature(make).parameters)[3 if analysis == _SUMMARISE else 1 :]
    job_options = {name: options.pop(name) for name in arguments if name in options}
    source = (study, options, run) if analysis == _SUMMARISE else (as_study(study, options, run),)
    if analysis == "decide" and has_sites(as_study(source[0])):
        make = ProgrammeDecisionJob.of
    job = make(*source, **job_options)
    run.executor.stop_if_cancelled()
    return estimate_job(
        job, run.storage, threads, overwrite=run.overwrite, part=run.part, progress=run.progress
    )
