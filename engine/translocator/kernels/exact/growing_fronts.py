"""A table's Pareto fronts, and growing them during a search when each cell has its own table.

A *state* is one way to put some count of animals on a table's rows. The count's *front* lists the
states that return more than every cheaper one. For a table that many cells share, the caller builds
all the fronts beforehand, in `solver/one_site/knapsack.py`. That takes far longer than a search, so
a cell with a short table of its own grows its fronts here, only as far as the search needs them.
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
    # This is empty if the caller has built the fronts. Otherwise it has a place of scratch space
    # for each row, then the highest count grown so far, and then the most states for one count.
    growth: Array


@inlined
def start_again(fronts: Fronts) -> None:
    """Cut growing fronts back to that of no animals, whose one state costs and returns nothing."""
    if len(fronts.growth):
        fronts.growth[-2], fronts.starts[0], fronts.starts[1] = 0, 0, 1
        fronts.cost[0] = fronts.value[0] = 0.0


@compiled
def grow(fronts: Fronts, curve: Curve, count: float, funds: float) -> bool:
    """Make sure of the fronts for up to `count` animals, and return False if they have no room."""
    while len(fronts.growth) and fronts.growth[-2] < count:
        animals = fronts.growth[-2] + 1
        money = funds * (1 + PADDING) - animals * curve.entry
        if animals + 1 == len(fronts.starts) or not _add_front(fronts, curve, animals, money):
            return False
        fronts.growth[-2] = animals
    return True


@inlined
def _add_front(fronts: Fronts, curve: Curve, animals: int, money: float) -> bool:
    """Add the front of so many animals with `money` above their entry costs, if it has room.

    Putting one more animal on a given row turns the last front into a list of states by rising
    cost. The rows' lists are merged, and a state is kept if it is worth more than all before it.
    """
    costs, values, parents = fronts.cost, fronts.value, fronts.growth
    first = size = fronts.starts[animals]
    room = min(first + fronts.growth[-1], len(costs))
    for row in range(curve.rows):
        parents[row] = fronts.starts[animals - 1]
    best = -1.0
    while True:
        cheapest, cost = 0, math.inf
        for row in range(curve.rows):
            if parents[row] < first and curve.surplus[row] + costs[parents[row]] < cost:
                cheapest, cost = row, curve.surplus[row] + costs[parents[row]]
        if cost > money:
            fronts.starts[animals + 1] = size
            return True
        value = curve.value[cheapest] + values[parents[cheapest]]
        parents[cheapest] += 1
        if value > best * (1 + NOISE):
            # Of states whose costs differ only by rounding, the last is worth the most.
            size -= size > first and cost <= costs[size - 1] * (1 + NOISE)
            if size == room:
                return False
            costs[size], values[size] = cost, value
            size += 1
        best = max(best, value)
