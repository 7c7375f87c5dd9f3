"""A CSV or xlsx file as a header and rows of cells. No row is left out without a word."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from translocator.errors import (
    Hint,
    InputError,
    bad_file,
    listed,
    not_allowed,
    unknown_name,
    warn,
)
from translocator.files.tables.csv_reading import (
    DELIMITERS,
    refuse_broken_quotes,
    refuse_long_cell,
    split,
)
from translocator.files.tables.header_finding import (
    HEADER_WITHIN,
    SOUGHT,
    Heading,
    Recognise,
    best_heading,
)
from translocator.files.tables.raw_cells import Page, Rows, Uncalculated, is_blank, plain_name
from translocator.files.tables.units import IN_MULTIPLES, is_unit
from translocator.files.text import decode, read_bytes

_TOTAL = re.compile(
    r"(grand_?|sub_?)?(totals?|totaal|totale|sum|summe|gesamt)(_?\(.*\)|_(all|of|for)(_.*)?)?"
    r"|.+_total"
)
RECALCULATE = "open the file in a spreadsheet and save it"


@dataclass(frozen=True)
class Sheet:
    """Cells are text, or from xlsx also numbers, dates and formulas that were never calculated.

    Every row is as long as the header.
    """

    path: Path | str
    header: list[str]
    header_row: int | None
    rows: Rows
    delimiter: str | None
    # For each column, if the file has a row of them, below its header or above it.
    units: list[str] | None = None
    page: Page = field(default_factory=lambda: Page([]))
    # What became of the rows that are neither the header nor data.
    notes: tuple[str, ...] = ()

    def place(self, row: int, column: int | None = None) -> str:
        """Where a cell is, from its indices."""
        where = f"{self.path}, row {self.rows[row][0]}"
        return where if column is None else f"{where}, {self.column_name(column)}"

    def header_place(self, column: int) -> str:
        row = "" if self.header_row is None else f" row {self.header_row},"
        return f"{self.path},{row} {self.column_name(column)}"

    def column_name(self, column: int) -> str:
        return f"column {column + 1} ({self.header[column]!r})"

    def cells(self, column: int) -> list[Any]:
        return [cells[column] for _, cells in self.rows]


def sheet_of(frame: pd.DataFrame) -> tuple[Sheet, list[int]]:
    """A DataFrame, to be read by the same rules as a file, and the positions of the rows kept."""
    if frame.empty:
        raise not_allowed("table", frame, "a table with at least one row and one column")
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = list(zip(frame.index, cells, strict=True))
    kept = _all_but_totals("the table", rows)
    header = list(map(str, frame.columns))
    return Sheet("the table", header, None, [rows[i] for i in kept], None), kept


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
    if data.startswith(b"PK\x03\x04"):
        page, heading = _chosen_sheet(path, data, recognise, sought, sheet)
        return _tidy(path, page, heading, None, recognise)
    if sheet is not None:
        raise unknown_name(f"sheet in {path}", sheet, (), "sheet")
    text = decode(path, data, encoding)
    found = {
        d: best_heading(split(text, d, HEADER_WITHIN + 2)[0].rows, recognise) for d in DELIMITERS
    }
    delimiter = max(found, key=lambda key: found[key][0])
    score, heading = found[delimiter]
    page, too_long = split(text, delimiter)
    if too_long:
        refuse_long_cell(path, too_long)
    if not score[0]:
        raise _no_header(path, sought)
    refuse_broken_quotes(path, text, delimiter, page.rows[heading.first][0])
    return _tidy(path, page, heading, delimiter, recognise)


def _no_header(path: Path, sought: str) -> InputError:
    allowed = f"header row that names {sought}"
    return bad_file(path, f"{path} has no {allowed}", f"a {allowed}", Hint.NAME_COLUMNS)


def _chosen_sheet(
    path: Path, data: bytes, recognise: Recognise, sought: str, name: str | None
) -> tuple[Page, Heading]:
    from translocator.files.tables.xlsx_reading import (
        read_workbook,  # Slow to import, and rarely needed.
    )

    pages = read_workbook(path, data)
    if name is not None:
        alike = [title for title in pages if plain_name(title) == plain_name(str(name))]
        if name not in pages and len(alike) != 1:
            raise unknown_name(f"sheet in {path}", name, pages, "sheet")
        pages = {name: pages[name if name in pages else alike[0]]}
    headings = {title: best_heading(page.rows, recognise) for title, page in pages.items()}
    found = [title for title, (score, _) in headings.items() if score[0]]
    if not found:
        raise _no_header(path, sought)
    if len(found) > 1:
        message = f"{path} has tables on the sheets {', '.join(found)}"
        raise InputError(message, key="sheet", allowed=tuple(found), remedy=Hint.CHOOSE_SHEET)
    return pages[found[0]], headings[found[0]][1]


def _tidy(
    path: Path, page: Page, heading: Heading, delimiter: str | None, recognise: Recognise
) -> Sheet:
    header_row, start = page.rows[heading.last][0], heading.last + 1 + (heading.units is not None)
    body = page.rows[start:]
    if not body:
        message = f"{path} has no rows below its header in row {header_row}"
        raise bad_file(path, message, "at least one row")
    for _, cells in page.rows[heading.first : start]:
        for cell in cells:
            if isinstance(cell, Uncalculated) and not cell.saved:
                problem = f"the header's formula in {cell.address} has no value; {RECALCULATE}"
                raise bad_file(path, f"{path}: {problem}", "formulas with their values")
    width = 1 + max(i for i, name in enumerate(heading.names) if name)
    names = heading.names[:width]
    body = [body[i] for i in _all_but_totals(path, body)]
    for number, cells in body:
        _check_width(path, number, cells, names, may_be_short=delimiter is None)
    if hidden := [number for number, _ in body if number in page.hidden_rows]:
        warn(f"{path}: read the hidden {listed('row', hidden)} like any other")
    rows = [(number, _padded(cells, width, None)) for number, cells in body]
    units = heading.units or _units_above(page.rows, heading)
    units = units and _padded(units, width, "")
    sheet = Sheet(path, names, header_row, rows, delimiter, units, page)
    return replace(sheet, notes=tuple(_notes_on_heading(sheet, heading, recognise)))


def _units_above(rows: Rows, heading: Heading) -> list[str] | None:
    """From the row just above the header, unless that is a title."""
    if not heading.first or rows[heading.first - 1][0] != rows[heading.first][0] - 1:
        return None
    texts = ["" if cell is None else str(cell).strip() for cell in rows[heading.first - 1][1]]
    units = [text if is_unit(text) and len(text.split()) <= 3 else "" for text in texts]
    return units if any(units[1:]) or len(units[0].split()) == 1 else None


def _padded(cells: list[Any], width: int, blank: Any) -> list[Any]:
    return cells[:width] + [blank] * (width - len(cells))


def _check_width(
    path: Path, number: int, cells: list[Any], names: list[str], may_be_short: bool
) -> None:
    for column, cell in enumerate(cells[len(names) :], len(names) + 1):
        if not is_blank(cell):
            raise bad_file(
                path,
                f"{path}, row {number}, column {column}: {str(cell)!r} lies beyond the header; "
                "name its column, or put quotes around a cell that holds the delimiter",
                "a header over every cell",
            )
    if len(cells) < len(names) and not may_be_short:
        raise bad_file(
            path,
            f"{path}, row {number}, column {len(cells) + 1} ({names[len(cells)]!r}) is "
            f"missing; the row has {len(cells)} cells and the header {len(names)}"
            + "; if it is a note, remove it"
            * (len(cells) == 1),
            "rows as long as the header",
        )


def _all_but_totals(path: Path | str, rows: Rows) -> list[int]:
    """The indices of the rows that are not labelled as a sum of others. The first never is."""

    def label_of(cells: list[Any]) -> str:
        words = (c for c in cells if isinstance(c, str) and re.search(r"[^\W\d]", c))
        label = next(words, "")
        return plain_name(label.strip(" :*")) if re.search("tot|sum|ges", label, re.I) else ""

    labels = {i: label for i, (_, cells) in enumerate(rows) if (label := label_of(cells))}
    totals = {i for i, label in labels.items() if i and _TOTAL.fullmatch(label)}
    if kept := [i for i in labels.keys() - totals if re.match("totals?(_|$)", labels[i])]:
        which = listed("row", (rows[i][0] for i in sorted(kept)))
        warn(f"{path}: read {which} like any other, though the label suggests a total")
    if totals:
        which = listed("row", (rows[i][0] for i in sorted(totals)))
        warn(f"{path}: left out {which}, labelled as a total; to keep such a row, rename it")
    return [i for i in range(len(rows)) if i not in totals]


def _notes_on_heading(sheet: Sheet, heading: Heading, recognise: Recognise) -> Iterable[str]:
    rows = sheet.page.rows
    for number, cells in rows[: heading.first]:
        words = (word for cell in cells for word in re.split("[:=]", str(cell or "")))
        if named := [word.strip() for word in words if recognise(word) == SOUGHT]:
            warn(f"{sheet.path}, row {number} is above the header, so its {named[0]!r} is not read")
        titles = [c for c in cells if isinstance(c, str) and c.strip() not in (sheet.units or ())]
        if multiple := next(filter(None, map(IN_MULTIPLES.search, titles)), None):
            said = f"row {number} says {multiple[0]!r}"
            warn(f"{sheet.path}, {said}, but the numbers below it are read as they stand")
    if heading.first:
        yield f"left out {listed('row', (n for n, _ in rows[: heading.first]))}, above the header"
    if heading.last > heading.first:
        yield f"took rows {rows[heading.first][0]} to {sheet.header_row} for one header"
    if sheet.units:
        row = heading.last + 1 if heading.units else heading.first - 1
        yield f"took row {rows[row][0]} for units"
