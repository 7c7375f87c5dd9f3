"""Reading posterior draws from a table, Stan's CSV, ArviZ's netCDF or zarr, or data in memory.

The reader of each source only makes a `DrawTable`. Numbers leave a table through `_checked_columns`
alone, so no source escapes the checks that its rows are equally likely draws. The result holds an
array for each of the `wanted` names, with one finite number for each draw.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from translocator.errors import Hint, InputError, bad_file, not_allowed
from translocator.files.draws.draw_table import (
    DrawTable,
    column_index,
    finite_column,
    loosely,
    warn_of_counting_from_zero,
)
from translocator.files.draws.labelled_draws import groups_in_memory, opened_groups, table_of_groups
from translocator.files.draws.row_checks import (
    describing_columns,
    is_weight,
    require_equal_draws,
    require_equal_weights,
    require_header_of_draws,
)
from translocator.files.draws.stan_csv import SIGNATURE, parse_columns, stan_table
from translocator.files.file_formats import NETCDF, WORKBOOK, binary_format
from translocator.files.tables.header_finding import NEAR, SOUGHT
from translocator.files.tables.number_formats import Quantity, read_columns
from translocator.files.tables.sheets import Sheet, read_sheet
from translocator.files.text import decode, read_bytes
from translocator.model.parameters import Floats

Columns = dict[str, Floats]
SOURCES = "a file, a list of files, a DataFrame or a Dataset"
# A plain CSV of more characters than this goes to NumPy, which is far faster than `read_sheet`.
_LARGE_CSV = 1 << 18
# This matches a point that must be a decimal point. In 1.234 it might separate thousands.
_NUMBER_WITH_ONE_READING = re.compile(r"\.(\d{1,2}|\d{4,})\b|\b0\.")
# A zarr folder holds one of these files, according to its version.
_ZARR_METADATA = ("zarr.json", ".zgroup")


def read_draws(
    paths: Sequence[Path], wanted: Collection[str], passed: Collection[str] = (), **options: Any
) -> Columns:
    """Return the wanted columns of one or several files, such as a fit's chains, end to end.

    Each file's format is told from its content. The columns named in `passed` say nothing of the
    rows, whatever they look like. `options` are the `decimal`, `sheet` and `encoding` of a table.
    """
    chains, weights = [], []
    for path in paths:
        with _table_in_file(path, wanted, **options) as table:
            columns, describing = _checked_columns(table, wanted, passed)
        chains.append(columns)
        weights.append({name: column[0] for name, column in describing.items() if is_weight(name)})
    # Weights that are equal within each file may yet differ between the files.
    by_file = {str(name): column for name, column in pd.DataFrame(weights).items()}
    require_equal_weights(Path(f"{paths[0]}, with the other files,"), by_file)
    return {name: np.concatenate([chain[name] for chain in chains]) for name in wanted}


def columns_in_memory(draws: Any, wanted: Collection[str]) -> Columns:
    """Return the wanted columns of draws that are already in memory.

    `draws` is a pandas or xarray object, a mapping of lists, or anything with a `posterior`.
    """
    is_pandas = isinstance(draws, pd.DataFrame | pd.Series)
    if not is_pandas and (groups := groups_in_memory(draws)) is not None:
        table = table_of_groups(groups, wanted, "the draws")
    else:
        table = _table_of_columns(
            draws if is_pandas else getattr(draws, "posterior", draws), wanted
        )
    return _checked_columns(table, wanted, ())[0]


def _checked_columns(
    table: DrawTable, wanted: Collection[str], passed: Collection[str]
) -> tuple[Columns, dict[str, pd.Series]]:
    """Check a table, and return its wanted columns and those that describe its rows."""
    require_header_of_draws(table, [*passed, *wanted])
    indices = {name: column_index(name, table.header, table.source) for name in wanted}
    distinct = list(dict.fromkeys(indices.values()))
    by_index = dict(zip(distinct, table.numbers(distinct), strict=True))
    columns = {name: finite_column(name, by_index[i], table.source) for name, i in indices.items()}
    if len({len(column) for column in columns.values()}) > 1:
        raise not_allowed("draws", tuple(sorted(columns)), "columns that are equally long")
    skipped = {*distinct, *(i for i, name in enumerate(table.header) if name in passed)}
    describing = describing_columns(table, skipped)
    require_equal_draws(table, describing, columns)
    warn_of_counting_from_zero(table, wanted)
    return columns, describing


@contextmanager
def _table_in_file(
    path: Path, wanted: Collection[str], decimal: str | None = None, **options: Any
) -> Iterator[DrawTable]:
    """Yield the table in a file or a zarr folder, which stays open while the table is in use."""
    if path.is_dir():
        metadata = [path / name for name in _ZARR_METADATA if (path / name).exists()]
        if not metadata:
            message = f"{path} is a folder, and is not zarr; list the files of draws that it holds"
            raise bad_file(path, message, SOURCES)
    data = read_bytes(metadata[0] if path.is_dir() else path)
    file_format = binary_format(data)
    if path.is_dir() or file_format == NETCDF:
        with opened_groups(path) as groups:
            yield table_of_groups(groups, wanted, path)
        return
    text = (
        "" if file_format else re.sub(r"\r+\n?", "\n", decode(path, data, options.get("encoding")))
    )
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        file_format = "a JSON file"
    if file_format not in (None, WORKBOOK):
        message = f"{path} is {file_format}; save the draws with write.csv, to_csv or to_netcdf"
        raise bad_file(path, message, "CSV, xlsx, netCDF or zarr")
    if SIGNATURE.search(text[:10_000]):
        yield stan_table(path, text, wanted, decimal)
    elif len(text) > _LARGE_CSV and not decimal and (table := _plain_table(path, text, wanted)):
        yield table
    else:
        yield _table_of_sheet(_sheet_with(path, wanted, options), decimal)


def _sheet_with(path: Path, wanted: Collection[str], options: dict[str, Any]) -> Sheet:
    """Return the table whose header has wanted names or, failing that, the likeliest table."""
    sought = set(map(loosely, wanted))
    try:
        return read_sheet(path, lambda name: SOUGHT * (loosely(name) in sought), "draws", **options)
    except InputError as error:
        if error.remedy is not Hint.NAME_COLUMNS:
            raise
    # With any header in hand, the error for the missing column can list the nearest names.
    return read_sheet(path, lambda _: NEAR, "a column", **options)


def _table_of_sheet(sheet: Sheet, decimal: str | None) -> DrawTable:
    """Return the table of a CSV file or a worksheet, whose numbers may be in any format."""
    if any(SIGNATURE.match(str(cells[0])) for _, cells in sheet.page.rows[:5]):
        message = f"{sheet.path} holds Stan's output, in which a warm-up may hide; give Stan's CSV"
        raise bad_file(sheet.path, message, "the CSV file that Stan wrote")

    def numbers(indices: list[int]) -> list[Floats]:
        return read_columns(sheet, dict.fromkeys(indices, Quantity(may_be_percent=True)), decimal)

    def cells(indices: list[int]) -> list[Any]:
        return [np.array(sheet.cells(index), object) for index in indices]

    return DrawTable(Path(sheet.path), sheet.header, sheet.rows[0][1], cells, numbers)


def _plain_table(path: Path, text: str, wanted: Collection[str]) -> DrawTable | None:
    """Read a plain comma-separated file quickly, or return None to leave it to `read_sheet`.

    The result is None wherever `read_sheet` might read the file differently, or could say what is
    wrong: rows of unequal length, a possible row of totals, a doubtful decimal mark, another
    delimiter, or a cell that is not a finite number.
    """
    first, _, body = text.partition("\n")
    lines = [line for line in body.split("\n") if line]
    lower = body.lower()
    has_totals = any(word in lower for word in ("tot", "sum", "gesamt"))
    is_mark_unclear = "." in body and not _NUMBER_WITH_ONE_READING.search(body)
    if not first or not lines or has_totals or is_mark_unclear or ";" in first or "\t" in first:
        return None

    def cells_of(line: str) -> list[str]:
        row = np.loadtxt([line], str, delimiter=",", quotechar='"', comments=None, ndmin=1)
        return [str(cell).strip() for cell in row]

    def cells(indices: list[int]) -> Any:
        with suppress(ValueError):
            return parse_columns(body, indices)
        return parse_columns(body, indices, object)

    header, first_row = cells_of(first), cells_of(lines[0])
    if {line.count(",") + 1 for line in lines} | {len(first_row)} != {len(header)}:
        return None
    try:
        indices = [column_index(name, header, path) for name in wanted]
        numbers = dict(zip(indices, parse_columns(body, indices), strict=True))
    except ValueError:
        return None
    if not all(np.isfinite(column).all() for column in numbers.values()):
        return None
    return DrawTable(path, header, first_row, cells, lambda chosen: [numbers[i] for i in chosen])


def _table_of_columns(draws: Any, wanted: Collection[str]) -> DrawTable:
    """Return the table of a DataFrame, a Series or a mapping of lists.

    The levels of an index count as columns if they have names, or hold text. In a mapping, an entry
    without one cell for each draw cannot describe the rows.
    """
    draws = draws.to_frame() if isinstance(draws, pd.Series) else draws
    if not hasattr(draws, "items"):
        raise not_allowed("draws", draws, SOURCES)
    columns = [(str(name), column) for name, column in draws.items()]
    if isinstance(draws, pd.DataFrame):
        names = {name for name, _ in columns}
        for level in map(draws.index.get_level_values, range(draws.index.nlevels)):
            is_telling = level.name is not None or level.dtype.kind not in "iuf"
            if is_telling and (name := str(level.name or "index")) not in names:
                columns.append((name, level))
    header = [name for name, _ in columns]
    arrays = [_as_array(column) for _, column in columns]
    sought = set(map(loosely, wanted))
    shapes = {arrays[i].shape for i, name in enumerate(header) if loosely(name) in sought}
    is_column = [array.ndim == 1 and array.size and array.shape in shapes for array in arrays]
    for name, array, fits in zip(header, arrays, is_column, strict=True):
        if shapes and not fits and array.size > 1 and is_weight(name):
            raise not_allowed("draws", tuple(header), "columns that are equally long")
    first_row = [
        array[0] if fits else np.nan for array, fits in zip(arrays, is_column, strict=True)
    ]

    def cells(indices: list[int]) -> list[Any]:
        length = max((shape[0] for shape in shapes if shape), default=0)
        return [arrays[i] if is_column[i] else np.full(length, np.nan) for i in indices]

    def numbers(indices: list[int]) -> list[Any]:
        return [columns[index][1] for index in indices]

    return DrawTable("the draws", header, first_row, cells, numbers)


def _as_array(column: Any) -> Any:
    """Return a column as an array, without converting its cells. A list may hold anything."""
    if isinstance(column, list | tuple):
        return np.fromiter(column, object, len(column))
    return np.asarray(column)
