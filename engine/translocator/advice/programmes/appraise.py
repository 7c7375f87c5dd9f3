"""`appraise`: a programme's best plan, with the answers to a committee's questions about it.

A programme moves several *kinds* of animal to several sites from one budget. A plan is `moved`, the
numbers of animals, and `spend`, the money for each, both by site and kind. Each question, such as
what one more animal would add, is answered by searching again. A search stops once no plan can be
better by more than the share `gap` of the return, or when its time runs out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from translocator.arguments.run_options import RunOptions
from translocator.arguments.study_forms import StudyLike, as_study, require_one_value
from translocator.errors import Hint
from translocator.execution.progress import ProgressOption, tracking
from translocator.maps.allocate import allocate_one
from translocator.maps.programme_job import GAP_OF_THE_STUDY, ProgrammeJob
from translocator.model.parameters import Floats, read_whole
from translocator.model.programme import Programme
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.solver.programmes.programme_optimum import results_of
from translocator.solver.programmes.programme_scoring import payment_of, value_as_paid
from translocator.solver.programmes.programme_search import (
    CLOSEST_GAP,
    Allocation,
    Outcome,
    search_programme,
)
from translocator.study.programmes.given_plans import check_plan, infeasible_plan_error, read_plan
from translocator.study.study import programme_of

# The share of the budget that is added for `more_money`.
_MORE_MONEY = 0.1
# The time that all the further searches share, if there is no time limit.
_DEFAULT_SECONDS = 60.0
_MOST_ALTERNATIVES = 100
_BY_GROUP, _BY_RANK = ("site", "kind"), ("rank", "site", "kind")
# The dimensions and the long name of each variable that `appraise` adds to the best plan.
_DIMS_AND_LABELS = {
    "funds": ((), "budget less the fixed cost"),
    "available": (("kind",), "animals available"),
    "transport": (("site",), "transport for each animal"),
    "site_cost": (("site",), "cost of using the site"),
    "paid_spend": (_BY_GROUP, "spend on each animal, as it can be paid"),
    "paid_value": ((), "return as paid"),
    "one_more": (("kind",), "return that one more available would add"),
    "more_money": ((), "return that a tenth more budget would add"),
    "loss_if_dropped": (("site",), "return lost if the site were dropped"),
    "what_if_error": ((), "most by which any of those answers may be off"),
    "alternative_value": (("rank",), "return of a next-best plan"),
    "alternative_moved": (_BY_RANK, "animals moved in a next-best plan"),
    "alternative_spend": (_BY_RANK, "spend on each animal in a next-best plan"),
    "given_value": ((), "return of the given plan"),
    "given_cost": ((), "cost of the given plan"),
    "given_best_value": ((), "return of the given counts with their best spends"),
    "given_moved": (_BY_GROUP, "animals moved in the given plan"),
    "given_spend": (_BY_GROUP, "spend on each animal in the given plan"),
}


def appraise(
    study: StudyLike,
    plan: pd.DataFrame | xr.Dataset | str | PathLike[str] | None = None,
    *,
    alternatives: int = 3,
    gap: float = GAP_OF_THE_STUDY,
    time_limit: float | None = None,
    progress: ProgressOption = False,
    **overrides: Any,
) -> xr.Dataset:
    """Find a programme's best plan, and what would change it. Each answer is a search of its own.

    Parameters
    ----------
    study : Study, str, path or mapping
        As in `allocate`, but with nothing that varies.
    plan : pandas.DataFrame, xarray.Dataset, str or path, optional
        A plan to score: a table of `site`, `kind`, `moved` and perhaps `spend`, or of `site` and a
        count for each kind. If it has no spends, it is scored with the best ones for its counts.
    alternatives : int, default 3
        How many next-best plans. Each differs in how many males or females some site gets, and by
        more than a swap of sites that are alike.
    gap, time_limit, progress : optional
        As in `allocate`. The further searches share one more `time_limit`, or else a minute.
    **overrides
        Keys of the study to replace, such as `budget` or `phi_North`.

    Returns
    -------
    xarray.Dataset
        What `allocate` gives, with `paid_spend`, in amounts that can be written down, and its
        `paid_value`. `one_more` is the return that one more available animal of each kind would
        add, `more_money` is what a tenth more budget would add, and `loss_if_dropped` is what
        dropping each chosen site would lose. These are right to within `what_if_error`. The next
        best plans are `alternative_value`, `alternative_moved` and `alternative_spend`, by `rank`.
        A given plan has `given_value`, `given_cost`, `given_moved`, `given_spend` and, for its
        counts with the best spends, `given_best_value`.

    Raises
    ------
    InputError
        If the given plan breaks a limit or costs too much.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> sites = [{"site": "Hill", "phi": 2, "mu": 5}, {"site": "Vale", "phi": 20, "mu": 5}]
    >>> answer = tl.appraise(tl.Study(male, female, sites=sites, max_males=2))
    >>> answer.one_more.round(1).values.tolist()
    [2.6, 0.0]
    """
    study = as_study(study, overrides)
    problem = programme_of(study)
    require_one_value(study, Hint.ONE_VALUE_OR_ALLOCATE)
    wanted = read_whole("alternatives", alternatives, 0, _MOST_ALTERNATIVES)
    job, programme = ProgrammeJob.of(study, gap, time_limit), problem.programme({})
    if given_plan := None if plan is None else read_plan(programme, plan):
        check_plan(programme, *given_plan)
    best = allocate_one(job, RunOptions(progress=progress))
    moved, paid = best["moved"].values, problem.payment({}, best)
    answers: dict[str, Any] = {"funds": programme.funds, "available": programme.available}
    answers |= {name: programme.at_site[name] for name in ("transport", "site_cost")}
    answers |= {"paid_spend": paid.spends, "paid_value": paid.value}
    # There is a search for each kind in limited supply, for each site that is used, for more money,
    # for the alternatives, and for any given plan.
    count = int(np.isfinite(programme.available).sum() + moved.any(1).sum()) + 2 + bool(given_plan)
    seconds = _DEFAULT_SECONDS if job.time_limit is None else job.time_limit
    with tracking(progress, "Asking what if", count, unit="questions") as advance:
        what_if = _WhatIfSearches(programme, best, job.gap, seconds, count, advance)
        answers |= what_if.score_given_plan(*given_plan) if given_plan else {}
        answers |= what_if.alternatives(wanted) | what_if.effects_of_changes()
    answers["what_if_error"] = what_if.error + float(best["error_bound"])
    data = {
        key: (_DIMS_AND_LABELS[key][0], values, {"long_name": _DIMS_AND_LABELS[key][1]})
        for key, values in answers.items()
    }
    ranks = np.arange(len(answers["alternative_value"])) + 2
    sexes = np.where(programme.is_male, "male", "female")
    appraisal = best.assign(data).assign_coords(rank=("rank", ranks), sex=("kind", sexes))
    return marked_as(ResultKind.appraisal, appraisal)


@dataclass
class _WhatIfSearches:
    """The further searches of an appraisal, which share one allowance of time.

    Each public method returns its answers as values, by the names of their result variables.
    """

    programme: Programme
    # The programme's best plan, as `allocate` returns it.
    best: xr.Dataset
    gap: float
    seconds_left: float
    searches_left: int
    # This is called with 1 after each search, to show progress.
    advance: Callable[[int], None]
    # The most by which any of these searches so far may have fallen short of its optimum.
    error: float = 0.0

    def _search(self, programme: Programme, weight: float = 1, **options: Any) -> Outcome:
        """Run one search within its share of the time that is left.

        It gets `weight` shares, and each search still to come gets one. `options` are passed to
        `search_programme`.
        """
        limit = max(self.seconds_left, 0) * weight / (self.searches_left - 1 + weight)
        outcome = search_programme(programme, self.gap, limit, **options)
        self.seconds_left -= outcome.seconds
        self.searches_left -= 1
        self.advance(1)
        return outcome

    def _change_in_return(self, programme: Programme, least: float, most: float) -> float:
        """Return how much more a changed programme earns than the best plan, or NaN with no plan.

        The new best return is known to lie between `least` and `most`, which tightens the answer
        and its error if the search is cut short. A change as small as rounding counts as 0.
        """
        outcome, base = self._search(programme), float(self.best["value"])
        if not outcome.plans:
            return math.nan
        value = min(max(outcome.plans[0].value, least), most)
        self.error = max(
            self.error, min(outcome.plans[0].value + outcome.error_bound, most) - value
        )
        return value - base if abs(value - base) > 2 * CLOSEST_GAP * base else 0.0

    def effects_of_changes(self) -> dict[str, Any]:
        """Return what one more of each kind adds, what more money adds, and each site's worth.

        `one_more` is 0 for a kind whose supply has no limit. `loss_if_dropped` is NaN for a site
        that the best plan does not use, or without which no plan is found.
        """
        programme, value = self.programme, float(self.best["value"])
        one_more = np.zeros(len(programme.kinds))
        for kind in np.flatnonzero(np.isfinite(programme.available)).tolist():
            one_more[kind] = self._change_in_return(programme.with_one_more(kind), value, math.inf)
        richer = replace(programme, budget=programme.budget * (1 + _MORE_MONEY))
        gains = {
            "one_more": one_more,
            "more_money": self._change_in_return(richer, value, math.inf),
        }
        losses, site_values = np.full(len(programme.sites), np.nan), self.best["site_value"].values
        has_minimum = programme.at_site["min_males"] + programme.at_site["min_females"] > 0
        can_just_drop = not (programme.overall["min_males"] or programme.overall["min_females"])
        for site in np.flatnonzero(self.best["moved"].values.any(1)).tolist():
            # Waiving a site's minimums may gain more than its return loses.
            most = math.inf if has_minimum[site] else value + float(self.best["error_bound"])
            # The best plan less this site is still a plan, unless it breaks an overall minimum.
            least = (value - site_values[site]) * can_just_drop
            losses[site] = 0.0 - self._change_in_return(programme.without(site), least, most)
        return gains | {"loss_if_dropped": losses}

    def alternatives(self, wanted: int) -> dict[str, Any]:
        """Return the values, counts and payable spends of up to `wanted` next best plans.

        One search ranks them all, so it gets extra time. It is asked for one plan more, since it
        also finds the best plan, which is known by its males and females at each site and dropped.
        """
        programme, shape = self.programme, self.best["moved"].shape
        outcome = self._search(programme, 1 + self.searches_left / 4, wanted=wanted + 1)
        self.error = max(self.error, outcome.error_bound if wanted else 0)
        by_sex = np.column_stack([programme.is_male, ~programme.is_male])
        best_counts = self.best["moved"].values @ by_sex
        others = [p for p in outcome.plans if (p.moved @ by_sex != best_counts).any()][:wanted]
        spends = [_payable_spends(programme, plan) for plan in others]
        return {
            "alternative_value": np.array([plan.value for plan in others]),
            "alternative_moved": np.array([p.moved for p in others], np.int32).reshape(-1, *shape),
            "alternative_spend": np.reshape(spends, (-1, *shape)),
        }

    def score_given_plan(self, moved: Floats, spend: Floats | None) -> dict[str, Any]:
        """Return the user's plan with its return, its cost, and the best return of its counts.

        If `spend` is None, the plan gets the best spends for its counts. An `InputError` is then
        raised if no spends within the funds make all its animals count.
        """
        programme = self.programme
        outcome = self._search(programme, moved=moved)
        if not outcome.plans and spend is None:
            raise infeasible_plan_error(
                "its entry costs leave nothing, and its animals need a little more"
            )
        best_value = outcome.plans[0].value if outcome.plans else math.nan
        self.error = max(self.error, np.nan_to_num(outcome.error_bound))
        value = best_value if spend is None else value_as_paid(programme, moved, spend)
        if spend is None:
            spend = _payable_spends(programme, outcome.plans[0])
        answers = {
            "moved": moved.astype(np.int32),
            "spend": spend,
            "value": value,
            "best_value": best_value,
        }
        answers["cost"] = programme.site_costs(moved, spend).sum()
        return {f"given_{name}": answer for name, answer in answers.items()}


def _payable_spends(programme: Programme, plan: Allocation) -> Any:
    """Return a plan's spend on each animal, by site and kind, rounded so that it can be paid."""
    spend = results_of(programme, plan)["spend"]
    return payment_of(programme, plan.moved, spend, plan.value).spends
