"""The base classes of return functions, which say what one animal gives back for its money.

A *family* of return functions is a dataclass whose numeric fields are made by `declare` and the
helpers below it. The family's study keys, axis names and checks follow from those fields.

An animal *counts*, as one that was moved, from its *entry cost* on. For a formula that is the
packaging cost plus the threshold. *Surplus* is the animal's money above its entry cost. The
compiled kernels read scenarios from an array with one *row* for each number, as `kernels/layout.py`
sets out.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from functools import cache
from itertools import count
from typing import Any, ClassVar, Self

import numpy as np

from translocator.kernels import layout
from translocator.model.joint_conditions import Rule
from translocator.model.parameters import Floats, Numeric, Parameter


def declare(long_name: str, symbol: str = "", *, default: Any = MISSING, **traits: Any) -> Any:
    """Return a dataclass field for a numeric parameter of a family.

    `traits` are keywords of `Parameter`, and optionally `row`, the field's fixed row in the
    kernels' array. Only fields that are made here have metadata, which is how they are recognised.
    """
    row = traits.pop("row", None)
    declaration = {"long_name": long_name, "symbol": symbol, **traits}
    return field(default=default, metadata={"row": row, "parameter": declaration})


def packaging_cost() -> Any:
    """Return the field for the packaging cost, the part of an animal's spend that earns nothing."""
    return declare("packaging cost", "d", row=layout.PACKAGING, money=1, cost=True)


def threshold_cost() -> Any:
    """Return the field for the threshold, the spend above packaging at which the return starts."""
    return declare("threshold", "a", default=0, row=layout.THRESHOLD, money=1, cost=True)


def return_scale(symbol: str = "", long_name: str = "return scale", **traits: Any) -> Any:
    """Return the field that sets the size of the return. Where it is 0, so is the return."""
    return declare(long_name, symbol, row=layout.SCALE, **traits)


def rows_of(family: "type[ReturnFunction]") -> dict[str, int]:
    """Return the row in which the kernels find each numeric field of a family, by name.

    Packaging, threshold and scale have fixed rows. The other fields take the rows from
    `layout.FAMILY_PARAMETERS`
    on, in the order of their declaration.
    """
    free_rows = count(layout.FAMILY_PARAMETERS)
    declared = {f.name: f.metadata["row"] for f in fields(family) if f.metadata}
    return {name: next(free_rows) if row is None else row for name, row in declared.items()}


@cache
def _parameters_of(family: "type[ReturnFunction]") -> Mapping[str, Parameter]:
    """Return the declarations of a family's numeric parameters, which are often asked for."""
    declared = {f.name: f.metadata["parameter"] for f in fields(family) if f.metadata}
    return {name: Parameter(name, **declaration) for name, declaration in declared.items()}


