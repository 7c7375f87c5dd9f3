"""The record that a kernel works in, filled with what each family declares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.cells import CELL
from translocator.kernels.curves.dispatch import FORMULAS
from translocator.model.forms import Form, assumptions_of
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import Scenario
from translocator.model.table_curve import has_hollow_rows
from translocator.solver.cancellation import cancellable


def new_cell(scenario: Scenario, places: int = 1) -> NDArray[Any]:
    """One CELL, in an array, with what no sweep changes filled in."""
    cells = np.zeros(1, CELL)
    cells["model"], cells["equal_split"] = scenario.model, scenario.split == "equal"
    cells["inputs"], cells["places"] = np.nan, places
    male, female = scenario.male, scenario.female
    is_same = type(male) is type(female) and male.constants == female.constants
    cells["alike"] = is_same and not has_hollow_rows(male)
    for sex, curve in scenario.curves.items():
        declare_family(cells[sex], curve)
    return cancellable(cells)


def declare_family(records: NDArray[Any], curve: ReturnFunction, rows: int | None = None) -> None:
    """Fill in what no sweep changes, with the first `rows` of any table, or all."""
    assumed = assumptions_of(curve)
    if Form.LOGISTIC in assumed.forms and not FORMULAS[curve.code].has_closed_forms:
        raise TypeError(
            f"the family {type(curve).__name__} cannot be solved: only CONCAVE curves have "
            "a general path, so a LOGISTIC one needs demand, ideal_surplus and crossing"
        )
    records["family"], records["has_steps"] = curve.code, curve.has_steps
    records["counts_at_packaging"] = _counts_at_packaging(curve)
    records["takes_entry_cost_only"] = assumed.takes_entry_cost_only
    records["log_convex_slope"] = assumed.log_convex_slope
    records["proportional"] = assumed.proportional
    spend, value = curve.kernel_table()[:, :rows]
    records["rows"] = len(spend)
    records["surplus"][:, : len(spend)] = spend - spend[:1]
    records["value"][:, : len(spend)] = value


def _counts_at_packaging(curve: ReturnFunction) -> bool:
    return bool(curve.with_values({"threshold": 0}).counts_at_entry)
