"""The best count for one sex alone, at every amount of money (§3 and Appendix B).

A schedule lists spans of money in order, each with its best count. Ties go to fewer animals. A
span's end is open if the next count is strictly better there, which takes a jump in the curve.
"""

import math

import numpy as np

from translocator.kernels.compiling import allocating, compiled, inlined
from translocator.kernels.curves import TINY, gain, ideal_surplus, segment_of, segment_slope
from translocator.kernels.elementary import exp, expm1, log1p
from translocator.kernels.layout import ROUNDING, SATURATING, TABLE_STEPS, TIE
from translocator.kernels.records import CONVEX, FLAT, POINTS, S_SHAPED, Array, Curve

COUNT, START, END, OPEN = range(4)


@allocating
def schedule_of(curve: Curve, funds: float) -> Array:
    if curve.fewest > curve.most:
        return np.empty((0, 4))
    if curve.form == POINTS:
        return _table_schedule(curve, funds)
    spans = np.empty((int(curve.most - curve.fewest) + 1, 4))
    ideal = curve.entry + ideal_surplus(curve, funds) if curve.form == S_SHAPED else 0.0
    start, size = curve.fewest * curve.entry, 0
    while start <= funds * (1 + ROUNDING):
        count = curve.fewest + size
        end, jumps = _switch(curve, count, ideal) if count < curve.most else (math.inf, False)
        _set(spans, size, count, start, end, jumps)
        start, size = end, size + 1
    return spans[:size]


@inlined
def _set(spans: Array, row: int, count: float, start: float, end: float, is_open: bool) -> None:
    spans[row, COUNT], spans[row, START] = count, start
    spans[row, END], spans[row, OPEN] = end, is_open


@compiled
def _switch(curve: Curve, n: float, ideal: float) -> tuple[float, bool]:
    """The money at which n + 1 animals overtake n, and whether they do so by a jump.

    The return per unit of money rises to one peak and then falls, so they overtake only once.
    """
    entry = (n + 1) * curve.entry
    if curve.scale == 0 or (curve.form == CONVEX and n > 0):
        return math.inf, False
    if n == 0 or curve.form == FLAT:
        return entry, not curve.strict
    if curve.form == S_SHAPED:
        crossing = _sigmoid_crossing(curve, n, ideal)
    elif curve.family == SATURATING:
        shrink = expm1(-curve.exponent * log1p(1 / n))
        crossing = (n + 1) * curve.packaging * exp(log1p(-n * shrink) / curve.exponent)
    else:
        shrink = expm1(-log1p(1 / n) * curve.decay / curve.exponent)
        crossing = curve.packaging * (n - 1 / shrink)
    return max(crossing, entry), crossing < entry and not curve.strict


@inlined
def _sigmoid_crossing(curve: Curve, n: float, ideal: float) -> float:
    """Safeguarded Newton, between the money that is ideal for n animals and for n + 1."""
    low, high = max(n * ideal, (n + 1) * curve.entry), (n + 1) * ideal
    if not curve.strict and _advantage(curve, n, (n + 1) * curve.entry)[0] > 0:
        return 0.0
    money = 0.5 * (low + high)
    for _ in range(100):
        advantage, slope = _advantage(curve, n, money)
        low, high = (low, money) if advantage > 0 else (money, high)
        move = -advantage / slope
        if abs(move) * curve.rate < 1e-7 * n and abs(move) < 1e-7 * money:
            return float(money + move)
        money = money + move if low < money + move < high else 0.5 * (low + high)
        if high - low <= 1e-15 * high:
            break
    return float(money)


@inlined
def _advantage(curve: Curve, n: float, money: float) -> tuple[float, float]:
    """What n + 1 sigmoid animals return over n, and its derivative."""
    more = gain(curve, max(money / (n + 1) - curve.entry, 0.0))
    fewer = gain(curve, money / n - curve.entry)
    slope = curve.rate * (more - fewer) * (1 - (more + fewer + 2 * curve.offset) / curve.scale)
    return (n + 1) * more - n * fewer, slope


@allocating
def _table_schedule(curve: Curve, funds: float) -> Array:
    """Sweep the money upwards. Between events, every count's return is a straight line.

    A count can be best at an event alone, by a tie, so each event gets a look of its own.
    """
    spans, size = np.empty((16, 4)), 0
    money = curve.fewest * curve.entry
    reached, at_point = 0.0, True
    while money <= funds * (1 + ROUNDING):
        count, value, slope, until = _leader(curve, money, funds, at_point)
        if size > 0 and spans[size - 1, COUNT] == count:
            spans[size - 1, END] = until
        else:
            if size > 0:
                jumps = curve.family == TABLE_STEPS or value > reached * (1 + 1e-9)
                spans[size - 1, OPEN] = jumps
            if size == len(spans):
                spans = _doubled(spans)
            _set(spans, size, count, money, until, False)
            size += 1
        money, reached = until, value + slope * (until - money)
        at_point = not at_point
    return spans[:size]


@allocating
def _doubled(spans: Array) -> Array:
    longer = np.empty((2 * len(spans), 4))
    for row in range(len(spans)):
        for column in range(4):
            longer[row, column] = spans[row, column]
    return longer


@compiled
def _leader(
    curve: Curve, money: float, funds: float, at_point: bool
) -> tuple[float, float, float, float]:
    """The best count at or just above `money`: its return and slope, and how far it surely leads.

    Among the counts that put an animal on the same row, the return is linear in the count, so
    only the first and the last matter.
    """
    nudge = 0.5 * ROUNDING * funds + TINY
    best, best_value, best_slope, until = 0.0, -1.0, 0.0, math.inf
    for find_overtaker in (False, True):
        n = curve.fewest
        while n <= curve.most:
            if n * curve.entry > money + nudge:
                until = min(until, n * curve.entry)
                break
            row = segment_of(curve, (money + nudge) / n - curve.entry)
            spend = curve.entry + curve.surplus[row]
            last = 0.0 if n == 0 else max(n, min(curve.most, np.floor((money + nudge) / spend)))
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
    return best, best_value, best_slope, money if at_point else max(until, money + nudge)
