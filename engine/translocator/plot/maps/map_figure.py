"""The Matplotlib figure of a map: its panels, their layout with a legend, and the regions' names.

A caller fills the panels' axes and then calls `finish`. Hatching and overlaid lines are drawn last,
since they must leave gaps for the names.
"""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
from matplotlib.legend import Legend
from matplotlib.patches import PathPatch
from matplotlib.transforms import Bbox, BboxTransform

from translocator.analysis.regions.linework import Geometries
from translocator.errors import WARNING_FILTERS_LOCK, InputError, TranslocatorWarning
from translocator.model.strategies import Codes
from translocator.plot.colours import HATCH_INK
from translocator.plot.figure_basics import figure_of, panel_axes
from translocator.plot.legends import CORNERS, Entry, LegendPlace, place_legend, read_place
from translocator.plot.maps.map_axes import inches, is_narrow, label_axes
from translocator.plot.maps.outlines import draw_lines, path_of, points_of
from translocator.plot.maps.panel_regions import Regions
from translocator.plot.maps.region_labels import Label, Placed, label_regions, to_page
from translocator.plot.maps.slices import Slices
from translocator.plot.maps.strategy_styles import Styles, has_plan

# The legend lists at most this many regions whose names do not fit on the map.
_MOST_LISTED = 9
_TOO_MANY_TO_LIST = Entry("some are too small to name")
# By default the legend goes at the side only if that leaves each panel this wide, in inches.
_WIDE_PANEL = 3.3
# A panel with a shorter side than this, in inches, is refused.
_SMALLEST_PANEL = 0.5


class MapFigure:
    """A map that is being drawn, with an Axes in `axes` for each plane of its slices.

    `title`, `ax`, `pyplot`, `size` and `key` are the user's arguments to `phase`.
    """

    def __init__(
        self, slices: Slices, title: str | None, ax: Any, pyplot: bool, size: Any, key: LegendPlace
    ) -> None:
        self._legend_place = read_place(key)
        self._is_new_figure = ax is None
        self.axes = panel_axes(ax, pyplot, len(slices.planes), size)
        self.figure = figure_of(self.axes[0])
        self.colour_bar_axes: list[Axes] = []
        self._legend_font = 7 if is_narrow(self.axes[0]) else 8
        # These hold the axes, the geometry and the style of what `finish` is to draw.
        self._hatchings: list[tuple[Axes, Any, dict[str, Any]]] = []
        self._lines: list[tuple[Axes, Any, dict[str, Any]]] = []
        self._legend: Legend | None = None
        self._has_facets = any(slices.titles)
        font = 8 if is_narrow(self.axes[0]) else 10
        self._label_axes = partial(label_axes, self.axes, slices, title, self._is_new_figure, font)
        self._label_axes()
        self._room = Bbox.union([_room_of(panel) for panel in self.axes])

    def hatch(self, ax: Axes, area: Any, style: dict[str, Any]) -> None:
        """Have `finish` hatch an area, around the names."""
        if not area.is_empty:
            self._hatchings.append((ax, area, style))

    def hatch_cells_without_a_plan(self, ax: Axes, regions: Regions, styles: Styles) -> None:
        """Have `finish` mark each reason for having no plan as its swatch in the legend shows."""
        for code, swatch in styles.swatches(regions.codes[~has_plan(regions.codes)]).items():
            if swatch.hatch:
                style = {"facecolor": swatch.colours[0], "edgecolor": HATCH_INK}
                self.hatch(ax, regions.area_of(code), style | {"hatch": swatch.hatch})

    def stroke(self, ax: Axes, lines: Geometries, style: dict[str, Any]) -> None:
        """Have `finish` draw some lines, around the names."""
        self._lines.append((ax, shapely.multilinestrings(lines), style))

    def finish(
        self,
        legend: list[Entry],
        regions: Sequence[tuple[Geometries, Codes]] = (),
        labels: Mapping[int, Label] | None = None,
        swatches: Mapping[int, Entry] | None = None,
    ) -> Axes | Figure:
        """Add the legend, names, hatching and lines. Return the Axes, or with facets the Figure.

        `regions` holds each panel's polygons and their codes, and `labels` each code's name. If a
        few names find no room on the map, the legend gets the `swatches` of their codes.
        """
        listed: set[int] = set()
        placed: list[Placed] = []
        # A longer legend leaves less room, so the names are placed again until it stops growing.
        while True:
            is_few = len(listed) <= _MOST_LISTED
            more = [swatches[code] for code in sorted(listed)] if swatches and is_few else []
            self._lay_out(legend + more + [_TOO_MANY_TO_LIST] * (not is_few))
            for artist in (artist for names in placed for artist in names.artists):
                artist.remove()
            panels = zip(self.axes, regions, strict=False)
            placed = [label_regions(ax, *shapes, labels or {}) for ax, shapes in panels]
            unnamed = set().union(*(names.unnamed for names in placed))
            can_list = is_few and swatches and self._legend_place not in ("none", *CORNERS)
            if unnamed <= listed or not can_list:
                break
            listed |= unnamed
        if self._legend_place in CORNERS and placed and placed[0].hidden:
            message = f"the key covers {placed[0].hidden} of the regions; move it elsewhere"
            warnings.warn(message, TranslocatorWarning, stacklevel=3)
        boxes = {ax: names.boxes for ax, names in zip(self.axes, placed, strict=False)}
        for ax, area, style in self._hatchings:
            path = path_of(_clear_of_texts(ax, area, boxes.get(ax, [])))
            ax.add_artist(PathPatch(path, lw=0, hatch_linewidth=0.4, in_layout=False, **style))
        for ax, lines, style in self._lines:
            draw_lines(ax, points_of(_clear_of_texts(ax, lines, boxes.get(ax, []))), **style)
        return self.figure if self._has_facets else self.axes[0]

    def _lay_out(self, entries: list[Entry]) -> None:
        """Replace the legend with one of these entries, and fit the panels around it."""
        if self._legend is not None:
            self._legend.remove()
        all_axes = self.axes + self.colour_bar_axes
        if entries and self._legend_place == "auto":
            trial = place_legend(all_axes, entries, "right", self._legend_font, self._is_new_figure)
            loss_per_panel = trial.get_window_extent().width / self.figure.dpi / len(self.axes)
            is_wide = inches(self.axes[0])[0] - loss_per_panel >= _WIDE_PANEL
            trial.remove()
            self._legend_place = "right" if is_wide and not self.colour_bar_axes else "below"
        if entries and self._legend_place != "none":
            self._legend = place_legend(
                all_axes, entries, self._legend_place, self._legend_font, self._is_new_figure
            )
        self._arrange(all_axes)
        # The panels may be narrower now, and their texts must fit them.
        self._label_axes()
        self._arrange(all_axes)

    def _arrange(self, all_axes: list[Axes]) -> None:
        """Position the axes so that their texts fit. Refuse a new figure that is too small."""
        engine = self.figure.get_layout_engine()
        if isinstance(engine, ConstrainedLayoutEngine | TightLayoutEngine):
            has_room = _try_layout(engine, self.figure)
        else:
            has_room = _shrink_to_fit(all_axes, self._room)
        if self._is_new_figure and not (has_room and min(inches(self.axes[0])) >= _SMALLEST_PANEL):
            size, allowed = tuple(self.figure.get_size_inches()), "a larger size, or no key"
            message = f"a figure of {size[0]:g} by {size[1]:g} inches leaves its panels no room"
            raise InputError(f"{message}; use {allowed}", key="size", value=size, allowed=allowed)


