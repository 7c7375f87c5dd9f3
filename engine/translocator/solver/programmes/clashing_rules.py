"""Saying why a programme has no plan, by finding a few of its rules that cannot all hold.

A *rule* is one limit on the numbers moved, such as `min_founders` at one site. Each rule, and the
budget, is lifted in turn, and stays lifted if there is still no plan. Those that are left clash,
and none of them is to spare. This is the *deletion filter* of linear programming.
"""

import time
from dataclasses import replace

import numpy as np

from translocator.errors import InputError, first_few
from translocator.model.programme import Programme
from translocator.model.programme_checks import clash_error, is_too_large, minimums_clash_error
from translocator.model.programme_rules import Rule, rules_of, without_rules
from translocator.solver.programmes.programme_search import search_programme

# The time for all the searches. When it runs out, the rules that were not tried are named too.
_SECONDS = 5.0
_MOST_NAMED = 12
# Any plan will do, so a search may stop this far short of the best.
_WIDE_GAP = 0.9


def no_plan_error(programme: Programme) -> InputError:
    """Return the error for a programme that is proven to have no plan, which names what clashes."""
    if simple_clash := minimums_clash_error(programme):
        return simple_clash
    deadline = time.monotonic() + _SECONDS
    is_money_short = not _has_no_plan(programme, deadline, has_budget=False)
    lifted: list[Rule] = []
    clashing: list[Rule] = []
    # Many rules are tried at once, and are halved only if lifting them all allows a plan.
    batches = [rules_of(programme)]
    while batches:
        batch = batches.pop()
        if time.monotonic() > deadline:
            clashing += batch
        elif _has_no_plan(without_rules(programme, lifted + batch), deadline, is_money_short):
            lifted += batch
        elif len(batch) > 1:
            batches += [batch[len(batch) // 2 :], batch[: len(batch) // 2]]
        else:
            clashing += batch
    named = first_few((rule.as_typed(programme) for rule in clashing), _MOST_NAMED)
    problem = f"these rules cannot all be met: {named}"
    if not is_money_short:
        return clash_error(clashing[0].key, problem)
    problem = problem.replace(":", f" within the funds of {programme.funds:,.15g}:", 1)
    if not all(np.all(curve.counts_at_entry) for curve in programme.curves):
        problem += " (some animals count only above their packaging cost)"
    return clash_error("budget", problem)


def _has_no_plan(programme: Programme, deadline: float, has_budget: bool) -> bool:
    """Return whether a search proves in time that there is no plan, within the budget or at all."""
    at_site = programme.at_site
    # If there is any plan, there is one that gives no site more than all the minimums ask for.
    enough = programme.fewest_if_used + at_site["min_males"] + at_site["min_females"]
    enough += sum(limit.least for limit in programme.shared_limits)
    most = np.minimum(at_site["max_animals"], enough)
    programme = replace(programme, at_site={**at_site, "max_animals": most})
    if not has_budget:
        dearest_plan = most @ programme.least_costs.max(1) + at_site["site_cost"].sum()
        programme = replace(programme, budget=programme.budget + 2 * float(dearest_plan) + 1)
    if minimums_clash_error(programme):
        return True
    if is_too_large(programme):
        return False
    seconds = max(deadline - time.monotonic(), 0) / 2
    outcome = search_programme(programme, _WIDE_GAP, seconds, needs_a_plan=False)
    return outcome.upper_bound == -np.inf
