"""Figures of rules of thumb, and of the boxes in which a plan fails."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from translocator.plot.canvas import Canvas, Size
from translocator.plot.captions import About
from translocator.plot.condition_words import percent, plan_in_words, range_in_words, require_table
from translocator.plot.figure_basics import BLUE, INK, category_colour
from translocator.plot.lettering import (
    LINE_HEIGHT,
    NO_MATHTEXT,
    SMALLEST_FONT,
    line_count,
    text_width,
    wrapped,
)
from translocator.plot.panel_layout import points
from translocator.plot.plain_names import plain_names, with_unit
from translocator.plot.ticks import fit_ticks
from translocator.wording import amount, capitalised

# A bar's thickness, in sizes of the type.
_BAR = 0.6
_TRACK = "#e8e8e8"


def rule_losses(
    rules: pd.DataFrame,
    *,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    ax: Axes | None = None,
    pyplot: bool = True,
) -> Axes:
    """Draw how the return that rules of thumb lose falls with their number.

    Parameters
    ----------
    rules : pandas.DataFrame
        A result of `rules`.
    title, size, caption, ax, pyplot : optional
        As in `phase`. A `size` of 3.35 makes a new figure as wide as a journal's column.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn into.

    Examples
    --------
    >>> import translocator as tl
    >>> rules = tl.rules("sweeps/one_site.toml", max_rules=3, phi=list(range(31)))
    >>> tl.plot.rule_losses(rules).lines[0].get_xdata().tolist()
    [1, 2, 3]
    """
    require_table(rules, "rules")
    losses = rules.attrs["loss_by_rules"]
    counts = np.arange(1, len(losses) + 1)
    canvas = Canvas(About.of(rules), size, title, caption, ax, pyplot, inches=4.8)
    ax, font = canvas.ax, canvas.small_font
    ax.plot(counts, losses, "o-", color=BLUE, ms=4.5, clip_on=False)
    for count in {1, len(losses)}:
        at = count, losses[count - 1]
        ax.annotate(percent(at[1]), at, (0, 6), textcoords="offset points", ha="center", size=font)
    ax.set_xlim(0.5 - 0.07 * len(losses), len(losses) * 1.07 + 0.5)
    ax.set_ylim(1.15 * min(*losses, 0), 1.2 * max(*losses, 0) or 0.01)
    fit_ticks(ax.xaxis, font, among=counts)
    fit_ticks(ax.yaxis, font, percent=True)
    heading = "What rules of thumb lose against the best plans"
    return canvas.finish(heading, x="number of rules", y="return lost, on average")


def boxes(
    stress: pd.DataFrame,
    *,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    ax: Axes | None = None,
    pyplot: bool = True,
) -> Axes:
    """Draw the boxes in which a plan fails, all on one figure.

    Each box is a group of bars. A bar is all the cases in order of one quantity, and its coloured
    part is those that meet the condition. The plan tends to fail where all of a box's conditions
    hold at once.

    Parameters
    ----------
    stress : pandas.DataFrame
        A result of `stress`.
    title, size, caption, ax, pyplot : optional
        As in `phase`. A `size` of 3.35 makes a new figure as wide as a journal's column.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn into.

    Examples
    --------
    >>> import translocator as tl
    >>> stress = tl.stress("sweeps/one_site.toml", (2, 2), phi=list(range(31)))
    >>> tl.plot.boxes(stress).texts[0].get_text()[:22]
    'The plan loses over 5%'
    """
    require_table(stress, "stress")
    attrs: dict[Any, Any] = stress.attrs
    canvas = Canvas(About.of(stress), size, title, caption, ax, pyplot, inches=4.8)
    canvas.notes = f"The plan moves {plan_in_words(attrs['plan'])}."
    canvas.ax.set_axis_off()
    canvas.smallest_panel = 12

    def draw() -> None:
        """Draw the boxes afresh: in smaller type if they are too tall, and at worst fewer."""
        smaller = [(len(stress), font) for font in np.arange(8, SMALLEST_FONT - 0.1, -0.5)]
        fewer = [(count, SMALLEST_FONT) for count in range(len(stress) - 1, -1, -1)]
        for count, font in smaller + fewer:
            height = _Column(canvas.ax, font).draw_boxes(stress, count)
            # A plan that never fails has one line, which is lower than the smallest panel.
            canvas.panel_height = max(height, 1.5 * canvas.smallest_panel)
            if canvas.has_free_height or canvas.panel_height <= points(canvas.ax)[1]:
                break
        canvas.ax.set(xlim=(0, 1), ylim=(points(canvas.ax)[1], 0))

    canvas.refitters.append(draw)
    return canvas.finish()


def _upper_end(quantity: str, greatest: float) -> str:
    """Return the label for the end of a quantity's bar, in words if it is infinite."""
    if np.isinf(greatest):
        return "no males" if quantity.startswith("sex_ratio") else "no limit"
    return amount(greatest, 3)


