"""Numeric parameters: what each is called, which values it may take, and how input is checked.

Input is *lazy* if it is a Dask array, or a DataArray that holds one. Its numbers are not known
until it is computed.
"""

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
# Result arrays, by the name of their variable.
Arrays: TypeAlias = dict[str, NDArray[Any]]

# A parameter that is not 0 must lie between these. They are far beyond real use, and yet a product
# of a few parameters cannot overflow.
LARGEST = 1e50
SMALLEST = 1e-50


@dataclass(frozen=True)
class Parameter:
    """The declaration of one numeric parameter."""

    name: str
    long_name: str
    symbol: str = ""
    # Whether 0 is refused.
    positive: bool = False
    integer: bool = False
    maximum: float = LARGEST
    # The power of money in the parameter's unit: 1 for a sum of money, and -1 for a rate per unit.
    money: int = 0
    # Whether it bears on how many animals can be paid for, as the budget and the prices do.
    cost: bool = False
    # Whether it may be negative. Only a variable that the user defines may be.
    signed: bool = False
    # The names to choose among, if the parameter is a choice. Its value is then an index into them.
    labels: tuple[str, ...] = ()
    # Whether its cell in a table may be left blank, to stand for the default.
    may_be_blank: bool = False

    @property
    def allowed(self) -> str:
        """Describe the allowed values in words, for an error message."""
        if self.signed:
            return "a finite number"
        if self.integer:
            return f"a whole number from 0 to {self.maximum:,.0f}"
        if self.maximum < LARGEST:
            return f"a number {'above 0, up' if self.positive else 'from 0'} to {self.maximum:g}"
        return "a finite number above 0" if self.positive else "a finite number, 0 or more"

    @property
    def attrs(self) -> dict[str, str]:
        """Return the xarray attributes of a coordinate that holds this parameter."""
        return {"long_name": self.long_name} | ({"symbol": self.symbol} if self.symbol else {})

    def of_sex(self, sex: str) -> "Parameter":
        """Return a copy that is named for one sex: `packaging` becomes `male_packaging`."""
        return replace(self, name=f"{sex}_{self.name}", long_name=f"{sex} {self.long_name}")

    def codes(self, labels: Iterable[object]) -> Floats:
        """Return each label's index in `self.labels`, as floats. Raise for an unknown label."""
        code_by_label = {label: code for code, label in enumerate(self.labels)}
        try:
            return np.array([code_by_label[str(label)] for label in labels], np.float64)
        except KeyError as error:
            raise unknown_name(self.name, error.args[0], self.labels, self.name) from None

    def check(self, value: Numeric) -> None:
        """Raise unless every number in `value` is allowed. Lazy input is checked once computed."""
        # The two early returns are fast paths, for one number and then for an array within the
        # range.
        is_scalar = type(value) in (int, float) and not self.integer
        if (is_scalar and SMALLEST <= value <= self.maximum) or is_lazy(value):
            return
        numbers = self.numbers(value)
        if numbers.size == 0:
            message = f"{self.name} is empty; give at least one value, {self.allowed}"
            raise InputError(message, key=self.name, value=value, allowed=self.allowed)
        if not self.integer and SMALLEST <= numbers.min() <= numbers.max() <= self.maximum:
            return
        if not (is_allowed := self.allows(numbers)).all():
            first_bad = numbers[~is_allowed].flat[0]
            is_extreme = 0 < first_bad < SMALLEST or LARGEST < first_bad < np.inf
            size_note = f", between {SMALLEST:g} and {LARGEST:g} in size" if is_extreme else ""
            raise not_allowed(self.name, float(first_bad), self.allowed + size_note)

    def allows(self, numbers: Numeric) -> Mask:
        """Return a mask of the numbers that this parameter may take."""
        if self.signed:
            return np.asarray(np.abs(numbers) <= LARGEST)
        is_allowed = (numbers >= SMALLEST) & (numbers <= self.maximum)
        if not self.positive:
            is_allowed |= numbers == 0
        return np.asarray(
            is_allowed & (numbers == np.floor(numbers)) if self.integer else is_allowed
        )

    def numbers(self, value: Numeric) -> Floats:
        """Convert `value` to floats with `as_floats`, without checking their range."""
        return as_floats(self.name, value, self.allowed)


