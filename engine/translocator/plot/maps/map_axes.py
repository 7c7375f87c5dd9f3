"""The frame of a map: its axes, ticks and the titles of its panels, sized for the panel."""

from matplotlib.axes import Axes

from translocator.plot.canvas import Canvas
from translocator.plot.lettering import NO_MATHTEXT, font_to_fit, told_apart, write_fitted
from translocator.plot.maps.slices import Axis, Slices
from translocator.plot.panel_layout import points
from translocator.plot.ticks import fit_ticks


def set_axis(ax: Axes, name: str, axis: Axis, font: float) -> None:
    """Give the axis `name` of `ax`, "x" or "y", the scale, range and ticks of `axis`."""
    edges = axis.edges
    ax.set(**{f"{name}scale": "log" if axis.log else "linear", f"{name}lim": (edges[0], edges[-1])})
    is_whole = bool((axis.points % 1 == 0).all())
    lone_point = axis.points if len(axis.points) == 1 else None
    fit_ticks(ax.xaxis if name == "x" else ax.yaxis, font, whole=is_whole, among=lone_point)


def label_panels(canvas: Canvas, slices: Slices) -> None:
    """Label the axes of every panel, and title each facet, to fit the panels' present size.

    Panels with small type show axis labels only at the grid's left and bottom.
    """
    axes, (width, height) = canvas.axes, points(canvas.ax)
    left = min(ax.bbox.x0 for ax in axes)
    lowest_in_column = {round(ax.bbox.x0): ax for ax in axes}
    for ax in axes:
        write_fitted(ax.xaxis.label, slices.x.label, width, canvas.font, 3)
        write_fitted(ax.yaxis.label, slices.y.label, height, canvas.font, 3)
        if canvas.is_narrow and ax.bbox.x0 > left + 1:
            ax.yaxis.label.set_visible(False)
            ax.tick_params(labelleft=False)
        if canvas.is_narrow and ax not in lowest_in_column.values():
            ax.xaxis.label.set_visible(False)
            ax.tick_params(labelbottom=False)
    if len(axes) == 1:
        return
    # In a user's figure the heading has no place of its own, so it goes over every panel.
    heading = "" if canvas.is_new else canvas.fitted_heading(width)[0]
    font = font_to_fit(slices.titles, width, canvas.font, 2)
    for ax, title in zip(axes, told_apart(slices.titles, width, font, 3), strict=True):
        ax.set_title("\n".join(filter(None, [heading, title])), size=font, **NO_MATHTEXT)
