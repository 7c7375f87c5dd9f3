"""A plan for many draws as it is written down, and what that written plan scores.

A plan moves n males and k females, and gives the males a share: of the funds, or of the surplus if
it pays the bills first. The search gives that share sixteen digits. The *paid* plan has it rounded,
and is the one that a user is shown, so it is scored afresh. Its share is also turned into money for
each animal. If the money is the same in every draw, that is the whole plan. Otherwise it is an
example, for funds that do occur.

Every function works on all the cells of a `DrawSet`, and `plans` has a row for each.
"""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from translocator.model.parameters import Arrays, Floats, Mask
from translocator.model.scenario import SEXES
from translocator.solver.one_site.robust_plans import SHARE, Choices, DrawSet, with_shares
from translocator.solver.payable_money import (
    ACCEPTABLE_SAMPLE_LOSS,
    ROUNDING_MODES,
    first_safe_roundings,
    is_same_return,
    is_within_funds,
    left_over,
    shortest_shares,
    written_amount,
    written_left_over,
)

# Funds lie in a gap if no draw's funds are within this share of their whole range.
_GAP = 0.02
# Differences below this share of the return come from rounding, or from stopping short of a limit.
NOISE = 1e-9
# A sex is near its entry cost if it would no longer count on this share of its money.
_A_LITTLE_LESS = 0.99
# These are the variables that `describe_paid_plans` returns, with their long names.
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
# If the bills are paid first, it returns these too, and the share that it rounds is the surplus's.
PAID_BILLS_LABELS = {
    "rounded_share": "males' share of the surplus, rounded with little loss",
    "paid_males": "males that are moved with the funds that the spends are for",
    "paid_females": "females that are moved with the funds that the spends are for",
}


def regret_of(draw_set: DrawSet, returns: Floats) -> Floats:
    """Return by how much a plan's return in each draw falls short of that draw's optimum."""
    regret = draw_set.optima - returns
    regret[regret <= NOISE * draw_set.optima] = 0.0
    return regret


def describe_paid_plans(draw_set: DrawSet, criterion: str, tail: float, best: Choices) -> Arrays:
    """Return the variables of PAID_LABELS, for the plans that are `best` by one criterion."""

    def scores(cells: Any, shares: Floats) -> Floats:
        rivals = with_shares(best.plans[cells], *shares.T)
        return draw_set.of_cells(cells).scores(rivals, criterion, tail)

    least_scores = best.scores - ACCEPTABLE_SAMPLE_LOSS * draw_set.optima.mean(1)
    x = shortest_shares(best.plans[:, 2], least_scores, scores)
    plans = with_shares(best.plans, x)[:, 0]
    returns, cvar = draw_set.returns(plans, tail)
    unpaid = draw_set.breakpoints(plans).unpaid
    variables = {
        "rounded_share": x,
        "paid_expected_value": returns.mean(1),
        "paid_cvar": cvar,
        "paid_max_regret": regret_of(draw_set, returns).max(1),
    }
    with_less = with_shares(plans, _A_LITTLE_LESS * x, 1 - _A_LITTLE_LESS * (1 - x))
    for i, sex in enumerate(SEXES):
        variables[f"{sex}s_unpaid"] = unpaid[:, i]
        variables[f"{sex}s_near_entry"] = np.zeros(len(plans))
        if not draw_set.pays_bills_first:  # Only a share of the funds can miss an entry cost.
            with_less[:, i, 1 - i] = 0  # The other sex is not asked about.
            unpaid_with_less = draw_set.breakpoints(with_less[:, i]).unpaid[:, i]
            variables[f"{sex}s_near_entry"] = unpaid_with_less - unpaid[:, i]
    if draw_set.pays_bills_first:
        return variables | _money_after_bills(draw_set, plans)
    return variables | _money(draw_set, plans, _funds_to_show(draw_set, plans))


def _money_after_bills(draw_set: DrawSet, plans: Floats) -> Arrays:
    """Return the money of plans that pay the bills first, with the costs of a middling draw.

    With those costs and one amount of funds, a plan is a number of each sex and a share of the
    funds, like a plan of the share rule.
    """
    money = draw_set.money()
    distances = np.abs(money - np.median(money, axis=1, keepdims=True))
    middling = (distances / (np.ptp(money, axis=1, keepdims=True) + 1e-300)).sum(0).argmin()
    bills = np.array([*money[1:], *(draw_set.records[sex]["fewest"] for sex in SEXES)])
    has_same_bills = (bills == bills[:, [middling]]).all(0)
    alike = draw_set if has_same_bills.all() else draw_set.of_draws(has_same_bills)
    funds = _funds_to_show(alike, plans)
    n, k, _, _, share = draw_set.of_draws([middling]).at_funds(funds).cuts(plans)
    spends = _money(alike.under(SHARE), np.column_stack([n, k, share]), funds)
    return spends | {"paid_males": n, "paid_females": k}


