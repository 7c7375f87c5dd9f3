"""A study's draws as the futures that the solver chooses a plan for."""

from dataclasses import replace

import numpy as np

from translocator.model.parameters import Arrays, Floats
from translocator.model.scenario import Scenario
from translocator.solver.one_site.optimum import solve_arrays
from translocator.solver.one_site.robust_plans import Futures
from translocator.study.resolving import Values, by_variant, resolve, split_by_variant
from translocator.study.study import Study


def futures_of(study: Study, values: Values, count: int) -> Futures:
    """`values` holds a number for each axis, and `count` of them for each uncertain input."""
    parts = split_by_variant(study, values)
    return Futures.of(count, ((places, resolve(study, own)) for places, own in parts))


def best_in_hindsight(study: Study, values: Values) -> Arrays:
    return by_variant(study, values, lambda own: solve_arrays(_as_scored(resolve(study, own))))


def _as_scored(scenario: Scenario) -> Scenario:
    """Plans are scored as by `evaluate`, so the optimum to match is exact, and not Model 3's."""
    return replace(scenario, model=2 if scenario.model == 2 else 1, method="exact", extras=())


def standard_error(values: Floats, blocks: int) -> float:
    """Of a mean, from runs of the values: each run of Sobol points is balanced by itself."""
    means = [part.mean() for part in np.array_split(values, min(blocks, len(values)))]
    return float(np.std(means, ddof=1) / np.sqrt(len(means))) if len(means) > 1 else 0.0
