"""Upper bounds on a criterion over four boxes of plans, and its value for one plan in each box.

A box is a range of plans (see `plan_boxes.py`), and a *draw* is one value of every uncertain input.
A criterion turns a plan's returns in all the draws into one score to maximise: their mean, their
CVaR (the mean of the worst few, which are the *tail*), or minus the greatest regret (the shortfall
from a draw's own optimum).

In each draw, the return over a box is at most the interpolation of some values at its corners.
Those come from `share_bounds.py` or `bills_first_bounds.py`, by the rule of payment. Every
criterion is the least of some weighted means over the draws. So any one of those means, taken of
the corners' values, bounds it, and the choice of weights only decides how tightly.
"""

import math

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.decisions import bills_first_bounds, share_bounds
from translocator.kernels.decisions.plan_boxes import (
    CORNERS,
    EXPECTED,
    FORBIDDEN,
    MINIMAX_REGRET,
    MISSING,
    Boxes,
    Scores,
    Scoring,
    add_weighted,
    holds_plans,
    load_corners,
)
from translocator.kernels.decisions.selected_draws import Problem, Selection, padded
from translocator.kernels.decisions.tails import tail_edge, tail_mean, tail_weights, total
from translocator.kernels.structs import Array
from translocator.kernels.vectors.lanes import WIDTH, lane, lanes, load, minimum, same, where


@compiled
def score_boxes(
    problem: Problem,
    draws: Selection,
    scoring: Scoring,
    boxes: Boxes,
    to_beat: float,
    wants_bounds: bool,
) -> Scores:
    """Return a bound on the criterion in each box, and the score of the box's trial plan.

    The trial plans' values in each draw are left in `problem.values`. A plan's CVaR is exact if it
    is at least `to_beat`, and otherwise may be too high. Empty boxes get -inf, and so do all bounds
    unless the caller `wants_bounds`.
    """
    if problem.pays_bills_first:
        bills_first_bounds.score_each_draw(problem, draws, scoring, boxes, wants_bounds)
    else:
        share_bounds.score_each_draw(problem, draws, scoring, boxes, wants_bounds)
    bounds = scores = same(-math.inf)
    is_used, count = where(holds_plans(boxes), 1.0, 0.0), draws.size
    for box in range(WIDTH):
        if not lane(is_used, box):
            continue
        bound, score, values = -math.inf, math.inf, problem.values[box]
        if problem.criterion == EXPECTED:
            score = mean_of(values, count)
            for corner in range(CORNERS * wants_bounds):
                bound = max(bound, total(load(problem.totals[box], corner * WIDTH)) / count)
        elif problem.criterion == MINIMAX_REGRET:
            score = _least_of(values, count)
            bound = _least_of(problem.ranks[box], count) if wants_bounds else bound
        else:
            if wants_bounds:
                bound, score = _cvar_bounds(problem, count, scoring.tail_draws, box)
            if score >= to_beat:
                score = tail_mean(values, count, scoring.tail_draws, problem.scratch)
        if total(load(problem.totals[box], MISSING * WIDTH)) > 0:
            score = -math.inf
        if total(load(problem.totals[box], FORBIDDEN * WIDTH)) > 0:
            bound = -math.inf
        is_other = lanes(0.0, 1.0, 2.0, 3.0) != box
        bounds, scores = where(is_other, bounds, bound), where(is_other, scores, score)
    return Scores(bounds, scores)


@inlined
def mean_of(values: Array, count: int) -> float:
    """Return the mean of a row of `problem.values`, whose last lanes are filled up with zeros."""
    sums = same(0.0)
    for i in range(0, count, WIDTH):
        sums += load(values, i)
    return total(sums) / count


@inlined
def _least_of(values: Array, count: int) -> float:
    """Return the least of `count` values, whose last lanes are filled up with inf."""
    least = same(math.inf)
    for i in range(0, count, WIDTH):
        least = minimum(least, load(values, i))
    return float(min(lane(least, 0), lane(least, 1), lane(least, 2), lane(least, 3)))


@inlined
def _cvar_bounds(problem: Problem, count: int, tail_draws: float, box: int) -> tuple[float, float]:
    """Return a bound on the CVaR in one box, and a bound on the CVaR of its trial plan.

    Both take for their tail the draws whose bounds are lowest in the middle of the box.
    """
    ranks = problem.ranks[box]
    edge, edge_weight = tail_edge(ranks, count, tail_draws, problem.scratch)
    for i in range(count, padded(count, WIDTH)):
        ranks[i] = math.inf
    zero = return_sum = same(0.0)
    sums = (zero, zero, zero, zero, zero, zero, zero, zero)
    for i in range(0, count, WIDTH):
        weight = tail_weights(load(ranks, i), edge, edge_weight)
        sums = add_weighted(sums, load_corners(problem.corners[box], i * CORNERS), weight)
        return_sum += weight * load(problem.values[box], i)
    highest = -math.inf
    for corner in range(CORNERS):
        highest = max(highest, total(sums[corner]))
    return highest / tail_draws, total(return_sum) / tail_draws
