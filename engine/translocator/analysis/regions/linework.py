"""From traced lines to borders that never cross, and to the polygons that they enclose.

Between two lines each border is one straight segment. In a strip whose lines differ, a crossing
with no partner goes up to half height, where level segments join the ends. On every line the
crossings keep their order, which is why the polygons are valid and tile the plane.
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

Geometries: TypeAlias = NDArray[Any]
# At half height, places are counted in quarters, so that there is room between any two.
_QUARTERS = 4


class Lines(NamedTuple):
    """Borders, each with the code on its left and on its right as one follows it."""

    geometry: Geometries
    left: Codes
    right: Codes


class Shapes(NamedTuple):
    """Connected regions and their borders, in the axes' units."""

    polygons: Geometries
    codes: Codes
    borders: Lines


class _Vertices(NamedTuple):
    """In the unit square. `room` is the distance to the next border on the same level."""

    u: Floats
    v: Floats
    room: Floats
    left: Codes
    right: Codes


def shapes_of(
    runs: Runs, lattice: Lattice, scales: tuple[Scale, Scale], tolerance: float, swapped: bool
) -> Shapes:
    """`scales` are along the lines and across them. If `swapped`, the lines are upright."""
    vertices, edges, level = _skeleton(runs, lattice)
    size = len(vertices.u)
    graph = coo_array((np.ones(len(edges[0]), bool), edges), shape=(size, size))
    chain = connected_components(graph, directed=False)[1].astype(np.int64)
    order = np.lexsort([vertices.v, chain])
    vertices, chain = _Vertices._make(own[order] for own in vertices), chain[order]
    kept = _needed(vertices, chain, scales, tolerance)
    u, v, _, left, right = (np.append(a[kept], b) for a, b in zip(vertices, level, strict=True))
    part = np.append(chain[kept], chain.max(initial=-1) + 1 + np.arange(len(level.u)) // 2)
    points = np.column_stack([scales[0].value(u), scales[1].value(v)])
    if swapped:
        points, left, right, scales = points[:, ::-1], right, left, scales[::-1]
    borders = _merged(points, part, left, right)
    polygons = shapely.get_parts(shapely.polygonize([*borders.geometry, *_frame(points, scales)]))
    polygons = shapely.orient_polygons(polygons)
    return Shapes(polygons, _codes_inside(polygons, borders, int(runs.code[0])), borders)


def _skeleton(
    runs: Runs, lattice: Lattice
) -> tuple[_Vertices, tuple[Integers, Integers], _Vertices]:
    """Every vertex, the rising edges that join them, and the two ends of each level segment."""
    heights, width = runs.heights, lattice.width
    below, above = match(runs, heights[:-1], heights[1:])
    differs = np.zeros(len(heights) - 1, bool)
    for side in (below, above):
        differs[side.strip[~side.linked & (runs.start[side.run] > 0)]] = True
        differs[side.strip[side.partner < 0]] = True
    is_crossing = runs.start > 0
    number, lengths = np.cumsum(is_crossing) - 1, runs.end - runs.start
    room = np.minimum(lengths, np.roll(lengths, 1)) / width
    facts = (runs.start / width, runs.line / lattice.height, room, np.roll(runs.code, 1), runs.code)
    groups = [_Vertices._make(own[is_crossing] for own in facts)]
    plain = below.linked & ~differs[below.strip]
    edges = [(number[below.run[plain]], number[above.run[below.partner[plain]]])]

    span, halfway = _QUARTERS * width, (heights[:-1] + heights[1:]) / (2 * lattice.height)
    keys = [_at_half_height(runs, below, above), _at_half_height(runs, above, below)]
    marks = np.union1d(keys[0][differs[below.strip]], keys[1][differs[above.strip]])
    strip, place = np.divmod(marks, span)
    end = run_ends(place, span)
    room = np.minimum(end - place, np.roll(end - place, 1)) / span
    rising = np.zeros(len(below.run), np.int64)
    for side, key in zip((below, above), keys, strict=True):
        crossing = differs[side.strip] & is_crossing[side.run]
        own = crossing & ~side.linked if side is above else crossing
        ends = np.cumsum(own) - 1 + sum(len(group.u) for group in groups)
        rising = ends if side is below else rising
        ends = ends if side is below else np.where(side.linked, rising[side.partner], ends)
        edges.append((number[side.run[crossing]], ends[crossing]))
        at, run = np.searchsorted(marks, key[own]), side.run[own]
        codes = runs.code[run - 1], runs.code[run]
        groups.append(_Vertices(place[at] / span, halfway[strip[at]], room[at], *codes))

    under, over = (
        runs.code[side.run[np.searchsorted(key, marks, "right") - 1]]
        for side, key in zip((below, above), keys, strict=True)
    )
    i = np.repeat(np.flatnonzero(under != over), 2)
    u = np.where(np.arange(len(i)) % 2, end[i], place[i]) / span
    level = _Vertices(u, halfway[strip[i]], room[i], over[i], under[i])
    first, second = (np.concatenate(own) for own in zip(*edges, strict=True))
    return _Vertices(*map(np.concatenate, zip(*groups, strict=True))), (first, second), level


def _at_half_height(runs: Runs, side: Side, other: Side) -> Integers:
    """Where each run begins at half height, as a key. A linked crossing may push others aside."""
    span, start = _QUARTERS * runs.width, runs.start[side.run]
    across = runs.start[other.run[side.partner]]
    key = side.strip * span + np.where(side.linked, start + across, 2 * start) * (_QUARTERS // 2)
    index, is_fixed = np.arange(len(key)), side.linked | (start == 0)
    before = np.maximum.accumulate(np.where(is_fixed, index, 0))
    after = np.minimum.accumulate(np.where(is_fixed, index, len(key))[::-1])[::-1]
    fixed = np.append(key, (side.strip[-1] + 1) * span)
    return np.asarray(np.clip(key, fixed[before] + index - before, fixed[after] - (after - index)))


def _needed(
    vertices: _Vertices, chain: Integers, scales: tuple[Scale, Scale], tolerance: float
) -> Mask:
    """The vertices that Douglas and Peucker's method keeps.

    No border moves half the way to its neighbour, so none crosses another. That holds whether its
    segments are straight on the page or in the axes' units, which differ on a log axis.
    """
    u, v = vertices.u, vertices.v
    kept = (np.diff(chain, prepend=-1) != 0) | (np.diff(chain, append=-1) != 0)
    x, y = scales[0].value(u), scales[1].value(v)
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
        beyond = np.abs(np.clip(u[i], np.minimum(u[a], u[b]), np.maximum(u[a], u[b])) - u[i])
        allowed = np.minimum(0.45 * vertices.room[i], tolerance / 8 * np.hypot(1, slope))
        excess = np.maximum(miss / allowed, beyond / (tolerance / 8))
        is_first = np.diff(a, prepend=-1) != 0
        worst = np.maximum.reduceat(excess, np.flatnonzero(is_first))[np.cumsum(is_first) - 1]
        kept[i[(excess == worst) & (worst > 1)]] = True
        i = i[(worst > 1) & (excess < worst)]
    return np.asarray(kept)


def _merged(points: Floats, part: Integers, left: Codes, right: Codes) -> Lines:
    """Whole borders from their parts, from one junction to the next, the lower code on the left."""
    if not len(part):
        return Lines(np.empty(0, object), left, right)
    index = np.arange(len(part))
    order = np.lexsort([np.where(left < right, index, -index), part])
    points, first = points[order], np.flatnonzero(np.diff(part, prepend=-1))
    parts = shapely.multilinestrings(np.asarray(shapely.linestrings(points, indices=part)))
    whole = shapely.get_parts(shapely.line_merge(parts, directed=True))
    source = first[_find(_first_segments(whole), np.hstack([points[first], points[first + 1]]))]
    return Lines(whole, np.minimum(left, right)[source], np.maximum(left, right)[source])


def _frame(points: Floats, scales: tuple[Scale, Scale]) -> Geometries:
    """The edge of the plane, cut wherever a border meets it."""
    segments = []
    for along, across in ((0, 1), (1, 0)):
        for edge in (scales[across].low, scales[across].high):
            met = points[points[:, across] == edge, along]
            cuts = np.union1d(met, [scales[along].low, scales[along].high])
            ends = np.full((len(cuts) - 1, 2, 2), float(edge))
            ends[..., along] = np.column_stack([cuts[:-1], cuts[1:]])
            segments.append(ends)
    return np.asarray(shapely.linestrings(np.concatenate(segments)))


def _codes_inside(polygons: Geometries, borders: Lines, only: int) -> Codes:
    """A polygon lies to the left of its rings, which hold the first segment of some border."""
    codes = np.full(len(polygons), only)
    if len(borders.geometry):
        rings, ring_owner = shapely.get_rings(polygons, return_index=True)
        points, ring = shapely.get_coordinates(rings, return_index=True)
        joined = np.flatnonzero(ring[1:] == ring[:-1])
        firsts = _first_segments(borders.geometry)
        known = np.vstack([firsts, np.roll(firsts, 2, 1)])
        found = _find(np.hstack([points[joined], points[joined + 1]]), known)
        owner = ring_owner[ring[joined[found >= 0]]]
        codes[owner] = np.append(borders.left, borders.right)[found[found >= 0]]
    return codes


def _first_segments(lines: Geometries) -> Floats:
    return np.hstack([shapely.get_coordinates(shapely.get_point(lines, i)) for i in (0, 1)])


def _find(rows: Floats, among: Floats) -> Integers:
    """The place of each row, or -1."""
    places = {row: place for place, row in enumerate(map(tuple, among.tolist()))}
    return np.array([places.get(row, -1) for row in map(tuple, rows.tolist())], np.int64)
