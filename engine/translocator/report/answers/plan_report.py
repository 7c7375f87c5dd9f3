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
import textwrap
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
import xarray as xr

from translocator.advice.table_rows import spends_as_table_entry
from translocator.errors import InputError
from translocator.files.writing import save_csv, write_csv
from translocator.model.parameters import Floats
from translocator.model.result_variables import EXTRAS, VARIABLES, Regime
from translocator.model.scenario import SEXES
from translocator.solver.payable_money import in_few_digits
from translocator.wording import amount, animals, capitalised, columns, counted, paid_amount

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


def save_plans(table: pd.DataFrame, path: Path) -> None:
    """Save a table of plans as CSV or xlsx, with results such as the return in a few digits.

    Money is left alone, because it has been rounded with more care already. So is the share, whose
    last digits may be what pays for a step.
    """
    shown = _with_parameters_as_typed(table) if path.suffix.lower() == ".csv" else table.copy()
    for position, name in enumerate(table.columns):
        if name in _ROUNDED_COLUMNS and table.dtypes.iloc[position].kind == "f":
            shown.isetitem(position, np.array(list(map(in_few_digits, table.iloc[:, position]))))
    if path.suffix.lower() == ".csv":
        save_csv(shown, path)
        return
    from translocator.files.xlsx_writing import save_workbook  # Slow to import.

    save_workbook({"Plans": shown}, path)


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


def plan_in_words(plan: xr.Dataset) -> str:
    """Return a plan for a manager to read: what to move and spend, and what else comes close."""
    report, scenario = _as_report(plan), json.loads(plan.attrs["scenario"])
    funds = scenario["budget"] - scenario["fixed_cost"]
    if report["regime"] == "infeasible":
        needed = animals(*(int(scenario[f"min_{sex}s"]) for sex in SEXES))
        return (
            f"No plan is feasible: funds of {amount(funds)} cannot pay for the required {needed}."
        )
    if report["regime"] == "nothing":
        return f"Move no animals: with {amount(funds)} to spend, no release returns anything."
    lines = [
        f"Move {animals(report['n_males'], report['n_females'])}.",
        *_spending_lines(plan, report.get("nearby", report)["unspent"], funds),
        f"  Return: {amount(float(plan['brief_value']))} (Model {scenario['model']})",
    ]
    lines += [
        f"  {capitalised(VARIABLES[name].attrs['long_name'])}: {amount(report[name])}"
        for name in (*EXTRAS, "error_bound")
        if report.get(name) is not None and (name != "error_bound" or report[name] > 0)
    ]
    if scenario["method"] == "lattice":
        shares = scenario["x_points"]
        lines.append(f"  This is the best of {shares:,} shares, not the exact optimum.")
    if "nearby" in report:
        lines += ["", _limit_in_words(report)]
    lean, spent = report["lean"], funds - report["paid"]["unspent"]
    if lean["budget"] and lean["budget"] - scenario["fixed_cost"] < _NOTABLE_LEAN_SHARE * spent:
        lines += [
            "",
            f"The last of the money buys little. A budget of {paid_amount(lean['budget'])} earns "
            f"99% of this return, with {animals(lean['n_males'], lean['n_females'])}.",
        ]
    if report["alternatives"]:
        lines += [
            "",
            "Next best:",
            columns([_runner_up_row(other, report) for other in report["alternatives"]]),
        ]
    return "\n".join(lines)


def _spending_lines(plan: xr.Dataset, exact_unspent: float, funds: float) -> list[str]:
    """Return a line on the spend for each sex that is moved, and one on any funds left unspent.

    `exact_unspent` is what the plan leaves before it is rounded. What only rounding leaves over is
    not worth a line.
    """
    lines = []
    for sex in SEXES:
        if count := int(plan[f"n_{sex}s"]):
            spends = np.broadcast_to(plan[f"brief_{sex}_spend"].values, count)
            share = spends.sum() / (funds or 1)
            lines.append(f"  Spend {_spends_in_words(sex, spends)} ({share:.1%} of the funds)")
    if exact_unspent > 1e-9 * funds and (unspent := float(plan["brief_unspent"])):
        lines.append(f"  Unspent: {paid_amount(unspent)}")
    return lines


def _spends_in_words(sex: str, spends: Floats, write: Callable[[float], str] = paid_amount) -> str:
    """Return what the animals of one sex get, by `write`. Unequal `spends` go largest first."""
    amounts, times = np.unique(spends, return_counts=True)
    words = [write(spend) for spend in amounts]
    if len(amounts) == 1:
        return f"{words[0]} on {'each' if len(spends) > 1 else 'the'} {sex}"
    groups = zip(words[::-1], times[::-1].tolist(), strict=True)
    parts = (f"{text}{' each' if n > 1 else ''} on {counted(n, sex)}" for text, n in groups)
    return ", ".join(parts)


def _limit_in_words(report: dict[str, Any]) -> str:
    """Say why the best return cannot be reached, and how much less the nearby plan returns.

    The limit's own spends are only described, since paying them would not earn its return.
    """
    nearby = report["nearby"]
    if nearby["at_edge"]:
        sexes = " and ".join(f"{sex}s" for sex in nearby["at_edge"])
        reason = f"it leaves {sexes} only their packaging cost, and an animal needs more to count"
    else:
        reason = "at exactly this split, Model 3 must change the number of animals"
    loss = 1 - nearby["value"] / report["value"] if report["value"] else 0
    text = (
        f"The best is a limiting strategy: its return of {amount(report['value'])} can be "
        f"approached but not reached, because {reason}. The plan above is a nearby one with the "
        f"same animals, which can be carried out and returns {loss:.2%} less."
    )
    spends = (
        f"  {_spends_in_words(sex, np.broadcast_to(report[f'{sex}_spend'], count), amount)}"
        for sex in SEXES
        if (count := report[f"n_{sex}s"])
    )
    return "\n".join([textwrap.fill(text, 88), "The limit itself, not to be paid, has:", *spends])


def share_in_words(share: float) -> str:
    """Return a rounded share of the funds as text, with all the digits that it has.

    Where the entry costs use up the funds exactly, no short decimal pays for both sexes. The share
    is then written as a fraction such as 1/3 or, failing that, with 16 digits.
    """
    if float(f"{share:.11f}") == share:
        return f"{100 * share:.11g}%"
    fraction = Fraction(share).limit_denominator(100_000)
    return str(fraction) if abs(fraction - share) < 1e-14 else f"{100 * share:.16g}%"


def _runner_up_row(plan: dict[str, Any], best: dict[str, Any]) -> list[str]:
    """Return the table row for a runner-up `plan`, with how far it falls short of the `best`."""
    loss = plan["shortfall"] / best["value"] if best["value"] else 0
    return [
        animals(plan["n_males"], plan["n_females"]) + ("" if plan["attained"] else " (a limit)"),
        f"{share_in_words(plan['rounded_share'])} to males",
        f"return {amount(plan['value'])}",
        f"{loss:.2%} less" if loss > 1e-12 else "a tie",
    ]
