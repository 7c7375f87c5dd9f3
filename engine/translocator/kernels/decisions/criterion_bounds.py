"""Bounds on a criterion over four boxes of plans, and its value for one plan in each.

In one future, with the lines of `envelopes.py`, the return is at most

    (φ + k)·(a·n/(μ + n) + b·x/(μ + n)) + α·k + β·(1 - x).

Each term in n is replaced by a line above it: a chord where it is convex, and where it is concave
the line through two neighbouring whole points. What results is linear in each of n, k and x, so it
is at most the interpolation of its values at the box's eight corners.

Every criterion is the least of some weighted means of the futures. So any one of those means,
taken of the corners' values, bounds it, and the choice of weights only decides how tightly.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.shared_rows import Rows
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

EXPECTED, CVAR, MINIMAX_REGRET = range(3)
CORNERS = 8


class Boxes(NamedTuple):
    n1: Lanes
    n2: Lanes
    k1: Lanes
    k2: Lanes
    x1: Lanes
    x2: Lanes


class Problem(NamedTuple):
    futures: Array
    rows: Rows
    criterion: int
    # For the CVaR, how many futures are in the tail; the last may count in part.
    tail: float
    # By future and lane: the return of the plan that is tried and, for the CVaR, at each corner.
    returns: Array
    corners: Array
    scratch: Array  # a float for each future


class Scores(NamedTuple):
    bound: Lanes
    # That of the plan that is tried, or -inf if animals that a minimum requires would not count.
    value: Lanes


@inlined
def middles(boxes: Boxes) -> tuple[Lanes, Lanes, Lanes]:
    """The plan that is tried in each box."""
    n, k = floor(0.5 * (boxes.n1 + boxes.n2)), floor(0.5 * (boxes.k1 + boxes.k2))
    return n, k, 0.5 * (boxes.x1 + boxes.x2)


@compiled
def score_boxes(problem: Problem, boxes: Boxes, to_beat: float) -> Scores:
    """A plan's CVaR is exact only if it is above `to_beat`."""
    futures, (n1, n2, k1, k2, x1, x2), (n, k, x) = problem.futures, boxes, middles(boxes)
    males, females = (
        shares_of(n1, n, n2, x1, x, x2),
        shares_of(k1, k, k2, 1.0 - x2, 1.0 - x, 1.0 - x1),
    )
    n1, n2 = maximum(n1, 1.0), maximum(n2, 1.0)
    zero = total = broken = same(0.0)
    sums = (zero, zero, zero, zero, zero, zero, zero, zero)
    least_bound = least_value = same(math.inf)
    m = f = Envelope(zero, zero, zero, zero, zero)
    males_of = (zero, zero, zero, zero, zero)
    for i in range(len(futures)):
        future = futures[i]
        if not future.male.repeats:
            m = envelope(future.male, problem.rows, future.funds, males)
        if not future.female.repeats:
            f = envelope(future.female, problem.rows, future.funds, females)
        broken = where(
            (m.counted < future.male.fewest) | (f.counted < future.female.fewest), 1.0, broken
        )
        if i == 0 or future.mu != futures[i - 1].mu or future.by_ratio != futures[i - 1].by_ratio:
            males_of = _per_male(future.mu, future.by_ratio, n1, maximum(n, 1.0), n2)
        v1, v, v2, above1, above2 = males_of
        is_concave = m.intercept > 0.0
        u1, u2 = where(is_concave, above1, n1 * v1), where(is_concave, above2, n2 * v2)
        mates = 0.0 if future.by_ratio else 1.0
        value = (future.phi + mates * f.counted) * v * m.total + f.total
        c1, c2 = future.phi + mates * f.may_count * k1, future.phi + mates * f.may_count * k2
        low1, low2 = m.intercept * u1 + m.slope * v1 * x1, m.intercept * u2 + m.slope * v2 * x1
        high1, high2 = m.intercept * u1 + m.slope * v1 * x2, m.intercept * u2 + m.slope * v2 * x2
        few, many = f.intercept * k1, f.intercept * k2
        rich, poor = f.slope * (1.0 - x1), f.slope * (1.0 - x2)
        own = (
            *(c1 * low1 + (few + rich), c1 * low2 + (few + rich)),
            *(c2 * low1 + (many + rich), c2 * low2 + (many + rich)),
            *(c1 * high1 + (few + poor), c1 * high2 + (few + poor)),
            *(c2 * high1 + (many + poor), c2 * high2 + (many + poor)),
        )
        store(problem.returns, i * WIDTH, value)
        if problem.criterion == EXPECTED:
            sums, total = _added(sums, own, same(1.0)), total + value
        elif problem.criterion == MINIMAX_REGRET:
            least_bound = minimum(least_bound, _highest(own) - future.optimum)
            least_value = minimum(least_value, value - future.optimum)
        else:
            for corner in range(CORNERS):
                store(problem.corners, (i * CORNERS + corner) * WIDTH, own[corner])
    if problem.criterion == EXPECTED:
        least_bound, least_value = _highest(sums) / len(futures), total / len(futures)
    elif problem.criterion == CVAR:
        least_bound, least_value = _in_the_tail(problem, to_beat)
    return Scores(least_bound, where(broken > 0.0, -math.inf, least_value))


