"""Running the kernels of the lattice method, which tries evenly spaced shares x from 0 to 1.

x is the males' share of the funds, and n and k are the numbers of males and females moved. A *cell*
is one combination of the scenario's numbers, and a *tile* is the cells of one kernel call.
"""

from functools import partial

import numpy as np

from translocator.kernels.cells import Results
from translocator.kernels.lattice.lattice_points import (
    BLOCK,
    Workspace,
    fill_objective,
    solve_lattice,
)
from translocator.kernels.lattice.return_lines import SexArrays
from translocator.kernels.vectors.lanes import WIDTH
from translocator.model.parameters import Arrays, Floats
from translocator.model.scenario import Scenario
from translocator.solver.one_site.batches import Batch, Tile
from translocator.solver.one_site.cell_workspace import new_cell

# Each sex has a table of its total return by count and x, with about this many entries at most. The
# returns of higher counts are recomputed whenever they are needed.
_TABLE_ENTRIES = 1 << 22


def shares(x_points: int) -> Floats:
    """Return the lattice: `x_points` evenly spaced shares from 0 to 1."""
    return np.arange(x_points) / (x_points - 1)


def solve_on_lattice(
    scenario: Scenario, *, at_each_x: bool = False, threaded: bool = False
) -> Arrays:
    """Return each cell's best plan on the lattice.

    With `at_each_x`, return instead its best plan at every x, along a last dimension.
    """
    places = scenario.x_points if at_each_x else None
    return Batch(scenario).fill(partial(_solve_tile, places or 1), places, threaded)


def objective(scenario: Scenario, most_males: int, most_females: int) -> Floats:
    """Compute the return of every plan in each cell, along last dimensions for x, n and k.

    The counts run from 0 to `most_males` and `most_females`. A plan that is not admissible is NaN.
    """
    batch = Batch(scenario)
    inner = (scenario.x_points, most_males + 1, most_females + 1)
    flat = np.full((batch.cells, *inner), np.nan)

    def fill(tile: Tile) -> None:
        """Write one tile's part of `flat`, which the kernel indexes by scenario and then by φ."""
        part = flat[tile.cells].reshape(-1, tile.values.shape[1], *inner)
        fill_objective(_workspace(tile.part), tile.scenarios, tile.values, part)

    batch.for_each_tile(fill)
    return batch.restore(flat, *inner)


def _solve_tile(places: int, tile: Tile, results: Results) -> None:
    """Solve one tile into `results`. `places` is 1 for the best plan, or else one for each x."""
    solve_lattice(_workspace(tile.part), tile.scenarios, tile.values, int(places), results)


def _workspace(scenario: Scenario) -> Workspace:
    """Allocate the arrays that the lattice kernels work in.

    The males' shares are x and the females' are 1 - x. The kernels take them in whole blocks, so
    they are padded with -1, a share at which no plan is admissible.
    """
    x = shares(scenario.x_points)
    blocks = -(-len(x) // BLOCK)
    padded_size = blocks * BLOCK
    males, females = (
        SexArrays(
            shares=np.pad(share, (0, padded_size - len(x)), constant_values=-1.0),
            table=np.empty((_TABLE_ENTRIES // padded_size + 1, padded_size)),
            best=np.empty(padded_size),
            counts=np.empty(padded_size),
            allowed=np.empty((3, padded_size)),
        )
        for share in (x, 1 - x)
    )
    return Workspace(new_cell(scenario), males, females, np.empty(blocks * WIDTH))
