"""The screen for any curves: the branch and bound of `exact/`, with another cell in each lane.

A *box* is a range of the number of males n, of the number of females k and of the males' money, and
a *pair* is one (n, k). Each cell has a stack of boxes of its own. In each round every cell that is
not waiting pops its best box. Then either all the popped boxes are cut in four and bounded, or all
the popped pairs are solved, once most of the cells are waiting for that.
"""

from typing import NamedTuple

from translocator.kernels.cells import Results, weight_of
from translocator.kernels.compiling import compiled, inlined, kernel
from translocator.kernels.curves.returns import rising_to
from translocator.kernels.exact.branch_and_bound import EXHAUSTED, is_one_pair, pop_box
from translocator.kernels.exact.count_boxes import BOX, Boxes, affordable_part, subdivide
from translocator.kernels.exact.dominance import undominated_part
from translocator.kernels.exact.first_boxes import first_boxes, guess_log_price
from translocator.kernels.exact.lagrangian_bounds import bound_boxes
from translocator.kernels.screening.cell_groups import (
    NO_PAIR,
    UNSURE,
    CompactRows,
    Group,
    Plans,
    best_plans,
    cell_in,
    load_cells,
)
from translocator.kernels.screening.settling import (
    Leaders,
    no_leaders,
    with_plans,
    with_rivals,
    worth_solving,
    write_leaders,
)
from translocator.kernels.structs import Array, Cell
from translocator.kernels.vectors.lanes import (
    GROUP,
    WIDTH,
    Lanes,
    any_lane,
    grouped,
    row_of,
    set_row,
    where,
)

# Each cell's stack has room for this many boxes. A cell that needs more is left to the search.
GROUP_STACK_SIZE = 96
# A cell that is not finished after this many rounds is left to the search.
_MOST_ROUNDS = 400
# A box is bounded at this many prices.
_PRICE_TRIES = 3
# These say what a cell is waiting for.
_TO_POP, _TO_BRANCH, _TO_SOLVE, _FINISHED, _ABANDONED = 0.0, 1.0, 2.0, 3.0, 4.0
# These are the rows of `Workspace.states`.
_WAITING_FOR, _TARGET, _STACKED = range(3)
STATE_ROWS = 3
_BOUND = (BOX.names or ()).index("bound")
BOX_FIELDS = len(BOX.names or ())


class Workspace(NamedTuple):
    """The arrays that this screen works in. The last three have a column for each lane."""

    group: Group
    stacks: Array  # BOX records, with a row for each lane
    stacked_floats: Array  # the same memory, by lane, box and field
    popped: Array  # a row for each field of a BOX
    bounded: Array  # the same, for parts that are about to be pushed
    states: Array


@kernel
def search_groups(work: Workspace, rows: CompactRows, order: Array, results: Results) -> None:
    """Write the best plans of those of the cells in `order` that can be settled.

    Similar cells should be neighbours in `order`, since a group takes as long as its slowest cell.
    """
    group, cell, leaders = work.group, cell_in(work.group.record), no_leaders()
    for first in range(0, len(order), GROUP):
        count = min(GROUP, len(order) - first)
        for i in range(count):
            group.cells[i] = order[first + i]
        if cell.cancelled:
            return
        if load_cells(group, rows, count):
            leaders = _search(work, cell, leaders.best)
            write_leaders(group, leaders, count, results)


@compiled
def _search(work: Workspace, cell: Cell, guess: Plans) -> Leaders:
    """Return the best plans of the loaded cells. An abandoned cell's rivals are UNSURE.

    The pairs of `guess` are solved first, to have a return to beat. They come from the group
    before, whose cells are similar.
    """
    states = work.states
    cell.male.rising_to = rising_to(cell.male, cell.funds)
    cell.female.rising_to = rising_to(cell.female, cell.funds)
    set_row(states, _WAITING_FOR, where(cell.is_fit > 0.0, _TO_BRANCH, _ABANDONED))
    leaders = _solve_pairs(cell, no_leaders(), guess.n, guess.k, cell.is_fit > 0.0)
    set_row(states, _TARGET, worth_solving(cell, leaders))
    set_row(states, _STACKED, grouped(0.0))
    log_price = guess_log_price(cell)
    for part in range(WIDTH):
        _push_parts(work, cell, first_boxes(cell, grouped(part)), log_price)
    _stop_waiting(states, _TO_BRANCH)
    for _ in range(_MOST_ROUNDS):
        to_branch, to_solve = _pop_boxes(work)
        popped = work.popped
        boxes = Boxes(
            *(row_of(popped, 0), row_of(popped, 1), row_of(popped, 2)),
            *(row_of(popped, 3), row_of(popped, 4), row_of(popped, 5)),
        )
        if 2 * to_branch > to_solve:
            for part in range(WIDTH):
                _push_parts(work, cell, subdivide(cell, boxes, grouped(part)), row_of(popped, 6))
            _stop_waiting(states, _TO_BRANCH)
        elif to_solve:
            leaders = _solve_pairs(cell, leaders, boxes.n1, boxes.k1, _waits_for(states, _TO_SOLVE))
            set_row(states, _TARGET, worth_solving(cell, leaders))
            _stop_waiting(states, _TO_SOLVE)
        else:
            break
    return with_rivals(leaders, where(_waits_for(states, _FINISHED), NO_PAIR, UNSURE))