class _Column:
    """Clears some axes, and writes lines and bars down them. Their y is in points from the top."""

    def __init__(self, ax: Axes, font: float) -> None:
        for artist in [*ax.texts, *ax.collections]:
            artist.remove()
        self._ax, self._font, self._width = ax, font, points(ax)[0]
        self._top = 0.0

    def draw_boxes(self, stress: pd.DataFrame, count: int) -> float:
        """Draw the first `count` boxes of a result of `stress`, and return the height they take."""
        attrs: dict[Any, Any] = stress.attrs
        loss, failing = f"{100 * attrs['loss']:.12g}%", percent(attrs["failing"])
        self._write(f"The plan loses over {loss} in {failing} of cases.")
        if count:
            self._write("A bar is all cases. Its coloured part meets the condition.", "italic")
        for place, row in enumerate(stress[:count].to_dict("records")):
            self._top += 0.6 * self._font
            conditions = attrs["conditions"][row["rule"]]
            heading = f"Box {place + 1}" + ("" if conditions else " (every case)")
            if not np.isnan([row["density"], row["coverage"]]).any():
                heading += (
                    f": {percent(row['density'])} fail; has {percent(row['coverage'])} of failures"
                )
            self._write(heading, weight="bold")
            for name, words in zip(conditions, plain_names(conditions, attrs), strict=True):
                words_with_unit = with_unit(capitalised(words), name, attrs)
                self._write(f"{words_with_unit}: {range_in_words(conditions[name])}")
                self._draw_bar(
                    name, conditions[name], attrs["ranges"][name], category_colour(place)
                )
        if count < len(stress):
            left_out = len(stress) - count
            self._write(
                f"A taller figure shows {left_out} more box{'es' * (left_out > 1)}.", "italic"
            )
        return self._top

    def _write(self, text: str, style: Any = "normal", weight: str = "normal") -> None:
        """Write a text across the axes, and move down past it."""
        # Bold type is wider than the type that is measured.
        text = wrapped(text, self._width / (1.15 if weight == "bold" else 1), self._font)
        looks: dict[str, Any] = {"size": self._font, "color": INK, "style": style, "weight": weight}
        self._ax.text(0, self._top, text, va="top", **NO_MATHTEXT, **looks)
        self._top += (LINE_HEIGHT * line_count(text) + 0.2) * self._font

    def _draw_bar(
        self, quantity: str, condition: Mapping[str, Any], whole: Mapping[str, Any], colour: Any
    ) -> None:
        """Draw a quantity's whole range in grey, and the part that a condition allows in colour."""
        font = max(self._font - 1, SMALLEST_FONT)
        if labels := whole.get("labels"):
            widths, gap = np.array(whole["shares"]), 0.01 * (len(labels) < 30)
            track = list(zip(widths.cumsum() - widths, np.maximum(widths - gap, 0), strict=True))
            allowed = [track[labels.index(label)] for label in condition["labels"]]
            names = {
                start + width / 2: str(label)
                for (start, width), label in zip(track, labels, strict=True)
                if text_width(str(label), font) < width * self._width
            }
        else:
            shares = dict(zip(whole["thresholds"], whole["shares"], strict=True))
            start = shares.get(condition.get("above"), 0)
            stop = shares.get(condition.get("up_to"), 1)
            track, allowed = [(0, 1)], [(start, stop - start)]
            names = {0: amount(whole["least"], 3), 1: _upper_end(quantity, whole["greatest"])}
        span = self._top, _BAR * self._font
        self._ax.broken_barh(track, span, color=_TRACK, lw=0)
        self._ax.broken_barh(allowed, span, color=colour, lw=0)
        self._top += (_BAR + 0.2) * self._font
        for x, name in names.items():
            side = {0.0: "left", 1.0: "right"}.get(x, "center")
            looks: dict[str, Any] = {"va": "top", "ha": side, "size": font, "color": "#555555"}
            self._ax.text(x, self._top, name, **looks, **NO_MATHTEXT)
        self._top += (LINE_HEIGHT + 0.3) * font
