"""Solving a table with a row for each site or scenario, whose columns override a study."""

import re
import warnings
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from translocator.errors import InputError, TranslocatorWarning
from translocator.files.numbers import read_columns
from translocator.files.sheets import Sheet, is_blank, plain_name, read_sheet
from translocator.files.text import read_bytes, warn_of_code_page
from translocator.model.checks import check_numbers
from translocator.model.forms import FAMILIES
from translocator.model.parameters import Floats, Parameter
from translocator.model.scenario import OPTIONS, SEXES, Scenario
from translocator.model.variables import VARIABLES, Regime
from translocator.solver.optimum import solve_arrays
from translocator.sweep.study import Study, parameters_of, single_scenario
from translocator.sweep.study_file import with_overrides

_SYMBOLS = {"φ": "phi", "μ": "mu", "s": "sex_ratio"}
_RESIDENTS = {"females": "phi", "males": "mu"}
_TOTALS = {"total", "totals", "grand_total", "sum"}
_MODEL = Parameter("model", "model", integer=True, maximum=3)
_CURVE_KEYS = {"returns"} | {name for family in FAMILIES.values() for name in family.parameters()}
# Keys that look like overrides, though no column of this study can set them. A question mark is
# what a spreadsheet makes of a Greek letter that its code page lacks.
_NOT_COLUMNS = {"?", "x_points", *_CURVE_KEYS} | {f"{s}_{k}" for s in SEXES for k in _CURVE_KEYS}


