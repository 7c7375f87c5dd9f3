"""Drawing regions as vectors, whether they are polygons or cells of a grid."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.path import Path
from numpy.typing import NDArray

from translocator.analysis.regions.level_lines import run_ends
from translocator.analysis.regions.linework import Geometries
from translocator.model.parameters import Floats, Mask
from translocator.model.strategies import Codes
from translocator.plot.maps.map_axes import inches

# More rectangles than this make a file that viewers and journals cannot handle.
MOST_RECTANGLES = 100_000
# A hairline of a fill's own colour, or viewers show the paper between neighbours.
_SEAMLESS: dict[str, Any] = {"edgecolors": "face", "linewidths": 0.15, "snap": False}


def cell_runs(x: Floats, y: Floats, cells: NDArray[Any]) -> tuple[Floats, NDArray[Any]]:
    """Each row's runs of equal cells, as (x1, y1, x2, y2), and their values. `x`, `y` are edges."""
    is_first = np.ones(cells.shape, bool)
    is_first[:, 1:] = cells[:, 1:] != cells[:, :-1]
    row, start = np.nonzero(is_first)
    end = run_ends(start, cells.shape[1])
    return np.column_stack([x[start], y[row], x[end], y[row + 1]]), cells[row, start]


def _by_value(values: NDArray[Any]) -> tuple[NDArray[Any], list[Any]]:
    found, counts = np.unique(values, return_counts=True)
    return found, np.split(np.argsort(values, kind="stable"), np.cumsum(counts))[:-1]


def cell_polygons(boxes: Floats, codes: Codes) -> tuple[Geometries, Codes]:
    """The connected regions that runs of cells make."""
    found, groups = _by_value(codes)
    joined = [shapely.union_all(shapely.box(*boxes[group].T)) for group in groups]
    polygons, owner = shapely.get_parts(shapely.simplify(joined, 0), return_index=True)
    return polygons, found[owner]


def fill_cells(ax: Axes, boxes: Floats, values: NDArray[Any]) -> tuple[PathCollection, Any]:
    """One path for each value, in the order returned. The caller colours them."""
    found, groups = _by_value(values)
    corners = boxes[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 4, 2)
    paths = [Path.make_compound_path_from_polys(corners[group]) for group in groups]
    fills = PathCollection(paths, rasterized=len(boxes) > MOST_RECTANGLES, **_SEAMLESS)
    fills.set_antialiased(False)
    ax.add_collection(fills, autolim=False)
    return fills, found


def path_of(geometry: Any) -> Path:
    """Of polygons, with their holes."""
    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(geometry)))
    return Path.make_compound_path(*(Path(np.asarray(ring.coords), closed=True) for ring in rings))


def fill_polygons(ax: Axes, polygons: Geometries, colours: Floats) -> None:
    fills = PathCollection(list(map(path_of, polygons)), facecolors=colours, **_SEAMLESS)
    ax.add_collection(fills, autolim=False)


def _runs(flags: Mask) -> tuple[Any, Any, Any]:
    """Each row's runs of True: the row, the first column, and the column after the last."""
    steps = np.diff(np.pad(flags, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    (rows, starts), (_, ends) = np.nonzero(steps == 1), np.nonzero(steps == -1)
    return rows, starts, ends


def cell_borders(x: Floats, y: Floats, cells: NDArray[Any]) -> list[Floats]:
    """Segments along the edges `x` and `y`, wherever two cells differ."""
    row, start, end = _runs(cells[1:] != cells[:-1])
    level = np.stack([x[start], y[row + 1], x[end], y[row + 1]], -1)
    column, start, end = _runs((cells[:, 1:] != cells[:, :-1]).T)
    upright = np.stack([x[column + 1], y[start], x[column + 1], y[end]], -1)
    return list(np.concatenate([level, upright]).reshape(-1, 2, 2))


def points_of(lines: Geometries) -> list[Floats]:
    return [np.asarray(line.coords) for line in lines]


def draw_lines(ax: Axes, lines: list[Floats], **style: Any) -> None:
    drawn = LineCollection(lines, rasterized=len(lines) > MOST_RECTANGLES, snap=False, **style)
    ax.add_collection(drawn, autolim=False)


def draw_borders(ax: Axes, lines: list[Floats], regions: int, colour: str) -> None:
    """Thinner where the regions are many or the panel is small, lest they hide the colours."""
    width = float(np.clip(0.7 * inches(ax)[0] / np.sqrt(regions), 0.1, 0.6))
    draw_lines(ax, lines, colors=colour, linewidths=width, capstyle="round", joinstyle="round")
