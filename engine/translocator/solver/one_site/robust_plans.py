"""Driving the kernels in `kernels/decisions/`, which choose one plan for many draws.

A draw is one value of every uncertain input, and so one scenario. A criterion turns a plan's
returns in all the draws into one *score* to maximise: their mean, their CVaR (the mean over the
worst share `tail` of the draws), or minus the greatest regret. The search is a branch and bound
over boxes of plans. A *breakpoint* is a share of the funds at which a sex just covers its entry
costs, or just reaches a row of its table, in some draw. A score may jump there.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.curves.shared_rows import TableRows
from translocator.kernels.decisions import criterion_bounds
from translocator.kernels.decisions.draw_records import DRAW, load_draws
from translocator.kernels.decisions.robust_search import (
    BOX,
    SEARCH,
    find_breakpoints,
    score_plans,
    search_plans,
)
from translocator.kernels.layout import MOST_ANIMALS, PHI
from translocator.kernels.vectors.lanes import WIDTH
from translocator.model.parameters import Floats
from translocator.model.scenario import SEXES, Scenario
from translocator.solver.cancellation import cancellable, raise_if_cancelled
from translocator.solver.one_site.batches import kernel_columns, kernel_fields
from translocator.solver.one_site.cell_workspace import declare_family

CRITERIA = {
    "expected": criterion_bounds.EXPECTED,
    "cvar": criterion_bounds.CVAR,
    "minimax_regret": criterion_bounds.MINIMAX_REGRET,
}
# A search that runs out of boxes goes on to a looser stage. Each stage has the gap at which it may
# end, as a share of the return, and the number of boxes that may have been scored by then. No stage
# accepts more than half of `promised_gap`, which is therefore the gap of the last.
_STAGES = ((2e-11, 20_000), (1e-8, 40_000), (np.inf, 1 << 20))
# Every box is scored in every draw, so this limits the time of a search over very many draws.
_MOST_BOXES_TIMES_DRAWS = 2e10
# From this many animals on, a looser gap is promised.
_MANY_ANIMALS = 200


class Plan(NamedTuple):
    """A release of n males and k females, in which the males get a share x of the funds."""

    n: float
    k: float
    x: float


class SearchResult(NamedTuple):
    """The best plan that a search has found."""

    plan: Plan
    score: float  # -inf if no plan keeps the limits in every draw
    gap: float  # the most by which any plan could score better


class Breakpoints(NamedTuple):
    """Where a plan lies among the breakpoints. Each field is a pair, with the males first."""

    # This is the sex's highest breakpoint that is no more than its share in the plan.
    nearest_share: Floats
    # This is the least money for the whole sex that earns, in every draw, what its share in the
    # plan earns. It is inf, which caps nothing, if in some draw none of that share can be spared.
    money_needed: Floats
    # This is the share of the draws in which the sex is moved, but gets too little to count. An
    # animal counts from its entry cost on, or on a strict curve only above that cost.
    unpaid: Floats


def promised_gap(animals: Any) -> Any:
    """Return the gap that is promised for a plan with this many animals, or for an array of plans.

    The gap is a share of the expected return: 1e-6, or 1e-3 if the animals are many.
    """
    return 1e-6 + (animals >= _MANY_ANIMALS) * (1e-3 - 1e-6)


@dataclass(frozen=True)
class DrawSet:
    """Draws in the form that the kernels take, with methods to score and choose plans over them."""

    records: NDArray[Any]  # a DRAW for each
    rows: TableRows  # the rows of all the tables that they use

    @classmethod
    def of(cls, count: int, variants: Iterable[tuple[Any, Scenario]]) -> Self:
        """Return a set of `count` draws, which may differ in their model and their kinds of curve.

        Each variant is an index that selects some of the draws, and a scenario of 1-D arrays for
        those draws. Model 3 is treated as Model 1. An invalid draw gets negative funds.
        """
        records, tables, table_rows = np.empty(count, DRAW), [], 0
        for indices, scenario in variants:
            part = np.zeros(len(records[indices]["funds"]), DRAW)
            part["is_model_2"] = scenario.model == 2
            for sex, curve in scenario.curves.items():
                spend, value = curve.kernel_table()
                declare_family(part[sex], curve, rows=1)
                part[sex]["first_row"] = table_rows
                table_rows += len(spend)
                part[sex]["end_row"] = table_rows
                part[f"most_{sex}s"] = np.minimum(scenario.limits(sex)[1], MOST_ANIMALS)
                tables.append([spend - spend[:1], value])
            fields = kernel_fields(scenario)
            columns = kernel_columns(scenario, part.shape, fields)
            load_draws(part, columns, np.array(np.broadcast_to(fields[PHI], part.shape)))
            if len(part) == count:
                records = part
            else:
                # A draw may reuse its predecessor's work only if the two are still neighbours once
                # the variants are interleaved.
                for sex in scenario.curves:
                    part[sex]["same_as_previous"][1:] &= np.diff(indices) == 1
                records[indices] = part
        return cls(records, TableRows(*np.concatenate(tables, axis=1)))

    def __len__(self) -> int:
        return len(self.records)

    def valid_among(self, run: slice) -> Self:
        """Return the draws in a slice of this set, without any that are invalid."""
        records = self.records[run]
        if not (is_valid := records["funds"] >= 0).all():
            records = records[is_valid]
        # The first draw has lost its predecessor, and if some were dropped then any draw may have.
        for sex in ("male", "female"):
            records[sex]["same_as_previous"][: 1 if is_valid.all() else None] = False
        return type(self)(records, self.rows)

    def limits(self) -> dict[str, float]:
        """Return the tightest limits on n and k in any draw, which a common plan must keep."""
        records = self.records
        minimums = {f"min_{sex}s": records[sex]["fewest"].max() for sex in SEXES}
        return minimums | {f"max_{sex}s": records[f"most_{sex}s"].min() for sex in SEXES}

    def _problem(self, criterion: str, tail: float) -> criterion_bounds.Problem:
        """Return these draws and a criterion as the kernels take them, with new work arrays."""
        count = len(self)
        corners_size = count * WIDTH * (criterion_bounds.CORNERS + 1) * (criterion == "cvar")
        arrays = (np.empty(size) for size in (count * WIDTH, corners_size, count))
        return criterion_bounds.Problem(
            self.records, self.rows, CRITERIA[criterion], tail * count, *arrays
        )

    def score(
        self, plans: list[Plan], criterion: str = "expected", tail: float = 1.0
    ) -> tuple[Floats, Floats]:
        """Return the scores of up to four plans, and their returns in the shape (plans, draws)."""
        problem, scores = self._problem(criterion, tail), np.empty(WIDTH)
        padded = np.array([*plans, *plans[:1] * (WIDTH - len(plans))], np.float64)
        score_plans(problem, padded.T.ravel(), scores)
        return scores[: len(plans)], problem.returns.reshape(-1, WIDTH).T[: len(plans)]

    def breakpoints(self, plan: Plan) -> Breakpoints:
        """Return each sex's nearest breakpoint, the money it needs, and how often it is unpaid."""
        summary = np.zeros((3, 2))
        n, k, x = float(plan.n), float(plan.k), float(plan.x)
        find_breakpoints(self.records, self.rows, n, k, x, summary)
        return Breakpoints(summary[0], summary[1], summary[2] / len(self))

    def best_plan(self, criterion: str, tail: float, typical_return: float) -> SearchResult:
        """Search for the plan with the best score. Tolerances are shares of `typical_return`."""
        search = _Search(self._problem(criterion, tail), Plan(-1, 0, 0))
        for gap, most_boxes in _STAGES:
            animals = sum(search.result.plan[:2])
            tolerance = min(gap, 0.5 * promised_gap(animals)) * typical_return
            # Only the first stage is precise enough to look for plans that tie.
            tie_margin = 2 * tolerance if gap == _STAGES[0][0] else 0
            if search.run(tolerance, tie_margin, most_boxes):
                break
        result = search.result
        if not np.isfinite(result.score):
            return result
        return self._snap_to_breakpoint(result, criterion, tail, typical_return)

    def best_mean(self, guess: Plan, tolerance: float) -> Plan | None:
        """Return the plan with the best mean return that a short search from `guess` finds.

        The result is None if the search finds no plan that keeps the limits in every draw.
        """
        search = _Search(self._problem("expected", 1.0), guess)
        search.run(tolerance, tie_margin=0.0, most_boxes=4000)
        return search.result.plan if np.isfinite(search.result.score) else None

    def _snap_to_breakpoint(
        self, result: SearchResult, criterion: str, tail: float, typical_return: float
    ) -> SearchResult:
        """Move the plan's x onto the nearest breakpoint of either sex, unless that scores worse.

        A search only closes in on a jump, and seldom lands on it. Where a range of x scores the
        same, the choice follows the rule of `solve`: males that need only their entry cost get the
        least, and any other males get the most.
        """
        n, k, _ = result.plan
        # The males' breakpoint is a lower x, and one minus the females' is a higher x.
        low, high = np.clip([0, 1] + self.breakpoints(result.plan).nearest_share * [1, -1], 0, 1)
        males_take_least = n == 0 or self.records["male"]["takes_entry_cost_only"].all()
        plans = [Plan(n, k, share) for share in ((low, high) if males_take_least else (high, low))]
        scores = np.append(self.score(plans, criterion, tail)[0], result.score)
        # The first plan that is within rounding of the best score is chosen.
        best = int(np.argmax(scores >= scores.max() - 1e-14 * typical_return))
        gap = max(result.score + result.gap - scores[best], 0.0)
        return SearchResult([*plans, result.plan][best], float(scores[best]), float(gap))


