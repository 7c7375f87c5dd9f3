"""Counting the cells that have each strategy.

The cells lie in rows. Neighbours in a row mostly share their strategy, so the work is done on
*runs*: stretches of one row that have one strategy. A strategy is known here only by its number.
"""

from translocator.kernels.compiling import kernel
from translocator.kernels.structs import Array

# A strategy touches few of a large table's groups, so they are searched in pages of this many.
PAGE = 16
_SHORT_LINE = 20


@kernel
def find_runs(
    n: Array, k: Array, regimes: Array, factors: Array, runs: Array, keys: Array, scratch: Array
) -> int:
    """Write the `runs` and their `keys`, and return how many there are.

    The rows lie along the middle of the three axes of `n`, `k` and `regimes`, and a run ends where
    any of those changes. It is written as its row, its first column and its end. Its key is the sum
    of n + 1, k + 1 and the regime, of which the first two are multiplied by `factors`. Both rows of
    `scratch` have room for the longer of the last two axes.
    """
    outer, columns, inner = n.shape
    written, changed, starts = 0, scratch[0], scratch[1]
    if inner == 1:
        n2, k2 = n.reshape(outer, columns), k.reshape(outer, columns)
        regimes2 = regimes.reshape(outer, columns)
        for i in range(outer):
            males, females, regime, start = n2[i], k2[i], regimes2[i], 0
            # Changes are found in a loop of their own, which can be vectorised.
            for j in range(columns - 1):
                in_counts = (males[j] ^ males[j + 1]) | (females[j] ^ females[j + 1])
                changed[j] = in_counts | (regime[j] ^ regime[j + 1])
            changed[columns - 1] = 1
            for j in range(columns):
                if changed[j]:
                    key = (males[j] + 1) * factors[0] + (females[j] + 1) * factors[1] + regime[j]
                    runs[written, 0], runs[written, 1], runs[written, 2] = i, start, j + 1
                    keys[written], written, start = key, written + 1, j + 1
        return written
    for i in range(outer):
        starts[:inner] = 0
        for j in range(columns):
            males, females, regime = n[i, j], k[i, j], regimes[i, j]
            if j + 1 < columns:
                next_males, next_females, next_regime = n[i, j + 1], k[i, j + 1], regimes[i, j + 1]
                for m in range(inner):
                    in_counts = (males[m] ^ next_males[m]) | (females[m] ^ next_females[m])
                    changed[m] = in_counts | (regime[m] ^ next_regime[m])
            else:
                changed[:inner] = 1
            for m in range(inner):
                if changed[m]:
                    key = (males[m] + 1) * factors[0] + (females[m] + 1) * factors[1] + regime[m]
                    runs[written, 0], runs[written, 1] = i * inner + m, starts[m]
                    runs[written, 2] = starts[m] = j + 1
                    keys[written], written = key, written + 1
    return written


@kernel
def sort_runs(runs: Array, strategies: Array, places: Array, ordered: Array, cells: Array) -> None:
    """Copy `runs` into `ordered` in order of their `strategies`, and add up each one's `cells`.

    `places` begins as the first row of `ordered` for each strategy, and ends just past its last.
    """
    for run in range(len(strategies)):
        strategy = strategies[run]
        for field in range(3):
            ordered[places[strategy], field] = runs[run, field]
        places[strategy] += 1
        cells[strategy] += runs[run, 2] - runs[run, 1]


@kernel
def spell_out(runs: Array, strategies: Array, of_cells: Array) -> None:
    """Write the strategy of each run into its cells, which are by row and column."""
    for run in range(len(strategies)):
        stretch = of_cells[runs[run, 0], runs[run, 1] : runs[run, 2]]
        for column in range(len(stretch)):
            stretch[column] = strategies[run]


