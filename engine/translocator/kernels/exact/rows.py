"""The exact solver's entry points. They solve rows: cells that differ only in φ (or S).

A fixed plan's return is linear in φ, so the best return over any set of plans is convex in φ.
Between two fully searched cells, the anchors, every rival of an anchor's (n, k) therefore lies
under a chord. A cell in which that (n, k) clears the chord needs no search. Its split is still
solved from scratch, so its result has the same bits as a search would give.
"""

from typing import NamedTuple

import numpy as np

from translocator.kernels.cells import (
    Results,
    is_invalid,
    load_cell,
    weight_of,
    write_no_plan,
    write_plan,
)
from translocator.kernels.compiling import compiled, inlined, inlined_before_typing, kernel
from translocator.kernels.exact.model3 import search_overlaps
from translocator.kernels.exact.pairs import Pair, Split, male_share, split_in_lane
from translocator.kernels.exact.ranking import (
    CHOICE,
    NO_PLAN,
    best_other,
    choose_next,
    pair_of,
    split_of,
)
from translocator.kernels.exact.schedules import SPAN, schedule_of
from translocator.kernels.exact.search import search
from translocator.kernels.exact.split import best_splits
from translocator.kernels.layout import INFEASIBLE, INVALID, SHORTEST_ROW, TIE
from translocator.kernels.structs import Array, Cell, record
from translocator.kernels.vectors.lanes import WIDTH, lane, lanes

# Two anchors, and the first and the last cell between them that still lack a plan.
GAP = record(left="i8", right="i8", first="i8", last="i8")
# Gaps are halved depth first, so one waits for each halving of a row.
MOST_GAPS = 64
_ROW_DONE = -1


class Workspace(NamedTuple):
    cells: Array  # one CELL
    stack: Array  # STACK_SIZE of BOX
    ranking: Array  # of CANDIDATE: the choice and the places, and a second place for a long row
    anchors: Array  # a CANDIDATE for each cell of a row
    gaps: Array  # MOST_GAPS of GAP


Schedules = tuple[Array, Array] | None


@kernel
def solve_rows(
    work: Workspace, scenarios: Array, phis: Array, places: int, results: Results
) -> None:
    """Models 1 and 2.

    `scenarios` has the shape (FIELDS, scenarios). `phis` has an ascending row for each scenario,
    or one that all share. The results run over scenarios, then φ, then the `places` best plans.
    """
    cell, size = work.cells[0], phis.shape[1] * places
    for column in range(scenarios.shape[1]):
        if is_invalid(scenarios, column):
            write_no_plan(results, column * size, size, INVALID)
            continue
        cell.warm = load_cell(cell, scenarios, column).few
        row = phis[min(column, len(phis) - 1)]
        _solve_row(work, None, row, places, results, column * size)


@kernel
def solve_model3_rows(
    work: Workspace, scenarios: Array, phis: Array, places: int, results: Results
) -> None:
    """Model 3, with the arguments of `solve_rows`."""
    cell, size = work.cells[0], phis.shape[1] * places
    males = females = np.empty(0, SPAN)
    for column in range(scenarios.shape[1]):
        if is_invalid(scenarios, column):
            write_no_plan(results, column * size, size, INVALID)
            continue
        changes = load_cell(cell, scenarios, column)
        if changes.male:
            males = schedule_of(cell, cell.male)
        if changes.female:
            females = schedule_of(cell, cell.female)
        row = phis[min(column, len(phis) - 1)]
        _solve_row(work, (males, females), row, places, results, column * size)


@compiled
def _solve_row(
    work: Workspace, schedules: Schedules, phis: Array, places: int, results: Results, offset: int
) -> None:
    cell, ranking, last = work.cells[0], work.ranking, len(phis) - 1
    # In Model 3 a table can give one (n, k) several ranges of x, which are rivals of each other.
    tabled = cell.model == 3 and (cell.male.tabled or cell.female.tabled)
    by_anchors = places == 1 and len(phis) >= SHORTEST_ROW and not tabled
    i, waiting = 0, 0
    while i != _ROW_DONE:
        cell.phi = phis[i]
        if schedules is None:
            search(cell, work.stack, ranking)
        else:
            search_overlaps(cell, schedules[0], schedules[1], ranking)
        # φ has no say in what is affordable.
        if ranking[CHOICE].value == NO_PLAN or cell.halted:
            write_no_plan(results, offset, len(phis) * places, INFEASIBLE)
            return
        if by_anchors:
            work.anchors[i] = ranking[CHOICE]
            work.anchors[i].rival = best_other(ranking)
        _write_places(cell, ranking, places, results, offset + i * places)
        cell.warm = True
        if not by_anchors:
            i = i + 1 if i < last else _ROW_DONE
        elif i == 0:
            i, waiting = last, _add_gap(work.gaps, 0, left=0, right=last, first=1, last=last - 1)
        else:
            i, waiting = _next_anchor(cell, work, waiting, phis, results, offset)


@inlined
def _write_split(results: Results, place: int, cell: Cell, pair: Pair, split: Split) -> None:
    x = male_share(cell, pair, split)
    write_plan(results, place, pair.n, pair.k, split.value, x, split.attained)


@inlined
def _write_places(cell: Cell, ranking: Array, places: int, results: Results, offset: int) -> None:
    choice = ranking[CHOICE]
    for place in range(places):
        if place > 0:
            choose_next(cell, ranking)
        if choice.value == NO_PLAN:
            write_no_plan(results, offset + place, places - place, INFEASIBLE)
            return
        _write_split(results, offset + place, cell, pair_of(cell, choice), split_of(choice))


@inlined
def _add_gap(gaps: Array, waiting: int, left: int, right: int, first: int, last: int) -> int:
    """Returns how many gaps wait. One with no cells does not."""
    gap = gaps[waiting]
    gap.left, gap.right, gap.first, gap.last = left, right, first, last
    return waiting + (first <= last)


@inlined_before_typing
def _next_anchor(
    cell: Cell, work: Workspace, waiting: int, phis: Array, results: Results, offset: int
) -> tuple[int, int]:
    """Fill gaps from both ends, until one will not close. Returns its middle, or _ROW_DONE."""
    gaps = work.gaps
    while waiting > 0:
        waiting -= 1
        gap = gaps[waiting]
        left, right, first, last = gap.left, gap.right, gap.first, gap.last
        first = _extend(cell, work.anchors, left, right, first, last, phis, results, offset)
        if first <= last:
            last = _extend(cell, work.anchors, right, left, last, first, phis, results, offset)
        if first <= last:
            middle = (first + last) // 2
            waiting = _add_gap(gaps, waiting, middle, right, middle + 1, last)
            waiting = _add_gap(gaps, waiting, left, middle, first, middle - 1)
            work.ranking[CHOICE] = work.anchors[left]
            return middle, waiting
    return _ROW_DONE, 0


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
            _write_split(results, offset + i, cell, pair, split)
            i += step
    return i
