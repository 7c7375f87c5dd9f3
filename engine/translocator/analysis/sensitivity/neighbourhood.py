"""The scenarios near a given one, in which one input at a time is moved."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from translocator.model.parameters import Numeric
from translocator.model.scenario import POPULATION, Scenario
from translocator.study.study import Study, resolve


@dataclass(frozen=True)
class Neighbourhood:
    # From the inputs that are moved to the scenario, which holds NumPy arrays.
    resolver: Callable[[Mapping[str, Numeric]], Scenario]

    @classmethod
    def of_scenario(cls, scenario: Scenario) -> Self:
        return cls(scenario.with_values)

    @classmethod
    def of_study(cls, study: Study, coordinates: Mapping[str, Numeric]) -> Self:
        return cls(lambda moved: resolve(study, {**coordinates, **moved}))

    @cached_property
    def centre(self) -> Scenario:
        return _independent(self.resolver({}))

    def moved(self, name: str, value: Numeric) -> Scenario:
        return _independent(self.resolver({name: value}))


def movable_in(scenario: Scenario) -> list[str]:
    """The inputs that are neither counts nor fixed by the others."""
    return [name for name in _independent(scenario).values if not scenario.parameters[name].integer]


def _independent(scenario: Scenario) -> Scenario:
    """Without the one of φ, μ and S that follows from the other two, if all are given."""
    settings = dict(scenario.settings)
    if all(name in settings for name in POPULATION):
        del settings["sex_ratio"]
    return replace(scenario, settings=settings, extras=())
