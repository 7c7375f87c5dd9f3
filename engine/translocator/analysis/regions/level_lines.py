"""Level lines across a plane, each cut into runs of one code, and how neighbouring lines match.

Heights and places along a line are whole numbers, on a lattice far finer than the tolerance.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from translocator.analysis.regions.brackets import Integers
from translocator.model.parameters import Mask
from translocator.model.strategies import Codes

# A strategy's code has fewer bits than this.
_CODE_BITS = 43


def run_ends(starts: Integers, width: int) -> Integers:
    """Of runs in order along some lines, each of which begins with a run at 0."""
    following = np.append(starts, 0)[1:]
    return np.where(following > 0, following, width)


class Lattice(NamedTuple):
    """Lines lie at heights from 0 to `height`, and have `width` places."""

    width: int
    height: int

    @classmethod
    def for_tolerance(cls, tolerance: float) -> "Lattice":
        height = 1 << int(np.ceil(-np.log2(tolerance)))
        return cls(256 * height, height)


@dataclass(frozen=True)
class Runs:
    """In order, by line and then from the left. A run but the first begins at a crossing."""

    width: int
    line: Integers
    start: Integers
    code: Codes
    # Its crossing lay where the lines on either side foretold.
    straight: Mask
    # The round of tracing that found it.
    born: Integers

    @cached_property
    def key(self) -> Integers:
        return self.line * self.width + self.start

    @cached_property
    def end(self) -> Integers:
        """The place after its last."""
        return run_ends(self.start, self.width)

    @cached_property
    def middle(self) -> Integers:
        return np.asarray((self.start + self.end - 1) // 2)

    @cached_property
    def heights(self) -> Integers:
        return np.asarray(self.line[self.start == 0])

    def at(self, line: Integers, place: Integers) -> Integers:
        """The runs that hold these places."""
        return np.searchsorted(self.key, line * self.width + place, "right") - 1

    def on(self, lines: Integers) -> tuple[Integers, Integers]:
        """Every run of each line in turn: which of `lines` it is on, and its index."""
        first = np.searchsorted(self.line, lines)
        counts = np.searchsorted(self.line, lines, "right") - first
        owner = np.repeat(np.arange(len(lines)), counts)
        return owner, np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]

    def updated(self, new: "Runs") -> "Runs":
        """With the lines of `new`, in place of any at their heights."""
        kept = np.ones(len(self.line), bool)
        kept[self.on(new.heights)[1]] = False
        places = np.searchsorted(self.line[kept], new.line)
        names = [field.name for field in fields(self)[1:]]
        merged = (np.insert(getattr(self, n)[kept], places, getattr(new, n)) for n in names)
        return Runs(self.width, *merged)


class Side(NamedTuple):
    """The runs along the lower or the upper line of each strip."""

    strip: Integers
    run: Integers
    # The place, on the other side, of the run that goes on from it, or -1.
    partner: Integers
    # Its partner follows that of the run before, so a border joins their crossings.
    linked: Mask


def match(runs: Runs, lower: Integers, upper: Integers) -> tuple[Side, Side]:
    """Pair the runs of each strip's two lines, so that no two pairs cross.

    The runs of a code are paired in order if both lines have equally many, and otherwise not.
    """
    (strip_a, a), (strip_b, b) = runs.on(lower), runs.on(upper)
    keys = np.concatenate([strip_a, strip_b]) << _CODE_BITS | runs.code[np.concatenate([a, b])]
    order = np.argsort(keys, kind="stable")
    is_first = np.diff(keys[order], prepend=-1) != 0
    group, first = np.cumsum(is_first) - 1, np.flatnonzero(is_first)
    is_lower = order < len(a)
    below = np.add.reduceat(is_lower.astype(np.int64), first)
    is_even = 2 * below == np.diff(first, append=len(order))
    paired = np.flatnonzero(is_lower & is_even[group])
    partner = np.full(len(a), -1)
    partner[order[paired]] = order[paired + below[group[paired]]] - len(a)
    i = np.flatnonzero(partner >= 0)
    j = partner[i]
    in_order = (j == np.maximum.accumulate(j)) & (j == np.minimum.accumulate(j[::-1])[::-1])
    i, j = i[in_order], j[in_order]
    return _side(runs, strip_a, a, i, j), _side(runs, strip_b, b, j, i)


def _side(runs: Runs, strip: Integers, run: Integers, own: Integers, other: Integers) -> Side:
    partner = np.full(len(run), -1)
    partner[own] = other
    follows = (partner > 0) & (np.roll(partner, 1) == partner - 1)
    return Side(strip, run, partner, follows & (runs.start[run] > 0))
