"""Return functions: what one animal gives back for the money spent on it.

A family is a dataclass whose numeric fields are declared with `declare`. Study keys, axis names
and validation follow from that; its compiled twin is in `kernels/curves.py`.
"""

import copy
import operator
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np

from translocator.kernels import layout
from translocator.model.parameters import LARGEST, Floats, Numeric, Parameter
from translocator.model.rules import Rule


def declare(
    row: int,
    long_name: str,
    symbol: str = "",
    *,
    default: Any = MISSING,
    positive: bool = False,
    maximum: float = LARGEST,
) -> Any:
    """A numeric field, which the kernels read from `row`."""
    declaration = {"long_name": long_name, "symbol": symbol, "positive": positive}
    return field(default=default, metadata={"row": row, "is": declaration | {"maximum": maximum}})


def _packaging() -> Any:
    return declare(layout.PACKAGING, "packaging cost", "d")


def _threshold() -> Any:
    return declare(layout.THRESHOLD, "threshold", "a", default=0)


@dataclass(frozen=True, eq=False)
class ReturnFunction(ABC):
    """The return of one animal. Call it with a spend; arrays broadcast as in NumPy."""

    name: ClassVar[str]
    rules: ClassVar[tuple[Rule, ...]] = ()

    def __post_init__(self) -> None:
        for name, parameter in self.parameters().items():
            parameter.check(getattr(self, name))
        for rule in self.rules:
            rule.check(self.values)

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        """The numeric parameters, each of which can be swept."""
        return {f.name: Parameter(f.name, **f.metadata["is"]) for f in fields(cls) if f.metadata}

    @property
    def values(self) -> dict[str, Numeric]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.metadata}

    @property
    def constants(self) -> dict[str, Any]:
        """The fields that cannot be swept, as JSON data."""
        return {}

    def with_values(self, values: Mapping[str, Numeric]) -> Self:
        """A copy with other numbers, unchecked: a part of a sweep may be wholly invalid."""
        changed = copy.copy(self)
        vars(changed).update(values)
        return changed

    def kernel_rows(self) -> dict[int, Numeric]:
        return {f.metadata["row"]: getattr(self, f.name) for f in fields(self) if f.metadata}

    def kernel_table(self) -> Floats:
        """Spends and returns, one row each, for a curve given by points."""
        return np.empty((2, 0))

    @property
    @abstractmethod
    def code(self) -> int:
        """The number by which the kernels know this family."""

    @property
    @abstractmethod
    def entry_cost(self) -> Numeric:
        """The spend from which an animal counts."""

    @property
    def counts_at_entry(self) -> Numeric:
        """Whether the entry cost is enough, or has to be exceeded."""
        return True

    @property
    def has_steps(self) -> bool:
        """Whether the return jumps anywhere above the entry cost, where rounding then matters."""
        return False

    @abstractmethod
    def above_entry(self, surplus: Numeric) -> Numeric:
        """The return for the entry cost plus `surplus`, which is 0 or more."""

    def __call__(self, spend: Numeric) -> Numeric:
        surplus = np.subtract(spend, self.entry_cost)
        rounding = layout.ROUNDING * np.asarray(spend)
        counts = np.where(self.counts_at_entry, surplus >= -rounding, surplus > 0)
        each = self.above_entry(np.maximum(surplus, 0.0) + rounding * self.has_steps)
        return each * np.where(np.isnan(surplus), np.nan, counts)


@dataclass(frozen=True, eq=False)
class Formula(ReturnFunction):
    """A return that is 0 below packaging + threshold, and a formula from there on."""

    family_code: ClassVar[int]

    @abstractmethod
    def formula(self, y: Numeric) -> Numeric:
        """The return at `y` above the packaging cost."""

    @abstractmethod
    def derivative(self, y: Numeric) -> Numeric:
        """The slope of `formula` at `y`."""

    @property
    def code(self) -> int:
        return self.family_code

    @property
    def entry_cost(self) -> Numeric:
        return np.add(self.values["packaging"], self.values["threshold"])

    @property
    def counts_at_entry(self) -> Numeric:
        return np.greater(self.values["threshold"], 0)

    def above_entry(self, surplus: Numeric) -> Numeric:
        return self.formula(np.add(surplus, self.values["threshold"]))


@dataclass(frozen=True, eq=False)
class Step(Formula):
    """A fixed return, `level`, once packaging + threshold is paid (§3.a).

    Examples
    --------
    >>> Step(packaging=0.05, level=1.5, threshold=0.2)([0.2, 0.25])
    array([0. , 1.5])
    """

    name = "step"
    family_code = layout.STEP

    packaging: Numeric = _packaging()
    level: Numeric = declare(layout.SCALE, "return level", "r")
    threshold: Numeric = _threshold()

    @property
    def counts_at_entry(self) -> Numeric:
        return True

    def formula(self, y: Numeric) -> Numeric:
        return np.multiply(self.level, np.ones_like(y))

    def derivative(self, y: Numeric) -> Numeric:
        return 0 * self.formula(y)


