"""The objective itself, over a lattice of plans."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from translocator.model.parameters import PLAN, Arrays
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES, Scenario
from translocator.model.scenario_checks import check_counts_are_bounded
from translocator.solver.labelled_arrays import Grid, coordinate
from translocator.solver.one_site.batches import most_animals
from translocator.solver.one_site.on_lattice import objective, shares
from translocator.solver.one_site.scoring import RETURN


def lattice(
    male: ReturnFunction, female: ReturnFunction, *, x_points: int = 1001, **keywords: Any
) -> xr.DataArray:
    """The return of every plan (x, n, k), for `x_points` evenly spaced x.

    Parameters
    ----------
    male, female : return function
        As in `solve`.
    x_points : int, default 1001
        How many shares from 0 to 1.
    **keywords
        The population, model, budget and limits, as in `solve`. Lazy costs are computed at once,
        since they decide how far n and k run.

    Returns
    -------
    xarray.DataArray
        Over any swept dimensions, then `male_share`, `n_males` and `n_females`. NaN where some
        animal would not count, a limit is broken or, in Model 3, a count is not its sex's best.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> plans = tl.lattice(male, female, phi=12, mu=5, x_points=201)
    >>> round(float(plans.sel(male_share=0.745, n_males=3, n_females=2)), 3)
    20.368
    """
    scenario = Scenario.plain(male, female, keywords, x_points=x_points)
    grid = Grid.of(scenario)
    bounding = {name for name, parameter in scenario.parameters.items() if parameter.cost}
    costs = grid.in_memory(grid.inputs.keys() & {*bounding, "max_males", "max_females"})
    for sex in SEXES:
        check_counts_are_bounded(costs, sex)
    most = [most_animals(costs, sex) for sex in SEXES]
    points = [shares(x_points), *(np.arange(count + 1.0) for count in most)]
    inner = {name: coordinate(PLAN[name], axis) for name, axis in zip(PLAN, points, strict=True)}
    result = grid.apply(partial(_objective, most), RETURN, inner)
    return result["value"].assign_attrs(result.attrs)


def _objective(most: list[int], scenario: Scenario) -> Arrays:
    return {"value": objective(scenario, *most)}
