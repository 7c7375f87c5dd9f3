"""Return functions that are given by a table of points, such as field data.

Each row of a table is a spend on one animal, and the return (`value`) for that spend. The first
spend is the *entry cost*, below which the animal returns nothing. *Surplus* is money above it.
A table is *fixed* if each of its entries is one number, and otherwise it *varies*: see
`table_entries.py`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from translocator.errors import InputError, not_allowed, restated, unknown_name, warn
from translocator.kernels import layout
from translocator.model.forms import Form, family
from translocator.model.parameters import Floats, Numeric, Parameter, as_floats, is_lazy
from translocator.model.return_function import ReturnFunction, return_scale
from translocator.model.table_entries import (
    COLUMNS,
    Points,
    entry_name,
    entry_parameters,
    order_rules,
)
from translocator.wording import paid_amount

_BETWEEN = ("steps", "lines")
# A plan gets a warning if it pays a spend that fewer records than this had.
_ENOUGH_RECORDS = 5
# Fewer points than this are taken for the means of treatments, unless every value is whole.
_FEWEST_INDIVIDUALS = 10


class CountedValues(list[float]):
    """A table's values, with the number of field records that each rests on.

    It is a list, equal to any other of those values, so that the counts go wherever a study's keys
    go in memory and yet are no part of the study's identity.
    """

    def __init__(self, values: Iterable[float], records: Iterable[float]) -> None:
        super().__init__(values)
        self.records = tuple(records)


@family(Form.STEPS, unless={Form.LINES: lambda table: not table.has_steps}, proportional=True)
@dataclass(frozen=True, eq=False)
class Table(ReturnFunction):
    """A return given at a few spends (§11), flat past the last.

    Parameters
    ----------
    spend : sequence of float or array_like
        Increasing spends. The first is the entry cost.
    value : sequence of float or array_like
        The return at each spend. It may not fall. In either list an entry may be an array, and is
        then swept under a name such as `value_2`. A cell whose entries are out of order is invalid.
    between : {"steps", "lines"}, default "steps"
        "steps" holds each value until the next spend; "lines" joins the points.
    scale : float or array_like, default 1
        A factor on every value, which can be swept.
    isotonic : bool, default False
        For noisy field data: fit the nearest curve that never falls, by least squares. The points
        may then come in any order, and a spend may repeat.

    Examples
    --------
    >>> Table(spend=[0.1, 0.3], value=[1, 2], between="lines")([0.05, 0.2, 0.9])
    array([0. , 1.5, 2. ])
    >>> Table(spend=[1, 2, 3], value=[0.5, 0.78, 0.75], isotonic=True).value
    (0.5, 0.765, 0.765)
    >>> Table(spend=[1, 2], value=[0.5, [0.3, 0.6, 0.9]], isotonic=True)(2)
    array([0.4, 0.6, 0.9])
    """

    name = "table"

    spend: Sequence[Numeric] | Floats
    value: Sequence[Numeric] | Floats
    between: str = "steps"
    scale: Numeric = return_scale(default=1)
    isotonic: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        """Check the fields, and store the spends and the values as tuples."""
        if not isinstance(self.between, str) or self.between not in _BETWEEN:
            raise unknown_name("between", self.between, _BETWEEN, "between")
        if not isinstance(self.isotonic, bool):
            raise not_allowed("isotonic", self.isotonic, "true or false")
        if _has_arrays(self.spend) or _has_arrays(self.value):
            self._store_entries()
        else:
            self._store_points()
        super().__post_init__()

    def _store_entries(self) -> None:
        """Keep the entries of a table that varies as they are, to be fitted cell by cell."""
        spend, value = (_read_entries(name, getattr(self, name)) for name in COLUMNS)
        check_lengths(spend, value)
        rules = () if self.isotonic else order_rules(len(spend))
        # The dataclass is frozen, so its fields cannot be assigned in the usual way.
        vars(self).update(spend=spend, value=value, rules=rules, _varies=True)

    def _store_points(self) -> None:
        """Check a fixed table's points, and keep them after any isotonic fit."""
        spend, value = (_read_column(name, getattr(self, name)) for name in COLUMNS)
        records = self.value.records if isinstance(self.value, CountedValues) else None
        if self.isotonic:
            check_points(spend, value, in_order=False)
            are_individuals = len(value) >= _FEWEST_INDIVIDUALS or not (value % 1).any()
            spend, value, sizes = _isotonic_fit(spend, value, records)
            records = tuple(sizes.tolist()) if records or are_individuals else None
        check_points(spend, value)
        vars(self).update(
            spend=tuple(spend.tolist()), value=tuple(value.tolist()), _records=records
        )

    @property
    def declarations(self) -> Mapping[str, Parameter]:
        entries = entry_parameters(self.table_rows) if varies(self) else {}
        return {**entries, **super().declarations}

    @property
    def values(self) -> dict[str, Numeric]:
        if not varies(self):
            return super().values
        entries = zip(entry_parameters(self.table_rows), (*self.spend, *self.value), strict=True)
        return dict(entries) | super().values

    @property
    def constants(self) -> dict[str, Any]:
        if varies(self):
            return {"between": self.between} | ({"isotonic": True} if self.isotonic else {})
        records = records_of(self)
        value = CountedValues(self.value, records) if records else list(self.value)
        return {"spend": list(self.spend), "value": value, "between": self.between}

    def as_keys(self, values: Mapping[str, Any]) -> dict[str, Any]:
        if not varies(self):
            return super().as_keys(values)
        rows = self.table_rows
        entries = [values.get(name) for name in entry_parameters(rows)]
        columns = {"spend": entries[:rows], "value": entries[rows:]}
        return {"returns": self.name} | columns | super().as_keys(values)

    def with_values(self, values: Mapping[str, Numeric]) -> Self:
        rows = self.table_rows
        names = entry_parameters(rows) if varies(self) else {}
        changed = super().with_values({k: v for k, v in values.items() if k not in names})
        old = (*self.spend, *self.value) if names else ()
        new = tuple(map(values.get, names, old))
        if any(after is not before for after, before in zip(new, old, strict=True)):
            vars(changed).update(spend=new[:rows], value=new[rows:])
            vars(changed).pop("_points", None)
        return changed

    @cached_property
    def _points(self) -> Points:
        if not varies(self):
            return Points(list(self.spend), list(self.value))
        return Points.of(list(self.spend), list(self.value), self.isotonic)

    @property
    def table_rows(self) -> int:
        return len(self.spend)

    @property
    def entry_cost(self) -> Numeric:
        return reduce(np.minimum, self.spend) if varies(self) and self.isotonic else self.spend[0]

    @property
    def has_steps(self) -> bool:
        return self.between == "steps"

    @property
    def is_concave(self) -> Numeric:
        """Return whether the curve is concave from its entry cost on, or a mask of where it is.

        If so, animals do best with equal spends. A curve of steps is concave only if it is flat.
        """
        spend, value = self.kernel_table()
        if self.has_steps:
            is_concave = value[0] == value[-1]
        else:
            with np.errstate(all="ignore"):  # Two spends may be equal in an invalid cell.
                slopes = np.diff(value, axis=0) / np.diff(spend, axis=0)
            # The allowance keeps points on one straight line from failing through rounding.
            is_concave = (slopes[1:] <= slopes[:-1] * (1 + 1e-13)).all(0)
        return is_concave if is_concave.ndim else bool(is_concave)

    def kernel_rows(self) -> dict[int, Numeric]:
        return super().kernel_rows() | {layout.PACKAGING: self.entry_cost}

    def kernel_table(self) -> Floats:
        return self._points.stacked() if varies(self) else np.array([self.spend, self.value])

    def above_entry(self, surplus: Numeric) -> Numeric:
        if varies(self):
            return np.multiply(self.scale, self._value_by_cell(surplus))
        row_surpluses = np.subtract(self.spend, self.entry_cost)
        if not self.has_steps:
            return np.multiply(self.scale, np.interp(surplus, row_surpluses, self.value))
        rows_reached = np.searchsorted(row_surpluses, surplus, side="right")
        return np.multiply(self.scale, np.take(self.value, rows_reached - 1))

    def _value_by_cell(self, surplus: Numeric) -> Numeric:
        """Return the unscaled value of a table that varies, or NaN where it is out of order."""
        values = self.values
        if any(hasattr(entry, "dims") for entry in (*self.spend, *self.value)):
            import xarray as xr  # It lines DataArrays up by the names of their dimensions.

            def of_arrays(surplus: Floats, *numbers: Floats) -> Numeric:
                table = self.with_values(dict(zip(values, numbers, strict=True)))
                shape = np.broadcast_shapes(*map(np.shape, (surplus, *numbers)))
                return table._value_by_cell(surplus) + np.zeros(shape)

            arguments = (surplus, *values.values())
            return xr.apply_ufunc(of_arrays, *arguments, dask="parallelized", output_dtypes=[float])
        value = self._points.value_at(surplus, self.has_steps)
        for is_in_order in (rule.mask(values) for rule in self.rules):
            value = value if is_in_order.all() else np.where(is_in_order, value, np.nan)
        return value


