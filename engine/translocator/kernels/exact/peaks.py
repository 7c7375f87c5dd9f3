"""The peaks of the return over y, where both curves are smooth and no closed form applies.

The return rises where D, the log of the males' weighted slope less that of the females', is
positive. So its peaks are the points at which D falls through 0.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.dispatch import family_log_slope
from translocator.kernels.exact.pairs import Pair, Splits, better, off_the_edge, splits_at
from translocator.kernels.layout import CONCAVE, CONVEX
from translocator.kernels.structs import Cell, Curve
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lanes import (
    Lanes,
    any_lane,
    either,
    magnitude,
    maximum,
    minimum,
    same,
    where,
)

# Shares of the surplus and of the return that are lost in rounding.
_NARROWEST, _NEGLIGIBLE = 1e-13, 1e-15
# A step under this share of the surplus gets a closer look, and is level within this of the return.
_NARROW, _LEVEL = 1e-3, 1e-13


class _Slopes(NamedTuple):
    """At one y: the log of each sex's weighted slope, and its part in dD/dy."""

    y: Lanes
    male: Lanes
    female: Lanes
    male_change: Lanes
    female_change: Lanes


@compiled
def _slopes(cell: Cell, pair: Pair, log_w: Lanes, y: Lanes) -> _Slopes:
    male, male_change = family_log_slope(cell.male.family, cell.male, y / pair.n)
    rest = (pair.surplus - y) / pair.k
    female, female_change = family_log_slope(cell.female.family, cell.female, rest)
    return _Slopes(y, male + log_w, female, male_change / pair.n, female_change / pair.k)


@inlined
def smooth_peaks(cell: Cell, pair: Pair, w: Lanes, best: Splits) -> Splits:
    """Walk the range in steps that each provably hold at most one peak, and improve `best`."""
    if cell.male.form == CONVEX and cell.female.form == CONVEX:
        return best  # The return is convex too, so an end is best.
    log_w = log(w)
    left = _slopes(cell, pair, log_w, same(pair.low))
    step = pair.high - left.y
    while any_lane(left.y < pair.high) and not cell.cancelled:
        right = _slopes(cell, pair, log_w, minimum(left.y + step, pair.high))
        width = right.y - left.y
        settled = (width <= _NARROWEST * pair.surplus) | _hides_no_peak(cell, left, right, best)
        crosses = (left.male > left.female) & (right.male <= right.female)
        peaked, in_doubt = settled & crosses, where(settled, 1.0, width / pair.surplus) < _NARROW
        if any_lane(in_doubt) and cell.male.form != CONCAVE and cell.female.form != CONCAVE:
            keeps_its_sign, is_level = _closer_look(left, right, best)
            if any_lane(in_doubt & is_level & crosses):
                end = better(best, splits_at(cell, pair, w, right.y))
                best = either(in_doubt & is_level & crosses, end, best)
            settled = settled | (in_doubt & (keeps_its_sign | is_level))
        if any_lane(peaked):
            y = _peak(cell, pair, log_w, left, right, peaked)
            peak = off_the_edge(cell, pair, w, y, splits_at(cell, pair, w, y))
            best = either(peaked, better(best, peak), best)
        left, step = either(settled, right, left), where(settled, 2.0 * step, 0.5 * width)
    return best


@inlined
def _hides_no_peak(cell: Cell, a: _Slopes, b: _Slopes, best: Splits) -> Lanes:
    """Whether any peak that matters between a and b is the one that their signs of D show."""
    male, female = cell.male, cell.female
    # Every log slope is falling or concave, so it is lowest at an end.
    male_low, female_low = minimum(a.male, b.male), minimum(a.female, b.female)
    male_high = _highest(a.male, b.male, a.male_change, b.male_change)
    female_high = _highest(a.female, b.female, a.female_change, b.female_change)
    male_least, male_most = _range_of_change(male, a.male_change, b.male_change)
    female_least, female_most = _range_of_change(female, a.female_change, b.female_change)
    keeps_its_sign = (male_low > female_high) | (female_low > male_high)
    is_monotone = (male_most + female_most <= 0.0) | (male_least + female_least >= 0.0)
    sure = keeps_its_sign | is_monotone
    if male.form == CONCAVE and female.form == CONCAVE:
        return sure
    if _is_only_concave(male) or _is_only_concave(female):
        # These bound the return's slope either way. If it is level, any point is as good as a peak.
        rise, fall = exp(male_high) - exp(female_low), exp(female_high) - exp(male_low)
        return sure | ((b.y - a.y) * maximum(rise, fall) <= _NEGLIGIBLE * best.value)
    if female.form == CONCAVE:  # D is concave: once positive, it falls through 0 at most once.
        return sure | (a.male > a.female) | (b.male > b.female)
    if male.form == CONCAVE:  # D is convex, likewise.
        return sure | (a.male < a.female) | (b.male < b.female)
    return sure


@inlined
def _closer_look(a: _Slopes, b: _Slopes, best: Splits) -> tuple[Lanes, Lanes]:
    """Whether D keeps its sign between a and b, and whether the return is level there.

    Two logistics may mirror each other, so that D is all but 0 throughout. Both log slopes are
    concave, so each lies above its chord, by at most width × its change in slope / 4.
    """
    width, at_a, at_b = b.y - a.y, a.male - a.female, b.male - b.female
    male_sag = 0.25 * width * magnitude(a.male_change - b.male_change)
    female_sag = 0.25 * width * magnitude(a.female_change - b.female_change)
    most, least = maximum(at_a, at_b) + male_sag, minimum(at_a, at_b) - female_sag
    steepest = exp(
        maximum(maximum(a.male, b.male) + male_sag, maximum(a.female, b.female) + female_sag)
    )
    return (most < 0.0) | (least > 0.0), width * steepest * maximum(
        most, -least
    ) <= _LEVEL * best.value


@inlined
def _is_only_concave(curve: Curve) -> bool:
    """Whether its log slope is known to fall, but not which way it bends."""
    return bool(curve.form == CONCAVE and not curve.log_convex_slope)


@inlined
def _range_of_change(curve: Curve, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    """Bounds on a log slope's derivative. If it bends one way, those are its values at the ends."""
    if _is_only_concave(curve):
        return same(-math.inf), same(0.0)
    return minimum(a, b), maximum(a, b)


@inlined
def _highest(a: Lanes, b: Lanes, a_change: Lanes, b_change: Lanes) -> Lanes:
    """A bound on a log slope between two points: an end, unless a logistic bends between them."""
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
