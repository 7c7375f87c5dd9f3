"""Laying out a scenario's broadcast inputs for the kernels, one tile of bounded size at a time.

- A *cell* is one combination of the inputs.
- A *field* is one of the numbers that the kernels read for a cell, by its index in
  `kernels/layout.py`. φ and μ are the resident females and males, and S is φ / μ.
- A *row* is a run of cells that differ in just one field, so that the kernels can share work among
  them. By default that field is φ, which holds S in Model 2. The axes along which only that field
  changes are moved last, and form the rows.
- Each combination of the other inputs is one of the kernels' *scenarios*: a column of the array
  that they read, with one entry for each field. A table that differs between them adds fields.
- A *tile* is a run of consecutive cells that one call of a kernel solves.
"""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from translocator.kernels import layout
from translocator.kernels.cells import Results
from translocator.model.forms import form_of
from translocator.model.parameters import Floats, Numeric
from translocator.model.result_variables import STANDARD, VARIABLES
from translocator.model.return_function import rows_of
from translocator.model.scenario import POPULATION, SEXES, Scenario
from translocator.model.table_curve import points_by_cell, varies
from translocator.model.table_entries import entry_parameters
from translocator.solver.cancellation import cancellable_pool, raise_if_cancelled
from translocator.solver.machine import usable_cores
from translocator.solver.one_site.cell_workspace import table_fields

# The most scenarios in a tile. With a power of two, the fields of one scenario would all compete
# for the same place in the processor's cache.
_TILE_SCENARIOS = 100_008
# The most numbers in the kernels' array, which makes tiles smaller if long tables differ by cell.
_TILE_NUMBERS = 8_000_000
# The most cells in a tile.
_TILE_CELLS = 1 << 18
# A row with more cells than this is cut into several tiles.
_LONGEST_ROW = 1 << 15
# A batch with fewer cells than this finishes before threads would have helped.
_THREADED_CELLS = 1 << 12
# A batch with fewer plans than this is over before anyone could want to interrupt it.
_BRIEF_PLANS = 1e7


@dataclass(frozen=True)
class Tile:
    """The input for one call of a kernel: some scenarios, and the row of cells of each."""

    # The batch's scenario, with the numbers of only this tile's cells.
    part: Scenario
    # Each field of the scenarios, as one number or as an array that broadcasts to `shape`.
    fields: Mapping[int, Any]
    shape: tuple[int, ...]
    # The values of the field that varies along the rows. There is a row for each scenario, or a
    # single row that all of them share.
    values: Floats
    # The place of the tile's cells in the batch's flat results.
    cells: slice

    @property
    def _all_fields(self) -> list[Any]:
        """Every field in order, with 0 for one that is not used."""
        return [self.fields.get(i, 0.0) for i in range(max(layout.FIELDS, max(self.fields) + 1))]

    @cached_property
    def scenarios(self) -> Floats:
        """The array that the kernels read, of shape (fields, scenarios)."""
        return _stacked(self._all_fields, self.shape)

    @cached_property
    def varying(self) -> dict[int, Floats]:
        """The fields that may differ between the scenarios, with a number for each scenario."""
        return {
            field: np.broadcast_to(numbers, self.shape).ravel()
            for field, numbers in self.fields.items()
            if np.size(numbers) > 1
        }

    @cached_property
    def first_scenario(self) -> Floats:
        """The first column of `scenarios`."""
        return np.array([np.asarray(numbers).flat[0] for numbers in self._all_fields])

    def columns(self, indices: NDArray[np.intp]) -> Floats:
        """Return some columns of `scenarios`, without building the others."""
        columns = np.repeat(self.first_scenario[:, None], len(indices), axis=1)
        for field, numbers in self.varying.items():
            columns[field] = numbers[indices]
        return columns


