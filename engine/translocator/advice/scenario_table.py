"""Solving a table with a row for each site or scenario, whose columns override a study."""

from collections.abc import Collection, Iterator, Mapping
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from translocator.advice.headers import Headers
from translocator.advice.table_rows import MONEY, solve_rows
from translocator.errors import InputError, not_allowed, restated
from translocator.files.cells import is_blank
from translocator.files.numbers import Quantity, read_columns
from translocator.files.sheets import Sheet, read_sheet, sheet_of, warn
from translocator.files.text import read_bytes, warn_of_code_page
from translocator.model.parameters import SETTINGS, Floats, Parameter
from translocator.model.scenario import SEXES
from translocator.model.variables import VARIABLES
from translocator.paths import user_path
from translocator.study.arguments import StudyLike, keys_of
from translocator.study.curve_keys import parameters_of, with_points

_MODEL = Parameter("model", "model", integer=True, maximum=3)


def solve_table(
    study: StudyLike,
    table: pd.DataFrame | str | PathLike[str],
    *,
    overrides: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    passed: Collection[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    money: bool = False,
) -> pd.DataFrame:
    """Solve each row of a table as a scenario of its own, with the whole budget.

    A column that is named after a parameter, such as `phi`, `male_scale` or `model`, overrides the
    study. Other columns pass through, with a warning if they hold numbers. A blank limit is no
    limit, and a row of totals is left out.

    Parameters
    ----------
    study : Study, str or path
        A study, or its file. A file may leave out what the table gives.
    table : pandas.DataFrame, str or path
        The table, or a CSV or xlsx file.
    overrides : mapping, optional
        Keys of the study to replace, as in `Study.from_file`. A column still overrides them.
    columns : mapping, optional
        The parameter that a column of another name sets, as in ``{"Cows": "phi"}``.
    passed : collection of str, optional
        Columns that only pass through, whatever their names, and without a warning.
    encoding : str, optional
        That of a CSV file, if it is not Unicode or the Western code page.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers leave it open.
    sheet : str, optional
        The sheet of a workbook that has several tables.
    money : bool, default False
        Add `male_spend`, `female_spend`, `unspent`, `return_as_paid` and `lean_budget`: the
        `paid_` variables of `recommend`, and its least budget for 99% of the return.

    Returns
    -------
    pandas.DataFrame
        The table, then the variables of `solve`, with `regime` in words. Parameters are numbers,
        under their own names, which ``attrs["parameters"]`` lists. A file's other columns are text.
        ``attrs["notes"]`` says in words which columns set what, and what was left alone.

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
    keys = keys_of(study, overrides, with_plots=False)
    keys |= {sex: with_points(sex, keys.get(sex)) for sex in SEXES}
    parameters = parameters_of(keys) | {"model": _MODEL}
    headers = Headers.of(parameters, columns, passed)
    if isinstance(table, pd.DataFrame):
        # An index that names a parameter is as good as a column.
        named = [n for n in table.index.names if isinstance(n, str) and headers.recognise(n)]
        table = table.reset_index(named) if named else table
        cells, kept = sheet_of(table)
        table = table.iloc[kept]
    else:
        cells = _read(table, headers, encoding, sheet)
    used = headers.columns(cells, (*VARIABLES, *(MONEY if money else ())))
    for name in (key.replace(".", "_") for key in overrides or ()):
        if name in used:
            warn(f"{cells.header_place(used[name])} replaces the value that was given for {name}")
    numbers = _numbers(cells, used, parameters, decimal)
    results = solve_rows(keys, cells, numbers, bool(money))
    found = pd.concat([*_as_given(table, cells, used, numbers, parameters), results], axis=1)
    found.attrs = {"parameters": list(used), "notes": list(_notes(cells, used, keys))}
    return found.set_axis(table.index) if isinstance(table, pd.DataFrame) else found


def _read(table: object, headers: Headers, encoding: str | None, sheet: str | None) -> Sheet:
    if not isinstance(table, str | PathLike):
        raise not_allowed("table", table, "a DataFrame, or the path of a CSV or xlsx file")
    path, sought = user_path(table), f"a parameter: {', '.join(headers.parameters)}"
    cells = read_sheet(path, headers.recognise, sought, encoding=encoding, sheet=sheet)
    if encoding is None and cells.delimiter:
        warn_of_code_page(path, read_bytes(path))
    return cells


def _quantity(parameter: Parameter) -> Quantity:
    is_of_a_curve = parameter.name not in SETTINGS and not parameter.integer
    return Quantity(
        money=parameter.money == 1,
        may_be_percent=is_of_a_curve and parameter.money != 1,
        is_limit=parameter.name in SETTINGS and parameter.integer,
    )


def _numbers(
    table: Sheet, columns: dict[str, int], parameters: Mapping[str, Parameter], decimal: str | None
) -> dict[str, Floats]:
    kinds = {column: _quantity(parameters[name]) for name, column in columns.items()}
    numbers = dict(zip(columns, read_columns(table, kinds, decimal), strict=True))
    for name, column in columns.items():
        for row, number in enumerate(numbers[name].tolist()):
            try:
                if not (kinds[column].is_limit and np.isnan(number)):
                    parameters[name].check(number)
            except InputError as error:
                raise restated(error, f"{table.place(row, column)}:") from None
    own = np.nan_to_num(list(numbers.values()))
    is_sum = own.shape[1] > 2 and np.allclose(own[:, :-1].sum(1), own[:, -1])
    if is_sum and is_blank(table.rows[-1][1][0]) and not is_blank(table.rows[0][1][0]):
        warn(f"{table.place(-1)} is the sum of the rows above it, and was solved like them")
    return numbers


def _notes(table: Sheet, used: dict[str, int], keys: Mapping[str, Any]) -> Iterator[str]:
    yield from (f"{table.path}: {note}" for note in table.notes)
    sets = (f"column {table.header[column]!r} sets {name}" for name, column in used.items())
    yield f"{table.path}: {', '.join(sets)}"
    others = [c for c in range(len(table.header)) if c not in used.values() and _is_shown(table, c)]
    if others:
        names = ", ".join(repr(table.header[column]) for column in others)
        yield f"{table.path}: passed through {names}"
    if from_study := [name for name in SETTINGS if name not in used and keys.get(name)]:
        yield f"every row takes {', '.join(from_study)} from the study"
    yield "each row gets the whole budget: the rows share neither money nor animals"


def _is_shown(table: Sheet, column: int) -> bool:
    return bool(table.header[column]) or not all(map(is_blank, table.cells(column)))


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
        if name := names.get(column):
            kind: Any = "Int64" if np.isnan(numbers[name]).any() else int
            yield pd.Series(numbers[name], name=name).astype(
                kind if parameters[name].integer else float
            )
        elif isinstance(table, pd.DataFrame):
            yield table.iloc[:, column].reset_index(drop=True)
        elif _is_shown(cells, column):
            texts = ["" if cell is None else str(cell).strip(" ") for cell in cells.cells(column)]
            yield pd.Series(texts, name=header)
