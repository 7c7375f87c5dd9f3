"""The return as a function of the males' share: R(x)."""

from functools import partial
from typing import Any

import xarray as xr

from translocator.model.parameters import PLAN
from translocator.model.result_variables import VARIABLES, real_variable
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import Scenario
from translocator.solver.labelled_arrays import Grid, coordinate
from translocator.solver.one_site.on_lattice import shares, solve_on_lattice


def profile(
    male: ReturnFunction, female: ReturnFunction, *, x_points: int = 1001, **keywords: Any
) -> xr.Dataset:
    """R₁, R₂ or R₃ (4.1 to 4.3): the best return at each of `x_points` evenly spaced x.

    Parameters
    ----------
    male, female : return function
        As in `solve`.
    x_points : int, default 1001
        How many shares from 0 to 1.
    **keywords
        The population, model, budget and limits, as in `solve`.

    Returns
    -------
    xarray.Dataset
        `value`, `n_males`, `n_females` and `regime`, over any swept dimensions and `male_share`.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Step(0.025, 4, 0.2), tl.Step(0.05, 1, 0.05)
    >>> round(float(tl.profile(male, female, phi=10, mu=5).value.sel(male_share=0.9)), 2)
    20.56
    """
    scenario = Scenario.plain(male, female, keywords, x_points=x_points)
    variables = {"value": real_variable("best return at this share")}
    variables |= {name: VARIABLES[name] for name in ("n_males", "n_females", "regime")}
    inner = {"male_share": coordinate(PLAN["male_share"], shares(x_points))}
    return Grid.of(scenario).apply(partial(solve_on_lattice, at_each_x=True), variables, inner)
