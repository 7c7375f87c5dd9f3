"""Choosing the planes of a result to draw, and reading only those.

A plane runs over the axes `x` and `y`. There is one for each point of the axis `facet`, if that is
given, and `at` chooses a point on each remaining axis.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.regions.axis_scales import Scale, is_log
from translocator.arguments.recorded_studies import recorded_keys_of
from translocator.errors import Hint, InputError, unknown_name
from translocator.model.parameters import Floats
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.model.result_variables import STANDARD, VARIABLES, Regime, require_drawable
from translocator.model.strategies import (
    CountStrategies,
    SiteStrategies,
    Strategies,
    strategy_codes,
)
from translocator.model.study_labels import without_labels
from translocator.plot.figure_basics import cannot_draw, full_name, require
from translocator.plot.maps.programme_cells import holds_programme_plans, programme_cells
from translocator.plot.plain_names import plain_names, point_in_words, with_unit
from translocator.study.inputs.axes import index_of
from translocator.wording import capitalised

MOST_FACETS = 16
# A longer axis is sampled evenly, since no panel has more pixels.
MOST_POINTS = 1200
_BILLS_FIRST = "Paying the bills first: fewer go if money is short"


@dataclass(frozen=True)
class Axis:
    """One axis of a map, with its label in words and the ascending points of its cells."""

    name: str
    label: str
    points: Floats
    log: bool

    @property
    def edges(self) -> Floats:
        """The cells' edges: the first point, the midpoints between points, and the last point.

        A lone point gets a narrow cell around it.
        """
        if len(self.points) == 1:
            return (
                self.points[0] * np.array([0.95, 1.05]) if self.points[0] else np.array([-0.5, 0.5])
            )
        before, after = self.points[:-1], self.points[1:]
        middles = np.sqrt(before * after) if self.log else 0.5 * (before + after)
        return np.concatenate([self.points[:1], middles, self.points[-1:]])

    def cell_of(self, values: Any) -> Any:
        """Return the index of the cell that holds each value, or of the nearest cell."""
        return np.searchsorted(self.edges[1:-1], values)

    @property
    def scale(self) -> Scale:
        return Scale(float(self.edges[0]), float(self.edges[-1]), self.log)


@dataclass(frozen=True)
class Slices:
    """The planes to draw, in memory. Each is by (y, x), with both axes ascending."""

    x: Axis
    y: Axis
    planes: list[xr.Dataset]
    # Each plane's point of the facet in words, or "" if there is no facet.
    titles: list[str]
    # The points chosen on all other axes, in words.
    caption: str
    # All the planes together, and the names of the axes that they run over.
    shown: xr.Dataset
    drawn: tuple[str, ...]
    # What the codes in each plane's `strategy` stand for. It is None if the planes have no codes.
    strategies: Strategies | None = None
    # A programme's sites, in its order.
    site_names: tuple[str, ...] = ()
    # The title for a figure whose regions would not be understood without one.
    subject: str = ""
    # For a decision's number that is the same for every criterion, the one whose borders are drawn.
    criterion_of_borders: str = ""

    @property
    def regimes(self) -> Any:
        """The regime of every cell, by (plane, y, x)."""
        return np.array([plane["regime"].values for plane in self.planes])

    def borders_for(self, variable: str) -> str:
        """Return what the borders divide in a map of `variable`: "strategy", or else "regime"."""
        return "regime" if variable == "regime" or self.strategies is None else "strategy"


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
    """Return the slices for a map of `variable`, with the plans that give the map its borders.

    `maps` may come from `solve`, `decide`, `allocate` or a sensitivity analysis. The variables in
    `also` are read too, if it has them. By default a decision is shown for its first criterion, and
    sensitivity for the output "value".
    """
    at = dict(at or {})
    if "criterion" in maps.dims and facet != "criterion":
        at.setdefault("criterion", maps["criterion"].values[0])
    if holds_programme_plans(maps):
        return _programme_slices(maps, variable, x, y, facet, at, also, most_facets)
    if (kind := kind_of(maps)) == ResultKind.summary:
        raise cannot_draw(
            "maps", maps, "cells, and a summary keeps none; draw its commonest strategy"
        )
    # A decision from which the user has selected one criterion is drawn like any other map.
    if kind == ResultKind.decision and "criterion" in maps.dims:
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
    elif kind in (ResultKind.sobol, ResultKind.shapley):
        maps = _as_a_map_of_plans(maps.drop_dims("samples", errors="ignore"), variable)
        if "output" in maps.dims and facet != "output":
            at.setdefault("output", "value")
    require_drawable(variable, map(str, maps.data_vars))
    wanted = ["regime", variable, "n_males", "n_females", "attained", "confidence", *also]
    available = [name for name in dict.fromkeys(wanted) if name in maps]
    slices = slices_of(maps, available, x, y, facet, at, most_facets)
    if not {"n_males", "n_females"} <= set(available):
        return slices
    if maps.attrs.get("rule") == "bills_first":
        subject = "\n".join(filter(None, [slices.subject, _BILLS_FIRST]))
        slices = replace(slices, subject=subject)
    planes = []
    for plane in slices.planes:
        codes = strategy_codes({name: plane[name] for name in available})
        planes.append(plane.assign(strategy=((y, x), codes)))
    return replace(slices, planes=planes, strategies=CountStrategies())


def _programme_slices(
    plans: xr.Dataset,
    variable: str,
    x: str,
    y: str,
    facet: str | None,
    at: Mapping[str, Any],
    also: Collection[str],
    most_facets: int,
) -> Slices:
    """Do for a programme's plans what `plans_over` does. All the planes share one set of codes.

    The draws are summarised, unless `x`, `y`, `facet` or `at` names them or an input along them.
    """
    named = [name for name in (x, y, facet, *at) if name in plans.dims or name in plans.coords]
    is_summary = "draw" in plans.dims and not any("draw" in plans[name].dims for name in named)
    of_cells = set(plans["regime"].dims) if "regime" in plans else set()
    stored = [str(name) for name, array in plans.items() if set(array.dims) <= of_cells]
    site_names, strategies, derived = (), None, []
    if "moved" in plans and {"site", "kind"} <= set(plans["moved"].dims):
        site_names = tuple(plans["site"].values.tolist())
        strategies, derived = SiteStrategies(site_names), ["strategy", *["agreement"] * is_summary]
        stored.append("moved")
    elif variable == "strategy":
        raise cannot_draw("maps", plans, "a programme's moved, by site and kind")
    require_drawable(variable, [*stored, *derived])
    # With the return and its bound, the plans can be checked against their study before tracing.
    wanted = dict.fromkeys(["regime", variable, "moved", "value", "error_bound", *also])
    slices = slices_of(
        plans,
        [name for name in wanted if name in stored],
        x,
        y,
        facet,
        at,
        most_facets,
        inner_dims=["site", "kind", *["draw"] * is_summary],
        reduce=partial(programme_cells, strategies=strategies, is_summary=is_summary),
    )
    subjects = {"strategy": "Sites that get animals", "regime": "Sexes moved" * is_summary}
    subject = subjects.get(variable, "")
    subject += " in most draws" * bool(subject and is_summary)
    return replace(slices, strategies=strategies, site_names=site_names, subject=subject)


def _as_a_map_of_plans(indices: xr.Dataset, variable: str) -> xr.Dataset:
    """Return one variable of a map of sensitivity, with a made-up regime so that it can be drawn.

    Such a map has no plans. A cell counts as mixed if all its samples have a plan, as infeasible if
    some have none, and as pending if it has not been computed.
    """
    if variable not in indices.data_vars:
        raise unknown_name("variable to plot", variable, map(str, indices.data_vars), "variable")
    require(indices, "samples_without_a_plan", "sobol or shapley")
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
    *,
    inner_dims: Collection[str] = (),
    reduce: Callable[[xr.Dataset], xr.Dataset] = xr.Dataset.compute,
) -> Slices:
    """Read the planes of the `wanted` variables, of which the first must have every axis.

    `inner_dims` lie within one cell, and are no axes. `reduce` reads the chosen cells, which may be
    lazy, into a Dataset without those dimensions.
    """
    maps = maps[wanted]
    at = dict(at or {})
    drawn = [x, y] if facet is None else [x, y, facet]
    maps = _with_dims(maps, [*drawn, *at], inner_dims)
    if len({*drawn, *at}) < len(drawn) + len(at):
        message = f"x, y, facet and at name {', '.join([*drawn, *at])}; name each axis once"
        raise InputError(
            message, key="x, y, facet, at", value=[*drawn, *at], allowed="each axis once"
        )
    holds_optima = kind_of(maps) in (ResultKind.map, ResultKind.programme)
    points = _chosen_indices(maps, at, [*drawn, *inner_dims], "is not the facet", holds_optima)
    if facet is not None and maps.sizes[facet] > most_facets:
        message = (
            f"facet = {facet!r} has {maps.sizes[facet]:,} points, and the limit is {most_facets}"
        )
        raise _choose_a_point(maps[facet], message)
    # Dask merges one selection of slices and single points into its reads.
    chosen = reduce(maps.isel(points | {dim: _sampling_slice(maps[dim]) for dim in (x, y)}))
    chosen = chosen.isel({dim: np.argsort(chosen[dim].values) for dim in (x, y)})
    chosen = _unmasked(chosen).transpose(..., y, x)
    planes = (
        [chosen] if facet is None else [chosen.isel({facet: i}) for i in range(maps.sizes[facet])]
    )
    titles = ["" if facet is None else point_in_words(p[facet], maps.attrs) for p in planes]
    # A heading has plain names alone, since no axis is there to explain a symbol.
    fixed = {d: chosen[d].assign_attrs(symbol="") for d in points if d in chosen.coords}
    settings = {d: point_in_words(point, maps.attrs) for d, point in fixed.items()}
    axes = axis_of(maps, chosen[x]), axis_of(maps, chosen[y])
    slices = Slices(*axes, planes, titles, "", chosen, tuple(drawn))
    if "criterion" in settings and "criterion" not in maps[wanted[1]].dims:
        del settings["criterion"]
        subject = capitalised(full_name(maps[wanted[1]]))
        slices = replace(slices, subject=subject, criterion_of_borders=chosen["criterion"].item())
    return replace(slices, caption=";  ".join(settings.values()))


def point_of(
    maps: xr.Dataset, at: Mapping[str, Any] | None, free_dims: Collection[str]
) -> tuple[xr.Dataset, str]:
    """Select the point `at` on every dimension but `free_dims`. Return it and a caption.

    By default a decision is shown for its first criterion.
    """
    for name in at or {}:
        if name not in maps.dims or name in free_dims:
            raise unknown_name("dimension", name, (str(d) for d in maps.dims if d not in free_dims))
    if "criterion" in maps.dims and "criterion" not in free_dims:
        at = {"criterion": maps["criterion"].values[0], **(at or {})}
    points = _chosen_indices(maps, at or {}, free_dims, "this figure needs one")
    chosen = maps.isel(points)
    return chosen, ";  ".join(point_in_words(chosen[dim], maps.attrs) for dim in points)


def _chosen_indices(
    maps: xr.Dataset,
    at: Mapping[str, Any],
    free_dims: Collection[str],
    problem: str,
    may_summarise: bool = False,
) -> dict[str, Any]:
    """Return the index that `at` chooses on each dimension but `free_dims`.

    A dimension with only one point needs no choice. For any other, a missing choice is an error
    that names all such dimensions, and says the `problem`. With `may_summarise`, its hint offers
    the figures that need no choice.
    """
    rest = [str(dim) for dim in maps.dims if dim not in free_dims]
    if loose := [dim for dim in rest if dim not in at and maps.sizes[dim] > 1]:
        first, *others = loose
        message = f"the axis {first} has {maps.sizes[first]:,} points, and {problem}"
        if others:
            more = ", ".join(f"{dim} ({maps.sizes[dim]:,} points)" for dim in others)
            message += f"; the same goes for {more}"
        if not may_summarise:
            raise _choose_a_point(maps[first], message)
        raise InputError(
            message,
            key=first,
            value={**at, **{dim: maps[dim].values.tolist()[0] for dim in loose}},
            allowed=tuple(maps[first].values.tolist()),
            remedy=Hint.CHOOSE_POINTS_OR_SUMMARISE,
        )
    return {dim: index_of(maps[dim], at[dim]) if dim in at else 0 for dim in rest}


def _choose_a_point(axis: xr.DataArray, message: str) -> InputError:
    """Return an error that lists an axis' points, with a hint to choose one of them."""
    points = tuple(axis.values.tolist())
    return InputError(message, key=str(axis.name), allowed=points, remedy=Hint.CHOOSE_POINT)


