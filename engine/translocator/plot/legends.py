"""A legend's entries as plain data, and how Matplotlib draws and places them.

`maps/map_legend.py` chooses the entries of a map, and `web/bokeh_chart.py` renders them as HTML.
The public functions call the legend's place `key`.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from matplotlib.artist import Artist, getp
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.legend_handler import HandlerBase, HandlerLine2D, HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.transforms import blended_transform_factory, offset_copy

from translocator.plot import lettering
from translocator.plot.colours import HATCH_INK
from translocator.plot.figure_basics import INK, figure_of
from translocator.plot.lettering import NO_MATHTEXT, line_count, text_width
from translocator.study.keys.plot_keys import CORNERS

LegendPlace: TypeAlias = str | Literal[False] | None
# The space between a legend and the axes' labels, in points.
_GAP = 4
# The box behind a name that needs one. That of an overlay's name is dashed like its borders.
TAG = {"boxstyle": "round,pad=0.16", "edgecolor": INK, "lw": 0.45}
OVERLAY_TAG = TAG | {"facecolor": "white", "linestyle": (0, (4, 3))}
# A legend at the right takes at most this share of the figure's width.
SHARE_AT_RIGHT = 0.36
_FEW_ENTRIES = 6
# In sizes of the type: an entry's sample, the gap after it, and those between columns and rows.
_SAMPLE, _AFTER_SAMPLE, _BETWEEN_COLUMNS, _BETWEEN_ROWS = 2.6, 0.5, 1.2, 0.35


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
    # A shorter text, for a printed legend that has no room for the full ones.
    brief: str = ""
    # Whether the symbol is set like the names of an overlay, in italics in a dashed box.
    is_overlay: bool = False


class _OverlaySymbol(str):
    """A symbol that is set like the names of an overlay."""

    __slots__ = ()


class _Dots(Line2D):
    """A sample of stippling, which is drawn as several markers and not as one."""


class _SymbolHandler(HandlerBase):
    """Lets a string be a legend's handle, which is drawn as text."""

    def create_artists(self, legend: Any, symbol: Any, *place: Any) -> list[Artist]:
        _, _, width, height, font, transform = place
        style: dict[str, Any] = {"ha": "center", "va": "center_baseline", "transform": transform}
        if isinstance(symbol, _OverlaySymbol):
            style |= {"style": "italic", "bbox": OVERLAY_TAG}
        return [Text(width / 2, height / 2, str(symbol), size=0.9 * font, **style)]


def entries_for(ax: Axes) -> list[Entry]:
    """Return an entry for each of a chart's lines that has a label, in the order of drawing."""
    styles = "color", "linestyle", "linewidth", "marker", "markersize"
    return [
        Entry(str(line.get_label()), line={name: getp(line, name) for name in styles})
        for line in ax.lines
        # Matplotlib gives this label to a line that has none.
        if not str(line.get_label()).startswith("_child")
    ]


def _handle(entry: Entry) -> Any:
    """Return an entry's sample as a Matplotlib handle.

    The artists of a list are drawn side by side, and those of a tuple on top of each other.
    """
    if len(entry.colours) > 1:
        return [Patch(color=colour, lw=0.2) for colour in entry.colours]
    style: dict[str, Any] = {"lw": 0.4, "hatch": entry.hatch, "hatch_linewidth": 0.4}
    edge = HATCH_INK if entry.hatch else INK
    swatch = [Patch(facecolor=colour, edgecolor=edge, **style) for colour in entry.colours]
    is_stippled = bool(swatch and entry.line and "marker" in entry.line)
    line = [(_Dots if is_stippled else Line2D)([], [], **entry.line)] if entry.line else []
    return (*swatch, *line) or (_OverlaySymbol if entry.is_overlay else str)(entry.symbol)


def draw_legend(owner: Any, entries: Sequence[Entry], **options: Any) -> Legend:
    """Draw a legend on `owner`, an Axes or a Figure. `options` are Matplotlib's."""
    defaults = {"frameon": False, "borderaxespad": 0, "borderpad": 0.2, "handlelength": _SAMPLE}
    defaults |= {"handletextpad": _AFTER_SAMPLE, "labelspacing": _BETWEEN_ROWS}
    handlers: dict[type, HandlerBase]
    handlers = {list: HandlerTuple(None, pad=0), tuple: HandlerTuple(), str: _SymbolHandler()}
    handlers[_Dots] = HandlerLine2D(numpoints=3, marker_pad=0.5)
    # Texts are set afterwards, as Matplotlib hides any that start with an underscore.
    handles, blanks = [_handle(entry) for entry in entries], [""] * len(entries)
    legend: Legend = owner.legend(
        handles, blanks, handler_map=handlers, columnspacing=_BETWEEN_COLUMNS, **defaults | options
    )
    for text, entry in zip(legend.get_texts(), entries, strict=True):
        text.set(text=entry.text, **NO_MATHTEXT)
    lettering.set_fonts(legend)
    return legend


def width_at_right(entries: Sequence[Entry], font: float, figure_width: float) -> float:
    """Return how many points of a figure's width a legend at its right would take."""
    width, _ = _size([entry.text for entry in entries], font, 1)
    return min(width, SHARE_AT_RIGHT * figure_width) + 2 * _GAP


