"""exp and log without branches, for floats and lanes, good to a few units in the last place.

They saturate instead of overflowing: exp stays within e^±700, and log(0) is about -709.
"""

import math

from translocator.kernels.compiling import inlined
from translocator.kernels.vectors.lanes import (
    Real,
    exponent_as_low_bits,
    fma,
    low_bits_as_exponent,
    maximum,
    minimum,
)

# ln 2 in two parts, the first short enough that its small multiples are exact.
_LN2_HIGH = 0.693145751953125
_LN2_LOW = 1.4286068203094173e-06
_BIAS = 1023.0
_UNIT = 2.0**52
# Adding this rounds to a whole number and leaves it, biased, in the lowest bits.
_ROUNDER = 1.5 * _UNIT + _BIAS
_EXP = tuple(1 / math.factorial(power) for power in range(2, 14))
_LOG = tuple(2 / power for power in range(3, 27, 2))


@inlined
def _polynomial(x: Real, c: tuple[float, ...]) -> Real:
    """Twelve terms by Estrin's scheme, whose chain of dependent steps is short."""
    x2 = x * x
    x4 = x2 * x2
    low = fma(fma(c[3], x, c[2]), x2, fma(c[1], x, c[0]))
    middle = fma(fma(c[7], x, c[6]), x2, fma(c[5], x, c[4]))
    high = fma(fma(c[11], x, c[10]), x2, fma(c[9], x, c[8]))
    return fma(fma(high, x4, middle), x4, low)


@inlined
def _exp_parts(x: Real) -> tuple[Real, Real]:
    """2^j and e^r - 1, where x = j·ln 2 + r."""
    x = minimum(maximum(x, -700.0), 700.0)
    rounded = fma(x, 1 / math.log(2), _ROUNDER)
    j = rounded - _ROUNDER
    r = fma(j, -_LN2_LOW, fma(j, -_LN2_HIGH, x))
    return low_bits_as_exponent(rounded), fma(_polynomial(r, _EXP), r * r, r)


@inlined
def exp(x: Real) -> Real:
    power, rest = _exp_parts(x)
    return fma(power, rest, power)


@inlined
def rough_exp(x: Real) -> Real:
    """Within 2e-7 of `exp`, in half the work."""
    x = minimum(maximum(x, -700.0), 700.0)
    rounded = fma(x, 1 / math.log(2), _ROUNDER)
    r, c = fma(rounded - _ROUNDER, -math.log(2), x), _EXP
    rest = fma(fma(fma(c[4], r, c[3]), r, c[2]), r * r, fma(c[1], r, c[0]))
    return low_bits_as_exponent(rounded) * fma(rest, r * r, 1.0 + r)


@inlined
def expm1(x: Real) -> Real:
    power, rest = _exp_parts(x)
    return fma(power, rest, power - 1.0)


@inlined
def log(x: Real) -> Real:
    """With x = 2^j·m and m near 1, log m = 2·artanh((m - 1) / (m + 1))."""
    x = maximum(x, 2.3e-308)
    j = exponent_as_low_bits(x * math.sqrt(2)) - (_UNIT + _BIAS)
    m = x * low_bits_as_exponent(_ROUNDER - j)
    s = (m - 1.0) / (m + 1.0)
    s2 = s * s
    return fma(j, _LN2_HIGH, fma(s * s2, _polynomial(s2, _LOG), fma(j, _LN2_LOW, s + s)))


@inlined
def log1p(x: Real) -> Real:
    total = 1.0 + x
    return log(total) + (x - (total - 1.0)) / total
