"""Writing names on the regions of a printed panel.

A name goes inside its region if it fits there, level or else tilted. Otherwise it goes nearby, on
a tag of the region's colour with a *leader line* to a dot in the region. A tag keeps off regions
that have no name of their own, where it could be taken for theirs. A *spot* is a point of a region
at which its name may be centred, or its leader line may end.

All the geometry here is in points from the panel's corner, so the figure must be laid out already.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D, Transform

from translocator.analysis.regions.linework import Geometries
from translocator.model.parameters import Floats
from translocator.model.strategies import Codes
from translocator.plot.colours import ink_on
from translocator.plot.figure_basics import INK
from translocator.plot.legends import OVERLAY_TAG, TAG
from translocator.plot.lettering import NO_MATHTEXT, line_count, set_fonts, text_width
from translocator.plot.maps.label_spots import label_spots

# In square points. A smaller region is lost under its own border.
_VISIBLE_AREA = 1.0
# A region is cut into this many slices, each of which offers a spot.
_SLICES = 7
# The lengths, in points, and the directions that are tried for a leader line.
_LEADER_LENGTHS = (7, 11, 16, 24, 36, 50)
_LEADER_ANGLES = np.radians(np.arange(0, 360, 30))
# If the names with leader lines would cover more than this share of a panel, it is crowded.
_MOST_COVERED = 0.22
# A crowded panel gets only some of those names, at least this many of their widths apart.
_SPACING = 1.9
# In square points. A smaller region holds no name, even of one letter.
_AREA_OF_A_NAME = 35
# The points of a tag, as shares of its half size, that are checked for the region under them.
_POINTS_OF_A_TAG = np.array([[0, 0], [-0.6, 0], [0.6, 0], [0, -0.5], [0, 0.5]])
_TEXT_STYLE: dict[str, Any] = NO_MATHTEXT | {
    "ha": "center",
    "va": "center_baseline",
    "rotation_mode": "anchor",
    "in_layout": False,
    "clip_on": True,
    "zorder": 4,
}


class Names(NamedTuple):
    """Some regions of one panel, and how to name them."""

    polygons: Geometries
    codes: Codes
    # The name of each code that has one.
    texts: Mapping[int, str]
    # It returns the colour that is drawn for a code at a point (x, y). An overlay has none.
    colour_at: Callable[[int, float, float], Any] | None
    # Whether a name that does not fit inside its region gets a leader line.
    has_leaders: bool = True
    leader_ink: str = INK


class Placed(NamedTuple):
    """The outcome of labelling one panel."""

    artists: list[Artist]
    # The rectangle that each text covers.
    boxes: list[Any]
    # The codes of the map's own visible regions for whose names there was no room.
    unnamed: set[int]
    # How many regions lie wholly under the legend.
    hidden: int


def to_page(ax: Axes) -> Transform:
    """Return the transform from data to points, measured from the panel's lower left corner."""
    return ax.transData + Affine2D().translate(*-ax.bbox.p0).scale(72 / ax.figure.dpi)


def label_regions(ax: Axes, layers: Sequence[Names]) -> Placed:
    """Name the visible polygons of each layer, largest first, clear of all other texts."""
    page = to_page(ax)
    size = np.asarray(ax.bbox.size) * 72 / ax.figure.dpi
    fonts = (8.5, 7.0, 6.0) if size[0] > 250 else (7.0, 6.0) if size[0] > 90 else (6.0, 5.0)
    occupied, cover = _Occupied(size), None
    if (legend := ax.get_legend()) is not None:
        from_pixels = ax.transData.inverted() + page
        cover = shapely.box(*from_pixels.transform(legend.get_window_extent().get_points()).ravel())
        occupied.add(cover)
    placed = Placed([], [], set(), 0)
    for names in layers:
        shapes = shapely.transform(names.polygons, page.transform)
        visible = np.count_nonzero(shapely.area(shapes) >= _VISIBLE_AREA)
        if cover is not None:
            shapes = shapely.difference(shapely.make_valid(shapes), cover)
        left_out = _label_layer(ax, shapes, names, fonts, occupied, placed)
        if names.colour_at is not None:
            hidden = visible - np.count_nonzero(shapely.area(shapes) >= _VISIBLE_AREA)
            placed = placed._replace(hidden=int(hidden), unnamed=left_out)
    return placed


