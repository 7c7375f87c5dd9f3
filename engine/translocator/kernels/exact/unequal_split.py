"""The optimum when animals of one sex may get different amounts: (4.1) and (4.2).

The bounds hold for any split, so the search over (n, k) stays the same. For given counts, a sex
takes one of a few arrangements, in which some animals get fixed amounts and the *free* ones
share the rest equally:

- A concave or straight curve is best shared equally.
- With increasing returns, all but one get their entry cost.
- With a logistic, some get their entry cost and the others share equally. No two can sit inside
  the convex part. If one does, beside others with the same slope, the logistic's symmetry lets
  it average with one of them at no loss.
- With a table, all sit on its rows, except for one on a line between rows. The sets of rows worth
  having are a knapsack's Pareto front, which the caller supplies.
"""

from typing import NamedTuple

import numpy as np

from translocator.kernels.cells import (
    Results,
    is_invalid,
    load_cell,
    weight_of,
    write_no_plan,
    write_plan,
)
from translocator.kernels.compiling import compiled, inlined, kernel
from translocator.kernels.curves.best_responses import respond, surplus_range
from translocator.kernels.curves.returns import group_gain
from translocator.kernels.exact.best_split import best_split
from translocator.kernels.exact.branch_and_bound import EXHAUSTED, next_pair, stack_first_boxes
from translocator.kernels.exact.dominance import find_dominance
from translocator.kernels.exact.pairs import Split, free_pair, male_share, surplus_of
from translocator.kernels.exact.ranking import BEST, CHOICE, NO_PLAN, clear, offer, worth_beating
from translocator.kernels.layout import CONVEX, INFEASIBLE, INVALID, LINES, LOGISTIC, ROUNDING, TIE
from translocator.kernels.structs import Array, Cell, Curve
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lanes import lane, same

# The number of the arrangement in which all animals are free.
_EQUAL = 0


class Fronts(NamedTuple):
    """For each count, the ways to put that many animals on a table's rows, by rising cost.

    A curve that needs none has no `starts`.
    """

    starts: Array  # where each count's states begin, and at last where they end
    cost: Array  # above the entry costs
    value: Array
    exact_below: Array  # for each count, the cost from which states were thinned out
    loss: Array  # for each count, the most value that thinning can have lost


class Arrangement(NamedTuple):
    free: float
    cost: float  # of the other animals, above their entry costs
    value: float  # of the other animals


class Outcome(NamedTuple):
    """The best use of an arrangement for each sex."""

    value: float
    male_share: float
    attained: bool


class Details(NamedTuple):
    """More results for each cell."""

    error_bound: Array
    male_choice: Array  # the number of an arrangement
    female_choice: Array


@kernel
def solve_unequal(
    cells: Array,
    stack: Array,
    ranking: Array,
    fronts: tuple[Fronts, Fronts],
    scenarios: Array,
    phis: Array,
    results: Results,
    details: Details,
) -> None:
    """As `solve_rows`, for the best plan alone, and with every cell searched afresh."""
    cell, choice, size = cells[0], ranking[CHOICE], phis.shape[1]
    for column in range(scenarios.shape[1]):
        if is_invalid(scenarios, column):
            write_no_plan(results, column * size, size, INVALID)
            continue
        load_cell(cell, scenarios, column)
        for i in range(size):
            place = column * size + i
            cell.phi = phis[min(column, len(phis) - 1), i]
            ceiling = _search(cell, stack, ranking, fronts)
            if choice.value == NO_PLAN:
                write_no_plan(results, place, 1, INFEASIBLE)
                continue
            x = choice.male_share
            write_plan(results, place, choice.n, choice.k, choice.value, x, choice.attained)
            details.error_bound[place] = max(ceiling - choice.value, 0.0)
            details.male_choice[place] = choice.male_choice
            details.female_choice[place] = choice.female_choice


@compiled
def _search(cell: Cell, stack: Array, ranking: Array, fronts: tuple[Fronts, Fronts]) -> float:
    """Fill `ranking`. Returns the most that a thinned state could be worth."""
    clear(ranking)
    find_dominance(cell)
    ceiling, again = 0.0, True
    while again:
        again = False
        size = stack_first_boxes(cell, stack, ranking)
        while True:
            size = next_pair(cell, stack, size, worth_beating(ranking))
            if size == EXHAUSTED:
                break
            box, choice = stack[size], ranking[CHOICE]
            n, k = box.n1, box.k1
            pair = free_pair(n, k, surplus_of(cell, n, k))
            if pair.surplus < 0:
                continue
            target = worth_beating(ranking)
            best, i, j = _best_arrangements(cell, fronts, n, k, box.log_price, target)
            # The ranking goes by value and attainment alone. What else a choice needs is set here.
            again |= offer(ranking, pair, Split(best.value, 0.0, best.attained))
            if choice.n == n and choice.k == k and choice.value == best.value:
                choice.male_share, choice.male_choice, choice.female_choice = best.male_share, i, j
            w = weight_of(cell, n, k, cell.phi)
            loss = w * _loss(cell.male, fronts[0], n, pair.surplus)
            loss += _loss(cell.female, fronts[1], k, pair.surplus)
            if loss > 0:
                ceiling = max(ceiling, min(box.bound, ranking[BEST].value + loss))
    return ceiling


