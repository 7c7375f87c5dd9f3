"""Return functions that are given by a table of points, such as field data.

Each row of a table is a spend on one animal, and the return (`value`) for that spend. The first
spend is the *entry cost*, below which the animal returns nothing. *Surplus* is money above it.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed, restated, unknown_name, warn
from translocator.kernels import layout
from translocator.model.forms import Form, family
from translocator.model.parameters import Floats, Numeric, Parameter, as_floats
from translocator.model.return_function import ReturnFunction, return_scale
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
    spend : sequence of float
        Increasing spends. The first is the entry cost.
    value : sequence of float
        The return at each spend. It may not fall.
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
    """

    name = "table"

    spend: Sequence[float] | Floats
    value: Sequence[float] | Floats
    between: str = "steps"
    scale: Numeric = return_scale(default=1)
    isotonic: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        """Check the points, make the isotonic fit if it is asked for, and store them as tuples."""
        if not isinstance(self.between, str) or self.between not in _BETWEEN:
            raise unknown_name("between", self.between, _BETWEEN, "between")
        spend, value = (_read_column(name, getattr(self, name)) for name in ("spend", "value"))
        if not isinstance(self.isotonic, bool):
            raise not_allowed("isotonic", self.isotonic, "true or false")
        records = self.value.records if isinstance(self.value, CountedValues) else None
        if self.isotonic:
            check_points(spend, value, in_order=False)
            are_individuals = len(value) >= _FEWEST_INDIVIDUALS or not (value % 1).any()
            spend, value, sizes = _isotonic_fit(spend, value, records)
            records = tuple(sizes.tolist()) if records or are_individuals else None
        check_points(spend, value)
        # The dataclass is frozen, so its fields cannot be assigned in the usual way.
        vars(self).update(
            spend=tuple(spend.tolist()), value=tuple(value.tolist()), _records=records
        )
        super().__post_init__()

    @property
    def constants(self) -> dict[str, Any]:
        records = records_of(self)
        value = CountedValues(self.value, records) if records else list(self.value)
        return {"spend": list(self.spend), "value": value, "between": self.between}

    @property
    def entry_cost(self) -> Numeric:
        return self.spend[0]

    @property
    def has_steps(self) -> bool:
        return self.between == "steps"

    @property
    def is_concave(self) -> bool:
        """Return whether the curve is concave from its entry cost on.

        If so, animals do best with equal spends. A curve of steps is concave only if it is flat.
        """
        if self.has_steps:
            return self.value[0] == self.value[-1]
        slopes = np.diff(self.value) / np.diff(self.spend)
        # The allowance keeps points on one straight line from failing through rounding.
        return bool((slopes[1:] <= slopes[:-1] * (1 + 1e-13)).all())

    def kernel_rows(self) -> dict[int, Numeric]:
        return super().kernel_rows() | {layout.PACKAGING: self.entry_cost}

    def kernel_table(self) -> Floats:
        return np.array([self.spend, self.value])

    def above_entry(self, surplus: Numeric) -> Numeric:
        row_surpluses = np.subtract(self.spend, self.entry_cost)
        if not self.has_steps:
            return np.multiply(self.scale, np.interp(surplus, row_surpluses, self.value))
        rows_reached = np.searchsorted(row_surpluses, surplus, side="right")
        return np.multiply(self.scale, np.take(self.value, rows_reached - 1))


def is_nonconcave_table(curve: ReturnFunction) -> bool:
    """Return whether the curve is a table that is not concave, so that unequal spends may pay."""
    return isinstance(curve, Table) and not curve.is_concave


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
    if len(spend) != len(value):
        message = (
            f"spend has {len(spend)} rows and value has {len(value)}; they must be equally long"
        )
        raise InputError(message, key="value", value=value, allowed=f"{len(spend)} rows")
    if len(spend) > layout.MOST_TABLE_ROWS:
        message = f"spend has {len(spend):,} rows; the limit is {layout.MOST_TABLE_ROWS:,}"
        allowed = f"at most {layout.MOST_TABLE_ROWS:,} rows"
        raise InputError(message, key="spend", value=spend, allowed=allowed)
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
