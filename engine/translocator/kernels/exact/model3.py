"""Model 3: each x fixes n and k, so the candidates are the overlaps of the two schedules."""

import math

from translocator.kernels.cells import weight_of
from translocator.kernels.compiling import compiled
from translocator.kernels.curves.returns import gain, ideal_surplus, rounding_allowance
from translocator.kernels.exact.best_split import best_split
from translocator.kernels.exact.pairs import Pair, surplus_of
from translocator.kernels.exact.ranking import clear, offer, worth_beating
from translocator.kernels.layout import ROUNDING
from translocator.kernels.structs import Array, Cell, Curve, Span


@compiled
def search_overlaps(cell: Cell, males: Array, females: Array, ranking: Array) -> None:
    """Fill `ranking`: first from the overlap with the best bound, then from all that could beat it.

    `males` and `females` are the schedules. The bound is valid as no sex returns more than its
    money times its best return per unit of money.
    """
    clear(ranking)
    funds, rounding = cell.funds, ROUNDING * cell.funds
    male_rate, female_rate = _best_rate(cell.male, funds), _best_rate(cell.female, funds)
    first_pass, again = True, True
    top, top_i, top_j = -1.0, -1, -1
    while again:
        again, last = first_pass, len(females) - 1
        for i in range(len(males)):
            while last >= 0 and funds - females[last].start < males[i].start - rounding:
                last -= 1
            for j in range(last, -1, -1):
                low = max(males[i].start, funds - females[j].end)
                high = min(males[i].end, funds - females[j].start)
                if low > high + rounding or cell.cancelled:
                    break
                n, k = males[i].count, females[j].count
                rate = weight_of(cell, n, k, cell.phi) * male_rate * min(n, 1.0)
                x = high if rate > female_rate else low
                bound = rate * (x + rounding) + female_rate * (funds - x + rounding)
                if first_pass:
                    if bound > top:
                        top, top_i, top_j = bound, i, j
                elif not (bound < worth_beating(ranking) or (i == top_i and j == top_j)):
                    again |= _solve_overlap(cell, ranking, males[i], females[j])
        if again and top_i >= 0:
            _solve_overlap(cell, ranking, males[top_i], females[top_j])
        first_pass = False


@compiled
def _best_rate(curve: Curve, funds: float) -> float:
    y = ideal_surplus(curve, funds)
    spend = curve.entry + y
    return float(gain(curve, y) / spend * (1 + 1e-9)) if spend > 0 else math.inf


@compiled
def _solve_overlap(cell: Cell, ranking: Array, male: Span, female: Span) -> bool:
    n, k, rounding = male.count, female.count, ROUNDING * cell.funds
    surplus = surplus_of(cell, n, k)
    if surplus < 0:
        return False
    # The range of y that each schedule allows.
    male_low, male_high = male.start - n * cell.male.entry, male.end - n * cell.male.entry
    female_low = surplus - (female.end - k * cell.female.entry)
    female_high = surplus - (female.start - k * cell.female.entry)
    low_open = female.is_open and female_low >= male_low - rounding
    high_open = male.is_open and male_high <= female_high + rounding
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
    low += 2 * rounding_allowance(cell.female, cell.funds) * low_open
    high -= 2 * rounding_allowance(cell.male, cell.funds) * high_open
    pair = Pair(n, k, surplus, min(low, high), high, low_open, high_open)
    return offer(ranking, pair, best_split(cell, pair, weight_of(cell, n, k, cell.phi)))
