"""`evaluate`: the return of plans that the user gives, and that need not be the best.

A plan for one site has three parts: `n_males`, `n_females`, and `male_share`, the males' share of
the money. A plan for a programme of several sites is a table. A *cell* of a study has one value for
every axis, and a *scenario* is two curves with a population, a budget and limits.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import xarray as xr

from translocator.arguments.study_forms import or_a_study, require_no_distribution
from translocator.errors import Hint, InputError
from translocator.model.parameters import PLAN, Arrays, Floats, Numeric
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import Scenario
from translocator.objective.plan_losses import GivenPlan
from translocator.solver.labelled_arrays import Grid, labelled
from translocator.solver.machine import require_memory
from translocator.solver.one_site.scoring import RETURN, evaluate_arrays
from translocator.study.record_warnings import GIVEN_PLAN, warn_if_plan_outruns_records
from translocator.study.recording import labelled_axes, map_attrs
from translocator.study.resolving import grid_of
from translocator.study.study import Study, has_sites, inputs_of, problem_of


def _evaluate_study(
    study: Study,
    n_males: Numeric = None,
    n_females: Numeric = None,
    male_share: Numeric = None,
    plan: Any = None,
) -> xr.DataArray:
    """Score a plan in every cell of a study, for `evaluate(study)`.

    A programme takes the table `plan`, and one site takes the other three arguments. Any other
    combination raises an `InputError`.
    """
    parts = {"n_males": n_males, "n_females": n_females, "male_share": male_share}
    parts_given = [name for name, part in parts.items() if part is not None]
    if has_sites(study) and (parts_given or plan is None):
        message = "the study is a programme, whose plan has numbers for each site and kind"
        raise InputError(message, key="plan", allowed="a table", remedy=Hint.SCORE_A_TABLE)
    require_no_distribution(study)
    if has_sites(study):
        given = GivenPlan.read(study, plan)
        value = problem_of(study).score(grid_of(study), given.parts)
        given.warn_if_beyond_records(grid_of(study))
        scores = _labelled_scores(study, xr.DataArray(value, dims=list(study.sizes)))
        return scores.assign_attrs(notes="\n".join(given.notes))
    if plan is not None or len(parts_given) < len(parts):
        allowed = "n_males, n_females and male_share"
        message = f"a plan for one site is given as {allowed}"
        raise InputError(message, key="plan", value=plan, allowed=allowed)
    return _score_where_planned(partial(_score_in_study, study), parts)


@or_a_study(_evaluate_study)
def evaluate(
    male: ReturnFunction,
    female: ReturnFunction,
    *,
    n_males: Numeric,
    n_females: Numeric,
    male_share: Numeric,
    phi: Numeric = None,
    mu: Numeric = None,
    sex_ratio: Numeric = None,
    model: int = 1,
    budget: Numeric = 1,
    fixed_cost: Numeric = 0,
    min_males: Numeric = 0,
    max_males: Numeric = None,
    min_females: Numeric = 0,
    max_females: Numeric = None,
) -> xr.DataArray:
    """Find the return of given plans, with each sex's money split equally.

    Animals that get less than their entry cost return nothing and do not enter the sex ratio.
    Model 3 scores a plan as Model 1 does.

    A programme's plan is a table, as in `appraise`: call ``evaluate(study, plan=table)``. It is
    scored in every cell of the study.

    Parameters
    ----------
    male, female : return function
        As in `solve`. A study in any form may stand in their place, and keywords then override it.
    n_males, n_females, male_share : float or array_like
        The plan. These broadcast like every other number.
    phi, mu, sex_ratio : optional
        The resident breeding females and males, and their ratio phi / mu, as in `solve`.
    model : int, default 1
        Model 1 weights a male's return by the sex ratio after the release, and Model 2 by the one
        before it.
    budget, fixed_cost : optional
        The budget less the fixed cost is spent on animals.
    min_males, max_males, min_females, max_females : optional
        As in `solve`.

    Returns
    -------
    xarray.DataArray
        NaN where the plan breaks a limit on numbers, where a cell is invalid (as when its fixed
        cost exceeds its budget), or where a result of `solve` has no plan.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> plan = dict(n_males=4, n_females=0, male_share=1)
    >>> round(float(tl.evaluate(male, female, **plan, phi=20, mu=5)), 6)
    32.0
    """
    scenario = Scenario.from_keywords(
        male,
        female,
        phi=phi,
        mu=mu,
        sex_ratio=sex_ratio,
        model=model,
        budget=budget,
        fixed_cost=fixed_cost,
        min_males=min_males,
        max_males=max_males,
        min_females=min_females,
        max_females=max_females,
    )
    plan = {"n_males": n_males, "n_females": n_females, "male_share": male_share}
    return _score_where_planned(partial(_score_in_scenario, scenario), plan)


def _score_where_planned(
    score: Callable[[dict[str, Numeric]], xr.DataArray], plan: dict[str, Numeric]
) -> xr.DataArray:
    """Return `score(plan)`, with NaN in any cells for which `solve` found no plan.

    A result of `solve` marks such cells with counts of -1 and a share of NaN, which `score` would
    refuse. So they are scored as moving nothing, and then masked. The plan is taken to be such a
    result if its three parts are DataArrays of the same sizes.
    """
    n_males, n_females, male_share = plan.values()
    arrays = [part for part in plan.values() if isinstance(part, xr.DataArray)]
    if len(arrays) < len(plan) or any(part.sizes != male_share.sizes for part in arrays):
        return score(plan)
    has_plan = (n_males.variable != -1) | (n_females.variable != -1) | male_share.variable.notnull()
    value = score({name: part.where(has_plan, 0) for name, part in plan.items()})
    value = value.drop_vars([name for name in plan if name not in value.dims], errors="ignore")
    return marked_as(ResultKind.evaluation, value.where(has_plan))


def _score_in_scenario(scenario: Scenario, plan: dict[str, Numeric]) -> xr.DataArray:
    """Score a plan for two curves. Its parts broadcast with the scenario's numbers."""
    result = Grid.of(scenario, **plan).apply(_value_of_plan, RETURN)
    return marked_as(ResultKind.evaluation, result["value"].assign_attrs(result.attrs))


