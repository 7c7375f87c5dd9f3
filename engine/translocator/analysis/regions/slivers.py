"""Following the thin tip of a region into lines that missed it.

The tracer cuts horizontal lines into *runs*, which are stretches that have one region's code. Runs
meet at *crossings*. A line is known by its height, and a *place* is a whole number along it. Two
neighbouring lines enclose a *strip*, and a run's *partner* is the run that continues it on the
strip's other line.

Bisection finds a run only between two points whose codes differ, so it can miss a thin run that has
the same code on both sides. So wherever a run seems to end, this file guesses where it would go on
in the next lines, and asks the solver there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from translocator.analysis.regions.brackets import Integers
from translocator.analysis.regions.level_lines import Runs, Side
from translocator.model.parameters import Floats, Mask
from translocator.model.strategies import Codes

# A tip's course is guessed from each of the lines that lie this many lines behind it.
_LAGS = np.array([0, 1, 4, 16, 64])
# Where a border jumps, places are tried at these multiples of the tolerance on each side of it.
_INSETS = 2 ** np.arange(12)
# One call follows a tip through at most this many lines.
_MOST_LINES_AHEAD = 256


class _Guesses(NamedTuple):
    """Straight courses along which runs may go on into other lines, with an entry for each."""

    # This is the index of the run that may go on.
    run: Integers
    # The course starts at this place in the run, and moves `drift` places for each unit of height.
    origin: Integers
    drift: Floats
    # This is the index of the run's line among all lines, from the bottom.
    line_index: Integers
    # The course leads up (1) or down (-1) from that line.
    direction: Integers


def missed_tips(
    runs: Runs,
    sides: tuple[Side, Side],
    strips: Integers,
    tolerance: int,
    solve: Callable[[Integers, Integers], Codes],
) -> tuple[Integers, Integers]:
    """Return the heights and places of points at which a line has missed the tip of a region.

    `sides` holds the paired runs on the lower and the upper lines of some strips, and `strips`
    holds the index of each lower line in `runs.heights`. `tolerance` is counted in places, and
    `solve(line, place)` gives the true codes at any points.
    """
    heights, missed = runs.heights, []

    def try_guesses(guesses: _Guesses, lines_ahead: Integers | int) -> Mask:
        """Return whether each guess finds its run's code on a line that shows another there.

        Each is tried `lines_ahead` lines from its run, and the points that succeed are added to
        `missed`.
        """
        run, origin, drift, line_index, direction = guesses
        line = heights[np.clip(line_index + direction * lines_ahead, 0, len(heights) - 1)]
        guess = origin + drift * np.abs(line - runs.line[run])
        place = np.clip(guess, 0, runs.width - 1).astype(np.int64)
        is_missed: Mask = runs.code[runs.at(line, place)] != runs.code[run]
        is_missed[is_missed] = solve(line[is_missed], place[is_missed]) == runs.code[run[is_missed]]
        missed.append((line[is_missed], place[is_missed]))
        return is_missed

    parts = []
    for side, other, direction in ((*sides, 1), (*sides[::-1], -1)):
        line_index = strips[side.strip] + (direction < 0)
        parts += [_guesses_along_tips(runs, side, line_index, direction)]
        parts += [_guesses_beside_jumps(runs, side, other, line_index, direction, tolerance)]
    guesses = _Guesses(*map(np.concatenate, zip(*parts, strict=True)))
    goes_on, reached = try_guesses(guesses, 1), 1
    # A guess that still succeeds on the furthest line so far is followed four times as far.
    while goes_on.any() and reached < _MOST_LINES_AHEAD:
        guesses = _Guesses._make(column[goes_on] for column in guesses)
        lines_ahead = reached + 1 + np.arange(3 * reached)
        further = _Guesses._make(np.repeat(column, len(lines_ahead)) for column in guesses)
        missed_further = try_guesses(further, np.tile(lines_ahead, len(guesses.run)))
        goes_on, reached = missed_further.reshape(-1, len(lines_ahead))[:, -1], 4 * reached
    line, place = map(np.concatenate, zip(*missed, strict=True))
    return line, place


def _guesses_along_tips(runs: Runs, side: Side, line_index: Integers, direction: int) -> _Guesses:
    """Return guesses that carry on each run of `side` that has no partner, from its middle.

    Each run of the same code on one of the lines behind the tip gives a course, which passes
    through the middles of both. The tip itself gives an upright one. `line_index` says which line
    each run of `side` is on, and `direction` is 1 to look up or -1 to look down.
    """
    tips, line_index = side.run[side.partner < 0], line_index[side.partner < 0]
    lagging = np.clip(line_index[:, None] - direction * _LAGS, 0, len(runs.heights) - 1)
    tip, behind = runs.on(runs.heights[lagging.ravel()])
    is_same = runs.code[behind] == runs.code[tips[tip // len(_LAGS)]]
    tip, behind = tip[is_same] // len(_LAGS), behind[is_same]
    run = tips[tip]
    rise = np.maximum(np.abs(runs.line[run] - runs.line[behind]), 1)
    drift = (runs.middle[run] - runs.middle[behind]) / rise
    return _Guesses(run, runs.middle[run], drift, line_index[tip], np.full(len(run), direction))


def _guesses_beside_jumps(
    runs: Runs, side: Side, other: Side, line_index: Integers, direction: int, tolerance: int
) -> _Guesses:
    """Return guesses that the runs on both sides of a jumping border go straight up or down.

    A border jumps if its strip is too low to halve, and yet its crossing on `side` is not joined to
    one within `tolerance` places on the `other` side. The jump may only mean that the other line
    missed a run. `line_index` says which line each run of `side` is on, and `direction` is 1 if the
    other line is above, or else -1.
    """
    start, is_lowest_strip = (
        runs.start[side.run],
        np.abs(runs.heights[line_index + direction] - runs.line[side.run]) == 1,
    )
    is_close = side.linked & (np.abs(runs.start[other.run[side.partner]] - start) <= tolerance)
    jumps = np.flatnonzero(is_lowest_strip & ~is_close & (start > 0))
    offsets = tolerance * np.append(_INSETS, -_INSETS)
    # A negative offset belongs to the run before the crossing. Offsets beyond a run are dropped.
    run, origin = side.run[jumps, None] - (offsets < 0), start[jumps, None] + offsets
    j, column = np.nonzero((runs.start[run] <= origin) & (origin < runs.end[run]))
    return _Guesses(
        run[j, column],
        origin[j, column],
        np.zeros(len(j)),
        line_index[jumps[j]],
        np.full(len(j), direction),
    )
