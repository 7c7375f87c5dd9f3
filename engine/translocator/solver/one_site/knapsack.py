"""Listing the ways worth considering to give animals unequal spends from a table curve.

Each animal takes one *row* of the table, which is a spend and its value. A *state* is a choice of
rows for some count of animals. Its cost is their total spend above the first row's, and its value
is their total. A count's *front* is its Pareto front: the states, by rising cost, that are worth
more than every cheaper one.

A front that grows too long is *thinned*. Its cheapest states are all kept, and beyond them only one
for each *grain*, a small step of value. The value that this can lose is recorded, so that the
solver can report a bound on its error.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.exact.growing_fronts import NOISE, PADDING, Fronts
from translocator.kernels.exact.table_row_pairs import mark_partners
from translocator.model.parameters import Floats
from translocator.model.scenario_checks import MOST_UNEQUAL_ANIMALS
from translocator.solver.cancellation import raise_if_cancelled

# A front keeps this many of its cheapest states, and is thinned beyond them.
MOST_EXACT_STATES = 8192
# Thinning divides the range of a count's possible values into this many grains.
_GRAINS = 4096
# More states than this are first sifted in this many bins of cost, which is quicker than sorting.
_BINS = 1 << 15
# Fronts that the kernel grows have room for this many states in all, and for each count.
_MOST_GROWN_STATES, _ROOM_IN_A_FRONT = 1 << 20, MOST_EXACT_STATES + 1


@dataclass(frozen=True)
class Knapsack:
    """The fronts for every count of animals, and how each of their states was built."""

    fronts: Fronts
    # Each state adds one animal to a state of the front before. These give, for each state in
    # `fronts`, that parent's index within its front, and the row that the added animal takes.
    parent: NDArray[np.intp]
    row: NDArray[np.intp]

    def rows_taken(self, count: int, state: int) -> list[int]:
        """Return each animal's table row, for the state with this index in `count`'s front."""
        rows = []
        for animals in range(count, 0, -1):
            place = self.fronts.starts[animals] + state
            rows.append(int(self.row[place]))
            state = int(self.parent[place])
        return rows


# The kernel is given this for a curve that needs no knapsack.
NO_FRONTS = Fronts(
    starts=np.empty(0, np.int64),
    **dict.fromkeys(("cost", "value", "exact_below", "loss"), np.empty(0)),
    sizes=np.empty(0, np.int64),
    partial=np.empty((0, 0, 0, 0)),
)


def room_to_grow(rows: int) -> Fronts:
    """Return empty fronts for the kernel to grow from a table of so many rows, with no thinning."""
    counts = MOST_UNEQUAL_ANIMALS + 1
    return Fronts(
        starts=np.empty(counts + 1, np.int64),
        cost=np.empty(_MOST_GROWN_STATES),
        value=np.empty(_MOST_GROWN_STATES),
        exact_below=np.full(counts, np.inf),
        loss=np.zeros(counts),
        sizes=np.empty(rows + 1, np.int64),
        partial=np.empty((2, rows, _ROOM_IN_A_FRONT, 2)),
    )


class _Choices(NamedTuple):
    """A sparse boolean matrix, which lists for each row the columns that are true.

    Here it says which table rows the next animal may take, given the row of the animal before.
    """

    # The true columns of every row, one row after another.
    columns: NDArray[np.intp]
    # How many true columns each row has.
    counts: NDArray[np.intp]

    @classmethod
    def of(cls, matrix: NDArray[np.bool_]) -> "_Choices":
        """Build the sparse form of a boolean matrix."""
        rows, columns = np.divmod(np.flatnonzero(matrix), matrix.shape[1])
        return cls(columns, np.bincount(rows, minlength=len(matrix)))

    def after(self, rows: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """List every true column of each of `rows` in turn.

        Return two arrays with an entry for each: its position in `rows`, and the column.
        """
        counts = self.counts[rows]
        owner = np.repeat(np.arange(len(rows)), counts)
        # This is how far each row's run in `self.columns` lies from its run in the result.
        shifts = np.cumsum(self.counts)[rows] - np.cumsum(counts)
        return owner, self.columns[np.arange(len(owner)) + shifts[owner]]


@lru_cache(maxsize=8)
def knapsack(
    spend: tuple[float, ...], value: tuple[float, ...], most: int, funds: float
) -> Knapsack:
    """Build the fronts for 0 to `most` animals that `funds` can pay for, from a table's columns.

    Each front comes from the one before, by adding one animal and keeping the states that no
    cheaper one matches. Whether a state is kept depends only on cheaper ones. So a scenario's
    result does not depend on the larger `most` and `funds` that others in its batch may need.
    """
    row_cost, row_value = np.subtract(spend, spend[0]), np.array(value)
    # These lists have an array for each count. With no animals there is one state, which is empty.
    costs, values = [np.zeros(1)], [np.zeros(1)]
    parents, rows = [np.zeros(1, np.intp)], [np.zeros(1, np.intp)]
    # Two rows are partners unless two others cost no more and return more. Only partners can be in
    # a best state together.
    partners = np.zeros((len(spend), len(spend)), bool)
    mark_partners(np.array(spend), row_value, funds * (1 + PADDING), partners)
    # The extra last row of the matrix, at index len(spend), allows every table row.
    choices = _Choices.of(np.vstack([partners, np.ones(len(spend), bool)]))
    # For each count, these are the cost below which its front is complete, and the most value that
    # thinning can have lost.
    exact_below, loss = [np.inf], [0.0]
    for count in range(1, most + 1):
        raise_if_cancelled()
        # Until a front is thinned, a state needs to be extended only by the partners of its last
        # row. The empty state, and every state after any thinning, is extended by all rows.
        is_exact = count > 1 and exact_below[-1] == np.inf
        parent, row = choices.after(np.where(is_exact, rows[-1], len(spend)))
        cost, total_value = row_cost[row] + costs[-1][parent], row_value[row] + values[-1][parent]
        front = _pareto_front(cost, total_value, funds * (1 + PADDING) - count * spend[0])
        grain = count * (row_value[-1] - row_value[0]) / _GRAINS
        is_thinned = len(front) > MOST_EXACT_STATES
        exact_below.append(
            min(exact_below[-1], cost[front[MOST_EXACT_STATES]] if is_thinned else np.inf)
        )
        loss.append(loss[-1] + grain)
        if is_thinned:
            costliest = front[MOST_EXACT_STATES:]
            grain_index = np.floor(total_value[costliest] / grain)
            first_of_grain = np.unique(grain_index, return_index=True)[1]
            front = np.concatenate([front[:MOST_EXACT_STATES], costliest[first_of_grain]])
        parents.append(parent[front])
        rows.append(row[front])
        costs.append(cost[front])
        values.append(total_value[front])
    sizes = [len(front_costs) for front_costs in costs]
    fronts = Fronts(
        np.cumsum([0, *sizes], dtype=np.int64),
        np.concatenate(costs),
        np.concatenate(values),
        np.array(exact_below) * (1 - 1e-9),
        np.array(loss),
        NO_FRONTS.sizes,
        NO_FRONTS.partial,
    )
    return Knapsack(fronts, np.concatenate(parents), np.concatenate(rows))


def _pareto_front(cost: Floats, value: Floats, limit: float) -> NDArray[np.intp]:
    """Return the indices of the states that are worth more than all cheaper ones, by rising cost.

    States that cost more than `limit` are left out.
    """
    affordable = np.flatnonzero(cost <= limit)
    if len(affordable) > _BINS:
        # Most states lose to one in a cheaper bin, and can be dropped without sorting.
        bins = (cost[affordable] * (_BINS / (limit or 1))).astype(np.intp)
        affordable_value = value[affordable]
        # A bin's best value is stored one place later, so the running maximum at a bin covers only
        # the cheaper bins.
        bin_best = np.full(_BINS + 2, -1.0)
        np.maximum.at(bin_best[1:], bins, affordable_value)
        affordable = affordable[affordable_value > np.maximum.accumulate(bin_best)[bins]]
    order = affordable[np.argsort(cost[affordable], kind="stable")]
    best_before = np.concatenate([[-1.0], np.maximum.accumulate(value[order])[:-1]])
    order = order[value[order] > best_before[: len(order)] * (1 + NOISE)]
    # Of states whose costs differ only by rounding, the last is worth the most.
    distinct = np.append(cost[order][1:] > cost[order][:-1] * (1 + NOISE), True)
    return np.compress(distinct[: len(order)], order)
