"""Branch and price. Only a Lagrangian bound ever rules a plan out, but for swaps of what is alike.

A box is bounded in rounds: each site's best release at the current prices gives a bound, and the
best mixture of the releases so far gives the next prices. The search dives into one part of each
box that it splits, and otherwise takes the box with the highest bound.
"""

import math

from translocator.kernels.compiling import compiled, inlined, kernel
from translocator.kernels.curves.returns import set_curve
from translocator.kernels.heaps import pop
from translocator.kernels.layout import TIE
from translocator.kernels.programmes.animal_profit import return_at
from translocator.kernels.programmes.branching import (
    Split,
    split_around,
    split_counts,
    split_spends,
)
from translocator.kernels.programmes.dual_bound import enter_box, tighten
from translocator.kernels.programmes.incumbents import (
    Plans,
    last_of,
    offer,
    round_mixture,
    take_keys_that_fit,
)
from translocator.kernels.programmes.price_rounds import Prices, price_round, read_mixture
from translocator.kernels.programmes.pricing import Desk
from translocator.kernels.programmes.programme_records import (
    ANIMALS,
    FEMALES,
    HIGH,
    KINDS,
    LOW,
    MALES,
    MONEY,
    USED,
    Problem,
    male_weight,
)
from translocator.kernels.programmes.propagation import narrow
from translocator.kernels.programmes.restricted_master import Mixture, improve
from translocator.kernels.programmes.search_tree import (
    FAMILY,
    Tree,
    add_change,
    add_node,
    add_parts,
    copy_box,
    load_box,
    wait,
)
from translocator.kernels.structs import Array, Search, record
from translocator.kernels.vectors.lanes import Real

SEARCH = record(
    # Set by the caller.
    gap="f8",  # as a share of the return
    tie_boxes="i8",  # how many more boxes it may split just to settle ties
    is_hurried="?",  # time is up, so it makes what it can of each mixture
    # Kept between calls.
    nodes="i8",
    changes="i8",
    waiting="i8",
    ceiling="f8",  # the highest bound of a box that was dropped
    unit="f8",  # about one animal's return
    root_bound="f8",  # at the prices in `Prices.of_root`
    tightened_for="f8",
    # The box in hand.
    node="i8",  # -1 for none
    rounds="i8",
    bound="f8",
    own_bound="f8",  # at `Prices.best`; `bound` may be its parent's
    is_settling_ties="?",
)
_MOST_ROUNDS = 300


@kernel
def begin(
    problem: Problem, searches: Array, inputs: Array, tree: Tree, plans: Plans, mix: Mixture
) -> None:
    """Load the curves from `inputs`, by site, kind and field, and guess the price of money."""
    search, box, (sites, kinds) = searches[0], tree.root, problem.curves.shape
    for j in range(sites):
        for kind in range(kinds):
            curve = problem.curves[j, kind]
            set_curve(curve, inputs[j, kind], problem.funds)
            curve.cost = curve.entry + problem.sites[j].transport
    search.nodes = search.changes = search.waiting = 0
    search.node, search.ceiling, search.tightened_for = -1, -math.inf, math.inf
    if not narrow(problem, box, plans.totals):
        return
    total, count = 0.0, 0
    for j in range(sites):
        site = problem.sites[j]
        for kind in range(kinds if box[HIGH, j, USED] else 0):
            curve, is_male = problem.curves[j, kind], kind < problem.male_kinds
            weight = male_weight(problem.by_ratio, site, 1.0, min(box[HIGH, j, FEMALES], 1.0))
            for y in (problem.money_unit, site.funds):
                each = (weight if is_male else site.priority) * return_at(curve, problem.rows, y)
                if each > 0 and box[HIGH, j, KINDS + kind]:
                    total, count = total + math.log(each / (curve.cost + y + 1e-100)), count + 1
                    break
    search.unit = problem.money_unit * math.exp(total / max(count, 1))
    tree.prices[0] = 0.0
    tree.prices[0, MONEY], mix.filled[:] = search.unit, 0
    for _ in range(FAMILY):
        add_node(search, tree, -1)
    wait(search, tree, 0, math.inf if count else 0.0)


@inlined
def _to_beat(search: Search, plans: Plans) -> Real:
    """The return that a box must be able to exceed."""
    best = plans.standings[last_of(plans)].best
    if best < 0:
        return -1e-300
    return best * (1 - TIE) - 1e-300 if search.is_settling_ties else best * (1 + search.gap)


