"""A curve of any form, as a function of y, one animal's money above its entry cost.

A *gain* is one animal's return, and a *surplus* is money above entry costs. A curve is FLAT,
STRAIGHT, *curved* (computed by its family's formulas) or *tabled*. A table has rows of `surplus`
and `value`, between which it is flat (STEPS) or straight (LINES). `dispatch.py` describes the
fields of a curve. It may be a lane record, with another cell's curve in each lane, for every
function here but `segment_of` and `group_gain`.
"""

from translocator.kernels import layout
from translocator.kernels.compiling import compiled, inlined, switch
from translocator.kernels.curves import concave
from translocator.kernels.curves.dispatch import FORMULAS, family_gain, family_prepare
from translocator.kernels.curves.formulas import TINY
from translocator.kernels.layout import (
    CONCAVE,
    CONVEX,
    FLAT,
    LINES,
    LOGISTIC,
    ROUNDING,
    STEPS,
    STRAIGHT,
)
from translocator.kernels.structs import Array, Curve
from translocator.kernels.vectors.lane_records import one_or_group
from translocator.kernels.vectors.lanes import (
    Lanes,
    Real,
    any_lane,
    filled,
    floor,
    lane,
    lanes,
    maximum,
    minimum,
    same,
    where,
)

# A family that lacks a closed form gets the numerical method for concave curves.
family_demand = concave.family_demand
family_crossing = switch([formulas.crossing or concave.crossing for formulas in FORMULAS])
_family_ideal_surplus = switch(
    [formulas.ideal_surplus or concave.ideal_surplus for formulas in FORMULAS]
)


@compiled
def set_curve(curve: Curve, inputs: Array, funds: Real) -> None:
    """Fill in a curve from `inputs`, a scenario's fields starting at this sex's first.

    The cells of a lane record must agree in their form, and in whether their scales and their
    thresholds are 0.
    """
    curve.packaging, curve.threshold = inputs[layout.PACKAGING], inputs[layout.THRESHOLD]
    curve.scale = inputs[layout.SCALE]
    curve.form = form = FLAT if lane(curve.scale, 0) == 0 else int(lane(inputs[layout.FORM], 0))
    curve.diminishes = (form == CONCAVE) | (form == LOGISTIC)
    curve.curved = curve.diminishes | (form == CONVEX)
    curve.tabled = (form == STEPS) | (form == LINES)
    curve.entry = curve.packaging + curve.threshold
    curve.strict = lane(curve.threshold, 0) == 0 and not curve.counts_at_packaging
    curve.fewest = inputs[layout.FEWEST]
    curve.most = minimum(inputs[layout.MOST], affordable(curve, funds * (1 + ROUNDING)))
    curve.beyond_funds = 2 * funds + 1e-100  # It is positive even with no funds.
    curve.rising_to = -1.0  # A search computes it when it is needed.
    curve.steep = curve.power_law = curve.hyperbolic = False
    if curve.curved:
        family_prepare(curve.family, curve, inputs[layout.FAMILY_PARAMETERS :])
    curve.steep &= curve.strict  # Past a threshold, the slope is finite.
    zero = filled(funds, 0.0)
    curve.at_entry = zero if curve.strict and form != FLAT else gain(curve, zero)


@inlined
def affordable(curve: Curve, money: Real) -> Real:
    """Return how many entry costs `money` covers. Free entry gives inf, even with no money."""
    return floor((money + TINY) / curve.entry)


@compiled
def segment_of(curve: Curve, y: float) -> int:
    """Return the index of the last row of a table that `y` reaches, by binary search."""
    first, last = 0, int(curve.rows) - 1
    while first < last:
        middle = (first + last + 1) // 2
        if curve.surplus[middle] <= y:
            first = middle
        else:
            last = middle - 1
    return first


@inlined
def segment_slope(curve: Curve, row: int) -> Real:
    """Return a table's slope from `row` to the next. It is 0 for steps, and past the last row."""
    if curve.form != LINES or row + 1 == curve.rows:
        return filled(curve.scale, 0.0)
    rise = curve.value[row + 1] - curve.value[row]
    return curve.scale * rise / (curve.surplus[row + 1] - curve.surplus[row])


@compiled
def _gain_at(curve: Curve, y: float) -> Real:
    """Return what one animal yields when it has y above its entry cost."""
    if curve.curved:
        return family_gain(curve.family, curve, y)
    if not curve.tabled:
        return curve.scale * (y + curve.threshold) if curve.form == STRAIGHT else curve.scale
    row = segment_of(curve, y)
    return curve.scale * curve.value[row] + segment_slope(curve, row) * (y - curve.surplus[row])


