"""Tracing the borders of a unit square, given only the code at any point.

Level lines are cut into runs by bisection. Two neighbouring lines enclose a strip, which is settled
once both have the same runs and each border has proved straight enough to join its two crossings.
Any other strip gets a line through its middle, down to the height of the tolerance. So lines
gather at bends and at triple points, and on a new line the solver is asked only about the borders
that are still in doubt.

The tolerance is shared out: an eighth for a crossing's place, a quarter for a border's bend or
half for a strip that never settles, and an eighth for dropping vertices.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from translocator.analysis.regions.brackets import Brackets, Integers, narrow
from translocator.analysis.regions.level_lines import Lattice, Runs, Side, match
from translocator.analysis.regions.slivers import missed_tips
from translocator.model.parameters import Floats, Mask
from translocator.model.strategies import Codes

GOLDEN = (5**0.5 - 1) / 2
_FIRST_PROBES = 16
# A border is checked at least this often along its length, however level it runs.
_LONGEST_SEGMENT = 1 / 64
_ROUNDS_OF_FOLLOWING = 200
_NONE = np.empty(0, np.int64)


class TooIntricate(Exception):
    """The borders cross the lines more often than the tracer was allowed."""


class _Forecast(NamedTuple):
    """Where each border of some strips should cross their middle lines."""

    line: Integers
    place: Integers
    # How far it may miss along the line, and how much of that goes to a log axis' bend.
    slack: Integers
    warp: Floats
    left: Codes
    right: Codes
    # It has proved straight and is clear of all others, so the solver is not asked again.
    trusted: Mask

    def where(self, keep: Mask) -> "_Forecast":
        return _Forecast._make(own[keep] for own in self)


_NO_FORECAST = _Forecast(_NONE, _NONE, _NONE, np.empty(0), _NONE, _NONE, np.empty(0, bool))


class Tracer:
    def __init__(
        self,
        codes_at: Callable[[Floats, Floats], Codes],
        tolerance: float,
        bends: tuple[float, float],
        most_runs: int,
        is_slow: bool = False,
    ) -> None:
        """`bends` are the logarithms of each log axis' range, or 0."""
        self.codes_at, self.tolerance, self.bends = codes_at, tolerance, bends
        self.lattice = Lattice.for_tolerance(tolerance)
        self.runs = Runs(self.lattice.width, _NONE, _NONE, _NONE, np.empty(0, bool), _NONE)
        # A crossing's place is known to within this.
        self.precision = int(tolerance * self.lattice.width / 8)
        self._most_runs, self._round, self._is_slow = most_runs, 0, is_slow
        # Points that showed something new, which no later scan of their line may forget.
        self._finds = _NONE

    def point(self, line: Integers, place: Integers | Floats) -> tuple[Floats, Floats]:
        """Just off the edges and all round numbers, where a strategy may hold with no area."""
        width, height = self.lattice
        return (place + 0.5) / width, (line / height * (width - 1 - GOLDEN) + 1) / width

    def trace(self, lines: Integers) -> None:
        """Begin with these lines, which include the lowest and the highest."""
        stagger = (GOLDEN * np.arange(len(lines)))[:, None] % 1
        places = (np.arange(_FIRST_PROBES) + stagger) * (self.lattice.width / _FIRST_PROBES)
        probes = lines[:, None] * self.lattice.width + places.astype(np.int64)
        self._add(self._scan(lines, probes.ravel(), _NO_FORECAST, self._most_runs // 16))
        self._settle(lines)

    def include(self, line: Integers, place: Integers) -> None:
        """Trace on from points that the runs so far get wrong."""
        self._settle(self._scan_again(line, place))

    def _solve(self, line: Integers, place: Integers) -> Codes:
        return self.codes_at(*self.point(line, place)) if len(line) else _NONE

    def _add(self, new: Runs) -> None:
        self.runs = self.runs.updated(new)
        if len(self.runs.line) > self._most_runs:
            raise TooIntricate

    def _settle(self, changed: Integers) -> None:
        while len(changed):
            self._round += 1
            heights = self.runs.heights
            is_new = np.isin(heights, changed)
            strips = np.flatnonzero(is_new[:-1] | is_new[1:])
            lower, upper = heights[strips], heights[strips + 1]
            sides = match(self.runs, lower, upper)
            is_patient = self._round < _ROUNDS_OF_FOLLOWING
            reach = 8 * self.precision
            slivers = (
                missed_tips(self.runs, sides, strips, reach, self._solve)
                if is_patient
                else (_NONE, _NONE)
            )
            changed = np.union1d(self._halve(sides, lower, upper), self._scan_again(*slivers))

    def _halve(self, sides: tuple[Side, Side], lower: Integers, upper: Integers) -> Integers:
        """Put a line through each strip that is not settled. Returns their heights."""
        runs, (below, above) = self.runs, sides
        a, b = below.run, above.run[below.partner]
        straight = below.linked & runs.straight[np.where(runs.born[a] > runs.born[b], a, b)]
        is_sure = straight | ((runs.start[a] == 0) & (runs.start[b] == 0) & (below.partner >= 0))
        is_open = np.zeros(len(lower), bool)
        is_open[below.strip[~is_sure]] = is_open[above.strip[above.partner < 0]] = True
        is_open &= upper - lower > 1
        if not is_open.any():
            return _NONE
        middles, width = (lower + upper) // 2, runs.width
        line, rise = middles[below.strip], (upper - lower)[below.strip]
        share = (line - lower[below.strip]) / rise

        def between(places: Integers) -> Integers:
            return np.asarray(np.rint(places[a] + share * (places[b] - places[a])), np.int64)

        place, end = between(runs.start), between(runs.end)
        dx, dy = (runs.start[b] - runs.start[a]) / width, rise / self.lattice.height
        slack = (width * self.tolerance / 4 * np.hypot(1, dx / dy)).astype(np.int64)
        warp = width * np.abs(dx * (self.bends[0] * dx - self.bends[1] * dy)) / 32
        warp[np.abs(dx) > _LONGEST_SEGMENT] = np.inf
        # A run is calm if the borders on both its sides are sure, and far apart.
        is_last = runs.end[a] == width
        ends_sure = np.where(is_last, runs.end[b] == width, np.roll(straight, -1))
        is_calm = is_sure & ends_sure & (end - place > 2 * (slack + np.roll(slack, -1)))
        facts = (line, place, slack, warp, runs.code[a - 1], runs.code[a])
        forecast = _Forecast(*facts, is_calm & np.roll(is_calm, 1))
        forecast = forecast.where(below.linked & is_open[below.strip])
        probes = [(line * width + (place + end - 1) // 2)[(below.partner >= 0) & ~is_calm]]
        for side in sides:
            probes.append((middles[side.strip] * width + runs.middle[side.run])[side.partner < 0])
        self._add(self._scan(middles[is_open], np.concatenate(probes), forecast, self._most_runs))
        return middles[is_open]

    def _scan(self, lines: Integers, probes: Integers, forecast: _Forecast, most: int) -> Runs:
        """Cut lines into runs. `probes` are places to try first, as keys."""
        width, asked = self.lattice.width, ~forecast.trusted
        crossings = forecast.line * width + forecast.place
        known = forecast.where(forecast.trusted)
        sure = crossings[forecast.trusted]

        def codes_at(line: Integers, place: Integers) -> Codes:
            if len(line) > most:
                raise TooIntricate
            keys, codes = line * width + place, np.full(len(line), -1)
            if len(sure):
                i = np.maximum(np.searchsorted(sure - known.slack, keys, "right") - 1, 0)
                is_near = np.abs(keys - sure[i]) <= known.slack[i]
                codes[is_near] = np.where(keys < sure[i], known.left[i], known.right[i])[is_near]
            codes[codes < 0] = self._solve(line[codes < 0], place[codes < 0])
            return codes

        before, after = crossings[asked] - self.precision, crossings[asked] + self.precision - 1
        ends = lines * width
        keys = np.unique(
            np.concatenate([probes, ends, ends + width - 1, before, after, sure - 1, sure])
        )
        line, place = np.divmod(keys[np.isin(keys // width, lines)], width)
        codes = codes_at(line, place)
        found = Brackets.between(line, place, codes)
        # A crossing that lies where it was foretold needs no more precision.
        as_foretold = found.end - found.start == 2 * self.precision - 1
        as_foretold &= np.isin(found.line * width + found.start, before)
        parts = (
            found.where(as_foretold),
            narrow(found.where(~as_foretold), codes_at, 64, is_slow=self._is_slow),
        )
        starts = [ends, *(own.line * width + (own.start + own.end + 1) // 2 for own in parts)]
        order = np.argsort(keys := np.concatenate(starts))
        codes = np.concatenate([codes[place == 0], *(own.at_end for own in parts)])[order]
        born = np.full(len(order), self._round)
        new = Runs(width, *np.divmod(keys[order], width), codes, born < 0, born)
        return replace(new, straight=_as_foretold(new, forecast))

    def _scan_again(self, line: Integers, place: Integers) -> Integers:
        """Scan the lines of these points with no forecast. Returns their heights."""
        if not len(line):
            return _NONE
        self._round += 1
        runs, lines = self.runs, np.unique(line)
        self._finds = np.union1d(self._finds, line * runs.width + place)
        owner, like = runs.on(runs.heights[np.searchsorted(runs.heights, lines)])
        # The old crossings are likely to hold, so the places beside them spare most of the search.
        beside = runs.start[like] + np.array([[-1], [0], [-self.precision], [self.precision]])
        places = np.clip(np.vstack([runs.middle[like], beside]), 0, runs.width - 1)
        probes = np.append(self._finds, lines[owner] * runs.width + places)
        self._add(self._scan(lines, probes, _NO_FORECAST, self._most_runs))
        return lines


def _as_foretold(new: Runs, forecast: _Forecast) -> Mask:
    """Which runs begin at a crossing of the foretold codes, near the foretold place."""
    straight, held = np.zeros(len(new.line), bool), new.at(forecast.line, forecast.place)
    for run in (held, np.minimum(held + 1, len(straight) - 1)):
        fits = (new.code[run] == forecast.right) & (new.code[run - 1] == forecast.left)
        fits &= np.abs(new.start[run] - forecast.place) + forecast.warp <= forecast.slack
        straight[run[fits & (new.start[run] > 0)]] = True
    return straight
