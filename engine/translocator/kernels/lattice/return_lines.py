"""At each x of the lattice, the best n and k, and so the return as a line in φ: b·φ + c.

Tables of n·m(xB/n) and k·f((1 - x)B/k) serve all cells with the same costs. The best counts at a
given x do not depend on φ (§9), so one line serves a whole row of cells.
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

# How far to look to each side of a tie, as a share of the funds.
_BESIDE = 1e-9


class Side(NamedTuple):
    """One sex's arrays over x."""

    shares: Array
    table: Array  # by count; the last row is a scratch row for the counts that do not fit
    best: Array  # b for males, c for females
    counts: Array
    # In Model 3, the fewest of the counts that are best for this sex alone, and where the best
    # count switches at this very x, those on either side.
    allowed: Array  # (3, x)


@compiled
def tabulate(cell: Cell, curve: Curve, side: Side) -> None:
    for count in range(int(curve.fewest), min(int(curve.most) + 1, len(side.table) - 1)):
        if not cell.cancelled:
            _fill(curve, side.shares, float(count), cell.funds, side.table[count])


@inlined
def row_for(curve: Curve, side: Side, count: int, funds: float) -> int:
    """The row of the table that holds this count, filled now if it is the scratch row."""
    scratch = len(side.table) - 1
    if count >= scratch:
        _fill(curve, side.shares, float(count), funds, side.table[scratch])
    return min(count, scratch)


@compiled
def _fill(curve: Curve, shares: Array, count: float, funds: float, totals: Array) -> None:
    """The total return of `count` animals at each share, or -inf where they do not count."""
    strict = curve.strict and count > 0
    for x in range(0, len(shares), WIDTH):
        share = load(shares, x)
        surplus = share * funds - count * curve.entry
        counts = (surplus > ROUNDING * funds) if strict else (surplus >= -ROUNDING * funds)
        total = same(0.0)
        if count > 0 and any_lane(counts):
            money = maximum(surplus, 0.0) + rounding_allowance(curve, funds)
            total = count * gains(curve, money / count)
        store(totals, x, where(counts & (share >= 0.0), total, -math.inf))


@compiled
def find_lines(cell: Cell, males: Side, females: Side) -> None:
    """The best n at each x, then the best k."""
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
            # For the same returns, w is highest with the fewest males and the most females.
            if males.best[x] > 0:
                females.counts[x] = max(females.allowed[1, x], females.allowed[2, x])
            males.best[x] /= cell.mu + max(males.counts[x], 1.0)
            females.best[x] += males.best[x] * females.counts[x]


@inlined
def _keep_better(side: Side, x: int, count: int, value: Lanes) -> None:
    """Counts come in rising order, so a tie stays with the fewer animals."""
    best = load(side.best, x)
    wins = value > best * (1 + TIE)
    store(side.best, x, where(wins, value, best))
    store(side.counts, x, where(wins, count, load(side.counts, x)))


@compiled
def _allow_switches(cell: Cell, curve: Curve, side: Side) -> None:
    """Fill `allowed`. A count that ties with the best is allowed if it leads just beside x."""
    for x in range(len(side.best)):
        side.allowed[0, x] = side.allowed[1, x] = side.allowed[2, x] = side.counts[x]
    for count in range(int(curve.fewest), int(curve.most) + 1):
        if cell.cancelled:
            return
        totals = side.table[row_for(curve, side, count, cell.funds)]
        for x in range(len(totals)):
            if count > side.counts[x] and totals[x] >= max(side.best[x] * (1 - TIE), 0.0):
                for row in (1, 2):
                    money = (side.shares[x] + (2 * row - 3) * _BESIDE) * cell.funds
                    held = _alone(curve, side.allowed[row, x], money, cell.funds)
                    if _alone(curve, float(count), money, cell.funds) > held * (1 + TIE):
                        side.allowed[row, x] = count


@inlined
def _alone(curve: Curve, count: float, money: float, funds: float) -> float:
    surplus = money - count * curve.entry
    return float(group_gain(curve, count, surplus, funds)) if surplus >= 0 or count == 0 else -1.0