def as_floats(name: str, value: Numeric, allowed: str = "numbers") -> Floats:
    """Convert `value` to a float array, or raise an error that names it and what is `allowed`.

    Text, booleans and masked values are refused, though NumPy would quietly convert them. An axis
    along which the array was only broadcast shrinks to length 1, so that no copies are made.
    """
    try:
        array = np.asarray(_unlabelled(value))
    except ValueError:  # The list is ragged. An array of objects is refused below.
        array = np.asarray(None)
    items = value if isinstance(value, list | tuple) else ()
    if array.dtype == object and array.ndim == 1:  # pandas may hold numbers as objects.
        items = array.tolist()
        if all(isinstance(item, Real) for item in items):
            array = array.astype(np.float64)
    if (
        array.dtype.kind not in "iuf"
        or any(isinstance(item, bool) for item in items)
        or (isinstance(value, np.ndarray) and np.ma.is_masked(value))
    ):
        raise not_allowed(name, value, allowed)
    # A stride of 0 marks an axis that was broadcast.
    compact = array[tuple(slice(0, 1) if stride == 0 else slice(None) for stride in array.strides)]
    return np.asarray(compact, dtype=np.float64)


def read_number(name: str, given: Any) -> float:
    """Return the user's input as a float, or raise unless it is one finite number."""
    number = as_floats(name, given, "a finite number")
    if number.ndim or not np.isfinite(number):
        raise not_allowed(name, given, "a finite number")
    return float(number)


def read_share(name: str, given: Any) -> float:
    """Return the user's input as a float, or raise unless it is strictly between 0 and 1."""
    share = read_number(name, given)
    if not 0 < share < 1:
        raise not_allowed(name, given, "a number between 0 and 1")
    return share


def read_whole(name: str, given: object, least: int, most: int | None = None) -> int:
    """Return the user's input as an int, or raise unless it is one from `least` to `most`.

    This suits options such as a number of samples. A float is refused, even if it is whole.
    """
    if is_whole(given) and least <= given <= (given if most is None else most):
        return int(given)
    span = f", {least} or more" if most is None else f" from {least} to {most:,}"
    if isinstance(given, float) and given.is_integer():
        span += ", written with no decimal point or exponent"
    raise not_allowed(name, given, f"a whole number{span}")


def is_whole(number: object) -> TypeGuard[int]:
    """Return whether `number` has an integer type. Booleans and whole floats do not."""
    return isinstance(number, Integral) and not isinstance(number, bool)


def is_lazy(value: Numeric) -> bool:
    """Return whether `value` is a Dask array, or a DataArray that holds one."""
    return getattr(_unlabelled(value), "chunks", None) is not None


def _unlabelled(value: Numeric) -> Numeric:
    """Return the array in a DataArray, which is far quicker to ask about, or else `value`."""
    return value.data if hasattr(type(value), "variable") else value


def count(name: str, long_name: str, symbol: str = "") -> Parameter:
    """Declare a parameter that is a whole number of animals."""
    return Parameter(name, long_name, symbol, integer=True, maximum=MOST_ANIMALS)


def by_name(*parameters: Parameter) -> dict[str, Parameter]:
    """Return the parameters in a dict, keyed by their names."""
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

# A plan is what a manager decides: the males' share of the funds, and how many of each sex to move.
PLAN = by_name(
    Parameter("male_share", "share of the funds spent on males", "x", maximum=1),
    count("n_males", "males moved", "n"),
    count("n_females", "females moved", "k"),
)