def solve_table(
    keys: Mapping[str, Any],
    path: Path,
    *,
    passed: Collection[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """The table's rows with their results. Columns named in `passed` are never overrides."""
    parameters = parameters_of(keys) | {"model": _MODEL}
    recognise = partial(_recognise, parameters)
    sought = f"a parameter: {', '.join(parameters)}"
    table = read_sheet(path, recognise, sought, encoding=encoding, sheet=sheet)
    if encoding is None and table.delimiter:
        warn_of_code_page(path, read_bytes(path))
    _warn_of_totals(table)
    columns = _find_columns(table, parameters, {plain_name(name) for name in passed})
    numbers = dict(zip(columns, read_columns(table, columns.values(), decimal), strict=True))
    for name, column in columns.items():
        for row, number in enumerate(numbers[name].tolist()):
            try:
                parameters[name].check(number)
            except InputError as error:
                raise InputError(f"{table.place(row, column)}: {error}") from None
    results = _solve_rows(keys, table, numbers)
    return pd.concat([_as_given(table, columns, numbers), results], axis=1)


def _warn_of_totals(table: Sheet) -> None:
    if any(plain_name(str(cell)).rstrip(":") in _TOTALS for cell in table.rows[-1][1]):
        message = f"{table.place(-1)} looks like a row of totals, and was solved like the others"
        warnings.warn(message, TranslocatorWarning, stacklevel=2)


def _key(header: str) -> str:
    name = plain_name(header)
    return _SYMBOLS.get(name, name)


def _recognise(parameters: Collection[str], header: str) -> int:
    return 2 if _key(header) in parameters else int(_near_miss(parameters, header) is not None)


def _near_miss(parameters: Collection[str], header: str) -> str | None:
    """The parameter that a header may have been meant for."""
    name = _key(header)
    words = [_key(word) for word in re.split(r"[(\[\])*:/$€£]", header) if word.strip()]
    if name in _RESIDENTS:
        return _RESIDENTS[name]
    close = [word for word in words if word in parameters and word != "sex_ratio"]
    close += [known for known in parameters if sorted(known) == sorted(name)]
    for candidate in (name, *words[:1]):
        close += get_close_matches(candidate, parameters, 1, cutoff=0.75)
    if name in _NOT_COLUMNS:
        close += get_close_matches(name, parameters, 1, cutoff=0.1) or ["phi"]
    return close[0] if close else None


def _mentions_a_key(parameters: Mapping[str, Parameter], header: str) -> bool:
    names = (
        *parameters,
        "φ",
        "μ",
        *OPTIONS,
        *(plain_name(p.long_name) for p in parameters.values()),
    )
    words = re.sub(r"[\W_]+", "_", f" {plain_name(header)} ")
    return any(f"_{name}_" in words for name in names)


def _find_columns(
    table: Sheet, parameters: Mapping[str, Parameter], passed: set[str]
) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, header in enumerate(table.header):
        where = f"{table.path}, row {table.header_row}, {table.column_name(column)}"
        if plain_name(header) in passed:
            continue
        if (key := _key(header)) in columns:
            raise InputError(f"{where} repeats {table.column_name(columns[key])}; keep one")
        if key in parameters:
            columns[key] = column
        elif header in VARIABLES:
            raise InputError(f"{where} has the name of a result; rename it, or use --pass {header}")
        elif meant := _near_miss(parameters, header):
            raise InputError(
                f"{where} is no parameter of this study, but is close to {meant!r}; "
                f"rename it, or let it through with --pass {header!r}"
            )
        elif _mentions_a_key(parameters, header):
            message = f"{where} sets no parameter, and only passes through"
            warnings.warn(message, TranslocatorWarning, stacklevel=2)
    if not columns:
        raise InputError(f"{table.path} has no column left that names a parameter")
    return columns


def _solve_rows(keys: Mapping[str, Any], table: Sheet, numbers: dict[str, Floats]) -> pd.DataFrame:
    models = numbers.get("model", np.zeros(len(table.rows)))
    parts = []
    for model in np.unique(models):
        rows = np.flatnonzero(models == model)
        values = {name: column[rows] for name, column in numbers.items() if name != "model"}
        study = _study_of_row(keys, table, numbers, rows[0])
        scenario = single_scenario(study, "add columns, or use --set")
        found = _solve_checked(scenario.with_values(values), len(rows))
        if found is None:  # Some row is bad, and says why when it is made a study by itself.
            for row in rows.tolist():
                _study_of_row(keys, table, numbers, row)
            found = solve_arrays(scenario.with_values(values))
        parts.append(pd.DataFrame({name: found[name] for name in study.variables}, index=rows))
    results = pd.concat(parts).sort_index()
    return results.assign(regime=[Regime(code).name for code in results["regime"]])


def _solve_checked(scenario: Scenario, rows: int) -> dict[str, Any] | None:
    try:
        check_numbers(scenario)
    except InputError:
        return None
    found = solve_arrays(scenario, threaded=True)
    if (found["regime"] == Regime.invalid).any():
        return None
    return {name: np.broadcast_to(array, rows) for name, array in found.items()}


def _study_of_row(
    keys: Mapping[str, Any], table: Sheet, numbers: dict[str, Floats], row: int
) -> Study:
    overrides: dict[str, Any] = {name: float(column[row]) for name, column in numbers.items()}
    if "model" in overrides:
        overrides["model"] = int(overrides["model"])
    try:
        return Study(**with_overrides(keys, overrides | {"plot": []}))
    except InputError as error:
        raise InputError(f"with {table.place(row)}: {error}") from None


def _as_given(table: Sheet, columns: dict[str, int], numbers: dict[str, Floats]) -> pd.DataFrame:
    """The user's columns: parameters under their own names in plain digits, the rest as is."""
    names = {column: name for name, column in columns.items()}
    given = []
    for column, header in enumerate(table.header):
        cells = [row[column] for _, row in table.rows]
        if column in names:
            digits = [repr(x).removesuffix(".0") for x in numbers[names[column]].tolist()]
            given.append(pd.Series(digits, name=names[column]))
        elif header or not all(map(is_blank, cells)):
            texts = ["" if cell is None else str(cell).strip(" ") for cell in cells]
            given.append(pd.Series(texts, name=header))
    return pd.concat(given, axis=1)
