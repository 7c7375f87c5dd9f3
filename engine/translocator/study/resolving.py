"""From a study's axes to batches of cells, and from cells of one site to scenarios."""

from collections.abc import Callable, Iterator
from typing import Any

from translocator.model.parameters import Arrays, Floats
from translocator.model.scenario import Scenario
from translocator.study.inputs.axes import crossed
from translocator.study.study import Study, inputs_of, one_site_of, problem_of
from translocator.study.variant_groups import Values as Values
from translocator.study.variant_groups import grouped_by_variant


def grid_of(study: Study, region: tuple[slice, ...] | None = None) -> dict[str, Floats]:
    """Return the points of each axis, or of a region of them, each along its own dimension."""
    axes = inputs_of(study).axes
    parts = zip(axes.items(), region or [slice(None)] * len(axes), strict=True)
    return crossed({name: points[part] for (name, points), part in parts})


def resolve(study: Study, values: Values) -> Scenario:
    """Return the scenario of some cells of one site and one variant, as the solver takes it."""
    return one_site_of(study).scenario(values)


def by_variant(study: Study, values: Values, compute: Callable[[Values], Arrays]) -> Arrays:
    """Call `compute` with the cells of each model and pair of curves, and join its arrays."""
    return problem_of(study).by_variant(values, compute)


def split_by_variant(study: Study, values: Values) -> Iterator[tuple[Any, Values]]:
    """Yield the positions and the inputs of each variant's cells. Inputs are numbers or 1-D."""
    problem = problem_of(study)
    return grouped_by_variant(problem.inputs.completed(values), problem.choices)
