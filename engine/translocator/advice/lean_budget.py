"""The lean budget: the least budget that earns nearly all of the best return.

It tells a manager how much of the budget could be saved at almost no loss. The *funds* are the
budget less the fixed cost, which is the money that can be spent on animals.
"""

from collections.abc import Mapping
from dataclasses import replace
from decimal import ROUND_CEILING

import numpy as np

from translocator.model.parameters import Arrays, Floats
from translocator.solver.one_site.optimum import solve_arrays
from translocator.solver.payable_money import DIGITS, written_amount
from translocator.study.resolving import resolve
from translocator.study.study import Study

NEARLY_ALL = 0.99


def lean_budgets(study: Study, inputs: Mapping[str, Floats], best: Arrays) -> Floats:
    """Return, for each cell, the least budget that earns NEARLY_ALL of its best return.

    `inputs` holds the values that set the cells apart, and `best` their optima with the whole
    budget. The funds are found by bisection, and rounded up to three digits. Where the return can
    fall as the budget rises, as in Model 3, the result still earns enough but may not be the least.
    It is NaN where there is no plan, or the best return is 0.
    """
    scenario = resolve(study, inputs)
    fixed_cost, budget = scenario.settings["fixed_cost"], scenario.settings["budget"]
    target = NEARLY_ALL * best["value"]

    def is_enough(budgets: Floats) -> Floats:
        optima = solve_with_budget(study, inputs, budgets)
        return np.asarray(optima["value"] >= target)

    # Bisect on a log scale, since the funds that are needed may be a sliver of those available.
    enough = np.broadcast_to(scenario.funds, target.shape)
    short = enough * 1e-12
    for _ in range(18):
        middle = np.sqrt(short * enough)
        earns = is_enough(fixed_cost + middle)
        short, enough = np.where(earns, short, middle), np.where(earns, middle, enough)
    with np.errstate(all="ignore"):
        unit = 10.0 ** (np.floor(np.log10(enough)) - 2)
        lower, upper = (fixed_cost + np.ceil(funds / unit) * unit for funds in (short, enough))
    # Rounding up may make the lower end enough too. Take the least candidate that is, and failing
    # both keep the whole budget.
    lean = np.broadcast_to(budget, target.shape)
    for candidate in (upper, lower):
        candidate = np.fmin(np.vectorize(_written_budget, [float])(candidate), budget)
        lean = np.where(is_enough(candidate), candidate, lean)
    return np.where(best["value"] > 0, lean, np.nan)


def _written_budget(budget: float) -> float:
    """Return a budget rounded up to be written down, as its fixed cost may have endless digits."""
    return written_amount(budget, DIGITS, ROUND_CEILING) if np.isfinite(budget) else budget


def solve_with_budget(study: Study, inputs: Mapping[str, Floats], budget: Floats) -> Arrays:
    """Return the cells' optima with `budget` in place of the study's, and no extra variables."""
    scenario = resolve(study, {**inputs, "budget": budget})
    return solve_arrays(replace(scenario, extras=()), threaded=True)
