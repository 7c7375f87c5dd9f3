"""The screen's entry point. It screens a few cells of each row, and fills in most of the others.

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
from translocator.kernels.cells import Results, Rows
from translocator.kernels.compiling import compiled, inlined, kernel
from translocator.kernels.layout import FEMALE, FUNDS, MALE, PENDING
from translocator.kernels.screening.cell_groups import (
    Group,
    Plans,
    best_plans,
    curve_in,
    load_cells,
    set_curve,
)
from translocator.kernels.screening.settling import (
    CLEAR_LEAD,
    Workspace,
    better_first,
    is_clear_cut,
    settle,
    stage_plans,
    write_staged_plan,
)
from translocator.kernels.screening.shortlists import NO_PAIR
from translocator.kernels.vectors.elementary import expm1, log1p
from translocator.kernels.vectors.lanes import (
    GROUP,
    Lanes,
    Real,
    any_lane,
    either,
    grouped,
    lane,
    row_of,
)

_MALE_PACKAGING = MALE + layout.PACKAGING
# If two anchors' d or d^power differ by a larger factor, a chord cannot be interpolated precisely.
_WIDEST_RATIO = 1e6


class _Anchor(NamedTuple):
    """One end of a stretch of cells that is to be filled in."""

    first_result: int  # the index in the results of its best plan, which any runner-up follows
    rival_bound: float  # the most that any of its rivals returns, or NaN if it was not settled
    # Whether males cost more here than at the other anchor. Rivals that cannot pay for their males
    # here are then bounded only by the best plan with no males, even if that plan is no rival.
    has_dearer_males: bool


@kernel
def screen_rows(work: Workspace, rows: Rows, stride: int, places: int, results: Results) -> None:
    """Write each cell's best `places` plans in Model 1 or 2, or else the regime PENDING.

    The results are laid out as by `solve_rows` in `exact/row_solver.py`. Every `stride`th cell of
    a row is an anchor, and so is the row's last cell. A stride of 1 means that there are no
    anchors, and that every cell is screened.
    """
    length, row_count = rows.values.shape[1], rows.scenarios.shape[1]
    anchors_per_row = (length + stride - 2) // stride + 1
    for index in range(len(results.regime)):
        results.regime[index] = PENDING
    # Screen the first anchor of every row, then the second of every row, and so on. Ranking one
    # more pair than is wanted gives a bound on an anchor's rivals.
    for first in range(0, row_count * anchors_per_row if stride > 1 else 0, GROUP):
        count = min(GROUP, row_count * anchors_per_row - first)
        for i in range(count):
            anchor, row = divmod(first + i, row_count)
            work.cells[i] = row * length + min(anchor * stride, length - 1)
        rival_bound = settle(work, rows, count, places, places + 1, results)
        for i in range(count):
            work.rival_bounds[first + i] = lane(rival_bound, i)
    for row in range(row_count if stride > 1 else 0):
        _fill_between_anchors(work, rows, row, stride, places, results)
    # Gather the cells that are still pending into groups, and screen them.
    count = 0
    for turn in range(row_count * length):
        cell = work.order[turn] if len(work.order) else turn
        if results.regime[np.uint64(cell * places)] == PENDING:
            work.cells[count] = cell
            count = (count + 1) % GROUP
            if count == 0:
                settle(work, rows, GROUP, places, places, results)
    if count:
        settle(work, rows, count, places, places, results)


@compiled
def _fill_between_anchors(
    work: Workspace, rows: Rows, row: int, stride: int, places: int, results: Results
) -> None:
    """Solve those cells of one row that the chords between its settled anchors can decide."""
    group, length, row_count = work.group, rows.values.shape[1], rows.scenarios.shape[1]
    values, row_start = rows.values[min(row, len(rows.values) - 1)], row * length
    work.cells[0] = row_start
    load_cells(group, rows, work.cells, 1)  # Every lane now holds the row's first cell.
    male, by_packaging = curve_in(group.male), rows.field == _MALE_PACKAGING
    # A chord along packaging needs hyperbolic males, with no threshold and no minimum number.
    if by_packaging and not any_lane(
        (male.hyperbolic > 0.0) & (male.threshold + male.fewest <= 0.0)
    ):
        return
    for anchor in range((length + stride - 2) // stride):
        start, end = anchor * stride, min(anchor * stride + stride, length - 1)
        span = _distance(group, by_packaging, values[start], values[end])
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
                group.inputs[rows.field, i] = values[first + min(i, count - 1)]
            if rows.field < FUNDS:  # The field belongs to one of the curves.
                set_curve(group, MALE if rows.field < FEMALE else FEMALE)
            lane_values = row_of(group.inputs, rows.field)
            fraction = _distance(group, by_packaging, values[start], lane_values) / span
            _fill_group(work, (left, right), fraction, row_start + first, count, places, results)


@inlined
def _distance(group: Group, by_packaging: bool, origin: float, value: Real) -> Real:
    """Return how far `value` is past `origin`, on the scale along which a plan's return is convex.

    Along the males' packaging this is (value / origin)^power - 1, and otherwise the difference.
    """
    if by_packaging:
        return expm1(lane(curve_in(group.male).power, 0) * log1p((value - origin) / origin))
    return value - origin


@inlined
def _fill_group(
    work: Workspace,
    anchors: tuple[_Anchor, _Anchor],
    fraction: Lanes,
    first_cell: int,
    count: int,
    places: int,
    results: Results,
) -> None:
    """Give each of `count` cells the pairs of an anchor, if they clear the chord of their rivals.

    The cells are consecutive and already loaded, and lie `fraction` of the way from the left anchor
    to the right. The nearer anchor's pairs are tried first, and then those of the further if they
    differ. A cell that neither anchor settles stays pending.
    """
    (left, right), group, zero = anchors, work.group, grouped(0.0)
    best = second = Plans(zero, zero, zero, zero, zero)  # A return of 0 marks an unsettled cell.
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
        better = worse = _plans_with_pair_of(group, results, tried)
        if places > 1:
            better, worse = better_first(better, _plans_with_pair_of(group, results, tried + 1))
        is_settled = is_clear_cut(group, better, worse, chord, places)
        best, second = either(is_settled, better, best), either(is_settled, worse, second)
        if have_same_pairs or not any_lane(best.value <= 0.0):
            break
    for place in range(places):
        stage_plans(work.staged_plans, second if place else best, best.value > 0.0)
        for i in range(count):
            write_staged_plan(work.staged_plans, i, results, (first_cell + i) * places + place)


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


@inlined
def _plans_with_pair_of(group: Group, results: Results, index: int) -> Plans:
    """Return each cell's best plan with the same n and k as the result at `index`."""
    n, k = float(results.n_males[index]), float(results.n_females[index])
    return best_plans(group, grouped(n), grouped(k))