def _try_layout(engine: ConstrainedLayoutEngine | TightLayoutEngine, figure: Figure) -> bool:
    """Run a layout engine, and return whether it fitted, which only a warning reveals."""
    with WARNING_FILTERS_LOCK, warnings.catch_warnings():
        warnings.filterwarnings("error", ".*layout not applied")
        try:
            engine.execute(figure)
        except UserWarning:
            return False
    return True


def _clear_of_texts(ax: Axes, geometry: Any, text_boxes: list[Any]) -> Geometries:
    """Return the parts of an area or of lines that lie outside some texts' boxes.

    The geometry and the result are in data coordinates, and the boxes are in points.
    """
    page = to_page(ax)
    covered = shapely.union_all([box.buffer(0.8, 2) for box in text_boxes])
    rest = shapely.make_valid(shapely.transform(geometry, page.transform)).difference(covered)
    parts = shapely.get_parts(rest)
    parts = parts[
        ~shapely.is_empty(parts)
        & (shapely.get_dimensions(parts) == shapely.get_dimensions(geometry))
    ]
    return np.asarray(shapely.transform(parts, page.inverted().transform))


def _room_of(ax: Axes) -> Bbox:
    """Return the part of the page that these axes may fill with their labels, in pixels.

    In a grid it reaches the page's edge, or the neighbour's room. The gap between two columns is
    mostly for the labels of the right one, and that between two rows for those of the upper one.
    """
    page, spec = ax.figure.bbox, ax.get_subplotspec()
    if spec is None or spec.get_topmost_subplotspec() is not spec:
        return Bbox.intersection(ax.get_tightbbox() or ax.bbox, page) or ax.bbox
    bottoms, tops, lefts, rights = spec.get_gridspec().get_grid_positions(ax.figure)  # type: ignore[arg-type]
    xs = [0, *(0.9 * rights[:-1] + 0.1 * lefts[1:]), 1]
    ys = [1, *(0.3 * bottoms[:-1] + 0.7 * tops[1:]), 0]
    rows, columns = spec.rowspan, spec.colspan
    shares = [[xs[columns.start], ys[rows.stop]], [xs[columns.stop], ys[rows.start]]]
    return Bbox(page.p0 + np.array(shares) * page.size).padded(-0.02 * ax.figure.dpi)


def _shrink_to_fit(axes: list[Axes], room: Bbox) -> bool:
    """Shrink axes, as a colour bar does, until they and their texts are within `room`.

    This stands in for a layout engine. Texts do not shrink with the axes, so it takes a few rounds.
    Return False if a round would leave under a quarter of the width or the height.
    """
    for _ in range(3):
        frames = Bbox.union([ax.bbox for ax in axes])
        drawn = Bbox.union([ax.get_tightbbox() or ax.bbox for ax in axes])
        low = frames.p0 + np.maximum(room.p0 - drawn.p0, 0)
        high = frames.p1 - np.maximum(drawn.p1 - room.p1, 0)
        scaling = (high - low) / frames.size
        if scaling.min() < 0.25:
            return False
        shrink = BboxTransform(frames, Bbox([low, high]))
        for ax in axes if scaling.min() < 0.999 else ():
            ax.set_position(ax.bbox.transformed(shrink + ax.figure.transSubfigure.inverted()))
            ax.set_in_layout(True)
    return True
