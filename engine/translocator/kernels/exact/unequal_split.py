"""The optimum when animals of one sex may get different amounts: the paper's (4.1) and (4.2).

The bounds of branch and bound hold for any split, so the search over (n, k), the numbers of males
and females, is the same as for an equal split. Every animal gets its *entry cost*, and the
*surplus* is the money left after that. For given counts, each sex takes one of a few
*arrangements*, in which some animals get fixed amounts and the *free* ones share the rest equally:

- A concave or straight curve is best shared equally, so all the animals are free.
- With increasing returns, all but one get their entry cost.
- With a logistic, some get their entry cost and the others share equally. No two can sit inside
  the convex part, as moving money from one to the other would pay. If one does, beside others
  with the same slope, the logistic's symmetry lets it average with one of them at no loss.
- With a table, all sit on its rows, except for one on a line between rows. A *state* is one way
  to put animals on rows. The states worth having return more than every cheaper one. They form a
  knapsack's Pareto *front*: see `growing_fronts.py`. A long front is *thinned* by dropping
  states of nearly equal value, and the result then comes with a bound on its error.

A *choice* is the number of an arrangement: see `_arrangement`. w is the weight of a male's return.
The animals of a *strict* curve count only above their entry cost, so a plan that gives them exactly
that cost is a limit, and is not *attained*.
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
from translocator.kernels.exact.growing_fronts import Fronts, grow, start_again
from translocator.kernels.exact.pairs import Split, free_pair, male_share, surplus_of
from translocator.kernels.exact.ranking import BEST, CHOICE, NO_PLAN, clear, offer, worth_beating
from translocator.kernels.layout import (
    CONVEX,
    INFEASIBLE,
    INVALID,
    LINES,
    LOGISTIC,
    PENDING,
    ROUNDING,
    TIE,
)
from translocator.kernels.structs import Array, Cell, Curve
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lanes import lane, same

# This is the number of the arrangement in which all animals are free.
_EQUAL = 0
# A search returns this if a front that it had to grow ran out of room.
_OUT_OF_ROOM = -1.0


class Arrangement(NamedTuple):
    """How one sex's animals are paid: some get fixed amounts, and the free ones share the rest."""

    free: float  # the number of free animals
    cost: float  # what the fixed animals get in all, above their entry costs
    value: float  # what the fixed animals return in all, unweighted


class Outcome(NamedTuple):
    """The best plan that uses a given arrangement for each sex."""

    value: float  # the return, or NO_PLAN if the arrangements cannot be paid for
    male_share: float  # of the funds
    attained: bool


class UnequalResults(NamedTuple):
    """The further results of an unequal split, in flat arrays with a place for each cell."""

    error_bound: Array  # the most by which thinning can have left the return below the optimum
    male_choice: Array  # the number of the males' arrangement
    female_choice: Array  # the number of the females' arrangement


@kernel
def solve_unequal(
    cells: Array,
    stack: Array,
    ranking: Array,
    fronts: tuple[Fronts, Fronts],
    scenarios: Array,
    phis: Array,
    results: Results,
    details: UnequalResults,
) -> None:
    """Write the best plan of each cell to `results` and `details`, searching every cell afresh.

    A cell is one column of `scenarios` with one value of φ, the resident females (in Model 2, the
    sex ratio). `phis` has a row of those values for each scenario, or one row that all share. The
    flat results are ordered by scenario, then by φ. `cells`, `stack` and `ranking` are scratch
    arrays of CELL, BOX and CANDIDATE records, and `fronts` holds the males' fronts and then the
    females'. A cell is left PENDING if it needs to grow a front that has no room.
    """
    cell, best, size = cells[0], ranking[CHOICE], phis.shape[1]
    start_again(fronts[0])
    start_again(fronts[1])
    for column in range(scenarios.shape[1]):
        if is_invalid(scenarios, column):
            write_no_plan(results, column * size, size, INVALID)
            continue
        changes = load_cell(cell, scenarios, column)
        if changes.male:
            start_again(fronts[0])
        if changes.female:
            start_again(fronts[1])
        for i in range(size):
            place = column * size + i
            cell.phi = phis[min(column, len(phis) - 1), i]
            ceiling = _search(cell, stack, ranking, fronts)
            if ceiling == _OUT_OF_ROOM or best.value == NO_PLAN:
                write_no_plan(results, place, 1, PENDING if ceiling < 0 else INFEASIBLE)
                continue
            x = best.male_share
            write_plan(results, place, best.n, best.k, best.value, x, best.attained)
            details.error_bound[place] = max(ceiling - best.value, 0.0)
            details.male_choice[place] = best.male_choice
            details.female_choice[place] = best.female_choice


