"""Results of `recommend` and `solve_table`, as words, JSON, CSV and xlsx."""

import json
import math
import textwrap
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
import xarray as xr

from translocator.advice.table_rows import for_each_animal
from translocator.errors import InputError
from translocator.files.writing import save_csv, write_csv
from translocator.model.parameters import Floats
from translocator.model.result_variables import EXTRAS, VARIABLES, Regime
from translocator.model.scenario import SEXES
from translocator.solver.payable_money import DIGITS, in_few_digits
from translocator.study.study import Study, programme_of
from translocator.wording import amount, animals, columns, counted, sentence

_RUNNER_UP = "runner_up_"
_TABLE_FILES = (".csv", ".xlsx")
_ESTIMATES = ("value", "male_share", "return_as_paid", "lean_budget", "error_bound", *EXTRAS)
# A lean budget is worth a word if it is under this share of what the plan spends.
_MUCH_LESS = 0.9


def check_table_file(path: Path, *inputs: Path | None) -> None:
    if path.suffix.lower() not in _TABLE_FILES:
        message = f"cannot write a plan to {path.name}; end its name with .csv or .xlsx"
        raise InputError(message, key="out", value=path, allowed=_TABLE_FILES)
    if path.exists() and any(own and own.exists() and path.samefile(own) for own in inputs):
        message = f"{path} is the table that is being read; choose another name for the plans"
        raise InputError(message, key="out", value=path, allowed="a file that is not an input")


def files_read(study: Study) -> list[Path]:
    """A programme's tables."""
    return programme_of(study).files


def save_plans(table: pd.DataFrame, path: Path) -> None:
    """With the results in a few digits. The money has been rounded with more care already."""
    shown = _in_plain_digits(table) if path.suffix.lower() == ".csv" else table.copy()
    for position, name in enumerate(table.columns):
        if name in _ESTIMATES and table.dtypes.iloc[position].kind == "f":
            shown.isetitem(position, np.array(list(map(in_few_digits, table.iloc[:, position]))))
    if path.suffix.lower() == ".csv":
        save_csv(shown, path)
        return
    from translocator.files.xlsx_writing import save_workbook  # Slow to import.

    save_workbook({"Plans": shown}, path)


def plan_as_table(plan: xr.Dataset) -> pd.DataFrame:
    """One row, with the results of `solve_table` and its `money`."""
    row = {str(name): plan[name].item() for name in plan.data_vars if name in VARIABLES}
    row["regime"] = Regime(row["regime"]).name
    for sex in SEXES:
        each = np.atleast_1d(plan[f"paid_{sex}_spend"].values)
        row[f"{sex}_spend"] = for_each_animal(each) if np.isfinite(row["value"]) else np.nan
    row |= {"unspent": plan["paid_unspent"].item(), "return_as_paid": plan["paid_value"].item()}
    return pd.DataFrame([row | {"lean_budget": plan["lean_budget"].item()}])


def write_table(table: pd.DataFrame, out: TextIO) -> None:
    write_csv(_in_plain_digits(table), out)


def table_as_json(table: pd.DataFrame) -> str:
    shown = _in_plain_digits(table)
    rows = [dict(zip(shown.columns, map(_plain, row), strict=True)) for row in shown.values]
    return json.dumps(rows, indent=2, ensure_ascii=False)


def _in_plain_digits(table: pd.DataFrame) -> pd.DataFrame:
    """With the parameters as people type them: 12, and not 12.0."""
    digits = {
        name: ["" if x is pd.NA else repr(x).removesuffix(".0") for x in table[name].tolist()]
        for name in table.attrs.get("parameters", ())
    }
    return table.assign(**digits)


def plan_as_json(plan: xr.Dataset) -> str:
    return json.dumps(_as_data(plan), indent=2)


