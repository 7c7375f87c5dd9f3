"""Best-first branch and bound for the one plan that scores best over many draws.

A plan moves n males and k females, and gives the males a share x of the funds. A box is a range of
each, from n1 to n2 and so on. Boxes are scored four at a time, with one in each SIMD lane, and each
gives a bound and the score of a trial plan at its middle. The *incumbent* is the current choice.

Plans are ruled out only by the bounds of `criterion_bounds.py`, and by two rules of dominance: a
sex that is moved alone may as well get all the money, and animals that count in no draw may as well
stay at home.

This file also scores given plans, and finds a plan's *breakpoints*. A breakpoint is a share at
which a sex just covers its entry costs, or just reaches a row of its table, in some draw.
"""

import math

from translocator.kernels.compiling import compiled, inlined, kernel
from translocator.kernels.curves.shared_rows import TableRows, row_reached
from translocator.kernels.decisions.criterion_bounds import (
    Boxes,
    Problem,
    Scores,
    score_boxes,
    trial_plans,
)
from translocator.kernels.decisions.draw_records import is_enough_to_count
from translocator.kernels.heaps import pop, sift_up
from translocator.kernels.layout import FLAT, ROUNDING
from translocator.kernels.structs import Array, Box, Curve, Search, record
from translocator.kernels.vectors.lanes import (
    WIDTH,
    Lanes,
    floor,
    lane,
    lanes,
    load,
    maximum,
    minimum,
    same,
    where,
)

BOX = record(n1="f8", n2="f8", k1="f8", k2="f8", x1="f8", x2="f8", bound="f8")
SEARCH = record(
    # The caller sets these.
    cancelled="?",
    tolerance="f8",  # the search ends once no plan can score more than this above the best
    tie_margin="f8",  # plans within this of the best score tie; if it is 0, no ties are sought
    most_boxes="i8",  # the search pauses when it has scored this many
    # These last from one call to the next.
    boxes_scored="i8",  # at 0 the search begins, from the caller's guess in n, k and x
    waiting="i8",  # how many boxes are on the heap
    # The incumbent is this plan, with this score.
    n="f8",
    k="f8",
    x="f8",
    score="f8",
    best_score="f8",  # of any plan so far; the incumbent's may be lower by up to `tie_margin`
    dropped_bound="f8",  # the highest bound of a box that was dropped from the heap
    # One animal needs this share of the funds: to count in some draw, and to count in every draw
    # that sets a minimum for its sex.
    least_male_share="f8",
    least_female_share="f8",
)
# A range of x this narrow is finer than the rounding rule, and is not halved again.
_NARROWEST = ROUNDING / 16


@kernel
def search_plans(problem: Problem, searches: Array, heap: Array) -> None:
    """Begin or resume the search whose state is `searches[0]`.

    `heap` holds the boxes that wait, with the highest bound first. The call returns when the search
    is finished or cancelled, has scored `most_boxes`, or needs a larger heap.
    """
    search = searches[0]
    while not search.cancelled:
        if search.boxes_scored == 0:
            boxes = _begin(problem, search)
        elif search.boxes_scored == WIDTH:  # Only the caller's guess has been scored.
            boxes = _first_boxes(problem, search)
        elif not search.waiting or heap[0].bound <= search.best_score - search.tie_margin:
            return
        elif not _is_worth_splitting(search, heap[0]):
            search.dropped_bound = max(search.dropped_bound, heap[0].bound)
            pop(search, heap)
            continue
        elif search.boxes_scored >= search.most_boxes or search.waiting + 2 * WIDTH > len(heap):
            return
        else:
            boxes = _quarters(heap[0])
            pop(search, heap)
        boxes = _trim_to_affordable(search, boxes)
        scores = score_boxes(problem, boxes, search.best_score - search.tie_margin)
        _record_scores(search, heap, boxes, scores)


@inlined
def _begin(problem: Problem, search: Search) -> Boxes:
    """Set up the search's state, and return boxes that hold only the caller's guess.

    The guess must keep the limits on n and k. With n = -1 there is none, and the boxes are empty.
    """
    cheapest_male = cheapest_female = math.inf
    required_male = required_female = 0.0
    for draw in problem.draws:
        male_entry = _entry_share(draw.male, draw.funds)
        female_entry = _entry_share(draw.female, draw.funds)
        cheapest_male = min(cheapest_male, male_entry)
        cheapest_female = min(cheapest_female, female_entry)
        required_male = max(required_male, male_entry if draw.male.fewest else 0.0)
        required_female = max(required_female, female_entry if draw.female.fewest else 0.0)
    search.least_male_share = max(cheapest_male, required_male)
    search.least_female_share = max(cheapest_female, required_female)
    search.score = search.best_score = search.dropped_bound = -math.inf
    search.waiting = 0
    n, k, x = same(search.n), same(search.k), same(search.x)
    return Boxes(maximum(n, 0.0), n, k, k, x, x)