class _Search:
    """A branch and bound that can be resumed with other tolerances."""

    def __init__(self, problem: criterion_bounds.Problem, guess: Plan) -> None:
        """Prepare a search that tries `guess` first. A guess with n = -1 stands for none."""
        self._problem, self._state = problem, cancellable(np.zeros(1, SEARCH))
        self._heap = np.empty(1024, BOX)
        self._state[["n", "k", "x"]] = guess

    def run(self, tolerance: float, tie_margin: float, most_boxes: int) -> bool:
        """Search on, and return whether it finished within `most_boxes`, counting earlier runs.

        It finishes once no plan can beat the best score by more than `tolerance`. Plans within
        `tie_margin` of that score tie, and the one with the fewest animals is chosen.
        """
        state = self._state[0]
        state["tolerance"], state["tie_margin"] = tolerance, tie_margin
        state["most_boxes"] = min(most_boxes, _MOST_BOXES_TIMES_DRAWS / len(self._problem.draws))
        while True:
            search_plans(self._problem, self._state, self._heap)
            raise_if_cancelled()
            if state["waiting"] + 2 * WIDTH <= len(self._heap):
                return bool(state["boxes_scored"] < state["most_boxes"])
            # The kernel cannot allocate, so it pauses when its heap is nearly full.
            self._heap = np.concatenate([self._heap, np.empty(3 * len(self._heap), BOX)])

    @property
    def result(self) -> SearchResult:
        """Return the best plan so far, with its gap to the highest bound that is left."""
        state = self._state[0]
        waiting_bound = self._heap["bound"][0] if state["waiting"] else -np.inf
        score = float(state["score"])
        bound = max(state["dropped_bound"], state["best_score"], waiting_bound)
        plan = Plan(float(state["n"]), float(state["k"]), float(state["x"]))
        return SearchResult(plan, score, float(bound - score) if np.isfinite(score) else np.nan)
