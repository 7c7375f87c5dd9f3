"""The sheet that a map is drawn on: its panels, their layout with a key, and names on top."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
from matplotlib.legend import Legend
from matplotlib.patches import Patch, PathPatch
from matplotlib.transforms import Bbox, BboxTransform

from translocator.analysis.regions.linework import Geometries
from translocator.errors import FILTERING, InputError, TranslocatorWarning
from translocator.model.strategies import Codes
from translocator.plot.figure_basics import figure_of, panels
from translocator.plot.legends import CORNERS, Entry, KeyPlace, draw_key, read_place, remark
from translocator.plot.maps.map_axes import annotate, inches, is_narrow
from translocator.plot.maps.outlines import draw_lines, path_of, points_of
from translocator.plot.maps.region_labels import Label, Placed, label_regions, to_page
from translocator.plot.maps.slices import Slices

_MOST_IN_KEY = 9
_NOT_NAMED = remark("some are too small to name")
# In inches: a panel that has room for a key at its side, and one that is no map any more.
_WIDE, _SMALLEST = 3.3, 0.5


class MapFigure:
    def __init__(
        self, cut: Slices, title: str | None, ax: Any, pyplot: bool, size: Any, key: KeyPlace
    ) -> None:
        self._place, self._is_own = read_place(key), ax is None
        self.axes = panels(ax, pyplot, len(cut.planes), size)
        self.figure = figure_of(self.axes[0])
        self.font = 7 if is_narrow(self.axes[0]) else 8
        self.entries: list[Entry] = []
        # Those of a colour bar.
        self.other_axes: list[Axes] = []
        self._hatchings: list[tuple[Axes, Any, dict[str, Any]]] = []
        self._lines: list[tuple[Axes, Any, dict[str, Any]]] = []
        self._legend: Legend | None = None
        self._has_facets = any(cut.titles)
        self._texts = cut, title, self._is_own, 8 if is_narrow(self.axes[0]) else 10
        annotate(self.axes, *self._texts)
        self._room = Bbox.union([_room_of(own) for own in self.axes])

    def hatch(self, ax: Axes, area: Any, style: dict[str, Any], text: str) -> None:
        """It is drawn last, around the names."""
        if not area.is_empty:
            self._hatchings.append((ax, area, style))
            self.explain(Entry(Patch(lw=0.4, hatch_linewidth=0.4, **style), text))

    def stroke(self, ax: Axes, lines: Geometries, style: dict[str, Any]) -> None:
        """So are these."""
        self._lines.append((ax, shapely.multilinestrings(lines), style))

    def explain(self, entry: Entry) -> None:
        if all(entry.text != own.text for own in self.entries):
            self.entries.append(entry)

    def finish(
        self,
        regions: Sequence[tuple[Geometries, Codes]] = (),
        labels: Mapping[int, Label] | None = None,
        swatches: Mapping[int, Entry] | None = None,
    ) -> Axes | Figure:
        """Name each panel's `regions`. The key gets the `swatches` of a few that find no room."""
        listed: set[int] = set()
        placed: list[Placed] = []
        # A longer key leaves less room, so the names are placed again until it needs no more.
        while True:
            is_few = len(listed) <= _MOST_IN_KEY
            more = [swatches[code] for code in sorted(listed)] if swatches and is_few else []
            self._lay_out(self.entries + more + [_NOT_NAMED] * (not is_few))
            for artist in (artist for own in placed for artist in own.artists):
                artist.remove()
            panels = zip(self.axes, regions, strict=False)
            placed = [label_regions(ax, *own, labels or {}) for ax, own in panels]
            unnamed = set().union(*(own.unnamed for own in placed))
            if unnamed <= listed or not (is_few and swatches) or self._place in ("none", *CORNERS):
                break
            listed |= unnamed
        if self._place in CORNERS and placed and placed[0].hidden:
            message = f"the key covers {placed[0].hidden} of the regions; move it elsewhere"
            warnings.warn(message, TranslocatorWarning, stacklevel=3)
        texts = {ax: own.boxes for ax, own in zip(self.axes, placed, strict=False)}
        for ax, area, style in self._hatchings:
            path = path_of(_around(ax, area, texts.get(ax, [])))
            ax.add_artist(PathPatch(path, lw=0, hatch_linewidth=0.4, in_layout=False, **style))
        for ax, lines, style in self._lines:
            draw_lines(ax, points_of(_around(ax, lines, texts.get(ax, []))), **style)
        return self.figure if self._has_facets else self.axes[0]

    def _lay_out(self, entries: list[Entry]) -> None:
        if self._legend is not None:
            self._legend.remove()
        group, place = self.axes + self.other_axes, self._place
        if entries and place == "auto":
            trial = draw_key(group, entries, "right", self.font, self._is_own)
            taken = trial.get_window_extent().width / self.figure.dpi / len(self.axes)
            left = inches(self.axes[0])[0] - taken
            trial.remove()
            place = self._place = "right" if left >= _WIDE and not self.other_axes else "below"
        if entries and place != "none":
            self._legend = draw_key(group, entries, place, self.font, self._is_own)
        self._arrange(group)
        # The panels may be narrower now, and their texts must fit them.
        annotate(self.axes, *self._texts)
        self._arrange(group)

    def _arrange(self, group: list[Axes]) -> None:
        engine = self.figure.get_layout_engine()
        if isinstance(engine, ConstrainedLayoutEngine | TightLayoutEngine):
            has_room = _executes(engine, self.figure)
        else:
            has_room = _squeeze(group, self._room)
        if self._is_own and not (has_room and min(inches(self.axes[0])) >= _SMALLEST):
            size, allowed = tuple(self.figure.get_size_inches()), "a larger size, or no key"
            message = f"a figure of {size[0]:g} by {size[1]:g} inches leaves its panels no room"
            raise InputError(f"{message}; use {allowed}", key="size", value=size, allowed=allowed)


