"""Testing whether the return rises with the spend, and whether sites or years could explain that.

The fitted curves cannot say, since none of them may fall. So the test uses the records alone. Its
statistic is the slope of the log of the return on the rank of the spend, which is the sum of such
slopes for survival and for fecundity. If spending has no effect, any animal is as likely as another
to be a survivor, and any survivor's year to have a young. Dealing those out at random gives the
statistic's distribution, however few the animals are.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from translocator.fitting.spend_totals import SUMMED, SpendTotals
from translocator.model.parameters import Floats

# The share of records with no effect in which one is claimed, for each sex.
FALSE_ALARMS = 0.05
DEALS = 3999
_MOST_CLASSES = 24
# Groups are confounded with spend if they explain this share of its ranks' variance, beyond chance.
_CONFOUNDED_SHARE, _CONFOUNDED_CHANCE = 0.05, 0.01


@dataclass(frozen=True)
class Confounder:
    """A column of sites, years or other groups whose animals got different spends."""

    header: str
    # Whether each group got only one spend, so that nothing can part the two effects.
    is_complete: bool
    # The p-value of a rise within the groups.
    p_within: float


@dataclass(frozen=True)
class Effect:
    """What one sex's records say of the effect of spending."""

    # The one-sided p-values of a rise and of a fall, with all groups pooled.
    p_rise: float
    p_fall: float
    confounders: list[Confounder]

    @property
    def p_value(self) -> float:
        """The p-value of a rise that must show both overall and within any confounded groups."""
        return max([self.p_rise, *(confounder.p_within for confounder in self.confounders)])


def effect_of_spending(rows: pd.DataFrame, groups: pd.DataFrame, totals: SpendTotals) -> Effect:
    """Test one sex's `rows`, which add up to `totals` and belong to these `groups`."""
    if len(totals.spend) == 1:
        return Effect(1.0, 1.0, [])
    places = np.searchsorted(totals.spend, rows["spend"])
    classes = totals.classes(_MOST_CLASSES)
    ranks = np.bincount(classes, totals.ranks * totals.released) / np.bincount(
        classes, totals.released
    )
    rows = rows.assign(rank=ranks[classes[places]])
    confounders = []
    for header, labels in groups.items():
        is_complete = bool(rows["spend"].groupby(labels).nunique().max() == 1)
        if is_complete or _spends_differ(rows, labels):
            p_within, _ = _p_values(rows, labels, totals.dispersion)
            confounders.append(Confounder(str(header), is_complete, p_within))
    return Effect(*_p_values(rows, pd.Series(0, rows.index), totals.dispersion), confounders)


def _spends_differ(rows: pd.DataFrame, labels: pd.Series) -> bool:
    """Return whether the groups got clearly different spends, by Kruskal and Wallis's test."""
    from scipy.special import chdtrc  # SciPy is slow to import.

    codes, names = pd.factorize(labels)
    released = rows["released"].to_numpy()
    gaps = rows["rank"].to_numpy() - np.average(rows["rank"], weights=released)
    between = (np.bincount(codes, released * gaps) ** 2 / np.bincount(codes, released)).sum()
    if len(names) < 2 or not gaps.any():
        return False
    share, freedom, animals = between / (released @ gaps**2), len(names) - 1, released.sum()
    is_beyond_chance = chdtrc(freedom, (animals - 1) * share) < _CONFOUNDED_CHANCE
    return bool(is_beyond_chance and share - freedom / (animals - 1) > _CONFOUNDED_SHARE)


def _p_values(rows: pd.DataFrame, labels: pd.Series, dispersion: float) -> tuple[float, float]:
    """Return the p-values of a rise and of a fall, dealing outcomes only within each group."""
    rng = np.random.default_rng(
        0
    )  # The verdict belongs to the records, and not to the user's seed.
    # For survival and then fecundity: the score as seen and in each deal, and its information.
    scores, information = np.zeros((2, DEALS + 1)), np.zeros(2)
    sums = rows.groupby([labels.to_numpy(), rows["rank"]])[list(SUMMED)].sum()
    for _, group in sums.groupby(level=0):
        ranks = group.index.get_level_values(1).to_numpy(float)
        released, survived, young, exposure = group.to_numpy(float).T
        if len(ranks) == 1:
            continue
        survivors = rng.multivariate_hypergeometric(
            released.astype(int), round(survived.sum()), DEALS
        )
        parts = [(released, survived, survivors.astype(float))]
        if exposure.any() and young.any():
            # Young that come in clumps are dealt in clumps.
            clumps = min(max(int(young.sum() / dispersion), 1), 10**9)
            dealt = rng.multinomial(clumps, exposure / exposure.sum(), DEALS) * young.sum() / clumps
            parts.append((exposure, young, dealt))
        for part, (sizes, seen, dealt) in enumerate(parts):
            centred: Floats = ranks - np.average(ranks, weights=sizes)
            scores[part] += np.vstack([seen, dealt]) @ centred
            information[part] += seen.sum() * np.average(centred**2, weights=sizes)
    is_informed = information > 1e-12
    slopes = (scores[is_informed] / information[is_informed, None]).sum(axis=0)
    rises, falls = slopes >= slopes[0] - 1e-9, slopes <= slopes[0] + 1e-9
    return float(rises.mean()), float(falls.mean())
