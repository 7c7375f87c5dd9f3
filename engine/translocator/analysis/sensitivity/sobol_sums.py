"""Estimating the Sobol indices of any model, from sums that are streamed block by block.

A *base sample* is two independent draws of the inputs, A and B. The inputs are divided into groups,
and the *hybrid* AB_i is A with group i taken from B. BA_i is the reverse. Each evaluation of the
model, at A, B or a hybrid, is a *run*. With D(P, Q) the mean squared difference between the outputs
at P and at Q, Jansen's estimators of group i's total and first-order shares of the variance are

    total_i = D(A, AB_i) / D(A, B)        first_i = 1 - D(B, AB_i) / D(A, B)

BA_i and AB_j share groups i and j, so 1 - D(BA_i, AB_j) / D(A, B) is their joint share. A hybrid is
a fair draw only if the groups are independent of each other.

A *term* is one of the numbers that are summed over the samples, and a *level* is a number of
samples at which the estimates are reported.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from translocator.analysis.sensitivity.replicates import (
    COMMON_TERMS,
    Estimates,
    Ratios,
    Replicates,
    distance,
)
from translocator.model.parameters import Floats


@dataclass(frozen=True)
class Design(Replicates):
    """The runs and terms that give Sobol indices for `parameters` groups of inputs."""

    second_order: bool = False

    @property
    def runs(self) -> int:
        return 2 + self.parameters * (2 if self.second_order else 1)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The pairs of groups (i, j) that get a second-order index, if those are asked for."""
        return list(combinations(range(self.parameters), 2)) if self.second_order else []

    @property
    def terms(self) -> int:
        return COMMON_TERMS + 2 * self.parameters + len(self.pairs)

    def hybrids(self, draws: Floats, group: int) -> Floats:
        """Return one input's value in every run, by (sample, run).

        `draws` holds its values in A and B, by (sample, 2), and `group` is the number of its group.
        The runs are A, each AB_i, B, and then each BA_i if second-order indices are asked for.
        """
        a, b, is_swapped = draws[:, :1], draws[:, 1:], np.arange(self.parameters) == group
        runs = [a, np.where(is_swapped, b, a), b]
        return np.concatenate(
            [*runs, np.where(is_swapped, a, b)] if self.second_order else runs, axis=1
        )

    def terms_of(self, output: NDArray[Any], is_category: bool) -> Floats:
        """Return the terms by (term, sample, ...), given one output by (run, sample, ...).

        After the terms that all designs share come the numerators of each group's total index, of
        each group's first-order index, and of each pair's joint share.
        """
        groups = self.parameters
        (a,), ab, (b,), ba = np.split(output, [1, groups + 1, groups + 2])
        terms, spread, numerators = self.started_terms(a, b, is_category)
        total, first, joint = np.split(numerators, [groups, 2 * groups])
        distance(a, ab, is_category, total)
        distance(b, ab, is_category, first)
        for (i, j), of_pair in zip(self.pairs, joint, strict=True):
            distance(ba[i], ab[j], is_category, of_pair)
        np.subtract(spread, numerators[groups:], out=numerators[groups:])
        return terms

    def histories(self, ratios: Ratios) -> dict[str, Floats]:
        """Return the first-order and total indices by (..., level, group)."""
        total, first, _ = np.split(ratios.history, [self.parameters, 2 * self.parameters], axis=-1)
        return {"first_order": first, "total_order": total}

    def orders(self, ratios: Ratios) -> dict[str, Estimates]:
        """Return the first-order, total and any second-order indices, by their names in the result.

        A pair's second-order index is its joint share, less the first-order index of each of the
        two.
        """
        groups = self.parameters
        total, first, joint = np.split(ratios.terms, [groups, 2 * groups], axis=-1)
        orders = {"first_order": ratios.share_of(first), "total_order": ratios.share_of(total)}
        if self.second_order:
            i, j = np.array(self.pairs, np.intp).reshape(-1, 2).T
            orders["second_order"] = ratios.share_of(joint - first[..., i] - first[..., j])
        return orders
