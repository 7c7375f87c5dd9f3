"""Solving the rows of a table, each as a study of its own.

Throughout, `keys` are the keys of the study that the rows override, and `numbers` holds a column
for each parameter that the table sets. In it, NaN is a limit that is not set, and a curve is its
position among the study's curves for that sex. A *variant* is one model with one curve for each
sex. `table` is the sheet that was read, and serves only to name a row in an error.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from translocator.advice.lean_budget import lean_budgets
from translocator.arguments.study_forms import require_one_value
from translocator.errors import Hint, InputError, restated
from translocator.files.tables.sheets import Sheet
from translocator.model.parameters import Arrays, Floats
from translocator.model.result_variables import Regime
from translocator.model.scenario import SEXES, Scenario
from translocator.model.scenario_checks import check_numbers
from translocator.solver.one_site.few_records import warn_if_plans_rest_on_few_records
from translocator.solver.one_site.optimum import solve_arrays
from translocator.solver.payable_money import written_left_over
from translocator.study.keys.curve_keys import choice_of_curve
from translocator.study.keys.overrides import with_overrides
from translocator.study.one_site.one_site_problem import CHOICES
from translocator.study.record_warnings import ANY_PLAN, warn_if_plan_outruns_records
from translocator.study.resolving import resolve
from translocator.study.study import Study, problem_of

# The columns that `money=True` adds.
MONEY = ("male_spend", "female_spend", "unspent", "return_as_paid", "lean_budget")


def solve_rows(
    keys: Mapping[str, Any], table: Sheet, numbers: dict[str, Floats], money: bool
) -> pd.DataFrame:
    """Return the optimum of each row, with `regime` in words, and the MONEY columns if `money`.

    Rows are solved in batches, for speed. Raises an `InputError` that names the row, if a row's
    numbers are not allowed.
    """
    parts = []
    for rows in _row_batches(numbers):
        values = {
            name: column[rows]
            for name, column in numbers.items()
            if name not in CHOICES and not np.isnan(column[rows[0]])
        }
        study = _study_of_row(keys, table, numbers, rows[0])
        require_one_value(study, Hint.ONE_VALUE_OR_COLUMN)
        scenario = resolve(study, values)
        optima = _solve_if_valid(scenario)
        if optima is None:
            # Some row is bad. Making a study of each row raises the error that says which, and why.
            for row in rows.tolist():
                _study_of_row(keys, table, numbers, row)
            optima = solve_arrays(scenario)
        optima = {name: np.broadcast_to(array, len(rows)) for name, array in optima.items()}
        warn_if_plans_rest_on_few_records(scenario, optima)
        warn_if_plan_outruns_records(problem_of(study), values, optima, ANY_PLAN)
        part = pd.DataFrame({name: optima[name] for name in study.variables}, index=rows)
        if money:
            money_by_row = [_money_of_row(study, values, optima, row) for row in range(len(rows))]
            lean = lean_budgets(study, values, optima)
            part = part.join(pd.DataFrame(money_by_row, rows, MONEY[:-1]).assign(lean_budget=lean))
        parts.append(part)
    results = pd.concat(parts).sort_index()
    return results.assign(regime=[Regime(code).name for code in results["regime"]])


def _row_batches(numbers: dict[str, Floats]) -> Iterator[Any]:
    """Yield the indices of each batch of rows that can be solved together.

    The rows of a batch have the same variant, and leave the same limits unset.
    """
    traits = [column if name in CHOICES else np.isnan(column) for name, column in numbers.items()]
    groups = np.unique(np.transpose(traits), axis=0, return_inverse=True)[1].ravel()
    return (np.flatnonzero(groups == group) for group in range(groups.max() + 1))


def _solve_if_valid(scenario: Scenario) -> Arrays | None:
    """Return the optima of a batch, or None if any of its rows has numbers that are not valid."""
    try:
        check_numbers(scenario)
    except InputError:
        return None
    optima = solve_arrays(scenario, threaded=True)
    return None if (optima["regime"] == Regime.invalid).any() else optima


def _study_of_row(
    keys: Mapping[str, Any], table: Sheet, numbers: dict[str, Floats], row: int
) -> Study:
    """Return the study with one row's values as overrides. Any `InputError` names the row."""
    overrides: dict[str, Any] = {
        name: None if np.isnan(column[row]) else float(column[row])
        for name, column in numbers.items()
    }
    if "model" in overrides:
        overrides["model"] = int(overrides["model"])
    for sex in (sex for sex in SEXES if f"{sex}_curve" in overrides):
        choice = choice_of_curve(sex, keys[sex])
        overrides[choice.name] = choice.labels[int(overrides[choice.name])]
    try:
        return Study(**with_overrides(keys, overrides))
    except InputError as error:
        raise restated(error, f"with {table.place(row)}:") from None


def _money_of_row(study: Study, values: dict[str, Floats], optima: Arrays, row: int) -> list[Any]:
    """Return a row's spend on each male and each female, its unspent funds and its return as paid.

    `values` and `optima` hold the inputs and results of a batch, and `row` is a position within it.
    The spends are rounded so that they can be paid. All four are NaN if the row has no plan.
    """
    if optima["regime"][row] >= Regime.infeasible:
        return [np.nan] * 4
    cell = {name: float(column[row]) for name, column in values.items()}
    paid = problem_of(study).payment(cell, {name: array[row] for name, array in optima.items()})
    unspent = written_left_over(paid.cost, float(resolve(study, cell).funds))
    return [*(spends_as_table_entry(paid.spends[sex]) for sex in SEXES), unspent, paid.value]


def spends_as_table_entry(spends: Floats) -> float | str:
    """Return the spends on the animals of one sex as one entry for a table.

    That is their common amount, or 0 if there are no animals. Where an unequal split gives several
    amounts, it is text such as "2 × 0.3 + 1 × 0.1", with the largest amount first.
    """
    amounts, times = np.unique(spends, return_counts=True)
    if len(amounts) < 2:
        return float(amounts.sum())
    return " + ".join(f"{t} × {a:.15g}" for a, t in zip(amounts[::-1], times[::-1], strict=True))
