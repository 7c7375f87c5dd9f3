"""`sensitivity`: which parameters matter, for a study, one scenario or a store."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import dask.config
import numpy as np
import xarray as xr

from translocator import plot
from translocator.analysis.local import elasticities_of, stability_of
from translocator.analysis.sobol import DEFAULT_SAMPLES, sobol
from translocator.analysis.variance_shares import variance_shares
from translocator.cli.inputs import connected, interruptible, load_study
from translocator.cli.reports import Report
from translocator.cli.wording import amount, animals, columns, counted, sentence
from translocator.errors import InputError
from translocator.model.scenario import Scenario
from translocator.solver.optimum import solve_arrays
from translocator.sweep.study import Study, scenario_of, single_scenario

_OUTPUTS = {
    "value": "the return",
    "strategy": "the choice of (males, females)",
    "male_share": "the males' share of the funds",
    "n_males": "the number of males",
    "n_females": "the number of females",
}
_MOST_ROWS = 8


def analyse(
    source: str,
    settings: list[str] | None,
    folder: Path,
    scheduler: str | None,
    samples: int | None,
    **options: Any,
) -> None:
    report = Report(folder)
    if "://" in source or Path(source).is_dir():
        if settings:
            raise InputError(f"--set {settings[0]} does not go with a store; give a study file")
        with connected(scheduler) as client, _as_default(client):
            _report_indices(report, variance_shares(source))
    elif (study := load_study(Path(source), settings)).uncertain:
        advice = "Run the same command again to resume."
        with connected(scheduler) as client, interruptible(advice):
            options |= {"samples": DEFAULT_SAMPLES if samples is None else samples}
            result = sobol(study, client=client, checkpoint=folder, progress=True, **options)
        _report_sobol(report, study, result)
    else:
        remedy = (
            "give a parameter a distribution, use --set, or run the study and analyse its store"
        )
        _report_local(report, single_scenario(study, remedy))
    report.close()


def _as_default(client: Any) -> Any:
    return dask.config.set({} if client is None else {"scheduler": client})


def _report_sobol(report: Report, study: Study, result: xr.Dataset) -> None:
    middle = {name: float(np.sort(axis)[len(axis) // 2]) for name, axis in study.axes.items()}
    print(f"Sobol indices from {counted(result.attrs['samples'], 'base sample')}.")
    if middle:
        shown = ", ".join(f"{name} = {amount(value)}" for name, value in middle.items())
        print(f"Shown at {shown}; the files hold every point.")
    _report_indices(report, result, middle)
    history = result["total_order_convergence"]
    if history.sizes["samples"] > 1 and result["defined"].any():
        moved = float(np.abs(history[-1] - history[-2]).max())
        print(f"\nNo total index moved by more than {moved:.1%} when the samples last doubled.")
    if "second_order" in result:
        report.table(
            "second_order", result[[f"second_order{end}" for end in ("", "_low", "_high")]]
        )
    report.figure("convergence", plot.convergence(result, at=middle))
    medians = {
        name: float(belief.quantile(np.array(0.5))) for name, belief in study.uncertain.items()
    }
    central = replace(scenario_of(study).with_values(medians | middle), extras=())
    tornado = plot.tornado(elasticities_of(central))
    tornado.set_xlabel(f"{tornado.get_xlabel()}, around the medians")
    report.figure("tornado", tornado)


def _report_indices(
    report: Report, result: xr.Dataset, middle: dict[str, float] | None = None
) -> None:
    shown = result.sel(middle or {})
    outputs = [name for name in _OUTPUTS if name in result["output"]]
    for rank, name in enumerate(outputs):
        print(end="\n" if rank <= 2 else "")
        print(_indices_in_words(shown.sel(output=name), _OUTPUTS[name], in_full=rank < 2))
    report.dataset("sensitivity", result)
    ends = ("", "_low", "_high")
    names = [f"{order}_order{end}" for order in ("first", "total") for end in ends]
    report.table("indices", result[[name for name in (*names, "defined") if name in result]])
    for name in outputs[:2]:
        report.figure(
            f"indices_{name}", plot.indices(result, name, at=dict(list((middle or {}).items())[1:]))
        )


def _indices_in_words(found: xr.Dataset, subject: str, in_full: bool) -> str:
    if not found["defined"]:
        return f"For {subject} the indices are undefined: it is constant."
    ranked = found.sortby("total_order", ascending=False)
    leader = f"{sentence(subject)} depends most on {ranked['parameter'].values[0]}"
    if not in_full:
        return f"{leader} ({float(ranked['total_order'][0]):.0%} of its variance)."
    rows = [["", "alone", "in all"]]
    for name in ranked["parameter"].values[:_MOST_ROWS]:
        one = ranked.sel(parameter=name)
        rows.append([name, *(_share(one, order) for order in ("first_order", "total_order"))])
    return f"{leader}. Shares of its variance:\n{columns(rows)}"


def _share(one: xr.Dataset, order: str) -> str:
    reach = f" ± {float(one[f'{order}_high'] - one[order]):.1%}" if f"{order}_high" in one else ""
    return f"{float(one[order]):z.1%}{reach}"


def _report_local(report: Report, scenario: Scenario) -> None:
    best = solve_arrays(scenario)
    if best["n_males"] < 0:
        raise InputError(
            "the scenario is infeasible: its funds cannot meet min_males and min_females"
        )
    result = stability_of(scenario).assign(elasticity=elasticities_of(scenario))
    print(f"The best plan moves {animals(int(best['n_males']), int(best['n_females']))}.")
    print("For each parameter by itself: the change in the return if it moves by 1%, and the")
    print("range over which those numbers stay best (* marks where the search ended first).\n")
    rows = [["", "given", "1% less", "1% more", "from ", "to "]]
    effect = abs(result["value_change"]).fillna(0).max("side")
    for name in result.sortby(effect, ascending=False)["parameter"].values:
        rows.append([name, *_local_row(result.sel(parameter=name))])
    print(columns(rows))
    report.dataset("sensitivity", result)
    report.table("local", result[["base", "elasticity", "low", "high"]])
    report.figure("tornado", plot.tornado(result["elasticity"]))


def _local_row(one: xr.Dataset) -> list[str]:
    changes = [f"{v:+z.2f}%" if np.isfinite(v) else "undefined" for v in one["value_change"].values]
    ends = zip((float(one["low"]), float(one["high"])), one["changes"].values, strict=True)
    limits = [amount(end, 4) + (" " if changed or end == 0 else "*") for end, changed in ends]
    return [amount(float(one["base"])), *changes, *limits]
