"""The keys of a study's [[plot]] tables."""

import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import xarray as xr

from translocator.errors import InputError, TranslocatorWarning, not_allowed, unknown_name
from translocator.model.result_variables import require_drawable
from translocator.study.inputs.axes import index_of

_KEYS = ("x", "y", "facet", "at", "variable", "title")


def read_plots(given: Any) -> list[dict[str, Any]]:
    if not _are_tables(given):
        raise not_allowed("plot", given, "[[plot]] tables")
    for plot in given:
        for key in plot:
            if key not in _KEYS:
                raise unknown_name("key in [[plot]]", key, _KEYS)
        if "x" not in plot or "y" not in plot:
            message = f"plot = {dict(plot)} is incomplete; give x and y"
            raise InputError(message, key="plot", value=plot, allowed="a table with x and y")
    return [dict(plot) for plot in given]


def _are_tables(given: Any) -> bool:
    return isinstance(given, list | tuple) and all(isinstance(plot, Mapping) for plot in given)


def check_plot(plot: Mapping[str, Any], axes: Mapping[str, Any], variables: Iterable[str]) -> None:
    """Find now what would stop the figure only after the run."""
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
        index_of(xr.DataArray(axes[name], name=name), value)
    for key in ("x", "y"):
        if axes[plot[key]].dtype == object:
            message = f"[[plot]] has {key} = {plot[key]!r}, which holds names; make it the facet"
            raise InputError(message, key="plot", value=plot, allowed="numbers along x and y")
    require_drawable(plot.get("variable", "strategy"), variables)


def remaining_plots(plots: Any, fixed: Collection[str]) -> Any:
    """What is left of the plots once some parameters are fixed."""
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
