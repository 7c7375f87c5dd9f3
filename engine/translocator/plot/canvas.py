"""The canvas on which every figure is drawn. It fits all the texts to the figure's size.

A figure is made in three steps:

    canvas = Canvas(About.of(result), size, title, caption, ax, pyplot)
    canvas.ax.plot(...)
    return canvas.finish("What is shown", x="spend", y="return", legend=[Entry(...)])

The canvas chooses the type and the ticks, wraps the heading and the labels, places the legend, and
writes the caption. If `size` gives no height, it also makes the figure as tall as these need.
Lengths are in points, unless their names say inches.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator
from matplotlib.transforms import Bbox, blended_transform_factory

from translocator.arguments.figure_sizes import default_size
from translocator.errors import InputError, not_allowed
from translocator.plot import legends, lettering, panel_layout
from translocator.plot.captions import About
from translocator.plot.figure_basics import DESCRIPTIONS, figure_of
from translocator.plot.legends import Entry
from translocator.plot.lettering import LINE_HEIGHT, NO_MATHTEXT, line_count, write_fitted
from translocator.plot.panel_layout import points
from translocator.plot.ticks import fit_ticks
from translocator.study.keys.plot_keys import read_caption, read_place, read_size

Size: TypeAlias = float | Sequence[float] | None

# A panel narrower than this gets small type, as suits a journal's column.
_NARROW = 250
# By default the legend goes at the side only if that leaves each panel this wide.
_WIDE_PANEL = 238
# The clear space at the figure's edges, and between the caption and what is above it.
_MARGIN = 4
# The shares of the figure that the caption, a legend, and the names of rows may take.
_CAPTION_SHARE, _LEGEND_SHARE, _NAMES_SHARE = 0.18, 0.3, 0.4
# If the panels would get less than this share of a given height, the texts are cut to make room.
_LEAST_PANEL_SHARE = 0.33
# A row of a bar chart is at least this many sizes of its type high.
_LEAST_ROW = 1.3
# Only a chart with at most this many rows is made tall enough for three lines in each name.
_FEW_ROWS = 7
_CAPTION_INK = "#555555"


class Canvas:
    """A figure that is being drawn, with an Axes in `axes` for each of its `panels`.

    `size`, `title`, `caption`, `ax`, `pyplot` and `key` are the user's arguments, as in `phase`.
    `inches` is the figure's width if no size is given. A map `is_framed`: its panels have four
    sides, and its heading is centred.
    """

    def __init__(
        self,
        about: About,
        size: Size,
        title: str | None,
        caption: bool | str,
        ax: Any,
        pyplot: bool,
        *,
        key: legends.LegendPlace = "auto",
        panels: int = 1,
        inches: float = 7,
        is_framed: bool = False,
    ) -> None:
        self.about, self.labels = about, about.labels
        self.legend_place, self._caption = read_place(key), read_caption(caption)
        self._title = about.labels.title if title is None else str(title)
        self.is_new, self._is_framed = ax is None, is_framed
        self.has_free_height = False
        if self.is_new:
            size = default_size() if size is None else size
            width, height = (inches, None) if size is None else read_size(size)
            self.has_free_height = height is None
            self.axes = panel_layout.new_panels(pyplot, panels, width, height)
            for panel in () if is_framed else self.axes:
                panel.spines[["top", "right"]].set_visible(False)
        else:
            if size is not None:
                raise not_allowed("size", size, "none where ax is given, whose figure has its size")
            if isinstance(caption, str):
                raise not_allowed("caption", caption, "none where ax is given, on your own figure")
            self.axes = panel_layout.users_panels(ax, panels)
        self.figure = figure_of(self.ax)
        self.is_narrow = points(self.ax)[0] < _NARROW
        # The size of the type of headings and labels, and that of ticks, legends and notes.
        self.font: float = 8 if self.is_narrow else 9.5
        self.small_font: float = 7 if self.is_narrow else 8.5
        self.colour_bar_axes: list[Axes] = []
        # A panel's height as a share of its width, if the figure's height is free.
        self.aspect = 0.82 if is_framed else 0.7 if self.is_narrow else 0.55
        # A panel's height in points, if the figure's height is free and `aspect` is not to set it.
        self.panel_height: float | None = None
        # A new figure is refused if a panel's shorter side would be under this.
        self.smallest_panel = 36 if is_framed and panels == 1 else 22
        # These fit more texts to the panels, and are called whenever those change size.
        self.refitters: list[Callable[[], None]] = []
        # The lines under the title, the legend's entries, and sentences to start the caption.
        self.heading, self.notes = "", ""
        # The space between the heading and a lone panel.
        self.heading_gap = 6.0
        self.legend: Sequence[Entry] = ()
        self.legend_title = ""
        self._is_cramped = False
        # The end of each labelled bar, and the width of its label.
        self._bar_ends: list[tuple[float, float]] = []
        self._legend: Legend | None = None
        self._caption_text: Text | None = None
        self._room = Bbox.union([panel_layout.room_of(panel) for panel in self.axes])

    @property
    def ax(self) -> Axes:
        """The first panel, which is a chart's only one."""
        return self.axes[0]

    @property
    def room(self) -> tuple[float, float]:
        """The width and the height that the panels may fill, with all their texts."""
        box = self.figure.bbox if self.is_new else self._room
        return box.width * 72 / self.figure.dpi, box.height * 72 / self.figure.dpi

    @property
    def _rows(self) -> int:
        return len({round(ax.bbox.y0) for ax in self.axes})

    def describe(
        self, heading: str = "", *, x: str = "", y: str = "", legend: Sequence[Entry] = ()
    ) -> None:
        """Set any of the heading, the labels of the first panel's axes, and the legend."""
        self.heading, self.legend = heading or self.heading, legend or self.legend

        def fit_labels() -> None:
            for axis, words, length in zip(
                (self.ax.xaxis, self.ax.yaxis), (x, y), points(self.ax), strict=True
            ):
                if words:
                    write_fitted(axis.label, words, length, self.font, 3)

        self.refitters.append(fit_labels)

    def rows_that_fit(self, count: int, lines: int = 1) -> int:
        """Return how many of `count` rows of so many lines a bar chart has the height for.

        Call `describe` first. If some rows do not fit, room is kept for a line that says so.
        """
        if self.has_free_height:
            return count
        self.lay_out()
        height, row = points(self.ax)[1] - 4, (_LEAST_ROW + lines - 1) * self.small_font
        spare = 2 * LINE_HEIGHT * self.font
        return count if (count + 0.2) * row <= height else max(int((height - spare) / row), 1)

    def say_how_many(self, shown: int, count: int, plural: str) -> None:
        """Add a line to the heading if only the first `shown` of `count` rows are drawn."""
        if shown < count:
            self.heading += f"\nThe top {shown} of {count:,} {plural}"

    def label_bars(self, bars: BarContainer, texts: Sequence[str]) -> None:
        """Write a text past the end of each horizontal bar, and make room for it in the panel."""
        font = self.small_font
        written = self.ax.bar_label(bars, texts, padding=3, size=font, **NO_MATHTEXT)
        for label, text in zip(written, texts, strict=True):
            self._bar_ends.append((label.xy[0], lettering.text_width(text, font) + 5))

        def make_room() -> None:
            ends, widths = np.transpose(self._bar_ends)
            shares = np.maximum(1 - widths / points(self.ax)[0], 0.3)
            self.ax.set_xlim(0, (ends / shares).max() or 1)

        self.refitters.append(make_room)

    def name_rows(self, names: Sequence[object], height: float = 16, lines: int = 1) -> None:
        """Label the rows of a horizontal bar chart, from the bottom up, with names that fit.

        A row is at least `height` high if the figure's height is free. A name may hold so many
        `lines`, each of which is then cut short by itself.
        """
        ax, room = self.ax, _NAMES_SHARE * self.room[0]
        words = [str(name) for name in names]
        ax.tick_params(axis="y", length=0)
        ax.set_ylim(-0.6, len(words) - 0.4)
        smaller = self.small_font - 1
        needed = max(line_count(lettering.wrapped(name, room, smaller)) for name in words)
        needed = min(needed, lines + (2 if len(words) <= _FEW_ROWS else 1))
        row_height = max(height, needed * LINE_HEIGHT * self.small_font + 5)
        self.panel_height = max(row_height * (len(words) + 0.2), 50)

        def fit_names() -> None:
            row, font = points(ax)[1] / (len(words) + 0.2) - 1.5, self.small_font
            while font > lettering.SMALLEST_FONT and needed * LINE_HEIGHT * font > row:
                font -= 0.5
            most = int(np.clip(row // (LINE_HEIGHT * font), lines, 2 + lines))
            font = lettering.font_to_fit(words, room, font, most)
            shown = [lettering.wrapped(name, room, font) for name in words]
            if max(map(line_count, shown)) > most:
                parts = zip(*(name.split("\n", lines - 1) for name in words), strict=True)
                cut = (lettering.told_apart(part, room, font, most // lines) for part in parts)
                shown = ["\n".join(name) for name in zip(*cut, strict=True)]
            ax.set_yticks(np.arange(len(words)), shown, size=font, **NO_MATHTEXT)

        self.refitters.append(fit_names)

    def name_columns(self, names: Iterable[object]) -> None:
        """Label the points 0, 1, 2 and so on of the x axis with names that fit, or some of them."""
        ax, words, font = self.ax, [str(name) for name in names], self.small_font
        ax.set_xlim(-0.5, len(words) - 0.5)

        def fit_names() -> None:
            gap = points(ax)[0] / len(words)
            is_upright = gap < 5 * font
            step = math.ceil(_LEAST_ROW * font / gap)
            room, lines = (9 * font, 1) if is_upright else (gap - font, 3)
            shown = lettering.told_apart(words[::step], room, font, lines)
            style: dict[str, Any] = {"size": font, "rotation": 90 * is_upright} | NO_MATHTEXT
            ax.set_xticks(range(0, len(words), step), shown, **style)

        self.refitters.append(fit_names)

    def show_message(self, message: str) -> Axes:
        """Write a message in place of the chart, and finish."""
        text = self.ax.text(0.5, 0.5, "", ha="center", va="center", transform=self.ax.transAxes)
        write_fitted(text, message, 0.8 * self.room[0], self.font, 3)
        self.ax.set_axis_off()
        self.legend, self.panel_height = (), 40
        return self.finish()

    def finish(
        self, heading: str = "", *, x: str = "", y: str = "", legend: Sequence[Entry] = ()
    ) -> Axes:
        """Lay the figure out with these texts, as in `describe`, and return its first panel."""
        self.describe(heading, x=x, y=y, legend=legend)
        self.lay_out()
        self.check_letters()
        return self.ax

    def check_letters(self) -> None:
        """Warn once if the figure has letters that no installed font has."""
        lettering.warn_of_missing_letters([self.figure] if self.is_new else self.axes)

    def lay_out(self) -> None:
        """Fit the panels and all the texts to each other. It may be called again after a change."""
        for axis in (axis for ax in self.axes for axis in (ax.xaxis, ax.yaxis)):
            if type(axis.get_major_locator()) is AutoLocator:
                fit_ticks(axis, self.small_font)
        with lettering.without_glyph_warnings():
            has_room = self._fit_texts()
            filled = self._rows * points(self.ax)[1] / self.room[1]
            is_cramped = not has_room or filled < _LEAST_PANEL_SHARE
            is_cramped |= min(points(self.ax)) < self.smallest_panel
            if is_cramped and self.is_new and not (self.has_free_height or self._is_cramped):
                self._is_cramped, self.font = True, self.small_font
                has_room = self._fit_texts()
        if self.is_new and not (has_room and min(points(self.ax)) >= self.smallest_panel):
            size, allowed = tuple(self.figure.get_size_inches()), "a larger size"
            allowed += "" if self.has_free_height else ", or a width alone"
            message = f"a figure of {size[0]:g} by {size[1]:g} inches leaves its panels no room"
            raise InputError(f"{message}; use {allowed}", key="size", value=size, allowed=allowed)

    def _fit_texts(self) -> bool:
        """Fit the texts to the panels, whose size they change in turn. Return whether they fit."""
        caption_height = self._write_caption()
        self._choose_legend_place()
        for _ in range(5):
            before = np.array(points(self.ax))
            self._write_heading()
            for refit in self.refitters:
                refit()
            for ax in self.axes:
                lettering.set_fonts(ax)
            if not self._arrange(caption_height):
                return False
            if np.abs(points(self.ax) - before).max() < 1:
                break
        return True

    def _write_heading(self) -> None:
        """Write the title and the heading over the one panel, or over all those of a new figure.

        Several panels of a user's figure have no common heading, so each must be given it.
        """
        if len(self.axes) > 1 and not self.is_new:
            return
        widest = lettering.text_width(f"{self._title}\n{self.heading}", self.font)
        # A map's heading is centred over it if it fits there, or if a legend is at the right.
        suits_panel = widest <= points(self.ax)[0] or self.legend_place == "right"
        spans_figure = self.is_new and not (self._is_framed and len(self.axes) == 1 and suits_panel)
        room = self.room[0] - 2 * _MARGIN if spans_figure else points(self.ax)[0]
        text, font = self.fitted_heading(room)
        if len(self.axes) > 1:
            if text:
                lettering.set_fonts(self.figure.suptitle(text, size=font, **NO_MATHTEXT))
            return
        side: Any = "center" if self._is_framed else "left"
        drawn = self.ax.set_title(text, size=font, loc=side, pad=self.heading_gap, **NO_MATHTEXT)
        if spans_figure:
            drawn.set_x(0.5 if self._is_framed else _MARGIN / self.room[0])
            drawn.set_transform(
                blended_transform_factory(self.figure.transFigure, drawn.get_transform())
            )

    def fitted_heading(self, room: float) -> tuple[str, float]:
        """Return the title and the heading, wrapped to `room`, and the size of their type."""
        parts = list(filter(None, f"{self._title}\n{self.heading}".split("\n")))
        most = 3 if self.has_free_height or self.room[1] > 250 else 2
        most = 1 if self._is_cramped and self.room[1] < 200 else most
        font = lettering.font_to_fit(parts, room, self.font, min(most, 2))
        return "\n".join(lettering.wrapped(part, room, font, most) for part in parts), font

    def _write_caption(self) -> float:
        """Write the caption at the foot of a new figure, and return the height that it takes."""
        if not self.is_new:
            return 0
        is_typed = isinstance(self._caption, str)
        whole = str(self._caption) if is_typed else self.about.caption(self.notes)
        DESCRIPTIONS[self.figure] = self._title, whole
        if not (self._caption and whole):
            return 0
        (width, height), font = self.room, 6 if self.room[0] < 360 else 7
        room, line = width - 2 * _MARGIN, LINE_HEIGHT * font
        most = 6 if self.has_free_height else max(int(_CAPTION_SHARE * height / line), 3)
        most = 3 if self._is_cramped else most
        # The notes add to that, so that they do not crowd out what was held fixed.
        most += min(line_count(lettering.wrapped(self.notes, room, font)), 3 - 2 * self._is_cramped)
        if is_typed:
            text = lettering.wrapped(whole, room, font)
        else:
            text = self.about.fitted_caption(self.notes, room, font, most)
        if self._caption_text is None:
            corner, inches = _MARGIN / 72, self.figure.dpi_scale_trans
            self._caption_text = self.figure.text(corner, corner, "", transform=inches)
        self._caption_text.set(text=text, size=font, color=_CAPTION_INK, va="bottom", **NO_MATHTEXT)
        lettering.set_fonts(self._caption_text)
        return float(self._caption_text.get_window_extent().y1 * 72 / self.figure.dpi + _MARGIN)

    def _choose_legend_place(self) -> None:
        """Settle a legend's place of "auto": at the right if there is room, and otherwise below."""
        if self.legend and self.legend_place == "auto":
            width = legends.width_at_right(self.legend, self._legend_font, self.room[0])
            is_wide = points(self.ax)[0] - width / len(self.axes) >= _WIDE_PANEL
            self.legend_place = "right" if is_wide and not self.colour_bar_axes else "below"

    @property
    def _legend_font(self) -> float:
        return 7 if self.is_narrow else 8

    def _draw_legend(self, caption_height: float) -> float:
        """Draw the legend afresh, and return the height that it takes at the figure's foot."""
        if self._legend is not None:
            self._legend.remove()
            self._legend = None
        if not self.legend or self.legend_place == "none":
            return 0
        (width, height), place = self.room, self.legend_place
        if place == "below":
            share = _LEGEND_SHARE * (0.8 if self._is_cramped else 1)
            room = width - 2 * _MARGIN, 400 if self.has_free_height else share * height
        else:
            tallest = 600 if self.has_free_height and place == "right" else points(self.ax)[1]
            room = (legends.SHARE_AT_RIGHT if place == "right" else 0.7) * width, tallest
        foot = caption_height if self.is_new else None
        all_axes = self.axes + self.colour_bar_axes
        self._legend = legends.place_legend(
            all_axes,
            self.legend,
            place,
            self._legend_font,
            room,
            foot,
            is_of_figure=self._is_framed,
        )
        self._legend.set_title(self.legend_title, self._legend.get_texts()[0].get_fontproperties())
        return self._legend_height + _MARGIN if place == "below" and self.is_new else 0

    @property
    def _legend_height(self) -> float:
        box = Bbox.null() if self._legend is None else self._legend.get_window_extent()
        return max(box.height, 0) * 72 / self.figure.dpi

    def _arrange(self, caption_height: float) -> bool:
        """Position the panels above the legend and the caption, and return whether they fit.

        If the figure's height is free, it is then set so that the panels have their own.
        """
        foot = caption_height + self._draw_legend(caption_height)
        all_axes = self.axes + self.colour_bar_axes
        if not self.has_free_height:
            return panel_layout.arrange(all_axes, self._room, foot if self.is_new else None)
        # A legend or a heading may have grown since the height was last set.
        if not panel_layout.arrange(all_axes, self._room, foot):
            panel_layout.grow(self.figure, foot + 400)
            if not panel_layout.arrange(all_axes, self._room, foot):
                return False
        width, height = points(self.ax)
        wanted = self.panel_height or min(self.aspect * width, max(0.6 * width, 335))
        wanted = max(wanted, self._legend_height * (self.legend_place == "right"))
        if abs(wanted - height) < 0.9:
            return True
        panel_layout.grow(self.figure, math.ceil(self._rows * (wanted - height)))
        return panel_layout.arrange(all_axes, self._room, foot)
