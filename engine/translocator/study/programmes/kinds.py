"""Reading a programme's kinds of animal, from its keys or from a table.

A *programme* moves animals to several sites. A *kind* is a class of animals of one sex with a
return curve of its own, such as young bulls. It may have several *rival* curves, among which the
study chooses. The kinds are given under `animals`, or are just the study's [male] and [female].
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from translocator.errors import Hint, InputError, not_allowed, restated, warn
from translocator.files.tables.accounting import COUNTS, RowUse
from translocator.files.tables.raw_cells import plain_name
from translocator.model.forms import FAMILIES
from translocator.model.parameters import Parameter, count
from translocator.model.programme import MOST_KINDS
from translocator.model.programme import prefix_of as prefix_of
from translocator.model.scenario import SEXES
from translocator.study.keys.curve_keys import curve_keys, curves_of, read_family
from translocator.study.keys.spelling import as_meant
from translocator.study.tables.column_headers import Headers
from translocator.study.tables.parameter_table import TableForm
from translocator.study.tables.table_keys import read_table_key

# If a table's names are under one of these headers, each of its rows is a single animal.
_INDIVIDUAL_HEADERS = ("animal", "individual")
_NAME_HEADERS = ("kind", *_INDIVIDUAL_HEADERS, "name", "id")
_TEXT_HEADERS = ("sex", "returns", "between", "file", "donor")
# This maps each way to write a sex, such as "m", "male" or "males", to the sex.
_SEXES = {sex[:end]: sex for sex in SEXES for end in (1, None)} | {f"{s}s": s for s in SEXES}
_USE = RowUse(
    "kind",
    weights=COUNTS,
    how_to_weight="if it says how many there are of each kind, head it 'available'",
    remedy=Hint.GIVE_COLUMN_KEYS,
)


@dataclass
class Kind:
    """The keys of one kind of animal, as the user gave them."""

    sex: str
    # How many there are: a number, an axis, a distribution, an expression, or None for no limit.
    available: Any
    # The keys of its curve, or a list of those of its rival curves.
    curves: Any
    # The name of the population that it comes from, or None.
    donor: Any = None


def read_kinds(keys: Mapping[str, Any], notes: list[str]) -> dict[str, Kind]:
    """Return a programme's kinds by name. Remarks on a file of them are added to `notes`."""
    animals: Any = keys.get("animals")
    by_sex = {sex: curve_keys(sex, keys[sex]) for sex in SEXES if keys.get(sex) is not None}
    if (animals is None) == (not by_sex):
        message = "a programme needs either [animals.NAME] tables, or [male] and [female]"
        raise InputError(message, key="animals", value=animals, allowed="one of the two")
    is_file = isinstance(animals, Mapping) and isinstance(animals.get("file"), str | PathLike)
    is_columns = isinstance(animals, Mapping) and isinstance(animals.get("sex"), list)
    if animals is not None and (is_file or is_columns or not isinstance(animals, Mapping)):
        animals = _from_table(animals, notes)
    tables_by_kind = {str(name): tables for name, tables in dict(by_sex or animals).items()}
    check_names("kind", tables_by_kind, MOST_KINDS)
    return {
        name: _read_kind(name, tables_by_kind[name], name if by_sex else None)
        for name in tables_by_kind
    }


