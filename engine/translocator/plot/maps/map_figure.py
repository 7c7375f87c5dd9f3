"""The Matplotlib figure of a map: its panels on a canvas, and the names of their regions.

A caller fills the panels' axes and then calls `finish`. Hatching, stippling and overlaid lines are
drawn last, since they must leave gaps for the names.
"""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch

from translocator.analysis.regions.linework import Geometries
from translocator.errors import TranslocatorWarning
from translocator.plot.canvas import Canvas, Size
from translocator.plot.captions import About
from translocator.plot.colours import HATCH_INK
from translocator.plot.legends import Entry, LegendPlace
from translocator.plot.maps.map_axes import facet_titles, label_panels, set_axis
from translocator.plot.maps.map_legend import SOME_UNNAMED
from translocator.plot.maps.outlines import draw_lines, path_of, points_of
from translocator.plot.maps.panel_regions import Regions
from translocator.plot.maps.region_labels import Names, Placed, label_regions, to_page
from translocator.plot.maps.slices import Slices
from translocator.plot.maps.strategy_styles import Styles, has_plan
from translocator.plot.panel_layout import usual_columns
from translocator.plot.stippling import ConfidenceAt, stipple
from translocator.study.keys.plot_keys import CORNERS

# The legend lists at most this many regions whose names do not fit on the map.
_MOST_LISTED = 9


class MapFigure:
    """A map that is being drawn, with an Axes in `axes` for each plane of its slices.

    `subject` is a line that says what the map shows. The other arguments are the user's to `phase`.
    """

    def __init__(
        self,
        slices: Slices,
        subject: str,
        size: Size,
        title: str | None,
        caption: bool | str,
        ax: Any,
        pyplot: bool,
        key: LegendPlace,
    ) -> None:
        count = len(slices.planes)
        inches = 7.8 if count == 1 else 4.4 * usual_columns(count) + 1.8
        about = About.of(slices.shown, slices.drawn)
        self.canvas = Canvas(
            about, size, title, caption, ax, pyplot, key=key, panels=count, inches=inches,
            is_framed=True,
        )  # fmt: skip
        self.axes, self.figure = self.canvas.axes, self.canvas.figure
        self._has_facets = any(slices.titles)
        facet, titles = facet_titles(self.canvas, slices.titles)
        self.canvas.heading = "\n".join(filter(None, [subject, slices.caption, facet]))
        for panel in self.axes:
            set_axis(panel, "x", slices.x, self.canvas.small_font)
            set_axis(panel, "y", slices.y, self.canvas.small_font)
        self.canvas.refitters.append(partial(label_panels, self.canvas, slices, titles))
        # The regions to name in each panel. Those of the map itself come before any of an overlay.
        self.names: dict[Axes, list[Names]] = {panel: [] for panel in self.axes}
        # These hold the axes, the geometry and the style of what `finish` is to draw.
        self._hatchings: list[tuple[Axes, Any, dict[str, Any]]] = []
        self._lines: list[tuple[Axes, Any, dict[str, Any]]] = []
        self._stipplings: list[tuple[Axes, ConfidenceAt]] = []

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

    def stipple(self, ax: Axes, confidence_at: ConfidenceAt) -> None:
        """Have `finish` stipple a panel where its confidence is low, around the names."""
        self._stipplings.append((ax, confidence_at))

    def finish(
        self, legend: list[Entry], swatches: Mapping[int, Entry] | None = None
    ) -> Axes | Figure:
        """Add the legend, names, hatching and lines. Return the Axes, or with facets the Figure.

        If a few names find no room on the map, the legend gets the `swatches` of their codes.
        """
        listed: set[int] = set()
        placed: dict[Axes, Placed] = {}
        # A longer legend leaves less room, so the names are placed again until it stops growing.
        while True:
            is_few = len(listed) <= _MOST_LISTED
            more = [swatches[code] for code in sorted(listed)] if swatches and is_few else []
            self.canvas.legend = legend + more + [SOME_UNNAMED] * (not is_few)
            for artist in (artist for names in placed.values() for artist in names.artists):
                artist.remove()
            self.canvas.lay_out()
            placed = {ax: label_regions(ax, layers) for ax, layers in self.names.items()}
            unnamed = set().union(*(names.unnamed for names in placed.values()))
            can_list = is_few and swatches and self.canvas.legend_place not in ("none", *CORNERS)
            if unnamed <= listed or not can_list:
                break
            listed |= unnamed
        if self.canvas.legend_place in CORNERS and (hidden := placed[self.axes[0]].hidden):
            message = f"the key covers {hidden} of the regions; move it elsewhere"
            warnings.warn(message, TranslocatorWarning, stacklevel=3)
        for ax, area, style in self._hatchings:
            path = path_of(_clear_of_texts(ax, area, placed[ax].boxes))
            ax.add_artist(PathPatch(path, lw=0, hatch_linewidth=0.4, in_layout=False, **style))
        for ax, lines, style in self._lines:
            draw_lines(ax, points_of(_clear_of_texts(ax, lines, placed[ax].boxes)), **style)
        for ax, confidence_at in self._stipplings:
            stipple(ax, confidence_at, placed[ax].boxes)
        self.canvas.check_letters()
        return self.figure if self._has_facets else self.axes[0]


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
