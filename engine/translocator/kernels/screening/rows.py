"""The entry point. Anchors along each row are screened, and most cells between them need not be.

That is the chord argument of `exact/rows.py`. It also holds along a male's packaging d if his
curve is hyperbolic, since a fixed plan's return is then linear in d^power. Where a plan can no
longer pay for its males, that line lies below the return of its females alone.
"""

from typing import NamedTuple

import numpy as np

from translocator.kernels import layout
from translocator.kernels.cells import LEAD, Results, Rows
from translocator.kernels.compiling import compiled, inlined, kernel
from translocator.kernels.layout import FEMALE, FUNDS, MALE, PENDING
from translocator.kernels.screening.groups import (
    UNSURE,
    Group,
    Plans,
    aligned_rows,
    best_plans,
    curve_in,
    is_screenable,
    load_cells,
    set_curve,
)
from translocator.kernels.screening.shortlists import (
    MOST_OF_A_SEX,
    NO_PAIR,
    Shortlist,
    fill_shortlist,
)
from translocator.kernels.structs import Array
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lanes import (
    GROUP,
    Lanes,
    Real,
    any_lane,
    either,
    grouped,
    lane,
    maximum,
    minimum,
    row_of,
    set_row,
    where,
)

MOST_PLACES = 2
# A plan must lead by this share. Anything closer is left to the tie rules of the exact solver.
_CLEAR = 1 + 1e-9
# Places on a shortlist beyond those wanted.
_SPARE_PLACES = 2
_PACKAGING = MALE + layout.PACKAGING


class Workspace(NamedTuple):
    group: Group
    shortlist: Shortlist
    cells: Array  # the places in the results of a group's cells
    plans: Array  # scratch, with a row for each field of the results
    rivals: Array  # for each anchor of a tile: the most that any other pair returns, or NaN
    order: Array  # of the tile's cells, with those together that are alike; or nothing
    leads: Array  # each cell's shortlist as LEAD records, unless the males have a power law


def new_workspace(group: Group, places: int, anchors: int, order: Array) -> Workspace:
    bound, n, k = (aligned_rows(places + _SPARE_PLACES) for _ in range(3))
    shortlist = Shortlist(bound, n, k, aligned_rows(MOST_OF_A_SEX + 2))
    leads = np.empty((0 if group.male_is_law else len(order), len(bound) + 1), LEAD)
    scratch = (
        np.empty(GROUP, np.int64),
        aligned_rows(len(Results._fields)),
        np.full(anchors, np.nan),
    )
    return Workspace(group, shortlist, *scratch, order, leads)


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
        rivals = _screen(work, rows, count, places, places + 1, results)
        for i in range(count):
            work.rivals[first + i] = lane(rivals, i)
    for column in range(columns if stride > 1 else 0):
        _fill_row(work, rows, column, stride, places, results)
    count = 0
    for turn in range(columns * length):
        cell = work.cells[count] = work.order[turn] if len(work.order) else turn
        count += results.regime[cell * places] == PENDING
        if count == GROUP or (count > 0 and turn == columns * length - 1):
            _screen(work, rows, count, places, places, results)
            count = 0


@compiled
def _screen(
    work: Workspace, rows: Rows, count: int, places: int, ranked: int, results: Results
) -> Lanes:
    """Solve the first `count` of `work.cells`. Returns their rivals, which hold if `ranked` is
    more than `places`."""
    group, shortlist = work.group, work.shortlist
    load_cells(group, rows, work.cells, count)
    if not group.male_is_law:
        _write_leads(work, fill_shortlist(group, shortlist, ranked, grouped(NO_PAIR)), count)
        return grouped(np.nan)
    rivals = fill_shortlist(group, shortlist, ranked, _first_cutoff(work, ranked))
    none = grouped(NO_PAIR)
    best = second = Plans(none, none, none, none, none)
    for place in range(len(shortlist.bound)):
        bound, lowest = row_of(shortlist.bound, place), (second if places > 1 else best).value
        is_needed = (bound * _CLEAR >= lowest) & (bound > NO_PAIR)
        if not any_lane(is_needed):
            rivals = maximum(rivals, bound)
            break
        found = best_plans(group, row_of(shortlist.n, place), row_of(shortlist.k, place))
        value = where(is_needed, found.value, bound)
        found = Plans(value, found.n, found.k, found.male_share, found.attained)
        best, found = _in_order(best, found)
        if places > 1:
            second, found = _in_order(second, found)
        rivals = maximum(rivals, found.value)
    is_clear = _is_clear(group, best, second, rivals, places)
    for place in range(places):
        _hold(work.plans, second if place else best, is_clear)
        for i in range(count):
            _write(work.plans, i, results, work.cells[i] * places + place)
    return where(is_clear, rivals, np.nan)


@inlined
def _first_cutoff(work: Workspace, ranked: int) -> Lanes:
    """A little under what the best pairs of the group before return here."""
    lowest, shortlist = grouped(UNSURE), work.shortlist
    male, female = curve_in(work.group.male), curve_in(work.group.female)
    for place in range(ranked):
        n, k = row_of(shortlist.n, place), row_of(shortlist.k, place)
        is_allowed = (
            (n >= male.fewest) & (n <= male.most) & (k >= female.fewest) & (k <= female.most)
        )
        value = best_plans(work.group, n, k).value
        is_known = is_allowed & (row_of(shortlist.bound, place) > NO_PAIR) & (value < UNSURE)
        lowest = minimum(where(is_known, value * work.group.leeway, NO_PAIR), lowest)
    return lowest


