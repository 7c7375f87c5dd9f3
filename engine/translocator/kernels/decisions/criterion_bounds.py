"""Upper bounds on a criterion over four boxes of plans, and its value for one plan in each box.

A plan moves n males and k females, and gives the males a share x of the funds. A box is a range of
each, and each SIMD lane holds another box. A criterion turns a plan's returns in all the draws into
one score to maximise: their mean, their CVaR (the mean of the worst few, which are the *tail*), or
minus the greatest regret (the shortfall from a draw's own optimum).

A *draw* is one value of every uncertain input. In a draw, a sex's animals *count* as moved only if
its money pays their entry costs, as `is_enough_to_count` decides. Otherwise they return nothing,
and do not help to meet the user's minimum for that sex.

In one draw, `envelopes.py` gives lines a·n + b·x and α·k + β·(1 - x) above what the two sexes
return. With φ females and μ males already there, the return is then at most

    (φ + k)·(a·n/(μ + n) + b·x/(μ + n)) + α·k + β·(1 - x).

Each term in n is replaced by a line above it: a chord where it is convex, and where it is concave
the line through two neighbouring whole points. What results is linear in each of n, k and x, so it
is at most the interpolation of its values at the box's eight corners.

Every criterion is the least of some weighted means over the draws. So any one of those means,
taken of the corners' values, bounds it, and the choice of weights only decides how tightly.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.shared_rows import TableRows
from translocator.kernels.decisions.envelopes import Envelope, envelope, shares_of
from translocator.kernels.structs import Array
from translocator.kernels.vectors.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    floor,
    lanes,
    load,
    maximum,
    minimum,
    same,
    store,
    where,
)

# These are the codes of the criteria.
EXPECTED, CVAR, MINIMAX_REGRET = range(3)
CORNERS = 8


class Boxes(NamedTuple):
    """The plans with n1 ≤ n ≤ n2, k1 ≤ k ≤ k2 and x1 ≤ x ≤ x2, with one such box in each lane."""

    n1: Lanes
    n2: Lanes
    k1: Lanes
    k2: Lanes
    x1: Lanes
    x2: Lanes


class Problem(NamedTuple):
    """The draws and the criterion that plans are scored by, with flat arrays to work in."""

    draws: Array  # of DRAW records
    rows: TableRows  # the rows of all the tables that the draws use
    criterion: int
    tail_draws: float  # for the CVaR, how many draws are in the tail; the last may count in part
    returns: Array  # the trial plans' returns, by draw and lane
    # Only the CVaR uses this. It holds the bounds by draw, corner and lane, and after them their
    # sums over the corners, by draw and lane.
    corners: Array
    scratch: Array  # a float for each draw


class Scores(NamedTuple):
    """What `score_boxes` finds for each box."""

    bound: Lanes  # no plan in the box scores more
    # This is the trial plan's score, or -inf if animals that a minimum requires would not count.
    trial_score: Lanes


@inlined
def trial_plans(boxes: Boxes) -> tuple[Lanes, Lanes, Lanes]:
    """Return the n, k and x of each box's trial plan: its middle, with the counts rounded down."""
    n, k = floor(0.5 * (boxes.n1 + boxes.n2)), floor(0.5 * (boxes.k1 + boxes.k2))
    return n, k, 0.5 * (boxes.x1 + boxes.x2)


