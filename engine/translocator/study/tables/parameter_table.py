"""Reading a user's table whose columns set parameters, with an account of every column.

The table is a CSV file, a workbook or a DataFrame, and its rows may be scenarios, sites or kinds of
animal. A column is *used* if it sets a parameter. The *other* columns may hold the rows' names, or
text that the caller reads for itself or passes through to the output.
"""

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
    """A table's raw cells, and the checked numbers of each column that sets a parameter."""

    cells: Sheet
    # These hold each parameter's column index and its numbers. A cell that may be blank and is,
    # such as a limit that is not set, is NaN.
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
        """Read a DataFrame or a file, and check the numbers in the columns that set parameters.

        `headers` decides which columns those are. No other column may have the name of one of the
        `results`, which the caller will add to the table.
        """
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
        return cls(cells, used, _read_numbers(cells, used, headers.parameters, decimal), frame)

    @property
    def others(self) -> list[int]:
        """The indices of the columns that set nothing, less any with no header and no content."""
        cells = self.cells
        unused = (column for column in range(len(cells.header)) if column not in self.used.values())
        return [c for c in unused if cells.header[c] or not all(map(is_blank, cells.cells(c)))]

    def texts(self, column: int) -> list[str]:
        """Return a column's cells as text without outer spaces, with "" for an empty cell."""
        return ["" if cell is None else str(cell).strip(" ") for cell in self.cells.cells(column)]

    def column_of(self, *headers: str) -> int | None:
        """Return the index of the column with the first of these headers that the table has.

        The headers must be given in lower case with underscores. The result is None if it has none.
        """
        names = [plain_name(header) for header in self.cells.header]
        return next((names.index(header) for header in headers if header in names), None)

    def first_column_of_text(self) -> int | None:
        """Return the index of the first column that sets nothing and is not numeric, or None."""
        return next((c for c in self.others if not holds_numbers(self.cells, c)), None)

    def labels(self, noun: str, column: int | None = None) -> list[str]:
        """Return the rows' names, or raise an `InputError` if one is empty or repeated.

        They come from `column`, or else from the first column of text. With neither, the rows are
        numbered from 1. `noun` says what a row is, such as "site", for the error.
        """
        if column is None:
            column = self.first_column_of_text()
        if column is None:
            return [str(number) for number in range(1, len(self.cells.rows) + 1)]
        row_by_label: dict[str, int] = {}
        for row, label in enumerate(self.texts(column)):
            if not label or row_by_label.setdefault(label, row) != row:
                earlier = label and self.cells.rows[row_by_label[label]][0]
                problem = f"{label!r} is also in row {earlier}" if label else "it is empty"
                message = (
                    f"{self.cells.place(row, column)}: {problem}; give each {noun} its own name"
                )
                raise InputError(message, key=noun, value=label, allowed="names that differ")
        return list(row_by_label)

    def notes(self, read: Collection[int | None] = ()) -> Iterator[str]:
        """Yield sentences that tell the user how the table was read, and what each column did.

        `read` holds the indices of the columns of text that the caller has used, which are not
        reported as unused.
        """
        path, header = self.cells.path, self.cells.header
        yield from (f"{path}: {note}" for note in self.cells.notes)
        sets = (f"column {header[column]!r} sets {name}" for name, column in self.used.items())
        yield f"{path}: {', '.join(sets)}"
        if others := [repr(header[column]) for column in self.others if column not in read]:
            yield f"{path}: {'left alone' if read else 'passed through'} {', '.join(others)}"


def _quantity_of(parameter: Parameter) -> Quantity:
    """Return how to read a parameter's column: whether it may hold money, percents or blanks."""
    is_of_a_curve = parameter.name not in SETTINGS and not parameter.integer
    is_limit = parameter.integer and parameter.name.startswith(("min_", "max_", "available"))
    return Quantity(
        money=parameter.money == 1 or parameter.signed,
        may_be_percent=is_of_a_curve and parameter.money != 1,
        may_be_blank=is_limit or parameter.may_be_blank,
        is_limit=is_limit,
        name=parameter.name,
    )


def _read_numbers(
    table: Sheet, columns: dict[str, int], parameters: Mapping[str, Parameter], decimal: str | None
) -> dict[str, Floats]:
    """Return the numbers in each parameter's column, or raise at the first that is not allowed.

    `columns` maps the parameters' names to column indices, and `decimal` is the decimal mark if the
    user gave one. A choice among labels is returned as the labels' indices. A last row that looks
    like an unlabelled total gets a warning.
    """
    labelled = {name: column for name, column in columns.items() if parameters[name].labels}
    codes = {
        name: _read_codes(table, column, parameters[name]) for name, column in labelled.items()
    }
    if not (columns := {name: column for name, column in columns.items() if name not in labelled}):
        return codes
    quantities = {column: _quantity_of(parameters[name]) for name, column in columns.items()}
    numbers = dict(zip(columns, read_columns(table, quantities, decimal), strict=True))
    for name, column in columns.items():
        is_unset = np.isnan(numbers[name]) & quantities[column].may_be_blank
        for row in np.flatnonzero(~(parameters[name].allows(numbers[name]) | is_unset))[:1]:
            try:
                parameters[name].check(float(numbers[name][row]))
            except InputError as error:
                raise restated(error, f"{table.place(int(row), column)}:") from None
    by_column = np.nan_to_num(list(numbers.values()))
    is_sum = by_column.shape[1] > 2 and np.allclose(by_column[:, :-1].sum(1), by_column[:, -1])
    if is_sum and is_blank(table.rows[-1][1][0]) and not is_blank(table.rows[0][1][0]):
        warn(f"{table.place(-1)} is the sum of the rows above it, and was solved like them")
    return numbers | codes


def _read_codes(table: Sheet, column: int, parameter: Parameter) -> Floats:
    """Return each cell's index among the parameter's labels, or raise at an unknown label."""
    texts = ["" if cell is None else str(cell).strip() for cell in table.cells(column)]
    try:
        return parameter.codes(texts)
    except InputError as error:
        raise restated(error, f"{table.place(texts.index(str(error.value)), column)}:") from None
