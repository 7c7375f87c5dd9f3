"""Return functions given by points, such as field data."""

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
        if not isinstance(self.between, str) or self.between not in _BETWEEN:
            raise unknown_name("between", self.between, _BETWEEN, "between")
        spend, value = (_column(name, getattr(self, name)) for name in ("spend", "value"))
        if not isinstance(self.isotonic, bool):
            raise not_allowed("isotonic", self.isotonic, "true or false")
        if self.isotonic:
            check_points(spend, value, in_order=False)
            spend, value = _isotonic_fit(spend, value)
        check_points(spend, value)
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
        """Whether it is concave from the entry cost on, so that an equal split is best."""
        if self.has_steps:
            return self.value[0] == self.value[-1]
        slopes = np.diff(self.value) / np.diff(self.spend)
        return bool((slopes[1:] <= slopes[:-1] * (1 + 1e-13)).all())

    def kernel_rows(self) -> dict[int, Numeric]:
        return super().kernel_rows() | {layout.PACKAGING: self.entry_cost}

    def kernel_table(self) -> Floats:
        return np.array([self.spend, self.value])

    def above_entry(self, surplus: Numeric) -> Numeric:
        rows = np.subtract(self.spend, self.entry_cost)
        if not self.has_steps:
            return np.multiply(self.scale, np.interp(surplus, rows, self.value))
        reached = np.searchsorted(rows, surplus, side="right")
        return np.multiply(self.scale, np.take(self.value, reached - 1))


def has_hollow_rows(curve: ReturnFunction) -> bool:
    """Whether it is given by points that are not concave, so that unequal spends may pay."""
    return isinstance(curve, Table) and not curve.is_concave


def _column(name: str, numbers: Numeric) -> Floats:
    column = as_floats(name, numbers, "a list of numbers")
    if column.ndim != 1 or column.size == 0:
        raise not_allowed(name, numbers, "a list of numbers")
    return np.broadcast_to(column, np.shape(numbers))


def _isotonic_fit(spend: Floats, value: Floats) -> tuple[Floats, Floats]:
    from scipy.optimize import isotonic_regression  # Slow to import.

    distinct, group, sizes = np.unique(spend, return_inverse=True, return_counts=True)
    return distinct, isotonic_regression(np.bincount(group, value) / sizes, weights=sizes).x


def check_points(
    spend: Floats,
    value: Floats,
    place: Callable[[int], str] = lambda i: f"table row {i + 1}",
    *,
    in_order: bool = True,
) -> None:
    """Refuse bad numbers, and if `in_order` a table that is unsorted or falls.

    `place` names a row from its index.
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
            raise _out_of_order(place(i), "spend", spend, i, "not above", "spends must increase")
        if in_order and i and value[i] < value[i - 1]:
            raise _out_of_order(place(i), "value", value, i, "below", "returns may not fall")


def _out_of_order(place: str, key: str, column: Floats, i: int, how: str, rule: str) -> InputError:
    found = f"{key} = {column[i]:.15g} is {how} the {column[i - 1]:.15g} before it"
    way_on = "for noisy data, set isotonic = true to fit the nearest curve that obeys"
    message = f"{place}: {found}; {rule}; {way_on}"
    return InputError(message, key=key, value=float(column[i]), allowed=rule)
