"""The borders between strategies, as data."""

import json
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.brackets import Brackets, Integers, narrow
from translocator.errors import InputError, unknown_name
from translocator.model.parameters import Floats
from translocator.model.scenario import Scenario
from translocator.model.strategies import strategies_of, strategy_codes
from translocator.model.variables import VARIABLES
from translocator.solver.labels import describe, label_axis
from translocator.solver.machine import require_memory
from translocator.solver.optimum import solve_arrays
from translocator.sweep.axes import index_on_axis
from translocator.sweep.reading import as_maps
from translocator.sweep.run import check_runnable
from translocator.sweep.study import Study, as_study, crossed, parameters_of, scenario_of
from translocator.sweep.study_file import with_keys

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
    study_or_dataset
        A study, a result, or the path of a study file or a store. It gives the scenario and grid.
    x, y
        The axes to search along; one is enough.
    at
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
    check_runnable(study, False, None)
    axes = {name: np.sort(points) for name, points in study.axes.items()}
    searched = [x] if y is None else [x, y]
    for name in (*searched, *(at or {})):
        if name not in axes:
            raise unknown_name("axis", name, axes)
    if len({*searched, *(at or {})}) < len(searched) + len(at or {}):
        raise InputError(f"x = {x!r}, y = {y!r} and at = {at} repeat an axis; name each once")
    fixed = {n: axes[n][index_on_axis(n, axes[n], value)] for n, value in (at or {}).items()}
    scenario = replace(scenario_of(study).with_values(fixed), extras=())
    axes = {name: points for name, points in axes.items() if name not in fixed}
    searched = [name for name in searched if not scenario.parameters[name].integer]
    if not searched:
        raise InputError(f"{x} is a count, with no border between its points; use another axis")
    require_memory(int(np.prod([len(points) for points in axes.values()], dtype=float)), 64)
    keys = strategy_codes(solve_arrays(scenario.with_values(crossed(axes)), threaded=True))
    points = [_crossings(scenario, axes, keys, name) for name in searched]
    side = label_axis("side", ["below", "above"], "side of the border, along the searched axis")
    return xr.concat(points, "point").assign_coords(side=side).assign_attrs(describe(scenario))


def _crossings(
    scenario: Scenario, axes: dict[str, Floats], keys: Integers, name: str
) -> xr.Dataset:
    others = {other: points for other, points in axes.items() if other != name}
    lines = np.moveaxis(keys, list(axes).index(name), -1).reshape(-1, len(axes[name]))
    line, step = np.nonzero(lines[:, 1:] != lines[:, :-1])

    def position(line: Integers, along: Floats) -> dict[str, Floats]:
        indices = np.unravel_index(line, [1, *map(len, others.values())])[1:]
        return {name: along} | {k: others[k][i] for k, i in zip(others, indices, strict=True)}

    def keys_at(line: Integers, along: Floats) -> Integers:
        return strategy_codes(
            solve_arrays(scenario.with_values(position(line, along)), threaded=True)
        )

    start = Brackets(
        line, axes[name][step], axes[name][step + 1], lines[line, step], lines[line, step + 1]
    )
    found = narrow(start, keys_at, _HALVINGS)
    where = position(found.line, 0.5 * (found.start + found.end))
    data: dict[str, Any] = {k: ("point", where[k], scenario.parameters[k].attrs) for k in axes}
    data["along"] = label_axis("point", [name] * len(found.line), "axis searched along")
    sides = strategies_of(np.column_stack([found.at_start, found.at_end]))
    return xr.Dataset(
        data | {k: (("point", "side"), v, VARIABLES[k].attrs) for k, v in sides.items()}
    )


def _as_study(source: Study | xr.Dataset | str | PathLike[str]) -> Study:
    if isinstance(source, str | PathLike) and ("://" in str(source) or Path(source).is_dir()):
        source = as_maps(source)
    if not isinstance(source, xr.Dataset):
        return as_study(source)
    if "scenario" not in source.attrs:
        raise InputError("this Dataset does not record its scenario; use one from solve or open")
    keys = json.loads(source.attrs["scenario"])
    given = {name: source[name] for name in parameters_of(keys) if name in source.coords}
    dims = [dim for label in given.values() for dim in label.dims]
    if len(set(dims)) < len(dims) or any(label.ndim > 1 for label in given.values()):
        raise InputError(f"{', '.join(given)} are scattered points; borders need a grid of axes")
    try:
        study = Study(**with_keys(keys, {name: v.values.tolist() for name, v in given.items()}))
    except InputError as error:
        raise InputError(f"the Dataset's coordinates do not give its scenario: {error}") from None
    if {"n_males", "n_females"} <= source.keys():
        _require_own_plans(source, scenario_of(study), list(given))
    return study


def _require_own_plans(maps: xr.Dataset, scenario: Scenario, swept: list[str]) -> None:
    """A Dataset that was joined or relabelled may no longer be what its attributes say."""
    most = max(int(_CELLS_CHECKED ** (1 / max(len(maps.sizes), 1))), 2)
    sample = maps.isel({dim: slice(0, None, -(-size // most)) for dim, size in maps.sizes.items()})
    arrays = xr.broadcast(*(sample[name] for name in ("n_males", "n_females", *swept)))
    n, k, *values = (array.values for array in arrays)
    found = solve_arrays(scenario.with_values(dict(zip(swept, values, strict=True))))
    if ((n >= 0) & ((found["n_males"] != n) | (found["n_females"] != k))).any():
        raise InputError(
            "the Dataset's plans are not those of the scenario that it records; "
            "give a result as solve or open returns it, or a study"
        )
