"""`solve_table`: the best plan for each row of a table of sites or scenarios.

A column that is named after a parameter overrides the study in each row. This module reads the
table and puts the results beside its columns, and table_rows.py solves the rows.
"""

import json
from collections.abc import Collection, Iterator, Mapping
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from translocator.advice.table_rows import MONEY, solve_rows
from translocator.arguments.study_forms import StudyLike, keys_of
from translocator.errors import Hint, warn
from translocator.files.tables.accounting import RowUse
from translocator.files.tables.raw_cells import shown_value
from translocator.model.parameters import SETTINGS, Parameter
from translocator.model.result_kinds import ResultKind
from translocator.model.result_variables import VARIABLES
from translocator.model.scenario import SEXES
from translocator.model.study_labels import Labels
from translocator.study.keys.curve_keys import curves_of, parameters_of, with_points
from translocator.study.programmes.programme_keys import is_programme
from translocator.study.study import not_for_a_programme
from translocator.study.tables.column_headers import Headers
from translocator.study.tables.parameter_table import ParameterTable, TableForm
from translocator.version import __version__

_USE = RowUse("row", passes_through=True, remedy=Hint.NAME_OR_PASS)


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
    **keys: Any,
) -> pd.DataFrame:
    """Solve each row of a table as a scenario of its own, with the whole budget.

    A column that is named after a parameter or a variable, such as `phi`, `male_scale` or `model`,
    overrides the study. Other columns pass through, with a warning if they hold numbers, or yes
    and no. A blank limit is no limit, and a row of totals is left out.

    Parameters
    ----------
    study : Study, str or path
        A study, or its file. A file may leave out what the table gives.
    table : pandas.DataFrame, str or path
        The table, or a CSV or xlsx file.
    overrides : mapping, optional
        Keys of the study to replace, as in `Study.from_file`. A column still overrides them.
    columns : mapping, optional
        The parameter that a column of another name sets, as in ``{"Cows": "phi"}``. A column of
        yes and no may be given as "exclude" or "include", to say which rows to solve.
    passed : collection of str, optional
        Columns that only pass through, whatever their names, and without a warning.
    encoding : str, optional
        The encoding of a CSV file, if it is not Unicode or the Western code page.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers leave it open.
    sheet : str, optional
        Which sheet to read, if a workbook has several tables.
    money : bool, default False
        Add `male_spend`, `female_spend`, `unspent`, `return_as_paid` and `lean_budget`: the
        `paid_` variables of `recommend`, and its least budget for 99% of the return.
    **keys
        More overrides, given as keywords.

    Returns
    -------
    pandas.DataFrame
        The table, then the variables of `solve`, with `regime` in words. Parameters are numbers,
        under their own names, which ``attrs["parameters"]`` lists. A CSV's other columns are text,
        and a workbook's keep their types. ``attrs["notes"]`` says in words which columns set what,
        and what was left alone.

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
    if keys and isinstance(overrides, Mapping | None):
        overrides = {**(overrides or {}), **keys}
    with keys_of(study, overrides, with_plots=False) as keys:
        if is_programme(keys):
            raise not_for_a_programme(study, Hint.ALLOCATE_SCENARIOS)
        # A curve that names a file gets the points that the file holds.
        keys |= {sex: with_points(sex, keys.get(sex)) for sex in SEXES}
        keys.pop("scenarios", None)  # The table takes the place of the study's own scenarios.
        parameters = parameters_of(keys)
        headers = Headers(parameters).with_choices(columns, passed)
        form = TableForm(headers, _USE, results=(*VARIABLES, *(MONEY if money else ())))
        parsed = ParameterTable.read(table, form, encoding=encoding, decimal=decimal, sheet=sheet)
        for name in (key.replace(".", "_") for key in overrides or ()):
            if name in parsed.used:
                where = parsed.cells.header_place(parsed.used[name])
                warn(f"{where} replaces the value that was given for {name}")
        results = solve_rows(keys, parsed.cells, parsed.numbers, bool(money))
    solved = pd.concat([*_input_columns(parsed, parameters), results], axis=1)
    solved.attrs = {"kind": ResultKind.table.value}
    solved.attrs.update(Labels.from_keys(keys).as_keys().items())
    solved.attrs |= {"study": _study_as_json(keys), "translocator_version": __version__}
    solved.attrs |= {"parameters": list(parsed.used), "notes": list(_notes(parsed, keys))}
    return solved if parsed.frame is None else solved.set_axis(parsed.frame.index)


def _study_as_json(keys: Mapping[str, Any]) -> str:
    """Return the keys that the rows start from, as given. They need not make a whole study."""
    keys = {key: value for key, value in keys.items() if key != "draws"}
    for sex in SEXES:
        curves = [with_points(sex, curve) for curve in curves_of(sex, keys[sex])]
        keys[sex] = curves if isinstance(keys[sex], list | tuple) else curves[0]
    return json.dumps(keys, default=_as_json_data)


def _as_json_data(value: Any) -> Any:
    """Return an array or a range as a list, and any other value that JSON lacks as text."""
    array = np.asarray(value)
    return array.tolist() if array.dtype.kind in "biufU" else str(value)


def _notes(table: ParameterTable, keys: Mapping[str, Any]) -> Iterator[str]:
    """Yield notes that tell the user which columns set what, and what came from the study."""
    yield from table.notes()
    set_by_study = [name for name in SETTINGS if keys.get(name)] + list(keys.get("variables", ()))
    if from_study := [name for name in set_by_study if name not in table.used]:
        yield f"every row takes {', '.join(from_study)} from the study"
    yield "each row gets the whole budget: the rows share neither money nor animals"


def _input_columns(
    table: ParameterTable, parameters: Mapping[str, Parameter]
) -> Iterator["pd.Series[Any]"]:
    """Yield the table's own columns in order, to stand before the results.

    A column that sets a parameter takes the parameter's name, and holds numbers, or labels for a
    choice such as a curve. Any other column of a DataFrame is kept as it is. Any other column of a
    file keeps the types of its cells, or is dropped if it has no header and is empty.
    """
    name_of_column = {column: name for name, column in table.used.items()}
    for column, header in enumerate(table.cells.header):
        if (name := name_of_column.get(column)) and parameters[name].labels:
            yield pd.Series(table.cells.texts(column), name=name)
        elif name:
            integer_dtype: Any = "Int64" if np.isnan(table.numbers[name]).any() else int
            numbers = pd.Series(table.numbers[name], name=name)
            yield numbers.astype(integer_dtype if parameters[name].integer else float)
        elif table.frame is not None:
            yield table.frame.iloc[:, column].reset_index(drop=True)
        elif header or column in table.unread:
            values = [shown_value(cell) for cell in table.cells.cells(column)]
            if all(isinstance(value, str | None) for value in values):
                yield pd.Series(table.cells.texts(column), name=header)
            else:
                # Left to infer a type, pandas would make floats of whole numbers beside a blank.
                is_of_one_type = len(set(map(type, values))) == 1
                yield pd.Series(values, name=header, dtype=None if is_of_one_type else object)
