"""scale·(threshold + y)^exponent."""

from translocator.kernels.compiling import inlined
from translocator.kernels.curves import power_laws
from translocator.kernels.curves.formulas import SAFETY, Demand, Formulas
from translocator.kernels.structs import Array, Curve
from translocator.kernels.vectors.elementary import exp, expm1, log, log1p
from translocator.kernels.vectors.lanes import Lanes, Real, where


@inlined
def prepare(curve: Curve, own: Array) -> None:
    curve.exponent = own[0]
    curve.power_law = curve.steep = curve.exponent < 1
    curve.lead = curve.threshold
    curve.decay, curve.power = 1 - curve.exponent, -curve.exponent
    curve.log_coefficient = log(curve.scale * curve.exponent)


@inlined
def gain(curve: Curve, y: Real) -> Real:
    above = y + curve.threshold
    return where(above > 0.0, curve.scale * exp(curve.exponent * log(above)), 0.0)


@inlined
def demand(curve: Curve, slope: Lanes, log_slope: Lanes) -> Demand:
    above = power_laws.base_at(curve, log_slope)
    value = above * (slope * (1.0 / curve.exponent))
    return Demand(above - curve.lead, value + SAFETY * value, above * (1.0 / curve.decay))


@inlined
def ideal_surplus(curve: Curve) -> Real:
    return curve.packaging / curve.decay - curve.entry


@inlined
def crossing(curve: Curve, n: float, _ideal_spend: float) -> Real:
    """(B.1), arranged so that no digits cancel when n is large."""
    shrink = expm1(-log1p(1 / n) * curve.decay / curve.exponent)
    return curve.packaging * (n - 1 / shrink)


FORMULAS = Formulas(
    ("exponent",), prepare, gain, power_laws.log_slope, demand, ideal_surplus, crossing
)
