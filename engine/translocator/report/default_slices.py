"""Which part of a map to show, when the user has not said."""

from typing import Any

import numpy as np
import xarray as xr

from translocator.model.result_kinds import ResultKind, kind_of
from translocator.plot.plain_names import point_in_words

_MOST_FACETS = 4
# A variable that runs over the study's axes, and little else. For indices it is `defined`.
_PER_CELL = {ResultKind.decision: "evpi", ResultKind.programme: "unspent"}


def axes_of(result: xr.Dataset) -> list[str]:
    """Those of the study, without the dimensions within a cell."""
    per_cell = result[_PER_CELL.get(kind_of(result), "defined")]
    return [str(dim) for dim in per_cell.dims if dim not in ("output", "draw")]


def middle_of(result: xr.Dataset) -> dict[str, Any]:
    """The middle point of each axis of numbers, and the first of each of names."""
    points = {name: result[name].values for name in axes_of(result)}
    return {
        name: own[0] if own.dtype.kind not in "iuf" else np.sort(own)[len(own) // 2].item()
        for name, own in points.items()
    }


def slice_in_words(result: xr.Dataset, at: dict[str, Any]) -> str:
    return "; ".join(point_in_words(result[name].sel({name: value})) for name, value in at.items())


def plane_of(result: xr.Dataset) -> dict[str, Any] | None:
    """The arguments for a figure over the two longest axes of numbers, if there are two."""
    names = [name for name in axes_of(result) if result.sizes[name] > 1]
    numeric = [name for name in names if result[name].dtype.kind in "iuf"]
    longest = sorted(numeric, key=lambda name: -result.sizes[name])[:2]
    if len(longest) < 2:
        return None
    x, y = sorted(longest, key=names.index)
    rest = [name for name in names if name not in longest]
    facet = next((name for name in rest if result.sizes[name] <= _MOST_FACETS), None)
    at = {
        name: point for name, point in middle_of(result).items() if name in rest and name != facet
    }
    return {"x": x, "y": y, "facet": facet, "at": at}
