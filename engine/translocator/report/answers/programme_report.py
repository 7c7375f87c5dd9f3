"""This module presents a programme's best plan, and a committee's questions, in words and as JSON.

A *programme* shares one budget and one pool of animals, of several *kinds*, among several sites. An
`answer` is a result of `appraise`: the best plan, the next-best plans, and *what-ifs*, which are
further searches with one thing changed. It may also be just the best plan, as `on_plan` gets it.

`moved` is a plan's count of animals by site and kind. A plan *as paid* has its spends rounded so
that they can be written down, and the words give the return of just that money. The *funds* are
the budget less the fixed cost.
"""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from translocator import plot
from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.errors import first_few
from translocator.maps.allocate import WHY_STOPPED
from translocator.model.result_variables import Regime
from translocator.report.answers import programme_what_ifs as what_ifs
from translocator.report.answers.answer import Answer, Items, Section, TextTable
from translocator.report.answers.method_words import model_in_words, paragraph, solver_in_words
from translocator.report.answers.programme_money import PlanMoney, in_a_column
from translocator.report.answers.programme_what_ifs import in_full
from translocator.report.answers.reporter import Chart, Reporter
from translocator.solver.programmes.programme_search import is_proven_best
from translocator.study.programmes.given_plans import SPENDS_WERE_CHOSEN
from translocator.wording import counted

# The most sites that are named as unused.
_MOST_NAMED = 40
# The most free mixes that are described, and the most sites or kinds that are named for each.
_MOST_MIXES, _MOST_IN_A_MIX = 5, 12


def appraisal_answer(answer: xr.Dataset) -> Answer:
    """Return all that is said of the best plan, and of whichever questions were asked about it."""
    money = PlanMoney.of(answer)
    sections = [
        _given_plan_section(answer),
        _sites_section(money),
        what_ifs.rules_section(answer),
        what_ifs.supplies_section(answer),
        _free_mixes_section(answer),
        _alternatives_section(answer),
        what_ifs.doubts_section(answer),
    ]
    return Answer(_lead(money), money.as_table(), sections, labels=labels_of(answer))


def notes_of(answer: xr.Dataset, has_report: bool) -> list[str]:
    """Return the notes on how the inputs were read, less any that the report in words repeats."""
    notes = answer.attrs.get("notes", "").splitlines()
    return [remark for remark in notes if not (has_report and remark == SPENDS_WERE_CHOSEN)]


def _is_proven(answer: xr.Dataset, error: str = "error_bound") -> bool:
    """Return whether the variable `error` is so small that no better plan can have been missed."""
    return is_proven_best(float(answer["value"]), float(answer[error]), answer.attrs["gap"])


def _lead(money: PlanMoney) -> list[str]:
    """Return the opening sentences: what the plan moves, returns and spends.

    They also say how near the best the plan is proven to be, and whether its return is a *limit*,
    which plans approach but cannot reach.
    """
    answer, labels = money.answer, labels_of(money.answer)
    moved, is_proven, paid = money.moved, _is_proven(answer), float(answer["paid_value"])
    value = paid if answer["attained"] else float(answer["value"])
    release = f"{counted(int(moved.sum()), 'animal')} to {counted(int(moved.any(1).sum()), 'site')}"
    spent, funds = labels.money(in_a_column([money.total])[0]), float(answer["funds"])
    has_fixed_cost = bool(keys_in_attrs(answer.attrs).get("fixed_cost"))
    is_rest_useless = is_proven and answer["unspent"] > 0 and money.total < funds
    return [
        f"The best plan{' found' * (not is_proven)} moves "
        f"{release if moved.any() else 'no animals'}, for a return of {labels.returns(value)}.",
        f"It spends {spent} of {labels.money(funds)}"
        f"{', which is the budget less the fixed cost' * has_fixed_cost}"
        f"{'; the rest would buy nothing' if is_rest_useless else ''}.",
        "No other plan is better." if is_proven else _closeness_in_words(answer),
        (
            "That return is a limit: some animals are there only to count, and are best given as "
            f"little as possible above their packaging. As paid, it is {labels.returns(paid)}."
        )
        * (not answer["attained"]),
    ]


