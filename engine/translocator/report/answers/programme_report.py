"""A programme's answer, in words and as JSON."""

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

_MOST_NAMED = 40


def site_totals(answer: xr.Dataset) -> Any:
    """What is paid for each site."""
    each = (answer["moved"] * (answer["paid_spend"] + answer["transport"])).sum("kind")
    return (each + answer["site_cost"] * answer["moved"].any("kind")).values


def unspent(answer: xr.Dataset) -> float:
    """Return what the plan, as paid, leaves of the funds."""
    return written_left_over(float(site_totals(answer).sum()), float(answer["funds"]), digits=9)


def answer_in_words(answer: xr.Dataset) -> str:
    parts = [_headline(answer)]
    if answer["moved"].any():
        parts += [_plan(answer), _sites(answer)]
    parts += [_left_out(answer), _more(answer), _alternatives(answer), _given(answer)]
    if (error := float(answer["what_if_error"])) > 1e-6 * (float(answer["value"]) or 1):
        parts.append(f"The further searches stopped short, and may be off by {amount(error, 2)}.")
    return "\n\n".join(filter(None, parts))


def _headline(answer: xr.Dataset) -> str:
    value, bound = float(answer["value"]), float(answer["error_bound"])
    moved, is_proven = answer["moved"].values, answer.attrs["stopped_by"] == "gap"
    is_proven &= answer.attrs["gap"] <= 1e-8 or bound <= 1e-8 * value
    what = f"{counted(int(moved.sum()), 'animal')} to {counted(int(moved.any(1).sum()), 'site')}"
    lines = [
        f"The best plan{' found' * (not is_proven)} moves {what if moved.any() else 'no animals'}, "
        f"for a return of {amount(value)}.",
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


def _plan(answer: xr.Dataset) -> str:
    rows = [["site", "kind", "moved", "spend on each", "transport for each"]]
    sites, kinds, transport = (answer[name].values for name in ("site", "kind", "transport"))
    moved, paid = answer["moved"].values, answer["paid_spend"].values
    for j, kind in np.argwhere(moved):
        row = [f"{moved[j, kind]:,}", paid_amount(paid[j, kind]), amount(transport[j], 7)]
        rows.append([str(sites[j]), str(kinds[kind]), *row])
    return columns(rows)


def _sites(answer: xr.Dataset) -> str:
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


def _left_out(answer: xr.Dataset) -> str:
    names = answer["site"].values[~answer["moved"].values.any(1)].tolist()
    listed = f"Nothing goes to: {first_few(names, _MOST_NAMED)}."
    return textwrap.fill(listed, 88, break_on_hyphens=False) if names else ""


def _more(answer: xr.Dataset) -> str:
    rows = [["", "moved", "available", "would add"]]
    own = (answer["kind"], answer["moved"].sum("site"), answer["available"], answer["one_more"])
    for kind, moved, most, gain in zip(*(array.values for array in own), strict=True):
        limit = "no limit" if np.isinf(most) else f"{most:,.0f}"
        rows.append([f"one more {kind}", f"{moved:,}", limit, amount(gain, 3)])
    rows.append(["a tenth more budget", "", "", amount(float(answer["more_money"]), 3)])
    return columns(rows)


def changes(answer: xr.Dataset, moved: Any, by: str = "sex") -> str:
    """How some counts differ from the best plan's, by sex or by kind."""
    kinds = list(dict.fromkeys(answer[by].values))
    difference = (moved - answer["moved"].values) @ (answer[by].values[:, None] == kinds)
    plural = "s" * (by == "sex")

    def of_kind(count: int, kind: str) -> str:
        return f"{count:+} {kind}{plural if abs(count) > 1 else ''}"

    def of_sites() -> Iterator[str]:
        for site, own in zip(answer["site"].values, difference, strict=True):
            if own.any():
                yield f"{site} {', '.join(of_kind(own[k], kinds[k]) for k in np.flatnonzero(own))}"

    return "; ".join(of_sites()) or "the same counts"


def _shortfall(answer: xr.Dataset, value: float, rounding: float = 2e-9) -> str:
    best = float(answer["value"])
    if abs(best - value) <= rounding * best:
        return "as good"
    return (
        f"{amount(100 * abs(value / (best or value) - 1), 2)}% {'less' if value < best else 'more'}"
    )


def _alternatives(answer: xr.Dataset) -> str:
    lines = ["The next-best plans, as changes to the best:"]
    for rank in answer["rank"].values:
        own = answer.sel(rank=rank)
        value, how = (
            float(own["alternative_value"]),
            changes(answer, own["alternative_moved"].values),
        )
        line = f"  {rank}. {amount(value)} ({_shortfall(answer, value)}): {how}"
        lines.append(textwrap.fill(line, 88, subsequent_indent=" " * 5, break_on_hyphens=False))
    return "\n".join(lines) if len(lines) > 1 else ""


def _given(answer: xr.Dataset) -> str:
    if "given_value" not in answer:
        return ""
    value, best = float(answer["given_value"]), float(answer["given_best_value"])
    words = (
        f"Your plan returns {amount(value)} ({_shortfall(answer, value, 1e-5)}), and costs "
        f"{amount(float(answer['given_cost']), 7)}. "
    )
    if best > value * (1 + 1e-4):
        words += f"With the best spends for its counts, it would return {amount(best)}. "
    words += f"As changes to the best: {changes(answer, answer['given_moved'].values, 'kind')}."
    return textwrap.fill(words, 88, break_on_hyphens=False)


def frequencies_in_words(answer: xr.Dataset) -> str:
    """For one cell, with its draws."""
    table = frequencies(answer)
    if table.empty:
        return "No draw has a plan."
    ranked = table.sort_values("frequency", ascending=False, kind="stable")[:_MOST_NAMED]
    rows = [["site", "gets animals in", "mean animals", "mean return"]]
    rows += [[s, f"{f:.0%}", f"{n:.1f}", amount(v, 4)] for s, f, n, v in ranked.to_numpy()]
    planned, draws = int((answer["regime"] < Regime.infeasible).sum()), answer.sizes["draw"]
    return (
        f"{draws - planned:,} of {draws:,} draws have no plan, and are left out.\n"
        * (planned < draws)
        + f"Over {planned:,} possible futures, each with its own best plan, the mean "
        f"return is {amount(float(answer['value'].mean()))}.\n{columns(rows)}"
    )


def frequencies(result: xr.Dataset) -> Any:
    planned = result.compute().pipe(lambda own: own.isel(draw=own["regime"] < Regime.infeasible))
    animals = planned["moved"].sum("kind")
    own = {"frequency": animals > 0, "mean_animals": animals, "mean_return": planned["site_value"]}
    table = (xr.Dataset(own).sum("draw") / max(planned.sizes["draw"], 1)).reset_coords(drop=True)
    return table.to_dataframe().reset_index()[: None if planned.sizes["draw"] else 0]


def as_json(result: xr.Dataset) -> str:
    """Arrays are nested lists, by site and then kind. What has no value is null."""
    data = {}
    for name, array in result.variables.items():
        values = array.values
        is_real = values.dtype.kind == "f"
        data[name] = (np.where(np.isfinite(values), values, None) if is_real else values).tolist()  # type: ignore[call-overload]
    data["regime"] = np.vectorize(lambda code: Regime(code).name)(result["regime"].values).tolist()
    return json.dumps(data | {k: result.attrs[k] for k in result.attrs.keys() & {"stopped_by"}})
