"""Curves whose slope is a power law: exp(log_coefficient)·(lead + y)^-decay.

y is one animal's money above its entry cost, and lead + y is its *base*. The *surplus* is the money
that is left once n males and k females have their entry costs, and w is the males' weight.

A family whose `prepare` sets `power_law`, `log_coefficient`, `lead`, `decay` and `power` gets a
faster split of the surplus between the sexes. Its return is -slope·base / power, plus its scale if
it is `hyperbolic`, and `power` is decay - 1.
"""

import math

from translocator.kernels.compiling import inlined
from translocator.kernels.curves.formulas import NEARLY_ZERO
from translocator.kernels.structs import Curve
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lanes import (
    Lanes,
    Real,
    any_lane,
    filled,
    magnitude,
    maximum,
    where,
)

_LOG_2 = math.log(2)


@inlined
def log_slope(curve: Curve, y: Lanes) -> tuple[Lanes, Lanes]:
    """Return the log of the slope at y, and the derivative of that log."""
    base = maximum(curve.lead + y, NEARLY_ZERO)
    return curve.log_coefficient - curve.decay * log(base), -curve.decay / base


@inlined
def base_at(curve: Curve, log_slope: Lanes) -> Lanes:
    """Return the base, lead + y, at which the curve's slope is exp(`log_slope`)."""
    return exp((curve.log_coefficient - log_slope) * (1.0 / curve.decay))


@inlined
def pool_of(male: Curve, female: Curve, n: Real, k: Real, surplus: Real) -> Real:
    """Return the *pool*: the sum of all the animals' bases, however the surplus is split."""
    return surplus + n * male.lead + k * female.lead


@inlined
def peak(
    male: Curve, female: Curve, n: Real, w: Lanes, pool: Real, logs: tuple[Real, ...]
) -> Lanes:
    """Return the males' part of the surplus at which w times their slope equals the females'.

    The total return peaks there, but the result may be negative or exceed the surplus. It is 0
    where w is 0. `pool` comes from `pool_of`, and `logs` are the logs of n, k and the pool.
    """
    log_n, log_k, log_pool = logs
    # With the share p of the pool, a male's base is p·pool/n, and a female's (1 - p)·pool/k.
    level = male.log_coefficient - female.log_coefficient + male.decay * (log_n - log_pool)
    level -= female.decay * (log_k - log_pool)
    share = _equal_slopes(male.decay, female.decay, log(w) + level)
    return where(w > 0.0, pool * share - n * male.lead, 0.0)


@inlined
def _equal_slopes(a: Real, b: Real, level: Lanes) -> Lanes:
    """Return the p in (0, 1) with a·log p - b·log(1 - p) = level.

    In z = logit p the left side is monotone and bends one way, so Newton's method converges from
    anywhere; near the root, Halley's correction triples the digits. A lane that has converged stays
    put, so it never depends on the others.
    """
    # The first guess is Newton's step from z = 0.
    z = (level - (b - a) * _LOG_2) / (0.5 * (a + b))
    share, pending = z, filled(z, 1.0) > 0.0
    for _ in range(200):
        smaller_odds = exp(-magnitude(z))
        p = where(z > 0.0, 1.0, smaller_odds) / (1.0 + smaller_odds)
        residual = level - where(z > 0.0, b, a) * z - (b - a) * log(1.0 + smaller_odds)
        dp_dz = p * (1.0 - p)
        slope = a + (b - a) * p
        correction = 0.5 * (b - a) * dp_dz * residual / slope
        step = residual / where(magnitude(correction) < 0.5 * slope, slope + correction, slope)
        # Taylor's series gives p after the step without another exp. Its error is about the cube
        # of the step, so a step below 1e-4 is the last.
        share = where(pending, p + dp_dz * step * (1.0 + (0.5 - p) * step), share)
        pending = pending & (magnitude(step) > 1e-4)
        if not any_lane(pending):
            break
        z += step
    return share
