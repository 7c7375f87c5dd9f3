"""`allocate`: the best plan for a programme, or one for each cell and draw of a sweep."""

import math
from typing import Any

import xarray as xr

from translocator.arguments.run_options import Place, RunOptions, takes_run_options
from translocator.arguments.study_forms import StudyLike, as_study
from translocator.errors import warn
from translocator.execution.progress import tracking
from translocator.maps.programme_job import GAP_OF_THE_STUDY, ProgrammeJob
from translocator.maps.sample_design import DEFAULT_SLOW_SAMPLES
from translocator.maps.study_job import job_results
from translocator.model.programme_checks import minimums_clash_error, unaffordable_minimums_error
from translocator.model.result_variables import Regime
from translocator.solver.programmes.programme_optimum import results_of
from translocator.solver.programmes.programme_search import CLOSEST_GAP, search_programme
from translocator.study.study import programme_of

_WHY = {"time_limit": "at its time limit", "memory": "as it would need too much memory"}


@takes_run_options
def allocate(
    study: StudyLike,
    gap: float = GAP_OF_THE_STUDY,
    time_limit: float | None = None,
    store: Place | None = None,
    *,
    samples: int = DEFAULT_SLOW_SAMPLES,
    seed: int = 0,
    **overrides: Any,
) -> xr.Dataset:
    """Find what to move where, from one budget and one pool of animals.

    Of plans that tie, it takes that with the fewest animals, and then the fewest males. Of sites or
    kinds that are alike in every way, the earlier get more.

    Parameters
    ----------
    study : Study, str, path or mapping
        A study with `sites`, its file, or its keys. Its axes become dimensions of the result. If
        any input is uncertain, so does `draw`.
    gap : float, default 1e-9
        Stop once no plan can be better by more than this share of the return. A study may set
        this and `time_limit` as keys, for every function.
    time_limit : float, optional
        Stop each search after so many seconds, with the best plan so far and a warning.
    store : str or path, optional
        A store for the results, which are then lazy. The same call resumes it.
    samples : int, default 256
        How many draws of any uncertain inputs, as in `sample`.
    seed : int, default 0
        The draws depend on it, and not on the workers.
    **overrides
        Keys of the study to replace, such as `budget` or `phi_North`.

    Returns
    -------
    xarray.Dataset
        `value`; `error_bound`, the most by which the optimum can exceed it, which is always proven;
        `attained`, `regime` and `unspent`; `site_value` and `site_spend` by `site`; and `moved` and
        `spend`, for each animal without its transport, by `site` and `kind`. With draws,
        `site_frequency` is the share of those with a plan in which each site gets animals.

    Raises
    ------
    InputError
        If the minimums cannot be met. In a sweep, such a cell is `infeasible` instead.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> sites = [{"site": "Hill", "phi": 2, "mu": 5}, {"site": "Vale", "phi": 20, "mu": 5}]
    >>> plan = tl.allocate(tl.Study(male, female, sites=sites, max_males=2))
    >>> plan.moved.values.tolist()
    [[0, 0], [2, 2]]
    """
    run = RunOptions.taken_from(overrides, store)
    job = ProgrammeJob.of(as_study(study, overrides, run), gap, time_limit, samples, seed)
    return allocation(job, run)


def allocation(job: ProgrammeJob, run: RunOptions) -> xr.Dataset:
    """Run the job, warn of cells without a proven plan, and add what its draws show."""
    run.require_store_if_needed()
    if run.store is None and run.client is None and not job.axes:
        return allocate_one(job, run)
    result = job_results(job, run)
    if run.part is None:
        _warn_of_cells(result, job.gap)
    if not job.samples:
        return result
    has_plan = result["regime"] < Regime.infeasible
    often = (result["moved"] > 0).any("kind").sum("draw") / has_plan.sum("draw").where(
        lambda n: n > 0
    )
    shown = programme_of(job.study).inputs.shown
    drawn = {name: ("draw", shown(name, values)) for name, values in job.draws.items()}
    label = "share of draws in which the site gets animals"
    return result.assign(site_frequency=often.assign_attrs(long_name=label)).assign_coords(drawn)


def allocate_one(job: ProgrammeJob, run: RunOptions) -> xr.Dataset:
    """For a study in which nothing varies. Its progress is in digits of the return."""
    structure, executor = programme_of(job.study), run.executor
    programme, proven = structure.programme({}), 0
    if clash := minimums_clash_error(programme):
        raise clash
    digits = math.ceil(-math.log10(max(job.gap, CLOSEST_GAP)))
    with tracking(run.progress, "Searching", digits, unit="digits proven") as advance:

        def watch(value: float, ceiling: float) -> None:
            nonlocal proven
            executor.stop_if_cancelled()
            doubt = min(max(ceiling - value, 0) / value, 1) if value else 1
            before, proven = proven, max(proven, int(-math.log10(doubt + 1e-16)))
            advance(proven - before)

        outcome = search_programme(programme, job.gap, job.time_limit, watch=watch)
        advance(digits * (outcome.stopped_by == "gap"))
    if not outcome.plans:
        raise unaffordable_minimums_error(programme)
    found = results_of(programme, outcome.plans[0]) | {"error_bound": outcome.error_bound}
    if outcome.stopped_by != "gap":
        warn(
            f"the search stopped {_WHY[outcome.stopped_by]}: its plan returns "
            f"{found['value']:.6g}, and the best may return up to {outcome.error_bound:.3g} more"
        )
    own = {"stopped_by": outcome.stopped_by, "notes": "\n".join(structure.notes)}
    return job.labelled(found).assign_attrs(own)


def _warn_of_cells(result: xr.Dataset, gap: float) -> None:
    regime, bound, value = (result[name].data for name in ("regime", "error_bound", "value"))
    noun = "draws" if "draw" in result.dims else "cells"
    if none := int((regime >= Regime.infeasible).sum()):
        warn(f"{none:,} of {regime.size:,} {noun} are infeasible or invalid, and have no plan")
    if short := int((bound > 2 * max(gap, CLOSEST_GAP) * value + 1e-6 * (value == 0)).sum()):
        warn(f"in {short:,} of {regime.size:,} {noun} the search stopped short; see error_bound")
