"""Tracing the borders between regions of a unit square, given only the code at any point.

A *code* is a whole number that names a region, usually by its strategy. The square is crossed by
horizontal *lines*, each known by its height. Heights, and *places* along a line, are whole numbers
on a fine lattice, and a point's *key* is its line times the lattice's width, plus its place.
Bisection cuts each line into *runs* of one code. Two runs meet at a *crossing*, where a border
crosses the line.

Two neighbouring lines enclose a *strip*. It is settled once both lines have the same runs, and each
border has proved straight enough to join its two crossings. Any other strip gets a new line through
its middle, until it is no higher than the tolerance. A border proves *straight* by crossing that
line where its two old crossings *forecast*. So lines gather at bends and where three regions meet,
and on a new line the solver is asked only about the borders that are still in doubt.

The *tolerance* is the most by which a border may be off, as a share of the square's side. It is
shared out: an eighth for a crossing's place, a quarter for a border's bend or half for a strip that
never settles, and an eighth for dropping vertices when the polygons are made.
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

# The fractional parts of this number's multiples are spread evenly, and are never round.
GOLDEN = (5**0.5 - 1) / 2
# Each of the first lines is tried at this many evenly spaced places, besides its ends.
_FIRST_PROBES = 16
# A border is checked at least once in this share of the width, however nearly level it runs.
_LONGEST_SEGMENT = 1 / 64
# After this many rounds the thin tips of regions are no longer followed, so that tracing ends.
_MOST_ROUNDS_FOLLOWING_TIPS = 200
_EMPTY = np.empty(0, np.int64)


class TooIntricate(Exception):
    """A plane has so many borders that tracing them is given up."""


class _Forecast(NamedTuple):
    """Where the borders in some strips should cross the middle lines. Each border has an entry."""

    line: Integers
    place: Integers
    # The crossing counts as straight if it is within this many places of `place`.
    slack: Integers
    # This much of the slack is used up by the way in which a log axis bends a straight border.
    warp: Floats
    # These are the codes that are expected on each side of the crossing.
    left: Codes
    right: Codes
    # A trusted border has proved straight and is clear of all others, so it is not solved again.
    trusted: Mask

    def where(self, keep: Mask) -> "_Forecast":
        """Return the forecast for only the borders that `keep` selects."""
        return _Forecast._make(column[keep] for column in self)


_NO_FORECAST = _Forecast(_EMPTY, _EMPTY, _EMPTY, np.empty(0), _EMPTY, _EMPTY, np.empty(0, bool))


class Tracer:
    """The state of tracing one square. Call `trace`, and then read the result from `runs`."""

    def __init__(
        self,
        codes_at: Callable[[Floats, Floats], Codes],
        tolerance: float,
        bends: tuple[float, float],
        most_runs: int,
        is_slow: bool = False,
    ) -> None:
        """Prepare to trace the square in which `codes_at(u, v)` gives the code at any points.

        u runs along the lines and v across them, both from 0 to 1. `bends` holds log(high / low)
        for each of those two axes if it is logarithmic, and otherwise 0. Tracing raises
        `TooIntricate` once there are more than `most_runs` runs. If each point `is_slow` to solve,
        bisection tries as few as it can.
        """
        self.codes_at, self.tolerance, self.bends = codes_at, tolerance, bends
        self.lattice = Lattice.for_tolerance(tolerance)
        self.runs = Runs(self.lattice.width, _EMPTY, _EMPTY, _EMPTY, np.empty(0, bool), _EMPTY)
        # A crossing is located to within this many places, which is an eighth of the tolerance.
        self.precision = int(tolerance * self.lattice.width / 8)
        self._most_runs, self._round, self._is_slow = most_runs, 0, is_slow
        # These points showed a run that their line had missed. Every later scan of the line tries
        # them, so that the run is not lost again.
        self._missed_keys = _EMPTY

    def point(self, line: Integers, place: Integers | Floats) -> tuple[Floats, Floats]:
        """Return the coordinates (u, v) in the unit square of these places on these lines.

        The points lie just off the square's edges and off all round numbers, because exactly there
        a strategy may be best on a set that has no area.
        """
        width, height = self.lattice
        return (place + 0.5) / width, (line / height * (width - 1 - GOLDEN) + 1) / width

    def trace(self, lines: Integers) -> None:
        """Trace the square, from lines at these heights, which include its bottom and top."""
        # Each line is probed at different places, so that a thin upright region meets some probe.
        stagger = (GOLDEN * np.arange(len(lines)))[:, None] % 1
        places = (np.arange(_FIRST_PROBES) + stagger) * (self.lattice.width / _FIRST_PROBES)
        probes = lines[:, None] * self.lattice.width + places.astype(np.int64)
        self._add_lines(self._scan(lines, probes.ravel(), _NO_FORECAST, self._most_runs // 16))
        self._settle(lines)

    def include(self, line: Integers, place: Integers) -> None:
        """Add points whose codes the runs get wrong, and trace the regions that they show."""
        self._settle(self._scan_again(line, place))

    def _solve(self, line: Integers, place: Integers) -> Codes:
        """Return the code at each of these places on these lines."""
        return self.codes_at(*self.point(line, place)) if len(line) else _EMPTY

    def _add_lines(self, scanned: Runs) -> None:
        """Store the runs of newly scanned lines, and raise `TooIntricate` if runs are too many."""
        self.runs = self.runs.updated(scanned)
        if len(self.runs.line) > self._most_runs:
            raise TooIntricate

    def _settle(self, changed: Integers) -> None:
        """Add and rescan lines, round by round, until every strip is settled or too low to halve.

        `changed` holds the heights of the lines that were just scanned. Each round looks only at
        the strips beside such lines. It halves those that are unsettled, and rescans any line that
        is found to have missed the thin tip of a region.
        """
        while len(changed):
            self._round += 1
            heights = self.runs.heights
            is_changed = np.isin(heights, changed)
            strips = np.flatnonzero(is_changed[:-1] | is_changed[1:])
            lower, upper = heights[strips], heights[strips + 1]
            sides = match(self.runs, lower, upper)
            follows_tips = self._round < _MOST_ROUNDS_FOLLOWING_TIPS
            tolerance_in_places = 8 * self.precision
            missed_points = (
                missed_tips(self.runs, sides, strips, tolerance_in_places, self._solve)
                if follows_tips
                else (_EMPTY, _EMPTY)
            )
            changed = np.union1d(
                self._halve_unsettled(sides, lower, upper), self._scan_again(*missed_points)
            )

    def _halve_unsettled(
        self, sides: tuple[Side, Side], lower: Integers, upper: Integers
    ) -> Integers:
        """Scan a new line through the middle of each unsettled strip, and return the heights.

        `lower` and `upper` are the heights of each strip's two lines, and `sides` pairs the runs on
        those lines. A run's *partner* is the run that continues it on the other line, and the two
        are *linked* if one border joins the crossings at which they begin.
        """
        runs, (below, above) = self.runs, sides
        lower_run, upper_run = below.run, above.run[below.partner]
        # Of a border's two crossings, the one that was scanned later says whether it is straight.
        later = np.where(
            runs.scan_round[lower_run] > runs.scan_round[upper_run], lower_run, upper_run
        )
        straight = below.linked & runs.straight[later]
        # A run's start is sure if it is a straight border, or the left edge on both lines.
        starts_sure = straight | (
            (runs.start[lower_run] == 0) & (runs.start[upper_run] == 0) & (below.partner >= 0)
        )
        is_unsettled = np.zeros(len(lower), bool)
        is_unsettled[below.strip[~starts_sure]] = True
        is_unsettled[above.strip[above.partner < 0]] = True
        is_unsettled &= upper - lower > 1
        if not is_unsettled.any():
            return _EMPTY
        middles, width = (lower + upper) // 2, runs.width
        line, rise = middles[below.strip], (upper - lower)[below.strip]
        share = (line - lower[below.strip]) / rise

        def at_middle(places: Integers) -> Integers:
            """Interpolate a place, given for every run, between each lower run and its partner."""
            return np.asarray(
                np.rint(places[lower_run] + share * (places[upper_run] - places[lower_run])),
                np.int64,
            )

        place, end = at_middle(runs.start), at_middle(runs.end)
        dx, dy = (runs.start[upper_run] - runs.start[lower_run]) / width, rise / self.lattice.height
        # A quarter of the tolerance, at right angles to the border, is this far along the line.
        slack = (width * self.tolerance / 4 * np.hypot(1, dx / dy)).astype(np.int64)
        # On a log axis, this is how far each half of the border may bow away from its chord.
        warp = width * np.abs(dx * (self.bends[0] * dx - self.bends[1] * dy)) / 32
        warp[np.abs(dx) > _LONGEST_SEGMENT] = np.inf
        # A run is calm if both its ends are sure and far apart. A border between two calm runs is
        # trusted.
        is_last = runs.end[lower_run] == width
        ends_sure = np.where(is_last, runs.end[upper_run] == width, np.roll(straight, -1))
        is_calm = starts_sure & ends_sure & (end - place > 2 * (slack + np.roll(slack, -1)))
        columns = (line, place, slack, warp, runs.code[lower_run - 1], runs.code[lower_run])
        forecast = _Forecast(*columns, is_calm & np.roll(is_calm, 1))
        forecast = forecast.where(below.linked & is_unsettled[below.strip])
        # Probe the expected middle of each run that is not calm, or that has no partner.
        probes = [(line * width + (place + end - 1) // 2)[(below.partner >= 0) & ~is_calm]]
        for side in sides:
            probes.append((middles[side.strip] * width + runs.middle[side.run])[side.partner < 0])
        self._add_lines(
            self._scan(middles[is_unsettled], np.concatenate(probes), forecast, self._most_runs)
        )
        return middles[is_unsettled]

    def _scan(
        self, lines: Integers, probes: Integers, forecast: _Forecast, most_points: int
    ) -> Runs:
        """Return the runs of the lines at these heights, which must be in ascending order.

        Each line is tried at its two ends, at the `probes` (given as keys) that lie on it, and on
        both sides of each crossing in the `forecast`. Wherever neighbouring points differ,
        bisection finds the crossing. `TooIntricate` is raised if more than `most_points` points are
        needed at once.
        """
        width, is_doubted = self.lattice.width, ~forecast.trusted
        crossings = forecast.line * width + forecast.place
        trusted = forecast.where(forecast.trusted)
        sure_keys = crossings[forecast.trusted]

        def codes_at(line: Integers, place: Integers) -> Codes:
            """Return the points' codes, from the forecast if near a trusted crossing, or solved."""
            if len(line) > most_points:
                raise TooIntricate
            keys, codes = line * width + place, np.full(len(line), -1)
            if len(sure_keys):
                i = np.maximum(np.searchsorted(sure_keys - trusted.slack, keys, "right") - 1, 0)
                is_near = np.abs(keys - sure_keys[i]) <= trusted.slack[i]
                codes[is_near] = np.where(keys < sure_keys[i], trusted.left[i], trusted.right[i])[
                    is_near
                ]
            codes[codes < 0] = self._solve(line[codes < 0], place[codes < 0])
            return codes

        before = crossings[is_doubted] - self.precision
        after = crossings[is_doubted] + self.precision - 1
        edges = lines * width
        keys = np.unique(
            np.concatenate(
                [probes, edges, edges + width - 1, before, after, sure_keys - 1, sure_keys]
            )
        )
        line, place = np.divmod(keys[np.isin(keys // width, lines)], width)
        codes = codes_at(line, place)
        brackets = Brackets.between(line, place, codes)
        # A crossing that lies between the two points around its forecast needs no bisection.
        as_forecast = brackets.end - brackets.start == 2 * self.precision - 1
        as_forecast &= np.isin(brackets.line * width + brackets.start, before)
        parts = (
            brackets.where(as_forecast),
            narrow(brackets.where(~as_forecast), codes_at, 64, is_slow=self._is_slow),
        )
        # A run starts at the left edge of each line, and in the middle of each bracket.
        starts = [
            edges,
            *(part.line * width + (part.start + part.end + 1) // 2 for part in parts),
        ]
        order = np.argsort(keys := np.concatenate(starts))
        codes = np.concatenate([codes[place == 0], *(part.at_end for part in parts)])[order]
        scan_round = np.full(len(order), self._round)
        # No run counts as straight until it has been compared with the forecast.
        scanned = Runs(width, *np.divmod(keys[order], width), codes, scan_round < 0, scan_round)
        return replace(scanned, straight=_matches_forecast(scanned, forecast))

    def _scan_again(self, line: Integers, place: Integers) -> Integers:
        """Scan the lines through these points with no forecast, and return the lines' heights.

        The points are ones whose codes the runs get wrong. A line that does not exist yet is added.
        """
        if not len(line):
            return _EMPTY
        self._round += 1
        runs, lines = self.runs, np.unique(line)
        self._missed_keys = np.union1d(self._missed_keys, line * runs.width + place)
        which_line, old_run = runs.on(runs.heights[np.searchsorted(runs.heights, lines)])
        # The old crossings of the line, or of the next above if it is new, are likely to hold. So
        # trying the places beside them spares most of the bisection.
        beside = runs.start[old_run] + np.array([[-1], [0], [-self.precision], [self.precision]])
        places = np.clip(np.vstack([runs.middle[old_run], beside]), 0, runs.width - 1)
        probes = np.append(self._missed_keys, lines[which_line] * runs.width + places)
        self._add_lines(self._scan(lines, probes, _NO_FORECAST, self._most_runs))
        return lines


def _matches_forecast(scanned: Runs, forecast: _Forecast) -> Mask:
    """Return, for each run, whether a border was forecast at its start and was found there.

    The strategies on both sides of the border must be the ones that were forecast.
    """
    straight = np.zeros(len(scanned.line), bool)
    run_at_forecast = scanned.at(forecast.line, forecast.place)
    # The crossing may be on either side of its forecast: at the start of that run or of the next.
    for run in (run_at_forecast, np.minimum(run_at_forecast + 1, len(straight) - 1)):
        fits = (scanned.code[run] == forecast.right) & (scanned.code[run - 1] == forecast.left)
        fits &= np.abs(scanned.start[run] - forecast.place) + forecast.warp <= forecast.slack
        straight[run[fits & (scanned.start[run] > 0)]] = True
    return straight
