"""A posterior of a few parameters, as weighted points, together with its evidence.

The prior is uniform on the unit cube. A fixed grid there would be too coarse for the narrow ridge
that thousands of records leave, so the points follow the posterior instead. Each round lays Sobol
points under a *proposal*, a mixture of normals that was fitted to the round before, and weights
each by its posterior density over its proposal density. This is adaptive importance sampling: there
is no chain, and nothing to tune. The work is done on the cube's normal scores, where the prior is a
standard normal.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from translocator.model.parameters import Floats

_POINTS, _MOST_ROUNDS, _COMPONENTS = 2048, 60, 8
# A proposal is fitted to weights that are flattened until they are worth this many equal points.
_FITTED_TO = 200
_POWERS = 0.8 ** np.arange(120)
# A proposal is wider than what it was fitted to, and an eighth of it is far wider, so that no point
# in the posterior's tails gets a huge weight.
_WIDER, _FAR_WIDER, _FAR_SHARE = 1.4, 5.0, 0.125


@dataclass(frozen=True)
class WeightedPoints:
    """Points of the unit cube, by point and dimension, with weights that add up to 1."""

    points: Floats
    weights: Floats
    # The log of the likelihood's mean over the prior.
    log_evidence: float

    @property
    def worth(self) -> float:
        """The number of independent draws that would be as precise: the effective sample size."""
        return float(1 / (self.weights**2).sum())

    def resampled(self, count: int, rng: np.random.Generator) -> Floats:
        """Return `count` points that are equally likely, in a random order."""
        marks = (np.arange(count) + rng.random()) / count
        chosen = np.searchsorted(self.weights.cumsum() / self.weights.sum(), marks, side="right")
        last = np.flatnonzero(self.weights)[-1]
        return np.asarray(self.points[rng.permutation(np.minimum(chosen, last))])


def posterior_points(
    log_likelihood: Callable[[Floats], Floats],
    dimensions: int,
    worth: int,
    rng: np.random.Generator,
) -> WeightedPoints:
    """Return the posterior, as points that are worth `worth` independent draws if that is feasible.

    `log_likelihood` takes points of the unit cube, by point and dimension.
    """
    from scipy.special import logsumexp, ndtr  # SciPy is slow to import.

    prior = _Mixture(np.ones(1), np.zeros((1, dimensions)), np.eye(dimensions)[None])
    proposal, rounds, tempering = prior, [], 0.0
    for _ in range(_MOST_ROUNDS):
        scores = proposal.points(rng)
        points = np.clip(ndtr(scores), 1e-12, 1 - 1e-12)
        likelihoods = log_likelihood(points)
        ratios = prior.log_density(scores) - proposal.log_density(scores)
        logs = likelihoods + ratios
        weights = _normalised(logs)
        rounds.append(WeightedPoints(points, weights, float(logsumexp(logs) - np.log(_POINTS))))
        if sum(earlier.worth for earlier in rounds if earlier.worth >= _FITTED_TO) >= worth:
            break
        # The likelihood is let in by degrees, so that no part of a ridge is lost on the way.
        powers = (power for power in _POWERS if power > tempering)
        tempering = next((p for p in powers if _is_even(p * likelihoods + ratios)), tempering)
        tempered = tempering * likelihoods + ratios
        flattening = next((power for power in _POWERS if _is_even(power * tempered)), 0)
        proposal = _Mixture.fitted(scores, _normalised(flattening * tempered), rng)
    # The rounds that were still on their way to the posterior are dropped.
    least = min(_FITTED_TO, max(earlier.worth for earlier in rounds) / 2)
    rounds = [kept for kept in rounds if kept.worth >= least]
    shares = np.array([kept.worth for kept in rounds]) / sum(kept.worth for kept in rounds)
    return WeightedPoints(
        np.concatenate([kept.points for kept in rounds]),
        np.concatenate([kept.weights * share for kept, share in zip(rounds, shares, strict=True)]),
        float(logsumexp([kept.log_evidence for kept in rounds], b=shares)),
    )


def _normalised(log_weights: Floats) -> Floats:
    weights: Floats = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    return weights


def _is_even(log_weights: Floats) -> bool:
    """Return whether these weights are even enough for a proposal to be fitted to them."""
    return bool(1 / (_normalised(log_weights) ** 2).sum() >= _FITTED_TO)


@dataclass(frozen=True)
class _Mixture:
    """A mixture of normals. Each array's first axis is the component."""

    shares: Floats
    means: Floats
    covariances: Floats

    @classmethod
    def fitted(cls, points: Floats, weights: Floats, rng: np.random.Generator) -> Self:
        """Return a proposal for weighted points, from a few steps of expectation-maximisation."""
        is_used = weights > 1e-3 / len(weights)
        points, weights = points[is_used], weights[is_used] / weights[is_used].sum()
        centre = weights @ points
        whole = (points - centre).T * weights @ (points - centre) + 1e-14 * np.eye(len(centre))
        starts = points[rng.choice(len(points), _COMPONENTS, p=weights)]
        mixture = cls(
            np.full(_COMPONENTS, 1 / _COMPONENTS), starts, np.array([whole] * _COMPONENTS)
        )
        for _ in range(8):
            logs = mixture.log_densities(points)
            members = np.exp(logs - logs.max(axis=0))
            members *= weights / members.sum(axis=0)
            # Each component gets a little of the others' spread, lest it shrink onto one point.
            shares = members.sum(axis=1) + (little := 1 / _FITTED_TO)
            means = (members @ points + little * mixture.means) / shares[:, None]
            gaps = points - means[:, None]
            spreads = (gaps * members[..., None]).transpose(0, 2, 1) @ gaps
            spreads += little * (spreads.sum(axis=0) / 4 + 1e-6 * whole)
            mixture = cls(shares / shares.sum(), means, spreads / shares[:, None, None])
        return cls(
            np.append(mixture.shares * (1 - _FAR_SHARE), _FAR_SHARE),
            np.vstack([mixture.means, centre]),
            np.concatenate([mixture.covariances * _WIDER, [whole * _FAR_WIDER]]),
        )

    def points(self, rng: np.random.Generator) -> Floats:
        """Return scrambled Sobol points that follow the mixture."""
        from scipy.special import ndtri  # SciPy is slow to import.
        from scipy.stats import qmc

        uniform = qmc.Sobol(self.means.shape[1] + 1, rng=rng).random(_POINTS) + 2.0**-31
        components = np.searchsorted(self.shares.cumsum()[:-1], uniform[:, 0])
        roots = np.linalg.cholesky(self.covariances)[components]
        points: Floats = self.means[components] + (roots @ ndtri(uniform[:, 1:, None]))[..., 0]
        return points

    def log_densities(self, points: Floats) -> Floats:
        """Return the log of each component's share times its density, up to one constant."""
        roots = np.linalg.cholesky(self.covariances)
        scores = (points - self.means[:, None]) @ np.linalg.inv(roots).transpose(0, 2, 1)
        heights = np.log(self.shares) - np.log(np.diagonal(roots, 0, 1, 2)).sum(axis=1)
        logs: Floats = heights[:, None] - np.einsum("cpd,cpd->cp", scores, scores) / 2
        return logs

    def log_density(self, points: Floats) -> Floats:
        logs: Floats = np.logaddexp.reduce(self.log_densities(points), axis=0)
        return logs
