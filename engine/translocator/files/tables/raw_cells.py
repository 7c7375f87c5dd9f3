"""A file's rows as they were saved, before any header is sought."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any

# Rows with their numbers as a spreadsheet shows them, or with a DataFrame's labels.
Rows = list[tuple[Any, list[Any]]]


@dataclass(frozen=True)
class Uncalculated:
    """A formula whose saved result, if it has one, no spreadsheet worked out."""

    formula: str
    address: str
    saved: Any

    def __str__(self) -> str:
        return str(self.saved or self.formula)


@dataclass(frozen=True)
class Page:
    """The rows that hold anything. Only a workbook has the other fields."""

    rows: Rows
    hidden_rows: frozenset[int] = frozenset()
    # The first and the last row, and the first and the last column, counted from 1.
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    # By row and column, the number formats that show a percentage or a currency.
    formats: dict[tuple[int, int], str] = field(default_factory=dict)

    def is_merged(self, row: int, column: int) -> bool:
        return any(a <= row <= b and c <= column <= d for a, b, c, d in self.merged)


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def plain_name(header: str) -> str:
    """A header without its letter case, stray spaces and choice of word separator."""
    text = unicodedata.normalize("NFKC", header).casefold()
    text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    return re.sub(r"[\s._-]+", "_", text).strip("_")
