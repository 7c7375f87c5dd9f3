"""Who is moved, and on what money, when the bills are paid first.

A plan has n males, k females, a share x and the sex to cut. If a draw's funds do not cover the
entry costs, animals of that sex stay at home until they do, and at its minimum those of the other
sex stay. What the entry costs of the rest leave is the *surplus*. The males get the share x of it,
or one sex gets it all if it goes alone.

A box is a range of plans. In one draw, a sex's number *follows* the plan if the sex is cut nowhere
in the box, and is *fixed* if it is the same throughout. If one of those holds for each sex, the box
is *regular* in that draw: the numbers moved and the surplus are then linear in n and in k.

For each box, sex and draw of a block, this file fills in the rows of `Problem.lines` that are named
below. Here y is one animal's money above its entry cost, and its *gain* is its return.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.shared_rows import TableRows
from translocator.kernels.decisions import selected_draws as column
from translocator.kernels.decisions.envelopes import (
    BLOCK,
    line_over_formula,
    lines_over_table,
    tangent_by_logs,
)
from translocator.kernels.decisions.plan_boxes import Boxes, box_in, trial_plans
from translocator.kernels.decisions.selected_draws import Problem, Selection, padded
from translocator.kernels.layout import ROUNDING, STRAIGHT
from translocator.kernels.structs import Array, Curve
from translocator.kernels.vectors.elementary import log
from translocator.kernels.vectors.lanes import (
    GROUP,
    WIDTH,
    Lanes,
    Real,
    any_lane,
    floor,
    grouped,
    lane,
    lanes,
    maximum,
    minimum,
    row_of,
    same,
    set_row,
    where,
)

# These two pairs of rows bound how many of a sex are moved at each corner of the box. The first
# pair has a term for the low and for the high end of that sex's range of counts, and the second
# pair for the ends of the other sex's range. A corner's bound is the sum of its two terms. Between
# the corners the interpolation is such a bound too, and in a regular box it is exact.
BY_OWN_END, BY_OTHER_END = 0, 2
# These say how many animals the trial plan moves and how many of those count, whether the sex
# counts anywhere in the box, and whether the box is regular.
MOVED, COUNTED, MAY_COUNT, IS_REGULAR = range(4, 8)
# These are the least y in the box, the trial plan's, and the most.
START, TRIAL_Y, END = range(8, 11)
# These are the trial plan's gain, and the slope and the height at END of a line above the curve.
GAIN, SLOPE, AT_END, _FIELDS = range(11, 15)
# After those of all boxes come spare rows, for what is worked out from them for one box.
SPARE_ROWS = WIDTH * 2 * _FIELDS
LINE_ROWS = SPARE_ROWS + 36


class Bill(NamedTuple):
    """What decides how many animals of one sex are moved in a draw."""

    entry: Real
    inverse_entry: Real
    fewest: Real
    is_cut_first: bool


class _Moved(NamedTuple):
    """How many animals of one sex are moved: the fewest in a box, the trial plan's and the most."""

    least: Lanes
    trial: Lanes
    most: Lanes
    follows: Lanes  # a mask


@inlined
def room_for(sex: Bill, other: Bill, funds: Real, others_planned: Real) -> Real:
    """Return the most animals of a sex that are moved, before rounding down to a whole number.

    The sex that is cut first gives way to all that is planned of the other, down to its minimum.
    The other sex gives way only to that minimum.
    """
    others = others_planned if sex.is_cut_first else other.fewest
    # The last term leaves room for animals that cost nothing, even if there are no funds.
    room = (funds * (1 + ROUNDING) - others * other.entry + 1e-140) * sex.inverse_entry
    return maximum(room, sex.fewest * (1.0 if sex.is_cut_first else 0.0))


@inlined
def first_row(box: int, sex: int) -> int:
    """Return the row of `Problem.lines` at which one sex's numbers in one box begin."""
    return (2 * box + sex) * _FIELDS


@inlined
def has_one_strategy(box: Boxes) -> bool:
    """Return whether all the plans of a box have the same n and k."""
    return bool((box.n1 == box.n2) & (box.k1 == box.k2))


@compiled
def fill_spends(
    problem: Problem, draws: Selection, first: int, boxes: Boxes, is_used: Lanes
) -> None:
    """Fill in `problem.lines` for the block of `draws` from `first` on, in the boxes in use."""
    count, start = min(draws.size - first, BLOCK), draws.start + first
    for box in range(WIDTH):
        if lane(is_used, box):
            _fill_money(problem, start, count, box, box_in(boxes, box))
    for sex in range(2):
        by_logs = draws.females_by_logs if sex else draws.males_by_logs
        for box in range(WIDTH if by_logs else 0):
            if lane(is_used, box):
                _fill_lines_by_logs(problem, start, count, box, sex)
        if by_logs < draws.size:
            _fill_lines_draw_by_draw(problem, start, count, sex, is_used)


