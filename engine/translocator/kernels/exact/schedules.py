"""The best count for one sex alone, at every amount of money (§3 and Appendix B).

A schedule lists spans of money in order, each with its best count. Ties go to fewer animals. A
span's end is open if the next count is strictly better there, which takes a jump in the curve.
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
from translocator.kernels.layout import FLAT, ROUNDING, TIE
from translocator.kernels.structs import Array, Cell, Curve, Span, record

SPAN = record(count="f8", start="f8", end="f8", is_open="?")


@allocating
def schedule_of(cell: Cell, curve: Curve) -> Array:
    """An array of SPAN records."""
    funds = cell.funds
    if curve.fewest > curve.most or cell.cancelled:
        return np.empty(0, SPAN)
    if curve.tabled:
        return _table_schedule(cell, curve)
    spans = np.empty(int(curve.most - curve.fewest) + 1, SPAN)
    ideal = curve.entry + ideal_surplus(curve, funds)
    start, size = curve.fewest * curve.entry, 0
    while start <= funds * (1 + ROUNDING):
        count = curve.fewest + size
        end, jumps = _switch(curve, count, ideal) if count < curve.most else (math.inf, False)
        _set(spans[size], count, start, end, is_open=jumps)
        start, size = end, size + 1
    return spans[:size]


@inlined
def _set(span: Span, count: float, start: float, end: float, is_open: bool) -> None:
    span.count, span.start, span.end, span.is_open = count, start, end, is_open


@compiled
def _switch(curve: Curve, n: float, ideal_spend: float) -> tuple[float, bool]:
    """The money at which n + 1 animals overtake n, and whether they do so by a jump.

    The return per unit of money rises to one peak and then falls, so they overtake only once. If
    it never falls, as for straight and convex curves, one animal is never overtaken.
    """
    entry = (n + 1) * curve.entry
    if curve.scale == 0:
        return math.inf, False
    if n == 0 or curve.form == FLAT:
        return entry, not curve.strict
    if not curve.diminishes:
        return math.inf, False
    crossing = family_crossing(curve.family, curve, n, ideal_spend)
    return max(crossing, entry), crossing < entry and not curve.strict


@allocating
def _table_schedule(cell: Cell, curve: Curve) -> Array:
    """Sweep the money upwards. Between events, every count's return is a straight line.

    A count can be best at an event alone, by a tie, so each event gets a look of its own.
    """
    spans, size, funds = np.empty(16, SPAN), 0, cell.funds
    money = curve.fewest * curve.entry
    reached, at_point = 0.0, True
    rates, window = best_rates(curve), Window(0.0, 0.0, -1.0)
    while money <= funds * (1 + ROUNDING) and not cell.cancelled:
        if money >= window.end:
            window = window_from(curve, rates, money, _nudge(funds), funds)
        count, value, slope, until = _leader(curve, window, money, funds, at_point)
        if size > 0 and spans[size - 1].count == count:
            spans[size - 1].end = until
        else:
            if size > 0:
                spans[size - 1].is_open = value > reached * (1 + 1e-9)
            if size == len(spans):
                spans = _doubled(spans)
            _set(spans[size], count, money, until, is_open=False)
            size += 1
        money, reached = until, value + slope * (until - money)
        at_point = not at_point
    return spans[:size]


@allocating
def _doubled(spans: Array) -> Array:
    longer = np.empty(2 * len(spans), SPAN)
    for row in range(len(spans)):
        longer[row] = spans[row]
    return longer


@inlined
def _nudge(funds: float) -> float:
    """Money that is short of an event by less than this has reached it."""
    return 0.5 * ROUNDING * funds + TINY


@compiled
def _leader(
    curve: Curve, window: Window, money: float, funds: float, at_point: bool
) -> tuple[float, float, float, float]:
    """The best count at or just above `money`: its return and slope, and how far it surely leads.

    Among the counts that put an animal on the same row, the return is linear in the count, so
    only the first and the last matter.
    """
    nudge = _nudge(funds)
    best, best_value, best_slope, until = 0.0, -1.0, 0.0, window.end
    for find_overtaker in (False, True):
        n = window.fewest
        while n <= window.most:
            if n * curve.entry > money + nudge:
                until = min(until, n * curve.entry)
                break
            row = segment_of(curve, (money + nudge) / n - curve.entry)
            spend = curve.entry + curve.surplus[row]
            last = 0.0 if n == 0 else max(n, min(window.most, np.floor((money + nudge) / spend)))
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
                elif (steeper and not at_point) if tied else value > best_value:
                    best, best_value, best_slope = count, value, slope
            n = last + 1
        if at_point:
            break
    return best, best_value, best_slope, money if at_point else max(until, money + nudge)
