"""Rank correlations between uncertain inputs, by a Gaussian copula.

Each input is the quantile of a normal score. Between densities, scores with the correlation
2·sin(πr/6) give Spearman's r. Ties weaken that for a count, so there it is solved for.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed, unknown_name
from translocator.model.parameters import Floats, read_number
from translocator.study.inputs.distributions import Distribution

_KEYS = ("between", "rank")
_STEPS, _TERMS = 4096, 400


@dataclass(frozen=True, eq=False)
class Copula:
    """Inputs that are correlated with each other, and the correlations of their scores."""

    names: tuple[str, ...]
    matrix: Floats

    def joined(self, independent: Floats) -> Floats:
        """From independent uniform numbers, along the last axis, to correlated ones."""
        from scipy.special import ndtri

        return uniform_of(combined(ndtri(independent), root_of(self.matrix)))


def uniform_of(scores: Floats) -> Floats:
    from scipy.special import ndtr

    return np.asarray(np.clip(ndtr(scores), 1e-16, 1 - 1e-16))


def combined(scores: Floats, weights: Floats) -> Floats:
    """scores @ weights.T, with bits that do not depend on how many scores there are."""
    return np.asarray((scores[..., None, :] * weights).sum(-1))


def root_of(covariance: Floats) -> Floats:
    """Cholesky's factor, also where some correlation is 1."""
    return np.asarray(np.linalg.cholesky(covariance + 1e-9 * np.eye(len(covariance))), np.float64)


def read_correlations(
    given: Any, distributions: Mapping[str, Distribution], others: Mapping[str, str]
) -> tuple[list[dict[str, Any]], list[Copula]]:
    """The tables as JSON data, and their copulas. `others` says what each other input is."""
    tables = [given] if isinstance(given, Mapping) else given
    if not isinstance(tables, list | tuple) or not all(isinstance(t, Mapping) for t in tables):
        raise not_allowed("correlation", given, "[[correlation]] tables")
    ranks: dict[tuple[str, str], float] = {}
    order = list(distributions)
    for table in tables:
        names, rank = _read_table(table, distributions, others)
        for pair in combinations(sorted(names, key=order.index), 2):
            if pair in ranks:
                message = f"the correlation between {' and '.join(pair)} is given twice"
                raise InputError(message, key="correlation", value=pair, allowed="each pair once")
            ranks[pair] = rank
    groups: list[set[str]] = []
    for pair in (pair for pair, rank in ranks.items() if rank):
        linked = [group for group in groups if group & {*pair}]
        groups = [group for group in groups if group not in linked] + [{*pair}.union(*linked)]
    copulas = [_copula(sorted(own, key=order.index), ranks, distributions) for own in groups]
    data = [{"between": list(pair), "rank": rank} for pair, rank in sorted(ranks.items())]
    return data, sorted(copulas, key=lambda copula: order.index(copula.names[0]))


def _read_table(
    table: Mapping[str, Any], distributions: Mapping[str, Distribution], others: Mapping[str, str]
) -> tuple[list[str], float]:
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
    names: list[str], ranks: Mapping[tuple[str, str], float], inputs: Mapping[str, Distribution]
) -> Copula:
    matrix = np.eye(len(names))
    for (i, a), (j, b) in combinations(enumerate(names), 2):
        if rank := ranks.get((a, b)):
            matrix[i, j] = matrix[j, i] = _of_scores(rank, {a: inputs[a], b: inputs[b]})
    if np.linalg.eigvalsh(matrix)[0] < -1e-10:
        raise _impossible(names, "they cannot all hold at once, with 0 for any pair not listed")
    return Copula(tuple(names), matrix)


def _of_scores(rank: float, pair: Mapping[str, Distribution]) -> float:
    if not any(own.is_discrete for own in pair.values()) or abs(rank) == 1:
        return float(np.clip(2 * np.sin(np.pi * rank / 6), -1, 1))
    from scipy.optimize import brentq

    # By Mehler's formula, the rank correlation is a power series in that of the scores.
    series = np.polynomial.Polynomial([0, *np.multiply(*map(_hermite_terms, pair.values()))])
    least, most = series(-1.0), series(1.0)
    if not least < rank < most:
        reach = f"their ties allow a rank from {least:.2f} to {most:.2f}, and not {rank:g}"
        raise _impossible(list(pair), reach)
    return float(brentq(lambda scores: series(scores) - rank, -1, 1))


def _hermite_terms(distribution: Distribution) -> Floats:
    """Its standardised rank, as a function of its score, in orthonormal Hermite polynomials."""
    from scipy import stats

    values = distribution.quantile((np.arange(_STEPS) + 0.5) / _STEPS)
    ranks = stats.rankdata(values)
    rises = np.flatnonzero(np.diff(ranks))
    scores = stats.norm.ppf((rises + 1) / _STEPS)
    jumps = np.diff(ranks)[rises] / (ranks.std() or 1) * stats.norm.pdf(scores)
    terms, before, own = np.empty(_TERMS), 0 * scores, 0 * scores + 1
    for k in range(_TERMS):
        terms[k] = jumps @ own / np.sqrt(k + 1)
        before, own = own, (scores * own - np.sqrt(k) * before) / np.sqrt(k + 1)
    return terms


def _impossible(names: list[str], why: str) -> InputError:
    message = f"the correlations between {', '.join(names)} are impossible: {why}"
    return InputError(message, key="correlation", value=names, allowed="weaker correlations")
