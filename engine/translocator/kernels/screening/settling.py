"""Settling a group of cells: solving the pairs on their shortlists, until no other can matter.

Each SIMD lane holds another cell. A pair (n, k) is a number of males and a number of females, and
a cell's shortlist holds the pairs whose returns have the highest upper bounds. The results have
`places` entries for each cell, for its best pair or its best two. All other pairs are *rivals*.

A cell is *settled* if its best plans are clearly ahead of each other and of every rival. Any other
cell gets the regime PENDING, which leaves it to the exact solver.
"""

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

# The screen can find a cell's best plan and one runner-up, and no more.
MOST_PLACES = 2
# A plan must lead by this factor. Anything closer is left to the tie rules of the exact solver.
CLEAR_LEAD = 1 + 1e-9
# A shortlist has this many places beyond those wanted. It needs more if the males' curve is not a
# power law, because a convex part loosens the bounds.
_SPARE_PLACES, _SPARE_PLACES_IF_LOOSE = 2, 3


class Workspace(NamedTuple):
    """The arrays that the screen works in, for one tile: a batch of rows of cells."""

    group: Group
    shortlist: Shortlist
    cells: Array  # for each lane, the number of its cell within the tile
    staged_plans: Array  # a row for each field of the results, and a column for each lane
    # For each anchor (see `screened_rows.py`), a bound on its rivals, or NaN if it is not settled.
    rival_bounds: Array
    order: Array  # the tile's cells, with similar ones together; if empty, their natural order
    leads: Array  # each cell's shortlist as LEAD records; empty if the males have a power law


def new_workspace(group: Group, places: int, anchors: int, order: Array) -> Workspace:
    """Return a workspace for finding each cell's best `places` plans, with room for `anchors`."""
    spare = _SPARE_PLACES if group.male_is_power_law else _SPARE_PLACES_IF_LOOSE
    bound, n, k = (aligned_rows(places + spare) for _ in range(3))
    shortlist = Shortlist(bound, n, k, aligned_rows(MOST_OF_A_SEX + 2))
    leads = np.empty((0 if group.male_is_power_law else len(order), len(bound) + 1), LEAD)
    cells, staged_plans = np.empty(GROUP, np.int64), aligned_rows(len(Results._fields))
    return Workspace(group, shortlist, cells, staged_plans, np.full(anchors, np.nan), order, leads)


@compiled
def settle(
    work: Workspace, rows: Rows, count: int, places: int, ranked: int, results: Results
) -> Lanes:
    """Write the best `places` plans of the first `count` of `work.cells`, or leave a cell pending.

    The shortlists cover each cell's best `ranked` pairs. Return a bound on each cell's rivals, or
    NaN for a cell that is not settled. That bound holds only if `ranked` exceeds `places`.

    If the males' curve is not a power law, no cell is settled. The shortlists then go into
    `work.leads`, for the exact solver to start from.
    """
    group, shortlist = work.group, work.shortlist
    load_cells(group, rows, work.cells, count)
    if not group.male_is_power_law:
        _write_leads(work, fill_shortlist(group, shortlist, ranked, grouped(NO_PAIR)), count)
        return grouped(np.nan)
    rival_bound = fill_shortlist(group, shortlist, ranked, _first_cutoff(work, ranked))
    no_pair = grouped(NO_PAIR)
    best = second = Plans(no_pair, no_pair, no_pair, no_pair, no_pair)
    for place in range(len(shortlist.bound)):
        bound = row_of(shortlist.bound, place)
        to_beat = (second if places > 1 else best).value
        is_needed = (bound * CLEAR_LEAD >= to_beat) & (bound > NO_PAIR)
        if not any_lane(is_needed):
            rival_bound = maximum(rival_bound, bound)  # The later places have lower bounds still.
            break
        plans = best_plans(group, row_of(shortlist.n, place), row_of(shortlist.k, place))
        # In a cell where this pair cannot matter, its bound stands in for its return.
        value = where(is_needed, plans.value, bound)
        plans = Plans(value, plans.n, plans.k, plans.male_share, plans.attained)
        best, beaten = better_first(best, plans)
        if places > 1:
            second, beaten = better_first(second, beaten)
        rival_bound = maximum(rival_bound, beaten.value)
    is_settled = is_clear_cut(group, best, second, rival_bound, places)
    for place in range(places):
        stage_plans(work.staged_plans, second if place else best, is_settled)
        for i in range(count):
            write_staged_plan(work.staged_plans, i, results, work.cells[i] * places + place)
    return where(is_settled, rival_bound, np.nan)