def _unmasked(maps: xr.Dataset) -> xr.Dataset:
    """Restore the types that xarray's `where` turned into floats with NaN.

    A cell that it masked is left with no plan, and is marked in the new variable `masked`.
    """
    kinds = {name: VARIABLES[name] for name in STANDARD if name in maps}
    whole = maps.assign({k: maps[k].fillna(v.missing).astype(v.dtype) for k, v in kinds.items()})
    return whole.assign(masked=maps["regime"].isnull()) if "regime" in maps else whole


def _with_dims(maps: xr.Dataset, names: list[str], inner_dims: Collection[str]) -> xr.Dataset:
    """Make each of `names` a dimension, and give every dimension a coordinate.

    A parameter that runs along one dimension takes that dimension's place. A dimension with no
    labels is numbered from 0. A name must not be, or run along, one of `inner_dims`.
    """
    for name in names:
        axes = [str(dim) for dim in maps.dims if dim not in inner_dims]
        if name not in axes:
            along = maps[name].dims if name in maps.coords else ()
            if len(along) != 1 or along[0] in (*names, *inner_dims):
                raise unknown_name("dimension", name, axes)
            maps = maps.swap_dims({maps[name].dims[0]: name})
    return maps.assign_coords({dim: maps[dim] for dim in maps.dims})


def _sampling_slice(label: xr.DataArray) -> slice:
    """Return the slice that evenly samples an axis of numbers down to at most `MOST_POINTS`."""
    if label.dtype.kind not in "iuf":
        message = f"{label.name} holds names, not numbers; make it the facet"
        raise InputError(message, key=str(label.name), value=label, allowed="an axis of numbers")
    return slice(None, None, -(-label.size // MOST_POINTS))


def axis_of(maps: xr.Dataset, drawn: xr.DataArray) -> Axis:
    """Return the `Axis` of the coordinate `drawn`. The whole of `maps` tells whether it is log."""
    name, keys = str(drawn.name), without_labels(recorded_keys_of(maps))
    points = drawn.values.astype(np.float64)
    label = with_unit(full_name(drawn), name, maps.attrs)
    return Axis(name, label, points, is_log(keys, name, maps[name].values))
