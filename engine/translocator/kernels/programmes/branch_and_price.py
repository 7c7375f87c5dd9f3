"""The branch-and-price search for a programme's best plans.

Each *node* of the search tree has a *box*, which limits what each site may get. A *column* is one
thing that a site might get, and the *incumbents* are the best plans so far. programme_records.py
gives the layout of boxes and columns.

A node is bounded in *rounds* of column generation. Each site's best column at the current dual
prices gives a Lagrangian bound, and the restricted master problem, a linear programme over the
columns so far, gives the next prices. Only such a bound ever rules a plan out, except for plans
that merely swap identical sites or kinds. The search dives into one child of each node that it
splits, and otherwise takes the waiting node with the highest bound.
"""

import math

from translocator.kernels.compiling import inlined, kernel
from translocator.kernels.curves.returns import set_curve
from translocator.kernels.heaps import pop
from translocator.kernels.layout import TIE
from translocator.kernels.programmes.animal_profit import return_at
from translocator.kernels.programmes.branching import (
    Split,
    no_split,
    split_around,
    split_counts,
    split_spends,
)
from translocator.kernels.programmes.dual_bound import restrict_to_box, tighten_box
from translocator.kernels.programmes.incumbents import (
    Incumbents,
    offer_trial,
    round_master,
    take_keys_that_fit,
    worst_incumbent,
)
from translocator.kernels.programmes.price_rounds import (
    PRICES,
    PROFITS,
    Duals,
    master_value,
    price_round,
)
from translocator.kernels.programmes.pricing import PricingWorkspace
from translocator.kernels.programmes.programme_records import (
    FEMALES,
    HIGH,
    KINDS,
    LOW,
    MONEY,
    USED,
    Problem,
    male_weight,
)
from translocator.kernels.programmes.propagation import propagate_limits
from translocator.kernels.programmes.pruning import (
    bound_to_beat,
    plan_cutoff,
    record_node_gain,
    try_to_prune,
)
from translocator.kernels.programmes.restricted_master import RestrictedMaster, run_simplex
from translocator.kernels.programmes.search_tree import (
    NODES_PER_SPLIT,
    Tree,
    add_change,
    add_children,
    add_node,
    copy_box,
    enqueue,
    load_box,
)
from translocator.kernels.structs import Array, Search, record

# The state of a search. The entry points take `searches`, an array that holds one such record.
SEARCH = record(
    # Set by the caller.
    gap="f8",  # how far the optimum may be above the incumbent, as a share of its return
    tie_splits_left="i8",  # how many more nodes may be split just to break ties
    is_out_of_time="?",  # every round then tries to make a plan, however rough
    has_proposal="?",  # the caller has put a plan in `Incumbents.trial`, to be offered
    review_work="f8",  # the search pauses for a review at the first split after this much work
    # Kept between calls.
    is_review_due="?",
    node_count="i8",
    change_count="i8",
    waiting="i8",  # how many nodes are on the heap
    pruned_bound="f8",  # the highest bound of any node that was pruned
    return_unit="f8",  # about one animal's return, which sets the scale of prices and tolerances
    root_bound="f8",  # the root's bound at `Duals.at_root`
    root_cutoff="f8",  # the `plan_cutoff` for which the root's box was last tightened
    # The current node.
    node="i8",  # -1 for none
    rounds="i8",  # how many it has had
    bound="f8",  # the lower of `dual_bound` and its parent's bound
    dual_bound="f8",  # its bound at `Duals.best`
    is_breaking_ties="?",  # it cannot beat the incumbent, but may hold a plan that wins a tie
)
# `boxes` holds the programme's own limits, the current node's box, and room for a copy.
_FIRST_BOX, _NODE_BOX, _SPARE_BOX = range(3)
# After this many rounds a node is split or closed, even if its prices have not converged.
_MOST_ROUNDS = 300


