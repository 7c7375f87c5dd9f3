"""Laying out a worksheet that is for people to read: headings, paragraphs and small tables.

Such a *page* is a list of lines. `xlsx_writing.py` stores each cell, and this module styles it.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

_GREEN, _PALE, _GREY = "1F4E46", "E8F0ED", "5C6663"
_FONTS = {
    "title": Font(name="Calibri", size=16, bold=True, color=_GREEN),
    "byline": Font(name="Calibri", size=9, color=_GREY),
    "heading": Font(name="Calibri", size=12, bold=True, color=_GREEN),
    "header": Font(name="Calibri", size=11, bold=True),
    "total": Font(name="Calibri", size=11, bold=True),
}
_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,2}(?:,\d{3})*)(?:\.(\d+))?(e[+-]\d+)?(%?)", re.A)
# These widths are in characters: of the narrowest and the widest column, and of a paragraph.
_NARROWEST, _WIDEST, _PARAGRAPH = 13, 40, 90
_POINTS_IN_A_LINE, _HIGHEST_ROW = 15, 409


@dataclass(frozen=True)
class Line:
    """One row of a page. With no cells it is blank."""

    cells: Sequence[str] = ()
    style: Literal["title", "byline", "heading", "paragraph", "header", "row", "total"] = "row"
    # In a table, the cells after these are stored as numbers if they are written as numbers.
    text_columns: int = 1

    @property
    def is_in_a_table(self) -> bool:
        return self.style in ("header", "row", "total")


def fill_page(sheet: Any, lines: Sequence[Line], set_cell: Callable[[Any, Any], None]) -> None:
    """Write the lines into an empty sheet that prints one page wide. `set_cell` stores a value."""
    widths = _column_widths(lines)
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    for row, line in enumerate(lines, 1):
        for column, text in enumerate(line.cells, 1):
            _write_cell(sheet.cell(row, column), text, line, set_cell)
        if line.cells and not line.is_in_a_table:
            # A spreadsheet fits no row to a merged cell, so its height is worked out here.
            sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=len(widths))
            scale = 1.5 if line.style == "title" else 1
            height = math.ceil(scale * len(line.cells[0]) / sum(widths)) * scale * _POINTS_IN_A_LINE
            sheet.row_dimensions[row].height = min(height + 2, _HIGHEST_ROW)
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight, sheet.page_setup.paperSize = 0, sheet.PAPERSIZE_A4


def _column_widths(lines: Sequence[Line]) -> list[int]:
    """Return widths that fit the tables' cells, for enough columns to hold a paragraph."""
    longest: dict[int, int] = {}
    for line in lines:
        for column, text in enumerate(line.cells if line.is_in_a_table else ()):
            # A heading may wrap, so only its words have to fit.
            parts = text.split() if line.style == "header" else [text]
            longest[column] = max(longest.get(column, 0), *map(len, parts), 0)
    widths = [min(max(length + 3, _NARROWEST), _WIDEST) for length in longest.values()]
    return widths + [_NARROWEST] * max(math.ceil((_PARAGRAPH - sum(widths)) / _NARROWEST), 0)


def _write_cell(cell: Any, text: str, line: Line, set_cell: Callable[[Any, Any], None]) -> None:
    """Store and style one cell. A number is stored as one, and shown just as it was written."""
    is_right = line.is_in_a_table and cell.column > line.text_columns
    if is_right and line.style != "header" and (match := _NUMBER.fullmatch(text)):
        decimals, exponent, percent = match.groups("")
        digits = text.replace(",", "").removesuffix("%")
        set_cell(cell, float(f"{digits}e-2" if percent and not exponent else digits))
        if not exponent:
            cell.number_format = f"#,##0{'.' * bool(decimals)}{'0' * len(decimals)}{percent}"
    else:
        set_cell(cell, text or None)
    cell.alignment = Alignment("right" if is_right else "left", "top", wrap_text=True)
    if line.style in _FONTS:
        cell.font = _FONTS[line.style]
    if line.style == "header":
        cell.fill = PatternFill("solid", fgColor=_PALE)
    if line.style == "total":
        cell.border = Border(top=Side("thin", color=_GREEN))
