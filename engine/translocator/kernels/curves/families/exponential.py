"""The exponential family, whose return is scale·(1 - exp(-rate·(threshold + y))).

y is one animal's money above its entry cost, which is packaging plus threshold.
"""

from translocator.kernels.compiling import inlined
from translocator.kernels.curves.formulas import Formulas
from translocator.kernels.structs import Array, Curve
from translocator.kernels.vectors.elementary import expm1, log
from translocator.kernels.vectors.lanes import Lanes, Real, same


@inlined
def prepare(curve: Curve, parameters: Array) -> None:
    """Store the rate, and the log of the slope at the packaging cost."""
    curve.rate = parameters[0]
    curve.log_first_slope = log(curve.scale * curve.rate)


@inlined
def gain(curve: Curve, y: Real) -> Real:
    """Return one animal's return at y."""
    return -curve.scale * expm1(-curve.rate * (y + curve.threshold))


@inlined
def log_slope(curve: Curve, y: Lanes) -> tuple[Lanes, Lanes]:
    """Return the log of the slope at y, and the derivative of that log."""
    return curve.log_first_slope - curve.rate * (y + curve.threshold), same(-curve.rate)


FORMULAS = Formulas(("rate", "log_first_slope"), prepare, gain, log_slope)
