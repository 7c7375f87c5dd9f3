"""Running `decide` on a programme: its job, a plan that the user gives, and the warnings.

A *cell* has one value for every axis, and a *draw* one for every uncertain input. The work in each
cell is done in `programme_decision_job.py`.
"""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.decisions.decision_job import UNSOLVED
from translocator.analysis.programme_decisions.hindsight import (
    programmes_of,
    regimes_before_solving,
)
from translocator.analysis.programme_decisions.programme_decision_job import (
    GIVEN_VARIABLES,
    ProgrammeDecisionJob,
)
from translocator.arguments.run_options import RunOptions
from translocator.errors import not_allowed, warn
from translocator.maps.study_job import job_results, warn_of_cells_without_a_plan
from translocator.model.result_variables import Regime
from translocator.model.table_curve import warn_of_few_records
from translocator.solver.programme_decisions.drawn_programme import DrawnProgramme
from translocator.study.programmes.given_plans import check_plan, read_plan
from translocator.study.record_warnings import GIVEN_PLAN, warn_if_plans_outrun_records
from translocator.study.resolving import grid_of
from translocator.study.study import programme_of

# A gap up to this share of the mean optimum gets no warning, whatever gap was asked for.
_NEGLIGIBLE_GAP = 1e-6


def decide_programme(job: ProgrammeDecisionJob, plan: Any, run: RunOptions) -> xr.Dataset:
    """Run a job, with the scores of a given `plan` unless that is None, and return its results."""
    study, scoring = job.study, job if plan is None else with_given_plan(job, plan)
    result = job_results(scoring if run.store is None else job, run)
    if run.part is not None:
        return result
    if plan is not None:
        in_memory = replace(run, store=None, overwrite=False)
        scores = (
            result if run.store is None else job_results(replace(scoring, criteria=()), in_memory)
        )
        result = _with_scores(result, scores, scoring)
        if cells := int((result["plan_cvar"].isnull() & (result[UNSOLVED] == 0)).sum()):
            warn(
                f"in {cells:,} of {study.cells:,} cells the given plan breaks a limit, "
                "and has no scores"
            )
    warn_of_cells_without_a_plan(result[UNSOLVED])
    if short := int(stopped_short(result).sum()):
        warn(
            f"the search stopped short for {short:,} of {result['search_gap'].size:,} plans: one "
            f"may score up to {float(result['search_gap'].max()):.3g} better; see search_gap, and "
            "give the study a longer time_limit to narrow it"
        )
    if study.cells > 1:
        return result
    _warn_of_few_records(job, result)
    result = result.assign_attrs(notes="\n".join(programme_of(study).notes))
    return result.squeeze(list(study.sizes) if run.store is None else [])


def stopped_short(result: xr.Dataset) -> xr.DataArray:
    """Return a mask of the plans whose gap is wider than was asked for, and is not negligible."""
    # A regret's gap includes that of the worst draw's own search, whose return may be far above the
    # mean, so it is allowed more.
    allowance = 1 + 3 * (result["criterion"] == "minimax_regret")
    unit = result["expected_optimum"].where(result["expected_optimum"] > 0, 1)
    share = max(float(result.attrs["gap"]), _NEGLIGIBLE_GAP)
    return result["search_gap"] > unit * allowance * share


def with_given_plan(job: ProgrammeDecisionJob, plan: Any) -> ProgrammeDecisionJob:
    """Return the job that also scores a plan. With one cell, a plan past its limits is refused."""
    if isinstance(plan, tuple | list) and all(np.isscalar(number) for number in plan):
        raise not_allowed("plan", plan, "a table with the columns site, kind and moved")
    problem, is_alone = programme_of(job.study), job.study.cells == 1
    first_cell = {name: np.ravel(axis)[0] for name, axis in grid_of(job.study).items()}
    programmes = programmes_of(problem, first_cell | job.draws, job.samples)
    # If some draws have no plan, the job itself will say so.
    if is_alone and (regimes_before_solving(programmes) < Regime.infeasible).all():
        budgeted = DrawnProgramme(programmes).budgeted
        check_plan(budgeted, *(given := read_plan(budgeted, plan)))
    else:
        given = read_plan(programmes[0], plan, transport_varies=True)
    return replace(job, plan=[None if array is None else array.tolist() for array in given])


def with_scores_in_cell(cell: xr.Dataset, job: ProgrammeDecisionJob) -> xr.Dataset:
    """Return the decision of one chosen cell of a map, with the scores of the job's plan there."""
    places = [list(points).index(cell[name].item()) for name, points in job.study.axes.items()]
    scores = replace(job, criteria=()).compute(tuple(slice(i, i + 1) for i in places))
    labelled = {
        name: (variable.inner, scores[name][(0,) * len(places)], variable.attrs)
        for name, variable in GIVEN_VARIABLES.items()
    }
    return _with_scores(cell, xr.Dataset(labelled), job)


def _with_scores(result: xr.Dataset, scores: xr.Dataset, job: ProgrammeDecisionJob) -> xr.Dataset:
    """Return a result with the given plan's variables, and the plan itself as an attribute."""
    given = {name: scores[name].variable for name in GIVEN_VARIABLES}
    plans = xr.Dataset({"spend": given["plan_spend"]}, {"kind": result["kind"].variable})
    warn_if_plans_outrun_records(programme_of(job.study), plans, GIVEN_PLAN)
    return result.assign(given).assign_attrs(plan=json.dumps(job.plan))


def _warn_of_few_records(job: ProgrammeDecisionJob, result: xr.Dataset) -> None:
    """Warn if the plans of one cell pay for a row of a fitted table that rests on few records."""
    problem = programme_of(job.study)
    first_draw = {
        name: np.ravel(values)[0] for name, values in (grid_of(job.study) | job.draws).items()
    }
    for kind, curve in zip(problem.kinds, problem.programme(first_draw).curves, strict=True):
        spends = result["spend"].sel(kind=kind).values
        warn_of_few_records(kind, curve, spends[spends > 0])
