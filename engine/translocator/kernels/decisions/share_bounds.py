"""Bounds on the return over a box of plans, under the rule that fixes a share of the funds.

A plan moves n males and k females, and gives the males a share x of the funds. A box is a range of
each. A *draw* is one value of every uncertain input. In a draw, a sex's animals *count* as moved
only if its money pays their entry costs. Otherwise they return nothing, and do not help to meet the
user's minimum for that sex.

In one draw, `envelopes.py` gives lines a·n + b·x and α·k + β·(1 - x) above what the two sexes
return. With φ females and μ males already there, the return is then at most

    (φ + k)·(a·n/(μ + n) + b·x/(μ + n)) + α·k + β·(1 - x).

Each term in n is replaced by a line above it: a chord where it is convex, and where it is concave
the line through two neighbouring whole points. What results is linear in each of n, k and x, so it
is at most the interpolation of its values at the box's eight corners.

The corners' values are linear in a few `Terms`, which do not depend on φ or μ. So if all draws have
the same φ and μ, the mean of those terms bounds the mean return at any φ and μ.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.decisions import selected_draws as column
from translocator.kernels.decisions.envelopes import BLOCK, fill_lines, load_lines, shares_of
from translocator.kernels.decisions.plan_boxes import (
    CORNERS,
    MINIMAX_REGRET,
    MISSING,
    Boxes,
    Scores,
    Scoring,
    add_to_total,
    box_in,
    clear_totals,
    highest_corner,
    holds_plans,
    keep_corners,
    load_corners,
    load_face,
    trial_plans,
)
from translocator.kernels.decisions.selected_draws import Problem, Selection
from translocator.kernels.decisions.tails import total
from translocator.kernels.structs import Array
from translocator.kernels.vectors.lanes import (
    WIDTH,
    Lanes,
    Real,
    floor,
    lane,
    load,
    maximum,
    minimum,
    same,
    store,
    where,
)

# A pass over the draws finds one of these: the trial plans' values, those and the boxes' bounds, or
# the sums of the terms.
_TRIALS, _BOUNDS, _SUMS = range(3)


class Terms(NamedTuple):
    """All that a box's bound and its trial plan's return need of one draw, or of the mean draw.

    A *paired* term is multiplied by k. It is 0 in Model 2, and where the females cannot count.
    """

    concave: Lanes  # a, where it is positive and so makes a·n/(μ + n) concave
    convex: Lanes  # a, where it is negative
    slope: Lanes  # b
    paired_concave: Lanes
    paired_convex: Lanes
    paired_slope: Lanes
    female_intercept: Lanes  # α
    female_slope: Lanes  # β
    # These belong to the trial plan.
    male_return: Lanes
    paired_return: Lanes  # the males' return, times the number of females that count
    female_return: Lanes
    missing: Lanes  # positive if animals that a minimum requires do not count


TERMS = len(Terms._fields)


@inlined
def score_each_draw(
    problem: Problem, draws: Selection, scoring: Scoring, boxes: Boxes, wants_bounds: bool
) -> None:
    """Store the trial plans' values in each draw, and if they are wanted those of the corners."""
    _pass_over_draws(problem, draws, scoring, boxes, _BOUNDS if wants_bounds else _TRIALS)


@compiled
def find_mean_terms(problem: Problem, draws: Selection, boxes: Boxes, means: Array) -> None:
    """Write the mean of each term over the draws to `means`, by term and box."""
    _pass_over_draws(problem, draws, Scoring(0.0, 0.0, 0.0), boxes, _SUMS)
    for box in range(WIDTH):
        for term in range(TERMS):
            means[term * WIDTH + box] = total(load(problem.totals[box], term * WIDTH)) / draws.size


