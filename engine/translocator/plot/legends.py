"""The key of a figure: its entries, and where it goes."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.legend_handler import HandlerBase, HandlerTuple
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.transforms import Bbox, offset_copy

from translocator.errors import not_allowed
from translocator.plot.colours import Palette
from translocator.plot.figure_basics import INK, PLAIN, figure_of

KeyPlace: TypeAlias = str | Literal[False] | None
CORNERS = ("upper left", "upper right", "lower left", "lower right")
PLACES = ("auto", "right", "below", *CORNERS, "none")
_SHADES = np.linspace(0, 1, 7)
_GAP = 4  # points


class Entry(NamedTuple):
    """`handle` is a patch, a line, a tuple of patches for a ramp, or a few letters."""

    handle: Any
    text: str


class Stacked(tuple[Artist, ...]):
    """Handles that are drawn on top of each other."""


class _Letters(HandlerBase):
    def create_artists(self, legend: Any, letters: Any, *place: Any) -> list[Artist]:
        _, _, width, height, font, transform = place
        style: dict[str, Any] = {"ha": "center", "va": "center_baseline", "transform": transform}
        return [Text(width / 2, height / 2, letters, size=font, **style)]


def read_place(key: object) -> str:
    place = "auto" if key is True else "none" if key is False or key is None else key
    if place not in PLACES:
        raise not_allowed("key", key, f"one of {', '.join(PLACES)}")
    return str(place)


def swatch(colour: Any, text: str) -> Entry:
    return Entry(Patch(facecolor=colour, edgecolor=INK, lw=0.4), text)


def remark(text: str) -> Entry:
    return Entry("", text)


def ramp(colours: Any, text: str) -> Entry:
    return Entry(tuple(Patch(facecolor=own, edgecolor=own, lw=0.2) for own in colours), text)


def palette_entries(palette: Palette, shown: Palette | None = None) -> list[Entry]:
    """`shown` spans the map, which may go beyond colours that are held."""
    (fewest, most), (least, greatest) = palette.animals, (shown or palette).animals
    moved = fewest + _SHADES * (most - fewest)
    ends = f"{'≤' * (least < fewest)}{fewest:,}", f"{'≥' * (greatest > most)}{most:,}"
    span = " to ".join(dict.fromkeys(ends))
    return [
        Entry("(n, k)", "n males, k females"),
        ramp(palette.at(_SHADES, moved[2]), "0 to 100% males"),
        ramp(palette.at(0.5, moved), f"{span} animal{'s' * (most > 1)}"),
    ]


def draw_legend(owner: Any, entries: Sequence[Entry], **options: Any) -> Legend:
    """On an Axes or a Figure; by default at the top of the right side."""
    defaults = {"frameon": False, "fontsize": 8, "borderaxespad": 0, "borderpad": 0.2}
    defaults |= {"handlelength": 2.8, "handletextpad": 0.5, "labelspacing": 0.35}
    place = {} if "loc" in options else {"loc": "upper left", "bbox_to_anchor": (1.02, 1)}
    handlers = {tuple: HandlerTuple(None, pad=0), Stacked: HandlerTuple(), str: _Letters()}
    # Texts are set afterwards, as Matplotlib hides any that start with an underscore.
    handles, blanks = [entry.handle for entry in entries], [""] * len(entries)
    legend: Legend = owner.legend(
        handles, blanks, handler_map=handlers, columnspacing=1.2, **defaults | place | options
    )
    for text, entry in zip(legend.get_texts(), entries, strict=True):
        text.set(text=entry.text, **PLAIN)
    return legend


def draw_key(
    axes: Sequence[Axes], entries: Sequence[Entry], place: str, font: float, own_figure: bool
) -> Legend:
    """Beside, below or inside some axes, clear of their own labels."""
    figure = figure_of(axes[0])
    if place in CORNERS:
        frame = {"frameon": True, "framealpha": 0.92, "edgecolor": "none", "borderaxespad": 0.4}
        return draw_legend(axes[0], entries, loc=place, fontsize=font, **frame)
    if place == "right":
        ax = max(axes, key=lambda ax: (round(ax.get_position().x1, 2), ax.get_position().y1))
        beyond = (ax.yaxis.get_tightbbox() or ax.bbox).x1 - ax.bbox.x1
        shift = max(beyond, 0) * 72 / figure.dpi + 2 * _GAP
        owner, room = ax, ax.bbox.height
        options: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        options["bbox_transform"] = offset_copy(ax.transAxes, figure, shift, 0, "points")
        tried = range(1, 4)
    elif own_figure:
        owner, room, options = figure, 0.98 * figure.bbox.width, {"loc": "outside lower center"}  # type: ignore[assignment]
        tried = range(min(len(entries), 8), 0, -1)
    else:
        ax = min(axes, key=lambda ax: (round(ax.get_position().y0, 2), ax.get_position().x0))
        labels = ax.xaxis.get_tightbbox() or ax.bbox
        shift = (labels.y0 - ax.bbox.y0) * 72 / figure.dpi - _GAP
        spanned = [ax] if figure.get_constrained_layout() else axes
        owner, room = ax, 0.95 * Bbox.union([own.bbox for own in spanned]).width
        options = {"loc": "upper left", "bbox_to_anchor": (0, 0)}
        options["bbox_transform"] = offset_copy(ax.transAxes, figure, 0, shift, "points")
        tried = range(min(len(entries), 8), 0, -1)
    for columns in tried:
        legend = draw_legend(owner, entries, ncols=columns, fontsize=font, **options)
        extent = legend.get_window_extent()
        if (extent.height if place == "right" else extent.width) <= room or columns == tried[-1]:
            break
        legend.remove()
    return legend
