"""Draws of a study's uncertain parameters, and the tasks that workers run on them for `decide`."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from translocator.analysis.decisions.plan_search import (
    K1,
    N1,
    all_plans,
    as_boxes,
    best_plans,
    returns_at_most,
)
from translocator.analysis.sampling import quantiles, sobol_points
from translocator.model.parameters import Arrays, Floats
from translocator.model.scenario import Scenario
from translocator.solver.optimum import solve_arrays
from translocator.study.study import Study, resolve

EVALUATIONS_IN_TASK = 1 << 19
# With one parameter known, plans are sought on this many draws, and compared on more.
_SEARCHED, COMPARED = 256, 4096
_INFORMED_BEAM = 48


@dataclass(frozen=True)
class Draws:
    """It travels as these few fields; each worker draws the samples for itself."""

    study: Study
    samples: int
    seed: int
    tail: float
    optimum: Floats | None = None  # the best return in each draw, once that is known

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "inputs"}

    @cached_property
    def inputs(self) -> dict[str, Floats]:
        if not self.study.uncertain:
            return {}
        points = sobol_points(len(self.study.uncertain), 0, self.samples, self.seed)
        return dict(zip(self.study.uncertain, quantiles(self.study, points).T.copy(), strict=True))

    def scenario(self, part: slice = slice(None), **known: float) -> Scenario:
        """Plans are scored by `evaluate`, so the optimum to match is exact, and not Model 3's."""
        drawn = {name: values[part] for name, values in self.inputs.items()}
        scenario = resolve(self.study, drawn | known)
        return replace(scenario, model=2 if scenario.model == 2 else 1, method="exact", extras=())

    def returns(self, plans: Floats, count: int | None = None, **known: float) -> Floats:
        """By plan (or box) and draw, for the first `count` draws."""
        count = min(count or self.samples, self.samples)
        returns = returns_at_most(self.scenario(slice(count), **known), plans)
        return np.broadcast_to(returns, (len(plans), count))


def solve_draws(draws: Draws, part: slice) -> Arrays:
    found = solve_arrays(draws.scenario(part))
    return {name: np.broadcast_to(v, part.stop - part.start) for name, v in found.items()}


def criteria(draws: Draws, boxes: Floats) -> Floats:
    """By box: the mean return, the mean of its lower tail, and the worst regret, negated."""
    returns = draws.returns(boxes)
    in_tail = draws.tail * draws.samples
    whole = int(in_tail)
    ordered = np.partition(returns, whole, axis=1)
    # The draw on the edge of the tail counts in part.
    edge = (in_tail - whole) * ordered[:, whole] if in_tail > whole else 0
    tail = (ordered[:, :whole].sum(1) + edge) / in_tail
    assert draws.optimum is not None
    return np.column_stack([returns.mean(1), tail, (returns - draws.optimum).min(1)])


def informed_plan(draws: Draws, known: tuple[str, float, Floats]) -> Floats:
    """The plan with the best expected return once one parameter's value is known."""
    name, value, fallback = known
    scenario = draws.scenario(slice(_SEARCHED), **{name: value})
    first = solve_arrays(draws.scenario(slice(4), **{name: value}))
    optima = as_boxes(*(np.ravel(first[v]) for v in ("n_males", "n_females", "male_share")))
    domain = all_plans(scenario)
    inside = (optima[:, ::2] >= domain[:, ::2]) & (optima[:, ::2] <= domain[:, 1::2])
    guesses = np.vstack([fallback, optima[inside.all(1)]])
    plan: Floats = best_plans(partial(_mean, scenario), domain, guesses, _INFORMED_BEAM).plans[0]
    return plan


def _mean(scenario: Scenario, boxes: Floats) -> Floats:
    means: Floats = returns_at_most(scenario, boxes).mean(1, keepdims=True)
    return means


def informed_returns(draws: Draws, known: tuple[str, float, Floats]) -> Floats:
    """The expected return of each plan, once one parameter's value is known."""
    name, value, plans = known
    means: Floats = draws.returns(plans, COMPARED, **{name: value}).mean(1)
    for sex, counts in (("male", plans[:, N1]), ("female", plans[:, K1])):
        most = draws.scenario(slice(None), **{name: value}).limits(sex)[1]
        means[counts > np.min(most)] = -np.inf
    return means
