"""Which two rows of a table can appear together in a best unequal split.

A table gives one animal's return at each of several spends, its *rows*. In an unequal split, the
animals of one sex may take different rows. Suppose that two animals take rows i and j, while two
other rows together cost no more and return more. Swapping to those would improve the whole plan, so
no best plan has both i and j. Rows that pass this test are *partners*, and the knapsack over the
table need combine no others.
"""

import numpy as np

from translocator.kernels.compiling import kernel
from translocator.kernels.structs import Array

# The total costs of two rows are sorted into this many bins of equal width.
_BINS = 1 << 16


@kernel
def mark_partners(spend: Array, value: Array, limit: float, partners: Array) -> None:
    """Set `partners[i, j]` for every two rows that are partners and together cost at most `limit`.

    `spend` and `value` are the table's columns, by rising spend, and `partners` is a square array
    of False. A first pass finds the best two rows in each bin of total cost. A second compares
    every two rows with the best of all cheaper bins, and with the best of their own bin if that
    costs no more. So a few pairs of rows are marked that are not partners, which costs only time.
    """
    bins_per_unit = (_BINS - 1) / (2 * spend[-1])
    best_in_bin, cost_of_best, best_before = np.zeros(_BINS), np.zeros(_BINS), np.zeros(_BINS)
    for is_marking in (False, True):
        for i in range(len(spend)):
            for j in range(i, len(spend)):
                cost, total = spend[i] + spend[j], value[i] + value[j]
                if cost > limit:
                    break
                bin_index = int(cost * bins_per_unit)
                if is_marking:
                    # Both margins keep rounding in the sums from deciding a comparison.
                    rival = (
                        best_in_bin[bin_index]
                        if cost_of_best[bin_index] <= cost * (1 + 1e-15)
                        else 0.0
                    )
                    if max(rival, best_before[bin_index]) <= total * (1 + 1e-9):
                        partners[i, j] = partners[j, i] = True
                elif total > best_in_bin[bin_index]:
                    best_in_bin[bin_index], cost_of_best[bin_index] = total, cost
        for bin_index in range(1, _BINS):
            best_before[bin_index] = max(best_before[bin_index - 1], best_in_bin[bin_index - 1])
