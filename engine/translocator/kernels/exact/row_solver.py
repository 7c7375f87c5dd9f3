"""The exact solver's entry points. They solve rows: cells that differ in just one number.

A fixed plan's return is linear in φ, in S and in a curve's scale, and convex in μ. So along such a
row the best return over any set of plans is convex. Between two fully searched cells, the anchors,
every rival of an anchor's best pairs (n, k) therefore lies under a chord. A cell in which those
pairs clear the chord needs no search. Their splits are still solved from scratch, so its result has
the same bits as a search would give.
"""

import math
from typing import NamedTuple

import numpy as np

from translocator.kernels.cells import (
    Results,
    Rows,
    is_invalid,
    load_cell,
    set_field,
    weight_at,
    write_no_plan,
    write_plan,
)
from translocator.kernels.compiling import compiled, inlined, kernel
from translocator.kernels.exact.best_split import best_splits
from translocator.kernels.exact.branch_and_bound import search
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
from translocator.kernels.layout import INFEASIBLE, INVALID, MU, PHI, TIE
from translocator.kernels.structs import Array, Cell, record
from translocator.kernels.vectors.lanes import WIDTH, lane, lanes, same

# Two anchors, and the first and the last cell between them that still lack a plan.
GAP = record(left="i8", right="i8", first="i8", last="i8")
# Gaps are halved depth first, so one waits for each halving of a row.
MOST_GAPS = 64
# Anchors serve for the best plan, or the best two.
MOST_ANCHORED_PLACES = 2
_ROW_DONE = -1


class Workspace(NamedTuple):
    cells: Array  # one CELL
    stack: Array  # STACK_SIZE of BOX
    ranking: Array  # of CANDIDATE: the choice and the places, and one more for an anchor
    anchors: Array  # a CANDIDATE for each place of a row's cells, or none
    gaps: Array  # MOST_GAPS of GAP
    leads: Array  # a row of LEAD for each cell, or one empty row


class _Row(NamedTuple):
    values: Array
    field: int
    places: int
    offset: int  # in the results


Schedules = tuple[Array, Array] | None


@kernel
def solve_rows(work: Workspace, rows: Rows, places: int, results: Results) -> None:
    """Models 1 and 2. The results run over the rows, then along each, then over the best `places`.

    If `work` has room for anchors, each row must be monotone, and run along φ, S, μ or a scale.
    """
    cell, size = work.cells[0], rows.values.shape[1] * places
    for column in range(rows.scenarios.shape[1]):
        if is_invalid(rows.scenarios, column):
            write_no_plan(results, column * size, size, INVALID)
            continue
        cell.warm = load_cell(cell, rows.scenarios, column).few
        row = _Row(
            rows.values[min(column, len(rows.values) - 1)], rows.field, places, column * size
        )
        _solve_row(work, None, row, results)


@kernel
def solve_model3_rows(work: Workspace, rows: Rows, places: int, results: Results) -> None:
    """Model 3, with the arguments of `solve_rows`. Its rows run along φ or μ."""
    cell, size = work.cells[0], rows.values.shape[1] * places
    males = females = np.empty(0, SPAN)
    for column in range(rows.scenarios.shape[1]):
        if is_invalid(rows.scenarios, column):
            write_no_plan(results, column * size, size, INVALID)
            continue
        changes = load_cell(cell, rows.scenarios, column)
        if changes.male:
            males = schedule_of(cell, cell.male)
        if changes.female:
            females = schedule_of(cell, cell.female)
        row = _Row(
            rows.values[min(column, len(rows.values) - 1)], rows.field, places, column * size
        )
        _solve_row(work, (males, females), row, results)


