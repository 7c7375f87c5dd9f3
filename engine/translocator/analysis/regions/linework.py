"""Turning traced lines into borders that never cross, and into the polygons that they enclose.

The tracer cuts horizontal lines across a unit square into *runs*, which are stretches that have one
region's *code*. u runs along the lines, and v across them. Runs meet at *crossings*, and two
neighbouring lines enclose a *strip*. Two crossings on a strip's lines are *linked* if they belong
to the same border.

If all its crossings are linked, each border crosses a strip as one straight edge. In a strip whose
lines differ, every crossing gets an edge to half height, where linked crossings meet and *level*
(horizontal) segments join the loose ends. Edges that follow on from each other upwards make a
*chain*. On every line the crossings keep their order, which is why the polygons are valid and tile
the plane.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from translocator.analysis.regions.axis_scales import Scale
from translocator.analysis.regions.brackets import Integers
from translocator.analysis.regions.level_lines import Lattice, Runs, Side, match, run_ends
from translocator.model.parameters import Floats, Mask
from translocator.model.strategies import Codes

# This is an array of shapely geometries.
Geometries: TypeAlias = NDArray[Any]
# At half height, places are counted in quarters, so that there is room between any two.
_QUARTERS = 4


class Lines(NamedTuple):
    """Borders, each with the code on its left and on its right as one follows it."""

    geometry: Geometries
    left: Codes
    right: Codes


class Shapes(NamedTuple):
    """Connected regions with their codes, and the borders between them, in the axes' units."""

    polygons: Geometries
    codes: Codes
    borders: Lines


class _Vertices(NamedTuple):
    """Points of borders in the unit square, with an entry for each.

    `room` is the distance to the nearest other border at the same height, or to the square's edge.
    `left` and `right` are the codes on each side as one follows the border upwards, or rightwards
    if it is level.
    """

    u: Floats
    v: Floats
    room: Floats
    left: Codes
    right: Codes