@compiled
def score_boxes(problem: Problem, boxes: Boxes, to_beat: float) -> Scores:
    """Return a bound on the criterion in each box, and the score of the box's trial plan.

    The trial plans' returns in each draw are left in `problem.returns`. A plan's CVaR is exact if
    it is above `to_beat`, and otherwise may be too high.
    """
    draws = problem.draws
    n1, n2, k1, k2, x1, x2 = boxes
    n, k, x = trial_plans(boxes)
    male_shares = shares_of(n1, n, n2, x1, x, x2)
    female_shares = shares_of(k1, k, k2, 1.0 - x2, 1.0 - x, 1.0 - x1)
    # A box has males in all its plans or in none. With none its male line is 0, so raising n to 1
    # changes no bound, and avoids dividing by μ + n = 0.
    n1, n2 = maximum(n1, 1.0), maximum(n2, 1.0)
    zero = return_sum = breaks_minimum = same(0.0)
    corner_sums = (zero, zero, zero, zero, zero, zero, zero, zero)
    bound = score = same(math.inf)
    # These carry over from one draw to the next for as long as their inputs stay the same.
    male = female = Envelope(zero, zero, zero, zero, zero)
    terms_in_n = (zero, zero, zero, zero, zero)
    for i in range(len(draws)):
        draw = draws[i]
        if not draw.male.same_as_previous:
            male = envelope(draw.male, problem.rows, draw.funds, male_shares)
        if not draw.female.same_as_previous:
            female = envelope(draw.female, problem.rows, draw.funds, female_shares)
        breaks_minimum = where(
            (male.trial_counted < draw.male.fewest) | (female.trial_counted < draw.female.fewest),
            1.0,
            breaks_minimum,
        )
        if i == 0 or draw.mu != draws[i - 1].mu or draw.is_model_2 != draws[i - 1].is_model_2:
            terms_in_n = _terms_in_n(draw.mu, draw.is_model_2, n1, maximum(n, 1.0), n2)
        # Here v is 1/(μ + n), u stands in for n/(μ + n), and c is φ + k. A suffix of 1 or 2 means
        # the low or the high end of the box.
        v1, v, v2, line1, line2 = terms_in_n
        is_concave = male.intercept > 0.0  # The sign of a decides which way a·n/(μ + n) bends.
        u1, u2 = where(is_concave, line1, n1 * v1), where(is_concave, line2, n2 * v2)
        # Model 2 weights the males' return by a fixed sex ratio, which `phi` holds, whatever k is.
        per_female = 0.0 if draw.is_model_2 else 1.0
        c = draw.phi + per_female * female.trial_counted
        trial_return = c * v * male.trial_return + female.trial_return
        c1 = draw.phi + per_female * female.may_count * k1
        c2 = draw.phi + per_female * female.may_count * k2
        males_n1_x1 = male.intercept * u1 + male.slope * v1 * x1
        males_n2_x1 = male.intercept * u2 + male.slope * v2 * x1
        males_n1_x2 = male.intercept * u1 + male.slope * v1 * x2
        males_n2_x2 = male.intercept * u2 + male.slope * v2 * x2
        females_k1, females_k2 = female.intercept * k1, female.intercept * k2
        females_x1, females_x2 = female.slope * (1.0 - x1), female.slope * (1.0 - x2)
        at_corners = (
            c1 * males_n1_x1 + (females_k1 + females_x1),
            c1 * males_n2_x1 + (females_k1 + females_x1),
            c2 * males_n1_x1 + (females_k2 + females_x1),
            c2 * males_n2_x1 + (females_k2 + females_x1),
            c1 * males_n1_x2 + (females_k1 + females_x2),
            c1 * males_n2_x2 + (females_k1 + females_x2),
            c2 * males_n1_x2 + (females_k2 + females_x2),
            c2 * males_n2_x2 + (females_k2 + females_x2),
        )
        store(problem.returns, i * WIDTH, trial_return)
        if problem.criterion == EXPECTED:
            corner_sums = _add_weighted(corner_sums, at_corners, same(1.0))
            return_sum = return_sum + trial_return
        elif problem.criterion == MINIMAX_REGRET:
            bound = minimum(bound, _highest_corner(at_corners) - draw.optimum)
            score = minimum(score, trial_return - draw.optimum)
        else:  # The CVaR's weights are known only once every draw has been seen.
            for corner in range(CORNERS):
                store(problem.corners, (i * CORNERS + corner) * WIDTH, at_corners[corner])
    if problem.criterion == EXPECTED:
        bound, score = _highest_corner(corner_sums) / len(draws), return_sum / len(draws)
    elif problem.criterion == CVAR:
        bound, score = _cvar_bound_and_score(problem, to_beat)
    return Scores(bound, where(breaks_minimum > 0.0, -math.inf, score))


@inlined
def _terms_in_n(mu: float, is_model_2: bool, n1: Lanes, n: Lanes, n2: Lanes) -> tuple[Lanes, ...]:
    """Return 1/(μ + n) at n1, n and n2, and then the heights at n1 and n2 of a line over n/(μ + n).

    The line is on or above n/(μ + n) at every whole count. Model 2 has 1 in place of μ + n.
    """
    if is_model_2:
        return same(1.0), same(1.0), same(1.0), n1, n2
    # The line passes through the points at `touch` and `touch + 1`.
    touch = maximum(minimum(n, n2 - 1.0), 1.0)
    inverse = 1.0 / (mu + touch)
    slope = mu * inverse / (mu + touch + 1.0)
    line1, line2 = touch * inverse + slope * (n1 - touch), touch * inverse + slope * (n2 - touch)
    return 1.0 / (mu + n1), 1.0 / (mu + n), 1.0 / (mu + n2), line1, line2


@inlined
def _add_weighted(a: tuple[Lanes, ...], b: tuple[Lanes, ...], weight: Lanes) -> tuple[Lanes, ...]:
    """Return a + weight·b at each of the eight corners."""
    return (
        *(a[0] + weight * b[0], a[1] + weight * b[1], a[2] + weight * b[2], a[3] + weight * b[3]),
        *(a[4] + weight * b[4], a[5] + weight * b[5], a[6] + weight * b[6], a[7] + weight * b[7]),
    )


