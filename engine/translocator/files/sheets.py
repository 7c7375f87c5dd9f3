"""A CSV or xlsx file as a header and rows of cells."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from translocator.errors import InputError, Remedy, bad_file, not_allowed, unknown_name
from translocator.files.text import decode, read_bytes

# Rows with their numbers as a spreadsheet shows them, or with a DataFrame's labels.
Rows = list[tuple[Any, list[Any]]]
# Scores a header: 2 for a name that is sought, 1 for a near miss, otherwise 0.
Recognise = Callable[[str], int]

_DELIMITERS = (";", "\t", ",", "|")
_HEADER_WITHIN = 50


@dataclass(frozen=True)
class Sheet:
    """Every row is as long as the header. Cells are text, or from xlsx also numbers and dates."""

    path: Path | str
    header: list[str]
    header_row: int | None
    rows: Rows
    delimiter: str | None

    def place(self, row: int, column: int | None = None) -> str:
        """Where a cell is, from its indices."""
        where = f"{self.path}, row {self.rows[row][0]}"
        return where if column is None else f"{where}, {self.column_name(column)}"

    def header_place(self, column: int) -> str:
        row = "" if self.header_row is None else f" row {self.header_row},"
        return f"{self.path},{row} {self.column_name(column)}"

    def column_name(self, column: int) -> str:
        return f"column {column + 1} ({self.header[column]!r})"


def plain_name(header: str) -> str:
    """A header without its letter case, stray spaces and choice of word separator."""
    text = unicodedata.normalize("NFKC", header).casefold()
    text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    return re.sub(r"[\s._-]+", "_", text).strip("_")


def sheet_of(frame: pd.DataFrame) -> Sheet:
    """A DataFrame, to be read by the same rules as a file."""
    if frame.empty:
        raise not_allowed("table", frame, "a table with at least one row and one column")
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = list(zip(frame.index, cells, strict=True))
    return Sheet("the table", list(map(str, frame.columns)), None, rows, None)


def read_sheet(
    path: Path,
    recognise: Recognise,
    sought: str,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Sheet:
    """Find the header by the names it holds, below any title, and drop empty rows and columns."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        message = f"{path} is an old or locked Excel file; save it as xlsx or CSV"
        raise bad_file(path, message, "xlsx or CSV")
    is_workbook = data.startswith(b"PK\x03\x04")
    readings = _worksheets(path, data) if is_workbook else _splits(decode(path, data, encoding))
    if sheet is not None:
        if not is_workbook or sheet not in readings:
            raise unknown_name(f"sheet in {path}", sheet, readings if is_workbook else (), "sheet")
        readings = {sheet: readings[sheet]}
    headers = {key: _best_header(rows, recognise) for key, rows in readings.items()}
    found = [key for key, (score, _) in headers.items() if score[0] > 0]
    if not found:
        allowed = f"header row that names {sought}"
        raise bad_file(path, f"{path} has no {allowed}", f"a {allowed}")
    if is_workbook and len(found) > 1:
        message = f"{path} has tables on the sheets {', '.join(found)}"
        raise InputError(message, key="sheet", allowed=tuple(found), remedy=Remedy.CHOOSE_SHEET)
    key = max(found, key=lambda key: headers[key][0])
    rows = readings[key][headers[key][1] :]
    if not is_workbook:
        _refuse_broken_quotes(path, decode(path, data, encoding), key, rows[0][0])
    return _tidy(path, rows, None if is_workbook else key)


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _filled(rows: Any) -> Rows:
    return [(n, list(row)) for n, row in enumerate(rows, 1) if not all(map(is_blank, row))]


def _reader(text: str, delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _splits(text: str) -> dict[str, Rows]:
    """The text as each delimiter would have it."""
    readings = {}
    for delimiter in _DELIMITERS:
        try:
            readings[delimiter] = _filled(_reader(text, delimiter))
        except csv.Error:
            continue
    return readings


def _refuse_broken_quotes(path: Path, text: str, delimiter: str, header_row: int) -> None:
    """A quote that never closes would swallow the rows after it."""
    padding = f'" +(?={re.escape(delimiter)}|\r|\n|$)'
    rows, number = _reader(re.sub(padding, '"', text), delimiter, strict=True), 0
    while True:
        number += 1
        try:
            next(rows)
        except StopIteration:
            return
        except csv.Error:
            if number >= header_row:
                problem = "a quotation mark is not closed where its cell ends"
                raise bad_file(path, f"{path}, row {number}: {problem}", "closed quotes") from None


def _worksheets(path: Path, data: bytes) -> dict[str, Rows]:
    import openpyxl  # Slow to import, and rarely needed.

    try:
        with warnings.catch_warnings(action="ignore"):  # About styles that we never look at.
            book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    except Exception as error:  # A damaged workbook fails in many ways.
        message = f"{path} is not an xlsx workbook ({error}); save it as one"
        raise bad_file(path, message, "xlsx or CSV") from None
    visible = (page for page in book.worksheets if page.sheet_state == "visible")
    return {page.title: _filled(page.iter_rows(values_only=True)) for page in visible}


def _best_header(rows: Rows, recognise: Recognise) -> tuple[tuple[int, int], int]:
    """The score and index of the row most like a header: by its names, then by its width."""
    scores = []
    for _, cells in rows[:_HEADER_WITHIN]:
        names = [str(cell) for cell in cells if not is_blank(cell)]
        marks = [recognise(name) for name in names]
        scores.append((_HEADER_WITHIN * marks.count(2) + (1 in marks), len(names)))
    return (max(scores), scores.index(max(scores))) if scores else ((0, 0), 0)


def _tidy(path: Path, rows: Rows, delimiter: str | None) -> Sheet:
    (header_row, header), body = rows[0], rows[1:]
    if not body:
        message = f"{path} has no rows below its header in row {header_row}"
        raise bad_file(path, message, "at least one row")
    last = max(i for i, name in enumerate(header) if not is_blank(name))
    for number, cells in body:
        for column, cell in enumerate(cells[last + 1 :], last + 2):
            if not is_blank(cell):
                raise bad_file(
                    path,
                    f"{path}, row {number}, column {column}: {cell!r} lies beyond the header; "
                    "name its column, or put quotes around a cell that holds the delimiter",
                    "a header over every cell",
                )
        if delimiter and len(cells) <= last:
            raise bad_file(
                path,
                f"{path}, row {number}, column {len(cells) + 1} ({header[len(cells)]!r}) is "
                f"missing; the row has {len(cells)} cells and the header {last + 1}",
                "rows as long as the header",
            )
    names = ["" if name is None else str(name).strip() for name in header[: last + 1]]
    return Sheet(path, names, header_row, [(n, cells[: last + 1]) for n, cells in body], delimiter)
