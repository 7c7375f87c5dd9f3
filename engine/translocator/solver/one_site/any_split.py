"""Solving with `split="any"`, where animals of one sex may get different spends.

The kernel gives each sex an *arrangement*, in which some animals get fixed spends and the *free*
ones share the rest equally. It reports the arrangement by a number, the sex's *choice*:

- 0 means that all animals are free.
- For a formula, any other choice is the number of free animals. The rest get their entry cost.
- For a table that is not concave, it numbers a state of the knapsack from 1. That state says which
  row of the table each fixed animal takes (see `knapsack.py`).
"""

from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.cells import Results
from translocator.kernels.exact.branch_and_bound import STACK_SIZE
from translocator.kernels.exact.count_boxes import BOX
from translocator.kernels.exact.growing_fronts import Fronts
from translocator.kernels.exact.ranking import BEST, CANDIDATE
from translocator.kernels.exact.unequal_split import UnequalResults, solve_unequal
from translocator.kernels.layout import FEMALE, FUNDS, MALE, MOST, PENDING, UNREACHED_SPEND
from translocator.model.parameters import Arrays, Floats, Mask
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES, Scenario
from translocator.model.table_curve import is_nonconcave_table, varies
from translocator.solver.cancellation import raise_if_cancelled
from translocator.solver.one_site.batches import Batch, Tile, affordable_count, most_animals
from translocator.solver.one_site.cell_workspace import new_cell
from translocator.solver.one_site.knapsack import NO_FRONTS, Knapsack, knapsack, room_to_grow

# The kernel grows the fronts of a table that varies only if it has no more rows than this.
_MOST_ROWS_GROWN = 32


def solve_any_split(scenario: Scenario, *, threaded: bool = False, may_grow: bool = True) -> Arrays:
    """Return each cell's standard variables, `error_bound`, `male_choice` and `female_choice`.

    Without `may_grow`, even a table that varies gets a `Knapsack`, to which its choices then refer.
    """
    batch = Batch(scenario)
    details = UnequalResults(np.full(batch.cells, np.nan), *np.zeros((2, batch.cells), np.int32))
    shared = {
        sex: states.fronts if (states := _knapsack(scenario, sex)) else NO_FRONTS
        for sex, curve in scenario.curves.items()
        if not varies(curve)
    }

    def solve_tile(tile: Tile, results: Results) -> None:
        """Run the kernel on one tile of cells, writing into `results` and its part of `details`."""
        tile_details = UnequalResults(*(array[tile.cells] for array in details))
        _TileSolver(tile, shared, results, tile_details).solve(may_grow)

    optimum = batch.fill(solve_tile, None, threaded)
    return optimum | {name: batch.restore(array) for name, array in details._asdict().items()}


