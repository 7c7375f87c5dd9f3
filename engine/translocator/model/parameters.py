"""Numeric parameters: what each is called and which values it may take."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import NDArray

from translocator.errors import InputError, not_allowed, unknown_name
from translocator.kernels.layout import MOST_ANIMALS

# A number, a 1-D sequence or a DataArray.
Numeric: TypeAlias = Any
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
# Results by the name of their variable.
Arrays: TypeAlias = dict[str, NDArray[Any]]

# Far beyond real use, yet products of a few parameters cannot overflow.
LARGEST = 1e50
SMALLEST = 1e-50


@dataclass(frozen=True)
class Parameter:
    """The declaration of one numeric parameter."""

    name: str
    long_name: str
    symbol: str = ""
    positive: bool = False
    integer: bool = False
    maximum: float = LARGEST
    # The power of money in its unit: 1 for a sum, and -1 for a rate.
    money: int = 0
    # It bears on how many animals can be paid for: the budget, or a price.
    cost: bool = False
    # Only a user's own variable may be negative.
    signed: bool = False
    # For a choice among names, which is held as the index of one.
    labels: tuple[str, ...] = ()
    # In a table, a blank cell then stands for its default.
    may_be_blank: bool = False

    @property
    def allowed(self) -> str:
        if self.signed:
            return "a finite number"
        if self.integer:
            return f"a whole number from 0 to {self.maximum:,.0f}"
        if self.maximum < LARGEST:
            return f"a number {'above 0, up' if self.positive else 'from 0'} to {self.maximum:g}"
        return "a finite number above 0" if self.positive else "a finite number, 0 or more"

    @property
    def attrs(self) -> dict[str, str]:
        """The attributes of a coordinate that holds this parameter."""
        return {"long_name": self.long_name} | ({"symbol": self.symbol} if self.symbol else {})

    def of_sex(self, sex: str) -> "Parameter":
        return replace(self, name=f"{sex}_{self.name}", long_name=f"{sex} {self.long_name}")

    def codes(self, labels: Iterable[object]) -> Floats:
        known = {label: code for code, label in enumerate(self.labels)}
        try:
            return np.array([known[str(label)] for label in labels], np.float64)
        except KeyError as error:
            raise unknown_name(self.name, error.args[0], self.labels, self.name) from None

    def check(self, value: Numeric) -> None:
        """Raise unless every number in `value` is allowed. Lazy input is checked once computed."""
        plain = type(value) in (int, float) and not self.integer
        if (plain and SMALLEST <= value <= self.maximum) or is_lazy(value):
            return
        numbers = self.numbers(value)
        if numbers.size == 0:
            message = f"{self.name} is empty; give at least one value, {self.allowed}"
            raise InputError(message, key=self.name, value=value, allowed=self.allowed)
        if not self.integer and SMALLEST <= numbers.min() <= numbers.max() <= self.maximum:
            return
        if not (good := self.allows(numbers)).all():
            bad = numbers[~good].flat[0]
            extreme = 0 < bad < SMALLEST or LARGEST < bad < np.inf
            size = f", between {SMALLEST:g} and {LARGEST:g} in size" if extreme else ""
            raise not_allowed(self.name, float(bad), self.allowed + size)

    def allows(self, numbers: Numeric) -> Mask:
        if self.signed:
            return np.asarray(np.abs(numbers) <= LARGEST)
        good = (numbers >= SMALLEST) & (numbers <= self.maximum)
        if not self.positive:
            good |= numbers == 0
        return np.asarray(good & (numbers == np.floor(numbers)) if self.integer else good)

    def numbers(self, value: Numeric) -> Floats:
        """`value` as floats, without the copies that broadcasting only pretends to hold."""
        return as_floats(self.name, value, self.allowed)


def as_floats(name: str, value: Numeric, allowed: str = "numbers") -> Floats:
    """Convert to floats, refusing what NumPy would quietly turn into one: text, booleans, masks."""
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    listed = value if isinstance(value, list | tuple) else ()
    if array.dtype == object and array.ndim == 1:  # As from pandas.
        listed = array.tolist()
        if all(isinstance(item, Real) for item in listed):
            array = array.astype(np.float64)
    if (
        array.dtype.kind not in "iuf"
        or any(isinstance(item, bool) for item in listed)
        or np.ma.is_masked(value)
    ):
        raise not_allowed(name, value, allowed)
    compact = array[tuple(slice(0, 1) if step == 0 else slice(None) for step in array.strides)]
    return np.asarray(compact, dtype=np.float64)


def read_number(name: str, given: Any) -> float:
    """One finite number."""
    number = as_floats(name, given, "a finite number")
    if number.ndim or not np.isfinite(number):
        raise not_allowed(name, given, "a finite number")
    return float(number)


def read_share(name: str, given: Any) -> float:
    share = read_number(name, given)
    if not 0 < share < 1:
        raise not_allowed(name, given, "a number between 0 and 1")
    return share


def read_whole(name: str, given: object, least: int, most: int | None = None) -> int:
    """An integer, such as a number of samples. A float is refused, even if it is whole."""
    if is_whole(given) and least <= given <= (given if most is None else most):
        return int(given)
    span = f", {least} or more" if most is None else f" from {least} to {most:,}"
    if isinstance(given, float) and given.is_integer():
        span += ", written with no decimal point or exponent"
    raise not_allowed(name, given, f"a whole number{span}")


def is_whole(number: object) -> TypeGuard[int]:
    return isinstance(number, Integral) and not isinstance(number, bool)


def is_lazy(value: Numeric) -> bool:
    return getattr(value, "chunks", None) is not None


def count(name: str, long_name: str, symbol: str = "") -> Parameter:
    return Parameter(name, long_name, symbol, integer=True, maximum=MOST_ANIMALS)


def by_name(*parameters: Parameter) -> dict[str, Parameter]:
    return {parameter.name: parameter for parameter in parameters}


# The parameters that belong to neither return function, in the order their dimensions take.
SETTINGS = by_name(
    Parameter("phi", "resident breeding females", "φ"),
    Parameter("mu", "resident breeding males", "μ"),
    Parameter("sex_ratio", "resident females per male", "S"),
    Parameter("budget", "budget", money=1, cost=True),
    Parameter("fixed_cost", "fixed cost", money=1, cost=True),
    count("min_males", "fewest males to move"),
    count("max_males", "most males to move"),
    count("min_females", "fewest females to move"),
    count("max_females", "most females to move"),
)
DEFAULT_SETTINGS = {"budget": 1, "fixed_cost": 0, "min_males": 0, "min_females": 0}

# What a manager decides.
PLAN = by_name(
    Parameter("male_share", "share of the funds spent on males", "x", maximum=1),
    count("n_males", "males moved", "n"),
    count("n_females", "females moved", "k"),
)
