"""The branch-and-price search for the one plan of a programme that scores best over its draws.

A *node* is a set of plans. `node_bounds.py` bounds its score, on broken lines above the curves, and
finds its best *mixture* of columns. If the bound cannot rule the node out, either the lines are
made finer (`curve_grid.py`) or the node is split (`node_splits.py`). A mixture whose counts are
whole gives a plan, which is scored on the true curves. The *incumbent* is the best plan so far.

The search *plunges*: it follows the likelier part of each split until that ends, and then takes the
node with the highest bound. Unless it has a time limit, it stops after a fixed count of operations,
so that its result does not depend on the machine's speed.
"""

import heapq
import itertools
import math
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from translocator.kernels.layout import TIE
from translocator.model.parameters import Floats
from translocator.model.programme_rules import broken_rules
from translocator.solver.programme_decisions.curve_grid import CurveGrid
from translocator.solver.programme_decisions.drawn_programme import DrawnProgramme, Plan
from translocator.solver.programme_decisions.node_bounds import (
    NEGLIGIBLE,
    Criterion,
    Node,
    Relaxation,
)
from translocator.solver.programme_decisions.node_splits import (
    Child,
    Mixture,
    Pseudocosts,
    split_on_a_surplus,
)
from translocator.solver.programmes.programme_search import CLOSEST_GAP

# A search with no time limit stops after this many operations, which take about ten seconds.
MOST_WORK = 3e10
# It may do this many times as much to end a plunge, or while its gap is over this share of its
# score.
_OVERTIME, _WIDE_GAP = 2.2, 3e-3
# A node whose mixture has mixed counts is split on a count, with two exceptions. If a coarse grid
# causes the first of these shares of its gap, the grid is refined. If mixing several amounts of
# surplus for one kind at one site causes the second, it is split on that surplus.
_DUE_TO_THE_GRID, _DUE_TO_A_SURPLUS = 0.5, 0.15
# A search stops if its waiting nodes and its grid would take more memory than this.
_MOST_BYTES = 600e6


class Decision(NamedTuple):
    """The best plan that a search found, and a bound on the score of every plan."""

    # None if no plan keeps the limits.
    plan: Plan | None
    bound: float


def search_decision(
    drawn: DrawnProgramme,
    criterion: Criterion,
    gap: float,
    time_limit: float | None = None,
    *,
    first_plans: Iterable[Plan] = (),
    most_returns: Floats | None = None,
    moved: Floats | None = None,
) -> Decision:
    """Find the plan with the best score, to within the share `gap` of the criterion's unit.

    The search starts from the best of `first_plans`, the earliest if they tie. `most_returns` may
    give, for each draw, a return that no plan exceeds there. If `moved` gives the counts, only the
    money is sought. The search never stops before it has some plan, or has shown there is none.
    """
    search = _Search(drawn, criterion, max(gap, 5 * CLOSEST_GAP), time_limit)
    for plan in first_plans:
        search.offer(plan)
    root = search.relaxation.root(moved)
    if most_returns is not None:
        root.bound = criterion.score(most_returns) / criterion.unit
    bound = search.explore(root, MOST_WORK if time_limit is None else math.inf)
    if search.incumbent is None:
        return Decision(None, math.nan)
    plan = drawn.without_idle_money(search.incumbent)
    return Decision(plan, max(bound, search.score) * criterion.unit)


