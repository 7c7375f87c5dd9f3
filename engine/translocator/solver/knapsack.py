"""The ways worth considering to put a number of animals on the rows of a table."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.exact.unequal import Fronts
from translocator.model.parameters import Floats

# A front keeps this many states exactly, and at most as many again by thinning.
MOST_EXACT_STATES = 4096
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
    origins = [np.zeros(1, np.intp)]
    exact_below, loss = [np.inf], [0.0]
    for count in range(1, most + 1):
        cost = np.add.outer(extra, costs[-1]).ravel()
        total = np.add.outer(worth, values[-1]).ravel()
        kept = _pareto(cost, total, funds * (1 + 1e-11) - count * spend[0])
        grain = count * (worth[-1] - worth[0]) / MOST_EXACT_STATES
        thinned = len(kept) > MOST_EXACT_STATES
        exact_below.append(
            min(exact_below[-1], cost[kept[MOST_EXACT_STATES]] if thinned else np.inf)
        )
        loss.append(loss[-1] + grain)
        if thinned:
            dear = kept[MOST_EXACT_STATES:]
            first_of_grain = np.unique(np.floor(total[dear] / grain), return_index=True)[1]
            kept = np.concatenate([kept[:MOST_EXACT_STATES], dear[first_of_grain]])
        origins.append(kept)
        costs.append(cost[kept])
        values.append(total[kept])
    sizes = [len(front) for front in costs]
    row, parent = np.divmod(np.concatenate(origins), np.repeat([1, *sizes[:-1]], sizes))
    fronts = Fronts(
        np.cumsum([0, *sizes], dtype=np.int64),
        np.concatenate(costs),
        np.concatenate(values),
        np.array(exact_below) * (1 - 1e-9),
        np.array(loss),
    )
    return Knapsack(fronts, parent, row)


def _pareto(cost: Floats, value: Floats, limit: float) -> NDArray[np.intp]:
    """The affordable states, by rising cost, that are worth more than every cheaper one."""
    affordable = np.flatnonzero(cost <= limit)
    order = affordable[np.argsort(cost[affordable], kind="stable")]
    best_before = np.concatenate([[-1.0], np.maximum.accumulate(value[order])[:-1]])
    order = order[value[order] > best_before[: len(order)] * (1 + _NOISE)]
    # Of states whose costs differ only by rounding, the last is worth the most.
    distinct = np.append(cost[order][1:] > cost[order][:-1] * (1 + _NOISE), True)
    return np.compress(distinct[: len(order)], order)
