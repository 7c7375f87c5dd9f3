"""A straight line on or above one animal's return, over the spends that a box of plans allows.

If m(s) ≤ a + b·s for each of n animals that share the money X, they return at most a·n + b·X, which
is linear in both. Each lane holds another box.
"""

from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.dispatch import family_gain, family_log_slope
from translocator.kernels.curves.formulas import TINY
from translocator.kernels.curves.shared_rows import Rows, row_reached
from translocator.kernels.decisions.draw_records import counts
from translocator.kernels.layout import CONCAVE, CONVEX, ROUNDING, STRAIGHT
from translocator.kernels.structs import Curve
from translocator.kernels.vectors.elementary import exp, log
from translocator.kernels.vectors.lanes import (
    Lanes,
    any_lane,
    lane,
    lanes,
    maximum,
    minimum,
    same,
    where,
)

# A table's rows are taken in at most this many runs.
_MOST_RUNS = 32


class Shares(NamedTuple):
    """One sex's part of the boxes. A plan is tried in each, somewhere near its middle."""

    fewest: Lanes
    most_share: Lanes
    count: Lanes  # in that plan
    share: Lanes
    # One animal's share of the funds: the least, that plan's, and the most.
    low: Lanes
    middle: Lanes
    high: Lanes
    log_middle: Lanes
    per_animal: Lanes  # 1 / fewest


class Envelope(NamedTuple):
    intercept: Lanes
    slope: Lanes  # for each share of the funds
    may_count: Lanes  # 1 or 0
    # For the plan that is tried: how many animals count, and their total return.
    counted: Lanes
    total: Lanes


@inlined
def shares_of(n1: Lanes, n: Lanes, n2: Lanes, x1: Lanes, x: Lanes, x2: Lanes) -> Shares:
    per_animal = 1.0 / maximum(n1, 1.0)
    each = x1 / maximum(n2, 1.0), x / maximum(n, 1.0), x2 * per_animal
    return Shares(n1, x2, n, x, each[0], each[1], each[2], log(each[1]), per_animal)


@inlined
def envelope(curve: Curve, rows: Rows, funds: float, own: Shares) -> Envelope:
    """A box has no animals of this sex, or at least one in each of its plans."""
    may_count = counts(curve, own.most_share * funds - own.fewest * curve.entry, funds)
    may_count = may_count & (own.fewest > 0.0)
    surplus = own.share * funds - own.count * curve.entry
    counted = where(counts(curve, surplus, funds), own.count, 0.0)
    low, y = own.low * funds - curve.entry, maximum(own.middle * funds - curve.entry, 0.0)
    start = maximum(low, 0.0)
    end = maximum(own.high * funds - curve.entry, start)  # Even in a box that is empty.
    if curve.by_logs:
        # The spend's log needs no logarithm here, and the return follows from the slope.
        log_spend = maximum(own.log_middle + curve.log_funds, curve.log_entry)
        slope = exp(curve.log_coefficient - curve.decay * log_spend)
        value = maximum(curve.scale - slope * curve.per_power * (curve.entry + y), 0.0)
        at_end = value + slope * (end - y)
    elif curve.curved:
        value, slope, at_end = _over_a_formula(curve, low, y, end)
    elif curve.tabled:
        allowance = ROUNDING * funds if curve.has_steps else 0.0
        y += allowance / maximum(own.count, 1.0)
        value, slope, at_end = _over_tables(curve, rows, start, y, end + allowance * own.per_animal)
    else:
        slope = same(curve.scale if curve.form == STRAIGHT else 0.0)
        value, at_end = curve.at_entry + slope * y, curve.at_entry + slope * end
    # Below the entry cost the return is 0, so there the line is turned about its far end.
    if any_lane(low < 0.0):
        slope = where(low < 0.0, minimum(slope, at_end / (end - low + TINY)), slope)
    intercept = at_end - slope * (end + curve.entry)
    return Envelope(
        where(may_count, intercept, 0.0),
        where(may_count, slope * funds, 0.0),
        where(may_count, 1.0, 0.0),
        counted,
        counted * value,
    )


@compiled
def _over_a_formula(curve: Curve, low: Lanes, y: Lanes, end: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The return at `y`, and the line's slope and its height at `end`.

    A tangent to the concave part lies above that part. Raised at the near end to meet the curve, it
    also lies above the chord of the convex part.
    """
    start = maximum(low, 0.0)
    # Not at the entry cost itself, where a curve may be infinitely steep.
    touch = maximum(y, minimum(0.5 * end, -low))
    if curve.form != CONCAVE:
        touch = end if curve.form == CONVEX else minimum(maximum(touch, curve.bend), end)
    value = family_gain(curve.family, curve, touch)
    slope = where(end > start, exp(family_log_slope(curve.family, curve, touch)[0]), 0.0)
    at_end = value + slope * (end - touch)
    if curve.form != CONCAVE:
        chord = (at_end - family_gain(curve.family, curve, start)) / (end - start + TINY)
        slope = maximum(minimum(slope, chord), 0.0)
    if any_lane(touch != y):
        value = family_gain(curve.family, curve, y)
    return value, slope, at_end


@compiled
def _over_tables(
    curve: Curve, rows: Rows, start: Lanes, y: Lanes, end: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    a = _over_a_table(curve, rows, lane(start, 0), lane(y, 0), lane(end, 0))
    b = _over_a_table(curve, rows, lane(start, 1), lane(y, 1), lane(end, 1))
    c = _over_a_table(curve, rows, lane(start, 2), lane(y, 2), lane(end, 2))
    d = _over_a_table(curve, rows, lane(start, 3), lane(y, 3), lane(end, 3))
    return (
        curve.scale * lanes(a[0], b[0], c[0], d[0]),
        curve.scale * lanes(a[1], b[1], c[1], d[1]),
        curve.scale * lanes(a[2], b[2], c[2], d[2]),
    )


@compiled
def _over_a_table(
    curve: Curve, rows: Rows, start: float, y: float, end: float
) -> tuple[float, float, float]:
    """The chord between the ends, raised until it clears every row. Over few steps it is level."""
    first, last = row_reached(curve, rows, start), row_reached(curve, rows, end)
    value = _between(curve, rows, first if first == last else row_reached(curve, rows, y), y)
    at_start, at_end = _between(curve, rows, first, start), _between(curve, rows, last, end)
    if at_end == at_start or (curve.has_steps and last - first < 3):
        return value, 0.0, at_end
    slope, stride = (at_end - at_start) / (end - start), (last - first) // _MOST_RUNS + 1
    for row in range(first + 1, last + 1, stride):
        highest = rows.value[min(row + stride - 1, last)]
        at_end = max(at_end, highest + slope * (end - rows.surplus[row]))
    return value, slope, at_end


@inlined
def _between(curve: Curve, rows: Rows, row: int, y: float) -> float:
    if curve.has_steps or row + 1 == curve.end_row:
        return float(rows.value[row])
    rise, run = rows.value[row + 1] - rows.value[row], rows.surplus[row + 1] - rows.surplus[row]
    return float(rows.value[row] + rise / run * (y - rows.surplus[row]))
