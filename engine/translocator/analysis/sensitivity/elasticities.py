"""How much the best return moves with each parameter, close to given values."""

from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.sensitivity.neighbourhood import Neighbourhood, movable_in
from translocator.model.parameters import Arrays, Floats
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import Scenario
from translocator.model.strategies import strategy_codes
from translocator.model.variables import real_variable
from translocator.solver.labels import Computation, Grid, label_axis
from translocator.solver.optimum import solve_arrays
from translocator.study.arguments import or_a_study, require_no_distribution
from translocator.study.axes import crossed
from translocator.study.study import Study, resolve

_STEP = 1e-6
_VARIABLES = {"elasticity": real_variable("% change in the return for a 1% rise")}


def _of_study(study: Study) -> xr.DataArray:
    require_no_distribution(study)
    around = Neighbourhood.of_study(study, crossed(study.axes))
    return _over_grid(resolve(study, study.axes), lambda _: _elasticities(around))


@or_a_study(_of_study)
def elasticities(male: ReturnFunction, female: ReturnFunction, **keywords: Any) -> xr.DataArray:
    """Find d log(value) / d log(parameter), for one scenario or a map.

    Where the best strategy changes or the value jumps at the given point, this is the slope on
    the side where neither happens.

    Parameters
    ----------
    male, female : return function
        As in `solve`. A study may stand in their place.
    **keywords
        The population, model, budget and limits, as in `solve`.

    Returns
    -------
    xarray.DataArray
        Over any swept dimensions and `parameter`. It is 0 for a parameter at 0, and NaN where
        there is no plan or its value is 0.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> round(float(tl.elasticities(male, female, phi=20, mu=5).sel(parameter="phi")), 6)
    1.0
    """
    return _over_grid(Scenario.plain(male, female, keywords), _of_arrays)


def _of_arrays(scenario: Scenario) -> Arrays:
    return _elasticities(Neighbourhood.of_scenario(scenario))


def _over_grid(scenario: Scenario, compute: Computation) -> xr.DataArray:
    inner = {"parameter": label_axis("parameter", movable_in(scenario), "parameter")}
    found = Grid.of(scenario).apply(compute, _VARIABLES, inner)
    return found["elasticity"].assign_attrs(found.attrs)


def _elasticities(around: Neighbourhood) -> Arrays:
    base = solve_arrays(around.centre, threaded=True)
    each = [_elasticity(around, base, name) for name in movable_in(around.centre)]
    return {"elasticity": np.stack(each, axis=-1)}


def _elasticity(around: Neighbourhood, base: Arrays, name: str) -> Floats:
    slopes, steady = [], []
    for step in (-_STEP, _STEP):
        moved = around.moved(name, around.centre.values[name] * np.exp(step))
        found = solve_arrays(moved, threaded=True)
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes.append(np.log(found["value"] / base["value"]) / step)
        steady.append(strategy_codes(found) == strategy_codes(base))
    down, up = slopes
    with np.errstate(invalid="ignore"):
        smooth = np.abs(up - down) <= 1e-3 * np.minimum(np.abs(up), np.abs(down))
    gentler_up = ~(np.abs(down) <= np.abs(up)) & np.isfinite(up)
    one_sided = np.where(np.where(steady[0] == steady[1], gentler_up, steady[1]), up, down)
    return np.where(base["value"] > 0, np.where(smooth, 0.5 * (down + up), one_sided), np.nan) + 0.0
