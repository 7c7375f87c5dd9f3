"""A result of `decide`, as words and as a folder of files."""

import json

import xarray as xr

from translocator import plot
from translocator.plot.uncertainty import CRITERIA_IN_WORDS
from translocator.report.folders import Folder
from translocator.report.wording import amount, animals, columns

FILES = (
    *("decision.nc", "plans.csv", "strategies.csv", "information.csv"),
    *("strategy_shares.png", "regret.png"),
)
_MOST_ROWS = 5


def decision_in_words(result: xr.Dataset) -> str:
    parts = [_plans(result), _strategies(result), _information(result)]
    if json.loads(result.attrs["study"])["model"] == 3:
        parts.append(
            "A fixed plan is free to choose its counts, so Model 3 was treated as Model 1."
        )
    return "\n\n".join(parts)


def write_decision(folder: Folder, result: xr.Dataset) -> None:
    folder.dataset("decision", result)
    folder.table("plans", result.drop_dims(["quantile", "strategy", "parameter"]))
    folder.table("strategies", result[["optimal_share"]])
    folder.table("information", result[["evppi", "evpi"]])
    folder.figure("strategy_shares", plot.strategy_shares(result, pyplot=False))
    folder.figure("regret", plot.regret(result, pyplot=False))


def _plans(result: xr.Dataset) -> str:
    tail = f"worst {100 * result.attrs['tail']:g}%"
    rows = [["", "males", "females", "to males", "mean return", tail, "most regret"]]
    for criterion, label in CRITERIA_IN_WORDS.items():
        plan = result.sel(criterion=criterion)
        counts = [str(int(plan[name])) for name in ("n_males", "n_females")]
        scores = [amount(float(plan[name]), 4) for name in ("expected_value", "cvar", "max_regret")]
        rows.append([label, *counts, f"{100 * float(plan['rounded_share']):.11g}%", *scores])
    first = result.sel(criterion="expected")
    return (
        f"Over {result.attrs['samples']:,} possible futures, the best plan on average moves "
        f"{animals(int(first['n_males']), int(first['n_females']))}.\n{columns(rows)}\n"
        "Keep to the share shown: a little less for either sex may put it below its entry cost.\n"
        f"No other plan beats these by more than {amount(float(result['search_gap'].max()), 2)}."
    )


def _strategies(result: xr.Dataset) -> str:
    top = result["optimal_share"][:_MOST_ROWS]
    rows = [
        [animals(int(one["strategy_males"]), int(one["strategy_females"])), f"{float(one):.1%}"]
        for one in top
    ]
    return f"How often each choice would be best, in hindsight:\n{columns(rows)}"


def _information(result: xr.Dataset) -> str:
    evpi, mean = float(result["evpi"]), float(result["expected_value"][0])
    if evpi == 0:
        return "Knowing the parameters would not improve the plan: nothing is worth measuring."
    ranked = result["evppi"].sortby(result["evppi"], ascending=False)[:_MOST_ROWS]
    rows = [[one["parameter"].item(), amount(float(one), 3)] for one in ranked]
    gain = f" ({evpi / mean:.1%})" if mean else ""
    return (
        f"Knowing everything first would add {amount(evpi, 3)}{gain} to the mean return.\n"
        f"What measuring one parameter would add:\n{columns(rows)}"
    )