def _funds_to_show(draw_set: DrawSet, plans: Floats) -> Floats:
    """Return the funds at which to turn each plan's share into money.

    They are the typical funds, unless a sex would earn there less than half as often as it does
    over the draws. That happens to a plan that counts on a large budget. They are then typical of
    the funds with which the plan works, so that no spend is shown that buys nothing.
    """
    funds = draw_set.records["funds"]
    if funds.min() == funds.max():
        return np.full(len(plans), funds[0])
    shown = np.full(len(plans), _typical(funds))
    earns = _where_each_sex_earns(draw_set, plans)
    earns_if_typical = _where_each_sex_earns(draw_set.at_funds(shown), plans)
    for cell in np.flatnonzero((2 * earns_if_typical.sum(2) < earns.sum(2)).any(1)):
        works = earns[cell, earns[cell].any(1)].all(0)
        shown[cell] = _typical(funds[works]) if works.any() else funds.max()
    return shown


def _typical(funds: Floats) -> float:
    """Return the mean of some draws' funds if such funds can occur, and else the nearest that do.

    The mean may never occur if the funds take only some values, which then repeat, or if it lies in
    a gap between them.
    """
    mean = funds.mean()
    nearest = funds[np.abs(funds - mean).argmin()]
    may_never_occur = (funds == nearest).sum() > 1 or abs(nearest - mean) > _GAP * np.ptp(funds)
    return float(nearest if may_never_occur else mean)


def _where_each_sex_earns(draw_set: DrawSet, plans: Floats) -> Mask:
    """Return, by cell, sex and draw, whether the plan would return less without that sex.

    A plan that pays the bills first would give an absent sex's money to the other, so it is judged
    as a whole, by whether it returns anything.
    """
    returns = draw_set.returns(plans)[0]
    if draw_set.pays_bills_first:
        return returns[:, None] > 0
    without = (draw_set.returns(plans * kept)[0] for kept in ([0, 1, 1], [1, 0, 1]))
    return np.stack([other_returns < returns for other_returns in without], axis=1)


def _money(draw_set: DrawSet, plans: Floats, funds: Floats) -> Arrays:
    """Return the variables that give each plan's money at its funds, both exact and written down.

    A sex is given no more than earns it something, and the rest is unspent.
    """
    counts, x = plans[:, :2], plans[:, 2]
    breakpoints = draw_set.at_funds(funds).breakpoints(plans)
    totals = np.minimum(breakpoints.money_needed, np.column_stack([x, 1 - x]) * funds[:, None])
    spends = totals / np.maximum(counts, 1)
    written = _written_spends(draw_set, plans, funds, spends, breakpoints.unpaid)
    costs, paid_costs = totals.sum(1).tolist(), (counts * written).sum(1).tolist()
    return {
        "paid_funds": funds,
        "male_spend": spends[:, 0],
        "female_spend": spends[:, 1],
        "unspent": np.array(list(map(left_over, costs, funds.tolist()))),
        "paid_male_spend": written[:, 0],
        "paid_female_spend": written[:, 1],
        "paid_unspent": np.array(list(map(written_left_over, paid_costs, funds.tolist()))),
    }


def _written_spends(
    draw_set: DrawSet, plans: Floats, funds: Floats, spends: Floats, unpaid: Floats
) -> Floats:
    """Return the `spends`, by cell and sex, in the fewest digits that are safe to pay.

    The written amounts must stay within the funds, earn in every draw what the share earns, and
    leave each sex `unpaid` just as often.
    """
    returns = draw_set.at_funds(funds).returns(plans)[0]

    def roundings(cell: int, digits: int) -> Iterator[tuple[float, float]]:
        (male, female), (n, k, _) = spends[cell].tolist(), plans[cell].tolist()
        tried = set()
        for male_mode, female_mode in product(ROUNDING_MODES, repeat=2):
            pair = (
                written_amount(male, digits, male_mode),
                written_amount(female, digits, female_mode),
            )
            if pair not in tried and is_within_funds(n * pair[0] + k * pair[1], float(funds[cell])):
                tried.add(pair)
                yield pair

    def are_safe(cells: list[int], amounts: list[tuple[float, float]]) -> Mask:
        totals = plans[cells, :2] * amounts
        costs = totals.sum(1)
        # Paying these amounts is the same as sharing out funds that equal their cost.
        as_shares = with_shares(plans[cells], totals[:, 0] / np.where(costs > 0, costs, 1))[:, 0]
        at_cost = draw_set.of_cells(cells).at_funds(costs)
        is_safe: Mask = (at_cost.breakpoints(as_shares).unpaid == unpaid[cells]).all(1)
        is_safe &= list(map(is_same_return, at_cost.returns(as_shares)[0], returns[cells]))
        return is_safe

    safe = first_safe_roundings([partial(roundings, cell) for cell in range(len(plans))], are_safe)
    return np.array([safe.get(cell, exact) for cell, exact in enumerate(spends)])
