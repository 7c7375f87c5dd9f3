"""Driving the kernels that choose one plan for many futures."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.curves.shared_rows import Rows
from translocator.kernels.decisions import criterion_bounds
from translocator.kernels.decisions.draw_records import FUTURE, load_futures
from translocator.kernels.decisions.robust_search import (
    BOX,
    SEARCH,
    find_brinks,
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
# Each stage of a search: the gap at which it may end, as a share of the return, and how many boxes
# it may score. The last stage's gap is the one that is promised.
_STAGES = ((2e-11, 20_000), (1e-8, 40_000), (np.inf, 1 << 20))
_MOST_BOXES_TIMES_FUTURES = 2e10
_MANY_ANIMALS = 200


class Plan(NamedTuple):
    n: float
    k: float
    x: float


class Found(NamedTuple):
    plan: Plan
    # -inf if no plan keeps the limits in every future.
    score: float
    # The most by which any plan could score better.
    gap: float


class Brinks(NamedTuple):
    """Each holds a number for the males and one for the females."""

    # The share of the funds at the nearest jump in a return, at or below that of the plan.
    jumps: Floats
    # The least money that earns as much in every future, or inf if every bit of it counts.
    needed: Floats
    # The share of futures in which they get too little to count.
    unpaid: Floats


def promised_gap(animals: Any) -> Any:
    """As a share of the expected return."""
    return 1e-6 + (animals >= _MANY_ANIMALS) * (1e-3 - 1e-6)


@dataclass(frozen=True)
class Futures:
    records: NDArray[Any]
    rows: Rows

    @classmethod
    def of(cls, count: int, parts: Iterable[tuple[Any, Scenario]]) -> Self:
        """Each part is a scenario of 1-D arrays, with its places among the futures.

        Model 3 is taken for Model 1. A future that is invalid has negative funds.
        """
        records, tables, rows = np.empty(count, FUTURE), [], 0
        for places, scenario in parts:
            own = np.zeros(len(records[places]["funds"]), FUTURE)
            own["by_ratio"] = scenario.model == 2
            for sex, curve in scenario.curves.items():
                spend, value = curve.kernel_table()
                declare_family(own[sex], curve, rows=1)
                own[sex]["first_row"], own[sex]["end_row"] = rows, (rows := rows + len(spend))
                own[f"most_{sex}s"] = np.minimum(scenario.limits(sex)[1], MOST_ANIMALS)
                tables.append([spend - spend[:1], value])
            fields = kernel_fields(scenario)
            columns = kernel_columns(scenario, own.shape, fields)
            load_futures(own, columns, np.array(np.broadcast_to(fields[PHI], own.shape)))
            if len(own) == count:
                records = own
            else:
                # Only what follows its own predecessor may take that one's lines.
                for sex in scenario.curves:
                    own[sex]["repeats"][1:] &= np.diff(places) == 1
                records[places] = own
        return cls(records, Rows(*np.concatenate(tables, axis=1)))

    def __len__(self) -> int:
        return len(self.records)

    def valid_among(self, part: slice) -> Self:
        """A run of these futures, less any that are invalid."""
        records = self.records[part]
        if not (is_valid := records["funds"] >= 0).all():
            records = records[is_valid]
        for sex in ("male", "female"):
            records[sex]["repeats"][: 1 if is_valid.all() else None] = False
        return type(self)(records, self.rows)

    def limits(self) -> dict[str, float]:
        """The tightest in any future, which one plan for them all must keep."""
        records = self.records
        least = {f"min_{sex}s": records[sex]["fewest"].max() for sex in SEXES}
        return least | {f"max_{sex}s": records[f"most_{sex}s"].min() for sex in SEXES}

    def _problem(self, criterion: str, tail: float) -> criterion_bounds.Problem:
        count = len(self)
        corners = count * WIDTH * (criterion_bounds.CORNERS + 1) * (criterion == "cvar")
        arrays = (np.empty(size) for size in (count * WIDTH, corners, count))
        return criterion_bounds.Problem(
            self.records, self.rows, CRITERIA[criterion], tail * count, *arrays
        )

    def score(
        self, plans: list[Plan], criterion: str = "expected", tail: float = 1.0
    ) -> tuple[Floats, Floats]:
        """Up to four plans' scores, and their returns by plan and future."""
        problem, found = self._problem(criterion, tail), np.empty(WIDTH)
        padded = np.array([*plans, *plans[:1] * (WIDTH - len(plans))], np.float64)
        score_plans(problem, padded.T.ravel(), found)
        return found[: len(plans)], problem.returns.reshape(-1, WIDTH).T[: len(plans)]

    def brinks(self, plan: Plan) -> Brinks:
        found = np.zeros((3, 2))
        find_brinks(self.records, self.rows, float(plan.n), float(plan.k), float(plan.x), found)
        return Brinks(found[0], found[1], found[2] / len(self))

    def best_plan(self, criterion: str, tail: float, size: float) -> Found:
        """`size` is that of a typical return, for which tolerances are set."""
        search = _Search(self._problem(criterion, tail), Plan(-1, 0, 0))
        for gap, most_boxes in _STAGES:
            wanted = min(gap, 0.5 * promised_gap(sum(search.found.plan[:2]))) * size
            tie = 2 * wanted if gap == _STAGES[0][0] else 0
            if search.run(wanted, tie, most_boxes):
                break
        found = search.found
        return self._on_a_brink(found, criterion, tail, size) if np.isfinite(found.score) else found

    def best_mean(self, guess: Plan, tolerance: float) -> Plan | None:
        """The plan with the best expected return, from a short search, if any keeps the limits."""
        search = _Search(self._problem("expected", 1.0), guess)
        search.run(tolerance, 0.0, 4000)
        return search.found.plan if np.isfinite(search.found.score) else None

    def _on_a_brink(self, found: Found, criterion: str, tail: float, size: float) -> Found:
        """A search only closes in on a jump. Where x is free, it follows the rule of `solve`."""
        n, k, _ = found.plan
        low, high = np.clip([0, 1] + self.brinks(found.plan).jumps * [1, -1], 0, 1)
        males_take_least = n == 0 or self.records["male"]["takes_entry_cost_only"].all()
        plans = [Plan(n, k, share) for share in ((low, high) if males_take_least else (high, low))]
        values = np.append(self.score(plans, criterion, tail)[0], found.score)
        best = int(np.argmax(values >= values.max() - 1e-14 * size))
        gap = max(found.score + found.gap - values[best], 0.0)
        return Found([*plans, found.plan][best], float(values[best]), float(gap))


