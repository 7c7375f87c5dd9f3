"""The best counts at each point of the lattice, and so the return there as a line in φ.

At a lattice point, n males share the part x of the funds B, and k females share the rest. In the
code, a variable `x` is the index of a point. With m and f for one animal's return, the sexes'
*totals* are M = n·m(xB/n) and F = k·f((1 - x)B/k). Tables of those totals serve all scenarios with
the same curves and funds.

With φ resident females and μ resident males, the return is (φ + k)·M/(μ + n) + F. That is the line
b·φ + c, with b = M/(μ + n) and c = b·k + F. In Model 2, φ stands for the sex ratio, b = M and
c = F. The best counts at a given x do not depend on φ (§9 of the paper), so one line serves every
φ.

The loops over x take WIDTH points at a time, one in each lane of a vector.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.returns import gains, group_gain, rounding_allowance
from translocator.kernels.layout import ROUNDING, TIE
from translocator.kernels.structs import Array, Cell, Curve
from translocator.kernels.vectors.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    fma,
    load,
    maximum,
    same,
    store,
    where,
)

# Tied counts are compared at this share of the funds below and above a lattice point.
_BESIDE = 1e-9


class SexArrays(NamedTuple):
    """One sex's arrays, each of which runs over the lattice points along its last axis."""

    shares: Array  # this sex's share of the funds; negative at the points that only pad the array
    # The totals, with a row for each count. The last row is scratch space for any higher count.
    table: Array
    best: Array  # b for males, and c for females
    counts: Array  # the count that gives `best`
    # The counts that Model 3 allows, in three rows. Row 0 is the fewest animals that are best for
    # this sex alone. Rows 1 and 2 are the tied counts that lead with slightly less and slightly
    # more money. They differ from row 0 only where the best count switches at this very point.
    allowed: Array


@compiled
def tabulate(cell: Cell, curve: Curve, side: SexArrays) -> None:
    """Fill one sex's table with the totals of every allowed count that has a row of its own."""
    for count in range(int(curve.fewest), min(int(curve.most) + 1, len(side.table) - 1)):
        if not cell.cancelled:
            _fill_totals(curve, side.shares, float(count), cell.funds, side.table[count])


@inlined
def row_for(curve: Curve, side: SexArrays, count: int, funds: float) -> int:
    """Return the index of the row of `side.table` that holds the totals of `count` animals.

    A count too high to have a row of its own is worked out now into the scratch row, which the next
    such call overwrites.
    """
    scratch = len(side.table) - 1
    if count >= scratch:
        _fill_totals(curve, side.shares, float(count), funds, side.table[scratch])
    return min(count, scratch)


@compiled
def _fill_totals(curve: Curve, shares: Array, count: float, funds: float, totals: Array) -> None:
    """Set `totals` to the total return of `count` animals at each of the `shares` of the funds.

    The total is -inf at a padding point, and where the money does not cover the animals' entry
    costs. A `strict` curve needs those costs to be exceeded. Both tests allow for rounding.
    """
    strict = curve.strict and count > 0
    for x in range(0, len(shares), WIDTH):
        share = load(shares, x)
        surplus = share * funds - count * curve.entry
        is_affordable = (surplus > ROUNDING * funds) if strict else (surplus >= -ROUNDING * funds)
        total = same(0.0)
        if count > 0 and any_lane(is_affordable):
            money = maximum(surplus, 0.0) + rounding_allowance(curve, funds)
            total = count * gains(curve, money / count)
        store(totals, x, where(is_affordable & (share >= 0.0), total, -math.inf))


