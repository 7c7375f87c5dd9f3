"""The frame of a map: its axes, ticks and the titles of its panels, sized for the panel."""

from matplotlib.axes import Axes

from translocator.plot.canvas import Canvas
from translocator.plot.lettering import (
    NO_MATHTEXT,
    font_to_fit,
    text_width,
    told_apart,
    write_fitted,
)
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


def facet_titles(canvas: Canvas, titles: list[str]) -> tuple[str, list[str]]:
    """Return a line for the heading, or "", and the title of each panel.

    If titles such as "budget = 1" are too wide, the facet's name goes once into the heading.
    """
    names, signs, values = zip(*(title.partition(" = ") for title in titles), strict=True)
    # The panels will narrow, once their labels and any colour bar have taken their room.
    is_too_wide = text_width("\n".join(titles), canvas.small_font) > 0.75 * points(canvas.ax)[0]
    if len(titles) > 1 and canvas.is_new and is_too_wide and all(signs):
        return f"By {names[0]}", list(values)
    return ("", titles) if len(titles) > 1 else (titles[0], [])


def label_panels(canvas: Canvas, slices: Slices, titles: list[str]) -> None:
    """Label the axes of every panel, and give them any `titles`, to fit their present size.

    Panels with small type have ticks only at the grid's left and bottom. If a label is too long
    for one of them, they share it.
    """
    axes, (width, height) = canvas.axes, points(canvas.ax)
    left = min(ax.bbox.x0 for ax in axes)
    at_left = [ax for ax in reversed(axes) if ax.bbox.x0 <= left + 1 or not canvas.is_narrow]
    lowest = list({round(ax.bbox.x0): ax for ax in axes}.values()) if canvas.is_narrow else axes
    for ax in axes:
        ax.tick_params(labelleft=ax in at_left, labelbottom=ax in lowest)
    for name, words, edge, length in (
        ("x", slices.x.label, lowest, width),
        ("y", slices.y.label, at_left, height),
    ):
        is_shared = canvas.is_narrow and canvas.is_new and text_width(words, canvas.font) > length
        is_shared &= len(axes) == len(lowest) * len(at_left)
        labelled = [edge[(len(edge) - 1) // 2]] if is_shared else edge
        for ax in axes:
            label = (ax.xaxis if name == "x" else ax.yaxis).label
            write_fitted(label, words, length * (len(edge) if is_shared else 1), canvas.font, 3)
            # Of an even number of panels, the one before the middle has the label at its end.
            place = 1 if is_shared and len(edge) % 2 == 0 else 0.5
            label.set(visible=ax in labelled, **{name: place})
    # In a user's figure the heading has no place of its own, so it goes over every panel.
    heading = "" if canvas.is_new else canvas.fitted_heading(width)[0]
    font = font_to_fit(titles, width, canvas.font, 2)
    for ax, title in zip(axes, told_apart(titles, width, font, 3), strict=False):
        ax.set_title("\n".join(filter(None, [heading, title])), size=font, **NO_MATHTEXT)
