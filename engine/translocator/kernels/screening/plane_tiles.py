"""The screen for planes of φ and μ, which rules out pairs in whole tiles of cells at once.

The cells of a *plane* differ only in the resident females φ and males μ. Those reach a pair (n, k)
only through the males' weight w = (φ + k)/(μ + n), or in Model 2 the sex ratio. The pair's best
return is a maximum of lines in w, so it is convex in w.

A *tile* is a rectangle of a plane's cells. Each pair is solved at the lowest, a middle and the
highest w that it has in the tile, which gives two chords. By convexity the pair's return lies under
the higher of those two lines throughout the tile, and over the lower. The pair that leads in the
tile's middle is also solved at three weights close together, whose lines are nearly its tangent.
Any pair that stays below those is dropped. The tile is then cut up, and its parts inherit the pairs
that are left. In a small tile each cell solves the pairs in the order of their chords.
"""

import math
from typing import NamedTuple

import numpy as np

from translocator.kernels.cells import Results, weight_of
from translocator.kernels.compiling import compiled, inlined, kernel
from translocator.kernels.curves.formulas import TINY
from translocator.kernels.curves.returns import least_useful_money, rising_to
from translocator.kernels.exact.count_boxes import padded_funds
from translocator.kernels.layout import MU, PHI
from translocator.kernels.screening.cell_groups import (
    NO_PAIR,
    UNSURE,
    CompactRows,
    Group,
    best_plans,
    cell_in,
    load_cells,
)
from translocator.kernels.screening.settling import (
    CLEAR_LEAD,
    Leaders,
    no_leaders,
    with_plans,
    with_rivals,
    worth_solving,
    write_leaders,
)
from translocator.kernels.structs import Array, Cell, record
from translocator.kernels.vectors.lanes import (
    GROUP,
    Lanes,
    Real,
    any_lane,
    fma,
    grouped,
    lane,
    load_group,
    magnitude,
    maximum,
    minimum,
    row_of,
    store,
    where,
)

# A tile has the rows `top` up to `bottom`, and the positions along them `left` up to `right`, with
# the ends excluded. It inherits `count` pairs, which are listed from the index `first` on.
TILE = record(top="i8", bottom="i8", left="i8", right="i8", first="i8", count="i8")
# The largest plane is cut to fewer than DEEPEST depths, each with its own list of pairs. Tiles
# are cut depth first, so at most three wait at each depth.
LARGEST_PLANE, DEEPEST, MOST_WAITING_TILES = 1 << 20, 20, 64
# A tile is not cut up if it has no more cells than the first of these, or if its cells times its
# pairs are no more than the second.
_SMALL_TILE, _FEW_BOUNDS = 160, 2000
# Each pair is solved at this many weights.
NODES = 3


class Workspace(NamedTuple):
    """The arrays that this screen works in. The flat ones have GROUP elements to spare."""

    group: Group
    across: Array  # for each row of cells, whichever of φ and μ does not change along it
    tiles: Array  # MOST_WAITING_TILES TILE records, used as a stack
    # These list the pairs. A tile's own list follows the one that it inherits.
    n: Array
    k: Array
    # Rows of n, k, w and the return. They hold all the tile's pairs at their lowest w, then all at
    # their middle w, and then all at their highest.
    nodes: Array
    chords: Array  # a row for each field of `_Chords`, and a column for each of the tile's pairs


class _Chords(NamedTuple):
    """Two lines through a pair's return at the weight `w`, to its returns at the tile's ends."""

    w: Real
    value: Real
    low_slope: Real
    high_slope: Real
    # The pair's weight is (φ + added_k)/(μ + added_n).
    added_n: Real
    added_k: Real


CHORD_FIELDS = len(_Chords._fields)


class _Ranges(NamedTuple):
    """The least and the most φ and μ in a tile."""

    phi1: float
    phi2: float
    mu1: float
    mu2: float


