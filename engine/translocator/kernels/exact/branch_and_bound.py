"""Branch and bound over (n, k), the numbers of males and females to move, for Models 1 and 2.

A *box* is a range of n, of k and of the males' money. Its *bound* is at least the return of any
plan in it, and comes from charging a *shadow price* λ for money in place of the budget. Any price
gives a valid bound, and a good price gives a tight one. The *target* is the return that a plan
needs to matter to the `ranking`, the list of the best plans so far.

Boxes wait on a stack, and the one with the highest bound goes first. It is trimmed to the counts
that can still reach the target, and then cut into four parts, which are bounded together, one in
each *lane* of a vector. A box of a single *pair* (n, k) is solved exactly.

A plan is ruled out only by the bounds of `lagrangian_bounds.py`, or by the dominance in
`first_boxes.py` and `dominance.py`.

A `cell` holds one scenario. If it is *warm*, the search starts from the plan and the prices of the
previous search. That changes its speed, and never its result.
"""

from translocator.kernels.cells import NO_COUNT, REMEMBERED_BRANCHINGS, weight_of
from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.exact.best_split import best_split
from translocator.kernels.exact.count_boxes import (
    Boxes,
    affordable_part,
    subdivide,
    trim,
)
from translocator.kernels.exact.dominance import find_dominance, is_dominated, undominated_part
from translocator.kernels.exact.first_boxes import FEW_MALES_MIXED, first_boxes, guess_log_price
from translocator.kernels.exact.lagrangian_bounds import Bounds, bound_boxes
from translocator.kernels.exact.pairs import free_pair, surplus_of
from translocator.kernels.exact.ranking import CHOICE, clear, offer, worth_beating
from translocator.kernels.structs import Array, Box, Cell
from translocator.kernels.vectors.lanes import WIDTH, any_lane, lane, lanes, load, same, store

# Once the stack is half full the search goes depth first. Each further cut then adds at most three
# boxes, so the other half is enough.
STACK_SIZE = 1024
# `next_pair` returns this when no box is left.
EXHAUSTED = -1
# A box is bounded at this many prices, and at a few more as a search grows long.
_PRICE_TRIES = 3
_MOST_EXTRA_TRIES = 5
_BRANCHINGS_FOR_AN_EXTRA_TRY = 32
# A price remembered from the previous search is normally used as it is. Such prices grow stale, so
# once in this many searches they are tuned again.
_SEARCHES_BETWEEN_TUNINGS = 16


@inlined
def search(cell: Cell, stack: Array, ranking: Array) -> None:
    """Fill `ranking` with the cell's best plans. `stack` is scratch space for the boxes.

    Good plans found early rule out more boxes. So in a warm cell the search first solves the pair
    that `ranking` still holds from the previous search. The boxes are searched again whenever the
    ranking asks for that to settle a tie.
    """
    warm_n, warm_k = ranking[CHOICE].n, ranking[CHOICE].k
    male, female = cell.male, cell.female
    cell.warm &= male.fewest <= warm_n <= male.most and female.fewest <= warm_k <= female.most
    clear(ranking)
    find_dominance(cell)
    # Where several places are ranked, a dominated pair is always skipped, so that the runners-up do
    # not depend on where the search began.
    if cell.warm and not (cell.places > 1 and is_dominated(cell, warm_n, warm_k)):
        _solve_pair(cell, ranking, warm_n, warm_k)
    again = True
    while again:
        again = False
        size = stack_first_boxes(cell, stack, ranking)
        while True:
            size = next_pair(cell, stack, size, worth_beating(ranking))
            if size == EXHAUSTED:
                break
            box = stack[size]
            is_solved = cell.warm and box.n1 == warm_n and box.k1 == warm_k
            if not (is_solved or (cell.places > 1 and is_dominated(cell, box.n1, box.k1))):
                again |= _solve_pair(cell, ranking, box.n1, box.k1)
        # A second round must offer every pair, including the warm one.
        cell.warm = False


@inlined
def _solve_pair(cell: Cell, ranking: Array, n: float, k: float) -> bool:
    """Find the best split of money for n males and k females, and offer it to the ranking.

    An unaffordable pair is skipped. Return True if the ranking needs all pairs offered again, to
    settle a tie.
    """
    pair = free_pair(n, k, surplus_of(cell, n, k))
    if pair.surplus < 0:
        return False
    return offer(ranking, pair, best_split(cell, pair, weight_of(cell, n, k, cell.phi)))


@inlined
def stack_first_boxes(cell: Cell, stack: Array, ranking: Array) -> int:
    """Start a search by stacking four boxes that cover every plan, and return the stack's size.

    A box that is empty or cannot reach the target is left out.
    """
    boxes = first_boxes(cell, lanes(0.0, 1.0, 2.0, 3.0))
    # The four boxes are treated as the parts of a root box, which only carries the first price.
    root = stack[0]
    root.n1 = root.n2 = root.k1 = root.k2 = NO_COUNT
    remembered = cell.history[0].log_prices[FEW_MALES_MIXED]
    root.log_price = remembered if cell.warm else guess_log_price(cell)
    cell.branchings = 0
    cell.searches += 1
    return _branch(cell, stack, 0, boxes, worth_beating(ranking))