def shapes_of(
    runs: Runs, lattice: Lattice, scales: tuple[Scale, Scale], tolerance: float, swapped: bool
) -> Shapes:
    """Return the polygons and borders that the traced `runs` describe, in the axes' units.

    `scales` are those of the axis along the lines and of the axis across them. If `swapped`, the
    lines were traced along the plane's y axis, and the result is turned back to (x, y). Dropping
    needless vertices may move a border by an eighth of the `tolerance`.
    """
    vertices, edges, level_ends = _skeleton(runs, lattice)
    size = len(vertices.u)
    graph = coo_array((np.ones(len(edges[0]), bool), edges), shape=(size, size))
    chain = connected_components(graph, directed=False)[1].astype(np.int64)
    order = np.lexsort([vertices.v, chain])
    vertices, chain = _Vertices._make(column[order] for column in vertices), chain[order]
    kept = _vertices_to_keep(vertices, chain, scales, tolerance)
    u, v, _, left, right = (
        np.append(a[kept], b) for a, b in zip(vertices, level_ends, strict=True)
    )
    # Each chain is one part of a border, and so is each level segment.
    part = np.append(chain[kept], chain.max(initial=-1) + 1 + np.arange(len(level_ends.u)) // 2)
    points = np.column_stack([scales[0].value(u), scales[1].value(v)])
    # Swapping the axes mirrors the plane, which exchanges left and right.
    if swapped:
        points, left, right, scales = points[:, ::-1], right, left, scales[::-1]
    borders = _whole_borders(points, part, left, right)
    polygons = shapely.get_parts(shapely.polygonize([*borders.geometry, *_frame(points, scales)]))
    polygons = shapely.orient_polygons(polygons)
    return Shapes(polygons, _codes_inside(polygons, borders, int(runs.code[0])), borders)


def _skeleton(
    runs: Runs, lattice: Lattice
) -> tuple[_Vertices, tuple[Integers, Integers], _Vertices]:
    """Return the traced borders as a graph of vertices and edges, before they are simplified.

    The result has three parts: the vertices of all the chains; the edges that join them, as two
    arrays of indices into those vertices; and the ends of the level segments, two in a row for
    each.
    """
    heights, width = runs.heights, lattice.width
    below, above = match(runs, heights[:-1], heights[1:])
    lines_differ = np.zeros(len(heights) - 1, bool)
    for side in (below, above):
        lines_differ[side.strip[~side.linked & (runs.start[side.run] > 0)]] = True
        lines_differ[side.strip[side.partner < 0]] = True
    # Every crossing is a vertex. Where a strip's lines agree, an edge joins each linked pair.
    is_crossing = runs.start > 0
    vertex_of_run, lengths = np.cumsum(is_crossing) - 1, runs.end - runs.start
    room = np.minimum(lengths, np.roll(lengths, 1)) / width
    columns = (
        runs.start / width,
        runs.line / lattice.height,
        room,
        np.roll(runs.code, 1),
        runs.code,
    )
    groups = [_Vertices._make(column[is_crossing] for column in columns)]
    goes_straight = below.linked & ~lines_differ[below.strip]
    edges = [
        (
            vertex_of_run[below.run[goes_straight]],
            vertex_of_run[above.run[below.partner[goes_straight]]],
        )
    ]

    # In the other strips, a mark is a place at half height where a run of either line starts.
    span, halfway = _QUARTERS * width, (heights[:-1] + heights[1:]) / (2 * lattice.height)
    keys = [_starts_at_half_height(runs, below, above), _starts_at_half_height(runs, above, below)]
    marks = np.union1d(keys[0][lines_differ[below.strip]], keys[1][lines_differ[above.strip]])
    strip, place = np.divmod(marks, span)
    end = run_ends(place, span)
    room = np.minimum(end - place, np.roll(end - place, 1)) / span
    # Each crossing there gets an edge to a new vertex at its mark. A linked crossing of the upper
    # line shares the vertex that was made for its partner on the lower line.
    lower_ends = np.zeros(len(below.run), np.int64)
    for side, key in zip((below, above), keys, strict=True):
        crossing = lines_differ[side.strip] & is_crossing[side.run]
        needs_vertex = crossing & ~side.linked if side is above else crossing
        ends = np.cumsum(needs_vertex) - 1 + sum(len(group.u) for group in groups)
        lower_ends = ends if side is below else lower_ends
        ends = ends if side is below else np.where(side.linked, lower_ends[side.partner], ends)
        edges.append((vertex_of_run[side.run[crossing]], ends[crossing]))
        mark, run = np.searchsorted(marks, key[needs_vertex]), side.run[needs_vertex]
        codes = runs.code[run - 1], runs.code[run]
        groups.append(_Vertices(place[mark] / span, halfway[strip[mark]], room[mark], *codes))

    # From one mark to the next, a level segment is needed if the codes under and over it differ.
    under, over = (
        runs.code[side.run[np.searchsorted(key, marks, "right") - 1]]
        for side, key in zip((below, above), keys, strict=True)
    )
    i = np.repeat(np.flatnonzero(under != over), 2)
    u = np.where(np.arange(len(i)) % 2, end[i], place[i]) / span
    level_ends = _Vertices(u, halfway[strip[i]], room[i], over[i], under[i])
    first, second = (np.concatenate(indices) for indices in zip(*edges, strict=True))
    return _Vertices(*map(np.concatenate, zip(*groups, strict=True))), (first, second), level_ends


def _starts_at_half_height(runs: Runs, side: Side, other: Side) -> Integers:
    """Return where each run of `side` starts at half the height of its strip.

    A linked crossing lies midway to its partner on the `other` side. Any other keeps its place,
    unless it must be pushed aside to stay in order with the linked ones. Each result is one
    ascending key: the strip's number times the width, plus the place, with width and place counted
    in quarters.
    """
    span, start = _QUARTERS * runs.width, runs.start[side.run]
    partner_start = runs.start[other.run[side.partner]]
    key = side.strip * span + np.where(side.linked, start + partner_start, 2 * start) * (
        _QUARTERS // 2
    )
    index, is_fixed = np.arange(len(key)), side.linked | (start == 0)
    # Each run must leave a quarter for every run between it and the nearest fixed one on each side.
    before = np.maximum.accumulate(np.where(is_fixed, index, 0))
    after = np.minimum.accumulate(np.where(is_fixed, index, len(key))[::-1])[::-1]
    fixed = np.append(key, (side.strip[-1] + 1) * span)
    return np.asarray(np.clip(key, fixed[before] + index - before, fixed[after] - (after - index)))


def _vertices_to_keep(
    vertices: _Vertices, chain: Integers, scales: tuple[Scale, Scale], tolerance: float
) -> Mask:
    """Simplify each chain by Douglas and Peucker's method, and return which vertices it keeps.

    `chain` numbers each vertex's chain, and the vertices are sorted by it and then upwards. A chain
    keeps its ends. Between two kept vertices, the one that strays worst from their chord is kept
    too, until none strays more than is allowed.

    That is an eighth of the `tolerance`, and less than half the way to the next border, so that no
    border crosses another. It holds whether the chords are straight on the page or in the axes'
    units, which differ on a log axis.
    """
    u, v = vertices.u, vertices.v
    kept = (np.diff(chain, prepend=-1) != 0) | (np.diff(chain, append=-1) != 0)
    x, y = scales[0].value(u), scales[1].value(v)
    # i holds the vertices still in doubt, and a and b the kept vertices before and after each.
    i = np.flatnonzero(~kept)
    while len(i):
        ends = np.flatnonzero(kept)
        after = np.searchsorted(ends, i)
        a, b = ends[after - 1], ends[after]
        slope = (u[b] - u[a]) / (v[b] - v[a])
        miss = np.abs(u[a] + slope * (v[i] - v[a]) - u[i])
        if scales[0].log or scales[1].log:
            chord = x[a] + (x[b] - x[a]) * ((y[i] - y[a]) / (y[b] - y[a]))
            miss = np.maximum(miss, np.abs(scales[0].share(chord) - u[i]))
        # The tip of a level spike may be close to a nearly level chord's line, but far past its
        # ends.
        overshoot = np.abs(np.clip(u[i], np.minimum(u[a], u[b]), np.maximum(u[a], u[b])) - u[i])
        allowed = np.minimum(0.45 * vertices.room[i], tolerance / 8 * np.hypot(1, slope))
        excess = np.maximum(miss / allowed, overshoot / (tolerance / 8))
        is_first = np.diff(a, prepend=-1) != 0
        worst = np.maximum.reduceat(excess, np.flatnonzero(is_first))[np.cumsum(is_first) - 1]
        kept[i[(excess == worst) & (worst > 1)]] = True
        i = i[(worst > 1) & (excess < worst)]
    return np.asarray(kept)


def _whole_borders(points: Floats, part: Integers, left: Codes, right: Codes) -> Lines:
    """Join the parts of borders into whole ones, which run from one junction or edge to the next.

    `part` numbers the part that each of the `points` belongs to, and `left` and `right` are the
    codes beside each point. Every border is directed so that the lower code is on its left.
    """
    if not len(part):
        return Lines(np.empty(0, object), left, right)
    index = np.arange(len(part))
    order = np.lexsort([np.where(left < right, index, -index), part])
    points, first = points[order], np.flatnonzero(np.diff(part, prepend=-1))
    parts = shapely.multilinestrings(np.asarray(shapely.linestrings(points, indices=part)))
    whole = shapely.get_parts(shapely.line_merge(parts, directed=True))
    # Merging loses the codes, so each border takes them from the part with its first segment.
    source = first[
        _row_indices(_first_segments(whole), np.hstack([points[first], points[first + 1]]))
    ]
    return Lines(whole, np.minimum(left, right)[source], np.maximum(left, right)[source])


def _frame(points: Floats, scales: tuple[Scale, Scale]) -> Geometries:
    """Return the outer edge of the plane as segments, cut wherever one of `points` lies on it.

    Shapely makes polygons only from lines that meet at their ends.
    """
    segments = []
    for along, across in ((0, 1), (1, 0)):
        for edge in (scales[across].low, scales[across].high):
            met = points[points[:, across] == edge, along]
            cuts = np.union1d(met, [scales[along].low, scales[along].high])
            ends = np.full((len(cuts) - 1, 2, 2), float(edge))
            ends[..., along] = np.column_stack([cuts[:-1], cuts[1:]])
            segments.append(ends)
    return np.asarray(shapely.linestrings(np.concatenate(segments)))


def _codes_inside(polygons: Geometries, borders: Lines, sole_code: int) -> Codes:
    """Return the code of each polygon, which is `sole_code` if the plane has no borders.

    An oriented polygon lies to the left of its rings, and these hold the first segment of some
    border. The polygon has that border's left code if the ring runs the same way, and else its
    right code.
    """
    codes = np.full(len(polygons), sole_code)
    if len(borders.geometry):
        rings, ring_owner = shapely.get_rings(polygons, return_index=True)
        points, ring = shapely.get_coordinates(rings, return_index=True)
        segment_starts = np.flatnonzero(ring[1:] == ring[:-1])
        firsts = _first_segments(borders.geometry)
        both_ways = np.vstack([firsts, np.roll(firsts, 2, 1)])
        border_side = _row_indices(
            np.hstack([points[segment_starts], points[segment_starts + 1]]), both_ways
        )
        owner = ring_owner[ring[segment_starts[border_side >= 0]]]
        codes[owner] = np.append(borders.left, borders.right)[border_side[border_side >= 0]]
    return codes


def _first_segments(lines: Geometries) -> Floats:
    """Return a row (x0, y0, x1, y1) for each line, which holds its first two points."""
    return np.hstack([shapely.get_coordinates(shapely.get_point(lines, i)) for i in (0, 1)])


def _row_indices(rows: Floats, among: Floats) -> Integers:
    """Return the index in `among` of each of the `rows`, or -1 for a row that is not there."""
    places = {row: place for place, row in enumerate(map(tuple, among.tolist()))}
    return np.array([places.get(row, -1) for row in map(tuple, rows.tolist())], np.int64)
