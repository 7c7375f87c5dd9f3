"""The exponential family, whose return is scale·(1 - exp(-rate·(threshold + y))).

y is one animal's money above its entry cost, which is packaging plus threshold.
"""

from translocator.kernels.compiling import inlined
from translocator.kernels.curves.formulas import SAFETY, TINY, Demand, Formulas
from translocator.kernels.structs import Array, Curve
from translocator.kernels.vectors.elementary import expm1, log, log1p
from translocator.kernels.vectors.lanes import Lanes, Real, filled, sqrt, where


@inlined
def prepare(curve: Curve, parameters: Array) -> None:
    """Store the rate, and the log of the slope at the packaging cost."""
    curve.rate = parameters[0]
    curve.inverse_rate = 1.0 / curve.rate
    curve.log_first_slope = log(curve.scale * curve.rate)


@inlined
def gain(curve: Curve, y: Real) -> Real:
    """Return one animal's return at y."""
    return -curve.scale * expm1(-curve.rate * (y + curve.threshold))


@inlined
def log_slope(curve: Curve, y: Lanes) -> tuple[Lanes, Lanes]:
    """Return the log of the slope at y, and the derivative of that log."""
    return curve.log_first_slope - curve.rate * (y + curve.threshold), filled(y, -curve.rate)


@inlined
def demand(curve: Curve, slope: Real, log_slope: Real) -> Demand:
    """Return the point with this slope. Its return follows from the slope, and is rounded up."""
    y = (curve.log_first_slope - log_slope) * curve.inverse_rate - curve.threshold
    value = curve.scale * (1 + SAFETY) - slope * curve.inverse_rate
    return Demand(y, value, filled(y, curve.inverse_rate))


@inlined
def ideal_surplus(curve: Curve) -> Real:
    """Return the y with the best return per unit of money (3.d.7).

    With u = rate·(threshold + y) and c = rate·packaging, it solves e^u - 1 - u = c. The first guess
    is within 8% of the root for any c, and two steps of Halley's method then give seven digits.
    """
    c = curve.rate * curve.packaging
    u = log1p(c + sqrt(2.0 * c))
    for _ in range(2):
        slope = expm1(u)
        step = (slope - u - c) / (slope + TINY)
        # Where u is tiny, the guess is already better than the rounding in a step.
        u = where(u > 1e-8, u - step / (1.0 - 0.5 * step * (slope + 1.0) / slope), u)
    return u * curve.inverse_rate - curve.threshold


_FIELDS = ("rate", "inverse_rate", "log_first_slope")
FORMULAS = Formulas(_FIELDS, prepare, gain, log_slope, demand, ideal_surplus)