@compiled
def _search(cell: Cell, stack: Array, ranking: Array, fronts: tuple[Fronts, Fronts]) -> float:
    """Search the counts by branch and bound, and leave the cell's best plan in `ranking[CHOICE]`.

    Return the most that a plan could be worth if it used a state that thinning dropped, or 0 if no
    such state was within reach, or else _OUT_OF_ROOM. The search is repeated whenever the ranking
    asks for that to settle a tie.
    """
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
            box, chosen = stack[size], ranking[CHOICE]
            n, k = box.n1, box.k1
            pair = free_pair(n, k, surplus_of(cell, n, k))
            if pair.surplus < 0:
                continue
            has_room = grow(fronts[0], cell.male, n, cell.funds)
            if not (has_room and grow(fronts[1], cell.female, k, cell.funds)):
                return _OUT_OF_ROOM
            target = worth_beating(ranking)
            best, male_choice, female_choice = _best_arrangements(
                cell, fronts, n, k, box.log_price, target
            )
            # The ranking goes by value and attainment alone. If this plan becomes the chosen one,
            # its other fields are set here.
            again |= offer(ranking, pair, Split(best.value, 0.0, best.attained))
            if chosen.n == n and chosen.k == k and chosen.value == best.value:
                chosen.male_share = best.male_share
                chosen.male_choice, chosen.female_choice = male_choice, female_choice
            w = weight_of(cell, n, k, cell.phi)
            loss = w * _thinning_loss(cell.male, fronts[0], n, pair.surplus)
            loss += _thinning_loss(cell.female, fronts[1], k, pair.surplus)
            if loss > 0:
                ceiling = max(ceiling, min(box.bound, ranking[BEST].value + loss))
    return ceiling


@inlined
def _thinning_loss(curve: Curve, front: Fronts, count: float, surplus: float) -> float:
    """Return the most unweighted return that thinning can have cost `count` animals.

    This is 0 if the curve has no fronts, or if `surplus` cannot pay for any state in the thinned
    part.
    """
    if len(front.starts) == 0 or surplus < front.exact_below[int(count)]:
        return 0.0
    return float(curve.scale * front.loss[int(count)])


@inlined
def _state_range(curve: Curve, front: Fronts, count: float) -> tuple[int, int]:
    """Return where the states for `count` animals begin and end in `front`, with the end excluded.

    In a table with lines between its rows one animal is free, so the states are those for one
    animal fewer.
    """
    on_rows = int(count) - int(curve.form == LINES)
    return front.starts[on_rows], front.starts[on_rows + 1]


@compiled
def _last_choice(curve: Curve, front: Fronts, count: float, surplus: float) -> int:
    """Return the highest number of an arrangement of `count` animals that `surplus` could pay for.

    Every arrangement from _EQUAL up to that number is worth trying.
    """
    if count < 2:
        return _EQUAL
    if curve.form == CONVEX:
        return 1
    if curve.form == LOGISTIC and curve.bend > 0:
        # Where several animals are free, each is on the concave part. So each needs at least
        # `bend`, which is one animal's surplus at the inflection.
        return int(min(count - 1, max(surplus / curve.bend, 1.0)))
    if not curve.tabled or len(front.starts) == 0:
        return _EQUAL
    first, end = _state_range(curve, front, count)
    return int(np.searchsorted(front.cost[first:end], surplus, side="right"))


@inlined
def _arrangement(curve: Curve, front: Fronts, count: float, choice: int) -> Arrangement:
    """Return the arrangement of `count` animals that has the number `choice`.

    In number _EQUAL, which is 0, all the animals are free. For a formula, any other `choice` is the
    number of free animals, and the rest get their entry cost. For a table, it picks a state of the
    front, counting from 1.
    """
    if choice == _EQUAL:
        return Arrangement(count, 0.0, 0.0)
    if not curve.tabled:
        return Arrangement(float(choice), 0.0, (count - choice) * curve.at_entry)
    state = _state_range(curve, front, count)[0] + choice - 1
    free = 1.0 if curve.form == LINES else 0.0
    return Arrangement(free, front.cost[state], curve.scale * front.value[state])


@compiled
def _free_profit(curve: Curve, surplus: float, w: float, price: float) -> float:
    """Return an upper bound on one free animal's profit, w·m(y) - price·y.

    Here m is the animal's curve, and y is its money above the entry cost, from 0 to `surplus`.
    """
    one, money = same(1.0), same(surplus + curve.entry)
    allowed = surplus_range(curve, one, one, same(0.0), money, equal_split=False)
    # The best y is where the curve has the slope price/w. That is clipped, since w may be 0.
    slope = same(min(max(price / w, 1e-130), 1e130))
    # `respond` charges for the entry cost too, so that charge is given back.
    unweighted_profit = lane(
        respond(curve, allowed, slope, log(slope)).profit + slope * curve.entry, 0
    )
    # If clipping raised the slope, the money was overcharged by at most the second term.
    return float(w * unweighted_profit + max(w * lane(slope, 0) - price, 0.0) * surplus)


