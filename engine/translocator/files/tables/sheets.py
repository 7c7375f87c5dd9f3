"""Reading a CSV or xlsx file as a header and rows of cells.

Titles, units and totals are set apart from the data, and every row with content that is left out is
reported in a note or a warning. A `recognise` function scores a column's name, and gives `SOUGHT`
for one that the caller is looking for. That is how the header is found.
"""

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
from translocator.files.tables.raw_cells import (
    Page,
    Rows,
    Uncalculated,
    cell_text,
    is_blank,
    plain_name,
)
from translocator.files.tables.units import IN_MULTIPLES, is_unit
from translocator.files.text import decode, read_bytes

# This matches the plain name of a total's label, such as "grand_total" or "summe".
_TOTAL = re.compile(
    r"(grand_?|sub_?)?(totals?|totaal|totale|sum|summe|gesamt)(_?\(.*\)|_(all|of|for)(_.*)?)?"
    r"|.+_total"
)
# The advice that messages give for formulas without a trustworthy value.
RECALCULATE = "open the file in a spreadsheet and save it"
# This is the field `allowed` of the error for a file that has a header and nothing else.
SOME_ROWS = "at least one row"


@dataclass(frozen=True)
class Sheet:
    """A table of data as a header and rows, each of which is as long as the header.

    The cells of a CSV file are text. Those of a workbook may also be numbers, dates and
    `Uncalculated` formulas. Methods take the indices of rows and columns, counted from 0.
    """

    # The file, or a phrase that names a DataFrame in messages.
    path: Path | str
    header: list[str]
    # The number of the header's last row in the file, or None for a DataFrame.
    header_row: int | None
    # The data, as pairs of a row's number in the file and its cells.
    rows: Rows
    # Only a CSV file has a delimiter.
    delimiter: str | None
    # The unit of each column, if the file has a row of units just below or above its header.
    units: list[str] | None = None
    # All the rows as they were saved, with a workbook's merged cells and number formats.
    page: Page = field(default_factory=lambda: Page([]))
    # Phrases that say what became of the rows that are not data. Any note on units is the last.
    notes: tuple[str, ...] = ()

    def place(self, row: int, column: int | None = None) -> str:
        """Return words for a message that say where a row of data is, or one of its cells."""
        where = f"{self.path}, row {self.rows[row][0]}"
        return where if column is None else f"{where}, {self.column_name(column)}"

    def header_place(self, column: int) -> str:
        """Return words for a message that say where a column's header is."""
        row = "" if self.header_row is None else f" row {self.header_row},"
        return f"{self.path},{row} {self.column_name(column)}"

    def column_name(self, column: int) -> str:
        """Return words for a message that name a column, as in "column 2 ('phi')"."""
        return f"column {column + 1} ({self.header[column]!r})"

    def cells(self, column: int) -> list[Any]:
        """Return the cells of one column, without its header."""
        return [cells[column] for _, cells in self.rows]

    def texts(self, column: int) -> list[str]:
        """Return a column's cells as text without outer spaces, with "" for an empty cell."""
        return list(map(cell_text, self.cells(column)))


def table_from_frame(frame: pd.DataFrame) -> tuple[Sheet, list[int]]:
    """Return a DataFrame as a `Sheet`, so that it is read by the same rules as a file.

    Rows that are labelled as totals are left out, so the positions of the others are returned too.
    """
    if frame.empty:
        raise not_allowed("table", frame, "a table with at least one row and one column")
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = list(zip(frame.index, cells, strict=True))
    positions = _indices_without_totals("the table", rows)
    header = list(map(str, frame.columns))
    return Sheet("the table", header, None, [rows[i] for i in positions], None), positions


