"""Rows of joint draws, such as those of a Bayesian fit."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any, Self

import numpy as np

from translocator.errors import Hint, InputError, not_allowed, restated, unknown_name
from translocator.files.draw_files import Columns, columns_in_memory, read_draws
from translocator.model.parameters import Floats
from translocator.paths import user_path

_FILE_KEYS = ("file", "decimal", "sheet", "encoding")
_ALLOWED = "a file, a list of files, a DataFrame or a Dataset"


@dataclass(frozen=True, eq=False)
class Draws:
    """The columns that a study uses. A result records only their names, length and digest."""

    names: tuple[str, ...]
    rows: int
    digest: str
    # By column and row. None if only the record is known.
    table: Floats | None

    @classmethod
    def of(cls, columns: Columns) -> Self:
        names = tuple(sorted(columns))
        if len({len(column) for column in columns.values()}) > 1:
            raise not_allowed("draws", names, "columns that are equally long")
        table = np.array([columns[name] for name in names], "<f8")
        return cls(names, table.shape[1], hashlib.sha256(table.data).hexdigest()[:32], table)

    @classmethod
    def restored(cls, record: Mapping[str, Any], data: bytes) -> Self | None:
        """From `record` and `to_bytes`, unless those are damaged."""
        if hashlib.sha256(data).hexdigest()[:32] != record["digest"]:
            return None
        table = np.frombuffer(data, "<f8").reshape(len(record["columns"]), -1)
        return cls(tuple(record["columns"]), record["rows"], record["digest"], table)

    @property
    def record(self) -> dict[str, Any]:
        return {"columns": list(self.names), "rows": self.rows, "digest": self.digest}

    def to_bytes(self) -> bytes:
        return b"".join(self.column(name).tobytes() for name in self.names)

    def column(self, name: str) -> Floats:
        if self.table is None:
            message = "a result records only a digest of its draws; give the study or the store"
            raise InputError(message, key="draws", value=self.record, allowed=_ALLOWED)
        column: Floats = self.table[self.names.index(name)]
        return column


@dataclass(frozen=True, eq=False)
class Column:
    """An input whose values are a column of the draws. Alone, it is like a distribution."""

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
        return np.asarray(np.quantile(self.values, u, method="inverted_cdf"))

    def to_dict(self) -> dict[str, Any]:
        return {"column": self.name}


def read_draws_key(given: Any, wanted: Collection[str]) -> Draws:
    """The columns `wanted` of whatever a study's `draws` holds."""
    if isinstance(given, Mapping) and isinstance(given.get("digest"), str):
        given = Draws(tuple(given["columns"]), given["rows"], given["digest"], None)
    if isinstance(given, Draws):
        if set(wanted) == set(given.names):
            return given
        given = {name: given.column(name) for name in given.names}
    options = {}
    if isinstance(given, Mapping) and _are_files(given.get("file")):
        for key in given:
            if key not in _FILE_KEYS:
                raise unknown_name("key in draws", key, _FILE_KEYS)
        options = {key: str(value) for key, value in given.items() if key != "file"}
        given = given["file"]
    if _are_files(given):
        return _from_files(given, wanted, options)
    if not any(hasattr(given, own) for own in ("items", "posterior", "to_dataset")):
        raise not_allowed("draws", given, _ALLOWED)
    return Draws.of(columns_in_memory(given, wanted))


def _are_files(given: Any) -> bool:
    files = given if isinstance(given, list | tuple) else [given]
    return bool(files) and all(isinstance(file, str | PathLike) for file in files)


def _from_files(given: Any, wanted: Collection[str], options: Mapping[str, str]) -> Draws:
    paths = [user_path(file) for file in (given if isinstance(given, list | tuple) else [given])]
    if len(set(paths)) < len(paths):
        raise not_allowed("draws", list(map(str, paths)), "each file once")
    try:
        chains = [read_draws(path, wanted, **options) for path in paths]
    except InputError as error:
        has_option = error.remedy in (Hint.GIVE_DECIMAL, Hint.CHOOSE_SHEET)
        raise restated(error, remedy=Hint.GIVE_FILE_OPTION if has_option else None) from None
    return Draws.of({name: np.concatenate([own[name] for own in chains]) for name in wanted})
