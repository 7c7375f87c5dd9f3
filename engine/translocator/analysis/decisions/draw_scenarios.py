"""Turning a study's draws into scenarios, to choose one plan for them all or to solve each alone.

A draw is one value of every uncertain input. A variant is one model with one curve for each sex,
and the draws of a study may differ in their variant. The *population* is φ and μ, the resident
females and males, or their ratio S.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from translocator.kernels.layout import FUNDS, MU, PHI
from translocator.model.parameters import Arrays, Floats, Mask
from translocator.model.scenario import POPULATION, Scenario
from translocator.solver.one_site.batches import kernel_columns, kernel_fields
from translocator.solver.one_site.optimum import solve_arrays
from translocator.solver.one_site.robust_plans import SHARE, DrawSet
from translocator.study.resolving import Values, by_variant, resolve, split_by_variant
from translocator.study.study import Study, inputs_of, one_site_of

# A mean has not settled if one draw is both this many times the mean, and this share of the total.
_FAR_ABOVE_THE_MEAN, _MUCH_OF_THE_TOTAL = 10, 0.02


class CellGroup(NamedTuple):
    """Valid cells that differ only in their population, and so can share the work on the draws."""

    cells: NDArray[np.intp]  # their flat positions
    values: Values  # the axes' values in one of them
    populations: Floats  # see `DrawSet`

    def of_cells(self, index: Any) -> "CellGroup":
        """Return the group of only those of its cells that an index selects."""
        return CellGroup(self.cells[index], self.values, self.populations[index])


def population_axes(study: Study, axes: Iterable[str]) -> list[str]:
    """Return those of the `axes` along which cells can share their work on the draws.

    Such an axis changes nothing but φ, μ or S. There is none if those, or the model or the family
    of a curve, are uncertain.
    """
    reached_by = one_site_of(study).reached_by
    is_certain = _has_certain_population(study)
    return [name for name in axes if is_certain and reached_by(name) <= set(POPULATION)]


def _has_certain_population(study: Study) -> bool:
    """Return whether all the draws of a cell have the same φ, μ and model."""
    reached_by = one_site_of(study).reached_by
    return all(reached_by(name).isdisjoint(POPULATION) for name in study.uncertain)


def cell_groups(
    study: Study, axes: Mapping[str, Floats], cells: NDArray[np.intp], draws: Mapping[str, Floats]
) -> Iterator[CellGroup]:
    """Sort some `cells` into groups. Each of the `axes` has a flat array with every cell's value.

    A cell is left out if the first of the `draws` shows that it is invalid.
    """
    if not _has_certain_population(study):
        for cell in cells:
            values = {name: axis[cell] for name, axis in axes.items()}
            yield CellGroup(np.array([cell]), values, np.full((1, 2), np.nan))
        return
    shared = population_axes(study, axes)
    first_draw = {name: values[0] for name, values in draws.items()}
    others = [axis[cells] for name, axis in axes.items() if name not in shared]
    order = np.lexsort(others) if others else np.arange(len(cells))
    starts = {i + 1 for axis in others for i in np.flatnonzero(np.diff(axis[order]) != 0).tolist()}
    for group in np.split(cells[order], sorted(starts)) if len(cells) else ():
        values = {name: axis[group if name in shared else group[0]] for name, axis in axes.items()}
        scenario = resolve(study, values | first_draw)
        fields = kernel_columns(scenario, group.shape, kernel_fields(scenario))
        if len(valid := np.flatnonzero((fields[FUNDS] >= 0) & np.isfinite(fields[PHI]))):
            values = {name: axis[group[valid[0]]] for name, axis in axes.items()}
            yield CellGroup(group[valid], values, np.array(fields[[PHI, MU]].T[valid], order="C"))


def draw_set_of(
    study: Study, values: Values, count: int, populations: Floats, rule: str = SHARE
) -> DrawSet:
    """Return `count` draws of a group of cells with these `populations`, ready for scoring plans.

    `values` holds one number for each axis, and `count` numbers for each uncertain input. Plans
    divide their money by the `rule`.
    """
    variants = split_by_variant(study, values)
    scenarios = ((indices, resolve(study, inputs)) for indices, inputs in variants)
    return DrawSet.of(count, scenarios, populations).under(rule)


def draw_set_of_cell(study: Study, values: Values, count: int, rule: str) -> DrawSet:
    """Return what `draw_set_of` does for one cell, whose population is read from its draws."""
    return draw_set_of(study, values, count, np.full((1, 2), np.nan), rule)


def axes_of_cell(study: Study, cell: xr.Dataset) -> Values:
    """Return the value of each axis in one cell of a result, as the solver takes it."""
    return {
        name: points[list(study.axes[name]).index(cell[name].item())]
        for name, points in inputs_of(study).axes.items()
    }


def best_in_hindsight(study: Study, values: Values) -> Arrays:
    """Return the optimum of each draw by itself, as if its inputs had been known in advance."""
    return by_variant(
        study, values, lambda inputs: solve_arrays(_as_scored(resolve(study, inputs)))
    )


def _as_scored(scenario: Scenario) -> Scenario:
    """Return the scenario with the exact method, no extras, and Model 1 in place of Model 3.

    A fixed plan is scored as by `evaluate`, so its regret must be measured from the true optimum.
    A lattice or Model 3 could give less.
    """
    return replace(scenario, model=2 if scenario.model == 2 else 1, method="exact", extras=())


def has_settled_mean(returns: Floats) -> Mask:
    """Return, for each row of returns, whether no one draw dominates its mean, as in a heavy tail.

    A standard error cannot tell, since it is lowest just when the sample has missed the tail.
    """
    enough_to_dominate = max(_FAR_ABOVE_THE_MEAN, _MUCH_OF_THE_TOTAL * returns.shape[1])
    is_settled: Mask = returns.max(1) <= enough_to_dominate * returns.mean(1)
    return is_settled


def standard_error(values: Floats, blocks: int) -> Floats:
    """Estimate the standard error of the mean of each row from the means of consecutive blocks.

    The values come from Sobol points, which are not independent. But each block of such points is
    balanced by itself, so the blocks can serve as replicates.
    """
    parts = np.array_split(values, min(blocks, values.shape[1]), axis=1)
    means = np.column_stack([part.mean(1) for part in parts])
    if len(parts) == 1:
        return np.zeros(len(values))
    errors: Floats = means.std(1, ddof=1) / np.sqrt(len(parts))
    return errors
