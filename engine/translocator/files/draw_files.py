"""Columns of posterior draws: from a table, CmdStan's CSV, ArviZ's netCDF, or arrays in memory."""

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
_DRAW_DIMS = ("chain", "draw", "sample")
# From this size on, a plain CSV goes to NumPy's reader, which is far faster than the usual one.
_LARGE = 1 << 18
_NUMBER_WITH_ONE_READING = re.compile(r"\.(\d{1,2}|\d{4,})\b|\b0\.")


def read_draws(path: Path, wanted: Collection[str], **options: Any) -> Columns:
    """`options` are the `decimal`, `sheet` and `encoding` of a table."""
    data = read_bytes(path)
    if data.startswith((b"\x89HDF", b"CDF")):
        return _from_netcdf(path, wanted)
    if data.startswith((b"\x1f\x8b", b"RDX", b"X\n")):
        message = f"{path} is compressed, or in R's own format; save the draws with write.csv"
        raise bad_file(path, message, "CSV, xlsx or netCDF")
    if not data.startswith((b"PK\x03\x04", b"\xd0\xcf")) and not options.get("decimal"):
        text = decode(path, data, options.get("encoding")).replace("\r\n", "\n")
        if re.match(r"(#.*\n)*?#.*(stan_version|by Stan)", text):
            return _from_stan(path, text, wanted)
        if len(text) > _LARGE and (found := _from_plain_csv(path, text, wanted)):
            return found
    sought = {_spelling(name) for name in wanted}
    decimal = options.pop("decimal", None)
    table = read_sheet(
        path, lambda name: SOUGHT if _spelling(name) in sought else NEAR, "a column", **options
    )
    places = {name: _place_of(name, table.header, path) for name in wanted}
    kinds = dict.fromkeys(places.values(), Quantity(may_be_percent=True))
    numbers = dict(zip(kinds, read_columns(table, kinds, decimal), strict=True))
    return {name: numbers[place] for name, place in places.items()}


def columns_in_memory(given: Any, wanted: Collection[str]) -> Columns:
    """From a DataFrame, a mapping of lists, a Dataset, or anything with a `posterior`."""
    if not isinstance(given, pd.DataFrame):
        given = getattr(given, "posterior", given)
    if isinstance(given, xr.DataTree | xr.DataArray):
        given = given.to_dataset()
    if isinstance(given, xr.Dataset):
        return _from_dataset(given, wanted, "the draws")
    names, columns = zip(*given.items(), strict=True) if len(given.keys()) else ((), ())
    found = {}
    for name in wanted:
        column = columns[_place_of(name, list(map(str, names)), "the draws")]
        found[name] = _finite(name, column, "the draws")
    return found


def _spelling(name: str) -> str:
    """Stan writes theta[1, 2] as theta.1.2, and R as theta.1.2. with a last dot."""
    return re.sub(r"\s*[\[\],]\s*", ".", name.strip()).rstrip(".")


def _place_of(name: str, header: Sequence[str], source: object) -> int:
    for spell in (str, _spelling, lambda own: plain_name(_spelling(own))):
        found = [place for place, own in enumerate(header) if spell(own) == spell(name)]
        if len(found) == 1:
            return found[0]
        if found:
            message = f"{source} has several columns {name!r}; keep one"
            raise InputError(message, key="column", value=name, allowed="one column of that name")
    spellings = {_spelling(own): own for own in header if own}
    nearest = [spellings[own] for own in get_close_matches(_spelling(name), spellings, 8, 0)]
    message = f"{source} has no column {name!r}; the nearest are {', '.join(nearest) or 'none'}"
    raise InputError(message, key="column", value=name, allowed=tuple(nearest))


def _finite(name: str, column: Any, source: object) -> Floats:
    values = as_floats(f"the column {name!r}", column, "a list of numbers")
    if values.ndim != 1 or not values.size:
        message = f"the column {name!r} of {source} is not a list of numbers"
        raise InputError(message, key="column", value=name, allowed="a number for each draw")
    if (bad := ~np.isfinite(values)).any():
        message = f"{source}, draw {bad.argmax() + 1:,}: {name!r} is {values[bad][0]}"
        raise InputError(message, key="column", value=name, allowed="finite numbers")
    return np.array(np.broadcast_to(values, len(column)))


