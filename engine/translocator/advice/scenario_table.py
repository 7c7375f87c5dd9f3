"""Solving a table with a row for each site or scenario, whose columns override a study."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from translocator.advice.headers import parameter_columns, recognise
from translocator.errors import InputError, Remedy, TranslocatorWarning, not_allowed, restated
from translocator.files.numbers import read_columns
from translocator.files.sheets import Sheet, is_blank, plain_name, read_sheet, sheet_of
from translocator.files.text import read_bytes, warn_of_code_page
from translocator.model.checks import check_numbers
from translocator.model.parameters import Floats, Parameter
from translocator.model.scenario import Scenario
from translocator.model.variables import Regime
from translocator.solver.optimum import solve_arrays
from translocator.study.arguments import StudyLike, keys_of, require_one_value
from translocator.study.curve_keys import parameters_of
from translocator.study.overrides import with_overrides
from translocator.study.study import Study, resolve

_TOTALS = {"total", "totals", "grand_total", "sum"}
_MODEL = Parameter("model", "model", integer=True, maximum=3)


def solve_table(
    study: StudyLike,
    table: pd.DataFrame | str | PathLike[str],
    *,
    overrides: Mapping[str, Any] | None = None,
    passed: Collection[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Solve each row of a table as a scenario of its own, with the whole budget.

    A column that is named after a parameter, such as `phi`, `male_scale` or `model`, overrides the
    study. Other columns pass through.

    Parameters
    ----------
    study : Study, str or path
        A study, or its file. A file may leave out what the table gives.
    table : pandas.DataFrame, str or path
        The table, or a CSV or xlsx file.
    overrides : mapping, optional
        Keys of the study to replace, as in `Study.from_file`. A column still overrides them.
    passed : collection of str, optional
        Columns that only pass through, although their names are those of parameters or close.
    encoding : str, optional
        That of a CSV file, if it is not Unicode or the Western code page.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers leave it open.
    sheet : str, optional
        The sheet of a workbook that has several tables.

    Returns
    -------
    pandas.DataFrame
        The table, then the variables of `solve`, with `regime` in words. Parameters are numbers,
        under their own names, which ``attrs["parameters"]`` lists. A file's other columns are text.

    Raises
    ------
    InputError
        If a cell or a header cannot be read with certainty. It names the row and the column.

    Examples
    --------
    >>> import pandas as pd, translocator as tl
    >>> sites = pd.DataFrame({"site": ["Hill", "Vale"], "phi": [2, 20]})
    >>> tl.solve_table("sweeps/one_site.toml", sites)[["site", "n_males", "n_females", "regime"]]
       site  n_males  n_females      regime
    0  Hill        1          5       mixed
    1  Vale        4          0  males_only
    """
    keys = with_overrides(keys_of(study) | {"plot": []}, overrides or {})
    parameters = parameters_of(keys) | {"model": _MODEL}
    if isinstance(table, pd.DataFrame):
        # An index that names a parameter is as good as a column.
        named = [n for n in table.index.names if isinstance(n, str) and recognise(parameters, n)]
        table = table.reset_index(named) if named else table
        cells = sheet_of(table)
    else:
        cells = _read(table, parameters, encoding, sheet)
    _warn_of_totals(cells)
    columns = parameter_columns(cells, parameters, [passed] if isinstance(passed, str) else passed)
    numbers = _numbers(cells, columns, parameters, decimal)
    results = _solve_rows(keys, cells, numbers)
    given = _as_given(table, cells, columns, numbers, parameters)
    found = pd.concat([*given, results], axis=1)
    found.attrs["parameters"] = list(columns)
    return found.set_axis(table.index) if isinstance(table, pd.DataFrame) else found


def _read(
    table: object, parameters: Mapping[str, Parameter], encoding: str | None, sheet: str | None
) -> Sheet:
    if not isinstance(table, str | PathLike):
        raise not_allowed("table", table, "a DataFrame, or the path of a CSV or xlsx file")
    path, sought = Path(table), f"a parameter: {', '.join(parameters)}"
    cells = read_sheet(path, partial(recognise, parameters), sought, encoding=encoding, sheet=sheet)
    if encoding is None and cells.delimiter:
        warn_of_code_page(path, read_bytes(path))
    return cells


def _numbers(
    table: Sheet, columns: dict[str, int], parameters: Mapping[str, Parameter], decimal: str | None
) -> dict[str, Floats]:
    numbers = dict(zip(columns, read_columns(table, columns.values(), decimal), strict=True))
    for name, column in columns.items():
        for row, number in enumerate(numbers[name].tolist()):
            try:
                parameters[name].check(number)
            except InputError as error:
                raise restated(error, f"{table.place(row, column)}:") from None
    return numbers


def _warn_of_totals(table: Sheet) -> None:
    if any(plain_name(str(cell)).rstrip(":") in _TOTALS for cell in table.rows[-1][1]):
        message = f"{table.place(-1)} looks like a row of totals, and was solved like the others"
        warnings.warn(message, TranslocatorWarning, stacklevel=2)


def _solve_rows(keys: Mapping[str, Any], table: Sheet, numbers: dict[str, Floats]) -> pd.DataFrame:
    models = numbers.get("model", np.zeros(len(table.rows)))
    parts = []
    for model in np.unique(models):
        rows = np.flatnonzero(models == model)
        values = {name: column[rows] for name, column in numbers.items() if name != "model"}
        study = _study_of_row(keys, table, numbers, rows[0])
        require_one_value(study, Remedy.ONE_VALUE_OR_COLUMN)
        scenario = resolve(study, values)
        found = _solve_checked(scenario, len(rows))
        if found is None:  # Some row is bad, and says why when it is made a study by itself.
            for row in rows.tolist():
                _study_of_row(keys, table, numbers, row)
            found = solve_arrays(scenario)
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
        return Study(**with_overrides(keys, overrides))
    except InputError as error:
        raise restated(error, f"with {table.place(row)}:") from None


def _as_given(
    table: object,
    cells: Sheet,
    columns: dict[str, int],
    numbers: dict[str, Floats],
    parameters: Mapping[str, Parameter],
) -> Iterator["pd.Series[Any]"]:
    """The user's columns: parameters as numbers under their own names, and the rest as it is."""
    names = {column: name for name, column in columns.items()}
    for column, header in enumerate(cells.header):
        own = [row[column] for _, row in cells.rows]
        if name := names.get(column):
            yield pd.Series(
                numbers[name].astype(int if parameters[name].integer else float), name=name
            )
        elif isinstance(table, pd.DataFrame):
            yield table.iloc[:, column].reset_index(drop=True)
        elif header or not all(map(is_blank, own)):
            yield pd.Series(
                ["" if cell is None else str(cell).strip(" ") for cell in own], name=header
            )
