"""Reading a key whose value is a table, such as `scenarios`, `sites` or `animals`."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import pandas as pd

from translocator.errors import Hint, InputError, not_allowed, restated, unknown_name
from translocator.study.keys.spelling import READING_OPTIONS
from translocator.study.tables.parameter_table import ParameterTable, TableForm

_FILE_KEYS = ("file", "columns", "pass", *READING_OPTIONS)


def read_table_key(
    key: str, source: Any, form: TableForm, columns: Mapping[str, str] | None = None
) -> ParameterTable:
    """Read the table that the study's `key` holds, as a table of this form.

    `source` is the key's value: a file's name, a mapping of `file` and options for reading it, a
    DataFrame, a mapping of columns, or a list of rows. `columns` maps headers to the parameters
    that they set, in addition to any that the user maps.
    """
    options: dict[str, Any] = {}
    if isinstance(source, Mapping) and isinstance(source.get("file"), str | PathLike):
        for name in source:
            if name not in _FILE_KEYS:
                raise unknown_name(f"key in {key}", name, _FILE_KEYS)
        options, source = dict(source), source["file"]
    elif isinstance(source, Mapping | list):
        try:
            source = pd.DataFrame(source)
        except (ValueError, TypeError):
            raise not_allowed(key, source, "a file, or columns that are equally long") from None
    elif isinstance(source, pd.DataFrame):
        source = _with_index_as_columns(source)
    if not isinstance(user_columns := options.get("columns", {}), Mapping):
        raise not_allowed(f"{key}.columns", user_columns, 'a table, as in { Cows = "phi" }')
    headers = form.headers.with_choices(
        {**(columns or {}), **user_columns}, options.get("pass", [])
    )
    try:
        return ParameterTable.read(
            source,
            replace(form, headers=headers),
            **{name: str(options[name]) for name in READING_OPTIONS if name in options},
        )
    except InputError as error:
        # The reader's hints name arguments of a function, but here the options are a study's keys.
        has_option = error.remedy in (Hint.GIVE_DECIMAL, Hint.CHOOSE_SHEET)
        remedy = Hint.GIVE_FILE_OPTION if has_option else error.remedy and Hint.GIVE_COLUMN_KEYS
        raise restated(error, remedy=remedy) from None


def _with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a DataFrame with its index among its columns, unless that only numbers the rows.

    An index of whole numbers holds ids if it has a name. One that repeats a column is dropped.
    """
    names = frame.index.names
    if frame.index.dtype.kind in "iu" and names[0] is None:
        return frame
    return frame.reset_index(
        drop=all(name in frame.columns for name in names), allow_duplicates=True
    )
