"""How far each parameter can move before the best strategy changes."""

from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.regions.brackets import Brackets, narrow
from translocator.analysis.sensitivity.neighbourhood import Neighbourhood
from translocator.arguments.study_forms import or_a_study, require_one_value
from translocator.errors import Hint, InputError
from translocator.model.parameters import Floats
from translocator.model.result_variables import VARIABLES, Regime
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import Scenario
from translocator.model.scenario_checks import check_each_cell
from translocator.model.strategies import Codes, strategies_of, strategy_codes
from translocator.solver.labelled_arrays import Grid, describe, label_axis
from translocator.solver.one_site.optimum import solve_arrays
from translocator.study.resolving import resolve
from translocator.study.study import Study

# The search for a change of strategy moves by half a percent, up to a thousandfold each way.
_FACTORS = np.geomspace(1, 1000, 1385)[1:]
_POINTS_AT_ONCE = 64
_HALVINGS = 30


def _of_study(study: Study) -> xr.Dataset:
    require_one_value(study, Hint.ONE_VALUE_OR_ANALYSIS)
    return _stability(Neighbourhood.of_study(study, {})).assign_attrs(describe(resolve(study, {})))


@or_a_study(_of_study)
def stability(male: ReturnFunction, female: ReturnFunction, **keywords: Any) -> xr.Dataset:
    """How far each parameter can move, by itself, before the best (n, k) changes.

    Each moves in steps of half a percent, up to a thousandfold and down to 0 (or past
    it, for a study's variable), and the first change is then located by bisection.

    Parameters
    ----------
    male, female : return function
        As in `solve`. A study may stand in their place.
    **keywords
        The population, model, budget and limits of one scenario, as in `solve`.

    Returns
    -------
    xarray.Dataset
        `base`, `low` and `high` along `parameter`. For each `side`, `changes` is false if the
        strategy held as far as the search went or the parameters go together, and
        `n_males`, `n_females` and `regime` give the
        strategy beyond. `value_change` is the effect of a 1% move, with any jump.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> phi = tl.stability(male, female, phi=12, mu=5).sel(parameter="phi")
    >>> round(float(phi.low), 1), round(float(phi.high), 1)
    (8.9, 15.1)
    """
    scenario = Scenario.plain(male, female, keywords)
    grid = Grid.of(scenario)
    if grid.sizes:
        message = f"stability takes one scenario, but {', '.join(grid.inputs)} varies"
        name, given = next(iter(grid.inputs.items()))
        raise InputError(message, key=name, value=given, allowed="one number")
    return _stability(Neighbourhood.of_scenario(grid.arrays()[0])).assign_attrs(describe(scenario))


def _stability(around: Neighbourhood) -> xr.Dataset:
    names, own = list(around.base), strategy_codes(solve_arrays(around.centre))
    ends = [[_first_change(around, own, n, path) for path in _paths(around, n)] for n in names]
    limits = np.array([[limit for limit, _ in pair] for pair in ends])
    codes = np.array([[code for _, code in pair] for pair in ends])
    given = [float(around.base[name]) for name in names]
    dims = ("parameter", "side")
    data: dict[str, Any] = {
        "base": ("parameter", given, {"long_name": "given value"}),
        "low": ("parameter", limits[:, 0], {"long_name": "lowest value with the same strategy"}),
        "high": ("parameter", limits[:, 1], {"long_name": "highest value with the same strategy"}),
        "changes": (dims, codes != own, {"long_name": "another strategy lies beyond"}),
    }
    label = {"long_name": "% change in the return if the parameter moves by 1%"}
    data["value_change"] = (dims, [_value_changes(around, name) for name in names], label)
    data |= {name: (dims, v, VARIABLES[name].attrs) for name, v in strategies_of(codes).items()}
    coords = {
        "parameter": label_axis("parameter", names, "parameter"),
        "side": label_axis("side", ["below", "above"], "side of the given value"),
    }
    return xr.Dataset(data, coords)


def _value_changes(around: Neighbourhood, name: str) -> Floats:
    points = around.base[name] * np.array([1, 0.99, 1.01])
    value = np.broadcast_to(solve_arrays(around.moved(name, points))["value"], 3)
    return np.asarray(100 * (value[1:] / value[0] - 1) if value[0] > 0 else np.full(2, np.nan))


def _first_change(around: Neighbourhood, own: Codes, name: str, path: Floats) -> tuple[float, int]:
    """The value at which the strategy first changes, or the path ends, and the strategy beyond."""

    def codes_at(_: object, points: Floats) -> Codes:
        codes = strategy_codes(solve_arrays(around.moved(name, points)))
        return np.broadcast_to(codes, len(points))

    reached = float(around.base[name])
    for start in range(0, len(path), _POINTS_AT_ONCE):
        points = _allowed(around, name, path[start : start + _POINTS_AT_ONCE])
        if not len(points):
            break
        codes = codes_at(None, points)
        if (codes != own).any():
            i = int((codes != own).argmax())
            last_same = np.array([points[i - 1] if i else reached])
            bracket = Brackets(np.zeros(1, np.int64), last_same, points[[i]], own[None], codes[[i]])
            found = narrow(bracket, codes_at, _HALVINGS)
            ends = (last_same[0], points[i])
            # A change this near to 0 is at 0, but for the rounding rule's allowance.
            at_zero = 0 in ends and abs(found.start[0]) < 1e-8 * np.abs(ends).max()
            # Parameters that do not go together end the search, and are no strategy.
            is_invalid = strategies_of(found.at_end)["regime"][0] == Regime.invalid
            beyond = own if is_invalid else found.at_end[0]
            return 0.0 if at_zero else float(found.start[0]), int(beyond)
        reached = float(points[-1])
    return reached, int(own)


def _paths(around: Neighbourhood, name: str) -> tuple[Floats, Floats]:
    """The values to try, downwards and upwards."""
    base, parameter = float(around.base[name]), around.parameters[name]
    # From 0 there is no factor to move by, so span a wide range around the budget or 1.
    is_price = parameter.cost and name != "budget"
    unit = abs(base) or (float(around.centre.values["budget"]) if is_price else 1.0)
    from_zero = unit * np.concatenate([1e-3 * _FACTORS, _FACTORS])
    beyond_zero = -from_zero if parameter.signed else np.empty(0)
    if base == 0:
        return beyond_zero, from_zero
    inwards, outwards = np.concatenate([unit / _FACTORS, [0], beyond_zero]), unit * _FACTORS
    return (inwards, outwards) if base > 0 else (-outwards, -inwards)


def _allowed(around: Neighbourhood, name: str, points: Floats) -> Floats:
    """The points before the first that `solve` would refuse."""
    if around.marks_invalid:
        return points
    for end in range(len(points), 0, -1):
        try:
            check_each_cell(around.moved(name, points[:end]))
        except InputError:
            continue
        return points[:end]
    return points[:0]
