"""Keeping each cell's best plans so far, and writing those that are clear-cut to the results.

Each SIMD lane holds another cell. A pair (n, k) is a number of males and a number of females. The
results have `places` entries for each cell, for its best pair or its best two. All other pairs are
*rivals*. A cell is *settled* if its best plans are clearly ahead of each other and of every rival.
Any other cell gets the regime PENDING, which leaves it to the search in `exact/`.
"""

from typing import NamedTuple

import numpy as np

from translocator.kernels import layout
from translocator.kernels.cells import Results
from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.screening.cell_groups import (
    NO_PAIR,
    UNSURE,
    Group,
    Plans,
    cell_in,
    no_plans,
)
from translocator.kernels.structs import Array, Cell
from translocator.kernels.vectors.lanes import (
    GROUP,
    Lanes,
    either,
    grouped,
    maximum,
    row_of,
    set_row,
    store,
    where,
)

# A screen can find a cell's best plan and one runner-up, and no more.
MOST_PLACES = 2
# A plan must lead by this factor. Anything closer is left to the tie rules of the search.
CLEAR_LEAD = 1 + 1e-9


class Leaders(NamedTuple):
    """Each cell's best plans so far."""

    best: Plans
    second: Plans  # This is kept only if two places are wanted.
    rival_bound: Lanes  # No rival that has been met so far returns more.


@inlined
def no_leaders() -> Leaders:
    return Leaders(no_plans(), no_plans(), grouped(NO_PAIR))


@inlined
def with_plans(cell: Cell, leaders: Leaders, plans: Plans) -> Leaders:
    """Return the leaders once another plan has been tried in each cell. A tie keeps the earlier."""
    best, second, rival_bound = leaders
    beaten = either(plans.value > best.value, best, plans)
    best = either(plans.value > best.value, plans, best)
    if cell.places > 1:
        moves_up = beaten.value > second.value
        second, beaten = either(moves_up, beaten, second), either(moves_up, second, beaten)
    return Leaders(best, second, maximum(rival_bound, beaten.value))


@inlined
def with_rivals(leaders: Leaders, bound: Lanes) -> Leaders:
    """Return the leaders once some rivals have been met that return `bound` at most."""
    return Leaders(leaders.best, leaders.second, maximum(leaders.rival_bound, bound))


@inlined
def worth_solving(cell: Cell, leaders: Leaders) -> Lanes:
    """Return the bound below which a pair is sure to be clearly behind the leaders."""
    last = leaders.second.value if cell.places > 1 else leaders.best.value
    return maximum(last * (1 / CLEAR_LEAD**2), 0.0)


@inlined
def is_clear_cut(cell: Cell, leaders: Leaders) -> Lanes:
    """Return a mask of the cells that the leaders settle, if every rival has been met.

    Their returns must be sure, positive, and clearly ahead of each other and of the rivals.
    """
    best, second = leaders.best.value, leaders.second.value
    last = second if cell.places > 1 else best
    is_clear = (best < UNSURE) & (last > maximum(0.0, leaders.rival_bound * CLEAR_LEAD))
    return is_clear & (cell.is_fit > 0.0) & (best > second * CLEAR_LEAD)


@compiled
def write_leaders(group: Group, leaders: Leaders, count: int, results: Results) -> None:
    """Write the plans of the first `count` of `group.cells`, or PENDING for one not settled."""
    cell, staged = cell_in(group.record), group.staged_plans
    is_settled, places = is_clear_cut(cell, leaders), cell.places
    for place in range(places):
        plans = leaders.second if place else leaders.best
        with_males = where(plans.k > 0.0, layout.MIXED, layout.MALES_ONLY)
        regime = where(plans.n > 0.0, with_males, layout.FEMALES_ONLY)
        # Lanes are quicker to read one at a time from memory than from a register.
        for row, field in enumerate(plans):
            set_row(staged, row, field)
        set_row(staged, 5, where(is_settled, regime, layout.PENDING))
        if places == 1 and _is_a_full_run(group.cells, count):
            _write_run(staged, group.cells[0], results)
            return
        for i in range(count):
            # An unsigned index spares Numba's test for a negative one.
            at = np.uint64(group.cells[i] * places + place)
            results.value[at], results.male_share[at] = staged[0, i], staged[3, i]
            results.n_males[at] = np.int32(staged[1, i])
            results.n_females[at] = np.int32(staged[2, i])
            results.attained[at], results.regime[at] = staged[4, i] > 0, np.int32(staged[5, i])


@inlined
def _is_a_full_run(cells: Array, count: int) -> bool:
    """Return whether every lane has a cell, and each cell follows the one before."""
    is_run = count == GROUP
    for i in range(GROUP):
        is_run &= cells[i] == cells[0] + i
    return is_run


@inlined
def _write_run(staged: Array, first: int, results: Results) -> None:
    """Copy the staged plans to the results from `first` on, with whole vectors where it can."""
    store(results.value, first, row_of(staged, 0))
    store(results.male_share, first, row_of(staged, 3))
    for counts, row in ((results.n_males, 1), (results.n_females, 2)):
        for i in range(GROUP):
            counts[np.uint64(first + i)] = np.int32(staged[row, i])
    for i in range(GROUP):
        at = np.uint64(first + i)
        results.attained[at], results.regime[at] = staged[4, i] > 0, np.int32(staged[5, i])
