"""A programme's plan with its money written down: what it returns, and which limits it breaks.

`moved` holds the numbers of animals and `spend` the money for each, both by site and kind. An
animal *counts* (it earns a return and enters the sex ratio) once its spend reaches its *entry cost*
or, for some curves, exceeds it. A *group* is the animals of one kind at one site.
"""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR

import numpy as np

from translocator.kernels.layout import ROUNDING
from translocator.model.parameters import Floats, Mask
from translocator.model.programme import Programme
from translocator.model.programme_rules import broken_rules
from translocator.solver.payable_money import (
    Payment,
    is_within_funds,
    shortest_payment,
    written_amount,
)
from translocator.solver.programmes.programme_search import Allocation, search_programme


def is_enough_to_count(programme: Programme, spend: Floats) -> Mask:
    """Return, by site and kind, whether an animal with this spend counts."""
    surplus = spend - programme.entry_costs
    at_entry = programme.by_site_and_kind([curve.counts_at_entry for curve in programme.curves])
    return np.where(at_entry > 0, surplus >= -ROUNDING * spend, surplus > 0)


def allocation_as_paid(programme: Programme, moved: Floats, spend: Floats) -> Allocation:
    """Return the part of a plan that earns: the animals that get enough to count."""
    surplus = np.maximum(spend - programme.entry_costs, 0)
    # A spend that misses a step only by rounding still reaches it.
    surplus += ROUNDING * spend * [curve.has_steps for curve in programme.curves]
    counting = moved * is_enough_to_count(programme, spend)
    value = float(programme.site_values(counting, surplus).sum())
    return Allocation(value, counting, surplus * (counting > 0), attained=True)


def value_as_paid(programme: Programme, moved: Floats, spend: Floats) -> float:
    """Return what a plan earns. Animals that get too little to count earn nothing."""
    return allocation_as_paid(programme, moved, spend).value


def score_plan(
    programme: Programme, moved: Floats, spend: Floats | None, gap: float, time_limit: float | None
) -> float:
    """Return what a plan earns, or NaN if it breaks a limit.

    If `spend` is None, the best spends for the counts are sought, within `gap` (a share of the
    return) and `time_limit`. The result is NaN too if no spends make all the animals count.
    """
    if any(broken_limits(programme, moved, spend)):
        return math.nan
    if spend is not None:
        return value_as_paid(programme, moved, spend)
    plans = search_programme(programme, gap, time_limit, moved=moved).plans
    return plans[0].value if plans else math.nan


def broken_limits(programme: Programme, moved: Floats, spend: Floats | None) -> Iterator[str]:
    """Yield a clause for an error message for each limit that a plan breaks, the funds included.

    If `spend` is None, each animal is taken to get its entry cost, which is the least possible.
    """
    yield from (clause for _, clause in broken_rules(programme, moved))
    cost = _cost(programme, moved, programme.entry_costs if spend is None else spend)
    if not is_within_funds(cost, programme.funds):
        yield f"it costs {cost:,.12g} or more, and the funds are {programme.funds:,.12g}"


def payment_of(programme: Programme, moved: Floats, spend: Floats, value: float) -> Payment:
    """Return the spends of a plan that earns `value`, in amounts that can be written and paid."""

    def as_paid(amounts: Floats) -> Payment:
        cost = _cost(programme, moved, amounts)
        return Payment(amounts, cost, value_as_paid(programme, moved, amounts))

    def roundings(digits: int) -> list[Payment]:
        return [as_paid(_rounded(programme, moved, spend, digits))] if moved.any() else []

    exact = Payment(spend, _cost(programme, moved, spend), value)
    spends = shortest_payment(exact, programme.funds, roundings).spends
    # If no rounding was safe, these are exact. Reports show 15 digits, so just those are scored.
    return as_paid(np.vectorize(lambda amount: float(f"{amount:.15g}"), [float])(spends))


def _cost(programme: Programme, moved: Floats, spend: Floats) -> float:
    return float(programme.site_costs(moved, spend).sum())


def _rounded(programme: Programme, moved: Floats, spend: Floats, digits: int) -> Floats:
    """Return the spends rounded down to `digits`, or up where down could lose a step or an animal.

    If rounding up overspends, the excess is taken from the group that has the most money above its
    entry costs, of those whose curves have no steps.
    """
    is_used, has_steps = moved > 0, np.array([curve.has_steps for curve in programme.curves])
    written = np.vectorize(written_amount, [float])
    paid = np.zeros(moved.shape)
    paid[is_used] = written(spend[is_used], digits, ROUND_FLOOR)
    rounds_up = is_used & (has_steps | ~is_enough_to_count(programme, paid))
    paid[rounds_up] = written(spend[rounds_up], digits, ROUND_CEILING)

    # If the plan's return is only a limit, some animals get exactly their entry cost, and need a
    # little more to count.
    is_short = is_used & ~is_enough_to_count(programme, paid)
    last_digit = 10.0**-digits * (paid[is_short] + (paid[is_short] == 0))
    just_above = np.nextafter(paid[is_short], np.inf) + last_digit
    paid[is_short] = written(just_above, digits, ROUND_CEILING)

    if (excess := _cost(programme, moved, paid) - programme.funds) > 0:
        spare = moved * (paid - programme.entry_costs) * ~has_steps
        richest = np.unravel_index(spare.argmax(), moved.shape)
        if spare[richest] > excess:
            paid[richest] = written(paid[richest] - excess / moved[richest], digits, ROUND_FLOOR)
    return paid
