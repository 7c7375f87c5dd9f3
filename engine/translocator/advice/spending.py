"""The least money that earns a plan's return, or nearly all of it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from translocator.advice.nearby import Payout
from translocator.kernels.layout import ROUNDING, SCALE, TIE
from translocator.model.forms import TABLED, Form, has_form
from translocator.model.parameters import Arrays, Floats
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES, Scenario
from translocator.solver.one_site.optimum import solve_arrays
from translocator.study.resolving import resolve
from translocator.study.study import Study

NEARLY_ALL = 0.99
# A saving smaller than this share is the curve's rounding, and not a flat part of it.
_WORTH_SAVING = 1e-3
_HALVINGS = 40


def least_payout(scenario: Scenario, payout: Payout) -> Payout:
    """The same return, without the money that falls on a flat part of a curve."""
    n, k = (len(payout.spends[sex]) for sex in SEXES)
    weights = {"male": float(scenario.weight(n, k)), "female": 1.0}
    spends = {
        sex: _least(scenario.curves[sex], each, weights[sex], float(scenario.funds))
        for sex, each in payout.spends.items()
    }
    return Payout(spends, payout.value)


def unspent(scenario: Scenario, payout: Payout) -> float:
    funds = float(scenario.funds)
    left = funds - sum(float(each.sum()) for each in payout.spends.values())
    return left if left > 4 * ROUNDING * funds else 0.0


def lean_budgets(study: Study, inputs: Mapping[str, Floats], best: Arrays) -> Floats:
    """The least budget that earns NEARLY_ALL of the best return, rounded up to three digits.

    It is found by bisection. Where the return can fall as the budget rises, as in Model 3, it
    still earns that much but may not be the least.
    """
    scenario = resolve(study, inputs)
    fixed_cost, budget = scenario.settings["fixed_cost"], scenario.settings["budget"]
    wanted = NEARLY_ALL * best["value"]

    def is_enough(budgets: Floats) -> Floats:
        found = solve_with_budget(study, inputs, budgets)
        return np.asarray(found["value"] >= wanted)

    # The funds are sought on a log scale, as they may be a sliver of those given.
    enough = np.broadcast_to(scenario.funds, wanted.shape)
    short = enough * 1e-12
    for _ in range(18):
        middle = np.sqrt(short * enough)
        earns = is_enough(fixed_cost + middle)
        short, enough = np.where(earns, short, middle), np.where(earns, middle, enough)
    with np.errstate(all="ignore"):
        unit = 10.0 ** (np.floor(np.log10(enough)) - 2)
        lower, upper = (fixed_cost + np.ceil(funds / unit) * unit for funds in (short, enough))
    lean = np.broadcast_to(budget, wanted.shape)
    for candidate in (upper, lower):
        candidate = np.fmin(candidate, budget)
        lean = np.where(is_enough(candidate), candidate, lean)
    return np.where(best["value"] > 0, lean, np.nan)


def solve_with_budget(study: Study, inputs: Mapping[str, Floats], budget: Floats) -> Arrays:
    scenario = resolve(study, {**inputs, "budget": budget})
    return solve_arrays(replace(scenario, extras=()), threaded=True)


def _least(curve: ReturnFunction, spends: Floats, weight: float, funds: float) -> Floats:
    if not len(spends):
        return spends
    if weight * curve.kernel_rows()[SCALE] == 0 or has_form(curve, {Form.FLAT}):
        # Where any amount above packaging will do, none is the least, and a token is given.
        token = max(_WORTH_SAVING * float(curve.entry_cost), 1e-9 * funds)
        least: Floats = np.minimum(spends, curve.entry_cost + token)
        return np.full_like(spends, curve.entry_cost) if curve.counts_at_entry else least
    if not has_form(curve, TABLED):
        return _where_it_levels_off(curve, spends, funds)
    rows, values = curve.kernel_table()
    # The solver's allowance for rounding, by which a sex may fall short of a row.
    reached = spends + ROUNDING * funds / max(len(spends), 1)
    row = np.maximum(np.searchsorted(rows, reached, side="right") - 1, 0)
    is_flat = curve.has_steps | (np.append(values[1:], values[-1]) == values)[row]
    return np.where(is_flat, rows[np.searchsorted(values, values[row])], spends)


def _where_it_levels_off(curve: ReturnFunction, spends: Floats, funds: float) -> Floats:
    """The least spends on a formula whose returns tie with those of `spends`."""
    given, each = np.unique(spends, return_inverse=True)
    surplus = np.maximum(given - curve.entry_cost, 0)
    wanted = curve.above_entry(surplus) * (1 - TIE / 2)
    is_level = (curve.above_entry(surplus * (1 - _WORTH_SAVING)) >= wanted) & (wanted > 0)
    if not is_level.any():
        return spends
    short, enough = np.minimum(surplus, 4 * ROUNDING * funds), surplus
    for _ in range(_HALVINGS):
        middle = np.sqrt(short * enough)
        earns = curve.above_entry(middle) >= wanted
        short, enough = np.where(earns, short, middle), np.where(earns, middle, enough)
    least: Floats = np.where(is_level, curve.entry_cost + enough, given)[each]
    return least
