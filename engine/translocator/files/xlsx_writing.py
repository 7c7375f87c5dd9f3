"""Writing tables as an xlsx workbook, in which text stays text."""

import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import openpyxl
import pandas as pd
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from translocator.errors import InputError
from translocator.files.writing import SPREADSHEET_ROWS, as_text, replacing

_LONGEST_TEXT = 32_767
# XML cannot hold these characters, so a workbook writes _xHHHH_, and escapes text that looks so.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_WIDEST = 60


def save_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """A sheet for each table."""
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, table in tables.items():
        _fill(book.create_sheet(name), table)
    saved = io.BytesIO()  # A zip file that fails halfway complains again when it is collected.
    with replacing(path) as scratch:
        book.save(saved)
        scratch.write_bytes(saved.getvalue())


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    if len(table) >= SPREADSHEET_ROWS:
        raise _too_large(f"{len(table):,} rows do not fit in a workbook", len(table))
    for column, (name, cells) in enumerate(table.items(), 1):
        values = [str(name), *cells.astype(object).where(cells.notna(), None).tolist()]
        for row, value in enumerate(values, 1):
            _put(sheet.cell(row, column), value)
        sheet.cell(1, column).font = Font(bold=True)
        longest = max(len(str(value)) for value in values[:1000])
        sheet.column_dimensions[get_column_letter(column)].width = min(longest + 4, _WIDEST)
    sheet.freeze_panes = "A2"


def _put(cell: Any, value: Any) -> None:
    if value is None or (isinstance(value, int | float) and abs(value) != float("inf")):
        cell.value = value
        if value is not None and abs(value) >= 10_000:
            cell.number_format = "#,##0" if float(value).is_integer() else "#,##0.00"
        return
    text = _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))
    if len(text) > _LONGEST_TEXT:
        message = f"the text for {cell.coordinate} is longer than a workbook's cell can hold"
        raise _too_large(message, len(text))
    cell.value = text
    cell.data_type = "s"  # Not a formula or an error, as openpyxl would guess.
    if as_text(text) != text:
        cell.quotePrefix = True  # So that editing the cell does not make it one either.


def _too_large(problem: str, size: int) -> InputError:
    return InputError(f"{problem}; write CSV", key="file", value=size, allowed="a .csv file")