def _size(texts: Sequence[str], font: float, columns: int) -> tuple[float, float]:
    """Return the width and the height, in points, of a legend with these texts."""
    width, height, start = (0.4 - _BETWEEN_COLUMNS) * font, 0.0, 0
    for column in range(columns):
        # Matplotlib gives the first columns one more entry, if they do not divide evenly.
        stop = start + math.ceil((len(texts) - start) / (columns - column))
        part, start = texts[start:stop], stop
        width += max(text_width(text, font) for text in part)
        width += (_SAMPLE + _AFTER_SAMPLE + _BETWEEN_COLUMNS) * font
        lines = sum(max(line_count(text), 1) for text in part)
        height = max(height, (1.2 * lines + (_BETWEEN_ROWS - 0.12) * len(part) + 0.2) * font)
    return width, height


def _wordings(
    entries: Sequence[Entry], font: float, width: float, column_counts: Sequence[int]
) -> Iterator[tuple[list[str], float, int]]:
    """Yield a legend's texts, type and number of columns, from the fullest to the most compact."""
    full, brief = [e.text for e in entries], [e.brief or e.text for e in entries]
    smallest = min(font, lettering.SMALLEST_FONT)

    def room(columns: int, size: float) -> float:
        gaps = 0.5 + (columns - 1) * _BETWEEN_COLUMNS
        return max((width - gaps * size) / columns - (_SAMPLE + _AFTER_SAMPLE) * size, 3 * size)

    choices = (full, font), (brief, font), (brief, smallest)
    # A long legend that is to lie wide is better brief, in two columns, than full in one.
    if len(entries) > _FEW_ENTRIES and column_counts[0] > 1:
        yield from ((*choice, columns) for choice in choices for columns in column_counts[:-1])
    for texts, size in choices:
        yield from ((texts, size, columns) for columns in column_counts)
        yield [lettering.wrapped(text, room(1, size), size) for text in texts], size, 1
    for columns, lines in ((1, 2), (1, 1), (2, 1)):
        if columns <= len(brief) and (columns == 1 or room(2, smallest) > 12 * smallest):
            cut = lettering.told_apart(brief, room(columns, smallest), smallest, lines)
            yield cut, smallest, columns


def fitted(
    entries: Sequence[Entry], font: float, room: tuple[float, float], is_wide: bool
) -> tuple[list[Entry], float, int]:
    """Return the entries, type and number of columns with which a legend fits in `room`.

    A legend that `is_wide` gets as many columns as fit, and any other as few. If even the most
    compact wording is too tall, the last entries give way to one that counts them.
    """
    counts = range(min(len(entries), 8), 0, -1) if is_wide else range(1, min(len(entries), 3) + 1)
    for texts, size, columns in _wordings(entries, font, room[0], counts):
        width, height = _size(texts, size, columns)
        if width <= room[0] and height <= room[1]:
            break
    shown = [entry._replace(text=text) for entry, text in zip(entries, texts, strict=True)]
    kept = len(shown)
    while kept > columns and _size([entry.text for entry in shown], size, columns)[1] > room[1]:
        kept -= 1
        shown = [*shown[:kept], Entry(f"and {len(entries) - kept} more")]
    return shown, size, columns


def place_legend(
    axes: Sequence[Axes],
    entries: Sequence[Entry],
    place: str,
    font: float,
    room: tuple[float, float],
    foot: float | None,
    *,
    is_of_figure: bool,
) -> Legend:
    """Draw a legend beside, below or in a corner of some axes, clear of their labels.

    It is fitted to `room`, a width and a height in points. In a figure of ours, a legend below goes
    `foot` points above the bottom edge. In a user's figure `foot` is None, and the legend hangs
    from the axes. A legend at the foot belongs to the first axes, unless it `is_of_figure`.
    """
    figure, owner = figure_of(axes[0]), axes[0]
    options: dict[str, Any]
    if place in CORNERS:
        options = {"loc": place, "frameon": True, "framealpha": 0.92, "edgecolor": "none"}
        options["borderaxespad"] = 0.4
    elif place == "right":
        owner = max(axes, key=lambda ax: (round(ax.get_position().x1, 2), ax.get_position().y1))
        overhang = (owner.yaxis.get_tightbbox() or owner.bbox).x1 - owner.bbox.x1
        shift = max(overhang, 0) * 72 / figure.dpi + 2 * _GAP
        options = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        options["bbox_transform"] = offset_copy(owner.transAxes, figure, shift, 0, "points")
    elif foot is not None:
        options = {"loc": "lower center", "bbox_to_anchor": (0.5, (foot + 2) / 72)}
        options["bbox_transform"] = blended_transform_factory(
            figure.transFigure, figure.dpi_scale_trans
        )
    else:
        owner = min(axes, key=lambda ax: (round(ax.get_position().y0, 2), ax.get_position().x0))
        labels = owner.xaxis.get_tightbbox() or owner.bbox
        shift = (labels.y0 - owner.bbox.y0) * 72 / figure.dpi - _GAP
        spanned = [owner] if figure.get_constrained_layout() else axes
        width = max(ax.bbox.x1 for ax in spanned) - owner.bbox.x0
        room = 0.97 * width * 72 / figure.dpi, room[1]
        options = {"loc": "upper left", "bbox_to_anchor": (0, 0)}
        options["bbox_transform"] = offset_copy(owner.transAxes, figure, 0, shift, "points")
    entries, font, columns = fitted(entries, font, room, is_wide=place == "below")
    is_at_foot = place == "below" and foot is not None
    holder = figure if is_at_foot and is_of_figure else owner
    legend = draw_legend(holder, entries, ncols=columns, fontsize=font, **options)
    # The layout has a strip of its own for a legend at the foot, and must not make room again.
    legend.set_in_layout(holder is figure or not is_at_foot)
    return legend
