"""Drawing samples in replicates and blocks, and estimating shares of a variance from their sums.

A *base sample* is two independent draws of the inputs, A and B. The model is evaluated at both and
at some mixtures of them, and each of those evaluations is a *run*. D(A, B) is the squared
difference between the outputs at A and at B, and its mean is twice the output's variance. A *term*
is such a number that is summed over the samples, and a sensitivity index is a ratio of two of those
sums.

The samples are divided among *replicates*, which are independently scrambled Sobol sequences, and
each replicate is cut into *blocks* that are drawn at once. A *level* is a number of samples at
which the estimates are reported, to show how they converge.

The replicates' spread gives the intervals. A bootstrap of the points would make them too wide,
since it takes no account of their even spacing. If the output has a heavy tail, a few samples hold
most of a sum, and the intervals are as unsure as the indices. We then say that the estimates have
not *settled*.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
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

    def started_terms(
        self, at_a: NDArray[Any], at_b: NDArray[Any], is_category: bool
    ) -> tuple[Floats, Floats, Floats]:
        """Return a new array of terms by (term, sample, ...), with only the common ones filled in.

        It comes with two views of it: D(A, B), and the terms that the design has still to fill.
        `at_a` and `at_b` are an output at A and at B, by (sample, ...).
        """
        terms = np.empty((self.terms, *at_a.shape))
        square, spread, has_changed = terms[:COMMON_TERMS]
        square[...] = 0 if is_category else np.square(at_a)
        distance(at_a, at_b, is_category, spread)
        np.greater(spread, ROUNDING_NOISE**2 * square, out=has_changed)
        return terms, spread, terms[COMMON_TERMS:]


def distance(p: NDArray[Any], q: NDArray[Any], is_category: bool, out: Floats) -> Floats:
    """Fill and return `out` with D: two outputs' squared difference, or whether categories differ.

    A category, such as the strategy, has no size. It is analysed by an indicator for each of its
    values, and the indicators' squared differences add up to twice this.
    """
    if is_category:
        np.not_equal(p, q, out=out)
    else:
        np.square(np.subtract(p, q, out=out), out=out)
    return out


class BlockSums:
    """Adds up the terms of one block, which may arrive a few samples at a time.

    Neighbouring samples are added in pairs, then neighbouring pairs, and so on. So the sums have
    the same bits however many samples arrive at once, provided that it is always one power of two.
    Each sample is counted only at the first level that includes it.
    """

    def __init__(self, design: Replicates, block: int) -> None:
        # These say where each level but the last ends, counting from the next sample to arrive.
        self._level_ends = np.array(design.levels[:-1], int) // REPLICATES - design.locate(block)[1]
        # Each level has a stack of sums that await an equal partner, with their numbers of samples.
        self._stacks: list[list[tuple[int, Floats]]] = [[] for _ in design.levels]

    def add(self, terms: Floats) -> None:
        """Add the terms of the block's next samples, which are by (term, sample, ...)."""
        by_level = np.split(terms, self._level_ends.clip(0), axis=1)
        self._level_ends -= terms.shape[1]
        for stack, sums in zip(self._stacks, by_level, strict=True):
            if not (samples := sums.shape[1]):
                continue
            while sums.shape[1] > 1:
                sums = sums[:, ::2] + sums[:, 1::2]
            while stack and stack[-1][0] == samples:
                samples, sums = 2 * samples, stack.pop()[1] + sums
            stack.append((samples, sums))

    def add_to(self, totals: Floats) -> None:
        """Add the sums of the whole block to `totals`, which are by (level, term, ...)."""
        for total, stack in zip(totals, self._stacks, strict=True):
            for _, sums in stack:
                total += sums[:, 0]


@dataclass(frozen=True)
class Estimates:
    """Sensitivity indices by (..., parameter), and the half-widths of their intervals."""

    index: Floats
    half_width: Floats


class Ratios:
    """The summed terms of a design, from which shares of the output's variance are estimated.

    It is made from the `sums` of each replicate in turn, by (..., level, term), with each sample at
    the first level that includes it. `confidence` is the probability that an interval should have
    of covering the truth.

    `terms` holds each replicate's whole sums of the terms after the common ones, and `history`
    their ratios to D(A, B) by (..., level, term). `variance` is the output's variance, and
    `changes` counts the samples in which it differs between A and B.
    """

    def __init__(self, design: Replicates, sums: Iterable[Floats], confidence: float) -> None:
        # Only the last level needs each replicate apart, which saves most of the memory.
        totals, whole_sums = np.zeros(()), []
        for by_level in sums:
            cumulative = by_level.copy(order="K")
            for level in range(1, len(design.levels)):  # This is many times quicker than `cumsum`.
                cumulative[..., level, :] += cumulative[..., level - 1, :]
            totals = totals + cumulative
            whole_sums.append(cumulative[..., -1, :].copy(order="K"))
        _, self._spread, _, self.terms = np.split(np.stack(whole_sums), [1, 2, 3], axis=-1)
        size, spread, changes, terms = np.split(totals, [1, 2, 3], axis=-1)
        spread = np.where(spread > ROUNDING_NOISE**2 * size, spread, np.nan)
        self.history = terms / spread
        self._scale = spread[..., -1, :] / REPLICATES
        self._quantile = stats.t.ppf(0.5 + confidence / 2, REPLICATES - 1)
        self.variance = np.fmax(spread[..., -1, 0], 0) / (2 * design.samples)
        self.changes = changes[..., -1, 0]
        # If the output changes rarely, an input that does have a part may by chance cause none of
        # the changes seen. So the half-width is then at least 3 / changes (the rule of three).
        is_rare = self.changes < design.samples / 4
        self._least_width = (is_rare * 3 / np.maximum(self.changes, 1))[..., None]

    @property
    def have_settled(self) -> Mask:
        """Whether no few extreme samples dominate any of the sums of an output.

        Few samples alone do not count against it, since the intervals show that honestly.
        """
        sums = np.concatenate([self._spread, self.terms], axis=-1)
        mean = _total(sums) / REPLICATES
        squares = _total(np.square(replicate - mean) for replicate in sums) / (REPLICATES - 1)
        error = np.sqrt(squares.max(-1) / REPLICATES) / self._scale[..., 0]
        is_uneven = error * np.sqrt(self.changes) > _UNSETTLED_UNEVENNESS
        return np.asarray(~((error > _UNSETTLED_ERROR) & is_uneven))

    def share_of(self, term_sums: Floats) -> Estimates:
        """Return the ratio of some terms' sums to the sum of D(A, B), with its interval.

        `term_sums` is by (replicate, ..., parameter), like `terms`. The standard error is that of a
        ratio estimator over the replicates. Both results are NaN for an output that is constant.
        """
        index = _total(term_sums) / REPLICATES / self._scale
        squares = _total(np.square(term_sums - index * self._spread)) / (REPLICATES - 1)
        error = np.sqrt(squares / REPLICATES) / self._scale
        return Estimates(index, np.maximum(self._quantile * error, self._least_width))


def _total(arrays: Iterable[Floats]) -> Floats:
    """Return the sum of some arrays, added in order so that no layout in memory changes it."""
    return np.asarray(reduce(np.add, arrays))
