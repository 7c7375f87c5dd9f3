"""Laying broadcast inputs out for the kernels, a bounded tile at a time.

The axes along which only one field changes, by default φ (or S), go last and form the rows. Every
other combination of inputs is a scenario, a column of the array that the kernels read.
"""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from translocator.kernels import layout
from translocator.kernels.cells import Results
from translocator.model.forms import form_of
from translocator.model.parameters import Floats
from translocator.model.result_variables import STANDARD, VARIABLES
from translocator.model.return_function import rows_of
from translocator.model.scenario import SEXES, Scenario
from translocator.solver.cancellation import cancellable_pool, raise_if_cancelled
from translocator.solver.machine import usable_cores

# No power of two, or the fields of one scenario would all compete for one place in the cache.
_TILE_SCENARIOS = 16_008
_TILE_CELLS = 1 << 18
_LONGEST_ROW = 1 << 15
# Smaller batches finish before threads would have helped.
_THREADED_CELLS = 1 << 12
# A batch with fewer plans than this is over before anyone could want to interrupt it.
_BRIEF_PLANS = 1e7


@dataclass(frozen=True)
class Tile:
    """Some scenarios and their rows. `cells` is their place in the flat results."""

    scenarios: Floats
    # Of the batch's field: a row for each scenario, or one that all share.
    values: Floats
    cells: slice


