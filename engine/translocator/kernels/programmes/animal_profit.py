"""One animal at one site: its return, and what it is best given when money has a price.

y is the animal's money above its entry cost, and its *gain* is its return at that y. Its *profit*
is weight·gain - price·y. `Lanes` are vectors of floats, and each lane is a separate question.
`rows` holds the points of the curves that are tables.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.returns import family_demand, gains
from translocator.kernels.curves.shared_rows import TableRows, row_reached
from translocator.kernels.layout import CONCAVE, FLAT, LINES
from translocator.kernels.structs import Array, Curve
from translocator.kernels.vectors.elementary import log
from translocator.kernels.vectors.lanes import (
    Lanes,
    Real,
    any_lane,
    lane,
    maximum,
    minimum,
    same,
    where,
)


class Response(NamedTuple):
    """The y with the most profit, and the gain at that y."""

    y: Lanes
    gain: Lanes  # may be rounded up


@compiled
def return_at(curve: Curve, rows: TableRows, y: float) -> Real:
    """Return one animal's gain at y, whether its curve is a formula or a table."""
    if y == 0:
        return curve.at_entry
    if not curve.tabled:
        return lane(gains(curve, same(y)), 0)
    return _table_gain(curve, rows, row_reached(curve, rows, y), y)


@inlined
def _table_gain(curve: Curve, rows: TableRows, row: int, y: Real) -> Real:
    """Return a table's gain at a y that lies between `row` and the next row.

    A table of steps is flat there, and so is any table past its last row.
    """
    slope = 0.0
    if curve.form == LINES and row + 1 < curve.end_row:
        run = rows.surplus[row + 1] - rows.surplus[row]
        slope = (rows.value[row + 1] - rows.value[row]) / run
    return curve.scale * (rows.value[row] + slope * (y - rows.surplus[row]))


@compiled
def best_response(
    curve: Curve, rows: TableRows, weight: Lanes, price: Lanes, low: float, high: Lanes
) -> Response:
    """Return the y from `low` to `high` with the most profit, and its gain. Ties go to the least y.

    A concave curve's best y is where its slope is price / weight, or the nearest end of the range.
    A straight or convex curve's is one of the ends, and a sigmoid's is that tangent point or `low`.
    """
    # An animal with no weight gains nothing from more money.
    high = where(weight > 0.0, maximum(high, low), low)
    if curve.form == FLAT:
        return Response(same(low), same(curve.at_entry))
    if curve.tabled:
        return _best_table_response(curve, rows, weight, price, low, high)
    # With no concave part, the candidate is `high` in every lane. Where `is_clipped`, `gain` is
    # only a placeholder until it is computed below.
    y, gain, is_clipped = high, high, high >= low
    if curve.diminishes:
        slope = minimum(price / maximum(weight, 1e-150), 1e300)  # The limits keep it finite.
        tangent = family_demand(curve.family, curve, slope, log(slope))
        y = minimum(maximum(tangent.y, low), high)
        gain, is_clipped = tangent.gain, y != tangent.y
    if any_lane(is_clipped):
        is_at_entry = not any_lane(is_clipped & (y > 0.0))
        gain = where(is_clipped, same(curve.at_entry) if is_at_entry else gains(curve, y), gain)
    if curve.form == CONCAVE:
        return Response(y, gain)
    at_low = return_at(curve, rows, low)
    pays = weight * (gain - at_low) > price * (y - low)
    return Response(where(pays, y, low), where(pays, gain, at_low))


@inlined
def _best_table_response(
    curve: Curve, rows: TableRows, weight: Lanes, price: Lanes, low: float, high: Lanes
) -> Response:
    """Return `best_response` for a table, by trying `low`, each row in the range, and `high`."""
    first = row_reached(curve, rows, low)
    best_y, best_gain = same(low), same(_table_gain(curve, rows, first, low))
    for row in range(first + 1, curve.end_row):
        if not any_lane(high > rows.surplus[row - 1]):
            break
        y = minimum(high, rows.surplus[row])
        at_row = curve.scale * rows.value[row]
        gain = where(y >= rows.surplus[row], at_row, _table_gain(curve, rows, row - 1, y))
        pays = (weight * (gain - best_gain) > price * (y - best_y)) & (y > rows.surplus[row - 1])
        best_y, best_gain = where(pays, y, best_y), where(pays, gain, best_gain)
    return Response(best_y, best_gain)


@inlined
def best_step(
    curve: Curve,
    rows: TableRows,
    weight: Lanes,
    money_price: float,
    prices: Array,
    low: float,
    high: Lanes,
) -> tuple[Lanes, Lanes, Lanes]:
    """Return `best_response` for a table whose steps have prices too, and the charge for the steps.

    Reaching a step costs its own price and that of every step below. `low` lies on a step.
    """
    best_y, best_gain, best_charge, best_profit = same(low), same(0.0), same(0.0), same(-math.inf)
    charge = 0.0
    for row in range(curve.first_row, curve.end_row):
        if row > curve.first_row:
            charge += prices[curve.first_step + row - curve.first_row - 1]
        y, gain = rows.surplus[row], curve.scale * rows.value[row]
        if y >= low:
            profit = weight * gain - (money_price * y + charge)
            pays = (profit > best_profit) & (maximum(high, low) >= y)
            best_y, best_gain = where(pays, y, best_y), where(pays, gain, best_gain)
            best_charge = where(pays, charge, best_charge)
            best_profit = where(pays, profit, best_profit)
    return best_y, best_gain, best_charge
