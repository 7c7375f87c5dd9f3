"""Reading numbers as spreadsheets print them, with separators, currencies and percent signs.

The decimal *mark* may be a point or a comma. A *reading* of a cell is its value under one mark, so
1,234 has two: 1234 and 1.234. Rows and columns are indices into a `Sheet`, counted from 0.
"""

import re
import unicodedata
from collections.abc import Callable, Mapping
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
    is_unit_of_money,
    may_be_one_currency,
    split_unit,
)
from translocator.model.parameters import Floats

# The ways in which a cell may say that there is no limit.
_NO_LIMIT = ("no limit", "unlimited", "inf", "∞")
# East Asian keyboards type digits and marks in a wide form, which Unicode keeps in ASCII's order.
_FROM_FULL_WIDTH = {0xFF01 + offset: ord("!") + offset for offset in range(94)}


@dataclass(frozen=True)
class Quantity:
    """What a column holds, as far as that bears on how it is read."""

    # Whether a number may carry a currency's code or letters, and not just its sign.
    money: bool = False
    # Whether a percentage is allowed, so that 60% is read as 0.6.
    may_be_percent: bool = False
    # Whether a cell may be blank, which is read as NaN.
    may_be_blank: bool = False
    # Whether a cell may say "no limit", which is also read as NaN.
    is_limit: bool = False
    # The quantity's name. A header that is just this name holds no unit, whatever its words are.
    name: str = ""
    # Whether it is an amount for each animal, so that its unit may say so.
    is_per_animal: bool = False
    # The other units that its header may state, as a pattern.
    units: str = ""

    def has_unit(self, unit: str) -> bool:
        """Return whether a text is a unit of this quantity, and says nothing else about it."""
        if self.money and is_unit_of_money(unit, self.is_per_animal):
            return True
        return bool(PERCENT.fullmatch(unit) or re.fullmatch(self.units, unit, re.I))


def name_before_unit(header: str, quantity_called: Callable[[str], Quantity | None]) -> str:
    """Return a header without its unit, as "Site cost" for "Site cost (R)", or else as it is.

    `quantity_called` gives the quantity that a name stands for, if any. Only a unit of that
    quantity is taken off, since "phi (sd)" and "Budget (2019)" are other quantities.
    """
    for name, unit in split_unit(header):
        if (quantity := quantity_called(name)) and quantity.has_unit(unit):
            return name
    return header


class _ParsedCell(NamedTuple):
    """What one cell may mean, before the decimal mark is settled and percentages are divided."""

    # The cell's value under each decimal mark that makes sense of it. Other text has none.
    readings: dict[str, float]
    currency: str = ""
    # Whether the value is in percent, and so must still be divided by 100.
    is_percent: bool = False
    # Whether the value is already divided, as a workbook holds 0.6 where it shows 60%.
    is_fraction: bool = False


def _number_pattern(mark: str) -> re.Pattern[str]:
    """Return the pattern of a number with this decimal mark.

    Thousands may be set off by spaces, apostrophes or the other mark, but by the same one
    throughout.
    """
    separator = "[ '’" + ("," if mark == "." else ".") + "]"  # noqa: RUF001
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>{separator})\d{{3}}(?:(?P=gap)\d{{3}})*"
    if mark == ".":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # Indian style groups by lakhs, as in 12,34,567.
    point = re.escape(mark)
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d+)(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?", re.A
    )


_PATTERNS = {mark: _number_pattern(mark) for mark in ".,"}