def read_sheet(
    path: Path,
    recognise: Recognise,
    sought: str,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Sheet:
    """Read a CSV or xlsx file as a table, finding its header by the names that it holds.

    Empty rows, and empty columns on the right, are dropped. `sought` describes the names in the
    error for a file without such a header. `sheet` chooses a worksheet. A CSV's delimiter is the
    one that gives the best header.
    """
    data = read_bytes(path)
    # An .xls file starts with these bytes, and so does a workbook that has a password.
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        message = f"{path} is an old or locked Excel file; save it as xlsx or CSV"
        raise bad_file(path, message, "xlsx or CSV")
    # An xlsx file is a zip archive.
    if data.startswith(b"PK\x03\x04"):
        page, heading = _choose_worksheet(path, data, recognise, sought, sheet)
        return _sheet_from_page(path, page, heading, None, recognise)
    if sheet is not None:
        raise unknown_name(f"sheet in {path}", sheet, (), "sheet")
    text = decode(path, data, encoding)
    # The two extra rows let the last possible header be judged by what lies below it.
    headings = {
        d: best_heading(split(text, d, HEADER_WITHIN + 2)[0].rows, recognise) for d in DELIMITERS
    }
    delimiter = max(headings, key=lambda key: headings[key][0])
    score, heading = headings[delimiter]
    page, long_cell_row = split(text, delimiter)
    if long_cell_row:
        refuse_long_cell(path, long_cell_row)
    if not score[0]:  # No name was recognised.
        raise _no_header_error(path, sought)
    refuse_broken_quotes(path, text, delimiter, page.rows[heading.first][0])
    return _sheet_from_page(path, page, heading, delimiter, recognise)


def _no_header_error(path: Path, sought: str) -> InputError:
    """Return the error for a file in which no row names the columns that are sought."""
    allowed = f"header row that names {sought}"
    return bad_file(path, f"{path} has no {allowed}", f"a {allowed}", Hint.NAME_COLUMNS)


def _choose_worksheet(
    path: Path, data: bytes, recognise: Recognise, sought: str, name: str | None
) -> tuple[Page, Heading]:
    """Return the cells and the header of the worksheet called `name`.

    Without a name, exactly one visible worksheet must have a header that is recognised. A near
    miss counts only if no worksheet has a sought name. The summary and the inputs in a workbook
    that we wrote do not count.
    """
    # openpyxl is slow to import, and rarely needed.
    from translocator.files.tables.xlsx_reading import read_workbook

    pages = read_workbook(path, data)
    if name is not None:
        alike = [title for title in pages if plain_name(title) == plain_name(str(name))]
        if name not in pages and len(alike) != 1:
            raise unknown_name(f"sheet in {path}", name, pages, "sheet")
        pages = {name: pages[name if name in pages else alike[0]]}
    else:
        pages = {title: page for title, page in pages.items() if not page.is_for_people}
    headings = {title: best_heading(page.rows, recognise) for title, page in pages.items()}
    with_sought = [title for title, (score, _) in headings.items() if score[0] >= HEADER_WITHIN]
    with_header = with_sought or [title for title, (score, _) in headings.items() if score[0]]
    if not with_header:
        raise _no_header_error(path, sought)
    if len(with_header) > 1:
        message = f"{path} has tables on the sheets {', '.join(with_header)}"
        raise InputError(message, key="sheet", allowed=tuple(with_header), remedy=Hint.CHOOSE_SHEET)
    return pages[with_header[0]], headings[with_header[0]][1]


def _sheet_from_page(
    path: Path, page: Page, heading: Heading, delimiter: str | None, recognise: Recognise
) -> Sheet:
    """Build the table from the rows below a header: check them, drop totals and pad short rows."""
    header_row = page.rows[heading.last][0]
    body_start = heading.last + 1 + (heading.units is not None)
    body = page.rows[body_start:]
    if delimiter:
        body = _without_comments(path, body)
    if not body:
        message = f"{path} has no rows below its header in row {header_row}"
        raise bad_file(path, message, SOME_ROWS)
    for _, cells in page.rows[heading.first : body_start]:
        for cell in cells:
            if isinstance(cell, Uncalculated) and not cell.saved:
                problem = f"the header's formula in {cell.address} has no value; {RECALCULATE}"
                raise bad_file(path, f"{path}: {problem}", "formulas with their values")
    width = 1 + max(i for i, name in enumerate(heading.names) if name)
    names = heading.names[:width]
    body = [body[i] for i in _indices_without_totals(path, body)]
    for number, cells in body:
        _check_width(path, number, cells, names, may_be_short=delimiter is None)
    if hidden := [number for number, _ in body if number in page.hidden_rows]:
        warn(f"{path}: read the hidden {listed('row', hidden)} like any other")
    rows = [(number, _padded(cells, width, None)) for number, cells in body]
    units = heading.units or _units_above(page.rows, heading)
    units = units and _padded(units, width, "")
    sheet = Sheet(path, names, header_row, rows, delimiter, units, page)
    return replace(sheet, notes=tuple(_notes_on_heading(sheet, heading, recognise)))


def _without_comments(path: Path, rows: Rows) -> Rows:
    """Return the rows of a CSV file, less those that are commented out with "#", and warn of those.

    A "#" is a part of a name if every row starts with one, or in a name such as "#2 Dam" where the
    other rows start with words. The line that closes a block of code in Markdown is left out too.
    """
    rows = [(number, cells) for number, cells in rows if "".join(cells).strip() != "```"]
    unmarked = [cells[0] for _, cells in rows if cells[0][:1] not in ("#", "")]
    has_numbered_rows = any(first[:1].isdigit() for first in unmarked)
    # A spreadsheet's errors, such as #N/A and #REF!, are cells that must be refused.
    comment = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)" + ("" if has_numbered_rows else r"(?!\s*\d)"))
    comments = {number for number, cells in rows if unmarked and comment.match(cells[0])}
    if comments:
        which = listed("row", sorted(comments))
        warn(f"{path}: left out {which}, commented out with '#'; to keep such a row, drop the '#'")
    return [row for row in rows if row[0] not in comments]


