"""The lattice: the objective at evenly spaced x, for every admissible (n, k).

Tables of n·m(xB/n) and k·f((1 - x)B/k) serve all cells with the same costs. At each x the best n
and k do not depend on φ (§9), so the return there is a line, b·φ + c. A cell then needs one
multiply-add and one maximum for each x, in vector instructions.
"""

import math
from typing import NamedTuple

from translocator.kernels.cells import Results, is_invalid, load_cell, write_no_plan, write_plan
from translocator.kernels.compiling import compiled, inlined, kernel
from translocator.kernels.curves import gains, leeway
from translocator.kernels.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    fma,
    lane,
    load,
    maximum,
    store,
    where,
)
from translocator.kernels.layout import ROUNDING, TIE
from translocator.kernels.pairs import weight_of
from translocator.kernels.records import Array, Cell, Curve

# Arrays over x are padded to a multiple of this, with negative shares.
BLOCK = 16 * WIDTH


class Side(NamedTuple):
    """One sex's arrays over x."""

    shares: Array
    table: Array  # by count; the last row is a scratch row for the counts that do not fit
    best: Array  # b for males, c for females
    counts: Array


class Workspace(NamedTuple):
    cells: Array
    males: Side
    females: Side
    block_tops: Array


@kernel
def solve_lattice(
    work: Workspace, scenarios: Array, phis: Array, places: int, results: Results
) -> None:
    """The best point of the lattice if `places` is 1, or else the best plan at each of its x."""
    size = phis.shape[1] * places
    for column in range(scenarios.shape[1]):
        if is_invalid(scenarios, column):
            write_no_plan(results, column * size, size, True)
            continue
        _load(work, scenarios, column)
        row = phis[min(column, len(phis) - 1)]
        for i in range(len(row)):
            place = column * size + i * places
            if places == 1:
                _write(work, best_point(work, row[i]), row[i], results, place)
                continue
            for point in range(places):
                _write(work, point, row[i], results, place + point)


@kernel
def fill_objective(work: Workspace, scenarios: Array, phis: Array, objective: Array) -> None:
    """Fill `objective`, by scenario, φ, x, n and k, where it is admissible."""
    cell = work.cells[0]
    for column in range(scenarios.shape[1]):
        if is_invalid(scenarios, column):
            continue
        _load(work, scenarios, column)
        row = phis[min(column, len(phis) - 1)]
        for n in range(int(cell.male.fewest), int(cell.male.most) + 1):
            males = work.males.table[_row_for(cell.male, work.males, n, cell.funds)]
            for k in range(int(cell.female.fewest), int(cell.female.most) + 1):
                females = work.females.table[_row_for(cell.female, work.females, k, cell.funds)]
                for i in range(len(row)):
                    w = weight_of(cell, float(n), float(k), row[i])
                    for x in range(objective.shape[2]):
                        value = w * males[x] + females[x]
                        own_best = work.males.counts[x] == n and work.females.counts[x] == k
                        if value >= 0 and (own_best or cell.model != 3):
                            objective[column, i, x, n, k] = value


@compiled
def _load(work: Workspace, scenarios: Array, column: int) -> None:
    cell = work.cells[0]
    changes = load_cell(cell, scenarios, column)
    if changes.male:
        _tabulate(cell.male, work.males, cell.funds)
    if changes.female:
        _tabulate(cell.female, work.females, cell.funds)
    _find_lines(cell, work.males, work.females)


@compiled
def _tabulate(curve: Curve, side: Side, funds: float) -> None:
    for count in range(int(curve.fewest), min(int(curve.most) + 1, len(side.table) - 1)):
        _fill(curve, side.shares, float(count), funds, side.table[count])


@inlined
def _row_for(curve: Curve, side: Side, count: int, funds: float) -> int:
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
        total = 0.0 * share
        if count > 0 and any_lane(counts):
            total = count * gains(curve, (maximum(surplus, 0.0) + leeway(curve, funds)) / count)
        store(totals, x, where(counts & (share >= 0.0), total, -math.inf))


@compiled
def _find_lines(cell: Cell, males: Side, females: Side) -> None:
    """The best n at each x, then the best k."""
    for x in range(len(males.best)):
        males.best[x] = females.best[x] = -math.inf
        males.counts[x] = females.counts[x] = 0.0
    for n in range(int(cell.male.fewest), int(cell.male.most) + 1):
        totals = males.table[_row_for(cell.male, males, n, cell.funds)]
        discount = 1 / (cell.mu + max(n, 1)) if cell.model == 1 else 1.0
        for x in range(0, len(totals), WIDTH):
            _keep_better(males, x, n, load(totals, x) * discount)
    for k in range(int(cell.female.fewest), int(cell.female.most) + 1):
        totals = females.table[_row_for(cell.female, females, k, cell.funds)]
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


@compiled
def best_point(work: Workspace, phi: float) -> int:
    """The index of the best x, by the tie rules, or -1 if none is admissible."""
    b, c = work.males.best, work.females.best
    top = _line(b, c, 0, phi)
    for block in range(len(b) // BLOCK):
        block_top = _block_top(b, c, block * BLOCK, phi)
        store(work.block_tops, block * WIDTH, block_top)
        top = maximum(top, block_top)
    tied = max(lane(top, 0), lane(top, 1), lane(top, 2), lane(top, 3), 0.0) * (1 - TIE)
    best = -1
    for block in range(len(b) // BLOCK):
        if not any_lane(load(work.block_tops, block * WIDTH) >= tied):
            continue
        for start in range(block * BLOCK, (block + 1) * BLOCK, WIDTH):
            if any_lane(_line(b, c, start, phi) >= tied):
                for x in range(start, start + WIDTH):
                    if fma(b[x], phi, c[x]) >= tied and (best < 0 or _wins_tie(work, x, best, phi)):
                        best = x
    return best


@inlined
def _line(b: Array, c: Array, x: int, phi: float) -> Lanes:
    return fma(load(b, x), phi, load(c, x))


@inlined
def _block_top(b: Array, c: Array, start: int, phi: float) -> Lanes:
    even, odd = _line(b, c, start, phi), _line(b, c, start + WIDTH, phi)
    for pair in range(1, BLOCK // (2 * WIDTH)):
        x = start + 2 * WIDTH * pair
        even, odd = maximum(even, _line(b, c, x, phi)), maximum(odd, _line(b, c, x + WIDTH, phi))
    return maximum(even, odd)


@inlined
def _wins_tie(work: Workspace, x: int, best: int, phi: float) -> bool:
    n, k, b, c = work.males.counts, work.females.counts, work.males.best, work.females.best
    if n[x] + k[x] != n[best] + k[best]:
        return bool(n[x] + k[x] < n[best] + k[best])
    if n[x] != n[best]:
        return bool(n[x] < n[best])
    return bool(fma(b[x], phi, c[x]) > fma(b[best], phi, c[best]))


@inlined
def _write(work: Workspace, x: int, phi: float, results: Results, place: int) -> None:
    males, females = work.males, work.females
    if x < 0 or females.best[x] < 0:
        write_no_plan(results, place, 1, False)
    else:
        value = fma(males.best[x], phi, females.best[x])
        write_plan(results, place, males.counts[x], females.counts[x], value, males.shares[x], True)
