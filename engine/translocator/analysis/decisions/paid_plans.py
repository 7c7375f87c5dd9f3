"""A plan for many draws as it is written down, and what that written plan scores.

A plan moves n males and k females, and gives the males a share x of the funds. The search gives x
sixteen digits. The *paid* plan has x rounded, and is the one that a user is shown, so it is scored
afresh. Its share is also turned into money for each animal. If the funds are the same in every
draw, that money is the whole plan. Otherwise it shows what the share comes to at one level of the
funds.

Every function works on all the cells of a `DrawSet`, and `plans` has a row of n, k and x for each.
"""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN
from itertools import product

import numpy as np

from translocator.model.parameters import Arrays, Floats, Mask
from translocator.model.scenario import SEXES
from translocator.solver.one_site.robust_plans import Choices, DrawSet, with_shares
from translocator.solver.payable_money import (
    DIGITS,
    is_same_return,
    is_within_funds,
    left_over,
    written_amount,
    written_left_over,
)

# Rounding a share may lower its score by this share of the mean optimum. More is allowed than for
# money, since a share is chosen on a sample, and its last digits only fit that sample.
_ACCEPTABLE_SHARE_LOSS = 0.002
# With 11 to 14 digits, an amount could be short by the very most that rounding forgives.
_DIGITS_TO_TRY = (*range(DIGITS, 11), 15)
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


def regret_of(draw_set: DrawSet, returns: Floats) -> Floats:
    """Return by how much a plan's return in each draw falls short of that draw's optimum."""
    regret = draw_set.optima - returns
    regret[regret <= NOISE * draw_set.optima] = 0.0
    return regret


def describe_paid_plans(draw_set: DrawSet, criterion: str, tail: float, best: Choices) -> Arrays:
    """Return the variables of PAID_LABELS, for the plans that are `best` by one criterion."""
    x = _shortest_shares(draw_set, criterion, tail, best)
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
        with_less[:, i, 1 - i] = 0  # The other sex is not asked about.
        unpaid_with_less = draw_set.breakpoints(with_less[:, i]).unpaid[:, i]
        variables[f"{sex}s_unpaid"] = unpaid[:, i]
        variables[f"{sex}s_near_entry"] = unpaid_with_less - unpaid[:, i]
    return variables | _money(draw_set, plans, _funds_to_show(draw_set, plans))


def _shortest_shares(draw_set: DrawSet, criterion: str, tail: float, best: Choices) -> Floats:
    """Return each plan's share of the funds in the fewest decimals, from 3 to 11, that lose little.

    This follows `shortest_share`, in all cells at once.
    """
    least_scores = best.scores - _ACCEPTABLE_SHARE_LOSS * draw_set.optima.mean(1)
    shares, cells = best.plans[:, 2].copy(), np.arange(len(best.plans))
    for unit in (10.0**decimals for decimals in range(3, 12)):
        scaled = shares[cells] * unit
        down, up = np.floor(scaled) / unit, np.ceil(scaled) / unit
        sides = np.where(scaled % 1 > 0.5, (up, down), (down, up))
        rivals = with_shares(best.plans[cells], *sides)
        scores = draw_set.of_cells(cells).scores(rivals, criterion, tail)
        is_good = scores.max(1) >= least_scores[cells]
        shares[cells[is_good]] = np.choose(scores.argmax(1), sides)[is_good]
        if not len(cells := cells[~is_good]):
            break
    return shares


def _funds_to_show(draw_set: DrawSet, plans: Floats) -> Floats:
    """Return the funds at which to turn each plan's share into money.

    They are the mean funds, unless a sex would earn there less than half as often as it does over
    the draws. That happens to a plan that counts on a large budget. They are then the mean of the
    funds with which the plan works, so that no spend is shown that buys nothing.
    """
    funds = draw_set.records["funds"]
    if funds.min() == funds.max():
        return np.full(len(plans), funds[0])
    shown = np.full(len(plans), funds.mean())
    earns = _where_each_sex_earns(draw_set, plans)
    earns_at_mean = _where_each_sex_earns(draw_set.at_funds(shown), plans)
    for cell in np.flatnonzero((2 * earns_at_mean.sum(2) < earns.sum(2)).any(1)):
        works = earns[cell, earns[cell].any(1)].all(0)
        shown[cell] = funds[works].mean() if works.any() else funds.max()
    return shown


def _where_each_sex_earns(draw_set: DrawSet, plans: Floats) -> Mask:
    """Return, by cell, sex and draw, whether the plan would return less without that sex."""
    returns = draw_set.returns(plans)[0]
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

    This follows `shortest_payment`, in all cells at once. The written amounts must stay within the
    funds, earn in every draw what the share earns, and leave each sex `unpaid` just as often.
    """
    returns = draw_set.at_funds(funds).returns(plans)[0]
    written, is_pending = spends.copy(), np.ones(len(plans), bool)
    modes = (ROUND_HALF_EVEN, ROUND_FLOOR, ROUND_CEILING)
    tried: set[tuple[int, float, float]] = set()
    for digits, male_mode, female_mode in product(_DIGITS_TO_TRY, modes, modes):
        offers = []
        for cell in np.flatnonzero(is_pending).tolist():
            (male, female), (n, k, _) = spends[cell].tolist(), plans[cell].tolist()
            male = written_amount(male, digits, male_mode)
            female = written_amount(female, digits, female_mode)
            is_new = (cell, male, female) not in tried
            if is_new and is_within_funds(n * male + k * female, float(funds[cell])):
                offers.append((cell, male, female))
        if not offers:
            continue
        tried.update(offers)
        cells, amounts = np.array([offer[0] for offer in offers]), np.array(offers)[:, 1:]
        totals = plans[cells, :2] * amounts
        costs = totals.sum(1)
        # Paying these amounts is the same as sharing out funds that equal their cost.
        as_shares = with_shares(plans[cells], totals[:, 0] / np.where(costs > 0, costs, 1))[:, 0]
        at_cost = draw_set.of_cells(cells).at_funds(costs)
        is_safe = (at_cost.breakpoints(as_shares).unpaid == unpaid[cells]).all(1)
        is_safe &= list(map(is_same_return, at_cost.returns(as_shares)[0], returns[cells]))
        written[cells[is_safe]], is_pending[cells[is_safe]] = amounts[is_safe], False
        if not is_pending.any():
            break
    return written
