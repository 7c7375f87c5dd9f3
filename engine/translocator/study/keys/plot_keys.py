"""Reading and checking a study's [[plot]] tables, each of which asks for a map to be drawn.

`x` and `y` name the two axes of the study that the map spans, and `facet` names one that gets a
panel for each point. `at` chooses one point on each other axis, and `variable` is the result to
show. The other keys say how the map looks. The functions of `plot` take those too, and check them
with the readers here.
"""

import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import xarray as xr

from translocator.errors import InputError, TranslocatorWarning, not_allowed, unknown_name
from translocator.model.parameters import as_floats
from translocator.model.result_variables import require_drawable
from translocator.study.inputs.axes import index_of

CORNERS = ("upper left", "upper right", "lower left", "lower right")
_PLACES = ("auto", "right", "below", *CORNERS, "none")
_FORMATS = ("png", "svg", "pdf", "html")
# These keys are for a figure, and mean nothing to a web page.
_FOR_PRINT = ("size", "dpi", "key", "caption", "confidence")
_KEYS = ("x", "y", "facet", "at", "variable", "title", "format", *_FOR_PRINT)
_MOST_INCHES, _MOST_DPI = 100, 1200


def read_size(size: Any) -> tuple[float, float | None]:
    """Return the width in inches that a figure's `size` gives, and its height or else None."""
    allowed = f"a width, or a width and a height, each from 1 to {_MOST_INCHES} inches"
    sides = as_floats("size", size, allowed)
    if sides.shape not in ((), (1,), (2,)) or not ((sides >= 1) & (sides <= _MOST_INCHES)).all():
        raise not_allowed("size", size, allowed)
    width, *height = sides.ravel().tolist()
    return width, height[0] if height else None


def read_place(key: object) -> str:
    """Return the legend's place that a figure's `key` asks for. True is "auto"; False is "none"."""
    place = "auto" if key is True else "none" if key is False or key is None else key
    if place not in _PLACES:
        raise not_allowed("key", key, f"one of {', '.join(_PLACES)}")
    return str(place)


def read_caption(caption: object) -> bool | str:
    """Return a figure's `caption`, which must be a yes, a no or a text."""
    if not isinstance(caption, bool | str):
        raise not_allowed("caption", caption, "true, false or a text of your own")
    return caption


def read_confidence(confidence: object) -> bool:
    """Return a map's `confidence`, which must be a yes or a no."""
    if not isinstance(confidence, bool):
        raise not_allowed("confidence", confidence, "true or false")
    return confidence


def read_plots(plots: Any) -> list[dict[str, Any]]:
    """Return a copy of each [[plot]] table, or raise for an unknown key or a missing `x` or `y`."""
    if not _are_tables(plots):
        raise not_allowed("plot", plots, "[[plot]] tables")
    for plot in plots:
        for key in plot:
            if key not in _KEYS:
                raise unknown_name("key in [[plot]]", key, _KEYS)
        if "x" not in plot or "y" not in plot:
            message = f"plot = {dict(plot)} is incomplete; give x and y"
            raise InputError(message, key="plot", value=plot, allowed="a table with x and y")
        _check_looks(plot)
    return [dict(plot) for plot in plots]


def _check_looks(plot: Mapping[str, Any]) -> None:
    """Raise an `InputError` for a format, a size or the like that could not be drawn."""
    if (file_format := plot.get("format", "png")) not in _FORMATS:
        raise not_allowed("plot.format", file_format, f"one of {', '.join(_FORMATS)}")
    for key in _FOR_PRINT:
        if key in plot and file_format == "html":
            message = f"[[plot]] has {key}, which a web page does not take; leave it out"
            raise InputError(message, key=key, value=plot[key], allowed="none")
    if "confidence" in plot and plot.get("variable", "strategy") not in ("strategy", "regime"):
        message = f"[[plot]] has confidence, which a map of {plot['variable']} does not take"
        raise InputError(message, key="confidence", value=plot["confidence"], allowed="none")
    read_size(plot.get("size", 7))
    read_place(plot.get("key"))
    read_caption(plot.get("caption", True))
    read_confidence(plot.get("confidence", True))
    dpi = plot.get("dpi", _MOST_DPI)
    if not isinstance(dpi, int | float) or not 10 <= dpi <= _MOST_DPI:
        raise not_allowed("plot.dpi", dpi, f"a number from 10 to {_MOST_DPI:,}")


def figure_choices(plot: Mapping[str, Any]) -> dict[str, Any]:
    """Return what a [[plot]] table shows, without the size and the format of its file."""
    return {key: value for key, value in plot.items() if key not in ("format", "size", "dpi")}


def _are_tables(plots: Any) -> bool:
    """Return whether the value of the key `plot` is a list of tables, as it should be."""
    return isinstance(plots, list | tuple) and all(isinstance(plot, Mapping) for plot in plots)


def check_plot(plot: Mapping[str, Any], axes: Mapping[str, Any], variables: Iterable[str]) -> None:
    """Raise an `InputError` if the plot could not be drawn, so that no run is wasted on it.

    `axes` holds the points or labels of each of the study's axes, and `variables` names the results
    that can be shown.
    """
    drawn = [plot[key] for key in ("x", "y", "facet") if key in plot]
    at = plot.get("at", {})
    if not isinstance(at, Mapping):
        raise not_allowed("plot.at", at, "a table, as in { mu = 5 }")
    for name in (*drawn, *at):
        if not isinstance(name, str) or name not in axes:
            raise unknown_name("axis in [[plot]]", name, axes, "plot")
    for name, points in axes.items():
        uses = [*drawn, *at].count(name)
        if uses > 1 or (uses == 0 and len(points) > 1):
            allowed = "each axis once, as x, y or facet, or in at"
            message = f"[[plot]] {'repeats' if uses else 'leaves out'} the axis {name}"
            raise InputError(f"{message}; name {allowed}", key="plot", value=plot, allowed=allowed)
    for name, value in at.items():
        # This raises unless the value is a point of the axis.
        index_of(xr.DataArray(axes[name], name=name), value)
    for key in ("x", "y"):
        if axes[plot[key]].dtype == object:
            message = f"[[plot]] has {key} = {plot[key]!r}, which holds names; make it the facet"
            raise InputError(message, key="plot", value=plot, allowed="numbers along x and y")
    require_drawable(plot.get("variable", "strategy"), variables)


def remaining_plots(plots: Any, fixed: Collection[str]) -> Any:
    """Return the plots that can still be drawn once the parameters named in `fixed` have one value.

    A plot whose `x` or `y` is fixed is dropped with a warning. The others lose any fixed `facet` or
    entry of `at`. Malformed plots are returned as they are, for `read_plots` to refuse.
    """
    if not _are_tables(plots):
        return plots
    remaining = []
    for plot in plots:
        if plot.get("x") in fixed or plot.get("y") in fixed:
            message = (
                f"the plot of {plot.get('y')} against {plot.get('x')} is left out: one is fixed"
            )
            warnings.warn(message, TranslocatorWarning, stacklevel=2)
            continue
        kept = {
            key: value for key, value in plot.items() if not (key == "facet" and value in fixed)
        }
        if isinstance(plot.get("at"), Mapping):
            kept["at"] = {name: value for name, value in plot["at"].items() if name not in fixed}
        remaining.append(kept)
    return remaining
