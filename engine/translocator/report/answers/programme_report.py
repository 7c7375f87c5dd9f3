"""This module presents a programme's answer in words and as JSON.

A *programme* shares one budget and one pool of animals, of several *kinds*, among several sites. An
`answer` is a result of `appraise`: the best plan, the next-best plans, and *what-ifs*, which are
further searches with one more animal, more money or a site dropped. The functions about frequencies
take a result of `allocate` instead, with a best plan for each *draw* of the uncertain inputs.

`moved` is a plan's count of animals by site and kind. A plan *as paid* has its spends rounded so
that they can be written down. The *funds* are the budget less the fixed cost.
"""

import json
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from translocator.errors import first_few
from translocator.model.result_variables import Regime
from translocator.solver.payable_money import written_left_over
from translocator.wording import amount, columns, counted, paid_amount

# The most sites that are named as unused, or listed with how often they are used.
_MOST_NAMED = 40


def site_totals(answer: xr.Dataset) -> Any:
    """Return an array of all that is paid for each site: spends, transport and its site cost."""
    for_animals = (answer["moved"] * (answer["paid_spend"] + answer["transport"])).sum("kind")
    return (for_animals + answer["site_cost"] * answer["moved"].any("kind")).values


def unspent(answer: xr.Dataset) -> float:
    """Return what the plan, as paid, leaves of the funds."""
    return written_left_over(float(site_totals(answer).sum()), float(answer["funds"]), digits=9)


def answer_in_words(answer: xr.Dataset) -> str:
    """Return the whole report of a result of `appraise`, leaving out the parts that are empty."""
    parts = [_headline(answer)]
    if answer["moved"].any():
        parts += [_plan_in_words(answer), _sites_in_words(answer)]
    parts += [
        _unused_sites_in_words(answer),
        _gains_from_more_in_words(answer),
        _alternatives_in_words(answer),
        _given_plan_in_words(answer),
    ]
    if (error := float(answer["what_if_error"])) > 1e-6 * (float(answer["value"]) or 1):
        parts.append(f"The further searches stopped short, and may be off by {amount(error, 2)}.")
    return "\n\n".join(filter(None, parts))


def _headline(answer: xr.Dataset) -> str:
    """Return the opening lines: what the plan moves, returns and spends.

    They also say whether the plan is proven to be the best, and whether its return is a *limit*,
    which plans approach but cannot reach.
    """
    value, bound = float(answer["value"]), float(answer["error_bound"])
    moved, is_proven = answer["moved"].values, answer.attrs["stopped_by"] == "gap"
    # A search that was allowed a wide gap proves nothing, unless its bound came close anyway.
    is_proven &= answer.attrs["gap"] <= 1e-8 or bound <= 1e-8 * value
    release = f"{counted(int(moved.sum()), 'animal')} to {counted(int(moved.any(1).sum()), 'site')}"
    lines = [
        f"The best plan{' found' * (not is_proven)} "
        f"moves {release if moved.any() else 'no animals'}, for a return of {amount(value)}.",
        f"It spends {amount(float(answer['funds']) - unspent(answer), 7)} of "
        f"{paid_amount(float(answer['funds']))}"
        + ("; the rest would buy nothing." if answer["unspent"] and is_proven else "."),
        "No other plan is better."
        if is_proven
        else f"The search ended early: another plan may return up to {amount(bound, 2)} more.",
    ]
    if not answer["attained"]:
        paid = float(answer["paid_value"])
        lines.append(
            "That return is a limit: some animals are there only to count, and are best given as "
            f"little as possible above their packaging. As paid, it is {amount(paid)}."
        )
    return "\n".join(textwrap.fill(line, 88) for line in lines)


def _plan_in_words(answer: xr.Dataset) -> str:
    """Return a table of the count, spend and transport for each kind of animal at each site."""
    rows = [["site", "kind", "moved", "spend on each", "transport for each"]]
    sites, kinds, transport = (answer[name].values for name in ("site", "kind", "transport"))
    moved, paid = answer["moved"].values, answer["paid_spend"].values
    for site, kind in np.argwhere(moved):
        row = [f"{moved[site, kind]:,}", paid_amount(paid[site, kind]), amount(transport[site], 7)]
        rows.append([str(sites[site]), str(kinds[kind]), *row])
    return columns(rows)


