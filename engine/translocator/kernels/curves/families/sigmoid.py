"""scale / (1 + g) - offset, with g = odds·exp(-rate·(threshold + y)).

Its slope is rate·scale·g / (1 + g)².
`flatness` is 1 over the steepest slope, and `spread` 1 / rate.
"""

import math

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.formulas import SAFETY, TINY, Demand, Formulas
from translocator.kernels.curves.overtaking import crossing_by_newton
from translocator.kernels.structs import Array, Curve
from translocator.kernels.vectors.elementary import exp, expm1, log
from translocator.kernels.vectors.lanes import (
    Lanes,
    Real,
    any_lane,
    magnitude,
    maximum,
    sqrt,
    where,
)


@inlined
def prepare(curve: Curve, own: Array) -> None:
    offset, inflection = own[0], own[1]
    curve.offset = offset
    curve.odds = (curve.scale - offset) / offset
    curve.log_odds = log(curve.odds)
    curve.rate = curve.log_odds / (inflection - curve.packaging)
    curve.log_rate_times_scale = log(curve.rate * curve.scale)
    curve.spread, curve.flatness = 1.0 / curve.rate, 4.0 / (curve.rate * curve.scale)
    curve.bend = curve.log_odds / curve.rate - curve.threshold


@inlined
def gain(curve: Curve, y: Real) -> Real:
    fall = -curve.rate * (y + curve.threshold)
    return -curve.odds * curve.offset * expm1(fall) / (1.0 + curve.odds * exp(fall))


@inlined
def log_slope(curve: Curve, y: Lanes) -> tuple[Lanes, Lanes]:
    """The slope is the same for g and 1/g, so the smaller is used, which cannot overflow."""
    log_g = curve.log_odds - curve.rate * (y + curve.threshold)
    small = exp(-magnitude(log_g))
    change = where(log_g < 0.0, -curve.rate, curve.rate) * (1.0 - small) / (1.0 + small)
    return curve.log_rate_times_scale - magnitude(log_g) - 2.0 * log(1.0 + small), change


@inlined
def _tangent(curve: Curve, slope: Real, log_slope: Real) -> Demand:
    """There, the logistic's height h solves h·(1 - h) = slope / (rate·scale)."""
    root = sqrt(maximum(1.0 - slope * curve.flatness, 0.0))
    height = 0.5 + 0.5 * root
    climb = 2.0 * log(height) + (curve.log_rate_times_scale + curve.log_odds - log_slope)
    y = where(root > 0.0, climb * curve.spread - curve.threshold, -1.0)
    return Demand(y, curve.scale * height - curve.offset, 1.0 / (curve.rate * root + TINY))


@inlined
def demand(curve: Curve, slope: Lanes, log_slope: Lanes) -> Demand:
    y, value, response = _tangent(curve, slope, log_slope)
    return Demand(y, value + SAFETY * curve.scale, response)


@inlined
def ideal_surplus(curve: Curve) -> Real:
    """Dinkelbach's method: from a point's return per unit, go to the point with that slope."""
    y = curve.bend + 2 / curve.rate
    value = curve.scale / (1 + math.exp(-2.0)) - curve.offset
    pending = y < math.inf
    for _ in range(100):
        efficiency = value / (curve.entry + y)
        pending = pending & (4 * efficiency < curve.rate * curve.scale * (1 - 1e-15))
        if not any_lane(pending):
            break
        tangent = _tangent(curve, efficiency, log(efficiency))
        moved, y, value = magnitude(tangent.y - y), where(pending, tangent.y, y), tangent.gain
        pending = pending & (moved > 1e-8 * (y + curve.threshold))
    return y


@compiled
def _advantage(curve: Curve, n: float, money: float) -> tuple[float, float, float]:
    """A logistic's slope follows from its height, so this needs no more exponentials."""
    more = gain(curve, max(money / (n + 1) - curve.entry, 0.0))
    fewer = gain(curve, money / n - curve.entry)
    slope = curve.rate * (more - fewer) * (1 - (more + fewer + 2 * curve.offset) / curve.scale)
    return (n + 1) * more - n * fewer, slope, curve.rate


_FIELDS = ("offset", "odds", "log_odds", "rate", "log_rate_times_scale", "spread", "flatness")
FORMULAS = Formulas(
    _FIELDS, prepare, gain, log_slope, demand, ideal_surplus, crossing_by_newton(_advantage)
)
