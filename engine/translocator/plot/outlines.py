"""Drawing regions of a plane: their borders, hatching, and labels that fit inside them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from numpy.typing import NDArray
from scipy import ndimage

from translocator.model.parameters import Floats, Mask
from translocator.plot.canvas import figure_of

Labels = NDArray[Any]
_FONT_SIZES = (9.0, 7.5, 6.0)


def _runs(flags: Mask) -> tuple[Any, Any, Any]:
    """Each row's runs of True: the row, the first column, and the column after the last."""
    steps = np.diff(np.pad(flags, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    (rows, starts), (_, ends) = np.nonzero(steps == 1), np.nonzero(steps == -1)
    return rows, starts, ends


def draw_borders(ax: Axes, x: Floats, y: Floats, regions: Labels, colour: str) -> None:
    """Lines along the cell edges `x` and `y` wherever two regions meet."""
    row, start, end = _runs(regions[1:] != regions[:-1])
    level = np.stack([x[start], y[row + 1], x[end], y[row + 1]], -1)
    column, start, end = _runs((regions[:, 1:] != regions[:, :-1]).T)
    upright = np.stack([x[column + 1], y[start], x[column + 1], y[end]], -1)
    # Thinner where they are many, lest they hide the colours.
    width = float(np.clip(4 / np.sqrt(len(np.unique(regions))), 0.15, 0.7))
    segments = list(np.concatenate([level, upright]).reshape(-1, 2, 2))
    lines = LineCollection(segments, colors=colour, linewidths=width, capstyle="projecting")
    ax.add_collection(lines, autolim=False)


def draw_hatching(ax: Axes, x: Floats, y: Floats, cells: Mask, **style: Any) -> None:
    """One patch over the marked cells."""
    row, start, end = _runs(cells)
    if len(row):
        xs, ys = (
            x[np.stack([start, end, end, start], -1)],
            y[np.stack([row, row, row + 1, row + 1], -1)],
        )
        path = Path.make_compound_path_from_polys(np.stack([xs, ys], -1))
        ax.add_artist(PathPatch(path, linewidth=0, hatch_linewidth=0.5, **style))


def label_regions(
    ax: Axes,
    x: Floats,
    y: Floats,
    regions: Labels,
    labels: Mapping[int, tuple[str, dict[str, Any]]],
) -> set[int]:
    """Write each label where its region is widest, if it fits there. Returns those that did.

    The figure must be laid out already, since fitting is done in points on the page.
    """
    points_wide, points_high = (np.asarray(ax.bbox.size) * 72 / figure_of(ax).dpi).astype(int)
    across, up = ((np.arange(size) + 0.5) / size for size in (points_wide, points_high))
    to_data = ax.transAxes + ax.transData.inverted()
    column = np.searchsorted(
        x[1:-1], to_data.transform(np.column_stack([across, 0 * across]))[:, 0]
    )
    row = np.searchsorted(y[1:-1], to_data.transform(np.column_stack([0 * up, up]))[:, 1])
    keys, page = np.unique(regions[np.ix_(row, column)], return_inverse=True)
    page = page.reshape(len(row), len(column)) + 1
    placed = set()
    boxes: list[Any] = ndimage.find_objects(page)
    for number, (key, box) in enumerate(zip(keys.tolist(), boxes, strict=True), 1):
        spot = _fit(np.pad(page[box] == number, 1), labels[key][0]) if key in labels else None
        if spot is not None:
            i, j, angle, size = spot
            at_x, at_y = to_data.transform((across[box[1].start + j - 1], up[box[0].start + i - 1]))
            text, style = labels[key]
            style = {"ha": "center", "va": "center_baseline", "rotation_mode": "anchor"} | style
            ax.text(at_x, at_y, text, size=size, rotation=angle, in_layout=False, **style)
            placed.add(key)
    return placed


def _fit(inside: Mask, text: str) -> tuple[int, int, float, float] | None:
    """The row, column, angle and font size at which the text lies wholly inside."""
    depth = np.asarray(ndimage.distance_transform_edt(inside))
    if depth.max() < 0.5 * _FONT_SIZES[-1]:
        return None
    # A band is about equally deep all along, so prefer the middle of the deep part.
    deep = np.argwhere(depth >= 0.85 * depth.max())
    order = np.argsort(np.square(deep - deep.mean(0)).sum(1), kind="stable")
    centres = deep[order[:: max(len(order) // 12, 1)]]
    for size in _FONT_SIZES:
        font = FontProperties(size=size)
        width, _, _ = text_to_path.get_text_width_height_descent(text, font, ismath=False)
        along, aside = np.meshgrid(
            np.linspace(-1, 1, 15) * (width / 2 + 1.5), [-0.6 * size, 0, 0.6 * size]
        )
        for angle in (0.0, _direction(inside, centres[0], width), 90.0):
            cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
            outline = np.rint([along * sin + aside * cos, along * cos - aside * sin]).astype(int)
            for i, j in centres:
                rows = np.clip(i + outline[0], 0, inside.shape[0] - 1)
                if inside[rows, np.clip(j + outline[1], 0, inside.shape[1] - 1)].all():
                    return int(i), int(j), angle, size
    return None


def _direction(inside: Mask, centre: Any, reach: float) -> float:
    """The angle along which a region runs near a point, in degrees. Steep text reads upward."""
    offsets = np.argwhere(inside) - centre
    near = offsets[np.square(offsets).sum(1) <= reach**2]
    rise, run = np.linalg.eigh(np.cov(near.T))[1][:, -1]
    return float((np.degrees(np.arctan2(rise, run)) + 65) % 180 - 65)
