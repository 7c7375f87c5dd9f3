"""This module presents a result of `decide` as words and as a folder of files.

`decide` fixes one plan before the uncertain inputs are known, for each *criterion*: the best mean
return, the best mean over the worst draws (CVaR), or the least worst regret. A *draw* is one value
of every uncertain input, which the printed words call a possible future. *Regret* is the shortfall
from a draw's own best plan. A *strategy* is a plan's numbers of males and females.

EVPI is the expected value of perfect information: what knowing every input first would add to the
mean return. EVPPI is the same for one input. A *map* is a result with a decision in each *cell*, or
combination of points on the study's axes.

The words describe the *paid* plan, whose share and money are rounded so that they can be written
down. Nothing is rounded again here.
"""

import json
import math
import textwrap
from collections.abc import Callable, Mapping
from decimal import ROUND_CEILING
from typing import Any

import numpy as np
import xarray as xr

from translocator import plot
from translocator.analysis.decisions.decision_job import DecisionJob
from translocator.analysis.decisions.own_plan import OwnPlanJob
from translocator.model.scenario import POPULATION
from translocator.plot.condition_words import percent
from translocator.plot.plain_names import CRITERIA_IN_WORDS
from translocator.report.answers.plan_report import share_in_words
from translocator.report.default_slices import middle_of, plane_of, slice_in_words
from translocator.report.formats.result_folder import ResultFolder
from translocator.solver.payable_money import DIGITS, written_amount
from translocator.study.study import Study
from translocator.wording import amount, animals, capitalised, columns, paid_amount

# Every file that `write_decision` may write, with the Dataset first, as `ResultFolder` requires.
FILES = (
    *("decision.nc", "plans.csv", "strategies.csv", "information.csv"),
    *("strategy_shares.png", "regret.png"),
)
# The most strategies, or uncertain inputs, that a printed table lists.
_MOST_ROWS = 5
# The variable that holds each criterion's score, and its sign when a higher score is better.
_SCORES = {
    "expected": ("expected_value", 1),
    "cvar": ("cvar", 1),
    "minimax_regret": ("max_regret", -1),
}
# A sex is said to be near its entry cost if that is so in at least this share of the draws.
_OFTEN_NEAR_ENTRY = 0.01
_WHY_UNSETTLED = (
    "a few extreme futures dominate them, so another seed may give other numbers and another "
    "plan. Use more samples, or give the widest distributions a `high`."
)


def plan_scorer(
    study: Study, plan: Any, options: Mapping[str, Any]
) -> Callable[[xr.Dataset], xr.Dataset]:
    """Check a user's own plan, if any, and return what adds its scores to one cell's decision.

    `options` are the arguments of `decide`. A command prints one cell, so it scores no others.
    """
    if plan is None:
        return lambda cell: cell
    return OwnPlanJob.beside(DecisionJob.of(study, **options), plan).added_to_cell


def decision_in_words(result: xr.Dataset) -> str:
    """Return the report of one cell: its plans, their money, and what is worth measuring."""
    if "paid_funds" in result:
        parts = [_plans_in_words(result), _money_in_words(result)]
    else:
        parts = [_unrounded_plans_in_words(result)]
    if not result.get("reliable", True):
        parts.insert(1, textwrap.fill(f"These means have not settled: {_WHY_UNSETTLED}", 88))
    parts += [_own_plan_in_words(result)] if "plan_expected_value" in result else []
    parts += [_strategies_in_words(result)] if "optimal_share" in result else []
    parts.append(_information_in_words(result))
    if 3 in np.ravel(json.loads(result.attrs["study"]).get("model")):
        parts.append(
            "A fixed plan is free to choose its counts, so Model 3 was treated as Model 1."
        )
    return "\n\n".join(parts)


def middle_cell_in_words(
    result: xr.Dataset, with_plan: Callable[[xr.Dataset], xr.Dataset] = lambda cell: cell
) -> str:
    """Return the report of a map's middle cell, under a heading that says which cell it is.

    `with_plan` is a `plan_scorer`.
    """
    middle = middle_of(result)
    cell, where = result.sel(middle).compute(), slice_in_words(result, middle)
    heading = f"\nIn the middle of the map, where {where}:\n" if middle else "\n"
    has_plan = cell["draws_without_a_plan"] == 0
    words = heading + (
        decision_in_words(with_plan(cell)) if has_plan else "Some futures have no plan."
    )
    unsettled = (result["draws_without_a_plan"] == 0) & ~result.get("reliable", np.True_)
    if unsettled.size > 1 and (cells := int(unsettled.sum())):
        remark = f"In {cells:,} of {unsettled.size:,} cells the means have not settled: "
        words += "\n\n" + textwrap.fill(remark + _WHY_UNSETTLED, 88)
    return words


