"""scale·(1 - (packaging / spend)^exponent)."""

from translocator.kernels.compiling import inlined
from translocator.kernels.curves import power_laws
from translocator.kernels.curves.formulas import SAFETY, Demand, Formulas
from translocator.kernels.structs import Array, Curve
from translocator.kernels.vectors.elementary import exp, expm1, log, log1p
from translocator.kernels.vectors.lanes import Lanes, Real


@inlined
def prepare(curve: Curve, own: Array) -> None:
    curve.exponent = curve.power = exponent = own[0]
    curve.power_law = curve.hyperbolic = True
    curve.lead = curve.entry
    curve.decay = 1 + exponent
    curve.log_coefficient = log(curve.scale * exponent) + exponent * log(curve.packaging)


@inlined
def gain(curve: Curve, y: Real) -> Real:
    return -curve.scale * expm1(-curve.exponent * log1p((y + curve.threshold) / curve.packaging))


@inlined
def demand(curve: Curve, slope: Lanes, log_slope: Lanes) -> Demand:
    spend = power_laws.base_at(curve, log_slope)
    value = curve.scale * (1 + SAFETY) - spend * (slope * (1.0 / curve.exponent))
    return Demand(spend - curve.lead, value, spend * (1.0 / curve.decay))


@inlined
def ideal_surplus(curve: Curve) -> Real:
    return curve.packaging * exp(log1p(curve.exponent) / curve.exponent) - curve.entry


@inlined
def crossing(curve: Curve, n: float, _ideal_spend: float) -> Real:
    """(B.1), arranged so that no digits cancel when n is large."""
    shrink = expm1(-curve.exponent * log1p(1 / n))
    return (n + 1) * curve.packaging * exp(log1p(-n * shrink) / curve.exponent)


FORMULAS = Formulas(
    ("exponent",), prepare, gain, power_laws.log_slope, demand, ideal_surplus, crossing
)
