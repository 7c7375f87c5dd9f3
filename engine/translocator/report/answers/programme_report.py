"""This module presents a programme's answer in words and as JSON.

A *programme* shares one budget and one pool of animals, of several *kinds*, among several sites. An
`answer` is a result of `appraise`: the best plan, the next-best plans, and *what-ifs*, which are
further searches with one more animal, more money or a site dropped. The functions about frequencies
take a result of `allocate` instead, with a best plan for each *draw* of the uncertain inputs.

`moved` is a plan's count of animals by site and kind. A plan *as paid* has its spends rounded so
that they can be written down, and the words give the return of just that money. The *funds* are
the budget less the fixed cost.
"""

import json
import math
import textwrap
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.decisions.draw_scenarios import has_settled_mean
from translocator.errors import first_few
from translocator.model.result_variables import Regime
from translocator.solver.payable_money import written_amount, written_left_over
from translocator.solver.programmes.programme_search import is_proven_best
from translocator.study.programmes.given_plans import SPENDS_WERE_CHOSEN
from translocator.wording import amount, columns, counted, paid_amount

# The most sites that are named as unused, or listed with how often they are used.
_MOST_NAMED = 40
# The most free mixes that are described, and the most sites or kinds that are named for each.
_MOST_MIXES, _MOST_IN_A_MIX = 5, 12
_NOT_SETTLED = (
    "These mean returns have not settled: a few extreme futures dominate them, so another seed may "
    "give other numbers. Use more samples, or give the widest distributions a `high`."
)


def site_totals(answer: xr.Dataset) -> Any:
    """Return an array of all that is paid for each site: spends, transport and its site cost."""
    for_animals = (answer["moved"] * (answer["paid_spend"] + answer["transport"])).sum("kind")
    return (for_animals + answer["site_cost"] * answer["moved"].any("kind")).values


def unspent(answer: xr.Dataset) -> float:
    """Return what the plan, as paid, leaves of the funds."""
    return written_left_over(float(site_totals(answer).sum()), float(answer["funds"]), digits=9)


def notes_of(answer: xr.Dataset, has_report: bool) -> list[str]:
    """Return the notes on how the inputs were read, less any that the report in words repeats."""
    notes = answer.attrs.get("notes", "").splitlines()
    return [remark for remark in notes if not (has_report and remark == SPENDS_WERE_CHOSEN)]


def best_plan_in_words(answer: xr.Dataset) -> str:
    """Return the first part of the report, which needs none of the further searches."""
    parts = [
        _headline(answer),
        _plan_in_words(answer, "moved", "paid_spend"),
        _free_mixes_in_words(answer),
        _unused_sites_in_words(answer),
    ]
    return "\n\n".join(filter(None, parts))


def further_answers_in_words(answer: xr.Dataset) -> str:
    """Return the rest of the report, leaving out the parts that are empty."""
    parts = [
        _sites_in_words(answer),
        _gains_from_more_in_words(answer),
        _alternatives_in_words(answer),
        _given_plan_in_words(answer),
        _doubts_in_words(answer),
    ]
    return "\n\n".join(filter(None, parts))


def _wrapped(text: str, indent: int = 0) -> str:
    """Return a paragraph broken into lines, with all but the first indented by `indent`."""
    return textwrap.fill(text, 88, subsequent_indent=" " * indent, break_on_hyphens=False)


def _cost_in_words(answer: xr.Dataset, cost: float) -> str:
    """Return a cost to seven digits or two decimals, never rounded to more than the funds."""
    return paid_amount(min(written_amount(float(cost), 7), float(answer["funds"])))


def _is_proven(answer: xr.Dataset, error: str = "error_bound") -> bool:
    """Return whether the variable `error` is so small that no better plan can have been missed."""
    return is_proven_best(float(answer["value"]), float(answer[error]), answer.attrs["gap"])