@inlined
def _write_leads(work: Workspace, rest: Lanes, count: int) -> None:
    shortlist, last = work.shortlist, len(work.shortlist.bound)
    for i in range(count):
        leads = work.leads[work.cells[i]]
        leads[last].bound = lane(rest, i)
        for place in range(last):
            lead = leads[place]
            lead.bound, lead.n, lead.k = (
                shortlist.bound[place, i],
                shortlist.n[place, i],
                shortlist.k[place, i],
            )


@inlined
def _in_order(a: Plans, b: Plans) -> tuple[Plans, Plans]:
    return either(b.value > a.value, b, a), either(b.value > a.value, a, b)


@inlined
def _is_clear(group: Group, best: Plans, second: Plans, rivals: Lanes, places: int) -> Lanes:
    """A mask of the cells whose plans are sure, and clear of each other and of `rivals`."""
    last = second if places > 1 else best
    is_clear = (
        is_screenable(group) & (best.value < UNSURE) & (last.value > maximum(rivals * _CLEAR, 0.0))
    )
    return is_clear & (best.value > second.value * _CLEAR) if places > 1 else is_clear


@inlined
def _hold(held: Array, plans: Plans, is_clear: Lanes) -> None:
    """Lay the plans out for `_write`, with the others as pending."""
    with_males = where(plans.k > 0.0, layout.MIXED, layout.MALES_ONLY)
    regime = where(plans.n > 0.0, with_males, layout.FEMALES_ONLY)
    for row, own in enumerate((plans.value, plans.male_share, plans.n, plans.k, plans.attained)):
        set_row(held, row, own)
    set_row(held, 5, where(is_clear, regime, PENDING))


@inlined
def _write(held: Array, i: int, results: Results, place: int) -> None:
    at = np.uint64(place)  # Unsigned, so that no test for a negative index is compiled.
    results.value[at], results.male_share[at] = held[0, i], held[1, i]
    results.n_males[at], results.n_females[at] = np.int32(held[2, i]), np.int32(held[3, i])
    results.attained[at], results.regime[at] = held[4, i] > 0, np.int32(held[5, i])


@compiled
def _fill_row(
    work: Workspace, rows: Rows, column: int, stride: int, places: int, results: Results
) -> None:
    """Between each two anchors, try the plans of the first and then those of the second."""
    group, length, columns = work.group, rows.values.shape[1], rows.scenarios.shape[1]
    values, start = rows.values[min(column, len(rows.values) - 1)], column * length
    work.cells[0] = start
    load_cells(group, rows, work.cells, 1)
    male = curve_in(group.male)
    is_plain = (male.hyperbolic > 0.0) & (male.threshold + male.fewest <= 0.0)
    if rows.field == _PACKAGING and not any_lane(is_plain):
        return
    anchors = (length + stride - 2) // stride + 1
    for number in range(anchors - 1):
        left, right = number * stride, min(number * stride + stride, length - 1)
        ends = work.rivals[number * columns + column], work.rivals[(number + 1) * columns + column]
        if not (ends[0] >= NO_PAIR and ends[1] >= NO_PAIR):
            continue
        a, b = (start + left) * places, (start + right) * places
        at_left, at_right = _level(group, rows, values[left]), _level(group, rows, values[right])
        for first in range(left + 1, right, GROUP):
            count = min(GROUP, right - first)
            for i in range(GROUP):
                group.inputs[rows.field, i] = values[first + min(i, count - 1)]
            if rows.field < FUNDS:
                set_curve(group, MALE if rows.field < FEMALE else FEMALE)
            along = _level(group, rows, row_of(group.inputs, rows.field))
            along = (along - at_left) / (at_right - at_left)
            # The anchor that is nearer is the likelier.
            is_done, none = along > UNSURE, grouped(0.0)
            best = second = Plans(none, none, none, none, none)
            for near in (a, b) if 2 * first + count <= left + right + 1 else (b, a):
                is_dear = rows.field == _PACKAGING and values[left] > values[right]
                low = max(ends[0], _best_outside(results, a, near, places, is_dear))
                is_dear = rows.field == _PACKAGING and values[left] < values[right]
                high = max(ends[1], _best_outside(results, b, near, places, is_dear))
                chord = low + (high - low) * along + (_CLEAR - 1) * max(low, high)
                one = other = _plans_of(group, results, near)
                if places > 1:
                    one, other = _in_order(one, _plans_of(group, results, near + 1))
                is_clear = _is_clear(group, one, other, chord, places)
                best, second = either(is_clear, one, best), either(is_clear, other, second)
                is_done = is_done | is_clear
                if _best_outside(results, a, b, places, False) == NO_PAIR or not any_lane(
                    best.value <= 0.0
                ):
                    break
            for place in range(places):
                _hold(work.plans, second if place else best, is_done)
                for i in range(count):
                    _write(work.plans, i, results, (start + first + i) * places + place)


@inlined
def _level(group: Group, rows: Rows, value: Real) -> Real:
    """The quantity in which a plan's return is convex."""
    if rows.field == _PACKAGING:
        return exp(lane(curve_in(group.male).power, 0) * log(value))
    return value


@inlined
def _best_outside(results: Results, anchor: int, near: int, places: int, is_dear: bool) -> float:
    """The best of an anchor's plans that `near` lacks. Where males are dear, any with none too."""
    for own in range(anchor, anchor + places):
        n, k, is_shared = results.n_males[own], results.n_females[own], False
        for other in range(near, near + places):
            is_shared |= n == results.n_males[other] and k == results.n_females[other]
        if not is_shared or (is_dear and n == 0):
            return float(results.value[own])
    return NO_PAIR


@inlined
def _plans_of(group: Group, results: Results, place: int) -> Plans:
    n, k = float(results.n_males[place]), float(results.n_females[place])
    return best_plans(group, grouped(n), grouped(k))
