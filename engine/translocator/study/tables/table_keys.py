"""Reading a key whose value is a table, such as `scenarios`, `sites` or `animals`."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import pandas as pd

from translocator.errors import Hint, InputError, not_allowed, restated, unknown_name
from translocator.model.parameters import Parameter
from translocator.study.keys.spelling import READING_OPTIONS
from translocator.study.tables.column_headers import Headers
from translocator.study.tables.parameter_table import ParameterTable

_FILE_KEYS = ("file", "columns", "pass", *READING_OPTIONS)


def read_table_key(
    key: str,
    source: Any,
    parameters: Mapping[str, Parameter],
    columns: Mapping[str, str],
    texts: Collection[str],
    kinds: Collection[str] = (),
) -> ParameterTable:
    """Read the table that the study's `key` holds, and check the columns that set `parameters`.

    `source` is the key's value: a file's name, a mapping of `file` and options for reading it, a
    DataFrame, a mapping of columns, or a list of rows. `columns` maps headers to the parameters
    that they set, in addition to any that the user maps. The caller reads the columns named in
    `texts` for itself, so they set nothing. `kinds` names a programme's kinds of animal, so that a
    column for the curve of an unknown kind can be refused.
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
    elif isinstance(source, pd.DataFrame) and source.index.dtype.kind not in "iu":
        source = source.reset_index()
    if not isinstance(user_columns := options.get("columns", {}), Mapping):
        raise not_allowed(f"{key}.columns", user_columns, 'a table, as in { Cows = "phi" }')
    passed = options.get("pass", [])
    passed = [*([passed] if isinstance(passed, str) else passed), *texts]
    headers = Headers.of(parameters, {**columns, **user_columns}, passed, Hint.GIVE_COLUMN_KEYS)
    try:
        return ParameterTable.read(
            source,
            replace(headers, kinds=kinds),
            **{name: str(options[name]) for name in READING_OPTIONS if name in options},
        )
    except InputError as error:
        # The reader's hints name arguments of a function, but here the options are a study's keys.
        has_option = error.remedy in (Hint.GIVE_DECIMAL, Hint.CHOOSE_SHEET)
        remedy = Hint.GIVE_FILE_OPTION if has_option else error.remedy and Hint.GIVE_COLUMN_KEYS
        raise restated(error, remedy=remedy) from None