@dataclass(frozen=True, eq=False)
class Linear(Formula):
    """slope · (spend - packaging) (§3.b).

    Examples
    --------
    >>> Linear(packaging=0.25, slope=4)([0.1, 0.5])
    array([0., 1.])
    """

    name = "linear"
    family_code = layout.LINEAR

    packaging: Numeric = _packaging()
    slope: Numeric = declare(layout.SCALE, "return slope")
    threshold: Numeric = _threshold()

    def formula(self, y: Numeric) -> Numeric:
        return np.multiply(self.slope, y)

    def derivative(self, y: Numeric) -> Numeric:
        return np.multiply(self.slope, np.ones_like(y))


@dataclass(frozen=True, eq=False)
class Power(Formula):
    """scale · (spend - packaging)^exponent: diminishing below 1 (§3.d), increasing above (§3.c).

    Examples
    --------
    >>> Power(packaging=0.25, scale=4, exponent=0.5)([0.25, 0.5])
    array([0., 2.])
    """

    name = "power"
    family_code = layout.POWER

    packaging: Numeric = _packaging()
    scale: Numeric = declare(layout.SCALE, "return scale", "K")
    exponent: Numeric = declare(layout.SHAPE, "return exponent", "s", positive=True, maximum=1e6)
    threshold: Numeric = _threshold()

    def formula(self, y: Numeric) -> Numeric:
        return np.multiply(self.scale, np.power(y, self.exponent))

    def derivative(self, y: Numeric) -> Numeric:
        with np.errstate(divide="ignore"):
            growth = np.power(y, np.subtract(self.exponent, 1.0))
        return np.multiply(self.scale, self.exponent) * growth


@dataclass(frozen=True, eq=False)
class Saturating(Formula):
    """scale · (1 - (packaging / spend)^exponent), the paper's g (§3.d).

    Examples
    --------
    >>> Saturating(packaging=0.1, scale=6, exponent=1)([0.1, 0.2])
    array([0., 3.])
    """

    name = "saturating"
    family_code = layout.SATURATING

    packaging: Numeric = _packaging()
    scale: Numeric = declare(layout.SCALE, "return scale", "K")
    exponent: Numeric = declare(layout.SHAPE, "return exponent", "s", positive=True, maximum=1e6)
    threshold: Numeric = _threshold()

    def _decay(self, y: Numeric) -> Numeric:
        """log((spend / packaging)^exponent): infinite with no packaging, as the curve is flat."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.fmin(np.divide(y, self.packaging), np.inf)
        return np.multiply(self.exponent, np.log1p(ratio))

    def formula(self, y: Numeric) -> Numeric:
        return np.multiply(self.scale, -np.expm1(-self._decay(y)))

    def derivative(self, y: Numeric) -> Numeric:
        remaining = np.multiply(self.scale, np.exp(-self._decay(y)))
        return np.multiply(self.exponent, remaining) / np.add(y, self.packaging)


@dataclass(frozen=True, eq=False)
class Sigmoid(Formula):
    """A logistic curve lowered by `offset` to start at 0, steepest at `inflection` (6.c.3).

    It levels off at scale - offset.

    Examples
    --------
    >>> Sigmoid(packaging=0.05, scale=10, offset=0.01, inflection=0.3)([0.05, 0.3])
    array([0.  , 4.99])
    """

    name = "sigmoid"
    family_code = layout.SIGMOID
    rules = (
        Rule("packaging", "inflection", operator.lt, "{high} must be above {low}"),
        Rule("offset", "scale", lambda z, top: z < top / 2, "{low} must be below half of {high}"),
    )

    packaging: Numeric = _packaging()
    scale: Numeric = declare(layout.SCALE, "return scale", "L", positive=True)
    offset: Numeric = declare(layout.SHAPE, "return offset", "Z", positive=True)
    inflection: Numeric = declare(layout.INFLECTION, "inflection spend", "p", positive=True)
    threshold: Numeric = _threshold()

    @property
    def _odds(self) -> Numeric:
        return np.subtract(self.scale, self.offset) / self.offset

    @property
    def _rate(self) -> Numeric:
        return np.log(self._odds) / np.subtract(self.inflection, self.packaging)

    def formula(self, y: Numeric) -> Numeric:
        rise = -np.expm1(-self._rate * y)
        return self._odds * self.offset * rise / (1 + self._odds * np.exp(-self._rate * y))

    def derivative(self, y: Numeric) -> Numeric:
        gap = self._odds * np.exp(-self._rate * y)
        return self._rate * self.scale * gap / (1 + gap) ** 2
