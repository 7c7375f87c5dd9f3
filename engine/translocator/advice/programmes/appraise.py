"""`appraise`: a programme's best plan, with the answers to a committee's questions about it.

A programme moves several *kinds* of animal to several sites from one budget. A plan is `moved`, the
numbers of animals, and `spend`, the money for each, both by site and kind. Each question, such as
what one more animal would add, is answered by searching again. A search stops once no plan can be
better by more than the share `gap` of the return, or when its time runs out.
"""

import math
from collections.abc import Callable
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from translocator.advice.programmes.further_searches import FurtherSearches
from translocator.advice.programmes.plan_with_money import (
    BY_GROUP,
    Declarations,
    with_money,
    with_variables,
)
from translocator.advice.programmes.ranked_plans import RankedPlans
from translocator.arguments.defaults import DefaultInt, is_default
from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.run_options import RunOptions
from translocator.arguments.study_forms import StudyLike, as_study, require_one_value
from translocator.errors import Hint, not_allowed, warn
from translocator.execution.progress import ProgressOption, tracking
from translocator.maps.allocate import one_result, search_one
from translocator.maps.programme_job import GAP_OF_THE_STUDY, ProgrammeJob
from translocator.model.parameters import Floats, read_whole
from translocator.solver.labelled_arrays import label_axis
from translocator.solver.programmes.programme_optimum import results_of
from translocator.solver.programmes.programme_scoring import allocation_as_paid
from translocator.study.programmes.given_plans import check_plan, infeasible_plan_error, read_plan
from translocator.study.programmes.programme_problem import ProgrammeProblem
from translocator.study.record_warnings import GIVEN_PLAN, warn_if_plan_outruns_records
from translocator.study.study import programme_of
from translocator.wording import duration

# The time that all the further searches share, if there is no time limit.
_DEFAULT_SECONDS = 60.0
# If what-ifs follow, the search for a given plan's spends may take this share of the time that is
# left, and so may the one search that ranks all the next-best plans.
_SHARE_BEFORE_WHAT_IFS = 0.3
_DEFAULT_ALTERNATIVES, _MOST_ALTERNATIVES = DefaultInt(3), 100
_BY_RANK = ("rank", *BY_GROUP)
# The dimensions and the long name of each variable that `appraise` adds to the best plan.
_WHAT_IFS: Declarations = {
    "one_more": (("kind",), "return that one more available would add"),
    "one_more_from_donor": (("donor",), "return that one more animal from the donor would add"),
    "rule_cost": (("rule",), "return that lifting the rule alone would add"),
    "more_money": ((), "return that a tenth more budget would add"),
    "loss_if_dropped": (("site",), "return lost if the site were dropped"),
}
_VARIABLES: Declarations = {
    "rule_words": (("rule",), "what the rule says"),
    **_WHAT_IFS,
    **{f"{name}_low": (dims, f"least {label}") for name, (dims, label) in _WHAT_IFS.items()},
    **{f"{name}_high": (dims, f"most {label}") for name, (dims, label) in _WHAT_IFS.items()},
    "what_if_error": ((), "most by which any of those answers may be off"),
    "searches_cut_short": ((), "further searches that stopped short of the gap"),
    "searches_left_out": ((), "further searches for which no time was left"),
    "alternative_value": (("rank",), "return of a next-best plan"),
    "alternative_paid_value": (("rank",), "return of a next-best plan as paid"),
    "alternative_moved": (_BY_RANK, "animals moved in a next-best plan"),
    "alternative_spend": (_BY_RANK, "spend on each animal in a next-best plan"),
    "alternative_error": ((), "most by which a plan that is not listed may beat the last"),
    "given_value": ((), "return of the given plan"),
    "given_paid_value": ((), "return of the given plan as paid"),
    "given_cost": ((), "cost of the given plan"),
    "given_best_value": ((), "return of the given counts with their best spends"),
    "given_moved": (BY_GROUP, "animals moved in the given plan"),
    "given_spend": (BY_GROUP, "spend on each animal in the given plan"),
    "given_has_spends": ((), "whether the given plan came with its own spends"),
}


