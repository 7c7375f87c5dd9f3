"""One animal at one site: its return, and what it is best given when money has a price."""

from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.returns import family_demand, gains
from translocator.kernels.curves.shared_rows import Rows, row_reached
from translocator.kernels.layout import CONCAVE, FLAT, LINES
from translocator.kernels.structs import Curve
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
    y: Lanes
    gain: Lanes  # which may be rounded up


@compiled
def return_at(curve: Curve, rows: Rows, y: float) -> Real:
    if y == 0:
        return curve.at_entry
    if not curve.tabled:
        return lane(gains(curve, same(y)), 0)
    return _along_row(curve, rows, row_reached(curve, rows, y), y)


@inlined
def _along_row(curve: Curve, rows: Rows, row: int, y: Real) -> Real:
    slope = 0.0
    if curve.form == LINES and row + 1 < curve.end_row:
        run = rows.surplus[row + 1] - rows.surplus[row]
        slope = (rows.value[row + 1] - rows.value[row]) / run
    return curve.scale * (rows.value[row] + slope * (y - rows.surplus[row]))


@compiled
def respond(
    curve: Curve, rows: Rows, weight: Lanes, price: Lanes, low: float, high: Lanes
) -> Response:
    """The y from `low` to `high` with the most weight·gain - price·y; of equals, the least."""
    high = where(weight > 0.0, maximum(high, low), low)
    if curve.form == FLAT:
        return Response(same(low), same(curve.at_entry))
    if curve.tabled:
        return _best_row(curve, rows, weight, price, low, high)
    y, gain, is_clipped = high, high, high >= low
    if curve.diminishes:
        slope = minimum(price / maximum(weight, 1e-150), 1e300)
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
def _best_row(
    curve: Curve, rows: Rows, weight: Lanes, price: Lanes, low: float, high: Lanes
) -> Response:
    first = row_reached(curve, rows, low)
    best_y, best_gain = same(low), same(_along_row(curve, rows, first, low))
    for row in range(first + 1, curve.end_row):
        if not any_lane(high > rows.surplus[row - 1]):
            break
        y = minimum(high, rows.surplus[row])
        at_row = curve.scale * rows.value[row]
        gain = where(y >= rows.surplus[row], at_row, _along_row(curve, rows, row - 1, y))
        pays = (weight * (gain - best_gain) > price * (y - best_y)) & (y > rows.surplus[row - 1])
        best_y, best_gain = where(pays, y, best_y), where(pays, gain, best_gain)
    return Response(best_y, best_gain)
