"""What paying the bills first would gain, for a decision that fixed a share of the funds.

The two rules differ only if the *money* is uncertain: the funds, or an animal's entry cost.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from translocator.analysis.decisions.decision_job import DecisionJob
from translocator.analysis.decisions.draw_scenarios import (
    axes_of_cell,
    best_in_hindsight,
    draw_set_of_cell,
)
from translocator.solver.one_site.robust_plans import BILLS_FIRST


class BillsFirstPlan(NamedTuple):
    """The best plan that pays the bills first, by one criterion."""

    # This is its mean return, its CVaR, or minus its greatest regret.
    score: float
    n_males: int
    n_females: int
    fewest_males: int
    fewest_females: int


def bills_first_plan(job: DecisionJob, cell: xr.Dataset) -> BillsFirstPlan | None:
    """Return the best such plan by the job's first criterion, in one cell of the job's result.

    Return None if the money is certain there, or if no such plan keeps the limits.
    """
    values = {**axes_of_cell(job.study, cell), **job.draws}
    draw_set = draw_set_of_cell(job.study, values, job.samples, BILLS_FIRST)
    if not np.ptp(draw_set.money(), axis=1).any():
        return None
    if (best := draw_set.best_expected()).scores[0] == -np.inf:
        return None
    if (criterion := job.criteria[0]) != "expected":
        optima = np.broadcast_to(best_in_hindsight(job.study, values)["value"], (1, job.samples))
        best = draw_set.with_optima(optima).best_cautious(criterion, job.tail, best)
    cuts = draw_set.cuts(best.plans)
    counts = *best.plans[0, :2], cuts.fewest_males[0], cuts.fewest_females[0]
    return BillsFirstPlan(float(best.scores[0]), *map(int, counts))
