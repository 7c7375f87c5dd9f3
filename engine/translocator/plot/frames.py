"""The frame of a map: its axes, ticks and titles."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from translocator.plot.canvas import PLAIN, figure_of, plain_ticks, wrapped
from translocator.plot.slices import Axis, Slices


def annotate(axes: list[Axes], cut: Slices, title: str | None, own_figure: bool) -> None:
    heading = "\n".join(str(line) for line in (title, cut.caption) if line)
    for ax, panel_title in zip(axes, cut.titles, strict=True):
        set_axis(ax, "x", cut.x)
        set_axis(ax, "y", cut.y)
        if len(axes) == 1 or not own_figure:
            panel_title = "\n".join(line for line in (heading, panel_title) if line)
        ax.set_title(wrapped(panel_title, 70 if len(axes) == 1 else 48), size=10, **PLAIN)
    if heading and own_figure and len(axes) > 1:
        figure_of(axes[0]).suptitle(wrapped(heading, 100), **PLAIN)


def set_axis(ax: Axes, name: str, axis: Axis) -> None:
    edges = axis.edges
    ax.set(**{f"{name}scale": "log" if axis.log else "linear", f"{name}lim": (edges[0], edges[-1])})
    drawn = ax.xaxis if name == "x" else ax.yaxis
    drawn.set_label_text(wrapped(axis.label, 48), **PLAIN)
    if axis.log and edges[-1] < 1e3 * edges[0]:
        fine = edges[-1] < 4 * edges[0]
        drawn.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 4, 5, 7) if fine else (1, 2, 5)))
        drawn.set_minor_formatter(NullFormatter())
    elif len(axis.points) == 1:
        drawn.set_ticks(axis.points)
    elif not axis.log:
        bins: Any = 3 if edges[-1] >= 1e6 else 4 if edges[-1] >= 1e4 else "auto"
        whole = bool((axis.points % 1 == 0).all())
        drawn.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10], integer=whole))
    drawn.set_major_formatter(plain_ticks())