def _executes(engine: ConstrainedLayoutEngine | TightLayoutEngine, figure: Figure) -> bool:
    """Matplotlib tells of a layout that does not fit only by a warning."""
    with FILTERING, warnings.catch_warnings():
        warnings.filterwarnings("error", ".*layout not applied")
        try:
            engine.execute(figure)
        except UserWarning:
            return False
    return True


def _around(ax: Axes, geometry: Any, texts: list[Any]) -> Geometries:
    """The parts of an area or of lines that keep clear of some texts."""
    page = to_page(ax)
    clear = shapely.union_all([box.buffer(0.8, 2) for box in texts])
    rest = shapely.make_valid(shapely.transform(geometry, page.transform)).difference(clear)
    parts = shapely.get_parts(rest)
    parts = parts[
        ~shapely.is_empty(parts)
        & (shapely.get_dimensions(parts) == shapely.get_dimensions(geometry))
    ]
    return np.asarray(shapely.transform(parts, page.inverted().transform))


def _room_of(ax: Axes) -> Bbox:
    """The part of the page that these axes may fill with their labels, in pixels.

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


def _squeeze(axes: list[Axes], room: Bbox) -> bool:
    """With no layout engine, shrink axes as a colour bar does, until their texts are in `room`."""
    for _ in range(3):
        frames = Bbox.union([ax.bbox for ax in axes])
        drawn = Bbox.union([ax.get_tightbbox() or ax.bbox for ax in axes])
        low = frames.p0 + np.maximum(room.p0 - drawn.p0, 0)
        high = frames.p1 - np.maximum(drawn.p1 - room.p1, 0)
        kept = (high - low) / frames.size
        if kept.min() < 0.25:
            return False
        shrink = BboxTransform(frames, Bbox([low, high]))
        for ax in axes if kept.min() < 0.999 else ():
            ax.set_position(ax.bbox.transformed(shrink + ax.figure.transSubfigure.inverted()))
            ax.set_in_layout(True)
    return True
