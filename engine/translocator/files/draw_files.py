"""Reading posterior draws from a table, CmdStan's CSV, ArviZ's netCDF, or arrays in memory.

Every reader takes the names of the `wanted` columns, and returns an array for each, with one finite
number for each draw. An argument `source` or `path` also names the input in errors.
"""

import io
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from translocator.errors import InputError, bad_file, warn
from translocator.files.tables.header_finding import NEAR, SOUGHT
from translocator.files.tables.number_formats import Quantity, read_columns
from translocator.files.tables.raw_cells import plain_name
from translocator.files.tables.sheets import read_sheet
from translocator.files.text import decode, read_bytes
from translocator.model.parameters import Floats, as_floats

Columns = dict[str, Floats]
# The dimensions of a Dataset along which draws lie, from the outermost to the innermost.
_DRAW_DIMS = ("chain", "draw", "sample")
# A plain CSV of more characters than this goes to NumPy, which is far faster than `read_sheet`.
_LARGE_CSV = 1 << 18
# This matches a point that must be a decimal point. In 1.234 it might separate thousands.
_NUMBER_WITH_ONE_READING = re.compile(r"\.(\d{1,2}|\d{4,})\b|\b0\.")


def read_draws(path: Path, wanted: Collection[str], **options: Any) -> Columns:
    """Return the wanted columns of a file of draws, whose format is told from its content.

    `options` are the `decimal`, `sheet` and `encoding` of a table.
    """
    data = read_bytes(path)
    # These are the first bytes of netCDF 4 and of classic netCDF.
    if data.startswith((b"\x89HDF", b"CDF")):
        return _from_netcdf(path, wanted)
    # These are the first bytes of gzip, and of R's .RData and .rds files.
    if data.startswith((b"\x1f\x8b", b"RDX", b"X\n")):
        message = f"{path} is compressed, or in R's own format; save the draws with write.csv"
        raise bad_file(path, message, "CSV, xlsx or netCDF")
    # A file that is neither xlsx nor xls is text, which may have a reader of its own.
    if not data.startswith((b"PK\x03\x04", b"\xd0\xcf")) and not options.get("decimal"):
        text = decode(path, data, options.get("encoding")).replace("\r\n", "\n")
        if re.match(r"(#.*\n)*?#.*(stan_version|by Stan)", text):
            return _from_stan(path, text, wanted)
        if len(text) > _LARGE_CSV and (columns := _from_plain_csv(path, text, wanted)):
            return columns
    sought = {_dotted(name) for name in wanted}
    decimal = options.pop("decimal", None)
    table = read_sheet(
        path, lambda name: SOUGHT if _dotted(name) in sought else NEAR, "a column", **options
    )
    indices = {name: _column_index(name, table.header, path) for name in wanted}
    quantities = dict.fromkeys(indices.values(), Quantity(may_be_percent=True))
    numbers = dict(zip(quantities, read_columns(table, quantities, decimal), strict=True))
    return {name: numbers[index] for name, index in indices.items()}


def columns_in_memory(given: Any, wanted: Collection[str]) -> Columns:
    """Return the wanted columns of draws that are already in memory.

    `given` is a DataFrame, a mapping of lists, an xarray object, or anything with a `posterior`.
    """
    if not isinstance(given, pd.DataFrame):
        given = getattr(given, "posterior", given)
    if isinstance(given, xr.DataTree | xr.DataArray):
        given = given.to_dataset()
    if isinstance(given, xr.Dataset):
        return _from_dataset(given, wanted, "the draws")
    names, columns = zip(*given.items(), strict=True) if len(given.keys()) else ((), ())
    draws = {}
    for name in wanted:
        column = columns[_column_index(name, list(map(str, names)), "the draws")]
        draws[name] = _finite_column(name, column, "the draws")
    return draws


def _dotted(name: str) -> str:
    """Return a name with its indices set off by dots, so that all spellings of it are equal.

    Stan writes theta[1, 2] as theta.1.2, and R writes it as theta.1.2. with a last dot.
    """
    return re.sub(r"\s*[\[\],]\s*", ".", name.strip()).rstrip(".")


