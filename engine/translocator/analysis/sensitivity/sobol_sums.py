"""Sobol indices of any model, from sums that are streamed block by block.

Two samples A and B, and hybrids AB_i (A with group i from B), give Jansen's estimators. With
D(P, Q) the mean squared difference between the outputs at P and at Q:

    total_i = D(A, AB_i) / D(A, B)        first_i = 1 - D(B, AB_i) / D(A, B)

BA_i and AB_j share groups i and j, so 1 - D(BA_i, AB_j) / D(A, B) is their joint share. A hybrid is
a fair draw only if the groups are independent of each other.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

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
    second_order: bool = False

    @property
    def runs(self) -> int:
        return 2 + self.parameters * (2 if self.second_order else 1)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(self.parameters), 2)) if self.second_order else []

    @property
    def terms(self) -> int:
        return COMMON_TERMS + 2 * self.parameters + len(self.pairs)

    def hybrids(self, both: Floats, group: int) -> Floats:
        """From one input in A and B, by sample, to its runs: A, each AB_i, B, and any BA_i."""
        a, b, swap = both[:, :1], both[:, 1:], np.arange(self.parameters) == group
        runs = [a, np.where(swap, b, a), b]
        return np.concatenate([*runs, np.where(swap, a, b)] if self.second_order else runs, axis=1)

    def sums(self, block: int, output: Floats, is_category: bool) -> Floats:
        """From one output by (..., sample, run) to what it adds, by (..., level, term)."""
        d = self.parameters
        a, ab, b, ba = np.split(output, [1, d + 1, d + 2], axis=-1)
        spread = distance(a, b, is_category)
        terms = [distance(a, ab, is_category), spread - distance(b, ab, is_category)]
        terms += [spread - distance(ba[..., [i]], ab[..., [j]], is_category) for i, j in self.pairs]
        return self.by_level(block, a * (not is_category), spread, terms)

    def orders(self, ratios: Ratios) -> dict[str, Estimates]:
        d = self.parameters
        total, first, joint = np.split(ratios.terms, [d, 2 * d], axis=-1)
        orders = {"first_order": ratios.of(first), "total_order": ratios.of(total)}
        if self.second_order:
            i, j = np.array(self.pairs, np.intp).reshape(-1, 2).T
            orders["second_order"] = ratios.of(joint - first[..., i] - first[..., j])
        return orders
