"""The borders between strategies, as data."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.regions.brackets import Brackets, Integers, narrow
from translocator.analysis.regions.sources import StudyOrMap, study_of
from translocator.errors import InputError, unknown_name
from translocator.model.parameters import Floats
from translocator.model.strategies import Codes, strategies_of, strategy_codes
from translocator.model.variables import VARIABLES
from translocator.solver.labels import label_axis
from translocator.solver.machine import require_memory
from translocator.study.arguments import overridden, require_no_distribution
from translocator.study.axes import crossed, index_of
from translocator.study.describing import labelled_axes, map_attrs
from translocator.study.inputs import Inputs
from translocator.study.resolving import solve_cells
from translocator.study.study import inputs_of

# A grid cell is at most the axis' range, so this is within 1e-9 of the range.
_HALVINGS = 30


def boundaries(
    study_or_dataset: StudyOrMap,
    x: str,
    y: str | None = None,
    *,
    at: Mapping[str, Any] | None = None,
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
    study = study_of(study_or_dataset)
    require_no_distribution(study)
    inputs = inputs_of(study)
    axes = {name: np.sort(points) for name, points in inputs.axes.items()}
    searched = [x] if y is None else [x, y]
    for name in (*searched, *(at or {})):
        if name not in axes:
            raise unknown_name("axis", name, axes)
    if len({*searched, *(at or {})}) < len(searched) + len(at or {}):
        message = f"x = {x!r}, y = {y!r} and at = {at} repeat an axis; name each once"
        raise InputError(message, key="x, y, at", value=(x, y, at), allowed="each axis once")
    labels = xr.Dataset(coords=labelled_axes(inputs))
    places = {n: index_of(labels[n], v) for n, v in (at or {}).items()}
    fixed = {name: inputs.axes[name][place] for name, place in places.items()}
    axes = {name: points for name, points in axes.items() if name not in fixed}
    searched = [n for n in searched if not (inputs.parameters[n].integer or n in inputs.labels)]
    if not searched:
        message = f"{x} is a count or a name, with no border between its points; use another axis"
        raise InputError(message, key="x", value=x, allowed="an axis of real numbers")
    require_memory(int(np.prod([len(points) for points in axes.values()], dtype=float)), 64)

    def codes_at(coordinates: Mapping[str, Floats]) -> Codes:
        return strategy_codes(
            solve_cells(study, {**coordinates, **fixed}, threaded=True, extras=())
        )

    codes = codes_at(crossed(axes))
    points = [_crossings(codes_at, axes, codes, name, inputs) for name in searched]
    side = label_axis("side", ["below", "above"], "side of the border, along the searched axis")
    chosen = overridden(study, {n: labels[n].values.tolist()[place] for n, place in places.items()})
    return xr.concat(points, "point").assign_coords(side=side).assign_attrs(map_attrs(chosen))


def _crossings(
    codes_at: Callable[[Mapping[str, Floats]], Codes],
    axes: dict[str, Floats],
    codes: Codes,
    name: str,
    inputs: Inputs,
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
    data: dict[str, Any] = {
        k: ("point", inputs.shown(k, where[k]), inputs.parameters[k].attrs) for k in axes
    }
    data["along"] = label_axis("point", [name] * len(found.line), "axis searched along")
    sides = strategies_of(np.column_stack([found.at_start, found.at_end]))
    return xr.Dataset(
        data | {k: (("point", "side"), v, VARIABLES[k].attrs) for k, v in sides.items()}
    )