def _as_data(plan: xr.Dataset) -> dict[str, Any]:
    given = {str(name): array.values.tolist() for name, array in plan.data_vars.items()}
    report = {name: _plain(value) for name, value in given.items() if name in VARIABLES}
    report["regime"] = Regime(report["regime"]).name
    if report["value"] is None:
        return report
    money = ("male_spend", "female_spend", "unspent")
    report |= {name: given[name] for name in money}
    report["paid"] = {name: given[f"paid_{name}"] for name in ("value", *money)}
    lean = ("budget", "value", "n_males", "n_females")
    report["lean"] = {name: _plain(given[f"lean_{name}"]) for name in lean}
    if not report["attained"]:
        report["nearby"] = {
            name: given[f"nearby_{name}"] for name in ("value", "male_share", *money)
        }
        report["nearby"]["at_edge"] = [sex for sex in SEXES if given[f"{sex}s_at_edge"]]
    others = {k.removeprefix(_RUNNER_UP): v for k, v in given.items() if k.startswith(_RUNNER_UP)}
    rows = zip(*others.values(), strict=True)
    return report | {"alternatives": [dict(zip(others, row, strict=True)) for row in rows]}


def _plain(value: Any) -> Any:
    """As JSON can hold it."""
    return None if isinstance(value, float) and math.isnan(value) else value


def plan_in_words(plan: xr.Dataset) -> str:
    report, scenario = _as_data(plan), json.loads(plan.attrs["scenario"])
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
        *_money(report, report, funds),
    ]
    lines.append(f"  Return: {amount(report['value'])} (Model {scenario['model']})")
    lines += [
        f"  {sentence(VARIABLES[name].attrs['long_name'])}: {amount(report[name])}"
        for name in (*EXTRAS, "error_bound")
        if report.get(name) is not None and (name != "error_bound" or report[name] > 0)
    ]
    if scenario["method"] == "lattice":
        shares = scenario["x_points"]
        lines.append(f"  This is the best of {shares:,} shares, not the exact optimum.")
    if "nearby" in report:
        lines += ["", *_limit_in_words(report, funds)]
    lean, spent = report["lean"], funds - report["paid"]["unspent"]
    if lean["budget"] and lean["budget"] - scenario["fixed_cost"] < _MUCH_LESS * spent:
        lines += [
            "",
            f"The last of the money buys little. A budget of {amount(lean['budget'], 12)} earns "
            f"99% of this return, with {animals(lean['n_males'], lean['n_females'])}.",
        ]
    if report["alternatives"]:
        lines += [
            "",
            "Next best:",
            columns([_runner_up(other, report) for other in report["alternatives"]]),
        ]
    return "\n".join(lines)


def _money(report: dict[str, Any], plan: dict[str, Any], funds: float) -> list[str]:
    lines, left = [], plan["unspent"]
    for sex in SEXES:
        if count := report[f"n_{sex}s"]:
            each = np.broadcast_to(plan[f"{sex}_spend"], count)
            words = _spend_in_words(sex, each, _digits(each, report["paid"][f"{sex}_spend"]))
            lines.append(f"  {words} ({each.sum() / (funds or 1):.1%} of the funds)")
    return [*lines, f"  Unspent: {amount(left)}"] if left > 1e-9 * funds else lines


def _digits(exact: Floats, paid: float | list[float]) -> int:
    """Five, unless a sex's amounts were typed with more, or need more to earn their return."""
    amounts = np.unique(paid)
    needed = max(len(f"{one:.14e}".partition("e")[0].rstrip("0")) - 1 for one in amounts)
    is_typed = np.allclose(exact, paid, rtol=1e-13, atol=0)
    is_usual = needed <= DIGITS or amounts.min() >= 1e4
    return max(needed, 5) if is_typed or not is_usual else 5


def _spend_in_words(sex: str, each: Floats, digits: int) -> str:
    amounts, times = np.unique(each, return_counts=True)
    words = [amount(one, digits) for one in amounts]
    if len(amounts) == 1:
        return f"Spend {words[0]} on {'each' if len(each) > 1 else 'the'} {sex}"
    groups = zip(words[::-1], times[::-1].tolist(), strict=True)
    parts = (f"{a}{' each' if t > 1 else ''} on {counted(t, sex)}" for a, t in groups)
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
