"""The queue of a best-first search: a binary heap of records, with the highest `bound` first.

The search counts them in `waiting`. The array's last place is kept free, for swapping.
"""

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.structs import Array, Search


@inlined
def _swap(heap: Array, a: int, b: int) -> None:
    spare = len(heap) - 1
    heap[spare] = heap[a]
    heap[a] = heap[b]
    heap[b] = heap[spare]


@compiled
def sift_up(heap: Array, place: int) -> None:
    while place > 0 and heap[place].bound > heap[(place - 1) // 2].bound:
        _swap(heap, place, (place - 1) // 2)
        place = (place - 1) // 2


@compiled
def pop(search: Search, heap: Array) -> None:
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
