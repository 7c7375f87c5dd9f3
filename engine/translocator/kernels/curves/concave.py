"""Numerical methods for a concave curve whose family has no closed forms.

They assume only that the slope is positive, smooth and never rises. y is one animal's money above
its entry cost, and its *gain* is its return. `Formulas` describes `demand`, `ideal_surplus` and
`crossing`, for which these stand in.
"""

import math

from translocator.kernels.compiling import compiled, switch
from translocator.kernels.curves.dispatch import FORMULAS, family_gain, family_log_slope
from translocator.kernels.curves.formulas import NEARLY_ZERO, SAFETY, Demand
from translocator.kernels.curves.overtaking import crossing_by_newton
from translocator.kernels.structs import Curve
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lanes import (
    Lanes,
    Real,
    any_lane,
    filled,
    lane,
    lanes,
    magnitude,
    maximum,
    minimum,
    sqrt,
    where,
)


@compiled
def _log_slope(curve: Curve, y: Lanes) -> tuple[Lanes, Lanes]:
    """Return the log of the slope at y, and the derivative of that log."""
    value, derivative = family_log_slope(curve.family, curve, y)
    return value, derivative


@compiled
def _gain(curve: Curve, y: Lanes) -> Lanes:
    """Return one animal's return at y, by its family's formula."""
    return family_gain(curve.family, curve, y)


@compiled
def demand(curve: Curve, _slope: Lanes, log_slope: Lanes) -> Demand:
    """Return the point at which the curve's slope is exp(`log_slope`), in each lane.

    Its y is -1 if the curve is never so steep, and `beyond_funds` if it is still steeper there.

    This is Newton's method on the log slope, with bisection whenever a step leaves the bracket or
    stalls. It stops once the slope is right to SAFETY. The profit that any other y could add is
    then at most that share of the money's price, which the bounds allow for.
    """
    low, high = filled(log_slope, NEARLY_ZERO), filled(log_slope, curve.beyond_funds)
    at_low, derivative = _log_slope(curve, low)
    gap, last_gap = at_low - log_slope, filled(log_slope, math.inf)
    starts_steeper = gap > 0.0
    pending = starts_steeper & (_log_slope(curve, high)[0] < log_slope)
    y = where(pending, low, high)
    for _ in range(200):
        if not any_lane(pending):
            break
        newton = y - gap / derivative
        newton_is_safe = (low < newton) & (newton < high) & (magnitude(gap) < 0.5 * last_gap)
        # A steep curve's answer may be many orders of magnitude below the funds.
        middle = where(high > 16.0 * low, sqrt(low) * sqrt(high), 0.5 * (low + high))
        y = where(pending, where(newton_is_safe, newton, middle), y)
        last_gap = magnitude(gap)
        at_y, derivative = _log_slope(curve, y)
        gap = at_y - log_slope
        low, high = where(gap > 0.0, y, low), where(gap > 0.0, high, y)
        pending = pending & (magnitude(gap) > SAFETY) & (high - low > 1e-15 * high)
    return Demand(where(starts_steeper, y, -1.0), _gain(curve, y) * (1 + SAFETY), -1.0 / derivative)


# This is the family's closed form if it has one, and otherwise the method above.
family_demand = switch([formulas.demand or demand for formulas in FORMULAS])


@compiled
def ideal_surplus(curve: Curve) -> Real:
    """Return the y with the best return per unit of money, but no more than `beyond_funds`.

    This is Dinkelbach's method: from a point's return per unit, go to the point with that slope.
    Each step raises the return per unit.
    """
    y = best_y = curve.beyond_funds
    best = filled(y, 0.0)
    pending = curve.entry > 0.0  # With no entry cost, the return per unit only falls.
    for _ in range(500):
        efficiency = _gain(curve, y) / (curve.entry + y)
        pending = pending & (efficiency > best)
        if not any_lane(pending):
            break
        last_y, best = y, efficiency
        tangent = family_demand(curve.family, curve, best, log(best))
        y = minimum(maximum(tangent.y, 0.0), curve.beyond_funds)
        has_moved = magnitude(y - last_y) > 1e-8 * y
        best_y = where(pending, where(has_moved, last_y, y), best_y)
        pending = pending & has_moved
    return where(curve.entry > 0.0, best_y, 0.0)


@compiled
def _advantage(curve: Curve, n: float, money: float) -> tuple[float, float, float]:
    """Return how much more n + 1 animals return than n, when either group shares `money` equally.

    The other two results are the derivative of that in money, and the larger |m″/m′| of the curve m
    at the two spends.
    """
    y_of_more = max(money / (n + 1) - curve.entry, 0.0)
    # Lane 0 is for n + 1 animals, and lane 1 for n. The other two are not used.
    y = lanes(y_of_more, money / n - curve.entry, y_of_more, y_of_more)
    value = _gain(curve, y)
    log_slope, derivative = _log_slope(curve, y)
    slope = exp(log_slope)
    advantage = (n + 1) * lane(value, 0) - n * lane(value, 1)
    return (
        advantage,
        lane(slope, 0) - lane(slope, 1),
        -min(lane(derivative, 0), lane(derivative, 1)),
    )


crossing = crossing_by_newton(_advantage)
