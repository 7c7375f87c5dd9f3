"""Return functions that are given by a table of points, such as field data.

Each row of a table is a spend on one animal, and the return (`value`) for that spend. The first
spend is the *entry cost*, below which the animal returns nothing. *Surplus* is money above it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed, restated, unknown_name
from translocator.kernels import layout
from translocator.model.forms import Form, family
from translocator.model.parameters import Floats, Numeric, Parameter, as_floats
from translocator.model.return_function import ReturnFunction, return_scale

_BETWEEN = ("steps", "lines")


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
        if self.isotonic:
            check_points(spend, value, in_order=False)
            spend, value = _isotonic_fit(spend, value)
        check_points(spend, value)
        # The dataclass is frozen, so its fields cannot be assigned in the usual way.
        vars(self).update(spend=tuple(spend.tolist()), value=tuple(value.tolist()))
        super().__post_init__()

    @property
    def constants(self) -> dict[str, Any]:
        return {"spend": list(self.spend), "value": list(self.value), "between": self.between}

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


def _read_column(name: str, numbers: Numeric) -> Floats:
    """Return one column of a table as floats, or raise unless it is a list of 1 or more numbers."""
    column = as_floats(name, numbers, "a list of numbers")
    if column.ndim != 1 or column.size == 0:
        raise not_allowed(name, numbers, "a list of numbers")
    # `as_floats` shrinks a broadcast array to one element, so restore the full length.
    return np.broadcast_to(column, np.shape(numbers))


def _isotonic_fit(spend: Floats, value: Floats) -> tuple[Floats, Floats]:
    """Return the distinct spends in order, and the least-squares values that never fall.

    Points with the same spend are averaged, and their mean is weighted by how many they are.
    """
    from scipy.optimize import isotonic_regression  # SciPy is slow to import.

    distinct, group, sizes = np.unique(spend, return_inverse=True, return_counts=True)
    return distinct, isotonic_regression(np.bincount(group, value) / sizes, weights=sizes).x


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
