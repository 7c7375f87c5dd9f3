"""The queue of a best-first search: a binary heap of records, with the highest `bound` first.

The heap is an array, in which the children of place i are at 2i + 1 and 2i + 2. The search's record
counts the entries in `waiting`. The array's last place is kept free, for swapping.
"""

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.structs import Array, Search


@inlined
def _swap(heap: Array, a: int, b: int) -> None:
    """Exchange two entries through the spare place, since a record is a view and not a copy."""
    spare = len(heap) - 1
    heap[spare] = heap[a]
    heap[a] = heap[b]
    heap[b] = heap[spare]


@compiled
def sift_up(heap: Array, place: int) -> None:
    """Move a new entry up from `place`, until its parent's bound is at least as high."""
    while place > 0 and heap[place].bound > heap[(place - 1) // 2].bound:
        _swap(heap, place, (place - 1) // 2)
        place = (place - 1) // 2


@compiled
def pop(search: Search, heap: Array) -> None:
    """Remove the entry with the highest bound, which the caller has read from `heap[0]`.

    The last entry takes its place, and sinks until neither child has a higher bound.
    """
    search.waiting -= 1
    heap[0] = heap[search.waiting]
    place = 0
    while 2 * place + 1 < search.waiting:
        child = 2 * place + 1
        if child + 1 < search.waiting and heap[child + 1].bound > heap[child].bound:
            child += 1
        if heap[child].bound <= heap[place].bound:
            return
        _swap(heap, place, child)
        place = child
