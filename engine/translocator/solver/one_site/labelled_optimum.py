"""The optimal plan for one scenario or a whole map of them."""

from functools import partial

import xarray as xr

from translocator.model.result_variables import VARIABLES
from translocator.model.scenario import SEXES, Scenario
from translocator.solver.labelled_arrays import Grid
from translocator.solver.one_site.any_split import spends
from translocator.solver.one_site.optimum import solve_arrays


def solve_scenario(scenario: Scenario) -> xr.Dataset:
    """Its numbers may be scalars, sequences or DataArrays."""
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