def _closeness_in_words(answer: xr.Dataset) -> str:
    """Return why the search ended before it proved its plan, and how near the best that plan is."""
    value, bound = float(answer["value"]), float(answer["error_bound"])
    why = WHY_STOPPED.get(answer.attrs.get("stopped_by", ""), "early")
    if bound <= answer.attrs["gap"] * value:
        why = "at the gap that was set"
    if not np.isfinite(bound):
        return f"The search stopped {why}, before it could say how near the best this plan is."
    share, more = _rounded_up(100 * bound / (value + bound)), _rounded_up(bound)
    return (
        f"The search stopped {why}. This plan is proven to be within {share}% of the best: "
        f"another may return up to {labels_of(answer).returns(more)} more."
    )


def _rounded_up(bound: float) -> str:
    """Return a positive bound to two digits, never rounded to less than it is."""
    unit = 10.0 ** (np.floor(np.log10(bound)) - 1)
    return in_full(float(np.ceil(bound / unit - 1e-9) * unit), 2)


def free_mixes_in_words(answer: xr.Dataset, most_named: int = _MOST_IN_A_MIX) -> list[str]:
    """Return a phrase for each free mix, such as "cow, yearling among Hill, Vale"."""
    numbers, sites, kinds = (answer[name].values for name in ("free_mix", "site", "kind"))
    return [
        f"{first_few(kinds[(numbers == number).any(0)], most_named)} among "
        f"{first_few(sites[(numbers == number).any(1)], most_named)}"
        for number in range(1, numbers.max() + 1)
    ]


def _free_mixes_section(answer: xr.Dataset) -> Section:
    """Return which kinds can trade sites without changing the return, if any can."""
    mixes = free_mixes_in_words(answer)
    rest = [f"and {len(mixes) - _MOST_MIXES:,} more such sets"] * (len(mixes) > _MOST_MIXES)
    opening = (
        "The mix of kinds is free in places. Within a line below, any two animals can trade sites, "
        "each keeping its spend, for the same return and cost:"
    )
    return Section(
        "Plans that are as good", [opening * bool(mixes), Items(mixes[:_MOST_MIXES] + rest)]
    )


def _sites_section(money: PlanMoney) -> Section:
    """Return each used site's costs, return and loss if dropped, and name the unused sites."""
    answer, labels, is_used = money.answer, labels_of(money.answer), money.moved.any(1)
    used, unused = answer.isel(site=is_used), answer["site"].values[~is_used].tolist()
    columns = {
        "site": [str(name) for name in used["site"].values],
        "animals": [f"{count:,}" for count in money.moved.sum(1)[is_used]],
        labels.money_heading("all costs"): in_a_column(money.by_site[is_used]),
        labels.return_heading(): [in_full(value, 4) for value in used["paid_site_value"].values],
    }
    remarks = []
    if "loss_if_dropped" in answer and is_used.any():
        losses = what_ifs.what_ifs_in_words(used, "loss_if_dropped")
        columns[labels.return_heading("lost if dropped")] = losses
        remarks = [
            "If a site is dropped, its animals and money go to their best use elsewhere.",
            "Without a site that is needed, the programme's minimums cannot be met."
            * ("needed" in losses),
            "A negative loss is a gain, which comes from waiving the rules that keep that site in."
            * any(loss.startswith("-") for loss in losses),
        ]
    return Section(
        what_ifs.heading_for_best_plan(answer, "Sites"),
        [
            TextTable(list(columns), list(zip(*columns.values(), strict=True))),
            *remarks,
            f"Nothing goes to: {first_few(unused, _MOST_NAMED)}." * bool(unused),
        ],
    )


def changes_in_words(answer: xr.Dataset, moved: Any, most_sites: int | None = None) -> str:
    """Return how the counts `moved` differ from the best plan's, by site and kind.

    An example is "Hill +2 bull, -1 cow; Vale -1 bull". Sites past `most_sites` are only counted.
    """
    sites, kinds = answer["site"].values, answer["kind"].values
    difference = moved - answer["moved"].values
    site_changes = [
        f"{sites[j]} "
        + ", ".join(f"{difference[j, k]:+} {kinds[k]}" for k in np.flatnonzero(difference[j]))
        for j in np.flatnonzero(difference.any(1))
    ]
    if most_sites and len(site_changes) > most_sites:
        site_changes[most_sites:] = [f"and {counted(len(site_changes) - most_sites, 'more site')}"]
    return "; ".join(site_changes) or "the same counts"


def _shortfall_in_words(answer: xr.Dataset, value: float, tolerance: float = 2e-9) -> str:
    """Return how a plan's return, `value`, compares with the best plan's, as in "1.2% less".

    It is "as good" if the two differ by no more than the share `tolerance` of the best return.
    """
    best = float(answer["value"])
    if abs(best - value) <= tolerance * best:
        return "as good"
    percent = in_full(100 * abs(value / (best or value) - 1), 2)
    return f"{percent}% {'less' if value < best else 'more'}"


