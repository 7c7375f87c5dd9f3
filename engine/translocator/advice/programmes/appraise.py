"""`appraise`: a programme's best plan, with the answers to a committee's questions about it."""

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
from translocator.study.programmes.given_plans import cannot_be_done, check_plan, read_plan
from translocator.study.study import programme_of

_MORE_MONEY = 0.1
_SECONDS_FOR_ALL = 60.0
_MOST_ALTERNATIVES = 100
_GROUPS, _RANKED = ("site", "kind"), ("rank", "site", "kind")
_MEANINGS = {
    "funds": ((), "budget less the fixed cost"),
    "available": (("kind",), "animals available"),
    "transport": (("site",), "transport for each animal"),
    "site_cost": (("site",), "cost of using the site"),
    "paid_spend": (_GROUPS, "spend on each animal, as it can be paid"),
    "paid_value": ((), "return as paid"),
    "one_more": (("kind",), "return that one more available would add"),
    "more_money": ((), "return that a tenth more budget would add"),
    "loss_if_dropped": (("site",), "return lost if the site were dropped"),
    "what_if_error": ((), "most by which any of those answers may be off"),
    "alternative_value": (("rank",), "return of a next-best plan"),
    "alternative_moved": (_RANKED, "animals moved in a next-best plan"),
    "alternative_spend": (_RANKED, "spend on each animal in a next-best plan"),
    "given_value": ((), "return of the given plan"),
    "given_cost": ((), "cost of the given plan"),
    "given_best_value": ((), "return of the given counts with their best spends"),
    "given_moved": (_GROUPS, "animals moved in the given plan"),
    "given_spend": (_GROUPS, "spend on each animal in the given plan"),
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
        count for each kind. With no spends, it gets the best.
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
        `paid_value`. The return that is added by `one_more` of each kind and by a tenth
        `more_money`, and each chosen site's `loss_if_dropped`, are within `what_if_error`. By
        `rank` come `alternative_value`, `alternative_moved` and `alternative_spend`. A given plan
        has `given_value`, `given_cost`, `given_moved`, `given_spend` and, for its counts with the
        best spends, `given_best_value`.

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
    if given := None if plan is None else read_plan(programme, plan):
        check_plan(programme, *given)
    best = allocate_one(job, RunOptions(progress=progress))
    moved, paid = best["moved"].values, problem.payment({}, best)
    found: dict[str, Any] = {"funds": programme.funds, "available": programme.available}
    found |= {name: programme.at_site[name] for name in ("transport", "site_cost")}
    found |= {"paid_spend": paid.spends, "paid_value": paid.value}
    count = int(np.isfinite(programme.available).sum() + moved.any(1).sum()) + 2 + bool(given)
    seconds = _SECONDS_FOR_ALL if job.time_limit is None else job.time_limit
    with tracking(progress, "Asking what if", count, unit="questions") as advance:
        questions = _Questions(programme, best, job.gap, seconds, count, advance)
        found |= questions.of_given(*given) if given else {}
        found |= questions.alternatives(wanted) | questions.of_changes()
    found["what_if_error"] = questions.error + float(best["error_bound"])
    data = {k: (_MEANINGS[k][0], v, {"long_name": _MEANINGS[k][1]}) for k, v in found.items()}
    ranks = np.arange(len(found["alternative_value"])) + 2
    sexes = np.where(programme.is_male, "male", "female")
    answer = best.assign(data).assign_coords(rank=("rank", ranks), sex=("kind", sexes))
    return marked_as(ResultKind.appraisal, answer)


@dataclass
class _Questions:
    programme: Programme
    best: xr.Dataset
    gap: float
    seconds_left: float
    searches_left: int
    advance: Callable[[int], None]
    error: float = 0.0

    def _search(self, programme: Programme, weight: float = 1, **options: Any) -> Outcome:
        limit = max(self.seconds_left, 0) * weight / (self.searches_left - 1 + weight)
        outcome = search_programme(programme, self.gap, limit, **options)
        self.seconds_left -= outcome.seconds
        self.searches_left -= 1
        self.advance(1)
        return outcome

    def _change(self, programme: Programme, least: float, most: float) -> float:
        """In the best return, which is known to lie between these."""
        outcome, base = self._search(programme), float(self.best["value"])
        if not outcome.plans:
            return math.nan
        value = min(max(outcome.plans[0].value, least), most)
        self.error = max(
            self.error, min(outcome.plans[0].value + outcome.error_bound, most) - value
        )
        return value - base if abs(value - base) > 2 * CLOSEST_GAP * base else 0.0

    def of_changes(self) -> dict[str, Any]:
        programme, value = self.programme, float(self.best["value"])
        one_more = np.zeros(len(programme.kinds))
        for kind in np.flatnonzero(np.isfinite(programme.available)).tolist():
            one_more[kind] = self._change(programme.with_one_more(kind), value, math.inf)
        richer = replace(programme, budget=programme.budget * (1 + _MORE_MONEY))
        found = {"one_more": one_more, "more_money": self._change(richer, value, math.inf)}
        losses, own = np.full(len(programme.sites), np.nan), self.best["site_value"].values
        has_minimum = programme.at_site["min_males"] + programme.at_site["min_females"] > 0
        is_free = not (programme.overall["min_males"] or programme.overall["min_females"])
        for site in np.flatnonzero(self.best["moved"].values.any(1)).tolist():
            # Waiving a site's minimums may gain more than its return loses.
            most = math.inf if has_minimum[site] else value + float(self.best["error_bound"])
            least = (value - own[site]) * is_free
            losses[site] = 0.0 - self._change(programme.without(site), least, most)
        return found | {"loss_if_dropped": losses}

    def alternatives(self, wanted: int) -> dict[str, Any]:
        programme, shape = self.programme, self.best["moved"].shape
        outcome = self._search(programme, 1 + self.searches_left / 4, wanted=wanted + 1)
        self.error = max(self.error, outcome.error_bound if wanted else 0)
        by_sex = np.column_stack([programme.is_male, ~programme.is_male])
        own = self.best["moved"].values @ by_sex
        others = [plan for plan in outcome.plans if (plan.moved @ by_sex != own).any()][:wanted]
        spends = [_payable_spends(programme, plan) for plan in others]
        return {
            "alternative_value": np.array([plan.value for plan in others]),
            "alternative_moved": np.array([p.moved for p in others], np.int32).reshape(-1, *shape),
            "alternative_spend": np.reshape(spends, (-1, *shape)),
        }

    def of_given(self, moved: Floats, spend: Floats | None) -> dict[str, Any]:
        programme = self.programme
        outcome = self._search(programme, moved=moved)
        if not outcome.plans and spend is None:
            raise cannot_be_done(
                "its entry costs leave nothing, and its animals need a little more"
            )
        best = outcome.plans[0].value if outcome.plans else math.nan
        self.error = max(self.error, np.nan_to_num(outcome.error_bound))
        value = best if spend is None else value_as_paid(programme, moved, spend)
        if spend is None:
            spend = _payable_spends(programme, outcome.plans[0])
        found = {
            "moved": moved.astype(np.int32),
            "spend": spend,
            "value": value,
            "best_value": best,
        }
        found["cost"] = programme.site_costs(moved, spend).sum()
        return {f"given_{name}": own for name, own in found.items()}


def _payable_spends(programme: Programme, plan: Allocation) -> Any:
    spend = results_of(programme, plan)["spend"]
    return payment_of(programme, plan.moved, spend, plan.value).spends
