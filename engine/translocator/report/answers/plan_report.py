"""This module presents the results of `recommend` and `solve_table` as words, JSON, CSV and xlsx.

A `plan` is the Dataset that `recommend` gives for one scenario, and a `report` is the same as a
dictionary. A `table` is a DataFrame with a row for each scenario.

The *funds* are the budget less the fixed cost. *Paid* amounts are the exact ones, rounded so that
they can be written down and still earn the return, and *brief* ones are the same for a sentence.
No money is rounded again here. The *lean budget* is the least that earns 99% of the return. A
*limit* is a return that plans approach and none attains; it comes with a *nearby* plan that can be
carried out.
"""

import json
import math
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
import xarray as xr

from translocator import plot
from translocator.advice.table_rows import MONEY as MONEY
from translocator.advice.table_rows import spends_as_table_entry
from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.study_forms import as_study
from translocator.errors import InputError
from translocator.files.writing import save_csv, write_csv
from translocator.model.parameters import Floats
from translocator.model.result_variables import EXTRAS, VARIABLES, Regime
from translocator.model.scenario import SEXES
from translocator.model.study_labels import Labels
from translocator.objective.profile import profile
from translocator.report.answers.answer import Answer, Block, Items, Section, TextTable
from translocator.report.answers.method_words import model_in_words, paragraph, solver_in_words
from translocator.report.answers.reporter import Chart, Reporter
from translocator.report.answers.shared_parts import curve_charts
from translocator.solver.payable_money import in_few_digits
from translocator.study.study import recorded_study
from translocator.wording import amount, animals, capitalised, counted, paid_amount

_RUNNER_UP_PREFIX = "runner_up_"
TABLE_SUFFIXES = (".csv", ".xlsx")
# The results that a saved table gives in a few digits. None of them says what to pay.
_ROUNDED_COLUMNS = ("value", "return_as_paid", "error_bound", *EXTRAS)
# A lean budget is mentioned only if its funds are under this share of what the plan spends.
_NOTABLE_LEAN_SHARE = 0.9


def check_table_file(path: Path) -> None:
    """Raise an `InputError` unless `path` is a CSV or xlsx file that plans may be written to."""
    if path.suffix.lower() not in TABLE_SUFFIXES:
        message = f"cannot write a plan to {path.name}; end its name with .csv or .xlsx"
        raise InputError(message, key="out", value=path, allowed=TABLE_SUFFIXES)


def save_plans(result: xr.Dataset | pd.DataFrame, path: Path) -> None:
    """Save a plan or a table of plans as CSV or xlsx, with the return and such in a few digits.

    Money is left alone, because it has been rounded with more care already. So is the share, whose
    last digits may be what pays for a step. A workbook has the table as its sheet Plans.
    """
    table = plan_as_table(result) if isinstance(result, xr.Dataset) else result
    shown = _with_parameters_as_typed(table) if path.suffix.lower() == ".csv" else table.copy()
    for position, name in enumerate(table.columns):
        if name in _ROUNDED_COLUMNS and table.dtypes.iloc[position].kind == "f":
            shown.isetitem(position, np.array(list(map(in_few_digits, table.iloc[:, position]))))
    if path.suffix.lower() == ".csv":
        save_csv(shown, path)
        return
    # This is slow to import.
    from translocator.report.formats.answer_workbook import save_answer_workbook

    save_answer_workbook(result, {"Plans": shown}, path)


def plan_as_table(plan: xr.Dataset) -> pd.DataFrame:
    """Return a plan as one row, with the results that `solve_table` gives with `money=True`."""
    row = {str(name): plan[name].item() for name in plan.data_vars if name in VARIABLES}
    row["regime"] = Regime(row["regime"]).name
    for sex in SEXES:
        spends = np.atleast_1d(plan[f"paid_{sex}_spend"].values)
        row[f"{sex}_spend"] = spends_as_table_entry(spends) if np.isfinite(row["value"]) else np.nan
    row |= {"unspent": plan["paid_unspent"].item(), "return_as_paid": plan["paid_value"].item()}
    return pd.DataFrame([row | {"lean_budget": plan["lean_budget"].item()}])


def write_table(table: pd.DataFrame, out: TextIO) -> None:
    """Write a table of plans to an open text stream as CSV, without rounding its results."""
    write_csv(_with_parameters_as_typed(table), out)


