"""Turning a study's draws into scenarios, to choose one plan for them all or to solve each alone.

A draw is one value of every uncertain input. A variant is one model with one curve for each sex,
and the draws of a study may differ in their variant.
"""

from dataclasses import replace

import numpy as np

from translocator.model.parameters import Arrays, Floats
from translocator.model.scenario import Scenario
from translocator.solver.one_site.optimum import solve_arrays
from translocator.solver.one_site.robust_plans import DrawSet
from translocator.study.resolving import Values, by_variant, resolve, split_by_variant
from translocator.study.study import Study

# A mean has not settled if one draw is both this many times the mean, and this share of the total.
_FAR_ABOVE_THE_MEAN, _MUCH_OF_THE_TOTAL = 10, 0.02


def draw_set_of(study: Study, values: Values, count: int) -> DrawSet:
    """Return `count` draws of one cell of the study, ready for scoring plans.

    `values` holds one number for each axis, and `count` numbers for each uncertain input.
    """
    variants = split_by_variant(study, values)
    return DrawSet.of(count, ((indices, resolve(study, inputs)) for indices, inputs in variants))


def best_in_hindsight(study: Study, values: Values) -> Arrays:
    """Return the optimum of each draw by itself, as if its inputs had been known in advance."""
    return by_variant(
        study, values, lambda inputs: solve_arrays(_as_scored(resolve(study, inputs)))
    )


def _as_scored(scenario: Scenario) -> Scenario:
    """Return the scenario with the exact method, no extras, and Model 1 in place of Model 3.

    A fixed plan is scored as by `evaluate`, so its regret must be measured from the true optimum.
    A lattice or Model 3 could give less.
    """
    return replace(scenario, model=2 if scenario.model == 2 else 1, method="exact", extras=())


def has_settled_mean(returns: Floats) -> bool:
    """Return whether no one draw dominates the mean of these returns, as in a heavy tail.

    A standard error cannot tell, since it is lowest just when the sample has missed the tail.
    """
    enough_to_dominate = max(_FAR_ABOVE_THE_MEAN, _MUCH_OF_THE_TOTAL * len(returns))
    return bool(returns.max() <= enough_to_dominate * returns.mean())


def standard_error(values: Floats, blocks: int) -> float:
    """Estimate the standard error of the mean of `values` from the means of consecutive blocks.

    The values come from Sobol points, which are not independent. But each block of such points is
    balanced by itself, so the blocks can serve as replicates.
    """
    means = [block.mean() for block in np.array_split(values, min(blocks, len(values)))]
    return float(np.std(means, ddof=1) / np.sqrt(len(means))) if len(means) > 1 else 0.0
