"""Curves whose slope is a power law: exp(log_coefficient)·(lead + y)^-decay.

A family whose `prepare` sets those three fields and `power_law` gets a faster split.
"""

from translocator.kernels.compiling import inlined
from translocator.kernels.curves.formulas import NEARLY_ZERO
from translocator.kernels.structs import Curve
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lanes import Lanes, maximum


@inlined
def log_slope(curve: Curve, y: Lanes) -> tuple[Lanes, Lanes]:
    base = maximum(curve.lead + y, NEARLY_ZERO)
    return curve.log_coefficient - curve.decay * log(base), -curve.decay / base


@inlined
def base_at(curve: Curve, log_slope: Lanes) -> Lanes:
    """lead + y, where the curve has this slope."""
    return exp((curve.log_coefficient - log_slope) * (1.0 / curve.decay))