@inlined
def score_by_means(means: Array, phi: float, mu: float, per_animal: float, boxes: Boxes) -> Scores:
    """Return what `score_boxes` does for the mean return, from what `find_mean_terms` wrote."""
    a, b = load_corners(means, 0), load_face(means, CORNERS * WIDTH)
    terms = Terms(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], b[0], b[1], b[2], b[3])
    factors, is_used = _factors_in_n(mu, per_animal, boxes), holds_plans(boxes)
    bound = highest_corner(_at_corners(terms, phi, factors, boxes))
    score = where(terms.missing > 0.0, -math.inf, _trial_return(terms, phi, factors))
    return Scores(where(is_used, bound, -math.inf), where(is_used, score, -math.inf))


@compiled
def _pass_over_draws(
    problem: Problem, draws: Selection, scoring: Scoring, boxes: Boxes, wanted: int
) -> None:
    """Find the envelopes block by block, and work out from them what is `wanted` of each box."""
    n1, n2, k1, k2, x1, x2, _ = boxes
    n, k, x = trial_plans(boxes)
    males, females = shares_of(n1, n, n2, x1, x, x2), shares_of(k1, k, k2, 1 - x2, 1 - x, 1 - x1)
    is_used = where(holds_plans(boxes), 1.0, 0.0)
    clear_totals(problem)
    for first in range(0, draws.size, BLOCK):
        for sex in range(2):
            fill_lines(problem, draws, first, sex, females if sex else males, is_used)
        for box in range(WIDTH):
            if lane(is_used, box) and wanted == _SUMS:
                _sum_block(problem, draws, first, box)
            elif lane(is_used, box):
                _score_block(problem, draws, scoring, first, boxes, box, wanted == _BOUNDS)


@inlined
def _terms_at(problem: Problem, box: int, i: int, at: int) -> Terms:
    """Return one box's terms in four draws, which start at i in the block and at column `at`."""
    male, female = load_lines(problem, box, 0, i), load_lines(problem, box, 1, i)
    columns = problem.columns
    per_animal = load(columns[column.PER_ANIMAL], at)
    concave, convex = maximum(male.intercept, 0.0), minimum(male.intercept, 0.0)
    paired = per_animal * female.may_count
    missing_males = load(columns[column.FEWEST], at) - male.trial_counted
    missing_females = load(columns[column.PER_SEX + column.FEWEST], at) - female.trial_counted
    return Terms(
        concave,
        convex,
        male.slope,
        paired * concave,
        paired * convex,
        paired * male.slope,
        female.intercept,
        female.slope,
        male.trial_return,
        per_animal * female.trial_counted * male.trial_return,
        female.trial_return,
        maximum(maximum(missing_males, missing_females), 0.0),
    )


@inlined
def _sum_block(problem: Problem, draws: Selection, first: int, box: int) -> None:
    """Add one box's terms in the block of draws from `first` on to its totals."""
    zero = same(0.0)
    a = (zero, zero, zero, zero, zero, zero, zero, zero, zero, zero, zero, zero)
    for i in range(0, min(draws.size - first, BLOCK), WIDTH):
        a = _add_terms(a, _terms_at(problem, box, i, draws.start + first + i))
    for term in range(TERMS):
        add_to_total(problem, box, term, a[term])


@inlined
def _add_terms(a: tuple[Lanes, ...], b: Terms) -> tuple[Lanes, ...]:
    """Return a + b, term by term."""
    return (
        *(a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4], a[5] + b[5]),
        *(a[6] + b[6], a[7] + b[7], a[8] + b[8], a[9] + b[9], a[10] + b[10], a[11] + b[11]),
    )


