"""Scoring a user's own plan over the draws of `decide`, by the same measures as its plans.

A plan moves n males and k females, and gives the males a share: of the funds, or of the surplus if
it pays the bills first. If the user leaves the share out, it is the one that is best on average: a
share that followed each draw would be hindsight, which no plan of `decide` has. The same goes for
the sex to cut. A draw in which the plan breaks a limit returns nothing.

This is a job of its own, whose results stay in memory. So one store of decisions serves any plan.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import xarray as xr

from translocator.analysis.decisions.cut_plans import CUT_VARIABLES, SEXES_TO_CUT, describe_cuts
from translocator.analysis.decisions.decision_job import DecisionJob
from translocator.analysis.decisions.draw_scenarios import (
    axes_of_cell,
    best_in_hindsight,
    draw_set_of_cell,
)
from translocator.analysis.decisions.future_spends import warn_if_futures_outrun_records
from translocator.arguments.run_options import RunOptions
from translocator.errors import InputError, unknown_name
from translocator.maps.sample_design import Sample
from translocator.maps.study_job import StudyJob, job_results
from translocator.model.parameters import Arrays, Floats
from translocator.model.result_variables import Variable, real_variable
from translocator.model.scenario import SEXES
from translocator.objective.plan_losses import GivenPlan
from translocator.solver.one_site.robust_plans import SHARE, DrawSet
from translocator.study.record_warnings import GIVEN_PLAN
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
# Such a function gives what the plan earns with each of some shares, by share and draw.
_Returns = Callable[[Floats], Floats]


@dataclass(frozen=True)
class OwnPlanJob(StudyJob):
    """The job that scores a `plan` in every cell of a decision.

    The plan is a list of n, k, perhaps the share, and after that perhaps the sex to cut.
    """

    name = "decision"
    marker = "plan_expected_value"
    stage = "Scoring the given plan"

    samples: int
    seed: int
    tail: float
    plan: list[Any]
    rule: str

    @classmethod
    def beside(cls, job: DecisionJob, plan: Any) -> Self:
        """Check the user's `plan`, and return the job that scores it on the draws of `job`."""
        sex = []
        if isinstance(plan, tuple | list) and len(plan) == 4 and isinstance(plan[3], str):
            *plan, cut = plan
            if job.rule == SHARE:
                message = f"the plan cuts {cut}, but only the rule bills_first has a sex to cut"
                raise InputError(message, key="plan", value=cut, allowed="2 or 3 numbers")
            if cut not in SEXES_TO_CUT:
                raise unknown_name("sex to cut", cut, SEXES_TO_CUT, "plan")
            sex = [cut]
        numbers = GivenPlan.read(job.study, plan).record()
        return cls(job.study, job.samples, job.seed, job.tail, numbers + sex, job.rule)

    def added_to(self, decision: xr.Dataset, run: RunOptions) -> xr.Dataset:
        """Return a decision with the plan's scores in all its cells, computed where `run` says."""
        scores = job_results(self, replace(run, store=None, overwrite=False))
        self._warn_if_beyond_records(grid_of(self.study), scores)
        return decision.assign(scores.data_vars).assign_attrs(plan=json.dumps(self.plan))

    def added_to_cell(self, decision: xr.Dataset) -> xr.Dataset:
        """Return the decision of one chosen cell, with the plan's scores there."""
        cell = axes_of_cell(self.study, decision)
        scores = self._scores(cell)
        labelled = {
            name: ((), variable.dtype(scores.get(name, variable.missing)), variable.attrs)
            for name, variable in self.variables.items()
        }
        self._warn_if_beyond_records(cell, xr.Dataset(labelled))
        return decision.assign(labelled).assign_attrs(plan=json.dumps(self.plan))

    def _warn_if_beyond_records(self, cells: Values, scores: xr.Dataset) -> None:
        """Warn if the plan, as `scores` completes it in each cell, outruns the fitted records."""
        names = ["plan_male_share"] if self.rule == SHARE else ["plan_surplus_share", "plan_cut"]
        numbers = np.broadcast_arrays(*self.plan[:2], *(scores[name].values for name in names))
        plans = np.stack(numbers, axis=-1)[..., None, :]
        warn_if_futures_outrun_records(self.study, cells, self._draws, plans, self.rule, GIVEN_PLAN)

    @property
    def variables(self) -> dict[str, Variable]:
        variables = {name: real_variable(label) for name, label in _LABELS.items()}
        cuts = {} if self.rule == SHARE else CUT_VARIABLES
        return variables | {f"plan_{name}": variable for name, variable in cuts.items()}

    def piece_shape(self) -> tuple[int, ...]:
        return self.piece_shape_within(_CELLS_IN_A_PIECE)

    def compute(self, region: tuple[slice, ...]) -> Arrays:
        """Return the plan's scores over a region of the map."""
        axes = {name: np.ravel(axis) for name, axis in grid_of(self.study, region).items()}
        shape = tuple(map(len, axes.values()))
        results = self.blank_results(shape)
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
            """Return what the plan earns under the share rule, by share and draw."""
            plan = {"n_males": n, "n_females": k, "male_share": shares[:, None]}
            returns = np.nan_to_num(problem_of(self.study).score(values, plan))
            return np.broadcast_to(returns, (len(shares), self.samples))

        if self.rule == SHARE:
            share = self.plan[2] if self.plan[2:] else self._best_share_of_funds(cell, returns_at)
            returns, cuts = returns_at(np.array([share]))[0], {}
        else:
            draw_set = draw_set_of_cell(self.study, values, self.samples, self.rule)
            plan, returns = self._completed_for_bills_first(draw_set)
            share = plan[2]
            cuts = {f"plan_{name}": v[0] for name, v in describe_cuts(draw_set, plan[None]).items()}
        # The tail need not hold a whole number of draws, so its last one may count in part.
        weights = np.clip(self.tail * self.samples - np.arange(self.samples), 0, 1)
        regrets = np.where(returns < (1 - _NOISE) * optimum, optimum - returns, 0)
        cvar = np.average(np.sort(returns), weights=weights)
        scores = share, returns.mean(), cvar, regrets.max(), (returns == 0).mean()
        return dict(zip(_LABELS, map(float, scores), strict=True)) | cuts

    def _completed_for_bills_first(self, draw_set: DrawSet) -> tuple[Floats, Floats]:
        """Return the plan's four numbers, with the best of those left out, and its returns."""
        n, k = self.plan[:2]
        keeps_limits = np.ones(self.samples, bool)
        for sex, count in zip(SEXES, (n, k), strict=True):
            fewest, most = draw_set.records[sex]["fewest"], draw_set.records[f"most_{sex}s"]
            keeps_limits &= (fewest <= count) & (count <= most)

        def returns_at(cut: int, shares: Floats) -> Floats:
            plans = np.array([[n, k, share, cut] for share in shares], np.float64)
            one_for_each_share = draw_set.of_cells(np.zeros(len(shares), np.intp))
            return np.where(keeps_limits, one_for_each_share.returns(plans)[0], 0.0)

        rivals = []
        for sex in self.plan[3:] or (["males"] if n and not k else SEXES_TO_CUT):
            cut = SEXES_TO_CUT.index(sex)
            share = self.plan[2] if self.plan[2:] else self._best_share(partial(returns_at, cut))
            rivals.append(
                (np.array([n, k, share, cut], float), returns_at(cut, np.array([share]))[0])
            )
        means = np.array([returns.mean() for _, returns in rivals])
        return rivals[int((means >= means.max() * (1 - _NOISE)).argmax())]

    def _best_share_of_funds(self, cell: Values, returns_at: _Returns) -> float:
        """Return the `_best_share`, or the share that just pays for the males if that is better.

        If the animals take all the funds, only that one share will do.
        """
        share, (n, k) = self._best_share(returns_at), self.plan[:2]
        first = resolve(self.study, {**cell, **{name: at[0] for name, at in self._draws.items()}})
        funds, needed = float(first.funds), n * float(first.male.entry_cost)
        if n and k and needed < funds:
            return self._best_of(returns_at, np.array([share, needed / funds]), _WORTH_A_DIGIT)
        return share

    def _best_share(self, returns_at: _Returns) -> float:
        """Return the share with the best mean return of those tried, the shortest of any ties."""
        n, k = self.plan[:2]
        if not (n and k):
            return float(n > 0)
        share = self._best_of(returns_at, np.arange(101) / 100)
        for decimals in range(3, _DECIMALS + 1):
            near = np.round(share + np.arange(-9, 10) / 10**decimals, decimals)
            finer = self._best_of(returns_at, np.clip(near, 0, 1))
            share = self._best_of(returns_at, np.array([share, finer]), _WORTH_A_DIGIT)
        return share

    def _best_of(self, returns_at: _Returns, shares: Floats, tolerance: float = _NOISE) -> float:
        """Return the first of the shares whose mean return is within `tolerance` of the best."""
        batches = np.array_split(shares, -(-len(shares) * self.samples // _RETURNS_AT_ONCE))
        means = np.concatenate([returns_at(x).mean(1) for x in batches if len(x)])
        return float(shares[(means >= means.max() * (1 - tolerance)).argmax()])
