"""Writing names on the regions of a printed panel.

A name goes inside its region if it fits there, level or else tilted. Otherwise it goes nearby, with
a *leader line* to a dot in the region. A *spot* is a point of a region at which its name may be
centred, or its leader line may end.

All the geometry here is in points from the panel's corner, so the figure must be laid out already.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Transform

from translocator.analysis.regions.linework import Geometries
from translocator.model.parameters import Floats
from translocator.model.strategies import Codes
from translocator.plot.figure_basics import INK, NO_MATHTEXT
from translocator.plot.maps.label_spots import label_spots

# In square points. A smaller region is lost under its own border.
_VISIBLE_AREA = 1.0
# A region is cut into this many slices, each of which offers a spot.
_SLICES = 7
# The lengths, in points, and the directions that are tried for a leader line.
_LEADER_LENGTHS = (5, 9, 15, 24, 36)
_LEADER_ANGLES = np.radians(np.arange(0, 360, 30))
# If the names with leader lines would cover more than this share of a panel, it is crowded.
_MOST_COVERED = 0.22
# A crowded panel gets only some of those names, at least this many of their widths apart.
_SPACING = 1.9
_TEXT_STYLE: dict[str, Any] = NO_MATHTEXT | {
    "ha": "center",
    "va": "center_baseline",
    "rotation_mode": "anchor",
    "in_layout": False,
    "clip_on": True,
    "zorder": 4,
}


class Label(NamedTuple):
    """A region's name, and the colour in which it is written inside the region."""

    text: str
    ink: str


class Placed(NamedTuple):
    """The outcome of labelling one panel."""

    artists: list[Artist]
    # The rectangle that each text covers.
    boxes: list[Any]
    # The codes of visible regions for whose names there was no room.
    unnamed: set[int]
    # How many regions lie wholly under the legend.
    hidden: int


def to_page(ax: Axes) -> Transform:
    """Return the transform from data to points, measured from the panel's lower left corner."""
    return ax.transData + Affine2D().translate(*-ax.bbox.p0).scale(72 / ax.figure.dpi)


def label_regions(
    ax: Axes, polygons: Geometries, codes: Codes, labels: Mapping[int, Label]
) -> Placed:
    """Name each visible polygon whose code is in `labels`, largest first, avoiding the legend."""
    page = to_page(ax)
    size = np.asarray(ax.bbox.size) * 72 / ax.figure.dpi
    fonts = (8.5, 7.0, 6.0) if size[0] > 250 else (7.0, 6.0, 5.0)
    shapes = shapely.transform(polygons, page.transform)
    occupied = _Occupied(size)
    visible = np.count_nonzero(shapely.area(shapes) >= _VISIBLE_AREA)
    if (legend := ax.get_legend()) is not None:
        from_pixels = ax.transData.inverted() + page
        cover = shapely.box(*from_pixels.transform(legend.get_window_extent().get_points()).ravel())
        occupied.add(cover)
        shapes = shapely.difference(shapely.make_valid(shapes), cover)
    areas = shapely.area(shapes)
    order = [i for i in np.argsort(-areas) if areas[i] >= _VISIBLE_AREA and codes[i] in labels]
    placed = Placed([], [], set(), int(visible - np.count_nonzero(areas >= _VISIBLE_AREA)))
    waiting = {}
    for i in order:
        label, spots = labels[codes[i]], _spots_to_try(shapes[i])
        if (fit := _fit_inside(shapes[i], spots, label.text, fonts)) is None:
            waiting[i] = spots
            continue
        centre, angle, font, box = fit
        style: dict[str, Any] = _TEXT_STYLE | {"size": font, "rotation": angle, "color": label.ink}
        x, y = page.inverted().transform(centre)
        placed.artists.append(ax.text(x, y, label.text, **style))
        placed.boxes.append(box)
        occupied.add(box)
    texts = {i: labels[codes[i]].text for i in waiting}
    left_out = _label_with_leaders(ax, waiting, texts, fonts[-1], occupied, placed)
    placed.unnamed.update(int(codes[i]) for i in left_out)
    return placed


