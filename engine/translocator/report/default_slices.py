"""Which part of a map a command shows, when the user has not said.

The map is a result of `decide`, of `allocate`, or of an analysis of sensitivity.
"""

from typing import Any

import numpy as np
import xarray as xr

from translocator.model.result_kinds import ResultKind, kind_of
from translocator.plot.plain_names import point_in_words

# An axis with more points than this is held at one of them, and gets no panel for each.
_MOST_FACETS = 4
# For each kind of result, this variable runs over the study's axes, and besides at most over
# `output` or `draw`. For the indices of sensitivity it is `defined`.
_PER_CELL = {
    ResultKind.decision: "evpi",
    ResultKind.programme: "unspent",
    ResultKind.programme_decision: "evpi",
}


def axes_of(result: xr.Dataset) -> list[str]:
    """Return the names of the study's axes, without the dimensions that lie within one cell."""
    per_cell = result[_PER_CELL.get(kind_of(result), "defined")]
    return [str(dim) for dim in per_cell.dims if dim not in ("output", "draw")]


def middle_of(result: xr.Dataset) -> dict[str, Any]:
    """Return a point on every axis: the middle one if it holds numbers, and else its first name."""
    axes = {name: result[name].values for name in axes_of(result)}
    return {
        name: np.sort(points)[len(points) // 2].item() if points.dtype.kind in "iuf" else points[0]
        for name, points in axes.items()
    }


def slice_in_words(result: xr.Dataset, at: dict[str, Any]) -> str:
    """Return the points that `at` chooses on some axes as text, such as "budget = 1"."""
    return "; ".join(point_in_words(result[name].sel({name: value})) for name, value in at.items())


def plane_of(result: xr.Dataset) -> dict[str, Any] | None:
    """Return `x`, `y`, `facet` and `at` for a map over the two longest axes of numbers.

    The first other axis that is short becomes the facet, and the rest are held as in `middle_of`.
    Return None if fewer than two axes of numbers have several points.
    """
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
