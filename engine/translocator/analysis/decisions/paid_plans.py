"""A plan for many draws as it is written down, and what that written plan scores.

A plan moves n males and k females, and gives the males a share x of the funds. The search gives x
sixteen digits. The *paid* plan has x rounded, and is the one that a user is shown, so it is scored
afresh. Its share is also turned into money for each animal. If the funds are the same in every
draw, that money is the whole plan. Otherwise it shows what the share comes to at one level of the
funds.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from translocator.model.parameters import Floats, Mask
from translocator.model.scenario import SEXES
from translocator.solver.one_site.robust_plans import DrawSet, Plan, SearchResult
from translocator.solver.payable_money import (
    Payment,
    is_same_return,
    left_over,
    shortest_payment,
    shortest_share,
    written_left_over,
    written_pairs,
)

# Differences below this share of the return come from rounding, or from stopping short of a limit.
NOISE = 1e-9
# A sex is near its entry cost if it would no longer count on this share of its money.
_A_LITTLE_LESS = 0.99
# These are the variables that `describe_paid_plan` returns, with their long names.
PAID_LABELS = {
    "rounded_share": "x, rounded with little loss",
    "paid_expected_value": "mean return at the rounded share",
    "paid_cvar": "mean return in the worst futures at the rounded share",
    "paid_max_regret": "greatest regret at the rounded share",
    "males_unpaid": "share of futures in which the males get too little to count",
    "females_unpaid": "share of futures in which the females get too little to count",
    "males_near_entry": "share of futures in which the males count, but would not on 1% less",
    "females_near_entry": "share of futures in which the females count, but would not on 1% less",
    "paid_funds": "funds that the spends are for",
    "male_spend": "spend on each male",
    "female_spend": "spend on each female",
    "unspent": "funds left over",
    "paid_male_spend": "spend on each male, to write down",
    "paid_female_spend": "spend on each female, to write down",
    "paid_unspent": "funds left over, to write down",
}


def regret_of(draw_set: DrawSet, returns: Floats) -> Floats:
    """Return by how much a plan's return in each draw falls short of that draw's optimum."""
    optimum = draw_set.records["optimum"]
    return np.where(optimum - returns > NOISE * optimum, optimum - returns, 0.0)


def describe_paid_plan(
    draw_set: DrawSet, criterion: str, tail: float, best: SearchResult
) -> dict[str, float]:
    """Return the variables of PAID_LABELS, for the plan that is `best` by one criterion."""
    n, k, exact_share = best.plan

    def scores(shares: list[float]) -> Floats:
        return draw_set.score([Plan(n, k, share) for share in shares], criterion, tail)[0]

    typical_return = float(draw_set.records["optimum"].mean())
    plan = Plan(n, k, x := shortest_share(exact_share, best.score, typical_return, scores))
    (cvar,), (returns,) = draw_set.score([plan], "cvar", tail)
    unpaid = draw_set.breakpoints(plan).unpaid
    variables = {
        "rounded_share": x,
        "paid_expected_value": returns.mean(),
        "paid_cvar": cvar,
        "paid_max_regret": regret_of(draw_set, returns).max(),
    }
    with_less = (_A_LITTLE_LESS * x, 1 - _A_LITTLE_LESS * (1 - x))
    for i, sex in enumerate(SEXES):
        unpaid_with_less = draw_set.breakpoints(Plan(n, k, with_less[i])).unpaid[i]
        variables[f"{sex}s_unpaid"] = unpaid[i]
        variables[f"{sex}s_near_entry"] = unpaid_with_less - unpaid[i]
    return variables | _money(draw_set, plan, _funds_to_show(draw_set, plan))


def _funds_to_show(draw_set: DrawSet, plan: Plan) -> float:
    """Return the funds at which to turn a plan's share into money.

    They are the mean funds, unless a sex would earn there less than half as often as it does over
    the draws. That happens to a plan that counts on a large budget. They are then the mean of the
    funds with which the plan works, so that no spend is shown that buys nothing.
    """
    funds = draw_set.records["funds"]
    if funds.min() == funds.max():
        return float(funds[0])
    earns = _where_each_sex_earns(draw_set, plan)
    with _at_funds(draw_set, mean_funds := float(funds.mean())):
        earns_at_mean = _where_each_sex_earns(draw_set, plan)
    if (2 * earns_at_mean.sum(1) >= earns.sum(1)).all():
        return mean_funds
    works = earns[earns.any(1)].all(0)
    return float(funds[works].mean() if works.any() else funds.max())


def _where_each_sex_earns(draw_set: DrawSet, plan: Plan) -> Mask:
    """Return, by sex and draw, whether the plan would return less if that sex stayed at home."""
    returns = draw_set.score([plan, plan._replace(n=0), plan._replace(k=0)])[1]
    earns: Mask = returns[1:] < returns[0]
    return earns


def _money(draw_set: DrawSet, plan: Plan, funds: float) -> dict[str, float]:
    """Return the variables that give a plan's money at these funds, both exact and written down.

    A sex is given no more than earns it something, and the rest is unspent. The written amounts
    must earn in every draw what the share earns, and leave the same animals counting.
    """
    counts = np.array([plan.n, plan.k])
    with _at_funds(draw_set, funds):
        breakpoints, returns = draw_set.breakpoints(plan), draw_set.score([plan])[1][0]
    totals = np.minimum(breakpoints.money_needed, np.array([plan.x, 1 - plan.x]) * funds)
    spends = totals / np.maximum(counts, 1)
    exact = Payment(spends, float(totals.sum()), float(returns.mean()))

    def roundings(digits: int) -> Iterator[Payment]:
        for male_spend, female_spend in written_pairs(spends[:1], spends[1:], digits):
            written = np.append(male_spend, female_spend)
            cost = float(counts @ written)
            # Paying these amounts is the same as sharing out funds that equal their cost.
            as_shares = plan._replace(x=plan.n * written[0] / (cost or 1))
            with _at_funds(draw_set, cost):
                unpaid = draw_set.breakpoints(as_shares).unpaid
                earned = draw_set.score([as_shares])[1][0]
            if (unpaid == breakpoints.unpaid).all() and is_same_return(earned, returns):
                yield Payment(written, cost, float(earned.mean()))

    paid = shortest_payment(exact, funds, roundings)
    return {
        "paid_funds": funds,
        "male_spend": spends[0],
        "female_spend": spends[1],
        "unspent": left_over(exact.cost, funds),
        "paid_male_spend": paid.spends[0],
        "paid_female_spend": paid.spends[1],
        "paid_unspent": written_left_over(paid.cost, funds),
    }


@contextmanager
def _at_funds(draw_set: DrawSet, funds: float) -> Iterator[None]:
    """Give every draw these funds for a while. A copy of the draws could take a gigabyte."""
    records = draw_set.records
    fields = [records["funds"], *(records[sex]["log_funds"] for sex in SEXES)]
    saved = [field.copy() for field in fields]
    log_funds = np.log(max(funds, 1e-300))
    try:
        for field, value in zip(fields, (funds, log_funds, log_funds), strict=True):
            field[:] = value
        yield
    finally:
        for field, values in zip(fields, saved, strict=True):
            field[:] = values
