"""Envelopes: straight lines on or above one animal's return, over the spends that a box allows.

A box is a range of plans. If one animal's return on the spend s is at most a + b·s, then n animals
that share the money X return at most a·n + b·X, which is linear in both. One plan near the middle
of each box, the *trial plan*, is also scored exactly.

Four boxes are worked on at once. Most curves take one draw at a time, with a box in each SIMD lane.
A saturating curve needs no branches, so it takes one box at a time, with a draw in each of a wider
group of lanes.

Throughout, y is one animal's money above its entry cost, and its *gain* is its return. The y of a
box runs from `start` to `end`.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.dispatch import family_gain, family_log_slope
from translocator.kernels.curves.formulas import TINY
from translocator.kernels.curves.shared_rows import TableRows, row_reached
from translocator.kernels.decisions import selected_draws as column
from translocator.kernels.decisions.draw_records import enough_to_count
from translocator.kernels.decisions.selected_draws import Problem, Selection
from translocator.kernels.layout import CONCAVE, CONVEX, ROUNDING, STRAIGHT
from translocator.kernels.structs import Curve
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lanes import (
    GROUP,
    WIDTH,
    Lanes,
    Real,
    any_lane,
    lane,
    lanes,
    load,
    maximum,
    minimum,
    row_of,
    same,
    set_row,
    where,
)

# Envelopes are found for this many draws at a time, so that they stay in the fastest cache.
BLOCK = 64
# `Problem.lines` has a row for each box, sex and field of an `Envelope`, and a column for each draw
# of a block.
_FIELDS = 5
LINE_ROWS = WIDTH * 2 * _FIELDS
# To keep long tables quick, a line is checked against at most this many runs of rows.
_MOST_RUNS = 32
# Over up to this many of a table's steps, the line is level.
_MOST_LEVEL_STEPS = 2
# In a table of up to this many steps, going through every row is quicker than a binary search.
_MOST_SCANNED_STEPS = 8


class Shares(NamedTuple):
    """One sex's numbers of animals and shares of the funds in each box. No draw changes them."""

    fewest: Lanes  # the least number of animals in the box
    most_share: Lanes  # the largest share for the whole sex in the box
    trial_count: Lanes
    trial_share: Lanes
    # These are one animal's share: the least in the box, that in the trial plan, and the most.
    least_per_animal: Lanes
    trial_per_animal: Lanes
    most_per_animal: Lanes
    log_trial_per_animal: Lanes
    inverse_fewest: Lanes  # 1 / max(fewest, 1)


class Envelope(NamedTuple):
    """One sex's line in one draw: n animals with the share x return at most intercept·n + slope·x.

    Both coefficients are 0 in a box where the sex never gets enough to count.
    """

    intercept: Lanes
    slope: Lanes
    may_count: Lanes  # 1 if the sex counts in some plan of the box, and otherwise 0
    trial_counted: Lanes  # how many animals count in the trial plan: all of them, or 0
    trial_return: Lanes  # their total return, before any weighting


@inlined
def shares_of(n1: Lanes, n: Lanes, n2: Lanes, x1: Lanes, x: Lanes, x2: Lanes) -> Shares:
    """Return the `Shares` of a sex with n1 to n2 animals and a share of the funds from x1 to x2.

    The trial plan has n animals and the share x.
    """
    inverse_fewest = 1.0 / maximum(n1, 1.0)
    least, trial, most = x1 / maximum(n2, 1.0), x / maximum(n, 1.0), x2 * inverse_fewest
    return Shares(n1, x2, n, x, least, trial, most, log(trial), inverse_fewest)


class _Spends(NamedTuple):
    """What one sex gets in a box, in one draw."""

    may_count: Lanes  # a mask: the sex counts in some plan of the box
    trial_counted: Lanes
    least_y: Lanes  # It is negative below the entry cost.
    y: Lanes  # in the trial plan
    end: Lanes


