"""Pricing: finding the best column for one site, once every resource has a dual price.

A *column* is what site j gets, and a *box* holds a LOW and a HIGH limit on each of its fields (see
programme_records.py). A column's *profit* is its return less the price of the resources that it
uses. The site gets n males and k females, w is the weight of the males' returns, and y is one
animal's money above its entry cost.

With n and k fixed, so is w, and each sex takes its kinds in order of profit. For a fixed n, the
males' profit is convex in k, and the females' is straight until a kind runs out. So only the k at
which a kind runs out, and the two ends, need be tried. They go WIDTH at a time, one in each *lane*
of a vector.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.programmes.animal_profit import best_response, best_step
from translocator.kernels.programmes.programme_records import (
    ANIMALS,
    FEMALE_SEX,
    FEMALES,
    HIGH,
    KINDS,
    LOW,
    MALE_SEX,
    MALES,
    MONEY,
    USED,
    Problem,
    kinds_of,
    male_weight,
    set_limit_uses,
    step_count_fields,
)
from translocator.kernels.programmes.propagation import affordable_count
from translocator.kernels.structs import Array
from translocator.kernels.vectors.lanes import WIDTH, Lanes, load, maximum, minimum, same, store

# Where a box holds no more pairs (n, k) than this, it can pay to try each one.
FEW_PAIRS = 1024
# Trying one kind in one pair takes about as long as this many of the master's multiplications.
_WORK_PER_KIND = 10


class PricingWorkspace(NamedTuple):
    """The arrays in which one site is priced, and in which the results are left."""

    # One animal's best profit, and its y and weighted return there, at WIDTH * kind + lane.
    profit: Array
    y: Array
    value: Array
    order: Array  # the kinds, by sex and then by falling profit
    counts: Array  # by kind, for the pair (n, k) that is being tried
    k_values: Array  # the numbers of females to try
    column: Array  # the best so far
    # By LOW or HIGH and field: the range of ANIMALS, MALES and FEMALES that can earn `target`.
    viable: Array
    # One number, shared with the master problem: the work so far, counted in its multiplications.
    work: Array


@compiled
def price_site(
    problem: Problem, box: Array, j: int, prices: Array, workspace: PricingWorkspace, target: float
) -> float:
    """Return the best profit of any column of site j in the box, or -inf if there is no column.

    The best column is left in `workspace.column`; it is all zeros if the site is best left unused.
    If `target` is finite, `workspace.viable` is set to cover all counts that earn that much profit.
    """
    site, low, high = problem.sites[j], box[LOW, j], box[HIGH, j]
    best = -math.inf if low[USED] else 0.0
    workspace.column[:] = 0.0
    workspace.viable[LOW], workspace.viable[HIGH] = math.inf, -math.inf
    if not high[USED]:
        return best
    pairs = (high[MALES] - low[MALES] + 1) * (high[FEMALES] - low[FEMALES] + 1)
    tries_every_k = pairs <= FEW_PAIRS and (site.has_nondiminishing or target < math.inf)
    # Capping an animal's money by what the pair's other animals cost gives a tighter bound, but
    # bends the profit in k. So it is done only where every k is tried.
    is_capped = tries_every_k and site.has_nondiminishing
    spare = same(site.funds - site.least_cost)
    female_weight, least_n = same(site.priority), same(0.0)
    _price_kinds(problem, box, j, prices, workspace, FEMALE_SEX, female_weight, same(0.0), spare)
    # This sorts the female kinds, as `_list_k_values` needs.
    _fill_kinds(problem, box, j, workspace, FEMALE_SEX, 0, low[FEMALES])
    site_charge = prices[USED] + prices[MONEY] * site.cost / problem.money_unit
    site_charge += _further_charge(problem, j, prices, len(workspace.order))
    are_males_priced = False
    for males in range(int(low[MALES]), int(high[MALES]) + 1):
        n, best_male_profit = float(males), -math.inf
        # This is the money that the n males and the required females leave, at their cheapest.
        left = (
            site.funds
            - site.required_cost
            - (n - site.required[MALE_SEX]) * site.cheapest[MALE_SEX]
        )
        k1 = max(low[FEMALES], low[ANIMALS] - n)
        k2 = min(high[FEMALES], high[ANIMALS] - n)
        k2 = min(k2, site.required[FEMALE_SEX] + affordable_count(left, site.cheapest[FEMALE_SEX]))
        tries = (
            _list_k_values(problem, box, j, workspace, k1, k2, tries_every_k) if left >= 0 else 0
        )
        workspace.work[0] += _WORK_PER_KIND * len(workspace.order) * (tries + 2)
        for start in range(0, tries, WIDTH):
            k = load(workspace.k_values, start)
            if is_capped:
                spare = left - (k - site.required[FEMALE_SEX]) * site.cheapest[FEMALE_SEX]
                least_n = same(n)
                _price_kinds(
                    problem, box, j, prices, workspace, FEMALE_SEX, female_weight, k, spare
                )
            # In Model 2, w is the same for every pair, so males with no cap are priced only once.
            if n and (is_capped or not (problem.is_model2 and are_males_priced)):
                weight = male_weight(problem.is_model2, site, n, k)
                _price_kinds(problem, box, j, prices, workspace, MALE_SEX, weight, least_n, spare)
                are_males_priced = True
            for i in range(start, min(start + WIDTH, tries)):
                lane, females = i - start, workspace.k_values[i]
                profit = _fill_kinds(problem, box, j, workspace, MALE_SEX, lane, n) - site_charge
                profit += _fill_kinds(problem, box, j, workspace, FEMALE_SEX, lane, females)
                if n:
                    male_profit = workspace.profit[WIDTH * workspace.order[0] + lane]
                    best_male_profit = max(best_male_profit, male_profit)
                if profit > best:
                    best = profit
                    _write_column(problem, j, workspace, lane, n, females)
                if profit >= target:
                    _extend_viable(workspace, n, i, tries)
        # If no male pays, more of them only lower w. They may still be needed to meet a minimum.
        no_male_pays = -math.inf < best_male_profit <= 0
        if no_male_pays and n >= low[ANIMALS] - low[FEMALES] and target == math.inf:
            break
    return best


@compiled
def _price_kinds(
    problem: Problem,
    box: Array,
    j: int,
    prices: Array,
    workspace: PricingWorkspace,
    sex: int,
    weight: Lanes,
    least_count: Lanes,
    spare: Lanes,
) -> None:
    """Store the best y, weighted return and profit of one animal of each kind of a sex.

    The sex has at least `least_count` animals, and the site has `spare` money above its least cost.
    A kind's y is capped at what its fewest possible animals would get by sharing all that money.
    """
    first, end = kinds_of(problem, sex)
    money_price = prices[MONEY] / problem.money_unit
    for kind in range(first, end):
        curve, field, offset = problem.curves[j, kind], KINDS + kind, WIDTH * kind
        if box[HIGH, j, field] == 0:
            store(workspace.profit, offset, same(-math.inf))
            continue
        room_in_others = problem.sites[j].room[sex] - box[HIGH, j, field]
        fewest = maximum(least_count - room_in_others, max(box[LOW, j, field], 1.0))
        y_field = problem.first_y + kind
        low = box[LOW, j, y_field]
        high = minimum(low + spare / fewest, box[HIGH, j, y_field])
        if curve.first_step:
            y, gain, step_charge = best_step(
                curve, problem.rows, weight, money_price, prices, low, high
            )
        else:
            y, gain = best_response(curve, problem.rows, weight, same(money_price), low, high)
            step_charge = same(0.0)
        charge = prices[field] + prices[MALES + sex] + prices[ANIMALS] + money_price * curve.cost
        charge += _further_charge(problem, j, prices, kind)
        store(workspace.y, offset, y)
        store(workspace.value, offset, weight * gain)
        store(workspace.profit, offset, weight * gain - money_price * y - charge - step_charge)


@inlined
def _further_charge(problem: Problem, j: int, prices: Array, kind: int) -> float:
    """Return the price of what one animal of a kind at site j uses of the further limits.

    The index after the last kind stands for the site itself.
    """
    charge, first_limit = 0.0, KINDS + len(problem.kind_twin_codes)
    for limit in range(problem.limit_uses.shape[1]):
        charge += prices[first_limit + limit] * problem.limit_uses[j, limit, kind]
    return charge


@inlined
def _fill_kinds(
    problem: Problem,
    box: Array,
    j: int,
    workspace: PricingWorkspace,
    sex: int,
    lane: int,
    count: float,
) -> float:
    """Divide `count` animals of a sex among its kinds, and return their total profit in one lane.

    Each kind gets its lower limit, and the rest go to the most profitable kinds that have room.
    The result is left in `workspace.counts`, and the sorted kinds in `workspace.order`.
    """
    first, end = kinds_of(problem, sex)
    order, total = workspace.order, 0.0
    left = count - problem.sites[j].required[sex]
    for i in range(first + 1, end):  # This is an insertion sort, as the order seldom changes.
        kind, rank = order[i], i
        profit = workspace.profit[WIDTH * kind + lane]
        while rank > first and workspace.profit[WIDTH * order[rank - 1] + lane] < profit:
            order[rank] = order[rank - 1]
            rank -= 1
        order[rank] = kind
    for i in range(first, end):
        kind = order[i]
        extra = min(left, box[HIGH, j, KINDS + kind] - box[LOW, j, KINDS + kind])
        left -= extra
        workspace.counts[kind] = moved = box[LOW, j, KINDS + kind] + extra
        if moved:  # A kind with no room has a profit of -inf, which 0 would turn into NaN.
            total += moved * workspace.profit[WIDTH * kind + lane]
    return total


@inlined
def _list_k_values(
    problem: Problem,
    box: Array,
    j: int,
    workspace: PricingWorkspace,
    k1: float,
    k2: float,
    tries_every_k: bool,
) -> int:
    """Write the numbers of females to try into `workspace.k_values`, and return how many there are.

    They are all of k1 to k2, or else just those two and each k between at which a kind runs out.
    The list is padded with k2 to fill its last vector.
    """
    if k1 > k2:
        return 0
    workspace.k_values[0], count = k1, 1
    if tries_every_k:
        count = int(k2 - k1) + 1
        for i in range(count):
            workspace.k_values[i] = k1 + i
    elif k2 > k1:
        k = problem.sites[j].required[FEMALE_SEX]
        for i in range(problem.male_kinds, len(workspace.order)):
            field = KINDS + workspace.order[i]
            k += box[HIGH, j, field] - box[LOW, j, field]
            if workspace.k_values[count - 1] < k < k2:
                workspace.k_values[count] = k
                count += 1
        workspace.k_values[count] = k2
        count += 1
    store(workspace.k_values, count, same(k2))
    return count


@inlined
def _write_column(
    problem: Problem, j: int, workspace: PricingWorkspace, lane: int, n: float, k: float
) -> None:
    """Build `workspace.column` from the kinds' current counts, and one lane's y and returns."""
    column, kinds = workspace.column, len(workspace.order)
    money, value = problem.sites[j].cost, 0.0
    for kind in range(kinds):
        count, y = workspace.counts[kind], 0.0
        if count:
            y = workspace.y[WIDTH * kind + lane]
            money += count * (problem.curves[j, kind].cost + y)
            value += count * workspace.value[WIDTH * kind + lane]
        column[KINDS + kind], column[problem.first_y + kind] = count, y
        curve = problem.curves[j, kind]
        for field in step_count_fields(curve):
            row = curve.first_row + 1 + field - curve.first_step
            column[field] = count * (y >= problem.rows.surplus[row])
    column[MONEY], column[USED], column[-1] = money / problem.money_unit, 1.0, value
    column[ANIMALS], column[MALES], column[FEMALES] = n + k, n, k
    set_limit_uses(problem, j, column)


@inlined
def _extend_viable(workspace: PricingWorkspace, n: float, i: int, tries: int) -> None:
    """Widen `workspace.viable` to include n males with the i-th of the `tries` values of k.

    The untried k on either side of that value may earn the target too, so they are included.
    """
    k_values, viable = workspace.k_values, workspace.viable
    k1 = k_values[i - 1] + 1 if i else k_values[i]
    k2 = k_values[i + 1] - 1 if i + 1 < tries else k_values[i]
    for field, least, most in ((MALES, n, n), (FEMALES, k1, k2), (ANIMALS, n + k1, n + k2)):
        viable[LOW, field] = min(viable[LOW, field], least)
        viable[HIGH, field] = max(viable[HIGH, field], most)
