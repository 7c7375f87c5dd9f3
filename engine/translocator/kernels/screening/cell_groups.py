"""Loading a group of cells, and finding the best split of the money for one pair in each cell.

A cell is one scenario, and a group holds GROUP cells, one in each SIMD lane. A pair (n, k) is a
number of males and a number of females, and a plan is a pair with a split of the money.

The group is held in a lane record, whose cells must agree in their flags (see
`vectors/lane_records.py`). A cell is *fit* if it is valid, has funds, and agrees with the group's
first such cell. A screen gives no result for any other.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from translocator.kernels import layout
from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.dispatch import curve_record
from translocator.kernels.curves.returns import set_curve
from translocator.kernels.exact.best_split import best_splits, power_law_splits
from translocator.kernels.exact.pairs import Splits, free_pair, male_share, surplus_of
from translocator.kernels.layout import FEMALE, FIELDS, FUNDS, MALE, MU, PHI
from translocator.kernels.structs import Array, Cell, Curve, record
from translocator.kernels.vectors.lane_records import lane_dtype, lane_record
from translocator.kernels.vectors.lanes import (
    GROUP,
    Lanes,
    any_lane,
    either,
    grouped,
    lane,
    load_group,
    minimum,
    row_of,
    set_row,
    where,
)

# A group goes through all of a table's rows for each look-up, so it takes only short tables.
MOST_GROUP_TABLE_ROWS = 32
_CURVE = curve_record(MOST_GROUP_TABLE_ROWS, table_field="i8")
# The fields are those of CELL in `cells.py`, with `is_fit` added. It is 1 or 0 in each lane.
GROUP_CELL = lane_dtype(
    record(
        **dict.fromkeys(("model", "places"), "i8"),
        **dict.fromkeys(("equal_split", "cancelled"), "?"),
        **dict.fromkeys(("twins_from", "funds", "phi", "mu", "is_fit"), "f8"),
        inputs=("f8", FIELDS + 4 * MOST_GROUP_TABLE_ROWS),  # Both tables may differ between cells.
        male=_CURVE,
        female=_CURVE,
    )
)
cell_in = lane_record(GROUP_CELL)
# This stands for a return or a bound that a screen cannot be sure of. No plan can beat it, so the
# cell is left to the search.
UNSURE = math.inf
# This stands for the return or the bound of no plan at all. It is below every real return.
NO_PAIR = -1.0


class Group(NamedTuple):
    """The cells that are being solved together. The 2-D arrays have a column for each lane."""

    record: Array  # the bytes of a GROUP_CELL, which `cell_in` gives access to
    inputs: Array  # a view of that record's `inputs`, with a row for each field of a scenario
    cells: Array  # for each lane, the number of its cell, counting one row after another
    lane_rows: Array  # scratch space for each lane's row, as an unsigned number
    staged_plans: Array  # scratch space, with a row for each field of the results


class CompactRows(NamedTuple):
    """Cells in rows, as `Rows` in `cells.py`, without the fields that are the same in all of them.

    The caller writes those fields into `Group.inputs`.
    """

    scenarios: Array  # a row for each of the `varying` fields, and a column for each row of cells
    varying: Array
    field: int  # the one that changes along a row
    values: Array  # of that field: a row for each scenario, or one that all share


class Plans(NamedTuple):
    """One plan for each cell of a group."""

    value: Lanes  # the plan's return, or NO_PAIR
    n: Lanes
    k: Lanes
    male_share: Lanes  # of the funds
    attained: Lanes  # 1, or 0 if the return is a limit that no plan quite reaches


@inlined
def no_plans() -> Plans:
    none = grouped(NO_PAIR)
    return Plans(none, none, none, none, none)


@compiled
def load_cells(group: Group, rows: CompactRows, count: int) -> bool:
    """Load the first `count` of `group.cells`, and return whether any is fit.

    Spare lanes repeat the last cell.
    """
    # Unsigned indices spare Numba's tests for negative ones.
    length, last_row = np.uint64(rows.values.shape[1]), np.uint64(len(rows.values) - 1)
    for i in range(GROUP):
        row, position = np.uint64(group.cells[min(i, count - 1)]), np.uint64(0)
        if length > 1:
            row, position = divmod(row, length)
        group.inputs[rows.field, i], group.lane_rows[i] = (
            rows.values[min(row, last_row), position],
            row,
        )
    for index, field in enumerate(rows.varying):
        numbers, inputs = rows.scenarios[index], group.inputs[field]
        for i in range(GROUP):
            inputs[i] = numbers[group.lane_rows[i]]
    return prepare_group(group, of_males=True, of_females=True)


@inlined
def load_run(group: Group, rows: CompactRows, first: int, count: int) -> bool:
    """Load `count` consecutive cells from `first` on, as `load_cells` does."""
    for i in range(count):
        group.cells[i] = first + i
    if count < GROUP or rows.values.shape != (rows.scenarios.shape[1], 1):
        return load_cells(group, rows, count)
    for index, field in enumerate(rows.varying):
        set_row(group.inputs, field, load_group(rows.scenarios[index], first))
    for i in range(GROUP):
        group.inputs[rows.field, i] = rows.values[np.uint64(first + i), 0]
    return prepare_group(group, of_males=True, of_females=True)


@compiled
def prepare_group(group: Group, of_males: bool, of_females: bool) -> bool:
    """Bring the record up to date with `group.inputs`, and return whether any cell is fit.

    A sex's curve is prepared only if its flag is set. A lane that is not fit gets the inputs of one
    that is, so that no formula meets numbers which it was not written for.
    """
    cell, inputs = cell_in(group.record), group.inputs
    is_valid = (row_of(inputs, FUNDS) > 0.0) & (row_of(inputs, MU) < math.inf)
    if not any_lane(is_valid):
        return False
    flags = where(is_valid, 32.0 * _flags_of(inputs, MALE) + _flags_of(inputs, FEMALE), -1.0)
    cell.is_fit = 1.0
    if any_lane(flags != lane(flags, 0)):
        first = 0
        while lane(flags, first) < 0:
            first += 1
        is_unfit = flags != lane(flags, first)
        cell.is_fit = where(is_unfit, 0.0, 1.0)
        for field in range(len(inputs)):
            set_row(inputs, field, where(is_unfit, inputs[field, first], row_of(inputs, field)))
    cell.funds, cell.mu, cell.phi = row_of(inputs, FUNDS), row_of(inputs, MU), row_of(inputs, PHI)
    if of_males:
        _load_table(cell.male, inputs)
        set_curve(cell.male, cell.inputs[MALE:], cell.funds)
    if of_females:
        _load_table(cell.female, inputs)
        set_curve(cell.female, cell.inputs[FEMALE:], cell.funds)
    return True


@inlined
def _load_table(curve: Curve, inputs: Array) -> None:
    """Give each lane of a curve its cell's own table, if the cells have tables of their own."""
    for row in range(curve.rows if curve.table_field else 0):
        curve.surplus[row] = row_of(inputs, curve.table_field + row)
        curve.value[row] = row_of(inputs, curve.table_field + curve.rows + row)