@kernel
def begin(
    problem: Problem,
    searches: Array,
    inputs: Array,
    tree: Tree,
    incumbents: Incumbents,
    master: RestrictedMaster,
) -> None:
    """Start a search: load the curves, guess the price of money, and queue the root node.

    `inputs` holds the curves' parameters by site and kind. If the limits are seen to allow no
    plan, no node is queued.
    """
    search, box, (sites, kinds) = searches[0], tree.root, problem.curves.shape
    for j in range(sites):
        for kind in range(kinds):
            curve = problem.curves[j, kind]
            set_curve(curve, inputs[j, kind], problem.funds)
            curve.cost = curve.entry + curve.transport
    search.node_count = search.change_count = search.waiting = 0
    search.node, search.pruned_bound, search.root_cutoff = -1, -math.inf, math.inf
    if not propagate_limits(problem, box, incumbents.totals):
        return
    # The guess is the geometric mean, over sites and kinds, of an animal's return for its money.
    # Each is tried at a typical spend or, if that returns nothing, with all the site's funds.
    log_sum, count = 0.0, 0
    for j in range(sites):
        site = problem.sites[j]
        for kind in range(kinds if box[HIGH, j, USED] else 0):
            curve, is_male = problem.curves[j, kind], kind < problem.male_kinds
            weight = male_weight(problem.is_model2, site, 1.0, min(box[HIGH, j, FEMALES], 1.0))
            for y in (problem.money_unit, site.funds):
                gain = (weight if is_male else site.priority) * return_at(curve, problem.rows, y)
                if gain > 0 and box[HIGH, j, KINDS + kind]:
                    log_sum += math.log(gain / (curve.cost + y + 1e-100))
                    count += 1
                    break
    search.return_unit = problem.money_unit * math.exp(log_sum / max(count, 1))
    tree.prices[0] = 0.0
    tree.prices[0, MONEY] = search.return_unit
    master.filled_slots[:] = 0
    # The root is node 0. The others are padding, so that each split has its own row of prices.
    for _ in range(NODES_PER_SPLIT):
        add_node(search, tree, -1)
    enqueue(search, tree, 0, math.inf if count else 0.0)


@kernel
def advance(
    problem: Problem,
    searches: Array,
    tree: Tree,
    incumbents: Incumbents,
    master: RestrictedMaster,
    workspace: PricingWorkspace,
    duals: Duals,
    boxes: Array,
    until_work: float,
) -> None:
    """Continue the search until its work reaches `until_work`, or it ends, or needs the caller.

    It needs the caller when the tree must grow, and when a review is due.

    A round prices the current node's sites and solves the master problem again. Once the prices
    have nearly converged, the master's solution is rounded into plans and the node is split.
    """
    search, box = searches[0], boxes[_NODE_BOX]
    if search.has_proposal:
        search.has_proposal = False
        offer_trial(problem, boxes[_FIRST_BOX], incumbents, 0.0, -math.inf)
    while master.work[0] < until_work and not search.is_review_due:
        if not _has_room(search, tree) or (search.node < 0 and not search.waiting):
            return
        master.work[0] += 2 * box.size  # Even a node that is pruned at once takes some.
        if search.node < 0:
            search.node, search.bound = tree.heap[0].node, tree.heap[0].bound
            search.rounds, search.is_breaking_ties = 0, False
            pop(search, tree.heap)
        if try_to_prune(search, tree, incumbents, box, duals):
            continue
        if search.rounds == 0 and not _enter_node(
            problem, search, tree, incumbents, master, workspace, duals, box
        ):
            record_node_gain(search, tree, incumbents, -math.inf)
            search.node = -1
            continue
        tolerance = _tolerance(problem, search, incumbents)
        has_changed = price_round(problem, search, master, workspace, duals, box, tolerance)
        if try_to_prune(search, tree, incumbents, box, duals):
            continue
        has_changed |= run_simplex(master, tolerance) > 0
        value, is_feasible = master_value(problem, search, master)
        if search.is_out_of_time:
            take_keys_that_fit(problem, boxes[_FIRST_BOX], master, incumbents)
            offer_trial(problem, boxes[_FIRST_BOX], incumbents, 0.0, -math.inf)
        is_stalled = (is_feasible and not has_changed) or search.rounds > _MOST_ROUNDS
        if is_stalled or (is_feasible and _is_nearly_converged(problem, search, incumbents, value)):
            split = _round_and_choose(
                problem, search, tree, incumbents, master, boxes, value, is_stalled
            )
            if split.site >= 0 and not try_to_prune(search, tree, incumbents, box, duals):
                _branch(problem, search, tree, incumbents, workspace, duals, boxes, split)
                search.is_review_due = master.work[0] >= search.review_work


