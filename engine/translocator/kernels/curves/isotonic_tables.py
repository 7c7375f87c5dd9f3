"""The isotonic fit of many tables at once: for each, the nearest values that never fall.

The fit pools adjacent violators. Neighbouring rows whose values do not rise form a *block*, and all
get the block's mean, until the blocks' means do rise. A block first takes in the rows after it, and
then the blocks before it. That is the order in which SciPy sums a single table's values, so both
round alike.
"""

import numpy as np

from translocator.kernels.compiling import compiled, inlined, kernel
from translocator.kernels.layout import UNREACHED_SPEND
from translocator.kernels.structs import Array


@kernel
def fit_isotonic(spends: Array, values: Array) -> None:
    """Replace each column of `values` by its fit, and sort that column of `spends`.

    Both have a row for each point, and a column for each table. Points with the same spend become
    one. The rows that this frees repeat the last value, at multiples of UNREACHED_SPEND. If
    `spends` has no columns, the points are taken to be in order already, with no spend repeated.
    """
    rows = len(values)
    order, starts = np.arange(rows), np.empty(rows, np.int64)
    distinct, means, weights = np.empty(rows), np.empty(rows), np.empty(rows)
    for table in range(values.shape[1]):
        count = rows
        if spends.shape[1]:
            _sort(order, spends, table)
            count = 0
            for point in order:
                if count == 0 or spends[point, table] != distinct[count - 1]:
                    distinct[count], means[count], weights[count] = spends[point, table], 0.0, 0.0
                    count += 1
                means[count - 1] += values[point, table]
                weights[count - 1] += 1.0
            for row in range(rows):
                if row < count:
                    spends[row, table], means[row] = distinct[row], means[row] / weights[row]
                else:
                    spends[row, table] = UNREACHED_SPEND * row
        else:
            for row in range(rows):
                means[row], weights[row] = values[row, table], 1.0
        block = _pool(means, weights, starts, count)
        for row in range(rows - 1, -1, -1):
            block -= row < starts[block]
            values[row, table] = means[block]


@compiled
def _sort(order: Array, spends: Array, table: int) -> None:
    """Put the rows in `order` by their spend in one table, and by their number where spends tie.

    It sorts by insertion, which is quick because the last table's order nearly always serves.
    """
    for place in range(1, len(order)):
        row = order[place]
        while place > 0 and _comes_after(spends[:, table], order[place - 1], row):
            order[place] = order[place - 1]
            place -= 1
        order[place] = row


@inlined
def _comes_after(spends: Array, row: int, other: int) -> bool:
    return bool(spends[row] > spends[other] or (spends[row] == spends[other] and row > other))


@compiled
def _pool(means: Array, weights: Array, starts: Array, count: int) -> int:
    """Pool the first `count` means into blocks that rise, and return the last block's index.

    The blocks' means and weights overwrite those of the rows, and `starts` gets their first rows.
    """
    block, row = -1, 0
    while row < count:
        mean, weight = means[row], weights[row]
        row += 1
        if block < 0 or means[block] < mean:
            block += 1
            starts[block] = row - 1
        else:
            total = weights[block] * means[block] + weight * mean
            weight += weights[block]
            while row < count and total / weight >= means[row]:
                total, weight = total + weights[row] * means[row], weight + weights[row]
                row += 1
            while block > 0 and means[block - 1] >= total / weight:
                block -= 1
                total, weight = total + weights[block] * means[block], weight + weights[block]
            mean = total / weight
        means[block], weights[block] = mean, weight
    return block
