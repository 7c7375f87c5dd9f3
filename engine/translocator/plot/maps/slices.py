"""Choosing the planes of a result to draw, and reading only those."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.regions.axis_scales import Scale, is_log
from translocator.arguments.recorded_studies import recorded_keys_of
from translocator.errors import Hint, InputError, unknown_name
from translocator.model.parameters import Floats
from translocator.model.result_variables import STANDARD, VARIABLES, Regime, require_drawable
from translocator.plot.figure_basics import full_name
from translocator.plot.plain_names import plain_names, setting
from translocator.study.inputs.axes import index_of

MOST_FACETS = 16
# A longer axis is sampled evenly, since no panel has more pixels.
MOST_POINTS = 1200


@dataclass(frozen=True)
class Axis:
    name: str
    label: str
    points: Floats
    log: bool

    @property
    def edges(self) -> Floats:
        """Midway between the points, and at the first and the last."""
        if len(self.points) == 1:
            return (
                self.points[0] * np.array([0.95, 1.05]) if self.points[0] else np.array([-0.5, 0.5])
            )
        before, after = self.points[:-1], self.points[1:]
        middles = np.sqrt(before * after) if self.log else 0.5 * (before + after)
        return np.concatenate([self.points[:1], middles, self.points[-1:]])

    @property
    def scale(self) -> Scale:
        return Scale(float(self.edges[0]), float(self.edges[-1]), self.log)


@dataclass(frozen=True)
class Slices:
    """Planes in memory, each by (y, x) with both ascending."""

    x: Axis
    y: Axis
    planes: list[xr.Dataset]
    titles: list[str]
    caption: str

    @property
    def has_counts(self) -> bool:
        return {"n_males", "n_females"} <= self.planes[0].keys()


def plans_over(
    maps: xr.Dataset,
    variable: str,
    x: str,
    y: str,
    facet: str | None,
    at: Mapping[str, Any] | None,
    also: Collection[str] = (),
    most_facets: int = MOST_FACETS,
) -> Slices:
    """For a map of plans, from `solve` or from `decide`. It reads `also` those that it has."""
    at = dict(at or {})
    if "criterion" in maps.dims:
        if variable == "evppi":
            names = tuple(maps["parameter"].values.tolist()) if "evppi" in maps else ()
            if names and "parameter" not in at:
                raise _choose_a_point(maps["parameter"], "evppi has a map for each parameter")
            if at.get("parameter") not in names:
                raise unknown_name("parameter in at", at.get("parameter"), names, "parameter")
            (name,) = plain_names([chosen := at.pop("parameter")], maps.attrs)
            worth = maps[variable].sel(parameter=chosen, drop=True)
            maps = maps.assign(evppi=worth.assign_attrs(long_name=f"worth of knowing {name}"))
        maps = maps.drop_dims(["quantile", "parameter", "strategy"], errors="ignore")
        if facet != "criterion":
            at.setdefault("criterion", maps["criterion"].values[0])
    elif "samples_without_a_plan" in maps:
        maps = _as_a_map_of_plans(maps.drop_dims("samples", errors="ignore"), variable)
        if "output" in maps.dims and facet != "output":
            at.setdefault("output", "value")
    elif "site_value" in maps:
        maps = maps.drop_dims(["site", "kind"]).drop_vars("attained")
    require_drawable(variable, map(str, maps.data_vars))
    wanted = ["regime", variable, "n_males", "n_females", "attained", "confidence", *also]
    held = [name for name in dict.fromkeys(wanted) if name in maps]
    return slices_of(maps, held, x, y, facet, at, most_facets)


def _as_a_map_of_plans(indices: xr.Dataset, variable: str) -> xr.Dataset:
    """A map of sensitivity has no plans, but it does have cells that are done and cells to do."""
    if variable not in indices.data_vars:
        raise unknown_name("variable to plot", variable, map(str, indices.data_vars), "variable")
    unsolved = indices["samples_without_a_plan"]
    codes = xr.full_like(unsolved, Regime.mixed).where(unsolved == 0, Regime.infeasible)
    regime = codes.where(unsolved >= 0, Regime.pending)
    return xr.Dataset({variable: indices[variable], "regime": regime}, attrs=indices.attrs)


def slices_of(
    maps: xr.Dataset,
    wanted: list[str],
    x: str,
    y: str,
    facet: str | None,
    at: Mapping[str, Any] | None,
    most_facets: int = MOST_FACETS,
) -> Slices:
    """The first of the `wanted` variables has every dimension."""
    maps = maps[wanted]
    at = dict(at or {})
    drawn = [x, y] if facet is None else [x, y, facet]
    maps = _with_dims(maps, [*drawn, *at])
    if len({*drawn, *at}) < len(drawn) + len(at):
        message = f"x, y, facet and at name {', '.join([*drawn, *at])}; name each axis once"
        raise InputError(
            message, key="x, y, facet, at", value=[*drawn, *at], allowed="each axis once"
        )
    points = _points(maps, at, drawn, "is not the facet")
    if facet is not None and maps.sizes[facet] > most_facets:
        message = (
            f"facet = {facet!r} has {maps.sizes[facet]:,} points, and the limit is {most_facets}"
        )
        raise _choose_a_point(maps[facet], message)
    # In one selection of slices and single points, which Dask merges into its reads.
    chosen = maps.isel(points | {dim: _thinned(maps[dim]) for dim in (x, y)}).compute()
    chosen = chosen.isel({dim: np.argsort(chosen[dim].values) for dim in (x, y)})
    chosen = _unmasked(chosen).transpose(..., y, x)
    planes = (
        [chosen] if facet is None else [chosen.isel({facet: i}) for i in range(maps.sizes[facet])]
    )
    titles = ["" if facet is None else setting(plane[facet]) for plane in planes]
    named = {dim: setting(chosen[dim]) for dim in points if dim in chosen.coords}
    if "criterion" in named and "criterion" not in maps[wanted[1]].dims:
        named["criterion"] = f"borders of {named['criterion']}"
    caption = ";  ".join(named.values())
    return Slices(axis_of(maps, chosen[x]), axis_of(maps, chosen[y]), planes, titles, caption)


def point_of(
    maps: xr.Dataset, at: Mapping[str, Any] | None, kept: Collection[str]
) -> tuple[xr.Dataset, str]:
    """One point of every dimension that is not `kept`, and a caption that says which."""
    for name in at or {}:
        if name not in maps.dims or name in kept:
            raise unknown_name("dimension", name, (str(d) for d in maps.dims if d not in kept))
    points = _points(maps, at or {}, kept, "this figure needs one")
    chosen = maps.isel(points)
    return chosen, ";  ".join(setting(chosen[dim]) for dim in points)


def _points(
    maps: xr.Dataset, at: Mapping[str, Any], kept: Collection[str], problem: str
) -> dict[str, Any]:
    rest = [str(dim) for dim in maps.dims if dim not in kept]
    for dim in rest:
        if dim not in at and maps.sizes[dim] > 1:
            message = f"the axis {dim} has {maps.sizes[dim]:,} points, and {problem}"
            raise _choose_a_point(maps[dim], message)
    return {dim: index_of(maps[dim], at[dim]) if dim in at else 0 for dim in rest}


def _choose_a_point(axis: xr.DataArray, message: str) -> InputError:
    points = tuple(axis.values.tolist())
    return InputError(message, key=str(axis.name), allowed=points, remedy=Hint.CHOOSE_POINT)


def _unmasked(maps: xr.Dataset) -> xr.Dataset:
    """Undo the floats and NaNs of `where`. A masked cell has no plan, and is marked `masked`."""
    kinds = {name: VARIABLES[name] for name in STANDARD if name in maps}
    whole = maps.assign({k: maps[k].fillna(v.missing).astype(v.dtype) for k, v in kinds.items()})
    return whole.assign(masked=maps["regime"].isnull()) if "regime" in maps else whole


def _with_dims(maps: xr.Dataset, names: list[str]) -> xr.Dataset:
    """Let a parameter stand for the dimension that it runs along, and number any bare one."""
    for name in names:
        if name not in maps.dims:
            if name not in maps.coords or maps[name].ndim != 1 or maps[name].dims[0] in names:
                raise unknown_name("dimension", name, map(str, maps.dims))
            maps = maps.swap_dims({maps[name].dims[0]: name})
    return maps.assign_coords({dim: maps[dim] for dim in maps.dims})


def _thinned(label: xr.DataArray) -> slice:
    if label.dtype.kind not in "iuf":
        message = f"{label.name} holds names, not numbers; make it the facet"
        raise InputError(message, key=str(label.name), value=label, allowed="an axis of numbers")
    return slice(None, None, -(-label.size // MOST_POINTS))


def axis_of(maps: xr.Dataset, drawn: xr.DataArray) -> Axis:
    name, keys = str(drawn.name), recorded_keys_of(maps)
    points = drawn.values.astype(np.float64)
    return Axis(name, full_name(drawn), points, is_log(keys, name, maps[name].values))
