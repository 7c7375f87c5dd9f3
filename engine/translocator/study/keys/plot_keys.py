"""Reading and checking a study's [[plot]] tables, each of which asks for a map to be drawn.

`x` and `y` name the two axes of the study that the map spans, and `facet` names one that gets a
panel for each point. `at` chooses one point on each other axis, and `variable` is the result to
show.
"""

import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import xarray as xr

from translocator.errors import InputError, TranslocatorWarning, not_allowed, unknown_name
from translocator.model.result_variables import require_drawable
from translocator.study.inputs.axes import index_of

_KEYS = ("x", "y", "facet", "at", "variable", "title")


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
    return [dict(plot) for plot in plots]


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