@inlined
def _looked_up_gains(curve: Curve, y: Lanes) -> Lanes:
    """Return one table's gains in four lanes, with just one look-up if all have the same y."""
    first = _gain_at(curve, lane(y, 0))
    if not any_lane(y != lane(y, 0)):
        return same(first)
    second, third = _gain_at(curve, lane(y, 1)), _gain_at(curve, lane(y, 2))
    return lanes(first, second, third, _gain_at(curve, lane(y, 3)))


@inlined
def _scanned_gains(curve: Curve, y: Lanes) -> Lanes:
    """Return the gains of a short table in each lane, by going through its rows in order."""
    start, value, slope = curve.surplus[0], curve.value[0], segment_slope(curve, 0)
    for row in range(1, curve.rows):
        is_reached = curve.surplus[row] <= y
        start = where(is_reached, curve.surplus[row], start)
        value = where(is_reached, curve.value[row], value)
        slope = where(is_reached, segment_slope(curve, row), slope)
    return curve.scale * value + slope * (y - start)


_table_gains = one_or_group(_looked_up_gains, _scanned_gains)


@compiled
def gains(curve: Curve, y: Lanes) -> Lanes:
    """Return what one animal yields for the y in each lane."""
    if curve.curved:
        return family_gain(curve.family, curve, y)
    if curve.tabled:
        return _table_gains(curve, y)
    return curve.scale * (y + curve.threshold) if curve.form == STRAIGHT else filled(y, curve.scale)


# `gain(curve, y)` takes one y for each cell: a float, or lanes if the curve is a lane record.
gain = one_or_group(_gain_at, gains)


@inlined
def rounding_allowance(curve: Curve, funds: Real) -> Real:
    """Return the money by which a sex may fall short of a step in its table and still take it."""
    return ROUNDING * funds if curve.has_steps else filled(funds, 0.0)


@inlined
def group_gain(curve: Curve, count: float, surplus: float, funds: float) -> Real:
    """Return the total return of `count` animals that share `surplus` equally."""
    if count == 0:
        return 0.0
    return count * gain(curve, (surplus + rounding_allowance(curve, funds)) / count)


@compiled
def ideal_surplus(curve: Curve, funds: Real) -> Real:
    """Return the y with the best return per unit of money (3.d.7).

    A straight or convex curve has no best, so it gets all the funds. For a flat curve it is 0.
    """
    y = best = filled(funds, 0.0)
    if curve.diminishes:
        y = _family_ideal_surplus(curve.family, curve)
    elif curve.tabled:
        for row in range(curve.rows):
            efficiency = curve.value[row] / (curve.entry + curve.surplus[row] + TINY)
            y, best = where(efficiency > best, curve.surplus[row], y), maximum(efficiency, best)
    elif curve.form != FLAT:
        y = funds
    return maximum(y, 0.0)


@compiled
def rising_to(curve: Curve, funds: Real) -> Real:
    """Return a spend up to which the return per unit of money never falls.

    For a formula that is the spend at `ideal_surplus`, less a millionth for rounding if the curve
    has a concave part. For a table it is the first row after which the slope is below the return
    per unit.
    """
    if not curve.tabled:
        return (curve.entry + ideal_surplus(curve, funds)) * (1 - 1e-6 * curve.diminishes)
    spend = curve.entry + curve.surplus[0]
    is_rising = spend >= 0.0
    for row in range(curve.rows - 1 if curve.form == LINES else 0):
        is_rising = is_rising & (
            segment_slope(curve, row) * spend >= curve.scale * curve.value[row]
        )
        if not any_lane(is_rising):
            break
        spend = where(is_rising, curve.entry + curve.surplus[row + 1], spend)
    return spend


@inlined
def least_useful_money(fewest: Real, rising: Real, count: Real, places: int) -> Real:
    """Return the money below which `count` animals of a sex are in none of the best `places` plans.

    The money is the whole sex's, with entry costs included. `fewest` is the smallest count allowed,
    and `rising` is the result of `rising_to`. With less money, each of the `places` next smaller
    counts has a return per unit of money that is no lower. If those counts are not all allowed and
    positive, the result is 0, which rules out nothing.

    Use this for males in any model, but for females only in Model 2. In the other models more
    females raise the weight of a male's return, so they may pay even if they return less.
    """
    return where(count - places >= maximum(fewest, 1.0), (count - places) * rising, 0.0)
