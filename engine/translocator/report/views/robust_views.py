"""The results that the app draws for a study of one site with uncertain inputs.

They are those of the *robust* plan, which `decide` chooses by a criterion before the inputs are
known. A *draw*, or possible future, is one value of every uncertain input.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.decisions.decision_job import DecisionJob
from translocator.analysis.decisions.own_plan import OwnPlanJob
from translocator.analysis.decisions.robust_counts import robust_counts
from translocator.arguments.robust_options import DEFAULT_SEED, DEFAULT_TAIL
from translocator.errors import InputError
from translocator.maps.study_job import StudyJob
from translocator.model.parameters import Arrays, Floats
from translocator.model.scenario import SEXES
from translocator.model.study_labels import Labels
from translocator.report.views.pinned_plans import share_lost
from translocator.report.views.study_controls import RULE, quiet_study
from translocator.report.views.view import View
from translocator.solver.one_site.robust_plans import SHARE
from translocator.study.keys.overrides import with_keys
from translocator.study.resolving import resolve
from translocator.study.study import Study

_KEPT = ("n_males", "n_females", "regime", "expected_value", "max_regret", "confidence", "evpi")


def decision_variables(labels: Labels) -> dict[str, str]:
    """Return in words, by name, what may colour a map of robust plans."""
    return {
        "strategy": "numbers to move",
        "confidence": "share of futures where best",
        "expected_value": labels.return_heading("mean return"),
        "max_regret": labels.return_heading("greatest regret"),
        "evpi": labels.return_heading("gain from knowing all"),
    }


def decision_options(view: View) -> dict[str, Any]:
    """Return the arguments with which `decide` chooses a robust view's plans."""
    values = view.values
    options = {"criteria": [values["criterion"]], "samples": values["samples"], "evppi": False}
    return options | {"rule": values.get(RULE, SHARE)}


def robust_results(study: Study, view: View, x: Floats, y: Floats) -> Arrays:
    """Return the results of a view's robust plans, as a `Sampler` does.

    A pinned plan keeps its numbers of animals, and gets the one split of the money that is best on
    average. Its `loss` compares its mean return with the highest that any plan has.
    """
    options, values = decision_options(view), {view.x: x, view.y: y}
    if view.variable == "strategy" and not view.pin:
        choice = view.values["criterion"], options["samples"], DEFAULT_SEED, DEFAULT_TAIL
        return robust_counts(study, values, *choice, options["rule"])
    grid = {view.y: y.ravel(), view.x: x.ravel()}
    job = _job_over(study, grid, {}, options)
    decided = _computed(job, grid, (*_KEPT, "expected_optimum"))
    results = {name: decided[name] for name in _KEPT}
    if view.pin:
        counts = dict(zip(SEXES, view.pin.counts, strict=True))
        earned = _mean_return_of(counts, job, grid)
        keeps_limits = _keeps_limits(study, values, job.draws, counts)
        best = decided["expected_optimum"] - decided["evpi"]
        results["loss"] = share_lost(np.where(keeps_limits, earned, np.nan), best)
    return results


def _mean_return_of(counts: Mapping[str, int], job: DecisionJob, grid: Mapping[str, Floats]) -> Any:
    """Return by (y, x) what these numbers of each sex earn on average, by the job's rule."""
    if job.rule != SHARE:  # Limits that fixed the numbers would let no animal stay at home.
        scoring = OwnPlanJob.beside(job, tuple(counts.values()))
        return _computed(scoring, grid, ["plan_expected_value"])["plan_expected_value"]
    fixed = {f"{end}_{sex}s": counts[sex] for sex in SEXES for end in ("min", "max")}
    options = {"criteria": ["expected"], "samples": job.samples, "evppi": False}
    try:
        fixed_job = _job_over(job.study, grid, fixed, options)
        return _computed(fixed_job, grid, ["expected_value"])["expected_value"]
    except InputError:  # The study is refused if no cell can afford the plan.
        return np.asarray(np.nan)


def _job_over(
    study: Study, grid: Mapping[str, Floats], fixed: Mapping[str, int], options: Mapping[str, Any]
) -> DecisionJob:
    """Return the job that decides a `grid` of y and x, with these options of `decide`.

    The keys in `fixed` are replaced too, even if they are axes of the grid.
    """
    axes = {name: points.tolist() for name, points in grid.items()}
    changed = quiet_study(with_keys(study._keys(), axes | dict(fixed)))
    return DecisionJob.of(changed, seed=DEFAULT_SEED, tail=DEFAULT_TAIL, **options)


def _computed(job: StudyJob, grid: Mapping[str, Floats], names: Iterable[str]) -> Arrays:
    """Compute a job over a `grid` of y and x, and return some of its results by (y, x)."""
    sizes, wanted = job.study.sizes, {name: len(points) for name, points in grid.items()}
    arrays = job.compute(tuple(slice(0, size) for size in sizes.values()))
    dims = [name for name in sizes if name in grid]
    results = {}
    for name in names:
        by_axis = xr.DataArray(arrays[name].reshape([sizes[dim] for dim in dims]), dims=dims)
        spread = by_axis.expand_dims({dim: wanted[dim] for dim in wanted if dim not in dims})
        results[name] = spread.transpose(*wanted).values
    return results


def _keeps_limits(
    study: Study, values: Mapping[str, Floats], draws: Arrays, counts: Mapping[str, int]
) -> Any:
    """Return where moving these numbers of each sex keeps the study's limits in every draw."""
    keeps: Any = np.True_
    first_variant = {name: 0.0 for name in draws if name.endswith("_curve")}
    first_variant |= {"model": draws["model"][0]} if "model" in draws else {}
    cells = {name: points[..., None] for name, points in values.items()} | draws | first_variant
    scenario = resolve(study, cells)
    for sex, count in counts.items():
        fewest, most = scenario.limits(sex)
        keeps = keeps & np.atleast_1d((fewest <= count) & (count <= most)).all(-1)
    return keeps
