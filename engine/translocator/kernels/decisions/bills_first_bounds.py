"""Bounds on the return over a box of plans, under the rule that pays the bills first.

`bills_first_spends.py` explains the rule and its terms. Say that a plan moves n males and k females
in some draw, after any cut, and leaves the surplus R. With lines c + s·y and γ + t·y above the two
curves, and φ females and μ males already there, its return is at most

    (φ + k)·(c·n + s·x·R) / (μ + n) + γ·k + t·(1 - x)·R.

In a regular box n, k and R are linear in the plan's counts. The formula is then linear in x, and it
is convex in each count apart from two terms: c·n/(μ + n) if c is positive, and a negative multiple
of k². Each of those is replaced by its line through two neighbouring whole points, which only adds
a little *slack* at the corners. So the interpolation of the corners bounds the return, and
overstates it by an amount that falls with the square of the box's size.

In any other box the lines are level, at the most that an animal gains. The formula then rises with
n and with k, so it still holds with upper bounds in their place.

Either way a corner's value is (φ·male + paired) / (μ + males) + female, where none of the four
numbers depends on φ or μ. `bills_first_means.py` makes use of that.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.decisions import bills_first_spends as field
from translocator.kernels.decisions import selected_draws as column
from translocator.kernels.decisions.bills_first_spends import (
    fill_spends,
    first_row,
    has_one_strategy,
)
from translocator.kernels.decisions.envelopes import BLOCK
from translocator.kernels.decisions.plan_boxes import (
    CORNERS,
    FORBIDDEN,
    MINIMAX_REGRET,
    MISSING,
    Boxes,
    Scoring,
    add_to_total,
    box_in,
    clear_totals,
    holds_plans,
    keep_corners,
)
from translocator.kernels.decisions.selected_draws import Problem, Selection, padded
from translocator.kernels.structs import Array
from translocator.kernels.vectors.lanes import (
    GROUP,
    WIDTH,
    Lanes,
    floor,
    grouped,
    lane,
    load,
    maximum,
    minimum,
    row_of,
    same,
    set_row,
    store,
    where,
)


class Terms(NamedTuple):
    """A return, or a bound on it, of (φ·male + paired) / (μ + males) + female."""

    males: Lanes  # a whole number, and at least 1
    male: Lanes
    paired: Lanes  # It is 0 in Model 2, and where the females cannot count.
    female: Lanes


class _Line(NamedTuple):
    """A line of base + slope·y above one animal's gain. It is 0 if the sex cannot count."""

    base: Lanes
    slope: Lanes
    may_count: Lanes


@inlined
def trial_terms(problem: Problem, box: int, i: int, at: int) -> Terms:
    """Return the trial plan's terms in one group of draws, at i in the block and `at` in all."""
    lines, male, female = problem.line_groups, first_row(box, 0), first_row(box, 1)
    n, k = row_of(lines[male + field.COUNTED], i), row_of(lines[female + field.COUNTED], i)
    male_return = where(n > 0.0, n * row_of(lines[male + field.GAIN], i), 0.0)
    return Terms(
        maximum(row_of(lines[male + field.MOVED], i), 1.0),
        male_return,
        row_of(problem.column_groups[column.PER_ANIMAL], at) * k * male_return,
        where(k > 0.0, k * row_of(lines[female + field.GAIN], i), 0.0),
    )