def varies(curve: ReturnFunction) -> bool:
    """Return whether the curve is a table whose entries are parameters."""
    return "_varies" in vars(curve)


def points_by_cell(curve: ReturnFunction) -> Points | None:
    """Return the rows of a table that differs between the cells at hand, or else None."""
    if isinstance(curve, Table) and varies(curve) and curve._points.shape:
        return curve._points
    return None


def is_nonconcave_table(curve: ReturnFunction) -> Numeric:
    """Return whether, or where, a curve is a table that is not concave: unequal spends may pay."""
    return isinstance(curve, Table) and np.logical_not(curve.is_concave)


def records_of(curve: ReturnFunction) -> tuple[float, ...]:
    """Return how many field records each row of a table has, or () if that is not known."""
    return vars(curve).get("_records") or ()


def warn_of_few_records(name: str, curve: ReturnFunction, spends: Numeric) -> None:
    """Warn if a plan pays for a row of a fitted table that rests on few records.

    A fit to single animals rises just at the spends of those that did well, and the best plan seeks
    out such a rise. `name` is the curve's sex or kind, and `spends` are what its animals get.
    """
    if not isinstance(curve, Table) or not records_of(curve):
        return
    values, records = np.array(curve.value), np.array(records_of(curve))
    paid = np.unique(np.asarray(spends, float))
    # The allowances keep a spend that is rounded, or worked out from a share, on its row.
    paid = paid[paid >= curve.spend[0] * (1 - 1e-9)]
    reached = np.searchsorted(curve.spend, paid * (1 + 1e-9), side="right") - 1
    # Of rows with equal values the first is the one to pay for. On a line, the next row counts too.
    rows = np.searchsorted(values, values[reached])
    if not curve.has_steps:
        above = np.searchsorted(curve.spend[:-1], paid * (1 - 1e-9))
        rows = np.append(rows, above[values[above] > values[reached]])
    if not len(rows) or records[row := rows[records[rows].argmin()]] >= _ENOUGH_RECORDS:
        return
    is_pooled = values == values[row]
    dearest = paid_amount(np.array(curve.spend)[is_pooled][-1])
    mean = f", and its value is the mean of {records[is_pooled].sum():,g} that cost up to {dearest}"
    warn(
        f"the plan rests on the row of the {name} curve for a spend of "
        f"{paid_amount(curve.spend[row])}: that row has only {records[row]:g} of the "
        f"{records.sum():,g} records{mean if is_pooled.sum() > 1 else ''}; those animals may just "
        "have been lucky, so give the records of each treatment one spend, or use a smooth curve"
    )


