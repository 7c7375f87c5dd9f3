"""Writing files atomically, and writing CSV whose text no spreadsheet will run as a formula."""

import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from translocator.errors import RunError
from translocator.files.input_guard import require_not_an_input
from translocator.paths import replace_file

# The most rows that a spreadsheet shows, counting the header. It drops any more.
SPREADSHEET_ROWS = 1 << 20
# Text that starts like this may be run as a formula. The last four signs are full-width forms.
_FORMULA_START = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")  # noqa: RUF001
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.A)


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


def write_csv(table: pd.DataFrame, out: TextIO, *, header: bool = True) -> None:
    """Write a table as CSV, without its index, and with any formula-like text made safe.

    Every CSV that the package writes goes through here.
    """
    safe = table.copy(deep=False)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, table.iloc[:, position].map(as_text))  # type: ignore[arg-type]
    names = [as_text(name) for name in table.columns]
    # With this line ending, a cell that holds either a CR or an LF is quoted.
    safe.to_csv(out, header=names if header else False, index=False, lineterminator="\r\n")


def save_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table to a UTF-8 CSV file, atomically."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as out:
        write_csv(table, out)
