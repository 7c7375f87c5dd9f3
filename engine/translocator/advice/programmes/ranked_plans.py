"""The best few plans for a programme, of all that any of an appraisal's searches has found.

A search that is cut short may miss a plan that a later search finds, even one for a changed
programme, such as one with a site dropped. So every plan is offered to one ranking, and the answer
is read from that. *Twins* are sites or kinds that are alike in every way.
"""

import numpy as np

from translocator.kernels.layout import TIE
from translocator.model.programme import Programme
from translocator.solver.programmes.equal_plans import nearest_equal_plan
from translocator.solver.programmes.programme_scoring import broken_limits
from translocator.solver.programmes.programme_search import Allocation, Outcome, is_proven_best
from translocator.solver.programmes.programme_workspace import Workspace


class RankedPlans:
    """Up to `most` plans, the best first, that differ in how many males or females a site gets."""

    def __init__(self, programme: Programme, first_search: Outcome, gap: float, most: int) -> None:
        self.programme, self._most = programme, most
        self.plans = [first_search.plans[0]]
        # The most by which the programme's optimum can exceed the best of these plans.
        self.error_bound = first_search.error_bound
        # If the first search proved its plan, no later one displaces it or changes its bound.
        self.is_settled = is_proven_best(self.best.value, self.error_bound, gap)
        self._twin_codes = Workspace.for_programme(programme, 1, None).twin_codes

    @property
    def best(self) -> Allocation:
        """The best plan so far."""
        return self.plans[0]

    @property
    def upper_bound(self) -> float:
        """The most that any plan can return."""
        return self.best.value + self.error_bound

    def offer(self, plan: Allocation) -> None:
        """Rank a plan, if it is good enough and keeps all the programme's limits."""
        if self.is_settled or plan.value <= self.best.value * (1 + TIE):
            # Any lead over the best is only rounding, and a tie goes to the earlier plan.
            plan = plan._replace(value=min(plan.value, self.best.value))
        if len(self.plans) == self._most and plan.value <= self.plans[-1].value:
            return
        spend = self.programme.entry_costs + plan.surplus
        if any(broken_limits(self.programme, plan.moved, spend)):
            return
        self.error_bound = max(self.error_bound - max(plan.value - self.best.value, 0), 0.0)
        distinct: dict[bytes, Allocation] = {}
        for ranked in sorted([*self.plans, plan], key=lambda ranked: -ranked.value):
            distinct.setdefault(self._signature(ranked), ranked)
        self.plans = list(distinct.values())[: self._most]

    def tighten(self, upper_bound: float) -> None:
        """Take note that no plan of the programme can return more than `upper_bound`."""
        if not self.is_settled:
            self.error_bound = min(self.error_bound, max(upper_bound - self.best.value, 0.0))

    def next_best(self) -> list[Allocation]:
        """Return the plans after the best, each arranged to differ from it in few animals."""
        return [
            nearest_equal_plan(self.programme, plan, self.best.moved, self._twin_codes)
            for plan in self.plans[1:]
        ]

    def _signature(self, plan: Allocation) -> bytes:
        """Return each site's males and females, in a form that a swap of twins does not change."""
        is_male = self.programme.is_male
        rows = np.array([self._twin_codes[0], plan.moved @ is_male, plan.moved @ ~is_male], int)
        return rows[:, np.lexsort(rows)].tobytes()
