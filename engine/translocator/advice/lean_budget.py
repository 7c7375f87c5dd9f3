"""The least budget that earns nearly all of the best return."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from translocator.model.parameters import Arrays, Floats
from translocator.solver.one_site.optimum import solve_arrays
from translocator.study.resolving import resolve
from translocator.study.study import Study

NEARLY_ALL = 0.99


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
