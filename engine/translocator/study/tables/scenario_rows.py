"""Reading a study's `scenarios`: a table whose rows are the points of the axis `scenario`.

Each column sets one quantity, which it names by its *flat name*, such as `phi` or `male_scale`.
Once it is read, the table is held among the study's keys as a mapping of lists: the rows' labels
under `scenario`, and a column for each quantity. A *variable* is a quantity that the user defines.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Protocol

import numpy as np

from translocator.errors import Hint, not_allowed
from translocator.files.tables.accounting import WEIGHTS, RowUse
from translocator.kernels.layout import MOST_ANIMALS
from translocator.model.parameters import Parameter
from translocator.model.programme import YesOrNo
from translocator.study.inputs.varied_inputs import SCENARIO, Inputs
from translocator.study.tables.column_headers import Headers
from translocator.study.tables.parameter_table import TableForm
from translocator.study.tables.table_keys import read_table_key

_USE = RowUse(
    SCENARIO,
    weights=f"{WEIGHTS}|freq|frequency",
    how_to_weight="scenarios are an axis, so for chances give an input a distribution or draws",
    remedy=Hint.GIVE_COLUMN_KEYS,
)


class StudyKeys(Protocol):
    """What reading the scenarios needs to know of the other keys, for either kind of problem."""

    @property
    def free_names(self) -> list[str]:
        """The variables, and any other names that expressions use and a column may yet give."""

    def settable(self) -> dict[str, Parameter]:
        """Return, by flat name, all that a column can set."""

    def quantities(self) -> Iterator[tuple[str, Any]]:
        """Yield the flat name and the given value of each number, axis or expression."""


def with_rows(keys: Mapping[str, Any], study_keys: StudyKeys) -> dict[str, Any]:
    """Return the keys with `scenarios` read into a mapping of lists, if it is not one already.

    `study_keys` describes the same study as `keys`, and says which parameters a column can set.
    """
    parameters, source = study_keys.settable(), keys["scenarios"]
    # If the study has no draws, an input that names a column takes it from this table.
    by_header = {
        value["column"]: name
        for name, value in (study_keys.quantities() if keys.get("draws") is None else ())
        if isinstance(value, Mapping) and isinstance(value.get("column"), str)
    }
    if (
        isinstance(source, dict)
        and SCENARIO in source
        and source.keys() - {SCENARIO} <= {*parameters}
    ):
        by_header = {header: name for header, name in by_header.items() if name not in source}
        cells = (cell for column in source.values() for cell in column)
        flags = (source[name] for name in source if isinstance(parameters.get(name), YesOrNo))
        is_unread = any(cell is None for cell in cells) or any(
            isinstance(cell, str | bool) for column in flags for cell in column
        )
        if not by_header and not is_unread:
            return dict(keys)
    form = TableForm(Headers(parameters, [SCENARIO]), _USE, named_by=[SCENARIO])
    table = read_table_key("scenarios", source, form, by_header)
    labels = table.names()
    # Only a limit may be blank. A blank minimum is then 0, and a blank maximum the most allowed.
    columns: dict[str, list[Any]] = {
        name: np.nan_to_num(column, nan=0 if name.startswith("min_") else MOST_ANIMALS).tolist()
        for name, column in table.numbers.items()
    }
    for name in (name for name in columns if isinstance(parameters[name], YesOrNo)):
        columns[name] = with_blanks(table.numbers[name])
    columns |= {
        name: table.cells.texts(table.used[name]) for name in columns if parameters[name].labels
    }
    return {**keys, "scenarios": {SCENARIO: labels} | columns}


def with_blanks(column: Iterable[float]) -> list[float | None]:
    """Return a column of numbers as JSON data, with None for each NaN."""
    return [None if np.isnan(number) else float(number) for number in column]


def add_scenarios(keys: Mapping[str, Any], inputs: Inputs, study_keys: StudyKeys) -> dict[str, Any]:
    """Enter the axis `scenario` and its columns in `inputs`, if the study has scenarios.

    Return the keys with the table read, and a variable declared for each name that only a column
    gives.
    """
    if keys.get("scenarios") is None:
        return dict(keys)
    keys = with_rows(keys, study_keys)
    table, parameters = keys["scenarios"], study_keys.settable()
    labels = [str(label) for label in table[SCENARIO]]
    if len(set(labels)) < max(len(labels), 1):
        raise not_allowed("scenarios", labels, "at least one row, and names that differ")
    inputs.add_labelled(Parameter(SCENARIO, SCENARIO), labels)
    for name in (name for name in table if name != SCENARIO):
        column = parameters[name].codes(table[name]) if parameters[name].labels else table[name]
        if isinstance(parameters[name], YesOrNo):
            column = [np.nan if cell is None else cell for cell in column]
        parameters[name].check(column)
        if np.shape(column) != (len(labels),):
            raise not_allowed(f"scenarios.{name}", column, "a number for each row")
        inputs.by_row[name] = np.array(column, np.float64)
    declared, free_names = keys.get("variables", {}), study_keys.free_names
    undeclared = [name for name in inputs.by_row if name in free_names and name not in declared]
    return keys | {"variables": {**declared, **dict.fromkeys(undeclared)}}