@kernel
def screen_planes(work: Workspace, rows: CompactRows, height: int, results: Results) -> None:
    """Write the best plan of each cell that can be settled. All must be PENDING beforehand.

    Each `height` consecutive rows are a plane. The rows run along φ or μ, and share one row of
    values. That row, and the other number from one row to the next, must be finite and monotone.
    """
    cell, length = cell_in(work.group.record), rows.values.shape[1]
    for top in range(0, rows.scenarios.shape[1], height):
        work.group.cells[0] = top * length
        if cell.cancelled or not load_cells(work.group, rows, 1):
            continue
        count = _list_all_pairs(work, cell)
        waiting = _push_tile(work.tiles, 0, (top, top + height, 0, length), 0, count)
        while waiting:
            waiting -= 1
            tile = work.tiles[waiting]
            top_row, bottom, left, right = corners = tile.top, tile.bottom, tile.left, tile.right
            first = tile.first + tile.count
            count = _keep_contenders(
                work, cell, _ranges_of(rows, work.across, corners), tile.first, tile.count
            )
            cells = (bottom - top_row) * (right - left)
            if count == 1 or cells <= _SMALL_TILE or cells * count <= _FEW_BOUNDS:
                _solve_tile(work, rows, corners, first, count, results)
                continue
            # A side is halved unless it is much the shorter.
            row = (top_row + bottom) // 2 if 2 * (bottom - top_row) > right - left else top_row
            position = (left + right) // 2 if 2 * (right - left) > bottom - top_row else left
            for upper, lower in ((row, bottom), (top_row, row)):
                for start, end in ((position, right), (left, position)):
                    waiting = _push_tile(
                        work.tiles, waiting, (upper, lower, start, end), first, count
                    )


@inlined
def _push_tile(tiles: Array, waiting: int, corners: tuple[int, ...], first: int, count: int) -> int:
    """Push a tile on `waiting` others, unless it lacks cells or pairs. Return the stack's size."""
    tile = tiles[waiting]
    tile.top, tile.bottom, tile.left, tile.right = corners
    tile.first, tile.count = first, count
    return waiting + int(tile.top < tile.bottom and tile.left < tile.right and count > 0)


@inlined
def _list_all_pairs(work: Workspace, cell: Cell) -> int:
    """List every affordable pair whose males are not too many for their money, and count them.

    The others are dominated (see `exact/dominance.py`). The result is 0 if there is no room.
    """
    male, female, count = cell.male, cell.female, 0
    funds, ideal_spend = lane(padded_funds(cell), 0), lane(rising_to(male, cell.funds), 0)
    fewest_n, room = lane(male.fewest, 0), work.chords.shape[1] - GROUP
    for n in range(int(fewest_n), int(lane(male.most, 0)) + 1):
        least = max(n * lane(male.entry, 0), least_useful_money(fewest_n, ideal_spend, float(n), 1))
        most_k = min((funds - least + TINY) / lane(female.entry, 0), lane(female.most, 0))
        for k in range(int(lane(female.fewest, 0)), math.floor(max(most_k, -1.0)) + 1):
            if count == room:
                return 0
            work.n[count], work.k[count] = n, k
            count += 1
    return count


@inlined
def _ranges_of(rows: CompactRows, across: Array, corners: tuple[int, ...]) -> _Ranges:
    """Return the ranges of φ and μ in the tile with these top, bottom, left and right."""
    top, bottom, left, right = corners
    a, b = rows.values[0, left], rows.values[0, right - 1]
    c, d = across[top], across[bottom - 1]
    if rows.field == MU:
        a, b, c, d = c, d, a, b
    return _Ranges(min(a, b), max(a, b), min(c, d), max(c, d))


