"""The return families, as functions of y, one animal's money above its entry cost."""

import math

from translocator.kernels import layout
from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.elementary import exp, expm1, log, log1p
from translocator.kernels.lanes import (
    Lanes,
    Real,
    any_lane,
    floor,
    lane,
    lanes,
    magnitude,
    maximum,
    sqrt,
    where,
)
from translocator.kernels.layout import (
    LINEAR,
    POWER,
    ROUNDING,
    SATURATING,
    SIGMOID,
    STEP,
    TABLE_LINES,
    TABLE_STEPS,
)
from translocator.kernels.records import CONCAVE, CONVEX, FLAT, POINTS, S_SHAPED, Array, Curve

TINY = 1e-300


@compiled
def set_curve(curve: Curve, inputs: Array, first: int, funds: float) -> None:
    """Fill in a curve from the rows of `inputs` that start at `first`."""
    curve.packaging = inputs[first + layout.PACKAGING]
    curve.threshold = inputs[first + layout.THRESHOLD]
    curve.scale = inputs[first + layout.SCALE]
    curve.exponent = inputs[first + layout.SHAPE]
    curve.entry = curve.packaging + curve.threshold
    curve.strict = curve.threshold == 0 and curve.family != STEP and curve.family < TABLE_STEPS
    curve.fewest = inputs[first + layout.FEWEST]
    curve.most = min(inputs[first + layout.MOST], affordable(curve, funds * (1 + ROUNDING)))
    if curve.family == STEP or curve.scale == 0:
        curve.form = FLAT
    elif curve.family == LINEAR or curve.family == POWER:
        _set_power(curve)
    elif curve.family == SATURATING:
        _set_saturating(curve)
    elif curve.family == SIGMOID:
        _set_sigmoid(curve, inputs[first + layout.SHAPE], inputs[first + layout.INFLECTION])
    else:
        curve.form = POINTS
    curve.steep = curve.strict and curve.family == POWER and curve.form == CONCAVE
    curve.at_entry = 0.0 if curve.strict and curve.form != FLAT else gain(curve, 0.0)


@inlined
def _set_power(curve: Curve) -> None:
    if curve.family == LINEAR:
        curve.exponent = 1.0
    curve.form = CONCAVE if curve.exponent < 1 else CONVEX
    curve.lead = curve.threshold
    curve.decay = 1 - curve.exponent
    curve.log_slope = log(curve.scale * curve.exponent)


@inlined
def _set_saturating(curve: Curve) -> None:
    curve.form = CONCAVE if curve.packaging > 0 else FLAT
    curve.lead = curve.entry
    curve.decay = 1 + curve.exponent
    curve.log_slope = log(curve.scale * curve.exponent) + curve.exponent * log(curve.packaging)


@inlined
def _set_sigmoid(curve: Curve, offset: float, inflection: float) -> None:
    curve.form = S_SHAPED
    curve.offset = offset
    curve.odds = (curve.scale - offset) / offset
    curve.log_odds = log(curve.odds)
    curve.rate = curve.log_odds / (inflection - curve.packaging)
    curve.log_slope = log(curve.rate * curve.scale)


@inlined
def affordable(curve: Curve, money: Real) -> Real:
    """How many entry costs `money` covers."""
    return floor((money + TINY) / curve.entry)


@inlined
def formula_gain(curve: Curve, y: Real) -> Real:
    """The return of any curve but a table."""
    above = y + curve.threshold
    if curve.form == FLAT:
        return 0.0 * y + curve.scale
    if curve.family == SATURATING:
        return -curve.scale * expm1(-curve.exponent * log1p(above / curve.packaging))
    if curve.family == SIGMOID:
        fall = -curve.rate * above
        return -curve.odds * curve.offset * expm1(fall) / (1.0 + curve.odds * exp(fall))
    if curve.exponent == 1:
        return curve.scale * above
    return where(above > 0.0, curve.scale * exp(curve.exponent * log(above)), 0.0)


@compiled
def segment_of(curve: Curve, y: float) -> int:
    """The last row of a table that `y` reaches."""
    first, last = 0, int(curve.rows) - 1
    while first < last:
        middle = (first + last + 1) // 2
        if curve.surplus[middle] <= y:
            first = middle
        else:
            last = middle - 1
    return first


@inlined
def segment_slope(curve: Curve, row: int) -> float:
    if curve.family != TABLE_LINES or row + 1 == curve.rows:
        return 0.0
    rise = curve.value[row + 1] - curve.value[row]
    return float(curve.scale * rise / (curve.surplus[row + 1] - curve.surplus[row]))


