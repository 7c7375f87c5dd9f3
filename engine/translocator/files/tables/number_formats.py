"""Numbers as spreadsheets print them: either decimal mark, thousands, currencies and percents."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from translocator.errors import Hint, InputError, listed, not_allowed, restated, warn
from translocator.files.tables.raw_cells import Uncalculated, is_blank, plain_name
from translocator.files.tables.sheets import RECALCULATE, Sheet
from translocator.files.tables.units import (
    ACCOUNTING_ZERO,
    BARE_MULTIPLE,
    CURRENCY,
    MULTIPLE,
    PERCENT,
    SIGN,
    currency_in,
    may_be_one_currency,
)
from translocator.model.parameters import Floats

_NO_LIMIT = ("no limit", "unlimited", "inf", "∞")


@dataclass(frozen=True)
class Quantity:
    """What a column holds, as far as that bears on how it is read."""

    money: bool = False
    may_be_percent: bool = False
    # A cell may be blank, and is then NaN. A limit's may also say that there is none.
    may_be_blank: bool = False
    is_limit: bool = False
    # A header that is just this name holds no unit, whatever words are in it.
    name: str = ""


class _Cell(NamedTuple):
    # Its value under each decimal mark that makes sense of it.
    readings: dict[str, float]
    currency: str = ""
    is_percent: bool = False
    # A workbook holds 0.6 where it shows 60%.
    is_fraction: bool = False


def _pattern(mark: str) -> re.Pattern[str]:
    separator = "[ '’" + ("," if mark == "." else ".") + "]"  # noqa: RUF001
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>{separator})\d{{3}}(?:(?P=gap)\d{{3}})*"
    if mark == ".":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # Lakhs and crores.
    point = re.escape(mark)
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d+)(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?", re.A
    )


_PATTERNS = {mark: _pattern(mark) for mark in ".,"}


def read_columns(
    sheet: Sheet, columns: Mapping[int, Quantity], decimal: str | None = None
) -> list[Floats]:
    """The numbers in these columns.

    A cell like 1,234 has two readings. The file's other numbers decide between them, if they all
    use one decimal mark; if not, it is an error.
    """
    if decimal not in (None, ".", ","):
        raise not_allowed("decimal", decimal, "'.' or ','")
    cells = {
        column: [_read_cell(sheet, row, column, kind) for row in range(len(sheet.rows))]
        for column, kind in columns.items()
    }
    _require_one_currency(sheet, columns, cells)
    marks = {m for own in cells.values() for c in own if len(c.readings) == 1 for m in c.readings}
    shown = next(iter(marks)) if len(marks) == 1 else None
    assumed: list[str] = []

    def number(row: int, column: int) -> float:
        cell, text = cells[column][row], sheet.rows[row][1][column]
        if decimal and decimal not in cell.readings:
            problem = f": {text!r} has no decimal {decimal!r}"
            raise _bad_cell(sheet, row, column, problem, f"a number with the decimal {decimal!r}")
        if decimal or len(set(cell.readings.values())) == 1:
            return cell.readings[decimal or next(iter(cell.readings))]
        # No currency that we know is written with three decimals.
        if shown and not (cell.currency and shown in text):
            return cell.readings[shown]
        # Commas between the cells suggest decimal points, but not for 250.000 or for money.
        is_plain = re.fullmatch(r"\s*\d+\.\d\d[1-9]\s*", text) and not columns[column].money
        if sheet.delimiter == "," and not marks and is_plain:
            assumed.append(f"{sheet.place(row, column)}: read {text!r} with a decimal point")
            return cell.readings["."]
        problem = f": {text!r} could be {cell.readings['.']:g} or {cell.readings[',']:g}"
        error = _bad_cell(sheet, row, column, problem, "a number with one reading")
        raise restated(error, remedy=Hint.GIVE_DECIMAL)

    found = [np.array([number(row, column) for row in range(len(sheet.rows))]) for column in cells]
    if assumed:
        warn(f"{assumed[0]}; if that marks thousands, drop it")
    _warn_of_old_values(sheet, columns)
    return [
        _in_units(sheet, column, columns[column], own, numbers)
        for (column, own), numbers in zip(cells.items(), found, strict=True)
    ]


def holds_numbers(sheet: Sheet, column: int) -> bool:
    """Whether at least half of its filled cells do."""
    filled = [cell for cell in sheet.cells(column) if not is_blank(cell)][:200]
    any_kind = Quantity(money=True, may_be_percent=True)
    numbers = sum(isinstance(c, Uncalculated) or bool(_parse(c, any_kind).readings) for c in filled)
    return 2 * numbers >= len(filled) > 0


def _read_cell(sheet: Sheet, row: int, column: int, kind: Quantity) -> _Cell:
    number, cell = sheet.rows[row][0], sheet.rows[row][1][column]
    if isinstance(cell, Uncalculated):
        if not cell.saved:  # Scripts save nothing, or 0.
            problem = f": the formula in {cell.address} has not been calculated; {RECALCULATE}"
            raise _bad_cell(sheet, row, column, problem, "a formula with its value")
        cell = cell.saved
    if is_blank(cell) and sheet.page.is_merged(number, column + 1):
        problem = " is part of a merged cell; give each row its own number"
        raise _bad_cell(sheet, row, column, problem, "a number")
    says_none = kind.is_limit and str(cell).strip().casefold() in _NO_LIMIT
    if says_none or (kind.may_be_blank and is_blank(cell)):
        return _Cell(dict.fromkeys(_PATTERNS, np.nan))
    if is_blank(cell):
        raise _bad_cell(sheet, row, column, " is empty; it needs a number", "a number")
    if not (found := _parse(cell, kind)).readings:
        raise _bad_cell(sheet, row, column, f": {str(cell)!r} is not a number", "a number")
    shown = sheet.page.formats.get((number, column + 1)) if sheet.page.formats else None
    if shown and type(cell) in (int, float):
        is_fraction = "%" in re.sub(r'".*?"|\\.', "", shown)
        is_percent = "%" in shown and not is_fraction and kind.may_be_percent
        return _Cell(found.readings, currency_in(shown), is_percent, is_fraction)
    return found


def _parse(cell: Any, kind: Quantity) -> _Cell:
    if type(cell) in (int, float):
        return _Cell(dict.fromkeys(_PATTERNS, float(cell)))
    text = str(cell)
    if not text.isascii():
        text = "".join(" " if unicodedata.category(c) == "Zs" else c for c in text)
    text, currency = text.strip().replace("−", "-"), ""
    is_percent = kind.may_be_percent and text.endswith("%")
    if is_percent:
        text = text[:-1].rstrip()
    elif zero := kind.money and ACCOUNTING_ZERO.fullmatch(text):
        text, currency = "0", zero[1]
    elif sign := (CURRENCY if kind.money else SIGN).search(text):
        text, currency = text.replace(sign[0], "", 1), sign[0].strip()
    readings = {}
    for mark, pattern in _PATTERNS.items():
        if pattern.fullmatch(text):
            digits = re.sub(rf"[^\deE+\-{mark}]", "", text)
            readings[mark] = float(digits.replace(mark, "."))
    return _Cell(readings, currency, is_percent)


def _require_one_currency(
    sheet: Sheet, kinds: Mapping[int, Quantity], cells: Mapping[int, list[_Cell]]
) -> None:
    seen: set[str] = set()

    def is_another(currency: str) -> bool:
        if not currency or currency in seen:
            return False
        seen.add(currency)
        return not all(may_be_one_currency(currency, other) for other in seen)

    for column, own in cells.items():
        for unit in _units_of(sheet, column, kinds[column]):
            if kinds[column].money and is_another(currency_in(unit)):
                raise _bad_unit(sheet, column, unit, "that is a second currency")
        for row, cell in enumerate(own):
            if is_another(cell.currency):
                problem = f": {sheet.rows[row][1][column]!r} is in a second currency"
                raise _bad_cell(sheet, row, column, problem, "one currency throughout")


def _units_of(sheet: Sheet, column: int, kind: Quantity) -> list[str]:
    header = sheet.header[column]
    in_header = [header] if plain_name(header) != plain_name(kind.name) else []
    return sheet.units[column : column + 1] + in_header if sheet.units else in_header


def _bad_unit(sheet: Sheet, column: int, unit: str, problem: str) -> InputError:
    message = f"{sheet.header_place(column)} is in {unit!r}; {problem}"
    return InputError(message, key=sheet.header[column], value=unit, allowed="a plain unit")


def _in_units(
    sheet: Sheet, column: int, kind: Quantity, cells: list[_Cell], numbers: Floats
) -> Floats:
    units = _units_of(sheet, column, kind)
    for unit in units:
        is_multiple = MULTIPLE.search(unit) or (kind.money and BARE_MULTIPLE.search(unit))
        if is_multiple or (PERCENT.search(unit) and not kind.may_be_percent):
            raise _bad_unit(sheet, column, unit, "write its numbers out in full")
    percents = np.array([cell.is_percent for cell in cells])
    fractions = np.array([cell.is_fraction for cell in cells])
    if not percents.any() and any(map(PERCENT.search, units)):
        percents = ~fractions
        if percents.any() and 0 < (most := numbers[percents].max()) <= 1:
            warn(f"{sheet.header_place(column)} is in percent, so {most:g} was read as {most:g}%")
    elif percents.any() and (unsure := ~percents & ~fractions & (numbers > 1)).any():
        problem = " has no % sign, though others in its column do"
        raise _bad_cell(sheet, int(unsure.argmax()), column, problem, "a percentage")
    # By way of the text, so that 7.3% is the very float that 0.073 is.
    numbers[percents] = [float(f"{number / 100:.15g}") for number in numbers[percents]]
    return numbers


def _warn_of_old_values(sheet: Sheet, columns: Mapping[int, Quantity]) -> None:
    cells = (cell for column in columns for cell in sheet.cells(column))
    if old := [cell.address for cell in cells if isinstance(cell, Uncalculated)]:
        warn(
            f"{sheet.path} asks to be recalculated, so the values saved for {listed('cell', old)} "
            f"may be out of date; to be sure, {RECALCULATE}"
        )


def _bad_cell(sheet: Sheet, row: int, column: int, problem: str, allowed: str) -> InputError:
    key, value = sheet.header[column], sheet.rows[row][1][column]
    return InputError(sheet.place(row, column) + problem, key=key, value=value, allowed=allowed)
