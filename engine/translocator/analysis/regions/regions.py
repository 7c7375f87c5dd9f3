"""The regions of a phase diagram as polygons, and its borders as lines."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from translocator.analysis.regions.axis_scales import as_drawn
from translocator.analysis.regions.linework import Shapes
from translocator.analysis.regions.plane import Plane
from translocator.analysis.regions.region_shapes import trace
from translocator.analysis.regions.tracing import TooIntricate
from translocator.arguments.recorded_studies import StudyOrMap
from translocator.errors import InputError, not_allowed
from translocator.model.parameters import read_number
from translocator.model.result_variables import Regime
from translocator.model.strategies import Codes, strategies_of
from translocator.study.recording import map_attrs

_FINEST, _COARSEST = 1e-7, 0.1


def regions(
    study_or_map: StudyOrMap,
    x: str,
    y: str,
    at: Mapping[str, Any] | None = None,
    tolerance: float = 1e-4,
) -> pd.DataFrame:
    """The regions in which each strategy is best, as polygons that tile a plane.

    The solver is asked wherever a border needs it, so of the grid only the axes' ends count.
    Neighbours share the vertices of their border, and meet at triple points.

    Parameters
    ----------
    study_or_map : Study, xarray.Dataset, str or path
        A study, a result of `solve` or `open`, or the path of a study file or a store.
    x, y : str
        Two axes of real numbers.
    at : mapping, optional
        A value for each other axis, which need not be one of its points, or for any other key.
    tolerance : float, default 1e-4
        The most by which a border may be off, as a share of each axis as it is drawn.

    Returns
    -------
    pandas.DataFrame
        A row for each connected region, the largest first: `n_males` and `n_females` (-1 where
        there is no plan), `regime` in words, `area` as a share of the plane as it is drawn, and
        `geometry`, a shapely Polygon in the axes' units.

    Raises
    ------
    InputError
        If an axis is a count or a choice, or the regions are too many to trace.

    See Also
    --------
    borders : The lines between these polygons.
    export : Writes either as GeoJSON or CSV.

    Notes
    -----
    Where an axis is φ or S, convexity proves on 257 lines along it that no region hides there. In
    any plane 131,072 evenly spread points are tried besides. A region that touches none of these,
    lies within one other, and so covers about 1e-5 of the plane or less, can be missed.

    Examples
    --------
    >>> import translocator as tl
    >>> found = tl.regions("sweeps/phi_mu.toml", "phi", "mu")
    >>> found[["n_males", "n_females", "regime", "area"]].head(2).round(3)
       n_males  n_females      regime   area
    0        4          0  males_only  0.424
    1        2          4       mixed  0.121
    """
    plane, shapes = _traced(study_or_map, x, y, at, tolerance)
    area = shapely.area(as_drawn(shapes.polygons, *plane.scales))
    table = _strategies(shapes.codes) | {"area": area, "geometry": shapes.polygons}
    return _in_order(table, area, plane, tolerance)


def borders(
    study_or_map: StudyOrMap,
    x: str,
    y: str,
    at: Mapping[str, Any] | None = None,
    tolerance: float = 1e-4,
) -> pd.DataFrame:
    """The borders between the polygons of `regions`, as ordered lines.

    Parameters
    ----------
    study_or_map, x, y, at, tolerance : object
        As in `regions`.

    Returns
    -------
    pandas.DataFrame
        A row for each border, from one triple point or edge to the next, the longest first.
        `geometry` is a shapely LineString in the axes' units, and `length` is as drawn in a unit
        square. `left_n_males`, `right_regime` and so on give the strategy on each side, as one
        follows the line.

    Examples
    --------
    >>> import translocator as tl
    >>> study = tl.Study(tl.Step(1, 3), tl.Step(1, 1), model=2, phi=[0, 6], mu=[3, 9])
    >>> (line,) = tl.borders(study, "phi", "mu").geometry
    >>> [(round(phi, 3), round(mu, 3)) for phi, mu in line.coords]
    [(1.0, 3.0), (3.0, 9.0)]
    """
    plane, shapes = _traced(study_or_map, x, y, at, tolerance)
    lines, left, right = shapes.borders
    length = shapely.length(as_drawn(lines, *plane.scales))
    sides = _strategies(left, "left_") | _strategies(right, "right_")
    return _in_order(sides | {"length": length, "geometry": lines}, length, plane, tolerance)


def _traced(
    source: StudyOrMap, x: str, y: str, at: Mapping[str, Any] | None, tolerance: float
) -> tuple[Plane, Shapes]:
    if not _FINEST <= read_number("tolerance", tolerance) <= _COARSEST:
        raise not_allowed("tolerance", tolerance, f"a share from {_FINEST:g} to {_COARSEST:g}")
    plane = Plane.of(source, x, y, at)
    try:
        return plane, trace(plane, float(tolerance))
    except TooIntricate:
        allowed = "shorter axes, or a larger tolerance"
        message = f"the plane of {x} and {y} has too many regions to trace; use {allowed}"
        raise InputError(message, key="tolerance", value=tolerance, allowed=allowed) from None


def _strategies(codes: Codes, prefix: str = "") -> dict[str, Any]:
    found = strategies_of(codes)
    found["regime"] = np.array([regime.name for regime in Regime], object)[found["regime"]]
    return {prefix + name: column for name, column in found.items()}


def _in_order(columns: dict[str, Any], size: Any, plane: Plane, tolerance: float) -> pd.DataFrame:
    table = pd.DataFrame(columns).iloc[np.argsort(-size, kind="stable")].reset_index(drop=True)
    table.attrs = {"x": plane.x, "y": plane.y, "tolerance": float(tolerance)}
    table.attrs |= {"x_log": plane.scales[0].log, "y_log": plane.scales[1].log}
    table.attrs["scenario"] = map_attrs(plane.study)["scenario"]
    return table
