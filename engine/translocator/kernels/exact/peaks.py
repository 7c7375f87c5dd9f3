"""The peaks of a pair's return, where both curves are smooth and no closed form applies.

A *pair* is n males and k females. They share a *surplus*, the money above their entry costs, of
which the males get y. With m and f for the two curves and w for the males' weight, the return is
w·n·m(y/n) + k·f((surplus - y)/k). It rises with y wherever

    D(y) = log(w·m′) - log(f′)

is positive, so its peaks are the points at which D falls through 0. The two terms of D are the
sexes' *log slopes*. The proofs below rest on what each form of curve promises about its log slope:

- A CONCAVE curve's log slope never rises. It is also convex, if the curve has `log_convex_slope`.
- A CONVEX or LOGISTIC curve's log slope is concave.

Each *lane* of a vector has another weight, or in a group of cells another cell (see `pairs.py`). A
result that says whether something holds is a mask, with an answer for each lane.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.dispatch import family_log_slope
from translocator.kernels.exact.pairs import Pair, Splits, better, keep_off_the_edge, splits_at
from translocator.kernels.layout import CONCAVE, CONVEX
from translocator.kernels.structs import Cell, Curve
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lanes import (
    Lanes,
    any_lane,
    either,
    filled,
    magnitude,
    maximum,
    minimum,
    where,
)

# A step of at most this share of the surplus is lost in rounding, so it is not halved again.
_NARROWEST = 1e-13
# A change of at most this share of the return is lost in rounding.
_NEGLIGIBLE = 1e-15
# A step of under this share of the surplus that is still in doubt gets a `_closer_look`.
_NARROW = 1e-3
# That look calls a step level if the return changes by at most this share along it.
_LEVEL = 1e-13


class _Slopes(NamedTuple):
    """The two log slopes at one y. D is `male - female`, and dD/dy is the sum of the changes."""

    y: Lanes
    male: Lanes  # log(w·m′)
    female: Lanes  # log(f′)
    male_change: Lanes  # the derivative of `male` in the males' money, y
    female_change: Lanes  # the derivative of `female` in the females' money, surplus - y


@compiled
def _slopes_at(cell: Cell, pair: Pair, log_w: Lanes, y: Lanes) -> _Slopes:
    """Return both log slopes and their derivatives, when the males get `y` of the surplus."""
    male, male_change = family_log_slope(cell.male.family, cell.male, y / pair.n)
    per_female = (pair.surplus - y) / pair.k
    female, female_change = family_log_slope(cell.female.family, cell.female, per_female)
    return _Slopes(y, male + log_w, female, male_change / pair.n, female_change / pair.k)


@inlined
def smooth_peaks(cell: Cell, pair: Pair, w: Lanes, best: Splits) -> Splits:
    """Return the better of the splits `best` and the highest peak within the pair's range of y.

    `best` must already cover both ends of the range. The range is walked from left to right, in
    steps that each provably hold at most one peak that matters. A step is *settled* once that is
    proved, and the next is then twice as long. Any other step is halved and tried again. Where D
    falls through 0 across a settled step, the peak is located and scored.
    """
    if cell.male.form == CONVEX and cell.female.form == CONVEX:
        return best  # The return is convex too, so an end is best.
    log_w = log(w)
    left = _slopes_at(cell, pair, log_w, filled(w, pair.low))
    step = pair.high - left.y
    while any_lane(left.y < pair.high) and not cell.cancelled:
        right = _slopes_at(cell, pair, log_w, minimum(left.y + step, pair.high))
        width = right.y - left.y
        settled = (width <= _NARROWEST * pair.surplus) | _hides_no_peak(cell, left, right, best)
        crosses = (left.male > left.female) & (right.male <= right.female)
        has_peak = settled & crosses
        # A step is in doubt if it is narrow and still not settled.
        in_doubt = where(settled, 1.0, width / pair.surplus) < _NARROW
        if any_lane(in_doubt) and cell.male.form != CONCAVE and cell.female.form != CONCAVE:
            keeps_its_sign, is_level = _closer_look(left, right, best)
            if any_lane(in_doubt & is_level & crosses):
                # The return is level across this step, so its end is as good as its peak.
                end = better(best, splits_at(cell, pair, w, right.y))
                best = either(in_doubt & is_level & crosses, end, best)
            settled = settled | (in_doubt & (keeps_its_sign | is_level))
        if any_lane(has_peak):
            y = _locate_peak(cell, pair, log_w, left, right, has_peak)
            peak = keep_off_the_edge(cell, pair, w, y, splits_at(cell, pair, w, y))
            best = either(has_peak, better(best, peak), best)
        left = either(settled, right, left)
        step = where(settled, 2.0 * step, 0.5 * width)
    return best


@inlined
def _hides_no_peak(cell: Cell, a: _Slopes, b: _Slopes, best: Splits) -> Lanes:
    """Return whether the signs of D at a step's ends `a` and `b` show every peak that matters.

    That is so if D keeps one sign along the step, if it is monotone, or if its shape lets it cross
    0 only as those signs show. It is also so if the return changes by a negligible share of `best`.
    False means only that nothing was proved.
    """
    male, female = cell.male, cell.female
    # Every log slope is falling or concave, so it is lowest at an end.
    male_low, female_low = minimum(a.male, b.male), minimum(a.female, b.female)
    male_high = _highest_log_slope(a.male, b.male, a.male_change, b.male_change)
    female_high = _highest_log_slope(a.female, b.female, a.female_change, b.female_change)
    # These bound the two terms of dD/dy.
    male_least, male_most = _range_of_change(male, a.male_change, b.male_change)
    female_least, female_most = _range_of_change(female, a.female_change, b.female_change)
    keeps_its_sign = (male_low > female_high) | (female_low > male_high)
    is_monotone = (male_most + female_most <= 0.0) | (male_least + female_least >= 0.0)
    is_proved = keeps_its_sign | is_monotone
    if male.form == CONCAVE and female.form == CONCAVE:
        return is_proved
    if _is_only_concave(male) or _is_only_concave(female):
        # Nothing is known of how D bends. But `rise` and `fall` bound how steeply the return can go
        # up and down, and if it is level, any point is as good as a peak.
        rise, fall = exp(male_high) - exp(female_low), exp(female_high) - exp(male_low)
        return is_proved | ((b.y - a.y) * maximum(rise, fall) <= _NEGLIGIBLE * best.value)
    if female.form == CONCAVE:
        # D is concave, so it can hide a peak only between two ends at which it is not positive.
        return is_proved | (a.male > a.female) | (b.male > b.female)
    if male.form == CONCAVE:
        # D is convex, so it can hide a peak only between two ends at which it is not negative.
        return is_proved | (a.male < a.female) | (b.male < b.female)
    return is_proved


@inlined
def _closer_look(a: _Slopes, b: _Slopes, best: Splits) -> tuple[Lanes, Lanes]:
    """Return whether D keeps its sign between `a` and `b`, and whether the return is level there.

    Two logistics may mirror each other, so that D is all but 0 throughout and `_hides_no_peak`
    proves nothing. This test is sharper, but needs both log slopes to be concave. Each then lies
    above its chord, by at most a *bulge* of width × the change in its derivative / 4. So D is
    within those bulges of the line between its ends.
    """
    width = b.y - a.y
    d_at_a, d_at_b = a.male - a.female, b.male - b.female
    male_bulge = 0.25 * width * magnitude(a.male_change - b.male_change)
    female_bulge = 0.25 * width * magnitude(a.female_change - b.female_change)
    highest_d, lowest_d = (
        maximum(d_at_a, d_at_b) + male_bulge,
        minimum(d_at_a, d_at_b) - female_bulge,
    )
    steepest = exp(
        maximum(maximum(a.male, b.male) + male_bulge, maximum(a.female, b.female) + female_bulge)
    )
    keeps_its_sign = (highest_d < 0.0) | (lowest_d > 0.0)
    # The return's slope is w·m′ - f′, whose size is at most the steeper of the two times |D|.
    is_level = width * steepest * maximum(highest_d, -lowest_d) <= _LEVEL * best.value
    return keeps_its_sign, is_level


@inlined
def _is_only_concave(curve: Curve) -> bool:
    """Return whether the curve's log slope is known to fall, but not which way it bends."""
    return bool(curve.form == CONCAVE and not curve.log_convex_slope)


