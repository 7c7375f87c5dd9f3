"""Reading the cells of a workbook through openpyxl's public API alone.

This is the fallback for `xlsx_fast_reading`. It gives the same cells, but no one public reader
tells all that we need, so it loads the workbook three times: for values, for formulas, and for
hidden rows and merged cells.
"""

import io
from datetime import datetime, time
from typing import Any

import openpyxl
from openpyxl.styles.numbers import is_builtin, is_timedelta_format
from openpyxl.utils.datetime import from_excel, to_excel

from translocator.files.tables.raw_cells import Page, Rows, Uncalculated, is_blank
from translocator.files.tables.units import shows_a_unit


def read_pages(data: bytes, is_stale: bool) -> dict[str, Page]:
    """Return the visible worksheets of a workbook, by name.

    `is_stale` says that the workbook asks to be recalculated, so no formula's result is trusted.
    """

    def load(**options: Any) -> Any:
        return openpyxl.load_workbook(io.BytesIO(data), keep_links=False, **options)

    # The cells come from read-only workbooks. An editable one would drop what lies under a merged
    # cell, fill empty cells that have links, and make every cell of a sheet's extent.
    values, formulas = load(read_only=True, data_only=True), load(read_only=True)
    cells = {
        sheet.title: _rows_and_formats(sheet, formulas[sheet.title], values.epoch, is_stale)
        for sheet in values.worksheets
        if sheet.sheet_state == "visible"
    }
    editable, pages = load(data_only=True), {}
    for title, (rows, formats) in cells.items():
        sheet = editable[title]
        hidden = frozenset(number for number, row in sheet.row_dimensions.items() if row.hidden)
        merged = [(m.min_row, m.max_row, m.min_col, m.max_col) for m in sheet.merged_cells.ranges]
        pages[title] = Page(rows, hidden, sorted(merged), formats)
    return pages


def _rows_and_formats(
    values: Any, formulas: Any, epoch: datetime, is_stale: bool
) -> tuple[Rows, dict[tuple[int, int], str]]:
    """Return a worksheet's rows that are not empty, and the formats that show a unit, by cell.

    `values` and `formulas` are the same worksheet, loaded with its saved values and with its
    formulas. `epoch` is the day from which the workbook counts dates.
    """
    # The extent that a file declares may be wrong, and would cut rows short or pad them.
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows: Rows = []
    formats = {}
    for number, (value_cells, formula_cells) in enumerate(zip(values, formulas, strict=True), 1):
        filled = {}
        for cell, formula_cell in zip(value_cells, formula_cells, strict=True):
            if not is_blank(value := _value(cell, formula_cell, epoch, is_stale)):
                filled[cell.column] = value
                if _names_its_unit(cell.number_format):
                    formats[number, cell.column] = cell.number_format
        if filled:
            rows.append((number, [filled.get(i + 1) for i in range(max(filled))]))
    return rows, formats


def _value(cell: Any, formula_cell: Any, epoch: datetime, is_stale: bool) -> Any:
    """Return a cell's saved value, or an `Uncalculated` if its formula's result is not trusted."""
    value = cell.value
    if isinstance(value, datetime | time) and is_timedelta_format(cell.number_format):
        # Some releases of openpyxl give a duration as a date, or as a time of day.
        days = to_excel(value, epoch)  # type: ignore[no-untyped-call]
        value = from_excel(days, epoch, timedelta=True)
    gave_empty_text = cell.data_type in ("s", "str")
    if formula_cell.data_type != "f" or not (is_stale or (value is None and not gave_empty_text)):
        return value
    # An array formula is an object with a text, and a data table's is an object without one.
    formula = formula_cell.value
    text = formula if isinstance(formula, str) else getattr(formula, "text", "=")
    return Uncalculated(text, cell.coordinate, value)


def _names_its_unit(number_format: str) -> bool:
    """Return whether a number format shows a percentage, or one particular currency.

    The built-in formats for money do not, as they show whatever currency the viewer's system has.
    """
    return "%" in number_format if is_builtin(number_format) else shows_a_unit(number_format)