def _alternatives_section(answer: xr.Dataset) -> Section:
    """Return a list of the next-best plans, as changes to the best, if there are any."""
    if not answer.sizes.get("rank"):
        return Section("", [])
    labels, is_complete, plans = labels_of(answer), _is_proven(answer, "alternative_error"), []
    for rank in answer["rank"].values:
        plan = answer.sel(rank=rank)
        shortfall = _shortfall_in_words(answer, float(plan["alternative_value"]))
        changes = changes_in_words(answer, plan["alternative_moved"].values, _MOST_NAMED)
        value = labels.returns(float(plan["alternative_paid_value"]))
        plans.append(f"{rank}. {value} ({shortfall}): {changes}")
    error = labels.returns(in_full(float(answer["alternative_error"]), 2))
    return Section(
        f"The next-best plans{' found' * (not is_complete)}",
        [
            "Each is given as changes to the best plan, and has spends of its own.",
            Items(plans),
            f"A plan that is not listed may beat the last by up to {error}." * (not is_complete),
        ],
    )


def _given_plan_section(answer: xr.Dataset) -> Section:
    """Return how the user's own plan compares with the best, if one was given.

    If the plan came without spends, those that were chosen for it are listed.
    """
    if "given_value" not in answer:
        return Section("", [])
    labels, money = labels_of(answer), PlanMoney.of(answer, "given_moved", "given_spend")
    value, best = float(answer["given_value"]), float(answer["given_best_value"])
    were_spends_chosen = not answer["given_has_spends"] and money.moved.any()
    words = (
        "Your plan gives no spends, so the best for its counts were chosen, as below. With those it"
        if were_spends_chosen
        else "Your plan"
    )
    words += (
        f" returns {labels.returns(float(answer['given_paid_value']))} "
        f"({_shortfall_in_words(answer, value, 1e-5)}), "
        f"and costs {labels.money(in_a_column([money.total])[0])}. "
    )
    if best > value * (1 + 1e-4):
        words += f"With the best spends for its counts, it would return {labels.returns(best)}. "
    words += f"As changes to the best: {changes_in_words(answer, money.moved, _MOST_NAMED)}."
    return Section(
        "The plan that you gave", [words, money.as_table() if were_spends_chosen else ""]
    )


def _charts(answer: xr.Dataset) -> Iterator[Chart]:
    caption = "What the best plan moves to each site."
    yield Chart(caption, partial(plot.allocation, answer), "allocation")


def _methods(answer: xr.Dataset) -> str:
    """Return a paragraph for a paper on how this very answer was found."""
    bound = in_full(float(answer["error_bound"]), 2)
    changes = ["one more animal available", "a tenth more budget", "each chosen site dropped"]
    changes += ["each rule on the numbers moved lifted in turn"] * ("rule_cost" in answer)
    return paragraph(
        model_in_words(answer),
        solver_in_words(answer, "The best plan"),
        "The plan was proven to be the best."
        if _is_proven(answer)
        else f"The search did not prove its plan, but no other returns over {bound} more.",
        "Spends were rounded to amounts that can be paid within the budget.",
        f"The search was repeated with {', with '.join(changes[:-1])}, and with {changes[-1]}."
        * ("one_more" in answer),
        "Some of the further searches did not finish in the time allowed."
        * bool(answer.get("searches_cut_short", 0) or answer.get("searches_left_out", 0)),
        "Money over several years, genetics and the effect of removals on the donor populations "
        "were not modelled.",
    )


REPORTER = Reporter("The best plan for a programme", appraisal_answer, _charts, _methods)


def as_json(result: xr.Dataset) -> str:
    """Return every variable and coordinate of a programme's result as JSON, with `regime` in words.

    Arrays are nested lists, by site and then kind. NaN and infinities become null.
    """
    data = {}
    for name, array in result.variables.items():
        values = array.values
        is_real = values.dtype.kind == "f"
        data[name] = (np.where(np.isfinite(values), values, None) if is_real else values).tolist()  # type: ignore[call-overload]
    data["regime"] = np.vectorize(lambda code: Regime(code).name)(result["regime"].values).tolist()
    return json.dumps(data | {k: result.attrs[k] for k in result.attrs.keys() & {"stopped_by"}})
