"""Warning of plans that pay for a return which the field records do not show.

A fitted curve says where its records end, as `inputs/fit_limits.py` describes. A *kind* is a sex,
or in a programme a kind of animal. A *cell* has one value for every axis and every uncertain input.

A result that holds its plans is checked in full. An analysis that keeps only sums or shapes of its
plans is checked in a sample of its cells, which are solved again. A study with no fitted curve
costs nothing here.
"""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from translocator.errors import warn
from translocator.fitting.table_draws import ENOUGH_ANIMALS
from translocator.model.parameters import Floats
from translocator.model.scenario import SEXES
from translocator.study.inputs.fit_limits import FIT_KEYS
from translocator.study.inputs.unit_cube import cells_to_try
from translocator.study.one_site.one_site_problem import OneSiteProblem
from translocator.study.problem import TranslocationProblem
from translocator.study.programmes.kinds import prefix_of
from translocator.study.programmes.programme_keys import recorded_kinds
from translocator.study.variant_groups import Values
from translocator.wording import amount, counted, paid_amount

ANY_PLAN, GIVEN_PLAN = "a plan", "your plan"
# A spend counts as beyond the records only past this factor, which allows for rounding.
_ALLOWANCE = 1.001
# A sample has so many cells, or so many if each needs a search of its own.
_CELLS_TRIED, _SLOW_CELLS_TRIED = 4096, 32


def has_fitted_curves(problem: TranslocationProblem) -> bool:
    """Return whether any of a problem's curves says where its records end."""
    return bool(_fitted_curves(problem))


def sampled_cells(problem: TranslocationProblem) -> dict[str, Floats]:
    """Return a sample of cells whose plans are checked, for a result that keeps no plans."""
    return cells_to_try(problem.inputs, _SLOW_CELLS_TRIED if problem.is_slow else _CELLS_TRIED)


def warn_if_plans_outrun_records(
    problem: TranslocationProblem, result: xr.Dataset, subject: str = ANY_PLAN
) -> None:
    """Warn, once for each kind, if a result's plans go beyond the records. `subject` names them."""
    spends = {kind: _spends_in(result, kind, problem) for kind in _fitted_curves(problem)}
    _warn(problem, {kind: s for kind, s in spends.items() if s is not None}, result, subject)


def warn_if_optima_outrun_records(problem: TranslocationProblem) -> None:
    """Warn, once for each kind, if the best plan of any sampled cell goes beyond the records."""
    if has_fitted_curves(problem):
        cells = sampled_cells(problem)
        warn_if_plan_outruns_records(problem, cells, problem.solve(cells, extras=False), ANY_PLAN)


def warn_if_plan_outruns_records(
    problem: TranslocationProblem, cells: Values, plan: Mapping[str, Any], subject: str
) -> None:
    """Warn, once for each kind, if a plan goes beyond the records in any of these cells.

    `plan` is as `TranslocationProblem.spends` takes it, and `subject` is what to call it.
    """
    if has_fitted_curves(problem):
        warn_if_spends_outrun_records(problem, cells, problem.spends(cells, plan), subject)


def warn_if_spends_outrun_records(
    problem: TranslocationProblem, cells: Values, spends: Mapping[str, Floats], subject: str
) -> None:
    """Warn as `warn_if_plan_outruns_records` does, given the spends on each kind in the cells."""
    # An uncertain choice that the cells leave open could be any of its curves.
    left_open = {name: 0.0 for name in problem.inputs.uncertain if name not in cells}
    completed = problem.inputs.completed({**left_open, **cells})
    within_cell = (None,) * bool(problem.inner_axes)  # A programme's spends run over its sites.
    choices = {
        name: np.asarray(problem.inputs.shown(name, completed[name]))[(..., *within_cell)]
        for name in problem.choices
        if name in completed.keys() - left_open
    }
    _warn(problem, spends, choices, subject)