def _is_array(entry: object) -> bool:
    """Return whether an entry of a table stands for several numbers, or for some not yet known."""
    return (
        isinstance(entry, list | tuple | range) or is_lazy(entry) or getattr(entry, "ndim", 0) > 0
    )


def _has_arrays(column: object) -> bool:
    return isinstance(column, list | tuple) and any(map(_is_array, column))


def _read_entries(name: str, column: Any) -> tuple[Numeric, ...]:
    """Return one column of a table that varies, with each plain sequence in it made an array."""
    if not _has_arrays(column):
        return tuple(_read_column(name, column).tolist())
    return tuple(
        as_floats(entry_name(name, i), entry) if isinstance(entry, Sequence) else entry
        for i, entry in enumerate(column)
    )


def _read_column(name: str, numbers: Numeric) -> Floats:
    """Return one column of a table as floats, or raise unless it is a list of 1 or more numbers."""
    column = as_floats(name, numbers, "a list of numbers")
    if column.ndim != 1 or column.size == 0:
        raise not_allowed(name, numbers, "a list of numbers")
    # `as_floats` shrinks a broadcast array to one element, so restore the full length.
    return np.broadcast_to(column, np.shape(numbers))


def _isotonic_fit(
    spend: Floats, value: Floats, records: Sequence[float] | None
) -> tuple[Floats, Floats, Floats]:
    """Return the distinct spends in order, their fitted values, and their numbers of records.

    The fit is the nearest that never falls, by least squares. Each point is one record, unless
    `records` says otherwise. Points with the same spend are averaged, weighted by their records.
    """
    from scipy.optimize import isotonic_regression  # SciPy is slow to import.

    weights = np.ones(len(spend)) if records is None else np.array(records)
    distinct, group = np.unique(spend, return_inverse=True)
    sizes = np.bincount(group, weights).astype(float)
    means = np.bincount(group, value * weights) / sizes
    return distinct, isotonic_regression(means, weights=sizes).x, sizes