@compiled
def _keep_contenders(work: Workspace, cell: Cell, ranges: _Ranges, first: int, count: int) -> int:
    """Copy those of `count` listed pairs that may be best in a tile to the places after them.

    Return how many those are, and leave their chords in `work.chords`.
    """
    nodes, chords = work.nodes, work.chords
    for i in range(count):
        n, k = work.n[first + i], work.k[first + i]
        # In Model 2 the animals that arrive do not change the weight, and μ is 1.
        added_n, added_k = (0.0, 0.0) if cell.model == 2 else (max(n, 1.0), k)
        low = (ranges.phi1 + added_k) / (ranges.mu2 + added_n)
        high = (ranges.phi2 + added_k) / (ranges.mu1 + added_n)
        # The chords are kept from being so short that rounding would decide their slopes.
        high = max(high, low * 1.001 + 1e-100)
        middle = math.sqrt(max(low, 0.01 * high) * high)
        for node, w in enumerate((low, middle, high)):
            at = node * count + i
            nodes[0, at], nodes[1, at], nodes[2, at] = n, k, w
        chords[4, i], chords[5, i] = added_n, added_k
    store(nodes[0], NODES * count, grouped(NO_PAIR))
    for at in range(0, NODES * count, GROUP):
        n, k, w = load_group(nodes[0], at), load_group(nodes[1], at), load_group(nodes[2], at)
        store(nodes[3], at, best_plans(cell, n, k, w).value)
    for at in range(0, count, GROUP):
        w, value = load_group(nodes[2], count + at), load_group(nodes[3], count + at)
        store(chords[0], at, w)
        store(chords[1], at, value)
        for row, end in ((2, at), (3, 2 * count + at)):
            slope = (load_group(nodes[3], end) - value) / (load_group(nodes[2], end) - w)
            store(chords[row], at, slope)
    leader = _leader(work, cell, first, count, ranges)
    kept = 0
    for at in range(0, count, GROUP):
        rivals = _Chords(
            *(load_group(chords[0], at), load_group(chords[1], at), load_group(chords[2], at)),
            *(load_group(chords[3], at), load_group(chords[4], at), load_group(chords[5], at)),
        )
        # A pair that cannot be paid for returns NO_PAIR at every weight.
        is_beaten = _stays_below(rivals, leader, ranges) | (rivals.value < 0.0)
        store(nodes[0], 0, where(is_beaten, 0.0, 1.0))
        for i in range(at, min(at + GROUP, count)):
            if nodes[0, i - at]:
                to = first + count + kept
                work.n[to], work.k[to] = work.n[first + i], work.k[first + i]
                for row in range(CHORD_FIELDS):
                    chords[row, kept] = chords[row, i]
                kept += 1
    return kept


@inlined
def _chords_at(chords: Array, i: int) -> _Chords:
    return _Chords(
        chords[0, i], chords[1, i], chords[2, i], chords[3, i], chords[4, i], chords[5, i]
    )


@inlined
def _upper_bound(chords: _Chords, phi: Real, mu: Real) -> Real:
    """Return the higher of a pair's two chords at this φ and μ, or UNSURE in place of NaN."""
    past_middle = (phi + chords.added_k) / (mu + chords.added_n) - chords.w
    slope = where(past_middle > 0.0, chords.high_slope, chords.low_slope)
    return minimum(fma(slope, past_middle, chords.value) + _rounding(chords), UNSURE)


@inlined
def _rounding(chords: _Chords) -> Real:
    """Return a margin for a chord's errors, which come from those of the returns at its ends."""
    return (CLEAR_LEAD - 1) * chords.value


@inlined
def _leader(work: Workspace, cell: Cell, first: int, count: int, ranges: _Ranges) -> _Chords:
    """Return two short chords of the pair that seems to return most in the middle of the tile."""
    phi, mu = 0.5 * (ranges.phi1 + ranges.phi2), 0.5 * (ranges.mu1 + ranges.mu2)
    best, best_bound = 0, -math.inf
    for i in range(count):
        bound = _upper_bound(_chords_at(work.chords, i), phi, mu)
        if bound > best_bound:
            best, best_bound = i, bound
    wide, weights = _chords_at(work.chords, best), work.nodes[2]
    w = max((phi + wide.added_k) / (mu + wide.added_n), wide.w * 0.1)
    weights[0], weights[1], weights[2] = 0.99 * w, w, 1.01 * w
    n, k = grouped(work.n[first + best]), grouped(work.k[first + best])
    values = best_plans(cell, n, k, load_group(weights, 0)).value
    low, value, high = lane(values, 0), lane(values, 1), lane(values, 2)
    slopes = (value - low) / (w - weights[0]), (high - value) / (weights[2] - w)
    return _Chords(w, value, *slopes, wide.added_n, wide.added_k)