@inlined
def _loss(curve: Curve, front: Fronts, count: float, surplus: float) -> float:
    if len(front.starts) == 0 or surplus < front.exact_below[int(count)]:
        return 0.0
    return float(curve.scale * front.loss[int(count)])


@inlined
def _states(curve: Curve, front: Fronts, count: float) -> tuple[int, int]:
    on_rows = int(count) - int(curve.form == LINES)
    return front.starts[on_rows], front.starts[on_rows + 1]


@compiled
def _last_choice(curve: Curve, front: Fronts, count: float, surplus: float) -> int:
    """The highest number of an arrangement that `surplus` could pay for."""
    if count < 2:
        return _EQUAL
    if curve.form == CONVEX:
        return 1
    if curve.form == LOGISTIC and curve.bend > 0:
        return int(min(count - 1, max(surplus / curve.bend, 1.0)))
    if not curve.tabled or len(front.starts) == 0:
        return _EQUAL
    first, end = _states(curve, front, count)
    return int(np.searchsorted(front.cost[first:end], surplus, side="right"))


@inlined
def _arrangement(curve: Curve, front: Fronts, count: float, choice: int) -> Arrangement:
    """For a formula, `choice` counts the free animals. For a table, it numbers a state from 1."""
    if choice == _EQUAL:
        return Arrangement(count, 0.0, 0.0)
    if not curve.tabled:
        return Arrangement(float(choice), 0.0, (count - choice) * curve.at_entry)
    state = _states(curve, front, count)[0] + choice - 1
    free = 1.0 if curve.form == LINES else 0.0
    return Arrangement(free, front.cost[state], curve.scale * front.value[state])


@compiled
def _free_profit(curve: Curve, surplus: float, w: float, price: float) -> float:
    """The most that w·m - price·y can be for one free animal."""
    one, money = same(1.0), same(surplus + curve.entry)
    allowed = surplus_range(curve, one, one, same(0.0), money, equal_split=False)
    slope = same(min(max(price / w, 1e-130), 1e130))
    per_weight = lane(respond(curve, allowed, slope, log(slope)).profit + slope * curve.entry, 0)
    return float(w * per_weight + max(w * lane(slope, 0) - price, 0.0) * surplus)


@compiled
def _best_arrangements(
    cell: Cell, fronts: tuple[Fronts, Fronts], n: float, k: float, log_price: float, target: float
) -> tuple[Outcome, int, int]:
    """The best of every two arrangements that could reach `target`, by the bound at one price."""
    male, female, w = cell.male, cell.female, weight_of(cell, n, k, cell.phi)
    surplus, price = surplus_of(cell, n, k), exp(log_price)
    padded = surplus + 4 * ROUNDING * cell.funds
    best = _outcome(cell, n, k, Arrangement(n, 0.0, 0.0), Arrangement(k, 0.0, 0.0))
    best_i = best_j = _EQUAL
    male_profit = _free_profit(male, padded, w, price)
    female_profit = _free_profit(female, padded, 1.0, price)
    for i in range(_last_choice(male, fronts[0], n, padded) + 1):
        if cell.cancelled:
            break
        males = _arrangement(male, fronts[0], n, i)
        left = padded - males.cost
        bound = price * left + w * males.value + males.free * male_profit
        if (bound + k * female_profit) * (1 + TIE) < max(target, best.value):
            continue
        males_at_most = w * (males.value + group_gain(male, males.free, left, cell.funds))
        last = _last_choice(female, fronts[1], k, left)
        for j in range(last, -1, -1):
            females = _arrangement(female, fronts[1], k, j)
            needed = max(target, best.value) * (1 - TIE)
            own = females.value - price * females.cost + females.free * female_profit
            if bound + own < needed or i == j == _EQUAL:
                continue
            if female.tabled and j != _EQUAL:
                # Cheaper states are worth still less, and the equal split is among them.
                free_at_most = group_gain(female, females.free, left, cell.funds)
                if males_at_most + females.value + free_at_most < needed:
                    break
            found = _outcome(cell, n, k, males, females)
            gains_attainment = found.attained and not best.attained
            if found.value > best.value * (1 - TIE if gains_attainment else 1 + TIE):
                best, best_i, best_j = found, i, j
    return best, best_i, best_j


@compiled
def _outcome(cell: Cell, n: float, k: float, males: Arrangement, females: Arrangement) -> Outcome:
    w, rounding = weight_of(cell, n, k, cell.phi), ROUNDING * cell.funds
    left = surplus_of(cell, n, k) - males.cost - females.cost
    strict = (n > 0 and cell.male.strict) or (k > 0 and cell.female.strict)
    if left < -rounding or (strict and left <= rounding):
        return Outcome(NO_PLAN, 0.0, attained=False)
    left = max(left, 0.0)
    split = best_split(cell, free_pair(males.free, females.free, left), w)
    starved = (cell.male.strict and males.free < n) or (cell.female.strict and females.free < k)
    whole = free_pair(n, k, left + males.cost + females.cost)
    x = male_share(cell, whole, Split(0.0, split.y + males.cost, split.attained))
    value = split.value + w * males.value + females.value
    return Outcome(value, x, split.attained and not starved)
