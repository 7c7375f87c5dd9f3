"""Curves whose slope is a power law: exp(log_coefficient)·(lead + y)^-decay.

A family whose `prepare` sets those three fields, `power_law` and `power` gets a faster split. Its
return is -slope·(lead + y) / power, plus its scale if it is `hyperbolic`, and `power` is decay - 1.
"""

import math

from translocator.kernels.compiling import inlined
from translocator.kernels.curves.formulas import NEARLY_ZERO
from translocator.kernels.structs import Curve
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lanes import Lanes, Real, any_lane, magnitude, maximum, where

_LOG_2 = math.log(2)


@inlined
def log_slope(curve: Curve, y: Lanes) -> tuple[Lanes, Lanes]:
    base = maximum(curve.lead + y, NEARLY_ZERO)
    return curve.log_coefficient - curve.decay * log(base), -curve.decay / base


@inlined
def base_at(curve: Curve, log_slope: Lanes) -> Lanes:
    """lead + y, where the curve has this slope."""
    return exp((curve.log_coefficient - log_slope) * (1.0 / curve.decay))


@inlined
def pool_of(male: Curve, female: Curve, n: Real, k: Real, surplus: Real) -> Real:
    """What all the animals' `lead + y` add up to."""
    return surplus + n * male.lead + k * female.lead


@inlined
def peak(
    male: Curve, female: Curve, n: Real, w: Lanes, pool: Real, logs: tuple[Real, ...], wanted: Lanes
) -> Lanes:
    """The males' part of the surplus at which the weighted slopes are equal, in the `wanted` lanes.

    It may be out of range. `logs` are those of n, k and the pool.
    """
    log_n, log_k, log_pool = logs
    level = male.log_coefficient - female.log_coefficient + male.decay * (log_n - log_pool)
    level -= female.decay * (log_k - log_pool)
    share = _equal_slopes(male.decay, female.decay, log(w) + level, wanted)
    return where(w > 0.0, pool * share - n * male.lead, 0.0)


@inlined
def _equal_slopes(a: Real, b: Real, level: Lanes, wanted: Lanes) -> Lanes:
    """The p in (0, 1) with a·log p - b·log(1 - p) = level.

    In z = logit p the left side is monotone and bends one way, so Newton's method converges from
    anywhere; near the root, Halley's correction triples the digits. A lane that has converged
    stays put, so it never depends on the others.
    """
    z = (level - (b - a) * _LOG_2) / (0.5 * (a + b))
    share, pending = z, wanted
    for _ in range(200):
        small = exp(-magnitude(z))
        p = where(z > 0.0, 1.0, small) / (1.0 + small)
        miss = level - where(z > 0.0, b, a) * z - (b - a) * log(1.0 + small)
        spread = p * (1.0 - p)
        slope = a + (b - a) * p
        correction = 0.5 * (b - a) * spread * miss / slope
        step = miss / where(magnitude(correction) < 0.5 * slope, slope + correction, slope)
        share = where(pending, p + spread * step * (1.0 + (0.5 - p) * step), share)
        pending = pending & (magnitude(step) > 1e-4)
        if not any_lane(pending):
            break
        z += step
    return share