def _fitted_curves(problem: TranslocationProblem) -> dict[str, list[Mapping[str, Any]]]:
    """Return the keys of the fitted curves of each kind that has any."""
    fitted = {
        kind: [c for c in (rivals if isinstance(rivals, list) else [rivals]) if c.keys() & FIT_KEYS]
        for kind, rivals in recorded_kinds(problem.keys()).items()
    }
    return {kind: curves for kind, curves in fitted.items() if curves}


def _warn(
    problem: TranslocationProblem, spends: Mapping[str, Any], choices: Any, subject: str
) -> None:
    """Warn of the first way in which each kind's spends go beyond the records of a curve.

    Where `choices` says which of several rival curves a cell has, only that curve counts there.
    """
    for kind, curves in _fitted_curves(problem).items():
        for curve in curves if kind in spends else ():
            is_paid, choice = spends[kind] > 0, f"{prefix_of(kind)}_curve"
            if choice in choices:
                is_paid = is_paid & (choices[choice] == curve.get("name", curve["returns"]))
            if message := next(_beyond_records(kind, curve, spends[kind] * is_paid), ""):
                warn(f"{subject} {message}")
                break


def _spends_in(result: xr.Dataset, kind: str, problem: TranslocationProblem) -> xr.DataArray | None:
    """Return what each of a result's plans pays for one animal of a kind, if the result says."""
    if "spend" in result and "kind" in result.dims:
        return result["spend"].sel(kind=kind)
    if f"{kind}_spend" in result:
        return result[f"{kind}_spend"]
    if not (isinstance(problem, OneSiteProblem) and {"male_share", f"n_{kind}s"} <= result.keys()):
        return None
    share = result["male_share"] if kind == SEXES[0] else 1 - result["male_share"]
    count = result[f"n_{kind}s"]
    return share * _funds_in(result, problem) / count.where(count > 0)


def _funds_in(result: xr.Dataset, problem: OneSiteProblem) -> xr.DataArray:
    """Return the funds in a map, over just those of its axes on which they depend."""
    money, axes = {"budget", "fixed_cost"}, problem.inputs.axes
    dims = [name for name in axes if name in result.dims and problem.reached_by(name) & money]
    cells: dict[str, Any] = {name: points[0] for name, points in axes.items()}
    cells |= zip(dims, np.ix_(*(axes[name] for name in dims)), strict=True)
    funds = problem.by_variant(cells, lambda v: {"funds": np.asarray(problem.scenario(v).funds)})
    shape = [len(axes[name]) for name in dims]
    return xr.DataArray(np.broadcast_to(funds["funds"], shape), dims=dims)


def _beyond_records(kind: str, curve: Mapping[str, Any], spends: Any) -> Iterator[str]:
    """Yield what a plan does, for each way in which these spends go beyond one curve's records."""
    # A step promises no more for a larger spend.
    dearest = curve["returns"] != "step" and curve.get("fitted_up_to")
    if dearest and (spends > dearest * _ALLOWANCE).any():
        most = spends.max() if isinstance(spends, xr.DataArray) else np.nanmax(spends)
        yield (
            f"spends up to {amount(float(most))} on one {kind}, which is beyond the spends seen: "
            f"the records end at {paid_amount(dearest)}, and past that the curve is a guess; a "
            "fitted table is flat there"
        )
    if "records" not in curve or not all(isinstance(spend, Real) for spend in curve["spend"]):
        return
    ends = [*curve["spend"][1:], np.inf]
    for start, end, records in zip(curve["spend"], ends, curve["records"], strict=False):
        on_row = (spends * (1 + 1e-9) >= start) & (spends * (1 + 1e-9) < end) & (spends > 0)
        if records < ENOUGH_ANIMALS and on_row.any():
            yield (
                f"pays for the row of the {kind} curve at a spend of {paid_amount(start)}, which "
                f"rests on few animals: only {counted(round(records), 'record')}, and those may "
                "just have been lucky"
            )
