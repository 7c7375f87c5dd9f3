"""The sums that a summary keeps of a region of cells, and how those of two regions are merged.

Sums are kept in *tables*. A table divides the cells into *groups*, such as one for each point of an
axis. For each group it may hold the *counts* of cells by strategy, and the *moments* of an output:
how many numbers there are, their mean, their squared deviations, and the least and the most.

Only what occurs is listed, under a *key* that packs the table, the strategy or the output, and the
group into one integer. A strategy's number is its place among the sorted `strategies`, which are
rows of whole numbers that end with the regime.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from translocator.kernels.summaries.moment_sums import MOST, merge_moments
from translocator.kernels.summaries.strategy_counts import merge_counts
from translocator.model.parameters import Floats
from translocator.model.strategies import Codes

_GROUP_BITS, _SUBJECT_BITS = 27, 26
MOST_GROUPS = 1 << _GROUP_BITS
_SUBJECT_MASK = ((1 << _SUBJECT_BITS) - 1) << _GROUP_BITS


def keys_of(table: Any, subjects: Any, groups: Any) -> Codes:
    """Return the keys of some groups of a table. A subject is a strategy or an output."""
    return np.asarray((table << _SUBJECT_BITS | subjects) << _GROUP_BITS | groups, np.int64)


class Counts(NamedTuple):
    """One table's counts, as parallel arrays in the order of strategy and then of group."""

    strategy: Codes
    group: Codes
    cells: Codes


class Tally(NamedTuple):
    """All the sums of a region. Both lists of keys are sorted."""

    strategies: Codes
    count_keys: Codes
    counts: Codes
    moment_keys: Codes
    moments: Floats
    # For each output, the cells that lack it. Last come the searches that stopped short.
    flaws: Codes

    def merged(self, other: Self) -> Self:
        """Return the sums of both regions together."""
        strategies, numbers = self.strategies, np.zeros(0, np.int64)
        if not np.array_equal(strategies, other.strategies):
            strategies, numbers = distinct_rows(np.concatenate([strategies, other.strategies]))
        ours, theirs = np.split(numbers, [len(self.strategies)])
        keys = _renumbered(self.count_keys, ours), _renumbered(other.count_keys, theirs)
        count_keys, counts = np.empty((2, len(keys[0]) + len(keys[1])), np.int64)
        filled = merge_counts(keys[0], self.counts, keys[1], other.counts, count_keys, counts)
        room = len(self.moments) + len(other.moments)
        moment_keys, moments = np.empty(room, np.int64), np.empty((room, MOST + 1))
        rows = merge_moments(
            self.moment_keys, self.moments, other.moment_keys, other.moments, moment_keys, moments
        )
        sums = count_keys[:filled], counts[:filled], moment_keys[:rows], moments[:rows]
        return type(self)(strategies, *sums, self.flaws + other.flaws)

    def counts_in(self, table: int) -> Counts:
        """Return the counts of one table."""
        return next(self.batches_of_counts(table, len(self.counts)))

    def batches_of_counts(self, table: int, size: int) -> Iterator[Counts]:
        """Yield the counts of one table in order, up to `size` entries at a time."""
        first, end = np.searchsorted(self.count_keys, keys_of(table + np.arange(2), 0, 0))
        for start in range(first, end, size):
            span = slice(start, min(start + size, end))
            strategy = (self.count_keys[span] & _SUBJECT_MASK) >> _GROUP_BITS
            yield Counts(strategy, self.count_keys[span] % MOST_GROUPS, self.counts[span])

    def moments_in(self, table: int, output: int) -> tuple[Codes, Floats]:
        """Return the groups of a table that have moments of an output, and a row for each."""
        span = slice(*np.searchsorted(self.moment_keys, keys_of(table, output + np.arange(2), 0)))
        return self.moment_keys[span] % MOST_GROUPS, self.moments[span]


def distinct_rows(rows: Codes) -> tuple[Codes, Codes]:
    """Return the distinct rows in order, and the place of each given row among them."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.concatenate([[True], (np.diff(rows[order], axis=0) != 0).any(1)])
    places = np.empty(len(rows), np.int64)
    places[order] = is_new.cumsum() - 1
    return rows[order[is_new]], places


def _renumbered(keys: Codes, numbers: Codes) -> Codes:
    """Return keys of counts in which strategy s has the number `numbers[s]`. Those must rise."""
    shifts = (numbers - np.arange(len(numbers))) << _GROUP_BITS
    return keys + shifts[(keys & _SUBJECT_MASK) >> _GROUP_BITS] if shifts.any() else keys
