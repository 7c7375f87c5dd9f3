"""This module writes the tables of `regions` and `borders` as GeoJSON or CSV.

Each row of such a table has a Shapely polygon or line in its column `geometry`. The table's `attrs`
describe the *plane* that the shapes lie in: its two axes, and the scenario that was solved.
For a study with uncertain inputs they also say how its robust plan was chosen.
"""

import json
import math
from pathlib import Path
from typing import Any

import pandas as pd
from shapely.geometry import mapping

from translocator.errors import InputError
from translocator.files.provenance import INPUTS_KEY, WARNINGS_KEY
from translocator.files.writing import replacing, save_csv

_SUFFIXES = (".geojson", ".csv")
# A CSV has no place for attributes, so these become its columns if a table has them.
_ROBUST_OPTIONS = ("criterion", "samples", "seed", "tail", "rule")
# Without this, GDAL takes the coordinates for degrees, and R's sf measures the shapes on a globe.
_FLAT_PLANE = {"type": "name", "properties": {"name": 'LOCAL_CS["axes",UNIT["unknown",1]]'}}


def check_shapes_file(path: Path) -> None:
    """Raise an `InputError` unless the name of `path` ends with .geojson or .csv."""
    if path.suffix.lower() not in _SUFFIXES:
        message = f"cannot write shapes to {path.name}; end its name with .geojson or .csv"
        raise InputError(message, key="file", value=path, allowed=_SUFFIXES)


def save_shapes(table: pd.DataFrame, path: Path) -> None:
    """Save a table of shapes as GeoJSON, or as a CSV with the shapes in well-known text.

    Coordinates keep every digit, so that neighbouring regions still share their vertices.
    """
    check_shapes_file(path)
    if path.suffix.lower() == ".csv":
        texts = [_as_well_known_text(mapping(shape)) for shape in table["geometry"]]
        options = {name: table.attrs[name] for name in _ROBUST_OPTIONS if name in table.attrs}
        # GDAL, and so QGIS and R's sf, find the shapes only in a column named WKT.
        save_csv(table.assign(**options, geometry=texts, WKT=texts), path)
        return
    fields = table.drop(columns="geometry").replace([math.inf, -math.inf], math.nan)
    # JSON has neither NaN nor infinity, so those become null.
    records = fields.astype(object).where(fields.notna(), None).to_dict("records")
    features = [
        {"type": "Feature", "properties": properties, "geometry": mapping(shape)}
        for properties, shape in zip(records, table["geometry"], strict=True)
    ]
    plane = {
        key: json.loads(value) if key in ("scenario", "study") else value
        for key, value in table.attrs.items()
        if key not in (INPUTS_KEY, WARNINGS_KEY)
    }
    collection = {"type": "FeatureCollection", "plane": plane, "features": features}
    # A user's own shapes may well be places on the Earth.
    if "x_log" in table.attrs:
        collection["crs"] = _FLAT_PLANE
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(collection, default=str), encoding="utf-8")


def _as_well_known_text(shape: dict[str, Any]) -> str:
    """Return a GeoJSON geometry as well-known text, such as "LINESTRING (0.0 1.0, 2.0 3.0)".

    Shapely's own writer is not used, because it drops the last digit.
    """

    def coordinates_as_text(part: Any) -> str:
        if isinstance(part[0], float):
            return " ".join(map(repr, part))
        return f"({', '.join(map(coordinates_as_text, part))})"

    return f"{shape['type'].upper()} {coordinates_as_text(shape['coordinates'])}"
