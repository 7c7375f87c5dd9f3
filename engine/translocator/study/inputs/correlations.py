"""Rank correlations between uncertain inputs, by a Gaussian copula.

Each correlated input has a *score*, which is a standard normal variable. The normal distribution
function turns the score into a uniform number, and the input's quantile function turns that into
its value. The user asks for Spearman's rank correlation r between inputs. If both are continuous,
scores with the correlation 2·sin(πr/6) give it. A discrete input has ties, which weaken the rank
correlation, so there the scores' correlation is solved for.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed, unknown_name
from translocator.model.parameters import Floats, read_number
from translocator.study.inputs.distributions import Distribution
from translocator.study.study_limits import (
    MOST_CORRELATED_PAIRS,
    MOST_LINKED_INPUTS,
    require_at_most,
)

_KEYS = ("between", "rank")
# A distribution is tabulated at _STEPS quantiles, and its series is cut off after _TERMS terms.
_STEPS, _TERMS = 4096, 400


@dataclass(frozen=True, eq=False)
class Copula:
    """Inputs that are correlated with each other, and the correlations of their scores."""

    names: tuple[str, ...]
    matrix: Floats

    def joined(self, independent: Floats) -> Floats:
        """Return correlated uniform numbers, made from independent ones.

        The last axis runs over the copula's inputs, in the order of `names`.
        """
        from scipy.special import ndtri

        return uniform_of(combined(ndtri(independent), root_of(self.matrix)))


def uniform_of(scores: Floats) -> Floats:
    """Return the uniform number of each normal score, kept off 0 and 1 so quantiles are finite."""
    from scipy.special import ndtr

    return np.asarray(np.clip(ndtr(scores), 1e-16, 1 - 1e-16))


def combined(scores: Floats, weights: Floats) -> Floats:
    """Return `scores @ weights.T`, with bits that do not depend on how many scores there are.

    A library's matrix product may add its terms in an order that depends on the arrays' sizes.
    """
    return np.asarray((scores[..., None, :] * weights).sum(-1))


def root_of(covariance: Floats) -> Floats:
    """Return a covariance's Cholesky factor, nudging its diagonal in case a correlation is 1."""
    return np.asarray(np.linalg.cholesky(covariance + 1e-9 * np.eye(len(covariance))), np.float64)


def read_correlations(
    correlation_key: Any, distributions: Mapping[str, Distribution], others: Mapping[str, str]
) -> tuple[list[dict[str, Any]], list[Copula]]:
    """Read a study's [[correlation]] tables, and return them as JSON data with their copulas.

    The data has one table for each pair. There is a copula for each group of inputs that nonzero
    correlations link. Only the inputs in `distributions` can be correlated. `others` maps each
    other quantity to a phrase for what it is, such as "an axis", for the error that refuses it.
    """
    tables = [correlation_key] if isinstance(correlation_key, Mapping) else correlation_key
    if not isinstance(tables, list | tuple) or not all(isinstance(t, Mapping) for t in tables):
        raise not_allowed("correlation", correlation_key, "[[correlation]] tables")
    ranks: dict[tuple[str, str], float] = {}
    place = {name: position for position, name in enumerate(distributions)}
    for table in tables:
        names, rank = _read_table(table, distributions, others)
        pairs = len(ranks) + math.comb(len(names), 2)
        require_at_most(MOST_CORRELATED_PAIRS, pairs, "correlated pairs", "correlation")
        for pair in combinations(sorted(names, key=place.__getitem__), 2):
            if pair in ranks:
                message = f"the correlation between {' and '.join(pair)} is given twice"
                raise InputError(message, key="correlation", value=pair, allowed="each pair once")
            ranks[pair] = rank
    group_of: dict[str, frozenset[str]] = {}
    for pair in (pair for pair, rank in ranks.items() if rank):
        linked = frozenset(pair).union(*(group_of.get(name, ()) for name in pair))
        require_at_most(MOST_LINKED_INPUTS, len(linked), "inputs linked together", "correlation")
        group_of |= dict.fromkeys(linked, linked)
    copulas = [
        _copula(sorted(members, key=place.__getitem__), ranks, distributions)
        for members in dict.fromkeys(group_of.values())
    ]
    data = [{"between": list(pair), "rank": rank} for pair, rank in sorted(ranks.items())]
    return data, sorted(copulas, key=lambda copula: place[copula.names[0]])