def _parsed(lines: str, places: Iterable[int]) -> Floats:
    options: dict[str, Any] = {"delimiter": ",", "quotechar": '"', "comments": None, "ndmin": 2}
    return np.loadtxt(io.StringIO(lines), usecols=list(places), **options).T


def _from_plain_csv(path: Path, text: str, wanted: Collection[str]) -> Columns | None:
    """None unless the usual reader would give the same: it can then say what is wrong."""
    first, _, body = text.partition("\n")
    header = [
        str(name)
        for name in np.loadtxt([first], str, delimiter=",", quotechar='"', comments=None, ndmin=1)
    ]
    lines = body.split("\n")
    is_even = {line.count(",") for line in lines if line} == {len(header) - 1}
    lower = body.lower()
    has_totals = any(word in lower for word in ("tot", "sum", "gesamt"))
    is_unsure = "." in body and not _NUMBER_WITH_ONE_READING.search(body)
    if not is_even or has_totals or is_unsure or ";" in first or "\t" in first:
        return None
    try:
        numbers = _parsed(body, [_place_of(name, header, path) for name in wanted])
    except ValueError:
        return None
    return dict(zip(wanted, numbers, strict=True)) if np.isfinite(numbers).all() else None


def _from_stan(path: Path, text: str, wanted: Collection[str]) -> Columns:
    lines = [line for line in text.split("\n") if line.strip()]
    pairs = (re.match(r"#\s*(\w+)\s*=\s*(\S*)", line) for line in lines if line[0] == "#")
    settings = {pair[1]: pair[2].lower() for pair in pairs if pair}
    header, *rows = [line for line in lines if line[0] != "#"] or [""]
    if (method := settings.get("method")) in ("optimize", "diagnose"):
        message = f"{path} is from Stan's {method}, which makes no draws; use sample"
        raise bad_file(path, message, "draws from a posterior")
    names = header.split(",")
    places = [_place_of(name, names, path) for name in wanted]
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
        numbers = _parsed("\n".join(rows), places)
    except ValueError as error:
        raise bad_file(path, f"{path} has a draw that is no number: {error}", "numbers") from None
    return {name: _finite(name, own, path) for name, own in zip(wanted, numbers, strict=True)}


def _rows_before_draws(settings: Mapping[str, str]) -> int:
    if settings.get("method") == "variational":
        return 1  # The mean of the approximation.
    is_saved = settings.get("save_warmup") in ("1", "true")
    if not is_saved or settings.get("algorithm") == "fixed_param":
        return 0
    warmup = int(
        settings.get("num_warmup") or settings.get("warmup", "0")
    )  # The latter is RStan's.
    return math.ceil(warmup / int(settings.get("thin", 1)))


def _from_netcdf(path: Path, wanted: Collection[str]) -> Columns:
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
    """Chains follow one another. Other dimensions go in the name, as in theta[Choate]."""
    along: list[Any] = [dim for dim in _DRAW_DIMS if dim in data.dims] or list(data.dims)[:1]
    if len(data.dims) > 1 and not set(_DRAW_DIMS) & set(data.dims):
        message = f"{source} has several dimensions, and none of them is named draw"
        raise InputError(message, key="draws", value=source, allowed="a dimension named draw")
    header, cells = [], []
    for name, array in data.data_vars.items():
        if set(along) <= set(array.dims):
            others = [dim for dim in array.dims if dim not in along]
            for point in product(*(enumerate(array[dim].values) for dim in others)):
                labels = ", ".join(str(label) for _, label in point)
                header.append(f"{name}[{labels}]" if point else str(name))
                cells.append((name, {dim: i for dim, (i, _) in zip(others, point, strict=True)}))
    found = {}
    for own in wanted:
        name, index = cells[_place_of(own, header, source)]
        found[own] = _finite(own, data[name].isel(index).transpose(*along).values.ravel(), source)
    return found