class _TileSolver:
    """The kernel's work on one tile. `shared` has the fronts of each sex whose curve is fixed."""

    def __init__(
        self, tile: Tile, shared: Mapping[str, Fronts], results: Results, details: UnequalResults
    ) -> None:
        self.tile, self.shared, self.results, self.details = tile, shared, results, details
        self.varied = {sex: c for sex, c in tile.part.curves.items() if sex not in shared}
        self.work = new_cell(tile.part), np.empty(STACK_SIZE, BOX), np.zeros(BEST + 1, CANDIDATE)

    def solve(self, may_grow: bool) -> None:
        """Solve every cell of the tile.

        If tables vary and `may_grow` is true, the search builds a short table's fronts as it needs
        them. Any cell that this leaves unsolved gets a full knapsack for its tables.
        """
        if not self.varied:
            fronts = self.shared["male"], self.shared["female"]
            inputs = self.tile.scenarios, self.tile.values
            solve_unequal(*self.work, fronts, *inputs, self.results, self.details)
            return
        self.results.regime.fill(PENDING)
        column_of_cell = np.arange(len(self.results.regime)) // self.tile.values.shape[1]
        for needs in product((False, True), repeat=len(self.varied)):
            fronts_by_sex, is_alike = {}, np.ones(self.tile.scenarios.shape[1], bool)
            for (sex, curve), is_needed in zip(self.varied.items(), needs, strict=True):
                fronts_by_sex[sex] = room_to_grow(curve.table_rows) if is_needed else NO_FRONTS
                is_alike &= self._needs_fronts[sex] == is_needed
                is_alike &= not is_needed or (may_grow and curve.table_rows <= _MOST_ROWS_GROWN)
            self._solve_cells(np.flatnonzero(is_alike[column_of_cell]), fronts_by_sex)
        if len(pending := np.flatnonzero(self.results.regime == PENDING)):
            self._solve_by_knapsacks(pending, column_of_cell[pending])

    @cached_property
    def _needs_fronts(self) -> dict[str, Mask]:
        """For each sex whose table varies, the valid scenarios in which it is not concave."""
        is_valid = self.tile.scenarios[FUNDS] >= 0
        return {
            sex: np.broadcast_to(is_nonconcave_table(curve), self.tile.shape).ravel() & is_valid
            for sex, curve in self.varied.items()
        }

    def _solve_by_knapsacks(self, cells: NDArray[np.intp], columns: NDArray[np.intp]) -> None:
        """Solve cells of these scenarios, with knapsacks for each run that has the same tables."""
        tables, is_new = {}, np.zeros(len(cells) - 1, bool)
        for sex, curve in self.varied.items():
            points = np.moveaxis(curve.kernel_table(), (0, 1), (-2, -1))
            points = np.broadcast_to(points, (*self.tile.shape, *points.shape[-2:]))
            by_column = tables[sex] = points.reshape(-1, *points.shape[-2:])
            versions = np.cumsum([0, *(by_column[1:] != by_column[:-1]).any((1, 2))])
            is_new |= np.diff(versions[columns]) > 0
        for first, end in pairwise([0, *(np.flatnonzero(is_new) + 1), len(cells)]):
            raise_if_cancelled()
            largest = self.tile.scenarios[:, columns[first:end]].max(1)
            fronts = dict.fromkeys(tables, NO_FRONTS)
            for sex in (sex for sex in tables if self._needs_fronts[sex][columns[first]]):
                table, funds = tables[sex][columns[first]], float(largest[FUNDS])
                spend, value = map(tuple, table[:, table[0] < UNREACHED_SPEND].tolist())
                limit = largest[(MALE if sex == "male" else FEMALE) + MOST]
                most = int(affordable_count(funds, spend[0], limit))
                fronts[sex] = knapsack(spend, value, most, funds).fronts
            self._solve_cells(cells[first:end], fronts)

    def _solve_cells(self, cells: NDArray[np.intp], fronts: Mapping[str, Fronts]) -> None:
        """Solve some of the tile's cells, with these fronts for the sexes whose tables vary."""
        phis = self.tile.values
        columns, positions = np.divmod(cells, phis.shape[1])
        males, females = ({**self.shared, **fronts}[sex] for sex in SEXES)
        results = Results(*(array[cells] for array in self.results))
        details = UnequalResults(*(array[cells] for array in self.details))
        solve_unequal(
            *self.work,
            (males, females),
            self.tile.scenarios.take(columns, axis=1),
            phis[np.minimum(columns, len(phis) - 1), positions].reshape(-1, 1),
            results,
            details,
        )
        for whole, part in zip((*self.results, *self.details), (*results, *details), strict=True):
            whole[cells] = part


def spends(scenario: Scenario, optimum: Arrays, sex: str) -> Floats:
    """Return the money for each animal of a sex, largest first.

    `optimum` is the solver's result for this scenario, which must be a single cell. If it has no
    choice of arrangement, as with an equal split, all animals get the same.
    """
    if "male_choice" in optimum and any(map(varies, scenario.curves.values())):
        # Fronts that the kernel grew do not record which rows their states take.
        optimum = solve_any_split(scenario, may_grow=False)
    curve, count = scenario.curves[sex], int(optimum[f"n_{sex}s"])
    if count <= 0:
        return np.empty(0)
    share = optimum["male_share"] if sex == "male" else 1 - optimum["male_share"]
    choice = int(optimum.get(f"{sex}_choice", 0))
    fixed = _fixed_spends(curve, _knapsack(scenario, sex), count, choice) if choice else []
    free_count = count - len(fixed)
    free_spend = max((share * scenario.funds - sum(fixed)) / max(free_count, 1), curve.entry_cost)
    return np.array(sorted([*fixed, *[float(free_spend)] * free_count], reverse=True))


def _fixed_spends(
    curve: ReturnFunction, states: Knapsack | None, count: int, choice: int
) -> list[float]:
    """Return the spends of the animals that are not free, for a `choice` above 0.

    `states` is the knapsack of a table, or None for a formula.
    """
    if states is None:
        return [float(curve.entry_cost)] * (count - choice)
    # With steps every animal sits on a row. With lines, one is free to sit between two rows.
    on_rows = count if curve.has_steps else count - 1
    return [
        float(spend) for spend in curve.kernel_table()[0, states.rows_taken(on_rows, choice - 1)]
    ]


def _knapsack(scenario: Scenario, sex: str) -> Knapsack | None:
    """Return the knapsack for a sex whose cells have one curve, or None if that needs none."""
    curve = scenario.curves[sex]
    if not is_nonconcave_table(curve):
        return None
    funds = max(float(scenario.funds.max()), 0.0)
    spend, value = map(tuple, curve.kernel_table().tolist())
    return knapsack(spend, value, most_animals(scenario, sex), funds)
