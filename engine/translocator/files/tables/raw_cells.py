"""The rows of a CSV file or a worksheet as they were saved, before any header is sought."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any

# Each row is a pair of its label and its cells. The label is the row's number as a spreadsheet
# shows it, counting from 1, or its index in a DataFrame.
Rows = list[tuple[Any, list[Any]]]
# In a workbook of ours, the second line of each sheet that is only for people starts with this.
BYLINE = "Made with translocator"


@dataclass(frozen=True)
class Uncalculated:
    """A cell with a formula whose saved result is absent, or may not have been calculated.

    A script that writes a workbook saves no result, or a placeholder such as 0.
    """

    formula: str
    # The cell's name, such as "B2".
    address: str
    # The result that the file holds, or None.
    saved: Any

    def __str__(self) -> str:
        return str(self.saved or self.formula)


@dataclass(frozen=True)
class Page:
    """The rows of a CSV file or of one worksheet, without those that are empty.

    Only a worksheet fills the other fields. Their rows and columns are counted from 1.
    """

    rows: Rows
    hidden_rows: frozenset[int] = frozenset()
    # Each merged range is (first row, last row, first column, last column).
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    # The number formats that show a percentage or a currency, by the (row, column) of their cell.
    formats: dict[tuple[int, int], str] = field(default_factory=dict)

    @property
    def is_for_people(self) -> bool:
        """Whether this is the summary or the inputs in a workbook of ours, and so no table."""
        return len(self.rows) > 1 and str(self.rows[1][1][0]).startswith(BYLINE)

    def is_merged(self, row: int, column: int) -> bool:
        """Return whether a cell, counted from 1, lies in a merged range."""
        return any(
            top <= row <= bottom and left <= column <= right
            for top, bottom, left, right in self.merged
        )


def is_blank(cell: Any) -> bool:
    """Return whether a cell is empty, or holds only white space."""
    return cell is None or (isinstance(cell, str) and not cell.strip())


def shown_value(cell: Any) -> Any:
    """Return a cell's value, which for an `Uncalculated` is its saved result or else its text."""
    return (cell.saved or cell.formula) if isinstance(cell, Uncalculated) else cell


def cell_text(cell: Any) -> str:
    """Return a cell as text without outer spaces, as a spreadsheet shows it: 3, and not 3.0."""
    if isinstance(value := shown_value(cell), float):
        return str(value).removesuffix(".0")
    return "" if value is None else str(value).strip(" ")


def plain_name(header: str) -> str:
    """Return a header in lower case with underscores between its words, for comparing names.

    Invisible formatting characters (Unicode's category Cf) are dropped, and variants of a
    character, such as the micro sign and μ, become one.
    """
    text = unicodedata.normalize("NFKC", header).casefold()
    text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    return re.sub(r"[\s._-]+", "_", text).strip("_")
