"""`allocate`: the best plan for a programme, or one for each cell and draw of a sweep.

A programme moves several *kinds* of animal to several sites from one budget. A *cell* has one value
for every axis, and a *draw* one for every uncertain input. A search stops once no plan can be
better by more than the share `gap` of the return, or else when time or memory runs out, or when it
no longer gains.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from translocator.arguments.run_options import Place, RunOptions, takes_run_options
from translocator.arguments.study_forms import StudyLike, as_study
from translocator.errors import listed, warn
from translocator.execution.progress import tracking
from translocator.maps.programme_job import GAP_OF_THE_STUDY, ProgrammeJob
from translocator.maps.sample_design import DEFAULT_SLOW_SAMPLES
from translocator.maps.study_job import job_results
from translocator.model.programme import Programme
from translocator.model.programme_checks import minimums_clash_error
from translocator.model.result_variables import Regime
from translocator.model.table_curve import warn_of_few_records
from translocator.solver.programmes.clashing_rules import no_plan_error
from translocator.solver.programmes.programme_optimum import results_of
from translocator.solver.programmes.programme_search import (
    CLOSEST_GAP,
    Allocation,
    Outcome,
    is_short_of_gap,
    search_programme,
)
from translocator.study.record_warnings import ANY_PLAN, warn_if_plan_outruns_records
from translocator.study.study import programme_of

# The words that follow "the search stopped", for each reason to stop short of the gap.
WHY_STOPPED = {
    "time_limit": "at its time limit",
    "memory": "as it would need too much memory",
    "stalled": "as it was no longer getting closer",
}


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

    Of plans that tie, it takes the one with the fewest animals, and then the fewest males. Of sites
    or kinds that are alike in every way, the earlier get more.

    Parameters
    ----------
    study : Study, str, path or mapping
        A study with `sites`, its file, or its keys. Its axes become dimensions of the result. If
        any input is uncertain, `draw` is one more dimension.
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
        The seed of the draws, which do not depend on the number of workers.
    **overrides
        Keys of the study to replace, such as `budget` or `phi_North`.

    Returns
    -------
    xarray.Dataset
        `value`; `error_bound`, the most by which the optimum can exceed it, which is always proven;
        `attained`, `regime` and `unspent`; `site_value` and `site_spend` by `site`; and `moved` and
        `spend`, for each animal without its transport, by `site` and `kind`. With draws,
        `site_frequency` is the share of the draws with a plan in which each site gets animals.

    Raises
    ------
    InputError
        If the rules cannot all be met. It names those that clash. In a sweep, such a cell is
        `infeasible` instead.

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
    return run_programme_job(job, run)


def run_programme_job(job: ProgrammeJob, run: RunOptions) -> xr.Dataset:
    """Run a programme's job and return its results, with a warning if any lacks a proven plan.

    With draws, the results also get `site_frequency`, and each uncertain input as a coordinate.
    """
    run.require_store_if_needed()
    if run.store is None and run.client is None and not job.axes:
        programme = programme_of(job.study).programme({})
        outcome = search_one(job, programme, run)
        return one_result(job, programme, outcome.plans[0], outcome.error_bound, outcome.stopped_by)
    result = job_results(job, run)
    if run.part is None:
        _warn_of_unproven_cells(result, job)
    if not job.samples:
        return result
    has_plan = result["regime"] < Regime.infeasible
    frequency = (result["moved"] > 0).any("kind").sum("draw") / has_plan.sum("draw").where(
        lambda count: count > 0
    )
    shown = programme_of(job.study).inputs.shown
    drawn = {name: ("draw", shown(name, values)) for name, values in job.draws.items()}
    label = "share of draws in which the site gets animals"
    return result.assign(site_frequency=frequency.assign_attrs(long_name=label)).assign_coords(
        drawn
    )


def search_one(job: ProgrammeJob, programme: Programme, run: RunOptions) -> Outcome:
    """Search, in this process, the programme of a job in which nothing varies.

    Progress is shown as the number of digits of the return that are proven. Raises an `InputError`
    if the minimums cannot be met.
    """
    executor, proven = run.executor, 0
    if clash := minimums_clash_error(programme):
        raise clash
    digits = math.ceil(-math.log10(max(job.gap, CLOSEST_GAP)))
    with tracking(
        run.progress, "Searching", digits, unit="digits of the return settled"
    ) as advance:

        def watch(value: float, upper_bound: float) -> None:
            """Stop if cancelled, and report progress from the best return so far and its bound."""
            nonlocal proven
            executor.stop_if_cancelled()
            relative_gap = min(max(upper_bound - value, 0) / value, 1) if value else 1
            before, proven = proven, max(proven, int(-math.log10(relative_gap + 1e-16)))
            advance(proven - before)

        outcome = search_programme(programme, job.gap, job.time_limit, watch=watch)
        advance(digits * (outcome.stopped_by == "gap"))
    if not outcome.plans:
        raise no_plan_error(programme)
    return outcome


def one_result(
    job: ProgrammeJob, programme: Programme, plan: Allocation, error_bound: float, stopped_by: str
) -> xr.Dataset:
    """Return the best plan found as the result of a job in which nothing varies.

    It warns if the error bound is wider than the job's gap. `stopped_by` says why that would be.
    """
    if is_short_of_gap(plan.value, error_bound, job.gap):
        warn(
            f"the search stopped {WHY_STOPPED[stopped_by]}: its plan returns "
            f"{plan.value:.6g}, and the best may return up to {error_bound:.3g} more"
        )
    else:
        stopped_by = "gap"
    results = results_of(programme, plan) | {"error_bound": error_bound}
    for kind, curve, spends in zip(
        programme.kinds, programme.curves, np.transpose(results["spend"]), strict=True
    ):
        warn_of_few_records(kind, curve, spends[spends > 0])
    warn_if_plan_outruns_records(programme_of(job.study), {}, results, ANY_PLAN)
    notes = "\n".join([*programme_of(job.study).notes, *_notes_on_founders(programme)])
    # The study may have axes of one point, such as a curve that was chosen among its rivals.
    over_axes = {name: np.asarray(v)[(None,) * len(job.axes)] for name, v in results.items()}
    result = job.labelled(over_axes).squeeze(list(job.axes), drop=True)
    return result.assign_attrs(stopped_by=stopped_by, notes=notes)


def _notes_on_founders(programme: Programme) -> Iterator[str]:
    """Yield a note that names any open sites whose own maximums leave no room for the founders."""
    at_site = programme.at_site
    room = np.minimum(at_site["max_animals"], at_site["max_males"] + at_site["max_females"])
    is_too_small = (room > 0) & (room < at_site["min_founders"]) & (at_site["include"] != 0)
    if names := [programme.sites[site] for site in np.flatnonzero(is_too_small)]:
        where = listed("site", names)
        yield f"min_founders is above the most animals allowed at the {where}, so none go there"


def _warn_of_unproven_cells(result: xr.Dataset, job: ProgrammeJob) -> None:
    """Warn of cells or draws with no plan, and of those whose search stopped short of its gap."""
    regime, bound, value = (result[name].data for name in ("regime", "error_bound", "value"))
    noun = "draws" if "draw" in result.dims else "cells"
    if unsolved := int((regime >= Regime.infeasible).sum()):
        warn(f"{unsolved:,} of {regime.size:,} {noun} are infeasible or invalid, and have no plan")
    is_short = is_short_of_gap(value, bound, job.gap)
    if job.time_limit is None:
        # A store from release 0.1.0 may hold a margin for rounding as the bound of a return of 0.
        is_short &= value > 0
    if unproven := int(is_short.sum()):
        warn(f"in {unproven:,} of {regime.size:,} {noun} the search stopped short; see error_bound")