def table_as_json(table: pd.DataFrame) -> str:
    """Return a table of plans as a JSON list of rows. Parameters are text, and NaN is null."""
    shown = _with_parameters_as_typed(table, fractions_as=repr)
    rows = [dict(zip(shown.columns, map(_nan_as_none, row), strict=True)) for row in shown.values]
    return json.dumps(rows, indent=2, ensure_ascii=False)


def _with_parameters_as_typed(
    table: pd.DataFrame, fractions_as: Callable[[float], Any] = float
) -> pd.DataFrame:
    """Return the table with its parameters as text, as people type them: 12, and not 12.0.

    A number with a fraction is given to `fractions_as`. By default it stays a number, so that the
    writer of CSV can tell it from a name.
    """

    def as_typed(cell: Any) -> Any:
        if isinstance(cell, float) and cell % 1 > 0:
            return fractions_as(cell)
        return "" if cell is pd.NA else repr(cell).removesuffix(".0")

    names = table.attrs.get("parameters", ())
    return table.assign(
        **{name: np.array(list(map(as_typed, table[name].tolist())), object) for name in names}
    )


def plan_as_json(plan: xr.Dataset) -> str:
    """Return the report of a plan as JSON text."""
    return json.dumps(_as_report(plan), indent=2)


def _as_report(plan: xr.Dataset) -> dict[str, Any]:
    """Return a plan as a dictionary of plain values, from which its JSON and words are made.

    The variables of the paid, lean and nearby plans are nested under those keys, and the runners-up
    are listed under "alternatives". If no plan is feasible, there are only the variables of
    `solve`.
    """
    variables = {str(name): array.values.tolist() for name, array in plan.data_vars.items()}
    report = {name: _nan_as_none(value) for name, value in variables.items() if name in VARIABLES}
    report["regime"] = Regime(report["regime"]).name
    if report["value"] is None:
        return report
    money_names = ("male_spend", "female_spend", "unspent")
    report |= {name: variables[name] for name in money_names}
    report["paid"] = {name: variables[f"paid_{name}"] for name in ("value", *money_names)}
    lean_names = ("budget", "value", "n_males", "n_females")
    report["lean"] = {name: _nan_as_none(variables[f"lean_{name}"]) for name in lean_names}
    if not report["attained"]:
        report["nearby"] = {
            name: variables[f"nearby_{name}"] for name in ("value", "male_share", *money_names)
        }
        report["nearby"]["at_edge"] = [sex for sex in SEXES if variables[f"{sex}s_at_edge"]]
    runners_up = {
        name.removeprefix(_RUNNER_UP_PREFIX): by_rank
        for name, by_rank in variables.items()
        if name.startswith(_RUNNER_UP_PREFIX)
    }
    rows = zip(*runners_up.values(), strict=True)
    return report | {"alternatives": [dict(zip(runners_up, row, strict=True)) for row in rows]}


def _nan_as_none(value: Any) -> Any:
    """Return None in place of NaN, which JSON cannot hold, and any other value as it is."""
    return None if isinstance(value, float) and math.isnan(value) else value


def plan_answer(plan: xr.Dataset) -> Answer:
    """Return a plan for a manager to read: what to move and spend, and what else comes close."""
    report, scenario = _as_report(plan), json.loads(plan.attrs["scenario"])
    funds, labels = scenario["budget"] - scenario["fixed_cost"], labels_of(plan)
    if report["regime"] in ("infeasible", "nothing"):
        money = labels.money(amount(funds))
        needed = animals(*(int(scenario[f"min_{sex}s"]) for sex in SEXES))
        words = {
            "infeasible": f"No plan is feasible: funds of {money} cannot pay for the required "
            f"{needed}.",
            "nothing": f"Move no animals: with {money} to spend, no release returns anything.",
        }
        return Answer([words[report["regime"]]], labels=labels)
    lead = [
        f"Move {animals(report['n_males'], report['n_females'])}.",
        *_spending_sentences(plan, report.get("nearby", report)["unspent"], funds),
        f"Return: {labels.returns(float(plan['brief_value']))} (Model {scenario['model']}).",
        "The funds are the budget less the fixed cost." * (scenario["fixed_cost"] > 0),
    ]
    extras = [
        f"{capitalised(VARIABLES[name].attrs['long_name'])}: {amount(report[name])}"
        for name in (*EXTRAS, "error_bound")
        if report.get(name) is not None and (name != "error_bound" or report[name] > 0)
    ]
    runners_up = TextTable(
        [],
        [_runner_up_row(other, report, labels) for other in report["alternatives"]],
    )
    sections = [
        Section("Further results", [Items(extras)]),
        _limit_section(report, labels),
        _lean_section(report, scenario, labels),
        Section("Next best", [runners_up]),
    ]
    warnings = []
    if scenario["method"] == "lattice":
        warnings.append(
            f"This is the best of {scenario['x_points']:,} shares, not the exact optimum."
        )
    return Answer(lead, _cost_table(plan, scenario["fixed_cost"]), sections, warnings, labels)


