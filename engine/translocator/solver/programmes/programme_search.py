"""Driving the kernels that allocate a programme's animals and money."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from translocator.errors import RunError
from translocator.kernels import layout
from translocator.kernels.programmes.branch_and_price import advance, begin
from translocator.kernels.programmes.programme_records import KINDS
from translocator.model.parameters import Floats
from translocator.model.programme import Programme
from translocator.solver.cancellation import raise_if_cancelled
from translocator.solver.programmes.programme_workspace import Workspace

# Rounding leaves no closer gap to prove.
CLOSEST_GAP = 2e-11
# Ties are sought out only where the gap is this close, and for this many splits.
_TIE_GAP, _TIE_BOXES = 1e-8, 2000
_SECONDS_PER_CALL = 0.05


class Allocation(NamedTuple):
    value: float
    # By site and kind.
    moved: Floats
    surplus: Floats
    attained: bool


@dataclass(frozen=True)
class Outcome:
    # The best first. It is empty if the minimums cannot be met.
    plans: list[Allocation]
    # No plan that is not listed is worth more than this above the last.
    error_bound: float
    # "gap", "time_limit" or "memory".
    stopped_by: str
    seconds: float


def search_programme(
    programme: Programme,
    gap: float,
    time_limit: float | None = None,
    *,
    wanted: int = 1,
    moved: Floats | None = None,
    watch: Callable[[float, float], None] | None = None,
) -> Outcome:
    """The `wanted` best plans that differ in some site's males or females.

    Given `moved`, it finds only the spends. `watch` is told the best return and the bound now
    and then. Compiling is not timed, and the time limit waits for a first plan.
    """
    space = Workspace.of(programme, wanted, moved)
    search, standings = space.search[0], space.plans.standings
    # A little closer, so that the error bound is within the gap whatever the rounding.
    search["gap"] = 0.99 * max(gap, CLOSEST_GAP)
    search["tie_boxes"] = _TIE_BOXES * (wanted == 1 and gap <= _TIE_GAP)
    begin(space.problem, space.search, space.inputs, space.tree, space.plans, space.mixture)
    if not getattr(advance, "signatures", True):
        space.advance(0)
    started = last = time.monotonic()
    rounds, stopped_by = max(int(2e5 / (programme.most_moved.sum() + 1)), 1), "gap"
    while search["node"] >= 0 or search["waiting"]:
        if search["is_hurried"] and standings["value"].max() >= 0:
            stopped_by = "time_limit"
            break
        if time_limit is not None and last - started >= time_limit:
            search["is_hurried"], rounds = True, 1
        if not space.make_room():
            stopped_by = "memory"
            break
        space.advance(rounds)
        raise_if_cancelled()
        before, last = last, time.monotonic()
        rounds = max(int(rounds * min(_SECONDS_PER_CALL / (last - before + 1e-9), 4)), 1)
        rounds = min(rounds, 1 << 20)
        if watch:
            watch(max(standings["value"].max(), 0.0), _ceiling(space))
    if stopped_by == "memory" and standings["value"].max() < 0:
        raise RunError("the search ran out of room before any plan met the minimums; lower some")
    order = [
        i for i in np.argsort(-standings["value"], kind="stable") if standings[i]["value"] >= 0
    ]
    plans = [_allocation(programme, space, int(i)) for i in order]
    plans = plans if moved is not None else [_earlier_first(space, plan) for plan in plans]
    bound = max(_ceiling(space) - plans[-1].value, 0.0) if plans else math.nan
    return Outcome(plans, bound, stopped_by, last - started)


def _ceiling(space: Workspace) -> float:
    search = space.search[0]
    in_hand = search["bound"] if search["node"] >= 0 else -math.inf
    waiting = space.tree.heap["bound"][0] if search["waiting"] else -math.inf
    return float(max(search["ceiling"], in_hand, waiting, space.plans.standings["best"].min()))


def _allocation(programme: Programme, space: Workspace, place: int) -> Allocation:
    kinds, back = len(programme.kinds), np.argsort(space.order)
    releases = space.plans.releases[place]
    moved = releases[:, KINDS : KINDS + kinds][:, back]
    surplus = releases[:, KINDS + kinds : -1][:, back] * (moved > 0)
    curves: Any = space.problem.curves[:, back]
    is_at_edge = curves["strict"] & (moved > 0) & (surplus == 0)
    if (is_at_edge & curves["steep"]).any():  # Their surplus only rounds to 0, if it is of any use.
        females = programme.at_site["phi"] + moved @ ~programme.is_male * (programme.model == 1)
        weights = np.where(programme.is_male, females[:, None], 1).T * programme.at_site["priority"]
        is_at_edge &= ~curves["steep"] | (weights.T == 0)
    if is_at_edge.any():
        spent = programme.site_costs(moved, programme.entry_costs + surplus).sum()
        # Animals that return nothing count for a token, if there is money to spare.
        if (left := programme.funds - spent) > 1e3 * layout.ROUNDING * programme.funds:
            surplus[is_at_edge] = min(left, 1e-6 * programme.funds) / moved[is_at_edge].sum()
            is_at_edge[:] = False
    value = float(space.plans.standings["value"][place])
    return Allocation(value, moved, surplus, not is_at_edge.any())


def _earlier_first(space: Workspace, plan: Allocation) -> Allocation:
    """Among kinds, and then sites, that are alike in every way, the earlier get more."""
    kind_twins = space.problem.kind_twins[np.argsort(space.order)]
    moved, surplus = plan.moved, plan.surplus
    for twins in (kind_twins, space.problem.sites["twin"]):
        moved, surplus = moved.T.copy(), surplus.T.copy()
        if len(set(twins.tolist())) < len(twins):
            by_size = np.lexsort([*-moved.T[::-1], -moved.sum(1), twins])
            places = np.argsort(twins, kind="stable")
            moved[places], surplus[places] = moved[by_size], surplus[by_size]
    return plan._replace(moved=moved, surplus=surplus)
