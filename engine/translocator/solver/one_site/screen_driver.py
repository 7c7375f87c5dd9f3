"""Driving the screens in `kernels/screening/`, and deciding which of them pays.

A screen is a quick solver for many cells (scenarios) in Model 1 or 2. It works on a group of cells
at once, and leaves any cell that is not clear-cut *pending*, for the search. Cells come in rows,
along which one field changes, and a *pair* (n, k) is a number of males and a number of females.

The costs below are rough times in nanoseconds, from timing each screen. They decide only which
screen runs, and never a result.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from translocator.kernels import layout
from translocator.kernels.cells import Results
from translocator.kernels.exact.count_boxes import BOX
from translocator.kernels.screening import group_search, plane_tiles, screened_rows
from translocator.kernels.screening.cell_groups import (
    GROUP_CELL,
    MOST_GROUP_TABLE_ROWS,
    CompactRows,
    Group,
)
from translocator.kernels.screening.group_search import search_groups
from translocator.kernels.screening.plane_tiles import screen_planes
from translocator.kernels.screening.screened_rows import screen_rows
from translocator.kernels.screening.settling import MOST_PLACES
from translocator.kernels.screening.shortlists import MOST_OF_A_SEX, MOST_PAIRS, Shortlist
from translocator.kernels.screening.step_scan import scan_steps
from translocator.kernels.vectors.lane_records import aligned_zeros
from translocator.kernels.vectors.lanes import GROUP
from translocator.model.forms import Form, assumptions_of, may_have_form
from translocator.model.parameters import Floats
from translocator.model.return_function import rows_of
from translocator.model.scenario import Scenario
from translocator.solver.cancellation import cancellable
from translocator.solver.one_site.batches import Tile
from translocator.solver.one_site.cell_workspace import declare_scenario

# A batch of fewer cells is not worth compiling another kernel for.
SHORTEST_BATCH = 4096
# A screen is chosen by this many evenly spaced cells.
_CELLS_SAMPLED = 32
# The screen for power laws is used only if it suits at least this share of the cells.
_LEAST_SHARE_SUITED = 0.8
# A plane is tiled only if it has this many cells, and this many for each of its pairs.
_SMALLEST_PLANE, _CELLS_FOR_A_PAIR = 768, 0.4
# A cell costs this much once its pair is known, and a plane costs this much besides.
_CELL_COST, _PLANE_COST = 50, 500_000
# The scan of steps takes this long for each number of males at each pair of rows.
_SCAN_COST = 0.6
# A search takes this long, and a long row needs about this many.
_SEARCH_COST, _SEARCHES_IN_A_ROW = 3000, 20
# With more pairs than this, the search of one cell at a time is quicker than that of a group.
_MOST_PAIRS_IN_GROUPS = 80_000
# A shortlist has this many places beyond those wanted.
_SPARE_PLACES = 2


class _Sample(NamedTuple):
    """Some evenly spaced cells, by which to choose a screen."""

    fields: Floats  # of shape (FIELDS, cells)
    most_n: Floats  # how many males each cell may move and can pay for
    most_k: Floats

    @property
    def pairs(self) -> Floats:
        """About how many pairs each cell can pay for, which is half of the box of its counts."""
        return 0.5 * (self.most_n + 1) * (self.most_k + 1)

    @classmethod
    def of(cls, tile: Tile, field: int) -> "_Sample":
        spread = np.arange(_CELLS_SAMPLED)
        cells = tile.columns(spread * math.prod(tile.shape) // _CELLS_SAMPLED)
        cells[field] = tile.values.ravel()[spread * tile.values.size // _CELLS_SAMPLED]
        sexes = cells[: layout.FUNDS].reshape(2, -1, _CELLS_SAMPLED)
        entry = sexes[:, layout.PACKAGING] + sexes[:, layout.THRESHOLD] + 1e-100
        return cls(cells, *np.clip(cells[layout.FUNDS] / entry, 0, sexes[:, layout.MOST]))


def has_power_laws(scenario: Scenario) -> bool:
    """Return whether the screen for power laws may apply to this model and these families."""
    are_power_laws = (assumptions_of(curve).power_law for curve in scenario.curves.values())
    return scenario.model != 3 and all(are_power_laws)


def may_screen(scenario: Scenario, places: int) -> bool:
    """Return whether the screens can find the best `places` plans, in this model and curves."""
    longest = max(curve.table_rows for curve in scenario.curves.values())
    return scenario.model != 3 and places <= MOST_PLACES and longest <= MOST_GROUP_TABLE_ROWS


def screen(scenario: Scenario, tile: Tile, field: int, places: int, results: Results) -> None:
    """Write the best `places` plans of the cells that a screen settles, and mark the rest PENDING.

    The tile's rows run along `field`.
    """
    results.regime.fill(layout.PENDING)
    group, sample = _new_group(scenario, tile, places), _Sample.of(tile, field)
    scenarios = np.empty((len(tile.varying), math.prod(tile.shape)))
    for row, numbers in zip(scenarios, tile.varying.values(), strict=True):
        row[:] = numbers
    rows = CompactRows(scenarios, np.array(list(tile.varying), np.int64), field, tile.values)
    length, scan_cost = tile.values.shape[1], _scan_cost(scenario, sample)
    if places == 1:
        height = _plane_height(tile, rows, sample)
        if height and _CELL_COST + _PLANE_COST / (height * length) < scan_cost:
            _tile_planes(group, tile, rows, sample, height, results)
            return
        if scan_cost < _CELL_COST + _SEARCH_COST * min(_SEARCHES_IN_A_ROW / length, 1):
            scan_steps(group, rows, results)
            return
    has_few_pairs = (
        has_power_laws(scenario) and _share_with_few_pairs(sample) >= _LEAST_SHARE_SUITED
    )
    is_in_long_rows = length >= layout.SHORTEST_ROW
    if has_few_pairs and is_in_long_rows:
        _screen_power_laws(group, rows, np.arange(scenarios.shape[1] * length), places, results)
    elif has_few_pairs:
        _screen_power_laws(
            group, rows, _order_by_similarity(scenario, tile, field), places, results
        )
    # In long rows, the search's anchors save more than a group does.
    elif not is_in_long_rows and np.median(sample.pairs) <= _MOST_PAIRS_IN_GROUPS:
        _search_in_groups(group, rows, _order_by_similarity(scenario, tile, field), results)


def _new_group(scenario: Scenario, tile: Tile, places: int) -> Group:
    """Return a group for the cells of a tile, with all that they have in common filled in."""
    records = cancellable(aligned_zeros((1,), GROUP_CELL))
    declare_scenario(records, scenario, places)
    records["twins_from"] = np.inf  # Twins tie, so they are left to the search.
    inputs = records["inputs"][0, : len(tile.first_scenario)]
    inputs[:] = tile.first_scenario[:, None]
    lanes = np.zeros(GROUP, np.int64), np.zeros(GROUP, np.uint64)
    return Group(
        records.view(np.uint8), inputs, *lanes, aligned_zeros((len(Results._fields), GROUP))
    )


def _across(tile: Tile, field: int) -> Floats:
    """Return, for each row along φ or along μ, the other of those two numbers."""
    other = tile.fields[layout.MU if field == layout.PHI else layout.PHI]
    return np.broadcast_to(other, tile.shape).flatten()


def _plane_height(tile: Tile, rows: CompactRows, sample: _Sample) -> int:
    """Return how many rows make a plane of φ and μ, or 0 if there are no planes worth tiling."""
    length, row_count = rows.values.shape[1], rows.scenarios.shape[1]
    if rows.field < layout.MU or len(rows.values) > 1 or length == 1:
        return 0
    # A plane ends wherever a field other than φ or μ changes, such as an entry of a table.
    others = rows.scenarios[(rows.varying != layout.MU) & (rows.varying != layout.PHI)]
    starts = np.flatnonzero((others[:, 1:] != others[:, :-1]).any(0)) + 1
    height = int(np.gcd.reduce(starts, initial=row_count))
    fewest_cells = max(_SMALLEST_PLANE, _CELLS_FOR_A_PAIR * np.median(sample.pairs))
    if not fewest_cells <= length * height <= plane_tiles.LARGEST_PLANE:
        return 0
    across = _across(tile, rows.field).reshape(-1, height)
    return height if _is_in_order(rows.values) and _is_in_order(across) else 0


def _tile_planes(
    group: Group, tile: Tile, rows: CompactRows, sample: _Sample, height: int, results: Results
) -> None:
    """Run the screen for planes of `height` rows. One with far too many pairs is left pending."""
    room = int(min(4 * sample.pairs.max(), 8 * height * rows.values.shape[1])) + 2 * GROUP
    work = plane_tiles.Workspace(
        group,
        _across(tile, rows.field),
        np.empty(plane_tiles.MOST_WAITING_TILES, plane_tiles.TILE),
        n=np.empty(plane_tiles.DEEPEST * room),
        k=np.empty(plane_tiles.DEEPEST * room),
        nodes=np.zeros((4, plane_tiles.NODES * room)),
        chords=np.zeros((plane_tiles.CHORD_FIELDS, room)),
    )
    screen_planes(work, rows, height, results)


def _is_in_order(rows: Floats) -> bool:
    """Return whether the numbers are finite, and either never fall or never rise along a row."""
    before, after = rows[:, :-1], rows[:, 1:]
    return bool(np.isfinite(rows).all() and ((before <= after).all() or (before >= after).all()))


def _scan_cost(scenario: Scenario, sample: _Sample) -> float:
    """Return the cost of scanning a cell, which is infinite unless both curves are steps."""
    curves = scenario.curves.values()
    if not all(curve.has_steps or assumptions_of(curve).forms == {Form.FLAT} for curve in curves):
        return math.inf
    male_rows, female_rows = (max(curve.table_rows, 1) for curve in curves)
    # A group goes on for as long as its cell with the most males does.
    return float(_SCAN_COST * (np.sort(sample.most_n)[-2] + 1) * male_rows * female_rows)


def _share_with_few_pairs(sample: _Sample) -> float:
    """Return the share of the cells whose curves are concave, and whose pairs are few to list.

    An invalid cell, which has negative funds, is counted too, since it needs no search either way.
    """
    forms = sample.fields[[layout.MALE + layout.FORM, layout.FEMALE + layout.FORM]]
    # The kernel tries fewer males than are affordable, so more than MOST_PAIRS are allowed here.
    has_few = np.maximum(sample.most_n, sample.most_k) < MOST_OF_A_SEX
    has_few &= sample.most_n * sample.most_k < 1.5 * MOST_PAIRS
    is_suited = (forms == layout.CONCAVE).all(0) & has_few
    return float(np.mean(is_suited | (sample.fields[layout.FUNDS] < 0)))


def _screen_power_laws(
    group: Group, rows: CompactRows, order: NDArray[np.int64], places: int, results: Results
) -> None:
    """Run the screen for power laws, with anchors if the rows are long enough for them."""
    length = rows.values.shape[1]
    stride = _anchor_stride(length)
    anchors = rows.scenarios.shape[1] * (length // stride + 2) * (stride > 1)
    bound, n, k = aligned_zeros((3, places + _SPARE_PLACES, GROUP))
    shortlist = Shortlist(bound, n, k, aligned_zeros((MOST_OF_A_SEX + 2, GROUP)))
    work = screened_rows.Workspace(group, shortlist, np.full(anchors, np.nan))
    screen_rows(work, rows, stride, order, results)


def _search_in_groups(
    group: Group, rows: CompactRows, order: NDArray[np.int64], results: Results
) -> None:
    """Run the screen for any curves on the cells in `order`."""
    floats = np.empty((GROUP, group_search.GROUP_STACK_SIZE, group_search.BOX_FIELDS))
    popped, bounded = aligned_zeros((2, group_search.BOX_FIELDS, GROUP))
    states = aligned_zeros((group_search.STATE_ROWS, GROUP))
    stacks = floats.reshape(GROUP, -1).view(BOX)
    work = group_search.Workspace(group, stacks, floats, popped, bounded, states)
    search_groups(work, rows, order, results)


def _anchor_stride(length: int) -> int:
    """Return the step from one anchor to the next in a row of `length` cells, or 1 for no anchors.

    In a long row the cells between two anchors number a multiple of 16, and so fill whole groups.
    The constants come from timing 2-D maps: with anchors further apart, more cells fail to be
    filled in than anchors are saved.
    """
    if length < layout.SHORTEST_ROW:
        return 1
    return 1 + (16 * min(1 + length // 1600, 4) if length >= 200 else 3 + length // 25)


def _order_by_similarity(scenario: Scenario, tile: Tile, row_field: int) -> NDArray[np.int64]:
    """Return the cells' numbers in an order that puts similar cells in the same group.

    A group's cells must agree in the forms of their curves. It does the work that any of them
    needs, so they should also agree in which sex does better, and in how many females (k) and males
    (n) they can pay for.
    """
    fields = list(tile.first_scenario[:, None, None])
    for field, numbers in tile.varying.items():
        fields[field] = numbers[:, None]
    fields[row_field] = tile.values
    male, female = fields[layout.MALE :], fields[layout.FEMALE :]
    with np.errstate(all="ignore"):
        costs = [sex[layout.PACKAGING] + sex[layout.THRESHOLD] for sex in (male, female)]
        if may_have_form(scenario.male, {Form.LOGISTIC}):
            costs[0] = male[rows_of(type(scenario.male))["inflection"]]
        n, k = (fields[layout.FUNDS] / cost for cost in costs)
        # A typical release has about a fifth as many of each sex as could be paid for. That gives
        # a male's weight w, which in Model 2 does not depend on the release.
        released = 0.2 * (scenario.model != 2)
        w = (fields[layout.PHI] + released * k) / (fields[layout.MU] + released * n)
        male_advantage = w * (male[layout.SCALE] * n / (female[layout.SCALE] * k))
    # The leading bits of a float are a coarse logarithm, in steps of a factor of 2 after a shift of
    # 52, and of about 1.2 after a shift of 50. Five bits of each quantity make a 15-bit sort key.
    keys: Any = 0
    for quantity, shift in ((male_advantage, 52), (k, 50), (n, 50)):
        keys = (keys << 5) | ((quantity.view(np.int64) >> shift) & 31)
    shape = math.prod(tile.shape), tile.values.shape[1]
    order = np.argsort(np.broadcast_to(keys, shape).astype(np.int16).ravel(), kind="stable")
    if all(len(assumptions_of(curve).forms) == 1 for curve in scenario.curves.values()):
        return order
    forms = np.broadcast_to(8 * male[layout.FORM] + female[layout.FORM], shape).astype(np.int8)
    return order[np.argsort(forms.ravel()[order], kind="stable")]
