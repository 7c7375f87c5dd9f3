"""A curve of any form, as a function of y, one animal's money above its entry cost.

A *gain* is one animal's return, and a *surplus* is money above entry costs. A curve is FLAT,
STRAIGHT, *curved* (computed by its family's formulas) or *tabled*. A table has rows of `surplus`
and `value`, between which it is flat (STEPS) or straight (LINES). `dispatch.py` describes the
fields of a curve.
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
from translocator.kernels.vectors.lanes import (
    Lanes,
    Real,
    any_lane,
    floor,
    lane,
    lanes,
    maximum,
    same,
    where,
)

# A family that lacks a closed form gets the numerical method for concave curves.
family_demand = switch([formulas.demand or concave.demand for formulas in FORMULAS])
family_crossing = switch([formulas.crossing or concave.crossing for formulas in FORMULAS])
_family_ideal_surplus = switch(
    [formulas.ideal_surplus or concave.ideal_surplus for formulas in FORMULAS]
)


@compiled
def set_curve(curve: Curve, inputs: Array, funds: float) -> None:
    """Fill in a curve from `inputs`, a scenario's fields starting at this sex's first."""
    curve.packaging, curve.threshold = inputs[layout.PACKAGING], inputs[layout.THRESHOLD]
    curve.scale = inputs[layout.SCALE]
    curve.form = form = FLAT if curve.scale == 0 else int(inputs[layout.FORM])
    curve.diminishes = (form == CONCAVE) | (form == LOGISTIC)
    curve.curved = curve.diminishes | (form == CONVEX)
    curve.tabled = (form == STEPS) | (form == LINES)
    curve.entry = curve.packaging + curve.threshold
    curve.strict = curve.threshold == 0 and not curve.counts_at_packaging
    curve.fewest = inputs[layout.FEWEST]
    curve.most = min(inputs[layout.MOST], affordable(curve, funds * (1 + ROUNDING)))
    curve.beyond_funds = 2 * funds + 1e-100  # It is positive even with no funds.
    curve.rising_to = -1.0  # A search computes it when it is needed.
    curve.steep = curve.power_law = curve.hyperbolic = False
    if curve.curved:
        family_prepare(curve.family, curve, inputs[layout.FAMILY_PARAMETERS :])
    curve.steep &= curve.strict  # Past a threshold, the slope is finite.
    curve.at_entry = 0.0 if curve.strict and form != FLAT else gain(curve, 0.0)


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
        return 0.0
    rise = curve.value[row + 1] - curve.value[row]
    return curve.scale * rise / (curve.surplus[row + 1] - curve.surplus[row])


@compiled
def gain(curve: Curve, y: float) -> Real:
    """Return what one animal yields when it has y above its entry cost."""
    if curve.curved:
        return family_gain(curve.family, curve, y)
    if not curve.tabled:
        return curve.scale * (y + curve.threshold) if curve.form == STRAIGHT else curve.scale
    row = segment_of(curve, y)
    return curve.scale * curve.value[row] + segment_slope(curve, row) * (y - curve.surplus[row])


@compiled
def gains(curve: Curve, y: Lanes) -> Lanes:
    """Return `gain` for the y in each of four lanes.

    A table is looked up lane by lane, or just once if all lanes have the same y.
    """
    if curve.curved:
        return family_gain(curve.family, curve, y)
    if not curve.tabled:
        return curve.scale * (y + curve.threshold) if curve.form == STRAIGHT else same(curve.scale)
    first = gain(curve, lane(y, 0))
    if not any_lane(y != lane(y, 0)):
        return same(first)
    return lanes(first, gain(curve, lane(y, 1)), gain(curve, lane(y, 2)), gain(curve, lane(y, 3)))


@inlined
def rounding_allowance(curve: Curve, funds: float) -> float:
    """Return the money by which a sex may fall short of a step in its table and still take it."""
    return ROUNDING * funds if curve.has_steps else 0.0


@inlined
def group_gain(curve: Curve, count: float, surplus: float, funds: float) -> Real:
    """Return the total return of `count` animals that share `surplus` equally."""
    if count == 0:
        return 0.0
    return count * gain(curve, (surplus + rounding_allowance(curve, funds)) / count)


@compiled
def ideal_surplus(curve: Curve, funds: float) -> float:
    """Return the y with the best return per unit of money (3.d.7).

    A straight or convex curve has no best, so it gets all the funds. For a flat curve it is 0.
    """
    y = 0.0
    if curve.diminishes:
        y = _family_ideal_surplus(curve.family, curve)
    elif curve.tabled:
        best = 0.0
        for row in range(curve.rows):
            efficiency = curve.value[row] / (curve.entry + curve.surplus[row] + TINY)
            if efficiency > best:
                y, best = curve.surplus[row], efficiency
    elif curve.form != FLAT:
        y = funds
    return max(y, 0.0)


@compiled
def rising_to(curve: Curve, funds: float) -> float:
    """Return a spend up to which the return per unit of money never falls.

    For a formula that is the spend at `ideal_surplus`, less a millionth for rounding if the curve
    has a concave part. For a table it is the first row after which the slope is below the return
    per unit.
    """
    if not curve.tabled:
        return float((curve.entry + ideal_surplus(curve, funds)) * (1 - 1e-6 * curve.diminishes))
    row = 0
    while curve.form == LINES and row + 1 < curve.rows:
        spend = curve.entry + curve.surplus[row]
        if segment_slope(curve, row) * spend < curve.scale * curve.value[row]:
            break
        row += 1
    return float(curve.entry + curve.surplus[row])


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
