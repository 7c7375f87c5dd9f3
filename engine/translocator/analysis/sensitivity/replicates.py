"""Samples in independently scrambled replicates, cut into blocks, and ratios estimated from them.

The replicates' spread gives the intervals. A bootstrap of the points would make them too wide,
since it takes no account of their even spacing.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import stats

from translocator.maps.sample_design import sobol_points
from translocator.model.parameters import Floats

REPLICATES = 16
# With fewer samples than this in which an output changes, its indices are not to be trusted.
FEWEST_CHANGES = 30
# Skipping ahead in a sequence takes time, so a replicate starts a new one after this many points.
_LONGEST_SEQUENCE = 1 << 20
_MOST_LEVELS = 8
_EVALUATIONS_IN_BLOCK = 1 << 17
# An output that varies by less than this share of its size is constant but for rounding.
_NOISE = 1e-10
# Every design's first terms: the output's square, D(A, B), and whether that is above 0.
COMMON_TERMS = 3


@dataclass(frozen=True)
class Replicates(ABC):
    """Which points are drawn, and how they are cut into blocks, whatever the workers or axes."""

    parameters: int
    samples: int
    seed: int

    @property
    @abstractmethod
    def runs(self) -> int:
        """Model evaluations for each base sample."""

    @property
    @abstractmethod
    def terms(self) -> int:
        """How many sums are kept."""

    @property
    def levels(self) -> list[int]:
        """The doubling numbers of samples at which the estimates are reported."""
        halved = (self.samples >> times for times in range(_MOST_LEVELS))
        return sorted(count for count in halved if count >= min(4 * REPLICATES, self.samples))

    @property
    def rows(self) -> int:
        """Base samples in a block."""
        fitting = max(_EVALUATIONS_IN_BLOCK // self.runs, 1)
        return min(1 << (fitting.bit_length() - 1), self.samples // REPLICATES)

    @property
    def blocks(self) -> int:
        return self.samples // self.rows

    def place(self, block: int) -> tuple[int, int]:
        """A block's replicate, and the number of its first sample there."""
        return block % REPLICATES, block // REPLICATES * self.rows

    def points(self, block: int, dimensions: int) -> Floats:
        replicate, first = self.place(block)
        sequence, start = divmod(first, _LONGEST_SEQUENCE)
        return sobol_points(dimensions, start, self.rows, self.seed, replicate, sequence)

    def by_level(self, block: int, a: Floats, spread: Floats, terms: list[Floats]) -> Floats:
        """From terms by (..., sample, term) to what they add, by (..., level, term).

        `a` is the output at the first point, or 0 for a category, and `spread` is D(A, B).
        """
        size = np.square(a)
        every = np.concatenate([size, spread, spread > _NOISE**2 * size, *terms], axis=-1)
        # Each sum runs along contiguous memory, so that its bits do not depend on the other cells.
        every = np.ascontiguousarray(np.moveaxis(every, -2, -1))
        ends = np.clip(np.array(self.levels) // REPLICATES - self.place(block)[1], 0, self.rows)
        return np.stack([part.sum(-1) for part in np.split(every, ends[:-1], axis=-1)], axis=-2)


def distance(p: Floats, q: Floats, is_category: bool) -> Floats:
    """For a category, the squared difference of its indicators is in proportion to this."""
    return np.not_equal(p, q).astype(np.float64) if is_category else np.square(p - q)


@dataclass(frozen=True)
class Estimates:
    """Indices by (..., level, parameter), and the half-widths of their intervals."""

    index: Floats
    half_width: Floats


class Ratios:
    """Shares of the variance, from sums by (replicate, ..., level, term). NaN for a constant."""

    def __init__(self, design: Replicates, sums: Floats, confidence: float) -> None:
        size, self._spread, changes, self.terms = np.split(sums.cumsum(-2), [1, 2, 3], axis=-1)
        varies = _total(self._spread) > _NOISE**2 * _total(size)
        self._scale = np.where(varies, _total(self._spread) / REPLICATES, np.nan)
        self._quantile = stats.t.ppf(0.5 + confidence / 2, REPLICATES - 1)
        self.variance = np.where(varies, _total(self._spread), 0)[..., -1, 0] / (2 * design.samples)
        self.changes = _total(changes)[..., -1, 0]
        # Where changes are rare, none of them may be due to an input that has some part.
        is_rare = self.changes < design.samples / 4
        self._least_width = (is_rare * 3 / np.maximum(self.changes, 1))[..., None, None]

    def of(self, part: Floats) -> Estimates:
        index = _total(part) / REPLICATES / self._scale
        squares = _total(np.square(part - index * self._spread)) / (REPLICATES - 1)
        error = np.sqrt(squares / REPLICATES) / self._scale
        return Estimates(index, np.maximum(self._quantile * error, self._least_width))


def _total(by_replicate: Floats) -> Floats:
    """In order, whatever the layout in memory."""
    return np.asarray(sum(by_replicate[1:], by_replicate[0]))
