"""The peaks of the return over y, where both curves are smooth and one is not concave.

The return rises where D, the log of the males' weighted slope less that of the females', is
positive. So its peaks are the points at which D falls through 0.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves import log_marginal
from translocator.kernels.elementary import log
from translocator.kernels.lanes import Lanes, any_lane, either, magnitude, maximum, minimum, where
from translocator.kernels.pairs import Pair, Splits, better, splits_at
from translocator.kernels.records import CONCAVE, CONVEX, Cell


class _Slopes(NamedTuple):
    """At one y: the log of each sex's weighted slope, and its part in dD/dy."""

    y: Lanes
    male: Lanes
    female: Lanes
    male_change: Lanes
    female_change: Lanes


@compiled
def _slopes(cell: Cell, pair: Pair, log_w: Lanes, y: Lanes) -> _Slopes:
    male, male_change = log_marginal(cell.male, y / pair.n)
    female, female_change = log_marginal(cell.female, (pair.surplus - y) / pair.k)
    return _Slopes(y, male + log_w, female, male_change / pair.n, female_change / pair.k)


@inlined
def smooth_peaks(cell: Cell, pair: Pair, w: Lanes, best: Splits) -> Splits:
    """Walk the range in steps that each provably hold at most one peak, and improve `best`."""
    if cell.male.form == CONVEX and cell.female.form == CONVEX:
        return best
    log_w = log(w)
    left = _slopes(cell, pair, log_w, 0.0 * w + pair.low)
    step = pair.high - left.y
    while any_lane(left.y < pair.high):
        right = _slopes(cell, pair, log_w, minimum(left.y + step, pair.high))
        width = right.y - left.y
        settled = (width <= 1e-13 * pair.surplus) | _at_most_one_peak(cell, left, right)
        peaked = settled & (left.male > left.female) & (right.male <= right.female)
        if any_lane(peaked):
            peak = splits_at(cell, pair, w, _peak(cell, pair, log_w, left, right, peaked))
            best = either(peaked, better(best, peak), best)
        left, step = either(settled, right, left), where(settled, 2.0 * step, 0.5 * width)
    return best


@inlined
def _at_most_one_peak(cell: Cell, a: _Slopes, b: _Slopes) -> Lanes:
    """Whether D falls through 0 between a and b only if its ends show it.

    Each log slope is concave (sigmoid, increasing returns) or convex and falling (diminishing
    returns), so its derivative lies between the values at the ends.
    """
    falls = maximum(a.male_change, b.male_change) + maximum(a.female_change, b.female_change) <= 0.0
    rises = minimum(a.male_change, b.male_change) + minimum(a.female_change, b.female_change) >= 0.0
    positive = minimum(a.male, b.male) > _highest(
        a.female, b.female, a.female_change, b.female_change
    )
    negative = minimum(a.female, b.female) > _highest(a.male, b.male, a.male_change, b.male_change)
    sure = falls | rises | positive | negative
    if cell.female.form == CONCAVE:  # D is concave: once positive, it falls through 0 at most once.
        return sure | (a.male > a.female) | (b.male > b.female)
    if cell.male.form == CONCAVE:  # D is convex, likewise.
        return sure | (a.male < a.female) | (b.male < b.female)
    return sure


@inlined
def _highest(a: Lanes, b: Lanes, a_change: Lanes, b_change: Lanes) -> Lanes:
    """A bound on a log slope between two points: an end, unless a sigmoid bends between them."""
    return where(a_change * b_change < 0.0, math.inf, maximum(a, b))


@inlined
def _peak(
    cell: Cell, pair: Pair, log_w: Lanes, left: _Slopes, right: _Slopes, wanted: Lanes
) -> Lanes:
    """Newton's method on D, with bisection whenever it leaves the bracket or stalls."""
    low, high = left.y, right.y
    above, below = left.male - left.female, right.male - right.female
    y = low + (high - low) * minimum(maximum(above / (above - below), 0.05), 0.95)
    last_move, pending = high - low, where(wanted, 1.0, 0.0)
    for _ in range(200):
        here = _slopes(cell, pair, log_w, y)
        gap, change = here.male - here.female, here.male_change + here.female_change
        low, high = where(gap > 0.0, y, low), where(gap > 0.0, high, y)
        move = -gap / change
        close = (change < 0.0) & (magnitude(gap) < 1e-7) & (magnitude(move) < 1e-7 * pair.surplus)
        sound = (low < y + move) & (y + move < high) & (magnitude(move) < 0.7 * last_move)
        move = where(close | sound, move, 0.5 * (low + high) - y)
        y = where(pending > 0.0, minimum(maximum(y + move, low), high), y)
        pending = where(close | (high - low <= 1e-15 * pair.surplus), 0.0, pending)
        last_move = magnitude(move)
        if not any_lane(pending > 0.0):
            break
    return y
