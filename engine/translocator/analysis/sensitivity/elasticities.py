"""`elasticities` finds how much the best return moves with each parameter, close to given values.

An elasticity is d log(return) / d log(parameter), and is found by solving again after a tiny step.
A parameter is *movable* if it can be changed by itself. A `Neighbourhood` holds some cells' movable
parameters in `base`, and solves those cells again with any of them replaced.
"""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.sensitivity.neighbourhood import Neighbourhood
from translocator.arguments.study_forms import or_a_study, require_no_distribution
from translocator.errors import warn
from translocator.maps.cost_notes import note_cost
from translocator.model.parameters import Arrays, Floats
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.model.result_variables import real_variable
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import Scenario
from translocator.solver.labelled_arrays import Grid, label_axis
from translocator.solver.machine import require_memory
from translocator.study.one_site.one_site_problem import movable_in
from translocator.study.record_warnings import warn_if_optima_outrun_records
from translocator.study.recording import labelled_axes, map_attrs
from translocator.study.resolving import Values, grid_of
from translocator.study.study import Study, problem_of

# This is the step in the log of a parameter.
_STEP = 1e-6
_VARIABLES = {"elasticity": real_variable("% change in the return for a 1% rise")}


def _of_study(study: Study) -> xr.DataArray:
    """Return the elasticities in every cell of a study."""
    require_no_distribution(study)
    problem, grid = problem_of(study), grid_of(study)
    movable: dict[str, Any] = {}

    def list_movable(cells: Values) -> Arrays:
        """Add the movable parameters of these cells to `movable`, and compute nothing."""
        movable.update(problem.movable(cells))
        return {}

    def compute(cells: Values) -> Arrays:
        return _elasticities(Neighbourhood.of_cells(problem, cells), list(movable))

    problem.by_variant(grid, list_movable)  # Rival curves differ in their parameters.
    require_memory(study.cells, 8 * len(movable))
    note_cost(study, study.cells * (1 + 2 * len(movable)), is_rough=True)
    numbers = problem.by_variant(grid, compute, {"elasticity": 1})["elasticity"]
    warn_if_optima_outrun_records(problem)
    coords = labelled_axes(problem.inputs)
    coords["parameter"] = label_axis("parameter", movable, "parameter")
    attrs = _VARIABLES["elasticity"].attrs | map_attrs(study)
    result = xr.DataArray(numbers, coords, list(coords), "elasticity", attrs)
    return _finished(result)


def _finished(result: xr.DataArray) -> xr.DataArray:
    """Return the result marked with its kind, and warn of cells that have no elasticity at all.

    A lazy result is not computed for the sake of the warning.
    """
    if result.chunks is None and (lacking := result.isnull().all("parameter")).any():
        where = f"in {int(lacking.sum()):,} of {lacking.size:,} cells " * (lacking.size > 1)
        warn(f"{where}there is no plan with a return above 0, so the elasticities are NaN")
    return marked_as(ResultKind.elasticities, result)


@or_a_study(_of_study)
def elasticities(male: ReturnFunction, female: ReturnFunction, **keywords: Any) -> xr.DataArray:
    """Find d log(value) / d log(parameter), for one scenario or a map.

    Where the best strategy changes or the value jumps at the given point, this is the slope on
    the side where neither happens. It is NaN if neither side has one.

    Parameters
    ----------
    male, female : return function
        As in `solve`. A study in any form may stand in their place, and keywords then override it.
    **keywords
        The population, model, budget and limits, as in `solve`.

    Returns
    -------
    xarray.DataArray
        Over any swept dimensions and `parameter`. It is 0 for a parameter at 0. Where there is no
        plan or its value is 0, it is NaN and there is a warning. A study's variables are among
        the parameters, and those that are expressions are not, as they follow the others. A
        programme's also include each number that a site gives, named as in `phi_North`.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> round(float(tl.elasticities(male, female, phi=20, mu=5).sel(parameter="phi")), 6)
    1.0
    """
    scenario = Scenario.from_model_and_numbers(male, female, keywords)
    names = movable_in(scenario)
    inner = {"parameter": label_axis("parameter", names, "parameter")}
    result = Grid.of(scenario).apply(partial(_of_arrays, names), _VARIABLES, inner)
    return _finished(result["elasticity"].assign_attrs(result.attrs))


def _of_arrays(names: list[str], scenario: Scenario) -> Arrays:
    """Return the elasticities of the named parameters, for a scenario of NumPy arrays."""
    return _elasticities(Neighbourhood.of_scenario(scenario), names)


def _elasticities(neighbourhood: Neighbourhood, names: list[str]) -> Arrays:
    """Return the result variable "elasticity", with the parameters `names` along its last axis.

    It is NaN for a parameter that these cells lack, because only another of the study's curves has
    it.
    """
    optimum = neighbourhood.solve({})
    by_parameter = [
        _elasticity(neighbourhood, optimum, name) if name in neighbourhood.base else np.nan
        for name in names
    ]
    return {"elasticity": np.stack(np.broadcast_arrays(*by_parameter), axis=-1)}


def _elasticity(neighbourhood: Neighbourhood, optimum: Arrays, name: str) -> Floats:
    """Return each cell's elasticity to the parameter `name`, given its unmoved `optimum`.

    If the slopes down and up agree, this is their mean. Otherwise it is the slope on the side that
    keeps the strategy, or the gentler slope if both sides or neither do. It is NaN if that slope is
    really a jump, or if the best return is not positive.
    """

    def slope(step: float) -> tuple[Floats, Any]:
        """Return the log-log slope over this step, and whether the strategy stays the same."""
        moved = neighbourhood.solve({name: neighbourhood.base[name] * np.exp(step)})
        with np.errstate(divide="ignore", invalid="ignore"):
            rise = np.log(moved["value"] / optimum["value"])
        codes = neighbourhood.strategies.codes
        return rise / step, codes(moved) == codes(optimum)

    (down, up), keeps_strategy = zip(slope(-_STEP), slope(_STEP), strict=True)
    with np.errstate(invalid="ignore"):
        smooth = np.abs(up - down) <= 1e-3 * np.minimum(np.abs(up), np.abs(down))
    gentler_up = ~(np.abs(down) <= np.abs(up)) & np.isfinite(up)
    uses_up = np.where(keeps_strategy[0] == keeps_strategy[1], gentler_up, keeps_strategy[1])
    one_sided = np.where(uses_up, up, down)
    if not np.all(smooth):
        # A jump has the same size over a longer step, so its apparent slope changes.
        longer_slope = np.where(uses_up, slope(4 * _STEP)[0], slope(-4 * _STEP)[0])
        one_sided = np.where(np.isclose(longer_slope, one_sided, 0.1, 0.01), one_sided, np.nan)
    # Adding 0 turns -0.0 into 0.0.
    return (
        np.where(optimum["value"] > 0, np.where(smooth, 0.5 * (down + up), one_sided), np.nan) + 0.0
    )