@inlined
def _tolerance(problem: Problem, search: Search, incumbents: Incumbents) -> float:
    """Return by how much profit a column must beat its site's others to be worth taking up.

    All the sites together may fall short by a twentieth of the gap. Until there is a plan to take a
    share of, it is just enough to keep the simplex method from chasing its own rounding errors.
    """
    value = incumbents.scores[worst_incumbent(incumbents)].best_tied
    if value > 0:
        return float(max(0.05 * search.gap / len(problem.sites), 1e-14) * value)
    return float(1e-10 * search.return_unit)


@inlined
def _has_room(search: Search, tree: Tree) -> bool:
    """Return whether the tree's arrays can hold the nodes and changes of one more split."""
    return bool(
        search.node_count + NODES_PER_SPLIT <= len(tree.nodes)
        and search.change_count + 2 * tree.root.size <= len(tree.changes)
    )


@inlined
def _enter_node(
    problem: Problem,
    search: Search,
    tree: Tree,
    incumbents: Incumbents,
    master: RestrictedMaster,
    workspace: PricingWorkspace,
    duals: Duals,
    box: Array,
) -> bool:
    """Load the current node's box and starting prices. Return False if the box holds no plan.

    If the incumbents have improved, the root's box is first tightened again, for every node's good.
    """
    resources, cutoff = len(master.prices), plan_cutoff(incumbents)
    if cutoff > search.root_cutoff and propagate_limits(problem, tree.root, incumbents.totals):
        search.root_cutoff = cutoff
        prices, profits = duals.at_root[PRICES, :resources], duals.at_root[PROFITS]
        tighten_box(problem, tree.root, prices, workspace, profits, search.root_bound - cutoff)
    incumbent = incumbents.scores[worst_incumbent(incumbents)]
    if incumbent.value > 0:
        search.return_unit = incumbent.value / incumbent.animals
    load_box(tree, search.node, box)
    if not propagate_limits(problem, box, incumbents.totals):
        return False
    for resource in range(resources):
        master.prices[resource] = tree.prices[search.node // NODES_PER_SPLIT, resource]
    # A child's prices are likely to stay near its parent's, but the root's are only a guess.
    duals.widths[:] = 0.05 if search.node else 1.0
    search.dual_bound = math.inf
    restrict_to_box(problem, box, master)
    return True


@inlined
def _is_nearly_converged(
    problem: Problem, search: Search, incumbents: Incumbents, value: float
) -> bool:
    """Return whether more rounds would lower the node's bound too little to be worth their time.

    The bound cannot fall below `value`, the return of a feasible solution of the master problem.
    The possible fall must be within a quarter of that value's lead over the bound to beat, and
    within a hundredth of the mean site's return.
    """
    possible_fall = search.dual_bound - value
    lead = value - bound_to_beat(search, incumbents)
    return bool(possible_fall <= min(0.25 * lead, 1e-2 * value / len(problem.sites)))


@inlined
def _round_and_choose(
    problem: Problem,
    search: Search,
    tree: Tree,
    incumbents: Incumbents,
    master: RestrictedMaster,
    boxes: Array,
    value: float,
    is_stalled: bool,
) -> Split:
    """Offer roundings of the master's solution as incumbents, and then choose the node's split.

    `value` is that solution's return, and `is_stalled` says that more rounds will not help. With no
    split (site -1), the node either goes on to another round, or is finished: its bound is then
    lowered so that it will be pruned.
    """
    # A split that has never been tried is hoped to close the node.
    untried = min(max(search.bound - plan_cutoff(incumbents), TIE * value), search.return_unit)
    split = split_counts(problem, master, tree.gains, untried + 1e-300)
    is_integral = split.site < 0
    plan_value, old_signature = -math.inf, incumbents.scores[0].signature
    for thrifty in (True, False):
        round_master(problem, master, incumbents.trial, thrifty)
        # The plain rounding of an integral solution is always valued, as the choice below needs it.
        cutoff = -math.inf if is_integral and not thrifty else plan_cutoff(incumbents)
        has_incumbents = incumbents.scores[worst_incumbent(incumbents)].value > 0
        if not (thrifty and is_integral and has_incumbents):
            money_price = master.prices[MONEY]
            plan_value = offer_trial(problem, boxes[_FIRST_BOX], incumbents, money_price, cutoff)
    if search.is_breaking_ties and incumbents.scores[0].signature != old_signature:
        search.is_breaking_ties = False  # The node must be judged again, against the new incumbent.
        return no_split()
    if not (is_stalled or _is_nearly_converged(problem, search, incumbents, value)):
        return no_split()
    if not is_integral:
        # With many animals, their spends may be further from a plan than their counts are.
        spend_split = split_spends(problem, master, 2 * search.return_unit)
        return spend_split if spend_split.site >= 0 else split
    slack = max(0.25 * search.gap, 1e-12) * value
    # With several plans wanted, this one may be among them, and has to be set apart from the rest
    # of the box, which may hold the others.
    is_listed = len(incumbents.scores) > 1 and plan_value > bound_to_beat(search, incumbents)
    if is_listed:
        split = split_around(problem, boxes[_NODE_BOX], incumbents.trial, KINDS)
    # The counts are whole, so a plan that falls short of the master's value does so by its spends.
    if split.site < 0 and plan_value < value - slack:
        split = split_spends(problem, master, 0.0)
    if split.site < 0 and (plan_value < value - slack or search.rounds > _MOST_ROUNDS):
        split = split_around(problem, boxes[_NODE_BOX], incumbents.trial, boxes.shape[-1])
    if split.site < 0 and (is_stalled or search.bound <= plan_value + 4 * slack):
        # The node has yielded its best plan, and only plans that tie with it can be left.
        search.pruned_bound = max(search.pruned_bound, search.bound * (not is_listed))
        search.bound = -math.inf if is_listed or search.is_breaking_ties else plan_value
    return split


@inlined
def _branch(
    problem: Problem,
    search: Search,
    tree: Tree,
    incumbents: Incumbents,
    workspace: PricingWorkspace,
    duals: Duals,
    boxes: Array,
    split: Split,
) -> None:
    """Tighten the current node's box at its best prices, split it, and dive into one child.

    The other child is queued. The tightened limits go into a node between this one and the
    children or, at the root, into `tree.root` itself.
    """
    box, old_box, resources = boxes[_NODE_BOX], boxes[_SPARE_BOX], tree.prices.shape[1]
    cutoff, best = plan_cutoff(incumbents), duals.best
    record_node_gain(search, tree, incumbents, search.bound)
    search.tie_splits_left -= search.is_breaking_ties
    copy_box(box, old_box)
    slack = search.dual_bound - cutoff
    tighten_box(problem, box, best[PRICES, :resources], workspace, best[PROFITS], slack)
    for resource in range(resources):
        tree.prices[search.node_count // NODES_PER_SPLIT, resource] = best[PRICES, resource]
    parent = add_node(search, tree, search.node)
    if search.node == 0:
        copy_box(box, tree.root)
        search.root_bound, search.root_cutoff = search.dual_bound, cutoff
        for i in range(best.shape[1]):
            duals.at_root[PRICES, i], duals.at_root[PROFITS, i] = best[PRICES, i], best[PROFITS, i]
    for j in range(len(problem.sites) if search.node else 0):
        for side in (LOW, HIGH):
            for field in range(USED, KINDS):
                if box[side, j, field] != old_box[side, j, field]:
                    add_change(search, tree, side, j, field, box[side, j, field])
    add_children(search, tree, problem, box, parent, split)
    # The lower child is node `parent + 1`, and the upper child is the next.
    search.node, search.rounds = parent + 1 + split.leans_up, 0
    enqueue(search, tree, parent + 2 - split.leans_up, search.bound)
    # The dive is given up once a waiting node has far more room above the cutoff.
    highest_bound = tree.heap[0].bound
    if search.bound - cutoff < 0.3 * (highest_bound - cutoff):
        enqueue(search, tree, search.node, search.bound)
        search.node = -1
    search.is_breaking_ties = False