def _headline(answer: xr.Dataset) -> str:
    """Return the opening lines: what the plan moves, returns and spends.

    They also say whether the plan is proven to be the best, and whether its return is a *limit*,
    which plans approach but cannot reach.
    """
    moved, is_proven, paid = answer["moved"].values, _is_proven(answer), float(answer["paid_value"])
    value = paid if answer["attained"] else float(answer["value"])
    release = f"{counted(int(moved.sum()), 'animal')} to {counted(int(moved.any(1).sum()), 'site')}"
    spent = _cost_in_words(answer, site_totals(answer).sum())
    funds, bound = paid_amount(float(answer["funds"])), float(answer["error_bound"])
    is_rest_useless = is_proven and answer["unspent"] > 0 and spent != funds
    lines = [
        f"The best plan{' found' * (not is_proven)} "
        f"moves {release if moved.any() else 'no animals'}, for a return of {amount(value)}.",
        f"It spends {spent} of {funds}{'; the rest would buy nothing' if is_rest_useless else ''}.",
        "No other plan is better."
        if is_proven
        else f"The search ended early: another plan may return up to {amount(bound, 2)} more.",
    ]
    if not answer["attained"]:
        lines.append(
            "That return is a limit: some animals are there only to count, and are best given as "
            f"little as possible above their packaging. As paid, it is {amount(paid)}."
        )
    return "\n".join(map(_wrapped, lines))


def _plan_in_words(answer: xr.Dataset, moved_name: str, spend_name: str) -> str:
    """Return a table of the count, spend and transport for each kind of animal at each site.

    The plan is in the variables with these two names. If it moves no animals, the result is "".
    """
    rows = [["site", "kind", "moved", "spend on each", "transport for each"]]
    sites, kinds, transport = (answer[name].values for name in ("site", "kind", "transport"))
    moved, paid = answer[moved_name].values, answer[spend_name].values
    for site, kind in np.argwhere(moved):
        money = paid_amount(paid[site, kind]), _cost_in_words(answer, transport[site])
        rows.append([str(sites[site]), str(kinds[kind]), f"{moved[site, kind]:,}", *money])
    return columns(rows) if moved.any() else ""


def free_mixes_in_words(answer: xr.Dataset, most_named: int = _MOST_IN_A_MIX) -> list[str]:
    """Return a phrase for each free mix, such as "cow, yearling among Hill, Vale"."""
    numbers, sites, kinds = (answer[name].values for name in ("free_mix", "site", "kind"))
    return [
        f"{first_few(kinds[(numbers == number).any(0)], most_named)} among "
        f"{first_few(sites[(numbers == number).any(1)], most_named)}"
        for number in range(1, numbers.max() + 1)
    ]


def _free_mixes_in_words(answer: xr.Dataset) -> str:
    """Return which kinds can trade sites without changing the return, or "" if none can."""
    if not (mixes := free_mixes_in_words(answer)):
        return ""
    rest = [f"and {len(mixes) - _MOST_MIXES:,} more such sets"] * (len(mixes) > _MOST_MIXES)
    opening = (
        "The mix of kinds is free in places. Within a line below, any two animals can trade sites, "
        "each keeping its spend, for the same return and cost:"
    )
    lines = (_wrapped(f"  {line}", 4) for line in mixes[:_MOST_MIXES] + rest)
    return "\n".join([_wrapped(opening), *lines])


def is_unsettled(answer: xr.Dataset, low: Any, high: Any) -> Any:
    """Return whether a what-if's range is wider than searches with an exact gap would leave it."""
    return high - low > 1e-7 * (float(answer["value"]) + np.maximum(low, 0))