@inlined
def _per_male(mu: float, by_ratio: bool, n1: Lanes, n: Lanes, n2: Lanes) -> tuple[Lanes, ...]:
    """1/(μ + n) at each of these counts, and at the ends the line above n/(μ + n)."""
    if by_ratio:
        return same(1.0), same(1.0), same(1.0), n1, n2
    # The line passes through the points at `touch` and `touch + 1`.
    touch = maximum(minimum(n, n2 - 1.0), 1.0)
    near = 1.0 / (mu + touch)
    slope = mu * near / (mu + touch + 1.0)
    above1, above2 = touch * near + slope * (n1 - touch), touch * near + slope * (n2 - touch)
    return 1.0 / (mu + n1), 1.0 / (mu + n), 1.0 / (mu + n2), above1, above2


@inlined
def _added(a: tuple[Lanes, ...], b: tuple[Lanes, ...], weight: Lanes) -> tuple[Lanes, ...]:
    return (
        *(a[0] + weight * b[0], a[1] + weight * b[1], a[2] + weight * b[2], a[3] + weight * b[3]),
        *(a[4] + weight * b[4], a[5] + weight * b[5], a[6] + weight * b[6], a[7] + weight * b[7]),
    )


@inlined
def _highest(a: tuple[Lanes, ...]) -> Lanes:
    first = maximum(maximum(a[0], a[1]), maximum(a[2], a[3]))
    return maximum(first, maximum(maximum(a[4], a[5]), maximum(a[6], a[7])))


@inlined
def _corners_of(corners: Array, i: int) -> tuple[Lanes, ...]:
    at, step = i * CORNERS * WIDTH, WIDTH
    return (
        *(load(corners, at), load(corners, at + step), load(corners, at + 2 * step)),
        *(load(corners, at + 3 * step), load(corners, at + 4 * step), load(corners, at + 5 * step)),
        *(load(corners, at + 6 * step), load(corners, at + 7 * step)),
    )


@compiled
def _in_the_tail(problem: Problem, to_beat: float) -> tuple[Lanes, Lanes]:
    """The weights are those of the futures whose bounds are lowest in the middle of the box."""
    count, corners = len(problem.futures), problem.corners
    centres = corners[count * CORNERS * WIDTH :]
    for i in range(count):
        a = _corners_of(corners, i)
        store(centres, i * WIDTH, ((a[0] + a[1]) + (a[2] + a[3])) + ((a[4] + a[5]) + (a[6] + a[7])))
    edge, at_edge = _edges(problem, centres)
    zero = value = same(0.0)
    sums = (zero, zero, zero, zero, zero, zero, zero, zero)
    for i in range(count):
        centre = load(centres, i * WIDTH)
        weight = where(centre < edge, 1.0, where(centre > edge, 0.0, at_edge))
        sums = _added(sums, _corners_of(corners, i), weight)
        value += weight * load(problem.returns, i * WIDTH)
    if any_lane(value > to_beat * problem.tail):
        edge, at_edge = _edges(problem, problem.returns)
        value = zero
        for i in range(count):
            own = load(problem.returns, i * WIDTH)
            value += own * where(own < edge, 1.0, where(own > edge, 0.0, at_edge))
    return _highest(sums) / problem.tail, value / problem.tail


@compiled
def _edges(problem: Problem, values: Array) -> tuple[Lanes, Lanes]:
    """The value on the edge of the tail, and the weight of each future that has just that value."""
    edge = lanes(
        _edge(problem, values, 0),
        _edge(problem, values, 1),
        _edge(problem, values, 2),
        _edge(problem, values, 3),
    )
    below = equal = same(0.0)
    for i in range(len(problem.futures)):
        own = load(values, i * WIDTH)
        below += where(own < edge, 1.0, 0.0)
        equal += where((own < edge) | (own > edge), 0.0, 1.0)
    return edge, (problem.tail - below) / equal


@compiled
def _edge(problem: Problem, values: Array, which: int) -> float:
    """Quickselect, with passes that do not branch on the data."""
    items, count = problem.scratch, len(problem.futures)
    for i in range(count):
        items[i] = values[i * WIDTH + which]
    rank = min(math.ceil(problem.tail), count) - 1
    while True:
        a, b, c = items[count // 6], items[count // 2], items[count - 1 - count // 5]
        pivot = min(a, b, c) if 4 * rank < count else max(min(a, b), min(max(a, b), c))
        below = above = 0
        for i in range(count):
            below += items[i] < pivot
            above += items[i] > pivot
        if below <= rank < count - above:
            return float(pivot)
        is_low, kept = rank < below, 0
        for i in range(count):
            own = items[kept] = items[i]
            kept += (own < pivot) if is_low else (own > pivot)
        rank, count = rank if is_low else rank - (count - above), kept
