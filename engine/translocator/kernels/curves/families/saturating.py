"""The saturating family, whose return is scale·(1 - (packaging / spend)^exponent).

y is one animal's money above its entry cost, which is packaging plus threshold. The slope is
exp(log_coefficient)·spend^-decay, as in `power_laws.py`.
"""

from translocator.kernels.compiling import inlined
from translocator.kernels.curves import power_laws
from translocator.kernels.curves.formulas import SAFETY, Demand, Formulas
from translocator.kernels.structs import Array, Curve
from translocator.kernels.vectors.elementary import exp, expm1, log, log1p
from translocator.kernels.vectors.lanes import Lanes, Real


@inlined
def prepare(curve: Curve, parameters: Array) -> None:
    """Store the exponent, and the fields that describe the slope as a power law."""
    curve.exponent = curve.power = exponent = parameters[0]
    curve.power_law = curve.hyperbolic = True
    curve.lead = curve.entry
    curve.decay = 1 + exponent
    curve.log_coefficient = log(curve.scale * exponent) + exponent * log(curve.packaging)


@inlined
def gain(curve: Curve, y: Real) -> Real:
    """Return one animal's return at y, in a form that keeps its digits when y is small."""
    return -curve.scale * expm1(-curve.exponent * log1p((y + curve.threshold) / curve.packaging))


@inlined
def demand(curve: Curve, slope: Lanes, log_slope: Lanes) -> Demand:
    """Return the y with this slope, the return there, and how fast y grows as the log slope falls.

    y is negative if the curve is nowhere so steep. The return is rounded up, to keep bounds valid.
    """
    spend = power_laws.base_at(curve, log_slope)
    value = curve.scale * (1 + SAFETY) - spend * (slope * (1.0 / curve.exponent))
    return Demand(spend - curve.lead, value, spend * (1.0 / curve.decay))


@inlined
def ideal_surplus(curve: Curve) -> Real:
    """Return the y with the best return per unit of money (3.d.7)."""
    return curve.packaging * exp(log1p(curve.exponent) / curve.exponent) - curve.entry


@inlined
def crossing(curve: Curve, n: float, _ideal_spend: float) -> Real:
    """Return the money at which n + 1 animals overtake n, when either group shares it equally.

    This is the paper's (B.1), arranged so that no digits cancel when n is large.
    """
    shrink = expm1(-curve.exponent * log1p(1 / n))
    return (n + 1) * curve.packaging * exp(log1p(-n * shrink) / curve.exponent)


FORMULAS = Formulas(
    ("exponent",), prepare, gain, power_laws.log_slope, demand, ideal_surplus, crossing
)
