"""`evaluate`: the return of plans that are given, not sought."""

import xarray as xr

from translocator.model.parameters import Arrays, Numeric
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import Scenario
from translocator.solver.labelled_arrays import Grid
from translocator.solver.one_site.scoring import RETURN, evaluate_arrays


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
    """The return of given plans, with each sex's money split equally.

    Animals that get less than their entry cost return nothing and do not enter the sex ratio.
    Model 3 scores a plan as Model 1 does.

    Parameters
    ----------
    male, female : return function
        As in `solve`.
    n_males, n_females, male_share : float or array_like
        The plan. These broadcast like every other number.
    phi, mu, sex_ratio, model, budget, fixed_cost : optional
        As in `solve`.
    min_males, max_males, min_females, max_females : optional
        As in `solve`.

    Returns
    -------
    xarray.DataArray
        NaN where the plan breaks a limit on numbers, the parameters do not go together, or a
        result of `solve` has no plan.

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
    parts = [part for part in plan.values() if isinstance(part, xr.DataArray)]
    if len(parts) < len(plan) or any(part.sizes != male_share.sizes for part in parts):
        return _evaluate(scenario, plan)
    # A result of `solve` may have cells with no plan.
    given = (n_males.variable != -1) | (n_females.variable != -1) | male_share.variable.notnull()
    value = _evaluate(scenario, {name: part.where(given, 0) for name, part in plan.items()})
    value = value.drop_vars([name for name in plan if name not in value.dims], errors="ignore")
    return value.where(given)


def _evaluate(scenario: Scenario, plan: dict[str, Numeric]) -> xr.DataArray:
    result = Grid.of(scenario, **plan).apply(_as_variable, RETURN)
    return result["value"].assign_attrs(result.attrs)


def _as_variable(scenario: Scenario, **plan: Numeric) -> Arrays:
    return {"value": evaluate_arrays(scenario, **plan)}