class Batch:
    """A scenario of NumPy arrays, ready for the kernels."""

    def __init__(self, scenario: Scenario, fields: Mapping[int, float] | None = None) -> None:
        """Rows may run along any of `fields`. Each has a worth, by which its length is weighed."""
        self.scenario = scenario
        self.shape = np.broadcast_shapes(*map(np.shape, scenario.values.values()))
        values = {name: _compact(v, len(self.shape)) for name, v in scenario.values.items()}
        self._full = np.broadcast_shapes(*(own.shape for own in values.values()))

        def outer_shape(field: int) -> tuple[int, ...]:
            in_rows = row_parameters(scenario, field)
            return np.broadcast_shapes(*(v.shape for k, v in values.items() if k not in in_rows))

        self.field, self.cells = layout.PHI, math.prod(self._full)
        if fields and self.cells >= layout.SHORTEST_ROW:
            lengths = {field: self.cells // math.prod(outer_shape(field)) for field in fields}
            worths = {f: n * fields[f] for f, n in lengths.items() if n >= layout.SHORTEST_ROW}
            self.field = max(worths, key=worths.__getitem__, default=layout.PHI)
        outer = outer_shape(self.field)
        along = [axis for axis, size in enumerate(self._full) if size > outer[axis]]
        across = [axis for axis in range(len(outer)) if axis not in along]
        self._order = across + along
        self._outer = tuple(self._full[axis] for axis in across)
        self._inner = tuple(self._full[axis] for axis in along)
        self._values = {name: array.transpose(self._order) for name, array in values.items()}
        self.row_length = math.prod(self._inner)

    def restore(self, flat: NDArray[Any], *inner: int) -> NDArray[Any]:
        """Flat results, with `inner` dimensions in each cell, in the inputs' shape."""
        back = [*np.argsort(self._order), *range(len(self._order), len(self._order) + len(inner))]
        result = flat.reshape((*self._outer, *self._inner, *inner)).transpose(back)
        if self._full == self.shape:
            return result
        return np.broadcast_to(result, (*self.shape, *inner)).copy()

    def fill(
        self, solve_tile: Callable[[Tile, Results], None], places: int | None, threaded: bool
    ) -> dict[str, NDArray[Any]]:
        """The standard variables, with a last dimension of `places` if that is given."""
        size = places or 1
        flat = Results(*(np.empty(self.cells * size, VARIABLES[name].dtype) for name in STANDARD))

        def work(tile: Tile) -> None:
            part = slice(tile.cells.start * size, tile.cells.stop * size)
            solve_tile(tile, Results(*(array[part] for array in flat)))

        self.for_each_tile(work, threaded=threaded)
        inner = () if places is None else (places,)
        return {name: self.restore(array, *inner) for name, array in flat._asdict().items()}

    def for_each_tile(self, work: Callable[[Tile], None], *, threaded: bool = False) -> None:
        cores = usable_cores() if threaded and self.cells >= _THREADED_CELLS else 1
        most_cells = min(_TILE_CELLS, -(-self.cells // (4 * cores))) if cores > 1 else _TILE_CELLS
        most_cells = min(most_cells, _TILE_SCENARIOS * self.row_length)
        if self.row_length > _LONGEST_ROW:
            most_cells = min(most_cells, _LONGEST_ROW)
        places = slabs(self._outer + self._inner, most_cells)

        def run(place: tuple[tuple[slice, ...], int]) -> None:
            work(self._tile(*place))
            raise_if_cancelled()

        hears_ctrl_c = threading.current_thread() is threading.main_thread()
        if cores == 1 and (not hears_ctrl_c or self._is_brief()):
            list(map(run, places))
            return
        with cancellable_pool(cores) as pool:
            list(pool.map(run, places))

    def _is_brief(self) -> bool:
        scenario = self.scenario
        if self.cells >= _THREADED_CELLS or scenario.split == "any":
            return False
        plans = self.cells * max(scenario.x_points // 1000, 1)
        for sex, curve in scenario.curves.items():
            plans *= (most_animals(scenario, sex) + 1) * max(curve.kernel_table().shape[1], 1)
        return plans < _BRIEF_PLANS

    def _tile(self, index: tuple[slice, ...], first: int) -> Tile:
        part = self.scenario.with_values({k: _cut(v, index) for k, v in self._values.items()})
        shape = np.broadcast_shapes(*map(np.shape, part.values.values()))
        outer = shape[: len(self._outer)] + (1,) * len(self._inner)
        length = math.prod(shape[len(self._outer) :])
        fields = kernel_fields(part)
        along = np.asarray(fields.pop(self.field))
        if self.field < layout.FUNDS:  # The caller has seen that this curve has one form.
            form = self.field - self.field % layout.FEMALE + layout.FORM
            fields[form] = np.min(fields[form])
        if self.field == layout.MU:  # The kernels take an infinite μ in a row for invalid.
            along = np.where(np.isnan(along), np.inf, along)
        shared = math.prod(along.shape[: len(self._outer)]) == 1
        rows = (1,) * len(self._outer) + shape[len(self._outer) :] if shared else shape
        values = np.array(np.broadcast_to(along, rows), np.float64, order="C").reshape(-1, length)
        return Tile(
            kernel_columns(part, outer, fields), values, slice(first, first + math.prod(shape))
        )


def slabs(shape: tuple[int, ...], most: int) -> Iterator[tuple[tuple[slice, ...], int]]:
    """Cut an array into runs of up to `most` consecutive cells: each one's index and first cell."""
    if not shape:
        yield (), 0
        return
    axis = next(i for i in range(len(shape)) if math.prod(shape[i + 1 :]) <= most)
    slab = math.prod(shape[axis + 1 :])
    step, first = most // slab, 0
    for lead in np.ndindex(*shape[:axis]):
        for start in range(0, shape[axis], step):
            stop = min(start + step, shape[axis])
            yield (*(slice(i, i + 1) for i in lead), slice(start, stop)), first
            first += (stop - start) * slab


def most_animals(scenario: Scenario, sex: str) -> int:
    """The most animals of a sex that any cell could pay for and may move."""
    funds = scenario.funds * (1 + layout.ROUNDING) + 1e-300
    with np.errstate(divide="ignore"):
        affordable = np.floor(funds / scenario.curves[sex].entry_cost)
    return max(int(np.minimum(affordable, scenario.limits(sex)[1]).max()), 0)


def row_parameters(scenario: Scenario, field: int = layout.PHI) -> set[str]:
    """The inputs that reach the kernels through this field alone."""
    given = scenario.settings.keys()
    if field == layout.PHI:
        return {"phi", "sex_ratio"} & given if scenario.model == 2 or "mu" in given else set()
    if field == layout.MU:
        has_phi = scenario.model != 2 and "phi" in given
        return {"mu" if "mu" in given else "sex_ratio"} if has_phi else set()
    sex, row = SEXES[field >= layout.FEMALE], field % layout.FEMALE
    return {
        f"{sex}_{name}" for name, own in rows_of(type(scenario.curves[sex])).items() if own == row
    }


def _compact(value: Any, ndim: int) -> Floats:
    """With `ndim` dimensions, and length 1 in those along which it never changes."""
    array = np.asarray(value, np.float64)
    array = array.reshape((1,) * (ndim - array.ndim) + array.shape)
    for axis in range(ndim if ndim > 1 else 0):
        slabs = np.moveaxis(array, axis, 0)
        if len(slabs) > 1 and (slabs[0] == slabs[-1]).all() and (slabs == slabs[0]).all():
            array = array.take([0], axis)
    return array


def _cut(array: Floats, index: tuple[slice, ...]) -> Floats:
    ranges = (part if array.shape[axis] > 1 else slice(None) for axis, part in enumerate(index))
    return np.asarray(array[tuple(ranges)])


def kernel_fields(part: Scenario) -> dict[int, Any]:
    """The numbers of each field that `layout.py` sets out, but for the funds."""
    fields = dict(zip((layout.PHI, layout.MU), part.population(), strict=True))
    for sex, first in zip(SEXES, (layout.MALE, layout.FEMALE), strict=True):
        fewest, most = part.limits(sex)
        curve = part.curves[sex]
        rows = curve.kernel_rows() | {layout.FORM: form_of(curve)}
        rows |= {layout.FEWEST: fewest, layout.MOST: most}
        fields |= {first + row: value for row, value in rows.items()}
    return fields


def kernel_columns(part: Scenario, outer: tuple[int, ...], fields: Mapping[int, Any]) -> Floats:
    """By field and scenario. `outer` is the scenarios' shape, and a field that is left out is 0."""
    scenarios = np.empty((layout.FIELDS, *outer))
    for field in range(layout.FIELDS):
        scenarios[field] = fields.get(field, 0.0)
    valid = part.obeys_rules() & np.isfinite(fields.get(layout.MU, 0.0))
    if part.model == 2 and "sex_ratio" not in part.settings:  # S is φ / μ.
        valid = valid & (np.asarray(part.settings["mu"]) > 0)
    scenarios[layout.FUNDS] = np.where(valid, part.funds, -1.0)
    return scenarios.reshape(layout.FIELDS, -1)
