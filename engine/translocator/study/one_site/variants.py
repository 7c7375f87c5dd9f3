"""A variant of a study of one site: one model, with one curve for each sex.

A variant turns the inputs of some cells into the scenario that the solver takes. A *cell* has one
value for every axis and every uncertain input. Plain numbers, axes and the ends of most bounded
distributions are checked when the study is made. Other numbers, such as those of expressions, are
`NOT_YET_KNOWN` then, so they are checked cell by cell and a bad one only makes its cell `invalid`.
The *population* is `phi`, `mu` and `sex_ratio`, any two of which fix the third.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from translocator.errors import InputError, restated
from translocator.model.parameters import SETTINGS, Mask, Numeric
from translocator.model.scenario import POPULATION, Scenario
from translocator.model.scenario_checks import cells_within_limits, check_numbers
from translocator.model.whole_counts import snapped_to_whole
from translocator.study.inputs.axes import crossed
from translocator.study.inputs.derivations import Definition, Derivation
from translocator.study.inputs.expressions import Expression, parse
from translocator.study.inputs.study_curves import NOT_YET_KNOWN

_FROM_THE_OTHERS = {"phi": "sex_ratio * mu", "mu": "phi / sex_ratio", "sex_ratio": "phi / mu"}


@dataclass(frozen=True)
class Variant:
    """One model with one curve for each sex, and the means to work out its numbers in any cell."""

    # Each parameter of this scenario holds a stand-in: its number, the points of its axis, the ends
    # of its distribution, or NOT_YET_KNOWN.
    template: Scenario
    # This works out every parameter from the inputs of some cells.
    derivation: Derivation

    @classmethod
    def of(cls, template: Scenario, definitions: Mapping[str, Definition]) -> Self:
        """Return the variant whose quantities have these definitions.

        If an expression uses the one number of the population that the study leaves out, that
        number is defined from the other two.
        """
        missing = [name for name in POPULATION if name not in definitions]
        used = (
            used_name
            for definition in definitions.values()
            if isinstance(definition, Expression)
            for used_name in definition.names
        )
        if len(missing) == 1 and missing[0] in used:
            implied = parse(missing[0], _FROM_THE_OTHERS[missing[0]])
            definitions = {**definitions, missing[0]: implied}
        return cls(template, Derivation.of(definitions))

    @cached_property
    def unchecked(self) -> list[str]:
        """The parameters whose numbers can only be checked cell by cell."""
        return [name for name, value in self.template.values.items() if value is NOT_YET_KNOWN]

    def check_ends(self) -> None:
        """Raise an `InputError` if the template's numbers are not allowed.

        A distribution's two ends stand for it, and are crossed with everything else like an axis.
        This suits only a variant that has no `unchecked` parameters.
        """
        varied = {name: points for name, points in self.template.values.items() if np.ndim(points)}
        check_numbers(self.template.with_values(crossed(varied)))

    def scenario(self, inputs: Mapping[str, Numeric]) -> Scenario:
        """Return the scenario of the cells that have these inputs.

        A cell whose numbers are not allowed gets a negative budget, which makes it `invalid`. Each
        bad number is replaced by 1, so that it cannot upset the arithmetic.
        """
        scenario = self._unchecked_scenario(inputs)
        if not self.unchecked:
            return scenario
        is_valid: Mask = np.ones((), bool)
        values, parameters = scenario.values, scenario.parameters
        for name in self.unchecked:
            if not (allowed := parameters[name].allows(values[name])).all():
                is_valid, values[name] = is_valid & allowed, np.where(allowed, values[name], 1.0)
        scenario = scenario.with_values(values)
        if not (within := cells_within_limits(scenario)).all():
            is_valid = is_valid & within
        if is_valid.all():
            return scenario
        return scenario.with_values({"budget": np.where(is_valid, values["budget"], -1.0)})

    def check_cell(self, inputs: Mapping[str, float]) -> None:
        """Raise an `InputError` if one cell is invalid, quoting any expression that is at fault."""
        scenario = self._unchecked_scenario(inputs)
        try:
            check_numbers(scenario.with_values({k: float(v) for k, v in scenario.values.items()}))
        except InputError as error:
            if error.key not in self.derivation.expressions or error.key in inputs:
                raise
            text = self.derivation.expressions[error.key].text
            raise restated(error, f"by its expression {text!r:.60},") from None

    def _unchecked_scenario(self, inputs: Mapping[str, Numeric]) -> Scenario:
        """Return the scenario with its numbers worked out from the inputs, allowed or not.

        A computed limit that is within rounding error of a whole number becomes that number.
        """
        numbers = self.derivation(inputs)
        values = {name: numbers[name] for name in self.template.values}
        for name in self.unchecked:
            if name in SETTINGS and SETTINGS[name].integer:
                values[name] = snapped_to_whole(values[name])
        return self.template.with_values(values)
