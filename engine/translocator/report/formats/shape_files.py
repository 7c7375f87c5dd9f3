"""Tables of `regions` and `borders`, as GeoJSON or CSV."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
from shapely.geometry import mapping

from translocator.errors import InputError
from translocator.files.writing import replacing, save_csv

_FORMATS = (".geojson", ".csv")


def check_shapes_file(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        message = f"cannot write shapes to {path.name}; end its name with .geojson or .csv"
        raise InputError(message, key="file", value=path, allowed=_FORMATS)


def save_shapes(table: pd.DataFrame, path: Path) -> None:
    """With every digit, so that neighbours still share their vertices."""
    check_shapes_file(path)
    if path.suffix.lower() == ".csv":
        texts = [_as_text(mapping(shape)) for shape in table["geometry"]]
        save_csv(table.assign(geometry=texts), path)
        return
    facts = table.drop(columns="geometry").to_dict("records")
    features = [
        {"type": "Feature", "properties": own, "geometry": mapping(shape)}
        for own, shape in zip(facts, table["geometry"], strict=True)
    ]
    plane = {k: json.loads(own) if k == "scenario" else own for k, own in table.attrs.items()}
    collection = {"type": "FeatureCollection", "plane": plane, "features": features}
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(collection), encoding="utf-8")


def _as_text(shape: dict[str, Any]) -> str:
    """Well-known text. Shapely's own drops the last digit."""

    def nested(part: Any) -> str:
        if isinstance(part[0], float):
            return " ".join(map(repr, part))
        return f"({', '.join(map(nested, part))})"

    return f"{shape['type'].upper()} {nested(shape['coordinates'])}"
