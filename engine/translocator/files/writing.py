"""Writing files whole or not at all, and CSV that a spreadsheet will not run."""

import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from translocator.errors import RunError
from translocator.paths import replace_file

# With the header. A spreadsheet drops any more.
SPREADSHEET_ROWS = 1 << 20
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")  # noqa: RUF001
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.A)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which becomes `path` only if the block succeeds."""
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


def as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    is_risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if is_risky else cell


def write_csv(table: pd.DataFrame, out: TextIO, *, header: bool = True) -> None:
    """Write the columns of `table`. Every CSV of ours goes through here."""
    safe = table.copy(deep=False)
    for position, kind in enumerate(table.dtypes):
        if kind.kind == "O" and not isinstance(kind, pd.CategoricalDtype):
            safe.isetitem(position, table.iloc[:, position].map(as_text))  # type: ignore[arg-type]
    names = [as_text(name) for name in table.columns]
    # With this line end, a cell that holds either half of it is quoted.
    safe.to_csv(out, header=names if header else False, index=False, lineterminator="\r\n")


def save_csv(table: pd.DataFrame, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as out:
        write_csv(table, out)