@dataclass(frozen=True, eq=False)
class ReturnFunction(ABC):
    """The return of one animal. Call it with a spend; arrays broadcast as in NumPy."""

    # The family's name in study files.
    name: ClassVar[str]
    # The conditions that tie two of the family's parameters together.
    rules: ClassVar[tuple[Rule, ...]] = ()
    # The index of the family's compiled formulas, or -1 if it has none. `forms.family` sets it.
    family_code: ClassVar[int]

    def __post_init__(self) -> None:
        """Check each parameter by itself, and then the rules that tie parameters together."""
        values = self.values
        for name, parameter in self.declarations.items():
            parameter.check(values[name])
        for rule in self.rules:
            rule.check(values)

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        """Return the declarations of the numeric parameters, each of which can be swept.

        Returns
        -------
        dict
            For each parameter's name, an object with its `long_name` and its `allowed` values.
        """
        return dict(_parameters_of(cls))

    @property
    def declarations(self) -> Mapping[str, Parameter]:
        """Return the family's `parameters`, and the entries of a table that varies."""
        return _parameters_of(type(self))

    @property
    def values(self) -> dict[str, Numeric]:
        """Return the values of the numeric parameters, by name."""
        return {name: getattr(self, name) for name in _parameters_of(type(self))}

    @property
    def constants(self) -> dict[str, Any]:
        """Return the fields that cannot be swept, such as a table's points, as JSON data."""
        return {}

    def as_keys(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the curve as the keys of a study file.

        Parameters
        ----------
        values : mapping
            What to write for each parameter, by its name. A parameter that it lacks is left out,
            and an entry of a table is None.

        Returns
        -------
        dict
            The family's name under `returns`, and then the fields.
        """
        numbers = {name: values[name] for name in _parameters_of(type(self)) if name in values}
        return {"returns": self.name} | self.constants | numbers

    def with_values(self, values: Mapping[str, Numeric]) -> Self:
        """Return a copy with some parameters replaced.

        The new values are not checked, because one part of a valid sweep may be wholly invalid.

        Parameters
        ----------
        values : mapping
            New values, by the parameter's name.

        Returns
        -------
        return function
            A curve of the same family.
        """
        changed = copy.copy(self)
        vars(changed).update(values)
        return changed

    def kernel_rows(self) -> dict[int, Numeric]:
        """Return the numeric parameters as the compiled solver takes them.

        Returns
        -------
        dict
            Each value, by its row in a batch of scenarios.
        """
        return {row: getattr(self, name) for name, row in rows_of(type(self)).items()}

    def kernel_table(self) -> Floats:
        """Return the curve's points, if it is given by a table.

        Returns
        -------
        numpy.ndarray
            A row of spends and a row of returns. Both are empty for a formula. If the points
            differ between cells, the cells' dimensions follow.
        """
        return np.empty((2, 0))

    @property
    def table_rows(self) -> int:
        """Return the most rows that the curve's table has in any cell, or 0 for a formula."""
        return 0

    @property
    def code(self) -> int:
        """Return the index of the family's compiled formulas, or -1 if it has none."""
        return self.family_code

    @property
    @abstractmethod
    def entry_cost(self) -> Numeric:
        """Return the spend from which an animal counts."""

    @property
    def counts_at_entry(self) -> Numeric:
        """Return whether an animal counts at exactly its entry cost, and not only above it."""
        return True

    @property
    def has_steps(self) -> bool:
        """Return whether the curve jumps above its entry cost, where rounding could miss a step."""
        return False

    @abstractmethod
    def above_entry(self, surplus: Numeric) -> Numeric:
        """Compute the return of an animal that counts, from its money above the entry cost.

        Parameters
        ----------
        surplus : array_like
            The animal's money above the entry cost, 0 or more.

        Returns
        -------
        array_like
            The animal's return.
        """

    def __call__(self, spend: Numeric) -> Numeric:
        # An animal that does not count returns 0, and a spend of NaN returns NaN. A spend that is
        # short of the entry cost or of a step only by rounding is taken to reach it.
        surplus = np.subtract(spend, self.entry_cost)
        rounding = layout.ROUNDING * np.asarray(spend)
        counts = np.where(self.counts_at_entry, surplus >= -rounding, surplus > 0)
        return_if_counted = self.above_entry(np.maximum(surplus, 0.0) + rounding * self.has_steps)
        return return_if_counted * np.where(np.isnan(surplus), np.nan, counts)


@dataclass(frozen=True, eq=False)
class Formula(ReturnFunction):
    """A return that is 0 below packaging + threshold, and a formula from there on."""

    @abstractmethod
    def formula(self, y: Numeric) -> Numeric:
        """Compute the return by the family's formula, ignoring the threshold.

        Parameters
        ----------
        y : array_like
            The money above the packaging cost.

        Returns
        -------
        array_like
            The return at `y`.
        """

    @abstractmethod
    def derivative(self, y: Numeric) -> Numeric:
        """Compute the slope of `formula`.

        Parameters
        ----------
        y : array_like
            The money above the packaging cost.

        Returns
        -------
        array_like
            The slope at `y`.
        """

    @property
    def entry_cost(self) -> Numeric:
        return np.add(self.values["packaging"], self.values["threshold"])

    @property
    def counts_at_entry(self) -> Numeric:
        return np.greater(self.values["threshold"], 0)

    def above_entry(self, surplus: Numeric) -> Numeric:
        return self.formula(np.add(surplus, self.values["threshold"]))