def _what_ifs_in_words(answer: xr.Dataset, name: str) -> list[str]:
    """Return each answer of the what-if `name`: a number or, if it is not settled, a range."""
    ends = (np.ravel(answer[name + suffix]).tolist() for suffix in ("", "_low", "_high"))

    def in_words(found: float, low: float, high: float) -> str:
        if math.isnan(low):
            return "needed"
        if math.isinf(high):
            return f"{amount(low, 3)} or more" if low > 0 else "not known"
        if not is_unsettled(answer, low, high) or amount(low, 3) == amount(high, 3):
            return amount(low if math.isnan(found) else found, 3)
        return f"{amount(low, 3) + ' to' if low > -math.inf else 'at most'} {amount(high, 3)}"

    return [in_words(*numbers) for numbers in zip(*ends, strict=True)]


def _sites_in_words(answer: xr.Dataset) -> str:
    """Return a table of each used site's costs and return, and any loss if it were dropped."""
    if not len(used := np.flatnonzero(answer["moved"].values.any(1))):
        return ""
    sites, costs, values = (
        answer[name].values for name in ("site", "site_cost", "paid_site_value")
    )
    rows, totals = [["site", "site cost", "all costs", "return"]], site_totals(answer)
    for j in used:
        money = (_cost_in_words(answer, cost) for cost in (costs[j], totals[j]))
        rows.append([str(sites[j]), *money, amount(values[j], 4)])
    if "loss_if_dropped" not in answer:
        return columns(rows)
    losses = _what_ifs_in_words(answer.isel(site=used), "loss_if_dropped")
    rows = [[*row, loss] for row, loss in zip(rows, ["lost if dropped", *losses], strict=True)]
    remark = "If a site is dropped, its animals and money go to their best use elsewhere."
    if "needed" in losses:
        remark += "\nWithout a site that is needed, the programme's minimums cannot be met."
    if any(loss.startswith("-") for loss in losses):
        remark += "\nA negative loss is a gain, which comes from waiving that site's minimums."
    return f"{columns(rows)}\n{remark}"


def _unused_sites_in_words(answer: xr.Dataset) -> str:
    """Return a sentence that names the sites that get no animals, or "" if there are none."""
    names = answer["site"].values[~answer["moved"].values.any(1)].tolist()
    return _wrapped(f"Nothing goes to: {first_few(names, _MOST_NAMED)}.") if names else ""


def _gains_from_more_in_words(answer: xr.Dataset) -> str:
    """Return a table of what one more animal of each kind, or a tenth more budget, would add."""
    if "one_more" not in answer:
        return ""
    rows = [["", "moved", "available", "would add"]]
    by_kind = (answer["kind"], answer["moved"].sum("site"), answer["available"])
    gains = _what_ifs_in_words(answer, "one_more")
    for kind, moved, most, gain in zip(*(array.values for array in by_kind), gains, strict=True):
        limit = "no limit" if np.isinf(most) else f"{most:,.0f}"
        rows.append([f"one more {kind}", f"{moved:,}", limit, gain])
    rows.append(["a tenth more budget", "", "", *_what_ifs_in_words(answer, "more_money")])
    return columns(rows)


def _doubts_in_words(answer: xr.Dataset) -> str:
    """Return how many further searches lacked the time to finish, or "" if none did."""
    short, left_out = (int(answer[f"searches_{name}"]) for name in ("cut_short", "left_out"))
    clauses = [f"{short:,} stopped short"] * (short > 0)
    clauses += [f"{left_out:,} had no time to start"] * (left_out > 0)
    words = f"Of the further searches, {' and '.join(clauses)}."
    if "one_more" in answer:
        words += " A what-if that is not settled is shown as the range in which it must lie."
    return _wrapped(words) if clauses else ""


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
    return (
        f"{amount(100 * abs(value / (best or value) - 1), 2)}% {'less' if value < best else 'more'}"
    )


