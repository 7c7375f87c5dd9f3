"""The screen for power laws. It screens a few cells of each row, and fills in most of the others.

The cells of a row differ in just one field, and the cells that are screened first are *anchors*.
Each cell gets its best `places` pairs (n, k) of males and females, and all other pairs are
*rivals*. Cells are solved in groups, with one in each SIMD lane.

The best return of any set of plans is convex along a row, so between two anchors the rivals lie
under a chord. A cell in which an anchor's pairs clear that chord needs no screening. This is the
argument of `exact/row_solver.py`. It also holds along a male's packaging d if his curve is
hyperbolic, since a fixed plan's return is then linear in d^power. Where a plan can no longer pay
for its males, that line lies below the return of its females alone.
"""

from typing import NamedTuple

import numpy as np

from translocator.kernels import layout
from translocator.kernels.cells import Results, weight_of
from translocator.kernels.compiling import compiled, inlined, kernel
from translocator.kernels.layout import FEMALE, FUNDS, MALE, PENDING
from translocator.kernels.screening.cell_groups import (
    NO_PAIR,
    UNSURE,
    CompactRows,
    Group,
    Plans,
    cell_in,
    load_cells,
    power_law_plans,
    prepare_group,
)
from translocator.kernels.screening.settling import (
    CLEAR_LEAD,
    Leaders,
    is_clear_cut,
    no_leaders,
    with_plans,
    with_rivals,
    worth_solving,
    write_leaders,
)
from translocator.kernels.screening.shortlists import LEEWAY, Shortlist, fill_shortlist
from translocator.kernels.structs import Array, Cell
from translocator.kernels.vectors.elementary import expm1, log1p
from translocator.kernels.vectors.lanes import (
    GROUP,
    Lanes,
    Real,
    any_lane,
    either,
    grouped,
    lane,
    minimum,
    row_of,
    where,
)

_MALE_PACKAGING = MALE + layout.PACKAGING
# If two anchors' d or d^power differ by a larger factor, a chord cannot be interpolated precisely.
_WIDEST_RATIO = 1e6


class Workspace(NamedTuple):
    """The arrays that this screen works in, for one batch of rows."""

    group: Group
    shortlist: Shortlist
    rival_bounds: Array  # for each anchor, a bound on its rivals, or NaN if it is not settled


class _Anchor(NamedTuple):
    """One end of a stretch of cells that is to be filled in."""

    first_result: int  # the index in the results of its best plan, which any runner-up follows
    rival_bound: float  # the most that any of its rivals returns, or NaN if it was not settled
    # Whether males cost more here than at the other anchor. Rivals that cannot pay for their males
    # here are then bounded only by the best plan with no males, even if that plan is no rival.
    has_dearer_males: bool


@kernel
def screen_rows(
    work: Workspace, rows: CompactRows, stride: int, order: Array, results: Results
) -> None:
    """Write the best plans of each cell that can be settled. All must be PENDING beforehand.

    The results are laid out as by `solve_rows` in `exact/row_solver.py`. Every `stride`th cell of
    a row is an anchor, and so is the row's last cell. A stride of 1 means that there are no
    anchors, and that every cell is screened. `order` lists all the cells, with similar ones
    together.
    """
    length, row_count = rows.values.shape[1], rows.scenarios.shape[1]
    anchors_per_row = (length + stride - 2) // stride + 1
    cells, places = work.group.cells, cell_in(work.group.record).places
    # Screen the first anchor of every row, then the second of every row, and so on. Ranking one
    # more pair than is wanted gives a bound on an anchor's rivals.
    for first in range(0, row_count * anchors_per_row if stride > 1 else 0, GROUP):
        count = min(GROUP, row_count * anchors_per_row - first)
        for i in range(count):
            anchor, row = divmod(first + i, row_count)
            cells[i] = row * length + min(anchor * stride, length - 1)
        rival_bound = _settle(work, rows, count, places + 1, results)
        for i in range(count):
            work.rival_bounds[first + i] = lane(rival_bound, i)
    for row in range(row_count if stride > 1 else 0):
        _fill_between_anchors(work, rows, row, stride, results)
    # Gather the cells that are still pending into groups, and screen them.
    count = 0
    for cell in order:
        if results.regime[np.uint64(cell * places)] == PENDING:
            cells[count] = cell
            count = (count + 1) % GROUP
            if count == 0:
                _settle(work, rows, GROUP, places, results)
    if count:
        _settle(work, rows, count, places, results)


