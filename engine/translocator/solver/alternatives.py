"""The best plans in order, to show whether the optimum matters."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from translocator.model.parameters import Arrays, read_whole
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import Scenario
from translocator.model.variables import STANDARD, VARIABLES, real_variable
from translocator.solver.equal_split import solve_exact
from translocator.solver.labels import Grid, with_dims

MOST_ALTERNATIVES = 1_000
RANKED_VARIABLES = {name: VARIABLES[name] for name in STANDARD} | {
    "value": real_variable("return"),
    "shortfall": real_variable("shortfall from the best return"),
}


def alternatives(
    male: ReturnFunction, female: ReturnFunction, *, top: int = 5, **keywords: Any
) -> xr.Dataset:
    """Rank the best numbers of males and females, each with its own best split.

    Parameters
    ----------
    male, female : return function
        As in `solve`.
    top : int, default 5
        How many plans to list.
    **keywords
        The population, model, budget and limits, as in `solve`.

    Returns
    -------
    xarray.Dataset
        The variables of `solve` and `shortfall`, along `rank`, which counts from 1. Where fewer
        plans exist, the remaining ranks are `infeasible`.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> tl.alternatives(male, female, phi=12, mu=5, top=3).shortfall.round(2).values
    array([0.  , 0.37, 0.53])
    """
    return rank_plans(Scenario.plain(male, female, keywords), top)


def rank_plans(scenario: Scenario, top: int) -> xr.Dataset:
    top = read_whole("top", top, 1, MOST_ALTERNATIVES)
    rank = with_dims("rank", np.arange(1, top + 1), {"long_name": "rank"})
    return Grid.of(scenario).apply(partial(_ranked, top), RANKED_VARIABLES, {"rank": rank})


def _ranked(top: int, scenario: Scenario) -> Arrays:
    found = solve_exact(scenario, top)
    return found | {"shortfall": np.maximum(found["value"][..., :1] - found["value"], 0)}