@inlined
def _range_of_change(curve: Curve, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    """Return the least and the most that the derivative of a log slope can be along a step.

    `a` and `b` are that derivative at the step's ends. If the log slope bends one way, its
    derivative is monotone, and lies between them. Otherwise the derivative is only known not to be
    positive.
    """
    if _is_only_concave(curve):
        return filled(a, -math.inf), filled(a, 0.0)
    return minimum(a, b), maximum(a, b)


@inlined
def _highest_log_slope(a: Lanes, b: Lanes, a_change: Lanes, b_change: Lanes) -> Lanes:
    """Return an upper bound on a log slope along a step, from its ends and their derivatives.

    The higher end is the bound, unless the derivative changes sign. A logistic's steepest point
    then lies inside the step, and the bound is infinite.
    """
    return where(a_change * b_change < 0.0, math.inf, maximum(a, b))


@inlined
def _locate_peak(
    cell: Cell, pair: Pair, log_w: Lanes, left: _Slopes, right: _Slopes, wanted: Lanes
) -> Lanes:
    """Return the y between `left` and `right` at which D falls through 0, in the `wanted` lanes.

    This is Newton's method on D, with bisection whenever a move would leave the bracket or is not
    shrinking fast enough. A lane that has converged stays put, so its result never depends on the
    other lanes.
    """
    low, high = left.y, right.y
    d_at_left, d_at_right = left.male - left.female, right.male - right.female
    # Start where the chord of D crosses 0, but not too near an end.
    y = low + (high - low) * minimum(maximum(d_at_left / (d_at_left - d_at_right), 0.05), 0.95)
    last_move, pending = high - low, where(wanted, 1.0, 0.0)
    for _ in range(200):
        here = _slopes_at(cell, pair, log_w, y)
        d, d_change = here.male - here.female, here.male_change + here.female_change
        low, high = where(d > 0.0, y, low), where(d > 0.0, high, y)
        move = -d / d_change
        # Newton's method squares the error, so one last move from within 1e-7 is enough.
        has_converged = (
            (d_change < 0.0) & (magnitude(d) < 1e-7) & (magnitude(move) < 1e-7 * pair.surplus)
        )
        is_safe = (low < y + move) & (y + move < high) & (magnitude(move) < 0.7 * last_move)
        move = where(has_converged | is_safe, move, 0.5 * (low + high) - y)
        y = where(pending > 0.0, minimum(maximum(y + move, low), high), y)
        pending = where(has_converged | (high - low <= 1e-15 * pair.surplus), 0.0, pending)
        last_move = magnitude(move)
        if not any_lane(pending > 0.0):
            break
    return y
