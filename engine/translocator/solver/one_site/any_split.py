"""Driving the kernel for `split="any"`, and spelling out what each animal gets."""

import numpy as np

from translocator.kernels.cells import Results
from translocator.kernels.exact.branch_and_bound import STACK_SIZE
from translocator.kernels.exact.count_boxes import BOX
from translocator.kernels.exact.ranking import BEST, CANDIDATE
from translocator.kernels.exact.unequal_split import Details, solve_unequal
from translocator.model.parameters import Arrays, Floats
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES, Scenario
from translocator.model.table_curve import has_hollow_rows
from translocator.solver.one_site.batches import Batch, Tile, most_animals
from translocator.solver.one_site.cell_workspace import new_cell
from translocator.solver.one_site.knapsack import NO_FRONTS, Knapsack, knapsack


def solve_any_split(scenario: Scenario, *, threaded: bool = False) -> Arrays:
    """The standard variables and `error_bound`, and each sex's choice of arrangement."""
    batch = Batch(scenario)
    males, females = (_knapsack(scenario, sex) for sex in SEXES)
    fronts = (males.fronts if males else NO_FRONTS, females.fronts if females else NO_FRONTS)
    details = Details(np.full(batch.cells, np.nan), *np.zeros((2, batch.cells), np.int32))

    def solve_tile(tile: Tile, results: Results) -> None:
        work = new_cell(scenario), np.empty(STACK_SIZE, BOX), np.zeros(BEST + 1, CANDIDATE)
        part = Details(*(array[tile.cells] for array in details))
        solve_unequal(*work, fronts, tile.scenarios, tile.values, results, part)

    found = batch.fill(solve_tile, None, threaded)
    return found | {name: batch.restore(array) for name, array in details._asdict().items()}


def spends(scenario: Scenario, found: Arrays, sex: str) -> Floats:
    """The money for each animal of a sex, largest first, in one solved scenario."""
    curve, count = scenario.curves[sex], int(found[f"n_{sex}s"])
    if count <= 0:
        return np.empty(0)
    share = found["male_share"] if sex == "male" else 1 - found["male_share"]
    choice = int(found.get(f"{sex}_choice", 0))
    fixed = _fixed_spends(curve, _knapsack(scenario, sex), count, choice) if choice else []
    free = count - len(fixed)
    each = max((share * scenario.funds - sum(fixed)) / max(free, 1), curve.entry_cost)
    return np.array(sorted([*fixed, *[float(each)] * free], reverse=True))


def _fixed_spends(
    curve: ReturnFunction, states: Knapsack | None, count: int, choice: int
) -> list[float]:
    if states is None:
        return [float(curve.entry_cost)] * (count - choice)
    on_rows = count if curve.has_steps else count - 1
    return [
        float(spend) for spend in curve.kernel_table()[0, states.rows_taken(on_rows, choice - 1)]
    ]


def _knapsack(scenario: Scenario, sex: str) -> Knapsack | None:
    curve = scenario.curves[sex]
    if not has_hollow_rows(curve):
        return None
    funds = max(float(scenario.funds.max()), 0.0)
    spend, value = map(tuple, curve.kernel_table().tolist())
    return knapsack(spend, value, most_animals(scenario, sex), funds)
