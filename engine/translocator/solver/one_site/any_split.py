"""Solving with `split="any"`, where animals of one sex may get different spends.

The kernel gives each sex an *arrangement*, in which some animals get fixed spends and the *free*
ones share the rest equally. It reports the arrangement by a number, the sex's *choice*:

- 0 means that all animals are free.
- For a formula, any other choice is the number of free animals. The rest get their entry cost.
- For a table that is not concave, it numbers a state of the knapsack from 1. That state says which
  row of the table each fixed animal takes (see `knapsack.py`).
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from translocator.kernels.cells import Results
from translocator.kernels.exact.branch_and_bound import STACK_SIZE
from translocator.kernels.exact.count_boxes import BOX
from translocator.kernels.exact.ranking import BEST, CANDIDATE
from translocator.kernels.exact.unequal_split import Fronts, UnequalResults, solve_unequal
from translocator.kernels.layout import FEMALE, FUNDS, MALE, MOST, UNREACHED_SPEND
from translocator.model.parameters import Arrays, Floats
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES, Scenario
from translocator.model.table_curve import is_nonconcave_table, varies
from translocator.solver.cancellation import raise_if_cancelled
from translocator.solver.one_site.batches import Batch, Tile, affordable_count, most_animals
from translocator.solver.one_site.cell_workspace import new_cell
from translocator.solver.one_site.knapsack import NO_FRONTS, Knapsack, knapsack


def solve_any_split(scenario: Scenario, *, threaded: bool = False) -> Arrays:
    """Return each cell's standard variables, `error_bound`, `male_choice` and `female_choice`."""
    batch = Batch(scenario)
    details = UnequalResults(np.full(batch.cells, np.nan), *np.zeros((2, batch.cells), np.int32))
    # One knapsack serves every cell of a fixed table.
    shared = {
        sex: _fronts(_knapsack(scenario, sex))
        for sex, curve in scenario.curves.items()
        if not varies(curve)
    }

    def solve_tile(tile: Tile, results: Results) -> None:
        """Run the kernel on one tile of cells, writing into `results` and its part of `details`."""
        workspace = new_cell(tile.part), np.empty(STACK_SIZE, BOX), np.zeros(BEST + 1, CANDIDATE)
        length = tile.values.shape[1]
        for run, fronts in _runs_with_fronts(tile, shared):
            cells = slice(run.start * length, run.stop * length)
            solve_unequal(
                *workspace,
                fronts,
                np.ascontiguousarray(tile.scenarios[:, run]),
                tile.values[run] if len(tile.values) > 1 else tile.values,
                Results(*(array[cells] for array in results)),
                UnequalResults(*(array[tile.cells][cells] for array in details)),
            )

    optimum = batch.fill(solve_tile, None, threaded)
    return optimum | {name: batch.restore(array) for name, array in details._asdict().items()}


def _runs_with_fronts(
    tile: Tile, shared: Mapping[str, Fronts]
) -> Iterator[tuple[slice, tuple[Fronts, Fronts]]]:
    """Yield each run of a tile's scenarios that can use the same fronts, and those fronts.

    `shared` has the fronts of each sex whose curve is fixed. For a table that varies, a run ends
    wherever it changes, unless it needs no knapsack on either side.
    """
    part, funds = tile.part, tile.scenarios[FUNDS]
    tables, is_new = {}, np.zeros(len(funds) - 1, bool)
    for sex in (sex for sex in SEXES if sex not in shared):
        curve = part.curves[sex]
        needs_fronts = np.broadcast_to(is_nonconcave_table(curve), tile.shape).ravel() & (
            funds >= 0
        )
        points = np.moveaxis(curve.kernel_table(), (0, 1), (-2, -1))
        points = np.broadcast_to(points, (*tile.shape, *points.shape[-2:]))
        # A table of zeros stands for any that needs no knapsack.
        tables[sex] = points.reshape(len(funds), 2, -1) * needs_fronts[:, None, None]
        is_new |= (tables[sex][1:] != tables[sex][:-1]).any((1, 2))
    for first, end in pairwise([0, *(np.flatnonzero(is_new) + 1).tolist(), len(funds)]):
        raise_if_cancelled()
        fronts, most_funds = dict(shared), float(funds[first:end].max())
        for sex, by_scenario in tables.items():
            table, fronts[sex] = by_scenario[first], NO_FRONTS
            if table.any():
                limit = tile.scenarios[(MALE if sex == "male" else FEMALE) + MOST, first:end].max()
                most = int(affordable_count(most_funds, table[0, 0], limit))
                spend, value = map(tuple, table[:, table[0] < UNREACHED_SPEND].tolist())
                fronts[sex] = knapsack(spend, value, most, most_funds).fronts
        yield slice(first, end), (fronts["male"], fronts["female"])


def _fronts(states: Knapsack | None) -> Fronts:
    return states.fronts if states else NO_FRONTS


def spends(scenario: Scenario, optimum: Arrays, sex: str) -> Floats:
    """Return the money for each animal of a sex, largest first.

    `optimum` is the solver's result for this scenario, which must be a single cell. If it has no
    choice of arrangement, as with an equal split, all animals get the same.
    """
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
