"""What one plan of a programme scores over the draws, and that plan as it is written down.

A *draw* is one value of every uncertain input. A plan's *regret* in a draw is its shortfall from
that draw's own optimum, and its *overrun* is by how much it then exceeds the budget. A *surplus* is
one animal's money above its entry cost, and its *spend* adds the mean entry cost to that.
"""

from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import Any

import numpy as np

from translocator.analysis.decisions.paid_plans import NOISE
from translocator.model.parameters import Floats
from translocator.model.result_variables import Variable, real_variable
from translocator.solver.payable_money import (
    Payment,
    is_same_return,
    shortest_payment,
    written_amount,
)
from translocator.solver.programme_decisions.drawn_programme import DrawnProgramme, Plan
from translocator.solver.programme_decisions.node_bounds import Criterion
from translocator.solver.programmes.programme_optimum import RESULTS

# Regret is reported at each whole percentile.
QUANTILES = np.arange(101) / 100
SCORES = {
    "expected_value": real_variable("mean return"),
    "cvar": real_variable("mean return in the worst futures"),
    "max_regret": real_variable("greatest regret"),
    "overrun_chance": real_variable("share of futures in which the plan exceeds the budget"),
    "overrun_size": real_variable("mean overrun, in the futures that have one"),
    "max_overrun": real_variable("greatest overrun"),
}
MONEY = {
    "spend": real_variable("spend on each animal at its mean entry cost, without transport"),
    "surplus": real_variable("money for each animal above its entry cost"),
}
MONEY = {name: variable.along("site", "kind") for name, variable in MONEY.items()}


def prefixed(prefix: str, variables: dict[str, Variable], remark: str) -> dict[str, Variable]:
    """Return the variables for another plan, whose long names end with `remark`."""
    return {
        prefix + name: real_variable(f"{variable.attrs['long_name']}, {remark}").along(
            *variable.inner
        )
        for name, variable in variables.items()
    }


# These are the variables that `describe_plan` returns.
PLAN_VARIABLES = {
    "moved": RESULTS["moved"],
    **MONEY,
    **SCORES,
    "regret": real_variable("regret").along("quantile"),
    "regime": RESULTS["regime"],
    "site_value": real_variable("mean return from the site").along("site"),
    "site_spend": real_variable("mean of all that is spent on the site").along("site"),
    "unspent": real_variable("funds left over on average"),
    **prefixed("paid_", MONEY | SCORES, "as written down"),
}


def _regrets(returns: Floats, optima: Floats) -> Floats:
    """Return the regret in each draw. It is negative where a plan gains by overrunning."""
    regrets = optima - returns
    return np.where(np.abs(regrets) > NOISE * optima, regrets, 0.0)


def scores_of(
    drawn: DrawnProgramme, plan: Plan, optima: Floats, tail: float, costed: Plan | None = None
) -> dict[str, Any]:
    """Return a plan's SCORES and MONEY. If some animals earn nothing, `costed` has them too."""
    costed = plan if costed is None else costed
    returns, overruns = drawn.site_returns(plan).sum(0), drawn.overruns(costed)
    return {
        "spend": (drawn.budgeted.entry_costs + costed.surplus) * (costed.moved > 0),
        "surplus": costed.surplus,
        "expected_value": returns.mean(),
        "cvar": Criterion.named("cvar", tail, optima).score(returns),
        "max_regret": _regrets(returns, optima).max(),
        "overrun_chance": (overruns > 0).mean(),
        "overrun_size": overruns.sum() / max(np.count_nonzero(overruns), 1),
        "max_overrun": overruns.max(),
    }


def describe_plan(drawn: DrawnProgramme, plan: Plan, optima: Floats, tail: float) -> dict[str, Any]:
    """Return all the PLAN_VARIABLES of a plan."""
    budgeted, moved, site_returns = drawn.budgeted, plan.moved, drawn.site_returns(plan)
    scores, paid = (scores_of(drawn, p, optima, tail) for p in (plan, paid_plan(drawn, plan)))
    costs = budgeted.site_costs(moved, scores["spend"])
    unspent = budgeted.funds - costs.sum()
    return {
        "moved": moved,
        **scores,
        "regret": np.quantile(_regrets(site_returns.sum(0), optima), QUANTILES),
        "regime": drawn.regime_of(plan),
        "site_value": site_returns.mean(1),
        "site_spend": costs,
        "unspent": unspent if unspent > NOISE * budgeted.funds else 0.0,
        **{f"paid_{name}": value for name, value in paid.items()},
    }


def paid_plan(drawn: DrawnProgramme, plan: Plan) -> Plan:
    """Return the plan with each surplus in few digits, keeping to the funds and its returns."""
    returns, is_moved = drawn.site_returns(plan).sum(0), plan.moved > 0
    spend = drawn.budgeted.entry_costs + plan.surplus

    def roundings(digits: int) -> list[Payment]:
        """Round down, but up to keep a step or an animal, which the richest group then pays for."""
        surplus = np.zeros(spend.shape)
        for site, kind in np.argwhere(is_moved):
            exact, least = plan.surplus[site, kind], drawn.least_surplus[site, kind]
            surplus[site, kind] = _written(exact, spend[site, kind], digits, ROUND_FLOOR)
            if drawn.has_steps[kind] or surplus[site, kind] < least:
                surplus[site, kind] = _written(exact, spend[site, kind], digits, ROUND_CEILING)
        excess = drawn.cost(Plan(plan.moved, surplus)) - drawn.budgeted.funds
        spare = plan.moved * surplus * ~drawn.has_steps
        if 0 < excess < spare[richest := np.unravel_index(spare.argmax(), spare.shape)] / 2:
            lower = float(surplus[richest] - excess / plan.moved[richest])
            surplus[richest] = _written(lower, float(spend[richest]), digits, ROUND_FLOOR)
        paid = Plan(plan.moved, surplus)
        earned = drawn.site_returns(paid).sum(0)
        keeps_returns = is_same_return(np.minimum(earned, returns), returns)
        return [Payment(surplus, drawn.cost(paid), earned.mean())] * keeps_returns

    exact = Payment(plan.surplus, drawn.cost(plan), returns.mean())
    return Plan(plan.moved, shortest_payment(exact, drawn.budgeted.funds, roundings).spends)


def _written(surplus: float, spend: float, digits: int, rounding: str) -> float:
    """Return a surplus with as many decimals as its whole spend has when written in `digits`."""
    if not surplus:
        return 0.0
    smaller_by = int(np.floor(np.log10(spend)) - np.floor(np.log10(surplus)))
    # A row of a table less its first row is a typed amount, apart from the rounding of the spends.
    typed = float(f"{surplus:.{max(12 - smaller_by, 1)}g}")
    is_typed = abs(typed - surplus) <= 1e-15 * spend
    return written_amount(typed if is_typed else surplus, digits - smaller_by, rounding)
