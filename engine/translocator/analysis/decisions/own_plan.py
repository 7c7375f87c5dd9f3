"""Scoring a user's own plan over the draws of `decide`, by the same measures as its plans.

A plan moves n males and k females, and gives the males a share x of the funds. If the user leaves x
out, it is the one share that is best on average: a share that followed each draw would be
hindsight, which no plan of `decide` has. A draw in which the plan breaks a limit returns nothing.

This is a job of its own, whose results stay in memory. So one store of decisions serves any plan.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from translocator.analysis.decisions.decision_job import DecisionJob
from translocator.analysis.decisions.draw_scenarios import best_in_hindsight
from translocator.arguments.run_options import RunOptions
from translocator.maps.sample_design import Sample
from translocator.maps.study_job import StudyJob, job_results
from translocator.model.parameters import Arrays, Floats
from translocator.model.result_variables import Variable, real_variable
from translocator.objective.plan_losses import GivenPlan
from translocator.study.resolving import Values, grid_of, resolve
from translocator.study.study import inputs_of, problem_of

_LABELS = {
    "plan_male_share": "share of the funds that the given plan spends on males",
    "plan_expected_value": "mean return of the given plan",
    "plan_cvar": "mean return of the given plan in the worst futures",
    "plan_max_regret": "greatest regret of the given plan",
    "plan_earns_nothing": "share of futures in which the given plan returns nothing",
}
# The search for a share tries every hundredth, and then each further decimal near the best.
# A decimal is kept only if it adds this share to the return.
_DECIMALS, _WORTH_A_DIGIT = 6, 1e-6
_CELLS_IN_A_PIECE, _RETURNS_AT_ONCE = 16, 1 << 20
# Two returns that differ by less than this share differ only by rounding.
_NOISE = 1e-12


@dataclass(frozen=True)
class OwnPlanJob(StudyJob):
    """The job that scores `plan`, which is [n, k] or [n, k, x], in every cell of a decision."""

    name = "decision"
    marker = "plan_expected_value"
    stage = "Scoring the given plan"

    samples: int
    seed: int
    tail: float
    plan: list[Any]

    @classmethod
    def beside(cls, job: DecisionJob, plan: Any) -> Self:
        """Check the user's `plan`, and return the job that scores it on the draws of `job`."""
        numbers = GivenPlan.read(job.study, plan).record()
        return cls(job.study, job.samples, job.seed, job.tail, numbers)

    def added_to(self, decision: xr.Dataset, run: RunOptions) -> xr.Dataset:
        """Return a decision with the plan's scores in all its cells, computed where `run` says."""
        scores = job_results(self, replace(run, store=None, overwrite=False))
        return decision.assign(scores.data_vars).assign_attrs(plan=json.dumps(self.plan))

    def added_to_cell(self, decision: xr.Dataset) -> xr.Dataset:
        """Return the decision of one chosen cell, with the plan's scores there."""
        cell = {
            name: points[list(self.study.axes[name]).index(decision[name].item())]
            for name, points in inputs_of(self.study).axes.items()
        }
        scores = self._scores(cell)
        labelled = {n: ((), scores.get(n, np.nan), v.attrs) for n, v in self.variables.items()}
        return decision.assign(labelled).assign_attrs(plan=json.dumps(self.plan))

    @property
    def variables(self) -> dict[str, Variable]:
        return {name: real_variable(label) for name, label in _LABELS.items()}

    def piece_shape(self) -> tuple[int, ...]:
        return self.piece_shape_within(_CELLS_IN_A_PIECE)

    def compute(self, region: tuple[slice, ...]) -> Arrays:
        """Return the plan's scores over a region of the map."""
        axes = {name: np.ravel(axis) for name, axis in grid_of(self.study, region).items()}
        shape = tuple(map(len, axes.values()))
        results = {name: np.full(shape, np.nan) for name in _LABELS}
        for index in np.ndindex(shape):
            cell = {name: axis[i] for (name, axis), i in zip(axes.items(), index, strict=True)}
            for name, score in self._scores(cell).items():
                results[name][index] = score
        return results

    @cached_property
    def _draws(self) -> dict[str, Floats]:
        return Sample(self.samples, self.seed).values(inputs_of(self.study))

    def _scores(self, cell: Values) -> dict[str, float]:
        """Return the plan's scores in one cell, or none if some draw has no plan at all."""
        values, (n, k) = {**cell, **self._draws}, self.plan[:2]
        optimum = np.broadcast_to(best_in_hindsight(self.study, values)["value"], self.samples)
        if np.isnan(optimum).any():
            return {}

        def returns_at(shares: Floats) -> Floats:
            """Return what the plan earns, by share and draw."""
            plan = {"n_males": n, "n_females": k, "male_share": shares[:, None]}
            returns = np.nan_to_num(problem_of(self.study).score(values, plan))
            return np.broadcast_to(returns, (len(shares), self.samples))

        share = self.plan[2] if self.plan[2:] else self._best_share(cell, returns_at)
        returns = returns_at(np.array([share]))[0]
        # The tail need not hold a whole number of draws, so its last one may count in part.
        weights = np.clip(self.tail * self.samples - np.arange(self.samples), 0, 1)
        regrets = np.where(returns < (1 - _NOISE) * optimum, optimum - returns, 0)
        cvar = np.average(np.sort(returns), weights=weights)
        scores = share, returns.mean(), cvar, regrets.max(), (returns == 0).mean()
        return dict(zip(_LABELS, map(float, scores), strict=True))

    def _best_share(self, cell: Values, returns_at: Callable[[Floats], Floats]) -> float:
        """Return the share with the best mean return of those tried, the shortest of any ties."""
        n, k = self.plan[:2]
        if not (n and k):
            return float(n > 0)

        def best_of(shares: Floats, tolerance: float = _NOISE) -> float:
            batches = np.array_split(shares, -(-len(shares) * self.samples // _RETURNS_AT_ONCE))
            means = np.concatenate([returns_at(x).mean(1) for x in batches if len(x)])
            return float(shares[(means >= means.max() * (1 - tolerance)).argmax()])

        share = best_of(np.arange(101) / 100)
        for decimals in range(3, _DECIMALS + 1):
            near = np.round(share + np.arange(-9, 10) / 10**decimals, decimals)
            finer = best_of(np.clip(near, 0, 1))
            share = best_of(np.array([share, finer]), _WORTH_A_DIGIT)
        # If the animals take all the funds, only the share that just pays for the males will do.
        first = resolve(self.study, {**cell, **{name: at[0] for name, at in self._draws.items()}})
        funds, needed = float(first.funds), n * float(first.male.entry_cost)
        return (
            best_of(np.array([share, needed / funds]), _WORTH_A_DIGIT) if needed < funds else share
        )
