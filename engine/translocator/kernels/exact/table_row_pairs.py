"""Which rows of a table two animals may take together, in an unequal split that cannot be bettered.

If two others cost no more and return more, the swap would better the whole plan.
"""

import numpy as np

from translocator.kernels.compiling import kernel
from translocator.kernels.structs import Array

_BINS = 1 << 16


@kernel
def mark_partners(spend: Array, value: Array, limit: float, partners: Array) -> None:
    """Set `partners[i, j]` for all such rows whose spends sum to `limit` or less, and some more.

    Sums of spends go in bins, and each pair is compared with the best of its own and of all before.
    """
    per_bin = (_BINS - 1) / (2 * spend[-1])
    best, its_cost, best_before = np.zeros(_BINS), np.zeros(_BINS), np.zeros(_BINS)
    for is_marking in (False, True):
        for i in range(len(spend)):
            for j in range(i, len(spend)):
                cost, total = spend[i] + spend[j], value[i] + value[j]
                if cost > limit:
                    break
                place = int(cost * per_bin)
                if is_marking:
                    rival = best[place] if its_cost[place] <= cost * (1 + 1e-15) else 0.0
                    if max(rival, best_before[place]) <= total * (1 + 1e-9):
                        partners[i, j] = partners[j, i] = True
                elif total > best[place]:
                    best[place], its_cost[place] = total, cost
        for place in range(1, _BINS):
            best_before[place] = max(best_before[place - 1], best[place - 1])
