"""Best-first branch and bound for the one plan that scores best over many draws.

A plan moves n males and k females, and gives the males a share x (see `plan_boxes.py`). A box is a
range of each, from n1 to n2 and so on. Boxes are scored four at a time, and each gives a bound and
the score of a trial plan at its middle. The *incumbent* is the current choice.

Plans are ruled out only by the bounds of `criterion_bounds.py`, and by the rules of dominance in
`box_tree.py`. A search visits the same boxes and finds the same numbers whatever earlier searches
have left in the tree, which only saves it work.
"""

import math

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.decisions import bills_first_means
from translocator.kernels.decisions.box_tree import (
    CUTTING_MALES,
    MEANS,
    ROOT,
    Limits,
    Tree,
    box_at,
    boxes_of,
    cut_box,
    trim_to_affordable,
)
from translocator.kernels.decisions.criterion_bounds import score_boxes
from translocator.kernels.decisions.plan_boxes import (
    EXPECTED,
    Boxes,
    Scores,
    Scoring,
    holds_plans,
    trial_plans,
)
from translocator.kernels.decisions.selected_draws import PER_ANIMAL, Problem, Selection
from translocator.kernels.decisions.share_bounds import find_mean_terms, score_by_means
from translocator.kernels.layout import ROUNDING
from translocator.kernels.structs import Array, Search, record
from translocator.kernels.vectors.lanes import WIDTH, any_lane, lane, lanes, same, where

# A search that runs out of boxes goes on to its next stage, which is looser.
STAGE = record(
    # The search ends once no plan can beat the best score by this share of the `scale`. The second
    # gap applies if the stage begins with an incumbent of `many_animals` or more.
    gap="f8",
    gap_for_many="f8",
    many_animals="f8",
    most_boxes="i8",  # the stage ends when this many have been scored, counting earlier stages
    seeks_ties="?",  # plans within twice the gap tie, and the one with the fewest animals is chosen
)
SEARCH = record(
    # The caller sets these.
    cancelled="?",
    wants_counts_only="?",  # the search may end as soon as n and k are settled
    scale="f8",  # what gaps are shares of; if it is NaN, they are shares of the best score
    # These last from one search to the next.
    searches_done="i8",
    nodes="i8",  # how many of the tree's are in use
    mean_rows="i8",  # and how many of its rows of means
    is_out_of_nodes="?",
    # These belong to one search.
    boxes_scored="i8",
    waiting="i8",  # how many boxes are on the heap
    gap="f8",  # the stage's, and the share of the scale within which plans tie
    tie_share="f8",
    tolerance="f8",  # those two shares, as amounts of the score
    tie_margin="f8",
    # The incumbent is this plan, with this score.
    n="f8",
    k="f8",
    x="f8",
    cuts_males="f8",
    score="f8",
    best_score="f8",  # of any plan so far; the incumbent's may be lower by up to `tie_margin`
    bound="f8",  # the highest of the boxes that were dropped, and at the end that of all plans
)
# A range of x this narrow is finer than the rounding rule, and is not halved again.
_NARROWEST = ROUNDING / 16


@inlined
def one_plan(n: float, k: float, x: float, cuts_males: float) -> Boxes:
    """Return boxes of which the first holds just this plan, and the others are empty."""
    n2 = lanes(n, -1.0, -1.0, -1.0)
    return Boxes(same(n), n2, same(k), same(k), same(x), same(x), same(cuts_males))


@compiled
def begin_search(search: Search) -> None:
    """Forget the last search, but not the tree that it has left."""
    search.score = search.best_score = search.bound = -math.inf
    search.n, search.k, search.x, search.cuts_males = -1.0, 0.0, 0.0, 0.0
    search.waiting = search.boxes_scored = 0
    search.gap = search.tie_share = search.tolerance = search.tie_margin = 0.0


