"""Solving the rows of a table, each as a study of its own."""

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
from translocator.solver.one_site.optimum import solve_arrays
from translocator.solver.payable_money import written_left_over
from translocator.study.keys.curve_keys import choice_of_curve
from translocator.study.keys.overrides import with_overrides
from translocator.study.one_site.one_site_problem import CHOICES
from translocator.study.resolving import resolve
from translocator.study.study import Study, problem_of

MONEY = ("male_spend", "female_spend", "unspent", "return_as_paid", "lean_budget")


def solve_rows(
    keys: Mapping[str, Any], table: Sheet, numbers: dict[str, Floats], money: bool
) -> pd.DataFrame:
    """`numbers` holds a column for some parameters, with NaN for a limit that is not set."""
    parts = []
    for rows in _alike(numbers):
        values = {
            name: column[rows]
            for name, column in numbers.items()
            if name not in CHOICES and not np.isnan(column[rows[0]])
        }
        study = _study_of_row(keys, table, numbers, rows[0])
        require_one_value(study, Hint.ONE_VALUE_OR_COLUMN)
        scenario = resolve(study, values)
        found = _solve_checked(scenario)
        if found is None:  # Some row is bad, and says why when it is made a study by itself.
            for row in rows.tolist():
                _study_of_row(keys, table, numbers, row)
            found = solve_arrays(scenario)
        found = {name: np.broadcast_to(array, len(rows)) for name, array in found.items()}
        part = pd.DataFrame({name: found[name] for name in study.variables}, index=rows)
        if money:
            each = [_money(study, values, found, row) for row in range(len(rows))]
            lean = lean_budgets(study, values, found)
            part = part.join(pd.DataFrame(each, rows, MONEY[:-1]).assign(lean_budget=lean))
        parts.append(part)
    results = pd.concat(parts).sort_index()
    return results.assign(regime=[Regime(code).name for code in results["regime"]])


def _alike(numbers: dict[str, Floats]) -> Iterator[Any]:
    """The rows that can be solved together: those of one variant, which set the same limits."""
    kinds = [column if name in CHOICES else np.isnan(column) for name, column in numbers.items()]
    groups = np.unique(np.transpose(kinds), axis=0, return_inverse=True)[1].ravel()
    return (np.flatnonzero(groups == group) for group in range(groups.max() + 1))


def _solve_checked(scenario: Scenario) -> Arrays | None:
    try:
        check_numbers(scenario)
    except InputError:
        return None
    found = solve_arrays(scenario, threaded=True)
    return None if (found["regime"] == Regime.invalid).any() else found


def _study_of_row(
    keys: Mapping[str, Any], table: Sheet, numbers: dict[str, Floats], row: int
) -> Study:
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


def _money(study: Study, values: dict[str, Floats], found: Arrays, row: int) -> list[Any]:
    if found["regime"][row] >= Regime.infeasible:
        return [np.nan] * 4
    cell = {name: float(column[row]) for name, column in values.items()}
    paid = problem_of(study).payment(cell, {name: array[row] for name, array in found.items()})
    unspent = written_left_over(paid.cost, float(resolve(study, cell).funds))
    return [*(for_each_animal(paid.spends[sex]) for sex in SEXES), unspent, paid.value]


def for_each_animal(spends: Floats) -> float | str:
    """One amount or, where an unequal split gives several, text such as "2 × 0.3 + 1 × 0.1"."""
    amounts, times = np.unique(spends, return_counts=True)
    if len(amounts) < 2:
        return float(amounts.sum())
    return " + ".join(f"{t} × {a:.15g}" for a, t in zip(amounts[::-1], times[::-1], strict=True))
