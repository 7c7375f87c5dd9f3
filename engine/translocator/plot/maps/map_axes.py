"""The frame of a map: its axes, ticks and titles, sized for the panel."""

import re
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from translocator.plot.figure_basics import NO_MATHTEXT, figure_of, plain_ticks, wrapped
from translocator.plot.maps.slices import Axis, Slices

# A panel narrower than this many inches gets small type, as suits a journal's column.
_NARROW_INCHES = 3.2


def inches(ax: Axes) -> tuple[float, float]:
    """Return the width and the height of the axes, in inches."""
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def is_narrow(ax: Axes) -> bool:
    return inches(ax)[0] < _NARROW_INCHES


def _wrapped_to_fit(text: str, length: float, font: float) -> str:
    """Wrap a text to `length` inches, but not within "d = 1" or before a final symbol."""
    # Spaces that must not break become NULs for a moment. A letter is about 0.52 of the font wide.
    glued = re.sub(r" = | (?=\S$)", lambda match: match[0].replace(" ", "\0"), text)
    return wrapped(glued, max(int(length * 72 / (0.52 * font)), 12)).replace("\0", " ")


def label_axes(
    axes: list[Axes], slices: Slices, title: str | None, is_new_figure: bool, font: int
) -> None:
    """Set the scales, ticks, axis labels and title of every panel, to fit its present size.

    Panels with small type show axis labels only at the grid's left and bottom. The `title` and the
    slices' caption go above each panel, or once above all if the figure is new and has several.
    """
    heading = "\n".join(str(line) for line in (title, slices.caption) if line)
    figure = figure_of(axes[0])
    shares_labels = font < 10
    left = min(ax.bbox.x0 for ax in axes)
    lowest_in_column = {round(ax.bbox.x0): ax for ax in axes}
    for ax, panel_title in zip(axes, slices.titles, strict=True):
        set_axis(ax, "x", slices.x, font)
        set_axis(ax, "y", slices.y, font)
        if len(axes) == 1 or not is_new_figure:
            panel_title = "\n".join(line for line in (heading, panel_title) if line)
        ax.set_title(_wrapped_to_fit(panel_title, inches(ax)[0], font), size=font, **NO_MATHTEXT)
        if shares_labels and ax.bbox.x0 > left + 1:
            ax.yaxis.label.set_visible(False)
            ax.tick_params(labelleft=False)
        if shares_labels and ax not in lowest_in_column.values():
            ax.xaxis.label.set_visible(False)
            ax.tick_params(labelbottom=False)
    if heading and is_new_figure and len(axes) > 1:
        figure.suptitle(
            _wrapped_to_fit(heading, figure.get_figwidth(), font + 2), size=font + 1, **NO_MATHTEXT
        )


def set_axis(ax: Axes, name: str, axis: Axis, font: float = 10) -> None:
    """Give the axis `name` of `ax`, "x" or "y", the scale, range, label and ticks of `axis`."""
    edges, length = axis.edges, inches(ax)[name == "y"]
    ax.set(**{f"{name}scale": "log" if axis.log else "linear", f"{name}lim": (edges[0], edges[-1])})
    drawn_axis = ax.xaxis if name == "x" else ax.yaxis
    drawn_axis.set_label_text(_wrapped_to_fit(axis.label, length, font), size=font, **NO_MATHTEXT)
    drawn_axis.set_tick_params(labelsize=font - (font < 10))
    # A log axis of few decades needs ticks between the powers of ten.
    if axis.log and edges[-1] < (1e3 if length > 2.2 else 50) * edges[0]:
        is_short = edges[-1] < 4 * edges[0]
        drawn_axis.set_major_locator(
            LogLocator(subs=(1, 1.5, 2, 3, 4, 5, 7) if is_short else (1, 2, 5))
        )
        drawn_axis.set_minor_formatter(NullFormatter())
    elif len(axis.points) == 1:
        drawn_axis.set_ticks(axis.points)
    elif not axis.log:
        # Long numbers get fewer ticks, so that they do not run into each other.
        digits = 10 if edges[-1] >= 1e6 else 7
        bins: Any = int(min(length * 72 / (digits * font * 0.8), 4)) if edges[-1] >= 1e4 else "auto"
        is_whole = bool((axis.points % 1 == 0).all())
        drawn_axis.set_major_locator(MaxNLocator(bins or 1, steps=[1, 2, 5, 10], integer=is_whole))
    drawn_axis.set_major_formatter(plain_ticks())