@compiled
def try_guess(
    problem: Problem,
    draws: Selection,
    scoring: Scoring,
    limits: Limits,
    search: Search,
    plan: Array,
) -> None:
    """Make a plan that keeps the limits on n and k the first incumbent, if it can be paid for."""
    boxes = trim_to_affordable(limits, one_plan(plan[0], plan[1], plan[2], plan[3]))
    _update_incumbent(search, boxes, score_boxes(problem, draws, scoring, boxes, -math.inf, False))


@compiled
def run_search(
    problem: Problem,
    draws: Selection,
    scoring: Scoring,
    limits: Limits,
    tree: Tree,
    search: Search,
    stages: Array,
) -> bool:
    """Search for the best plan, and return whether that was finished within the last stage.

    The plan, its score and a bound on all scores are left in `search`. They mean nothing if the
    search was cancelled or is out of nodes.
    """
    heap, stage, number = tree.heap, 0, ROOT
    uses_means = problem.criterion == EXPECTED and not math.isnan(scoring.phi)
    per_animal = problem.columns[PER_ANIMAL, draws.start]
    _enter_stage(search, stages, stage)
    if holds_plans(box_at(tree, CUTTING_MALES)):
        _push(search, heap, math.inf, CUTTING_MALES)
    while number >= 0 and not search.cancelled:
        node = tree.quarters[number]
        if not node:
            if search.nodes == len(tree.nodes):
                search.is_out_of_nodes = True
                return False
            node = search.nodes
            search.nodes += 1
            cut_box(tree, limits, number, node)
            if problem.pays_bills_first:
                bills_first_means.forget_means(tree, node)
            elif uses_means:
                row = tree.nodes[node]
                find_mean_terms(problem, draws, boxes_of(row), row[MEANS:])
        boxes = boxes_of(tree.nodes[node])
        if uses_means and problem.pays_bills_first:
            scores = bills_first_means.score_node(
                problem, draws, scoring, limits, tree, search, node
            )
        elif uses_means:
            means = tree.nodes[node][MEANS:]
            scores = score_by_means(means, scoring.phi, scoring.mu, per_animal, boxes)
        else:
            to_beat = search.best_score - search.tie_margin
            scores = score_boxes(problem, draws, scoring, boxes, to_beat, True)
        search.boxes_scored += WIDTH
        if any_lane(scores.trial_score >= search.best_score - search.tie_margin):
            _update_incumbent(search, boxes, scores)
        _push_promising(search, heap, node, boxes, scores)
        number = _next_box(tree, search)
        while number >= 0 and search.boxes_scored >= stages[stage].most_boxes:
            stage += 1
            if stage == len(stages):
                search.bound = max(search.bound, search.best_score, heap[0].bound)
                return False
            _enter_stage(search, stages, stage)
            number = _next_box(tree, search)
        if number >= 0:
            _pop(search, heap)
    search.bound = max(search.bound, search.best_score)
    if search.waiting:
        search.bound = max(search.bound, heap[0].bound)
    return not search.cancelled


@inlined
def _enter_stage(search: Search, stages: Array, number: int) -> None:
    """Take on the gap and the rule for ties of one of the stages."""
    stage = stages[number]
    search.gap = stage.gap_for_many if search.n + search.k >= stage.many_animals else stage.gap
    search.tie_share = 2 * search.gap * stage.seeks_ties
    _set_tolerances(search)


@inlined
def _set_tolerances(search: Search) -> None:
    """Turn the stage's shares into amounts of the score."""
    scale = max(search.best_score, 0.0) if math.isnan(search.scale) else search.scale
    search.tolerance, search.tie_margin = search.gap * scale, search.tie_share * scale


@inlined
def _next_box(tree: Tree, search: Search) -> int:
    """Drop boxes until the top of the heap is worth cutting, and return its number or else -1."""
    heap = tree.heap
    while search.waiting and heap[0].bound > search.best_score - search.tie_margin:
        if search.wants_counts_only and _are_counts_settled(tree, search):
            break
        bound, number = heap[0].bound, heap[0].number
        if bound > search.best_score + search.tolerance:
            return int(number)
        box = box_at(tree, number)
        may_tie = search.tie_margin > 0 and bound >= search.best_score - 0.5 * search.tie_margin
        if may_tie and _wins_tie(box.n1, box.k1, search):
            return int(number)
        search.bound = max(search.bound, bound)
        _pop(search, heap)
    return -1