@inlined
def _fill_money(problem: Problem, start: int, count: int, box: int, ends: Boxes) -> None:
    """Write the numbers moved and their y in one box, for the `count` draws from `start` on."""
    n1, n2, k1, k2, x1, x2, cuts_males = ends
    n, k, x = trial_plans(ends)
    for group in range(padded(count, GROUP) // GROUP):
        at = start // GROUP + group
        funds = row_of(problem.column_groups[column.FUNDS], at)
        male, female = _bill(problem, 0, at, cuts_males > 0), _bill(problem, 1, at, cuts_males <= 0)
        males = _fill_counts(problem, box, 0, group, male, female, funds, (n1, n, n2), (k1, k, k2))
        females = _fill_counts(
            problem, box, 1, group, female, male, funds, (k1, k, k2), (n1, n, n2)
        )
        # Where a sex is cut, the surplus is too little for one more of it.
        after_a_cut = maximum(
            where(males.follows, 0.0, male.entry), where(females.follows, 0.0, female.entry)
        )
        surplus = (
            funds - males.most * male.entry - females.most * female.entry,
            funds - males.trial * male.entry - females.trial * female.entry,
            minimum(
                funds - males.least * male.entry - females.least * female.entry,
                maximum(funds - n1 * male.entry - k1 * female.entry, after_a_cut),
            ),
        )
        is_regular = (males.follows | (males.least >= males.most)) & (
            females.follows | (females.least >= females.most)
        )
        for sex in range(2):
            moved, others = (females, males) if sex else (males, females)
            shares = (1.0 - x2, 1.0 - x, 1.0 - x1) if sex else (x1, x, x2)
            row = first_row(box, sex)
            set_row(problem.line_groups[row + IS_REGULAR], group, where(is_regular, 1.0, 0.0))
            _fill_y(problem, row, sex, group, at, moved, others, shares, surplus)


@inlined
def _bill(problem: Problem, sex: int, at: int, is_cut_first: bool) -> Bill:
    """Return one sex's bill in a group of draws."""
    groups, curve = problem.column_groups, sex * column.PER_SEX
    return Bill(
        row_of(groups[curve + column.ENTRY], at),
        row_of(groups[curve + column.INVERSE_ENTRY], at),
        row_of(groups[curve + column.FEWEST], at),
        is_cut_first,
    )


@inlined
def _fill_counts(
    problem: Problem,
    box: int,
    sex: int,
    group: int,
    bill: Bill,
    other: Bill,
    funds: Lanes,
    planned: tuple[float, float, float],
    others_planned: tuple[float, float, float],
) -> _Moved:
    """Write and return how many of a sex are moved. Plans are given as least, trial and most."""
    lines, row = problem.line_groups, first_row(box, sex)
    trial = minimum(floor(room_for(bill, other, funds, grouped(others_planned[1]))), planned[1])
    set_row(lines[row + MOVED], group, trial)
    if (planned[0] == planned[2]) & (others_planned[0] == others_planned[2]):
        return _Moved(trial, trial, trial, trial >= planned[2])
    most_room = room_for(bill, other, funds, grouped(others_planned[0]))
    least_room = room_for(bill, other, funds, grouped(others_planned[2]))
    least, most = minimum(floor(least_room), planned[0]), minimum(floor(most_room), planned[2])
    follows = least_room >= planned[2]
    # A sex that is cut has two bounds: its room, which falls as the other sex's count rises, and
    # the most that it moves anywhere in the box. The one that is lower on average is kept.
    by_room = most_room + least_room < 2.0 * most
    otherwise = where(by_room, 0.0, most)
    set_row(lines[row + BY_OWN_END], group, where(follows, planned[0], otherwise))
    set_row(lines[row + BY_OWN_END + 1], group, where(follows, planned[2], otherwise))
    set_row(lines[row + BY_OTHER_END], group, where(by_room, most_room, 0.0))
    set_row(lines[row + BY_OTHER_END + 1], group, where(by_room, least_room, 0.0))
    return _Moved(least, trial, most, follows)


@inlined
def _fill_y(
    problem: Problem,
    row: int,
    sex: int,
    group: int,
    at: int,
    moved: _Moved,
    others: _Moved,
    shares: tuple[float, float, float],
    surplus: tuple[Lanes, Lanes, Lanes],
) -> None:
    """Write a sex's y and whether it counts, from its least, trial and most share and surplus."""
    groups, lines, curve = problem.column_groups, problem.line_groups, sex * column.PER_SEX
    least = where(others.most > 0.0, shares[0], 1.0) * surplus[0]
    trial = where(others.trial > 0.0, shares[1], 1.0) * surplus[1]
    most = where(others.least > 0.0, shares[2], 1.0) * surplus[2]
    enough = row_of(groups[curve + column.ENOUGH], at)
    set_row(lines[row + COUNTED], group, where(trial >= enough, moved.trial, 0.0))
    set_row(lines[row + MAY_COUNT], group, where((most >= enough) & (moved.most > 0.0), 1.0, 0.0))
    allowance = row_of(groups[curve + column.STEP_ROUNDING], at) * row_of(groups[column.FUNDS], at)
    # One division serves all three counts.
    a, b, c = maximum(moved.most, 1.0), maximum(moved.trial, 1.0), maximum(moved.least, 1.0)
    inverse = 1.0 / (a * b * c)
    start = (maximum(least, 0.0) + allowance) * (b * c * inverse)
    y = (maximum(trial, 0.0) + allowance) * (a * c * inverse)
    end = (maximum(most, 0.0) + allowance) * (a * b * inverse)
    set_row(lines[row + START], group, minimum(start, y))
    set_row(lines[row + TRIAL_Y], group, y)
    set_row(lines[row + END], group, maximum(end, y))


@inlined
def _fill_lines_by_logs(problem: Problem, start: int, count: int, box: int, sex: int) -> None:
    """Write one box's tangents at the trial plan. Only those of curves `by_logs` mean anything."""
    groups, curve = problem.column_groups, sex * column.PER_SEX
    lines, row = problem.line_groups, first_row(box, sex)
    for group in range(padded(count, GROUP) // GROUP):
        at, y = start // GROUP + group, row_of(lines[row + TRIAL_Y], group)
        spend = row_of(groups[curve + column.ENTRY], at) + y
        gain, slope = tangent_by_logs(problem, sex, at, spend, log(spend))
        at_end = gain + slope * (row_of(lines[row + END], group) - y)
        # A box that is not regular uses only the height at the end, which the scale also bounds.
        is_regular = row_of(lines[row + IS_REGULAR], group) > 0.0
        ceiling = where(is_regular, math.inf, row_of(groups[curve + column.SCALE], at))
        set_row(lines[row + GAIN], group, gain)
        set_row(lines[row + SLOPE], group, slope)
        set_row(lines[row + AT_END], group, minimum(at_end, ceiling))


@compiled
def _fill_lines_draw_by_draw(
    problem: Problem, start: int, count: int, sex: int, is_used: Lanes
) -> None:
    """Write all four boxes' lines, for those of the draws that do not go `by_logs`."""
    lines, last_alike = problem.lines, -1
    gain = slope = at_end = last_start = last_y = last_end = last_regular = same(0.0)
    for i in range(count):
        draw = problem.draws[problem.indices[start + i]]
        curve = draw.female if sex else draw.male
        if curve.by_logs:
            continue
        least_y, y = (
            _across(lines, sex, START, i, is_used),
            _across(lines, sex, TRIAL_Y, i, is_used),
        )
        end = _across(lines, sex, END, i, is_used)
        regular = _across(lines, sex, IS_REGULAR, i, is_used)
        has_other_money = any_lane(
            (least_y != last_start) | (y != last_y) | (end != last_end) | (regular != last_regular)
        )
        if has_other_money or curve.first_alike != last_alike:
            gain, slope, at_end = _line(curve, problem.rows, least_y, y, end, regular)
            last_alike, last_regular = curve.first_alike, regular
            last_start, last_y, last_end = least_y, y, end
        for box in range(WIDTH):
            row = first_row(box, sex)
            lines[row + GAIN, i], lines[row + SLOPE, i] = lane(gain, box), lane(slope, box)
            lines[row + AT_END, i] = lane(at_end, box)


@inlined
def _across(lines: Array, sex: int, field: int, i: int, is_used: Lanes) -> Lanes:
    """Return one draw's entry of a row in each of the four boxes, or 0 in a box not in use."""
    a, b = lines[first_row(0, sex) + field, i], lines[first_row(1, sex) + field, i]
    c, d = lines[first_row(2, sex) + field, i], lines[first_row(3, sex) + field, i]
    return where(is_used > 0.0, lanes(a, b, c, d), 0.0)


@inlined
def _line(
    curve: Curve, rows: TableRows, start: Lanes, y: Lanes, end: Lanes, regular: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Return the gain at `y`, and the slope and the height at `end` of a line above any curve."""
    if curve.curved:
        # The tangent avoids the entry cost itself, where a curve may be infinitely steep.
        tangent_y = where(regular > 0.0, maximum(y, 0.125 * end), end)
        return line_over_formula(curve, start, y, end, tangent_y)
    if curve.tabled:
        return lines_over_table(curve, rows, start, y, end)
    slope = same(curve.scale if curve.form == STRAIGHT else 0.0)
    return curve.at_entry + slope * y, slope, curve.at_entry + slope * end
