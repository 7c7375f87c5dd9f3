"""Which counts of one sex can be best over a window of money, when its curve is a table.

A table gives one animal's return at several spends, its *rows*. A row's *segment* runs from its
spend to the next row's, and is flat or a straight line. Past the last row the return is flat.

The animals share the money equally, so the best count is the one whose spend on each animal has the
best return per unit of money, or *rate*. Any one count sets a *floor* under that best rate. Another
count can then be best only if its spend lies where the table's rate reaches the floor. This spares
`schedules.py` from comparing every count at every amount of money.
"""

import math
from typing import NamedTuple

import numpy as np

from translocator.kernels.compiling import allocating, compiled, inlined
from translocator.kernels.curves.formulas import TINY
from translocator.kernels.curves.returns import ideal_surplus, segment_of, segment_slope
from translocator.kernels.layout import LINES
from translocator.kernels.structs import Array, Curve


class Window(NamedTuple):
    """A range of counts. No other is best, or ties with the best, until the money reaches `end`."""

    fewest: float
    most: float
    end: float


class Rates(NamedTuple):
    """A table's best rates, arranged so that bisection finds where they reach a floor."""

    ideal_spend: float  # the spend on one animal that has the best rate of all
    up_to: Array  # for each row, the best rate on its segment or any earlier one; it never falls
    onward: Array  # for each row, the best rate on its segment or any later one; it never rises


@allocating
def best_rates(curve: Curve) -> Rates:
    """Return the table's ideal spend, and the running maxima of its rate from either end.

    The rate is monotone along a segment. So a line's best rate is at one of its ends, and a flat
    step's is at its start.
    """
    up_to, onward = np.empty(curve.rows), np.empty(curve.rows)
    last = curve.rows - 1
    for row in range(curve.rows):
        end = min(row + (curve.form == LINES), last)
        onward[row] = max(
            _rate_on_segment(curve, row, spend_at(curve, row)),
            _rate_on_segment(curve, end, spend_at(curve, end)),
        )
        up_to[row] = max(onward[row], up_to[row - 1]) if row else onward[row]
    for row in range(last - 1, -1, -1):
        onward[row] = max(onward[row], onward[row + 1])
    return Rates(curve.entry + ideal_surplus(curve, 0.0), up_to, onward)


@inlined
def spend_at(curve: Curve, row: int) -> float:
    """Return one animal's whole spend at a row of the table, including its entry cost."""
    return float(curve.entry + curve.surplus[row])


@inlined
def _rate_on_segment(curve: Curve, row: int, spend: float) -> float:
    """Return the rate at `spend`, which lies on the segment of `row`."""
    value = curve.scale * curve.value[row] + segment_slope(curve, row) * (
        spend - spend_at(curve, row)
    )
    return float(value / (spend + TINY))


@compiled
def window_from(curve: Curve, rates: Rates, money: float, nudge: float) -> Window:
    """Return the window that starts at `money`: where it ends, and which counts can be best in it.

    The floor comes from a reference count, the most animals that can each have the ideal spend,
    within the limits on numbers. It is the lowest rate that this count has anywhere in the window.
    Where no floor can be trusted, the window holds every allowed count. `nudge` is the amount by
    which money may fall short of a row and still reach it.
    """
    ideal_count = np.floor((money + nudge) / (rates.ideal_spend + TINY))
    count = min(max(ideal_count, curve.fewest, 1.0), curve.most)
    # A short window has a high floor. It ends once the money has doubled, or has grown from 0 to
    # the table's lowest spend above 0, or sooner if one more animal can have the ideal spend.
    lowest_spend = curve.entry if curve.entry > 0 else curve.surplus[1]
    end = max(2 * money, lowest_spend if lowest_spend > 0 else math.inf)
    if count < curve.most:
        end = min(end, (ideal_count + 1) * rates.ideal_spend)
    # Within the window, each animal of the reference count gets a spend in this range.
    least_spend, most_spend = (money + nudge) / count, (end + 2 * nudge) / count
    # There is no floor if that count is 0 or unaffordable, or if there is no money.
    if count == 0 or least_spend < curve.entry or money == 0:
        return Window(curve.fewest, curve.most, end)
    last = curve.rows - 1
    # The rate is monotone along each segment, so it is lowest at an end of the part in range.
    floor = math.inf
    for row in range(
        segment_of(curve, least_spend - curve.entry),
        segment_of(curve, most_spend - curve.entry) + 1,
    ):
        until = min(most_spend, spend_at(curve, row + 1)) if row < last else most_spend
        floor = min(
            floor,
            _rate_on_segment(curve, row, max(least_spend, spend_at(curve, row))),
            _rate_on_segment(curve, row, until),
        )
    # The floor is lowered to cover ties, rounding and the nudge.
    floor *= 1 - 1e-9 - 8 * nudge / money
    if not floor > 0:
        return Window(curve.fewest, curve.most, end)
    # Only the segments from `first_row` to `last_row` can reach the floor.
    first_row = min(_rows_before(rates.up_to, floor, rising=True), last)
    last_row = max(_rows_before(rates.onward, floor, rising=False) - 1, 0)
    # Past the last row the return is flat, so the rate falls to the floor at return / floor.
    dearest_spend = (
        spend_at(curve, last_row + 1)
        if last_row < last
        else curve.scale * curve.value[last] / floor
    )
    # The dearest spend gives the fewest animals, and the cheapest the most, with one to spare each
    # way.
    fewest = max(np.floor(money / dearest_spend) - 1, curve.fewest)
    most = min(np.floor(end / (spend_at(curve, first_row) + TINY)) + 1, curve.most)
    return Window(fewest, most, end)


@inlined
def _rows_before(rates: Array, floor: float, rising: bool) -> int:
    """Return how many rows come before the monotone `rates` cross `floor`, by bisection.

    Those are the rows below the floor if the rates are `rising`, and otherwise the rows that reach
    it.
    """
    low, high = 0, len(rates)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if (rates[middle] < floor) == rising else (low, middle)
    return low
