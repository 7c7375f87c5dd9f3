"""Finding the regions of a plane as polygons: they are traced, and then searched for omissions.

A *code* is a whole number that names a region, usually by its strategy. The tracer cuts parallel
*lines* across the plane into *runs* of one code, and adds lines in the *strips* between them
wherever a border bends. A point is given by its line's height and its *place* along the line, or as
(u, v), its shares of the two axes as they are drawn. The *tolerance* is the most by which a border
may be off, as such a share.

Tracing can miss a region that lies wholly within another. So the lines are checked by convexity
where an axis allows that, and the polygons are checked against many evenly spread points.
"""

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
from translocator.analysis.regions.tracing import GOLDEN, TooIntricate, Tracer
from translocator.analysis.regions.tracing_cost import most_points
from translocator.errors import InputError, TranslocatorWarning
from translocator.model.parameters import Floats
from translocator.model.strategies import Codes

MOST_RUNS = 12_000_000
# Tracing starts with at most this many strips, and checks at most this many points. Both numbers
# fall with a coarse tolerance, and for the slow methods.
_FIRST_STRIPS, _POINTS_TRIED = 128, 1 << 17
_SLOW_FIRST_STRIPS = 16
# Each check is repeated at most this often, and a check of points traces on from at most this many.
_MOST_SEARCHES, _MOST_FOLLOWED = 8, 512


