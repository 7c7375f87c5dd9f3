"""The horizontal lines across a plane, each cut into runs, and how neighbouring lines match.

A *code* is a whole number that names a region, usually by its strategy. A *run* is a stretch of a
line that has one code, and two runs meet at a *crossing*, where a border crosses the line. Two
neighbouring lines enclose a *strip*.

A line is known by its height. Heights, and *places* along a line, are whole numbers on a lattice
that is at least as fine as the tolerance of the tracing, and far finer along the lines.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from translocator.analysis.regions.brackets import Integers
from translocator.model.parameters import Mask
from translocator.model.strategies import Codes

# A strategy's code has fewer bits than this, so a strip's number fits above it in one integer.
_CODE_BITS = 43


def run_ends(starts: Integers, width: int) -> Integers:
    """Return the place just after each run, given the place at which each starts.

    The runs are in order along one line after another. Each line is `width` places long, and its
    first run starts at 0.
    """
    following = np.append(starts, 0)[1:]
    return np.where(following > 0, following, width)


class Lattice(NamedTuple):
    """The grid on which lines are traced: heights from 0 to `height`, each with `width` places."""

    width: int
    height: int

    @classmethod
    def for_tolerance(cls, tolerance: float) -> "Lattice":
        """Return a lattice whose heights are at most `tolerance` apart, in a square of side 1.

        The height is a power of two, so that strips can be halved exactly. Places are 256 times as
        close.
        """
        height = 1 << int(np.ceil(-np.log2(tolerance)))
        return cls(256 * height, height)


@dataclass(frozen=True)
class Runs:
    """The runs of some lines, with an entry for each, ordered by line and then from the left.

    The first run of a line starts at 0, and every other begins at a crossing.
    """

    width: int
    # These are the height of the run's line, its first place, and its code.
    line: Integers
    start: Integers
    code: Codes
    # This is true if the run's crossing lay where the lines above and below had forecast.
    straight: Mask
    # This is the round of tracing in which the run's line was last scanned.
    scan_round: Integers

    @cached_property
    def key(self) -> Integers:
        """Each run's line and start as one ascending number, by which the runs can be searched."""
        return self.line * self.width + self.start

    @cached_property
    def end(self) -> Integers:
        """The place just after each run's last."""
        return run_ends(self.start, self.width)

    @cached_property
    def middle(self) -> Integers:
        """The place in the middle of each run."""
        return np.asarray((self.start + self.end - 1) // 2)

    @cached_property
    def heights(self) -> Integers:
        """The height of each line, in ascending order."""
        return np.asarray(self.line[self.start == 0])

    def at(self, line: Integers, place: Integers) -> Integers:
        """Return the index of the run that holds each of these places on these lines."""
        return np.searchsorted(self.key, line * self.width + place, "right") - 1

    def on(self, lines: Integers) -> tuple[Integers, Integers]:
        """List every run of each of these lines in turn. A height with no line has no runs.

        Returns two arrays with an entry for each run: the position of its line in `lines`, and its
        own index.
        """
        first = np.searchsorted(self.line, lines)
        counts = np.searchsorted(self.line, lines, "right") - first
        which_line = np.repeat(np.arange(len(lines)), counts)
        return which_line, np.arange(len(which_line)) + (first - np.cumsum(counts) + counts)[
            which_line
        ]

    def updated(self, new: "Runs") -> "Runs":
        """Return these runs with the lines of `new` added, replacing any at the same heights."""
        kept = np.ones(len(self.line), bool)
        kept[self.on(new.heights)[1]] = False
        places = np.searchsorted(self.line[kept], new.line)
        names = [field.name for field in fields(self)[1:]]
        merged = (np.insert(getattr(self, n)[kept], places, getattr(new, n)) for n in names)
        return Runs(self.width, *merged)


class Side(NamedTuple):
    """The runs along the lower lines of some strips, or along their upper lines."""

    # For each run, these are the number of its strip and its index in `Runs`.
    strip: Integers
    run: Integers
    # This is the position, in the opposite `Side`, of the run that continues this one, or -1.
    partner: Integers
    # A run is linked if it and the run before it have partners that are neighbours too. One border
    # then joins its crossing to its partner's.
    linked: Mask


def match(runs: Runs, lower: Integers, upper: Integers) -> tuple[Side, Side]:
    """Pair the runs on each strip's two lines, and return the lower side and the upper side.

    `lower` and `upper` are the heights of each strip's lines. The runs of a code are paired in
    order if both lines have equally many of them, and otherwise not at all. Pairs that would cross
    each other are dropped, so that borders never cross.
    """
    (lower_strip, lower_run), (upper_strip, upper_run) = runs.on(lower), runs.on(upper)
    # Sorting groups the runs by strip and code. Within a group the lower line's runs come first.
    keys = (
        np.concatenate([lower_strip, upper_strip]) << _CODE_BITS
        | runs.code[np.concatenate([lower_run, upper_run])]
    )
    order = np.argsort(keys, kind="stable")
    is_first = np.diff(keys[order], prepend=-1) != 0
    group, first = np.cumsum(is_first) - 1, np.flatnonzero(is_first)
    is_lower = order < len(lower_run)
    lower_count = np.add.reduceat(is_lower.astype(np.int64), first)
    is_balanced = 2 * lower_count == np.diff(first, append=len(order))
    paired = np.flatnonzero(is_lower & is_balanced[group])
    partner = np.full(len(lower_run), -1)
    partner[order[paired]] = order[paired + lower_count[group[paired]]] - len(lower_run)
    i = np.flatnonzero(partner >= 0)
    j = partner[i]
    # A pair crosses no other if its partner comes after all earlier ones and before all later ones.
    in_order = (j == np.maximum.accumulate(j)) & (j == np.minimum.accumulate(j[::-1])[::-1])
    i, j = i[in_order], j[in_order]
    return _side(runs, lower_strip, lower_run, i, j), _side(runs, upper_strip, upper_run, j, i)


def _side(
    runs: Runs, strip: Integers, run: Integers, paired: Integers, their_partners: Integers
) -> Side:
    """Return a `Side` in which the runs at the positions `paired` have `their_partners`."""
    partner = np.full(len(run), -1)
    partner[paired] = their_partners
    follows = (partner > 0) & (np.roll(partner, 1) == partner - 1)
    return Side(strip, run, partner, follows & (runs.start[run] > 0))
