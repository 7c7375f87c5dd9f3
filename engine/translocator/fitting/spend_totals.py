"""One sex's records, added up at each spend, and what they say of its return there.

An animal's *return* is its chance of survival times the *fecundity* of a survivor, which is its
young in a year. *Exposure* is the survivors' years in which young were counted. A male's is also
multiplied by the females per male that he lived among, which puts him on the model's scale.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from translocator.model.parameters import Floats

SUMMED = ("released", "survived", "offspring", "exposure")
# The prior chance that spending has no effect.
FLAT_CHANCE = 0.25
# The prior of survival at one spend is worth two animals: a quarter that lived, a quarter that
# died, and the rest like the sex as a whole. So one lucky animal moves its row only a little.
_FIXED_PRIOR, _POOLED_PRIOR = 0.25, 1.5
# The prior of fecundity at one spend is worth half a young, at the rate of the sex as a whole.
_PRIOR_YOUNG = 0.5


@dataclass(frozen=True)
class SpendTotals:
    """The totals of one sex at each of its spends, which increase."""

    spend: Floats
    released: Floats
    survived: Floats
    offspring: Floats
    exposure: Floats
    # The variance of a count of young, as a multiple of a Poisson count's.
    dispersion: float = 1.0

    @classmethod
    def of(cls, rows: pd.DataFrame) -> Self:
        """Add up records that have a `spend` and the columns in SUMMED."""
        sums = rows.groupby("spend")[list(SUMMED)].sum()
        totals = cls(sums.index.to_numpy(float), *sums.to_numpy(float).T)
        return replace(totals, dispersion=_dispersion(rows, totals))

    @property
    def has_fecundity(self) -> bool:
        return bool(self.exposure.any())

    @property
    def mean_fecundity(self) -> float:
        """The fecundity of the sex as a whole, which is above 0 even if no young were seen."""
        young = self.offspring.sum() + _PRIOR_YOUNG * self.dispersion
        return float(young / self.exposure.sum())

    def classes(self, most: int) -> NDArray[np.intp]:
        """Return a class for each spend, from 0 up. Neighbours share one if there are over `most`.

        The classes then hold about equal numbers of animals.
        """
        if len(self.spend) <= most:
            return np.arange(len(self.spend))
        return np.unique((self.ranks * most).astype(np.intp), return_inverse=True)[1]

    @property
    def ranks(self) -> Floats:
        """For each spend, the share of the animals that cost less, with half of its own."""
        ranks: Floats = (self.released.cumsum() - self.released / 2) / self.released.sum()
        return ranks

    def pooled(self, most: int) -> Self:
        """Return the totals in up to `most` classes, each at the mean spend of its animals."""
        if len(self.spend) <= most:
            return self
        classes = self.classes(most)
        sums = {name: np.bincount(classes, getattr(self, name)) for name in SUMMED}
        means = np.bincount(classes, self.spend * self.released) / sums["released"]
        # Rounding must not take a mean outside its class, or two classes might meet.
        firsts = np.flatnonzero(np.diff(classes, prepend=-1))
        lasts = np.append(firsts[1:], len(classes)) - 1
        rounded = [float(f"{mean:.5g}") for mean in means]
        spend = np.clip(rounded, self.spend[firsts], self.spend[lasts])
        return replace(self, spend=spend, **sums)  # type: ignore[arg-type]

    def separate_draws(self, samples: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return draws of survival and of fecundity, by draw and spend, with no curve to tie them.

        They are the beta and gamma posteriors. Without any exposure, fecundity is 1.
        """
        shape = (samples, len(self.spend))
        mean = (self.survived.sum() + 0.5) / (self.released.sum() + 1)
        lived = self.survived + _FIXED_PRIOR + _POOLED_PRIOR * mean
        died = self.released - self.survived + _FIXED_PRIOR + _POOLED_PRIOR * (1 - mean)
        survival = rng.beta(lived, died, shape)
        if not self.has_fecundity:
            return survival, np.ones(shape)
        young = self.offspring / self.dispersion + _PRIOR_YOUNG
        exposure = self.exposure / self.dispersion + _PRIOR_YOUNG / self.mean_fecundity
        return survival, rng.gamma(young, 1 / exposure, shape)


@dataclass(frozen=True)
class CurveDraws:
    """Draws of one sex's curve in one family."""

    # For a formula, each parameter by draw. For a table, `spend`, and `value` by draw and row.
    parameters: dict[str, Floats]
    # The fecundity of the sex as a whole in each draw, for a sex whose own young are not known.
    fecundity: Floats
    # The log of the chance of the records under the family, up to a constant that all share.
    log_evidence: float = 0.0


def _dispersion(rows: pd.DataFrame, totals: SpendTotals) -> float:
    """Return how much more the counts of young vary than Poisson counts would.

    Rows are compared within classes of spend, so that an effect of spending is not taken for noise.
    """
    rows = rows[rows["exposure"] > 0]
    most = max(min(len(totals.spend), len(rows) // 2, 12), 1) if len(totals.spend) > 12 else 12
    classes = totals.classes(most)[np.searchsorted(totals.spend, rows["spend"])]
    young, exposure = rows["offspring"].to_numpy(float), rows["exposure"].to_numpy(float)
    expected = exposure * np.bincount(classes, young)[classes]
    expected /= np.bincount(classes, exposure)[classes]
    has_young = expected > 0
    freedom = int(has_young.sum()) - len(np.unique(classes[has_young]))
    if freedom < 1:
        return 1.0
    # Each row weighs as much as it does in the totals, since long-lived parents vary the most.
    squares = float(((young - expected) ** 2).sum() / expected[has_young].mean())
    # A low estimate from few rows is drawn towards 1. The last factor is a Student's t's variance,
    # which allows for the estimate's own error.
    return max(squares / freedom, (squares + 4) / (freedom + 4)) * (freedom + 2) / freedom
