"""The exact solver's entry points. They solve rows: cells that differ only in φ (or S).

A fixed plan's return is linear in φ, so the best return over any set of plans is convex in φ.
Between two fully searched cells, the anchors, every rival of an anchor's (n, k) therefore lies
under a chord. A cell in which that (n, k) clears the chord needs no search. Its split is still
solved from scratch, so its result has the same bits as a search would give.
"""

from typing import NamedTuple

import numpy as np

from translocator.kernels.cells import Results, is_invalid, load_cell, write_no_plan, write_split
from translocator.kernels.compiling import compiled, inlined, kernel, pasted
from translocator.kernels.lanes import WIDTH, lane, lanes
from translocator.kernels.layout import TIE
from translocator.kernels.model3 import search_overlaps
from translocator.kernels.pairs import split_in_lane, weight_of
from translocator.kernels.ranking import NO_PLAN, best_other, choose_next, pair_of, split_of
from translocator.kernels.records import POINTS, Array, Cell
from translocator.kernels.schedules import schedule_of
from translocator.kernels.search import search
from translocator.kernels.split import best_splits

# In a shorter row, the anchors' second-best plans cost more than they save.
SHORTEST_ROW = 12


class Workspace(NamedTuple):
    cells: Array  # one CELL
    stack: Array  # of BOX
    plans: Array  # of PLAN: one more than the places, and at least three for a long row
    anchors: Array  # a PLAN for each cell of a row
    gaps: Array  # integers, 64 by 4


Schedules = tuple[Array, Array] | None


@kernel
def solve_rows(
    work: Workspace, scenarios: Array, phis: Array, places: int, results: Results
) -> None:
    """Models 1 and 2. Each scenario has a row of ascending `phis`, or all share the one row.

    The results run over scenarios, then φ, then the `places` best plans.
    """
    cell, size = work.cells[0], phis.shape[1] * places
    for column in range(scenarios.shape[1]):
        if is_invalid(scenarios, column):
            write_no_plan(results, column * size, size, True)
            continue
        warm = load_cell(cell, scenarios, column).few
        row = phis[min(column, len(phis) - 1)]
        _solve_row(work, None, row, warm, places, results, column * size)


@kernel
def solve_model3_rows(
    work: Workspace, scenarios: Array, phis: Array, places: int, results: Results
) -> None:
    """Model 3, with the arguments of `solve_rows`."""
    cell, size = work.cells[0], phis.shape[1] * places
    males = females = np.empty((0, 4))
    for column in range(scenarios.shape[1]):
        if is_invalid(scenarios, column):
            write_no_plan(results, column * size, size, True)
            continue
        changes = load_cell(cell, scenarios, column)
        if changes.male:
            males = schedule_of(cell.male, cell.funds)
        if changes.female:
            females = schedule_of(cell.female, cell.funds)
        row = phis[min(column, len(phis) - 1)]
        _solve_row(work, (males, females), row, False, places, results, column * size)


@compiled
def _solve_row(
    work: Workspace,
    schedules: Schedules,
    phis: Array,
    warm: bool,
    places: int,
    results: Results,
    offset: int,
) -> None:
    cell, last = work.cells[0], len(phis) - 1
    # In Model 3 a table can give one (n, k) several ranges of x, which are rivals of each other.
    tabled = cell.model == 3 and (cell.male.form == POINTS or cell.female.form == POINTS)
    by_anchors = places == 1 and len(phis) >= SHORTEST_ROW and not tabled
    # Each gap is two anchors, and the first and last cell between them that still lack a plan.
    gaps, waiting = work.gaps, 0
    i, done = 0, 0
    while i >= 0:
        cell.phi = phis[i]
        if schedules is None:
            search(cell, work.stack, work.plans, warm)
        else:
            search_overlaps(cell, schedules[0], schedules[1], work.plans)
        if work.plans[0].value == NO_PLAN:
            write_no_plan(results, offset, len(phis) * places, False)
            return
        if by_anchors:
            work.anchors[i] = work.plans[0]
            work.anchors[i].rival = best_other(work.plans)
        _write_places(cell, work.plans, places, results, offset + i * places)
        done, warm = done + 1, True
        if not by_anchors:
            i = i + 1 if i < last else -1
        elif done == 1:
            i, waiting = last, _add_gap(gaps, 0, 0, last, 1, last - 1)
        else:
            i, waiting = _next_anchor(cell, work, waiting, phis, results, offset)


@inlined
def _write_places(cell: Cell, plans: Array, places: int, results: Results, offset: int) -> None:
    for place in range(places):
        if place > 0:
            choose_next(cell, plans)
        if plans[0].value == NO_PLAN:
            write_no_plan(results, offset + place, places - place, False)
            return
        write_split(results, offset + place, cell, pair_of(cell, plans[0]), split_of(plans[0]))


@inlined
def _add_gap(gaps: Array, waiting: int, left: int, right: int, first: int, last: int) -> int:
    gaps[waiting, 0], gaps[waiting, 1] = left, right
    gaps[waiting, 2], gaps[waiting, 3] = first, last
    return waiting + (first <= last)


@pasted
def _next_anchor(
    cell: Cell, work: Workspace, waiting: int, phis: Array, results: Results, offset: int
) -> tuple[int, int]:
    """Fill gaps from both ends, until one will not close. Returns its middle, or -1."""
    gaps = work.gaps
    while waiting > 0:
        waiting -= 1
        left, right = gaps[waiting, 0], gaps[waiting, 1]
        first, last = gaps[waiting, 2], gaps[waiting, 3]
        first = _extend(cell, work.anchors, left, right, first, last, phis, results, offset)
        if first <= last:
            last = _extend(cell, work.anchors, right, left, last, first, phis, results, offset)
        if first <= last:
            middle = (first + last) // 2
            waiting = _add_gap(gaps, waiting, middle, right, middle + 1, last)
            waiting = _add_gap(gaps, waiting, left, middle, first, middle - 1)
            work.plans[0] = work.anchors[left]
            return middle, waiting
    return -1, 0


@compiled
def _extend(
    cell: Cell,
    anchors: Array,
    near: int,
    far: int,
    start: int,
    stop: int,
    phis: Array,
    results: Results,
    offset: int,
) -> int:
    """Give the near anchor's (n, k) to the cells from `start` to `stop`, while it clears the
    chord. Returns the first cell that it did not."""
    own, other = anchors[near], anchors[far]
    pair, step = pair_of(cell, own), 1 if far > near else -1
    # The anchor's own choice may be a tie's width below the best, hence the ample allowance.
    at_far = other.rival if other.n == own.n and other.k == own.k else other.value
    allowance = 10 * TIE * max(own.value, other.value)
    slope = (at_far - own.rival) / (phis[far] - phis[near])
    i = start
    while (stop - i) * step >= 0:
        count = min((stop - i) * step + 1, WIDTH)
        second, third = i + step * min(count - 1, 1), i + step * min(count - 1, 2)
        phi = lanes(phis[i], phis[second], phis[third], phis[i + step * (count - 1)])
        splits = best_splits(cell, pair, weight_of(cell, pair.n, pair.k, phi))
        chord = own.rival + allowance + slope * (phi - phis[near])
        for j in range(count):
            split = split_in_lane(splits, j)
            if not split.value > lane(chord, j):
                return i
            write_split(results, offset + i, cell, pair, split)
            i += step
    return i
