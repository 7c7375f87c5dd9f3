"""Choosing the plans among which rules may choose, and scoring them at every fitted point.

A *candidate* is a plan's counts. It gets the best use of the money at each point. Scoring one
takes a search at every point, so the candidates are first compared on a few *pilot* points.
"""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from translocator.analysis.rules.study_points import Points
from translocator.kernels.layout import MOST_ANIMALS
from translocator.model.parameters import Floats
from translocator.objective.plan_losses import GivenPlan

# For a quick and for a slow problem: the most plans that are compared, at how many pilot points,
# and how many more of them are kept than there may be rules.
_EFFORT = {False: (160, 512, 16), True: (32, 48, 2)}


def searches_needed(points: Points, max_rules: int) -> int:
    """Return about how many searches it takes to choose and score the candidates."""
    compared, pilots, spare = _EFFORT[points.problem.is_slow]
    return compared * min(pilots, len(points)) + (max_rules + spare) * len(points)


class Candidates:
    """Some plans, and their losses at those of the points that have a plan."""

    def __init__(self, points: Points, max_rules: int) -> None:
        """Start with plans that are the best at some points, and together lose little at any."""
        self._points = points
        self.solved = np.flatnonzero(~np.isnan(points.optima["value"]))
        self.plans: list[GivenPlan] = []
        self._losses: list[Floats] = []
        compared, pilots, spare = _EFFORT[points.problem.is_slow]
        shuffled = np.random.default_rng(0).permutation(self.solved)
        plans = self._best_somewhere(shuffled, max(compared, max_rules + spare))
        if len(plans) > max_rules + spare:
            losses = np.array([points.losses(plan, shuffled[:pilots]) for plan in plans])
            plans = [plans[position] for position in _complementary(losses, max_rules + spare)]
        for plan in plans:
            self._add(plan)

    @property
    def losses(self) -> Floats:
        """The losses by solved point and candidate."""
        return np.column_stack(self._losses)

    def add_compromise(self, candidate: int, members: NDArray[np.intp]) -> bool:
        """Add the plan near a candidate that does best at some of the solved points, if it is new.

        The best plan for many points together need not be the best at any one of them. This moves
        by one animal of each sex for as long as that helps, and returns whether it added a plan.
        A programme has too many neighbours to try.
        """
        problem = self._points.problem
        if problem.is_slow:
            return False
        members = np.random.default_rng(0).permutation(members)[: _EFFORT[False][1]]
        counts = tuple(int(self.plans[candidate].parts[name]) for name in problem.counts)
        totals = {counts: self._losses[candidate][members].sum()}
        while True:
            for near in product(
                *(range(max(c - 1, 0), min(c + 1, MOST_ANIMALS) + 1) for c in counts)
            ):
                if near not in totals:
                    totals[near] = self._points.losses(self._plan(near), self.solved[members]).sum()
            if (best := min(totals, key=totals.__getitem__)) == counts or len(totals) > 100:
                break
            counts = best
        if is_new := all(plan.parts != self._plan(best).parts for plan in self.plans):
            self._add(self._plan(best))
        return is_new

    def _plan(self, counts: Any) -> GivenPlan:
        problem = self._points.problem
        return GivenPlan(problem, dict(zip(problem.counts, counts, strict=True)))

    def _add(self, plan: GivenPlan) -> None:
        self.plans.append(plan)
        self._losses.append(self._points.losses(plan, self.solved))

    def _best_somewhere(self, shuffled: NDArray[np.intp], most: int) -> list[GivenPlan]:
        """Return up to `most` of the points' best plans: half the commonest, and half at random."""
        counts = [self._points.optima[name][shuffled] for name in self._points.problem.counts]
        rows = np.hstack([array.reshape(len(shuffled), -1) for array in counts])
        _, firsts, frequencies = np.unique(rows, axis=0, return_index=True, return_counts=True)
        commonest = firsts[np.argsort(-frequencies, kind="stable")[: most // 2]]
        chosen = list(dict.fromkeys([*commonest, *np.sort(firsts)]))[:most]
        return [self._plan([array[at].astype(np.float64) for array in counts]) for at in chosen]


def _complementary(losses: Floats, count: int) -> list[int]:
    """Choose `count` rows of losses by plan and point, each the best addition to those before."""
    chosen, least = list[int](), np.full(losses.shape[1], np.inf)
    for _ in range(count):
        totals = np.minimum(losses, least).sum(1)
        totals[chosen] = np.inf
        chosen.append(int(totals.argmin()))
        least = np.minimum(least, losses[chosen[-1]])
    return chosen
