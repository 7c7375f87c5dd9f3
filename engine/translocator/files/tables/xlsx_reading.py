"""Reading the cells of an xlsx workbook, at a cost that follows those that are filled.

openpyxl's public readers either make every cell of a sheet's extent, or say nothing of formulas,
hidden rows and merged cells. The parser below both of them does neither.
"""

import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.styles.numbers import BUILTIN_FORMATS_MAX_SIZE
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from translocator.errors import InputError, bad_file
from translocator.files.tables.raw_cells import Page, Uncalculated, is_blank
from translocator.files.tables.units import currency_in

_BUILT_IN_PERCENTS = {9: "0%", 10: "0.00%"}
_YES = ("1", "true")
_STRICT = b"purl.oclc.org/ooxml/spreadsheetml"
_ASKS_TO_RECALCULATE = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](?:1|true)""")


def read_workbook(path: Path, data: bytes) -> dict[str, Page]:
    """The visible sheets, by name."""
    try:
        is_stale = bool(_ASKS_TO_RECALCULATE.search(_settings(path, data)))
        with warnings.catch_warnings(action="ignore"):  # About styles that we never look at.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
            visible = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
            return {sheet.title: _page(sheet, is_stale) for sheet in visible}
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in many ways.
        message = f"{path} is not an xlsx workbook ({error}); save it as one"
        raise bad_file(path, message, "xlsx or CSV") from None


def _settings(path: Path, data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        settings = b"".join(archive.read(n) for n in names if re.search(r"workbook\d*\.xml$", n))
    for kind, matches in (
        ("a Strict Open XML workbook", _STRICT in settings),
        ("an OpenDocument spreadsheet", "content.xml" in names),
        ("a binary Excel workbook", "xl/workbook.bin" in names),
    ):
        if matches:
            message = f"{path} is {kind}; save it as an ordinary Excel workbook (xlsx), or as CSV"
            raise bad_file(path, message, "xlsx or CSV")
    return settings


class _Parser(WorkSheetParser):
    # Whether the workbook asks to be recalculated, as those that scripts write do.
    is_stale = False

    def parse_cell(self, element: Any) -> Any:
        cell, formula = super().parse_cell(element), element.find(FORMULA_TAG)
        if formula is not None:
            gave_empty_text = element.get("t") == "str"
            if self.is_stale or (cell["value"] is None and not gave_empty_text):
                address = f"{get_column_letter(cell['column'])}{cell['row']}"
                cell["value"] = Uncalculated(f"={formula.text or ''}", address, cell["value"])
        return cell


def _page(sheet: Any, is_stale: bool) -> Page:
    book, rows = sheet.parent, []
    formats: dict[tuple[int, int], str] = {}
    shown = _formats_with_units(book)
    with sheet._get_source() as source:
        parser: Any = _Parser(source, sheet._shared_strings, True, book.epoch, book._date_formats)
        parser.is_stale = is_stale
        for number, cells in parser.parse():
            if filled := {c["column"]: c["value"] for c in cells if not is_blank(c["value"])}:
                rows.append((number, [filled.get(i + 1) for i in range(max(filled))]))
                styled = (c for c in cells if c["style_id"] in shown and c["column"] in filled)
                formats |= {(number, c["column"]): shown[c["style_id"]] for c in styled}
    hidden = (int(n) for n, row in parser.row_dimensions.items() if row.get("hidden") in _YES)
    merged = parser.merged_cells.mergeCell if parser.merged_cells else ()
    ranges = [(m.min_row, m.max_row, m.min_col, m.max_col) for m in merged]
    return Page(rows, frozenset(hidden), ranges, formats)


def _formats_with_units(book: Any) -> dict[int, str]:
    """By style. The built-in formats for money show whatever currency the reader's system has."""
    known = _BUILT_IN_PERCENTS | dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))
    each = {i: known.get(style.numFmtId, "") for i, style in enumerate(book._cell_styles)}
    return {i: own for i, own in each.items() if "%" in own or currency_in(own)}
