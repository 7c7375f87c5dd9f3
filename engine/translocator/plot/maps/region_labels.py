"""Naming the regions of a panel: inside where the name fits, and otherwise by a leader line.

All the geometry here is in points on the page, so the figure must be laid out already.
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
from translocator.plot.figure_basics import INK, PLAIN

# In square points. A smaller region is lost under its own border.
_VISIBLE = 1.0
_SPOTS = 7
_REACHES, _DIRECTIONS = (5, 9, 15, 24, 36), np.radians(np.arange(0, 360, 30))
# The share of a panel that names with leader lines may cover, if that names every region.
_MOST_COVERED = 0.22
# Otherwise they are spread out, this many of their own widths apart.
_SPACING = 1.9


class Label(NamedTuple):
    text: str
    ink: str


class Placed(NamedTuple):
    artists: list[Artist]
    # What the texts cover, on the page.
    boxes: list[Any]
    unnamed: set[int]
    # How many regions lie wholly under a key.
    hidden: int


def to_page(ax: Axes) -> Transform:
    return ax.transData + Affine2D().translate(*-ax.bbox.p0).scale(72 / ax.figure.dpi)


def label_regions(
    ax: Axes, polygons: Geometries, codes: Codes, labels: Mapping[int, Label]
) -> Placed:
    page = to_page(ax)
    size = np.asarray(ax.bbox.size) * 72 / ax.figure.dpi
    sizes = (8.5, 7.0, 6.0) if size[0] > 250 else (7.0, 6.0, 5.0)
    shapes = shapely.transform(polygons, page.transform)
    taken, visible = _Taken(size), np.count_nonzero(shapely.area(shapes) >= _VISIBLE)
    if (legend := ax.get_legend()) is not None:
        corners = (ax.transData.inverted() + page).transform(
            legend.get_window_extent().get_points()
        )
        taken.add(shapely.box(*corners.ravel()))
        shapes = shapely.difference(shapely.make_valid(shapes), shapely.box(*corners.ravel()))
    areas = shapely.area(shapes)
    order = [i for i in np.argsort(-areas) if areas[i] >= _VISIBLE and codes[i] in labels]
    placed, waiting = Placed([], [], set(), int(visible - np.count_nonzero(areas >= _VISIBLE))), {}
    for i in order:
        label, spots = labels[codes[i]], _spots(shapes[i])
        if (fit := _fit(shapes[i], spots, label.text, sizes)) is None:
            waiting[i] = spots
            continue
        centre, angle, font, box = fit
        style: dict[str, Any] = _TEXT | {"size": font, "rotation": angle, "color": label.ink}
        x, y = page.inverted().transform(centre)
        placed.artists.append(ax.text(x, y, label.text, **style))
        placed.boxes.append(box)
        taken.add(box)
    for i in _lead(
        ax, waiting, {i: labels[codes[i]].text for i in waiting}, sizes[-1], taken, placed
    ):
        placed.unnamed.add(int(codes[i]))
    return placed


_TEXT: dict[str, Any] = PLAIN | {
    "ha": "center",
    "va": "center_baseline",
    "rotation_mode": "anchor",
    "in_layout": False,
    "clip_on": True,
    "zorder": 4,
}


@lru_cache(4096)
def _half_size(text: str, font: float) -> Floats:
    width, _, _ = text_to_path.get_text_width_height_descent(text, FontProperties(size=font), False)
    return np.array([width / 2 + 1, 0.6 * font])


def _spots(shape: Any) -> Floats:
    """Points along a region, the deep and central ones first."""
    x1, y1, x2, y2 = shape.bounds
    cuts = np.linspace(0, 1, _SPOTS + 1)
    xs, ys = x1 + (x2 - x1) * cuts, y1 + (y2 - y1) * cuts
    is_wide = x2 - x1 > y2 - y1
    slices = (
        shapely.box(xs[:-1], y1, xs[1:], y2) if is_wide else shapely.box(x1, ys[:-1], x2, ys[1:])
    )
    points = [shapely.point_on_surface(shapely.clip_by_rect(shape, *own.bounds)) for own in slices]
    if shape.area > 2 * shape.length:
        points += [
            shapely.get_point(shapely.maximum_inscribed_circle(shape, 0.3), 0),
            shape.centroid,
        ]
    spots = np.array([shape.point_on_surface(), *points])
    spots = spots[shapely.intersects(shape, spots)]
    depth = shapely.distance(spots, shape.boundary)
    order = np.lexsort(
        [shapely.distance(spots, shape.centroid), -np.minimum(depth, 0.8 * depth.max())]
    )
    return shapely.get_coordinates(spots[order])


def _fit(
    shape: Any, spots: Floats, text: str, sizes: tuple[float, ...]
) -> tuple[Floats, float, float, Any] | None:
    """The centre, angle, font size and outline with which the text lies wholly inside."""
    to_border = shapely.shortest_line(shapely.points(spots), shape.boundary)
    if shapely.length(to_border).max() < 0.6 * sizes[-1]:
        return None
    run, rise = (shapely.get_coordinates(to_border)[1::2] - spots).T
    # Along the nearest border. Steep text reads upward.
    along = (np.degrees(np.arctan2(rise, run)) + 90 + 65) % 180 - 65
    shapely.prepare(shape)
    for font in sizes:
        corners = _half_size(text, font) * [[-1, -1], [1, -1], [1, 1], [-1, 1]] @ [1, 1j]
        for angles in (0 * along, along):
            turned = np.exp(1j * np.radians(angles))[:, None] * corners
            boxes = shapely.polygons(spots[:, None] + np.stack([turned.real, turned.imag], -1))
            for i in np.flatnonzero(shapely.contains(shape, boxes))[:1]:
                return spots[i], float(angles[i]), font, boxes[i]
    return None


class _Taken:
    """Which square points of a panel are under a text or a leader line."""

    def __init__(self, size: Floats) -> None:
        self.grid = np.zeros(np.ceil(size).astype(int), bool)
        self.size, self.centres = size, np.empty((0, 2))

    def add(self, shape: Any) -> None:
        padded = shape.buffer(1.2, quad_segs=2)
        low, high = np.clip(np.reshape(padded.bounds, (2, 2)), 0, self.size).astype(int)
        i, j = np.mgrid[low[0] : high[0], low[1] : high[1]]
        self.grid[i, j] |= shapely.contains_xy(padded, i + 0.5, j + 0.5)
        self.centres = np.vstack([self.centres, shape.centroid.coords])

    def holds(self, points: Floats) -> Any:
        i, j = np.moveaxis(np.clip(points, 0, self.size - 1).astype(int), -1, 0)
        return self.grid[i, j]

    def is_free(self, centres: Floats, half: Floats) -> Any:
        sums = np.pad(self.grid.cumsum(0).cumsum(1), ((1, 0), (1, 0)))
        low, high = centres - half, centres + half
        (i1, j1), (i2, j2) = (np.clip(own, 0, self.size).astype(int).T for own in (low, high + 1))
        is_inside = ((low >= 1) & (high <= self.size - 1)).all(1)
        return is_inside & (sums[i2, j2] - sums[i1, j2] - sums[i2, j1] + sums[i1, j1] == 0)


def _lead(
    ax: Axes,
    waiting: dict[int, Floats],
    texts: Mapping[int, str],
    font: float,
    taken: _Taken,
    placed: Placed,
) -> list[int]:
    """Name regions from outside. Returns those for which there was no room."""
    halves = {i: _half_size(text, font) for i, text in texts.items()}
    is_crowded = (
        sum(4 * half.prod() for half in halves.values()) > _MOST_COVERED * taken.size.prod()
    )
    failed, back = [], to_page(ax).inverted()
    while waiting:
        i, spots = next(iter(waiting.items()))
        if is_crowded:
            i, spots, gap = _loneliest(waiting, taken.centres)
            if gap < _SPACING * 2 * halves[i][0]:
                break
        del waiting[i]
        others = np.array([own[0] for own in waiting.values() if not is_crowded]).reshape(-1, 2)
        if (found := _nearest_room(spots, halves[i], taken, others)) is None:
            failed.append(i)
            continue
        spot, centre = found
        point = tuple(back.transform(spot))
        name = ax.annotate(
            texts[i],
            point,
            tuple(centre - spot),
            textcoords="offset points",
            size=font,
            bbox={"boxstyle": "round,pad=0.12", "facecolor": "white", "alpha": 0.9, "lw": 0},
            arrowprops={"arrowstyle": "-", "color": INK, "lw": 0.45, "shrinkA": 0, "shrinkB": 0},
            **_TEXT,
        )
        dot = ax.plot(*point, "o", ms=1.9, mfc="white", mec=INK, mew=0.4, zorder=4, in_layout=False)
        placed.artists.extend([name, *dot])
        placed.boxes.append(shapely.box(*centre - halves[i], *centre + halves[i]))
        taken.add(placed.boxes[-1].union(shapely.LineString([spot, centre]).buffer(0.3)))
    return [*failed, *waiting]


def _loneliest(waiting: dict[int, Floats], named: Floats) -> tuple[int, Floats, float]:
    """The region with the spot that is furthest from every name: it, the spot, and how far."""
    owners = np.repeat(list(waiting), [len(own) for own in waiting.values()])
    spots = np.vstack(list(waiting.values()))
    gaps = np.linalg.norm(spots[:, None] - named, axis=-1).min(1, initial=np.inf)
    best = int(gaps.argmax())
    return int(owners[best]), spots[[best]], float(gaps[best])


def _nearest_room(
    spots: Floats, half: Floats, taken: _Taken, others: Floats
) -> tuple[Floats, Floats] | None:
    """A spot, and a free place for its name that hides none of the `others` if that can be."""
    rank, reach, angle = (a.ravel() for a in np.meshgrid(range(len(spots)), _REACHES, _DIRECTIONS))
    way = np.column_stack([np.cos(angle), np.sin(angle)])
    to_edge = 1 / (np.abs(way) / half).max(1)
    centres = spots[rank] + way * (reach + to_edge)[:, None]
    leader = spots[rank, None] + way[:, None] * (reach[:, None] * np.linspace(0, 1, 12))[..., None]
    hidden = (np.abs(centres[:, None] - others) < half + 2).all(-1).sum(1)
    is_free = taken.is_free(centres, half) & ~taken.holds(leader).any(1)
    cost = np.where(is_free, reach + 0.2 * to_edge + 1.5 * rank + 30 * hidden, np.inf)
    best = cost.argmin()
    return (spots[rank[best]], centres[best]) if is_free.any() else None
