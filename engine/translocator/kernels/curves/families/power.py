"""The power family, whose return is scale·(threshold + y)^exponent.

y is one animal's money above its entry cost, which is packaging plus threshold. The slope is
exp(log_coefficient)·(lead + y)^-decay, as in `power_laws.py`. The closed forms are used only for an
exponent below 1, where the curve is concave.
"""

from translocator.kernels.compiling import inlined
from translocator.kernels.curves import power_laws
from translocator.kernels.curves.formulas import SAFETY, Demand, Formulas
from translocator.kernels.structs import Array, Curve
from translocator.kernels.vectors.elementary import exp, expm1, log, log1p
from translocator.kernels.vectors.lanes import Lanes, Real, where


@inlined
def prepare(curve: Curve, parameters: Array) -> None:
    """Store the exponent, and the fields that describe the slope as a power law."""
    curve.exponent = parameters[0]
    curve.power_law = curve.steep = curve.exponent < 1
    curve.lead = curve.threshold
    curve.decay, curve.power = 1 - curve.exponent, -curve.exponent
    curve.log_coefficient = log(curve.scale * curve.exponent)


@inlined
def gain(curve: Curve, y: Real) -> Real:
    """Return one animal's return at y."""
    above_packaging = y + curve.threshold
    return where(
        above_packaging > 0.0, curve.scale * exp(curve.exponent * log(above_packaging)), 0.0
    )


@inlined
def demand(curve: Curve, slope: Lanes, log_slope: Lanes) -> Demand:
    """Return the point with this slope. Its return follows from the slope, and is rounded up."""
    above_packaging = power_laws.base_at(curve, log_slope)
    value = above_packaging * (slope * (1.0 / curve.exponent))
    return Demand(
        above_packaging - curve.lead, value + SAFETY * value, above_packaging * (1.0 / curve.decay)
    )


@inlined
def ideal_surplus(curve: Curve) -> Real:
    """Return the y with the best return per unit of money (3.d.7)."""
    return curve.packaging / curve.decay - curve.entry


@inlined
def crossing(curve: Curve, n: float, _ideal_spend: float) -> Real:
    """Return the money at which n + 1 animals overtake n, when either group shares it equally.

    This is the paper's (B.1), arranged so that no digits cancel when n is large.
    """
    shrink = expm1(-log1p(1 / n) * curve.decay / curve.exponent)
    return curve.packaging * (n - 1 / shrink)


FORMULAS = Formulas(
    ("exponent",), prepare, gain, power_laws.log_slope, demand, ideal_surplus, crossing
)
