"""Boxes of plans, and the values that either rule of payment gives at their corners.

A plan moves n males and k females, and gives the males a share x: of the funds under the share
rule, and of what the entry costs leave if the bills are paid first. A box is a range of each. In
one draw, each rule bounds the return by a function that is linear in each of n, k and x, and so is
known by its values at the box's eight corners. They are kept here as the criterion needs them.
"""

from typing import NamedTuple

from translocator.kernels.compiling import inlined
from translocator.kernels.decisions.selected_draws import Problem
from translocator.kernels.structs import Array
from translocator.kernels.vectors.lanes import (
    WIDTH,
    Lanes,
    floor,
    lane,
    load,
    maximum,
    same,
    store,
)

# These are the codes of the criteria.
EXPECTED, CVAR, MINIMAX_REGRET = range(3)
CORNERS = 8
# A box's totals start with a sum for each corner. The one at MISSING is positive if animals that a
# minimum requires do not count in the trial plan, and the one at FORBIDDEN if they count in no plan
# of the box. A rule may keep other sums in the rest.
MISSING, FORBIDDEN, TOTALS = 11, 12, 13


class Boxes(NamedTuple):
    """The plans with n1 ≤ n ≤ n2, k1 ≤ k ≤ k2 and x1 ≤ x ≤ x2, with one such box in each lane."""

    n1: Lanes
    n2: Lanes
    k1: Lanes
    k2: Lanes
    x1: Lanes
    x2: Lanes
    # If the bills are paid first, this is 1 if males are the first to stay at home, and else 0.
    cuts_males: Lanes


class Scoring(NamedTuple):
    """How one cell scores plans."""

    # These are NaN if each draw has its own.
    phi: float
    mu: float
    tail_draws: float  # how many draws are in the tail; the last may count in part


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


@inlined
def holds_plans(boxes: Boxes) -> Lanes:
    """Return a mask of the boxes that are not empty."""
    return (boxes.n2 >= boxes.n1) & (boxes.k2 >= boxes.k1)


@inlined
def box_in(boxes: Boxes, i: int) -> Boxes:
    """Return the box in one lane, as floats."""
    n1, n2, k1, k2 = lane(boxes.n1, i), lane(boxes.n2, i), lane(boxes.k1, i), lane(boxes.k2, i)
    return Boxes(n1, n2, k1, k2, lane(boxes.x1, i), lane(boxes.x2, i), lane(boxes.cuts_males, i))


@inlined
def clear_totals(problem: Problem) -> None:
    """Set every total of all four boxes to 0."""
    for box in range(WIDTH):
        for place in range(TOTALS):
            store(problem.totals[box], place * WIDTH, same(0.0))


@inlined
def add_to_total(problem: Problem, box: int, place: int, amount: Lanes) -> None:
    """Add lanes to one of a box's totals."""
    store(problem.totals[box], place * WIDTH, load(problem.totals[box], place * WIDTH) + amount)


@inlined
def keep_corners(
    problem: Problem,
    box: int,
    i: int,
    a: tuple[Lanes, ...],
    optimum: Lanes,
    sums: tuple[Lanes, ...],
) -> tuple[Lanes, ...]:
    """Keep what the criterion needs of the corners' values `a`, in the four draws from i on.

    Return the corners' `sums`, to which these draws are added if the criterion is the mean.
    """
    if problem.criterion == EXPECTED:
        return add_weighted(sums, a, same(1.0))
    if problem.criterion == MINIMAX_REGRET:
        store(problem.ranks[box], i, highest_corner(a) - optimum)
    else:  # The CVaR's weights are known only once every draw has been seen.
        for corner in range(CORNERS):
            store(problem.corners[box], i * CORNERS + corner * WIDTH, a[corner])
        # This is eight times the bound in the middle of the box.
        centre = ((a[0] + a[1]) + (a[2] + a[3])) + ((a[4] + a[5]) + (a[6] + a[7]))
        store(problem.ranks[box], i, centre)
    return sums


@inlined
def add_weighted(a: tuple[Lanes, ...], b: tuple[Lanes, ...], weight: Lanes) -> tuple[Lanes, ...]:
    """Return a + weight·b at each of the eight corners."""
    return (
        *(a[0] + weight * b[0], a[1] + weight * b[1], a[2] + weight * b[2], a[3] + weight * b[3]),
        *(a[4] + weight * b[4], a[5] + weight * b[5], a[6] + weight * b[6], a[7] + weight * b[7]),
    )


@inlined
def highest_corner(a: tuple[Lanes, ...]) -> Lanes:
    """Return the highest of the values at the eight corners, lane by lane."""
    first_half = maximum(maximum(a[0], a[1]), maximum(a[2], a[3]))
    return maximum(first_half, maximum(maximum(a[4], a[5]), maximum(a[6], a[7])))


@inlined
def load_corners(row: Array, at: int) -> tuple[Lanes, ...]:
    """Return the eight sets of lanes that start at `row[at]`."""
    return load_face(row, at) + load_face(row, at + 4 * WIDTH)


@inlined
def load_face(row: Array, at: int) -> tuple[Lanes, ...]:
    """Return the four sets of lanes that start at `row[at]`."""
    return (
        load(row, at),
        load(row, at + WIDTH),
        load(row, at + 2 * WIDTH),
        load(row, at + 3 * WIDTH),
    )