@inlined
def fill_lines(
    problem: Problem, draws: Selection, first: int, sex: int, shares: Shares, is_used: Lanes
) -> None:
    """Write one sex's envelopes to `problem.lines`, for the block of `draws` from `first` on.

    `sex` is 0 for males and 1 for females. A box must have either no animals of this sex, or at
    least one in each of its plans. A box may be skipped if its lane of `is_used` is 0.
    """
    count, start = min(draws.size - first, BLOCK), draws.start + first
    by_logs = draws.females_by_logs if sex else draws.males_by_logs
    for box in range(WIDTH if by_logs else 0):
        if lane(is_used, box):
            _fill_by_logs(problem, start, count, sex, box, _shares_in(shares, box))
    if by_logs < draws.size:
        _fill_draw_by_draw(problem, start, count, sex, shares)
    # The last lanes may hold no draw. Lines of 0 there add nothing to any sum.
    for i in range(count, column.padded(count, WIDTH)):
        for box in range(WIDTH):
            for field in range(_FIELDS):
                problem.lines[_first_row(box, sex) + field, i] = 0.0


@inlined
def load_lines(problem: Problem, box: int, sex: int, i: int) -> Envelope:
    """Return what `fill_lines` wrote for one box, with the block's draws from i on in the lanes."""
    lines, row = problem.lines, _first_row(box, sex)
    return Envelope(
        load(lines[row], i),
        load(lines[row + 1], i),
        load(lines[row + 2], i),
        load(lines[row + 3], i),
        load(lines[row + 4], i),
    )


@inlined
def _first_row(box: int, sex: int) -> int:
    """Return the row of `Problem.lines` at which one sex's envelope in one box begins."""
    return (2 * box + sex) * _FIELDS


@inlined
def _shares_in(a: Shares, box: int) -> Shares:
    """Return the shares of one box, as floats."""
    return Shares(
        lane(a.fewest, box),
        lane(a.most_share, box),
        lane(a.trial_count, box),
        lane(a.trial_share, box),
        lane(a.least_per_animal, box),
        lane(a.trial_per_animal, box),
        lane(a.most_per_animal, box),
        lane(a.log_trial_per_animal, box),
        lane(a.inverse_fewest, box),
    )


