"""A study's `draws`: a table of joint draws, such as those of a Bayesian fit.

An uncertain input may take its values from a column of the table. A row is always used whole, which
keeps the dependence between the columns. The table may be large, so a result holds only its
*record*: the columns' names, the number of rows, and a *digest*, which is a hash of the numbers.
"""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from os.path import realpath
from typing import Any, Self

import numpy as np

from translocator.errors import Hint, InputError, not_allowed, restated, unknown_name
from translocator.files.draw_files import SOURCES, Columns, columns_in_memory, read_draws
from translocator.files.draws.draw_table import column_index
from translocator.model.parameters import Floats
from translocator.paths import user_path
from translocator.study.keys.spelling import READING_OPTIONS

_FILE_KEYS = ("file", "pass", *READING_OPTIONS)


@dataclass(frozen=True, eq=False)
class Draws:
    """The columns of the draws that a study uses, or only their record if the numbers are lost."""

    names: tuple[str, ...]
    rows: int
    digest: str
    # The numbers are indexed by column and then by row. This is None if only the record is known.
    table: Floats | None

    @classmethod
    def of(cls, columns: Columns) -> Self:
        """Return the draws that hold these columns, sorted by name so that the digest is stable."""
        names = tuple(sorted(columns))
        table = np.array([columns[name] for name in names], "<f8")
        return cls(names, table.shape[1], hashlib.sha256(table.data).hexdigest()[:32], table)

    @classmethod
    def restored(cls, record: Mapping[str, Any], data: bytes) -> Self | None:
        """Rebuild draws from their `record` and their `to_bytes`, as a store keeps them.

        Return None if the bytes do not match the digest, and so are damaged.
        """
        if hashlib.sha256(data).hexdigest()[:32] != record["digest"]:
            return None
        table = np.frombuffer(data, "<f8").reshape(len(record["columns"]), -1)
        return cls(tuple(record["columns"]), record["rows"], record["digest"], table)

    @property
    def record(self) -> dict[str, Any]:
        """The JSON data that stands for the draws in a result."""
        return {"columns": list(self.names), "rows": self.rows, "digest": self.digest}

    def to_bytes(self) -> bytes:
        """Return the numbers as little-endian doubles, one column after another."""
        return b"".join(self.column(name).tobytes() for name in self.names)

    def column(self, name: str) -> Floats:
        """Return the numbers of a column, or raise an `InputError` if only the record is known."""
        if self.table is None:
            message = "a result records only a digest of its draws; give the study or the store"
            raise InputError(message, key="draws", value=self.record, allowed=SOURCES)
        column: Floats = self.table[self.names.index(name)]
        return column


@dataclass(frozen=True, eq=False)
class Column:
    """An input whose values are a column of the draws.

    It has the interface of a `Distribution`, which describes the column apart from the others.
    """

    draws: Draws
    name: str
    kind = "column"
    is_discrete = False

    @property
    def values(self) -> Floats:
        return self.draws.column(self.name)

    @cached_property
    def low(self) -> float:
        return float(self.values.min())

    @cached_property
    def high(self) -> float:
        return float(self.values.max())

    def quantile(self, u: Floats) -> Floats:
        """Return the column's values below which the shares `u` of its rows fall."""
        return np.asarray(np.quantile(self.values, u, method="inverted_cdf"))

    def to_dict(self) -> dict[str, Any]:
        """Return the keys that give this input in a study."""
        return {"column": self.name}


def read_draws_key(source: Any, wanted: Collection[str]) -> Draws:
    """Return the columns named in `wanted`, from the value of a study's key `draws`.

    `source` may be one or several files, a mapping of `file` and options for reading it, data in
    memory, a `Draws`, or a record. A record gives draws without numbers, and must list exactly the
    wanted columns.
    """
    if isinstance(source, Mapping) and isinstance(source.get("digest"), str):
        source = Draws(tuple(source["columns"]), source["rows"], source["digest"], None)
    if isinstance(source, Draws):
        if set(wanted) == set(source.names):
            return source
        # These columns were checked when they were first read, so the unwanted ones say nothing.
        known = source.names
        return Draws.of(
            {n: source.column(known[column_index(n, known, "the draws")]) for n in wanted}
        )
    options: dict[str, Any] = {}
    if isinstance(source, Mapping) and _are_files(source.get("file")):
        for key in source:
            if key not in _FILE_KEYS:
                raise unknown_name("key in draws", key, _FILE_KEYS)
        options = {key: str(value) for key, value in source.items() if key in READING_OPTIONS}
        options["passed"] = _passed_columns(source.get("pass", []))
        source = source["file"]
    if _are_files(source):
        return _from_files(source, wanted, options)
    return Draws.of(columns_in_memory(source, wanted))


def _passed_columns(names: Any) -> list[str]:
    """Return the names under the key `pass`, which may be one name or a list of them."""
    listed = names if isinstance(names, list | tuple) else [names]
    if not all(isinstance(name, str) for name in listed):
        raise not_allowed("draws.pass", names, "a list of the names of columns")
    return list(listed)


def _are_files(source: Any) -> bool:
    """Return whether `source` is the name of a file, or a list of one or more such names."""
    files = source if isinstance(source, list | tuple) else [source]
    return bool(files) and all(isinstance(file, str | PathLike) for file in files)


def _from_files(files: Any, wanted: Collection[str], options: Mapping[str, Any]) -> Draws:
    """Read the `wanted` columns from one or several files, such as a fit's chains, end to end.

    `options` says how to read each file, as in `read_draws`.
    """
    paths = [user_path(file) for file in (files if isinstance(files, list | tuple) else [files])]
    if len(set(map(realpath, paths))) < len(paths):
        raise not_allowed("draws", list(map(str, paths)), "each file once")
    try:
        return Draws.of(read_draws(paths, wanted, **options))
    except InputError as error:
        has_option = error.remedy in (Hint.GIVE_DECIMAL, Hint.CHOOSE_SHEET)
        raise restated(error, remedy=Hint.GIVE_FILE_OPTION if has_option else None) from None
