"""A legend's entries as plain data, and how Matplotlib draws and places them.

`maps/map_legend.py` chooses the entries of a map, and `web/bokeh_chart.py` renders them as HTML.
The public functions call the legend's place `key`.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.legend_handler import HandlerBase, HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.transforms import Bbox, offset_copy

from translocator.errors import not_allowed
from translocator.plot.colours import HATCH_INK
from translocator.plot.figure_basics import INK, NO_MATHTEXT, figure_of

LegendPlace: TypeAlias = str | Literal[False] | None
CORNERS = ("upper left", "upper right", "lower left", "lower right")
PLACES = ("auto", "right", "below", *CORNERS, "none")
# The space between a legend and the axes' labels, in points.
_GAP = 4


class Entry(NamedTuple):
    """One row of a legend: a text, and the sample that the text explains, if there is one."""

    text: str
    # One colour makes a swatch, and several make a ramp from left to right.
    colours: Sequence[Any] = ()
    # A Matplotlib hatch pattern over the swatch.
    hatch: str = ""
    # The Matplotlib style of a line, which lies over the swatch if there is one.
    line: Mapping[str, Any] | None = None
    # A few letters that serve as the sample of an entry with no colour and no line.
    symbol: str = ""


class _SymbolHandler(HandlerBase):
    """Lets a string be a legend's handle, which is drawn as text."""

    def create_artists(self, legend: Any, symbol: Any, *place: Any) -> list[Artist]:
        _, _, width, height, font, transform = place
        style: dict[str, Any] = {"ha": "center", "va": "center_baseline", "transform": transform}
        return [Text(width / 2, height / 2, symbol, size=font, **style)]


def read_place(key: object) -> str:
    """Return the one of `PLACES` that a user's `key` asks for. True is "auto"; False is "none"."""
    place = "auto" if key is True else "none" if key is False or key is None else key
    if place not in PLACES:
        raise not_allowed("key", key, f"one of {', '.join(PLACES)}")
    return str(place)


def _handle(entry: Entry) -> Any:
    """Return an entry's sample as a Matplotlib handle.

    The artists of a list are drawn side by side, and those of a tuple on top of each other.
    """
    if len(entry.colours) > 1:
        return [Patch(color=colour, lw=0.2) for colour in entry.colours]
    style: dict[str, Any] = {"lw": 0.4, "hatch": entry.hatch, "hatch_linewidth": 0.4}
    edge = HATCH_INK if entry.hatch else INK
    swatch = [Patch(facecolor=colour, edgecolor=edge, **style) for colour in entry.colours]
    line = [Line2D([], [], **entry.line)] if entry.line else []
    return (*swatch, *line) or entry.symbol


def draw_legend(owner: Any, entries: Sequence[Entry], **options: Any) -> Legend:
    """Draw a legend on `owner`, an Axes or a Figure, by default at the top of its right side."""
    defaults = {"frameon": False, "fontsize": 8, "borderaxespad": 0, "borderpad": 0.2}
    defaults |= {"handlelength": 2.8, "handletextpad": 0.5, "labelspacing": 0.35}
    place = {} if "loc" in options else {"loc": "upper left", "bbox_to_anchor": (1.02, 1)}
    handlers = {list: HandlerTuple(None, pad=0), tuple: HandlerTuple(), str: _SymbolHandler()}
    # Texts are set afterwards, as Matplotlib hides any that start with an underscore.
    handles, blanks = [_handle(entry) for entry in entries], [""] * len(entries)
    legend: Legend = owner.legend(
        handles, blanks, handler_map=handlers, columnspacing=1.2, **defaults | place | options
    )
    for text, entry in zip(legend.get_texts(), entries, strict=True):
        text.set(text=entry.text, **NO_MATHTEXT)
    return legend


def place_legend(
    axes: Sequence[Axes], entries: Sequence[Entry], place: str, font: float, is_new_figure: bool
) -> Legend:
    """Draw a legend beside, below or in a corner of some axes, clear of their labels.

    A legend at the right gets the fewest columns with which it is no taller than its panel, and one
    below gets the most that fit the width. `is_new_figure` says that the figure is not the user's,
    so that the legend may span all of it.
    """
    figure = figure_of(axes[0])
    if place in CORNERS:
        frame = {"frameon": True, "framealpha": 0.92, "edgecolor": "none", "borderaxespad": 0.4}
        return draw_legend(axes[0], entries, loc=place, fontsize=font, **frame)
    if place == "right":
        ax = max(axes, key=lambda ax: (round(ax.get_position().x1, 2), ax.get_position().y1))
        overhang = (ax.yaxis.get_tightbbox() or ax.bbox).x1 - ax.bbox.x1
        shift = max(overhang, 0) * 72 / figure.dpi + 2 * _GAP
        owner, room = ax, ax.bbox.height
        options: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        options["bbox_transform"] = offset_copy(ax.transAxes, figure, shift, 0, "points")
        column_counts = range(1, 4)
    elif is_new_figure:
        owner, room, options = figure, 0.98 * figure.bbox.width, {"loc": "outside lower center"}  # type: ignore[assignment]
        column_counts = range(min(len(entries), 8), 0, -1)
    else:
        ax = min(axes, key=lambda ax: (round(ax.get_position().y0, 2), ax.get_position().x0))
        labels = ax.xaxis.get_tightbbox() or ax.bbox
        shift = (labels.y0 - ax.bbox.y0) * 72 / figure.dpi - _GAP
        spanned = [ax] if figure.get_constrained_layout() else axes
        owner, room = ax, 0.95 * Bbox.union([panel.bbox for panel in spanned]).width
        options = {"loc": "upper left", "bbox_to_anchor": (0, 0)}
        options["bbox_transform"] = offset_copy(ax.transAxes, figure, 0, shift, "points")
        column_counts = range(min(len(entries), 8), 0, -1)
    for columns in column_counts:
        legend = draw_legend(owner, entries, ncols=columns, fontsize=font, **options)
        extent = legend.get_window_extent()
        if (
            extent.height if place == "right" else extent.width
        ) <= room or columns == column_counts[-1]:
            break
        legend.remove()
    return legend
