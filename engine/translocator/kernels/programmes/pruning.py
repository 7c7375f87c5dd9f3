"""Pruning: when a node of the search can be dropped, because of the best plans so far.

A node's *bound* is the most that any plan in its *box* of limits can return, and the *incumbents*
are the best plans so far. `search` is the SEARCH record of branch_and_price.py. Returns within TIE
(relative) of each other tie, and a tie goes to fewer animals, then fewer males.
"""

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.layout import TIE
from translocator.kernels.programmes.incumbents import (
    Incumbents,
    worst_incumbent,
)
from translocator.kernels.programmes.price_rounds import (
    PRICES,
    Duals,
)
from translocator.kernels.programmes.programme_records import (
    ANIMALS,
    HIGH,
    LOW,
    MALES,
)
from translocator.kernels.programmes.pseudocosts import record_gain
from translocator.kernels.programmes.search_tree import (
    NODES_PER_SPLIT,
    Tree,
    add_change,
    add_node,
    enqueue,
    load_box,
)
from translocator.kernels.structs import Array, Search
from translocator.kernels.vectors.lanes import Real


@inlined
def bound_to_beat(search: Search, incumbents: Incumbents) -> Real:
    """Return the value that a node's bound must exceed for the node to be worth searching.

    That is the worst incumbent's return plus the gap or, while breaking ties, just under the least
    return that ties. With no incumbent it is just under 0, so that any plan will do.
    """
    value = incumbents.scores[worst_incumbent(incumbents)].best_tied
    if value < 0:
        return -1e-300
    return value * (1 - TIE) - 1e-300 if search.is_breaking_ties else value * (1 + search.gap)


@inlined
def plan_cutoff(incumbents: Incumbents) -> float:
    """Return the value below which a plan cannot even tie with the worst incumbent.

    Such plans may be discarded without adding to the error bound. `best_tied` is the highest return
    of that incumbent or of any plan that it has tied with. With no incumbent the result is just
    under 0, so that a plan which returns 0 survives.
    """
    value = incumbents.scores[worst_incumbent(incumbents)].best_tied
    return max(value * (1 - TIE), 0.0) - 1e-300


@compiled
def try_to_prune(
    search: Search, tree: Tree, incumbents: Incumbents, box: Array, duals: Duals
) -> bool:
    """Prune the current node if its bound is too low, and return whether there is now no node.

    A node that can only tie with the incumbent may still hold a plan that wins the tie. If all its
    plans have fewer animals, or at most as many and fewer males, it is kept and searched for a tie.
    Otherwise it gives way to two children: one with fewer animals than the incumbent, and one with
    as many but fewer males.
    """
    if search.node < 0 or search.bound > bound_to_beat(search, incumbents):
        return bool(search.node < 0)
    incumbent = incumbents.scores[0]  # Ties are broken only when one plan is wanted.
    if search.rounds:
        record_node_gain(search, tree, incumbents, search.bound)
    search.pruned_bound = max(search.pruned_bound, search.bound)
    may_tie = search.bound >= incumbent.best_tied * (1 - TIE) and incumbent.value >= 0
    if search.tie_splits_left > 0 and may_tie:
        if search.rounds == 0:
            load_box(tree, search.node, box)
        most, totals_row = box[HIGH, -1], box.shape[1] - 1
        if (most[ANIMALS], most[MALES]) < (incumbent.animals, incumbent.males):
            search.is_breaking_ties = True
            return False
        search.tie_splits_left -= 1
        prices = (
            duals.best[PRICES] if search.rounds else tree.prices[search.node // NODES_PER_SPLIT]
        )
        for resource in range(tree.prices.shape[1]):
            tree.prices[search.node_count // NODES_PER_SPLIT, resource] = prices[resource]
        parent = add_node(search, tree, search.node)
        enqueue(search, tree, add_node(search, tree, parent), search.bound)
        add_change(search, tree, HIGH, totals_row, ANIMALS, incumbent.animals - 1)
        enqueue(search, tree, add_node(search, tree, parent), search.bound)
        add_change(search, tree, LOW, totals_row, ANIMALS, incumbent.animals)
        add_change(search, tree, HIGH, totals_row, ANIMALS, incumbent.animals)
        add_change(search, tree, HIGH, totals_row, MALES, incumbent.males - 1)
    search.node = -1
    return True


@inlined
def record_node_gain(search: Search, tree: Tree, incumbents: Incumbents, bound: float) -> None:
    """Record how far the current node's `bound` is below its parent's, if a split made the node.

    A fall counts only down to the cutoff, and for no more than one animal's return.
    """
    node = tree.nodes[search.node]
    if node.site >= 0:
        gain = min(node.parent_bound - max(bound, plan_cutoff(incumbents)), search.return_unit)
        record_gain(tree.gains, node.site, node.field, node.side, max(gain, 0.0))
        node.site = -1
