"""This module writes results as CSV, xlsx, netCDF or GeoJSON, even if they do not fit in memory.

A *cell* is one combination of points on a result's dimensions, and becomes one row of a CSV. Large
results are read a *slab* at a time, which is a run of consecutive cells.
"""

import json
import math
import warnings
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from translocator.errors import (
    Hint,
    InputError,
    TranslocatorWarning,
    not_allowed,
    unknown_name,
)
from translocator.files.input_guard import announce_output
from translocator.files.writing import SPREADSHEET_ROWS, replacing, save_csv, write_csv
from translocator.model.result_kinds import ResultKind
from translocator.model.result_variables import Regime
from translocator.paths import user_path
from translocator.report.formats.netcdf import write_netcdf
from translocator.report.formats.result_rows import with_one_row_each
from translocator.solver.one_site.batches import slabs
from translocator.store.opening import as_dataset
from translocator.study.inputs.axes import index_of

# For a CSV, this many cells are read into memory at once.
_CELLS_READ = 1 << 22
# Of those cells, this many are turned into text at once.
_ROWS_WRITTEN = 1 << 17
_NETCDF_SUFFIXES = (".nc", ".nc4", ".netcdf")


def export(
    data: xr.Dataset | xr.DataArray | pd.DataFrame | str | PathLike[str],
    file: str | PathLike[str],
    at: Mapping[str, Any] | None = None,
) -> None:
    """Write a result or a store as CSV or netCDF. It may be far larger than memory.

    Parameters
    ----------
    data : xarray.Dataset, xarray.DataArray, pandas.DataFrame, str or path
        A result, or the place of a store. For a CSV of your own Dataset, one variable must run
        over all its dimensions; the others are repeated along them.
    file : str or path
        Its extension gives the format: `.csv`, `.nc`, or for a DataFrame `.xlsx`. It is written
        whole or not at all. A CSV has a row for each cell, with its coordinates first and `regime`
        in words. Runners-up get columns of their own, and so add no rows.
        A table of `regions` or `borders` goes to `.geojson`, or to `.csv` with its shapes as
        well-known text. Outside GeoJSON, a programme's `sites` are a JSON list.
    at : mapping, optional
        A point on some of the axes, to write only that slice.

    Raises
    ------
    InputError
        If a point is not on its axis, the variables do not make one table for a CSV, or `file` is
        one that `data` was made from.
    RunError
        If the file cannot be written.

    Examples
    --------
    >>> import tempfile, pandas as pd, translocator as tl
    >>> maps = tl.solve("sweeps/one_site.toml", phi=[2, 20], mu=[1, 5])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tl.export(maps, f"{folder}/plans.csv", at={"mu": 5})
    ...     pd.read_csv(f"{folder}/plans.csv")[["phi", "mu", "n_males", "regime"]]
        phi   mu  n_males      regime
    0   2.0  5.0        1       mixed
    1  20.0  5.0        4  males_only
    """
    if not isinstance(file, str | PathLike):
        raise not_allowed("file", file, "a path that ends with .csv or .nc")
    announce_output(path := user_path(file))
    if path.suffix.lower() != ".geojson":
        data = _with_sites_as_text(data)
    if isinstance(data, pd.DataFrame) and not at and _holds_shapes(data, path):
        from translocator.report.formats.shape_files import save_shapes  # Slow to import.

        save_shapes(data, path)
        return
    if path.suffix.lower() == ".xlsx" and isinstance(data, pd.DataFrame) and not at:
        from translocator.files.xlsx_writing import save_workbook  # Slow to import.

        save_workbook({"Results": data.reset_index(drop=not any(data.index.names))}, path)
        return
    if path.suffix.lower() not in (".csv", *_NETCDF_SUFFIXES):
        message = f"cannot export to {path.name}; end its name with .csv or .nc"
        raise InputError(message, key="file", value=file, allowed=(".csv", *_NETCDF_SUFFIXES))
    if not isinstance(at, Mapping | None):
        raise not_allowed("at", at, "a mapping from axes to points")
    if isinstance(data, pd.DataFrame):
        if path.suffix.lower() == ".csv" and not at:
            _warn_if_too_many_rows(len(data), path)
            save_csv(data.reset_index(drop=not any(data.index.names)), path)
            return
        data = _table_as_dataset(data)
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=data.name or "value")
    chosen = _sliced_at(_with_sites_as_text(as_dataset(data, "data")), at or {})
    if path.suffix.lower() in _NETCDF_SUFFIXES:
        write_netcdf(chosen, path)
    else:
        _write_csv(chosen, path)


def _table_as_dataset(table: pd.DataFrame) -> xr.Dataset:
    """Return a table as a Dataset over its index. Raise an `InputError` if a name is repeated."""
    names = pd.Index([*table.columns, *(name for name in table.index.names if name is not None)])
    if names.has_duplicates:
        message = f"the table has two columns named {names[names.duplicated()][0]!r}; rename one"
        raise InputError(message, key="data", value=table, allowed="columns of different names")
    if table.index.nlevels > 1 and table.index.has_duplicates:
        table = table.reset_index()  # These rows cannot be laid out as a grid.
    return table.to_xarray()


