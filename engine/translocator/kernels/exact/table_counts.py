"""Which counts of a tabled sex can be best, over a window of money.

The best count has the best return per unit of money, its *rate*. One count sets a floor under that
rate, so only those can lead whose spend on each animal is where the table's rate reaches the floor.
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
    """No other count is best, or ties with the best, until the money reaches `end`."""

    fewest: float
    most: float
    end: float


class Rates(NamedTuple):
    ideal_spend: float
    # For each row, the best rate on its segment or any before; and on it or any after.
    up_to: Array
    onward: Array


@allocating
def best_rates(curve: Curve) -> Rates:
    up_to, onward, last = np.empty(curve.rows), np.empty(curve.rows), curve.rows - 1
    for row in range(curve.rows):
        end = min(row + (curve.form == LINES), last)
        onward[row] = max(
            _rate(curve, row, _spend(curve, row)), _rate(curve, end, _spend(curve, end))
        )
        up_to[row] = max(onward[row], up_to[row - 1]) if row else onward[row]
    for row in range(last - 1, -1, -1):
        onward[row] = max(onward[row], onward[row + 1])
    return Rates(curve.entry + ideal_surplus(curve, 0.0), up_to, onward)


@inlined
def _spend(curve: Curve, row: int) -> float:
    return float(curve.entry + curve.surplus[row])


@inlined
def _rate(curve: Curve, row: int, spend: float) -> float:
    """On one row's segment, along which it is monotone."""
    value = curve.scale * curve.value[row] + segment_slope(curve, row) * (
        spend - _spend(curve, row)
    )
    return float(value / (spend + TINY))


@compiled
def window_from(curve: Curve, rates: Rates, money: float, nudge: float, funds: float) -> Window:
    """The floor is set by the most animals that can each have the ideal spend."""
    ideal_count = np.floor((money + nudge) / (rates.ideal_spend + TINY))
    count, end = (
        min(max(ideal_count, curve.fewest, 1.0), curve.most),
        max(2 * money, 1e-6 * funds, nudge),
    )
    if count < curve.most:
        end = min(end, (ideal_count + 1) * rates.ideal_spend)
    least, most = (money + nudge) / count, (end + 2 * nudge) / count
    if count == 0 or least < curve.entry or nudge > 1e-4 * money:
        return Window(curve.fewest, curve.most, end)
    floor, last = math.inf, curve.rows - 1
    for row in range(
        segment_of(curve, least - curve.entry), segment_of(curve, most - curve.entry) + 1
    ):
        until = min(most, _spend(curve, row + 1)) if row < last else most
        floor = min(
            floor, _rate(curve, row, max(least, _spend(curve, row))), _rate(curve, row, until)
        )
    floor *= 1 - 1e-9 - 8 * nudge / money
    if not floor > 0:
        return Window(curve.fewest, curve.most, end)
    first_row = min(_rows_before(rates.up_to, floor, rising=True), last)
    last_row = max(_rows_before(rates.onward, floor, rising=False) - 1, 0)
    dearest = (
        _spend(curve, last_row + 1) if last_row < last else curve.scale * curve.value[last] / floor
    )
    fewest = max(np.floor(money / dearest) - 1, curve.fewest)
    return Window(
        fewest, min(np.floor(end / (_spend(curve, first_row) + TINY)) + 1, curve.most), end
    )


@inlined
def _rows_before(rates: Array, floor: float, rising: bool) -> int:
    """How many rows come before monotone rates cross the floor."""
    low, high = 0, len(rates)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if (rates[middle] < floor) == rising else (low, middle)
    return low
