"""Running the branch-and-price search that allocates a programme's animals and money.

The compiled search runs in short calls. Between them this module checks the time limit and
cancellation, reports progress and grows the search tree. The search's *incumbents* are its best
plans so far, and an animal's *surplus* is its money above its entry cost. A *node* of the tree is
a set of plans, which a *split* divides. A hard search also pauses for the reviews of reviews.py.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from translocator.errors import RunError
from translocator.kernels import layout
from translocator.kernels.programmes.programme_records import KINDS
from translocator.model.parameters import Floats
from translocator.model.programme import Programme
from translocator.solver.cancellation import raise_if_cancelled
from translocator.solver.programmes.programme_workspace import Workspace
from translocator.solver.programmes.reviews import FIRST_REVIEW_WORK, Reviews

# The gap is the share of the return by which a plan may fall short of the best. Rounding keeps a
# smaller one than this from being proven.
CLOSEST_GAP = 2e-11
# A plan is called the best only if it is proven to within this gap. Only then does the search look
# among tied plans for the preferred one, and it spends at most _TIE_SPLITS splits on that.
_EXACT_GAP, _TIE_SPLITS = 1e-8, 2000
# The work in each call of the kernel is adjusted so that a call takes about this long. The first
# call, which most searches finish in, gets this much work.
_SECONDS_PER_CALL, _FIRST_CALL_WORK = 0.05, 1e7


class Allocation(NamedTuple):
    """One plan for a programme, and its return."""

    value: float
    # By site and kind: how many animals are moved, and the surplus that each of them gets.
    moved: Floats
    surplus: Floats
    # False if the value is only a limit: some animal needs more than its entry cost to count, and
    # no money is left for it.
    attained: bool


@dataclass(frozen=True)
class Outcome:
    """The plans that a search found, how good they are proven to be, and why it stopped."""

    # The best comes first. If a finished search has none, the minimums cannot be met.
    plans: list[Allocation]
    # No plan that is not listed is worth more than this above the last. It is NaN with no plans.
    error_bound: float
    # No plan that is not listed is worth more than this.
    unlisted_bound: float
    # "gap", "time_limit", "work_limit", "stalled" or "memory".
    stopped_by: str
    # The time that the search took, without compiling.
    seconds: float
    # Its work, as reviews.py counts it.
    work: float = 0.0

    @property
    def upper_bound(self) -> float:
        """The most that any plan can return, whether it is listed or not."""
        return max([self.unlisted_bound, *(plan.value for plan in self.plans)])


def is_short_of_gap(value: Any, error_bound: Any, gap: float) -> Any:
    """Return whether a search that ended with this return and error bound stopped short of `gap`.

    This is the only test of that. It needs nothing but results, so it also serves for the cells of
    a store. The arguments may be arrays, and a cell with no plan gives False.
    """
    return error_bound > max(gap, CLOSEST_GAP) * value


def is_proven_best(value: float, error_bound: float, gap: float) -> bool:
    """Return whether no plan is better. A search that was allowed a wide `gap` may not show it."""
    return not is_short_of_gap(value, error_bound, min(gap, _EXACT_GAP))


def search_programme(
    programme: Programme,
    gap: float,
    time_limit: float | None = None,
    *,
    wanted: int = 1,
    moved: Floats | None = None,
    watch: Callable[[float, float], None] | None = None,
    needs_a_plan: bool = True,
    work_limit: float = math.inf,
) -> Outcome:
    """Find the `wanted` best plans that differ in how many males or females some site gets.

    The search stops once its error bound is within `gap`, a share of the return, or after
    `time_limit` seconds. With no time limit it also stops when it no longer gains. Compiling is not
    timed, and with `needs_a_plan` the time limit waits for a first plan. If `moved` gives the
    counts by site and kind, only the spends are sought. `watch` is called now and then with the
    best return so far and the upper bound. A `work_limit` is like a time limit, but stops the
    search at the same point on any machine.
    """
    workspace = Workspace.for_programme(programme, wanted, moved)
    # The search aims a little closer, so that its error bound is within the gap after rounding.
    workspace.search["gap"] = 0.99 * max(gap, CLOSEST_GAP)
    workspace.search["tie_splits_left"] = _TIE_SPLITS * (wanted == 1 and gap <= _EXACT_GAP)
    workspace.search["review_work"] = FIRST_REVIEW_WORK
    workspace.begin()
    workspace.advance(0)  # This compiles the kernel, if need be, before the clock starts.
    started = now = time.monotonic()
    work = _FIRST_CALL_WORK * (1 if time_limit is None else min(time_limit, 1))
    stopped_by, reviews = "gap", None
    while not workspace.is_finished:
        search, has_plan = workspace.search[0], workspace.incumbents.scores["value"].max() >= 0
        if search["is_out_of_time"] and (has_plan or not needs_a_plan):
            stopped_by = "time_limit"
            break
        if has_plan and workspace.work >= work_limit:
            stopped_by = "work_limit"
            break
        if search["is_review_due"]:
            reviews = reviews or Reviews(programme, moved)
            workspace = reviews.review(workspace)
            if reviews.has_stalled and time_limit is None:
                stopped_by = "stalled"
                break
        if time_limit is not None and now - started >= time_limit:
            workspace.search["is_out_of_time"], work = True, 1
        if not workspace.make_room():
            stopped_by = "memory"
            break
        workspace.advance(max(min(work, work_limit - workspace.work), 1))
        raise_if_cancelled()
        before, now = now, time.monotonic()
        seconds_left = math.inf if time_limit is None else started + time_limit - now
        next_call = min(_SECONDS_PER_CALL, seconds_left)
        work = min(work * min(next_call / (now - before + 1e-9), 4), 10 * _FIRST_CALL_WORK)
        if watch:
            watch(max(workspace.incumbents.scores["value"].max(), 0.0), workspace.upper_bound())
    scores = workspace.incumbents.scores
    if stopped_by == "memory" and needs_a_plan and scores["value"].max() < 0:
        raise RunError("the search ran out of room before any plan met the minimums; lower some")
    best_first = [i for i in np.argsort(-scores["value"], kind="stable") if scores[i]["value"] >= 0]
    plans = [_allocation(programme, workspace, int(i)) for i in best_first]
    if moved is None:
        plans = [_favour_earlier_twins(workspace, plan) for plan in plans]
    if not plans:
        unlisted_bound = -math.inf if stopped_by == "gap" else workspace.upper_bound()
        return Outcome([], math.nan, unlisted_bound, stopped_by, now - started)
    last_value = plans[-1].value
    error_bound = max(workspace.upper_bound() - last_value, 0.0)
    if stopped_by == "gap":
        # No plan is left to try. The kernels' bound can still exceed the gap of a tiny return, but
        # only by its margins for rounding, such as what a part in 1e12 more money would buy.
        error_bound = min(error_bound, max(gap, CLOSEST_GAP) * last_value)
    elif len(plans) == wanted and not is_short_of_gap(last_value, error_bound, gap):
        stopped_by = "gap"  # Only the search among tied plans was cut short.
    unlisted_bound = last_value + error_bound
    return Outcome(plans, error_bound, unlisted_bound, stopped_by, now - started, workspace.work)


def _allocation(programme: Programme, workspace: Workspace, index: int) -> Allocation:
    """Return the incumbent at `index` as an `Allocation`, with its kinds in the study's order.

    An animal is *at the edge* if it has no surplus but counts only with some. Such animals share a
    token amount if there is money to spare, and otherwise the plan is not attained.
    """
    kinds, study_order = len(programme.kinds), np.argsort(workspace.kind_order)
    plan = workspace.incumbents.plans[index]
    moved = plan[:, KINDS : KINDS + kinds][:, study_order]
    surplus = plan[:, workspace.problem.first_y : -1][:, study_order] * (moved > 0)
    curves: Any = workspace.problem.curves[:, study_order]
    is_at_edge = curves["strict"] & (moved > 0) & (surplus == 0)
    # A steep curve has an infinite slope at the edge, so its best surplus is positive and has only
    # rounded to 0, unless its return has no weight. `weights`, by kind and site, is 0 in that case.
    if (is_at_edge & curves["steep"]).any():
        females = programme.at_site["phi"] + moved @ ~programme.is_male * (programme.model == 1)
        weights = np.where(programme.is_male, females[:, None], 1).T * programme.at_site["priority"]
        is_at_edge &= ~curves["steep"] | (weights.T == 0)
    if is_at_edge.any():
        spent = programme.site_costs(moved, programme.entry_costs + surplus).sum()
        if (left := programme.funds - spent) > 1e3 * layout.ROUNDING * programme.funds:
            surplus[is_at_edge] = min(left, 1e-6 * programme.funds) / moved[is_at_edge].sum()
            is_at_edge[:] = False
    value = float(workspace.incumbents.scores["value"][index])
    return Allocation(value, moved, surplus, not is_at_edge.any())


def _favour_earlier_twins(workspace: Workspace, plan: Allocation) -> Allocation:
    """Reorder a plan so that of kinds, and then of sites, that are identical, the earlier get more.

    The return does not change, since such twins can trade places in any plan.
    """
    moved, surplus = plan.moved, plan.surplus
    for twin_codes in reversed(workspace.twin_codes):
        # Each pass transposes, so the rows are first the kinds and then the sites again.
        moved, surplus = moved.T.copy(), surplus.T.copy()
        if len(set(twin_codes.tolist())) < len(twin_codes):
            # Twins are sorted by falling total, and then by each of their counts in turn.
            by_size = np.lexsort([*-moved.T[::-1], -moved.sum(1), twin_codes])
            by_position = np.argsort(twin_codes, kind="stable")
            moved[by_position], surplus[by_position] = moved[by_size], surplus[by_size]
    return plan._replace(moved=moved, surplus=surplus)
