"""A table's Pareto fronts, and growing them during a search when each cell has its own table.

A *state* is one way to put some count of animals on a table's rows. The count's *front* lists the
states that return more than every cheaper one. For a table that many cells share, the caller builds
all the fronts beforehand, in `solver/one_site/knapsack.py`. That takes far longer than a search, so
a cell with a short table of its own grows its fronts here, only as far as the search needs them.

A *partial* front is that of the states which use no row after a given one. Such a state either
leaves that row out, or is a state of one animal fewer with an animal added on that row. So each
partial front is a merge of two others, and the last row's is the whole front.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.structs import Array, Curve

# Sums of the same numbers in another order differ by less than this share.
NOISE = 1e-14
# The funds are padded by this share, which is more than the solver's allowance for rounding.
PADDING = 1e-11


class Fronts(NamedTuple):
    """One sex's fronts: for each count, the ways to put that many animals on a table's rows.

    The states of all counts lie end to end, and each count's are in order of rising cost and value.
    Only a table that is not concave needs fronts. Any other curve has empty arrays.
    """

    starts: Array  # the index at which each count's states begin, then the total number of states
    cost: Array  # each state's cost above the entry costs
    value: Array  # each state's total return, before it is multiplied by the curve's scale
    exact_below: Array  # for each count, the cost from which states were thinned out
    loss: Array  # for each count, the most value that thinning can have lost
    # The last two are empty if the caller has built the fronts. Otherwise this has the size of each
    # row's partial front for the highest count so far, and then that count.
    sizes: Array
    partial: Array  # the cost and value of their states, by the count's parity, row and state


@inlined
def start_again(fronts: Fronts) -> None:
    """Cut growing fronts back to that of no animals, whose one state costs and returns nothing."""
    if len(fronts.sizes):
        for row in range(len(fronts.sizes) - 1):
            fronts.sizes[row] = 1
            fronts.partial[0, row, 0, 0] = fronts.partial[0, row, 0, 1] = 0.0
        fronts.sizes[-1], fronts.starts[0], fronts.starts[1] = 0, 0, 1
        fronts.cost[0] = fronts.value[0] = 0.0


@compiled
def grow(fronts: Fronts, curve: Curve, count: float, funds: float) -> bool:
    """Make sure of the fronts for up to `count` animals, and return False if they have no room."""
    sizes = fronts.sizes
    while len(sizes) and sizes[-1] < count:
        animals, size = sizes[-1] + 1, 0
        before, after = fronts.partial[1 - animals % 2], fronts.partial[animals % 2]
        money = funds * (1 + PADDING) - animals * curve.entry
        for row in range(curve.rows):
            without_row, one_fewer = after[max(row - 1, 0), :size], before[row, : sizes[row]]
            size = sizes[row] = _merge(without_row, one_fewer, curve, row, money, after[row])
            if size == len(after[row]):
                break
        first = fronts.starts[animals]
        is_full = size == after.shape[1] or first + size > len(fronts.cost)
        if is_full or animals + 1 == len(fronts.starts):
            start_again(fronts)  # The sizes no longer belong to one count.
            return False
        for state in range(size):
            fronts.cost[first + state] = after[curve.rows - 1, state, 0]
            fronts.value[first + state] = after[curve.rows - 1, state, 1]
        sizes[-1], fronts.starts[animals + 1] = animals, first + size
    return True


@inlined
def _merge(
    without_row: Array, one_fewer: Array, curve: Curve, row: int, money: float, merged: Array
) -> int:
    """Write a row's partial front to `merged`, until that is full, and return its size.

    Each array has a cost and a value for each state. Those of `one_fewer` get an animal on `row`.
    The states are taken by rising cost up to `money`, and kept if worth more than all before them.
    """
    i = j = size = 0
    best, last_cost = -1.0, -1.0
    while size < len(merged):
        cost = without_row[i, 0] if i < len(without_row) else math.inf
        cost_with_row = one_fewer[j, 0] + curve.surplus[row] if j < len(one_fewer) else math.inf
        if min(cost, cost_with_row) > money:
            break
        if cost <= cost_with_row:
            value, i = without_row[i, 1], i + 1
        else:
            cost, value, j = cost_with_row, one_fewer[j, 1] + curve.value[row], j + 1
        if value > best * (1 + NOISE):
            # Of states whose costs differ only by rounding, the last is worth the most.
            size -= cost <= last_cost * (1 + NOISE)
            merged[size, 0], merged[size, 1] = cost, value
            size, best, last_cost = size + 1, value, cost
    return size
