"""The folder of results that an analysis writes."""

from pathlib import Path

import xarray as xr
from matplotlib.axes import Axes

from translocator import plot
from translocator.errors import InputError
from translocator.files.writing import save_csv
from translocator.report.exporting import export


class Folder:
    def __init__(self, path: Path) -> None:
        if any(part.is_file() for part in (path, *path.parents)):
            message = f"{path} is not allowed for results; use a folder, not a file"
            raise InputError(message, key="out", value=path, allowed="a folder")
        self.path = path
        self._names: list[str] = []

    def _file(self, name: str) -> Path:
        self._names.append(name)
        return self.path / name

    def dataset(self, name: str, data: xr.Dataset) -> None:
        export(data, self._file(f"{name}.nc"))

    def table(self, name: str, data: xr.Dataset) -> None:
        save_csv(data.to_dataframe().reset_index(), self._file(f"{name}.csv"))

    def figure(self, name: str, drawn: Axes) -> None:
        plot.save(drawn, self._file(f"{name}.png"))

    def __str__(self) -> str:
        return f"Wrote to {self.path}: {', '.join(self._names)}"
