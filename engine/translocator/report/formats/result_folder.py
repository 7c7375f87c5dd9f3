"""The folder of results that an analysis writes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from translocator import plot
from translocator.errors import InputError
from translocator.files.writing import save_csv
from translocator.report.formats.export import export


class Folder:
    """`files` names all that this kind of analysis ever writes, its Dataset first."""

    def __init__(self, path: Path, files: Sequence[str], prefix: str = "") -> None:
        if any(part.is_file() for part in (path, *path.parents)):
            message = f"{path} is not allowed for results; use a folder, not a file"
            raise InputError(message, key="out", value=path, allowed="a folder")
        self.path, self._prefix = path, prefix
        self._names: list[str] = []
        # Without that Dataset, a file with one of these names is somebody else's.
        self._earlier = files if files and (path / files[0]).is_file() else ()

    @classmethod
    def of_figures(cls, stem: Path, is_beside_store: bool) -> Self:
        """Return the place for a store's figures: beside it and named after it, or else in it."""
        return cls(stem.parent, (), f"{stem.name}-") if is_beside_store else cls(stem, ())

    def remove_stale(self) -> None:
        """Remove what an earlier analysis wrote here, and this one has not replaced."""
        for name in self._earlier:
            if name not in self._names and (self.path / name).is_file():
                (self.path / name).unlink()

    def _file(self, name: str) -> Path:
        self._names.append(self._prefix + name)
        return self.path / self._names[-1]

    def dataset(self, name: str, data: xr.Dataset) -> None:
        export(data, self._file(f"{name}.nc"))

    def table(self, name: str, data: xr.Dataset) -> None:
        save_csv(data.to_dataframe().reset_index(), self._file(f"{name}.csv"))

    def figure(self, name: str, drawn: Axes | Figure) -> None:
        plot.save(drawn, self._file(f"{name}.png"))

    def __str__(self) -> str:
        return f"Wrote to {self.path}: {', '.join(self._names)}" if self._names else ""
