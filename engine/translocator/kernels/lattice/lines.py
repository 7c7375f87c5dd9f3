"""At each x of the lattice, the best n and k, and so the return as a line in φ: b·φ + c.

Tables of n·m(xB/n) and k·f((1 - x)B/k) serve all cells with the same costs. The best counts at a
given x do not depend on φ (§9), so one line serves a whole row of cells.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.returns import gains, rounding_allowance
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


class Side(NamedTuple):
    """One sex's arrays over x."""

    shares: Array
    table: Array  # by count; the last row is a scratch row for the counts that do not fit
    best: Array  # b for males, c for females
    counts: Array


@compiled
def tabulate(curve: Curve, side: Side, funds: float) -> None:
    for count in range(int(curve.fewest), min(int(curve.most) + 1, len(side.table) - 1)):
        _fill(curve, side.shares, float(count), funds, side.table[count])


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
        totals = males.table[row_for(cell.male, males, n, cell.funds)]
        discount = 1 / (cell.mu + max(n, 1)) if cell.model == 1 else 1.0
        for x in range(0, len(totals), WIDTH):
            _keep_better(males, x, n, load(totals, x) * discount)
    for k in range(int(cell.female.fewest), int(cell.female.most) + 1):
        totals = females.table[row_for(cell.female, females, k, cell.funds)]
        mates = k if cell.model == 1 else 0
        for x in range(0, len(totals), WIDTH):
            _keep_better(females, x, k, fma(load(males.best, x), mates, load(totals, x)))
    for x in range(len(males.best)):
        if males.best[x] < 0 or females.best[x] < 0:
            males.best[x], females.best[x] = 0.0, -math.inf
        elif cell.model == 3:
            males.best[x] /= cell.mu + max(males.counts[x], 1.0)
            females.best[x] += males.best[x] * females.counts[x]


@inlined
def _keep_better(side: Side, x: int, count: int, value: Lanes) -> None:
    """Counts come in rising order, so a tie stays with the fewer animals."""
    best = load(side.best, x)
    wins = value > best * (1 + TIE)
    store(side.best, x, where(wins, value, best))
    store(side.counts, x, where(wins, count, load(side.counts, x)))
