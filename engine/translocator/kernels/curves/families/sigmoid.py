"""The sigmoid family, whose return is scale / (1 + g) - offset.

Here g = odds·exp(-rate·(threshold + y)), and y is one animal's money above its entry cost, which is
packaging plus threshold. The logistic's *height* is 1 / (1 + g), and the curve's slope is
rate·scale·g / (1 + g)².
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
def prepare(curve: Curve, parameters: Array) -> None:
    """Derive the curve's fields from its offset and its inflection.

    `odds` makes the return 0 at the packaging cost, and `rate` makes g = 1 at the inflection.
    `bend` is the y of the inflection, where the slope has its peak of rate·scale / 4.
    """
    offset, inflection = parameters[0], parameters[1]
    curve.offset = offset
    curve.odds = (curve.scale - offset) / offset
    curve.log_odds = log(curve.odds)
    curve.rate = curve.log_odds / (inflection - curve.packaging)
    curve.log_rate_times_scale = log(curve.rate * curve.scale)
    curve.inverse_rate = 1.0 / curve.rate
    curve.inverse_peak_slope = 4.0 / (curve.rate * curve.scale)
    curve.bend = curve.log_odds / curve.rate - curve.threshold


@inlined
def gain(curve: Curve, y: Real) -> Real:
    """Return one animal's return at y, in a form that keeps its digits when y is small."""
    exponent = -curve.rate * (y + curve.threshold)
    return -curve.odds * curve.offset * expm1(exponent) / (1.0 + curve.odds * exp(exponent))


@inlined
def log_slope(curve: Curve, y: Lanes) -> tuple[Lanes, Lanes]:
    """Return the log of the slope at y, and the derivative of that log.

    The slope is the same for g and 1/g, so the smaller is used, which cannot overflow.
    """
    log_g = curve.log_odds - curve.rate * (y + curve.threshold)
    small = exp(-magnitude(log_g))
    derivative = where(log_g < 0.0, -curve.rate, curve.rate) * (1.0 - small) / (1.0 + small)
    return curve.log_rate_times_scale - magnitude(log_g) - 2.0 * log(1.0 + small), derivative


@inlined
def _tangent(curve: Curve, slope: Real, log_slope: Real) -> Demand:
    """Return the point past the inflection that has this slope, or y = -1 if there is none.

    There, the logistic's height h is the larger root of h·(1 - h) = slope / (rate·scale).
    """
    root = sqrt(maximum(1.0 - slope * curve.inverse_peak_slope, 0.0))
    height = 0.5 + 0.5 * root
    # This is rate·(threshold + y), or log(odds / g), with g = slope / (rate·scale·h²).
    climb = 2.0 * log(height) + (curve.log_rate_times_scale + curve.log_odds - log_slope)
    y = where(root > 0.0, climb * curve.inverse_rate - curve.threshold, -1.0)
    return Demand(y, curve.scale * height - curve.offset, 1.0 / (curve.rate * root + TINY))


@inlined
def demand(curve: Curve, slope: Lanes, log_slope: Lanes) -> Demand:
    """Return the point of the concave part that has this slope, with its return rounded up."""
    y, value, response = _tangent(curve, slope, log_slope)
    return Demand(y, value + SAFETY * curve.scale, response)


@inlined
def ideal_surplus(curve: Curve) -> Real:
    """Return the y with the best return per unit of money (3.d.7).

    This is Dinkelbach's method: from a point's return per unit, go to the point with that slope. It
    starts on the concave part, where g = exp(-2). The curve's fields may be floats or lanes.
    """
    y = curve.bend + 2 / curve.rate
    value = curve.scale / (1 + math.exp(-2.0)) - curve.offset
    pending = y < math.inf  # This is a mask if y is lanes, and a bool if it is a float.
    for _ in range(100):
        efficiency = value / (curve.entry + y)
        # No point has a slope above the peak's.
        pending = pending & (4 * efficiency < curve.rate * curve.scale * (1 - 1e-15))
        if not any_lane(pending):
            break
        tangent = _tangent(curve, efficiency, log(efficiency))
        moved = magnitude(tangent.y - y)
        y, value = where(pending, tangent.y, y), tangent.gain
        pending = pending & (moved > 1e-8 * (y + curve.threshold))
    return y


@compiled
def _advantage(curve: Curve, n: float, money: float) -> tuple[float, float, float]:
    """Return how much more n + 1 animals return than n, when either group shares `money` equally.

    The other two results are the derivative of that in money, and the rate, which bounds how
    sharply the curve bends. A logistic's slope follows from its height, so the derivative needs no
    more exponentials.
    """
    gain_of_more = gain(curve, max(money / (n + 1) - curve.entry, 0.0))
    gain_of_fewer = gain(curve, money / n - curve.entry)
    slope = (
        curve.rate
        * (gain_of_more - gain_of_fewer)
        * (1 - (gain_of_more + gain_of_fewer + 2 * curve.offset) / curve.scale)
    )
    return (n + 1) * gain_of_more - n * gain_of_fewer, slope, curve.rate


_FIELDS = (
    "offset",
    "odds",
    "log_odds",
    "rate",
    "log_rate_times_scale",
    "inverse_rate",
    "inverse_peak_slope",
)
FORMULAS = Formulas(
    _FIELDS, prepare, gain, log_slope, demand, ideal_surplus, crossing_by_newton(_advantage)
)
