"""The data that page.js draws from, packed to fit in a small file.

A *frame* is the map at one stop of the page's slider. Its regions refer by index to one table of
strategies, which gives the script their names and colours. *Limits* are the hatched areas, in which
the best return is approached but not reached.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from translocator.analysis.regions.axis_scales import as_drawn
from translocator.analysis.regions.linework import Geometries
from translocator.model.strategies import Codes
from translocator.plot.maps import outlines
from translocator.plot.maps.panel_regions import CellRegions, Panel, Regions
from translocator.plot.maps.strategy_styles import Styles
from translocator.plot.web.bokeh_chart import rgba_pixels

# Coordinates are whole numbers from 0 to this, along each axis as it is drawn.
_UNIT = 65535
# About what each thing adds to the page. A strategy costs its row of the table.
_BYTES_OF_POINT, _BYTES_OF_POLYGON, _BYTES_OF_STRATEGY = 4, 20, 40


class FrameShapes(NamedTuple):
    """The shapes of one frame, in the axes' units."""

    polygons: Geometries
    # The strategy code of each polygon.
    codes: Codes
    limits: Geometries
    # One cell in this many, along each axis, was used.
    step: int


def coarser(panel: Panel, step: int) -> Panel:
    """Return the panel with about one cell in `step` along each axis, including both ends."""
    axes, data = [], panel.data
    for axis in (panel.x, panel.y):
        last = len(axis.points) - 1
        indices = np.unique(np.rint(np.linspace(0, last, -(-last // step) + 1))).astype(int)
        axes.append(replace(axis, points=axis.points[indices]))
        data = data.isel({axis.name: indices})
    return replace(panel, data=data, x=axes[0], y=axes[1])


def shapes_within(panels: list[Panel], variable: str, most_bytes: int) -> list[FrameShapes]:
    """Return each frame's shapes, for a map of "strategy" or "regime", in `most_bytes` in all."""
    codes = np.concatenate([np.unique(panel.cell_codes(variable)) for panel in panels])
    # The frames that show a strategy share the cost of its row in the table.
    bytes_per_code = _BYTES_OF_STRATEGY * len(np.unique(codes)) / len(codes)
    bytes_per_frame = most_bytes // len(panels)
    return [_finest_shapes(panel, variable, bytes_per_frame, bytes_per_code) for panel in panels]


def _finest_shapes(
    panel: Panel, variable: str, most_bytes: int, bytes_per_code: float
) -> FrameShapes:
    """Return the finest shapes of one panel that fit in `most_bytes`.

    Traced regions are tried first, then the panel's cells, and then ever fewer of the cells.
    """
    step, attempt = 1, panel
    while True:
        regions = attempt.regions(variable)
        if (joined := _polygons(regions, most_bytes // _BYTES_OF_POINT)) is not None:
            polygons, codes = joined
            limits = shapely.get_parts(attempt.limit_area(regions))
            limits = limits[~shapely.is_empty(limits)]
            shapes = np.append(polygons, limits)
            size = _BYTES_OF_POINT * shapely.get_num_coordinates(shapes).sum()
            size += _BYTES_OF_POLYGON * len(shapes)
            if size + bytes_per_code * len(regions.codes) <= most_bytes:
                return FrameShapes(polygons, codes, limits, step)
        step = step + 1 + step // 3 if isinstance(regions, CellRegions) else step
        attempt = replace(coarser(panel, step), as_cells=True)


def _polygons(regions: Regions, most_runs: int) -> tuple[Geometries, Codes] | None:
    """Return all the polygons and their codes, or None if the cells are too many to join."""
    if not isinstance(regions, CellRegions):
        return regions.polygons
    boxes, codes = regions.runs(regions.cells)
    return outlines.cell_polygons(boxes, codes) if len(boxes) <= most_runs else None


def strategy_table(styles: Styles, codes: Codes, is_heat_map: bool) -> dict[str, Any]:
    """Return all that the script knows of the strategies, as columns with a row for each code."""
    colours = styles.backdrops(codes) if is_heat_map else styles.colours(codes)
    return {
        "name": styles.names(codes),
        "description": styles.descriptions(codes),
        "colour": rgba_pixels(colours),
    }


def packed_frame(panel: Panel, shapes: FrameShapes, table_codes: Codes) -> dict[str, Any]:
    """Return one frame's shapes for the script.

    For each region, `strategy` is its place in the ascending `table_codes`, and `hatched` is
    whether it meets a limit.
    """
    regions = as_drawn(shapes.polygons, panel.x.scale, panel.y.scale)
    limits = as_drawn(shapes.limits, panel.x.scale, panel.y.scale)
    is_hatched = np.zeros(len(regions), np.uint8)
    is_hatched[shapely.STRtree(limits).query(regions, "intersects")[0]] = True
    return {
        "regions": _packed_polygons(regions),
        "limits": _packed_polygons(limits),
        "strategy": np.searchsorted(table_codes, shapes.codes).astype(np.int32),
        "hatched": is_hatched,
    }


def _quantised(shares: Any) -> Any:
    """Return shares of an axis as a flat array of whole numbers from 0 to `_UNIT`."""
    return np.rint(np.clip(shares, 0, 1) * _UNIT).astype(np.uint16).ravel()


def _packed_polygons(polygons: Geometries) -> dict[str, Any]:
    """Return polygons in the unit square as three flat arrays.

    `points` holds x and y in turn. Ring r has the points from `ring_ends[r]` up to
    `ring_ends[r + 1]`, and `polygon_ends` divides the rings among the polygons in the same way.
    """
    rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
    counts: dict[str, Any] = {
        "ring_ends": shapely.get_num_coordinates(rings),
        "polygon_ends": np.bincount(polygon_of_ring),
    }
    ends = {name: np.append(0, np.cumsum(n)).astype(np.int32) for name, n in counts.items()}
    return ends | {"points": _quantised(shapely.get_coordinates(rings))}