@compiled
def _best_arrangements(
    cell: Cell, fronts: tuple[Fronts, Fronts], n: float, k: float, log_price: float, target: float
) -> tuple[Outcome, int, int]:
    """Return the best outcome for n males and k females, and the number of each sex's arrangement.

    The equal split is solved first. Each other combination of two arrangements is solved only if
    its bound reaches both `target` and the best so far, so a result below `target` need not be the
    best. The bound is a Lagrangian relaxation, which is valid at any price of money, here
    exp(`log_price`). It adds up the fixed animals' returns, the price of the surplus that they
    leave, and each free animal's best profit at that price.
    """
    male, female = cell.male, cell.female
    w = weight_of(cell, n, k, cell.phi)
    surplus, price = surplus_of(cell, n, k), exp(log_price)
    padded_surplus = surplus + 4 * ROUNDING * cell.funds
    best = _solve_arrangements(cell, n, k, Arrangement(n, 0.0, 0.0), Arrangement(k, 0.0, 0.0))
    best_male_choice = best_female_choice = _EQUAL
    male_profit = _free_profit(male, padded_surplus, w, price)
    female_profit = _free_profit(female, padded_surplus, 1.0, price)
    for male_choice in range(_last_choice(male, fronts[0], n, padded_surplus) + 1):
        if cell.cancelled:
            break
        males = _arrangement(male, fronts[0], n, male_choice)
        money_left = padded_surplus - males.cost
        male_part = price * money_left + w * males.value + males.free * male_profit
        # No female makes more profit than a free one can, so this covers all their arrangements.
        if (male_part + k * female_profit) * (1 + TIE) < max(target, best.value):
            continue
        males_at_most = w * (males.value + group_gain(male, males.free, money_left, cell.funds))
        last = _last_choice(female, fronts[1], k, money_left)
        for female_choice in range(last, -1, -1):
            females = _arrangement(female, fronts[1], k, female_choice)
            needed = max(target, best.value) * (1 - TIE)
            female_part = females.value - price * females.cost + females.free * female_profit
            if male_part + female_part < needed or male_choice == female_choice == _EQUAL:
                continue
            if female.tabled and female_choice != _EQUAL:
                # A second bound gives all the money left to both sexes at once. If even that falls
                # short, so does every later choice: cheaper states are worth still less, and the
                # equal split is no better than one of the states.
                free_at_most = group_gain(female, females.free, money_left, cell.funds)
                if males_at_most + females.value + free_at_most < needed:
                    break
            outcome = _solve_arrangements(cell, n, k, males, females)
            # A tie stays with the earlier outcome, unless only the new one is attained.
            gains_attainment = outcome.attained and not best.attained
            if outcome.value > best.value * (1 - TIE if gains_attainment else 1 + TIE):
                best, best_male_choice, best_female_choice = outcome, male_choice, female_choice
    return best, best_male_choice, best_female_choice


@compiled
def _solve_arrangements(
    cell: Cell, n: float, k: float, males: Arrangement, females: Arrangement
) -> Outcome:
    """Return the best outcome for n males and k females in the given arrangements.

    The fixed animals are paid first. Dividing what is left between the free males and the free
    females is then the same problem as an equal split, at the weight that all n and k animals give.
    """
    w, rounding = weight_of(cell, n, k, cell.phi), ROUNDING * cell.funds
    money_left = surplus_of(cell, n, k) - males.cost - females.cost
    needs_surplus = (n > 0 and cell.male.strict) or (k > 0 and cell.female.strict)
    if money_left < -rounding or (needs_surplus and money_left <= rounding):
        return Outcome(NO_PLAN, 0.0, attained=False)
    money_left = max(money_left, 0.0)
    split = best_split(cell, free_pair(males.free, females.free, money_left), w)
    # A strict curve's fixed animals get exactly their entry cost, which can only be approached.
    is_limit = (cell.male.strict and males.free < n) or (cell.female.strict and females.free < k)
    whole_pair = free_pair(n, k, money_left + males.cost + females.cost)
    x = male_share(cell, whole_pair, Split(0.0, split.y + males.cost, split.attained))
    value = split.value + w * males.value + females.value
    return Outcome(value, x, split.attained and not is_limit)