@inlined
def edge_terms(
    problem: Problem, box: int, ends: Boxes, i: int, at: int, edge: int
) -> tuple[Terms, Terms]:
    """Return the terms at the lowest and the highest x, along one of a box's four edges.

    The edges 0 to 3 have the plan's counts (n1, k1), (n2, k1), (n1, k2) and (n2, k2). The draws
    are as in `trial_terms`.
    """
    lines, columns = problem.line_groups, problem.column_groups
    male, female = _line_of(problem, box, 0, i), _line_of(problem, box, 1, i)
    per_animal = row_of(columns[column.PER_ANIMAL], at)
    female_entry = row_of(columns[column.PER_SEX + column.ENTRY], at)
    n = row_of(lines[first_row(box, 0) + field.MOVED], i)
    k = row_of(lines[first_row(box, 1) + field.MOVED], i)
    male_slack = square_slack = product_slack = grouped(0.0)
    if not has_one_strategy(ends):
        n, middle_n, own_n, other_n = _count_on_edge(problem, box, 0, i, edge & 1, edge >> 1)
        k, middle_k, own_k, other_k = _count_on_edge(problem, box, 1, i, edge >> 1, edge & 1)
        # The line through n/(μ + n) at m and m + 1 is above it by no more than this over μ + n,
        # whatever μ is, since μ/((μ + m)·(μ + m + 1)) is at most 1/(4m + 1).
        away = maximum(n, 1.0) - middle_n
        male_slack = maximum(away * (away - 1.0), 0.0) * (per_animal / (4.0 * middle_n + 1.0))
        square_slack = male.slope * female_entry * (k - middle_k) * (k - middle_k - 1.0)
        # If one count falls as the other rises, their product bulges between the corners.
        product_slack = 0.5 * maximum(male.base, 0.0) * (other_n * own_k + other_k * own_n)
    costs = n * row_of(columns[column.ENTRY], at) + k * female_entry
    surplus = maximum(row_of(columns[column.FUNDS], at) - costs, 0.0)
    x1 = where(n > 0.0, where(k > 0.0, ends.x1, 1.0), 0.0)
    x2 = where(n > 0.0, where(k > 0.0, ends.x2, 1.0), 0.0)
    # Raising n to 1 keeps a bound, and avoids dividing by μ + n = 0.
    n = maximum(n, 1.0)
    males, paired = minimum(floor(n), maximum(ends.n2, 1.0)), per_animal * female.may_count
    at_entry = male.base * n + maximum(male.base, 0.0) * male_slack
    low, high = at_entry + male.slope * surplus * x1, at_entry + male.slope * surplus * x2
    return (
        Terms(
            males,
            low,
            paired * (k * low + square_slack * x1 + product_slack),
            female.base * k + female.slope * surplus * (1.0 - x1),
        ),
        Terms(
            males,
            high,
            paired * (k * high + square_slack * x2 + product_slack),
            female.base * k + female.slope * surplus * (1.0 - x2),
        ),
    )


@inlined
def all_edge_terms(
    problem: Problem, box: int, ends: Boxes, i: int, at: int
) -> tuple[tuple[Terms, Terms], ...]:
    """Return the `edge_terms` of all four edges, which then share most of their work."""
    return (
        edge_terms(problem, box, ends, i, at, 0),
        edge_terms(problem, box, ends, i, at, 1),
        edge_terms(problem, box, ends, i, at, 2),
        edge_terms(problem, box, ends, i, at, 3),
    )


@inlined
def _line_of(problem: Problem, box: int, sex: int, i: int) -> _Line:
    """Return a sex's line in a group of draws. It is level where the box is not regular."""
    lines, row = problem.line_groups, first_row(box, sex)
    may_count, is_regular = row_of(lines[row + field.MAY_COUNT], i), lines[row + field.IS_REGULAR]
    slope = where(may_count * row_of(is_regular, i) > 0.0, row_of(lines[row + field.SLOPE], i), 0.0)
    base = row_of(lines[row + field.AT_END], i) - slope * row_of(lines[row + field.END], i)
    return _Line(where(may_count > 0.0, base, 0.0), slope, may_count)


