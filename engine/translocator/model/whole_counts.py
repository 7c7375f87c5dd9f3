"""The one rule for when a computed number counts as a whole number."""

import numpy as np

from translocator.kernels.layout import ROUNDING
from translocator.model.parameters import Floats, Numeric

# For a huge number the relative allowance would swallow real fractions, so it stops here.
_LARGEST_ALLOWANCE = 1e-3


def snapped_to_whole(numbers: Numeric, noise: Numeric = 0.0) -> Floats:
    """Replace each number that misses a whole number only by rounding with that whole number.

    In floating point 100 * 0.29 is not quite 29, and 3 * 0.1 - 0.3 is not quite 0. Taken as they
    are, they would lose an animal, or be refused as counts. Other numbers are left unchanged.
    `noise` is any further error that they may carry, as a difference of two large numbers does.
    """
    numbers = np.asarray(numbers, np.float64)
    nearest = np.round(numbers) + 0.0  # Adding 0 turns -0 into 0.
    allowance = np.fmin(ROUNDING * (1 + np.abs(nearest)) + noise, _LARGEST_ALLOWANCE)
    with np.errstate(invalid="ignore"):  # An infinite limit stays infinite.
        return np.where(np.abs(numbers - nearest) <= allowance, nearest, numbers)


def are_whole(numbers: Numeric) -> bool:
    """Return whether all the numbers are whole, but for rounding."""
    snapped = snapped_to_whole(numbers)
    return bool((snapped == np.round(snapped)).all())