def read_columns(
    sheet: Sheet, columns: Mapping[int, Quantity], decimal: str | None = None
) -> list[Floats]:
    """Return an array of numbers for each of `columns`, which maps an index to what it holds.

    A cell like 1,234 has two readings. `decimal` decides between them if it is given. Otherwise the
    other numbers in these columns do, if they all use one decimal mark. Failing that it is an
    error, except for the likely decimals of a comma-separated file, which get a warning.
    """
    if decimal not in (None, ".", ","):
        raise not_allowed("decimal", decimal, "'.' or ','")
    cells = {
        column: [_read_cell(sheet, row, column, quantity) for row in range(len(sheet.rows))]
        for column, quantity in columns.items()
    }
    _require_one_currency(sheet, columns, cells)
    # A cell with only one reading shows which decimal mark the file uses.
    marks = {
        m for parsed in cells.values() for c in parsed if len(c.readings) == 1 for m in c.readings
    }
    evident_mark = next(iter(marks)) if len(marks) == 1 else None
    assumptions: list[str] = []

    def number(row: int, column: int) -> float:
        """Return the reading of one cell that the decimal mark calls for, or raise if in doubt."""
        cell, text = cells[column][row], sheet.rows[row][1][column]
        if decimal and decimal not in cell.readings:
            problem = f": {text!r} has no decimal {decimal!r}"
            raise _bad_cell(sheet, row, column, problem, f"a number with the decimal {decimal!r}")
        if decimal or len(set(cell.readings.values())) == 1:
            return cell.readings[decimal or next(iter(cell.readings))]
        # No currency that we know is written with three decimals, so $1.234 stays in doubt.
        if evident_mark and not (cell.currency and evident_mark in text):
            return cell.readings[evident_mark]
        # Commas between the cells suggest decimal points, but not for 250.000 or for money.
        is_plain = re.fullmatch(r"\s*\d+\.\d\d[1-9]\s*", text) and not columns[column].money
        if sheet.delimiter == "," and not marks and is_plain:
            assumptions.append(f"{sheet.place(row, column)}: read {text!r} with a decimal point")
            return cell.readings["."]
        problem = f": {text!r} could be {cell.readings['.']:g} or {cell.readings[',']:g}"
        error = _bad_cell(sheet, row, column, problem, "a number with one reading")
        raise restated(error, remedy=Hint.GIVE_DECIMAL)

    by_column = [
        np.array([number(row, column) for row in range(len(sheet.rows))]) for column in cells
    ]
    if assumptions:
        warn(f"{assumptions[0]}; if that marks thousands, drop it")
    _warn_of_stale_formulas(sheet, columns)
    return [
        _apply_units(sheet, column, columns[column], parsed, numbers)
        for (column, parsed), numbers in zip(cells.items(), by_column, strict=True)
    ]


def holds_numbers(sheet: Sheet, column: int) -> bool:
    """Return whether at least half of a column's first 200 filled cells are numbers or formulas."""
    filled = [cell for cell in sheet.cells(column) if not is_blank(cell)][:200]
    any_quantity = Quantity(money=True, may_be_percent=True)
    numbers = sum(
        isinstance(c, Uncalculated) or bool(_parse(c, any_quantity).readings) for c in filled
    )
    return 2 * numbers >= len(filled) > 0


def _read_cell(sheet: Sheet, row: int, column: int, quantity: Quantity) -> _ParsedCell:
    """Parse one cell of a sheet, with its number format. Raises InputError if it is no number."""
    row_number, cell = sheet.rows[row][0], sheet.rows[row][1][column]
    if isinstance(cell, Uncalculated):
        if not cell.saved:  # A script that writes a formula saves no result, or 0.
            problem = f": the formula in {cell.address} has not been calculated; {RECALCULATE}"
            raise _bad_cell(sheet, row, column, problem, "a formula with its value")
        cell = cell.saved
    if is_blank(cell) and sheet.page.is_merged(row_number, column + 1):
        problem = " is part of a merged cell; give each row its own number"
        raise _bad_cell(sheet, row, column, problem, "a number")
    says_no_limit = quantity.is_limit and str(cell).strip().casefold() in _NO_LIMIT
    if says_no_limit or (quantity.may_be_blank and is_blank(cell)):
        return _ParsedCell(dict.fromkeys(_PATTERNS, np.nan))
    if is_blank(cell):
        raise _bad_cell(sheet, row, column, " is empty; it needs a number", "a number")
    if not (parsed := _parse(cell, quantity)).readings:
        raise _bad_cell(sheet, row, column, f": {str(cell)!r} is not a number", "a number")
    number_format = sheet.page.formats.get((row_number, column + 1)) if sheet.page.formats else None
    if number_format and type(cell) in (int, float):
        # A % sign that is quoted or escaped in a format is only text, and does not scale the value.
        is_fraction = "%" in re.sub(r'".*?"|\\.', "", number_format)
        is_percent = "%" in number_format and not is_fraction and quantity.may_be_percent
        return _ParsedCell(parsed.readings, currency_in(number_format), is_percent, is_fraction)
    return parsed


def _parse(cell: Any, quantity: Quantity) -> _ParsedCell:
    """Return a cell's readings, after taking off any percent sign or currency that is allowed."""
    if type(cell) in (int, float):
        return _ParsedCell(dict.fromkeys(_PATTERNS, float(cell)))
    text = str(cell)
    if not text.isascii():
        # Every kind of space, such as a no-break space between thousands, becomes a plain one.
        text = "".join(" " if unicodedata.category(c) == "Zs" else c for c in text)
        text = text.translate(_FROM_FULL_WIDTH)
    text, currency = text.strip().replace("−", "-"), ""
    is_percent = quantity.may_be_percent and text.endswith("%")
    if is_percent:
        text = text[:-1].rstrip()
    elif zero := quantity.money and ACCOUNTING_ZERO.fullmatch(text):
        text, currency = "0", zero[1]
    elif sign := (CURRENCY if quantity.money else SIGN).search(text):
        text, currency = text.replace(sign[0], "", 1), sign[0].strip()
    readings = {}
    for mark, pattern in _PATTERNS.items():
        if pattern.fullmatch(text):
            digits = re.sub(rf"[^\deE+\-{mark}]", "", text)
            readings[mark] = float(digits.replace(mark, "."))
    return _ParsedCell(readings, currency, is_percent)


