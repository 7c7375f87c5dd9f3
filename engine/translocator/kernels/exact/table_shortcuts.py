"""Two common cases in which a table's best count, and where it next changes, follow directly.

The sweep in `schedules.py` works for any table, but stops at many amounts of money at which the
best count stays the same. That matters where each cell has a table of its own.

- With steps, only the most animals that the money can put on each row are worth comparing.
- With lines, the return per unit of money, or *rate*, usually has a highest peak that stands clear
  of any other. Near it the table acts as a formula does: only one more animal can take the lead.
"""

import math
from typing import NamedTuple

import numpy as np

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.formulas import TINY
from translocator.kernels.curves.returns import segment_slope
from translocator.kernels.exact.table_counts import spend_at
from translocator.kernels.layout import LINES, TIE
from translocator.kernels.structs import Curve

# For a longer table of steps, it is quicker to compare a window of counts than every row.
MOST_COMPARED_STEPS = 16
# One rate is clearly above another if it is more than this many times as high.
_CLEARLY = 1 + 1e-6


class Peak(NamedTuple):
    """The row of a table with the best rate, and the level above which that peak stands alone.

    Among the spends whose rate is above `floor`, the rate rises strictly up to the row, and falls
    strictly after it.
    """

    row: int
    spend: float
    floor: float


@inlined
def leading_step(curve: Curve, money: float, nudge: float) -> tuple[float, float, float]:
    """Return the best count for a table of steps, its return, and the money at which that ends.

    It ends where some count can first reach a row on which it returns more, or returns the same
    with fewer animals. `nudge` is how far money may fall short of a row and still reach it. The
    table's scale is taken as 1.
    """
    count, best = curve.fewest, curve.fewest * curve.value[0]
    for row in range(curve.rows):
        n = min(np.floor((money + nudge) / spend_at(curve, row)), curve.most)
        value = n * curve.value[row]
        if n >= curve.fewest and value > best * (1 - TIE if n < count else 1 + TIE):
            count, best = n, value
    until = math.inf
    for row in range(curve.rows):
        if curve.value[row] > 0:
            first_unpaid = np.floor((money + nudge) / spend_at(curve, row)) + 1
            n = max(np.ceil(best * (1 - TIE) / curve.value[row]), curve.fewest, first_unpaid)
            n += n >= count and n * curve.value[row] <= best * (1 + TIE)
            until = min(until, n * spend_at(curve, row) if n <= curve.most else math.inf)
    return count, best, until


@inlined
def _rate(curve: Curve, row: int) -> float:
    return float(curve.value[row] / (spend_at(curve, row) + TINY))


@compiled
def highest_peak(curve: Curve) -> Peak:
    """Return the peak of a table's rate. Its floor is infinite for steps, and for free entry.

    The rate is monotone between two rows. So the floor is just above the best rate of any other row
    from which the rate does not clearly rise towards the peak.
    """
    top = 0
    for row in range(curve.rows):
        top = row if _rate(curve, row) > _rate(curve, top) else top
    floor = 0.0 if curve.form == LINES and curve.entry > 0 else math.inf
    for row in range(curve.rows):
        raised = _CLEARLY * _rate(curve, row)
        if row != top and _rate(curve, row + 1 if row < top else row - 1) <= raised:
            floor = max(floor, raised)
    return Peak(top, spend_at(curve, top), floor)


@inlined
def overtaking_near(curve: Curve, peak: Peak, n: float) -> tuple[float, float, float]:
    """Return the money at which n + 1 animals overtake n, and what n and n + 1 return there.

    That happens after n animals can each have the peak's spend, and by the time that n + 1 can.
    Both returns are straight lines in the money until either count reaches another row. The table's
    scale must be 1.
    """
    money = max(n * peak.spend, (n + 1) * curve.entry)
    row = rival_row = peak.row
    while row + 1 < curve.rows and n * spend_at(curve, row + 1) <= money:
        row += 1
    while rival_row > 0 and (n + 1) * spend_at(curve, rival_row) > money:
        rival_row -= 1
    while True:
        slope, rival_slope = segment_slope(curve, row), segment_slope(curve, rival_row)
        value = n * curve.value[row] + slope * (money - n * spend_at(curve, row))
        rival = (n + 1) * curve.value[rival_row]
        rival += rival_slope * (money - (n + 1) * spend_at(curve, rival_row))
        if rival >= value or rival_row >= peak.row:
            return money, value, rival
        next_row_at = n * spend_at(curve, row + 1) if row + 1 < curve.rows else math.inf
        until = min(next_row_at, (n + 1) * spend_at(curve, rival_row + 1))
        if value - rival < (rival_slope - slope) * (until - money):
            further = (value - rival) / (rival_slope - slope)
            value += slope * further
            return money + further, value, value
        money = until
        row, rival_row = (row + 1, rival_row) if until == next_row_at else (row, rival_row + 1)
