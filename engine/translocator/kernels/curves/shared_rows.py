"""Tables whose rows many curves share, so that no curve's record has to hold a copy.

Each such curve has the rows from its `first_row` up to, but not including, its `end_row`.
"""

from typing import NamedTuple

from translocator.kernels.compiling import inlined
from translocator.kernels.structs import Array, Curve


class TableRows(NamedTuple):
    """The rows of every table, one table after another."""

    surplus: Array  # the row's spend, less its table's entry cost
    value: Array  # the return there, to which the reader applies any scale


@inlined
def row_reached(curve: Curve, rows: TableRows, y: float) -> int:
    """Return the index in `rows` of the curve's last row that y, money above entry, reaches."""
    first, last = curve.first_row, curve.end_row - 1
    while first < last:
        middle = (first + last + 1) // 2
        if rows.surplus[middle] <= y:
            first = middle
        else:
            last = middle - 1
    return int(first)
