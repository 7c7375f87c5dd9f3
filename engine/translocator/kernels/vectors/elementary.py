"""exp and log without branches, for floats and lanes, good to a few units in the last place.

They saturate instead of overflowing: exp stays within e^±700, and log(0) is about -709. Each splits
off a power of 2 by working on the float's bits, and sums a short series for the rest. `fma(a, b,
c)` is a·b + c.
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

# These add up to ln 2. The first is short enough that its small multiples are exact.
_LN2_HIGH = 0.693145751953125
_LN2_LOW = 1.4286068203094173e-06
_BIAS = 1023.0  # what a float's exponent field holds for 2^0
_UNIT = 2.0**52  # from here to twice this, a float's last bit is worth 1
# Adding this rounds to a whole number and leaves it, biased, in the lowest bits.
_ROUNDER = 1.5 * _UNIT + _BIAS
# These are the series of (e^r - 1 - r) / r² in r, and of (2·artanh(s) - 2s) / s³ in s².
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(2, 14))
_LOG_SERIES = tuple(2 / power for power in range(3, 27, 2))


@inlined
def _polynomial(x: Real, c: tuple[float, ...]) -> Real:
    """Return c[0] + c[1]·x + … + c[11]·x¹¹, by Estrin's scheme, which has few dependent steps."""
    x2 = x * x
    x4 = x2 * x2
    low = fma(fma(c[3], x, c[2]), x2, fma(c[1], x, c[0]))
    middle = fma(fma(c[7], x, c[6]), x2, fma(c[5], x, c[4]))
    high = fma(fma(c[11], x, c[10]), x2, fma(c[9], x, c[8]))
    return fma(fma(high, x4, middle), x4, low)


@inlined
def _exp_parts(x: Real) -> tuple[Real, Real]:
    """Return 2^j and e^r - 1, where x = j·ln 2 + r, j is whole, and |r| is at most ln 2 / 2."""
    x = minimum(maximum(x, -700.0), 700.0)
    rounded = fma(x, 1 / math.log(2), _ROUNDER)
    j = rounded - _ROUNDER
    r = fma(j, -_LN2_LOW, fma(j, -_LN2_HIGH, x))
    return low_bits_as_exponent(rounded), fma(_polynomial(r, _EXP_SERIES), r * r, r)


@inlined
def exp(x: Real) -> Real:
    """Return e^x."""
    power, rest = _exp_parts(x)
    return fma(power, rest, power)


@inlined
def rough_exp(x: Real) -> Real:
    """Return e^x to within 2e-7 (relative), in half the work of `exp`, by a shorter series."""
    x = minimum(maximum(x, -700.0), 700.0)
    rounded = fma(x, 1 / math.log(2), _ROUNDER)
    r = fma(rounded - _ROUNDER, -math.log(2), x)
    c = _EXP_SERIES
    rest = fma(fma(fma(c[4], r, c[3]), r, c[2]), r * r, fma(c[1], r, c[0]))
    return low_bits_as_exponent(rounded) * fma(rest, r * r, 1.0 + r)


@inlined
def expm1(x: Real) -> Real:
    """Return e^x - 1, without losing digits when x is near 0."""
    power, rest = _exp_parts(x)
    return fma(power, rest, power - 1.0)


@inlined
def log(x: Real) -> Real:
    """Return the natural log of x, which is first raised to about the smallest normal float.

    With x = 2^j·m and m within a factor √2 of 1, log m = 2·artanh(s), where s = (m - 1) / (m + 1).
    """
    x = maximum(x, 2.3e-308)
    j = exponent_as_low_bits(x * math.sqrt(2)) - (_UNIT + _BIAS)
    m = x * low_bits_as_exponent(_ROUNDER - j)
    s = (m - 1.0) / (m + 1.0)
    s2 = s * s
    return fma(j, _LN2_HIGH, fma(s * s2, _polynomial(s2, _LOG_SERIES), fma(j, _LN2_LOW, s + s)))


@inlined
def log1p(x: Real) -> Real:
    """Return log(1 + x). The second term restores what was rounded away in forming 1 + x."""
    total = 1.0 + x
    return log(total) + (x - (total - 1.0)) / total