@compiled
def find_lines(cell: Cell, males: SexArrays, females: SexArrays) -> None:
    """Set each sex's `counts` and `best` at every point, so that the return there is b·φ + c.

    In Models 1 and 2 the best n maximises b, whatever φ and k are, since b is multiplied by a
    weight that is never negative. Given that b, the best k maximises c. In Model 3 each count
    maximises its own sex's total, and b and c are formed afterwards. A point with no admissible
    plan gets b = 0 and c = -inf.
    """
    for x in range(len(males.best)):
        males.best[x] = females.best[x] = -math.inf
        males.counts[x] = females.counts[x] = 0.0
    for n in range(int(cell.male.fewest), int(cell.male.most) + 1):
        if cell.cancelled:
            return
        totals = males.table[row_for(cell.male, males, n, cell.funds)]
        discount = 1 / (cell.mu + max(n, 1)) if cell.model == 1 else 1.0
        for x in range(0, len(totals), WIDTH):
            _keep_better(males, x, n, load(totals, x) * discount)
    for k in range(int(cell.female.fewest), int(cell.female.most) + 1):
        if cell.cancelled:
            return
        totals = females.table[row_for(cell.female, females, k, cell.funds)]
        # In Model 1, each female that is moved also adds b to the return.
        mates = k if cell.model == 1 else 0
        for x in range(0, len(totals), WIDTH):
            _keep_better(females, x, k, fma(load(males.best, x), mates, load(totals, x)))
    if cell.model == 3:
        _allow_switches(cell, cell.male, males)
        _allow_switches(cell, cell.female, females)
    for x in range(len(males.best)):
        if males.best[x] < 0 or females.best[x] < 0:
            males.best[x], females.best[x] = 0.0, -math.inf
        elif cell.model == 3:
            # Among tied counts, the males' weight is highest with the fewest males and the most
            # females.
            if males.best[x] > 0:
                females.counts[x] = max(females.allowed[1, x], females.allowed[2, x])
            males.best[x] /= cell.mu + max(males.counts[x], 1.0)
            females.best[x] += males.best[x] * females.counts[x]


@inlined
def _keep_better(side: SexArrays, x: int, count: int, value: Lanes) -> None:
    """Record `count` and its `value` at the WIDTH points from `x` on, wherever it beats the best.

    It must win by more than a tie. Counts come in rising order, so a tie stays with the fewer
    animals.
    """
    best = load(side.best, x)
    wins = value > best * (1 + TIE)
    store(side.best, x, where(wins, value, best))
    store(side.counts, x, where(wins, count, load(side.counts, x)))


@compiled
def _allow_switches(cell: Cell, curve: Curve, side: SexArrays) -> None:
    """Fill `side.allowed` with the counts that Model 3 allows at each point.

    The best count is always allowed. A higher count that ties with it is allowed too, if it leads
    with slightly less or slightly more money, since the best count then switches at this point.
    `side.best` must still hold the sex's best totals.
    """
    for x in range(len(side.best)):
        side.allowed[0, x] = side.allowed[1, x] = side.allowed[2, x] = side.counts[x]
    for count in range(int(curve.fewest), int(curve.most) + 1):
        if cell.cancelled:
            return
        totals = side.table[row_for(curve, side, count, cell.funds)]
        for x in range(len(totals)):
            if count > side.counts[x] and totals[x] >= max(side.best[x] * (1 - TIE), 0.0):
                for row in (1, 2):
                    # Row 1 looks just below the point's share, and row 2 just above.
                    money = (side.shares[x] + (2 * row - 3) * _BESIDE) * cell.funds
                    leading_total = _total_return(curve, side.allowed[row, x], money, cell.funds)
                    if _total_return(curve, float(count), money, cell.funds) > leading_total * (
                        1 + TIE
                    ):
                        side.allowed[row, x] = count


@inlined
def _total_return(curve: Curve, count: float, money: float, funds: float) -> float:
    """Return the total of `count` animals that share `money`, or -1 if it cannot pay for them.

    `funds` only scales the allowance for rounding at a table's steps.
    """
    surplus = money - count * curve.entry
    return float(group_gain(curve, count, surplus, funds)) if surplus >= 0 or count == 0 else -1.0
