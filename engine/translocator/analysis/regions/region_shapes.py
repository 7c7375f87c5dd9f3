"""The regions of a plane as polygons: traced, then searched for anything that was missed."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from translocator.analysis.regions.axis_scales import as_drawn
from translocator.analysis.regions.brackets import Integers
from translocator.analysis.regions.convexity import hidden_points
from translocator.analysis.regions.linework import Shapes, shapes_of
from translocator.analysis.regions.plane import Plane
from translocator.analysis.regions.tracing import GOLDEN, Tracer
from translocator.errors import InputError, TranslocatorWarning
from translocator.model.parameters import Floats
from translocator.model.strategies import Codes

MOST_RUNS = 12_000_000
# The default for a problem whose cells are slow. It is a few pixels of a map on a screen.
SLOW_TOLERANCE = 5e-3
# At most. Both fall with a coarse tolerance, and for the slow methods.
_FIRST_STRIPS, _POINTS_TRIED = 128, 1 << 17
_SLOW_FIRST_STRIPS = 16
_MOST_SEARCHES, _MOST_FOLLOWED = 8, 512


def trace(
    plane: Plane,
    tolerance: float,
    codes_at: Callable[[Floats, Floats], Codes] | None = None,
    most_runs: int = MOST_RUNS,
) -> Shapes:
    """The regions of its strategies, or of any other code that shares of the axes have.

    Raises `TooIntricate` once the borders cross its lines more than `most_runs` times.
    """
    names = (plane.x, plane.y)
    convex = [name for name in names if plane.problem.is_convex_along(name)]
    swapped = convex == [plane.y]
    along = replace(plane, x=plane.y, y=plane.x, scales=plane.scales[::-1]) if swapped else plane
    own = codes_at or plane.strategy_codes
    bends = along.scales[0].bend, along.scales[1].bend
    tracer = Tracer(
        (lambda u, v: own(v, u)) if swapped else own,
        tolerance,
        bends,
        most_runs,
        plane.problem.is_slow,
    )
    _require_digits(along, tracer)
    height, thrift = tracer.lattice.height, 1 if plane.problem.uses_fastest_solver else 4
    strips = _SLOW_FIRST_STRIPS if plane.problem.is_slow else _FIRST_STRIPS // thrift
    step = height // min(strips, height // 2)
    tracer.trace(np.arange(0, height + 1, step))
    if convex and codes_at is None:
        _prove_lines(along, tracer, np.arange(0, height + 1, step // 2))
    line, place = _spread_points(tracer, min(_POINTS_TRIED, 16 * height) // thrift**2)
    u, v = tracer.point(line, place)
    codes, shares = tracer.codes_at(u, v), (v, u) if swapped else (u, v)
    for _ in range(_MOST_SEARCHES):
        shapes = shapes_of(tracer.runs, tracer.lattice, along.scales, tolerance, swapped)
        wrong = _misplaced(shapes, plane, *shares, codes, 0.9 * tolerance)
        if not len(wrong):
            return shapes
        some = wrong[:: -(-len(wrong) // _MOST_FOLLOWED)]
        tracer.include(line[some], place[some])
    message = (
        f"{len(wrong):,} of {len(line):,} points that were tried lie outside the regions of their "
        "strategies, which are too fine to trace; use a smaller tolerance or shorter axes"
    )
    warnings.warn(message, TranslocatorWarning, stacklevel=3)
    return shapes


def searches_to_trace(tolerance: float) -> int:
    """Return roughly how many cells `trace` solves in a programme's plane of a few regions."""
    return int(5000 * (SLOW_TOLERANCE / tolerance) ** 0.5)


def _require_digits(plane: Plane, tracer: Tracer) -> None:
    """Neighbouring places must be different floats."""
    for name, scale, places in zip((plane.x, plane.y), plane.scales, tracer.lattice, strict=True):
        length = scale.bend or (scale.high - scale.low) / max(-scale.low, scale.high)
        if length / places < 64 * np.finfo(float).eps:
            message = f"the ends of {name} are too close for a tolerance of {tracer.tolerance:g}"
            allowed = "a larger tolerance, or a longer axis"
            raise InputError(
                f"{message}; use {allowed}",
                key="tolerance",
                value=tracer.tolerance,
                allowed=allowed,
            )


def _prove_lines(plane: Plane, tracer: Tracer, lines: Integers) -> None:
    """Search each run of these lines by convexity, until all are proven to hide nothing."""
    shortest, margin = 2 * tracer.precision, 2 * tracer.precision
    for _ in range(_MOST_SEARCHES):
        runs = tracer.runs
        run = runs.on(lines)[1]
        ends = np.array([runs.start[run] + margin, runs.end[run] - 1 - margin], np.float64)
        is_wide = ends[1] > ends[0]
        line, place = hidden_points(
            plane.study,
            plane.x,
            lambda line, place: plane.inputs(*tracer.point(line, place)),
            runs.line[run[is_wide]],
            ends[:, is_wide],
            shortest,
        )
        if not len(line):
            return
        tracer.include(line, np.rint(place).astype(np.int64))
        lines = np.unique(line)


def _spread_points(tracer: Tracer, count: int) -> tuple[Integers, Integers]:
    """A golden lattice. No two share a place and few a height, so it meets thin bands as well."""
    index, (width, height) = np.arange(count), tracer.lattice
    line, place = (index + 0.5) / count * height, GOLDEN * index % 1 * width
    # In columns, since the solver is quicker when a cell is like the one before.
    order = np.argsort((place * 64 // width).astype(np.int8), kind="stable")
    return np.rint(line[order]).astype(np.int64), place[order].astype(np.int64)


def _misplaced(
    shapes: Shapes, plane: Plane, u: Floats, v: Floats, codes: Codes, tolerance: float
) -> Integers:
    """The points that are further than `tolerance` from every polygon of their code."""
    drawn, order = as_drawn(shapes.polygons, *plane.scales), np.argsort(codes, kind="stable")
    wrong = []
    for points in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        own = shapely.MultiPolygon(drawn[shapes.codes == codes[points[0]]].tolist())
        shapely.prepare(own)
        outside = points[~shapely.contains_xy(own, u[points], v[points])]
        wrong.append(
            outside[~shapely.dwithin(own, shapely.points(u[outside], v[outside]), tolerance)]
        )
    return np.sort(np.concatenate(wrong))
