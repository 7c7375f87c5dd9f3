"""Writing results as CSV, xlsx or netCDF, a slab at a time."""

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
    warn,
)
from translocator.files.writing import SPREADSHEET_ROWS, replacing, save_csv, write_csv
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.model.result_variables import Regime
from translocator.paths import user_path
from translocator.report.formats.netcdf import write_netcdf
from translocator.solver.one_site.batches import slabs
from translocator.store.opening import as_dataset
from translocator.study.inputs.axes import index_of

_CELLS_READ = 1 << 22
_ROWS_WRITTEN = 1 << 17
_NETCDF = (".nc", ".nc4", ".netcdf")


def export(
    data: xr.Dataset | xr.DataArray | pd.DataFrame | str | PathLike[str],
    file: str | PathLike[str],
    at: Mapping[str, Any] | None = None,
) -> None:
    """Write a result or a store as CSV or netCDF. It may be far larger than memory.

    Parameters
    ----------
    data : xarray.Dataset, xarray.DataArray, pandas.DataFrame, str or path
        A result, or the place of a store. For a CSV, one variable must run over all its
        dimensions; the others are repeated along them.
    file : str or path
        Its extension gives the format: `.csv`, `.nc`, or for a DataFrame `.xlsx`. It is written
        whole or not at all. A CSV has a row for each cell, with its coordinates first and `regime`
        in words. A table of `regions` or `borders` goes to `.geojson`, or to `.csv` with its
        shapes as well-known text. Outside GeoJSON, a programme's `sites` are a JSON list.
    at : mapping, optional
        A point on some of the axes, to write only that slice.

    Raises
    ------
    InputError
        If a point is not on its axis, or the variables do not make one table for a CSV.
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
    path = user_path(file)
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
    if path.suffix.lower() not in (".csv", *_NETCDF):
        message = f"cannot export to {path.name}; end its name with .csv or .nc"
        raise InputError(message, key="file", value=file, allowed=(".csv", *_NETCDF))
    if not isinstance(at, Mapping | None):
        raise not_allowed("at", at, "a mapping from axes to points")
    if isinstance(data, pd.DataFrame):
        if path.suffix.lower() == ".csv" and not at:
            _warn_of_rows(len(data), path)
            save_csv(data.reset_index(drop=not any(data.index.names)), path)
            return
        data = data.to_xarray()
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=data.name or "value")
    chosen = _slice(as_dataset(data, "data"), at or {})
    if path.suffix.lower() in _NETCDF:
        write_netcdf(chosen, path)
    else:
        _write_csv(chosen, path)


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


def _slice(data: xr.Dataset, at: Mapping[str, Any]) -> xr.Dataset:
    for name in at:
        if name not in data.dims:
            raise unknown_name("dimension", name, map(str, data.dims))
    return data.isel({name: index_of(data[name], value) for name, value in at.items()})


def _write_csv(data: xr.Dataset, path: Path) -> None:
    # A dimension with no points, such as a plan's runners-up, must not take the other rows with it.
    filled = data.drop_dims([dim for dim, size in data.sizes.items() if size == 0])
    data = _widened(filled if filled.data_vars else data)
    dims = _table_dims(data)
    _warn_of_rows(math.prod(data.sizes.values()), path)
    data = data.assign_coords({dim: data[dim] for dim in dims})
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as out:
        if 0 in data.sizes.values():
            write_csv(_rows(data, dims), out)
            return
        for first, slab in _pieces(data, dims, _CELLS_READ):
            for offset, part in _pieces(slab.compute(), dims, _ROWS_WRITTEN):
                write_csv(_rows(part, dims), out, header=first + offset == 0)


def _widened(data: xr.Dataset) -> xr.Dataset:
    """For an analysis, whose variables run over unrelated dimensions within a cell.

    A decision gets a row for each criterion, and a column for each input's worth. The fine
    detail of regrets and of convergence is left to netCDF, with a word.
    """
    if "study" not in data.attrs or any(set(v.dims) == set(data.dims) for v in data.values()):
        return data
    detail = [dim for dim in ("quantile", "samples", "strategy") if dim in data.dims]
    narrow = data.drop_dims(detail)
    if left_out := [str(name) for name in data.data_vars if name not in narrow]:
        warn(f"a table has no room for {', '.join(left_out)}; write netCDF to keep those")
    across = "parameter" if kind_of(data) == ResultKind.decision else "partner"
    columns = {
        f"{name}_{label}": array.isel({across: place}, drop=True)
        for name, array in narrow.data_vars.items()
        if across in array.dims
        for place, label in enumerate(narrow[across].values)
    }
    return narrow.drop_dims(across, errors="ignore").assign(columns)


def _warn_of_rows(rows: int, path: Path) -> None:
    if rows >= SPREADSHEET_ROWS:
        message = (
            f"{path} will have {rows:,} rows and a header, and a spreadsheet drops all past the "
            f"first {SPREADSHEET_ROWS:,}"
        )
        warnings.warn(TranslocatorWarning(message, remedy=Hint.TAKE_A_SLICE), stacklevel=4)


def _table_dims(data: xr.Dataset) -> tuple[Any, ...]:
    """Those of the variable that has them all. Crossing unrelated ones would make up rows."""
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


def _pieces(data: xr.Dataset, dims: tuple[Any, ...], most: int) -> Iterator[tuple[int, xr.Dataset]]:
    for index, first in slabs(tuple(data.sizes[dim] for dim in dims), most):
        yield first, data.isel(dict(zip(dims, index, strict=False)))


def _rows(part: xr.Dataset, dims: tuple[Any, ...]) -> pd.DataFrame:
    sizes, columns = {dim: part.sizes[dim] for dim in dims}, {}
    for name in dict.fromkeys([*dims, *part.coords, *part.data_vars]):
        column = columns[name] = part[name].variable.set_dims(sizes).values.ravel()
        if name == "regime" and column.dtype.kind in "iuf":
            # `where` turns codes into floats, and a masked one into NaN.
            codes = np.nan_to_num(column, nan=-1).astype(np.int8)
            columns[name] = pd.Categorical.from_codes(codes, pd.Index([r.name for r in Regime]))
    return pd.DataFrame(columns)


def _holds_shapes(table: pd.DataFrame, path: Path) -> bool:
    """A user's own table may have a column named geometry too, which is then like any other."""
    is_meant = "x_log" in table.attrs or path.suffix.lower() == ".geojson"
    shapes = table.get("geometry", [None])
    return is_meant and all(hasattr(own, "__geo_interface__") for own in shapes)
