"""Finding the optimal plan for one scenario or a whole map of them, as a labelled Dataset."""

from functools import partial

import xarray as xr

from translocator.model.result_variables import VARIABLES
from translocator.model.scenario import SEXES, Scenario
from translocator.solver.labelled_arrays import Grid
from translocator.solver.one_site.any_split import spends
from translocator.solver.one_site.optimum import solve_arrays


def solve_scenario(scenario: Scenario) -> xr.Dataset:
    """Return the optimum of a scenario whose numbers may be scalars, sequences or DataArrays.

    A single scenario with split="any" also gets `male_spend` and `female_spend`, which list the
    money for each animal. A map does not, because its cells differ in their numbers of animals.
    """
    grid = Grid.of(scenario)
    variables = {name: VARIABLES[name] for name in scenario.variables}
    if scenario.split == "equal" or grid.sizes or grid.lazy:
        return grid.apply(solve_arrays, variables, eager=partial(solve_arrays, threaded=True))
    array_scenario = grid.arrays()[0]
    optimum = solve_arrays(array_scenario)
    result = grid.apply(lambda _: optimum, variables)
    for sex in SEXES:
        attrs = {"long_name": f"spend on each {sex}"}
        result[f"{sex}_spend"] = (sex, spends(array_scenario, optimum, sex), attrs)
    return result
