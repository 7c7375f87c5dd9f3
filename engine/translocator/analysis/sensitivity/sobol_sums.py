"""Sobol indices of any model, from sums that are streamed block by block.

Two samples A and B, and hybrids AB_i (A with parameter i from B), give Jansen's estimators. With
D(P, Q) the mean squared difference between the outputs at P and at Q:

    total_i = D(A, AB_i) / D(A, B)        first_i = 1 - D(B, AB_i) / D(A, B)

BA_i and AB_j share parameters i and j, so 1 - D(BA_i, AB_j) / D(A, B) is their joint share. For a
category, the squared difference of its indicators is proportional to whether two outputs differ.

The samples form independently scrambled replicates. Their spread gives the intervals, which a
bootstrap of the points would make too wide, since it takes no account of their even spacing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import stats

from translocator.analysis.sampling import sobol_points
from translocator.model.parameters import Floats

REPLICATES = 16
# Skipping ahead in a sequence takes time, so a replicate starts a new one after this many points.
_LONGEST_SEQUENCE = 1 << 20
_MOST_LEVELS = 8
_EVALUATIONS_IN_BLOCK = 1 << 17
# An output that varies by less than this share of its size is constant but for rounding.
_NOISE = 1e-10


@dataclass(frozen=True)
class Design:
    """Which points are drawn, and how they are cut into blocks. Workers do not enter into it."""

    parameters: int
    samples: int
    seed: int
    second_order: bool = False
    cells: int = 1

    @property
    def runs(self) -> int:
        """Model evaluations for each base sample."""
        return 2 + self.parameters * (2 if self.second_order else 1)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(self.parameters), 2)) if self.second_order else []

    @property
    def terms(self) -> int:
        return 2 + 2 * self.parameters + len(self.pairs)

    @property
    def levels(self) -> list[int]:
        """The doubling numbers of samples at which the estimates are reported."""
        halved = (self.samples >> times for times in range(_MOST_LEVELS))
        return sorted(count for count in halved if count >= min(4 * REPLICATES, self.samples))

    @property
    def rows(self) -> int:
        """Base samples in a block."""
        fitting = max(_EVALUATIONS_IN_BLOCK // (self.cells * self.runs), 1)
        return min(1 << (fitting.bit_length() - 1), self.samples // REPLICATES)

    @property
    def blocks(self) -> int:
        return self.samples // self.rows

    def place(self, block: int) -> tuple[int, int]:
        """A block's replicate, and the number of its first sample there."""
        return block % REPLICATES, block // REPLICATES * self.rows

    def inputs(self, block: int, transform: Callable[[Floats], Floats]) -> Floats:
        """By sample, run and parameter. The runs are A, each AB_i, B, and any BA_i."""
        d = self.parameters
        replicate, first = self.place(block)
        sequence, start = divmod(first, _LONGEST_SEQUENCE)
        points = sobol_points(2 * d, start, self.rows, self.seed, replicate, sequence)
        both = transform(points.reshape(self.rows, 2, d))
        a, b, swap = both[:, :1], both[:, 1:], np.eye(d, dtype=bool)
        runs = [a, np.where(swap, b, a), b]
        return np.concatenate([*runs, np.where(swap, a, b)] if self.second_order else runs, axis=1)

    def sums(self, block: int, output: Floats, is_category: bool) -> Floats:
        """From one output by (..., sample, run) to what it adds, by (level, ..., term)."""

        def distance(p: Floats, q: Floats) -> Floats:
            return np.not_equal(p, q).astype(np.float64) if is_category else np.square(p - q)

        d = self.parameters
        a, ab, b, ba = np.split(output, [1, d + 1, d + 2], axis=-1)
        spread = distance(a, b)
        terms = [0 * spread if is_category else np.square(a), spread, distance(a, ab)]
        terms.append(spread - distance(b, ab))
        terms += [spread - distance(ba[..., [i]], ab[..., [j]]) for i, j in self.pairs]
        ends = np.clip(np.array(self.levels) // REPLICATES - self.place(block)[1], 0, self.rows)
        parts = np.split(np.concatenate(terms, axis=-1), ends[:-1], axis=-2)
        return np.stack([part.sum(axis=-2) for part in parts])


@dataclass(frozen=True)
class Estimates:
    """Indices by (level, ..., parameter), and the half-widths of their intervals."""

    index: Floats
    half_width: Floats


def estimate(
    design: Design, sums: Floats, confidence: float
) -> tuple[dict[str, Estimates], Floats]:
    """From sums by (replicate, level, ..., term): each order of indices, and the variance.

    All indices of a constant output are NaN.
    """
    d = design.parameters
    size, spread, total, first, joint = np.split(sums.cumsum(1), [1, 2, 2 + d, 2 + 2 * d], axis=-1)
    varies = spread.sum(0) > _NOISE**2 * size.sum(0)
    scale = np.where(varies, spread.mean(0), np.nan)
    quantile = stats.t.ppf(0.5 + confidence / 2, REPLICATES - 1)

    def ratio(part: Floats) -> Estimates:
        index = part.mean(0) / scale
        error = (part - index * spread).std(0, ddof=1) / (scale * np.sqrt(REPLICATES))
        return Estimates(index, quantile * error)

    orders = {"first_order": ratio(first), "total_order": ratio(total)}
    if design.second_order:
        i, j = np.array(design.pairs, np.intp).reshape(-1, 2).T
        orders["second_order"] = ratio(joint - first[..., i] - first[..., j])
    return orders, np.where(varies, spread.sum(0), 0)[-1, ..., 0] / (2 * design.samples)