@inlined
def _entry_share(curve: Curve, funds: float) -> float:
    """Return one animal's entry cost as a share of the funds, which is huge if there are none."""
    return float(curve.entry / max(funds, 1e-100))


@inlined
def _first_boxes(problem: Problem, search: Search) -> Boxes:
    """Return the four boxes that a search starts from: no animals, females, males, and both sexes.

    They keep the limits on n and k of every draw, so a box that a minimum forbids is empty.
    """
    n1 = k1 = 0.0
    n2 = k2 = math.inf
    for draw in problem.draws:
        n1, n2 = max(n1, draw.male.fewest), min(n2, draw.most_males)
        k1, k2 = max(k1, draw.female.fewest), min(k2, draw.most_females)
    some_n, some_k = max(n1, 1.0), max(k1, 1.0)
    return Boxes(
        lanes(n1, n1, some_n, some_n),
        lanes(0.0, 0.0, n2, n2),
        lanes(k1, some_k, k1, some_k),
        lanes(0.0, k2, 0.0, k2),
        lanes(0.0, 0.0, 1.0, 0.0),
        lanes(0.0, 0.0, 1.0, 1.0),
    )


@inlined
def _trim_to_affordable(search: Search, boxes: Boxes) -> Boxes:
    """Shrink each box to the plans that can give every animal its least share of the funds.

    A box with no such plan ends up with n2 < n1 or k2 < k1.
    """
    per_male, per_female = search.least_male_share, search.least_female_share
    x1 = maximum(boxes.x1, boxes.n1 * per_male)
    x2 = minimum(boxes.x2, 1.0 - boxes.k1 * per_female)
    n2 = minimum(floor((x2 + 2 * ROUNDING) / (per_male + 1e-100)), boxes.n2)
    k2 = minimum(floor((1.0 - x1 + 2 * ROUNDING) / (per_female + 1e-100)), boxes.k2)
    # If the ends of x have crossed by no more than rounding, the point between them is kept.
    middle = minimum(maximum(0.5 * (x1 + x2), 0.0), 1.0)
    n2 = where(x1 > x2 + 2 * ROUNDING, -1.0, n2)
    return Boxes(boxes.n1, n2, boxes.k1, k2, where(x1 < x2, x1, middle), where(x1 < x2, x2, middle))


@inlined
def _wins_tie(n: float, k: float, search: Search) -> bool:
    """Return whether (n, k) has fewer animals than the incumbent, or as many and fewer males."""
    return bool(n + k < search.n + search.k or (n + k == search.n + search.k and n < search.n))


@inlined
def _is_worth_splitting(search: Search, box: Box) -> bool:
    """Return whether a box may beat the best score by more than the tolerance, or win a tie."""
    may_tie = search.tie_margin > 0 and box.bound >= search.best_score - 0.5 * search.tie_margin
    return bool(
        box.bound > search.best_score + search.tolerance
        or (may_tie and _wins_tie(box.n1, box.k1, search))
    )


@compiled
def _record_scores(search: Search, heap: Array, boxes: Boxes, scores: Scores) -> None:
    """Update the incumbent from the boxes' trial plans, and push the boxes that may hold better."""
    search.boxes_scored += WIDTH
    trial_n, trial_k, trial_x = trial_plans(boxes)
    for i in range(WIDTH):
        # The box is built in the heap's first free place, and stays there only if it is pushed.
        box = heap[search.waiting]
        box.n1, box.n2 = lane(boxes.n1, i), lane(boxes.n2, i)
        box.k1, box.k2 = lane(boxes.k1, i), lane(boxes.k2, i)
        box.x1, box.x2 = lane(boxes.x1, i), lane(boxes.x2, i)
        box.bound = lane(scores.bound, i)
        if box.n2 < box.n1 or box.k2 < box.k1:
            continue
        n, k, score = lane(trial_n, i), lane(trial_k, i), lane(scores.trial_score, i)
        search.best_score = max(search.best_score, score)
        # A plan that ties with the best score replaces the incumbent if it is preferred, or if the
        # incumbent no longer ties.
        has_same_counts = n == search.n and k == search.k
        is_preferred = score > search.score if has_same_counts else _wins_tie(n, k, search)
        least_tied = search.best_score - search.tie_margin
        if (
            score > -math.inf
            and score >= least_tied
            and (is_preferred or search.score < least_tied)
        ):
            search.n, search.k, search.x, search.score = n, k, lane(trial_x, i), score
        is_one_plan = box.n1 == box.n2 and box.k1 == box.k2 and box.x2 - box.x1 <= _NARROWEST
        if not is_one_plan and box.bound > least_tied:
            sift_up(heap, search.waiting)
            search.waiting += 1


