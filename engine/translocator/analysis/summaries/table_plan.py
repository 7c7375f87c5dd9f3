"""Which tables a summary keeps, and how each divides the cells into groups.

An axis' *total* share of the variance comes from the variance along its *lines*: the sets of cells
that differ on that axis alone. A line that lies within one piece is settled at once. Any other
needs a group of its own until the end, and those would grow in number with the sweep. So if there
are too many such lines, only a random sample of them is followed.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from translocator.model.strategies import Codes
from translocator.store.format.blocks import Shape

# The table that has all cells in one group, and that with a group for each cell of the result.
OVERALL, BY = 0, 1
# All the lines along an axis are followed up to the first number, and else the second number.
_MOST_LINES, _SAMPLED_LINES = 1 << 14, 1 << 12
# The tables of all pairs of axes have about this many groups together, but an axis may always
# have _BINS_ALLOWED bins.
_PAIR_GROUPS, _BINS_ALLOWED = 1 << 13, 24


@dataclass(frozen=True)
class TablePlan:
    """The tables for a grid of this `shape`, which is cut into pieces of the shape `piece`.

    Axes are known by their positions.
    """

    shape: Shape
    piece: Shape
    # The axes of the result.
    by: tuple[int, ...]
    # Whether the variance is shared out.
    variance: bool
    # The axes of which every pair has a table.
    paired: tuple[int, ...]

    def layout(self) -> dict[str, Any]:
        """Return, as JSON data, all that two plans must share for their sums to be merged."""
        lines = (
            [int(sample.sum()) for sample in self.sampled_lines.values()] if self.variance else []
        )
        return {
            "piece": list(self.piece),
            "bins": list(map(self.bins, self.paired)),
            "lines": lines,
        }

    def of_axis(self, axis: int) -> int:
        """Return the table with a group for each point of an axis."""
        return BY + 1 + axis

    def of_lines(self, axis: int) -> int:
        """Return the table of the lines along an axis."""
        return self.of_axis(len(self.shape) + axis)

    @cached_property
    def pairs(self) -> dict[tuple[int, int], int]:
        """The table of each pair of axes, which has a group for each pair of their bins."""
        first = self.of_lines(len(self.shape))
        return {pair: first + i for i, pair in enumerate(combinations(self.paired, 2))}

    def bin_width(self, axis: int) -> int:
        """Return how many neighbouring points share a bin in the tables of pairs.

        An axis' last bin may have fewer.
        """
        most = max(math.isqrt(_PAIR_GROUPS // max(len(self.pairs), 1)), _BINS_ALLOWED)
        return -(-self.shape[axis] // most)

    def bins(self, axis: int) -> int:
        """Return how many bins an axis has in the tables of pairs."""
        return -(-self.shape[axis] // self.bin_width(axis))

    def is_whole(self, axis: int) -> bool:
        """Return whether every line along an axis lies within one piece."""
        return self.piece[axis] >= self.shape[axis]

    def lines(self, axis: int) -> int:
        """Return how many lines run along an axis."""
        return math.prod(self.shape) // self.shape[axis]

    def is_sampled(self, axis: int) -> bool:
        """Return whether only some of the lines along an axis are followed.

        All are followed in a small grid, or if they are no more than the points of one other axis.
        """
        is_large = math.prod(self.shape) > 16 * _MOST_LINES
        most = max([_MOST_LINES, *self.shape[:axis], *self.shape[axis + 1 :]])
        return is_large and not self.is_whole(axis) and self.lines(axis) > most

    @cached_property
    def sampled_lines(self) -> dict[int, Codes]:
        """For each axis that `is_sampled`, where its lines lie, by other axis and then by line.

        They are drawn independently, with a seed that is always the same.
        """
        return {
            axis: np.random.default_rng(axis).integers(
                np.delete(self.shape, axis)[:, None], size=(len(self.shape) - 1, _SAMPLED_LINES)
            )
            for axis in range(len(self.shape))
            if self.is_sampled(axis)
        }
