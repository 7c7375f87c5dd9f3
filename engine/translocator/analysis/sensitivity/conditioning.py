"""Second draws that share some inputs with first ones, and are otherwise independent of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from translocator.model.parameters import Floats, Mask
from translocator.study.inputs.correlations import Copula, combined, uniform_of
from translocator.study.inputs.distributions import Distribution

_SWEEPS = 12
_FEW_QUERIES = 48
_ROWS_FOR_A_NEIGHBOUR, _MOST_NEIGHBOURS = 256, 32


def under_a_copula(
    copula: Copula,
    marginals: list[Distribution],
    first: Floats,
    second: Floats,
    shared: Mask,
    rng: np.random.Generator,
) -> Floats:
    """Quantiles by (sample, run, input), from two independent draws of them by (sample, input).

    Moved by their regression on the shared scores, the second are a draw given those.
    """
    first_scores: Any = ndtri(first)
    second_scores: Any = ndtri(second)
    found = np.empty(shared.shape)
    for known, samples, runs in _by_subset(shared):
        matrix = copula.matrix[np.ix_(known, known)] + 1e-9 * np.eye(known.sum())
        given = first_scores[samples][:, known]
        own = [marginal for marginal, is_known in zip(marginals, known, strict=True) if is_known]
        if not known.all():
            given = _within_their_values(given, own, matrix, rng)
        slopes: Any = np.linalg.solve(matrix, copula.matrix[known]).T
        moved = second_scores[samples] + combined(given - second_scores[samples][:, known], slopes)
        found[samples, runs] = np.where(known, first[samples], uniform_of(moved))
    return found


def _within_their_values(
    scores: Floats, marginals: list[Distribution], matrix: Floats, rng: np.random.Generator
) -> Floats:
    """A count tells only the range that its score lies in, so that is drawn again there (Gibbs)."""
    ranges = {}
    for i, marginal in enumerate(marginals):
        if marginal.is_discrete and len(chances := marginal.masses()[1]):
            edges = ndtri(np.clip(np.append(0, np.cumsum(chances)), 1e-300, 1 - 1e-16))
            place = np.clip(np.searchsorted(edges, scores[:, i]), 1, len(chances))
            ranges[i] = edges[place - 1], edges[place]
    precision, scores = np.linalg.inv(matrix), scores.copy()
    for _ in range(_SWEEPS if len(ranges) > 1 else 1):
        for i, (low, high) in ranges.items():
            spread = precision[i, i] ** -0.5
            mean = scores[:, i] - scores @ precision[i] / precision[i, i]
            below, above = ndtr((low - mean) / spread), ndtr((high - mean) / spread)
            share = below + (above - below) * rng.random(len(scores))
            scores[:, i] = np.clip(mean + spread * ndtri(share), np.maximum(low, -9), high)
    return scores


def nearest_rows(
    table: Floats,
    first: NDArray[np.intp],
    second: NDArray[np.intp],
    shared: Mask,
    rng: np.random.Generator,
) -> NDArray[np.intp]:
    """Rows of `table` by (sample, run): one of those nearest to the first in the shared columns."""
    # A sampler that stays put repeats its row, which is no neighbour of itself.
    distinct, kept, place = np.unique(table, axis=0, return_index=True, return_inverse=True)
    if (
        _FEW_QUERIES
        < max(len(np.unique(column)) for column in table.T)
        == len(distinct)
        < len(table)
    ):
        first, second = place.ravel()[first], place.ravel()[second]
        return kept[nearest_rows(distinct, first, second, shared, rng)]
    # The very nearest would be unfair among rows that are evenly spread, as Sobol points are.
    near = min(len(table) // _ROWS_FOR_A_NEIGHBOUR + 1, _MOST_NEIGHBOURS)
    # A little noise makes the choice among equally near rows a fair one.
    ranks = rankdata(table, axis=0) + 1e-3 * rng.random(table.shape)
    found = np.empty(shared.shape[:2], np.intp)
    for known, samples, runs in _by_subset(shared):
        own, points = first[samples], ranks[:, known]
        if known.all() or not known.any() or len(table) < 2:
            found[samples, runs] = own if known.any() else second[samples]
            continue
        if len(own) > _FEW_QUERIES:
            nearest = np.array(KDTree(points, balanced_tree=False).query(points[own], near + 1)[1])[
                :, 1:
            ]
        else:
            distances = cdist(points[own], points, "sqeuclidean")
            distances[np.arange(len(own)), own] = np.inf
            nearest = np.argpartition(distances, near - 1)[:, :near]
        found[samples, runs] = nearest[np.arange(len(own)), rng.integers(near, size=len(own))]
    return found


def _by_subset(shared: Mask) -> list[tuple[Mask, NDArray[np.intp], NDArray[np.intp]]]:
    """Each set of shared inputs that occurs, with the samples and runs that have it."""
    subsets, which = np.unique(shared.reshape(-1, shared.shape[-1]), axis=0, return_inverse=True)
    order = np.argsort(which.ravel(), kind="stable")
    places = np.split(order, np.cumsum(np.bincount(which.ravel()))[:-1])
    return [(own, *np.divmod(at, shared.shape[1])) for own, at in zip(subsets, places, strict=True)]
