"""Solving with `split="any"`, where animals of one sex may get different spends.

The kernel gives each sex an *arrangement*, in which some animals get fixed spends and the *free*
ones share the rest equally. It reports the arrangement by a number, the sex's *choice*:

- 0 means that all animals are free.
- For a formula, any other choice is the number of free animals. The rest get their entry cost.
- For a table that is not concave, it numbers a state of the knapsack from 1. That state says which
  row of the table each fixed animal takes (see `knapsack.py`).
"""

import numpy as np

from translocator.kernels.cells import Results
from translocator.kernels.exact.branch_and_bound import STACK_SIZE
from translocator.kernels.exact.count_boxes import BOX
from translocator.kernels.exact.ranking import BEST, CANDIDATE
from translocator.kernels.exact.unequal_split import UnequalResults, solve_unequal
from translocator.model.parameters import Arrays, Floats
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES, Scenario
from translocator.model.table_curve import is_nonconcave_table
from translocator.solver.one_site.batches import Batch, Tile, most_animals
from translocator.solver.one_site.cell_workspace import new_cell
from translocator.solver.one_site.knapsack import NO_FRONTS, Knapsack, knapsack


def solve_any_split(scenario: Scenario, *, threaded: bool = False) -> Arrays:
    """Return each cell's standard variables, `error_bound`, `male_choice` and `female_choice`."""
    batch = Batch(scenario)
    males, females = (_knapsack(scenario, sex) for sex in SEXES)
    fronts = (males.fronts if males else NO_FRONTS, females.fronts if females else NO_FRONTS)
    details = UnequalResults(np.full(batch.cells, np.nan), *np.zeros((2, batch.cells), np.int32))

    def solve_tile(tile: Tile, results: Results) -> None:
        """Run the kernel on one tile of cells, writing into `results` and its part of `details`."""
        workspace = new_cell(scenario), np.empty(STACK_SIZE, BOX), np.zeros(BEST + 1, CANDIDATE)
        tile_details = UnequalResults(*(array[tile.cells] for array in details))
        solve_unequal(*workspace, fronts, tile.scenarios, tile.values, results, tile_details)

    optimum = batch.fill(solve_tile, None, threaded)
    return optimum | {name: batch.restore(array) for name, array in details._asdict().items()}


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
    """Return a sex's knapsack, large enough for every cell, or None if its curve needs none."""
    curve = scenario.curves[sex]
    if not is_nonconcave_table(curve):
        return None
    funds = max(float(scenario.funds.max()), 0.0)
    spend, value = map(tuple, curve.kernel_table().tolist())
    return knapsack(spend, value, most_animals(scenario, sex), funds)
