"""`plot`: a map from a store to a file."""

from pathlib import Path
from typing import Any

import xarray as xr

from translocator.plot.canvas import check_format, save
from translocator.plot.maps import heatmap


def draw_map(
    maps: xr.Dataset | str, path: Path, variable: str = "strategy", **choices: Any
) -> None:
    check_format(path)
    save(heatmap(maps, variable=variable, **choices), path)
    print(f"Wrote {path}")
