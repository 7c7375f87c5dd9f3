"""Turning a study's axes into batches of cells, and cells of one site into scenarios.

A *cell* has one value for every axis and every uncertain input. A batch of cells is given as
`values`: a number or an array for each input, all broadcasting together. A *variant* is one model
with one curve for each sex or kind of animal. A *scenario* holds the curves, population, budget and
limits of cells of one variant, with every expression worked out.
"""

from collections.abc import Callable, Iterator
from typing import Any

from translocator.model.parameters import Arrays, Floats
from translocator.model.scenario import Scenario
from translocator.study.inputs.axes import crossed
from translocator.study.study import Study, inputs_of, one_site_of, problem_of
from translocator.study.variant_groups import Values as Values
from translocator.study.variant_groups import grouped_by_variant


def grid_of(study: Study, region: tuple[slice, ...] | None = None) -> dict[str, Floats]:
    """Return the points of each axis, each along its own dimension so that they broadcast.

    `region` holds a slice for each axis, and selects a part of the grid.
    """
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
    """Yield, for each variant, the positions of its cells and the values of their inputs.

    Each of the `values` must be a number or a 1-D array.
    """
    problem = problem_of(study)
    return grouped_by_variant(problem.inputs.completed(values), problem.choices)
