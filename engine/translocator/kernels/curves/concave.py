"""The general path for concave curves: what a family without closed forms gets instead.

It assumes only that the slope is positive, smooth and never rises.
"""

import math

from translocator.kernels.compiling import compiled
from translocator.kernels.curves.dispatch import family_gain, family_log_slope
from translocator.kernels.curves.formulas import NEARLY_ZERO, SAFETY, Demand
from translocator.kernels.curves.overtaking import crossing_by_newton
from translocator.kernels.structs import Curve
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lanes import (
    Lanes,
    Real,
    any_lane,
    lane,
    lanes,
    magnitude,
    same,
    sqrt,
    where,
)


@compiled
def _log_slope(curve: Curve, y: Lanes) -> tuple[Lanes, Lanes]:
    value, change = family_log_slope(curve.family, curve, y)
    return value, change


@compiled
def _gain(curve: Curve, y: Lanes) -> Lanes:
    return family_gain(curve.family, curve, y)


@compiled
def demand(curve: Curve, _slope: Lanes, log_slope: Lanes) -> Demand:
    """Newton's method on the log slope, with bisection whenever it leaves the bracket or stalls.

    It stops once the slope is right to SAFETY. The profit that any other y could add is then at
    most that share of the money's price, which the bounds allow for.
    """
    low, high = same(NEARLY_ZERO), same(curve.beyond_funds)
    at_low, change = _log_slope(curve, low)
    gap, last_gap = at_low - log_slope, same(math.inf)
    starts_steeper = gap > 0.0
    pending = starts_steeper & (_log_slope(curve, high)[0] < log_slope)
    y = where(pending, low, high)
    for _ in range(200):
        if not any_lane(pending):
            break
        newton = y - gap / change
        sound = (low < newton) & (newton < high) & (magnitude(gap) < 0.5 * last_gap)
        # A steep curve's answer may be many orders of magnitude below the funds.
        middle = where(high > 16.0 * low, sqrt(low) * sqrt(high), 0.5 * (low + high))
        y, last_gap = where(pending, where(sound, newton, middle), y), magnitude(gap)
        here, change = _log_slope(curve, y)
        gap = here - log_slope
        low, high = where(gap > 0.0, y, low), where(gap > 0.0, high, y)
        pending = pending & (magnitude(gap) > SAFETY) & (high - low > 1e-15 * high)
    return Demand(where(starts_steeper, y, -1.0), _gain(curve, y) * (1 + SAFETY), -1.0 / change)


@compiled
def ideal_surplus(curve: Curve) -> Real:
    """Dinkelbach's method: from a point's return per unit, go to the point with that slope.

    Each step raises the return per unit. An ideal that no animal can get is cut short.
    """
    if curve.entry == 0:  # The return per unit only falls.
        return 0.0
    y = best_y = curve.beyond_funds
    best = 0.0
    for _ in range(500):
        efficiency = lane(_gain(curve, same(y)), 0) / (curve.entry + y)
        if not efficiency > best:
            break
        best_y, best = y, efficiency
        y = max(lane(demand(curve, same(best), log(same(best))).y, 0), 0.0)
        if abs(y - best_y) <= 1e-8 * y:
            return y
    return best_y


@compiled
def _advantage(curve: Curve, n: float, money: float) -> tuple[float, float, float]:
    among_more = max(money / (n + 1) - curve.entry, 0.0)
    y = lanes(among_more, money / n - curve.entry, among_more, among_more)
    value = _gain(curve, y)
    log_slope, change = _log_slope(curve, y)
    slope = exp(log_slope)
    advantage = (n + 1) * lane(value, 0) - n * lane(value, 1)
    return advantage, lane(slope, 0) - lane(slope, 1), -min(lane(change, 0), lane(change, 1))


crossing = crossing_by_newton(_advantage)