def plan_in_words(plan: xr.Dataset) -> str:
    """Return the answer for one scenario, as the terminal shows it."""
    return plan_answer(plan).as_text()


def exact_amount(money: Decimal) -> str:
    """Return a sum of written amounts with all its digits, so that a table adds up exactly."""
    return f"{money.normalize():,f}"


def _brief_spends(plan: xr.Dataset, sex: str) -> Floats:
    """Return the amount to write down for each animal of one sex that is moved."""
    count = int(plan[f"n_{sex}s"])
    return np.broadcast_to(plan[f"brief_{sex}_spend"].values, count) if count else np.zeros(0)


def _cost_table(plan: xr.Dataset, fixed_cost: float) -> TextTable:
    """Return what the males, the females and the fixed cost take, and the total that is spent."""
    rows, costs, labels = [], [], labels_of(plan)
    for sex in SEXES:
        spends, counts = np.unique(_brief_spends(plan, sex), return_counts=True)
        for spend, count in zip(spends[::-1], counts[::-1].tolist(), strict=True):
            costs.append(count * Decimal(f"{spend:.15g}"))
            rows.append([f"{sex}s", f"{count:,}", paid_amount(spend), exact_amount(costs[-1])])
    if fixed_cost:
        costs.append(Decimal(f"{fixed_cost:.15g}"))
        rows.append(["fixed cost", "", "", exact_amount(costs[-1])])
    moved, spent = int(plan["n_males"] + plan["n_females"]), sum(costs, Decimal(0))
    header = ["", "moved", *map(labels.money_heading, ("spend on each", "cost"))]
    return TextTable(header, rows, ["total spent", f"{moved:,}", "", exact_amount(spent)])


def _spending_sentences(plan: xr.Dataset, exact_unspent: float, funds: float) -> list[str]:
    """Return a sentence on the spend for each sex that is moved, and one on any funds left.

    `exact_unspent` is what the plan leaves before it is rounded. What only rounding leaves over is
    not worth a sentence.
    """
    sentences, money = [], labels_of(plan).money
    for sex in SEXES:
        if len(spends := _brief_spends(plan, sex)):
            share = f"{spends.sum() / (funds or 1):.1%} of the funds"
            sentences.append(f"Spend {_spends_in_words(sex, spends, money)} ({share}).")
    if exact_unspent > 1e-9 * funds and (unspent := float(plan["brief_unspent"])):
        sentences.append(f"Unspent: {money(unspent)} ({unspent / funds:.1%} of the funds).")
    return sentences


def _lean_section(report: dict[str, Any], scenario: dict[str, Any], labels: Labels) -> Section:
    """Return the section on a much smaller budget that earns nearly as much, if there is one."""
    lean, fixed_cost = report["lean"], scenario["fixed_cost"]
    spent = scenario["budget"] - fixed_cost - report["paid"]["unspent"]
    if not lean["budget"] or lean["budget"] - fixed_cost >= _NOTABLE_LEAN_SHARE * spent:
        return Section("", [])
    words = (
        f"A budget of {labels.money(lean['budget'])} earns 99% of this return, "
        f"with {animals(lean['n_males'], lean['n_females'])}."
    )
    return Section("The last of the money buys little", [words])


def _spends_in_words(sex: str, spends: Floats, write: Callable[[float], str]) -> str:
    """Return what the animals of one sex get, by `write`. Unequal `spends` go largest first."""
    amounts, times = np.unique(spends, return_counts=True)
    words = [write(spend) for spend in amounts]
    if len(amounts) == 1:
        return f"{words[0]} on {'each' if len(spends) > 1 else 'the'} {sex}"
    groups = zip(words[::-1], times[::-1].tolist(), strict=True)
    parts = (f"{text}{' each' if n > 1 else ''} on {counted(n, sex)}" for text, n in groups)
    return ", ".join(parts)