@inlined
def _stays_below(rivals: _Chords, leader: _Chords, ranges: _Ranges) -> Lanes:
    """Return a mask of the rivals whose lines are both clearly under both of the leader's.

    The gap between two lines is linear in φ, so only the ends of φ are tried. Along μ it is
    a/(μ + n) - b/(μ + n′) + c, which has the sign of a quadratic in μ with the leading term c·μ². A
    quadratic rises above the higher of its ends by at most -c·width²/4.
    """
    is_below = rivals.value < UNSURE
    width = ranges.mu2 - ranges.mu1
    rival1, rival2 = ranges.mu1 + rivals.added_n, ranges.mu2 + rivals.added_n
    leader1, leader2 = ranges.mu1 + leader.added_n, ranges.mu2 + leader.added_n
    # The margin is ample, since a return at a tile's end may be many times that in its middle.
    margin = 100 * (_rounding(rivals) + _rounding(leader))
    # The leader's lines run on far beyond their chords, so they are turned down by more than the
    # errors in their slopes.
    turn = _rounding(leader) / leader.w
    for slope in (rivals.low_slope, rivals.high_slope):
        for leader_slope in (leader.low_slope - turn, leader.high_slope + turn):
            c = (
                (rivals.value - slope * rivals.w)
                - (leader.value - leader_slope * leader.w)
                + margin
            )
            bulge = 0.125 * width * width * (magnitude(c) - c)
            for phi in (ranges.phi1, ranges.phi2):
                a, b = slope * (phi + rivals.added_k), leader_slope * (phi + leader.added_k)
                at_mu1 = a * leader1 - b * rival1 + c * (rival1 * leader1)
                at_mu2 = a * leader2 - b * rival2 + c * (rival2 * leader2)
                is_below = is_below & (at_mu1 + bulge < 0.0) & (at_mu2 + bulge < 0.0)
    return is_below


@compiled
def _solve_tile(
    work: Workspace,
    rows: CompactRows,
    corners: tuple[int, ...],
    first: int,
    count: int,
    results: Results,
) -> None:
    """Write the best plan of each of a tile's cells, from the `count` pairs listed from `first`."""
    group, cell, length = work.group, cell_in(work.group.record), rows.values.shape[1]
    top, bottom, left, right = corners
    along, across = group.inputs[rows.field], group.inputs[MU if rows.field == PHI else PHI]
    values, cells, to_do = rows.values[0], group.cells, (bottom - top) * (right - left)
    row, position = top, left
    while to_do > 0:
        used = min(GROUP, to_do)
        for i in range(used):
            # An unsigned index spares Numba's test for a negative one.
            along[i], across[i] = values[np.uint64(position)], work.across[np.uint64(row)]
            cells[i] = row * length + position
            position += 1
            if position == right:
                row, position = row + 1, left
        cell.phi, cell.mu = row_of(group.inputs, PHI), row_of(group.inputs, MU)
        write_leaders(group, _best_of_listed(work, cell, first, count), used, results)
        to_do -= used


@inlined
def _best_of_listed(work: Workspace, cell: Cell, first: int, count: int) -> Leaders:
    """Solve each cell's listed pairs in the order of their bounds, until the rest cannot matter."""
    leaders, ceiling = no_leaders(), grouped(UNSURE)
    for _ in range(count):
        top = runner_up = n = k = grouped(NO_PAIR)
        for i in range(count):
            bound = _upper_bound(_chords_at(work.chords, i), cell.phi, cell.mu)
            bound = where((bound < ceiling) | (ceiling >= UNSURE), bound, NO_PAIR)
            n, k = (
                where(bound > top, work.n[first + i], n),
                where(bound > top, work.k[first + i], k),
            )
            top, runner_up = maximum(bound, top), maximum(minimum(bound, top), runner_up)
        leaders = with_plans(cell, leaders, best_plans(cell, n, k, weight_of(cell, n, k, cell.phi)))
        # The next turn passes over any pair whose bound equals the one just solved.
        leaders, ceiling = with_rivals(leaders, where(runner_up < top, NO_PAIR, top)), top
        if not any_lane(runner_up >= worth_solving(cell, leaders)):
            break
    return leaders
