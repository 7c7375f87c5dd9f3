"""Splitting the text of a CSV file into cells, and refusing text that cannot be split safely."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from translocator.errors import bad_file
from translocator.files.tables.raw_cells import Page, Rows

# The caller tries each of these. If several fit equally well, the first wins.
DELIMITERS = (";", "\t", ",", "|")


def split(text: str, delimiter: str, most: int | None = None) -> tuple[Page, int | None]:
    """Split CSV text into its rows that are not empty, stopping after `most` of them.

    Also return the number of the row at which an overlong cell stopped the reading, or None. That
    is not an error yet, since the delimiter may be a wrong guess.
    """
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
    """Raise the InputError for a row with a cell that is too long for the csv module."""
    limit = f"{csv.field_size_limit():,} characters"
    problem = f"a cell is longer than {limit}; shorten it, or close its quotation mark"
    raise bad_file(path, f"{path}, row {row}: {problem}", f"cells of at most {limit}")


def refuse_broken_quotes(path: Path, text: str, delimiter: str, header_row: int) -> None:
    """Raise InputError if a quoted cell, in the header's row or below, is not properly closed.

    A quote that never closes would swallow the rows after it. Titles above the header are not
    checked.
    """
    # Spaces after a closing quote are harmless, but the strict reader would refuse them.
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
    """Return a reader of the rows of CSV text. If `strict`, it raises csv.Error at a bad quote."""
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