@kernel
def advance(
    problem: Problem,
    searches: Array,
    tree: Tree,
    plans: Plans,
    mix: Mixture,
    desk: Desk,
    prices: Prices,
    boxes: Array,
    rounds: int,
) -> None:
    """Go on for some rounds, or until the tree needs more room. `boxes` holds the first box as it
    was given, the box in hand, and scratch."""
    search, box = searches[0], boxes[1]
    for _ in range(rounds):
        if not has_room(search, tree) or (search.node < 0 and not search.waiting):
            return
        if search.node < 0:
            search.node, search.bound = tree.heap[0].node, tree.heap[0].bound
            search.rounds, search.is_settling_ties = 0, False
            pop(search, tree.heap)
        if _is_dropped(search, tree, plans, box, prices):
            continue
        if search.rounds == 0 and not _enter(problem, search, tree, plans, mix, desk, prices, box):
            search.node = -1
            continue
        best = plans.standings[last_of(plans)].best
        tolerance = max(0.05 * search.gap / len(problem.sites), 1e-14)
        tolerance *= best if best > 0 else 1e-3 * search.unit
        has_news = price_round(problem, search, mix, desk, prices, box, tolerance)
        if _is_dropped(search, tree, plans, box, prices):
            continue
        has_news |= improve(mix, tolerance) > 0
        value, is_feasible = read_mixture(problem, search, mix)
        if search.is_hurried:
            take_keys_that_fit(problem, boxes[0], mix, plans)
            offer(problem, boxes[0], plans, 0.0, -math.inf)
        is_stuck = (is_feasible and not has_news) or search.rounds > _MOST_ROUNDS
        if is_stuck or (is_feasible and _is_near(problem, search, plans, value)):
            split = _choose(problem, search, plans, mix, boxes, value, is_stuck)
            if split.site >= 0 and not _is_dropped(search, tree, plans, box, prices):
                _split(problem, search, tree, plans, desk, prices, boxes, split)


@inlined
def has_room(search: Search, tree: Tree) -> bool:
    return bool(
        search.nodes + FAMILY <= len(tree.nodes)
        and search.changes + 2 * tree.root.size <= len(tree.changes)
    )


