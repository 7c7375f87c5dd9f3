"""Sampled futures of a study, and the tasks that workers run on them for `decide`."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from translocator.analysis.plan_search import all_plans, as_boxes, best_plans, returns_at_most
from translocator.analysis.sampling import quantiles, sobol_points
from translocator.model.parameters import Arrays, Floats
from translocator.model.scenario import Scenario
from translocator.solver.optimum import solve_arrays
from translocator.sweep.study import Study, scenario_of

EVALUATIONS_IN_TASK = 1 << 19
# With one parameter known, plans are sought on this many futures, and compared on more.
_SEARCHED, COMPARED = 256, 4096
_INFORMED_BEAM = 48


@dataclass(frozen=True)
class Futures:
    """It travels as these few fields; each worker draws the samples for itself."""

    study: Study
    samples: int
    seed: int
    tail: float
    optimum: Floats | None = None  # the best return in each future, once that is known

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "draws"}

    @cached_property
    def draws(self) -> dict[str, Floats]:
        if not self.study.uncertain:
            return {}
        points = sobol_points(len(self.study.uncertain), 0, self.samples, self.seed)
        return dict(zip(self.study.uncertain, quantiles(self.study, points).T.copy(), strict=True))

    def scenario(self, part: slice = slice(None), **known: float) -> Scenario:
        """Plans are scored by `evaluate`, so the optimum to match is exact, and not Model 3's."""
        values = {name: draws[part] for name, draws in self.draws.items()}
        values |= {name: axis[0] for name, axis in self.study.axes.items()}
        scenario = scenario_of(self.study).with_values(values | known)
        return replace(scenario, model=2 if scenario.model == 2 else 1, method="exact", extras=())

    def returns(self, plans: Floats, count: int | None = None, **known: float) -> Floats:
        """By plan (or box) and future, for the first `count` futures."""
        count = min(count or self.samples, self.samples)
        returns = returns_at_most(self.scenario(slice(count), **known), plans)
        return np.broadcast_to(returns, (len(plans), count))


def solve_futures(futures: Futures, part: slice) -> Arrays:
    found = solve_arrays(futures.scenario(part))
    return {name: np.broadcast_to(v, part.stop - part.start) for name, v in found.items()}


def criteria(futures: Futures, boxes: Floats) -> Floats:
    """By box: the mean return, the mean of its lower tail, and the worst regret, negated."""
    returns = futures.returns(boxes)
    in_tail = futures.tail * futures.samples
    whole = int(in_tail)
    ordered = np.partition(returns, whole, axis=1)
    # The future on the edge of the tail counts in part.
    edge = (in_tail - whole) * ordered[:, whole] if in_tail > whole else 0
    tail = (ordered[:, :whole].sum(1) + edge) / in_tail
    assert futures.optimum is not None
    return np.column_stack([returns.mean(1), tail, (returns - futures.optimum).min(1)])


def informed_plan(futures: Futures, known: tuple[str, float, Floats]) -> Floats:
    """The plan with the best expected return once one parameter's value is known."""
    name, value, fallback = known
    scenario = futures.scenario(slice(_SEARCHED), **{name: value})
    first = solve_arrays(futures.scenario(slice(4), **{name: value}))
    optima = as_boxes(*(np.ravel(first[v]) for v in ("n_males", "n_females", "male_share")))
    domain = all_plans(scenario)
    inside = (optima[:, ::2] >= domain[:, ::2]) & (optima[:, ::2] <= domain[:, 1::2])
    guesses = np.vstack([fallback, optima[inside.all(1)]])
    plan: Floats = best_plans(partial(_mean, scenario), domain, guesses, _INFORMED_BEAM).plans[0]
    return plan


def _mean(scenario: Scenario, boxes: Floats) -> Floats:
    means: Floats = returns_at_most(scenario, boxes).mean(1, keepdims=True)
    return means


def informed_returns(futures: Futures, known: tuple[str, float, Floats]) -> Floats:
    """The expected return of each plan, once one parameter's value is known."""
    name, value, plans = known
    means: Floats = futures.returns(plans, COMPARED, **{name: value}).mean(1)
    for sex, counts in (("male", plans[:, 0]), ("female", plans[:, 2])):
        most = futures.scenario(slice(None), **{name: value}).limits(sex)[1]
        means[counts > np.min(most)] = -np.inf
    return means
