"""Finding the *tail* of some values, which is the lowest few of them."""

import math

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.structs import Array
from translocator.kernels.vectors.lanes import WIDTH, Lanes, lane, load, same, where


@inlined
def total(vector: Lanes) -> float:
    """Return the sum of the four lanes."""
    return float((lane(vector, 0) + lane(vector, 1)) + (lane(vector, 2) + lane(vector, 3)))


@inlined
def tail_weights(values: Lanes, edge: float, edge_weight: float) -> Lanes:
    """Return each value's weight in the tail that `tail_edge` has described."""
    return where(values < edge, 1.0, where(values > edge, 0.0, edge_weight))


@compiled
def tail_edge(values: Array, count: int, size: float, scratch: Array) -> tuple[float, float]:
    """Return the highest value in the tail of `values[:count]`, and the weight of such a value.

    Lower values have the weight 1, and those on the edge share what is left, so that the weights
    add up to `size`. The method is quickselect, with passes that do not branch on the data.
    """
    rank, items, passed = min(math.ceil(size), count) - 1, values, 0
    while True:
        # The pivot is the median of three items, or their least if the rank sought is low.
        a, b, c = items[count // 6], items[count // 2], items[count - 1 - count // 5]
        pivot = min(a, b, c) if 4 * rank < count else max(min(a, b), min(max(a, b), c))
        below = above = 0
        for i in range(count):
            below += items[i] < pivot
            above += items[i] > pivot
        if below <= rank < count - above:
            return float(pivot), (size - passed - below) / (count - above - below)
        # Pack the items on the rank's side of the pivot at the front. Every item is copied, and
        # one from the wrong side is overwritten by the next.
        is_below, remaining = rank < below, 0
        for i in range(count):
            item = scratch[remaining] = items[i]
            remaining += (item < pivot) if is_below else (item > pivot)
        if not is_below:
            rank, passed = rank - (count - above), passed + count - above
        items, count = scratch, remaining


@inlined
def tail_mean(values: Array, count: int, size: float, scratch: Array) -> float:
    """Return the mean of the lowest `size` of `values[:count]`. The last may count in part.

    Up to the next multiple of WIDTH, `values` must go on with zeros.
    """
    edge, edge_weight = tail_edge(values, count, size, scratch)
    weighted = same(0.0)
    for i in range(0, count, WIDTH):
        weighted += load(values, i) * tail_weights(load(values, i), edge, edge_weight)
    return total(weighted) / size