@inlined
def _flags_of(inputs: Array, sex: int) -> Lanes:
    """Return a number below 32 that is the same for curves whose flags agree.

    `sex` is MALE or FEMALE, which is the row at which that sex's inputs begin.
    """
    has_threshold = where(row_of(inputs, sex + layout.THRESHOLD) > 0.0, 2.0, 0.0)
    has_scale = where(row_of(inputs, sex + layout.SCALE) > 0.0, 1.0, 0.0)
    return 4.0 * row_of(inputs, sex + layout.FORM) + has_threshold + has_scale


def _plans_by(splits_of: Callable[..., Splits]) -> Callable[..., Plans]:
    """Return the inner function that finds plans by `splits_of`, which is as `best_splits`."""

    @compiled
    def plans_of(cell: Cell, n: Lanes, k: Lanes, w: Lanes) -> Plans:
        """Return each cell's best plan with n males and k females, where a male's weight is w.

        A pair that breaks a limit, cannot be paid for or moves no animal returns NO_PAIR.
        """
        male, female, surplus = cell.male, cell.female, surplus_of(cell, n, k)
        is_allowed = (n >= male.fewest) & (n <= male.most) & (k >= female.fewest)
        is_allowed = is_allowed & (k <= female.most) & (surplus >= 0.0)
        none = grouped(NO_PAIR)
        plans = Plans(none, n, k, none, none)
        # The lanes of a pair must move the same sexes. So each of the three cases has a turn, in
        # which the other lanes hold a stand-in.
        sexes = where(n > 0.0, 1.0, 0.0) + where(k > 0.0, 2.0, 0.0)
        for turn in range(1, 4):
            is_turn = is_allowed & (sexes > turn - 0.5) & (sexes < turn + 0.5)
            if any_lane(is_turn):
                pair = free_pair(
                    where(is_turn, n, turn % 2),
                    where(is_turn, k, turn // 2),
                    where(is_turn, surplus, 0.0),
                )
                splits = splits_of(cell, pair, w)
                value = minimum(splits.value, UNSURE)  # This turns NaN into UNSURE.
                solved = Plans(value, n, k, male_share(cell, pair, splits), splits.attained)
                plans = either(is_turn, solved, plans)
        return plans

    return plans_of


best_plans = _plans_by(best_splits)
# This gives the same plans if both curves are power laws, and is quicker to compile.
power_law_plans = _plans_by(power_law_splits)