def _label_layer(
    ax: Axes,
    shapes: Geometries,
    names: Names,
    fonts: tuple[float, ...],
    occupied: "_Occupied",
    placed: Placed,
) -> set[int]:
    """Name the `shapes` of one layer, adding to `placed`. Return the codes left unnamed."""
    to_data, areas = to_page(ax).inverted(), shapely.area(shapes)
    least = _VISIBLE_AREA if names.has_leaders else _AREA_OF_A_NAME
    order = [i for i in np.argsort(-areas) if areas[i] >= least and names.texts.get(names.codes[i])]
    is_overlay = names.colour_at is None
    # An overlay's names keep clear of those that are written already, and are no larger.
    taken = shapely.union_all([box.buffer(3, 2) for box in placed.boxes])
    fonts = fonts[1:] if is_overlay else fonts
    waiting, named = {}, []
    for i in order:
        free = shapely.make_valid(shapes[i]).difference(taken) if is_overlay else shapes[i]
        if not free.area or not len(spots := _spots_to_try(free)):
            continue
        text = names.texts[names.codes[i]]
        if (fit := _fit_inside(free, spots, text, fonts, 1.2 * is_overlay)) is None:
            waiting[i] = spots
            continue
        centre, angle, font, box = fit
        x, y = to_data.transform(centre)
        style = _TEXT_STYLE | _style_of(names, i, x, y, is_tag=is_overlay)
        placed.artists.append(ax.text(x, y, text, size=font, rotation=angle, **style))
        set_fonts(placed.artists[-1])
        placed.boxes.append(box)
        occupied.add(box)
        named.append(shapes[i])
    left_out = list(waiting)
    if names.has_leaders:
        hosts = shapely.union_all(shapely.make_valid(named))
        left_out = _label_with_leaders(ax, waiting, names, fonts[-1], hosts, occupied, placed)
    return {int(names.codes[i]) for i in left_out}


def _style_of(names: Names, i: int, x: float, y: float, *, is_tag: bool) -> dict[str, Any]:
    """Return the ink of the name of polygon `i`, whose spot is (x, y), and any tag under it."""
    if names.colour_at is None:
        return {"color": "black", "style": "italic", "bbox": OVERLAY_TAG}
    colour = np.asarray(names.colour_at(names.codes[i], x, y))
    return {"color": ink_on(colour)} | (
        {"bbox": TAG | {"facecolor": colour, "edgecolor": names.leader_ink}} if is_tag else {}
    )


def _half_size(text: str, font: float) -> Floats:
    """Return half the width and half the height of a text, with a small margin."""
    return np.array([text_width(text, font) / 2 + 0.6, 0.6 * font * line_count(text)])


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
    shape: Any, spots: Floats, text: str, fonts: tuple[float, ...], margin: float
) -> tuple[Floats, float, float, Any] | None:
    """Return a centre, angle, font size and outline with which the text lies inside, or None.

    A larger font is preferred, then level text to tilted text, and then an earlier spot. The
    outline leaves a further `margin` around the text.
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
        half_size = _half_size(text, font) + margin
        corners = half_size * [[-1, -1], [1, -1], [1, 1], [-1, 1]] @ [1, 1j]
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
    names: Names,
    font: float,
    hosts: Any,
    occupied: _Occupied,
    placed: Placed,
) -> list[int]:
    """Name regions by leader lines, adding to `placed`. Return the regions that are left unnamed.

    `waiting` holds the spots of each region by its index, and is used up. In a crowded panel the
    region furthest from any name goes next, until the names would come too close to each other.
    `hosts` is the area of the regions that have their own names inside them.
    """
    texts = {i: names.texts[names.codes[i]] for i in waiting}
    halves = {i: _half_size(text, font) + 0.7 for i, text in texts.items()}
    shapely.prepare(hosts)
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
        leader = _best_leader(
            spots, halves[i], occupied, other_dots.reshape(-1, 2), hosts, is_crowded
        )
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
            arrowprops={
                "arrowstyle": "-",
                "color": names.leader_ink,
                "lw": 0.6,
                "shrinkA": 0,
                "shrinkB": 0,
            },
            **_TEXT_STYLE | _style_of(names, i, *point, is_tag=True),
        )
        dot = ax.plot(*point, "o", ms=2.2, mfc="white", mec=INK, mew=0.5, zorder=4, in_layout=False)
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
    spots: Floats,
    half_size: Floats,
    occupied: _Occupied,
    other_dots: Floats,
    hosts: Any,
    is_crowded: bool,
) -> tuple[Floats, Floats] | None:
    """Return the spot where a leader line ends and the centre of its name, or None if none is free.

    Every spot, length and direction is tried. A short line to an early spot is preferred, and
    above all a name that hides none of `other_dots`, the best spots of regions yet to be named.
    The name must lie within `hosts`, unless the panel is so crowded that few regions are.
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
    covered = centres[:, None] + half_size * _POINTS_OF_A_TAG
    is_astray = ~shapely.contains_xy(hosts, covered[..., 0], covered[..., 1]).all(1)
    is_free &= is_crowded | ~is_astray
    cost = length + 0.2 * to_edge + 1.5 * rank + 30 * hidden + 12 * is_astray
    cost = np.where(is_free, cost, np.inf)
    best = cost.argmin()
    return (spots[rank[best]], centres[best]) if is_free.any() else None