class Batch:
    """A scenario of NumPy arrays, arranged in rows for the kernels.

    `shape` is the shape to which the inputs broadcast, and `field` is the field that varies along
    the rows. `cells` counts the cells to solve, leaving out the repeats along any axis on which no
    input changes.
    """

    def __init__(self, scenario: Scenario, fields: Mapping[int, float] | None = None) -> None:
        """Choose the field that the rows run along, and order the axes with the rows' axes last.

        `fields` maps each candidate field to a weight, for how well its cells share work. The field
        with the highest weight times row length wins. If no candidate has rows long enough to share
        work, they run along φ.
        """
        self.scenario = scenario
        self.shape = np.broadcast_shapes(*map(np.shape, scenario.values.values()))
        values = {name: _compact(value, len(self.shape)) for name, value in scenario.values.items()}
        self._compact_shape = np.broadcast_shapes(*(array.shape for array in values.values()))

        def outer_shape(field: int) -> tuple[int, ...]:
            """Return the broadcast shape of the inputs that stay fixed in a row along `field`."""
            in_rows = row_parameters(scenario, field)
            return np.broadcast_shapes(
                *(array.shape for name, array in values.items() if name not in in_rows)
            )

        self.field = layout.PHI
        self.cells = math.prod(self._compact_shape)
        if fields and self.cells >= layout.SHORTEST_ROW:
            lengths = {field: self.cells // math.prod(outer_shape(field)) for field in fields}
            scores = {
                field: length * fields[field]
                for field, length in lengths.items()
                if length >= layout.SHORTEST_ROW
            }
            self.field = max(scores, key=scores.__getitem__, default=layout.PHI)
        outer = outer_shape(self.field)
        row_axes = [axis for axis, size in enumerate(self._compact_shape) if size > outer[axis]]
        scenario_axes = [axis for axis in range(len(outer)) if axis not in row_axes]
        # Rows that differ only in φ or μ are made neighbours, since they can share work as a plane.
        of_curves = np.broadcast_shapes(
            *(array.shape for name, array in values.items() if name not in POPULATION)
        )
        # So are cells with the same tables, which share what is worked out from those.
        of_tables = np.broadcast_shapes(
            (1,) * len(outer), *(values[name].shape for name in _entry_names(scenario))
        )
        scenario_axes.sort(key=lambda axis: (of_tables[axis] == 1, of_curves[axis] == 1))
        self._axis_order = scenario_axes + row_axes
        self._scenarios_shape = tuple(self._compact_shape[axis] for axis in scenario_axes)
        self._row_shape = tuple(self._compact_shape[axis] for axis in row_axes)
        self._values = {name: array.transpose(self._axis_order) for name, array in values.items()}
        self.row_length = math.prod(self._row_shape)

    def restore(self, flat: NDArray[Any], *inner: int) -> NDArray[Any]:
        """Return flat results in the shape of the inputs, undoing the reordering of the axes.

        `inner` gives the lengths of any further dimensions within each cell, which stay last.
        """
        ndim = len(self._axis_order)
        input_order = [*np.argsort(self._axis_order), *range(ndim, ndim + len(inner))]
        result = flat.reshape((*self._scenarios_shape, *self._row_shape, *inner))
        result = result.transpose(input_order)
        if self._compact_shape == self.shape:
            return result
        return np.broadcast_to(result, (*self.shape, *inner)).copy()

    def fill(
        self, solve_tile: Callable[[Tile, Results], None], places: int | None, threaded: bool
    ) -> dict[str, NDArray[Any]]:
        """Solve every tile, and return the standard result variables in the shape of the inputs.

        `solve_tile` writes a tile's results into the flat arrays that it is given. If `places` is
        not None, each cell has that many results, along a last dimension.
        """
        per_cell = places or 1
        flat = Results(
            *(np.empty(self.cells * per_cell, VARIABLES[name].dtype) for name in STANDARD)
        )

        def work(tile: Tile) -> None:
            part = slice(tile.cells.start * per_cell, tile.cells.stop * per_cell)
            solve_tile(tile, Results(*(array[part] for array in flat)))

        self.for_each_tile(work, threaded=threaded)
        inner = () if places is None else (places,)
        return {name: self.restore(array, *inner) for name, array in flat._asdict().items()}

    def for_each_tile(self, work: Callable[[Tile], None], *, threaded: bool = False) -> None:
        """Call `work` on every tile, using all cores if `threaded` and the batch is large enough.

        Long work that starts in the main thread runs in a pool even on one core, so that the main
        thread is free to receive Ctrl-C and cancel it.
        """
        cores = usable_cores() if threaded and self.cells >= _THREADED_CELLS else 1
        # About four tiles for each core even out the load.
        most_cells = min(_TILE_CELLS, -(-self.cells // (4 * cores))) if cores > 1 else _TILE_CELLS
        fields = layout.FIELDS + len(_entry_names(self.scenario))
        most_scenarios = min(_TILE_SCENARIOS, _TILE_NUMBERS // fields)
        most_cells = min(most_cells, most_scenarios * self.row_length)
        if self.row_length > _LONGEST_ROW:
            most_cells = min(most_cells, _LONGEST_ROW)
        tile_slabs = slabs(self._scenarios_shape + self._row_shape, most_cells)

        def run(slab: tuple[tuple[slice, ...], int]) -> None:
            work(self._tile(*slab))
            raise_if_cancelled()

        hears_ctrl_c = threading.current_thread() is threading.main_thread()
        if cores == 1 and (not hears_ctrl_c or self._is_brief()):
            list(map(run, tile_slabs))
            return
        with cancellable_pool(cores) as pool:
            list(pool.map(run, tile_slabs))

    def _is_brief(self) -> bool:
        """Return whether the batch should be solved too soon for Ctrl-C to matter.

        The work is estimated as the number of plans: the cells times each sex's possible counts,
        and more for long tables or a fine lattice.
        """
        scenario = self.scenario
        if self.cells >= _THREADED_CELLS or scenario.split == "any":
            return False
        plans = self.cells * max(scenario.x_points // 1000, 1)
        for sex, curve in scenario.curves.items():
            plans *= (most_animals(scenario, sex) + 1) * max(curve.table_rows, 1)
        return plans < _BRIEF_PLANS

    def _tile(self, index: tuple[slice, ...], first: int) -> Tile:
        """Build the kernels' input for the cells at `index`, whose first has flat index `first`."""
        part = self.scenario.with_values(
            {name: _slice_broadcastable(array, index) for name, array in self._values.items()}
        )
        shape = np.broadcast_shapes(*map(np.shape, part.values.values()))
        first_row_axis = len(self._scenarios_shape)
        outer = shape[:first_row_axis] + (1,) * len(self._row_shape)
        row_length = math.prod(shape[first_row_axis:])
        fields = kernel_fields(part)
        row_values = np.asarray(fields.pop(self.field))
        # If the rows run along a curve's parameter, that curve's form may be an array along them
        # too. The caller has made sure that the form is the same throughout, so one number stands
        # for it.
        if self.field < layout.FUNDS:
            form_field = self.field - self.field % layout.FEMALE + layout.FORM
            fields[form_field] = np.min(fields[form_field])
        # Within a row, the kernels recognise an invalid cell by an infinite μ.
        if self.field == layout.MU:
            row_values = np.where(np.isnan(row_values), np.inf, row_values)
        is_shared = math.prod(row_values.shape[:first_row_axis]) == 1
        rows_shape = (1,) * first_row_axis + shape[first_row_axis:] if is_shared else shape
        if row_values.shape != rows_shape:
            row_values = np.broadcast_to(row_values, rows_shape)
        values = np.require(row_values, np.float64, ["C", "W", "A"]).reshape(-1, row_length)
        fields[layout.FUNDS] = _funds_if_valid(part, fields)
        for sex, first_field in table_fields(part).items():
            if points := points_by_cell(part.curves[sex]):
                fields |= enumerate([*points.surpluses, *points.values], first_field)
        return Tile(part, fields, outer, values, slice(first, first + math.prod(shape)))


def _entry_names(scenario: Scenario) -> list[str]:
    """Return the flat names of the entries of each table that varies."""
    return [
        f"{sex}_{name}"
        for sex, curve in scenario.curves.items()
        if varies(curve)
        for name in entry_parameters(curve.table_rows)
    ]


def slabs(shape: tuple[int, ...], most: int) -> Iterator[tuple[tuple[slice, ...], int]]:
    """Cut an array of this shape into slabs of up to `most` cells, consecutive in C order.

    Yield each slab's index, as slices of the leading axes, and the flat index of its first cell.
    """
    if not shape:
        yield (), 0
        return
    # Cut along the first axis whose trailing axes fit whole into one slab.
    axis = next(i for i in range(len(shape)) if math.prod(shape[i + 1 :]) <= most)
    cells_per_index = math.prod(shape[axis + 1 :])
    step, first = most // cells_per_index, 0
    for leading_index in np.ndindex(*shape[:axis]):
        for start in range(0, shape[axis], step):
            stop = min(start + step, shape[axis])
            yield (*(slice(i, i + 1) for i in leading_index), slice(start, stop)), first
            first += (stop - start) * cells_per_index


def most_animals(scenario: Scenario, sex: str) -> int:
    """Return the most animals of a sex that any cell can pay for and is allowed to move."""
    entry_cost, limit = scenario.curves[sex].entry_cost, scenario.limits(sex)[1]
    return max(int(affordable_count(scenario.funds, entry_cost, limit).max()), 0)


def affordable_count(funds: Numeric, entry_cost: Numeric, limit: Numeric) -> Floats:
    """Return how many entry costs the funds cover, up to a limit on the count."""
    # The tiny addend avoids 0 / 0 where both the funds and the entry cost are 0.
    with np.errstate(divide="ignore"):
        count = np.floor(np.divide(funds * (1 + layout.ROUNDING) + 1e-300, entry_cost))
    return np.asarray(np.minimum(count, limit))


def row_parameters(scenario: Scenario, field: int = layout.PHI) -> set[str]:
    """Return the names of the inputs that reach the kernels through this field and no other.

    Only these may vary along a row. For example, `phi` is not one where μ is worked out from φ and
    S, because changing φ then changes μ too.
    """
    settings = scenario.settings.keys()
    if field == layout.PHI:
        return {"phi", "sex_ratio"} & settings if scenario.model == 2 or "mu" in settings else set()
    if field == layout.MU:
        has_phi = scenario.model != 2 and "phi" in settings
        return {"mu" if "mu" in settings else "sex_ratio"} if has_phi else set()
    sex, field_row = SEXES[field >= layout.FEMALE], field % layout.FEMALE
    return {
        f"{sex}_{name}"
        for name, parameter_row in rows_of(type(scenario.curves[sex])).items()
        if parameter_row == field_row
    }


def _compact(value: Any, ndim: int) -> Floats:
    """Return `value` with `ndim` dimensions, and length 1 in each along which it never changes.

    With only one dimension, the array is left at its full length.
    """
    array = np.asarray(value, np.float64)
    array = array.reshape((1,) * (ndim - array.ndim) + array.shape)
    for axis in range(ndim if ndim > 1 else 0):
        layers = np.moveaxis(array, axis, 0)
        # Comparing the two ends first rules out most axes cheaply.
        if len(layers) > 1 and (layers[0] == layers[-1]).all() and (layers == layers[0]).all():
            array = array.take([0], axis)
    return array


def _slice_broadcastable(array: Floats, index: tuple[slice, ...]) -> Floats:
    """Return the part of `array` at `index`, leaving whole each axis of length 1 to broadcast."""
    ranges = (part if array.shape[axis] > 1 else slice(None) for axis, part in enumerate(index))
    return np.asarray(array[tuple(ranges)])


def kernel_fields(part: Scenario) -> dict[int, Any]:
    """Return the scenario's numbers by the index of their field, for every field but the funds."""
    fields = dict(zip((layout.PHI, layout.MU), part.population(), strict=True))
    for sex, first_field in zip(SEXES, (layout.MALE, layout.FEMALE), strict=True):
        fewest, most = part.limits(sex)
        curve = part.curves[sex]
        rows = curve.kernel_rows() | {layout.FORM: form_of(curve)}
        rows |= {layout.FEWEST: fewest, layout.MOST: most}
        fields |= {first_field + row: value for row, value in rows.items()}
    return fields


def kernel_columns(part: Scenario, outer: tuple[int, ...], fields: Mapping[int, Any]) -> Floats:
    """Return the array that the kernels read, of shape (layout.FIELDS, scenarios).

    Each of `fields` is broadcast to `outer`, the shape of the scenarios, and a field that is left
    out is 0. The funds come from `part`.
    """
    with_funds = {**fields, layout.FUNDS: _funds_if_valid(part, fields)}
    return _stacked([with_funds.get(field, 0.0) for field in range(layout.FIELDS)], outer)


def _funds_if_valid(part: Scenario, fields: Mapping[int, Any]) -> Floats:
    """Return the funds, with -1 where the parameters do not go together.

    That is how the kernels recognise an invalid scenario.
    """
    valid = part.obeys_rules() & np.isfinite(fields.get(layout.MU, 0.0))
    if part.model == 2 and "sex_ratio" not in part.settings:  # S = φ / μ needs μ > 0.
        valid = valid & (np.asarray(part.settings["mu"]) > 0)
    return part.funds if valid.all() else np.where(valid, part.funds, -1.0)


def _stacked(fields: list[Any], shape: tuple[int, ...]) -> Floats:
    """Return an array with a row for each of `fields`, broadcast to `shape` and flattened."""
    rows = np.empty((len(fields), *shape))
    for row, numbers in enumerate(fields):
        rows[row] = numbers
    return rows.reshape(len(fields), -1)
