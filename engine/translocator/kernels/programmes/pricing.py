"""Pricing: the best release for one site, once every resource has a price.

A release's *profit* is its return less the price of its resources. With n males and k females
fixed, so is w, and each sex takes its kinds in order of profit. For a fixed n, the males' profit is
convex in k, and the females' is straight until a kind runs out. So only those k need be tried.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.programmes.animal_profit import respond
from translocator.kernels.programmes.programme_records import (
    ANIMALS,
    FEMALES,
    HIGH,
    KINDS,
    LOW,
    MALES,
    MONEY,
    USED,
    Problem,
    kinds_of,
    male_weight,
)
from translocator.kernels.programmes.propagation import more_than
from translocator.kernels.structs import Array
from translocator.kernels.vectors.lanes import WIDTH, Lanes, load, maximum, minimum, same, store

# Where a box holds no more pairs (n, k) than this, it can pay to try each one.
FEW_PAIRS = 1024


class Desk(NamedTuple):
    """Scratch for one site. The first three hold a number for each kind and lane."""

    profit: Array
    y: Array
    value: Array
    order: Array  # of the kinds, by sex and then by falling profit
    counts: Array
    females: Array  # the values of k to try
    release: Array  # the best found
    reach: Array  # LOW and HIGH rows: the counts of the releases that reach a given profit


@compiled
def best_release(
    problem: Problem, box: Array, j: int, prices: Array, desk: Desk, enough: float
) -> float:
    """The best profit, or -inf if there is no release. If `enough` is finite, fills in `reach`."""
    site, low, high = problem.sites[j], box[LOW, j], box[HIGH, j]
    best = -math.inf if low[USED] else 0.0
    desk.release[:] = 0.0
    desk.reach[LOW], desk.reach[HIGH] = math.inf, -math.inf
    if not high[USED]:
        return best
    pairs = (high[MALES] - low[MALES] + 1) * (high[FEMALES] - low[FEMALES] + 1)
    tries_each = pairs <= FEW_PAIRS and (site.is_uneven or enough < math.inf)
    # An animal's money is then limited by what the others cost, which bends the profit in k.
    is_capped = tries_each and site.is_uneven
    spare, fixed = same(site.funds - site.least_cost), same(0.0)
    _respond_all(problem, box, j, prices, desk, 1, same(site.priority), fixed, spare)
    _fill(problem, box, j, desk, 1, 0, low[FEMALES])
    of_site = prices[USED] + prices[MONEY] * site.cost / problem.money_unit
    has_males = False
    for males in range(int(low[MALES]), int(high[MALES]) + 1):
        n, top = float(males), -math.inf
        left = site.funds - site.named_cost - (n - site.named[0]) * site.cheapest[0]
        k1 = max(low[FEMALES], low[ANIMALS] - n)
        k2 = min(high[FEMALES], high[ANIMALS] - n)
        k2 = min(k2, site.named[1] + more_than(left, site.cheapest[1]))
        tried = _list_females(problem, box, j, desk, k1, k2, tries_each) if left >= 0 else 0
        for start in range(0, tried, WIDTH):
            k = load(desk.females, start)
            if is_capped:
                spare, fixed = left - (k - site.named[1]) * site.cheapest[1], same(n)
                _respond_all(problem, box, j, prices, desk, 1, same(site.priority), k, spare)
            if n and (is_capped or not (problem.by_ratio and has_males)):
                weight, has_males = male_weight(problem.by_ratio, site, n, k), True
                _respond_all(problem, box, j, prices, desk, 0, weight, fixed, spare)
            for i in range(start, min(start + WIDTH, tried)):
                at = i - start
                profit = _fill(problem, box, j, desk, 0, at, n) - of_site
                profit += _fill(problem, box, j, desk, 1, at, desk.females[i])
                if n:
                    top = max(top, desk.profit[WIDTH * desk.order[0] + at])
                if profit > best:
                    best = profit
                    _write_release(problem, j, desk, at, n, desk.females[i])
                if profit >= enough:
                    _extend_reach(desk, n, i, tried)
        # If no male pays, more of them only lower w.
        if -math.inf < top <= 0 and n >= low[ANIMALS] - low[FEMALES] and enough == math.inf:
            break
    return best


@compiled
def _respond_all(
    problem: Problem,
    box: Array,
    j: int,
    prices: Array,
    desk: Desk,
    sex: int,
    weight: Lanes,
    count: Lanes,
    spare: Lanes,
) -> None:
    """For each kind of a sex that has at least `count` animals, and `spare` money to share."""
    first, end = kinds_of(problem, sex)
    price = prices[MONEY] / problem.money_unit
    for kind in range(first, end):
        curve, place, at = problem.curves[j, kind], KINDS + kind, WIDTH * kind
        if box[HIGH, j, place] == 0:
            store(desk.profit, at, same(-math.inf))
            continue
        others = problem.sites[j].room[sex] - box[HIGH, j, place]
        fewest = maximum(count - others, max(box[LOW, j, place], 1.0))
        surplus = place + len(problem.kind_twins)
        low = box[LOW, j, surplus]
        high = minimum(low + spare / fewest, box[HIGH, j, surplus])
        y, gain = respond(curve, problem.rows, weight, same(price), low, high)
        each = prices[place] + prices[MALES + sex] + prices[ANIMALS] + price * curve.cost
        store(desk.y, at, y)
        store(desk.value, at, weight * gain)
        store(desk.profit, at, weight * gain - price * y - each)


@inlined
def _fill(
    problem: Problem, box: Array, j: int, desk: Desk, sex: int, at: int, count: float
) -> float:
    """Share `count` animals among the kinds, by their profits in one lane. Returns the total."""
    first, end = kinds_of(problem, sex)
    order, total, left = desk.order, 0.0, count - problem.sites[j].named[sex]
    for i in range(first + 1, end):  # An insertion sort, as the order seldom changes.
        kind, place = order[i], i
        profit = desk.profit[WIDTH * kind + at]
        while place > first and desk.profit[WIDTH * order[place - 1] + at] < profit:
            order[place] = order[place - 1]
            place -= 1
        order[place] = kind
    for i in range(first, end):
        kind = order[i]
        more = min(left, box[HIGH, j, KINDS + kind] - box[LOW, j, KINDS + kind])
        left -= more
        desk.counts[kind] = own = box[LOW, j, KINDS + kind] + more
        if own:
            total += own * desk.profit[WIDTH * kind + at]
    return total


@inlined
def _list_females(
    problem: Problem, box: Array, j: int, desk: Desk, k1: float, k2: float, each: bool
) -> int:
    """Fill in `desk.females`, to a whole number of lanes. Returns how many there are."""
    if k1 > k2:
        return 0
    desk.females[0], count = k1, 1
    if each:
        count = int(k2 - k1) + 1
        for i in range(count):
            desk.females[i] = k1 + i
    elif k2 > k1:
        k = problem.sites[j].named[1]
        for i in range(problem.male_kinds, len(desk.order)):
            k += box[HIGH, j, KINDS + desk.order[i]] - box[LOW, j, KINDS + desk.order[i]]
            if desk.females[count - 1] < k < k2:
                desk.females[count] = k
                count += 1
        desk.females[count] = k2
        count += 1
    store(desk.females, count, same(k2))
    return count


@inlined
def _write_release(problem: Problem, j: int, desk: Desk, at: int, n: float, k: float) -> None:
    release, kinds = desk.release, len(desk.order)
    money, value = problem.sites[j].cost, 0.0
    for kind in range(kinds):
        count, y = desk.counts[kind], 0.0
        if count:
            y = desk.y[WIDTH * kind + at]
            money += count * (problem.curves[j, kind].cost + y)
            value += count * desk.value[WIDTH * kind + at]
        release[KINDS + kind], release[KINDS + kinds + kind] = count, y
    release[MONEY], release[USED], release[-1] = money / problem.money_unit, 1.0, value
    release[ANIMALS], release[MALES], release[FEMALES] = n + k, n, k


@inlined
def _extend_reach(desk: Desk, n: float, i: int, tried: int) -> None:
    """Any k up to the neighbours of the one that was tried may reach the profit too."""
    k1 = desk.females[i - 1] + 1 if i else desk.females[i]
    k2 = desk.females[i + 1] - 1 if i + 1 < tried else desk.females[i]
    reach = desk.reach
    for place, least, most in ((MALES, n, n), (FEMALES, k1, k2), (ANIMALS, n + k1, n + k2)):
        reach[LOW, place] = min(reach[LOW, place], least)
        reach[HIGH, place] = max(reach[HIGH, place], most)
