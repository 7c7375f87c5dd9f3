"""The folder of results that an analysis writes."""

from pathlib import Path

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from translocator.errors import InputError
from translocator.files.writing import save_csv
from translocator.plot.canvas import save
from translocator.sweep.export import save_netcdf


class Report:
    def __init__(self, folder: Path) -> None:
        if any(path.is_file() for path in (folder, *folder.parents)):
            raise InputError(f"--out {folder} is not allowed; use a folder, not a file")
        self.folder = folder
        self._names: list[str] = []

    def _path(self, name: str) -> Path:
        self._names.append(name)
        return self.folder / name

    def dataset(self, name: str, data: xr.Dataset) -> None:
        save_netcdf(data, self._path(f"{name}.nc"))

    def table(self, name: str, data: xr.Dataset) -> None:
        rows: pd.DataFrame = data.to_dataframe().reset_index()
        save_csv(rows, self._path(f"{name}.csv"))

    def figure(self, name: str, drawn: Axes) -> None:
        save(drawn, self._path(f"{name}.png"))

    def close(self) -> None:
        print(f"\nWrote to {self.folder}: {', '.join(self._names)}")
