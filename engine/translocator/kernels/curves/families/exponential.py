"""scale·(1 - exp(-rate·(threshold + y)))."""

from translocator.kernels.compiling import inlined
from translocator.kernels.curves.formulas import Formulas
from translocator.kernels.structs import Array, Curve
from translocator.kernels.vectors.elementary import expm1, log
from translocator.kernels.vectors.lanes import Lanes, Real, same


@inlined
def prepare(curve: Curve, own: Array) -> None:
    curve.rate = own[0]
    curve.log_first_slope = log(curve.scale * curve.rate)


@inlined
def gain(curve: Curve, y: Real) -> Real:
    return -curve.scale * expm1(-curve.rate * (y + curve.threshold))


@inlined
def log_slope(curve: Curve, y: Lanes) -> tuple[Lanes, Lanes]:
    return curve.log_first_slope - curve.rate * (y + curve.threshold), same(-curve.rate)


FORMULAS = Formulas(("rate", "log_first_slope"), prepare, gain, log_slope)
