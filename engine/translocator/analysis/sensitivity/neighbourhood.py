"""The scenarios near a given one, in which one input at a time is moved."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from translocator.model.parameters import Numeric, Parameter
from translocator.model.scenario import POPULATION, Scenario
from translocator.study.one_site.variants import Variant
from translocator.study.resolving import quantities, resolve
from translocator.study.study import Study, one_site_of


@dataclass(frozen=True)
class Neighbourhood:
    # From the inputs that are moved to the scenario, which holds NumPy arrays.
    resolver: Callable[[Mapping[str, Numeric]], Scenario]
    # The given values of those that can be moved.
    base: dict[str, Numeric]
    parameters: Mapping[str, Parameter]
    # Whether a cell that is not allowed comes out invalid, and needs no check.
    marks_invalid: bool = False

    @classmethod
    def of_scenario(cls, scenario: Scenario) -> Self:
        base = {name: scenario.values[name] for name in movable_in(scenario)}
        return cls(scenario.with_values, base, scenario.parameters)

    @classmethod
    def of_study(cls, study: Study, coordinates: Mapping[str, Numeric]) -> Self:
        """The coordinates choose one model, and one curve for each sex."""
        structure, given = one_site_of(study), quantities(study, coordinates)
        variant = structure.variant_at(given)
        return cls(
            lambda moved: resolve(study, {**coordinates, **moved}),
            {name: given[name] for name in movable_in_variant(study, variant)},
            structure.inputs.parameters,
            bool(variant.unchecked),
        )

    @cached_property
    def centre(self) -> Scenario:
        return _independent(self.resolver({}))

    def moved(self, name: str, value: Numeric) -> Scenario:
        return _independent(self.resolver({name: value}))


def movable_in(scenario: Scenario) -> list[str]:
    """The inputs that are neither counts nor fixed by the others."""
    return [name for name in _independent(scenario).values if not scenario.parameters[name].integer]


def movable_in_variant(study: Study, variant: Variant) -> list[str]:
    """Its variables and parameters, less those that are expressions, which follow the others."""
    inputs = one_site_of(study).inputs
    own = [*inputs.variables, *movable_in(variant.template)]
    # A distribution that only this curve has goes by a name of its own.
    needed = variant.derivation.needed_by(variant.template.values) - variant.template.values.keys()
    own += [name for name in inputs.uncertain if name in needed and name not in own]
    return [name for name in own if name not in variant.derivation.expressions]


def _independent(scenario: Scenario) -> Scenario:
    """Without the one of φ, μ and S that follows from the other two, if all are given."""
    settings = dict(scenario.settings)
    if all(name in settings for name in POPULATION):
        del settings["sex_ratio"]
    return replace(scenario, settings=settings, extras=())
