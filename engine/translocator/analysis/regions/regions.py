"""`regions` and `borders` give a phase diagram's regions as polygons, and its borders as lines.

A region is a connected area of a plane of two axes in which one strategy is best. A *code* is a
whole number that names a strategy. Where inputs are uncertain, the best strategy is that of the
*robust* plan, which `decide` chooses.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from translocator.analysis.regions.axis_scales import as_drawn
from translocator.analysis.regions.linework import Shapes
from translocator.analysis.regions.plane import Plane
from translocator.analysis.regions.region_shapes import too_many_regions, trace
from translocator.analysis.regions.tracing import TooIntricate
from translocator.analysis.regions.tracing_cost import default_tolerance, note_cost_of_tracing
from translocator.arguments.defaults import DefaultFloat, is_default
from translocator.arguments.robust_options import (
    DEFAULT_SEED,
    DEFAULT_TAIL,
    options_given,
    options_of,
)
from translocator.arguments.study_forms import StudyLike, as_study
from translocator.errors import InputError, not_allowed
from translocator.maps.sample_design import DEFAULT_SAMPLES
from translocator.model.parameters import read_number
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.model.result_variables import Regime
from translocator.model.strategies import Codes
from translocator.study.record_warnings import (
    ANY_PLAN,
    has_fitted_curves,
    sampled_cells,
    warn_if_optima_outrun_records,
    warn_if_plan_outruns_records,
)
from translocator.study.recording import map_attrs, study_attrs

# The tolerance must lie between these.
_FINEST, _COARSEST = 1e-7, 0.1
# The robust plans of so many cells are checked against the records of fitted curves.
_ROBUST_CELLS_TRIED = 32
_DEFAULT_TOLERANCE = DefaultFloat(1e-4)


def regions(
    study_or_map: StudyLike,
    x: str,
    y: str,
    at: Mapping[str, Any] | None = None,
    tolerance: float = _DEFAULT_TOLERANCE,
    *,
    criterion: str | None = None,
    samples: int = DEFAULT_SAMPLES,
    seed: int = DEFAULT_SEED,
    tail: float = DEFAULT_TAIL,
    rule: str | None = None,
    **overrides: Any,
) -> pd.DataFrame:
    """Find the regions in which each strategy is best, as polygons that tile a plane.

    The solver is asked wherever a border needs it, so only the ends of the two axes matter.
    Neighbours share the vertices of their border, and meet at triple points.

    If inputs are uncertain, these are the regions of the robust plan that `decide` chooses.

    Parameters
    ----------
    study_or_map : Study, mapping, xarray.Dataset, str or path
        A study, its keys, a result, or the path of a study file or a store.
    x, y : str
        Two axes of real numbers.
    at : mapping, optional
        A value for each other axis, which need not be one of its points, or for any other key.
    tolerance : float, default 1e-4
        The most by which a border may be off, as a share of each axis as it is drawn. For a robust
        plan the default is 1e-3 by the criterion "expected" over two of φ, μ and S. For any other
        robust plan, and for a programme, it is 5e-3.
    criterion : {"expected", "cvar", "minimax_regret"}, optional
        What the robust plan is best at. By default it is "expected", or the first criterion of a
        result or store of `decide`. With nothing uncertain, all three give the optimum.
    samples, seed, tail, rule : optional
        As in `decide`, and with its defaults. A result or store of `decide` has its own.
    **overrides
        Keys of the study to replace, such as `budget` or `male_scale`.

    Returns
    -------
    pandas.DataFrame
        A row for each connected region, the largest first: `n_males` and `n_females` (-1 where
        there is no plan), `regime` in words, `area` as a share of the plane as it is drawn, and
        `geometry`, a shapely Polygon in the axes' units. In place of the counts a programme has
        `sites`, a tuple of the names of those that get animals; its `regime` is then "allocated".
        For a robust plan, `attrs` records the `criterion`, `samples`, `seed` and `tail`.

    Raises
    ------
    InputError
        If an axis is a count or a choice, or the regions are too many to trace.

    See Also
    --------
    borders : The lines between these polygons.
    export : Writes either as GeoJSON or CSV.

    Notes
    -----
    Where an axis is φ or S, convexity proves on 129 lines or more that no region hides there. In
    any plane 131,072 evenly spread points are tried besides. A region that touches none of these,
    lies within one other, and so covers about 1e-5 of the plane or less, can be missed. For a
    programme there is no proof, and at the default tolerance 256 points are tried. The same holds
    for a robust plan, except that 16,384 are tried where its default tolerance is 1e-3.

    Examples
    --------
    >>> import translocator as tl
    >>> regions = tl.regions("sweeps/phi_mu.toml", "phi", "mu")
    >>> regions[["n_males", "n_females", "regime", "area"]].head(2).round(3)
       n_males  n_females      regime   area
    0        4          0  males_only  0.424
    1        2          4       mixed  0.121
    """
    at, options = options_given(
        at, criterion=criterion, samples=samples, seed=seed, tail=tail, rule=rule
    )
    plane, shapes, tolerance = _traced(study_or_map, overrides, x, y, at, tolerance, options)
    area = shapely.area(as_drawn(shapes.polygons, *plane.scales))
    table = _strategy_columns(plane, shapes.codes) | {"area": area, "geometry": shapes.polygons}
    return marked_as(ResultKind.regions, _as_table(table, area, plane, tolerance))


def borders(
    study_or_map: StudyLike,
    x: str,
    y: str,
    at: Mapping[str, Any] | None = None,
    tolerance: float = _DEFAULT_TOLERANCE,
    *,
    criterion: str | None = None,
    samples: int = DEFAULT_SAMPLES,
    seed: int = DEFAULT_SEED,
    tail: float = DEFAULT_TAIL,
    rule: str | None = None,
    **overrides: Any,
) -> pd.DataFrame:
    """Find the borders between the polygons of `regions`, as ordered lines.

    Parameters
    ----------
    study_or_map, x, y, at, tolerance, criterion, samples, seed, tail, rule : object
        As in `regions`.
    **overrides
        Keys of the study to replace, such as `budget` or `male_scale`.

    Returns
    -------
    pandas.DataFrame
        A row for each border, from one triple point or edge to the next, the longest first.
        `geometry` is a shapely LineString in the axes' units, and `length` is as drawn in a unit
        square. `left_n_males`, `right_regime` and so on give the strategy on each side, as one
        follows the line. A programme has `left_sites` and `right_sites` in place of the counts.

    Examples
    --------
    >>> import translocator as tl
    >>> study = tl.Study(tl.Step(1, 3), tl.Step(1, 1), model=2, phi=[0, 6], mu=[3, 9])
    >>> (line,) = tl.borders(study, "phi", "mu").geometry
    >>> [(round(phi, 3), round(mu, 3)) for phi, mu in line.coords]
    [(1.0, 3.0), (3.0, 9.0)]
    """
    at, options = options_given(
        at, criterion=criterion, samples=samples, seed=seed, tail=tail, rule=rule
    )
    plane, shapes, tolerance = _traced(study_or_map, overrides, x, y, at, tolerance, options)
    lines, left, right = shapes.borders
    length = shapely.length(as_drawn(lines, *plane.scales))
    sides = _strategy_columns(plane, left, "left_") | _strategy_columns(plane, right, "right_")
    table = sides | {"length": length, "geometry": lines}
    return marked_as(ResultKind.borders, _as_table(table, length, plane, tolerance))


def _traced(
    source: StudyLike,
    overrides: Mapping[str, Any],
    x: str,
    y: str,
    at: Mapping[str, Any],
    tolerance: float,
    options: Mapping[str, Any],
) -> tuple[Plane, Shapes, float]:
    """Check the arguments of `regions`, and return the plane, its shapes and the tolerance used.

    `options` are those of a robust plan that the user gave.
    """
    if not _FINEST <= read_number("tolerance", tolerance) <= _COARSEST:
        raise not_allowed("tolerance", tolerance, f"a share from {_FINEST:g} to {_COARSEST:g}")
    if overrides:
        source, options = as_study(source, overrides), options_of(source, options)
    plane = Plane.of(source, x, y, at, **options)
    tolerance = default_tolerance(plane, tolerance) if is_default(tolerance) else tolerance
    note_cost_of_tracing([plane], float(tolerance))
    _warn_if_beyond_records(plane)
    try:
        return plane, trace(plane, float(tolerance)), float(tolerance)
    except TooIntricate:
        allowed = "shorter axes, or a larger tolerance"
        message = f"{too_many_regions(plane)}; use {allowed}"
        raise InputError(message, key="tolerance", value=tolerance, allowed=allowed) from None


def _warn_if_beyond_records(plane: Plane) -> None:
    """Warn if the plans in a sample of a plane's cells pay for more than a fit's records show.

    A robust plane of one site gives only counts, so they get the best split of each cell's money.
    """
    if plane.choice is None or plane.problem.is_slow:
        warn_if_optima_outrun_records(plane.problem)
    elif has_fitted_curves(plane.problem):
        cells = {name: v[:_ROBUST_CELLS_TRIED] for name, v in sampled_cells(plane.problem).items()}
        plans = plane.solve_at({name: cells[name] for name in (plane.x, plane.y)})
        counts = {name: plans[name].clip(0) for name in plane.problem.counts}
        warn_if_plan_outruns_records(plane.problem, cells, counts, ANY_PLAN)


def _strategy_columns(plane: Plane, codes: Codes, prefix: str = "") -> dict[str, Any]:
    """Return the columns that say what the codes stand for, with `regime` in words."""
    columns = plane.strategies.columns(codes)
    if columns["regime"].dtype != object:
        columns["regime"] = np.array([regime.name for regime in Regime], object)[columns["regime"]]
    return {prefix + name: column for name, column in columns.items()}


def _as_table(columns: dict[str, Any], size: Any, plane: Plane, tolerance: float) -> pd.DataFrame:
    """Return the columns with the largest `size` first, and the plane recorded in `attrs`."""
    table = pd.DataFrame(columns).iloc[np.argsort(-size, kind="stable")].reset_index(drop=True)
    table.attrs = {"x": plane.x, "y": plane.y, "tolerance": tolerance}
    table.attrs |= {"x_log": plane.scales[0].log, "y_log": plane.scales[1].log}
    recorded = map_attrs(plane.study)
    # A scenario holds only fixed numbers, so a robust plane records its whole study.
    is_scenario = "scenario" in recorded and plane.choice is None
    table.attrs["scenario"] = recorded["scenario" if is_scenario else "study"]
    table.attrs.update(plane.options.items())
    table.attrs.update(study_attrs(plane.study).items())
    return table