def _value_of_plan(scenario: Scenario, **plan: Numeric) -> Arrays:
    """Return the plan's return as the variable `value`, in the form that `Grid.apply` needs."""
    return {"value": evaluate_arrays(scenario, **plan)}


def _score_in_study(study: Study, plan: dict[str, Numeric]) -> xr.DataArray:
    """Score a plan of one site, whose parts broadcast with the study's axes by dimension name."""
    problem = problem_of(study)
    labels = labelled_axes(problem.inputs)
    axes = [xr.DataArray(problem.inputs.axes[name], {name: labels[name]}, name) for name in labels]
    parts = [xr.DataArray(labelled(PLAN[name], part)).compute() for name, part in plan.items()]
    try:
        aligned = xr.align(*axes, *parts, join="exact")
    except ValueError as error:
        allowed = "the study's own points along each of its axes"
        message = f"the plan does not line up with the study's axes; give it {allowed}"
        raise InputError(message, key="plan", value=plan, allowed=allowed) from error
    for name, part in zip(plan, parts, strict=True):
        PLAN[name].check(part)
    sizes = {dim: size for array in aligned for dim, size in array.sizes.items()}
    require_memory(math.prod(sizes.values()), 8)

    def score(*arrays: Floats) -> Floats:
        """Score bare arrays: one for each of the study's axes, and then the plan's three parts."""
        cells = dict(zip(labels, arrays, strict=False))
        numbers = dict(zip(plan, arrays[len(labels) :], strict=True))
        warn_if_plan_outruns_records(problem, cells, numbers, GIVEN_PLAN)
        return problem.score(cells, numbers)

    return _labelled_scores(study, xr.apply_ufunc(score, *aligned, keep_attrs="drop_conflicts"))


def _labelled_scores(study: Study, value: xr.DataArray) -> xr.DataArray:
    """Return the scores with the name, coordinates and attributes of a result of `evaluate`."""
    value = value.rename("value").assign_coords(labelled_axes(inputs_of(study)))
    value.attrs = RETURN["value"].attrs | map_attrs(study)
    return marked_as(ResultKind.evaluation, value)
