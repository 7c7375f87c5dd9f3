"""Making second draws that share some inputs with first draws, and are drawn afresh given those.

Shapley effects need such draws for inputs that depend on each other. Each *sample* has one first
draw and several *runs*, and each run is a second draw that shares another set of inputs with it.
The mask `shared` says which, by (sample, run, input).

Inputs depend on each other either through a Gaussian copula, or by being columns of one table of
draws. In a copula, an input's *quantile* is its place from 0 to 1 in its own (*marginal*)
distribution, and its *score* is the standard normal number with that quantile.
"""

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

_GIBBS_SWEEPS = 12
# For up to this many rows, measuring every distance is quicker than building a tree.
_FEW_QUERIES = 48
# A column with no more values than this is taken to repeat them by nature.
_FEW_VALUES = 48
# A row is picked among the nearest few: one more for each so many rows of the table, up to a limit.
_ROWS_FOR_A_NEIGHBOUR, _MOST_NEIGHBOURS = 256, 32


def under_a_copula(
    copula: Copula,
    marginals: list[Distribution],
    first: Floats,
    second: Floats,
    shared: Mask,
    rng: np.random.Generator,
) -> Floats:
    """Return the quantiles of a copula's inputs in every run, by (sample, run, input).

    `first` and `second` are two independent draws of the quantiles, by (sample, input). A shared
    input keeps its quantile from `first`. The others start from `second`, and their scores are
    moved by their regression on the shared scores, which makes them a draw given those.
    """
    first_scores: Any = ndtri(first)
    second_scores: Any = ndtri(second)
    quantiles = np.empty(shared.shape)
    for known, samples, runs in _by_subset(shared):
        matrix = copula.matrix[np.ix_(known, known)] + 1e-9 * np.eye(known.sum())
        known_scores = first_scores[samples][:, known]
        known_marginals = [
            marginal for marginal, is_known in zip(marginals, known, strict=True) if is_known
        ]
        if not known.all():
            known_scores = _redrawn_within_values(known_scores, known_marginals, matrix, rng)
        slopes: Any = np.linalg.solve(matrix, copula.matrix[known]).T
        moved = second_scores[samples] + combined(
            known_scores - second_scores[samples][:, known], slopes
        )
        quantiles[samples, runs] = np.where(known, first[samples], uniform_of(moved))
    return quantiles


def _redrawn_within_values(
    scores: Floats, marginals: list[Distribution], matrix: Floats, rng: np.random.Generator
) -> Floats:
    """Return the scores with each discrete input's drawn again, within the range of its value.

    Knowing a discrete input's value tells only the range that its score lies in, so a second draw
    must not be given the score itself. Gibbs sampling draws each such score given the others, whose
    correlations are in `matrix`. `scores` is by (sample, input).
    """
    ranges = {}
    for i, marginal in enumerate(marginals):
        if marginal.is_discrete and len(chances := marginal.masses()[1]):
            edges = ndtri(np.clip(np.append(0, np.cumsum(chances)), 1e-300, 1 - 1e-16))
            place = np.clip(np.searchsorted(edges, scores[:, i]), 1, len(chances))
            ranges[i] = edges[place - 1], edges[place]
    precision, scores = np.linalg.inv(matrix), scores.copy()
    for _ in range(_GIBBS_SWEEPS if len(ranges) > 1 else 1):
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
    """Return the index of a row of `table` for every run, by (sample, run).

    `first` and `second` are two independently drawn rows for each sample. A run gets a random one
    of the rows that are nearest to the first, by rank in the shared columns. If it shares every
    column it gets the first row itself, and if it shares none it gets the second.
    """
    # An MCMC sampler that rejects a move repeats its row, and the copy is no neighbour. So
    # repeats are dropped if some column has many values and tells all the other rows apart.
    distinct, original_row, distinct_row = np.unique(
        table, axis=0, return_index=True, return_inverse=True
    )
    most_values = max(len(np.unique(column)) for column in table.T)
    if most_values > _FEW_VALUES and most_values == len(distinct) < len(table):
        first, second = distinct_row.ravel()[first], distinct_row.ravel()[second]
        return original_row[nearest_rows(distinct, first, second, shared, rng)]
    # Always taking the very nearest row would be biased if the rows are evenly spread, as Sobol
    # points are.
    neighbours = min(len(table) // _ROWS_FOR_A_NEIGHBOUR + 1, _MOST_NEIGHBOURS)
    # A little noise makes the choice among equally near rows a fair one.
    ranks = rankdata(table, axis=0) + 1e-3 * rng.random(table.shape)
    rows = np.empty(shared.shape[:2], np.intp)
    for known, samples, runs in _by_subset(shared):
        first_rows, points = first[samples], ranks[:, known]
        if known.all() or not known.any() or len(table) < 2:
            rows[samples, runs] = first_rows if known.any() else second[samples]
            continue
        if len(first_rows) > _FEW_QUERIES:
            nearest = np.array(
                KDTree(points, balanced_tree=False).query(points[first_rows], neighbours + 1)[1]
            )[:, 1:]
        else:
            distances = cdist(points[first_rows], points, "sqeuclidean")
            distances[np.arange(len(first_rows)), first_rows] = np.inf
            nearest = np.argpartition(distances, neighbours - 1)[:, :neighbours]
        rows[samples, runs] = nearest[
            np.arange(len(first_rows)), rng.integers(neighbours, size=len(first_rows))
        ]
    return rows


def _by_subset(shared: Mask) -> list[tuple[Mask, NDArray[np.intp], NDArray[np.intp]]]:
    """Group the runs by the set of inputs that they share, so that each set is handled once.

    Each item holds a set as a mask over the inputs, and then the sample and the run of each
    occurrence.
    """
    subsets, which = np.unique(shared.reshape(-1, shared.shape[-1]), axis=0, return_inverse=True)
    order = np.argsort(which.ravel(), kind="stable")
    places = np.split(order, np.cumsum(np.bincount(which.ravel()))[:-1])
    return [
        (subset, *np.divmod(flat_indices, shared.shape[1]))
        for subset, flat_indices in zip(subsets, places, strict=True)
    ]