def write_decision(folder: ResultFolder, result: xr.Dataset) -> None:
    """Write the decision of a single cell into `folder`, as netCDF, CSV tables and figures."""
    folder.dataset("decision", result)
    plans = result.drop_dims(["quantile", "strategy", "parameter"], errors="ignore")
    folder.table("plans", plans.drop_vars(["regime", "draws_without_a_plan"]))
    folder.table("strategies", result[["optimal_share"]])
    if "evppi" in result:
        folder.table("information", result[["evppi", "evpi", "evppi_error"]])
    folder.figure("strategy_shares", plot.strategy_shares(result, pyplot=False))
    folder.figure("regret", plot.regret(result, pyplot=False))


def draw_maps(folder: ResultFolder, result: xr.Dataset) -> None:
    """Save figures of a map's plans, its EVPI, and which input is most worth measuring.

    Nothing is drawn unless the map has two axes of numbers to draw over.
    """
    if (plane := plane_of(result)) is None:
        return
    # Only the borders of the mean return over the population are quick enough to trace unasked.
    is_quick = result["criterion"][0] == "expected" and {plane["x"], plane["y"]} <= {*POPULATION}
    folder.figure("plans", plot.phase(result, **plane, cells=not is_quick, pyplot=False))
    folder.figure("evpi", plot.heatmap(result, **plane, variable="evpi", pyplot=False))
    if result.sizes.get("parameter"):
        folder.figure("drivers", plot.drivers(result, **plane, pyplot=False))


