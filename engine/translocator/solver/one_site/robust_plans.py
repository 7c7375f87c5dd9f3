"""Driving the kernels in `kernels/decisions/`, which choose one plan for many draws.

A draw is one value of every uncertain input, and so one scenario. A criterion turns a plan's
returns in all the draws into one *score* to maximise: their mean, their CVaR (the mean over the
worst share `tail` of the draws), or minus the greatest regret. The search is a branch and bound
over boxes of plans. A *breakpoint* is a share of the funds at which a sex just covers its entry
costs, or just reaches a row of its table, in some draw. A score may jump there.

Every method works on many *cells* at once, which have the same draws and differ only in their
resident females and males, φ and μ. No cell's result depends on which other cells are with it.

Under the share rule a plan is a row of three numbers: n males, k females, and the males' share x of
the funds. If the bills are paid first, x is their share of what the entry costs leave, and a fourth
number is 1 if males are the first to stay at home.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.curves.shared_rows import TableRows
from translocator.kernels.decisions import plan_boxes, selected_draws
from translocator.kernels.decisions.cell_decisions import KEPT_NODES, choose_plans, score_plans
from translocator.kernels.decisions.draw_records import DRAW, load_draws
from translocator.kernels.decisions.plan_breakpoints import find_breakpoints, find_cuts
from translocator.kernels.decisions.robust_search import SEARCH, STAGE
from translocator.kernels.layout import MOST_ANIMALS, PHI
from translocator.model.parameters import Floats
from translocator.model.result_variables import Regime
from translocator.model.scenario import SEXES, Scenario
from translocator.model.table_curve import points_by_cell
from translocator.solver.cancellation import cancellable, raise_if_cancelled
from translocator.solver.one_site.batches import kernel_columns, kernel_fields
from translocator.solver.one_site.cell_workspace import append_table_rows, declare_family
from translocator.solver.one_site.robust_workspace import new_problem, new_tree

CRITERIA = {
    "expected": plan_boxes.EXPECTED,
    "cvar": plan_boxes.CVAR,
    "minimax_regret": plan_boxes.MINIMAX_REGRET,
}
# These are the rules by which a plan divides the money in each draw.
SHARE, BILLS_FIRST = RULES = ("share", "bills_first")
# A search that runs out of boxes goes on to a looser stage. Each stage has the gap at which it may
# end, as a share of the return, and the number of boxes that may have been scored by then. No stage
# accepts more than half of `promised_gap`, which is therefore the gap of the last.
_STAGES = ((2e-11, 20_000), (1e-8, 40_000), (np.inf, 1 << 20))
# Every box is scored in every draw, so this limits the time of a search over very many draws.
_MOST_BOXES_TIMES_DRAWS = 2e10
# From this many animals on, a looser gap is promised.
_MANY_ANIMALS = 200
# A search for the best mean in one short run of draws scores at most this many boxes.
_MOST_BOXES_IN_A_RUN = 4000
# A lone search starts with room for this many nodes of its tree, and gets more if it needs them.
_FEWEST_NODES = 2048


class Choices(NamedTuple):
    """The best plan that a search has found in each cell."""

    plans: Floats
    scores: Floats  # -inf if no plan keeps the limits in every draw
    gaps: Floats  # the most by which any plan could score better

    def of_cells(self, cells: Any) -> "Choices":
        """Return the choices of the cells that an index selects."""
        return Choices(*(array[cells] for array in self))


class Breakpoints(NamedTuple):
    """Where plans lie among the breakpoints. Each field is by cell and sex, males first."""

    # This is the sex's highest breakpoint that is no more than its share in the plan.
    nearest_share: Floats
    # This is the least money for the whole sex that earns, in every draw, what its share in the
    # plan earns. It is inf, which caps nothing, if in some draw none of that share can be spared.
    money_needed: Floats
    # This is the share of the draws in which the sex is moved, but gets too little to count. An
    # animal counts from its entry cost on, or on a strict curve only above that cost.
    unpaid: Floats


class Cuts(NamedTuple):
    """How plans that pay the bills first are cut in the draws. Each field is by cell."""

    fewest_males: Floats
    fewest_females: Floats
    frequency: Floats  # the share of the draws in which some animals stay at home
    mean_size: Floats  # how many do so on average in those draws, or 0 if there are none
    male_share: Floats  # the mean share of the funds that the males get


def promised_gap(animals: Any) -> Any:
    """Return the gap that is promised for a plan with this many animals, or for an array of plans.

    The gap is a share of the expected return: 1e-6, or 1e-3 if the animals are many.
    """
    return 1e-6 + (animals >= _MANY_ANIMALS) * (1e-3 - 1e-6)


def regimes_of(plans: Floats) -> NDArray[Any]:
    """Return the code of each plan's regime, which says which sexes it moves."""
    by_sexes = np.array([[Regime.of_counts(n, k) for k in (0, 1)] for n in (0, 1)])
    regimes: NDArray[Any] = by_sexes[*(plans[:, :2].T > 0).astype(np.intp)]
    return regimes


