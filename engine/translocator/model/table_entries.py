"""The entries of a table that varies: their names, the rules between them, and its points.

An *entry* is one spend or one value of a table. If any entry may differ between cells, every entry
becomes a parameter of the curve, named by its column and its row: `spend_1`, `value_2`. In each
cell the curve is then the fixed table with that cell's entries. Where such a table would be
refused, the cell is invalid.
"""

import operator
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from translocator.kernels.layout import UNREACHED_SPEND
from translocator.model.joint_conditions import Rule
from translocator.model.parameters import Floats, Numeric, Parameter

COLUMNS = ("spend", "value")
_ENTRY_NAME = re.compile(r"(spend|value)_([1-9][0-9]{0,8})")
_HINT = "set isotonic = true to use the nearest curve that obeys"


def entry_name(column: str, index: int) -> str:
    """Return the name of the entry at an index of a column. Rows are numbered from 1."""
    return f"{column}_{index + 1}"


def place_of_entry(name: str) -> tuple[str, int] | None:
    """Return the column and the index that an entry's name stands for, or None for other names."""
    match = _ENTRY_NAME.fullmatch(name)
    return (match[1], int(match[2]) - 1) if match else None


@lru_cache(maxsize=64)
def entry_parameters(rows: int) -> Mapping[str, Parameter]:
    """Return the declarations of the entries of a table with so many rows, spends first."""
    declared = [
        Parameter(entry_name("spend", i), f"spend in row {i + 1}", money=1, cost=True)
        for i in range(rows)
    ]
    declared += (Parameter(entry_name("value", i), f"return in row {i + 1}") for i in range(rows))
    return {parameter.name: parameter for parameter in declared}


@lru_cache(maxsize=64)
def order_rules(rows: int) -> tuple[Rule, ...]:
    """Return the rules that a table's spends increase, and that its values do not fall."""
    orders = (
        ("spend", operator.lt, f"{{low}} must be below {{high}}, as spends must increase; {_HINT}"),
        (
            "value",
            operator.le,
            f"{{low}} may not exceed {{high}}, as returns may not fall; {_HINT}",
        ),
    )
    return tuple(
        Rule(entry_name(column, i), entry_name(column, i + 1), holds, wording)
        for column, holds, wording in orders
        for i in range(rows - 1)
    )


class Points(NamedTuple):
    """A table's rows in some cells. Each entry is a number, or an array if it differs by cell."""

    spends: Sequence[Numeric]
    values: Sequence[Numeric]

    @classmethod
    def of(cls, spends: Sequence[Numeric], values: Sequence[Numeric], isotonic: bool) -> "Points":
        """Return the rows that these entries give, after any isotonic fit.

        The fit makes one row of those with the same spend. Where there are several tables, one that
        it shortens is filled up with rows that no budget reaches.
        """
        points = cls(*(list(map(_number_or_array, column)) for column in (spends, values)))
        return points._fitted() if isotonic else points

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the cells, which is () if all have the same table."""
        return _shape_of([*self.spends, *self.values])

    @property
    def surpluses(self) -> list[Numeric]:
        """Each row's spend less the first row's."""
        return [0.0, *(spend - self.spends[0] for spend in self.spends[1:])]

    def stacked(self) -> Floats:
        """Return the spends and the values as one array, of shape (2, rows, *shape)."""
        shape = self.shape
        if not shape:
            return np.array(self)
        return np.array([_stacked(column, shape) for column in self])

    def value_at(self, surplus: Numeric, has_steps: bool) -> Floats:
        """Return each cell's value at its money above the first spend, which is 0 or more."""
        starts = self.surpluses
        value = self.values[0] + np.zeros(np.shape(surplus))
        for row in range(1, len(starts)):
            if not has_steps:
                rise, run = self.values[row] - self.values[row - 1], starts[row] - starts[row - 1]
                with np.errstate(all="ignore"):  # Two spends may be equal in an invalid cell.
                    on_line = np.divide(rise, run) * (surplus - starts[row - 1])
                value = np.where(surplus > starts[row - 1], on_line + self.values[row - 1], value)
            value = np.where(surplus >= starts[row], self.values[row], value)
        return np.asarray(value)

    def _fitted(self) -> "Points":
        """Return the rows in order of their spends, with the nearest values that never fall."""
        # Numba is slow to import, and a study can be read without it.
        from translocator.kernels.curves.isotonic_tables import fit_isotonic

        rows = len(self.values)
        if all(np.all(low < high) for low, high in pairwise(self.spends)):
            values = _stacked(self.values, _shape_of(self.values))
            fit_isotonic(np.empty((rows, 0)), values.reshape(rows, -1))
            return Points(self.spends, list(values))
        spends, values = (_stacked(column, self.shape) for column in self)
        fit_isotonic(spends.reshape(rows, -1), values.reshape(rows, -1))
        kept = rows if self.shape else np.count_nonzero(spends < UNREACHED_SPEND)
        return Points(list(spends[:kept]), list(values[:kept]))


def _number_or_array(entry: Numeric) -> Numeric:
    """Return an entry as a float if it holds just one number, and otherwise as an array."""
    array = np.asarray(entry, np.float64)
    return array.item() if array.size == 1 else array


def _shape_of(entries: Sequence[Numeric]) -> tuple[int, ...]:
    return np.broadcast_shapes(*{np.shape(entry) for entry in entries})


def _stacked(entries: Sequence[Numeric], shape: tuple[int, ...]) -> Floats:
    """Return a new array with a row for each entry, which is broadcast to `shape`."""
    rows = np.empty((len(entries), *shape))
    for row, entry in enumerate(entries):
        rows[row] = entry
    return rows
