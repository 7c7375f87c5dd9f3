"""A study's `scenarios`: a table whose rows are the points of one axis."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from translocator.errors import Hint, InputError, not_allowed, restated, unknown_name
from translocator.kernels.layout import MOST_ANIMALS
from translocator.model.parameters import Parameter
from translocator.study.inputs.varied_inputs import SCENARIO, Inputs
from translocator.study.keys.curve_keys import parameters_of, quantities_in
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


def with_rows(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys, with `scenarios` as a mapping of its labels and its parameters' columns."""
    if keys.get("scenarios") is None:
        return dict(keys)
    parameters, given = parameters_of(keys), keys["scenarios"]
    # With no draws, an input that is a column takes it from this table.
    named = {
        own["column"]: name
        for name, own in quantities_in(keys)
        if isinstance(own, Mapping) and isinstance(own.get("column"), str) and not _has_draws(keys)
    }
    if isinstance(given, dict) and SCENARIO in given and given.keys() - {SCENARIO} <= {*parameters}:
        named = {header: name for header, name in named.items() if name not in given}
        if not named and not any(own is None for column in given.values() for own in column):
            return dict(keys)
    table = read_table_key("scenarios", given, parameters, named, [SCENARIO])
    labels = table.labels(SCENARIO, table.column_of(SCENARIO))
    columns = {
        name: np.nan_to_num(own, nan=MOST_ANIMALS * name.startswith("max_")).tolist()
        for name, own in table.numbers.items()
    }
    columns |= {n: table.texts(table.used[n]) for n in columns if parameters[n].labels}
    return {**keys, "scenarios": {SCENARIO: labels} | columns}


def _has_draws(keys: Mapping[str, Any]) -> bool:
    return keys.get("draws") is not None


def add_scenarios(keys: Mapping[str, Any], inputs: Inputs) -> dict[str, Any]:
    """Enter the axis and its columns. Returns the keys, with each variable that a column gives."""
    keys = with_rows(keys)
    if (table := keys.get("scenarios")) is None:
        return keys
    labels, parameters = [str(label) for label in table[SCENARIO]], parameters_of(keys)
    if len(set(labels)) < max(len(labels), 1):
        raise not_allowed("scenarios", labels, "at least one row, and names that differ")
    inputs.add_labelled(Parameter(SCENARIO, SCENARIO), labels)
    for name, given in table.items():
        if name != SCENARIO:
            column = parameters[name].codes(given) if parameters[name].labels else given
            parameters[name].check(column)
            if np.shape(column) != (len(labels),):
                raise not_allowed(f"scenarios.{name}", column, "a number for each row")
            inputs.by_row[name] = np.array(column, np.float64)
    own = {name: None for name in inputs.by_row if parameters[name].signed}
    declared = keys.get("variables", {})
    return keys | {"variables": {**declared, **{k: v for k, v in own.items() if k not in declared}}}