@inlined
def _waits_for(states: Array, step: float) -> Lanes:
    """Return a mask of the cells that are waiting for this step."""
    return (row_of(states, _WAITING_FOR) >= step) & (row_of(states, _WAITING_FOR) <= step)


@inlined
def _stop_waiting(states: Array, step: float) -> None:
    """Send the cells that have just had this step on to their next box."""
    next_step = where(_waits_for(states, step), _TO_POP, row_of(states, _WAITING_FOR))
    set_row(states, _WAITING_FOR, next_step)


@inlined
def _pop_boxes(work: Workspace) -> tuple[int, int]:
    """Pop a box for each cell that needs one. Return how many wait to branch, and to solve."""
    states, to_branch, to_solve = work.states, 0, 0
    for i in range(GROUP):
        if states[_WAITING_FOR, i] == _TO_POP:
            size = pop_box(work.stacks[i], int(states[_STACKED, i]), states[_TARGET, i])
            if size == EXHAUSTED:
                states[_WAITING_FOR, i] = _FINISHED
            elif size + WIDTH >= GROUP_STACK_SIZE:
                states[_WAITING_FOR, i] = _ABANDONED
            else:
                for field in range(_BOUND):
                    work.popped[field, i] = work.stacked_floats[i, size, field]
                is_pair = is_one_pair(work.stacks[i, size])
                states[_WAITING_FOR, i] = _TO_SOLVE if is_pair else _TO_BRANCH
                states[_STACKED, i] = size
        to_branch += states[_WAITING_FOR, i] == _TO_BRANCH
        to_solve += states[_WAITING_FOR, i] == _TO_SOLVE
    return to_branch, to_solve


@compiled
def _push_parts(work: Workspace, cell: Cell, parts: Boxes, log_price: Lanes) -> None:
    """Bound a box in each cell that is branching, and push it if it may reach the cell's target."""
    states, bounded = work.states, work.bounded
    target = where(_waits_for(states, _TO_BRANCH), row_of(states, _TARGET), UNSURE)
    parts = undominated_part(cell, affordable_part(cell, parts))
    if not any_lane((target < UNSURE) & (parts.n1 <= parts.n2) & (parts.k1 <= parts.k2)):
        return
    bounds = bound_boxes(cell, parts, log_price, target, _PRICE_TRIES, None)
    bound = where(_waits_for(states, _TO_BRANCH), bounds.bound, NO_PAIR)
    fields = (
        *(parts.n1, parts.n2, parts.k1, parts.k2, parts.money1, parts.money2),
        *(bounds.log_price, bound),
        *(bounds.corner11, bounds.corner12, bounds.corner21, bounds.corner22),
    )
    for field in range(BOX_FIELDS):
        set_row(bounded, field, fields[field])
    for i in range(GROUP):
        if bounded[_BOUND, i] >= states[_TARGET, i]:
            size = int(states[_STACKED, i])
            for field in range(BOX_FIELDS):
                work.stacked_floats[i, size, field] = bounded[field, i]
            states[_STACKED, i] = size + 1


@compiled
def _solve_pairs(cell: Cell, leaders: Leaders, n: Lanes, k: Lanes, is_wanted: Lanes) -> Leaders:
    """Return the leaders once each `is_wanted` cell has solved the pair in its box."""
    # A pair may come up again with another range of money, and must not be its own rival.
    for plans in (leaders.best, leaders.second):
        is_wanted = is_wanted & ((plans.n != n) | (plans.k != k))
    n = where(is_wanted, n, NO_PAIR)
    return with_plans(cell, leaders, best_plans(cell, n, k, weight_of(cell, n, k, cell.phi)))
