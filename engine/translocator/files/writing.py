"""Writing files atomically, and writing CSV whose text no spreadsheet will run as a formula."""

import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from translocator.errors import RunError
from translocator.files.input_guard import require_not_an_input
from translocator.paths import replace_file

# The most rows that a spreadsheet shows, counting the header. It drops any more.
SPREADSHEET_ROWS = 1 << 20
# Text that starts like this may be run as a formula. The last four signs are full-width forms.
_FORMULA_START = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")  # noqa: RUF001
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.A)
# In much of the world, a point in this place sets off thousands.
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path to write to, which replaces `path` only if the `with` block succeeds.

    Every file of results is written through here, and one that is an input is refused. Missing
    folders are made, and an OSError becomes a RunError that names `path`.
    """
    require_not_an_input(path)
    scratch = path.with_name(f".{uuid.uuid4().hex}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            replace_file(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise RunError(f"could not write {path}: {error.strerror or error}") from error


def remove_file(path: Path) -> None:
    """Delete a file of earlier results, or raise an `InputError` if it is an input."""
    require_not_an_input(path)
    path.unlink()


def as_text(cell: Any) -> Any:
    """Return a cell, with an apostrophe before it if a spreadsheet would take it for a formula.

    A signed number such as "-3" is left as it is.
    """
    is_risky = isinstance(cell, str) and _FORMULA_START.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if is_risky else cell


def _unmistakable(cell: Any) -> Any:
    """Return a cell as `as_text` does, but a number such as 51.001 as the text 51.0010.

    Our own reader could not otherwise tell its decimal point from a separator of thousands.
    """
    if isinstance(cell, float | np.floating) and _LIKE_THOUSANDS.fullmatch(str(cell)):
        return f"{cell!s}0"
    return as_text(cell)


def _with_unmistakable_numbers(column: pd.Series) -> Any:
    """Return a column of floats with `_unmistakable` applied to the few cells that need it."""
    numbers = column.to_numpy(na_value=np.nan)
    sizes = np.where(np.abs(numbers) < 1000, np.abs(numbers), 0)
    rows = np.flatnonzero((sizes > 1) & (sizes.round(3) == sizes) & (sizes.round(2) != sizes))
    if not len(rows):
        return column
    # As text, a number of single precision keeps its few digits.
    cells = np.where(np.isnan(numbers), "", numbers.astype(str)).astype(object)
    cells[rows] = [_unmistakable(number) for number in numbers[rows]]
    return cells


def write_csv(table: pd.DataFrame, out: TextIO, *, header: bool = True) -> None:
    """Write a table as CSV, without its index, and with no text or number that may be misread.

    Every CSV that the package writes goes through here.
    """
    safe = table.copy(deep=False)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, table.iloc[:, position].map(_unmistakable))  # type: ignore[arg-type]
        elif dtype.kind == "f":
            safe.isetitem(position, _with_unmistakable_numbers(table.iloc[:, position]))
    names = [as_text(name) for name in table.columns]
    # With this line ending, a cell that holds either a CR or an LF is quoted.
    safe.to_csv(out, header=names if header else False, index=False, lineterminator="\r\n")


def save_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table to a UTF-8 CSV file, atomically."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as out:
        write_csv(table, out)
