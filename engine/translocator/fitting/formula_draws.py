"""Draws of a formula's parameters for one sex, and the evidence for that family.

The return is survival times fecundity, and either may carry its rise. With h the curve's shape, of
height 1, survival is P·h^a and fecundity is F·h^(1 - a), so that their product is in the family
whatever the share a. Survivors are binomial. Young are Poisson, with their likelihood flattened by
their dispersion. F has a gamma prior, and is integrated out exactly.

A prior of rising curves alone would find that care helps even where it does not. So a flat curve,
which most families hold as a limit, is given a prior chance of its own.
"""

from dataclasses import dataclass

import numpy as np

from translocator.errors import warn
from translocator.fitting.formula_priors import PRIORS, Parameters, formula_returns, with_height
from translocator.fitting.spend_totals import FLAT_CHANCE, CurveDraws, SpendTotals
from translocator.fitting.weighted_points import posterior_points
from translocator.model.parameters import Floats

# Beyond this many spends, neighbours are pooled, which keeps a fit to seconds.
MOST_SPENDS = 256
_LEAST_WORTH, _MOST_WORTH, _DOUBTFUL_WORTH = 1000, 10_000, 200
_TINY = 1e-300


@dataclass(frozen=True)
class FormulaModel:
    """One sex's records, with what the priors of every family need to know of them."""

    sex: str
    totals: SpendTotals
    # The curve starts at the cheapest spend, since the records say nothing of less.
    cheapest: float
    # The dearest spend on either sex. No curve's survival passes 1 before it.
    dearest: float
    # The packaging cost lies below this spend, which is the cheapest that had a survivor.
    first_success: float
    # The packaging cost, if the user knows it.
    packaging: float | None

    def draw(self, family: str, samples: int, rng: np.random.Generator) -> CurveDraws:
        """Return draws of the family's parameters, of which some may be those of a flat curve."""
        prior = PRIORS[family]
        if prior.rising is None or (prior.flat is not None and len(self.totals.spend) == 1):
            return self._flat_draws(family, samples, rng)
        rising = self._rising_draws(family, samples, rng)
        if prior.flat is None:
            return rising
        flat = self._flat_draws(family, samples, rng)
        for_flat = flat.log_evidence + np.log(FLAT_CHANCE)
        evidence = np.logaddexp(for_flat, rising.log_evidence + np.log1p(-FLAT_CHANCE))
        is_flat = (rng.permutation(samples) + rng.random()) / samples < np.exp(for_flat - evidence)
        return CurveDraws(
            {k: np.where(is_flat, flat.parameters[k], v) for k, v in rising.parameters.items()},
            np.where(is_flat, flat.fecundity, rising.fecundity),
            float(evidence),
        )

    def _flat_draws(self, family: str, samples: int, rng: np.random.Generator) -> CurveDraws:
        """Return draws of a flat curve, whose posterior and evidence have closed forms."""
        from scipy.special import betaln  # SciPy is slow to import.

        totals, make_flat = self.totals, PRIORS[family].flat
        assert make_flat is not None
        lived, died = totals.survived.sum() + 1, (totals.released - totals.survived).sum() + 1
        is_usable = self.packaging is not None and self.packaging < self.cheapest
        costs = self._costs(np.full(samples, self.packaging if is_usable else self.cheapest / 2))
        shapes = costs | make_flat(costs["packaging"], costs["threshold"])
        level = np.ones((samples, len(totals.spend)))
        fecundity = self._fecundity_draws(level, rng)
        evidence = betaln(lived, died) + self._log_chance_of_young(level[:1])[0]
        if self.packaging is not None and not is_usable:
            evidence = -np.inf  # The cheapest animals got no more than their packaging.
        height = rng.beta(lived, died, samples) * fecundity
        return CurveDraws(with_height(shapes, height), fecundity, float(evidence))

    def _rising_draws(self, family: str, samples: int, rng: np.random.Generator) -> CurveDraws:
        totals = self.totals

        def log_likelihood(points: Floats) -> Floats:
            _, _, survival, relative = self._curves_at(family, points)
            chances = np.log(np.maximum(survival, _TINY)) @ totals.survived
            chances += np.log1p(-survival) @ (totals.released - totals.survived)
            return np.asarray(chances + self._log_chance_of_young(relative))

        dimensions = 1 + (self.packaging is None) + totals.has_fecundity + PRIORS[family].dimensions
        worth = min(max(samples, _LEAST_WORTH), _MOST_WORTH)
        posterior = posterior_points(log_likelihood, dimensions, worth, rng)
        if posterior.worth < _DOUBTFUL_WORTH:
            warn(
                f"the {self.sex}s' {family} curve was hard to fit, and its draws are worth only "
                f"{posterior.worth:.0f} independent ones; try a table or another family"
            )
        shapes, height, _, relative = self._curves_at(family, posterior.resampled(samples, rng))
        factor = self._fecundity_draws(relative, rng)
        mean = np.average(
            relative, axis=1, weights=totals.exposure if totals.has_fecundity else None
        )
        return CurveDraws(
            with_height(shapes, height * factor), factor * mean, posterior.log_evidence
        )

    def _curves_at(self, family: str, points: Floats) -> tuple[Parameters, Floats, Floats, Floats]:
        """Return the curves that points of the unit cube stand for, apart from the factor F.

        The results are the shapes' parameters, their heights, and by point and spend the survival
        and the fecundity relative to that at this sex's dearest spend.
        """
        uniforms, make_rising = list(points.T), PRIORS[family].rising
        assert make_rising is not None
        top = uniforms.pop()
        if self.packaging is None:
            costs = self._costs(self.first_success * np.clip(uniforms.pop(), 1e-6, 1 - 1e-9))
        else:
            costs = self._costs(np.full(len(points), self.packaging))
        # Survival carries all of the rise in half of the prior, and none of it in a sixth.
        share = np.clip(3 * uniforms.pop() - 0.5, 0, 1) if self.totals.has_fecundity else 1.0
        reach = self.dearest - costs["packaging"]
        shapes = costs | make_rising(costs["packaging"], reach, *uniforms)
        shape = np.clip(formula_returns(family, shapes, self.totals.spend), _TINY, 1).T
        if not self.totals.has_fecundity:
            return shapes, top, (top * shape).T, np.ones_like(shape.T)
        rest = shape ** (1 - share)
        return shapes, top / rest[-1], (top * shape / rest).T, (rest / rest[-1]).T

    def _costs(self, packaging: Floats) -> Parameters:
        """Return `packaging`, and the `threshold` that starts a curve at the cheapest spend."""
        threshold = np.maximum(self.cheapest - packaging, 0)
        if self.packaging is None:
            # This subtraction is exact, so the entry cost is the same float in every draw.
            packaging = np.where(threshold > 0, self.cheapest - threshold, packaging)
        return {"packaging": packaging, "threshold": threshold}

    def _gamma_posterior(self, relative: Floats) -> tuple[float, Floats]:
        """Return the shape and the rates of F's posterior. Its prior is worth one young."""
        totals = self.totals
        rates = relative @ totals.exposure / totals.dispersion + 1 / totals.mean_fecundity
        return float(totals.offspring.sum() / totals.dispersion + 1), rates

    def _log_chance_of_young(self, relative: Floats) -> Floats:
        """Return the log-likelihood of the young, with F integrated out, up to a constant."""
        if not self.totals.has_fecundity:
            return np.zeros(len(relative))
        shape, rates = self._gamma_posterior(relative)
        weighted = np.log(relative) @ self.totals.offspring / self.totals.dispersion
        return np.asarray(weighted - shape * np.log(rates))

    def _fecundity_draws(self, relative: Floats, rng: np.random.Generator) -> Floats:
        """Return a draw of F for each curve, or 1 if no young were counted."""
        if not self.totals.has_fecundity:
            return np.ones(len(relative))
        shape, rates = self._gamma_posterior(relative)
        return np.asarray(rng.gamma(shape, 1 / rates))
