"""Reading the cells of a CSV file, whose delimiter is not yet known."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from translocator.errors import bad_file
from translocator.files.tables.raw_cells import Page, Rows

DELIMITERS = (";", "\t", ",", "|")


def split(text: str, delimiter: str, most: int | None = None) -> tuple[Page, int | None]:
    """Up to `most` rows that hold anything, and any row at which too long a cell ended them."""
    rows: Rows = []
    number = 0
    try:
        for number, cells in enumerate(_reader(text, delimiter), 1):
            if any(map(str.strip, cells)):
                rows.append((number, cells))
            if len(rows) == most:
                break
    except csv.Error:
        return Page(rows), number + 1
    return Page(rows), None


def refuse_long_cell(path: Path, row: int) -> None:
    limit = f"{csv.field_size_limit():,} characters"
    problem = f"a cell is longer than {limit}; shorten it, or close its quotation mark"
    raise bad_file(path, f"{path}, row {row}: {problem}", f"cells of at most {limit}")


def refuse_broken_quotes(path: Path, text: str, delimiter: str, header_row: int) -> None:
    """A quote that never closes would swallow the rows after it."""
    padding = f'" +(?={re.escape(delimiter)}|\r|\n|$)'
    rows, number = _reader(re.sub(padding, '"', text), delimiter, strict=True), 0
    while True:
        number += 1
        try:
            next(rows)
        except StopIteration:
            return
        except csv.Error:
            if number >= header_row:
                problem = "a quotation mark is not closed where its cell ends"
                raise bad_file(path, f"{path}, row {number}: {problem}", "closed quotes") from None


def _reader(text: str, delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