@inlined
def _are_counts_settled(tree: Tree, search: Search) -> bool:
    """Return whether every waiting box that could still matter has just the incumbent's n and k."""
    for place in range(search.waiting):
        if tree.heap[place].bound > search.best_score - search.tie_margin:
            n1, n2, k1, k2, _, _, _ = box_at(tree, tree.heap[place].number)
            if (n1 != search.n) | (n2 != search.n) | (k1 != search.k) | (k2 != search.k):
                return False
    return True


@inlined
def _wins_tie(n: float, k: float, search: Search) -> bool:
    """Return whether (n, k) has fewer animals than the incumbent, or as many and fewer males."""
    return bool(n + k < search.n + search.k or (n + k == search.n + search.k and n < search.n))


@inlined
def _update_incumbent(search: Search, boxes: Boxes, scores: Scores) -> None:
    """Let each of the boxes' trial plans in turn challenge the incumbent."""
    trial_n, trial_k, trial_x = trial_plans(boxes)
    for i in range(WIDTH):
        n, k, score = lane(trial_n, i), lane(trial_k, i), lane(scores.trial_score, i)
        if score > search.best_score:
            search.best_score = score
            _set_tolerances(search)
        least_tied = search.best_score - search.tie_margin
        if score >= least_tied and score > -math.inf:
            # A plan that ties with the best score replaces the incumbent if it is preferred, or if
            # the incumbent no longer ties.
            has_same_counts = n == search.n and k == search.k
            is_preferred = score > search.score if has_same_counts else _wins_tie(n, k, search)
            if is_preferred or search.score < least_tied:
                search.n, search.k, search.x, search.score = n, k, lane(trial_x, i), score
                search.cuts_males = lane(boxes.cuts_males, i)


@inlined
def _push_promising(search: Search, heap: Array, node: int, boxes: Boxes, scores: Scores) -> None:
    """Put those of a node's boxes on the heap that may hold a plan as good as the best."""
    can_be_cut = (boxes.n2 > boxes.n1) | (boxes.k2 > boxes.k1) | (boxes.x2 - boxes.x1 > _NARROWEST)
    bounds = where(can_be_cut, scores.bound, -math.inf)
    least_tied = search.best_score - search.tie_margin
    for i in range(WIDTH):
        if lane(bounds, i) > least_tied:
            _push(search, heap, lane(bounds, i), node * WIDTH + i)


# The heap is as in `heaps.py`. A search in a shared tree spends most of its time here, so these two
# keep the moving entry in registers, where that file's swap it through memory at every level.
@inlined
def _push(search: Search, heap: Array, bound: float, number: int) -> None:
    """Add a box to the heap."""
    place = search.waiting
    search.waiting += 1
    _rise(heap, place, bound, number)


@inlined
def _pop(search: Search, heap: Array) -> None:
    """Remove the top box. Its place sinks to the bottom, where the last entry fills it."""
    search.waiting -= 1
    last, place = search.waiting, 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        child += heap[child + 1].bound > heap[child].bound
        heap[place].bound, heap[place].number = heap[child].bound, heap[child].number
        place = child
    _rise(heap, place, heap[last].bound, heap[last].number)


@inlined
def _rise(heap: Array, place: int, bound: float, number: int) -> None:
    """Put a box in a free place, or above it if its bound is higher than those there."""
    while place > 0 and bound > heap[(place - 1) >> 1].bound:
        parent = (place - 1) >> 1
        heap[place].bound, heap[place].number = heap[parent].bound, heap[parent].number
        place = parent
    heap[place].bound, heap[place].number = bound, number
