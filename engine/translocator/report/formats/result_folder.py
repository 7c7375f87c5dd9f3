"""This module writes an analysis' results into a folder, and clears out those of earlier runs."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Self

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from translocator import plot
from translocator.errors import InputError
from translocator.files.input_guard import announce_output
from translocator.files.writing import remove_file, replacing, save_csv
from translocator.report.answers.reporter import Chart
from translocator.report.formats.export import export


def check_folder_name(path: Path) -> None:
    """Raise an `InputError` if a new folder of results would be named like a workbook or a CSV."""
    if path.suffix.lower() in (".xlsx", ".csv") and not path.is_dir():
        message = (
            f"{path} is named like one table, but the results are several files; "
            f"name a folder for them, such as {path.with_suffix('')}"
        )
        raise InputError(message, key="out", value=path, allowed="a folder")


class ResultFolder:
    """A folder of results, which keeps a list of the files that are written into it.

    `files` names every file that this kind of analysis may write, with its netCDF Dataset first, so
    that `remove_stale` knows what it may delete. `prefix` goes before the name of each file
    written. A folder in which one of `files` is an input is refused at once.
    """

    def __init__(self, path: Path, files: Sequence[str], prefix: str = "") -> None:
        if any(part.is_file() for part in (path, *path.parents)):
            message = f"{path} is not allowed for results; use a folder, not a file"
            raise InputError(message, key="out", value=path, allowed="a folder")
        if files:
            check_folder_name(path)
        for name in files:
            announce_output(path / name)
        self.path, self._prefix = path, prefix
        self._written: list[str] = []
        # Unless an earlier analysis left its Dataset here, files with these names are not ours.
        self._earlier_files = files if files and (path / files[0]).is_file() else ()

    @classmethod
    def of_figures(cls, stem: Path, is_beside_store: bool) -> Self:
        """Return the folder for a store's figures. `stem` is the store's path without ".zarr".

        The figures go beside the store, with its name as their prefix, or else into `stem` itself.
        """
        return cls(stem.parent, (), f"{stem.name}-") if is_beside_store else cls(stem, ())

    def remove_stale(self) -> None:
        """Remove what an earlier analysis wrote here, and this one has not replaced."""
        for name in self._earlier_files:
            if name not in self._written and (self.path / name).is_file():
                remove_file(self.path / name)

    def _record_file(self, name: str) -> Path:
        """Add a file to the list of those written, and return the path to write it to."""
        self._written.append(self._prefix + name)
        return self.path / self._written[-1]

    def dataset(self, name: str, data: xr.Dataset) -> None:
        """Write `data` as the netCDF file NAME.nc."""
        export(data, self._record_file(f"{name}.nc"))

    def table(self, name: str, data: xr.Dataset) -> None:
        """Write `data` as NAME.csv, with a row for each combination of its coordinates."""
        save_csv(data.to_dataframe().reset_index(), self._record_file(f"{name}.csv"))

    def frame(self, name: str, rows: pd.DataFrame) -> None:
        """Write a result that is already a table as NAME.csv."""
        export(rows, self._record_file(f"{name}.csv"))

    def workbook(self, name: str, result: xr.Dataset, sheets: Mapping[str, pd.DataFrame]) -> None:
        """Write a result's summary, these sheets and its inputs as NAME.xlsx."""
        # This module's users are among the reporters that a workbook is built from.
        from translocator.report.formats.answer_workbook import save_answer_workbook

        save_answer_workbook(result, sheets, self._record_file(f"{name}.xlsx"))

    def text(self, name: str, words: str) -> None:
        """Write some lines as NAME.txt."""
        with replacing(self._record_file(f"{name}.txt")) as scratch:
            scratch.write_text(words + "\n", encoding="utf-8")

    def figure(self, name: str, drawn: Axes | Figure) -> None:
        """Save a figure, or the figure that holds some axes, as NAME.png."""
        plot.save(drawn, self._record_file(f"{name}.png"))

    def charts(self, charts: Iterable[Chart]) -> None:
        """Draw each of a report's figures, and save it under its name."""
        for chart in charts:
            self.figure(chart.name, chart.draw(pyplot=False))

    def __str__(self) -> str:
        """Return a line that lists the files written, or "" if there are none."""
        return f"Wrote to {self.path}: {', '.join(self._written)}" if self._written else ""