class _Search:
    """The state of one search. Its scores are in the criterion's unit."""

    def __init__(
        self, drawn: DrawnProgramme, criterion: Criterion, gap: float, time_limit: float | None
    ) -> None:
        self._drawn, self._criterion, self._gap = drawn, criterion, 0.999 * gap
        self._deadline = math.inf if time_limit is None else time.monotonic() + time_limit
        self._grid = CurveGrid(drawn)
        self.relaxation = Relaxation(drawn, self._grid, criterion)
        self._pseudocosts = Pseudocosts(*drawn.least_surplus.shape)
        self.incumbent: Plan | None = None
        # No return is negative, so a node whose bound is below this first score holds no plan.
        self.score, self._mean = -1 - float(criterion.offsets.max()) / criterion.unit, 0.0
        self.nodes = 0

    @property
    def _cutoff(self) -> float:
        """The bound at or below which a node is of no more interest."""
        return self.score + self._gap

    @property
    def _work(self) -> float:
        return self.relaxation.work + self._grid.work

    def offer(self, plan: Plan) -> None:
        """Make a plan the incumbent if it is allowed and is better. The mean settles a tie.

        The limits are checked, since a mixture may still exceed one when its rounds run out.
        """
        if (payable := self._drawn.within_funds(plan)) is None:
            return
        returns, unit = self._drawn.site_returns(payable).sum(0), self._criterion.unit
        score, mean = self._criterion.score(returns) / unit, returns.mean() / unit
        is_better = score > self.score + TIE or (score >= self.score and mean > self._mean + TIE)
        if is_better and not any(broken_rules(self._drawn.budgeted, plan.moved)):
            self.incumbent, self.score, self._mean = payable, score, mean

    def explore(self, root: Node, most_work: float, *, is_trial: bool = False) -> float:
        """Search the plans of `root`, and return a bound on their scores.

        A *trial* only seeks good plans in a small part of the tree. The main search starts one
        whenever trials have had under a quarter of its work, once it has proved to be long.
        """
        order, first_work = itertools.count(), self._work
        waiting: list[tuple[float, int, Child]] = []
        # The trials start with some work against their name, so a short search has none.
        child, closed_bound, trial_work = Child(root), -math.inf, MOST_WORK / 200
        while True:
            node, children, parent_bound = child.node, [], child.node.bound
            if node.bound > self._cutoff:
                self.nodes += 1
                self.relaxation.tighten(node, self._cutoff, self._gap, is_precise=child.is_precise)
                self._pseudocosts.record(child, parent_bound - max(node.bound, self.score))
            if node.bound > self._cutoff and not is_trial and trial_work < self._work / 4:
                trial_work -= self._work
                self.explore(self._neighbourhood(node), MOST_WORK / 30, is_trial=True)
                trial_work += self._work + MOST_WORK / 1000
            if node.bound > self._cutoff:
                children = self._divided(node)
            if not children and node.bound > self._cutoff and not child.is_precise:
                children = [Child(node, is_precise=True)]
            if not children:
                closed_bound = max(closed_bound, node.bound)
            for part in children:
                # The likelier part of a split comes next, whatever its bound.
                rank = -math.inf if len(children) > 1 and part is children[0] else -node.bound
                heapq.heappush(waiting, (rank, next(order), part))
            size = len(waiting) * (node.box.nbytes + node.columns.nbytes + node.cuts.nbytes)
            is_full = size + self._grid.points.gains.nbytes > _MOST_BYTES
            is_wide = waiting and -waiting[0][0] - self.score > _WIDE_GAP * abs(self.score)
            allowed = most_work * (_OVERTIME if is_wide and not is_trial else 1)
            is_late = self._work - first_work > allowed or time.monotonic() > self._deadline
            if not waiting or ((is_full or is_late) and (is_trial or self.incumbent is not None)):
                return max([closed_bound, *(part.node.bound for _, _, part in waiting)])
            child = heapq.heappop(waiting)[2]

    def _neighbourhood(self, node: Node) -> Node:
        """Return the part of a node in which each site keeps any counts that are not mixed."""
        counts, is_mixed = self.relaxation.counts, node.shares > NEGLIGIBLE
        owners, columns = node.sites[is_mixed], node.columns[is_mixed, : counts.stop]
        box = node.box.copy()
        fewest, most = np.full((2, box.shape[1], counts.stop), [[[np.inf]], [[0]]])
        np.minimum.at(fewest, owners, columns)
        np.maximum.at(most, owners, columns)
        is_settled = (fewest == most).all(1)
        box[:, is_settled, : counts.stop] = most[is_settled]
        return replace(node, box=box)

    def _divided(self, node: Node) -> list[Child]:
        """Return what takes the place of a node that its bound does not rule out.

        That is the node itself if the grid was refined, or else its two parts. It is nothing if the
        node's own plan settles it, or if its mixture gives no reason to divide it.
        """
        drawn, mixture = self._drawn, Mixture.of(node, self.relaxation)
        weights, gap = node.weights, node.bound - self._cutoff
        if not (parts := self._pseudocosts.split_on_a_count(node)):
            self.offer(mixture.plan)
            if node.bound <= self._cutoff:
                return []
            # What keeps this plan from the bound is its loss in its own worst draws.
            weights, gap = self._criterion.weights(drawn.site_returns(mixture.plan).sum(0)), 0.0
        of_grid, of_mixing = (np.einsum("ikd,d->ik", loss, weights) for loss in mixture.losses)
        of_groups = np.zeros(mixture.is_spread.shape)
        np.add.at(of_groups, mixture.sites, of_mixing)
        site, kind = divmod(int((of_groups * mixture.is_spread).argmax()), len(drawn.curves))
        most = of_groups[site, kind] * mixture.is_spread[site, kind]
        is_coarse = of_grid.sum() > max(most, _DUE_TO_THE_GRID * gap, self._gap / 8)
        if is_coarse and self._grid.refine(mixture.points[of_grid > of_grid.max() / 30]):
            return [Child(node)]
        if most > max(_DUE_TO_A_SURPLUS * gap, NEGLIGIBLE):
            return split_on_a_surplus(node, self._grid, site, kind, drawn.curves[kind]) or parts
        return parts
