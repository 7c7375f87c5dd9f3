"""The lattice's entry points: the objective at evenly spaced x, and its best point.

At each x the return is a line in φ (see `lines.py`). A cell then needs one multiply-add and one
maximum for each x, in vector instructions.
"""

from typing import NamedTuple

from translocator.kernels.cells import (
    Results,
    is_invalid,
    load_cell,
    weight_of,
    write_no_plan,
    write_plan,
)
from translocator.kernels.compiling import compiled, inlined, kernel
from translocator.kernels.lattice.return_lines import Side, find_lines, row_for, tabulate
from translocator.kernels.layout import INFEASIBLE, INVALID, TIE
from translocator.kernels.structs import Array
from translocator.kernels.vectors.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    fma,
    lane,
    load,
    maximum,
    store,
)

# Arrays over x are padded to a multiple of this, with negative shares.
BLOCK = 16 * WIDTH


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
            write_no_plan(results, column * size, size, INVALID)
            continue
        _load(work, scenarios, column)
        row = phis[min(column, len(phis) - 1)]
        for i in range(len(row)):
            if work.cells[0].cancelled:
                return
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
            males = work.males.table[row_for(cell.male, work.males, n, cell.funds)]
            for k in range(int(cell.female.fewest), int(cell.female.most) + 1):
                females = work.females.table[row_for(cell.female, work.females, k, cell.funds)]
                for i in range(len(row)):
                    w = weight_of(cell, float(n), float(k), row[i])
                    for x in range(objective.shape[2]):
                        value = w * males[x] + females[x]
                        own_best = _allows(work.males, x, n) and _allows(work.females, x, k)
                        if value >= 0 and (own_best or cell.model != 3):
                            objective[column, i, x, n, k] = value


@inlined
def _allows(side: Side, x: int, count: int) -> bool:
    return count in (side.allowed[0, x], side.allowed[1, x], side.allowed[2, x])


@compiled
def _load(work: Workspace, scenarios: Array, column: int) -> None:
    cell = work.cells[0]
    changes = load_cell(cell, scenarios, column)
    if changes.male:
        tabulate(cell, cell.male, work.males)
    if changes.female:
        tabulate(cell, cell.female, work.females)
    find_lines(cell, work.males, work.females)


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
        write_no_plan(results, place, 1, INFEASIBLE)
    else:
        value = fma(males.best[x], phi, females.best[x])
        n, k = males.counts[x], females.counts[x]
        write_plan(results, place, n, k, value, males.shares[x], attained=True)