def _sites_in_words(answer: xr.Dataset) -> str:
    """Return a table of each used site's costs and return, and the loss if it were dropped."""
    rows = [["site", "site cost", "all costs", "return", "lost if dropped"]]
    names = ("site", "site_cost", "site_value", "loss_if_dropped")
    sites, costs, values, losses = (answer[name].values for name in names)
    totals = site_totals(answer)
    for j in np.flatnonzero(answer["moved"].values.any(1)):
        loss = "needed" if np.isnan(losses[j]) else amount(losses[j], 3)
        rows.append(
            [str(sites[j]), amount(costs[j], 7), amount(totals[j], 7), amount(values[j], 4), loss]
        )
    remark = "If a site is dropped, its animals and money go to their best use elsewhere."
    if any(row[-1] == "needed" for row in rows):
        remark += "\nWithout a site that is needed, the programme's minimums cannot be met."
    if (losses < 0).any():
        remark += "\nA negative loss is a gain: that site is used only to meet its minimums."
    return f"{columns(rows)}\n{remark}"


def _unused_sites_in_words(answer: xr.Dataset) -> str:
    """Return a sentence that names the sites that get no animals, or "" if there are none."""
    names = answer["site"].values[~answer["moved"].values.any(1)].tolist()
    listed = f"Nothing goes to: {first_few(names, _MOST_NAMED)}."
    return textwrap.fill(listed, 88, break_on_hyphens=False) if names else ""


def _gains_from_more_in_words(answer: xr.Dataset) -> str:
    """Return a table of what one more animal of each kind, or a tenth more budget, would add."""
    rows = [["", "moved", "available", "would add"]]
    by_kind = (answer["kind"], answer["moved"].sum("site"), answer["available"], answer["one_more"])
    for kind, moved, most, gain in zip(*(array.values for array in by_kind), strict=True):
        limit = "no limit" if np.isinf(most) else f"{most:,.0f}"
        rows.append([f"one more {kind}", f"{moved:,}", limit, amount(gain, 3)])
    rows.append(["a tenth more budget", "", "", amount(float(answer["more_money"]), 3)])
    return columns(rows)


def changes_in_words(answer: xr.Dataset, moved: Any, by: str = "sex") -> str:
    """Return how the counts `moved` differ from the best plan's, site by site.

    An example is "Hill +2 males; Vale -1 male". `by` is "sex" or "kind", and says how the animals
    at a site are grouped.
    """
    groups = list(dict.fromkeys(answer[by].values))
    difference = (moved - answer["moved"].values) @ (answer[by].values[:, None] == groups)
    plural = "s" * (by == "sex")

    def signed_count(count: int, group: str) -> str:
        return f"{count:+} {group}{plural if abs(count) > 1 else ''}"

    def site_changes() -> Iterator[str]:
        for site, row in zip(answer["site"].values, difference, strict=True):
            if row.any():
                counts = ", ".join(signed_count(row[k], groups[k]) for k in np.flatnonzero(row))
                yield f"{site} {counts}"

    return "; ".join(site_changes()) or "the same counts"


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
    lines = ["The next-best plans, as changes to the best:"]
    for rank in answer["rank"].values:
        alternative = answer.sel(rank=rank)
        value, difference = (
            float(alternative["alternative_value"]),
            changes_in_words(answer, alternative["alternative_moved"].values),
        )
        line = f"  {rank}. {amount(value)} ({_shortfall_in_words(answer, value)}): {difference}"
        lines.append(textwrap.fill(line, 88, subsequent_indent=" " * 5, break_on_hyphens=False))
    return "\n".join(lines) if len(lines) > 1 else ""


def _given_plan_in_words(answer: xr.Dataset) -> str:
    """Return how the user's own plan compares with the best, or "" if none was given."""
    if "given_value" not in answer:
        return ""
    value, best = float(answer["given_value"]), float(answer["given_best_value"])
    words = (
        f"Your plan returns {amount(value)} ({_shortfall_in_words(answer, value, 1e-5)}), "
        f"and costs {amount(float(answer['given_cost']), 7)}. "
    )
    if best > value * (1 + 1e-4):
        words += f"With the best spends for its counts, it would return {amount(best)}. "
    words += (
        f"As changes to the best: {changes_in_words(answer, answer['given_moved'].values, 'kind')}."
    )
    return textwrap.fill(words, 88, break_on_hyphens=False)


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
    planned, draws = int((answer["regime"] < Regime.infeasible).sum()), answer.sizes["draw"]
    return (
        f"{draws - planned:,} of {draws:,} draws have no plan, and are left out.\n"
        * (planned < draws)
        + f"Over {planned:,} possible futures, each with its own best plan, the mean "
        f"return is {amount(float(answer['value'].mean()))}.\n{columns(rows)}"
    )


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
