"""Reading a table whose columns set parameters, with an account of every column."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Self

import numpy as np
import pandas as pd

from translocator.errors import InputError, not_allowed, restated, warn
from translocator.files.tables.number_formats import Quantity, holds_numbers, read_columns
from translocator.files.tables.raw_cells import is_blank, plain_name
from translocator.files.tables.sheets import Sheet, read_sheet, table_from_frame
from translocator.files.text import read_bytes, warn_of_code_page
from translocator.model.parameters import SETTINGS, Floats, Parameter
from translocator.paths import user_path
from translocator.study.tables.column_headers import Headers


@dataclass(frozen=True)
class ParameterTable:
    cells: Sheet
    # The column of each parameter that has one, and its numbers. A limit that is not set is NaN.
    used: dict[str, int]
    numbers: dict[str, Floats]
    # The DataFrame, if one was given, less any row of totals.
    frame: pd.DataFrame | None

    @classmethod
    def read(
        cls,
        table: object,
        headers: Headers,
        results: Collection[str] = (),
        *,
        encoding: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> Self:
        """No column may have the name of one of the `results`."""
        frame = None
        if isinstance(table, pd.DataFrame):
            # An index that names a parameter is as good as a column.
            named = [n for n in table.index.names if isinstance(n, str) and headers.recognise(n)]
            frame = table.reset_index(named) if named else table
            cells, kept = table_from_frame(frame)
            frame = frame.iloc[kept]
        elif isinstance(table, str | PathLike):
            path, sought = user_path(table), f"a parameter: {', '.join(headers.parameters)}"
            cells = read_sheet(path, headers.recognise, sought, encoding=encoding, sheet=sheet)
            if encoding is None and cells.delimiter:
                warn_of_code_page(path, read_bytes(path))
        else:
            raise not_allowed("table", table, "a DataFrame, or the path of a CSV or xlsx file")
        used = headers.columns(cells, results)
        return cls(cells, used, _numbers(cells, used, headers.parameters, decimal), frame)

    @property
    def others(self) -> list[int]:
        """The columns that set nothing, but for those that are wholly empty."""
        cells = self.cells
        unused = (column for column in range(len(cells.header)) if column not in self.used.values())
        return [c for c in unused if cells.header[c] or not all(map(is_blank, cells.cells(c)))]

    def texts(self, column: int) -> list[str]:
        return ["" if cell is None else str(cell).strip(" ") for cell in self.cells.cells(column)]

    def column_of(self, *headers: str) -> int | None:
        """That of the first of these headers which the table has."""
        names = [plain_name(header) for header in self.cells.header]
        return next((names.index(header) for header in headers if header in names), None)

    def first_column_of_text(self) -> int | None:
        return next((c for c in self.others if not holds_numbers(self.cells, c)), None)

    def labels(self, noun: str, column: int | None = None) -> list[str]:
        """The rows' names: from the first column of text, or else their numbers from 1."""
        if column is None:
            column = self.first_column_of_text()
        if column is None:
            return [str(number) for number in range(1, len(self.cells.rows) + 1)]
        first: dict[str, int] = {}
        for row, label in enumerate(self.texts(column)):
            if not label or first.setdefault(label, row) != row:
                earlier = label and self.cells.rows[first[label]][0]
                problem = f"{label!r} is also in row {earlier}" if label else "it is empty"
                message = (
                    f"{self.cells.place(row, column)}: {problem}; give each {noun} its own name"
                )
                raise InputError(message, key=noun, value=label, allowed="names that differ")
        return list(first)

    def notes(self, read: Collection[int | None] = ()) -> Iterator[str]:
        """`read` holds the columns of text that the caller has used."""
        path, header = self.cells.path, self.cells.header
        yield from (f"{path}: {note}" for note in self.cells.notes)
        sets = (f"column {header[column]!r} sets {name}" for name, column in self.used.items())
        yield f"{path}: {', '.join(sets)}"
        if others := [repr(header[column]) for column in self.others if column not in read]:
            yield f"{path}: {'left alone' if read else 'passed through'} {', '.join(others)}"


def _quantity(parameter: Parameter) -> Quantity:
    is_of_a_curve = parameter.name not in SETTINGS and not parameter.integer
    is_limit = parameter.integer and parameter.name.startswith(("min_", "max_", "available"))
    return Quantity(
        money=parameter.money == 1 or parameter.signed,
        may_be_percent=is_of_a_curve and parameter.money != 1,
        may_be_blank=is_limit or parameter.may_be_blank,
        is_limit=is_limit,
        name=parameter.name,
    )


def _numbers(
    table: Sheet, columns: dict[str, int], parameters: Mapping[str, Parameter], decimal: str | None
) -> dict[str, Floats]:
    named = {name: column for name, column in columns.items() if parameters[name].labels}
    chosen = {name: _codes(table, column, parameters[name]) for name, column in named.items()}
    if not (columns := {name: column for name, column in columns.items() if name not in named}):
        return chosen
    kinds = {column: _quantity(parameters[name]) for name, column in columns.items()}
    numbers = dict(zip(columns, read_columns(table, kinds, decimal), strict=True))
    for name, column in columns.items():
        is_unset = np.isnan(numbers[name]) & kinds[column].may_be_blank
        for row in np.flatnonzero(~(parameters[name].allows(numbers[name]) | is_unset))[:1]:
            try:
                parameters[name].check(float(numbers[name][row]))
            except InputError as error:
                raise restated(error, f"{table.place(int(row), column)}:") from None
    own = np.nan_to_num(list(numbers.values()))
    is_sum = own.shape[1] > 2 and np.allclose(own[:, :-1].sum(1), own[:, -1])
    if is_sum and is_blank(table.rows[-1][1][0]) and not is_blank(table.rows[0][1][0]):
        warn(f"{table.place(-1)} is the sum of the rows above it, and was solved like them")
    return numbers | chosen


def _codes(table: Sheet, column: int, parameter: Parameter) -> Floats:
    texts = ["" if cell is None else str(cell).strip() for cell in table.cells(column)]
    try:
        return parameter.codes(texts)
    except InputError as error:
        raise restated(error, f"{table.place(texts.index(str(error.value)), column)}:") from None
