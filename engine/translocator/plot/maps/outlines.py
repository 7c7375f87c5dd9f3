"""Drawing regions as vectors, whether they are polygons or cells of a grid.

A *run* is a stretch of equal cells in one row, which is drawn as one box (x1, y1, x2, y2). Arrays
of cells are by (y, x), and the arguments `x` and `y` hold the cells' edges.
"""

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
from translocator.plot.panel_layout import points

# More rectangles than this make a file that viewers and journals cannot handle.
MOST_RECTANGLES = 100_000
# Each fill gets a hairline of its own colour, or viewers would show the paper between neighbours.
_SEAMLESS: dict[str, Any] = {"edgecolors": "face", "linewidths": 0.15, "snap": False}


def cell_runs(x: Floats, y: Floats, cells: NDArray[Any]) -> tuple[Floats, NDArray[Any]]:
    """Return the box of each run of equal cells, and its value."""
    is_first = np.ones(cells.shape, bool)
    is_first[:, 1:] = cells[:, 1:] != cells[:, :-1]
    row, start = np.nonzero(is_first)
    end = run_ends(start, cells.shape[1])
    return np.column_stack([x[start], y[row], x[end], y[row + 1]]), cells[row, start]


def _group_by_value(values: NDArray[Any]) -> tuple[NDArray[Any], list[Any]]:
    """Return the distinct values in ascending order, and the indices at which each occurs."""
    distinct, counts = np.unique(values, return_counts=True)
    return distinct, np.split(np.argsort(values, kind="stable"), np.cumsum(counts))[:-1]


def cell_polygons(boxes: Floats, codes: Codes) -> tuple[Geometries, Codes]:
    """Join the boxes of each code into connected polygons. Return those, and the code of each."""
    distinct, groups = _group_by_value(codes)
    joined = [shapely.union_all(shapely.box(*boxes[group].T)) for group in groups]
    polygons, group_of_polygon = shapely.get_parts(shapely.simplify(joined, 0), return_index=True)
    return polygons, distinct[group_of_polygon]


def fill_cells(ax: Axes, boxes: Floats, values: NDArray[Any]) -> tuple[PathCollection, Any]:
    """Draw the boxes as one path for each distinct value, for the caller to colour.

    Return the collection of paths, and the value of each path.
    """
    distinct, groups = _group_by_value(values)
    corners = boxes[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 4, 2)
    paths = [Path.make_compound_path_from_polys(corners[group]) for group in groups]
    fills = PathCollection(paths, rasterized=len(boxes) > MOST_RECTANGLES, **_SEAMLESS)
    fills.set_antialiased(False)
    ax.add_collection(fills, autolim=False)
    return fills, distinct


def path_of(geometry: Any) -> Path:
    """Return one Matplotlib path for a polygon or several, with their holes."""
    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(geometry)))
    return Path.make_compound_path(*(Path(np.asarray(ring.coords), closed=True) for ring in rings))


def fill_polygons(ax: Axes, polygons: Geometries, colours: Floats) -> None:
    fills = PathCollection(list(map(path_of, polygons)), facecolors=colours, **_SEAMLESS)
    ax.add_collection(fills, autolim=False)


def _true_runs(flags: Mask) -> tuple[Any, Any, Any]:
    """Return the row, the first column, and the column after the last, of each run of True."""
    steps = np.diff(np.pad(flags, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    (rows, starts), (_, ends) = np.nonzero(steps == 1), np.nonzero(steps == -1)
    return rows, starts, ends


def cell_borders(x: Floats, y: Floats, cells: NDArray[Any]) -> list[Floats]:
    """Return the line segments, each a pair of points, between cells of different values."""
    row, start, end = _true_runs(cells[1:] != cells[:-1])
    level = np.stack([x[start], y[row + 1], x[end], y[row + 1]], -1)
    column, start, end = _true_runs((cells[:, 1:] != cells[:, :-1]).T)
    upright = np.stack([x[column + 1], y[start], x[column + 1], y[end]], -1)
    return list(np.concatenate([level, upright]).reshape(-1, 2, 2))


def points_of(lines: Geometries) -> list[Floats]:
    """Return each shapely line as an array of its points."""
    return [np.asarray(line.coords) for line in lines]


def draw_lines(ax: Axes, lines: list[Floats], **style: Any) -> None:
    """Draw lines as one collection, which becomes an image if they are too many for vectors."""
    drawn = LineCollection(lines, rasterized=len(lines) > MOST_RECTANGLES, snap=False, **style)
    ax.add_collection(drawn, autolim=False)


def draw_borders(ax: Axes, lines: list[Floats], region_count: int, colour: str) -> None:
    """Draw borders, thinner for many regions or a small panel, so that the colours show."""
    width = float(np.clip(0.01 * points(ax)[0] / np.sqrt(region_count), 0.1, 0.6))
    draw_lines(ax, lines, colors=colour, linewidths=width, capstyle="round", joinstyle="round")
