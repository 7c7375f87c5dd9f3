"""What all return functions share. Each says what one animal gives back for its money.

A family is a dataclass whose numeric fields are made by the functions here. Its study keys, axis
names and checks follow from those fields.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from itertools import count
from typing import Any, ClassVar, Self

import numpy as np

from translocator.kernels import layout
from translocator.model.joint_conditions import Rule
from translocator.model.parameters import Floats, Numeric, Parameter


def declare(long_name: str, symbol: str = "", *, default: Any = MISSING, **traits: Any) -> Any:
    """A numeric field. `traits` are those of a `Parameter`."""
    row = traits.pop("row", None)
    declaration = {"long_name": long_name, "symbol": symbol, **traits}
    return field(default=default, metadata={"row": row, "parameter": declaration})


def packaging_cost() -> Any:
    return declare("packaging cost", "d", row=layout.PACKAGING, money=1, cost=True)


def threshold_cost() -> Any:
    return declare("threshold", "a", default=0, row=layout.THRESHOLD, money=1, cost=True)


def return_scale(symbol: str = "", long_name: str = "return scale", **traits: Any) -> Any:
    """The size of the return, which is nil where this is 0."""
    return declare(long_name, symbol, row=layout.SCALE, **traits)


def rows_of(family: "type[ReturnFunction]") -> dict[str, int]:
    """The row in which the kernels find each numeric field."""
    own = count(layout.OWN)
    declared = {f.name: f.metadata["row"] for f in fields(family) if f.metadata}
    return {name: next(own) if row is None else row for name, row in declared.items()}


@dataclass(frozen=True, eq=False)
class ReturnFunction(ABC):
    """The return of one animal. Call it with a spend; arrays broadcast as in NumPy."""

    name: ClassVar[str]
    rules: ClassVar[tuple[Rule, ...]] = ()
    family_code: ClassVar[int]

    def __post_init__(self) -> None:
        for name, parameter in self.parameters().items():
            parameter.check(getattr(self, name))
        for rule in self.rules:
            rule.check(self.values)

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        """The numeric parameters, each of which can be swept.

        Returns
        -------
        dict
            By name, each one's `long_name` and the values that are `allowed`.
        """
        declared = {f.name: f.metadata["parameter"] for f in fields(cls) if f.metadata}
        return {name: Parameter(name, **declaration) for name, declaration in declared.items()}

    @property
    def values(self) -> dict[str, Numeric]:
        """The numeric parameters' values, by name."""
        return {f.name: getattr(self, f.name) for f in fields(self) if f.metadata}

    @property
    def constants(self) -> dict[str, Any]:
        """The fields that cannot be swept, as JSON data."""
        return {}

    def with_values(self, values: Mapping[str, Numeric]) -> Self:
        """A copy with other numbers, unchecked: a part of a sweep may be wholly invalid.

        Parameters
        ----------
        values : mapping
            New values, by the parameter's name.

        Returns
        -------
        return function
            Of the same family.
        """
        changed = copy.copy(self)
        vars(changed).update(values)
        return changed

    def kernel_rows(self) -> dict[int, Numeric]:
        """The numbers as the compiled solver takes them.

        Returns
        -------
        dict
            Each value, by its row in a batch of scenarios.
        """
        return {row: getattr(self, name) for name, row in rows_of(type(self)).items()}

    def kernel_table(self) -> Floats:
        """The points of a curve that is given by points.

        Returns
        -------
        numpy.ndarray
            A row of spends and a row of returns. Both are empty for a formula.
        """
        return np.empty((2, 0))

    @property
    def code(self) -> int:
        """The number by which the compiled solver finds this family's formulas, if it has any."""
        return self.family_code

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
        """The return of an animal that counts.

        Parameters
        ----------
        surplus : array_like
            Its money above the entry cost, 0 or more.

        Returns
        -------
        array_like
            Its return.
        """

    def __call__(self, spend: Numeric) -> Numeric:
        surplus = np.subtract(spend, self.entry_cost)
        rounding = layout.ROUNDING * np.asarray(spend)
        counts = np.where(self.counts_at_entry, surplus >= -rounding, surplus > 0)
        each = self.above_entry(np.maximum(surplus, 0.0) + rounding * self.has_steps)
        return each * np.where(np.isnan(surplus), np.nan, counts)


@dataclass(frozen=True, eq=False)
class Formula(ReturnFunction):
    """A return that is 0 below packaging + threshold, and a formula from there on."""

    @abstractmethod
    def formula(self, y: Numeric) -> Numeric:
        """The return, whatever the threshold.

        Parameters
        ----------
        y : array_like
            The money above the packaging cost.

        Returns
        -------
        array_like
            The return there.
        """

    @abstractmethod
    def derivative(self, y: Numeric) -> Numeric:
        """The slope of `formula`.

        Parameters
        ----------
        y : array_like
            The money above the packaging cost.

        Returns
        -------
        array_like
            The slope there.
        """

    @property
    def entry_cost(self) -> Numeric:
        return np.add(self.values["packaging"], self.values["threshold"])

    @property
    def counts_at_entry(self) -> Numeric:
        return np.greater(self.values["threshold"], 0)

    def above_entry(self, surplus: Numeric) -> Numeric:
        return self.formula(np.add(surplus, self.values["threshold"]))
