"""The optimal plan for one scenario or a whole map of them."""

from collections.abc import Sequence
from functools import partial

import xarray as xr

from translocator.model.parameters import Numeric
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES, Scenario
from translocator.model.variables import VARIABLES
from translocator.solver.any_split import spends
from translocator.solver.labels import Grid
from translocator.solver.optimum import solve_arrays


def solve(
    male: ReturnFunction,
    female: ReturnFunction,
    *,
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
    method: str = "exact",
    x_points: int = 1001,
    split: str = "equal",
    extras: Sequence[str] = (),
) -> xr.Dataset:
    """Find how many males and females to move, and how to divide the money.

    Every number, a return function's too, may be a 1-D sequence, which becomes a dimension named
    after it, or a DataArray, which broadcasts by dimension name. Dask-backed input gives a lazy
    result; large eager input uses all the cores that the process may use.

    Parameters
    ----------
    male, female
        The return functions.
    phi, mu, sex_ratio
        Breeding females and males in the target population, and S = phi / mu. Any two fix the
        third. Model 2 needs only `sex_ratio`.
    model
        1 weights males by the sex ratio after the release, 2 by the one before. 3 is 1 with each
        sex's count chosen for that sex alone.
    budget, fixed_cost
        Their difference is spent on animals. All costs are in the budget's unit.
    min_males, max_males, min_females, max_females
        Limits on the numbers moved.
    method
        "exact" is the global optimum; "lattice" is the best of `x_points` evenly spaced shares.
    x_points
        The size of the lattice.
    split
        "equal" gives all animals of a sex the same; "any" lets their amounts differ.
    extras
        More variables to compute: "margin", "regret_model2", "regret_model3".

    Returns
    -------
    xarray.Dataset
        `value`, `male_share`, `n_males`, `n_females`, `attained` and `regime`. With
        `split="any"` also `error_bound` and, for one scenario, `male_spend` and `female_spend`.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> best = tl.solve(male, female, phi=[2, 12, 20], mu=5)
    >>> best.n_males.values.tolist(), best.n_females.values.tolist()
    ([1, 3, 4], [5, 2, 0])
    """
    return solve_scenario(
        Scenario.from_keywords(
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
            method=method,
            x_points=x_points,
            split=split,
            extras=extras,
        )
    )


def solve_scenario(scenario: Scenario) -> xr.Dataset:
    """`solve` for a scenario whose numbers are scalars, sequences or DataArrays."""
    grid = Grid.of(scenario)
    variables = {name: VARIABLES[name] for name in scenario.variables}
    if scenario.split == "equal" or grid.sizes or grid.lazy:
        return grid.apply(solve_arrays, variables, eager=partial(solve_arrays, threaded=True))
    one = grid.arrays()[0]
    found = solve_arrays(one)
    result = grid.apply(lambda _: found, variables)
    for sex in SEXES:
        attrs = {"long_name": f"spend on each {sex}"}
        result[f"{sex}_spend"] = (sex, spends(one, found, sex), attrs)
    return result