def appraise(
    study: StudyLike,
    plan: pd.DataFrame | xr.Dataset | str | PathLike[str] | None = None,
    *,
    alternatives: int = _DEFAULT_ALTERNATIVES,
    what_ifs: bool = True,
    gap: float = GAP_OF_THE_STUDY,
    time_limit: float | None = None,
    progress: ProgressOption = False,
    on_plan: Callable[[xr.Dataset], object] | None = None,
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
    what_ifs : bool, default True
        If False, the what-ifs are left out of the work and of the result. So are the next-best
        plans, unless `alternatives` is given.
    gap, time_limit, progress : optional
        As in `allocate`. The further searches share one more `time_limit`, or else a minute. If any
        of them finds a better plan than the first search did, that plan is the answer.
    on_plan : callable, optional
        It is called once, with the best plan and its money, as soon as that cannot change. This is
        before the further searches if the plan is proven to be the best, and else after them.
    **overrides
        Keys of the study to replace, such as `budget` or `phi_North`.

    Returns
    -------
    xarray.Dataset
        What `allocate` gives, with `paid_spend`, in amounts that can be written down, and its
        `paid_value` and `paid_site_value`. Animals whose sites and kinds share a number above 0 in
        `free_mix` can trade sites at no loss. `animal_transport` is all of one animal's transport.
        With donors there are also `from_donor`, `donor_moved` and `donor_available`.

        The what-ifs are all changes in the return. `one_more` is what one more available animal of
        each kind would add, and `one_more_from_donor` what one more from each `donor` would.
        `more_money` is what a tenth more budget would add, and `loss_if_dropped` is what dropping
        each chosen site would lose. `rule_cost` is what lifting each `rule` alone would add, so it
        is 0 for a rule that does not bind. A rule is labelled by its key, such as `max_sites` or
        `min_founders_North`, and `rule_words` spells it out.

        Each what-if is right to within `what_if_error`, and lies between two variables such as
        `one_more_low` and `one_more_high`. It is NaN if the time ran out before it had an answer,
        and all three are NaN for a site that the minimums need. `searches_cut_short` and
        `searches_left_out` count the searches that lacked time.

        The next-best plans are `alternative_value`, `alternative_moved`, `alternative_spend` and
        `alternative_paid_value`, by `rank`. No other plan beats the last by over
        `alternative_error`. A given plan has `given_value`, `given_cost`, `given_moved`,
        `given_spend`, `given_paid_value` and, for its counts with the best spends,
        `given_best_value`. `given_has_spends` is False if its spends were chosen for it.

    Raises
    ------
    InputError
        If the rules clash, or the given plan breaks one or costs too much. It says which.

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
    if not isinstance(what_ifs, bool | np.bool_):
        raise not_allowed("what_ifs", what_ifs, "True or False")
    if is_default(alternatives) and not what_ifs:
        alternatives = 0
    wanted = read_whole("alternatives", alternatives, 0, _MOST_ALTERNATIVES)
    job, programme = ProgrammeJob.of(study, gap, time_limit), problem.programme({})
    notes, currency = list[str](), labels_of(study).currency
    if given_plan := None if plan is None else read_plan(programme, plan, notes, currency=currency):
        check_plan(programme, *given_plan)
    first_search = search_one(job, programme, RunOptions(progress=progress))
    ranking = RankedPlans(programme, first_search, job.gap, wanted + 1)

    def announce_best_plan() -> xr.Dataset:
        """Return the best plan with its money, once it is final, and pass it to `on_plan`."""
        result = one_result(
            job, programme, ranking.best, ranking.error_bound, first_search.stopped_by
        )
        best_plan = with_money(result, programme, ranking.best)
        best_plan.attrs["notes"] = "\n".join([*result.attrs["notes"].splitlines(), *notes])
        if on_plan:
            on_plan(best_plan)
        return best_plan

    best = announce_best_plan() if ranking.is_settled else None
    seconds = _DEFAULT_SECONDS if job.time_limit is None else job.time_limit
    searches = FurtherSearches(ranking, first_search, job.gap, seconds)
    answers = _further_answers(problem, searches, given_plan, wanted, what_ifs, progress)
    if best is None:
        best = announce_best_plan()
    if answers["searches_cut_short"] or answers["searches_left_out"]:
        warn(
            f"of the further searches, which share {duration(seconds)}, "
            f"{answers['searches_cut_short']:,} stopped short and {answers['searches_left_out']:,} "
            "were left out; a longer time limit may give closer answers"
        )
    ranks = np.arange(len(answers["alternative_value"])) + 2
    result = with_variables(best, answers, _VARIABLES).assign_coords(rank=("rank", ranks))
    if "rule_cost" not in answers:
        return result
    words = np.array([rule.in_words(programme) for rule in searches.rules], object)
    names = label_axis("rule", _distinct([rule.name(programme) for rule in searches.rules]), "rule")
    return with_variables(result, {"rule_words": words}, _VARIABLES).assign_coords(rule=names)


def _distinct(names: list[str]) -> list[str]:
    """Return the names, with underscores after any that repeats, as for the sites A/B and A-B."""
    distinct: dict[str, None] = {}
    for name in names:
        label = name
        while label in distinct:
            label += "_"
        distinct[label] = None
    return list(distinct)


def _further_answers(
    problem: ProgrammeProblem,
    searches: FurtherSearches,
    given_plan: tuple[Floats, Floats | None] | None,
    wanted: int,
    what_ifs: bool,
    progress: ProgressOption,
) -> dict[str, Any]:
    """Run the further searches, and return their answers by the names of their result variables."""
    ranking, errors, unlisted_bound = searches.ranking, [0.0], -math.inf
    answers: dict[str, Any] = {}
    count = bool(given_plan) + bool(wanted) + (len(searches.unasked()) if what_ifs else 0)
    with tracking(count > 0 and progress, "Asking what if", count, unit="questions") as advance:
        if given_plan:
            share = _SHARE_BEFORE_WHAT_IFS if what_ifs or wanted else 1
            answers, given_error = _score_given_plan(problem, searches, share, *given_plan)
            errors.append(given_error)
            advance(1)
        if wanted:
            # The search finds the best plan too, so it is asked for one more.
            share = _SHARE_BEFORE_WHAT_IFS if what_ifs else 1
            options = {"wanted": wanted + 1, "needs_a_plan": False}
            outcome = searches.search(ranking.programme, share, **options)
            ranking.tighten(outcome.upper_bound)
            unlisted_bound = outcome.unlisted_bound
            advance(1)
        if what_ifs:
            searches.ask_what_ifs(advance)
    for name, (answer, low, high) in searches.what_if_answers().items() if what_ifs else ():
        answers |= {name: answer, f"{name}_low": low, f"{name}_high": high}
        errors.append(
            np.max(np.fmax(answer - low, high - answer), initial=0, where=~np.isnan(answer))
        )
    answers |= _next_best_plans(problem, ranking, unlisted_bound)
    return answers | {
        "what_if_error": max(*errors, answers["alternative_error"], ranking.error_bound),
        "searches_cut_short": searches.cut_short,
        "searches_left_out": len(searches.unasked()) if what_ifs else 0,
    }


def _next_best_plans(
    problem: ProgrammeProblem, ranking: RankedPlans, unlisted_bound: float
) -> dict[str, Any]:
    """Return the values, counts and payable spends of the ranking's plans after the best.

    No plan that their search did not list returns more than `unlisted_bound`.
    """
    plans, shape = ranking.next_best(), (-1, *ranking.best.moved.shape)
    payments = [problem.payment({}, results_of(ranking.programme, plan)) for plan in plans]
    error = min(unlisted_bound, ranking.upper_bound) - ranking.plans[-1].value
    return {
        "alternative_value": np.array([plan.value for plan in plans]),
        "alternative_paid_value": np.array([paid.value for paid in payments]),
        "alternative_moved": np.array([plan.moved for plan in plans], np.int32).reshape(shape),
        "alternative_spend": np.reshape([paid.spends for paid in payments], shape),
        "alternative_error": max(error, 0.0),
    }


def _score_given_plan(
    problem: ProgrammeProblem,
    searches: FurtherSearches,
    share: float,
    moved: Floats,
    spend: Floats | None,
) -> tuple[dict[str, Any], float]:
    """Return the answers about the user's plan, and how far off its best return may be.

    The search for its best spends gets a `share` of the time. If `spend` is None, the plan gets
    those spends. An `InputError` is then raised if no affordable spends make all animals count.
    """
    programme = searches.programme
    outcome = searches.search(programme, share, moved=moved, needs_a_plan=spend is None)
    best_value = outcome.plans[0].value if outcome.plans else math.nan
    if spend is not None:
        as_given = allocation_as_paid(programme, moved, spend)
        searches.ranking.offer(as_given)
        paid_spend, value, paid_value = spend, as_given.value, as_given.value
        if (as_given.moved == moved).all():
            # A search that is cut short may not find spends as good as the user's.
            best_value = float(np.fmax(best_value, value))
    elif outcome.plans:
        paid = problem.payment({}, results_of(programme, outcome.plans[0]))
        paid_spend, value, paid_value = paid.spends, best_value, paid.value
    else:
        raise infeasible_plan_error(
            "its entry costs leave nothing, and its animals need a little more"
        )
    warn_if_plan_outruns_records(problem, {}, {"moved": moved, "spend": paid_spend}, GIVEN_PLAN)
    answers = {
        "given_moved": moved.astype(np.int32),
        "given_spend": paid_spend,
        "given_has_spends": spend is not None,
        "given_value": value,
        "given_paid_value": paid_value,
        "given_best_value": best_value,
        "given_cost": programme.site_costs(moved, paid_spend).sum(),
    }
    return answers, float(np.fmax(outcome.upper_bound - best_value, 0))
