"""The frame of a map: its axes, ticks and titles, sized for the panel."""

import re
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from translocator.plot.figure_basics import PLAIN, figure_of, plain_ticks, wrapped
from translocator.plot.maps.slices import Axis, Slices

# In inches. A narrower panel gets the type of a journal's column.
_NARROW = 3.2


def inches(ax: Axes) -> tuple[float, float]:
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def is_narrow(ax: Axes) -> bool:
    return inches(ax)[0] < _NARROW


def _fitted(text: str, length: float, font: float) -> str:
    """Wrapped to some inches, but not within "d = 1" or before a last symbol."""
    glued = re.sub(r" = | (?=\S$)", lambda match: match[0].replace(" ", "\0"), text)
    return wrapped(glued, max(int(length * 72 / (0.52 * font)), 12)).replace("\0", " ")


def annotate(axes: list[Axes], cut: Slices, title: str | None, own_figure: bool, font: int) -> None:
    heading = "\n".join(str(line) for line in (title, cut.caption) if line)
    figure, shares_labels = figure_of(axes[0]), font < 10
    left, bottom = min(ax.bbox.x0 for ax in axes), {round(ax.bbox.x0): ax for ax in axes}
    for ax, panel_title in zip(axes, cut.titles, strict=True):
        set_axis(ax, "x", cut.x, font)
        set_axis(ax, "y", cut.y, font)
        if len(axes) == 1 or not own_figure:
            panel_title = "\n".join(line for line in (heading, panel_title) if line)
        ax.set_title(_fitted(panel_title, inches(ax)[0], font), size=font, **PLAIN)
        if shares_labels and ax.bbox.x0 > left + 1:
            ax.yaxis.label.set_visible(False)
            ax.tick_params(labelleft=False)
        if shares_labels and ax not in bottom.values():
            ax.xaxis.label.set_visible(False)
            ax.tick_params(labelbottom=False)
    if heading and own_figure and len(axes) > 1:
        figure.suptitle(_fitted(heading, figure.get_figwidth(), font + 2), size=font + 1, **PLAIN)


def set_axis(ax: Axes, name: str, axis: Axis, font: float = 10) -> None:
    edges, length = axis.edges, inches(ax)[name == "y"]
    ax.set(**{f"{name}scale": "log" if axis.log else "linear", f"{name}lim": (edges[0], edges[-1])})
    drawn = ax.xaxis if name == "x" else ax.yaxis
    drawn.set_label_text(_fitted(axis.label, length, font), size=font, **PLAIN)
    drawn.set_tick_params(labelsize=font - (font < 10))
    if axis.log and edges[-1] < (1e3 if length > 2.2 else 50) * edges[0]:
        fine = edges[-1] < 4 * edges[0]
        drawn.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 4, 5, 7) if fine else (1, 2, 5)))
        drawn.set_minor_formatter(NullFormatter())
    elif len(axis.points) == 1:
        drawn.set_ticks(axis.points)
    elif not axis.log:
        digits = 10 if edges[-1] >= 1e6 else 7
        bins: Any = int(min(length * 72 / (digits * font * 0.8), 4)) if edges[-1] >= 1e4 else "auto"
        whole = bool((axis.points % 1 == 0).all())
        drawn.set_major_locator(MaxNLocator(bins or 1, steps=[1, 2, 5, 10], integer=whole))
    drawn.set_major_formatter(plain_ticks())
