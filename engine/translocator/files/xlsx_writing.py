"""Writing tables as an xlsx workbook, in which text is never taken for a formula."""

import io
import re
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import pandas as pd
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from translocator.errors import InputError
from translocator.files.writing import SPREADSHEET_ROWS, as_text, replacing
from translocator.files.xlsx_pages import Line, fill_page

# The most characters that a cell of a workbook can hold.
_LONGEST_TEXT = 32_767
# XML cannot hold these control characters, so a workbook writes each as _xHHHH_. Text that already
# looks like such a code has its first underscore escaped in the same way.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_WIDEST_COLUMN = 60
_MOST_COLUMNS = 16_384
# A workbook holds its numbers as floats, which cannot tell larger whole numbers apart.
_LARGEST_EXACT_INTEGER = 2**53
# A workbook's calendar starts in this year.
_FIRST_YEAR = 1900


def save_workbook(sheets: Mapping[str, pd.DataFrame | list[Line]], path: Path) -> None:
    """Write a workbook atomically. Each sheet is a table, or the lines of a page for people."""
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, contents in sheets.items():
        if isinstance(contents, pd.DataFrame):
            _fill_sheet(book.create_sheet(name), contents)
        else:
            fill_page(book.create_sheet(name), contents, _set_cell)
    # The workbook is saved to memory first, since a zip file that fails halfway on disk raises a
    # second error when it is garbage-collected.
    saved = io.BytesIO()
    with replacing(path) as scratch:
        book.save(saved)
        scratch.write_bytes(saved.getvalue())


def _fill_sheet(sheet: Any, table: pd.DataFrame) -> None:
    """Write a table into an empty sheet, with a bold, frozen header and fitted column widths."""
    if len(table) >= SPREADSHEET_ROWS:
        raise _too_large(f"{len(table):,} rows do not fit in a workbook", len(table))
    if (width := len(table.columns)) > _MOST_COLUMNS:
        problem = f"{width:,} columns do not fit in a workbook, which holds {_MOST_COLUMNS:,}"
        raise _too_large(problem, width)
    for column, (name, cells) in enumerate(table.items(), 1):
        values = [str(name), *cells.astype(object).where(cells.notna(), None).tolist()]
        for row, value in enumerate(values, 1):
            _set_cell(sheet.cell(row, column), value)
        sheet.cell(1, column).font = Font(bold=True)
        _show_every_digit([sheet.cell(row, column) for row in range(2, len(values) + 1)])
        longest = max(len(str(value)) for value in values[:1000])
        sheet.column_dimensions[get_column_letter(column)].width = min(longest + 4, _WIDEST_COLUMN)
    sheet.freeze_panes = "A2"


def _set_cell(cell: Any, value: Any) -> None:
    """Store a value in a cell with its own type if a workbook has that, and else as literal text.

    Large numbers are shown with thousands separators, and a date at midnight without its time.
    """
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, datetime) and not value.tzinfo and value.time() == time():
        value = value.date()
    if _has_a_cell_type(value):
        cell.value = value
        if isinstance(value, int | float) and abs(value) >= 10_000:
            cell.number_format = "#,##0" if float(value).is_integer() else "#,##0.00"
        return
    text = _ESCAPED.sub(lambda match: f"_x{ord(match[0]):04X}_", str(value))
    if len(text) > _LONGEST_TEXT:
        message = f"the text for {cell.coordinate} is longer than a workbook's cell can hold"
        raise _too_large(message, len(text))
    cell.value = text
    cell.data_type = "s"  # Otherwise openpyxl may take the text for a formula or an error code.
    if as_text(text) != text:
        cell.quotePrefix = True  # The text then stays text even if someone edits the cell.


def _has_a_cell_type(value: Any) -> bool:
    """Return whether a workbook can hold a value unchanged, as something other than text."""
    if isinstance(value, date | time):
        has_zone = getattr(value, "tzinfo", None) is not None
        return not has_zone and getattr(value, "year", _FIRST_YEAR) >= _FIRST_YEAR
    if isinstance(value, int):
        return abs(value) <= _LARGEST_EXACT_INTEGER
    if isinstance(value, float):
        return bool(np.isfinite(value))
    return value is None or isinstance(value, timedelta)


def _show_every_digit(cells: list[Any]) -> None:
    """Keep a column's formats from hiding digits, if all its numbers were typed or rounded.

    Money is rounded with care, and a spend that is shown a little lower may buy nothing.
    """
    numbers = [cell for cell in cells if isinstance(cell.value, float)]
    if all(float(f"{cell.value:.15g}") == cell.value for cell in numbers):
        for cell in numbers:
            decimals = len(np.format_float_positional(cell.value).partition(".")[2])
            # Below 10,000 a cell has the general format, which shows about ten characters.
            is_cut = decimals > 2 if abs(cell.value) >= 10_000 else len(str(cell.value)) > 10
            if is_cut and 0 < decimals <= 20:
                cell.number_format = f"#,##0.{'0' * decimals}"


def _too_large(problem: str, size: int) -> InputError:
    """Return the error for a table or a text that does not fit in a workbook."""
    return InputError(f"{problem}; write CSV", key="file", value=size, allowed="a .csv file")