@inlined
def _highest_corner(a: tuple[Lanes, ...]) -> Lanes:
    """Return the highest of the values at the eight corners, lane by lane."""
    first_half = maximum(maximum(a[0], a[1]), maximum(a[2], a[3]))
    return maximum(first_half, maximum(maximum(a[4], a[5]), maximum(a[6], a[7])))


@inlined
def _load_corners(corners: Array, i: int) -> tuple[Lanes, ...]:
    """Return the bounds at the eight corners that `score_boxes` stored for draw i."""
    at, step = i * CORNERS * WIDTH, WIDTH
    return (
        *(load(corners, at), load(corners, at + step), load(corners, at + 2 * step)),
        *(load(corners, at + 3 * step), load(corners, at + 4 * step), load(corners, at + 5 * step)),
        *(load(corners, at + 6 * step), load(corners, at + 7 * step)),
    )


@compiled
def _cvar_bound_and_score(problem: Problem, to_beat: float) -> tuple[Lanes, Lanes]:
    """Return a bound on the CVaR in each box, and the CVaR of the box's trial plan.

    Both come from the corners and returns that `score_boxes` stored. The bound takes for its tail
    the draws whose bounds are lowest in the middle of the box. A trial plan's mean over that tail
    is at least its CVaR, so its true tail is sought only if some such mean is above `to_beat`.
    """
    count, corners = len(problem.draws), problem.corners
    # The sum over the corners is eight times the bound in the middle, and so ranks the draws alike.
    centres = corners[count * CORNERS * WIDTH :]
    for i in range(count):
        a = _load_corners(corners, i)
        store(centres, i * WIDTH, ((a[0] + a[1]) + (a[2] + a[3])) + ((a[4] + a[5]) + (a[6] + a[7])))
    edge, edge_weight = _tail_edges(problem, centres)
    zero = return_sum = same(0.0)
    corner_sums = (zero, zero, zero, zero, zero, zero, zero, zero)
    for i in range(count):
        centre = load(centres, i * WIDTH)
        weight = where(centre < edge, 1.0, where(centre > edge, 0.0, edge_weight))
        corner_sums = _add_weighted(corner_sums, _load_corners(corners, i), weight)
        return_sum += weight * load(problem.returns, i * WIDTH)
    if any_lane(return_sum > to_beat * problem.tail_draws):
        edge, edge_weight = _tail_edges(problem, problem.returns)
        return_sum = zero
        for i in range(count):
            value = load(problem.returns, i * WIDTH)
            return_sum += value * where(value < edge, 1.0, where(value > edge, 0.0, edge_weight))
    return _highest_corner(corner_sums) / problem.tail_draws, return_sum / problem.tail_draws


@compiled
def _tail_edges(problem: Problem, values: Array) -> tuple[Lanes, Lanes]:
    """Return the highest value in each lane's tail, and the weight of a draw with just that value.

    `values` is laid out by draw and lane. Lower values have the weight 1, and the draws on the edge
    share what is left, so that the weights add up to `problem.tail_draws`.
    """
    edge = lanes(
        _tail_edge(problem, values, 0),
        _tail_edge(problem, values, 1),
        _tail_edge(problem, values, 2),
        _tail_edge(problem, values, 3),
    )
    below = equal = same(0.0)
    for i in range(len(problem.draws)):
        value = load(values, i * WIDTH)
        below += where(value < edge, 1.0, 0.0)
        equal += where((value < edge) | (value > edge), 0.0, 1.0)
    return edge, (problem.tail_draws - below) / equal


@compiled
def _tail_edge(problem: Problem, values: Array, lane_index: int) -> float:
    """Return the highest value in one lane's tail, which is its ceil(tail_draws)-th lowest value.

    The method is quickselect, with passes that do not branch on the data.
    """
    items, count = problem.scratch, len(problem.draws)
    for i in range(count):
        items[i] = values[i * WIDTH + lane_index]
    rank = min(math.ceil(problem.tail_draws), count) - 1
    while True:
        # The pivot is the median of three items, or their least if the rank sought is low.
        a, b, c = items[count // 6], items[count // 2], items[count - 1 - count // 5]
        pivot = min(a, b, c) if 4 * rank < count else max(min(a, b), min(max(a, b), c))
        below = above = 0
        for i in range(count):
            below += items[i] < pivot
            above += items[i] > pivot
        if below <= rank < count - above:
            return float(pivot)
        # Pack the items on the rank's side of the pivot at the front. Every item is copied, and
        # one from the wrong side is overwritten by the next.
        is_below, remaining = rank < below, 0
        for i in range(count):
            item = items[remaining] = items[i]
            remaining += (item < pivot) if is_below else (item > pivot)
        rank = rank if is_below else rank - (count - above)
        count = remaining
