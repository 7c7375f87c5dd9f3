"""Means over the draws that give a box's bound at any φ and μ, when the bills are paid first.

In one draw, a corner's bound and the trial plan's return are each (φ·male + paired) / (μ + males) +
female (see `bills_first_bounds.py`). So if all draws have the same residents φ and μ, the mean
return needs only the means of those terms, kept apart by the number of males. The cells of a map
that differ only in φ and μ share those means, and so seldom look at a draw.

A node of the tree holds the means of `female`. The others are in its rows of `Tree.mean_rows`. The
first row is for the draws that move as many males as the plan does, and row r after it is for
those that move n2 + 1 - r. A row has the four boxes' lanes of each term in turn.
"""

import math

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.decisions.bills_first_bounds import (
    Terms,
    add_broken_minimums,
    all_edge_terms,
    edge_terms,
    trial_terms,
)
from translocator.kernels.decisions.bills_first_spends import (
    SPARE_ROWS,
    fill_spends,
    has_one_strategy,
)
from translocator.kernels.decisions.box_tree import MEANS, Limits, Tree, boxes_of
from translocator.kernels.decisions.criterion_bounds import score_boxes
from translocator.kernels.decisions.envelopes import BLOCK
from translocator.kernels.decisions.plan_boxes import (
    CORNERS,
    FORBIDDEN,
    MISSING,
    Boxes,
    Scores,
    Scoring,
    add_to_total,
    box_in,
    clear_totals,
    highest_corner,
    holds_plans,
    load_corners,
    trial_plans,
)
from translocator.kernels.decisions.selected_draws import PER_ANIMAL, Problem, Selection, padded
from translocator.kernels.decisions.tails import total
from translocator.kernels.structs import Array, Search
from translocator.kernels.vectors.lanes import (
    GROUP,
    WIDTH,
    Lanes,
    floor,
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

# A *point* is one of the corners, two for each edge, or after them the trial plan.
_TRIAL, _POINTS = CORNERS, CORNERS + 1
ROW_LENGTH = 2 * _POINTS * WIDTH
# A node that could need more rows than this is scored draw by draw, which is then as quick.
MOST_ROWS = 256
# A node says here at which row its means start, or -1 if they are not kept, and how many there are.
_FIRST_ROW = MEANS + _POINTS * WIDTH
_ROW_COUNT = _FIRST_ROW + 1
# A block's draws are summed in a vector pass for each row, unless they span more rows than this.
_MOST_PASSES = 12


@inlined
def forget_means(tree: Tree, node: int) -> None:
    """Mark a new node as having no means yet."""
    tree.nodes[node, _FIRST_ROW] = -1.0


@inlined
def is_full(tree: Tree, search: Search) -> bool:
    """Return whether means have been kept, and those of another node might not be."""
    return bool(search.mean_rows > 0 and search.mean_rows + 2 * MOST_ROWS > len(tree.mean_rows))


@inlined
def score_node(
    problem: Problem,
    draws: Selection,
    scoring: Scoring,
    limits: Limits,
    tree: Tree,
    search: Search,
    node: int,
) -> Scores:
    """Return what `score_boxes` does for the mean return in a node, and keep its means if possible.

    The result is the same whether or not an earlier search has kept them.
    """
    means, per_animal = tree.nodes[node], problem.columns[PER_ANIMAL, draws.start]
    boxes, first = boxes_of(means), int(means[_FIRST_ROW])
    if first < 0:
        first, most_rows = search.mean_rows, _most_rows(limits, boxes, per_animal)
        if most_rows > MOST_ROWS:
            return score_boxes(problem, draws, scoring, boxes, -math.inf, True)
        _find_means(problem, draws, boxes, means, tree.mean_rows[first : first + most_rows])
        if first + most_rows + MOST_ROWS <= len(tree.mean_rows):
            means[_FIRST_ROW] = first
            search.mean_rows += int(means[_ROW_COUNT])
    phi, mu = scoring.phi, scoring.mu
    a, score = load_corners(means, MEANS), load(means, MEANS + _TRIAL * WIDTH)
    # These are 1/(μ + males) where the plan has n1 males, where it has n2, and in the trial plan.
    v1 = 1.0 / (mu + per_animal * _planned_males(boxes, 0))
    v2 = 1.0 / (mu + per_animal * _planned_males(boxes, 2))
    v = 1.0 / (mu + per_animal * _planned_males(boxes, _TRIAL))
    for r in range(int(means[_ROW_COUNT])):
        row = tree.mean_rows[first + r]
        if r:
            v1 = v2 = v = 1.0 / (mu + maximum(boxes.n2 + (1.0 - r), 1.0))
        a = _add_row(a, row, phi, v1, v2)
        score += _numerator(row, _TRIAL, phi) * v
    return Scores(highest_corner(a), score)


@inlined
def _add_row(
    a: tuple[Lanes, ...], row: Array, phi: float, v1: Lanes, v2: Lanes
) -> tuple[Lanes, ...]:
    """Return the corners' values `a` plus one row's part, given 1/(μ + males) at n1 and n2."""
    return (
        *(a[0] + _numerator(row, 0, phi) * v1, a[1] + _numerator(row, 1, phi) * v1),
        *(a[2] + _numerator(row, 2, phi) * v2, a[3] + _numerator(row, 3, phi) * v2),
        *(a[4] + _numerator(row, 4, phi) * v1, a[5] + _numerator(row, 5, phi) * v1),
        *(a[6] + _numerator(row, 6, phi) * v2, a[7] + _numerator(row, 7, phi) * v2),
    )


@inlined
def _numerator(row: Array, point: int, phi: float) -> Lanes:
    """Return φ·male + paired at one point of each box."""
    return phi * load(row, 2 * point * WIDTH) + load(row, (2 * point + 1) * WIDTH)


@inlined
def _planned_males(boxes: Boxes, point: int) -> Lanes:
    """Return the plan's n at a point, raised to 1 as `Terms.males` is."""
    n = trial_plans(boxes)[0] if point == _TRIAL else boxes.n2 if point & 2 else boxes.n1
    return maximum(n, 1.0)


@inlined
def _most_rows(limits: Limits, boxes: Boxes, per_animal: float) -> int:
    """Return a number of rows that is enough for a node, from the fewest males that could go."""
    females = where(boxes.cuts_males > 0.0, boxes.k2, limits.k1)
    room = (1.0 - females * limits.most_female_share) / (limits.most_male_share + 1e-100)
    # One male is taken off the room, so that rounding cannot make it too high.
    spread = boxes.n2 - minimum(maximum(floor(room) - 1.0, 1.0), boxes.n2)
    spread = where(holds_plans(boxes), per_animal * spread, 0.0)
    return 2 + int(max(lane(spread, 0), lane(spread, 1), lane(spread, 2), lane(spread, 3)))


@compiled
def _find_means(
    problem: Problem, draws: Selection, boxes: Boxes, means: Array, rows: Array
) -> None:
    """Write a node's means to its row of the tree, `means`, and to as many `rows` as they need.

    A point that holds no allowed plan, or only repeats another, gets a `female` of -inf.
    """
    is_used, last_row = where(holds_plans(boxes), 1.0, 0.0), 0
    clear_totals(problem)
    for r in range(len(rows)):
        for place in range(0, ROW_LENGTH, WIDTH):
            store(rows[r], place, same(0.0))
    for first in range(0, draws.size, BLOCK):
        fill_spends(problem, draws, first, boxes, is_used)
        for box in range(WIDTH):
            if lane(is_used, box):
                last = _sum_block(problem, draws, first, box_in(boxes, box), box, rows)
                last_row = max(last_row, last)
    for box in range(WIDTH):
        totals = problem.totals[box]
        corners = 2 if has_one_strategy(box_in(boxes, box)) else CORNERS
        for point in range(_POINTS):
            broken = total(load(totals, (MISSING if point == _TRIAL else FORBIDDEN) * WIDTH))
            is_scored = lane(is_used, box) > 0 and broken == 0 and not corners <= point < _TRIAL
            female = total(load(totals, point * WIDTH)) / draws.size
            means[MEANS + point * WIDTH + box] = female if is_scored else -math.inf
    for r in range(last_row + 1):
        for place in range(0, ROW_LENGTH, WIDTH):
            store(rows[r], place, load(rows[r], place) / float(draws.size))
    means[_ROW_COUNT] = last_row + 1


@inlined
def _sum_block(
    problem: Problem, draws: Selection, first: int, ends: Boxes, box: int, rows: Array
) -> int:
    """Add up one box's terms in the block of draws from `first` on. Return the last row used."""
    count, start, last_row = min(draws.size - first, BLOCK), draws.start + first, 0
    spare, is_single = problem.line_groups[SPARE_ROWS:], has_one_strategy(ends)
    for i in range(padded(count, GROUP) // GROUP):
        at = start // GROUP + i
        per_animal = row_of(problem.column_groups[PER_ANIMAL], at)
        trial = trial_terms(problem, box, i, at)
        if is_single:
            _set_edge(spare, 0, i, edge_terms(problem, box, ends, i, at, 0), ends, per_animal)
        else:
            a, b, c, d = all_edge_terms(problem, box, ends, i, at)
            _set_edge(spare, 0, i, a, ends, per_animal)
            _set_edge(spare, 2, i, b, ends, per_animal)
            _set_edge(spare, 4, i, c, ends, per_animal)
            _set_edge(spare, 6, i, d, ends, per_animal)
        _set_point(spare, _TRIAL, i, trial, ends, per_animal)
    for point in range(_POINTS):
        if not is_single or point < 2 or point == _TRIAL:
            last_row = max(last_row, _sum_point(problem, box, point, count, rows))
    add_broken_minimums(problem, draws, first, box)
    return last_row


@inlined
def _set_edge(
    spare: Array, point: int, i: int, edge: tuple[Terms, Terms], ends: Boxes, per_animal: Lanes
) -> None:
    """Do what `_set_point` does for the two corners of an edge."""
    _set_point(spare, point, i, edge[0], ends, per_animal)
    _set_point(spare, point + 1, i, edge[1], ends, per_animal)


@inlined
def _set_point(
    spare: Array, point: int, i: int, terms: Terms, ends: Boxes, per_animal: Lanes
) -> None:
    """Write four spare rows for a group of draws: the row of means that each is for, and its terms.

    The number of males does not matter in Model 2, or in the lanes past the last draw.
    """
    is_cut = (terms.males != _planned_males(ends, point)) & (per_animal > 0.0)
    set_row(spare[4 * point], i, where(is_cut, ends.n2 + 1.0 - terms.males, 0.0))
    set_row(spare[4 * point + 1], i, terms.male)
    set_row(spare[4 * point + 2], i, terms.paired)
    set_row(spare[4 * point + 3], i, terms.female)


@inlined
def _sum_point(problem: Problem, box: int, point: int, count: int, rows: Array) -> int:
    """Add up what `_set_point` wrote for a block of `count` draws, and return the last row used."""
    spare, place = problem.lines[SPARE_ROWS + 4 * point :], 2 * point * WIDTH + box
    male = paired = female = highest = same(0.0)
    for i in range(0, count, WIDTH):
        highest, female = maximum(highest, load(spare[0], i)), female + load(spare[3], i)
        male, paired = male + load(spare[1], i), paired + load(spare[2], i)
    add_to_total(problem, box, point, female)
    last = int(max(lane(highest, 0), lane(highest, 1), lane(highest, 2), lane(highest, 3)))
    if last > _MOST_PASSES:
        for i in range(count):
            rows[int(spare[0, i]), place] += spare[1, i]
            rows[int(spare[0, i]), place + WIDTH] += spare[2, i]
        return last
    for r in range(last + 1):
        if last:
            male = paired = same(0.0)
            for i in range(0, count, WIDTH):
                is_other = load(spare[0], i) != float(r)
                male += where(is_other, 0.0, load(spare[1], i))
                paired += where(is_other, 0.0, load(spare[2], i))
        rows[r, place] += total(male)
        rows[r, place + WIDTH] += total(paired)
    return last