def check_lengths(spend: Sized, value: Sized) -> None:
    """Raise unless a table's columns are equally long, and short enough."""
    if len(spend) != len(value):
        message = (
            f"spend has {len(spend)} rows and value has {len(value)}; they must be equally long"
        )
        raise InputError(message, key="value", value=value, allowed=f"{len(spend)} rows")
    if len(spend) > layout.MOST_TABLE_ROWS:
        message = f"spend has {len(spend):,} rows; the limit is {layout.MOST_TABLE_ROWS:,}"
        allowed = f"at most {layout.MOST_TABLE_ROWS:,} rows"
        raise InputError(message, key="spend", value=spend, allowed=allowed)


def check_points(
    spend: Floats,
    value: Floats,
    place: Callable[[int], str] = lambda i: f"table row {i + 1}",
    *,
    in_order: bool = True,
) -> None:
    """Raise unless the columns are equally long, short enough, and hold only allowed numbers.

    With `in_order`, the spends must also increase and the values may not fall. `place` turns a
    row's index into the words that name the row in a message.
    """
    check_lengths(spend, value)
    for i in range(len(spend)):
        try:
            Parameter("spend", "").check(spend[i])
            Parameter("value", "").check(value[i])
        except InputError as error:
            raise restated(error, f"{place(i)}:") from None
        if in_order and i and spend[i] <= spend[i - 1]:
            raise _order_error(place(i), "spend", spend, i, "not above", "spends must increase")
        if in_order and i and value[i] < value[i - 1]:
            raise _order_error(place(i), "value", value, i, "below", "returns may not fall")


def _order_error(
    place: str, key: str, column: Floats, i: int, relation: str, rule: str
) -> InputError:
    """Return the error for row `i` of a column, which is out of order with the row before.

    `relation` says how the two numbers compare, as in "below", and `rule` says what is required.
    """
    problem = f"{key} = {column[i]:.15g} is {relation} the {column[i - 1]:.15g} before it"
    hint = "for noisy data, set isotonic = true to fit the nearest curve that obeys"
    message = f"{place}: {problem}; {rule}; {hint}"
    return InputError(message, key=key, value=float(column[i]), allowed=rule)