@kernel
def count_in_groups(
    runs: Array,
    strategy_stops: Array,
    row_groups: Array,
    column_groups: Array,
    column_stops: Array,
    tally: Array,
    is_touched: Array,
    counted: Array,
) -> int:
    """Count each strategy's cells in each group, and return how many counts were written.

    Each row of `runs` is a run's row, first column and end. They are in order of strategy, and
    those of strategy s end at `strategy_stops[s]`. Groups are as in `moments_of_groups`. `tally`
    is zeros for each group, and `is_touched` for each page. The rows of `counted` get the
    strategies, the groups and the counts, in the order of the first two.
    """
    written = first_run = 0
    # Two common cases need no walk through the columns: they are all in one group, or in a row of
    # groups, one for each.
    is_one_group, is_one_each = column_stops[0] == len(column_stops), True
    for column in range(len(column_groups)):
        is_one_each &= column_groups[column] == column
    for strategy in range(len(strategy_stops)):
        lowest, highest = len(tally), -1
        for run in range(first_run, strategy_stops[strategy]):
            row_group, start, end = row_groups[runs[run, 0]], runs[run, 1], runs[run, 2]
            if is_one_group:
                tally[row_group] += end - start
                is_touched[row_group // PAGE] = True
                lowest, highest = min(lowest, row_group), max(highest, row_group)
                continue
            if is_one_each:
                touched = tally[row_group + start : row_group + end]
                for column in range(len(touched)):
                    touched[column] += 1
                for page in range((row_group + start) // PAGE, (row_group + end - 1) // PAGE + 1):
                    is_touched[page] = True
                lowest, highest = min(lowest, row_group + start), max(highest, row_group + end - 1)
                continue
            while start < end:
                group, stop = row_group + column_groups[start], min(column_stops[start], end)
                tally[group] += stop - start
                is_touched[group // PAGE] = True
                lowest, highest = min(lowest, group), max(highest, group)
                start = stop
        for page in range(lowest // PAGE, highest // PAGE + 1):
            if not is_touched[page]:
                continue
            is_touched[page] = False
            for group in range(page * PAGE, (page + 1) * PAGE):
                if tally[group]:
                    counted[0, written], counted[1, written] = strategy, group
                    counted[2, written], tally[group] = tally[group], 0
                    written += 1
        first_run = strategy_stops[strategy]
    return written


@kernel
def count_matches(strategies: Array, tally: Array, seen: Array) -> int:
    """Return how many ordered pairs of cells lie on one line and have one strategy.

    The lines run along the middle of the three axes of `strategies`. A cell pairs with itself too.
    `tally` is zeros for each strategy, and `seen` has room for a line.
    """
    outer, length, inner = strategies.shape
    matches = 0
    if length <= min(2 * inner, _SHORT_LINE):
        # Comparing every pair is quicker for short lines, as it is done for many lines at once.
        for i in range(outer):
            for j in range(1, length):
                for before in range(j):
                    first, second = strategies[i, j], strategies[i, before]
                    for k in range(inner):
                        matches += first[k] == second[k]
        return 2 * matches + strategies.size
    for i in range(outer):
        for k in range(inner):
            start = runs = 0
            current = strategies[i, 0, k]
            for j in range(1, length):
                if strategies[i, j, k] != current:
                    tally[current] += j - start
                    seen[runs] = current
                    runs, start, current = runs + 1, j, strategies[i, j, k]
            tally[current] += length - start
            seen[runs] = current
            for run in range(runs + 1):
                matches += tally[seen[run]] ** 2
                tally[seen[run]] = 0
    return matches


@kernel
def merge_counts(
    keys: Array, counts: Array, other_keys: Array, others: Array, new_keys: Array, merged: Array
) -> int:
    """Add up two lists of counts, each sorted by its keys, and return the entries filled."""
    i = j = filled = 0
    while i < len(keys) and j < len(other_keys):
        takes_first, takes_other = keys[i] <= other_keys[j], other_keys[j] <= keys[i]
        new_keys[filled] = min(keys[i], other_keys[j])
        merged[filled] = counts[i] * takes_first + others[j] * takes_other
        i, j, filled = i + takes_first, j + takes_other, filled + 1
    for rest in range(i, len(keys)):
        new_keys[filled], merged[filled] = keys[rest], counts[rest]
        filled += 1
    for rest in range(j, len(other_keys)):
        new_keys[filled], merged[filled] = other_keys[rest], others[rest]
        filled += 1
    return filled