def _column_index(name: str, header: Sequence[str], source: object) -> int:
    """Return the index of the one column of `header` that is called `name`.

    An exact match is tried first, then any spelling of the indices, and then any letter case and
    word separator. Raises InputError if several columns match, or none.
    """
    for spell in (str, _dotted, lambda title: plain_name(_dotted(title))):
        matches = [index for index, title in enumerate(header) if spell(title) == spell(name)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            message = f"{source} has several columns {name!r}; keep one"
            raise InputError(message, key="column", value=name, allowed="one column of that name")
    spellings = {_dotted(title): title for title in header if title}
    nearest = [spellings[title] for title in get_close_matches(_dotted(name), spellings, 8, 0)]
    message = f"{source} has no column {name!r}; the nearest are {', '.join(nearest) or 'none'}"
    raise InputError(message, key="column", value=name, allowed=tuple(nearest))


def _finite_column(name: str, column: Any, source: object) -> Floats:
    """Return a column as a new array of floats. Raises unless it is a list of finite numbers."""
    values = as_floats(f"the column {name!r}", column, "a list of numbers")
    if values.ndim != 1 or not values.size:
        message = f"the column {name!r} of {source} is not a list of numbers"
        raise InputError(message, key="column", value=name, allowed="a number for each draw")
    if (bad := ~np.isfinite(values)).any():
        message = f"{source}, draw {bad.argmax() + 1:,}: {name!r} is {values[bad][0]}"
        raise InputError(message, key="column", value=name, allowed="finite numbers")
    # `as_floats` may shrink a column that repeats one value, so its length is restored.
    return np.array(np.broadcast_to(values, len(column)))


def _parse_columns(lines: str, indices: Iterable[int]) -> Floats:
    """Parse the chosen columns of comma-separated numbers, as an array with a row for each."""
    options: dict[str, Any] = {"delimiter": ",", "quotechar": '"', "comments": None, "ndmin": 2}
    return np.loadtxt(io.StringIO(lines), usecols=list(indices), **options).T


def _from_plain_csv(path: Path, text: str, wanted: Collection[str]) -> Columns | None:
    """Read a plain comma-separated file quickly, or return None to leave it to `read_sheet`.

    The result is None wherever `read_sheet` might read the file differently, or could say what is
    wrong: rows of unequal length, a possible row of totals, a doubtful decimal mark, another
    delimiter, or a cell that is not a finite number.
    """
    first, _, body = text.partition("\n")
    header = [
        str(name)
        for name in np.loadtxt([first], str, delimiter=",", quotechar='"', comments=None, ndmin=1)
    ]
    lines = body.split("\n")
    is_rectangular = {line.count(",") for line in lines if line} == {len(header) - 1}
    lower = body.lower()
    has_totals = any(word in lower for word in ("tot", "sum", "gesamt"))
    is_mark_unclear = "." in body and not _NUMBER_WITH_ONE_READING.search(body)
    if not is_rectangular or has_totals or is_mark_unclear or ";" in first or "\t" in first:
        return None
    try:
        numbers = _parse_columns(body, [_column_index(name, header, path) for name in wanted])
    except ValueError:
        return None
    return dict(zip(wanted, numbers, strict=True)) if np.isfinite(numbers).all() else None


def _from_stan(path: Path, text: str, wanted: Collection[str]) -> Columns:
    """Return the wanted columns of a Stan CSV file, without any warm-up draws.

    Stan records its settings in comments such as `# thin = 1`. They say how many rows to skip, and
    how many draws to expect.
    """
    lines = [line for line in text.split("\n") if line.strip()]
    pairs = (re.match(r"#\s*(\w+)\s*=\s*(\S*)", line) for line in lines if line[0] == "#")
    settings = {pair[1]: pair[2].lower() for pair in pairs if pair}
    header, *rows = [line for line in lines if line[0] != "#"] or [""]
    if (method := settings.get("method")) in ("optimize", "diagnose"):
        message = f"{path} is from Stan's {method}, which makes no draws; use sample"
        raise bad_file(path, message, "draws from a posterior")
    names = header.split(",")
    indices = [_column_index(name, names, path) for name in wanted]
    for number, row in enumerate(rows, 1):
        if row.count(",") != len(names) - 1:
            message = f"{path}: row {number:,} of its numbers is cut short, or has too many"
            raise bad_file(path, message, "a file that Stan finished")
    rows = rows[_rows_before_draws(settings) :]
    if not rows:
        raise bad_file(path, f"{path} has no draws after its warm-up", "a file with draws")
    thin = int(settings.get("thin", 1))
    if method == "sample" and len(rows) != math.ceil(int(settings["num_samples"]) / thin):
        warn(f"{path} has {len(rows):,} draws, where Stan was asked for {settings['num_samples']}")
    try:
        numbers = _parse_columns("\n".join(rows), indices)
    except ValueError as error:
        raise bad_file(path, f"{path} has a draw that is no number: {error}", "numbers") from None
    return {
        name: _finite_column(name, column, path)
        for name, column in zip(wanted, numbers, strict=True)
    }


def _rows_before_draws(settings: Mapping[str, str]) -> int:
    """Return how many of the first rows of a Stan file are not draws, given its settings."""
    if settings.get("method") == "variational":
        return 1  # The first row is the mean of the approximation.
    has_warmup_rows = settings.get("save_warmup") in ("1", "true")
    if not has_warmup_rows or settings.get("algorithm") == "fixed_param":
        return 0
    # CmdStan calls the setting num_warmup, and RStan calls it warmup.
    warmup = int(settings.get("num_warmup") or settings.get("warmup", "0"))
    return math.ceil(warmup / int(settings.get("thin", 1)))


def _from_netcdf(path: Path, wanted: Collection[str]) -> Columns:
    """Return the wanted columns of a netCDF file's group `posterior`.

    A file with no named groups is read at its root. One with only other groups is refused.
    """
    try:
        groups = xr.open_groups(path, decode_times=False, decode_timedelta=False)
    except Exception as error:  # A damaged file fails in many ways.
        raise bad_file(path, f"cannot read {path} as netCDF: {error}", "netCDF") from None
    try:
        if "/posterior" not in groups and len(groups) > 1:
            message = f"{path} has no group 'posterior', but only {', '.join(list(groups)[1:])}"
            raise bad_file(path, message, "a file with a posterior")
        return _from_dataset(groups.get("/posterior", groups["/"]), wanted, path)
    finally:
        for group in groups.values():
            group.close()


def _from_dataset(data: xr.Dataset, wanted: Collection[str], source: object) -> Columns:
    """Return the wanted columns of a Dataset, with its chains joined end to end.

    A variable with further dimensions gives a column for each of their points, which is named by
    its labels, as in theta[Choate].
    """
    draw_dims: list[Any] = [dim for dim in _DRAW_DIMS if dim in data.dims] or list(data.dims)[:1]
    if len(data.dims) > 1 and not set(_DRAW_DIMS) & set(data.dims):
        message = f"{source} has several dimensions, and none of them is named draw"
        raise InputError(message, key="draws", value=source, allowed="a dimension named draw")
    header, selections = [], []
    for name, array in data.data_vars.items():
        if set(draw_dims) <= set(array.dims):
            other_dims = [dim for dim in array.dims if dim not in draw_dims]
            for point in product(*(enumerate(array[dim].values) for dim in other_dims)):
                labels = ", ".join(str(label) for _, label in point)
                header.append(f"{name}[{labels}]" if point else str(name))
                selections.append(
                    (name, {dim: i for dim, (i, _) in zip(other_dims, point, strict=True)})
                )
    draws = {}
    for column in wanted:
        name, index = selections[_column_index(column, header, source)]
        draws[column] = _finite_column(
            column, data[name].isel(index).transpose(*draw_dims).values.ravel(), source
        )
    return draws