@lru_cache(4096)
def _half_size(text: str, font: float) -> Floats:
    """Return half the width and half the height of a text, with a small margin."""
    width, _, _ = text_to_path.get_text_width_height_descent(text, FontProperties(size=font), False)
    return np.array([width / 2 + 1, 0.6 * font])


def _spots_to_try(shape: Any) -> Floats:
    """Return a region's spots, best first.

    They are spread along the region, so that a tilted name or a leader line has a choice.
    """
    x1, y1, x2, y2 = shape.bounds
    cuts = np.linspace(0, 1, _SLICES + 1)
    xs, ys = x1 + (x2 - x1) * cuts, y1 + (y2 - y1) * cuts
    is_wide = x2 - x1 > y2 - y1
    slices = (
        shapely.box(xs[:-1], y1, xs[1:], y2) if is_wide else shapely.box(x1, ys[:-1], x2, ys[1:])
    )
    parts = [shapely.clip_by_rect(shape, *box.bounds) for box in slices]
    others = shapely.get_coordinates(shapely.point_on_surface([shape, *parts]))
    # A sliver under about 4 points thick holds no name, and would be slow to search closely.
    tolerance = 0.3 if shape.area > 2 * shape.length else shape.length
    spots, room = label_spots(np.array([shape]), tolerance, others[:, None], may_tilt=True)
    return spots[room > 0]


def _fit_inside(
    shape: Any, spots: Floats, text: str, fonts: tuple[float, ...]
) -> tuple[Floats, float, float, Any] | None:
    """Return a centre, angle, font size and outline with which the text lies inside, or None.

    A larger font is preferred, then level text to tilted text, and then an earlier spot.
    """
    to_border = shapely.shortest_line(shapely.points(spots), shape.boundary)
    if shapely.length(to_border).max() < 0.6 * fonts[-1]:
        return None
    run, rise = (shapely.get_coordinates(to_border)[1::2] - spots).T
    # Tilted text follows the nearest border, at -65 to 115 degrees so that steep text reads upward.
    tilts = (np.degrees(np.arctan2(rise, run)) + 90 + 65) % 180 - 65
    shapely.prepare(shape)
    for font in fonts:
        # The corners are complex numbers, so that a product turns them.
        corners = _half_size(text, font) * [[-1, -1], [1, -1], [1, 1], [-1, 1]] @ [1, 1j]
        for angles in (0 * tilts, tilts):
            turned = np.exp(1j * np.radians(angles))[:, None] * corners
            boxes = shapely.polygons(spots[:, None] + np.stack([turned.real, turned.imag], -1))
            for i in np.flatnonzero(shapely.contains(shape, boxes))[:1]:
                return spots[i], float(angles[i]), font, boxes[i]
    return None


class _Occupied:
    """Which square points of a panel are under a text, a leader line or the legend."""

    def __init__(self, size: Floats) -> None:
        self.size = size
        self.grid = np.zeros(np.ceil(size).astype(int), bool)
        # The centre of each shape that has been added.
        self.centres = np.empty((0, 2))

    def add(self, shape: Any) -> None:
        """Mark a shape, and a small margin around it, as occupied."""
        padded = shape.buffer(1.2, quad_segs=2)
        low, high = np.clip(np.reshape(padded.bounds, (2, 2)), 0, self.size).astype(int)
        i, j = np.mgrid[low[0] : high[0], low[1] : high[1]]
        self.grid[i, j] |= shapely.contains_xy(padded, i + 0.5, j + 0.5)
        self.centres = np.vstack([self.centres, shape.centroid.coords])

    def covers(self, points: Floats) -> Any:
        """Return whether each point, whose (x, y) is on the last axis, is occupied."""
        i, j = np.moveaxis(np.clip(points, 0, self.size - 1).astype(int), -1, 0)
        return self.grid[i, j]

    def is_free(self, centres: Floats, half_size: Floats) -> Any:
        """Return whether a box at each of the centres is within the panel and wholly unoccupied."""
        # A summed-area table counts the occupied points of any box from its four corners.
        sums = np.pad(self.grid.cumsum(0).cumsum(1), ((1, 0), (1, 0)))
        low, high = centres - half_size, centres + half_size
        (i1, j1), (i2, j2) = (np.clip(end, 0, self.size).astype(int).T for end in (low, high + 1))
        is_inside = ((low >= 1) & (high <= self.size - 1)).all(1)
        return is_inside & (sums[i2, j2] - sums[i1, j2] - sums[i2, j1] + sums[i1, j1] == 0)


