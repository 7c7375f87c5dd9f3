"""The nodes of the search tree, each held as the changes that it makes to its parent's box.

A *box* holds limits on what each site gets, as `box[LOW or HIGH, site, field]`, and its last row
limits the totals (see programme_records.py). `search` is the record that counts the nodes, the
changes and the nodes that are waiting.
"""

from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.heaps import sift_up
from translocator.kernels.programmes.branching import Split
from translocator.kernels.programmes.programme_records import (
    HIGH,
    KINDS,
    LOW,
    USED,
    Problem,
    step_count_fields,
)
from translocator.kernels.structs import Array, Search, record

NODE = record(
    parent="i8",  # -1 for none
    first_change="i8",  # the node's range of `Tree.changes`
    end_change="i8",
    # The split that made the node. The site is -1 if there was none, or its gain is on record.
    site="i4",
    field="i2",
    side="i2",
    parent_bound="f8",
)
# A change tightens `box[side, site, field]` to `limit`.
CHANGE = record(site="i4", field="i2", side="i2", limit="f8")
# A node that is waiting to be searched, with a bound on the return of its plans.
WAITING = record(bound="f8", node="i8")
# A split adds one node for what was learnt of the whole box, and then that node's two children.
NODES_PER_SPLIT = 3


class Tree(NamedTuple):
    """The nodes of a search. The first four arrays have spare room, and the caller grows them."""

    nodes: Array  # NODE records
    changes: Array  # CHANGE records
    heap: Array  # WAITING records, with the highest bound first
    # Row `node // NODES_PER_SPLIT` has the dual prices that a node starts from, its parent's best.
    prices: Array
    root: Array  # the first box, less what has been ruled out for good
    gains: Array  # of the splits so far: see pseudocosts.py


@compiled
def copy_box(source: Array, target: Array) -> None:
    for side in (LOW, HIGH):
        for j in range(target.shape[1]):
            for field in range(target.shape[2]):
                target[side, j, field] = source[side, j, field]


@compiled
def load_box(tree: Tree, node: int, box: Array) -> None:
    """Write a node's limits into `box`: the root's, tightened by the node and all its ancestors."""
    copy_box(tree.root, box)
    while node >= 0:
        for change in tree.changes[tree.nodes[node].first_change : tree.nodes[node].end_change]:
            limit = box[change.side, change.site, change.field]
            limit = max(limit, change.limit) if change.side == LOW else min(limit, change.limit)
            box[change.side, change.site, change.field] = limit
        node = tree.nodes[node].parent


@inlined
def add_node(search: Search, tree: Tree, parent: int) -> int:
    """Add a child of `parent` that has no changes yet, and return its index."""
    node = tree.nodes[search.node_count]
    node.parent, node.site = parent, -1
    node.first_change = node.end_change = search.change_count
    search.node_count += 1
    return int(search.node_count - 1)


@inlined
def add_change(search: Search, tree: Tree, side: int, j: int, field: int, limit: float) -> None:
    """Give the node that was added last a LOW or HIGH limit on one field of site j."""
    change = tree.changes[search.change_count]
    change.side, change.site, change.field, change.limit = side, j, field, limit
    search.change_count += 1
    tree.nodes[search.node_count - 1].end_change = search.change_count


@inlined
def enqueue(search: Search, tree: Tree, node: int, bound: float) -> None:
    """Put a node on the heap of those that are waiting to be searched."""
    tree.heap[search.waiting].bound, tree.heap[search.waiting].node = bound, node
    search.waiting += 1
    sift_up(tree.heap, search.waiting - 1)


@compiled
def add_children(
    search: Search, tree: Tree, problem: Problem, box: Array, parent: int, split: Split
) -> None:
    """Add the lower child of a split, and then the upper child.

    Sites that are alike, and that the box treats alike, can trade places in any plan; so can kinds.
    If any of them is above the split, the one that is split may as well be. So the lower child
    limits them all (orbital branching).
    """
    sites, kinds = problem.curves.shape
    j, field = split.site, split.field
    kind = field - (problem.first_y if field >= problem.first_y else KINDS)
    kind = kind if 0 <= kind < kinds else -1  # It is -1 for a field of no one kind.
    _add_child(search, tree, parent, split, 0)
    for other in range(kinds if kind >= 0 else 1):
        if kind < 0 or other == kind or _kinds_are_alike(problem, box, kind, other):
            twin_field = field + (other - kind if kind >= 0 else 0)
            for site in range(sites + 1):
                if site == j or (max(site, j) < sites and _sites_are_alike(problem, box, j, site)):
                    add_change(search, tree, HIGH, site, twin_field, split.below)
    _add_child(search, tree, parent, split, 1)
    add_change(search, tree, LOW, j, field, split.above)
    # A site's limits bind only if it is used, and those on a kind's spend only if it gets the kind.
    if j < sites:
        add_change(search, tree, LOW, j, USED, 1.0)
    if field >= problem.first_y:
        add_change(search, tree, LOW, j, KINDS + kind, 1.0)


@inlined
def _add_child(search: Search, tree: Tree, parent: int, split: Split, side: int) -> None:
    """Add the lower (0) or upper (1) child of a split of the current node, with no changes yet."""
    child = tree.nodes[add_node(search, tree, parent)]
    child.site, child.field, child.side = split.site, split.field, side
    child.parent_bound = search.bound


@inlined
def _sites_are_alike(problem: Problem, box: Array, a: int, b: int) -> bool:
    """Return whether two sites are identical in the programme, and have the same limits."""
    are_alike = problem.sites[a].twin_code == problem.sites[b].twin_code
    for field in range(box.shape[2] if are_alike else 0):
        for side in (LOW, HIGH):
            are_alike &= box[side, a, field] == box[side, b, field]
    return bool(are_alike)


@inlined
def _kinds_are_alike(problem: Problem, box: Array, a: int, b: int) -> bool:
    """Return whether two kinds are identical, and have the same limits at every site."""
    are_alike = problem.kind_twin_codes[a] == problem.kind_twin_codes[b]
    for j in range(box.shape[1] if are_alike else 0):
        for first in (KINDS, problem.first_y):
            for side in (LOW, HIGH):
                are_alike &= box[side, j, first + a] == box[side, j, first + b]
        for field in step_count_fields(problem.curves[0, a]):
            twin_field = field - problem.curves[0, a].first_step + problem.curves[0, b].first_step
            for side in (LOW, HIGH):
                are_alike &= box[side, j, field] == box[side, j, twin_field]
    return bool(are_alike)
