"""The counts of the plan that `decide` chooses for a programme, at any values of its axes.

This is what the regions of a programme with uncertain inputs are traced from. A *draw* is one value
of every uncertain input. Only regret needs every draw's own optimum, so the other criteria skip
most of those searches.
"""

from collections.abc import Mapping

import numpy as np

from translocator.analysis.programme_decisions.hindsight import (
    FIRST_PLANS,
    programmes_of,
    regimes_before_solving,
    solve_each_draw,
)
from translocator.analysis.programme_decisions.programme_decision_job import ProgrammeDecisionJob
from translocator.model.parameters import Arrays, Floats
from translocator.model.result_variables import Regime
from translocator.solver.programme_decisions.decision_search import search_decision
from translocator.solver.programme_decisions.drawn_programme import DrawnProgramme
from translocator.solver.programme_decisions.node_bounds import Criterion
from translocator.study.study import Study, programme_of


def robust_sites(
    study: Study, inputs: Mapping[str, Floats], criterion: str, samples: int, seed: int, tail: float
) -> Arrays:
    """Return `moved` and `regime` of the best plan by a criterion, at the axes' values `inputs`."""
    problem, axes = (
        programme_of(study),
        dict(zip(inputs, np.broadcast_arrays(*inputs.values()), strict=True)),
    )
    draws = ProgrammeDecisionJob(study, samples, seed, tail, [criterion]).draws
    shape = np.broadcast_shapes(*map(np.shape, inputs.values()))
    moved = np.full((*shape, len(problem.sites), len(problem.kinds)), -1)
    regimes = np.full(shape, Regime.infeasible)
    for index in np.ndindex(shape):
        cell = {name: values[index] for name, values in axes.items()}
        programmes = programmes_of(problem, cell | draws, samples)
        if (regime := regimes_before_solving(programmes).max()) >= Regime.infeasible:
            regimes[index] = regime
            continue
        drawn = DrawnProgramme(programmes)
        # Where costs vary, only a draw's own search shows whether it can pay for the minimums.
        has_minimums = drawn.budgeted.must_be_used.any() or any(
            limit.least for limit in drawn.budgeted.shared_limits
        )
        needs_all = criterion == "minimax_regret" or (has_minimums and not drawn.has_certain_costs)
        solved = programmes if needs_all else programmes[:FIRST_PLANS]
        if (
            hindsight := solve_each_draw(solved, problem.gap, problem.time_limit)
        ).has_no_plan.any():
            continue
        # Without regret, the optima serve only as the unit of the gap.
        scoring = Criterion.named(criterion, tail, np.resize(hindsight.optima, samples))
        first_plans = hindsight.plans[:FIRST_PLANS]
        plan = search_decision(
            drawn, scoring, problem.gap, problem.time_limit, first_plans=first_plans
        ).plan
        if plan is not None:
            moved[index], regimes[index] = plan.moved, drawn.regime_of(plan)
    return {"moved": moved, "regime": regimes}
