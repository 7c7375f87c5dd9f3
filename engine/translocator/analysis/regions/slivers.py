"""Following the thin tip of a region into lines that missed it.

Bisection finds a run only between two different codes. So wherever a run seems to end, the next
line is asked whether it goes on.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from translocator.analysis.regions.brackets import Integers
from translocator.analysis.regions.level_lines import Runs, Side
from translocator.model.parameters import Floats, Mask
from translocator.model.strategies import Codes

# A tip's course is guessed from the lines this many behind it.
_LAGS = np.array([0, 1, 4, 16, 64])
# Where a border jumps, these multiples of the tolerance from it are tried.
_INSETS = 2 ** np.arange(12)
_MOST_LINES_AHEAD = 256


class _Guesses(NamedTuple):
    run: Integers
    # A place in it, and how far that moves for each unit of height.
    origin: Integers
    drift: Floats
    # The number of its line, and whether to look up (1) or down (-1) from there.
    number: Integers
    way: Integers


def missed_tips(
    runs: Runs,
    sides: tuple[Side, Side],
    strips: Integers,
    tolerance: int,
    solve: Callable[[Integers, Integers], Codes],
) -> tuple[Integers, Integers]:
    """Lines and places that the runs get wrong. `strips` holds the number of each lower line."""
    heights, found = runs.heights, []

    def shows(guesses: _Guesses, lines_ahead: Integers | int) -> Mask:
        run, origin, drift, number, way = guesses
        line = heights[np.clip(number + way * lines_ahead, 0, len(heights) - 1)]
        guess = origin + drift * np.abs(line - runs.line[run])
        place = np.clip(guess, 0, runs.width - 1).astype(np.int64)
        is_news: Mask = runs.code[runs.at(line, place)] != runs.code[run]
        is_news[is_news] = solve(line[is_news], place[is_news]) == runs.code[run[is_news]]
        found.append((line[is_news], place[is_news]))
        return is_news

    parts = []
    for side, other, way in ((*sides, 1), (*sides[::-1], -1)):
        number = strips[side.strip] + (way < 0)
        parts += [_along_tips(runs, side, number, way)]
        parts += [_beside_jumps(runs, side, other, number, way, tolerance)]
    guesses = _Guesses(*map(np.concatenate, zip(*parts, strict=True)))
    goes_on, reached = shows(guesses, 1), 1
    while goes_on.any() and reached < _MOST_LINES_AHEAD:
        guesses = _Guesses._make(own[goes_on] for own in guesses)
        lines_ahead = reached + 1 + np.arange(3 * reached)
        further = _Guesses._make(np.repeat(own, len(lines_ahead)) for own in guesses)
        news = shows(further, np.tile(lines_ahead, len(guesses.run)))
        goes_on, reached = news.reshape(-1, len(lines_ahead))[:, -1], 4 * reached
    line, place = map(np.concatenate, zip(*found, strict=True))
    return line, place


def _along_tips(runs: Runs, side: Side, number: Integers, way: int) -> _Guesses:
    """From the middle of each run that has no partner."""
    tips, number = side.run[side.partner < 0], number[side.partner < 0]
    lagging = np.clip(number[:, None] - way * _LAGS, 0, len(runs.heights) - 1)
    tip, behind = runs.on(runs.heights[lagging.ravel()])
    is_same = runs.code[behind] == runs.code[tips[tip // len(_LAGS)]]
    tip, behind = tip[is_same] // len(_LAGS), behind[is_same]
    run = tips[tip]
    passed = np.maximum(np.abs(runs.line[run] - runs.line[behind]), 1)
    drift = (runs.middle[run] - runs.middle[behind]) / passed
    return _Guesses(run, runs.middle[run], drift, number[tip], np.full(len(run), way))


def _beside_jumps(
    runs: Runs, side: Side, other: Side, number: Integers, way: int, tolerance: int
) -> _Guesses:
    """From both sides of each crossing with no close partner, in a strip of the least height."""
    start, is_least = (
        runs.start[side.run],
        np.abs(runs.heights[number + way] - runs.line[side.run]) == 1,
    )
    is_close = side.linked & (np.abs(runs.start[other.run[side.partner]] - start) <= tolerance)
    i = np.flatnonzero(is_least & ~is_close & (start > 0))
    offsets = tolerance * np.append(_INSETS, -_INSETS)
    run, origin = side.run[i, None] - (offsets < 0), start[i, None] + offsets
    j, column = np.nonzero((runs.start[run] <= origin) & (origin < runs.end[run]))
    return _Guesses(
        run[j, column], origin[j, column], np.zeros(len(j)), number[i[j]], np.full(len(j), way)
    )
