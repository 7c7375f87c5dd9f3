"""Settling a group of cells: solving the pairs on their shortlists, until no other can matter."""

from typing import NamedTuple

import numpy as np

from translocator.kernels import layout
from translocator.kernels.cells import LEAD, Results, Rows
from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.layout import PENDING
from translocator.kernels.screening.cell_groups import (
    UNSURE,
    Group,
    Plans,
    aligned_rows,
    best_plans,
    curve_in,
    is_screenable,
    load_cells,
)
from translocator.kernels.screening.shortlists import (
    LEEWAY,
    MOST_OF_A_SEX,
    NO_PAIR,
    Shortlist,
    fill_shortlist,
)
from translocator.kernels.structs import Array
from translocator.kernels.vectors.lanes import (
    GROUP,
    Lanes,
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
CLEAR = 1 + 1e-9
# Places on a shortlist beyond those wanted. More are needed where a hollow loosens the bounds.
_SPARE_PLACES, _SPARE_IF_HOLLOW = 2, 3


class Workspace(NamedTuple):
    group: Group
    shortlist: Shortlist
    cells: Array  # the places in the results of a group's cells
    plans: Array  # scratch, with a row for each field of the results
    rivals: Array  # for each anchor of a tile: the most that any other pair returns, or NaN
    order: Array  # of the tile's cells, with those together that are alike; or nothing
    leads: Array  # each cell's shortlist as LEAD records, unless the males have a power law


def new_workspace(group: Group, places: int, anchors: int, order: Array) -> Workspace:
    spare = _SPARE_PLACES if group.male_is_law else _SPARE_IF_HOLLOW
    bound, n, k = (aligned_rows(places + spare) for _ in range(3))
    shortlist = Shortlist(bound, n, k, aligned_rows(MOST_OF_A_SEX + 2))
    leads = np.empty((0 if group.male_is_law else len(order), len(bound) + 1), LEAD)
    cells, plans = np.empty(GROUP, np.int64), aligned_rows(len(Results._fields))
    return Workspace(group, shortlist, cells, plans, np.full(anchors, np.nan), order, leads)


@compiled
def settle(
    work: Workspace, rows: Rows, count: int, places: int, ranked: int, results: Results
) -> Lanes:
    """Solve the first `count` of `work.cells`, or leave them pending.

    Returns the most that any other pair can return, which holds if `ranked` exceeds `places`.
    """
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
        is_needed = (bound * CLEAR >= lowest) & (bound > NO_PAIR)
        if not any_lane(is_needed):
            rivals = maximum(rivals, bound)
            break
        found = best_plans(group, row_of(shortlist.n, place), row_of(shortlist.k, place))
        value = where(is_needed, found.value, bound)
        found = Plans(value, found.n, found.k, found.male_share, found.attained)
        best, found = in_order(best, found)
        if places > 1:
            second, found = in_order(second, found)
        rivals = maximum(rivals, found.value)
    is_clear = clear_cells(group, best, second, rivals, places)
    for place in range(places):
        hold(work.plans, second if place else best, is_clear)
        for i in range(count):
            write_held(work.plans, i, results, work.cells[i] * places + place)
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
        lowest = minimum(where(is_known, value * LEEWAY, NO_PAIR), lowest)
    return lowest


@inlined
def _write_leads(work: Workspace, rest: Lanes, count: int) -> None:
    shortlist, last = work.shortlist, len(work.shortlist.bound)
    for i in range(count):
        leads = work.leads[work.cells[i]]
        leads[last].bound = lane(rest, i)
        for place in range(last):
            leads[place].bound = shortlist.bound[place, i]
            leads[place].n, leads[place].k = shortlist.n[place, i], shortlist.k[place, i]


@inlined
def in_order(a: Plans, b: Plans) -> tuple[Plans, Plans]:
    return either(b.value > a.value, b, a), either(b.value > a.value, a, b)


@inlined
def clear_cells(group: Group, best: Plans, second: Plans, rivals: Lanes, places: int) -> Lanes:
    """A mask of the cells whose plans are sure, and clear of each other and of `rivals`."""
    last = second if places > 1 else best
    is_clear = (
        is_screenable(group) & (best.value < UNSURE) & (last.value > maximum(0.0, rivals * CLEAR))
    )
    return is_clear & (best.value > second.value * CLEAR) if places > 1 else is_clear


@inlined
def hold(held: Array, plans: Plans, is_clear: Lanes) -> None:
    """Lay the plans out for `write_held`, with the others as pending."""
    with_males = where(plans.k > 0.0, layout.MIXED, layout.MALES_ONLY)
    regime = where(plans.n > 0.0, with_males, layout.FEMALES_ONLY)
    for row, own in enumerate((plans.value, plans.male_share, plans.n, plans.k, plans.attained)):
        set_row(held, row, own)
    set_row(held, 5, where(is_clear, regime, PENDING))


@inlined
def write_held(held: Array, i: int, results: Results, place: int) -> None:
    at = np.uint64(place)  # Unsigned, so that no test for a negative index is compiled.
    results.value[at], results.male_share[at] = held[0, i], held[1, i]
    results.n_males[at], results.n_females[at] = np.int32(held[2, i]), np.int32(held[3, i])
    results.attained[at], results.regime[at] = held[4, i] > 0, np.int32(held[5, i])
