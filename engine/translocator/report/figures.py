"""Maps, drawn straight to files."""

from pathlib import Path
from typing import Any

import xarray as xr

from translocator import plot
from translocator.plot.canvas import check_format
from translocator.store.reading import as_dataset


def save_map(
    maps: xr.Dataset | str, path: Path, variable: str = "strategy", **choices: Any
) -> None:
    """`choices` are those of a study's [[plot]]."""
    check_format(path)
    if variable == "driver":
        at = dict(choices.pop("at", {}))
        output = at.pop("output", "value")
        plot.save(plot.drivers(maps, output=output, at=at, pyplot=False, **choices), path)
        return
    maps = as_dataset(maps)
    if variable == "sites" or (variable == "strategy" and "site_value" in maps):
        plot.save(plot.sites(maps, pyplot=False, **choices), path)
        return
    plot.save(plot.heatmap(maps, variable=variable, pyplot=False, **choices), path)