@inlined
def _quarters(box: Box) -> Boxes:
    """Halve a box and then halve each half, and return one quarter in each lane."""
    whole = Boxes(
        same(box.n1), same(box.n2), same(box.k1), same(box.k2), same(box.x1), same(box.x2)
    )
    return _halves(_halves(whole, lanes(0.0, 0.0, 1.0, 1.0)), lanes(0.0, 1.0, 0.0, 1.0))


@compiled
def _halves(boxes: Boxes, upper: Lanes) -> Boxes:
    """Return the upper half of each box where `upper` is 1, and the lower half where it is 0.

    A box is cut along whichever of n, k and x makes one animal's spend vary most, as judged by the
    relative width of each range. Any cut would be valid, so the choice only affects speed.
    """
    n1, n2, k1, k2, x1, x2 = boxes
    n, k, x = trial_plans(boxes)
    n_width, k_width = (n2 - n1) / (n2 + n1 + 1.0), (k2 - k1) / (k2 + k1 + 1.0)
    x_width = 0.25 * (x2 - x1) / (minimum(x, 1.0 - x) + 1e-100)
    cuts_n = (n2 > n1) & (n_width >= k_width) & (n_width >= x_width)
    cuts_k = (k2 > k1) & (k_width > n_width) & (k_width >= x_width)
    cuts_x = where(cuts_n | cuts_k, 0.0, 1.0) > 0.0
    is_upper, is_lower = upper > 0.0, upper < 1.0
    return Boxes(
        where(cuts_n & is_upper, n + 1.0, n1),
        where(cuts_n & is_lower, n, n2),
        where(cuts_k & is_upper, k + 1.0, k1),
        where(cuts_k & is_lower, k, k2),
        where(cuts_x & is_upper, x, x1),
        where(cuts_x & is_lower, x, x2),
    )


@kernel
def score_plans(problem: Problem, plans: Array, scores: Array) -> None:
    """Fill `scores` with the scores of four plans, and `problem.returns` with their returns.

    `plans` holds the four values of n, then the four of k, and then the four of x.
    """
    n, k, x = load(plans, 0), load(plans, WIDTH), load(plans, 2 * WIDTH)
    score = score_boxes(problem, Boxes(n, n, k, k, x, x), -math.inf).trial_score
    for i in range(WIDTH):
        scores[i] = lane(score, i)


@kernel
def find_breakpoints(
    draws: Array, rows: TableRows, n: float, k: float, x: float, summary: Array
) -> None:
    """Summarise the breakpoints that the plan (n, k, x) reaches in all the draws.

    `summary` starts as zeros, with a column for the males and one for the females. Its rows become:

    0. the sex's highest breakpoint in any draw, up to the share that the plan gives that sex;
    1. the least money that earns the sex as much in every draw, or inf if none can be spared;
    2. the number of draws in which the sex is moved but gets too little to count.
    """
    for draw in draws:
        _add_breakpoint(draw.male, rows, draw.funds, n, x, summary[:, 0])
        _add_breakpoint(draw.female, rows, draw.funds, k, 1.0 - x, summary[:, 1])


@compiled
def _add_breakpoint(
    curve: Curve, rows: TableRows, funds: float, count: float, share: float, summary: Array
) -> None:
    """Update one sex's column of the summary of `find_breakpoints` with one draw.

    The sex has `count` animals, which together get `share` of the funds.
    """
    surplus = share * funds - count * curve.entry
    if count == 0 or not is_enough_to_count(curve, surplus, funds):
        summary[2] += count > 0
        return
    # `spend` is one animal's at the breakpoint. If the curve is level from there up to the plan's
    # spend, the money between the two earns nothing.
    spend = curve.entry
    is_level = curve.form == FLAT and not curve.strict
    if curve.tabled:
        row = row_reached(curve, rows, (surplus + ROUNDING * funds) / count)
        is_level = curve.has_steps or rows.value[min(row + 1, curve.end_row - 1)] == rows.value[row]
        while is_level and row > curve.first_row and rows.value[row - 1] == rows.value[row]:
            row -= 1
        spend += rows.surplus[row]
    # On a strict curve the entry cost must be exceeded by more than rounding.
    breakpoint_share = count * spend / max(funds, 1e-100) + 2 * ROUNDING * curve.strict
    summary[0] = max(summary[0], breakpoint_share)
    summary[1] = max(summary[1], breakpoint_share * funds if is_level else math.inf)
