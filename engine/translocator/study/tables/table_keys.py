"""Reading a key whose value is a table, such as `scenarios`, `sites` or `animals`."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import pandas as pd

from translocator.errors import Hint, InputError, not_allowed, restated, unknown_name
from translocator.model.parameters import Parameter
from translocator.study.tables.column_headers import Headers
from translocator.study.tables.parameter_table import ParameterTable

_OPTIONS = ("decimal", "sheet", "encoding")
_FILE_KEYS = ("file", "columns", "pass", *_OPTIONS)


def read_table_key(
    key: str,
    given: Any,
    parameters: Mapping[str, Parameter],
    columns: Mapping[str, str],
    texts: Collection[str],
    kinds: Collection[str] = (),
) -> ParameterTable:
    """From a file, a table of `file` and how to read it, a DataFrame, or a mapping of lists.

    The caller reads the columns named in `texts` for itself.
    """
    options: dict[str, Any] = {}
    if isinstance(given, Mapping) and isinstance(given.get("file"), str | PathLike):
        for name in given:
            if name not in _FILE_KEYS:
                raise unknown_name(f"key in {key}", name, _FILE_KEYS)
        options, given = dict(given), given["file"]
    elif isinstance(given, Mapping | list):
        try:
            given = pd.DataFrame(given)
        except (ValueError, TypeError):
            raise not_allowed(key, given, "a file, or columns that are equally long") from None
    elif isinstance(given, pd.DataFrame) and given.index.dtype.kind not in "iu":
        given = given.reset_index()
    if not isinstance(chosen := options.get("columns", {}), Mapping):
        raise not_allowed(f"{key}.columns", chosen, 'a table, as in { Cows = "phi" }')
    passed = options.get("pass", [])
    passed = [*([passed] if isinstance(passed, str) else passed), *texts]
    headers = Headers.of(parameters, {**columns, **chosen}, passed, Hint.GIVE_COLUMN_KEYS)
    try:
        return ParameterTable.read(
            given,
            replace(headers, kinds=kinds),
            **{name: str(options[name]) for name in _OPTIONS if name in options},
        )
    except InputError as error:
        has_option = error.remedy in (Hint.GIVE_DECIMAL, Hint.CHOOSE_SHEET)
        remedy = Hint.GIVE_FILE_OPTION if has_option else error.remedy and Hint.GIVE_COLUMN_KEYS
        raise restated(error, remedy=remedy) from None
