"""Setting up the CELL record, in which a kernel holds the scenario that it is solving.

Python fills in what is the same for all cells of a sweep, such as the model and what each curve's
family promises. The kernel then loads each cell's numbers. `kernels/cells.py` lists the fields.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.cells import CELL
from translocator.kernels.curves.dispatch import FORMULAS
from translocator.model.forms import Form, assumptions_of
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import Scenario
from translocator.model.table_curve import is_nonconcave_table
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
    male, female = scenario.male, scenario.female
    is_same_family = type(male) is type(female) and male.constants == female.constants
    # Where the sexes are alike, the search may skip plans that only swap females for males.
    cells["alike"] = is_same_family and not is_nonconcave_table(male)
    return cancellable(cells)


def declare_scenario(cells: NDArray[Any], scenario: Scenario, places: int) -> None:
    """Write the model, the split, `places` and both families into a cell's or a group's record."""
    cells["model"], cells["places"] = scenario.model, places
    cells["equal_split"] = scenario.split == "equal"
    for sex, curve in scenario.curves.items():
        declare_family(cells[sex], curve)


def declare_family(records: NDArray[Any], curve: ReturnFunction, rows: int | None = None) -> None:
    """Write the curve's family, its promises and any table into the kernels' curve records.

    These are the fields that no sweep changes. Only the first `rows` rows of a table are copied, or
    all of them if `rows` is None.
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
    spend, value = curve.kernel_table()[:, :rows]
    records["rows"] = len(spend)
    for name, column in (("surplus", spend - spend[:1]), ("value", value)):
        # In a group's record, the rows are followed by a dimension for the lanes.
        records[name].swapaxes(1, -1)[..., : len(spend)] = column


def _counts_at_packaging(curve: ReturnFunction) -> bool:
    """Return whether, with no threshold, an animal counts when given just its packaging cost."""
    return bool(curve.with_values({"threshold": 0}).counts_at_entry)
