"""Driving the lattice kernels."""

from functools import partial

import numpy as np

from translocator.kernels.cells import Results
from translocator.kernels.lattice.lattice_points import (
    BLOCK,
    Workspace,
    fill_objective,
    solve_lattice,
)
from translocator.kernels.lattice.return_lines import Side
from translocator.kernels.vectors.lanes import WIDTH
from translocator.model.parameters import Arrays, Floats
from translocator.model.scenario import Scenario
from translocator.solver.one_site.batches import Batch, Tile
from translocator.solver.one_site.cell_workspace import new_cell

# The most entries in a sex's table. Higher counts are recomputed whenever they are needed.
_TABLE_ENTRIES = 1 << 22


def shares(x_points: int) -> Floats:
    return np.arange(x_points) / (x_points - 1)


def solve_on_lattice(
    scenario: Scenario, *, at_each_x: bool = False, threaded: bool = False
) -> Arrays:
    """The best point of each cell or, along a last dimension, its best plan at each x."""
    places = scenario.x_points if at_each_x else None
    return Batch(scenario).fill(partial(_solve_tile, scenario, places or 1), places, threaded)


def objective(scenario: Scenario, most_males: int, most_females: int) -> Floats:
    """The return at every (x, n, k) of each cell, NaN where inadmissible."""
    batch = Batch(scenario)
    inner = (scenario.x_points, most_males + 1, most_females + 1)
    flat = np.full((batch.cells, *inner), np.nan)

    def fill(tile: Tile) -> None:
        part = flat[tile.cells].reshape(-1, tile.values.shape[1], *inner)
        fill_objective(_workspace(scenario), tile.scenarios, tile.values, part)

    batch.for_each_tile(fill)
    return batch.restore(flat, *inner)


def _solve_tile(scenario: Scenario, places: int, tile: Tile, results: Results) -> None:
    solve_lattice(_workspace(scenario), tile.scenarios, tile.values, int(places), results)


def _workspace(scenario: Scenario) -> Workspace:
    x = shares(scenario.x_points)
    blocks = -(-len(x) // BLOCK)
    size = blocks * BLOCK
    males, females = (
        Side(
            shares=np.pad(share, (0, size - len(x)), constant_values=-1.0),
            table=np.empty((_TABLE_ENTRIES // size + 1, size)),
            best=np.empty(size),
            counts=np.empty(size),
            allowed=np.empty((3, size)),
        )
        for share in (x, 1 - x)
    )
    return Workspace(new_cell(scenario), males, females, np.empty(blocks * WIDTH))