@inlined
def _score_block(
    problem: Problem,
    draws: Selection,
    scoring: Scoring,
    first: int,
    boxes: Boxes,
    box: int,
    wants_bounds: bool,
) -> None:
    """Store one box's values and bounds in each draw of the block from `first` on."""
    ends = box_in(boxes, box)
    columns, phi = problem.columns, same(scoring.phi)
    factors = _factors_in_n(same(scoring.mu), columns[column.PER_ANIMAL, draws.start], ends)
    zero = missing = optimum = same(0.0)
    sums = (zero, zero, zero, zero, zero, zero, zero, zero)
    for i in range(first, min(draws.size, first + BLOCK), WIDTH):
        at = draws.start + i
        terms = _terms_at(problem, box, i - first, at)
        if math.isnan(scoring.phi):
            phi, mu = load(columns[column.PHI], at), load(columns[column.MU], at)
            factors = _factors_in_n(mu, load(columns[column.PER_ANIMAL], at), ends)
        if problem.criterion == MINIMAX_REGRET:
            optimum = load(columns[column.OPTIMUM], at)
        store(problem.values[box], i, _trial_return(terms, phi, factors) - optimum)
        missing += terms.missing
        if wants_bounds:
            corners = _at_corners(terms, phi, factors, ends)
            sums = keep_corners(problem, box, i, corners, optimum, sums)
    for corner in range(CORNERS):
        add_to_total(problem, box, corner, sums[corner])
    add_to_total(problem, box, MISSING, missing)


@inlined
def _factors_in_n(mu: Real, per_animal: Real, boxes: Boxes) -> tuple[Lanes, ...]:
    """Return 1/(μ + n) at n1, n and n2, and then the heights at n1 and n2 of a line over n/(μ + n).

    The line passes through the points at the trial plan's n and at n + 1, and so is on or above
    every whole count. Model 2 has μ = 1, to which its animals add nothing.
    """
    # A box has males in all its plans or in none. With none its male line is 0, so raising n to 1
    # changes no bound, and avoids dividing by μ + n = 0.
    n1, n2 = maximum(boxes.n1, 1.0), maximum(boxes.n2, 1.0)
    n = floor(0.5 * (n1 + n2))
    inverse = 1.0 / (mu + per_animal * n)
    slope = mu * inverse / (mu + per_animal * (n + 1.0))
    line1, line2 = n * inverse + slope * (n1 - n), n * inverse + slope * (n2 - n)
    return 1.0 / (mu + per_animal * n1), inverse, 1.0 / (mu + per_animal * n2), line1, line2


@inlined
def _trial_return(terms: Terms, phi: Real, factors: tuple[Lanes, ...]) -> Lanes:
    """Return the trial plan's return."""
    return (phi * terms.male_return + terms.paired_return) * factors[1] + terms.female_return


@inlined
def _at_corners(
    terms: Terms, phi: Real, factors: tuple[Lanes, ...], boxes: Boxes
) -> tuple[Lanes, ...]:
    """Return the bound on the return at each of the eight corners."""
    low = _at_corners_of_face(terms, phi, factors, boxes, boxes.k1)
    return low + _at_corners_of_face(terms, phi, factors, boxes, boxes.k2)


@inlined
def _at_corners_of_face(
    terms: Terms, phi: Real, factors: tuple[Lanes, ...], boxes: Boxes, k: Real
) -> tuple[Lanes, ...]:
    """Return the bound at the four corners that have k females."""
    # Here v is 1/(μ + n), and a suffix of 1 or 2 means the low or the high end of the box.
    v1, _, v2, line1, line2 = factors
    concave = phi * terms.concave + k * terms.paired_concave
    convex = phi * terms.convex + k * terms.paired_convex
    slope = phi * terms.slope + k * terms.paired_slope
    at_n1 = concave * line1 + convex * (boxes.n1 * v1)
    at_n2 = concave * line2 + convex * (boxes.n2 * v2)
    females_x1 = terms.female_intercept * k + terms.female_slope * (1.0 - boxes.x1)
    females_x2 = terms.female_intercept * k + terms.female_slope * (1.0 - boxes.x2)
    return (
        at_n1 + slope * (v1 * boxes.x1) + females_x1,
        at_n2 + slope * (v2 * boxes.x1) + females_x1,
        at_n1 + slope * (v1 * boxes.x2) + females_x2,
        at_n2 + slope * (v2 * boxes.x2) + females_x2,
    )
