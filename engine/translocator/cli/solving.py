"""`solve`: one plan in words or JSON, or a table of plans."""

import io
import json
import math
import sys
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from translocator.cli.wording import amount, animals, columns, counted, sentence
from translocator.files.writing import write_csv
from translocator.model.parameters import Arrays, Floats
from translocator.model.scenario import SEXES, Scenario
from translocator.model.variables import EXTRAS, VARIABLES, Regime
from translocator.solver.any_split import spends
from translocator.solver.equal_split import solve_exact
from translocator.solver.nearby import Payout, nearby_payout
from translocator.solver.optimum import solve_arrays
from translocator.sweep.scenario_table import solve_table
from translocator.sweep.study import Study, single_scenario

_RUNNERS_UP = 3


def print_table(keys: dict[str, Any], path: Path, as_json: bool, **reading: Any) -> None:
    table = solve_table(keys, path, **reading)
    if as_json:
        rows = (dict(zip(table.columns, map(_plain, row), strict=True)) for row in table.values)
        print(json.dumps(list(rows), indent=2, ensure_ascii=False))
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(newline="")
    write_csv(table, sys.stdout)


def print_plan(keys: dict[str, Any], as_json: bool) -> None:
    study = Study(**keys | {"plot": []})
    example = " ".join(f"--set {name}=VALUE" for name in (*study.axes, *study.uncertain))
    scenario = single_scenario(study, f"add {example}, or use run for a map")
    found = solve_arrays(scenario)
    report = {name: _plain(found[name].item()) for name in scenario.variables}
    report["regime"] = Regime(report["regime"]).name
    if report["value"] is not None:
        payout = _payout(scenario, found)
        report |= _spends(scenario, payout)
        if not report["attained"]:
            report["nearby"] = _nearby(scenario, payout)
        report["alternatives"] = _alternatives(scenario)
    print(json.dumps(report, indent=2) if as_json else _in_words(scenario, report))


def _plain(value: Any) -> Any:
    """As JSON can hold it."""
    return None if isinstance(value, float) and math.isnan(value) else value


def _payout(scenario: Scenario, found: Arrays) -> Payout:
    each = {sex: spends(scenario, found, sex) for sex in SEXES}
    return Payout(each, float(found["value"]))


def _spends(scenario: Scenario, payout: Payout) -> dict[str, Any]:
    """One amount for each sex, or with an unequal split a list with one for each animal."""
    if scenario.split == "any":
        return {f"{sex}_spend": each.tolist() for sex, each in payout.spends.items()}
    return {
        f"{sex}_spend": float(each[0]) if len(each) else 0.0 for sex, each in payout.spends.items()
    }


def _nearby(scenario: Scenario, limit: Payout) -> dict[str, Any]:
    nearby = nearby_payout(scenario, limit)
    share = nearby.spends["male"].sum() / float(scenario.funds)
    at_edge = [sex for sex in SEXES if limit.at_edge(scenario, sex).any()]
    return {"value": nearby.value, "male_share": share, "at_edge": at_edge} | _spends(
        scenario, nearby
    )


def _alternatives(scenario: Scenario) -> list[dict[str, Any]]:
    if scenario.method != "exact" or scenario.split != "equal":
        return []
    ranked = solve_exact(replace(scenario, extras=()), 1 + _RUNNERS_UP)
    ranked["shortfall"] = np.maximum(ranked["value"][0] - ranked["value"], 0)
    ranks = np.flatnonzero(ranked.pop("regime") < Regime.infeasible)[1:]
    return [{name: values[rank].item() for name, values in ranked.items()} for rank in ranks]


def _in_words(scenario: Scenario, report: dict[str, Any]) -> str:
    funds = float(scenario.funds)
    if report["regime"] == "infeasible":
        needed = animals(*(int(scenario.limits(sex)[0]) for sex in SEXES))
        return (
            f"No plan is feasible: funds of {amount(funds)} cannot pay for the required {needed}."
        )
    if report["regime"] == "nothing":
        return f"Move no animals: with {amount(funds)} to spend, no release returns anything."
    lines = [
        f"Move {animals(report['n_males'], report['n_females'])}.",
        *_money(report, report, funds),
    ]
    lines.append(f"  Return: {amount(report['value'])} (Model {scenario.model})")
    lines += [
        f"  {sentence(VARIABLES[name].attrs['long_name'])}: {amount(report[name])}"
        for name in (*EXTRAS, "error_bound")
        if report.get(name) is not None and (name != "error_bound" or report[name] > 0)
    ]
    if scenario.method == "lattice":
        lines.append(f"  This is the best of {scenario.x_points:,} shares, not the exact optimum.")
    if "nearby" in report:
        lines += ["", *_limit_in_words(report, funds)]
    if report["alternatives"]:
        lines += [
            "",
            "Next best:",
            columns([_runner_up(plan, report) for plan in report["alternatives"]]),
        ]
    return "\n".join(lines)


def _money(report: dict[str, Any], plan: dict[str, Any], funds: float) -> list[str]:
    lines, left = [], funds
    for sex in SEXES:
        if count := report[f"n_{sex}s"]:
            each = np.broadcast_to(plan[f"{sex}_spend"], count)
            left -= each.sum()
            lines.append(
                f"  {_spend_in_words(sex, each)} ({each.sum() / (funds or 1):.1%} of the funds)"
            )
    return [*lines, f"  Unspent: {amount(left)}"] if left > 1e-9 * funds else lines


def _spend_in_words(sex: str, each: Floats) -> str:
    amounts, times = np.unique(each, return_counts=True)
    if len(amounts) == 1:
        return f"Spend {amount(amounts[0])} on {'each' if len(each) > 1 else 'the'} {sex}"
    groups = zip(amounts[::-1], times[::-1].tolist(), strict=True)
    parts = (f"{amount(a)}{' each' if t > 1 else ''} on {counted(t, sex)}" for a, t in groups)
    return f"Spend {', '.join(parts)}"


def _limit_in_words(report: dict[str, Any], funds: float) -> list[str]:
    nearby = report["nearby"]
    if nearby["at_edge"]:
        who = " and ".join(f"{sex}s" for sex in nearby["at_edge"])
        why = f"it leaves {who} only their packaging cost, and an animal needs more to count"
    else:
        why = "at exactly this split, Model 3 must change the number of animals"
    text = (
        f"This is a limiting strategy: its return can be approached but not reached, because {why}."
    )
    loss = 1 - nearby["value"] / report["value"] if report["value"] else 0
    return [
        textwrap.fill(text, 88),
        "A nearby plan that can be carried out, with the same animals:",
        *_money(report, nearby, funds),
        f"  Return: {amount(nearby['value'])} ({loss:.2%} less)",
    ]


def _runner_up(plan: dict[str, Any], best: dict[str, Any]) -> list[str]:
    loss = plan["shortfall"] / best["value"] if best["value"] else 0
    return [
        animals(plan["n_males"], plan["n_females"]) + ("" if plan["attained"] else " (a limit)"),
        f"{plan['male_share']:.1%} to males",
        f"return {amount(plan['value'])}",
        f"{loss:.2%} less" if loss > 1e-12 else "a tie",
    ]