def _label_with_leaders(
    ax: Axes,
    waiting: dict[int, Floats],
    texts: Mapping[int, str],
    font: float,
    occupied: _Occupied,
    placed: Placed,
) -> list[int]:
    """Name regions by leader lines, adding to `placed`. Return the regions that are left unnamed.

    `waiting` holds the spots of each region by its index, and is used up. In a crowded panel the
    region furthest from any name goes next, until the names would come too close to each other.
    """
    halves = {i: _half_size(text, font) for i, text in texts.items()}
    is_crowded = (
        sum(4 * half.prod() for half in halves.values()) > _MOST_COVERED * occupied.size.prod()
    )
    failed = []
    to_data = to_page(ax).inverted()
    while waiting:
        i, spots = next(iter(waiting.items()))
        if is_crowded:
            i, spots, gap = _furthest_from_names(waiting, occupied.centres)
            if gap < _SPACING * 2 * halves[i][0]:
                break
        del waiting[i]
        other_dots = np.array([rest[0] for rest in waiting.values() if not is_crowded])
        leader = _best_leader(spots, halves[i], occupied, other_dots.reshape(-1, 2))
        if leader is None:
            failed.append(i)
            continue
        spot, centre = leader
        point = tuple(to_data.transform(spot))
        name = ax.annotate(
            texts[i],
            point,
            tuple(centre - spot),
            textcoords="offset points",
            size=font,
            bbox={"boxstyle": "round,pad=0.12", "facecolor": "white", "alpha": 0.9, "lw": 0},
            arrowprops={"arrowstyle": "-", "color": INK, "lw": 0.45, "shrinkA": 0, "shrinkB": 0},
            **_TEXT_STYLE,
        )
        dot = ax.plot(*point, "o", ms=1.9, mfc="white", mec=INK, mew=0.4, zorder=4, in_layout=False)
        placed.artists.extend([name, *dot])
        placed.boxes.append(shapely.box(*centre - halves[i], *centre + halves[i]))
        occupied.add(placed.boxes[-1].union(shapely.LineString([spot, centre]).buffer(0.3)))
    return [*failed, *waiting]


def _furthest_from_names(waiting: dict[int, Floats], names: Floats) -> tuple[int, Floats, float]:
    """Find the spot furthest from all `names`. Return its region, itself as a row, and the gap."""
    regions = np.repeat(list(waiting), [len(spots) for spots in waiting.values()])
    spots = np.vstack(list(waiting.values()))
    gaps = np.linalg.norm(spots[:, None] - names, axis=-1).min(1, initial=np.inf)
    best = int(gaps.argmax())
    return int(regions[best]), spots[[best]], float(gaps[best])


def _best_leader(
    spots: Floats, half_size: Floats, occupied: _Occupied, other_dots: Floats
) -> tuple[Floats, Floats] | None:
    """Return the spot where a leader line ends and the centre of its name, or None if none is free.

    Every spot, length and direction is tried. A short line to an early spot is preferred, and
    above all a name that hides none of `other_dots`, the best spots of regions yet to be named.
    """
    trials = np.meshgrid(range(len(spots)), _LEADER_LENGTHS, _LEADER_ANGLES)
    rank, length, angle = (values.ravel() for values in trials)
    direction = np.column_stack([np.cos(angle), np.sin(angle)])
    # This is the distance from the name's centre to its edge, along the line.
    to_edge = 1 / (np.abs(direction) / half_size).max(1)
    centres = spots[rank] + direction * (length + to_edge)[:, None]
    distances = length[:, None] * np.linspace(0, 1, 12)
    line_points = spots[rank, None] + direction[:, None] * distances[..., None]
    hidden = (np.abs(centres[:, None] - other_dots) < half_size + 2).all(-1).sum(1)
    is_free = occupied.is_free(centres, half_size) & ~occupied.covers(line_points).any(1)
    cost = np.where(is_free, length + 0.2 * to_edge + 1.5 * rank + 30 * hidden, np.inf)
    best = cost.argmin()
    return (spots[rank[best]], centres[best]) if is_free.any() else None
