"""The borders between strategies, as data."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.regions.brackets import Brackets, Integers, narrow
from translocator.analysis.regions.convexity import hidden_points
from translocator.arguments.study_forms import StudyLike, as_study, require_no_distribution
from translocator.errors import InputError, unknown_name
from translocator.maps.cost_notes import note_cost
from translocator.model.parameters import Floats
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.model.strategies import Codes, Strategies
from translocator.solver.labelled_arrays import label_axis
from translocator.solver.machine import require_memory
from translocator.study.inputs.axes import crossed, index_of
from translocator.study.recording import labelled_axes, map_attrs
from translocator.study.study import Study, problem_of

# A grid cell is at most the axis' range, so this is within 1e-9 of the range.
_HALVINGS = 30
# Where two strategies all but tie, the proof stops at this share of the range.
_THINNEST_SOUGHT = 1e-5
_POINTS_ON_LINE, _MOST_POINTS_ADDED = 1024, 1 << 20
_SLOW_POINTS_ON_LINE = 64


def boundaries(
    study_or_dataset: StudyLike,
    x: str,
    y: str | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    **overrides: Any,
) -> xr.Dataset:
    """Find every point where a border between two strategies crosses a line of the grid.

    Wherever neighbouring cells differ, the solver is bisected between them. A third strategy that
    wins in between is found too, however thin its region. Along φ or S, convexity proves that none
    hides between two cells of the same strategy. Along any other axis up to 1,024 points are tried
    (64 in a programme), and a region that lies between two of those, with one strategy on both
    sides, is missed.

    Parameters
    ----------
    study_or_dataset : Study, mapping, xarray.Dataset, str or path
        A study, its keys, a result, or the path of a study file or a store. It gives the grid too.
    x, y : str
        The axes to search along; one is enough.
    at : mapping, optional
        A point on any other axis. Otherwise every point of that axis is searched.
    **overrides
        Keys of the study to replace, such as `budget` or `male_scale`.

    Returns
    -------
    xarray.Dataset
        Along `point`: each axis' value, to 1e-9 of its range, and the axis searched `along`.
        `n_males`, `n_females` and `regime` are given for each `side`, "below" and "above". A
        programme has `sites` in place of the counts.

    See Also
    --------
    borders : The borders of a plane as ordered lines.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> tl.boundaries(tl.solve(male, female, phi=range(21), mu=5), "phi").phi.round(1).values
    array([ 2.2,  8.6,  8.9, 15.1, 18.2])
    """
    study = as_study(study_or_dataset, overrides)
    require_no_distribution(study)
    problem = problem_of(study)
    inputs, strategies = problem.inputs, problem.strategies()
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
        return strategies.codes(
            problem.solve({**coordinates, **fixed}, threaded=True, extras=False)
        )

    cells = math.prod(map(len, axes.values()))
    tried = (
        cells // len(axes[name]) * max(len(axes[name]), _SLOW_POINTS_ON_LINE) for name in searched
    )
    note_cost(study, 2 * sum(tried), is_rough=True)  # Bisecting takes about as many again.
    points = [_crossings(study, strategies, codes_at, axes, fixed, name) for name in searched]
    side = label_axis("side", ["below", "above"], "side of the border, along the searched axis")
    chosen = as_study(study, {n: labels[n].values.tolist()[place] for n, place in places.items()})
    result = xr.concat(points, "point").assign_coords(side=side).assign_attrs(map_attrs(chosen))
    return marked_as(ResultKind.boundaries, result)


def _crossings(
    study: Study,
    strategies: Strategies,
    codes_at: Callable[[Mapping[str, Floats]], Codes],
    axes: dict[str, Floats],
    fixed: Mapping[str, float],
    name: str,
) -> xr.Dataset:
    problem = problem_of(study)
    inputs, is_convex = problem.inputs, problem.is_convex_along(name)
    others = {other: points for other, points in axes.items() if other != name}
    lines = math.prod(map(len, others.values()))
    grid = axes[name] if is_convex else _finer(axes[name], lines, problem.is_slow)

    def position(line: Integers, along: Floats) -> dict[str, Floats]:
        indices = np.unravel_index(line, [1, *map(len, others.values())])[1:]
        return {name: along} | {k: others[k][i] for k, i in zip(others, indices, strict=True)}

    def on_lines(line: Integers, along: Floats) -> Codes:
        return codes_at(position(line, along))

    line, along = np.repeat(np.arange(lines), len(grid)), np.tile(grid, lines)
    codes = codes_at(crossed(others | {name: grid})).ravel()
    while True:
        found = narrow(
            Brackets.between(line, along, codes), on_lines, _HALVINGS, is_slow=problem.is_slow
        )
        if not is_convex:
            break
        hidden = hidden_points(
            study,
            name,
            lambda line, along: {**position(line, along), **fixed},
            *_between_crossings(found, lines, grid[0], grid[-1]),
            _THINNEST_SOUGHT * np.ptp(grid),
        )
        if not len(hidden[0]):
            break
        line = np.concatenate([line, found.line, found.line, hidden[0]])
        along = np.concatenate([along, found.start, found.end, hidden[1]])
        codes = np.concatenate([codes, found.at_start, found.at_end, on_lines(*hidden)])
        order = np.lexsort([along, line])
        line, along, codes = line[order], along[order], codes[order]
    where = position(found.line, 0.5 * (found.start + found.end))
    data: dict[str, Any] = {
        k: ("point", inputs.shown(k, where[k]), inputs.parameters[k].attrs) for k in axes
    }
    data["along"] = label_axis("point", [name] * len(found.line), "axis searched along")
    sides = np.column_stack([found.at_start, found.at_end])
    return xr.Dataset(data | strategies.variables(("point", "side"), sides))


def _finer(points: Floats, lines: int, is_slow: bool) -> Floats:
    """With more points in each cell of a coarse axis, where nothing can be proven."""
    wanted = min(_SLOW_POINTS_ON_LINE if is_slow else _POINTS_ON_LINE, _MOST_POINTS_ADDED // lines)
    parts = max(wanted // max(len(points) - 1, 1), 1)
    return np.interp(np.arange((len(points) - 1) * parts + 1) / parts, range(len(points)), points)


def _between_crossings(
    found: Brackets, lines: int, low: float, high: float
) -> tuple[Integers, Floats]:
    """The line and the two ends of each stretch that seems to have one strategy."""
    line = np.append(np.arange(lines), found.line)
    starts, ends = (
        np.append(np.full(lines, low), found.end),
        np.append(np.full(lines, high), found.start),
    )
    by_start, by_end = np.lexsort([starts, line]), np.lexsort([ends, line])
    return line[by_start], np.array([starts[by_start], ends[by_end]])
