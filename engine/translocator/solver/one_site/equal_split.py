"""Driving the exact kernels, for an equal split."""

from functools import partial

import numpy as np

from translocator.kernels import layout
from translocator.kernels.cells import LEAD, Results, Rows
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
from translocator.kernels.structs import Array
from translocator.model.forms import assumptions_of, form_of
from translocator.model.parameters import Arrays
from translocator.model.scenario import Scenario
from translocator.solver.one_site.batches import Batch, Tile
from translocator.solver.one_site.cell_workspace import new_cell
from translocator.solver.one_site.screen_driver import SHORTEST_BATCH, has_power_laws, screen

_NO_LEADS = np.empty((1, 0), LEAD)
_PACKAGING = layout.MALE + layout.PACKAGING


def solve_exact(scenario: Scenario, places: int | None = None, *, threaded: bool = False) -> Arrays:
    """The optimum of each cell or, along a last dimension, its `places` best (n, k)."""
    batch = Batch(scenario, row_fields(scenario))
    screens = batch.cells >= SHORTEST_BATCH
    return batch.fill(
        partial(_solve_tile, scenario, batch.field, places or 1, screens), places, threaded
    )


def row_fields(scenario: Scenario) -> dict[int, float]:
    """The fields along which cells share their work, and roughly how well."""
    fields = {layout.PHI: 1.0, layout.MU: 0.9}
    for first, curve in ((layout.MALE, scenario.male), (layout.FEMALE, scenario.female)):
        if scenario.model == 3 or np.ptp(form_of(curve)):
            continue
        if assumptions_of(curve).proportional:
            fields[first + layout.SCALE] = 0.7 if has_power_laws(scenario) else 0.2
        if first == layout.MALE and has_power_laws(scenario):
            fields[_PACKAGING] = 0.3
    return fields


def _solve_tile(
    scenario: Scenario, field: int, places: int, screens: bool, tile: Tile, results: Results
) -> None:
    values, order = tile.values, None
    length, before, after = values.shape[1], values[:, :-1], values[:, 1:]
    is_long = length >= layout.SHORTEST_ROW and places <= MOST_ANCHORED_PLACES
    if is_long and not ((after <= before).all() or (after >= before).all()):
        order = np.argsort(values, axis=1)
        values = np.take_along_axis(values, order, 1)
    rows = Rows(tile.scenarios, field, values)
    leads = screen(scenario, rows, places, results) if screens else None
    by_anchors = is_long and field != _PACKAGING
    if leads is None:
        _search(scenario, rows, places, results, by_anchors)
    elif len(leads):
        _search(scenario, rows, places, results, False, leads)
    else:
        _search_the_rest(scenario, rows, places, results, by_anchors)
    for flat in results if order is not None else ():
        cells = flat.reshape(-1, length, places)
        np.put_along_axis(cells, order[..., None], cells.copy(), 1)  # type: ignore[index]


def _search(
    scenario: Scenario,
    rows: Rows,
    places: int,
    results: Results,
    by_anchors: bool,
    leads: Array = _NO_LEADS,
) -> None:
    work = Workspace(
        # Among tied runners-up, a cell alone must see the same plans as an anchor does.
        cells=new_cell(scenario, places + (by_anchors or places > 1)),
        stack=np.empty(STACK_SIZE, BOX),
        ranking=np.zeros(BEST + places + by_anchors, CANDIDATE),
        anchors=np.empty(rows.values.shape[1] * places * by_anchors, CANDIDATE),
        gaps=np.empty(MOST_GAPS, GAP),
        leads=leads,
    )
    (solve_model3_rows if scenario.model == 3 else solve_rows)(work, rows, places, results)


def _search_the_rest(
    scenario: Scenario, rows: Rows, places: int, results: Results, by_anchors: bool
) -> None:
    """The cells that are still pending: as a whole row where most of one is, and else singly."""
    length, shared = rows.values.shape[1], len(rows.values) - 1
    is_pending = (results.regime[::places] == layout.PENDING).reshape(-1, length)
    if not is_pending.any():
        return
    whole = np.flatnonzero(by_anchors & (2 * is_pending.sum(1) > length))
    is_pending[whole] = False
    cells = np.flatnonzero(is_pending)
    columns, along = np.divmod(cells, length)
    singly = rows.values[np.minimum(columns, shared), along].reshape(-1, 1)
    parts = (whole, whole, rows.values[np.minimum(whole, shared)]), (cells, columns, singly)
    for where, columns, values in (part for part in parts if len(part[0])):
        rest = Rows(rows.scenarios.take(columns, axis=1), rows.field, values)
        found = Results(*(np.empty(values.size * places, own.dtype) for own in results))
        _search(scenario, rest, places, found, by_anchors and values.shape[1] > 1)
        for flat, own in zip(results, found, strict=True):
            flat.reshape(-1, values.shape[1] * places)[where] = own.reshape(len(where), -1)
