"""Writing maps as CSV or netCDF, a slab at a time."""

from pathlib import Path

import pandas as pd
import xarray as xr

from translocator.errors import InputError
from translocator.files.writing import replacing, write_csv
from translocator.model.variables import Regime
from translocator.solver.batches import slabs

_CELLS_READ = 1 << 22
_ROWS_WRITTEN = 1 << 17


def export(maps: xr.Dataset, path: Path) -> None:
    """The format follows the extension."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".nc", ".nc4", ".netcdf"):
        raise InputError(f"cannot export to {path.name}; end its name with .csv or .nc")
    if suffix == ".csv":
        _write_csv(maps, path)
    else:
        save_netcdf(maps, path)


def save_netcdf(data: xr.Dataset, path: Path) -> None:
    encoding = {
        name: {"zlib": True, "complevel": 1, "chunksizes": array.data.chunksize}
        for name, array in data.data_vars.items()
        if array.chunks
    }
    with replacing(path) as scratch:
        data.drop_encoding().to_netcdf(scratch, engine="h5netcdf", encoding=encoding)


def _write_csv(maps: xr.Dataset, path: Path) -> None:
    dims = maps["regime"].dims
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as out:
        for outer, first in slabs(maps["regime"].shape, _CELLS_READ):
            slab = maps.isel(dict(zip(dims, outer, strict=False))).compute()
            for inner, offset in slabs(slab["regime"].shape, _ROWS_WRITTEN):
                part = slab.isel(dict(zip(dims, inner, strict=False)))
                write_csv(_rows(part), out, header=first + offset == 0)


def _rows(part: xr.Dataset) -> pd.DataFrame:
    regime = part["regime"]
    names = [*regime.dims, *part.data_vars]
    columns = {name: part[name].variable.set_dims(regime.sizes).values.ravel() for name in names}
    labels = pd.Index([member.name for member in Regime])
    return pd.DataFrame(columns | {"regime": pd.Categorical.from_codes(columns["regime"], labels)})