def _alternatives_in_words(answer: xr.Dataset) -> str:
    """Return a list of the next-best plans, as changes to the best, or "" if there are none."""
    if not answer.sizes["rank"]:
        return ""
    is_complete = _is_proven(answer, "alternative_error")
    lines = [
        f"The next-best plans{' found' * (not is_complete)}, as changes to the best. "
        "Each has spends of its own."
    ]
    for rank in answer["rank"].values:
        plan = answer.sel(rank=rank)
        shortfall = _shortfall_in_words(answer, float(plan["alternative_value"]))
        changes = changes_in_words(answer, plan["alternative_moved"].values)
        value = amount(float(plan["alternative_paid_value"]))
        lines.append(_wrapped(f"  {rank}. {value} ({shortfall}): {changes}", 5))
    if not is_complete:
        error = amount(float(answer["alternative_error"]), 2)
        lines.append(f"A plan that is not listed may beat the last by up to {error}.")
    return "\n".join(lines)


def _given_plan_in_words(answer: xr.Dataset) -> str:
    """Return how the user's own plan compares with the best, or "" if none was given.

    If the plan came without spends, those that were chosen for it are listed.
    """
    if "given_value" not in answer:
        return ""
    value, best = float(answer["given_value"]), float(answer["given_best_value"])
    were_spends_chosen = not answer["given_has_spends"] and answer["given_moved"].any()
    words = (
        "Your plan gives no spends, so the best for its counts were chosen, as below. With those it"
        if were_spends_chosen
        else "Your plan"
    )
    words += (
        f" returns {amount(float(answer['given_paid_value']))} "
        f"({_shortfall_in_words(answer, value, 1e-5)}), "
        f"and costs {_cost_in_words(answer, float(answer['given_cost']))}. "
    )
    if best > value * (1 + 1e-4):
        words += f"With the best spends for its counts, it would return {amount(best)}. "
    words += f"As changes to the best: {changes_in_words(answer, answer['given_moved'].values)}."
    if were_spends_chosen:
        return f"{_wrapped(words)}\n\n{_plan_in_words(answer, 'given_moved', 'given_spend')}"
    return _wrapped(words)


def frequencies_in_words(answer: xr.Dataset) -> str:
    """Return the mean return over the draws, and a table of how often each site gets animals.

    `answer` may have no axes of the study left: it is one programme, with its draws.
    """
    table = site_frequencies(answer)
    if table.empty:
        return "No draw has a plan."
    ranked = table.sort_values("frequency", ascending=False, kind="stable")[:_MOST_NAMED]
    rows = [["site", "gets animals in", "mean animals", "mean return"]]
    rows += [
        [site, f"{frequency:.0%}", f"{mean_animals:.1f}", amount(mean_return, 4)]
        for site, frequency, mean_animals, mean_return in ranked.to_numpy()
    ]
    returns = answer["value"].values[answer["regime"].values < Regime.infeasible]
    planned, draws = len(returns), answer.sizes["draw"]
    lines = [
        f"{draws - planned:,} of {draws:,} draws have no plan, and are left out."
        * (planned < draws),
        f"Over {planned:,} possible futures, each with its own best plan, the mean "
        f"return is {amount(float(returns.mean()))}.",
        columns(rows),
        "" if has_settled_mean(returns[None])[0] else _wrapped(_NOT_SETTLED),
    ]
    return "\n".join(filter(None, lines))


def site_frequencies(result: xr.Dataset) -> Any:
    """Return a DataFrame of how often each site gets animals, with its mean animals and return.

    Only the draws that have a plan are counted. If none has, the table has no rows.
    """
    planned = result.compute().pipe(lambda cell: cell.isel(draw=cell["regime"] < Regime.infeasible))
    animals = planned["moved"].sum("kind")
    by_draw = {
        "frequency": animals > 0,
        "mean_animals": animals,
        "mean_return": planned["site_value"],
    }
    table = (xr.Dataset(by_draw).sum("draw") / max(planned.sizes["draw"], 1)).reset_coords(
        drop=True
    )
    return table.to_dataframe().reset_index()[: None if planned.sizes["draw"] else 0]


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
