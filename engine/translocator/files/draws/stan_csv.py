"""Reading the CSV files of CmdStan and RStan, as Stan wrote them or as a spreadsheet saved them.

Stan records its *settings* in comments, such as `# thin = 1`. They say whether the rows are draws,
how many of the first rows are not, and how many draws to expect.
"""

import csv
import io
import math
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from translocator.errors import Hint, InputError, bad_file, restated, warn
from translocator.files.draws.draw_table import DrawTable, loosely
from translocator.files.tables.number_formats import Quantity, read_columns
from translocator.files.tables.sheets import Sheet

# This matches a comment that only Stan writes, near the top of its files.
SIGNATURE = re.compile(r'^[ "]*#.*(stan_version|by Stan)', re.M)
# A spreadsheet's error, such as #DIV/0! or #N/A, starts a row of data and not a comment.
_COMMENT = re.compile(r'[ "]*#(?![A-Z/0]+[!?]|N/A)')
_SETTING = re.compile(r'[ "]*#\s*(\w+)\s*=\s*([^\s,;"]*)')
# RStan has no setting `method`, but its first comment has one of these phrases.
_RSTAN_METHODS = {
    "Point Estimate": "optimize",
    "test_grad": "diagnose",
    "Variational": "variational",
}
# Each line is a pair of its number in the file and its text.
_Lines = list[tuple[int, str]]


def parse_columns(lines: str, indices: Sequence[int], kind: type = float) -> Any:
    """Parse the chosen columns of comma-separated text, as an array with a row for each column."""
    options: dict[str, Any] = {"delimiter": ",", "quotechar": '"', "comments": None, "ndmin": 2}
    return np.loadtxt(io.StringIO(lines), kind, usecols=list(indices), **options).T


def stan_table(path: Path, text: str, wanted: Collection[str], decimal: str | None) -> DrawTable:
    """Return the draws in the text of a Stan file, without its warm-up or any row of means.

    The `wanted` names help to find the header, and `decimal` is the user's decimal mark, if any.
    """
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]
    comments = [(n, line) for n, line in lines if _COMMENT.match(line)]
    settings = _settings(comments)
    if (method := settings["method"]) in ("optimize", "diagnose", "log_prob"):
        message = f"{path} is from Stan's {method}, which makes no draws; use sample"
        raise bad_file(path, message, "draws from a posterior")
    data = [(n, line) for n, line in lines if not _COMMENT.match(line) and line[:3] != "```"]
    (header_row, header), *rows = data[_header_position(data, wanted) :] or [(0, "")]
    delimiter = max(",;\t|", key=header.count)

    def cells_of(line: str) -> list[str]:
        return (
            next(csv.reader([line], delimiter=delimiter)) if '"' in line else line.split(delimiter)
        )

    names = [name.strip() for name in cells_of(header)]
    for number, row in rows:
        if row == header:
            message = f"{path}, row {number}: a second chain starts; list each chain's own file"
            raise bad_file(path, message, "one chain in a file")
        if row.count(delimiter) != header.count(delimiter) and len(cells_of(row)) != len(names):
            message = f"{path}, row {number}: its numbers are cut short, or are too many"
            raise bad_file(path, message, "a file that Stan finished")
    rows = rows[_rows_before_draws(settings, comments, rows) :]
    if not rows:
        raise bad_file(path, f"{path} has no draws after its warm-up", "a file with draws")
    expected = _draws_asked_for(settings)
    if expected and len(rows) < expected and rows[-1][0] == text.count("\n") + 1:
        message = f"{path}, row {rows[-1][0]}: the file is cut short within this row; remove it"
        raise bad_file(path, message, "a file that Stan finished")
    if expected and len(rows) != expected:
        warn(f"{path} has {len(rows):,} draws, where Stan was asked for {expected:,}")

    def cells(indices: list[int]) -> list[Any]:
        by_row = ([row[i] for i in indices] for row in (cells_of(line) for _, line in rows))
        return list(zip(*by_row, strict=True))

    def numbers(indices: list[int]) -> Any:
        if delimiter == "," and decimal in (None, "."):
            with suppress(ValueError):
                return parse_columns("\n".join(line for _, line in rows), indices)
        sheet = Sheet(path, names, header_row, [(n, cells_of(row)) for n, row in rows], delimiter)
        try:
            return read_columns(sheet, dict.fromkeys(indices, Quantity()), decimal)
        except InputError as error:
            is_doubt = error.remedy is Hint.GIVE_DECIMAL
            raise restated(error, None if is_doubt else "a draw that is no number is in") from None

    first_row = cells_of(rows[0][1])
    if len(first_row) != len(names):
        raise bad_file(path, f"{path}, row {rows[0][0]}: a quote is misplaced", "closed quotes")
    return DrawTable(path, names, first_row, cells, numbers, has_one_row_for_each_draw=True)


def _settings(comments: _Lines) -> dict[str, str]:
    """Return the settings in lower case. They always include the `method`, as CmdStan names it."""
    pairs = (_SETTING.match(line) for _, line in comments)
    settings = {pair[1]: pair[2].lower() for pair in pairs if pair}
    title = next((line for _, line in comments if "by Stan" in line), "")
    method = next((name for words, name in _RSTAN_METHODS.items() if words in title), "sample")
    return {"method": method} | settings


def _header_position(data: _Lines, wanted: Collection[str]) -> int:
    """Return the position of the header among the lines, which is 0 unless a title was added."""
    sought = {"lp", *map(loosely, wanted)}
    for position, (_, line) in enumerate(data[:10]):
        if any(loosely(name.strip('"')) in sought for name in re.split("[,;\t|]", line)):
            return position
    return 0


def _count(settings: Mapping[str, str], *names: str) -> int:
    """Return the first of the named settings that is a whole number, or 0 if none is."""
    return next((int(settings[n]) for n in names if settings.get(n, "").isdecimal()), 0)


def _rows_before_draws(settings: Mapping[str, str], comments: _Lines, rows: _Lines) -> int:
    """Return how many of the first `rows` are not draws."""
    if settings["method"] == "variational":
        return 1  # The first row is the mean of the approximation.
    end_of_warmup = next((n for n, line in comments if "Adaptation terminated" in line), 0)
    if before_the_end := sum(number < end_of_warmup for number, _ in rows):
        return before_the_end
    # RStan may say that it saved a warm-up which it did not, and a user may have deleted one.
    is_absent = end_of_warmup and len(rows) <= _draws_asked_for(settings)
    is_fixed = "fixed_param" in (settings.get("algorithm"), settings.get("sampler_t"))
    if settings.get("save_warmup") not in ("1", "true") or is_absent or is_fixed:
        return 0
    # CmdStan calls the setting num_warmup, and RStan calls it warmup.
    return math.ceil(_count(settings, "num_warmup", "warmup") / (_count(settings, "thin") or 1))


def _draws_asked_for(settings: Mapping[str, str]) -> int:
    """Return how many draws a finished run would have made, or 0 if the settings do not say."""
    if settings["method"] != "sample":
        return _count(settings, "output_samples", "draws")
    # RStan's `iter` includes the warm-up.
    iterations = _count(settings, "num_samples") or max(
        _count(settings, "iter") - _count(settings, "warmup"), 0
    )
    return math.ceil(iterations / (_count(settings, "thin") or 1))
