"""Running the exact kernels for an equal split, where all animals of a sex get the same spend.

- A *cell* is one scenario. Its `places` best plans are wanted, each with different counts (n, k) of
  males and females.
- A *row* is a run of cells that differ in just one *field*, such as the resident females φ or males
  μ. A *tile* is the rows of one kernel call (see `batches.py`).
- *Anchors* are cells of a sorted row that are searched in full. The best return is convex along the
  row, so most cells between two anchors can be settled without a search.
- A *screen* is a faster kernel for large batches. It solves most cells, and leaves the rest
pending.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from translocator.kernels import layout
from translocator.kernels.cells import Results, Rows
from translocator.kernels.exact.branch_and_bound import STACK_SIZE
from translocator.kernels.exact.count_boxes import BOX
from translocator.kernels.exact.ranking import BEST, CANDIDATE
from translocator.kernels.exact.row_solver import (
    GAP,
    MOST_ANCHORED_PLACES,
    MOST_GAPS,
    Workspace,
    solve_model3_rows,
    solve_rows,
)
from translocator.model.forms import assumptions_of, form_of
from translocator.model.parameters import Arrays
from translocator.model.scenario import Scenario
from translocator.solver.one_site.batches import Batch, Tile
from translocator.solver.one_site.cell_workspace import new_cell
from translocator.solver.one_site.screen_driver import (
    SHORTEST_BATCH,
    has_power_laws,
    may_screen,
    screen,
)

_MALE_PACKAGING = layout.MALE + layout.PACKAGING


def solve_exact(scenario: Scenario, places: int | None = None, *, threaded: bool = False) -> Arrays:
    """Return each cell's optimum or, along a last dimension, its `places` best plans."""
    batch = Batch(scenario, row_fields(scenario))
    try_screen = batch.cells >= SHORTEST_BATCH and may_screen(scenario, places or 1)
    return batch.fill(partial(_solve_tile, batch.field, places or 1, try_screen), places, threaded)


def row_fields(scenario: Scenario) -> dict[int, float]:
    """Return the fields that rows may run along, each weighted by how much work that saves.

    The weights are rough, and relative to a row along φ. A curve's parameter qualifies only outside
    Model 3, and only if the curve has the same form in every cell.
    """
    fields = {layout.PHI: 1.0, layout.MU: 0.9}
    for first_field, curve in ((layout.MALE, scenario.male), (layout.FEMALE, scenario.female)):
        if scenario.model == 3 or np.ptp(form_of(curve)):
            continue
        if assumptions_of(curve).proportional:
            fields[first_field + layout.SCALE] = 0.7 if has_power_laws(scenario) else 0.2
        if first_field == layout.MALE and has_power_laws(scenario):
            fields[_MALE_PACKAGING] = 0.3
    return fields


def _solve_tile(field: int, places: int, try_screen: bool, tile: Tile, results: Results) -> None:
    """Solve one tile into `results`, by the screen where that pays and otherwise by search.

    Anchors need a row's values to be in order. So long rows that are not are sorted first, and
    their results are put back in the original order at the end.
    """
    scenario, values, order = tile.part, tile.values, None
    length = values.shape[1]
    before, after = values[:, :-1], values[:, 1:]
    can_anchor = length >= layout.SHORTEST_ROW and places <= MOST_ANCHORED_PLACES
    if can_anchor and not ((after <= before).all() or (after >= before).all()):
        order = np.argsort(values, axis=1)
        values = np.take_along_axis(values, order, 1)
        tile = replace(tile, values=values)
    # Only the screen can share work along the males' packaging cost.
    by_anchors = can_anchor and field != _MALE_PACKAGING
    if try_screen:
        screen(scenario, tile, field, places, results)
        _search_pending(scenario, tile, field, places, results, by_anchors)
    else:
        _search(scenario, Rows(tile.scenarios, field, values), places, results, by_anchors)
    for flat in results if order is not None else ():
        cells = flat.reshape(-1, length, places)
        np.put_along_axis(cells, order[..., None], cells.copy(), 1)  # type: ignore[index]


def _search(
    scenario: Scenario,
    rows: Rows,
    places: int,
    results: Results,
    by_anchors: bool,
) -> None:
    """Allocate a workspace, and run the search kernel on every cell of `rows`.

    With `by_anchors`, the workspace has room for anchors, which makes the kernel use them.
    """
    work = Workspace(
        # An anchor keeps one more place, for its best rival. So does any search for runners-up,
        # because among tied plans a cell alone must see the same ones as an anchor does.
        cells=new_cell(scenario, places + (by_anchors or places > 1)),
        stack=np.empty(STACK_SIZE, BOX),
        ranking=np.zeros(BEST + places + by_anchors, CANDIDATE),
        anchors=np.empty(rows.values.shape[1] * places * by_anchors, CANDIDATE),
        gaps=np.empty(MOST_GAPS, GAP),
    )
    (solve_model3_rows if scenario.model == 3 else solve_rows)(work, rows, places, results)


def _search_pending(
    scenario: Scenario, tile: Tile, field: int, places: int, results: Results, by_anchors: bool
) -> None:
    """Search the cells that the screen left pending, and write their plans into `results`.

    If anchors may be used, a row that is mostly pending is searched again as a whole. Every other
    pending cell is searched as a row of one.
    """
    length = tile.values.shape[1]
    # If all scenarios share one row of values, clipping their indices to this selects that row.
    last_row = len(tile.values) - 1
    is_pending = (results.regime[::places] == layout.PENDING).reshape(-1, length)
    if not is_pending.any():
        return
    if is_pending.all():
        _search(scenario, Rows(tile.scenarios, field, tile.values), places, results, by_anchors)
        return
    whole_rows = np.flatnonzero(by_anchors & (2 * is_pending.sum(1) > length))
    is_pending[whole_rows] = False
    cells = np.flatnonzero(is_pending)
    columns, positions = np.divmod(cells, length)
    single_values = tile.values[np.minimum(columns, last_row), positions].reshape(-1, 1)
    # Each part holds where its results go, its columns of `tile.scenarios`, and its rows of values.
    parts = (
        (whole_rows, whole_rows, tile.values[np.minimum(whole_rows, last_row)]),
        (cells, columns, single_values),
    )
    for targets, columns, values in (part for part in parts if len(part[0])):
        part_rows = Rows(tile.columns(columns), field, values)
        part_results = Results(*(np.empty(values.size * places, array.dtype) for array in results))
        _search(scenario, part_rows, places, part_results, by_anchors and values.shape[1] > 1)
        for flat, array in zip(results, part_results, strict=True):
            flat.reshape(-1, values.shape[1] * places)[targets] = array.reshape(len(targets), -1)