@compiled
def _is_dropped(search: Search, tree: Tree, plans: Plans, box: Array, prices: Prices) -> bool:
    """A box that can only tie gives way to its parts with fewer animals, or as many but fewer
    males. Such a part is searched for a plan that ties."""
    if search.node < 0 or search.bound > _to_beat(search, plans):
        return bool(search.node < 0)
    best = plans.standings[0]
    search.ceiling = max(search.ceiling, search.bound)
    if search.tie_boxes > 0 and search.bound >= best.best * (1 - TIE) and best.value >= 0:
        if search.rounds == 0:
            load_box(tree, search.node, box)
        most, sites = box[HIGH, -1], box.shape[1] - 1
        if (most[ANIMALS], most[MALES]) < (best.animals, best.males):
            search.is_settling_ties = True
            return False
        family, search.tie_boxes = search.nodes // FAMILY, search.tie_boxes - 1
        for place in range(tree.prices.shape[1]):
            own = prices.best[0] if search.rounds else tree.prices[search.node // FAMILY]
            tree.prices[family, place] = own[place]
        parent = add_node(search, tree, search.node)
        wait(search, tree, add_node(search, tree, parent), search.bound)
        add_change(search, tree, HIGH, sites, ANIMALS, best.animals - 1)
        wait(search, tree, add_node(search, tree, parent), search.bound)
        add_change(search, tree, LOW, sites, ANIMALS, best.animals)
        add_change(search, tree, HIGH, sites, ANIMALS, best.animals)
        add_change(search, tree, HIGH, sites, MALES, best.males - 1)
    search.node = -1
    return True


@inlined
def _worth_keeping(search: Search, plans: Plans) -> float:
    """The return below which a release may be dropped without a trace."""
    best = plans.standings[last_of(plans)].best
    return max(best * (1 - TIE), 0.0) - 1e-300


@inlined
def _enter(
    problem: Problem,
    search: Search,
    tree: Tree,
    plans: Plans,
    mix: Mixture,
    desk: Desk,
    prices: Prices,
    box: Array,
) -> bool:
    """Take a box in hand. False if it holds no plan."""
    resources, keep = len(mix.prices), _worth_keeping(search, plans)
    if keep > search.tightened_for and narrow(problem, tree.root, plans.totals):
        search.tightened_for, root = keep, prices.of_root
        tighten(problem, tree.root, root[0, :resources], desk, root[1], search.root_bound - keep)
    best = plans.standings[last_of(plans)]
    if best.value > 0:
        search.unit = best.value / best.animals
    load_box(tree, search.node, box)
    if not narrow(problem, box, plans.totals):
        return False
    for place in range(resources):
        mix.prices[place] = tree.prices[search.node // FAMILY, place]
    prices.widths[:], search.own_bound = 0.05 if search.node else 1.0, math.inf
    enter_box(problem, box, mix)
    return True


@inlined
def _is_near(problem: Problem, search: Search, plans: Plans, value: float) -> bool:
    """Whether more rounds would lower the bound too little to be worth their time."""
    doubt = search.own_bound - value
    return bool(
        doubt <= min(0.1 * (value - _to_beat(search, plans)), 1e-2 * value / len(problem.sites))
    )


@inlined
def _choose(
    problem: Problem,
    search: Search,
    plans: Plans,
    mix: Mixture,
    boxes: Array,
    value: float,
    is_stuck: bool,
) -> Split:
    """Try the plans near the mixture. Then give a split; or none, to go on or end with this box."""
    split, none = split_counts(problem, mix), Split(-1, 0, 0.0, 0.0, leans_up=False)
    is_whole, found, signature = split.site < 0, -math.inf, plans.standings[0].signature
    for thrifty in (True, False):
        round_mixture(problem, mix, plans.trial, thrifty)
        enough = -math.inf if is_whole and not thrifty else _worth_keeping(search, plans)
        if not (thrifty and is_whole and plans.standings[last_of(plans)].value > 0):
            found = offer(problem, boxes[0], plans, mix.prices[MONEY], enough)
    if search.is_settling_ties and plans.standings[0].signature != signature:
        search.is_settling_ties = False  # It has a new plan to improve on.
        return none
    if not (is_stuck or _is_near(problem, search, plans, value)):
        return none
    if not is_whole:
        # With many animals, their spends may be further from a plan than their counts are.
        of_spends = split_spends(problem, mix, 2 * search.unit)
        return of_spends if of_spends.site >= 0 else split
    slack = max(0.25 * search.gap, 1e-12) * value
    # With several plans wanted, this one may be among them, and has to be set apart.
    is_kept = len(plans.standings) > 1 and found > _to_beat(search, plans)
    if is_kept:
        split = split_around(problem, boxes[1], plans.trial, KINDS)
    if split.site < 0 and found < value - slack:
        split = split_spends(problem, mix, 0.0)
    if split.site < 0 and (found < value - slack or search.rounds > _MOST_ROUNDS):
        split = split_around(problem, boxes[1], plans.trial, boxes.shape[-1])
    if split.site < 0 and (is_stuck or search.bound <= found + 4 * slack):
        # It has given up its best plan, and is left only with any ties.
        search.ceiling = max(search.ceiling, search.bound * (not is_kept))
        search.bound = -math.inf if is_kept or search.is_settling_ties else found
    return split


@inlined
def _split(
    problem: Problem,
    search: Search,
    tree: Tree,
    plans: Plans,
    desk: Desk,
    prices: Prices,
    boxes: Array,
    split: Split,
) -> None:
    box, before, resources = boxes[1], boxes[2], tree.prices.shape[1]
    keep, best = _worth_keeping(search, plans), prices.best
    search.tie_boxes -= search.is_settling_ties
    copy_box(box, before)
    tighten(problem, box, best[0, :resources], desk, best[1], search.own_bound - keep)
    for place in range(resources):
        tree.prices[search.nodes // FAMILY, place] = best[0, place]
    parent = add_node(search, tree, search.node)
    if search.node == 0:
        copy_box(box, tree.root)
        search.root_bound, search.tightened_for = search.own_bound, keep
        for i in range(best.shape[1]):
            prices.of_root[0, i], prices.of_root[1, i] = best[0, i], best[1, i]
    for j in range(len(problem.sites) if search.node else 0):
        for side in (LOW, HIGH):
            for place in range(USED, KINDS):
                if box[side, j, place] != before[side, j, place]:
                    add_change(search, tree, side, j, place, box[side, j, place])
    add_parts(search, tree, problem, box, parent, split)
    search.node, search.rounds = parent + 1 + split.leans_up, 0
    wait(search, tree, parent + 2 - split.leans_up, search.bound)
    top = tree.heap[0].bound
    if search.bound - keep < 0.3 * (top - keep):
        wait(search, tree, search.node, search.bound)
        search.node = -1
    search.is_settling_ties = False
