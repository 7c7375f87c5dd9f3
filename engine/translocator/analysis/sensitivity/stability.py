"""`stability` finds how far each parameter can move before the best strategy changes.

A strategy is a plan without its money, and a *code* is a whole number that names one. A *path* is
the values that a parameter takes in turn as it moves away from its given value, down or up. A
`Neighbourhood` holds the given values in `base`, and solves again with any of them replaced.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.regions.brackets import Brackets, narrow
from translocator.analysis.sensitivity.neighbourhood import Neighbourhood
from translocator.arguments.study_forms import or_a_study, require_one_value
from translocator.errors import Hint, InputError
from translocator.maps.cost_notes import note_cost
from translocator.model.parameters import Floats
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.model.result_variables import Regime
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import Scenario
from translocator.model.strategies import Codes, regimes_in
from translocator.solver.labelled_arrays import Grid, label_axis, scenario_attrs
from translocator.study.record_warnings import warn_if_optima_outrun_records
from translocator.study.recording import map_attrs
from translocator.study.resolving import resolve
from translocator.study.study import Study, has_sites, problem_of


@dataclass(frozen=True)
class _Search:
    """How finely and how far to look for a change of strategy."""

    # A parameter is multiplied or divided by each of these in turn.
    factors: Floats
    # This many points of a path are solved together, before looking for a change among them.
    points_at_once: int
    # The step in which the strategy changes is then bisected this many times.
    halvings: int


_SEARCH = _Search(np.geomspace(1, 1000, 1385)[1:], points_at_once=64, halvings=30)
_SLOW_SEARCH = _Search(np.geomspace(1, 10, 48)[1:], points_at_once=4, halvings=17)


def _of_study(study: Study) -> xr.Dataset:
    """Return the result of `stability` for a study, which must have just one cell."""
    require_one_value(study, Hint.ONE_VALUE_OR_ANALYSIS)
    warn_if_optima_outrun_records(problem_of(study))
    neighbourhood = Neighbourhood.of_cells(problem_of(study), {})
    # Each of the two sides takes about one whole path, or part of one and a bisection.
    note_cost(study, 2 * len(neighbourhood.base) * len(_SLOW_SEARCH.factors), is_rough=True)
    # `map_attrs` leaves every axis out of the attribute `scenario`. Here each axis has just one
    # point, so for one site the attribute can list all the numbers.
    whole_scenario = {} if has_sites(study) else scenario_attrs(resolve(study, {}))
    return _stability(neighbourhood).assign_attrs(map_attrs(study) | whole_scenario)


@or_a_study(_of_study)
def stability(male: ReturnFunction, female: ReturnFunction, **keywords: Any) -> xr.Dataset:
    """Find how far each parameter can move, by itself, before the best strategy changes.

    Each moves in steps of half a percent, up to a thousandfold and down to 0 (or past it, for a
    study's variable), and the first change is then located by bisection. A programme's strategy is
    the set of sites that get animals, and its parameters move by 5% at a time, up to tenfold.

    Parameters
    ----------
    male, female : return function
        As in `solve`. A study in any form may stand in their place, and keywords then override it.
    **keywords
        The population, model, budget and limits of one scenario, as in `solve`.

    Returns
    -------
    xarray.Dataset
        `base`, `low` and `high` along `parameter`. For each `side`, `changes` is false if the
        strategy held as far as the search went, or as far as the parameters go together.
        `n_males`, `n_females` and `regime` give the strategy beyond; a programme has `sites` in
        place of the counts. `value_change` is the effect of a 1% move, with any jump.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> phi = tl.stability(male, female, phi=12, mu=5).sel(parameter="phi")
    >>> round(float(phi.low), 1), round(float(phi.high), 1)
    (8.9, 15.1)
    """
    scenario = Scenario.from_model_and_numbers(male, female, keywords)
    grid = Grid.of(scenario)
    if grid.sizes:
        message = f"stability takes one scenario, but {', '.join(grid.inputs)} varies"
        name, values = next(iter(grid.inputs.items()))
        raise InputError(message, key=name, value=values, allowed="one number")
    return _stability(Neighbourhood.of_scenario(grid.arrays()[0])).assign_attrs(
        scenario_attrs(scenario)
    )


def _stability(neighbourhood: Neighbourhood) -> xr.Dataset:
    """Search each side of each movable input of one cell, and label what is found."""
    names = list(neighbourhood.base)
    strategy = neighbourhood.strategies.codes(neighbourhood.solve({}))
    search = _SLOW_SEARCH if neighbourhood.is_slow else _SEARCH
    ends = [
        [
            _first_change(neighbourhood, search, strategy, name, path)
            for path in _paths(neighbourhood, search, name)
        ]
        for name in names
    ]
    limits = np.array([[limit for limit, _ in pair] for pair in ends])
    beyond = np.array([[code for _, code in pair] for pair in ends])
    base_values = [float(neighbourhood.base[name]) for name in names]
    dims = ("parameter", "side")
    data: dict[str, Any] = {
        "base": ("parameter", base_values, {"long_name": "given value"}),
        "low": ("parameter", limits[:, 0], {"long_name": "lowest value with the same strategy"}),
        "high": ("parameter", limits[:, 1], {"long_name": "highest value with the same strategy"}),
        "changes": (dims, beyond != strategy, {"long_name": "another strategy lies beyond"}),
    }
    label = {"long_name": "% change in the return if the parameter moves by 1%"}
    data["value_change"] = (dims, [_value_changes(neighbourhood, name) for name in names], label)
    data |= neighbourhood.strategies.variables(dims, beyond)
    coords = {
        "parameter": label_axis("parameter", names, "parameter"),
        "side": label_axis("side", ["below", "above"], "side of the given value"),
    }
    return marked_as(ResultKind.stability, xr.Dataset(data, coords))


def _value_changes(neighbourhood: Neighbourhood, name: str) -> Floats:
    """Return the percentage change in the best return if an input falls, and rises, by 1%."""
    points = neighbourhood.base[name] * np.array([1, 0.99, 1.01])
    value = np.broadcast_to(neighbourhood.solve({name: points})["value"], 3)
    return np.asarray(100 * (value[1:] / value[0] - 1) if value[0] > 0 else np.full(2, np.nan))


def _first_change(
    neighbourhood: Neighbourhood, search: _Search, strategy: Codes, name: str, path: Floats
) -> tuple[float, int]:
    """Move an input along `path` until the strategy's code is no longer `strategy`.

    Returns the value at which it changes, or at which the path ends, and the code beyond.
    """

    def codes_at(_: object, points: Floats) -> Codes:
        return np.broadcast_to(
            neighbourhood.strategies.codes(neighbourhood.solve({name: points})), len(points)
        )

    reached = float(neighbourhood.base[name])
    for start in range(0, len(path), search.points_at_once):
        points = _solvable(neighbourhood, name, path[start : start + search.points_at_once])
        if not len(points):
            break
        codes = codes_at(None, points)
        if (codes != strategy).any():
            i = int((codes != strategy).argmax())
            last_same = np.array([points[i - 1] if i else reached])
            line = np.zeros(1, np.int64)
            bracket = Brackets(line, last_same, points[[i]], strategy[None], codes[[i]])
            change = narrow(bracket, codes_at, search.halvings, is_slow=neighbourhood.is_slow)
            ends = (last_same[0], points[i])
            # A change this near to 0 is at 0, but for the rounding rule's allowance.
            at_zero = 0 in ends and abs(change.start[0]) < 1e-8 * np.abs(ends).max()
            # Parameters that do not go together end the search, and are no strategy.
            is_invalid = regimes_in(change.at_end)[0] == Regime.invalid
            beyond = strategy if is_invalid else change.at_end[0]
            return 0.0 if at_zero else float(change.start[0]), int(beyond)
        reached = float(points[-1])
    return reached, int(strategy)


def _paths(neighbourhood: Neighbourhood, search: _Search, name: str) -> tuple[Floats, Floats]:
    """Return the values of an input to try in turn: a path downwards, and a path upwards.

    The path towards 0 reaches it, and goes on past it if the input may have either sign.
    """
    base, parameter = float(neighbourhood.base[name]), neighbourhood.parameter(name)
    factors = search.factors
    # From 0 there is no factor to move by, so span a wide range around the budget or 1.
    is_price = (
        parameter.cost or (neighbourhood.is_slow and parameter.money == 1)
    ) and name != "budget"
    unit = abs(base) or (float(neighbourhood.budget) if is_price else 1.0)
    from_zero = unit * np.concatenate([1 / factors[-1] * factors, factors])
    beyond_zero = -from_zero if parameter.signed else np.empty(0)
    if base == 0:
        return beyond_zero, from_zero
    inwards, outwards = np.concatenate([unit / factors, [0], beyond_zero]), unit * factors
    return (inwards, outwards) if base > 0 else (-outwards, -inwards)


def _solvable(neighbourhood: Neighbourhood, name: str, points: Floats) -> Floats:
    """Return the values of an input that come before the first that `solve` would refuse."""
    ends = (
        end for end in range(len(points), 0, -1) if neighbourhood.can_solve({name: points[:end]})
    )
    return points[: next(ends, 0)]
