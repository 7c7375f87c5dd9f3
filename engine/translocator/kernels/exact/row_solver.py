"""The exact solver's entry points, which solve rows of cells.

A *cell* is one scenario, and a *row* is a run of cells that differ in just one number: the resident
females φ, the resident males μ, Model 2's sex ratio S, or one of a curve's numbers. A *pair* (n, k)
is the numbers of males and females to move, and its *split* divides the money between the sexes.
Each cell gets its best `places` pairs, in order.

Most cells of a row need no search. A fixed plan's return is linear in φ, in S and in a curve's
scale, and convex in μ. A maximum of convex functions is convex, so along such a row the best return
over any set of plans is convex too. Take two fully searched cells, the *anchors*, and call every
pair but one anchor's best pairs a *rival*. Between the anchors, all rivals lie under the *chord*:
the straight line that joins the best rival's return at one anchor to the best rival's at the other.
Wherever the anchor's pairs return more than the chord, they are therefore still the best. Their
splits are solved from scratch in each cell, so the result has the same bits as a search would give.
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
from translocator.kernels.layout import FEMALE, INFEASIBLE, INVALID, MALE, MU, PHI, TIE
from translocator.kernels.structs import Array, Cell, record
from translocator.kernels.vectors.lanes import WIDTH, lane, lanes, same

# A gap is a run of cells that still lack a plan. It goes from `first` to `last` inclusive, and lies
# between the anchors `left` and `right`. All four are indices into the row.
GAP = record(left="i8", right="i8", first="i8", last="i8")
# Gaps are halved depth first, so at most one waits for each halving of a row, and 64 is ample.
MOST_GAPS = 64
# Anchors can be used only when the best pair, or the best two, are wanted.
MOST_ANCHORED_PLACES = 2
# This stands for the index of the next cell to search when none is left.
_ROW_DONE = -1


class Workspace(NamedTuple):
    """The arrays that the solver works in. The caller allocates them."""

    cells: Array  # one CELL record, which holds the cell being solved
    stack: Array  # STACK_SIZE BOX records, for branch and bound
    # CANDIDATE records: the chosen plan, one for each place, and with anchors one for a rival.
    ranking: Array
    # A CANDIDATE for each place of each cell of a row. If this is empty, every cell is searched.
    anchors: Array
    gaps: Array  # MOST_GAPS GAP records, used as a stack


class _Row(NamedTuple):
    """One row of cells, and where its results go."""

    values: Array  # the changing number, in each cell
    field: int  # which number of the scenario changes, as an index from `layout.py`
    places: int  # how many of the best pairs each cell gets
    offset: int  # the index at which the row begins in the results


# In Model 3, the males' and the females' best count at each amount of money. Otherwise None.
Schedules = tuple[Array, Array] | None


@kernel
def solve_rows(work: Workspace, rows: Rows, places: int, results: Results) -> None:
    """Solve rows of cells in Model 1 or 2, and write each cell's best `places` plans to `results`.

    Each column of `rows.scenarios` gives one row. The flat results are ordered by row, then by
    cell, then by place. If `work` has room for anchors, each row must be monotone, and run along φ,
    S, μ or a scale.
    """
    cell, size = work.cells[0], rows.values.shape[1] * places
    for column in range(rows.scenarios.shape[1]):
        if is_invalid(rows.scenarios, column):
            write_no_plan(results, column * size, size, INVALID)
            continue
        # If little has changed, the previous search's plan and prices are a good start.
        cell.warm = load_cell(cell, rows.scenarios, column).few
        row = _Row(
            rows.values[min(column, len(rows.values) - 1)], rows.field, places, column * size
        )
        _solve_row(work, None, row, results)


@kernel
def solve_model3_rows(work: Workspace, rows: Rows, places: int, results: Results) -> None:
    """Solve rows of cells in Model 3. The arguments are those of `solve_rows`.

    The rows must run along φ or μ. A sex's *schedule*, its best count at each amount of money,
    depends on neither, so it is built again only when that sex's curve, its limits or the funds
    change.
    """
    cell, size = work.cells[0], rows.values.shape[1] * places
    male_schedule = female_schedule = np.empty(0, SPAN)
    for column in range(rows.scenarios.shape[1]):
        if is_invalid(rows.scenarios, column):
            write_no_plan(results, column * size, size, INVALID)
            continue
        changes = load_cell(cell, rows.scenarios, column)
        if changes.male:
            male_schedule = schedule_of(cell, MALE, male_schedule)
        if changes.female:
            female_schedule = schedule_of(cell, FEMALE, female_schedule)
        row = _Row(
            rows.values[min(column, len(rows.values) - 1)], rows.field, places, column * size
        )
        _solve_row(work, (male_schedule, female_schedule), row, results)


@compiled
def _solve_row(work: Workspace, schedules: Schedules, row: _Row, results: Results) -> None:
    """Write the best plans of every cell in one row, whose scenario is already loaded.

    Without anchors, each cell is searched in turn. With them, the first and the last cell are
    searched, and after that only the cells that `_next_anchor` cannot settle by a chord.
    """
    cell, ranking = work.cells[0], work.ranking
    values, field, places, offset = row
    # In Model 3 a table can give one (n, k) several ranges of the males' share. Those ranges are
    # rivals of each other, which a chord over the other pairs would miss.
    has_repeated_pairs = cell.model == 3 and (cell.male.tabled or cell.female.tabled)
    by_anchors = len(work.anchors) > 0 and not has_repeated_pairs
    i, last = 0, len(values) - 1
    waiting = 0  # the number of gaps on the stack
    is_first_anchor = True
    # An infinite value is invalid, so the last anchor is the last finite cell.
    while by_anchors and i < last and values[last] == math.inf:
        write_no_plan(results, offset + last * places, places, INVALID)
        last -= 1
    while i != _ROW_DONE:
        if values[i] == math.inf:  # μ is infinite where it comes from a sex ratio of 0.
            write_no_plan(results, offset + i * places, places, INVALID)
            i = i + 1 if i < last else _ROW_DONE
            continue
        set_field(cell, field, values[i])
        if schedules is None:
            search(cell, work.stack, ranking)
        else:
            search_overlaps(cell, schedules[0], schedules[1], ranking)
        if cell.cancelled:
            return
        _write_places(work, row, i, results)
        cell.warm = True
        if not by_anchors or (is_first_anchor and i == last):
            i = i + 1 if i < last else _ROW_DONE
        elif is_first_anchor:
            waiting = _add_gap(work.gaps, 0, i, last, i + 1, last - 1)
            i = last
            is_first_anchor = False
        else:
            i, waiting = _next_anchor(work, waiting, row, results)


@inlined
def _write_split(results: Results, place: int, cell: Cell, pair: Pair, split: Split) -> None:
    """Write a pair and its split to `results`, as the plan at the index `place`."""
    x = male_share(cell, pair, split)
    write_plan(results, place, pair.n, pair.k, split.value, x, split.attained)


@inlined
def _write_places(work: Workspace, row: _Row, i: int, results: Results) -> None:
    """Write the best plans of the row's cell `i`, which has just been searched, to `results`.

    If there is room for anchors, each plan is also saved there, with the return of the best pair
    that ranks below it. The best plan's counts are then put back in `ranking[CHOICE]`, since the
    next search starts from them.
    """
    cell, ranking = work.cells[0], work.ranking
    first = i * row.places
    choice = ranking[CHOICE]  # This is a view, so `choose_next` changes what it holds.
    best_n, best_k = choice.n, choice.k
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
    choice.n, choice.k = best_n, best_k


@inlined
def _add_gap(gaps: Array, waiting: int, left: int, right: int, first: int, last: int) -> int:
    """Push a gap on a stack of `waiting` gaps, unless it has no cells. Return the new stack size.

    The gap's cells go from `first` to `last`, between the anchors `left` and `right`.
    """
    gap = gaps[waiting]
    gap.left, gap.right, gap.first, gap.last = left, right, first, last
    return waiting + (first <= last)


@inlined
def _next_anchor(work: Workspace, waiting: int, row: _Row, results: Results) -> tuple[int, int]:
    """Fill the waiting gaps from their anchors, until one is left with cells that need a search.

    The middle one of those cells becomes the next anchor, and the cells on either side become two
    new gaps. Return that cell's index, or _ROW_DONE if every gap was filled, and the number of gaps
    that now wait.
    """
    gaps = work.gaps
    while waiting > 0:
        waiting -= 1
        gap = gaps[waiting]
        left, right, first, last = gap.left, gap.right, gap.first, gap.last
        first = _fill_from_anchor(work, row, left, right, first, last, results)
        if first <= last:
            last = _fill_from_anchor(work, row, right, left, last, first, results)
        if first <= last:
            middle = (first + last) // 2
            waiting = _add_gap(gaps, waiting, middle, right, middle + 1, last)
            waiting = _add_gap(gaps, waiting, left, middle, first, middle - 1)
            # The search of the middle cell starts from the left anchor's best pair.
            work.ranking[CHOICE] = work.anchors[left * row.places]
            return middle, waiting
    return _ROW_DONE, 0


@inlined
def _best_rival(anchors: Array, at: int, source: int, places: int) -> float:
    """Return the most that any rival of one anchor's pairs returns, at that or another anchor.

    `source` and `at` are indices into `anchors`, at which an anchor's `places` plans begin. The
    rivals are all pairs but those of `source`, and their returns are taken at the anchor `at`.
    """
    # The last place's `rival` covers all the pairs that this anchor does not list.
    best = anchors[at + places - 1].rival
    for place in range(at, at + places):
        is_source_pair = False
        for i in range(source, source + places):
            is_source_pair |= anchors[i].n == anchors[place].n and anchors[i].k == anchors[place].k
        best = best if is_source_pair else max(best, anchors[place].value)
    return float(best)


@compiled
def _fill_from_anchor(
    work: Workspace, row: _Row, near: int, far: int, start: int, stop: int, results: Results
) -> int:
    """Give the `near` anchor's pairs to successive cells, for as long as they beat the chord.

    `near` and `far` are the anchors on either side. The cells go from `start` to `stop` inclusive,
    away from `near`. Return the index of the first cell left without a plan, which is one step past
    `stop` if all were filled. With two places the pairs may change order, and a cell in which they
    tie is left to a search.
    """
    cell, anchors = work.cells[0], work.anchors
    values, field, places, offset = row
    source = near * places
    step = 1 if far > near else -1
    i = start
    if anchors[source + places - 1].value == NO_PLAN:
        return start
    # The plan chosen at an anchor may be a tie's width below the best, so the chord is raised
    # amply.
    allowance = 10 * TIE * max(anchors[source].value, anchors[far * places].value)
    rival_at_near = _best_rival(anchors, source, source, places)
    slope = (_best_rival(anchors, far * places, source, places) - rival_at_near) / (
        values[far] - values[near]
    )
    # These are the anchor's best and second-best pairs. With one place, both are the best pair.
    pair_a, pair_b = pair_of(cell, anchors[source]), pair_of(cell, anchors[source + places - 1])
    while (stop - i) * step >= 0:
        # Along φ or μ only the males' weight changes, so up to four cells are solved at once, one
        # in each lane of a vector. Lanes cannot differ in their curves, so along a scale the cells
        # go one at a time. Spare lanes repeat the last cell.
        count = min((stop - i) * step + 1, WIDTH if field >= MU else 1)
        second, third = i + step * min(count - 1, 1), i + step * min(count - 1, 2)
        along = lanes(values[i], values[second], values[third], values[i + step * (count - 1)])
        set_field(cell, field, values[i])
        phi = along if field == PHI else same(cell.phi)
        mu = along if field == MU else same(cell.mu)
        splits_a = splits_b = best_splits(
            cell, pair_a, weight_at(cell, pair_a.n, pair_a.k, phi, mu)
        )
        if places > 1:
            splits_b = best_splits(cell, pair_b, weight_at(cell, pair_b.n, pair_b.k, phi, mu))
        chord = rival_at_near + allowance + slope * (along - values[near])
        for j in range(count):
            a, b = split_in_lane(splits_a, j), split_in_lane(splits_b, j)
            is_tied = places > 1 and abs(a.value - b.value) <= allowance
            if is_tied or not min(a.value, b.value) > lane(chord, j):
                return i
            # The pair that returns less in this cell goes in the second place.
            _write_split(results, offset + i * places + (b.value > a.value), cell, pair_a, a)
            if places > 1:
                _write_split(results, offset + i * places + (a.value > b.value), cell, pair_b, b)
            i += step
    return i
