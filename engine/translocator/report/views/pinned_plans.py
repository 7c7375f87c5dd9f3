"""How much a plan that the user has pinned loses, and where that leaves it near the best."""

from typing import Any

import numpy as np

from translocator.kernels.layout import TIE
from translocator.model.parameters import Floats, Mask


def share_lost(earned: Any, best: Any) -> Floats:
    """Return the share of the `best` return that a plan loses, or NaN where it has no return."""
    return np.asarray(np.maximum(best - earned, 0) / np.where(best > 0, best, 1))


def is_near_best(loss: Floats, percent: float) -> Mask:
    """Return where a plan is possible and loses at most `percent`, allowing for rounding."""
    return loss <= percent / 100 + 10 * TIE