@compiled
def _settle(work: Workspace, rows: CompactRows, count: int, ranked: int, results: Results) -> Lanes:
    """Screen the group's first `count` cells, by solving the pairs on their shortlists.

    The shortlists cover each cell's best `ranked` pairs. Return a bound on each cell's rivals, or
    NaN for a cell that is not settled. That bound holds only if `ranked` exceeds the places.
    """
    group, shortlist, cell = work.group, work.shortlist, cell_in(work.group.record)
    if not (load_cells(group, rows, count) and cell.male.power_law and cell.female.power_law):
        return grouped(np.nan)
    cutoff = _first_cutoff(cell, shortlist, ranked)
    leaders = with_rivals(no_leaders(), fill_shortlist(cell, shortlist, ranked, cutoff))
    for place in range(len(shortlist.bound)):
        bound = row_of(shortlist.bound, place)
        if not any_lane(bound >= worth_solving(cell, leaders)):
            leaders = with_rivals(leaders, bound)  # The later places have lower bounds still.
            break
        n = where(bound > NO_PAIR, row_of(shortlist.n, place), NO_PAIR)
        leaders = with_plans(cell, leaders, _plans_of(cell, n, row_of(shortlist.k, place)))
    write_leaders(group, leaders, count, results)
    return where(is_clear_cut(cell, leaders), leaders.rival_bound, np.nan)


@inlined
def _plans_of(cell: Cell, n: Lanes, k: Lanes) -> Plans:
    return power_law_plans(cell, n, k, weight_of(cell, n, k, cell.phi))


@inlined
def _first_cutoff(cell: Cell, shortlist: Shortlist, ranked: int) -> Lanes:
    """Return a cutoff that each cell's best `ranked` pairs are likely to exceed.

    The shortlist still holds the pairs of the previous group, whose cells are usually similar. The
    cutoff is a little under the least that the first `ranked` of them return in the present cells.
    It is NO_PAIR if one of those pairs is missing or not allowed.
    """
    cutoff = grouped(UNSURE)
    for place in range(ranked):
        value = _plans_of(cell, row_of(shortlist.n, place), row_of(shortlist.k, place)).value
        is_known = (row_of(shortlist.bound, place) > NO_PAIR) & (value > 0.0) & (value < UNSURE)
        cutoff = minimum(where(is_known, value * LEEWAY, NO_PAIR), cutoff)
    return cutoff


