"""`lattice`: the return of every plan on a regular grid of plans.

A plan is (x, n, k): the males' share x of the money, and the numbers n of males and k of females
that are moved. In this module `most` is the pair of the largest n and the largest k on the grid.
"""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from translocator.arguments.study_forms import or_a_study
from translocator.model.parameters import PLAN, Arrays
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES, Scenario
from translocator.model.scenario_checks import check_counts_are_bounded
from translocator.objective.study_grids import over_study, site_without_uncertainty, with_x_points
from translocator.solver.labelled_arrays import Grid, Labelled, coordinate
from translocator.solver.one_site.batches import most_animals
from translocator.solver.one_site.on_lattice import objective, shares
from translocator.solver.one_site.scoring import RETURN
from translocator.study.resolving import Values, grid_of
from translocator.study.study import Study


def _lattice_of_study(study: Study, x_points: int | None = None) -> xr.DataArray:
    """Return the lattice of every cell of a study, for `lattice(study)`.

    All cells share one grid of plans, whose counts run to the most that any cell can move. If
    `x_points` is None, the study's own is used.
    """
    study = with_x_points(study, x_points)
    problem = site_without_uncertainty(study)

    def most_of_each_sex(cells: Values) -> Arrays:
        return dict(zip(SEXES, map(np.asarray, _most_moved(problem.scenario(cells))), strict=True))

    by_cell = problem.by_variant(grid_of(study), most_of_each_sex)
    most = [int(by_cell[sex].max()) for sex in SEXES]
    inner = _plan_axes(problem.first.x_points, most)
    return _as_lattice_result(over_study(study, partial(_objective, most), RETURN, inner))


@or_a_study(_lattice_of_study)
def lattice(
    male: ReturnFunction, female: ReturnFunction, *, x_points: int = 1001, **keywords: Any
) -> xr.DataArray:
    """Find the return of every plan (x, n, k), for `x_points` evenly spaced x.

    Parameters
    ----------
    male, female : return function
        As in `solve`. A study in any form may stand in their place, and keywords then override it.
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
    scenario = Scenario.from_model_and_numbers(male, female, keywords, x_points=x_points)
    grid = Grid.of(scenario)
    # Only the costs and the maximums decide how far n and k run, so other inputs may stay lazy.
    cost_names = {name for name, parameter in scenario.parameters.items() if parameter.cost}
    costs = grid.in_memory(grid.inputs.keys() & {*cost_names, "max_males", "max_females"})
    most = _most_moved(costs)
    return _as_lattice_result(
        grid.apply(partial(_objective, most), RETURN, _plan_axes(x_points, most))
    )


def _most_moved(scenario: Scenario) -> list[int]:
    """Return the most males and the most females that any cell can move."""
    for sex in SEXES:
        check_counts_are_bounded(scenario, sex)
    return [most_animals(scenario, sex) for sex in SEXES]


def _plan_axes(x_points: int, most: list[int]) -> dict[str, Labelled]:
    """Return the axes of x, n and k, with the counts running from 0 to `most`."""
    points = [shares(x_points), *(np.arange(count + 1.0) for count in most)]
    return {name: coordinate(PLAN[name], axis) for name, axis in zip(PLAN, points, strict=True)}


def _objective(most: list[int], scenario: Scenario) -> Arrays:
    """Return the scenario's return at every (x, n, k), as the variable `value`."""
    return {"value": objective(scenario, *most)}


def _as_lattice_result(result: xr.Dataset) -> xr.DataArray:
    """Return the variable `value` alone, with the Dataset's attributes, marked as a lattice."""
    return marked_as(ResultKind.lattice, result["value"].assign_attrs(result.attrs))
