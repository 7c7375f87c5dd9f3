"""The lattice's entry points: the return at evenly spaced shares x, and the best such point.

x is the males' share of the funds, and in the code a variable `x` is the index of a lattice point.
A plan moves n males and k females. φ is the number of resident females, or in Model 2 the sex
ratio. A *cell* is one scenario with one value of φ. A plan is *admissible* if its counts are
allowed and each sex's money pays for them.

At each x the best return is a line b·φ + c, whose b and c do not depend on φ (see
`return_lines.py`). They are `work.males.best` and `work.females.best`. A cell then needs only one
multiply-add and one maximum for each x, which vector instructions do for WIDTH points at a time,
one in each *lane*.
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
from translocator.kernels.lattice.return_lines import SexArrays, find_lines, row_for, tabulate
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

# Points are scanned in blocks of this many. Arrays over x are padded to whole blocks with negative
# shares, which are never admissible.
BLOCK = 16 * WIDTH


class Workspace(NamedTuple):
    """The arrays that the lattice kernels work in. The caller allocates them."""

    cells: Array  # one CELL record, which holds the scenario being solved
    males: SexArrays
    females: SexArrays
    block_tops: Array  # WIDTH floats for each block: the highest return in each of its lanes


@kernel
def solve_lattice(
    work: Workspace, scenarios: Array, phis: Array, places: int, results: Results
) -> None:
    """Write each cell's best plan on the lattice to `results`, or its best plan at every x.

    `places` is 1 for the first, and the number of lattice points for the second. `scenarios` has a
    column for each scenario. `phis` has a row of φ for each scenario, or one row that all share.
    The flat results are ordered by scenario, then by φ, then by place.
    """
    size = phis.shape[1] * places
    for column in range(scenarios.shape[1]):
        if is_invalid(scenarios, column):
            write_no_plan(results, column * size, size, INVALID)
            continue
        _load_scenario(work, scenarios, column)
        row_phis = phis[min(column, len(phis) - 1)]
        for i in range(len(row_phis)):
            if work.cells[0].cancelled:
                return
            place = column * size + i * places
            if places == 1:
                _write_point(work, best_point(work, row_phis[i]), row_phis[i], results, place)
                continue
            for point in range(places):
                _write_point(work, point, row_phis[i], results, place + point)


@kernel
def fill_objective(work: Workspace, scenarios: Array, phis: Array, objective: Array) -> None:
    """Write the return of every admissible plan to `objective`, and leave its other entries alone.

    `objective` is indexed by scenario, φ, x, n and k, and the other arguments are as in
    `solve_lattice`. In Model 3 a plan is admissible only if each count is best for its sex alone at
    that x.
    """
    cell = work.cells[0]
    for column in range(scenarios.shape[1]):
        if is_invalid(scenarios, column):
            continue
        _load_scenario(work, scenarios, column)
        row_phis = phis[min(column, len(phis) - 1)]
        for n in range(int(cell.male.fewest), int(cell.male.most) + 1):
            male_totals = work.males.table[row_for(cell.male, work.males, n, cell.funds)]
            for k in range(int(cell.female.fewest), int(cell.female.most) + 1):
                female_totals = work.females.table[
                    row_for(cell.female, work.females, k, cell.funds)
                ]
                for i in range(len(row_phis)):
                    w = weight_of(cell, float(n), float(k), row_phis[i])
                    for x in range(objective.shape[2]):
                        value = w * male_totals[x] + female_totals[x]
                        are_best_alone = _is_best_alone(work.males, x, n) and _is_best_alone(
                            work.females, x, k
                        )
                        # A total is -inf where the money cannot pay for the count.
                        if value >= 0 and (are_best_alone or cell.model != 3):
                            objective[column, i, x, n, k] = value


@inlined
def _is_best_alone(side: SexArrays, x: int, count: int) -> bool:
    """Return whether Model 3 allows `count` at point `x`, as a best count for this sex alone."""
    return count in (side.allowed[0, x], side.allowed[1, x], side.allowed[2, x])


@compiled
def _load_scenario(work: Workspace, scenarios: Array, column: int) -> None:
    """Load one column of `scenarios`, and find the line b·φ + c at every x.

    A sex's table of returns is filled again only if its curve, its limits or the funds have
    changed.
    """
    cell = work.cells[0]
    changes = load_cell(cell, scenarios, column)
    if changes.male:
        tabulate(cell, cell.male, work.males)
    if changes.female:
        tabulate(cell, cell.female, work.females)
    find_lines(cell, work.males, work.females)


@compiled
def best_point(work: Workspace, phi: float) -> int:
    """Return the index of the best x at this φ, or -1 if no x is admissible.

    A first pass finds the highest return, and notes each block's highest. A second pass looks only
    into the blocks that come within a tie of that return, and chooses among their tied points by
    `_wins_tie`.
    """
    b, c = work.males.best, work.females.best
    top = _returns_from(b, c, 0, phi)
    for block in range(len(b) // BLOCK):
        block_top = _block_top(b, c, block * BLOCK, phi)
        store(work.block_tops, block * WIDTH, block_top)
        top = maximum(top, block_top)
    lowest_tied = max(lane(top, 0), lane(top, 1), lane(top, 2), lane(top, 3), 0.0) * (1 - TIE)
    best = -1
    for block in range(len(b) // BLOCK):
        if not any_lane(load(work.block_tops, block * WIDTH) >= lowest_tied):
            continue
        for start in range(block * BLOCK, (block + 1) * BLOCK, WIDTH):
            if any_lane(_returns_from(b, c, start, phi) >= lowest_tied):
                for x in range(start, start + WIDTH):
                    if fma(b[x], phi, c[x]) >= lowest_tied and (
                        best < 0 or _wins_tie(work, x, best, phi)
                    ):
                        best = x
    return best


@inlined
def _returns_from(b: Array, c: Array, x: int, phi: float) -> Lanes:
    """Return b·φ + c at the WIDTH points from index `x` on, one in each lane."""
    return fma(load(b, x), phi, load(c, x))


@inlined
def _block_top(b: Array, c: Array, start: int, phi: float) -> Lanes:
    """Return the highest b·φ + c in each lane, over the block of points that begins at `start`.

    Even and odd vectors have separate running maxima, so that the processor can work on both at
    once.
    """
    even, odd = _returns_from(b, c, start, phi), _returns_from(b, c, start + WIDTH, phi)
    for pair in range(1, BLOCK // (2 * WIDTH)):
        x = start + 2 * WIDTH * pair
        even, odd = (
            maximum(even, _returns_from(b, c, x, phi)),
            maximum(odd, _returns_from(b, c, x + WIDTH, phi)),
        )
    return maximum(even, odd)


@inlined
def _wins_tie(work: Workspace, x: int, best: int, phi: float) -> bool:
    """Return whether point `x` is preferred to point `best`, when their returns are tied.

    Fewer animals win, then fewer males, and then the higher return.
    """
    n, k = work.males.counts, work.females.counts
    b, c = work.males.best, work.females.best
    if n[x] + k[x] != n[best] + k[best]:
        return bool(n[x] + k[x] < n[best] + k[best])
    if n[x] != n[best]:
        return bool(n[x] < n[best])
    return bool(fma(b[x], phi, c[x]) > fma(b[best], phi, c[best]))


@inlined
def _write_point(work: Workspace, x: int, phi: float, results: Results, place: int) -> None:
    """Write the best plan at point `x` to the index `place` of `results`.

    The place is marked infeasible if `x` is -1, or if no plan is admissible at that point.
    """
    males, females = work.males, work.females
    if x < 0 or females.best[x] < 0:
        write_no_plan(results, place, 1, INFEASIBLE)
    else:
        value = fma(males.best[x], phi, females.best[x])
        n, k = males.counts[x], females.counts[x]
        write_plan(results, place, n, k, value, males.shares[x], attained=True)
