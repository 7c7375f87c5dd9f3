"""The boxes of a search, each held as the changes that it makes to its parent."""

from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.heaps import sift_up
from translocator.kernels.programmes.branching import Split
from translocator.kernels.programmes.programme_records import HIGH, KINDS, LOW, USED, Problem
from translocator.kernels.structs import Array, Search, record

NODE = record(parent="i8", first="i8", end="i8")
CHANGE = record(site="i4", place="i2", side="i2", limit="f8")
WAITING = record(bound="f8", node="i8")
# A split makes three nodes: one for what was learnt of the whole box, and one for each part.
FAMILY = 3


class Tree(NamedTuple):
    nodes: Array
    changes: Array
    heap: Array
    prices: Array  # the best for the box that each family was split from
    root: Array  # the first box, less what has been ruled out for good


@compiled
def copy_box(source: Array, box: Array) -> None:
    for side in (LOW, HIGH):
        for j in range(box.shape[1]):
            for place in range(box.shape[2]):
                box[side, j, place] = source[side, j, place]


@compiled
def load_box(tree: Tree, node: int, box: Array) -> None:
    copy_box(tree.root, box)
    while node >= 0:
        for change in tree.changes[tree.nodes[node].first : tree.nodes[node].end]:
            own = box[change.side, change.site, change.place]
            own = max(own, change.limit) if change.side == LOW else min(own, change.limit)
            box[change.side, change.site, change.place] = own
        node = tree.nodes[node].parent


@inlined
def add_node(search: Search, tree: Tree, parent: int) -> int:
    node = tree.nodes[search.nodes]
    node.parent, node.first, node.end = parent, search.changes, search.changes
    search.nodes += 1
    return int(search.nodes - 1)


@inlined
def add_change(search: Search, tree: Tree, side: int, j: int, place: int, limit: float) -> None:
    """To the last node."""
    change = tree.changes[search.changes]
    change.side, change.site, change.place, change.limit = side, j, place, limit
    search.changes += 1
    tree.nodes[search.nodes - 1].end = search.changes


@inlined
def wait(search: Search, tree: Tree, node: int, bound: float) -> None:
    tree.heap[search.waiting].bound, tree.heap[search.waiting].node = bound, node
    search.waiting += 1
    sift_up(tree.heap, search.waiting - 1)


@compiled
def add_parts(
    search: Search, tree: Tree, problem: Problem, box: Array, parent: int, split: Split
) -> None:
    """The lower part, and then the upper.

    Sites that are alike, and that the box treats alike, can trade places in any plan; so can kinds.
    If any of them is in the upper part, this one may as well be. So the lower part binds them all.
    """
    sites, kinds = problem.curves.shape
    j, place = split.site, split.place
    kind = (place - KINDS) % kinds if place >= KINDS else -1
    add_node(search, tree, parent)
    for other in range(kinds if kind >= 0 else 1):
        if kind < 0 or other == kind or _kinds_are_alike(problem, box, kind, other):
            own = place + (other - kind if kind >= 0 else 0)
            for site in range(sites + 1):
                if site == j or (max(site, j) < sites and _sites_are_alike(problem, box, j, site)):
                    add_change(search, tree, HIGH, site, own, split.below)
    add_node(search, tree, parent)
    add_change(search, tree, LOW, j, place, split.above)
    if j < sites:
        add_change(search, tree, LOW, j, USED, 1.0)
    if place >= KINDS + kinds:
        add_change(search, tree, LOW, j, place - kinds, 1.0)


@inlined
def _sites_are_alike(problem: Problem, box: Array, a: int, b: int) -> bool:
    are_alike = problem.sites[a].twin == problem.sites[b].twin
    for place in range(box.shape[2] if are_alike else 0):
        for side in (LOW, HIGH):
            are_alike &= box[side, a, place] == box[side, b, place]
    return bool(are_alike)


@inlined
def _kinds_are_alike(problem: Problem, box: Array, a: int, b: int) -> bool:
    are_alike = problem.kind_twins[a] == problem.kind_twins[b]
    for j in range(box.shape[1] if are_alike else 0):
        for first in (KINDS, KINDS + len(problem.kind_twins)):
            for side in (LOW, HIGH):
                are_alike &= box[side, j, first + a] == box[side, j, first + b]
    return bool(are_alike)