def _with_sites_as_text(data: Any) -> Any:
    """Return a result with each tuple of a programme's `sites` as a JSON list, to fit one cell."""

    def as_text(sites: object) -> object:
        return json.dumps(sites, ensure_ascii=False) if isinstance(sites, tuple) else sites

    if not isinstance(data, xr.Dataset | pd.DataFrame) or "kind" not in data.attrs:
        return data
    names = [n for n in ("sites", "left_sites", "right_sites") if n in data.keys()]  # noqa: SIM118
    if data.attrs["kind"] == ResultKind.table or not names:
        return data
    texts: dict[str, Any] = {name: np.frompyfunc(as_text, 1, 1)(data[name]) for name in names}
    return data.assign(**texts)


def _sliced_at(data: xr.Dataset, at: Mapping[str, Any]) -> xr.Dataset:
    """Return the slice of `data` at one point of each dimension that `at` names."""
    for name in at:
        if name not in data.dims:
            raise unknown_name("dimension", name, map(str, data.dims))
    return data.isel({name: index_of(data[name], value) for name, value in at.items()})


def _write_csv(data: xr.Dataset, path: Path) -> None:
    """Write a Dataset as a CSV with a row for each cell, holding one slab in memory at a time."""
    data = with_one_row_each(data)
    # A dimension with no points would leave the table no rows at all.
    filled = data.drop_dims([dim for dim, size in data.sizes.items() if size == 0])
    data = filled if filled.data_vars else data
    dims = _table_dims(data)
    _warn_if_too_many_rows(math.prod(data.sizes.values()), path)
    data = data.assign_coords({dim: data[dim] for dim in dims if dim not in data.coords})
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as out:
        if 0 in data.sizes.values():
            write_csv(_as_table(data, dims), out)
            return
        for first, slab in _slabs_of(data, dims, _CELLS_READ):
            for offset, part in _slabs_of(slab.compute(), dims, _ROWS_WRITTEN):
                write_csv(_as_table(part, dims), out, header=first + offset == 0)


def _warn_if_too_many_rows(rows: int, path: Path) -> None:
    """Warn if a CSV with this many rows and a header is too long for a spreadsheet to show."""
    if rows >= SPREADSHEET_ROWS:
        message = (
            f"{path} will have {rows:,} rows and a header, and a spreadsheet drops all past the "
            f"first {SPREADSHEET_ROWS:,}"
        )
        warnings.warn(TranslocatorWarning(message, remedy=Hint.TAKE_A_SLICE), stacklevel=4)


def _table_dims(data: xr.Dataset) -> tuple[Any, ...]:
    """Return the dimensions in the order of a variable that runs over all of them.

    If no variable does, raise an `InputError`: crossing unrelated dimensions would make up rows.
    """
    dims = max((array.dims for array in data.data_vars.values()), key=len, default=None)
    if dims is None or set(dims) != set(data.dims):
        raise InputError(
            f"no variable runs over all of {', '.join(map(str, data.dims))}, so they do not make "
            "one table; choose some variables or points, or write netCDF",
            key="data",
            value=data,
            allowed="variables of which one has every dimension",
        )
    return dims


def _slabs_of(
    data: xr.Dataset, dims: tuple[Any, ...], most_cells: int
) -> Iterator[tuple[int, xr.Dataset]]:
    """Cut `data` into slabs of up to `most_cells` cells, in the row order that `dims` gives.

    Yield the row number of each slab's first cell, and the slab.
    """
    for index, first in slabs(tuple(data.sizes[dim] for dim in dims), most_cells):
        yield first, data.isel(dict(zip(dims, index, strict=False)))


def _as_table(part: xr.Dataset, dims: tuple[Any, ...]) -> pd.DataFrame:
    """Return a DataFrame with a row for each cell, coordinates first and `regime` in words."""
    sizes, columns = {dim: part.sizes[dim] for dim in dims}, {}
    for name in dict.fromkeys([*dims, *part.coords, *part.data_vars]):
        column = columns[name] = part[name].variable.set_dims(sizes).values.ravel()
        if name == "regime" and column.dtype.kind in "iuf":
            # A user's `Dataset.where` turns the codes into floats, and masked codes into NaN.
            codes = np.nan_to_num(column, nan=-1).astype(np.int8)
            columns[name] = pd.Categorical.from_codes(codes, pd.Index([r.name for r in Regime]))
        elif name in ("cut", "plan_cut") and "flag_meanings" in part[name].attrs:
            codes, sexes = np.nan_to_num(column, nan=-1), part[name].attrs["flag_meanings"].split()
            columns[name] = pd.Categorical.from_codes(codes.astype(np.int8), pd.Index(sexes))
    return pd.DataFrame(columns)


def _holds_shapes(table: pd.DataFrame, path: Path) -> bool:
    """Return whether a table is to be written as shapes, like those of `regions` and `borders`.

    Those tables are known by their attribute `x_log`. A user's own table may have a column named
    geometry too, which is treated like any other column unless GeoJSON is asked for.
    """
    expects_shapes = "x_log" in table.attrs or path.suffix.lower() == ".geojson"
    shapes = table.get("geometry", [None])
    return expects_shapes and all(hasattr(shape, "__geo_interface__") for shape in shapes)