def with_shares(plans: Floats, *shares: Floats) -> Floats:
    """Return each cell's plan with each of these shares, by cell and then by share."""
    changed = np.repeat(plans[:, None], len(shares), axis=1)
    changed[..., 2] = np.transpose(shares)
    return changed


@dataclass(frozen=True)
class DrawSet:
    """Draws in the form that the kernels take, with methods to score and choose plans over them."""

    records: NDArray[Any]  # a DRAW for each
    rows: TableRows  # the rows of all the tables that they use
    # This has each cell's φ and μ, or NaN if each draw has its own. Model 2 has S and 1.
    populations: Floats
    # Regrets need these: each cell's best return in each draw alone. Rows are empty until then.
    optima: Floats
    rule: str = SHARE
    # If there are any, these are the funds that each cell scores plans with, in every draw.
    other_funds: Floats = field(default_factory=lambda: np.empty(0))
    # The work arrays are kept by the number of runs, and shared with every set that is derived from
    # this one. So these sets must all be used in one thread.
    workspaces: dict[int, selected_draws.Problem] = field(default_factory=dict)

    @classmethod
    def of(cls, count: int, variants: Iterable[tuple[Any, Scenario]], populations: Floats) -> Self:
        """Return a set of `count` draws, which may differ in their model and their kinds of curve.

        Each variant is an index that selects some of the draws, and a scenario of 1-D arrays for
        those draws. Model 3 is treated as Model 1. An invalid draw gets negative funds.
        """
        records, tables, table_rows = np.empty(count, DRAW), [], 0
        for indices, scenario in variants:
            part = np.zeros(len(records[indices]["funds"]), DRAW)
            part["is_model_2"] = scenario.model == 2
            for sex, curve in scenario.curves.items():
                declare_family(part[sex], curve, rows=1)
                tables.append(append_table_rows(part[sex], curve, table_rows))
                table_rows += tables[-1].shape[1]
                part[f"most_{sex}s"] = np.minimum(scenario.limits(sex)[1], MOST_ANIMALS)
            fields = kernel_fields(scenario)
            columns = kernel_columns(scenario, part.shape, fields)
            load_draws(part, columns, np.array(np.broadcast_to(fields[PHI], part.shape)))
            for sex, curve in scenario.curves.items():
                if points_by_cell(curve):  # The kernel took no note of the draws' own tables.
                    part[sex]["first_alike"] = np.arange(len(part))
            if len(part) == count:
                records = part
            else:
                for sex in SEXES:
                    part[sex]["first_alike"] = indices[part[sex]["first_alike"]]
                records[indices] = part
        rows, no_optima = (
            TableRows(*np.concatenate(tables, axis=1)),
            np.empty((len(populations), 0)),
        )
        return cls(records, rows, populations, no_optima)

    def __len__(self) -> int:
        return len(self.records)

    def of_cells(self, cells: Any) -> Self:
        """Return the same draws for only the cells that an index selects."""
        by_cell = {name: getattr(self, name) for name in ("populations", "optima", "other_funds")}
        return replace(self, **{name: a[cells] if len(a) else a for name, a in by_cell.items()})

    def with_optima(self, optima: Floats) -> Self:
        """Return this set with the optima, by cell and draw, from which regrets are measured."""
        return replace(self, optima=np.require(optima, np.float64, ["C", "W"]))

    def at_funds(self, funds: Floats) -> Self:
        """Return a set for scoring plans, in which all of a cell's draws have its `funds`."""
        return replace(self, other_funds=np.array(funds, np.float64))

    def under(self, rule: str) -> Self:
        """Return the same draws, for plans that follow one of the RULES."""
        return replace(self, rule=rule)

    def of_draws(self, draws: Any) -> Self:
        """Return a set for scoring plans in the draws that an index selects, with no optima."""
        records, no_optima = self.records[draws], np.empty((len(self.populations), 0))
        return replace(self, records=records, optima=no_optima, workspaces={})

    @property
    def pays_bills_first(self) -> bool:
        """Whether plans pay the entry costs before they share out the rest."""
        return self.rule == BILLS_FIRST

    def money(self) -> Floats:
        """Return three rows, with each draw's funds and its entry costs for males and females."""
        return np.array([self.records["funds"], *(self.records[sex]["entry"] for sex in SEXES)])

    def limits(self) -> dict[str, float]:
        """Return the tightest limits on n and k in any draw, which a common plan must keep."""
        records = self.records
        minimums = {f"min_{sex}s": records[sex]["fewest"].max() for sex in SEXES}
        return minimums | {f"max_{sex}s": records[f"most_{sex}s"].min() for sex in SEXES}

    def scores(self, plans: Floats, criterion: str, tail: float) -> Floats:
        """Return the scores of up to four plans in each cell, given by cell and then by plan."""
        scores: Floats = self._score(plans[None], criterion, tail, np.empty((0, 0)))[0, 0]
        return scores

    def returns(self, plans: Floats, tail: float | None = None) -> tuple[Floats, Floats]:
        """Return each cell's plan's return in each draw, and its CVaR (with no tail, its mean)."""
        returns = np.empty((len(plans), len(self)))
        criterion = "expected" if tail is None else "cvar"
        scores = self._score(plans[None, :, None], criterion, tail or 1.0, returns)
        return returns, scores[0, 0, :, 0]

    def means_by_run(self, plans: Floats) -> Floats:
        """Return the mean returns of up to four plans, given by run, cell and plan.

        The draws are cut into that many runs. Minimums are ignored, and invalid draws are left out.
        The result is NaN in a run with no valid draw, and for a plan with n = -1.
        """
        means: Floats = self._score(plans, "expected", 1.0, np.empty((0, 0)))[1]
        return means

    def breakpoints(self, plans: Floats) -> Breakpoints:
        """Return each sex's nearest breakpoint, the money it needs, and how often it is unpaid."""
        summaries = np.empty((3, len(plans), 2))
        arguments = self.pays_bills_first, _with_cut(plans), self.other_funds
        find_breakpoints(self.records, self.rows, *arguments, summaries)
        return Breakpoints(summaries[0], summaries[1], summaries[2] / len(self))

    def cuts(self, plans: Floats) -> Cuts:
        """Return how often and how far each cell's plan is cut, if it pays the bills first."""
        summaries = np.empty((5, len(plans)))
        find_cuts(self.records, _with_cut(plans), self.other_funds, summaries)
        males, females, times, at_home, shares = summaries
        mean_size = at_home / np.maximum(times, 1)
        return Cuts(males, females, times / len(self), mean_size, shares / len(self))

    def best_expected(self, *, counts_only: bool = False) -> Choices:
        """Search for each cell's best mean return, to within a share of that return itself.

        With `counts_only` the plans have the same n and k, but the rest of the result is rough.
        """
        cells = len(self.populations)
        no_guesses, no_scales = np.full((cells, 3), -1.0), np.full(cells, np.nan)
        choices = self._search("expected", 1.0, no_scales, no_guesses, counts_only=counts_only)
        return choices if counts_only else self._snapped(choices, "expected", 1.0, choices.scores)

    def best_cautious(self, criterion: str, tail: float, expected: Choices) -> Choices:
        """Search for each cell's best CVaR or least worst regret, given its `best_expected`.

        The CVaR may be 0, so its tolerance is a share of the best mean return. That of a regret is
        a share of the mean optimum.
        """
        scales = expected.scores if criterion == "cvar" else self.optima.mean(1)
        choices = self._search(criterion, tail, scales, expected.plans)
        choices = self._snapped(choices, criterion, tail, scales)
        if self.pays_bills_first and np.ptp(self.money(), axis=1).any():
            return self._emboldened(choices, criterion, tail, scales, expected.plans)
        return choices

    def best_by_run(self, runs: int, guesses: Floats, tolerances: Floats) -> Floats:
        """Return, by run and cell, the plan with the best mean that a short search finds.

        The draws are cut into `runs` runs, and invalid ones are left out. Each cell has a guess to
        start from, and a gap at which to stop. A plan has n = -1 if none keeps the run's limits.
        """
        stages = np.array([(1.0, 1.0, 0, _MOST_BOXES_IN_A_RUN, False)], STAGE)
        problem = self._problem("expected", 1.0, runs)
        return self._plans_in(self._choose(problem, tolerances, guesses, stages, counts_only=False))

    def _plans_in(self, choices: Floats) -> Floats:
        """Return the plans in what `choose_plans` has found, with the numbers of this rule."""
        return choices[..., : 4 if self.pays_bills_first else 3]

    def _problem(self, criterion: str, tail: float, runs: int) -> selected_draws.Problem:
        """Return these draws and a criterion as the kernels take them, with arrays to work in."""
        if runs not in self.workspaces:
            self.workspaces[runs] = new_problem(self.records, self.rows, len(self) // runs)
        return self.workspaces[runs]._replace(
            pays_bills_first=self.pays_bills_first, criterion=CRITERIA[criterion], tail=float(tail)
        )

    def _score(self, plans: Floats, criterion: str, tail: float, values: Floats) -> Floats:
        """Return the scores and mean values of plans, which are given by run, cell and plan."""
        scores = np.full((2, *plans.shape[:-1]), np.nan)
        score_plans(
            self._problem(criterion, tail, len(plans)),
            self.populations,
            self.optima,
            self.other_funds,
            _with_cut(plans),
            cancellable(np.zeros(1, SEARCH)),
            scores,
            values,
        )
        raise_if_cancelled()
        return scores

    def _search(
        self,
        criterion: str,
        tail: float,
        scales: Floats,
        guesses: Floats,
        *,
        counts_only: bool = False,
    ) -> Choices:
        """Search all the draws in each cell, through the stages that keep the promised gap."""
        halves = 0.5 * promised_gap(np.array([0, _MANY_ANIMALS]))
        most = _MOST_BOXES_TIMES_DRAWS / len(self)
        # Only the first stage is precise enough to look for plans that tie.
        stages = [
            (*np.minimum(gap, halves), _MANY_ANIMALS, min(boxes, most), stage == 0)
            for stage, (gap, boxes) in enumerate(_STAGES)
        ]
        problem = self._problem(criterion, tail, 1)
        (chosen,) = self._choose(problem, scales, guesses, np.array(stages, STAGE), counts_only)
        scores, bounds = chosen[:, 4], chosen[:, 5]
        gaps = bounds - np.where(scores > -np.inf, scores, np.nan)
        return Choices(self._plans_in(chosen), scores, gaps)

    def _choose(
        self,
        problem: selected_draws.Problem,
        scales: Floats,
        guesses: Floats,
        stages: NDArray[Any],
        counts_only: bool,
    ) -> Floats:
        """Return what `choose_plans` finds in each run and cell, in a tree as large as it needs."""
        cells, searches = len(self.populations), cancellable(np.zeros(1, SEARCH))
        searches["wants_counts_only"] = counts_only
        choices = np.empty((len(self) // problem.run_length, cells, 6))
        inputs = self.populations, self.optima, np.array(scales), _with_cut(guesses)
        nodes = _FEWEST_NODES if cells == 1 else 2 * KEPT_NODES
        # The kernel cannot allocate, so it stops when its tree is full.
        while searches["searches_done"][0] < len(choices) * cells:
            searches["is_out_of_nodes"] = False
            tree = new_tree(nodes, keeps_means=self.pays_bills_first and cells > 1)
            choose_plans(problem, *inputs, stages, tree, searches, choices)
            raise_if_cancelled()
            nodes *= 16
        return choices

    def _emboldened(
        self, choices: Choices, criterion: str, tail: float, scales: Floats, bold: Floats
    ) -> Choices:
        """Raise a cautious plan's count to that of a `bold` plan, if that only adds to its mean.

        Animals that are cut in all the bad draws cost a cautious plan nothing, so many plans tie.
        The search gives the one with the fewest animals, which would waste the money of good draws.
        """
        rivals = np.repeat(choices.plans[:, None], 3, axis=1)
        for place, sex in ((1, 0), (2, 1)):
            rivals[:, place, sex] = np.maximum(rivals[:, place, sex], bold[:, sex])
            rivals[:, place, 3] = sex == 0
        scores, means = self._score(rivals[None], criterion, tail, np.empty((0, 0)))[:, 0]
        is_as_good = scores >= scores[:, :1] - 1e-14 * scales[:, None]
        adds = means > means[:, :1] + 1e-9 * scales[:, None]
        best = np.arange(len(rivals)), np.where(is_as_good & adds, means, -np.inf).argmax(1)
        return Choices(rivals[best], scores[best], choices.gaps)

    def _snapped(self, choices: Choices, criterion: str, tail: float, scales: Floats) -> Choices:
        """Move each plan's x onto the nearest breakpoint of either sex, unless that scores worse.

        A search only closes in on a jump, and seldom lands on it. Where a range of x scores the
        same, the choice follows the rule of `solve`: males that need only their entry cost get the
        least, and any other males get the most.
        """
        plans, has_plan = choices.plans.copy(), choices.scores > -np.inf
        if self.pays_bills_first:  # A sex that goes alone is the one to cut.
            plans[(plans[:, 0] > 0) & (plans[:, 1] == 0), 3] = 1
        # The males' breakpoint is a lower x, and one minus the females' is a higher x.
        low, high = np.clip([0, 1] + self.breakpoints(plans).nearest_share * [1, -1], 0, 1).T
        males_take_least = (plans[:, 0] == 0) | self.records["male"]["takes_entry_cost_only"].all()
        if self.pays_bills_first:  # The share of a sex that goes alone has no effect, and stays.
            low, high = np.where(plans[:, :2].all(1), (low, high), plans[:, 2])
        shares = np.where(males_take_least, (low, high), (high, low))
        rivals = with_shares(plans, *shares, plans[:, 2])
        scores = np.where(has_plan[:, None], self.scores(rivals, criterion, tail), -np.inf)
        # The first plan that is within rounding of the best score is chosen.
        least_tied = scores.max(1) - 1e-14 * np.where(has_plan, scales, 0)
        best = np.arange(len(plans)), np.argmax(scores >= least_tied[:, None], axis=1)
        gaps = np.maximum(choices.scores + choices.gaps - scores[best], 0.0)
        return Choices(rivals[best], scores[best], gaps)


def _with_cut(plans: Floats) -> Floats:
    """Return a copy of plans with the four numbers that the kernels take under either rule."""
    complete = np.zeros((*plans.shape[:-1], 4))
    complete[..., : plans.shape[-1]] = plans
    return complete