@inlined
def _first_cutoff(work: Workspace, ranked: int) -> Lanes:
    """Return a cutoff that each cell's best `ranked` pairs are likely to exceed.

    The shortlist still holds the pairs of the previous group, whose cells are usually similar. The
    cutoff is a little under the least that the first `ranked` of them return in the present cells.
    It is NO_PAIR if one of those pairs is missing, breaks a limit or has an unsure return.
    """
    cutoff, shortlist = grouped(UNSURE), work.shortlist
    male, female = curve_in(work.group.male), curve_in(work.group.female)
    for place in range(ranked):
        n, k = row_of(shortlist.n, place), row_of(shortlist.k, place)
        is_allowed = (
            (n >= male.fewest) & (n <= male.most) & (k >= female.fewest) & (k <= female.most)
        )
        value = best_plans(work.group, n, k).value
        is_known = is_allowed & (row_of(shortlist.bound, place) > NO_PAIR) & (value < UNSURE)
        cutoff = minimum(where(is_known, value * LEEWAY, NO_PAIR), cutoff)
    return cutoff


@inlined
def _write_leads(work: Workspace, unlisted_bound: Lanes, count: int) -> None:
    """Copy the shortlists of the group's first `count` cells into `work.leads`.

    Each cell has one more record at the end, whose bound covers the pairs that are not listed.
    """
    shortlist, last = work.shortlist, len(work.shortlist.bound)
    for i in range(count):
        leads = work.leads[work.cells[i]]
        leads[last].bound = lane(unlisted_bound, i)
        for place in range(last):
            leads[place].bound = shortlist.bound[place, i]
            leads[place].n, leads[place].k = shortlist.n[place, i], shortlist.k[place, i]


@inlined
def better_first(a: Plans, b: Plans) -> tuple[Plans, Plans]:
    """Return the better and then the worse of two plans, lane by lane. A tie puts `a` first."""
    return either(b.value > a.value, b, a), either(b.value > a.value, a, b)


@inlined
def is_clear_cut(
    group: Group, best: Plans, second: Plans, rival_bound: Lanes, places: int
) -> Lanes:
    """Return a mask of the cells that these plans settle. `second` counts only if `places` is 2.

    The plans' returns must be sure, positive, and clearly ahead of each other and of `rival_bound`.
    """
    last = second if places > 1 else best
    is_clear = (
        is_screenable(group)
        & (best.value < UNSURE)
        & (last.value > maximum(0.0, rival_bound * CLEAR_LEAD))
    )
    return is_clear & (best.value > second.value * CLEAR_LEAD) if places > 1 else is_clear


@inlined
def stage_plans(staged: Array, plans: Plans, is_settled: Lanes) -> None:
    """Store the plans in `staged`, from where `write_staged_plan` can copy them one lane at a time.

    The rows are in the order of the fields of `Results`. The last row is the regime, which says
    which sexes are moved, or is PENDING for a cell that is not settled.
    """
    with_males = where(plans.k > 0.0, layout.MIXED, layout.MALES_ONLY)
    regime = where(plans.n > 0.0, with_males, layout.FEMALES_ONLY)
    for row, field in enumerate((plans.value, plans.male_share, plans.n, plans.k, plans.attained)):
        set_row(staged, row, field)
    set_row(staged, 5, where(is_settled, regime, PENDING))


@inlined
def write_staged_plan(staged: Array, i: int, results: Results, index: int) -> None:
    """Copy the plan that `stage_plans` stored for lane `i` into the results, at `index`."""
    at = np.uint64(index)  # An unsigned index spares Numba's test for a negative one.
    results.value[at], results.male_share[at] = staged[0, i], staged[1, i]
    results.n_males[at], results.n_females[at] = np.int32(staged[2, i]), np.int32(staged[3, i])
    results.attained[at], results.regime[at] = staged[4, i] > 0, np.int32(staged[5, i])
