"""`boundaries` finds the points at which the best strategy changes along the lines of a grid.

A *line* runs along the searched axis, and there is one for each combination of the other axes'
points. A *code* is a whole number that names a strategy. A *bracket* is an interval of a line whose
ends have different codes, which bisection narrows down to a crossing of a border.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.regions.brackets import Brackets, Integers, narrow
from translocator.analysis.regions.convexity import hidden_points
from translocator.analysis.regions.plane import require_each_axis_once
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

# A cell of the grid is at most the axis' range, so these halvings come within 1e-9 of the range.
_HALVINGS = 30
# Where two strategies all but tie, the proof stops at this share of the range.
_THINNEST_SOUGHT = 1e-5
# Where nothing can be proven, a coarse axis is filled in up to this many points on each line, and
# up to this many on all the lines together.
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
    require_each_axis_once(x, y, at)
    labels = xr.Dataset(coords=labelled_axes(inputs))
    places = {name: index_of(labels[name], point) for name, point in (at or {}).items()}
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
    points_tried = (
        cells // len(axes[name]) * max(len(axes[name]), _SLOW_POINTS_ON_LINE) for name in searched
    )
    note_cost(study, 2 * sum(points_tried), is_rough=True)  # Bisecting takes about as many again.
    points = [_crossings(study, strategies, codes_at, axes, fixed, name) for name in searched]
    side = label_axis("side", ["below", "above"], "side of the border, along the searched axis")
    searched_study = as_study(
        study, {n: labels[n].values.tolist()[place] for n, place in places.items()}
    )
    result = (
        xr.concat(points, "point").assign_coords(side=side).assign_attrs(map_attrs(searched_study))
    )
    return marked_as(ResultKind.boundaries, result)


def _crossings(
    study: Study,
    strategies: Strategies,
    codes_at: Callable[[Mapping[str, Floats]], Codes],
    axes: dict[str, Floats],
    fixed: Mapping[str, float],
    name: str,
) -> xr.Dataset:
    """Return every point at which the strategy changes along the axis `name`, on all its lines.

    `axes` holds the sorted points of each axis that varies, and `fixed` the value of each other
    axis. `codes_at` gives the codes at any values of `axes`. The result is that of `boundaries` for
    one axis.
    """
    problem = problem_of(study)
    inputs, is_convex = problem.inputs, problem.is_convex_along(name)
    others = {other: points for other, points in axes.items() if other != name}
    lines = math.prod(map(len, others.values()))
    grid = axes[name] if is_convex else _finer(axes[name], lines, problem.is_slow)

    def coordinates_at(line: Integers, along: Floats) -> dict[str, Floats]:
        """Return the value of each varying axis at these positions along these numbered lines."""
        indices = np.unravel_index(line, [1, *map(len, others.values())])[1:]
        return {name: along} | {
            axis: others[axis][i] for axis, i in zip(others, indices, strict=True)
        }

    def codes_on_lines(line: Integers, along: Floats) -> Codes:
        return codes_at(coordinates_at(line, along))

    line, along = np.repeat(np.arange(lines), len(grid)), np.tile(grid, lines)
    codes = codes_at(crossed(others | {name: grid})).ravel()
    # Along a convex axis, each strategy that was found hiding adds points to bisect between.
    while True:
        brackets = narrow(
            Brackets.between(line, along, codes), codes_on_lines, _HALVINGS, is_slow=problem.is_slow
        )
        if not is_convex:
            break
        hidden = hidden_points(
            study,
            name,
            lambda line, along: {**coordinates_at(line, along), **fixed},
            *_between_crossings(brackets, lines, grid[0], grid[-1]),
            _THINNEST_SOUGHT * np.ptp(grid),
        )
        if not len(hidden[0]):
            break
        line = np.concatenate([line, brackets.line, brackets.line, hidden[0]])
        along = np.concatenate([along, brackets.start, brackets.end, hidden[1]])
        codes = np.concatenate([codes, brackets.at_start, brackets.at_end, codes_on_lines(*hidden)])
        order = np.lexsort([along, line])
        line, along, codes = line[order], along[order], codes[order]
    crossings = coordinates_at(brackets.line, 0.5 * (brackets.start + brackets.end))
    data: dict[str, Any] = {
        axis: ("point", inputs.shown(axis, crossings[axis]), inputs.parameters[axis].attrs)
        for axis in axes
    }
    data["along"] = label_axis("point", [name] * len(brackets.line), "axis searched along")
    sides = np.column_stack([brackets.at_start, brackets.at_end])
    return xr.Dataset(data | strategies.variables(("point", "side"), sides))


def _finer(points: Floats, lines: int, is_slow: bool) -> Floats:
    """Return an axis' points with more put evenly between them, if the axis is coarse.

    This is for an axis along which convexity proves nothing, so that only trying points finds a
    thin region. Fewer are added if there are many `lines`, or if each cell `is_slow` to solve.
    """
    wanted = min(_SLOW_POINTS_ON_LINE if is_slow else _POINTS_ON_LINE, _MOST_POINTS_ADDED // lines)
    parts = max(wanted // max(len(points) - 1, 1), 1)
    return np.interp(np.arange((len(points) - 1) * parts + 1) / parts, range(len(points)), points)


def _between_crossings(
    brackets: Brackets, lines: int, low: float, high: float
) -> tuple[Integers, Floats]:
    """Return the stretches between the brackets, each of which seems to have one strategy.

    There are `lines` lines, each from `low` to `high`. The result is each stretch's line, and an
    array of their ends with the shape (2, stretches).
    """
    line = np.append(np.arange(lines), brackets.line)
    starts, ends = (
        np.append(np.full(lines, low), brackets.end),
        np.append(np.full(lines, high), brackets.start),
    )
    by_start, by_end = np.lexsort([starts, line]), np.lexsort([ends, line])
    return line[by_start], np.array([starts[by_start], ends[by_end]])