def _read_kind(name: str, curve_or_rivals: Any, default_sex: str | None) -> Kind:
    """Read a kind from one table of keys, or from a list with a table for each rival curve.

    `sex`, `available` and `donor` belong to the kind, so any rivals that give them must agree.
    `default_sex` is the sex of a kind that was given as [male] or [female].
    """
    has_rivals = isinstance(curve_or_rivals, list | tuple)
    tables = curves_of(name, curve_or_rivals) if has_rivals else [curve_or_rivals]
    if not tables or not all(isinstance(table, Mapping) for table in tables):
        allowed = "one table of keys, with a sex and a curve, or a list of them for rival curves"
        raise not_allowed(name, curve_or_rivals, allowed)
    of_the_kind: dict[str, Any] = {"sex": default_sex, "available": None, "donor": None}
    for key in of_the_kind:
        values = [table[key] for table in tables if key in table]
        if not all(np.array_equal(value, values[0]) for value in values[1:]):
            raise not_allowed(f"{name}.{key}", values, "one value, on any of the rival curves")
        of_the_kind[key] = values[0] if values else of_the_kind[key]
    if str(sex := of_the_kind["sex"]) not in _SEXES:
        raise not_allowed(f"{name}.sex", sex, '"male" or "female"')
    curves = [{key: table[key] for key in table if key not in of_the_kind} for table in tables]
    for curve in curves:
        # This raises unless the curve names a known family.
        read_family(name, curve)
    available, donor = of_the_kind["available"], of_the_kind["donor"]
    return Kind(_SEXES[sex], available, curves if has_rivals else curves[0], donor)


def check_names(noun: str, all_names: Iterable[str], most: int) -> None:
    """Raise an `InputError` unless there are from 1 to `most` names, all distinct and none blank.

    `noun` is "kind", "donor" or "site". Names that differ only in case or in the marks between
    words count as the same.
    """
    names, name_by_plain = list(all_names), dict[str, str]()
    if not 1 <= len(names) <= most:
        message = (
            f"the programme has {len(names):,} {noun}s; the limit is {most:,}, and the least 1"
        )
        raise InputError(message, key=f"{noun}s", value=len(names), allowed=f"1 to {most:,}")
    for name in names:
        plain = plain_name(name if noun == "site" else prefix_of(name))
        if not name.strip() or plain in name_by_plain:
            problem = (
                f"{name!r} repeats {name_by_plain[plain]!r}" if name.strip() else "has no name"
            )
            message = f"the {noun} {problem}; give each {noun} its own name"
            raise InputError(message, key=noun, value=name, allowed="names that differ")
        name_by_plain[plain] = name


def _from_table(source: Any, notes: list[str]) -> dict[str, dict[str, Any]]:
    """Return the keys of each kind, by its name, from a table that has a row for each.

    A blank cell sets nothing, and a curve's `file` is relative to the table's. Without a column
    `available` a kind is unlimited, unless the rows are single animals. Remarks on how the table
    was read are added to `notes`.
    """
    parameters: dict[str, Parameter] = {"available": count("available", "animals available")}
    for family in FAMILIES.values():
        declared = family.parameters().items()
        parameters |= {name: replace(p, positive=False, may_be_blank=True) for name, p in declared}
    form = TableForm(Headers(parameters, (*_NAME_HEADERS, *_TEXT_HEADERS)), _USE, _NAME_HEADERS)
    table = read_table_key("animals", source, form)
    path, columns = table.cells.path, table.text_columns
    for key in ("sex", "returns"):
        if key not in columns:
            message = f"{path} needs a column {key!r}, which says that of each kind"
            raise InputError(message, key=key, value=table.cells.header, allowed="with that column")
    texts = {key: table.cells.texts(columns[key]) for key in _TEXT_HEADERS if key in columns}
    are_single = "kind" not in columns and not columns.keys().isdisjoint(_INDIVIDUAL_HEADERS)
    if "available" not in table.numbers and are_single:
        notes.append(f"{path}: each row is one animal")
    elif "available" not in table.numbers:
        warn(
            f"{path} has no column 'available', so each kind is unlimited; for individuals, add 1s"
        )
    notes += table.notes()
    kinds = {}
    for row, name in enumerate(table.names()):
        kind: dict[str, Any] = {"available": 1} if are_single else {}
        kind |= {key: float(c[row]) for key, c in table.numbers.items() if not np.isnan(c[row])}
        kind |= {key: as_meant(column[row], key) for key, column in texts.items() if column[row]}
        if "file" in kind and isinstance(path, Path):
            kind["file"] = path.parent / kind["file"]
        try:
            read_family(name, kind)
        except InputError as error:
            raise restated(error, f"{table.cells.place(row)}:") from None
        kinds[name] = kind
    return kinds