def _limit_section(report: dict[str, Any], labels: Labels) -> Section:
    """Say why the best return cannot be reached, if so, and how much less the nearby plan returns.

    The limit's own spends are only described, since paying them would not earn its return.
    """
    if (nearby := report.get("nearby")) is None:
        return Section("", [])
    if nearby["at_edge"]:
        sexes = " and ".join(f"{sex}s" for sex in nearby["at_edge"])
        reason = f"it leaves {sexes} only their packaging cost, and an animal needs more to count"
    else:
        reason = "at exactly this split, Model 3 must change the number of animals"
    loss = 1 - nearby["value"] / report["value"] if report["value"] else 0
    text = (
        f"The best is a limiting strategy: its return of {labels.returns(report['value'])} can be "
        f"approached but not reached, because {reason}. The plan above is a nearby one with the "
        f"same animals, which can be carried out and returns {loss:.2%} less."
    )
    spends = [
        _spends_in_words(
            sex, np.broadcast_to(report[f"{sex}_spend"], count), lambda x: labels.money(amount(x))
        )
        for sex in SEXES
        if (count := report[f"n_{sex}s"])
    ]
    blocks: list[Block] = [text, "The limit itself, not to be paid, has:", Items(spends)]
    return Section("A limit", blocks)


def share_in_words(share: float) -> str:
    """Return a rounded share of the funds as text, with all the digits that it has.

    Where the entry costs use up the funds exactly, no short decimal pays for both sexes. The share
    is then written as a fraction such as 1/3 or, failing that, with 16 digits.
    """
    if float(f"{share:.11f}") == share:
        return f"{100 * share:.11g}%"
    fraction = Fraction(share).limit_denominator(100_000)
    return str(fraction) if abs(fraction - share) < 1e-14 else f"{100 * share:.16g}%"


def _runner_up_row(plan: dict[str, Any], best: dict[str, Any], labels: Labels) -> list[str]:
    """Return the table row for a runner-up `plan`, with how far it falls short of the `best`."""
    loss = plan["shortfall"] / best["value"] if best["value"] else 0
    return [
        animals(plan["n_males"], plan["n_females"]) + ("" if plan["attained"] else " (a limit)"),
        f"{share_in_words(plan['rounded_share'])} to males",
        f"return {labels.returns(plan['value'])}",
        f"{loss:.2%} less" if loss > 1e-12 else "a tie",
    ]


def _charts(plan: xr.Dataset) -> Iterator[Chart]:
    """Yield the curves and, if the plan is a point on it, the return at each division of funds."""
    keys, budget = json.loads(plan.attrs["study"]), json.loads(plan.attrs["scenario"])["budget"]
    # Over a whole large budget, the spends that matter would be squeezed against the axis.
    most = max(_brief_spends(plan, sex).max(initial=0) for sex in SEXES) if plan["value"] > 0 else 0
    yield from curve_charts(plan, min(3 * most, budget) or None)
    if keys["split"] == "equal" and plan["value"] > 0:

        def draw(pyplot: bool) -> Any:
            study = as_study(recorded_study(keys), {"method": "exact", "extras": [], "keep": None})
            return plot.profile(profile(study).squeeze(list(study.axes)), pyplot=pyplot)

        caption = (
            "The best return for each share of the funds that the males might get. The highest "
            "point is marked with its numbers of males and females."
        )
        yield Chart(caption, draw)


def _methods(plan: xr.Dataset) -> str:
    if np.isnan(plan["value"]):
        return paragraph(model_in_words(plan), "No plan met the limits within the budget.")
    return paragraph(
        model_in_words(plan),
        solver_in_words(plan, "The plan"),
        "The best return is a limit that no plan reaches, so we report a nearby plan with the "
        "same animals." * (not plan["attained"]),
        "Spends were rounded to amounts that can be paid within the budget, and the return is "
        "that of the rounded amounts. All inputs were taken as known.",
    )


REPORTER = Reporter("The best plan for one site", plan_answer, _charts, _methods)
