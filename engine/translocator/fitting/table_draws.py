"""Draws of a table of returns, which has a row for each treatment and never falls.

A prior that forced the rows to rise would find that care helps even where it does not. So each row
is drawn by itself, and each draw is then replaced by the nearest curve that never falls. Rows that
are out of order become equal, which leaves a flat curve its chance (Dunson and Neelon 2003,
Biometrics).

That alone tilts a flat truth, since the first row can only be lowered and the last only raised, and
their bands then miss it too often. So a share of the draws is made wholly flat, which is as large
as the posterior chance that the rows have no trend.
"""

import numpy as np

from translocator.fitting.spend_totals import FLAT_CHANCE, CurveDraws, SpendTotals
from translocator.model.parameters import Floats

# Up to this many spends are taken for treatments, however few animals each had.
_FEW_TREATMENTS, _MOST_ROWS = 8, 50
# A row with fewer animals than this is said to rest on few.
ENOUGH_ANIMALS = 10
# The prior of a rising trend is half-normal, with a scale of this many standard errors.
TREND_SCALE = 3


def table_rows(totals: SpendTotals) -> SpendTotals:
    """Return the totals of each row: one for each spend, unless those are too many and too thin.

    Rows of single animals would rise just at the spends of the lucky ones, so they are pooled.
    """
    is_thin = np.median(totals.released) < ENOUGH_ANIMALS / 2 or len(totals.spend) > _MOST_ROWS
    if len(totals.spend) <= _FEW_TREATMENTS or not is_thin:
        return totals
    rows = int(totals.released.sum() // (1.5 * ENOUGH_ANIMALS))
    return totals.pooled(min(max(rows, 2), _FEW_TREATMENTS))


def draw_table(totals: SpendTotals, samples: int, rng: np.random.Generator) -> CurveDraws:
    """Return draws of the table whose rows have these totals."""
    from scipy.optimize import isotonic_regression  # SciPy is slow to import.

    survival, fecundity = totals.separate_draws(samples, rng)
    values = survival * fecundity
    is_flat = (rng.permutation(samples) + rng.random()) / samples < _chance_of_no_trend(totals)
    values[is_flat] = (values[is_flat] @ totals.released / totals.released.sum())[:, None]
    for draw in np.flatnonzero((np.diff(values) < 0).any(axis=1)):
        values[draw] = isotonic_regression(values[draw], weights=totals.released).x
    weights = totals.exposure if totals.has_fecundity else None
    parameters = {"spend": totals.spend, "value": np.maximum.accumulate(values, axis=1)}
    return CurveDraws(parameters, np.average(fecundity, axis=1, weights=weights))


def _chance_of_no_trend(totals: SpendTotals) -> float:
    """Return the posterior chance that the rows are flat, and do not rise with their rank."""
    from scipy.special import expit, log_ndtr, logit  # SciPy is slow to import.

    if len(totals.spend) == 1:
        return 1.0
    survival, fecundity = totals.separate_draws(2000, np.random.default_rng(0))
    trends: Floats = survival * fecundity @ (totals.released * (totals.ranks - 0.5))
    shrunk = trends.mean() / trends.std() * TREND_SCALE / np.hypot(1, TREND_SCALE)
    # This is the log of the Bayes factor for a rise, where the trend's estimate is normal.
    for_rise = shrunk**2 / 2 + log_ndtr(shrunk) + np.log(2 / np.hypot(1, TREND_SCALE))
    return float(expit(logit(FLAT_CHANCE) - for_rise))
