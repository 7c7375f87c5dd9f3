"""Numbers as spreadsheets print them, with either decimal mark and with thousands separators."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

from translocator.errors import InputError, Remedy, not_allowed, restated
from translocator.files.sheets import Sheet, is_blank
from translocator.model.parameters import Floats

_CURRENCY = re.compile(r"^([$€£¥]) ?| ?([$€£¥])$")


def _pattern(mark: str) -> re.Pattern[str]:
    separator = "[ '’" + ("," if mark == "." else ".") + "]"  # noqa: RUF001
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>{separator})\d{{3}}(?:(?P=gap)\d{{3}})*"
    point = re.escape(mark)
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d+)(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?", re.A
    )


_PATTERNS = {mark: _pattern(mark) for mark in ".,"}


def read_columns(sheet: Sheet, columns: Iterable[int], decimal: str | None = None) -> list[Floats]:
    """The numbers in these columns.

    A cell like 1,234 has two readings. The file's other numbers decide between them, if they all
    use one decimal mark; if not, it is an error.
    """
    if decimal not in (None, ".", ","):
        raise not_allowed("decimal", decimal, "'.' or ','")
    currencies: set[str] = set()
    cells = {
        column: [_readings(sheet, row, column, currencies) for row in range(len(sheet.rows))]
        for column in columns
    }
    marks = {
        mark for column in cells.values() for cell in column if len(cell) == 1 for mark in cell
    }
    shown = decimal or (next(iter(marks)) if len(marks) == 1 else None)
    # Commas between the cells imply decimal points, unless some number says otherwise.
    points_expected = sheet.delimiter == "," and not marks

    def number(row: int, column: int) -> float:
        readings, text = cells[column][row], sheet.rows[row][1][column]
        if decimal and decimal not in readings:
            problem = f": {text!r} has no decimal {decimal!r}"
            raise _bad_cell(sheet, row, column, problem, f"a number with the decimal {decimal!r}")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if shown or (points_expected and "," not in text):
            return readings[shown or "."]
        problem = f": {text!r} could be {readings['.']:g} or {readings[',']:g}"
        error = _bad_cell(sheet, row, column, problem, "a number with one reading")
        raise restated(error, remedy=Remedy.GIVE_DECIMAL)

    return [np.array([number(row, column) for row in range(len(sheet.rows))]) for column in cells]


def _readings(sheet: Sheet, row: int, column: int, currencies: set[str]) -> dict[str, float]:
    """The cell's value under each decimal mark that makes sense of it."""
    cell: Any = sheet.rows[row][1][column]
    if is_blank(cell):
        raise _bad_cell(sheet, row, column, " is empty; it needs a number", "a number")
    if type(cell) in (int, float):
        return dict.fromkeys(_PATTERNS, float(cell))
    text = "".join(" " if unicodedata.category(c) == "Zs" else c for c in str(cell))
    text = text.strip().replace("−", "-")
    if sign := _CURRENCY.search(text):
        currencies.add(sign[0].strip())
        text = _CURRENCY.sub("", text, count=1)
        if len(currencies) > 1:
            problem = f": {cell!r} is in a second currency"
            raise _bad_cell(sheet, row, column, problem, "one currency throughout")
    readings = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            digits = text.replace(match["gap"], "") if match["gap"] else text
            readings[mark] = float(digits.replace(mark, "."))
    if not readings:
        raise _bad_cell(sheet, row, column, f": {str(cell)!r} is not a number", "a number")
    return readings


def _bad_cell(sheet: Sheet, row: int, column: int, problem: str, allowed: str) -> InputError:
    key, value = sheet.header[column], sheet.rows[row][1][column]
    return InputError(sheet.place(row, column) + problem, key=key, value=value, allowed=allowed)
