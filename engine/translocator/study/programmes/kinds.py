"""A programme's kinds of animal, from its keys or from a table."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed, restated, warn
from translocator.files.tables.raw_cells import plain_name
from translocator.model.forms import FAMILIES
from translocator.model.parameters import Parameter, count
from translocator.model.programme import MOST_KINDS
from translocator.model.scenario import SEXES
from translocator.study.keys.curve_keys import curve_keys, curves_of, read_family
from translocator.study.keys.spelling import as_meant
from translocator.study.tables.table_keys import read_table_key

_OF_ONE_ANIMAL = ("animal", "individual")
_NAMES = ("kind", *_OF_ONE_ANIMAL, "name", "id")
_TEXTS = ("sex", "returns", "between", "file")
_SEXES = {sex[:end]: sex for sex in SEXES for end in (1, None)} | {f"{s}s": s for s in SEXES}


def prefix_of(name: str) -> str:
    """A name as it is written in those of parameters, such as `young_bull_scale`."""
    return re.sub(r"\W+", "_", name).strip("_") or "_"


@dataclass
class Kind:
    """The keys of one kind of animal, as the user gave them."""

    sex: str
    # How many there are: a number, an axis, a distribution, an expression, or None for no limit.
    available: Any
    # The keys of its curve, or a list of those of its rival curves.
    curves: Any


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
    given = {str(name): tables for name, tables in dict(by_sex or animals).items()}
    check_names("kind", given, MOST_KINDS)
    return {name: _read_kind(name, given[name], name if by_sex else None) for name in given}


def _read_kind(name: str, given: Any, default_sex: str | None) -> Kind:
    """Read a kind from one table of keys, or from a list with a table for each rival curve."""
    has_rivals = isinstance(given, list | tuple)
    tables = curves_of(name, given) if has_rivals else [given]
    if not tables or not all(isinstance(table, Mapping) for table in tables):
        allowed = "one table of keys, with a sex and a curve, or a list of them for rival curves"
        raise not_allowed(name, given, allowed)
    of_the_kind: dict[str, Any] = {"sex": default_sex, "available": None}
    for key in of_the_kind:
        values = [table[key] for table in tables if key in table]
        if not all(np.array_equal(value, values[0]) for value in values[1:]):
            raise not_allowed(f"{name}.{key}", values, "one value, on any of the rival curves")
        of_the_kind[key] = values[0] if values else of_the_kind[key]
    if str(sex := of_the_kind["sex"]) not in _SEXES:
        raise not_allowed(f"{name}.sex", sex, '"male" or "female"')
    curves = [{key: table[key] for key in table if key not in of_the_kind} for table in tables]
    for curve in curves:
        read_family(name, curve)
    return Kind(_SEXES[sex], of_the_kind["available"], curves if has_rivals else curves[0])


def check_names(noun: str, given: Iterable[str], most: int) -> None:
    names, first = list(given), dict[str, str]()
    if not 1 <= len(names) <= most:
        message = (
            f"the programme has {len(names):,} {noun}s; the limit is {most:,}, and the least 1"
        )
        raise InputError(message, key=f"{noun}s", value=len(names), allowed=f"1 to {most:,}")
    for name in names:
        plain = plain_name(prefix_of(name) if noun == "kind" else name)
        if not name.strip() or plain in first:
            problem = f"{name!r} repeats {first[plain]!r}" if name.strip() else "has no name"
            message = f"the {noun} {problem}; give each {noun} its own name"
            raise InputError(message, key=noun, value=name, allowed="names that differ")
        first[plain] = name


def _from_table(given: Any, notes: list[str]) -> dict[str, dict[str, Any]]:
    parameters: dict[str, Parameter] = {"available": count("available", "animals available")}
    for family in FAMILIES.values():
        own = family.parameters().items()
        parameters |= {name: replace(p, positive=False, may_be_blank=True) for name, p in own}
    table = read_table_key("animals", given, parameters, {}, [*_NAMES, *_TEXTS])
    path, columns = table.cells.path, {key: table.column_of(key) for key in _TEXTS}
    for key in ("sex", "returns"):
        if columns[key] is None:
            message = f"{path} needs a column {key!r}, which says that of each kind"
            raise InputError(message, key=key, value=table.cells.header, allowed="with that column")
    texts = {key: table.texts(column) for key, column in columns.items() if column is not None}
    label = table.column_of(*_NAMES)
    if label is None:
        label = next((column for column in table.others if column not in columns.values()), None)
    are_single = label is not None and label == table.column_of(*_OF_ONE_ANIMAL)
    if "available" not in table.numbers and are_single:
        notes.append(f"{path}: each row is one animal")
    elif "available" not in table.numbers:
        warn(
            f"{path} has no column 'available', so each kind is unlimited; for individuals, add 1s"
        )
    notes += table.notes(read=[label, *columns.values()])
    kinds = {}
    for row, name in enumerate(table.labels("kind", label)):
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
