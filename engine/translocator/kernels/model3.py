"""Model 3: each x fixes n and k, so the candidates are the overlaps of the two schedules."""

import math

from translocator.kernels.compiling import compiled
from translocator.kernels.curves import gain, ideal_surplus, leeway
from translocator.kernels.layout import ROUNDING
from translocator.kernels.pairs import Pair, surplus_of, weight_of
from translocator.kernels.ranking import clear, offer, worth_beating
from translocator.kernels.records import Array, Cell, Curve
from translocator.kernels.schedules import COUNT, END, OPEN, START
from translocator.kernels.split import best_split


@compiled
def search_overlaps(cell: Cell, males: Array, females: Array, plans: Array) -> None:
    """Fill `plans`: first from the overlap with the best bound, then from all that could beat it.

    No sex returns more than its money times its best return per unit of money.
    """
    clear(plans)
    funds, rounding = cell.funds, ROUNDING * cell.funds
    male_rate, female_rate = _best_rate(cell.male, funds), _best_rate(cell.female, funds)
    scouting, again = True, True
    top, top_i, top_j = -1.0, -1, -1
    while again:
        again, last = scouting, len(females) - 1
        for i in range(len(males)):
            while last >= 0 and funds - females[last, START] < males[i, START] - rounding:
                last -= 1
            for j in range(last, -1, -1):
                low = max(males[i, START], funds - females[j, END])
                high = min(males[i, END], funds - females[j, START])
                if low > high + rounding:
                    break
                n, k = males[i, COUNT], females[j, COUNT]
                rate = weight_of(cell, n, k, cell.phi) * male_rate * min(n, 1.0)
                x = high if rate > female_rate else low
                bound = rate * (x + rounding) + female_rate * (funds - x + rounding)
                if scouting:
                    if bound > top:
                        top, top_i, top_j = bound, i, j
                elif not (bound < worth_beating(plans) or (i == top_i and j == top_j)):
                    again |= _solve_overlap(cell, plans, males[i], females[j])
        if again and top_i >= 0:
            _solve_overlap(cell, plans, males[top_i], females[top_j])
        scouting = False


@compiled
def _best_rate(curve: Curve, funds: float) -> float:
    y = ideal_surplus(curve, funds)
    spend = curve.entry + y
    return float(gain(curve, y) / spend * (1 + 1e-9)) if spend > 0 else math.inf


@compiled
def _solve_overlap(cell: Cell, plans: Array, male: Array, female: Array) -> bool:
    n, k, rounding = male[COUNT], female[COUNT], ROUNDING * cell.funds
    surplus = surplus_of(cell, n, k)
    if surplus < 0:
        return False
    # The range of y that each schedule allows.
    male_low, male_high = male[START] - n * cell.male.entry, male[END] - n * cell.male.entry
    female_low = surplus - (female[END] - k * cell.female.entry)
    female_high = surplus - (female[START] - k * cell.female.entry)
    low_open = female[OPEN] > 0 and female_low >= male_low - rounding
    high_open = male[OPEN] > 0 and male_high <= female_high + rounding
    low, high = max(male_low, female_low), min(male_high, female_high)
    low = 0.0 if low <= rounding else min(low, surplus)
    high = surplus if high >= surplus - rounding else max(high, 0.0)
    if (
        ((low_open or high_open) and high - low <= rounding)
        or (n == 0 and low > 0)
        or (n > 0 and cell.male.strict and high <= rounding)
        or (k > 0 and cell.female.strict and low >= surplus - rounding)
    ):
        return False
    # A step that begins at an open end is outside the overlap.
    low += 2 * leeway(cell.female, cell.funds) * low_open
    high -= 2 * leeway(cell.male, cell.funds) * high_open
    pair = Pair(n, k, surplus, min(low, high), high, low_open, high_open)
    return offer(plans, pair, best_split(cell, pair, weight_of(cell, n, k, cell.phi)))