def _plans_by_criterion(result: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    """Return each criterion's name in plain words, paired with the result for that criterion."""
    return [(CRITERIA_IN_WORDS[c], result.sel(criterion=c)) for c in result["criterion"].values]


def _plans_in_words(result: xr.Dataset) -> str:
    """Return each criterion's paid plan and its scores, and how near to the best those are."""
    shortfalls = []
    for _, plan in _plans_by_criterion(result):
        name, sign = _SCORES[plan["criterion"].item()]
        shortfalls.append(float(plan["search_gap"] + sign * (plan[name] - plan[f"paid_{name}"])))
    lines = [_table_of_plans(result, "rounded_share", "paid_")]
    near_entry = [
        sex
        for sex in ("males", "females")
        if result[f"{sex}_near_entry"].max() >= _OFTEN_NEAR_ENTRY
    ]
    if near_entry:
        danger = f"the {near_entry[0]} may put them below their"
        danger = "either sex may put it below its" if len(near_entry) > 1 else danger
        lines.append(f"Keep to the share shown: a little less for {danger} entry cost.")
    lines.append(f"No other plan beats these by more than {amount(max(0, *shortfalls), 2)}.")
    return "\n".join(lines)


def _unrounded_plans_in_words(result: xr.Dataset) -> str:
    """Return the exact plans of a store that has no scores for their rounded shares."""
    return (
        f"{_table_of_plans(result, 'male_share', '')}\n"
        "An earlier release wrote this store. For rounded shares and their money, decide afresh."
    )


def _table_of_plans(result: xr.Dataset, share: str, prefix: str) -> str:
    """Return a table of each criterion's plan and scores, under a headline about the first.

    `share` names the variable with the males' share, and `prefix` starts the names of its scores.
    """
    tail = f"worst {100 * result.attrs['tail']:g}%"
    rows = [["", "males", "females", "to males", "mean return", tail, "most regret"]]
    # Rounding the money may move a return beyond its fifth digit, so no regret is shown finer.
    decimals = DIGITS - 2 - math.floor(math.log10(float(result["expected_optimum"]) or 1))
    for label, plan in _plans_by_criterion(result):
        counts = [str(int(plan[name])) for name in ("n_males", "n_females")]
        mean, cvar, regret = (float(plan[prefix + name]) for name, _ in _SCORES.values())
        scores = [amount(score, 4) for score in (mean, cvar, round(regret, decimals))]
        rows.append([label, *counts, share_in_words(float(plan[share])), *scores])
    if "plan_expected_value" in result:
        counts = [str(count) for count in json.loads(result.attrs["plan"])[:2]]
        mean, cvar, regret = (float(result[f"plan_{name}"]) for name, _ in _SCORES.values())
        scores = [amount(score, 4) for score in (mean, cvar, round(regret, decimals))]
        rows.append(
            ["your plan", *counts, share_in_words(float(result["plan_male_share"])), *scores]
        )
    label, first_plan = _plans_by_criterion(result)[0]
    subject = (
        "the best plan on average"
        if first_plan["criterion"] == "expected"
        else f"the plan ({label})"
    )
    return (
        f"Over {result.attrs['samples']:,} possible futures, {subject} moves "
        f"{animals(int(first_plan['n_males']), int(first_plan['n_females']))}.\n{columns(rows)}"
    )


def _own_plan_in_words(result: xr.Dataset) -> str:
    """Return how the user's own plan compares with the one that is best on average."""
    best = float(result["expected_optimum"] - result["evpi"])
    loss = 1 - float(result["plan_expected_value"]) / best if best else 0
    words = f"{percent(loss)} less than" if loss > 1e-6 else "as much as"
    words = f"Your plan returns {words} the plan that is best on average."
    if loss < -1e-6:
        words = "Your plan returns more on average, but does not keep the limits in every future."
    if len(json.loads(result.attrs["plan"])) == 2:
        words += " You gave no share, so it has the one that does best on average."
    if share := float(result["plan_earns_nothing"]):
        words += f" In {percent(share)} of the futures it returns nothing."
    return textwrap.fill(words, 88)


def _money_in_words(result: xr.Dataset) -> str:
    """Return a table of what each plan spends on an animal, and how often its counts are best.

    A remark follows for each sex whose share falls short of its entry costs in some draws.
    """
    rows, remarks = [["", "each male", "each female", "unspent", "best in"]], []
    funds = [_funds_in_words(funds) for funds in result["paid_funds"].values.tolist()]
    if result["least_funds"] < result["paid_funds"].max():
        remarks.append(
            "The funds are uncertain, so follow the share: with other funds, the money differs."
        )
    for (label, plan), its_funds in zip(_plans_by_criterion(result), funds, strict=True):
        names = ("paid_male_spend", "paid_female_spend", "paid_unspent")
        money = [paid_amount(float(plan[name])) for name in names]
        rows.append([label, *money, f"{float(plan['confidence']):.1%}"])
        if its_funds != funds[0]:
            remarks.append(f"{capitalised(label)}: its money is for funds of {its_funds}.")
        for sex in ("males", "females"):
            if share := float(plan[f"{sex}_unpaid"]):
                often = f"{share:.1%}" if share >= 0.001 else "under 0.1%"
                remark = (
                    f"{capitalised(label)}: in {often} of the futures its {sex} go unpaid. Their "
                    "share does not cover their entry costs there, so they return nothing."
                )
                remarks.append(textwrap.fill(remark, 88))
    heading = f"Money, for funds of {funds[0]}, and the share of futures in which those numbers"
    return "\n".join([textwrap.fill(f"{heading} are best:", 100), columns(rows), *remarks])


def _funds_in_words(funds: float) -> str:
    """Return the funds as text, rounded up so that they cover the money that is shown."""
    return paid_amount(written_amount(funds, DIGITS, ROUND_CEILING))


def _strategies_in_words(result: xr.Dataset) -> str:
    """Return a table of the strategies that are most often best, with their shares of draws."""
    commonest = result["optimal_share"][:_MOST_ROWS]
    rows = [
        [animals(int(row["strategy_males"]), int(row["strategy_females"])), f"{float(row):.1%}"]
        for row in commonest
    ]
    return f"How often each choice would be best, in hindsight:\n{columns(rows)}"


def _information_in_words(result: xr.Dataset) -> str:
    """Return the EVPI in words, and a table of the inputs with the highest EVPPI, if known."""
    evpi = float(result["evpi"])
    # This is the mean return of the plan that is best on average.
    mean = float(result["expected_optimum"]) - evpi
    if evpi == 0:
        return "Knowing the parameters would not improve the plan: nothing is worth measuring."
    gain = f" ({evpi / mean:.1%})" if mean else ""
    words = f"Knowing everything first would add {amount(evpi, 3)}{gain} to the mean return."
    if "evppi" not in result:
        return words
    ranked = result[["evppi", "evppi_error"]].sortby("evppi", ascending=False).head(_MOST_ROWS)
    rows = [
        [str(name), amount(worth, 3), f"± {amount(error, 2)}"]
        for name, (worth, error) in ranked.to_dataframe()[["evppi", "evppi_error"]].iterrows()
    ]
    heading = "What measuring one parameter would add, with its standard error:"
    return f"{words}\n{heading}\n{columns(rows)}"
