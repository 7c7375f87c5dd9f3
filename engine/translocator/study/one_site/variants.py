"""One model with one curve for each sex: what a study is once its labelled inputs are chosen."""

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
    # It holds what `stand_in` gives for each parameter.
    template: Scenario
    derivation: Derivation

    @classmethod
    def of(cls, template: Scenario, definitions: Mapping[str, Definition]) -> Self:
        missing = [name for name in POPULATION if name not in definitions]
        used = (n for own in definitions.values() if isinstance(own, Expression) for n in own.names)
        if len(missing) == 1 and missing[0] in used:
            implied = parse(missing[0], _FROM_THE_OTHERS[missing[0]])
            definitions = {**definitions, missing[0]: implied}
        return cls(template, Derivation.of(definitions))

    @cached_property
    def unchecked(self) -> list[str]:
        """The parameters whose numbers can only be checked cell by cell."""
        return [name for name, value in self.template.values.items() if value is NOT_YET_KNOWN]

    def check_ends(self) -> None:
        """The ends of a distribution stand for it, crossed with everything else like an axis."""
        varied = {name: own for name, own in self.template.values.items() if np.ndim(own)}
        check_numbers(self.template.with_values(crossed(varied)))

    def scenario(self, inputs: Mapping[str, Numeric]) -> Scenario:
        """A cell whose numbers are not allowed gets a negative budget, which makes it `invalid`."""
        scenario = self._as_worked_out(inputs)
        if not self.unchecked:
            return scenario
        good: Mask = np.ones((), bool)
        values, parameters = scenario.values, scenario.parameters
        for name in self.unchecked:
            if not (allowed := parameters[name].allows(values[name])).all():
                good, values[name] = good & allowed, np.where(allowed, values[name], 1.0)
        scenario = scenario.with_values(values)
        if not (within := cells_within_limits(scenario)).all():
            good = good & within
        if good.all():
            return scenario
        return scenario.with_values({"budget": np.where(good, values["budget"], -1.0)})

    def check_cell(self, inputs: Mapping[str, float]) -> None:
        """Raise with the reason why one cell is invalid."""
        scenario = self._as_worked_out(inputs)
        try:
            check_numbers(scenario.with_values({k: float(v) for k, v in scenario.values.items()}))
        except InputError as error:
            if error.key not in self.derivation.expressions or error.key in inputs:
                raise
            text = self.derivation.expressions[error.key].text
            raise restated(error, f"by its expression {text!r:.60},") from None

    def _as_worked_out(self, inputs: Mapping[str, Numeric]) -> Scenario:
        numbers = self.derivation(inputs)
        values = {name: numbers[name] for name in self.template.values}
        for name in self.unchecked:
            if name in SETTINGS and SETTINGS[name].integer:
                values[name] = snapped_to_whole(values[name])
        return self.template.with_values(values)
