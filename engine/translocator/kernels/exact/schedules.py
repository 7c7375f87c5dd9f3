"""The best count for one sex alone, at every amount of money (§3 and Appendix B of the paper).

Model 3 needs this. The money is shared equally among the animals, and each must get at least its
*entry cost*. A *strict* curve's animals count only if they get more than that.

A *schedule* lists *spans* of money in rising order, each with its best count. Ties go to fewer
animals. A span's end is *open* if the next count is strictly better at that very point, which takes
a jump in the curve.
"""

import math

import numpy as np

from translocator.kernels.compiling import allocating, compiled, inlined
from translocator.kernels.curves.formulas import TINY
from translocator.kernels.curves.returns import (
    family_crossing,
    ideal_surplus,
    segment_of,
    segment_slope,
)
from translocator.kernels.exact.table_counts import Window, best_rates, window_from
from translocator.kernels.exact.table_shortcuts import (
    MOST_COMPARED_STEPS,
    Peak,
    highest_peak,
    leading_step,
    overtaking_near,
)
from translocator.kernels.layout import FLAT, MALE, MOST, ROUNDING, STEPS, TIE
from translocator.kernels.structs import Array, Cell, Curve, Span, record

# `count` animals are best for money from `start` to `end`. If `is_open`, the end is excluded.
SPAN = record(count="f8", start="f8", end="f8", is_open="?")
# A return that is suddenly more than this many times as high has jumped. Less is rounding error.
_JUMP = 1 + 1e-9


@allocating
def schedule_of(cell: Cell, sex: int, previous: Array) -> Array:
    """Return one sex's schedule up to the cell's funds, as an array of SPAN records.

    The array is empty if no count is allowed. Unless the curve is a table, the best count rises one
    animal at a time, so each span ends where one more animal does better. `sex` is MALE or
    FEMALE, and `previous` is what the last call for that sex returned.
    """
    funds, curve = cell.funds, cell.male if sex == MALE else cell.female
    if curve.fewest > curve.most or cell.cancelled:
        return np.empty(0, SPAN)
    if curve.tabled:
        return _shared_table_schedule(cell, curve, cell.inputs[sex + MOST], previous)
    curve.scheduled_to = 0.0
    spans = np.empty(int(curve.most - curve.fewest) + 1, SPAN)
    ideal_spend = curve.entry + ideal_surplus(curve, funds)
    start, size = curve.fewest * curve.entry, 0
    while start <= funds * (1 + ROUNDING):
        count = curve.fewest + size
        end, jumps = (
            _overtaking_point(curve, count, ideal_spend)
            if count < curve.most
            else (math.inf, False)
        )
        _set_span(spans[size], count, start, end, is_open=jumps)
        start, size = end, size + 1
    return spans[:size]


@inlined
def _set_span(span: Span, count: float, start: float, end: float, is_open: bool) -> None:
    span.count, span.start, span.end, span.is_open = count, start, end, is_open


@compiled
def _overtaking_point(curve: Curve, n: float, ideal_spend: float) -> tuple[float, bool]:
    """Return the money at which n + 1 animals overtake n, and whether they do so by a jump.

    The return per unit of money rises to one peak, at `ideal_spend` on each animal, and then falls.
    So n + 1 animals overtake n only once. If the return per unit never falls, as for straight and
    convex curves, one animal is never overtaken, and the money is infinite. A jump means that the
    n + 1 animals are strictly ahead as soon as their entry costs are covered.
    """
    entry_costs = (n + 1) * curve.entry
    if curve.scale == 0:
        return math.inf, False
    if n == 0 or curve.form == FLAT:
        return entry_costs, not curve.strict
    if not curve.diminishes:
        return math.inf, False
    crossing = family_crossing(curve.family, curve, n, ideal_spend)
    return max(crossing, entry_costs), crossing < entry_costs and not curve.strict


@allocating
def _shared_table_schedule(cell: Cell, curve: Curve, limit: float, previous: Array) -> Array:
    """Return a table's schedule up to a little past the funds, which is `previous` if that serves.

    The schedule is built for a scale of 1 and for the user's `limit` on the count. It therefore
    depends on neither the scale nor the funds, and a longer one gives a cell the same result.
    """
    needed = cell.funds * (1 + 1e-6) + TINY
    has_same_limits = curve.scheduled_fewest == curve.fewest and curve.scheduled_most == limit
    if len(previous) and has_same_limits and needed <= curve.scheduled_to <= 8 * needed:
        return previous
    # Where budgets rise from cell to cell, building ahead saves building each time.
    horizon = max(needed, min(2 * curve.scheduled_to, 2 * needed))
    curve.scheduled_to, curve.scheduled_fewest, curve.scheduled_most = horizon, curve.fewest, limit
    scale, most = curve.scale, curve.most
    curve.scale, curve.most = 1.0, limit
    spans = _table_schedule(cell, curve, horizon)
    curve.scale, curve.most = scale, most
    return spans


