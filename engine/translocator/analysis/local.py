"""Sensitivity around given parameters: elasticities, and how far the best strategy holds."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.brackets import Brackets, Integers, narrow
from translocator.errors import InputError
from translocator.model.checks import check_each_cell
from translocator.model.parameters import Arrays, Floats
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import POPULATION, Scenario
from translocator.model.strategies import strategies_of, strategy_codes
from translocator.model.variables import VARIABLES, Variable
from translocator.solver.labels import Grid, describe, label_axis
from translocator.solver.optimum import solve_arrays

_STEP = 1e-6
_ELASTICITY = Variable(np.float64, np.nan, {"long_name": "% change in the return for a 1% rise"})
# The search for a change of strategy moves by half a percent, up to a thousandfold each way.
_FACTORS = np.geomspace(1, 1000, 1385)[1:]
_POINTS_AT_ONCE = 64


def elasticities(male: ReturnFunction, female: ReturnFunction, **keywords: Any) -> xr.DataArray:
    """d log(value) / d log(parameter), for one scenario or a map.

    Where the best strategy changes or the value jumps at the given point, this is the slope on
    the side where neither happens.

    Parameters
    ----------
    male, female, **keywords
        The return functions, population, model, budget and limits, as in `solve`.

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
    return elasticities_of(Scenario.plain(male, female, keywords))


def elasticities_of(scenario: Scenario) -> xr.DataArray:
    names = _continuous(_independent(scenario))
    inner = {"parameter": label_axis("parameter", names, "parameter")}
    found = Grid.of(scenario).apply(
        partial(_elasticities, names), {"elasticity": _ELASTICITY}, inner
    )
    return found["elasticity"].assign_attrs(found.attrs)


def _independent(scenario: Scenario) -> Scenario:
    """Without the one of φ, μ and S that follows from the other two, if all are given."""
    if all(name in scenario.settings for name in POPULATION):
        settings = {name: value for name, value in scenario.settings.items() if name != "sex_ratio"}
        return replace(scenario, settings=settings, extras=())
    return replace(scenario, extras=())


def _continuous(scenario: Scenario) -> list[str]:
    return [name for name in scenario.values if not scenario.parameters[name].integer]


def _elasticities(names: list[str], scenario: Scenario) -> Arrays:
    scenario = _independent(scenario)
    base = solve_arrays(scenario, threaded=True)
    return {"elasticity": np.stack([_elasticity(scenario, base, name) for name in names], axis=-1)}


def _elasticity(scenario: Scenario, base: Arrays, name: str) -> Floats:
    slopes, steady = [], []
    for step in (-_STEP, _STEP):
        moved = scenario.with_values({name: scenario.values[name] * np.exp(step)})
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


def stability(male: ReturnFunction, female: ReturnFunction, **keywords: Any) -> xr.Dataset:
    """How far each parameter can move, by itself, before the best (n, k) changes.

    Each moves in steps of half a percent, up to a thousandfold and down to 0, and the first
    change is then located by bisection.

    Parameters
    ----------
    male, female, **keywords
        One scenario, as in `solve`.

    Returns
    -------
    xarray.Dataset
        `base`, `low` and `high` along `parameter`. For each `side`, `changes` is false if the
        strategy held as far as the search went, and `n_males`, `n_females` and `regime` give the
        strategy beyond. `value_change` is the effect of a 1% move, with any jump.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> phi = tl.stability(male, female, phi=12, mu=5).sel(parameter="phi")
    >>> round(float(phi.low), 1), round(float(phi.high), 1)
    (8.9, 15.1)
    """
    return stability_of(Scenario.plain(male, female, keywords))


def stability_of(scenario: Scenario) -> xr.Dataset:
    grid = Grid.of(scenario)
    if grid.sizes:
        raise InputError(f"stability takes one scenario, but {', '.join(grid.inputs)} varies")
    one = _independent(grid.arrays()[0])
    names, own = _continuous(one), strategy_codes(solve_arrays(one))
    ends = [[_first_change(one, own, name, upward) for upward in (False, True)] for name in names]
    limits = np.array([[limit for limit, _ in pair] for pair in ends])
    keys = np.array([[key for _, key in pair] for pair in ends])
    dims = ("parameter", "side")
    data: dict[str, Any] = {
        "base": ("parameter", [float(one.values[n]) for n in names], {"long_name": "given value"}),
        "low": ("parameter", limits[:, 0], {"long_name": "lowest value with the same strategy"}),
        "high": ("parameter", limits[:, 1], {"long_name": "highest value with the same strategy"}),
        "changes": (dims, keys != own, {"long_name": "another strategy lies beyond"}),
    }
    label = {"long_name": "% change in the return if the parameter moves by 1%"}
    data["value_change"] = (dims, [_value_changes(one, name) for name in names], label)
    data |= {name: (dims, v, VARIABLES[name].attrs) for name, v in strategies_of(keys).items()}
    coords = {
        "parameter": label_axis("parameter", names, "parameter"),
        "side": label_axis("side", ["below", "above"], "side of the given value"),
    }
    return xr.Dataset(data, coords, describe(scenario))


def _value_changes(scenario: Scenario, name: str) -> Floats:
    points = scenario.values[name] * np.array([1, 0.99, 1.01])
    value = solve_arrays(scenario.with_values({name: points}))["value"]
    return np.asarray(100 * (value[1:] / value[0] - 1) if value[0] > 0 else np.full(2, np.nan))


def _first_change(scenario: Scenario, own: Integers, name: str, upward: bool) -> tuple[float, int]:
    """The value at which the strategy first changes, or the search ends, and the key beyond."""

    def keys_at(_: object, points: Floats) -> Integers:
        return strategy_codes(solve_arrays(scenario.with_values({name: points})))

    reached, path = float(scenario.values[name]), _path(scenario, name, upward)
    for start in range(0, len(path), _POINTS_AT_ONCE):
        points = _allowed(scenario, name, path[start : start + _POINTS_AT_ONCE])
        if not len(points):
            break
        keys = keys_at(None, points)
        if (keys != own).any():
            i = int((keys != own).argmax())
            last_same = np.array([points[i - 1] if i else reached])
            bracket = Brackets(np.zeros(1, np.int64), last_same, points[[i]], own[None], keys[[i]])
            found = narrow(bracket, keys_at, 30)
            # From 0, a change this near is the rounding rule's allowance running out.
            at_once = last_same[0] == 0 and found.start[0] < 1e-8 * points[i]
            return 0.0 if at_once else float(found.start[0]), int(found.at_end[0])
        reached = float(points[-1])
    return reached, int(own)


def _path(scenario: Scenario, name: str, upward: bool) -> Floats:
    base = float(scenario.values[name])
    if base > 0:
        return base * _FACTORS if upward else np.append(base / _FACTORS, 0)
    # From 0 there is no factor to move by, so span a wide range around the budget or 1.
    is_cost = scenario.parameters[name].cost and name != "budget"
    unit = float(scenario.values["budget"]) if is_cost else 1.0
    return unit * np.concatenate([1e-3 * _FACTORS, _FACTORS]) if upward else np.empty(0)


def _allowed(scenario: Scenario, name: str, points: Floats) -> Floats:
    """The points before the first that `solve` would refuse."""
    for end in range(len(points), 0, -1):
        try:
            check_each_cell(scenario.with_values({name: points[:end]}))
        except InputError:
            continue
        return points[:end]
    return points[:0]
