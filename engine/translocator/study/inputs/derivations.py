"""Working out the quantities that are given by expressions, each after those that it needs.

A *quantity* is a parameter of a study, or a variable that the user defines. An *input* is a
quantity whose values come with each cell, such as an axis or an uncertain number.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Self

from translocator.errors import InputError, misspelt
from translocator.model.parameters import Numeric
from translocator.study.inputs.expressions import Expression

# A quantity is defined by a number, by an expression, or by None if it is an input.
Definition = float | Expression | None
_MOST_LISTED = 30


@dataclass(frozen=True)
class Derivation:
    """A study's fixed numbers and its expressions, which give every quantity from the inputs."""

    numbers: dict[str, float]
    # Each expression comes after all the others whose values it uses.
    expressions: dict[str, Expression]

    @classmethod
    def of(cls, definitions: Mapping[str, Definition]) -> Self:
        """Return the derivation of these quantities, with their expressions in a workable order.

        Raise an `InputError` if an expression uses an unknown name, or depends on itself.
        """
        expressions = {name: e for name, e in definitions.items() if isinstance(e, Expression)}
        for key, expression in expressions.items():
            for name in expression.names:
                if name not in definitions:
                    raise _unknown(key, expression, name, definitions)
        try:
            order = list(
                TopologicalSorter({k: e.names for k, e in expressions.items()}).static_order()
            )
        except CycleError as error:
            cycle = error.args[1][::-1]
            shown = " needs ".join(cycle[:_MOST_LISTED]) + " ..." * (len(cycle) > _MOST_LISTED)
            raise InputError(
                f"{cycle[0]} depends on itself, in a cycle: {shown}; give one of them a value",
                key=cycle[0],
                value=expressions[cycle[0]].text,
                allowed="an expression that does not lead back to itself",
            ) from None
        numbers = {name: value for name, value in definitions.items() if isinstance(value, float)}
        return cls(numbers, {name: expressions[name] for name in order if name in expressions})

    def __call__(self, inputs: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """Return the value of every quantity, by name, given the values of the inputs.

        An entry of `inputs` takes the place of any number or expression of the same name.
        """
        values = {**self.numbers, **inputs}
        for name, expression in self.expressions.items():
            if name not in inputs:
                values[name] = expression(values)
        return values

    def needed_by(self, names: Iterable[str]) -> set[str]:
        """Return these names, and those of all the quantities that they are worked out from."""
        needed = set(names)
        for name, expression in reversed(self.expressions.items()):
            if name in needed:
                needed.update(expression.names)
        return needed


def _unknown(key: str, expression: Expression, name: str, known: Collection[str]) -> InputError:
    """Return the error for the expression of `key`, which uses a `name` that is not `known`."""
    meant = misspelt(name.lower()[:60], list(known)[:1000])
    hint = f" (did you mean {meant!r}?)" if meant else ""
    listed = ", ".join(list(known)[:_MOST_LISTED])
    return InputError(
        f"{key} = {expression.text!r:.60} uses the unknown name {name!r:.40}{hint}; "
        f"declare it under [variables], or use one of: {listed}",
        key=key,
        value=expression.text,
        allowed=tuple(known),
    )