def _units_above(rows: Rows, heading: Heading) -> list[str] | None:
    """Return the units in the row just above the header, or None if that row holds none.

    Several words in the first column alone are taken for a title, even if they read as a unit.
    """
    if not heading.first or rows[heading.first - 1][0] != rows[heading.first][0] - 1:
        return None
    texts = ["" if cell is None else str(cell).strip() for cell in rows[heading.first - 1][1]]
    units = [text if is_unit(text) and len(text.split()) <= 3 else "" for text in texts]
    return units if any(units[1:]) or len(units[0].split()) == 1 else None


def _padded(cells: list[Any], width: int, blank: Any) -> list[Any]:
    """Return the cells, cut or padded with `blank` to exactly `width`."""
    return cells[:width] + [blank] * (width - len(cells))


def _check_width(
    path: Path, number: int, cells: list[Any], names: list[str], may_be_short: bool
) -> None:
    """Raise InputError if the row `number` has content beyond the header, or too few cells.

    A workbook's rows `may_be_short`, since it does not save the empty cells at their ends.
    """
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


def _indices_without_totals(path: Path | str, rows: Rows) -> list[int]:
    """Return the indices of the rows that are not labelled as a total, and warn of the rest.

    The first row is never a total. A row whose label only starts with "total" is kept, with a
    warning.
    """

    def label_of(cells: list[Any]) -> str:
        """Return a row's first worded cell as a plain name if it hints at a total, or else ""."""
        words = (c for c in cells if isinstance(c, str) and re.search(r"[^\W\d]", c))
        label = next(words, "")
        return plain_name(label.strip(" :*")) if re.search("tot|sum|ges", label, re.I) else ""

    labels = {i: label for i, (_, cells) in enumerate(rows) if (label := label_of(cells))}
    totals = {i for i, label in labels.items() if i and _TOTAL.fullmatch(label)}
    if doubtful := [i for i in labels.keys() - totals if re.match("totals?(_|$)", labels[i])]:
        which = listed("row", (rows[i][0] for i in sorted(doubtful)))
        warn(f"{path}: read {which} like any other, though the label suggests a total")
    if totals:
        which = listed("row", (rows[i][0] for i in sorted(totals)))
        warn(f"{path}: left out {which}, labelled as a total; to keep such a row, rename it")
    return [i for i in range(len(rows)) if i not in totals]


def _notes_on_heading(sheet: Sheet, heading: Heading, recognise: Recognise) -> Iterable[str]:
    """Yield notes on which rows were taken for titles, for the header and for units.

    Also warn if a row above the header names a sought column, or says that the numbers are in
    thousands or millions, since neither is acted on.
    """
    rows = sheet.page.rows
    for number, cells in rows[: heading.first]:
        words = (word for cell in cells for word in re.split("[:=]", str(cell or "")))
        if named := [word.strip() for word in words if recognise(word) == SOUGHT]:
            warn(f"{sheet.path}, row {number} is above the header, so its {named[0]!r} is not read")
        titles = [c for c in cells if isinstance(c, str) and c.strip() not in (sheet.units or ())]
        if multiple := next(filter(None, map(IN_MULTIPLES.search, titles)), None):
            statement = f"row {number} says {multiple[0]!r}"
            warn(f"{sheet.path}, {statement}, but the numbers below it are read as they stand")
    if heading.first:
        yield f"left out {listed('row', (n for n, _ in rows[: heading.first]))}, above the header"
    if heading.last > heading.first:
        yield f"took rows {rows[heading.first][0]} to {sheet.header_row} for one header"
    if sheet.units:
        row = heading.last + 1 if heading.units else heading.first - 1
        yield f"took row {rows[row][0]} for units"
