"""`allocate`: the best plan for a programme, or one for each cell and draw of a sweep."""

import math
from collections.abc import Mapping
from typing import Any

import xarray as xr

from translocator.arguments.study_forms import StudyLike
from translocator.errors import warn
from translocator.execution.cluster import DEFAULT_WAIT
from translocator.execution.executors import Cancel
from translocator.execution.progress import Watcher, tracking
from translocator.maps.programme_job import (
    DEFAULT_DRAWS,
    ProgrammeJob,
    results_of,
)
from translocator.maps.study_job import Place, Run, study_to_resume
from translocator.model.programme_checks import clash_of, too_dear
from translocator.model.result_variables import Regime
from translocator.solver.programmes.programme_search import CLOSEST_GAP, search_programme
from translocator.store.running.filling import Part
from translocator.study.study import Study, programme_of

_WHY = {"time_limit": "at its time limit", "memory": "as it would need too much memory"}


def allocate(
    study: StudyLike | Mapping[str, Any],
    gap: float = 1e-9,
    time_limit: float | None = None,
    store: Place | None = None,
    *,
    samples: int = DEFAULT_DRAWS,
    seed: int = 0,
    client: Any = None,
    workers: int | None = None,
    part: Part = None,
    overwrite: bool = False,
    progress: Watcher = False,
    cancel: Cancel = None,
    wait: float = DEFAULT_WAIT,
    storage_options: Mapping[str, Any] | None = None,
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
        Stop once no plan can be better by more than this share of the return.
    time_limit : float, optional
        Stop each search after so many seconds, with the best plan so far and a warning.
    store : str or path, optional
        A store for the results, which are then lazy. The same call resumes it.
    samples : int, default 256
        How many draws of any uncertain inputs, as in `sample`.
    seed : int, default 0
        The draws depend on it, and not on the workers.
    client, workers, part, overwrite, progress, cancel, wait, storage_options : optional
        As in `run`.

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
    run = Run(store, client, workers, part, overwrite, progress, cancel, wait, storage_options)
    loaded = Study(**study) if isinstance(study, Mapping) else study
    job = ProgrammeJob.of(
        study_to_resume(loaded, store, storage_options), gap, time_limit, samples, seed
    )
    if store is None and client is None and not job.axes:
        return allocate_one(job, run)
    result = run.of(job)
    if part is None:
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


def allocate_one(job: ProgrammeJob, run: Run) -> xr.Dataset:
    """For a study in which nothing varies. Its progress is in digits of the return."""
    structure, executor = programme_of(job.study), run.executor
    programme, proven = structure.programme({}), 0
    if clash := clash_of(programme):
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
        raise too_dear(programme)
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
