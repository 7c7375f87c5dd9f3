"""Tables whose rows many curves share. Each such curve holds its `first_row` and `end_row`."""

from typing import NamedTuple

from translocator.kernels.compiling import inlined
from translocator.kernels.structs import Array, Curve


class Rows(NamedTuple):
    """Those of every table, one table after another."""

    surplus: Array
    value: Array


@inlined
def row_reached(curve: Curve, rows: Rows, y: float) -> int:
    first, last = curve.first_row, curve.end_row - 1
    while first < last:
        middle = (first + last + 1) // 2
        if rows.surplus[middle] <= y:
            first = middle
        else:
            last = middle - 1
    return int(first)