@compiled
def gain(curve: Curve, y: float) -> float:
    """The return of one animal."""
    if curve.form != POINTS:
        return float(formula_gain(curve, y))
    row = segment_of(curve, y)
    past = y - curve.surplus[row]
    return float(curve.scale * curve.value[row] + segment_slope(curve, row) * past)


@compiled
def gains(curve: Curve, y: Lanes) -> Lanes:
    if curve.form != POINTS:
        return formula_gain(curve, y)
    first = gain(curve, lane(y, 0))
    if not any_lane(y != lane(y, 0)):
        return lanes(first, first, first, first)
    return lanes(first, gain(curve, lane(y, 1)), gain(curve, lane(y, 2)), gain(curve, lane(y, 3)))


@inlined
def leeway(curve: Curve, funds: float) -> float:
    """The money by which a sex may fall short of a step in its table and still take it."""
    return ROUNDING * funds if curve.family == TABLE_STEPS else 0.0


@inlined
def group_gain(curve: Curve, count: float, surplus: float, funds: float) -> float:
    """The total return of `count` animals that share `surplus` equally."""
    if count == 0:
        return 0.0
    return count * gain(curve, (surplus + leeway(curve, funds)) / count)


@inlined
def is_smooth_and_bent(curve: Curve) -> bool:
    return bool(curve.form in (CONCAVE, S_SHAPED) or (curve.form == CONVEX and curve.decay != 0))


@inlined
def bend(curve: Curve) -> float:
    """The y at which a sigmoid turns from convex to concave. It may be negative."""
    return float(curve.log_odds / curve.rate - curve.threshold)


@inlined
def log_marginal(curve: Curve, y: Lanes) -> tuple[Lanes, Lanes]:
    """The log of a smooth curve's slope, and the derivative of that log, which is monotone."""
    if curve.form == S_SHAPED:
        ahead = curve.log_odds - curve.rate * (y + curve.threshold)
        small = exp(-magnitude(ahead))
        change = where(ahead < 0.0, -curve.rate, curve.rate) * (1.0 - small) / (1.0 + small)
        return curve.log_slope - magnitude(ahead) - 2.0 * log(1.0 + small), change
    reach = maximum(curve.lead + y, 1e-200)
    return curve.log_slope - curve.decay * log(reach), -curve.decay / reach


@inlined
def demand(curve: Curve, slope: Real, log_slope: Real) -> tuple[Real, Real, Real]:
    """Where the concave part of a curve has this slope.

    Returns y, which is negative if it is nowhere so steep; the return there; and -dy/d(log slope).
    """
    if curve.form == S_SHAPED:
        # The logistic's height h solves h·(1 - h) = slope / (rate·scale).
        root = sqrt(maximum(1.0 - slope * (4.0 / (curve.rate * curve.scale)), 0.0))
        height = 0.5 + 0.5 * root
        climb = 2.0 * log(height) + (curve.log_slope + curve.log_odds - log_slope)
        y = where(root > 0.0, climb * (1.0 / curve.rate) - curve.threshold, -1.0)
        return y, curve.scale * height - curve.offset, 1.0 / (curve.rate * root + TINY)
    give = 1.0 / curve.decay
    reach = exp((curve.log_slope - log_slope) * give)
    part = reach * (slope * (1.0 / curve.exponent))
    value = curve.scale - part if curve.family == SATURATING else part
    return reach - curve.lead, value, reach * give


@compiled
def ideal_surplus(curve: Curve, funds: float) -> float:
    """The y with the best return per unit of money (3.d.7), or all the funds if there is none."""
    y = funds
    if curve.form == FLAT:
        y = 0.0
    elif curve.form == POINTS:
        y, best = 0.0, 0.0
        for row in range(curve.rows):
            efficiency = curve.value[row] / (curve.entry + curve.surplus[row] + TINY)
            if efficiency > best:
                y, best = curve.surplus[row], efficiency
    elif curve.form == S_SHAPED:
        y = _sigmoid_tangent(curve)
    elif curve.family == SATURATING:
        y = curve.packaging * exp(log1p(curve.exponent) / curve.exponent) - curve.entry
    elif curve.form == CONCAVE:
        y = curve.packaging / curve.decay - curve.entry
    return max(y, 0.0)


@inlined
def _sigmoid_tangent(curve: Curve) -> float:
    """Alternate between a point's return per unit and the point with that slope (Dinkelbach)."""
    y = bend(curve) + 2 / curve.rate
    value = curve.scale / (1 + math.exp(-2.0)) - curve.offset
    for _ in range(100):
        before = y
        efficiency = value / (curve.entry + y)
        if 4 * efficiency >= curve.rate * curve.scale * (1 - 1e-15):
            break
        y, value, _flex = demand(curve, efficiency, log(efficiency))
        if abs(y - before) <= 1e-8 * (y + curve.threshold):
            break
    return float(y)
