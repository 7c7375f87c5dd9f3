"""The frames of a page, one for each stop of its slider, packed to fit in a small file."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from translocator.analysis.regions.axis_scales import as_drawn
from translocator.analysis.regions.linework import Geometries
from translocator.model.parameters import Floats
from translocator.model.strategies import Codes, strategies_of
from translocator.plot.colours import ink_on
from translocator.plot.maps import outlines
from translocator.plot.maps.panel_regions import MASKED, CellRegions, Panel, Regions
from translocator.plot.maps.strategy_styles import regimes_of
from translocator.plot.web.bokeh_chart import packed

# Points are whole numbers up to this, along each axis as it is drawn.
_UNIT = 65535
_BYTES_OF_POINT, _BYTES_OF_POLYGON = 4, 30


def coarser(panel: Panel, step: int) -> Panel:
    """With about every `step`th cell, and both ends."""
    axes, data = [], panel.data
    for axis in (panel.x, panel.y):
        size = len(axis.points)
        kept = np.unique(np.rint(np.linspace(0, size - 1, -(-(size - 1) // step) + 1))).astype(int)
        axes.append(replace(axis, points=axis.points[kept]))
        data = data.isel({axis.name: kept})
    return replace(panel, data=data, x=axes[0], y=axes[1])


def shapes_within(panel: Panel, by: str, room: int) -> tuple[Geometries, Codes, Geometries, int]:
    """The regions, their codes and the limits, in `room` bytes; and how many cells became one."""
    step, own = 1, panel
    while True:
        regions = own.regions(by)
        if (found := _polygons(regions, room // _BYTES_OF_POINT)) is not None:
            polygons, codes = found
            limits = shapely.get_parts(own.limits(regions))
            shapes = np.append(polygons, limits := limits[~shapely.is_empty(limits)])
            points = shapely.get_num_coordinates(shapes).sum()
            if _BYTES_OF_POINT * points + _BYTES_OF_POLYGON * len(shapes) <= room:
                return polygons, codes, limits, step
        step = step + 1 + step // 3 if isinstance(regions, CellRegions) else step
        own = replace(coarser(panel, step), as_cells=True)


def _polygons(regions: Regions, most_runs: int) -> tuple[Geometries, Codes] | None:
    """None for cells in too many runs to be worth joining."""
    if not isinstance(regions, CellRegions):
        return regions.polygons
    boxes, codes = regions.runs(regions.cells)
    return outlines.cell_polygons(boxes, codes) if len(boxes) <= most_runs else None


def packed_frame(
    panel: Panel, polygons: Geometries, codes: Codes, limits: Geometries, colours: Floats
) -> dict[str, Any]:
    """For each polygon: its strategy, its colour, and as `spots` its largest inner circle."""
    drawn, limits = (as_drawn(own, panel.x.scale, panel.y.scale) for own in (polygons, limits))
    radii = shapely.maximum_inscribed_circle(drawn, 2e-3)
    spots = np.column_stack([shapely.get_coordinates(radii)[::2], shapely.length(radii)])
    found = strategies_of(np.maximum(codes, 0))
    is_hatched = np.zeros(len(drawn), np.uint8)
    is_hatched[shapely.STRtree(limits).query(drawn, "intersects")[0]] = True
    return {
        "regions": _rings(drawn),
        "limits": _rings(limits),
        "n": found["n_males"],
        "k": found["n_females"],
        "regime": (regimes_of(codes) + (codes == MASKED)).astype(np.uint8),
        "colour": packed(colours),
        "light": np.array([ink_on(own) == "black" for own in colours], np.uint8),
        "hatched": is_hatched,
        "spots": _whole(spots),
    }


def _whole(shares: Any) -> Any:
    return np.rint(np.clip(shares, 0, 1) * _UNIT).astype(np.uint16).ravel()


def _rings(polygons: Geometries) -> dict[str, Any]:
    rings, owner = shapely.get_rings(polygons, return_index=True)
    counts: dict[str, Any] = {
        "ring_ends": shapely.get_num_coordinates(rings),
        "polygon_ends": np.bincount(owner),
    }
    ends = {name: np.append(0, np.cumsum(own)).astype(np.int32) for name, own in counts.items()}
    return ends | {"points": _whole(shapely.get_coordinates(rings))}