class _Search:
    def __init__(self, problem: criterion_bounds.Problem, guess: Plan) -> None:
        self._problem, self._state = problem, cancellable(np.zeros(1, SEARCH))
        self._heap = np.empty(1024, BOX)
        self._state[["n", "k", "x"]] = guess

    def run(self, tolerance: float, tie: float, most_boxes: int) -> bool:
        """Whether it ended within that many boxes, counted from the start."""
        state = self._state[0]
        most = min(most_boxes, _MOST_BOXES_TIMES_FUTURES / len(self._problem.futures))
        state["tolerance"], state["tie"], state["most_boxes"] = tolerance, tie, most
        while True:
            search_plans(self._problem, self._state, self._heap)
            raise_if_cancelled()
            if state["waiting"] + 2 * WIDTH <= len(self._heap):
                return bool(state["boxes"] < state["most_boxes"])
            self._heap = np.concatenate([self._heap, np.empty(3 * len(self._heap), BOX)])

    @property
    def found(self) -> Found:
        state = self._state[0]
        waiting = self._heap["bound"][0] if state["waiting"] else -np.inf
        score, ceiling = float(state["value"]), max(state["ceiling"], state["best"], waiting)
        plan = Plan(float(state["n"]), float(state["k"]), float(state["x"]))
        return Found(plan, score, float(ceiling - score) if np.isfinite(score) else np.nan)
