"""A programme's best plan, as the result variables of one cell.

A programme moves several kinds of animal to several sites from one budget. The search gives each
animal's *surplus*, its money above its entry cost, and the results give its whole spend. `gap` is
the share of the return by which the plan may fall short of the best.
"""

from typing import Any

import numpy as np

from translocator.model.programme import Programme
from translocator.model.programme_checks import minimums_clash_error
from translocator.model.result_variables import VARIABLES, Regime, Variable, real_variable
from translocator.solver.programmes.programme_search import (
    Allocation,
    search_programme,
)

RESULTS = {
    **{name: VARIABLES[name] for name in ("value", "error_bound", "attained", "regime")},
    "unspent": real_variable("funds left over"),
    "site_value": real_variable("return from the site").along("site"),
    "site_spend": real_variable("all that is spent on the site").along("site"),
    "moved": Variable(np.int32, -1, {"long_name": "animals moved"}).along("site", "kind"),
    "spend": real_variable("spend on each animal, without transport").along("site", "kind"),
}


def programme_optimum(programme: Programme, gap: float, time_limit: float | None) -> dict[str, Any]:
    """Search a checked programme, and return its plan's results, or only a regime with no plan."""
    if (
        minimums_clash_error(programme)
        or not (outcome := search_programme(programme, gap, time_limit)).plans
    ):
        return {"regime": Regime.infeasible}
    return results_of(programme, outcome.plans[0]) | {"error_bound": outcome.error_bound}


def results_of(programme: Programme, plan: Allocation) -> dict[str, Any]:
    """Return all the result variables of a plan but `error_bound`, which belongs to its search."""
    moved, is_male = plan.moved, programme.is_male
    spend = np.where(moved > 0, programme.entry_costs + plan.surplus, 0.0)
    costs = programme.site_costs(moved, spend)
    unspent = programme.funds - costs.sum()
    return {
        "value": plan.value,
        "attained": plan.attained,
        "regime": Regime.of_counts(moved[:, is_male].sum(), moved[:, ~is_male].sum()),
        # The search shares out the money only to about this precision.
        "unspent": unspent if unspent > 1e-11 * programme.funds else 0.0,
        "site_value": programme.site_values(moved, plan.surplus),
        "site_spend": costs,
        "moved": moved,
        "spend": spend,
    }