@inlined
def _fill_by_logs(
    problem: Problem, start: int, count: int, sex: int, box: int, shares: Shares
) -> None:
    """Write one box's envelopes for the `count` draws from `start` on, a group at a time.

    Only those of curves that go `by_logs` mean anything. The line is the tangent at the trial
    plan's y. The spend's log is a sum of logs that are already known.
    """
    groups, curve = problem.column_groups, sex * column.PER_SEX
    lines, row = problem.line_groups, _first_row(box, sex)
    for group in range(column.padded(count, GROUP) // GROUP):
        at = start // GROUP + group
        funds, entry = row_of(groups[column.FUNDS], at), row_of(groups[curve + column.ENTRY], at)
        spends = _spends(entry, row_of(groups[curve + column.ENOUGH], at), funds, shares)
        log_spend = maximum(
            shares.log_trial_per_animal + row_of(groups[column.LOG_FUNDS], at),
            row_of(groups[curve + column.LOG_ENTRY], at),
        )
        gain, slope = tangent_by_logs(problem, sex, at, entry + spends.y, log_spend)
        line = _envelope(spends, entry, funds, gain, slope, gain + slope * (spends.end - spends.y))
        set_row(lines[row], group, line.intercept)
        set_row(lines[row + 1], group, line.slope)
        set_row(lines[row + 2], group, line.may_count)
        set_row(lines[row + 3], group, line.trial_counted)
        set_row(lines[row + 4], group, line.trial_return)


@inlined
def tangent_by_logs(
    problem: Problem, sex: int, group: int, spend: Lanes, log_spend: Lanes
) -> tuple[Lanes, Lanes]:
    """Return the gain and the slope at a spend, in a group of draws whose curves go `by_logs`."""
    groups, curve = problem.column_groups, sex * column.PER_SEX
    decay = row_of(groups[curve + column.DECAY], group)
    slope = exp(row_of(groups[curve + column.LOG_COEFFICIENT], group) - decay * log_spend)
    shortfall = slope * row_of(groups[curve + column.INVERSE_POWER], group) * spend
    return maximum(row_of(groups[curve + column.SCALE], group) - shortfall, 0.0), slope


@compiled
def _fill_draw_by_draw(problem: Problem, start: int, count: int, sex: int, shares: Shares) -> None:
    """Write all four boxes' envelopes, for those of the draws that do not go `by_logs`."""
    zero, last_alike, lines = same(0.0), -1, problem.lines
    line = Envelope(zero, zero, zero, zero, zero)
    for i in range(count):
        draw = problem.draws[problem.indices[start + i]]
        curve = draw.female if sex else draw.male
        if curve.by_logs:
            continue
        if curve.first_alike != last_alike:
            funds = problem.columns[column.FUNDS, start + i]
            line = _envelope_of_any_curve(curve, problem.rows, funds, shares)
            last_alike = curve.first_alike
        for box in range(WIDTH):
            row = _first_row(box, sex)
            lines[row, i], lines[row + 1, i] = lane(line.intercept, box), lane(line.slope, box)
            lines[row + 2, i] = lane(line.may_count, box)
            lines[row + 3, i] = lane(line.trial_counted, box)
            lines[row + 4, i] = lane(line.trial_return, box)


@inlined
def _envelope_of_any_curve(curve: Curve, rows: TableRows, funds: float, shares: Shares) -> Envelope:
    """Return one draw's envelope in each box. `rows` holds the rows of all tables."""
    spends = _spends(curve.entry, enough_to_count(curve, funds), funds, shares)
    y, end = spends.y, spends.end
    # Each branch finds the gain at the trial plan's y, and the line's slope and height at `end`.
    if curve.curved:
        # The tangent avoids the entry cost itself, where a curve may be infinitely steep.
        tangent_y = maximum(y, minimum(0.5 * end, -spends.least_y))
        start = maximum(spends.least_y, 0.0)
        gain, slope, at_end = line_over_formula(curve, start, y, end, tangent_y)
    elif curve.tabled:
        # A sex that falls short of a step by no more than rounding still reaches it.
        allowance = ROUNDING * funds if curve.has_steps else 0.0
        y += allowance / maximum(shares.trial_count, 1.0)
        gain, slope, at_end = lines_over_table(
            curve, rows, maximum(spends.least_y, 0.0), y, end + allowance * shares.inverse_fewest
        )
    else:  # A flat or straight curve is its own line.
        slope = same(curve.scale if curve.form == STRAIGHT else 0.0)
        gain, at_end = curve.at_entry + slope * y, curve.at_entry + slope * end
    return _envelope(spends, curve.entry, funds, gain, slope, at_end)


@inlined
def _spends(entry: Real, enough: Real, funds: Real, shares: Shares) -> _Spends:
    """Return what a sex gets, if it counts once it has `enough` in all above its entry costs."""
    most_surplus = shares.most_share * funds - shares.fewest * entry
    trial_surplus = shares.trial_share * funds - shares.trial_count * entry
    least_y = shares.least_per_animal * funds - entry
    return _Spends(
        most_surplus >= where(shares.fewest > 0.0, enough, math.inf),
        where(trial_surplus >= enough, shares.trial_count, 0.0),
        least_y,
        maximum(shares.trial_per_animal * funds - entry, 0.0),
        # The end is never before the start, even in a box that is empty.
        maximum(shares.most_per_animal * funds - entry, maximum(least_y, 0.0)),
    )


@inlined
def _envelope(
    spends: _Spends, entry: Real, funds: Real, gain: Lanes, slope: Lanes, at_end: Lanes
) -> Envelope:
    """Return the envelope, from the trial plan's gain and a line's slope and height at the end."""
    may_count, counted, least_y, _, end = spends
    # Below the entry cost the gain is 0, so the line is turned about its far end until it is not
    # negative there.
    if any_lane(least_y < 0.0):
        slope = where(least_y < 0.0, minimum(slope, at_end / (end - least_y + TINY)), slope)
    return Envelope(
        where(may_count, at_end - slope * (end + entry), 0.0),
        where(may_count, slope * funds, 0.0),
        where(may_count, 1.0, 0.0),
        counted,
        counted * gain,
    )


@compiled
def line_over_formula(
    curve: Curve, start: Lanes, y: Lanes, end: Lanes, tangent_y: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Return the gain at `y`, and the slope and the height at `end` of a line above the curve.

    The curve is concave, convex or sigmoid. A tangent to its concave part lies above that part.
    Once the tangent is raised at its near end to meet the curve, it also lies above the chord of
    the convex part. It touches the concave part as near to `tangent_y` as it can.
    """
    if curve.form != CONCAVE:
        tangent_y = end if curve.form == CONVEX else minimum(maximum(tangent_y, curve.bend), end)
    gain = family_gain(curve.family, curve, tangent_y)
    slope = where(end > start, exp(family_log_slope(curve.family, curve, tangent_y)[0]), 0.0)
    at_end = gain + slope * (end - tangent_y)
    if curve.form != CONCAVE:
        chord_slope = (at_end - family_gain(curve.family, curve, start)) / (end - start + TINY)
        slope = maximum(minimum(slope, chord_slope), 0.0)
    if any_lane(tangent_y != y):
        gain = family_gain(curve.family, curve, y)
    return gain, slope, at_end


@compiled
def lines_over_table(
    curve: Curve, rows: TableRows, start: Lanes, y: Lanes, end: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Return the three results of `_line_over_table` for each lane, times the curve's scale."""
    if curve.has_steps and curve.end_row - curve.first_row <= _MOST_SCANNED_STEPS:
        value = at_end = same(rows.value[curve.first_row])
        steps = same(0.0)
        for row in range(curve.first_row + 1, curve.end_row):
            surplus = rows.surplus[row]
            value = where(y >= surplus, rows.value[row], value)
            at_end = where(end >= surplus, rows.value[row], at_end)
            steps += where((start < surplus) & (end >= surplus), 1.0, 0.0)
        if not any_lane(steps > _MOST_LEVEL_STEPS):
            value = where(steps > 0.0, value, at_end)
            return curve.scale * value, same(0.0), curve.scale * at_end
    a = _line_over_table(curve, rows, lane(start, 0), lane(y, 0), lane(end, 0))
    b = _line_over_table(curve, rows, lane(start, 1), lane(y, 1), lane(end, 1))
    c = _line_over_table(curve, rows, lane(start, 2), lane(y, 2), lane(end, 2))
    d = _line_over_table(curve, rows, lane(start, 3), lane(y, 3), lane(end, 3))
    return (
        curve.scale * lanes(a[0], b[0], c[0], d[0]),
        curve.scale * lanes(a[1], b[1], c[1], d[1]),
        curve.scale * lanes(a[2], b[2], c[2], d[2]),
    )


@compiled
def _line_over_table(
    curve: Curve, rows: TableRows, start: float, y: float, end: float
) -> tuple[float, float, float]:
    """Return a table's value at `y`, and the slope and the height at `end` of a line above it.

    The line is the chord from `start` to `end`, raised until it clears every row between them.
    Over fewer than three steps the line is level instead.
    """
    first, last = row_reached(curve, rows, start), row_reached(curve, rows, end)
    value = _table_value(curve, rows, first if first == last else row_reached(curve, rows, y), y)
    at_start, at_end = _table_value(curve, rows, first, start), _table_value(curve, rows, last, end)
    if at_end == at_start or (curve.has_steps and last - first <= _MOST_LEVEL_STEPS):
        return value, 0.0, at_end
    slope = (at_end - at_start) / (end - start)
    run_length = (last - first) // _MOST_RUNS + 1
    # Values never fall, so a line clears a run if it clears the run's last value at its first row.
    for row in range(first + 1, last + 1, run_length):
        highest = rows.value[min(row + run_length - 1, last)]
        at_end = max(at_end, highest + slope * (end - rows.surplus[row]))
    return value, slope, at_end


@inlined
def _table_value(curve: Curve, rows: TableRows, row: int, y: float) -> float:
    """Return a table's value at `y`, before scaling. `row` is the last row that `y` reaches."""
    if curve.has_steps or row + 1 == curve.end_row:
        return float(rows.value[row])
    rise, run = rows.value[row + 1] - rows.value[row], rows.surplus[row + 1] - rows.surplus[row]
    return float(rows.value[row] + rise / run * (y - rows.surplus[row]))
