"""`decide`: the plan to choose under uncertainty, in words."""

from pathlib import Path
from typing import Any

import xarray as xr

from translocator import plot
from translocator.analysis.decisions import DEFAULT_SAMPLES, decide
from translocator.cli.inputs import connected, interruptible
from translocator.cli.reports import Report
from translocator.cli.wording import amount, animals, columns
from translocator.plot.uncertainty import CRITERIA_IN_WORDS
from translocator.sweep.study import Study, scenario_of

_MOST_ROWS = 5


def advise(
    study: Study, folder: Path, scheduler: str | None, samples: int | None, **options: Any
) -> None:
    report = Report(folder)
    with connected(scheduler) as client, interruptible("Nothing was written."):
        count = DEFAULT_SAMPLES if samples is None else samples
        result = decide(study, samples=count, client=client, progress=True, **options)
    print(_plans(result), _strategies(result), _information(result), sep="\n\n")
    if scenario_of(study).model == 3:
        print("\nA fixed plan is free to choose its counts, so Model 3 was treated as Model 1.")
    report.dataset("decision", result)
    report.table("plans", result.drop_dims(["quantile", "strategy", "parameter"]))
    report.table("strategies", result[["optimal_share"]])
    report.table("information", result[["evppi", "evpi"]])
    report.figure("strategy_shares", plot.strategy_shares(result))
    report.figure("regret", plot.regret(result))
    report.close()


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
