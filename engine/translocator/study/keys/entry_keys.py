"""Finding and setting the single entries of a table curve, among the keys that a study writes.

An *entry* is one item of a table's list `spend` or `value`. It is named by its list and its row, as
in `value_2`, and its flat name starts with the sex or kind: `female_value_2`. Like any number of a
study it may be an axis, a distribution, a column or an expression. `curve` is one curve's keys.

A table of plain numbers is fixed, and its entries are no parameters. So a number that is set by
name is *marked*, as `{ value = 0.8 }`. It then stays a parameter, which analyses can move.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed
from translocator.model.parameters import Parameter
from translocator.model.table_curve import CountedValues
from translocator.model.table_entries import COLUMNS, entry_name, entry_parameters, place_of_entry

# A column of scenarios or of sites can set an entry of a fixed table with up to this many rows.
# Longer ones are field records, whose names would only crowd the advice on a misspelt header.
MOST_ROWS_OFFERED = 32


def entries_in(curve: Any) -> dict[str, Any]:
    """Return each entry of a table as it is written, by name. Any other curve has none."""
    if not isinstance(curve, Mapping) or curve.get("returns") != "table":
        return {}
    return {
        entry_name(column, index): entry
        for column in COLUMNS
        for index, entry in enumerate(_items(curve.get(column)))
    }


def _items(column: Any) -> list[Any]:
    """Return the items of a list or a 1-D array, or none for anything else."""
    if isinstance(column, list | tuple | range):
        return list(column)
    return np.asarray(column).tolist() if getattr(column, "ndim", 0) == 1 else []


def marked(entry: Any) -> Any:
    """Return a plain number with its mark, and any other entry as it is."""
    return entry if _is_varied(entry) else {"value": entry}


def unmarked(entry: Any) -> Any:
    """Return an entry without any mark."""
    return entry["value"] if isinstance(entry, Mapping) and entry.keys() == {"value"} else entry


def _is_varied(entry: Any) -> bool:
    """Return whether an entry is more than a plain number. It is None if a column sets it."""
    is_written_out = isinstance(entry, str | Mapping | list | tuple | range)
    return entry is None or is_written_out or getattr(entry, "ndim", 0) > 0


def has_varied_entry(curve: Any) -> bool:
    """Return whether a curve is a table in which some entry is more than a plain number."""
    return any(map(_is_varied, entries_in(curve).values()))


def varied_entries(curve: Any) -> dict[str, Any]:
    """Return all the entries, unmarked, of a table that has a varied one, or else none."""
    entries = entries_in(curve) if has_varied_entry(curve) else {}
    return {name: unmarked(entry) for name, entry in entries.items()}


def with_entries_apart(curve: Mapping[str, Any]) -> dict[str, Any]:
    """Return a curve's keys, with a key for each entry in place of a varying table's two lists.

    An entry that a column sets is left out, as any other such parameter is.
    """
    entries = varied_entries(curve)
    keys = {key: value for key, value in curve.items() if not entries or key not in COLUMNS}
    return keys | {name: entry for name, entry in entries.items() if entry is not None}


def offered_entries(curve: Any) -> dict[str, Parameter]:
    """Return the declaration of each of a table's entries that other keys may refer to by name."""
    entries = entries_in(curve)
    if len(entries) > 2 * MOST_ROWS_OFFERED and not has_varied_entry(curve):
        return {}
    return {name: p for name, p in entry_parameters(len(entries) // 2).items() if name in entries}


def varies_in_study(prefix: str, curve: Any, names_used: Collection[str]) -> bool:
    """Return whether a curve is a table whose entries must be parameters.

    They must if any is more than a plain number, or if its flat name is among `names_used`: those
    that an expression uses, or that a column sets. `prefix` is the sex or kind.
    """
    return has_varied_entry(curve) or any(
        f"{prefix}_{name}" in names_used for name in offered_entries(curve)
    )


def with_entries(
    prefix: str, curve: Mapping[str, Any], entries: Mapping[str, Any]
) -> dict[str, Any]:
    """Return a table's keys with some entries replaced, or raise if it lacks one of their rows."""
    columns = {column: _items(curve.get(column)) for column in COLUMNS}
    for name, entry in entries.items():
        column, index = place_of_entry(name) or ("", 0)
        if index >= (rows := len(columns[column])):
            allowed = f"a row from 1 to {rows}"
            message = f"{prefix}_{name} is for row {index + 1}, but {prefix}.{column} has {rows}"
            raise InputError(message, key=f"{prefix}_{name}", value=entry, allowed=allowed)
        columns[column][index] = entry
    if isinstance(curve.get("value"), CountedValues) and curve.get("isotonic") is True:
        allowed = "a table written in the study, and not one fitted to a file's counted records"
        name, entry = next(iter(entries.items()))
        raise not_allowed(f"{prefix}_{name}", entry, allowed)
    return {**curve, **{column: items for column, items in columns.items() if items}}
