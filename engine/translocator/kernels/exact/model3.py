"""The search for Model 3, in which the division of the money fixes the numbers of animals.

In Model 3 each sex moves the count that is best for that sex alone, given its money. A sex's
*schedule* lists *spans* of its money in rising order, each with that count (see `schedules.py`).
The females get whatever the males do not. So a male span and a female span *overlap* where some
division of the funds puts both sexes in their spans. Each overlap fixes n males, k females and a
range of the males' money, and the overlaps are the only candidates.
"""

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
    """Fill `ranking` with the best plans, given the schedules `males` and `females`.

    No sex returns more than its money times its best *rate*, or return per unit of money. That
    gives each overlap a bound. A first pass finds the overlap with the highest bound and solves it,
    so that there is a plan to beat. A second pass solves every other overlap whose bound is high
    enough, and is repeated whenever the ranking asks for that to settle a tie.
    """
    clear(ranking)
    funds, rounding = cell.funds, ROUNDING * cell.funds
    male_rate, female_rate = _best_rate(cell.male, funds), _best_rate(cell.female, funds)
    first_pass, again = True, True
    top_bound, top_i, top_j = -1.0, -1, -1
    while again:
        again = first_pass
        # As the males' money rises, the last female span that the rest can reach moves down.
        last = len(females) - 1
        for i in range(len(males)):
            while last >= 0 and funds - females[last].start < males[i].start - rounding:
                last -= 1
            if last < 0:
                break
            for j in range(last, -1, -1):
                # The overlap is the range of the males' money from `low` to `high`.
                low = max(males[i].start, funds - females[j].end)
                high = min(males[i].end, funds - females[j].start)
                if low > high + rounding or cell.cancelled:
                    break
                n, k = males[i].count, females[j].count
                weighted_rate = weight_of(cell, n, k, cell.phi) * male_rate * min(n, 1.0)
                # The bound is linear in the males' money, so it is highest at an end.
                male_money = high if weighted_rate > female_rate else low
                bound = weighted_rate * (male_money + rounding) + female_rate * (
                    funds - male_money + rounding
                )
                if first_pass:
                    if bound > top_bound:
                        top_bound, top_i, top_j = bound, i, j
                elif not (bound < worth_beating(ranking) or (i == top_i and j == top_j)):
                    again |= _solve_overlap(cell, ranking, males[i], females[j])
        # The next pass skips the top overlap, so it is offered here.
        if again and top_i >= 0:
            _solve_overlap(cell, ranking, males[top_i], females[top_j])
        first_pass = False


@compiled
def _best_rate(curve: Curve, funds: float) -> float:
    """Return an upper bound on the curve's return per unit of money, with a margin for rounding."""
    y = ideal_surplus(curve, funds)
    spend = curve.entry + y
    return float(gain(curve, y) / spend * (1 + 1e-9)) if spend > 0 else math.inf


@compiled
def _solve_overlap(cell: Cell, ranking: Array, male: Span, female: Span) -> bool:
    """Find the best split within the overlap of two spans, and offer it to the ranking.

    An overlap that holds no valid plan is skipped. Return True if the ranking needs all overlaps
    offered again, to settle a tie.
    """
    n, k = male.count, female.count
    rounding = ROUNDING * cell.funds
    surplus = surplus_of(cell, n, k)
    if surplus < 0:
        return False
    # The surplus is the money above all entry costs. Each span allows a range of y, the males' part
    # of that surplus.
    male_low, male_high = male.start - n * cell.male.entry, male.end - n * cell.male.entry
    female_low = surplus - (female.end - k * cell.female.entry)
    female_high = surplus - (female.start - k * cell.female.entry)
    # A span's open end is excluded from the overlap too, if it is the end that limits y.
    low_open = female.is_open and female_low >= male_low - rounding
    high_open = male.is_open and male_high <= female_high + rounding
    low, high = max(male_low, female_low), min(male_high, female_high)
    # An end within rounding of 0, or of the whole surplus, is moved onto it.
    low = 0.0 if low <= rounding else min(low, surplus)
    high = surplus if high >= surplus - rounding else max(high, 0.0)
    # There is no plan if the overlap is a single excluded point, if it needs money spent on no
    # males, or if it leaves no surplus to a `strict` sex, whose animals count only above their
    # entry cost.
    if (
        ((low_open or high_open) and high - low <= rounding)
        or (n == 0 and low > 0)
        or (n > 0 and cell.male.strict and high <= rounding)
        or (k > 0 and cell.female.strict and low >= surplus - rounding)
    ):
        return False
    # A table's step that begins at an open end is outside the overlap. A sex may take a step while
    # short of it by an allowance for rounding, so the end moves in by twice that allowance.
    low += 2 * rounding_allowance(cell.female, cell.funds) * low_open
    high -= 2 * rounding_allowance(cell.male, cell.funds) * high_open
    pair = Pair(n, k, surplus, min(low, high), high, low_open, high_open)
    return offer(ranking, pair, best_split(cell, pair, weight_of(cell, n, k, cell.phi)))
