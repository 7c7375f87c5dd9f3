"""The entry point. Anchors along each row are screened, and most cells between them need not be.

That is the chord argument of `exact/rows.py`. It also holds along a male's packaging d if his
curve is hyperbolic, since a fixed plan's return is then linear in d^power. Where a plan can no
longer pay for its males, that line lies below the return of its females alone.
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
    CLEAR,
    Workspace,
    clear_cells,
    hold,
    in_order,
    settle,
    write_held,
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

_PACKAGING = MALE + layout.PACKAGING
# Between anchors whose costs or d^power differ by more, a chord cannot be interpolated precisely.
_WIDEST_RATIO = 1e6


class _Anchor(NamedTuple):
    place: int  # in the results
    rivals: float  # the most that any pair but its own returns, or NaN if it was not settled
    # Its males cost more than the other anchor's. Rivals that cannot pay for theirs here are then
    # bounded only by the best plan with no males, even if that is one of its own.
    is_dear: bool


@kernel
def screen_rows(work: Workspace, rows: Rows, stride: int, places: int, results: Results) -> None:
    """As `solve_rows`, for Models 1 and 2, leaving PENDING the cells that it cannot settle.

    Every `stride`th cell of a row is an anchor, and so is its last.
    """
    length, columns = rows.values.shape[1], rows.scenarios.shape[1]
    anchors = (length + stride - 2) // stride + 1
    for place in range(len(results.regime)):
        results.regime[place] = PENDING
    for first in range(0, columns * anchors if stride > 1 else 0, GROUP):
        count = min(GROUP, columns * anchors - first)
        for i in range(count):
            number, column = divmod(first + i, columns)
            work.cells[i] = column * length + min(number * stride, length - 1)
        rivals = settle(work, rows, count, places, places + 1, results)
        for i in range(count):
            work.rivals[first + i] = lane(rivals, i)
    for column in range(columns if stride > 1 else 0):
        _fill_row(work, rows, column, stride, places, results)
    count = 0
    for turn in range(columns * length):
        cell = work.order[turn] if len(work.order) else turn
        if results.regime[np.uint64(cell * places)] == PENDING:
            work.cells[count], count = cell, (count + 1) % GROUP
            if count == 0:
                settle(work, rows, GROUP, places, places, results)
    if count:
        settle(work, rows, count, places, places, results)


@compiled
def _fill_row(
    work: Workspace, rows: Rows, column: int, stride: int, places: int, results: Results
) -> None:
    group, length, columns = work.group, rows.values.shape[1], rows.scenarios.shape[1]
    values, start = rows.values[min(column, len(rows.values) - 1)], column * length
    work.cells[0] = start
    load_cells(group, rows, work.cells, 1)
    male, is_cost = curve_in(group.male), rows.field == _PACKAGING
    if is_cost and not any_lane((male.hyperbolic > 0.0) & (male.threshold + male.fewest <= 0.0)):
        return
    for number in range((length + stride - 2) // stride):
        left, right = number * stride, min(number * stride + stride, length - 1)
        span = _beyond(group, is_cost, values[left], values[right])
        a = _Anchor(
            (start + left) * places, work.rivals[number * columns + column], is_cost and span < 0
        )
        b = _Anchor(
            (start + right) * places,
            work.rivals[(number + 1) * columns + column],
            is_cost and span > 0,
        )
        is_wide = is_cost and (span > _WIDEST_RATIO or values[left] > _WIDEST_RATIO * values[right])
        if is_wide or not (a.rivals >= NO_PAIR and b.rivals >= NO_PAIR):
            continue
        for first in range(left + 1, right, GROUP):
            count = min(GROUP, right - first)
            for i in range(GROUP):
                group.inputs[rows.field, i] = values[first + min(i, count - 1)]
            if rows.field < FUNDS:
                set_curve(group, MALE if rows.field < FEMALE else FEMALE)
            along = _beyond(group, is_cost, values[left], row_of(group.inputs, rows.field)) / span
            _fill_group(work, (a, b), along, start + first, count, places, results)


@inlined
def _beyond(group: Group, is_cost: bool, first: float, value: Real) -> Real:
    """How far `value` is past `first`, in the quantity along which a plan's return is convex."""
    if is_cost:
        return expm1(lane(curve_in(group.male).power, 0) * log1p((value - first) / first))
    return value - first


@inlined
def _fill_group(
    work: Workspace,
    anchors: tuple[_Anchor, _Anchor],
    along: Lanes,
    first: int,
    count: int,
    places: int,
    results: Results,
) -> None:
    """Try the plans of the nearer anchor, and then any others that the further has."""
    (a, b), group, none = anchors, work.group, grouped(0.0)
    best = second = Plans(none, none, none, none, none)
    are_alike = _best_outside(results, _Anchor(a.place, NO_PAIR, False), b.place, places) == NO_PAIR
    for near in (b.place, a.place) if lane(along, count // 2) > 0.6 else (a.place, b.place):
        low, high = _best_outside(results, a, near, places), _best_outside(results, b, near, places)
        chord = low + (high - low) * along + (CLEAR - 1) * max(low, high)
        one = other = _plans_of(group, results, near)
        if places > 1:
            one, other = in_order(one, _plans_of(group, results, near + 1))
        is_clear = clear_cells(group, one, other, chord, places)
        best, second = either(is_clear, one, best), either(is_clear, other, second)
        if are_alike or not any_lane(best.value <= 0.0):
            break
    for place in range(places):
        hold(work.plans, second if place else best, best.value > 0.0)
        for i in range(count):
            write_held(work.plans, i, results, (first + i) * places + place)


@inlined
def _best_outside(results: Results, anchor: _Anchor, near: int, places: int) -> float:
    """The most that the anchor's cell returns with any pair that the plans at `near` lack."""
    for own in range(anchor.place, anchor.place + places):
        n, k, is_shared = results.n_males[own], results.n_females[own], False
        for other in range(near, near + places):
            is_shared |= n == results.n_males[other] and k == results.n_females[other]
        if not is_shared or (anchor.is_dear and n == 0):
            return float(results.value[own])
    return anchor.rivals


@inlined
def _plans_of(group: Group, results: Results, place: int) -> Plans:
    n, k = float(results.n_males[place]), float(results.n_females[place])
    return best_plans(group, grouped(n), grouped(k))