def trace(
    plane: Plane,
    tolerance: float,
    codes_at: Callable[[Floats, Floats], Codes] | None = None,
    most_runs: int = MOST_RUNS,
) -> Shapes:
    """Return the polygons and borders of the regions in which each strategy is best.

    If `codes_at(u, v)` is given, the regions of its codes are traced instead. `TooIntricate` is
    raised once the lines have more than `most_runs` runs, or a programme or a robust plan has
    needed far more points than expected. There is a warning if repeated checks still find points
    outside their regions.
    """
    # The proof by convexity is for the optimum, and not for a robust plan.
    names = (plane.x, plane.y) if plane.choice is None else ()
    convex_axes = [name for name in names if plane.problem.is_convex_along(name)]
    # The proof needs the lines to run along a convex axis, so the axes swap if only y is one.
    swapped = convex_axes == [plane.y]
    traced_plane = (
        replace(plane, x=plane.y, y=plane.x, scales=plane.scales[::-1]) if swapped else plane
    )
    plane_codes = codes_at or plane.strategy_codes
    if (ration := most_points(plane, tolerance)) is not None:
        plane_codes = _rationed(plane_codes, ration)
    bends = traced_plane.scales[0].bend, traced_plane.scales[1].bend
    tracer = Tracer(
        (lambda u, v: plane_codes(v, u)) if swapped else plane_codes,
        tolerance,
        bends,
        most_runs,
        plane.is_slow,
    )
    _require_digits(traced_plane, tracer)
    height = tracer.lattice.height
    reduction = 1 if plane.problem.uses_fastest_solver and not plane.is_slow else 4
    strips = _SLOW_FIRST_STRIPS if plane.is_slow else _FIRST_STRIPS // reduction
    step = height // min(strips, height // 2)
    tracer.trace(np.arange(0, height + 1, step))
    if convex_axes and codes_at is None:
        _prove_lines(traced_plane, tracer, np.arange(0, height + 1, step // 2))
    line, place = _spread_points(tracer, min(_POINTS_TRIED, 16 * height) // reduction**2)
    u, v = tracer.point(line, place)
    codes, shares = tracer.codes_at(u, v), (v, u) if swapped else (u, v)
    for _ in range(_MOST_SEARCHES):
        shapes = shapes_of(tracer.runs, tracer.lattice, traced_plane.scales, tolerance, swapped)
        wrong = _misplaced(shapes, plane, *shares, codes, 0.9 * tolerance)
        if not len(wrong):
            return shapes
        followed = wrong[:: -(-len(wrong) // _MOST_FOLLOWED)]
        tracer.include(line[followed], place[followed])
    message = (
        f"{len(wrong):,} of {len(line):,} points that were tried lie outside the regions of their "
        "strategies, which are too fine to trace; use a smaller tolerance or shorter axes"
    )
    warnings.warn(message, TranslocatorWarning, stacklevel=3)
    return shapes


def too_many_regions(plane: Plane) -> str:
    """Return the words that tell a user why `trace` has raised `TooIntricate`."""
    ties = ", as happens where several sets of sites tie" if plane.problem.is_slow else ""
    return f"the plane of {plane.x} and {plane.y} has too many regions to trace{ties}"


def _rationed(
    codes_at: Callable[[Floats, Floats], Codes], ration: int
) -> Callable[[Floats, Floats], Codes]:
    """Return a `codes_at` that raises `TooIntricate` once it is asked over `ration` points.

    Where two strategies tie over an area, either may win at any point, and tracing the specks may
    never end.
    """
    points = 0

    def codes_within_ration(u: Floats, v: Floats) -> Codes:
        nonlocal points
        points += np.broadcast(u, v).size
        if points > ration:
            raise TooIntricate
        return codes_at(u, v)

    return codes_within_ration


def _require_digits(plane: Plane, tracer: Tracer) -> None:
    """Raise an `InputError` if an axis is so short that floats cannot tell its places apart."""
    for name, scale, places in zip((plane.x, plane.y), plane.scales, tracer.lattice, strict=True):
        relative_length = scale.bend or (scale.high - scale.low) / max(-scale.low, scale.high)
        if relative_length / places < 64 * np.finfo(float).eps:
            message = f"the ends of {name} are too close for a tolerance of {tracer.tolerance:g}"
            allowed = "a larger tolerance, or a longer axis"
            raise InputError(
                f"{message}; use {allowed}",
                key="tolerance",
                value=tracer.tolerance,
                allowed=allowed,
            )


def _prove_lines(plane: Plane, tracer: Tracer, lines: Integers) -> None:
    """Search the runs of these lines by convexity, and trace any strategy that hides in one.

    `lines` holds heights, of which any that the tracer has not scanned are passed over. The plane's
    x axis must be convex. A line on which something turns up is searched again, a limited number of
    times.
    """
    shortest, margin = 2 * tracer.precision, 2 * tracer.precision
    for _ in range(_MOST_SEARCHES):
        runs = tracer.runs
        run = runs.on(lines)[1]
        # A run's ends are not known exactly, so the search keeps a margin inside them.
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
    """Return the heights and places of `count` points that are spread evenly over the plane.

    They form a golden-ratio lattice. No two share a place and few share a height, so they meet thin
    upright or level bands as well.
    """
    index, (width, height) = np.arange(count), tracer.lattice
    line, place = (index + 0.5) / count * height, GOLDEN * index % 1 * width
    # They are sorted into columns, since the solver is quicker when a cell is like the one before.
    order = np.argsort((place * 64 // width).astype(np.int8), kind="stable")
    return np.rint(line[order]).astype(np.int64), place[order].astype(np.int64)


def _misplaced(
    shapes: Shapes, plane: Plane, u: Floats, v: Floats, codes: Codes, tolerance: float
) -> Integers:
    """Return the indices of the points that the polygons get wrong.

    Those are the points (u, v) that lie further than `tolerance` from every polygon of their true
    code.
    """
    drawn, order = as_drawn(shapes.polygons, *plane.scales), np.argsort(codes, kind="stable")
    wrong = []
    for points in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        region = shapely.MultiPolygon(drawn[shapes.codes == codes[points[0]]].tolist())
        shapely.prepare(region)
        outside = points[~shapely.contains_xy(region, u[points], v[points])]
        wrong.append(
            outside[~shapely.dwithin(region, shapely.points(u[outside], v[outside]), tolerance)]
        )
    return np.sort(np.concatenate(wrong))
