"""This module saves a programme's answer as a workbook or a CSV, and draws its figures.

A *programme* shares one budget and one pool of animals, of several *kinds*, among several sites. An
`answer` is a result of `appraise`, or one of `allocate` with a best plan for each draw of the
uncertain inputs. A *sweep* is a result of `allocate` over the study's axes.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from translocator import plot
from translocator.arguments.recorded_labels import labels_of
from translocator.files.writing import save_csv
from translocator.report.answers import programme_report, programme_sweep_report
from translocator.report.answers.programme_money import PlanMoney
from translocator.report.answers.programme_what_ifs import what_if_columns
from translocator.report.formats.answer_workbook import save_answer_workbook
from translocator.report.formats.result_folder import ResultFolder
from translocator.solver.payable_money import in_few_digits

# A cell of a workbook holds only so much text, so it names at most this many sites.
_MOST_IN_A_CELL = 100


def save_answer(answer: xr.Dataset, path: Path) -> Path:
    """Save an answer at `path`, and its figure beside it as a PNG. Return the figure's path.

    A CSV gets only the plan or, with draws, how often each site is used.
    """
    is_csv = path.suffix.lower() == ".csv"
    if "draw" in answer.dims:
        sites = programme_sweep_report.site_frequencies(answer)
        if is_csv:
            save_csv(sites, path)
        else:
            heading = labels_of(answer).return_heading("mean_return")
            sites["mean_return"] = _in_few_digits(sites["mean_return"])
            sheets = {"Sites": sites.rename(columns={"mean_return": heading})}
            save_answer_workbook(answer, sheets, path)
    elif is_csv:
        save_csv(PlanMoney.of(answer).as_frame(), path)
    else:
        save_answer_workbook(answer, _appraisal_sheets(answer), path)
    plot.save(plot.allocation(answer, pyplot=False), figure := path.with_suffix(".png"))
    return figure


def _in_few_digits(numbers: Any) -> list[float]:
    """Return any array of numbers as a flat list, each rounded to a few digits for a table."""
    return [in_few_digits(number) for number in np.ravel(numbers).tolist()]


def _appraisal_sheets(answer: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the workbook's tables for a result of `appraise`, by name, with the best plan first.

    The "given" plan is the user's own, if one was passed in to be scored against the best.
    """
    money, labels = PlanMoney.of(answer), labels_of(answer)
    tables: dict[str, dict[str, Any]] = {
        "Sites": {
            "site": answer["site"].values,
            "animals": money.moved.sum(1),
            labels.money_heading("site cost"): money.site_costs,
            labels.money_heading("all costs"): money.by_site,
            labels.return_heading(): _in_few_digits(answer["paid_site_value"]),
            **what_if_columns(answer, "loss_if_dropped", "lost if dropped"),
        },
        "Kinds": {
            "kind": answer["kind"].values,
            **({"donor": answer["from_donor"].values} if "donor" in answer.dims else {}),
            "moved": money.moved.sum(0),
            "available": _blank_if_unlimited(answer["available"]),
            **what_if_columns(answer, "one_more", "one more would add"),
        },
    }
    if "donor" in answer.dims:
        tables["Donors"] = {
            "donor": answer["donor"].values,
            "moved": answer["donor_moved"].values,
            "available": _blank_if_unlimited(answer["donor_available"]),
            **what_if_columns(answer, "one_more_from_donor", "one more would add"),
        }
    if "rule" in answer.dims:
        tables["Rules"] = {
            "rule": answer["rule_words"].values,
            "key": answer["rule"].values,
            **what_if_columns(answer, "rule_cost", "lifting it would add"),
        }
    if mixes := programme_report.free_mixes_in_words(answer, most_named=_MOST_IN_A_CELL):
        tables["Free mixes"] = {"animals that can trade sites at no loss": mixes}
    if answer.sizes["rank"]:
        tables["Next best"] = {
            "rank": answer["rank"].values,
            labels.return_heading(): _in_few_digits(answer["alternative_paid_value"]),
            "changes": [
                programme_report.changes_in_words(answer, moved, _MOST_IN_A_CELL)
                for moved in answer["alternative_moved"].values
            ],
        }
    sheets = {"Plan": money.as_sheet()}
    sheets |= {name: pd.DataFrame(columns) for name, columns in tables.items()}
    for rank in answer["rank"].values:
        next_best = PlanMoney.of(answer.sel(rank=rank), "alternative_moved", "alternative_spend")
        sheets[f"Plan {rank}"] = next_best.as_sheet()
    if "given_value" in answer:
        sheets["Given plan"] = PlanMoney.of(answer, "given_moved", "given_spend").as_sheet()
    return sheets


def _blank_if_unlimited(limits: xr.DataArray) -> Any:
    return limits.where(np.isfinite(limits)).values


def draw_sweep(folder: ResultFolder, result: xr.Dataset) -> None:
    """Save those figures that suit a sweep."""
    for chart in programme_sweep_report.sweep_charts(result):
        folder.figure(chart.name, chart.draw(pyplot=False))