@inlined
def _count_on_edge(
    problem: Problem, box: int, sex: int, i: int, own_end: int, other_end: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return the bound on how many of a sex are moved, at one corner of the ranges of counts.

    `own_end` and `other_end` are 0 for the low end of a range and 1 for the high end. Also return
    the bound in the middle of the box, rounded down, by how much it rises along the sex's own
    range, and by how much it falls along the other's.
    """
    lines, row = problem.line_groups, first_row(box, sex)
    by_own, by_other = row + field.BY_OWN_END, row + field.BY_OTHER_END
    own1, own2 = row_of(lines[by_own], i), row_of(lines[by_own + 1], i)
    other1, other2 = row_of(lines[by_other], i), row_of(lines[by_other + 1], i)
    count = (own2 if own_end else own1) + (other2 if other_end else other1)
    return count, floor(0.5 * ((own1 + own2) + (other1 + other2))), own2 - own1, other1 - other2


@inlined
def add_broken_minimums(problem: Problem, draws: Selection, first: int, box: int) -> None:
    """Add to a box's MISSING and FORBIDDEN, for the block of draws from `first` on."""
    count, start = min(draws.size - first, BLOCK), draws.start + first
    missing = forbidden = same(0.0)
    for sex in range(2 if draws.has_minimums else 0):
        row, minimums = first_row(box, sex), problem.columns[sex * column.PER_SEX + column.FEWEST]
        for i in range(0, count, WIDTH):
            fewest = load(minimums, start + i)
            missing += maximum(fewest - load(problem.lines[row + field.COUNTED], i), 0.0)
            forbidden += fewest * (1.0 - load(problem.lines[row + field.MAY_COUNT], i))
    add_to_total(problem, box, MISSING, missing)
    add_to_total(problem, box, FORBIDDEN, forbidden)


@compiled
def score_each_draw(
    problem: Problem, draws: Selection, scoring: Scoring, boxes: Boxes, wants_bounds: bool
) -> None:
    """Store the trial plans' values in each draw, and if they are wanted those of the corners."""
    is_used = where(holds_plans(boxes), 1.0, 0.0)
    clear_totals(problem)
    for first in range(0, draws.size, BLOCK):
        fill_spends(problem, draws, first, boxes, is_used)
        for box in range(WIDTH):
            if lane(is_used, box):
                _score_block(problem, draws, scoring, first, box_in(boxes, box), box, wants_bounds)


@inlined
def _score_block(
    problem: Problem,
    draws: Selection,
    scoring: Scoring,
    first: int,
    ends: Boxes,
    box: int,
    wants_bounds: bool,
) -> None:
    """Store one box's values and bounds in each draw of the block from `first` on."""
    count, start = min(draws.size - first, BLOCK), draws.start + first
    for i in range(padded(count, GROUP) // GROUP):
        _fill_values(problem, scoring, box, ends, i, start // GROUP + i, wants_bounds)
    # Sums are taken four lanes at a time, so that their bits do not depend on the processor.
    zero = optimum = same(0.0)
    sums, rows = (zero, zero, zero, zero, zero, zero, zero, zero), problem.lines[field.SPARE_ROWS :]
    for i in range(0, count, WIDTH):
        if problem.criterion == MINIMAX_REGRET:
            optimum = load(problem.columns[column.OPTIMUM], start + i)
        store(problem.values[box], first + i, load(rows[CORNERS], i) - optimum)
        if wants_bounds:
            a = b = c = d = (load(rows[0], i), load(rows[1], i))
            if not has_one_strategy(ends):
                b, c = (load(rows[2], i), load(rows[3], i)), (load(rows[4], i), load(rows[5], i))
                d = (load(rows[6], i), load(rows[7], i))
            sums = keep_corners(problem, box, first + i, a + b + c + d, optimum, sums)
    for corner in range(CORNERS):
        add_to_total(problem, box, corner, sums[corner])
    add_broken_minimums(problem, draws, first, box)


@inlined
def _fill_values(
    problem: Problem, scoring: Scoring, box: int, ends: Boxes, i: int, at: int, wants_bounds: bool
) -> None:
    """Write the corners' values in a group of draws to the spare rows, then the trial plan's."""
    columns, rows = problem.column_groups, problem.line_groups[field.SPARE_ROWS :]
    phi, mu = grouped(scoring.phi), grouped(scoring.mu)
    if math.isnan(scoring.phi):
        phi, mu = row_of(columns[column.PHI], at), row_of(columns[column.MU], at)
    # The 1 keeps the lanes past the last draw, which have no animals, from dividing by μ = 0.
    per_animal = row_of(columns[column.PER_ANIMAL], at)
    mu = where(per_animal > 0.0, mu, 1.0)
    trial = trial_terms(problem, box, i, at)
    inverse = 1.0 / (mu + per_animal * trial.males)
    if wants_bounds and has_one_strategy(ends):
        low, high = edge_terms(problem, box, ends, i, at, 0)
        set_row(rows[0], i, _value(low, phi, inverse))
        set_row(rows[1], i, _value(high, phi, inverse))
    elif wants_bounds:
        a, b, c, d = all_edge_terms(problem, box, ends, i, at)
        _set_pair(rows, 0, i, _edge_values(a, phi, mu, per_animal))
        _set_pair(rows, 2, i, _edge_values(b, phi, mu, per_animal))
        _set_pair(rows, 4, i, _edge_values(c, phi, mu, per_animal))
        _set_pair(rows, 6, i, _edge_values(d, phi, mu, per_animal))
    set_row(rows[CORNERS], i, _value(trial, phi, inverse))


@inlined
def _set_pair(rows: Array, row: int, i: int, pair: tuple[Lanes, Lanes]) -> None:
    """Write two groups to this row and the next."""
    set_row(rows[row], i, pair[0])
    set_row(rows[row + 1], i, pair[1])


@inlined
def _edge_values(
    edge: tuple[Terms, Terms], phi: Lanes, mu: Lanes, per_animal: Lanes
) -> tuple[Lanes, Lanes]:
    """Return the bounds at the two corners of an edge. Model 2's animals add nothing to μ."""
    inverse = 1.0 / (mu + per_animal * edge[0].males)
    return _value(edge[0], phi, inverse), _value(edge[1], phi, inverse)


@inlined
def _value(terms: Terms, phi: Lanes, inverse: Lanes) -> Lanes:
    """Return what the terms come to, given the `inverse` of μ + males."""
    return (phi * terms.male + terms.paired) * inverse + terms.female
