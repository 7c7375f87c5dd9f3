"""The job of choosing one plan of a programme, for all its draws, in every cell of a study.

A *cell* has one value for every axis, and a *draw* one for every uncertain input. Every cell has
the same draws. Each draw is first solved by itself (`hindsight.py`), and then each *criterion* gets
a search for the one plan that does best by it. The expected value of perfect information (EVPI) is
the mean of the draws' own optima, less the best mean return of one plan.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from translocator.analysis.decisions.decision_job import ALL_CRITERIA, UNSOLVED, read_criteria
from translocator.analysis.decisions.draw_scenarios import has_settled_mean
from translocator.analysis.decisions.paid_plans import NOISE
from translocator.analysis.programme_decisions.hindsight import (
    FIRST_PLANS,
    Hindsight,
    programmes_of,
    solve_each_draw,
)
from translocator.analysis.programme_decisions.plan_scores import (
    MONEY,
    PLAN_VARIABLES,
    QUANTILES,
    SCORES,
    describe_plan,
    paid_plan,
    prefixed,
    scores_of,
)
from translocator.arguments.defaults import is_default
from translocator.errors import InputError
from translocator.maps.sample_design import DEFAULT_SLOW_SAMPLES, Sample, unsolved_error
from translocator.maps.study_job import StudyJob
from translocator.model.parameters import Arrays, Floats, read_share
from translocator.model.programme_checks import minimums_clash_error, unaffordable_minimums_error
from translocator.model.result_variables import Regime, Variable, real_variable
from translocator.solver.labelled_arrays import Labelled, label_axis
from translocator.solver.one_site.robust_plans import SHARE
from translocator.solver.programme_decisions.decision_search import Decision, search_decision
from translocator.solver.programme_decisions.drawn_programme import DrawnProgramme, Plan
from translocator.solver.programme_decisions.node_bounds import Criterion
from translocator.solver.programmes.programme_scoring import broken_limits, is_enough_to_count
from translocator.study.programmes.given_plans import infeasible_plan_error
from translocator.study.resolving import Values, grid_of
from translocator.study.study import Study, programme_of

# All the draws of a cell are held in memory, which limits them, and their product with the numbers
# of sites and kinds.
_MOST_DRAWS, _MOST_CURVES = 1 << 16, 10_000_000
# Each cell takes about a second or more, so a piece of the map has only this many.
_CELLS_IN_A_PIECE = 8
_OF_THE_CELL = {
    "expected_optimum": real_variable("mean return, knowing all"),
    "evpi": real_variable("expected value of perfect information"),
    "evpi_error": real_variable("most by which evpi can be wrong on these futures"),
    "reliable": Variable(np.bool_, False, {"long_name": "the means have settled"}),
    "site_frequency": real_variable("share of futures whose own plan uses the site").along("site"),
    "funds": real_variable("budget less the mean fixed cost"),
    "entry_cost": real_variable("mean entry cost of each animal").along("site", "kind"),
    "has_certain_costs": Variable(np.bool_, False, {"long_name": "no cost is uncertain"}),
    "has_certain_entry": Variable(np.bool_, False, {"long_name": "no entry cost is uncertain"}),
    "transport": real_variable("mean transport for each animal").along("site", "kind"),
    "site_cost": real_variable("mean cost of using the site").along("site"),
}
_GIVEN_MOVED = Variable(np.int32, -1, {"long_name": "animals moved, in the given plan"})
GIVEN_VARIABLES = {"plan_moved": _GIVEN_MOVED.along("site", "kind")} | prefixed(
    "plan_", MONEY | SCORES, "in the given plan"
)


@dataclass(frozen=True)
class ProgrammeDecisionJob(StudyJob):
    """The job that `decide` runs for a programme. Its fields are that function's arguments."""

    name = "programme_decision"
    marker = UNSOLVED
    stage = "Deciding"

    samples: int
    seed: int
    tail: float
    # With none, the job only scores the given plan.
    criteria: Sequence[str]
    # A plan to score too, as lists by site and kind: its counts, and its spends or None. A job that
    # fills a store has none, so that one store serves any plan.
    plan: list[Any] | None = None

    @classmethod
    def of(
        cls,
        study: Study,
        samples: int = DEFAULT_SLOW_SAMPLES,
        seed: int = 0,
        tail: float = 0.1,
        criteria: Sequence[str] = ALL_CRITERIA,
        evppi: bool = True,
        rule: str = SHARE,
    ) -> Self:
        """Return the job for these arguments of `decide`, or raise an `InputError` if one is bad.

        `evppi` has no effect, as it is estimated only for one site.
        """
        if rule != SHARE:
            message = (
                f"rule = {rule!r} is not allowed for a programme, whose plan fixes each animal's "
                "money above its entry cost and reports any overrun; leave it out"
            )
            raise InputError(message, key="rule", value=rule, allowed="a study of one site")
        problem = programme_of(study)
        requested = DEFAULT_SLOW_SAMPLES if is_default(samples) else samples
        sample = Sample.of(problem.inputs, requested, seed, _MOST_DRAWS)
        count = sample.count if study.uncertain else 1
        if count > (most := _MOST_CURVES // (len(problem.sites) * len(problem.kinds))):
            message = f"{count:,} draws are too many to hold for {problem}; use up to {most:,}"
            raise InputError(message, key="samples", value=count, allowed=f"at most {most:,}")
        job = cls(study, count, sample.seed, read_share("tail", tail), read_criteria(criteria))
        # An uncertain limit is refused here, before any store is made.
        for end in (0, -1):
            cell = {name: np.ravel(axis)[end] for name, axis in grid_of(study).items()}
            programmes_of(problem, cell | {n: v[:16] for n, v in job.draws.items()}, min(count, 16))
        return job

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        return {
            "criterion": label_axis("criterion", self.criteria, "what the plan is best at"),
            "quantile": xr.Variable("quantile", QUANTILES, {"long_name": "share of futures"}),
        } | programme_of(self.study).inner_axes

    @property
    def variables(self) -> dict[str, Variable]:
        gap = real_variable("most by which any plan could score better")
        of_plans = PLAN_VARIABLES | {"search_gap": gap}
        variables = {name: v.along("criterion", *v.inner) for name, v in of_plans.items()}
        variables = (variables | _OF_THE_CELL) if self.criteria else {}
        unsolved = Variable(np.int32, -1, {"long_name": "draws without a plan"})
        return variables | (GIVEN_VARIABLES if self.plan else {}) | {UNSOLVED: unsolved}

    @property
    def attrs(self) -> dict[str, Any]:
        options = {"samples": self.samples, "seed": self.seed, "tail": self.tail}
        return options | {"gap": programme_of(self.study).gap} | super().attrs

    def piece_shape(self) -> tuple[int, ...]:
        return self.piece_shape_within(_CELLS_IN_A_PIECE)

    @cached_property
    def draws(self) -> dict[str, Floats]:
        """The values of each uncertain input, by draw."""
        inputs = programme_of(self.study).inputs
        return Sample(self.samples, self.seed).values(inputs) if self.study.uncertain else {}

    def compute(self, region: tuple[slice, ...]) -> Arrays:
        """Return every result variable over a region of the map.

        If some draws have no plan, a study of one cell raises an error. A map marks the cell, whose
        only results are UNSOLVED and the regime that says why.
        """
        axes = {name: np.ravel(axis) for name, axis in grid_of(self.study, region).items()}
        shape = tuple(map(len, axes.values()))
        results = self.blank_results(shape)
        for index in np.ndindex(shape):
            cell = {name: axis[i] for (name, axis), i in zip(axes.items(), index, strict=True)}
            for name, value in self._results_of(cell | self.draws).items():
                if name in results:
                    results[name][index] = value
        return results

    def _results_of(self, values: Values) -> dict[str, Any]:
        """Return the results of the cell with these inputs."""
        problem, is_alone = programme_of(self.study), self.study.cells == 1
        programmes = programmes_of(problem, values, self.samples)
        hindsight = solve_each_draw(programmes, problem.gap, problem.time_limit)
        if unsolved := int(hindsight.has_no_plan.sum()):
            if is_alone:
                raise self._unsolved_error(values, hindsight)
            return {UNSOLVED: unsolved, "regime": hindsight.regime.max()}
        drawn = DrawnProgramme(programmes)
        results = {UNSOLVED: 0} | (self._given_plan_results(drawn, hindsight) if self.plan else {})
        if not self.criteria:
            return results
        if (plans := self._plan_results(drawn, hindsight)) is not None:
            return results | plans
        if is_alone:
            raise unaffordable_minimums_error(drawn.budgeted)
        return {UNSOLVED: self.samples, "regime": Regime.infeasible}

    def _unsolved_error(self, values: Values, hindsight: Hindsight) -> InputError:
        """Return the error for draws without a plan. If none has one, it names what clashes."""
        if (hindsight.regime == Regime.infeasible).all():
            first = hindsight.programmes[0]
            return minimums_clash_error(first) or unaffordable_minimums_error(first)
        error = unsolved_error(self.study, values, {"regime": hindsight.regime})
        assert error is not None
        return error

    def _search(self, drawn: DrawnProgramme, criterion: Criterion, **options: Any) -> Decision:
        """Search for one plan, within the study's gap and time limit."""
        problem = programme_of(self.study)
        return search_decision(drawn, criterion, problem.gap, problem.time_limit, **options)

    def _plan_results(self, drawn: DrawnProgramme, hindsight: Hindsight) -> dict[str, Any] | None:
        """Return each criterion's plan and the EVPI, or None if no one plan keeps the limits."""
        optima, most = hindsight.optima, hindsight.optima + hindsight.error_bounds
        # The EVPI needs the best mean, even if that criterion was not asked for.
        criteria = {n: Criterion.named(n, self.tail, optima) for n in ("expected", *self.criteria)}
        plans, bounds = list[Plan](), {}
        for name, criterion in criteria.items():
            plan, bounds[name] = self._search(
                drawn,
                criterion,
                first_plans=plans + hindsight.plans[:FIRST_PLANS],
                most_returns=most if drawn.has_certain_costs else None,
            )
            if plan is None:
                return None
            plans.append(plan)
        returns, described = [drawn.site_returns(plan).sum(0) for plan in plans], {}
        for place, (name, criterion) in enumerate(criteria.items()):
            # A search that stopped short may have been outdone by that of another criterion.
            scores = np.array([criterion.score(earned) for earned in returns])
            is_outdone = scores.max() > scores[place] + NOISE * criterion.unit
            best = int(scores.argmax()) if is_outdone else place
            # Regret is greater if the draws' optima are, so it is scored against the most they are.
            least = Criterion.named(name, self.tail, most).score(returns[best])
            gap = max(bounds[name] - least, 0.0)
            described[name] = describe_plan(drawn, plans[best], optima, self.tail)
            described[name]["search_gap"] = gap
        budgeted, expected = drawn.budgeted, described["expected"]
        evpi = optima.mean() - expected["expected_value"]
        return {name: [described[c][name] for c in self.criteria] for name in expected} | {
            "expected_optimum": optima.mean(),
            "evpi": evpi if evpi > NOISE * optima.mean() else 0.0,
            "evpi_error": max(expected["search_gap"], hindsight.error_bounds.mean()),
            "reliable": has_settled_mean(optima[None])[0],
            "site_frequency": np.mean([plan.moved.any(1) for plan in hindsight.plans], axis=0),
            "funds": budgeted.funds,
            "entry_cost": budgeted.entry_costs,
            "has_certain_costs": drawn.has_certain_costs,
            "has_certain_entry": all(
                (p.entry_costs == budgeted.entry_costs).all() for p in drawn.programmes
            ),
            "transport": budgeted.transport,
            "site_cost": budgeted.at_site["site_cost"],
        }

    def _given_plan_results(self, drawn: DrawnProgramme, hindsight: Hindsight) -> dict[str, Any]:
        """Return the given plan's scores, or only its counts in a cell whose limits it breaks.

        Its spends are taken to be for the mean entry costs. If it has none, it gets those that are
        best on average.
        """
        moved, spend = (
            None if lists is None else np.array(lists, float) for lists in self.plan or ()
        )
        assert moved is not None
        budgeted, optima = drawn.budgeted, hindsight.optima
        if any(broken_limits(budgeted, moved, spend)):
            return {"plan_moved": moved}
        if spend is not None:
            costed = Plan(moved, (spend - budgeted.entry_costs) * (moved > 0))
            plan = Plan(moved * is_enough_to_count(budgeted, spend), np.maximum(costed.surplus, 0))
        elif best := self._search(drawn, Criterion.named("expected", 1, optima), moved=moved).plan:
            plan = costed = paid_plan(drawn, best)
        elif self.study.cells == 1:
            raise infeasible_plan_error("its animals would get too little to count")
        else:
            return {"plan_moved": moved}
        scores = scores_of(drawn, plan, optima, self.tail, costed)
        return {"plan_moved": moved} | {f"plan_{name}": value for name, value in scores.items()}
