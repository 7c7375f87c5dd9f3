"""Ranking the best few plans of a scenario, which shows how much the optimum matters.

Each ranked plan has a different pair of counts of males and females, with its best division of the
funds. Its *shortfall* is how much less it returns than the best plan.
"""

from functools import partial

import numpy as np
import xarray as xr

from translocator.model.parameters import Arrays, read_whole
from translocator.model.result_variables import STANDARD, VARIABLES, Variable, real_variable
from translocator.model.scenario import Scenario
from translocator.solver.labelled_arrays import Computation, Grid, Labelled, with_dims
from translocator.solver.one_site.equal_split import solve_exact

MOST_ALTERNATIVES = 1_000
RANKED_VARIABLES = {name: VARIABLES[name] for name in STANDARD} | {
    "value": real_variable("return"),
    "shortfall": real_variable("shortfall from the best return"),
}


def rank_plans(scenario: Scenario, top: int) -> xr.Dataset:
    """Return the `top` best (n, k) of each cell, along `rank`, each with its best split."""
    return Grid.of(scenario).apply(*ranking(top))


def ranking(top: int) -> tuple[Computation, dict[str, Variable], dict[str, Labelled]]:
    """Return the computation that ranks the `top` best plans, its variables, and the rank axis."""
    top = read_whole("top", top, 1, MOST_ALTERNATIVES)
    rank = with_dims("rank", np.arange(1, top + 1), {"long_name": "rank"})
    return partial(_ranked, top), RANKED_VARIABLES, {"rank": rank}


def _ranked(top: int, scenario: Scenario) -> Arrays:
    """Return the `top` best plans and their shortfalls, for a scenario of NumPy arrays."""
    plans = solve_exact(scenario, top)
    return plans | {"shortfall": np.maximum(plans["value"][..., :1] - plans["value"], 0)}
