"""Setting up the CELL record, in which a kernel holds the scenario that it is solving.

Python fills in what is the same for all cells of a sweep, such as the model and what each curve's
family promises. The kernel then loads each cell's numbers, and its table if the cells differ in
that. `kernels/cells.py` lists the fields.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.cells import CELL
from translocator.kernels.curves.dispatch import FORMULAS
from translocator.kernels.layout import FIELDS
from translocator.model.forms import Form, assumptions_of
from translocator.model.parameters import Floats
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import Scenario
from translocator.model.table_curve import is_nonconcave_table, points_by_cell
from translocator.solver.cancellation import cancellable


def new_cell(scenario: Scenario, places: int = 1) -> NDArray[Any]:
    """Return an array of one CELL record, with the fields that no sweep changes filled in.

    `places` is how many of the best plans the search has to keep. The record is registered for
    cancellation with this thread's pool, if there is one.
    """
    cells = np.zeros(1, CELL)
    declare_scenario(cells, scenario, places)
    # NaN differs from every number, so the kernel loads the first cell in full.
    cells["inputs"] = np.nan
    # Where the sexes are alike, the search may skip plans that only swap females for males.
    cells["alike"] = _are_alike(scenario.male, scenario.female)
    return cancellable(cells)


def _are_alike(male: ReturnFunction, female: ReturnFunction) -> bool:
    """Return whether two curves have one family and, in every cell, one table that is concave."""
    return (
        type(male) is type(female)
        and male.has_steps == female.has_steps
        and np.array_equal(male.kernel_table(), female.kernel_table())
        and not np.any(is_nonconcave_table(male))
    )


def table_fields(scenario: Scenario) -> dict[str, int]:
    """Return, for each sex whose table differs between the cells, the field at which it begins."""
    starts, field = {}, FIELDS
    for sex, curve in scenario.curves.items():
        if points_by_cell(curve):
            starts[sex], field = field, field + 2 * curve.table_rows
    return starts


def declare_scenario(cells: NDArray[Any], scenario: Scenario, places: int) -> None:
    """Write the model, the split, `places` and both families into a cell's or a group's record."""
    cells["model"], cells["places"] = scenario.model, places
    cells["equal_split"] = scenario.split == "equal"
    starts = table_fields(scenario)
    for sex, curve in scenario.curves.items():
        declare_family(cells[sex], curve, rows=0 if sex in starts else None)
        if sex in starts:  # The kernel loads this table with each cell.
            cells[sex]["table_field"], cells[sex]["rows"] = starts[sex], curve.table_rows


def declare_family(records: NDArray[Any], curve: ReturnFunction, rows: int | None = None) -> None:
    """Write the curve's family, its promises and any table into the kernels' curve records.

    Only the first `rows` rows of a table are copied, or all of them if `rows` is None. If any are,
    a table that differs between cells must have one cell for each record.
    """
    assumed = assumptions_of(curve)
    if Form.LOGISTIC in assumed.forms and not FORMULAS[curve.code].has_closed_forms:
        raise TypeError(
            f"the family {type(curve).__name__} cannot be solved: only CONCAVE curves have "
            "a general path, so a LOGISTIC one needs demand, ideal_surplus and crossing"
        )
    records["family"] = curve.code
    records["has_steps"] = curve.has_steps
    records["counts_at_packaging"] = _counts_at_packaging(curve)
    records["takes_entry_cost_only"] = assumed.takes_entry_cost_only
    records["log_convex_slope"] = assumed.log_convex_slope
    records["proportional"] = assumed.proportional
    spend, value = np.empty((2, 0)) if rows == 0 else curve.kernel_table()[:, :rows]
    records["rows"] = len(spend)
    for name, column in (("surplus", spend - spend[:1]), ("value", value)):
        # In a group's record, the rows are followed by a dimension for the lanes.
        records[name].swapaxes(1, -1)[..., : len(spend)] = column.T


def append_table_rows(records: NDArray[Any], curve: ReturnFunction, first_row: int) -> Floats:
    """Return a curve's shared rows, and point its records to them as the rows from `first_row` on.

    The result has a row of surpluses and a row of values (see `kernels/curves/shared_rows.py`). If
    the table differs between the records, their tables lie end to end.
    """
    spend, value = curve.kernel_table()
    records["first_row"] = first_row + len(spend) * np.arange(math.prod(spend.shape[1:]))
    records["end_row"] = records["first_row"] + len(spend)
    return np.array([(spend - spend[:1]).T.ravel(), value.T.ravel()])


def _counts_at_packaging(curve: ReturnFunction) -> bool:
    """Return whether, with no threshold, an animal counts when given just its packaging cost."""
    return bool(curve.with_values({"threshold": 0}).counts_at_entry)