def _read_table(
    table: Mapping[str, Any], distributions: Mapping[str, Distribution], others: Mapping[str, str]
) -> tuple[list[str], float]:
    """Check one [[correlation]] table, and return its inputs' names and their rank correlation.

    The rank holds between every pair of them. The other arguments are those of `read_correlations`.
    """
    for key in table:
        if key not in _KEYS:
            raise unknown_name("key in [[correlation]]", key, _KEYS)
    between = table.get("between")
    is_list = isinstance(between, list | tuple) and all(isinstance(n, str) for n in between)
    names = [name.replace(".", "_") for name in between] if is_list else []  # type: ignore[union-attr]
    if len(set(names)) < max(len(names), 2):
        raise not_allowed("correlation.between", between, "a list of two different inputs, or more")
    for name in names:
        if name in others:
            message = f"{name} cannot be in a [[correlation]], as it is {others[name]}"
            allowed = tuple(distributions)
            raise InputError(message, key="correlation.between", value=name, allowed=allowed)
        if name not in distributions:
            raise unknown_name("input with a distribution", name, distributions, "correlation")
    rank = read_number("correlation.rank", table.get("rank"))
    if abs(rank) > 1:
        raise _impossible(names, f"rank = {rank:g} is not from -1 to 1")
    return names, rank


def _copula(
    names: list[str],
    ranks: Mapping[tuple[str, str], float],
    distributions: Mapping[str, Distribution],
) -> Copula:
    """Return the copula that gives the named inputs their rank correlations, or raise if none can.

    `ranks` holds those correlations by pair of names, and a pair that it lacks is uncorrelated.
    """
    matrix = np.eye(len(names))
    terms_of = cache(lambda name: _hermite_terms(distributions[name]))
    for (i, a), (j, b) in combinations(enumerate(names), 2):
        if rank := ranks.get((a, b)):
            matrix[i, j] = matrix[j, i] = _score_correlation(
                rank, {a: distributions[a], b: distributions[b]}, terms_of
            )
    if np.linalg.eigvalsh(matrix)[0] < -1e-10:
        raise _impossible(names, "they cannot all hold at once, with 0 for any pair not listed")
    return Copula(tuple(names), matrix)


def _score_correlation(
    rank: float, pair: Mapping[str, Distribution], terms_of: Callable[[str], Floats]
) -> float:
    """Return the correlation of normal scores that gives a pair of inputs this rank correlation.

    `terms_of` gives the `_hermite_terms` of a named input. Raise an `InputError` if the ties of a
    discrete input put the rank out of reach.
    """
    if not any(distribution.is_discrete for distribution in pair.values()) or abs(rank) == 1:
        return float(np.clip(2 * np.sin(np.pi * rank / 6), -1, 1))
    from scipy.optimize import brentq

    # By Mehler's formula, the rank correlation is a power series in that of the scores.
    series = np.polynomial.Polynomial([0, *np.multiply(*map(terms_of, pair))])
    least, most = series(-1.0), series(1.0)
    if not least < rank < most:
        reach = f"their ties allow a rank from {least:.2f} to {most:.2f}, and not {rank:g}"
        raise _impossible(list(pair), reach)
    return float(brentq(lambda correlation: series(correlation) - rank, -1, 1))


def _hermite_terms(distribution: Distribution) -> Floats:
    """Return the coefficients of an input's standardised rank, as a function of its normal score.

    The basis is the orthonormal Hermite polynomials, from degree 1 up. The tabulated rank is a step
    function, so integrating by parts makes each coefficient a sum over its jumps.
    """
    from scipy import stats

    values = distribution.quantile((np.arange(_STEPS) + 0.5) / _STEPS)
    ranks = stats.rankdata(values)
    rises = np.flatnonzero(np.diff(ranks))
    scores = stats.norm.ppf((rises + 1) / _STEPS)
    jumps = np.diff(ranks)[rises] / (ranks.std() or 1) * stats.norm.pdf(scores)
    terms, previous, hermite = np.empty(_TERMS), 0 * scores, 0 * scores + 1
    for k in range(_TERMS):
        terms[k] = jumps @ hermite / np.sqrt(k + 1)
        previous, hermite = hermite, (scores * hermite - np.sqrt(k) * previous) / np.sqrt(k + 1)
    return terms


def _impossible(names: list[str], why: str) -> InputError:
    """Return the error for correlations that the named inputs cannot have, for the reason `why`."""
    message = f"the correlations between {', '.join(names)} are impossible: {why}"
    return InputError(message, key="correlation", value=names, allowed="weaker correlations")