def _require_one_currency(
    sheet: Sheet, quantities: Mapping[int, Quantity], cells: Mapping[int, list[_ParsedCell]]
) -> None:
    """Raise InputError if the cells, and the units of money columns, name two currencies."""
    seen: set[str] = set()

    def is_another(currency: str) -> bool:
        """Note a currency as seen, and return whether it conflicts with one seen before."""
        if not currency or currency in seen:
            return False
        seen.add(currency)
        return not all(may_be_one_currency(currency, other) for other in seen)

    for column, parsed in cells.items():
        for unit in _units_of(sheet, column, quantities[column]):
            if quantities[column].money and is_another(currency_in(unit)):
                raise _bad_unit(sheet, column, unit, "that is a second currency")
        for row, cell in enumerate(parsed):
            if is_another(cell.currency):
                problem = f": {sheet.rows[row][1][column]!r} is in a second currency"
                raise _bad_cell(sheet, row, column, problem, "one currency throughout")


def _units_of(sheet: Sheet, column: int, quantity: Quantity) -> list[str]:
    """Return the texts that may state a column's unit: any cell of units, and the header."""
    header = sheet.header[column]
    in_header = [header] if plain_name(header) != plain_name(quantity.name) else []
    return sheet.units[column : column + 1] + in_header if sheet.units else in_header


def _bad_unit(sheet: Sheet, column: int, unit: str, problem: str) -> InputError:
    """Return the error for a column whose unit cannot be used."""
    message = f"{sheet.header_place(column)} is in {unit!r}; {problem}"
    return InputError(message, key=sheet.header[column], value=unit, allowed="a plain unit")


def _apply_units(
    sheet: Sheet, column: int, quantity: Quantity, cells: list[_ParsedCell], numbers: Floats
) -> Floats:
    """Divide a column's percentages by 100, in place, and return its numbers.

    If no cell has a % sign but the column's unit does, all its numbers are percentages, except
    those that a workbook already holds as fractions. Raises InputError for a unit such as
    "thousands", and for a bare number above 1 among cells with a % sign.
    """
    units = _units_of(sheet, column, quantity)
    for unit in units:
        is_multiple = MULTIPLE.search(unit) or (quantity.money and BARE_MULTIPLE.search(unit))
        if is_multiple or (PERCENT.search(unit) and not quantity.may_be_percent):
            raise _bad_unit(sheet, column, unit, "write its numbers out in full")
    percents = np.array([cell.is_percent for cell in cells])
    fractions = np.array([cell.is_fraction for cell in cells])
    if not percents.any() and any(map(PERCENT.search, units)):
        percents = ~fractions
        if percents.any() and 0 < (peak := numbers[percents].max()) <= 1:
            warn(f"{sheet.header_place(column)} is in percent, so {peak:g} was read as {peak:g}%")
    elif percents.any() and (unsure := ~percents & ~fractions & (numbers > 1)).any():
        problem = " has no % sign, though others in its column do"
        raise _bad_cell(sheet, int(unsure.argmax()), column, problem, "a percentage")
    # Rounding to 15 digits makes 7.3% exactly the same float as 0.073.
    numbers[percents] = [float(f"{number / 100:.15g}") for number in numbers[percents]]
    return numbers


def _warn_of_stale_formulas(sheet: Sheet, columns: Mapping[int, Quantity]) -> None:
    """Warn if these columns use saved results of formulas that may be out of date."""
    cells = (cell for column in columns for cell in sheet.cells(column))
    if stale := [cell.address for cell in cells if isinstance(cell, Uncalculated)]:
        warn(
            f"{sheet.path} asks to be recalculated, so the values saved for "
            f"{listed('cell', stale)} may be out of date; to be sure, {RECALCULATE}"
        )


def _bad_cell(sheet: Sheet, row: int, column: int, problem: str, allowed: str) -> InputError:
    """Return the error for a cell. Its message is the cell's place followed by `problem`."""
    key, value = sheet.header[column], sheet.rows[row][1][column]
    return InputError(sheet.place(row, column) + problem, key=key, value=value, allowed=allowed)
