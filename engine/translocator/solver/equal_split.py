"""Driving the exact kernels, for an equal split."""

from functools import partial

import numpy as np

from translocator.kernels.cells import Results
from translocator.kernels.exact.boxes import BOX
from translocator.kernels.exact.ranking import BEST, CANDIDATE
from translocator.kernels.exact.rows import GAP, MOST_GAPS, Workspace, solve_model3_rows, solve_rows
from translocator.kernels.exact.search import STACK_SIZE
from translocator.kernels.layout import SHORTEST_ROW
from translocator.model.parameters import Arrays
from translocator.model.scenario import Scenario
from translocator.solver.batches import Batch, Tile
from translocator.solver.workspace import new_cell


def solve_exact(scenario: Scenario, places: int | None = None, *, threaded: bool = False) -> Arrays:
    """The optimum of each cell or, along a last dimension, its `places` best (n, k)."""
    return Batch(scenario).fill(partial(_solve_tile, scenario, places or 1), places, threaded)


def _solve_tile(scenario: Scenario, places: int, tile: Tile, results: Results) -> None:
    length = tile.phis.shape[1]
    by_anchors = places == 1 and length >= SHORTEST_ROW
    work = Workspace(
        cells=new_cell(scenario),
        stack=np.empty(STACK_SIZE, BOX),
        ranking=np.zeros(BEST + places + by_anchors, CANDIDATE),
        anchors=np.empty(length, CANDIDATE),
        gaps=np.empty(MOST_GAPS, GAP),
    )
    solve = solve_model3_rows if scenario.model == 3 else solve_rows
    if not by_anchors or (tile.phis[:, 1:] >= tile.phis[:, :-1]).all():
        solve(work, tile.scenarios, tile.phis, places, results)
        return
    order = np.argsort(tile.phis, axis=1)
    solve(work, tile.scenarios, np.take_along_axis(tile.phis, order, 1), places, results)
    for flat in results:
        rows = flat.reshape(-1, length)
        np.put_along_axis(rows, order, rows.copy(), 1)