@compiled
def _fill_between_anchors(
    work: Workspace, rows: CompactRows, row: int, stride: int, results: Results
) -> None:
    """Solve those cells of one row that the chords between its settled anchors can decide."""
    group, length, row_count = work.group, rows.values.shape[1], rows.scenarios.shape[1]
    values, row_start = rows.values[min(row, len(rows.values) - 1)], row * length
    cell, by_packaging = cell_in(group.record), rows.field == _MALE_PACKAGING
    # Every lane gets a cell from the middle of the row, since an end may be invalid or have no
    # scale.
    group.cells[0], male, places = row_start + length // 2, cell.male, cell.places
    if not (load_cells(group, rows, 1) and male.power_law and cell.female.power_law):
        return
    # A chord along packaging needs hyperbolic males, with no threshold and no minimum number.
    if by_packaging and not (male.hyperbolic and lane(male.threshold + male.fewest, 0) == 0):
        return
    for anchor in range((length + stride - 2) // stride):
        start, end = anchor * stride, min(anchor * stride + stride, length - 1)
        span = _distance(cell, by_packaging, values[start], values[end])
        left = _Anchor(
            (row_start + start) * places,
            work.rival_bounds[anchor * row_count + row],
            by_packaging and span < 0,
        )
        right = _Anchor(
            (row_start + end) * places,
            work.rival_bounds[(anchor + 1) * row_count + row],
            by_packaging and span > 0,
        )
        is_too_wide = by_packaging and (
            span > _WIDEST_RATIO or values[start] > _WIDEST_RATIO * values[end]
        )
        # An anchor that is not settled has a bound of NaN, which fails any comparison.
        if is_too_wide or not (left.rival_bound >= NO_PAIR and right.rival_bound >= NO_PAIR):
            continue
        for first in range(start + 1, end, GROUP):
            count = min(GROUP, end - first)
            for i in range(GROUP):
                group.cells[i] = row_start + first + i
                group.inputs[rows.field, i] = values[first + min(i, count - 1)]
            # The cells between two settled anchors are all fit, and have power laws as those do.
            prepare_group(group, rows.field < FEMALE, FEMALE <= rows.field < FUNDS)
            lane_values = row_of(group.inputs, rows.field)
            fraction = _distance(cell, by_packaging, values[start], lane_values) / span
            _fill_group(group, (left, right), fraction, count, results)


@inlined
def _distance(cell: Cell, by_packaging: bool, origin: float, value: Real) -> Real:
    """Return how far `value` is past `origin`, on the scale along which a plan's return is convex.

    Along the males' packaging this is (value / origin)^power - 1, and otherwise the difference.
    """
    if by_packaging:
        return expm1(lane(cell.male.power, 0) * log1p((value - origin) / origin))
    return value - origin


@inlined
def _fill_group(
    group: Group, anchors: tuple[_Anchor, _Anchor], fraction: Lanes, count: int, results: Results
) -> None:
    """Give each of `count` cells the pairs of an anchor, if they clear the chord of their rivals.

    The cells are consecutive and already loaded, and lie `fraction` of the way from the left anchor
    to the right. The nearer anchor's pairs are tried first, and then those of the further if they
    differ. A cell that neither anchor settles stays pending.
    """
    (left, right), cell = anchors, cell_in(group.record)
    settled, places = no_leaders(), cell.places
    # With its bound set to NO_PAIR, the left anchor gives NO_PAIR only if it has the right's pairs.
    bare_left = _Anchor(left.first_result, NO_PAIR, False)
    have_same_pairs = _best_rival(results, bare_left, right.first_result, places) == NO_PAIR
    for tried in (
        (right.first_result, left.first_result)
        if lane(fraction, count // 2) > 0.6
        else (left.first_result, right.first_result)
    ):
        at_left = _best_rival(results, left, tried, places)
        at_right = _best_rival(results, right, tried, places)
        # The last term covers the rounding in the interpolation.
        chord = (
            at_left + (at_right - at_left) * fraction + (CLEAR_LEAD - 1) * max(at_left, at_right)
        )
        leaders = with_rivals(no_leaders(), chord)
        for index in range(tried, tried + places):
            n, k = grouped(results.n_males[index]), grouped(results.n_females[index])
            leaders = with_plans(cell, leaders, _plans_of(cell, n, k))
        is_clear = is_clear_cut(cell, leaders)
        best = either(is_clear, leaders.best, settled.best)
        second = either(is_clear, leaders.second, settled.second)
        settled = Leaders(best, second, settled.rival_bound)
        if have_same_pairs or not any_lane(best.value <= 0.0):
            break
    write_leaders(group, settled, count, results)


@inlined
def _best_rival(results: Results, anchor: _Anchor, tried: int, places: int) -> float:
    """Return the most that any pair returns at the anchor, other than the pairs being tried.

    The pairs being tried are those of the `places` results from the index `tried` on. The anchor's
    plans are sorted, so the first that is not being tried is the best rival, if there is one.
    """
    for index in range(anchor.first_result, anchor.first_result + places):
        n, k, is_tried = results.n_males[index], results.n_females[index], False
        for other in range(tried, tried + places):
            is_tried |= n == results.n_males[other] and k == results.n_females[other]
        if not is_tried or (anchor.has_dearer_males and n == 0):
            return float(results.value[index])
    return anchor.rival_bound
