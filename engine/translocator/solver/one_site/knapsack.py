"""The ways worth considering to put a number of animals on the rows of a table."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.exact.table_row_pairs import mark_partners
from translocator.kernels.exact.unequal_split import Fronts
from translocator.model.parameters import Floats
from translocator.solver.cancellation import raise_if_cancelled

# A front keeps this many states exactly, and by thinning at most one for each grain of value.
MOST_EXACT_STATES = 8192
_GRAINS, _BINS = 4096, 1 << 15
# Sums of the same numbers in another order differ by less than this share.
_NOISE = 1e-14


@dataclass(frozen=True)
class Knapsack:
    """Pareto fronts of (cost, value) for each count, and how each state came about."""

    fronts: Fronts
    parent: NDArray[np.intp]
    row: NDArray[np.intp]

    def rows_taken(self, count: int, state: int) -> list[int]:
        """The row of each animal in the numbered state of a count's front."""
        rows = []
        for animals in range(count, 0, -1):
            place = self.fronts.starts[animals] + state
            rows.append(int(self.row[place]))
            state = int(self.parent[place])
        return rows


NO_FRONTS = Fronts(np.empty(0, np.int64), *(np.empty(0) for _ in range(4)))


class _Choices(NamedTuple):
    """For each row of a matrix of conditions, the columns in which it holds."""

    columns: NDArray[np.intp]
    counts: NDArray[np.intp]

    @classmethod
    def of(cls, matrix: NDArray[np.bool_]) -> "_Choices":
        rows, columns = np.divmod(np.flatnonzero(matrix), matrix.shape[1])
        return cls(columns, np.bincount(rows, minlength=len(matrix)))

    def after(self, rows: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Every choice for each of these rows in turn: which of them it is for, and its column."""
        counts = self.counts[rows]
        owner = np.repeat(np.arange(len(rows)), counts)
        shifts = np.cumsum(self.counts)[rows] - np.cumsum(counts)
        return owner, self.columns[np.arange(len(owner)) + shifts[owner]]


@lru_cache(maxsize=8)
def knapsack(
    spend: tuple[float, ...], value: tuple[float, ...], most: int, funds: float
) -> Knapsack:
    """Add one animal at a time, keeping the states that no cheaper one matches.

    Whether a state is kept depends only on cheaper ones, so a cell's result does not depend on
    the `most` and `funds` that its neighbours ask for.
    """
    extra, worth = np.subtract(spend, spend[0]), np.array(value)
    costs, values = [np.zeros(1)], [np.zeros(1)]
    parents, rows = [np.zeros(1, np.intp)], [np.zeros(1, np.intp)]
    partners = np.zeros((len(spend), len(spend)), bool)
    mark_partners(np.array(spend), worth, funds * (1 + 1e-11), partners)
    choices = _Choices.of(np.vstack([partners, np.ones(len(spend), bool)]))
    exact_below, loss = [np.inf], [0.0]
    for count in range(1, most + 1):
        raise_if_cancelled()
        # While no front is thinned, a state needs only the partners of its last row. Else, all.
        is_exact = count > 1 and exact_below[-1] == np.inf
        parent, row = choices.after(np.where(is_exact, rows[-1], len(spend)))
        cost, total = extra[row] + costs[-1][parent], worth[row] + values[-1][parent]
        kept = _pareto(cost, total, funds * (1 + 1e-11) - count * spend[0])
        grain = count * (worth[-1] - worth[0]) / _GRAINS
        thinned = len(kept) > MOST_EXACT_STATES
        exact_below.append(
            min(exact_below[-1], cost[kept[MOST_EXACT_STATES]] if thinned else np.inf)
        )
        loss.append(loss[-1] + grain)
        if thinned:
            dear = kept[MOST_EXACT_STATES:]
            first_of_grain = np.unique(np.floor(total[dear] / grain), return_index=True)[1]
            kept = np.concatenate([kept[:MOST_EXACT_STATES], dear[first_of_grain]])
        parents.append(parent[kept])
        rows.append(row[kept])
        costs.append(cost[kept])
        values.append(total[kept])
    sizes = [len(front) for front in costs]
    fronts = Fronts(
        np.cumsum([0, *sizes], dtype=np.int64),
        np.concatenate(costs),
        np.concatenate(values),
        np.array(exact_below) * (1 - 1e-9),
        np.array(loss),
    )
    return Knapsack(fronts, np.concatenate(parents), np.concatenate(rows))


def _pareto(cost: Floats, value: Floats, limit: float) -> NDArray[np.intp]:
    """The affordable states, by rising cost, that are worth more than every cheaper one."""
    affordable = np.flatnonzero(cost <= limit)
    if len(affordable) > _BINS:  # Most lose to a state in a cheaper bin, and need no sorting.
        bins, best = (
            (cost[affordable] * (_BINS / (limit or 1))).astype(np.intp),
            np.full(_BINS + 2, -1.0),
        )
        np.maximum.at(best[1:], bins, own := value[affordable])
        affordable = affordable[own > np.maximum.accumulate(best)[bins]]
    order = affordable[np.argsort(cost[affordable], kind="stable")]
    best_before = np.concatenate([[-1.0], np.maximum.accumulate(value[order])[:-1]])
    order = order[value[order] > best_before[: len(order)] * (1 + _NOISE)]
    # Of states whose costs differ only by rounding, the last is worth the most.
    distinct = np.append(cost[order][1:] > cost[order][:-1] * (1 + _NOISE), True)
    return np.compress(distinct[: len(order)], order)