@allocating
def _table_schedule(cell: Cell, curve: Curve, horizon: float) -> Array:
    """Return the schedule of a table up to the money `horizon`, by sweeping the money upwards.

    An *event* is an amount at which a count becomes affordable, reaches another row of the table,
    or overtakes the best count. Between events, every count's return is a straight line in the
    money. A count can be best at an event alone, by a tie, so the sweep looks in turn at an event
    and at the stretch after it. Where it can, it skips events by `table_shortcuts.py`.
    """
    spans, size = np.empty(32, SPAN), 0
    money = curve.fewest * curve.entry
    value_before = 0.0  # what the last span's count returns as the money rises to `money`
    at_event = True
    rates, peak = best_rates(curve), highest_peak(curve)
    # The window holds the counts worth comparing. This one has ended, so it is replaced at once.
    window = Window(0.0, 0.0, -1.0)
    while money <= horizon and not cell.cancelled:
        if curve.form == STEPS and curve.rows <= MOST_COMPARED_STEPS:
            count, value, until = leading_step(curve, money, _nudge(money))
            slope = 0.0
        else:
            if money >= window.end:
                window = window_from(curve, rates, money, _nudge(money))
            count, value, slope, until = _leading_count(curve, window, money, at_event)
        if size == len(spans):
            spans = _doubled(spans)
        if size > 0 and spans[size - 1].count == count:
            spans[size - 1].end = until
        else:
            if size > 0:
                spans[size - 1].is_open = value > value_before * _JUMP
            _set_span(spans[size], count, money, until, is_open=False)
            size += 1
        # The shortcut for lines starts where the money gives each animal just the peak's spend.
        if at_event and peak.floor < math.inf and abs(money - count * peak.spend) <= _nudge(money):
            size = _add_spans_near(curve, peak, horizon, spans, size)
            if spans[size - 1].count > count:
                money = spans[size - 1].end
                value_before = spans[size - 1].count * curve.value[peak.row]
                continue
        money, value_before = until, value + slope * (until - money)
        at_event = not at_event
    return spans[:size]


@compiled
def _add_spans_near(curve: Curve, peak: Peak, horizon: float, spans: Array, size: int) -> int:
    """Add a span for one more animal at a time, while no other count can lead. Return the size.

    The last span must reach the money that gives its animals the peak's spend, and each new one
    ends at that point too. The leader's rate is lowest where it is overtaken, so no other count can
    lead if that rate is above the peak's floor. The first animal leads as soon as it is paid for.
    """
    while size < len(spans) and spans[size - 1].count < curve.most:
        last = spans[size - 1]
        if last.end > horizon:
            break
        if last.count > 0:
            money, value, rival = overtaking_near(curve, peak, last.count)
            has_one_rival = value > peak.floor * money
        else:
            money, value, rival = curve.entry, 0.0, curve.value[0]
            has_one_rival = peak.floor == 0 and rival > 0
        if not has_one_rival:
            break
        last.end, last.is_open = money, rival > value * _JUMP
        end = max(money, (last.count + 1) * peak.spend)
        _set_span(spans[size], last.count + 1, money, end, is_open=False)
        size += 1
    return size


@allocating
def _doubled(spans: Array) -> Array:
    """Return a copy of `spans` with room for twice as many."""
    longer = np.empty(2 * len(spans), SPAN)
    for row in range(len(spans)):
        longer[row] = spans[row]
    return longer


@inlined
def _nudge(money: float) -> float:
    """Return how far money may fall short of an event and still count as reaching it."""
    return 0.5 * ROUNDING * money + TINY


@compiled
def _leading_count(
    curve: Curve, window: Window, money: float, at_event: bool
) -> tuple[float, float, float, float]:
    """Find the best count of a tabled curve, at `money` if `at_event`, and otherwise just above it.

    Return that count, its total return at `money`, the slope of that return in the money, and the
    money up to which the count surely stays best. At an event, the last of these is `money` itself.

    Only the counts in `window` are compared. Among the counts that put each animal on the same row
    of the table, the return is linear in the count, so only the first and the last matter. A first
    pass finds the best count, and a second finds where a count with a steeper return would overtake
    it.
    """
    nudge = _nudge(money)
    best_count, best_value, best_slope = 0.0, -1.0, 0.0
    until = window.end
    for find_overtaker in (False, True):
        n = window.fewest
        while n <= window.most:
            if n * curve.entry > money + nudge:
                until = min(until, n * curve.entry)
                break
            row = segment_of(curve, (money + nudge) / n - curve.entry)
            spend = curve.entry + curve.surplus[row]
            # The counts from n to `last` all put each animal on this row.
            last = 0.0 if n == 0 else max(n, min(window.most, np.floor((money + nudge) / spend)))
            # Of those counts, n is the first to reach the next row as the money rises.
            if n > 0 and row + 1 < curve.rows:
                until = min(until, n * (curve.entry + curve.surplus[row + 1]))
            for count in (n, last):
                slope = segment_slope(curve, row) if count > 0 else 0.0
                value = count * curve.scale * curve.value[row] + slope * (money - count * spend)
                tied = abs(value - best_value) <= TIE * best_value + nudge * abs(slope - best_slope)
                steeper = slope > best_slope * (1 + TIE)
                if find_overtaker:
                    if steeper:
                        until = min(until, money + (best_value - value) / (slope - best_slope))
                # A tie stays with fewer animals at an event, but just above it the steeper wins.
                elif (steeper and not at_event) if tied else value > best_value:
                    best_count, best_value, best_slope = count, value, slope
            n = last + 1
        if at_event:
            break
    return best_count, best_value, best_slope, money if at_event else max(until, money + nudge)