@compiled
def _solve_row(work: Workspace, schedules: Schedules, row: _Row, results: Results) -> None:
    cell, ranking, (values, field, places, offset) = work.cells[0], work.ranking, row
    # In Model 3 a table can give one (n, k) several ranges of x, which are rivals of each other.
    tabled = cell.model == 3 and (cell.male.tabled or cell.female.tabled)
    by_anchors = len(work.anchors) > 0 and not tabled
    i, last, waiting, is_first = 0, len(values) - 1, 0, True
    while by_anchors and i < last and values[last] == math.inf:
        write_no_plan(results, offset + last * places, places, INVALID)
        last -= 1
    while i != _ROW_DONE:
        if values[i] == math.inf:  # As μ is where S = 0.
            write_no_plan(results, offset + i * places, places, INVALID)
            i = i + 1 if i < last else _ROW_DONE
            continue
        set_field(cell, field, values[i])
        if schedules is None:
            search(
                cell,
                work.stack,
                ranking,
                work.leads[min(offset // places + i, len(work.leads) - 1)],
            )
        else:
            search_overlaps(cell, schedules[0], schedules[1], ranking)
        if cell.cancelled:
            return
        _write_places(work, row, i, results)
        cell.warm = True
        if not by_anchors or (is_first and i == last):
            i = i + 1 if i < last else _ROW_DONE
        elif is_first:
            i, waiting, is_first = last, _add_gap(work.gaps, 0, i, last, i + 1, last - 1), False
        else:
            i, waiting = _next_anchor(work, waiting, row, results)


@inlined
def _write_split(results: Results, place: int, cell: Cell, pair: Pair, split: Split) -> None:
    x = male_share(cell, pair, split)
    write_plan(results, place, pair.n, pair.k, split.value, x, split.attained)


@inlined
def _write_places(work: Workspace, row: _Row, i: int, results: Results) -> None:
    """Also as an anchor, if there is room. The ranking is left with the best plan as its choice."""
    cell, ranking, first = work.cells[0], work.ranking, i * row.places
    choice = ranking[CHOICE]
    n, k = choice.n, choice.k
    for place in range(first, first + row.places):
        if place > first:
            choose_next(cell, ranking, row.places)
        if len(work.anchors):
            choice.rival = best_other(ranking)
            work.anchors[place] = ranking[CHOICE]
        if choice.value == NO_PLAN:
            write_no_plan(results, row.offset + place, 1, INFEASIBLE)
        else:
            _write_split(results, row.offset + place, cell, pair_of(cell, choice), split_of(choice))
    choice.n, choice.k = n, k


@inlined
def _add_gap(gaps: Array, waiting: int, left: int, right: int, first: int, last: int) -> int:
    """Returns how many gaps wait. One with no cells does not."""
    gap = gaps[waiting]
    gap.left, gap.right, gap.first, gap.last = left, right, first, last
    return waiting + (first <= last)


@inlined
def _next_anchor(work: Workspace, waiting: int, row: _Row, results: Results) -> tuple[int, int]:
    """Fill gaps from both ends, until one will not close. Returns its middle, or _ROW_DONE."""
    gaps = work.gaps
    while waiting > 0:
        waiting -= 1
        gap = gaps[waiting]
        left, right, first, last = gap.left, gap.right, gap.first, gap.last
        first = _extend(work, row, left, right, first, last, results)
        if first <= last:
            last = _extend(work, row, right, left, last, first, results)
        if first <= last:
            middle = (first + last) // 2
            waiting = _add_gap(gaps, waiting, middle, right, middle + 1, last)
            waiting = _add_gap(gaps, waiting, left, middle, first, middle - 1)
            work.ranking[CHOICE] = work.anchors[left * row.places]
            return middle, waiting
    return _ROW_DONE, 0


@inlined
def _best_rival(anchors: Array, at: int, own: int, places: int) -> float:
    """At one anchor, the most that any (n, k) returns which is not among those of `own`."""
    best = anchors[at + places - 1].rival
    for place in range(at, at + places):
        is_own = False
        for held in range(own, own + places):
            is_own |= anchors[held].n == anchors[place].n and anchors[held].k == anchors[place].k
        best = best if is_own else max(best, anchors[place].value)
    return float(best)


@compiled
def _extend(
    work: Workspace, row: _Row, near: int, far: int, start: int, stop: int, results: Results
) -> int:
    """Give the near anchor's pairs to the cells from `start` to `stop`, while they clear the chord.

    Returns the first cell that they did not.
    """
    cell, anchors, (values, field, places, offset) = work.cells[0], work.anchors, row
    own, step, i = near * places, 1 if far > near else -1, start
    if anchors[own + places - 1].value == NO_PLAN:
        return start
    # The anchor's own choice may be a tie's width below the best, hence the ample allowance.
    allowance = 10 * TIE * max(anchors[own].value, anchors[far * places].value)
    at_near = _best_rival(anchors, own, own, places)
    slope = (_best_rival(anchors, far * places, own, places) - at_near) / (
        values[far] - values[near]
    )
    one, other = pair_of(cell, anchors[own]), pair_of(cell, anchors[own + places - 1])
    while (stop - i) * step >= 0:
        # Lanes can differ in their weights, but not in their curves.
        count = min((stop - i) * step + 1, WIDTH if field >= MU else 1)
        second, third = i + step * min(count - 1, 1), i + step * min(count - 1, 2)
        along = lanes(values[i], values[second], values[third], values[i + step * (count - 1)])
        set_field(cell, field, values[i])
        phi, mu = along if field == PHI else same(cell.phi), along if field == MU else same(cell.mu)
        ones = others = best_splits(cell, one, weight_at(cell, one.n, one.k, phi, mu))
        if places > 1:
            others = best_splits(cell, other, weight_at(cell, other.n, other.k, phi, mu))
        chord = at_near + allowance + slope * (along - values[near])
        for j in range(count):
            a, b = split_in_lane(ones, j), split_in_lane(others, j)
            is_tied = places > 1 and abs(a.value - b.value) <= allowance
            if is_tied or not min(a.value, b.value) > lane(chord, j):
                return i
            _write_split(results, offset + i * places + (b.value > a.value), cell, one, a)
            if places > 1:
                _write_split(results, offset + i * places + (a.value > b.value), cell, other, b)
            i += step
    return i
