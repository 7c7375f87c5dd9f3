"""This module writes a fit's files: its draws, its figure, and its curves as a study's keys."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from translocator import plot
from translocator.files.writing import replacing
from translocator.fitting.fit_result import is_survival
from translocator.fitting.fitted_study import fitted_keys
from translocator.report.answers.fit_report import fit_answer
from translocator.report.formats.result_folder import ResultFolder

CURVES_FILE = "curves.toml"
_HEADING = """\
# Return curves that were fitted to release records. Each draw is a row of draws.csv.
# To make a study, copy this file within its folder, since the next fit replaces it, and fill in:
# phi = 12           # breeding females in the population
# mu = 5             # breeding males
# budget = 100_000   # in the currency of the records
"""
_ON_SURVIVAL = """\
# The curves are chances of survival. Set each fecundity to a survivor's young in a year.
# For a male, divide those by the females per male that he lives among."""


class FitFolder(ResultFolder):
    """The folder that the files of a fit go into."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, ("fit.nc", "draws.csv", CURVES_FILE, "fit.png", "fit.txt"))

    def write(self, fitted: xr.Dataset) -> None:
        """Write every file. The figure is drawn first, so that a failure there replaces nothing."""
        figure, keys = plot.fit(fitted, pyplot=False), fitted_keys(fitted)
        self.dataset("fit", fitted)
        self.frame("draws", pd.DataFrame({"draw": fitted["draw"].values} | keys["draws"]))
        lines = _toml_lines(keys | {"draws": "draws.csv"}, is_survival(fitted))
        with replacing(self._record_file(CURVES_FILE)) as scratch:
            scratch.write_text(_HEADING + "\n".join(lines) + "\n", encoding="utf-8")
        self.figure("fit", figure)
        self.text("fit", fit_answer(fitted).as_text())


def _toml_lines(keys: Mapping[str, Any], are_chances: bool) -> Iterator[str]:
    """Yield the lines of a study file, laid out as the manual does, with each column inline."""
    for name, value in keys.items():
        if isinstance(value, str):
            yield f"{name} = {_inline(value)}"
            continue
        for table in value if isinstance(value, list) else [value]:
            yield f"\n[[{name}]]" if isinstance(value, list) else f"\n[{name}]"
            if name == "variables" and are_chances:
                yield _ON_SURVIVAL
            yield from (f"{key} = {_inline(item)}" for key, item in table.items())


def _inline(value: Any) -> str:
    """Return a value as TOML on one line. Printable text is quoted as in JSON."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False).removesuffix(".0")