@inlined
def next_pair(cell: Cell, stack: Array, size: int, target: float) -> int:
    """Branch until a box of a single (n, k) comes up that may reach `target`, and pop that box.

    The stack holds `size` boxes. Return its new size, which is also the index at which the popped
    box still lies, or EXHAUSTED if no box is left.
    """
    while not cell.cancelled:
        size = pop_box(stack, size, target)
        if size == EXHAUSTED or is_one_pair(stack[size]):
            return size
        parts = subdivide(cell, stack[size], lanes(0.0, 1.0, 2.0, 3.0))
        size = _branch(cell, stack, size, parts, target)
    return EXHAUSTED


@inlined
def pop_box(stack: Array, size: int, target: float) -> int:
    """Pop the best of `size` boxes that may reach `target`, and trim it to the counts that may.

    Return the stack's new size, which is also the index at which the popped box still lies, or
    EXHAUSTED if no such box is left.
    """
    while size > 0:
        # The best box from `first` on is taken. Until there is a target to trim by, only the newest
        # boxes compete, which dives to a first plan.
        first = 0 if target > 0 else max(size - WIDTH, 0)
        if size > len(stack) // 2:
            first = size - 1
        size -= 1
        _move_best_last(stack, first, size)
        if stack[size].bound >= target:
            trim(stack[size], target)
            return size
        size = first  # The best of these boxes falls short, so they all do.
    return EXHAUSTED


@inlined
def is_one_pair(box: Box) -> bool:
    return bool(box.n1 == box.n2 and box.k1 == box.k2)


@inlined
def _move_best_last(stack: Array, first: int, last: int) -> None:
    """Swap the box with the highest bound, among the places `first` to `last`, into place `last`.

    The place after `last` is overwritten, as scratch space for the swap.
    """
    best, bound = last, stack[last].bound
    for place in range(first, last):
        if stack[place].bound > bound:
            best, bound = place, stack[place].bound
    if best != last:
        spare = last + 1
        stack[spare] = stack[last]
        stack[last] = stack[best]
        stack[best] = stack[spare]


@compiled
def _branch(cell: Cell, stack: Array, size: int, parts: Boxes, target: float) -> int:
    """Replace the box at `stack[size]` by those of its four `parts` that may reach `target`.

    Return the stack's new size. The parts lose their unaffordable counts and, if spends are equal,
    their dominated ones. They are then bounded, starting from the price of the whole box.
    Neighbouring cells branch alike, so `cell.history` remembers the box and the prices of each
    branching in turn. If the previous search cut the same box at this turn, its prices are used
    instead, and usually without tuning. The history's `weights` cache terms that are computed from
    the males' weights.
    """
    box = stack[size]
    # All the late branchings of a long search share the history's last entry.
    turn = min(cell.branchings, REMEMBERED_BRANCHINGS - 1)
    log_prices = same(box.log_price)
    tries = _PRICE_TRIES + min(cell.branchings // _BRANCHINGS_FOR_AN_EXTRA_TRY, _MOST_EXTRA_TRIES)
    counts = lanes(box.n1, box.n2, box.k1, box.k2)
    remembered = cell.history[turn]
    if cell.warm and not any_lane(load(remembered.counts, 0) != counts):
        log_prices = load(remembered.log_prices, 0)
        if cell.searches % _SEARCHES_BETWEEN_TUNINGS and turn < REMEMBERED_BRANCHINGS - 1:
            tries = 1
    parts = affordable_part(cell, parts)
    if cell.equal_split:
        parts = undominated_part(cell, parts)
    bounds = bound_boxes(cell, parts, log_prices, target, tries, remembered.weights)
    store(remembered.counts, 0, counts)
    store(remembered.log_prices, 0, bounds.log_price)
    cell.branchings += 1
    return _push(stack, size, parts, bounds, target)


@inlined
def _push(stack: Array, size: int, boxes: Boxes, bounds: Bounds, target: float) -> int:
    """Push each of four boxes whose bound reaches `target`, and return the stack's new size."""
    for i in range(WIDTH):
        bound = lane(bounds.bound, i)
        if bound < target:
            continue
        box = stack[size]
        box.n1, box.n2 = lane(boxes.n1, i), lane(boxes.n2, i)
        box.k1, box.k2 = lane(boxes.k1, i), lane(boxes.k2, i)
        box.money1, box.money2 = lane(boxes.money1, i), lane(boxes.money2, i)
        box.bound, box.log_price = bound, lane(bounds.log_price, i)
        box.corner11, box.corner12 = lane(bounds.corner11, i), lane(bounds.corner12, i)
        box.corner21, box.corner22 = lane(bounds.corner21, i), lane(bounds.corner22, i)
        size += 1
    return size
