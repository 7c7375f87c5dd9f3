"""The borders between strategies, as data."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.regions.brackets import Brackets, Integers, narrow
from translocator.errors import InputError, restated, unknown_name
from translocator.model.parameters import Floats, Parameter
from translocator.model.strategies import Codes, strategies_of, strategy_codes
from translocator.model.variables import VARIABLES
from translocator.paths import user_path
from translocator.solver.labels import describe, label_axis
from translocator.solver.machine import require_memory
from translocator.solver.optimum import solve_arrays
from translocator.store.reading import as_dataset
from translocator.study.arguments import as_study, require_no_distribution
from translocator.study.axes import crossed, index_on_axis
from translocator.study.curve_keys import parameters_of
from translocator.study.overrides import with_keys
from translocator.study.study import Study, resolve

# A grid cell is at most the axis' range, so this is within 1e-9 of the range.
_HALVINGS = 30
_CELLS_CHECKED = 1000


def boundaries(
    study_or_dataset: Study | xr.Dataset | str | PathLike[str],
    x: str,
    y: str | None = None,
    *,
    at: Mapping[str, float] | None = None,
) -> xr.Dataset:
    """Find every point where a border between two (n, k) crosses a line of the grid.

    Wherever neighbouring cells differ, the solver is bisected between them. A third strategy that
    wins in between is found too, however thin its region. A region that lies wholly between two
    cells of the same strategy is not.

    Parameters
    ----------
    study_or_dataset : Study, xarray.Dataset, str or path
        A study, a result, or the path of a study file or a store. It gives the scenario and grid.
    x, y : str
        The axes to search along; one is enough.
    at : mapping, optional
        A point on any other axis. Otherwise every point of that axis is searched.

    Returns
    -------
    xarray.Dataset
        Along `point`: each axis' value, to 1e-9 of its range, and the axis searched `along`.
        `n_males`, `n_females` and `regime` are given for each `side`, "below" and "above".

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> tl.boundaries(tl.solve(male, female, phi=range(21), mu=5), "phi").phi.round(1).values
    array([ 2.2,  8.6,  8.9, 15.1, 18.2])
    """
    study = _as_study(study_or_dataset)
    require_no_distribution(study)
    axes = {name: np.sort(points) for name, points in study.axes.items()}
    searched = [x] if y is None else [x, y]
    for name in (*searched, *(at or {})):
        if name not in axes:
            raise unknown_name("axis", name, axes)
    if len({*searched, *(at or {})}) < len(searched) + len(at or {}):
        message = f"x = {x!r}, y = {y!r} and at = {at} repeat an axis; name each once"
        raise InputError(message, key="x, y, at", value=(x, y, at), allowed="each axis once")
    fixed = {n: axes[n][index_on_axis(n, axes[n], value)] for n, value in (at or {}).items()}
    scenario = resolve(study, crossed(axes) | fixed)
    axes = {name: points for name, points in axes.items() if name not in fixed}
    searched = [name for name in searched if not scenario.parameters[name].integer]
    if not searched:
        message = f"{x} is a count, with no border between its points; use another axis"
        raise InputError(message, key="x", value=x, allowed="an axis that is not a count")
    require_memory(int(np.prod([len(points) for points in axes.values()], dtype=float)), 64)

    def codes_at(coordinates: Mapping[str, Floats]) -> Codes:
        scenario = replace(resolve(study, {**coordinates, **fixed}), extras=())
        return strategy_codes(solve_arrays(scenario, threaded=True))

    codes = codes_at(crossed(axes))
    points = [_crossings(codes_at, axes, codes, name, scenario.parameters) for name in searched]
    side = label_axis("side", ["below", "above"], "side of the border, along the searched axis")
    return xr.concat(points, "point").assign_coords(side=side).assign_attrs(describe(scenario))


def _crossings(
    codes_at: Callable[[Mapping[str, Floats]], Codes],
    axes: dict[str, Floats],
    codes: Codes,
    name: str,
    parameters: Mapping[str, Parameter],
) -> xr.Dataset:
    others = {other: points for other, points in axes.items() if other != name}
    lines = np.moveaxis(codes, list(axes).index(name), -1).reshape(-1, len(axes[name]))
    line, step = np.nonzero(lines[:, 1:] != lines[:, :-1])

    def position(line: Integers, along: Floats) -> dict[str, Floats]:
        indices = np.unravel_index(line, [1, *map(len, others.values())])[1:]
        return {name: along} | {k: others[k][i] for k, i in zip(others, indices, strict=True)}

    start = Brackets(
        line, axes[name][step], axes[name][step + 1], lines[line, step], lines[line, step + 1]
    )
    found = narrow(start, lambda line, along: codes_at(position(line, along)), _HALVINGS)
    where = position(found.line, 0.5 * (found.start + found.end))
    data: dict[str, Any] = {k: ("point", where[k], parameters[k].attrs) for k in axes}
    data["along"] = label_axis("point", [name] * len(found.line), "axis searched along")
    sides = strategies_of(np.column_stack([found.at_start, found.at_end]))
    return xr.Dataset(
        data | {k: (("point", "side"), v, VARIABLES[k].attrs) for k, v in sides.items()}
    )


def _as_study(source: Study | xr.Dataset | str | PathLike[str]) -> Study:
    if isinstance(source, str | PathLike) and ("://" in str(source) or user_path(source).is_dir()):
        source = as_dataset(source)
    if not isinstance(source, xr.Dataset):
        return as_study(source)
    if "scenario" not in source.attrs:
        raise _unusable(
            source, "this Dataset does not record its scenario; use one from solve or open"
        )
    keys = json.loads(source.attrs["scenario"])
    given = {name: source[name] for name in parameters_of(keys) if name in source.coords}
    dims = [dim for label in given.values() for dim in label.dims]
    if len(set(dims)) < len(dims) or any(label.ndim > 1 for label in given.values()):
        raise _unusable(
            source, f"{', '.join(given)} are scattered points; borders need a grid of axes"
        )
    try:
        study = Study(**with_keys(keys, {name: v.values.tolist() for name, v in given.items()}))
    except InputError as error:
        raise restated(error, "the Dataset's coordinates do not give its scenario:") from None
    if {"n_males", "n_females"} <= source.keys():
        _require_own_plans(source, study, list(given))
    return study


def _require_own_plans(maps: xr.Dataset, study: Study, swept: list[str]) -> None:
    """A Dataset that was joined or relabelled may no longer be what its attributes say."""
    most = max(int(_CELLS_CHECKED ** (1 / max(len(maps.sizes), 1))), 2)
    sample = maps.isel({dim: slice(0, None, -(-size // most)) for dim, size in maps.sizes.items()})
    arrays = xr.broadcast(*(sample[name] for name in ("n_males", "n_females", *swept)))
    n, k, *values = (array.values for array in arrays)
    found = solve_arrays(resolve(study, dict(zip(swept, values, strict=True))))
    if ((n >= 0) & ((found["n_males"] != n) | (found["n_females"] != k))).any():
        raise _unusable(
            maps,
            "the Dataset's plans are not those of the scenario that it records; "
            "give a result as solve or open returns it, or a study",
        )


def _unusable(maps: xr.Dataset, message: str) -> InputError:
    allowed = "a study, or a grid as solve or open returns it"
    return InputError(message, key="study_or_dataset", value=maps, allowed=allowed)
