"""Drawing samples in replicates and blocks, and estimating shares of a variance from their sums.

A *base sample* is two independent draws of the inputs, A and B. The model is evaluated at both and
at some mixtures of them, and each of those evaluations is a *run*. D(A, B) is the squared
difference between the outputs at A and at B, and its mean is twice the output's variance. A *term*
is such a number that is summed over the samples, and a sensitivity index is a ratio of two of those
sums.

The samples are divided among *replicates*, which are independently scrambled Sobol sequences, and
each replicate is cut into *blocks* that are solved at once. A *level* is a number of samples at
which the estimates are reported, to show how they converge.

The replicates' spread gives the intervals. A bootstrap of the points would make them too wide,
since it takes no account of their even spacing. If the output has a heavy tail, a few samples hold
most of a sum, and the intervals are as unsure as the indices. We then say that the estimates have
not *settled*.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import stats

from translocator.maps.sample_design import sobol_points
from translocator.model.parameters import Floats, Mask

REPLICATES = 16
# With fewer samples than this in which an output changes, its indices are not to be trusted.
FEWEST_CHANGES = 30
# The estimates have not settled if the standard error of some sum is both this share of the sum of
# D(A, B), and this many times what it would be if all the changes in the output had one size. The
# second figure is about 1.4 for a normal output, and 2.2 for an exponential one.
_UNSETTLED_ERROR, _UNSETTLED_UNEVENNESS = 0.1, 4.0
# Skipping ahead in a sequence takes time, so a replicate starts a new one after this many points.
_LONGEST_SEQUENCE = 1 << 20
_MOST_LEVELS = 8
_EVALUATIONS_IN_BLOCK = 1 << 17
# An output that varies by less than this share of its size is constant but for rounding.
ROUNDING_NOISE = 1e-10
# Every design starts with these terms: the square of the output at A, D(A, B), and whether D(A, B)
# is more than rounding.
COMMON_TERMS = 3


@dataclass(frozen=True)
class Replicates(ABC):
    """A design, which says what points are drawn and how they are cut into blocks.

    `parameters` is the number of inputs, or groups of inputs, that get an index. `samples` is the
    number of base samples, a power of two. Nothing here depends on the workers or on the study's
    axes, so the results do not either.
    """

    parameters: int
    samples: int
    seed: int

    @property
    @abstractmethod
    def runs(self) -> int:
        """The number of evaluations of the model for each base sample."""

    @property
    @abstractmethod
    def terms(self) -> int:
        """The number of terms that are summed for each output, including the common ones."""

    @property
    def levels(self) -> list[int]:
        """The numbers of samples at which estimates are reported, doubling up to `samples`."""
        halved = (self.samples >> times for times in range(_MOST_LEVELS))
        return sorted(count for count in halved if count >= min(4 * REPLICATES, self.samples))

    @property
    def block_samples(self) -> int:
        """The number of base samples in a block: a power of two, and at most one replicate's."""
        fitting = max(_EVALUATIONS_IN_BLOCK // self.runs, 1)
        return min(1 << (fitting.bit_length() - 1), self.samples // REPLICATES)

    @property
    def blocks(self) -> int:
        """The number of blocks in all the replicates together."""
        return self.samples // self.block_samples

    def locate(self, block: int) -> tuple[int, int]:
        """Return a block's replicate, and the number of its first sample within that replicate.

        The blocks are dealt to the replicates in turn.
        """
        return block % REPLICATES, block // REPLICATES * self.block_samples

    def points(self, block: int, dimensions: int) -> Floats:
        """Return a block's points in the unit cube, by (sample, dimension)."""
        replicate, first = self.locate(block)
        sequence, start = divmod(first, _LONGEST_SEQUENCE)
        return sobol_points(dimensions, start, self.block_samples, self.seed, replicate, sequence)

    def by_level(
        self, block: int, output_at_a: Floats, spread: Floats, terms: list[Floats]
    ) -> Floats:
        """Return the sums of a block's terms by (..., level, term), with the common terms first.

        Each sample is counted only at the first level that includes it, so a level's total is a
        cumulative sum. The arrays given are all by (..., sample, term). `output_at_a` is 0 for a
        category, `spread` is D(A, B), and `terms` holds the design's other terms.
        """
        square = np.square(output_at_a)
        all_terms = np.concatenate(
            [square, spread, spread > ROUNDING_NOISE**2 * square, *terms], axis=-1
        )
        # Each sum runs along contiguous memory, so that its bits do not depend on the other cells.
        all_terms = np.ascontiguousarray(np.moveaxis(all_terms, -2, -1))
        ends = np.clip(
            np.array(self.levels) // REPLICATES - self.locate(block)[1], 0, self.block_samples
        )
        return np.stack([part.sum(-1) for part in np.split(all_terms, ends[:-1], axis=-1)], axis=-2)


def distance(p: Floats, q: Floats, is_category: bool) -> Floats:
    """Return D: the squared difference of two outputs, or for a category whether they differ.

    A category, such as the strategy, has no size. It is analysed by an indicator for each of its
    values, and the indicators' squared differences add up to twice this.
    """
    return np.not_equal(p, q).astype(np.float64) if is_category else np.square(p - q)


@dataclass(frozen=True)
class Estimates:
    """Sensitivity indices by (..., level, parameter), and the half-widths of their intervals."""

    index: Floats
    half_width: Floats


class Ratios:
    """The summed terms of a design, from which shares of the output's variance are estimated.

    It is made from `sums` by (replicate, ..., level, term), as `Replicates.by_level` gives them.
    `terms` holds the cumulative sums of the terms after the common ones. `variance` is the output's
    variance, and `changes` counts the samples in which it differs between A and B. `confidence` is
    the probability that an interval should have of covering the truth.
    """

    def __init__(self, design: Replicates, sums: Floats, confidence: float) -> None:
        size, self._spread, changes, self.terms = np.split(sums.cumsum(-2), [1, 2, 3], axis=-1)
        varies = _total(self._spread) > ROUNDING_NOISE**2 * _total(size)
        self._scale = np.where(varies, _total(self._spread) / REPLICATES, np.nan)
        self._quantile = stats.t.ppf(0.5 + confidence / 2, REPLICATES - 1)
        self.variance = np.where(varies, _total(self._spread), 0)[..., -1, 0] / (2 * design.samples)
        self.changes = _total(changes)[..., -1, 0]
        # If the output changes rarely, an input that does have a part may by chance cause none of
        # the changes seen. So the half-width is then at least 3 / changes (the rule of three).
        is_rare = self.changes < design.samples / 4
        self._least_width = (is_rare * 3 / np.maximum(self.changes, 1))[..., None, None]

    @property
    def have_settled(self) -> Mask:
        """Whether no few extreme samples dominate any of the sums of an output.

        Few samples alone do not count against it, since the intervals show that honestly.
        """
        sums = np.concatenate([self._spread, self.terms], axis=-1)[..., -1, :]
        squares = _total(np.square(sums - _total(sums) / REPLICATES)) / (REPLICATES - 1)
        error = np.sqrt(squares.max(-1) / REPLICATES) / self._scale[..., -1, 0]
        is_uneven = error * np.sqrt(self.changes) > _UNSETTLED_UNEVENNESS
        return np.asarray(~((error > _UNSETTLED_ERROR) & is_uneven))

    def share_of(self, term_sums: Floats) -> Estimates:
        """Return the ratio of some terms' sums to the sum of D(A, B), with its interval.

        `term_sums` is by (replicate, ..., level, parameter), like `terms`. The standard error is
        that of a ratio estimator over the replicates. Both results are NaN for an output that is
        constant.
        """
        index = _total(term_sums) / REPLICATES / self._scale
        squares = _total(np.square(term_sums - index * self._spread)) / (REPLICATES - 1)
        error = np.sqrt(squares / REPLICATES) / self._scale
        return Estimates(index, np.maximum(self._quantile * error, self._least_width))


def _total(by_replicate: Floats) -> Floats:
    """Return the sum over the replicates, added in order so that no layout in memory changes it."""
    return np.asarray(sum(by_replicate[1:], by_replicate[0]))
