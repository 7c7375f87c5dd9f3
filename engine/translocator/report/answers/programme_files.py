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
from translocator.files.writing import save_csv
from translocator.files.xlsx_writing import save_workbook
from translocator.report.answers.programme_report import (
    changes_in_words,
    free_mixes_in_words,
    is_unsettled,
    site_frequencies,
    site_totals,
    unspent,
)
from translocator.report.default_slices import axes_of, middle_of, plane_of
from translocator.report.formats.result_folder import ResultFolder
from translocator.solver.payable_money import in_few_digits

# A cell of a workbook holds only so much text, so it names at most this many sites.
_MOST_IN_A_CELL = 100


def save_answer(answer: xr.Dataset, path: Path) -> Path:
    """Save an answer at `path`, and its figure beside it as a PNG. Return the figure's path.

    A CSV gets only the workbook's first sheet: the plan or, with draws, how often each site is
    used.
    """
    sheets = (
        {"Sites": site_frequencies(answer)} if "draw" in answer.dims else _appraisal_sheets(answer)
    )
    if path.suffix.lower() == ".csv":
        save_csv(next(iter(sheets.values())), path)
    else:
        save_workbook(sheets, path)
    plot.save(plot.allocation(answer, pyplot=False), figure := path.with_suffix(".png"))
    return figure


def _all_in_few_digits(numbers: Any) -> list[float]:
    """Return any array of numbers as a flat list, each rounded to a few digits for a table."""
    return [in_few_digits(number) for number in np.ravel(numbers).tolist()]


def _plan_table(answer: xr.Dataset, moved: xr.DataArray, spend: xr.DataArray) -> pd.DataFrame:
    """Return a plan as a table, with a row for each site and kind that it moves animals to.

    `moved` and `spend` hold the count, and the spend on each animal, by site and kind. A row's cost
    includes transport, but not the cost of using the site.
    """
    sites, kinds = np.nonzero(moved.values)
    table = pd.DataFrame(
        {"site": answer["site"].values[sites], "kind": answer["kind"].values[kinds]}
    )
    table["moved"], table["spend"] = moved.values[sites, kinds], spend.values[sites, kinds]
    table["transport"] = answer["transport"].values[sites]
    return table.assign(
        cost=_all_in_few_digits(table["moved"] * (table["spend"] + table["transport"]))
    )


def _what_if_columns(answer: xr.Dataset, name: str, heading: str) -> dict[str, Any]:
    """Return the answers of the what-if `name` by their heading, or nothing if it was left out.

    If the searches did not settle them all, the ends of their ranges are returned too. An end that
    is not known is NaN.
    """
    if name not in answer:
        return {}
    low, high = answer[f"{name}_low"], answer[f"{name}_high"]
    arrays = {heading: answer[name]}
    if is_unsettled(answer, low, high).any():
        arrays |= {f"{heading}, at least": low, f"{heading}, at most": high}
    return {
        title: np.reshape(_all_in_few_digits(array.where(np.isfinite(array))), array.shape)
        for title, array in arrays.items()
    }


def _appraisal_sheets(answer: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the workbook's sheets for a result of `appraise`, by name, with the best plan first.

    The "given" plan is the user's own, if one was passed in to be scored against the best.
    """
    moved = answer["moved"]
    summary = {
        "return": answer["value"],
        "return as paid": answer["paid_value"],
        "most that another plan could add": answer["error_bound"],
        "funds": answer["funds"],
        "unspent": unspent(answer),
        **_what_if_columns(answer, "more_money", "a tenth more budget would add"),
    }
    if "more_money" in answer:
        summary["most by which a what-if may be off"] = answer["what_if_error"]
    if "given_value" in answer:
        chosen = "" if answer["given_has_spends"] else ", with spends chosen for it"
        summary[f"return of the given plan{chosen}"] = answer["given_paid_value"]
        summary["with the best spends for its counts"] = answer["given_best_value"]
        summary[f"cost of the given plan{chosen}"] = answer["given_cost"]
    sites = {
        "site": answer["site"].values,
        "animals": moved.sum("kind").values,
        "site cost": (answer["site_cost"] * moved.any("kind")).values,
        "all costs": _all_in_few_digits(site_totals(answer)),
        "return": _all_in_few_digits(answer["paid_site_value"]),
        **_what_if_columns(answer, "loss_if_dropped", "lost if dropped"),
    }
    kinds = {
        "kind": answer["kind"].values,
        "moved": moved.sum("site").values,
        "available": answer["available"].where(np.isfinite(answer["available"])).values,
        **_what_if_columns(answer, "one_more", "one more would add"),
    }
    alternatives = [answer.sel(rank=rank) for rank in answer["rank"].values]
    ranks = {
        "rank": answer["rank"].values,
        "return": _all_in_few_digits(answer["alternative_paid_value"]),
        "changes": [
            changes_in_words(answer, plan["alternative_moved"].values, _MOST_IN_A_CELL)
            for plan in alternatives
        ],
    }
    sheets = {
        "Plan": _plan_table(answer, moved, answer["paid_spend"]),
        "Summary": pd.DataFrame(
            {"what": list(summary), "amount": _all_in_few_digits(list(summary.values()))}
        ),
        **{
            name: pd.DataFrame(columns)
            for name, columns in (("Sites", sites), ("Kinds", kinds), ("Next best", ranks))
        },
    }
    if mixes := free_mixes_in_words(answer, most_named=_MOST_IN_A_CELL):
        sheets["Free mixes"] = pd.DataFrame({"animals that can trade sites at no loss": mixes})
    for plan in alternatives:
        sheets[f"Plan {int(plan['rank'])}"] = _plan_table(
            plan, plan["alternative_moved"], plan["alternative_spend"]
        )
    if "given_value" in answer:
        sheets["Given plan"] = _plan_table(answer, answer["given_moved"], answer["given_spend"])
    return sheets


def draw_sweep(folder: ResultFolder, result: xr.Dataset) -> None:
    """Save those figures that suit a sweep. Axes that a figure lacks are held at their middles.

    The *frontier* shows the best return along the budget, or else along the longest axis. The map
    of sites needs two axes of numbers. The middle cell's allocation is drawn if there are draws, or
    if there is no frontier.
    """
    middle = middle_of(result)
    swept = [name for name in axes_of(result) if result.sizes[name] > 1 and name != "model"]
    if swept:
        x = "budget" if "budget" in swept else max(swept, key=lambda name: result.sizes[name])
        at = {name: point for name, point in middle.items() if name != x}
        folder.figure("frontier", plot.frontier(result, x, at=at, pyplot=False))
    if (plane := plane_of(result)) is not None:
        folder.figure("sites", plot.sites(result, **plane, pyplot=False))
    # A cell with no plan has negative counts.
    if ("draw" in result.dims or not swept) and (result["moved"].sel(middle) >= 0).any():
        folder.figure("allocation", plot.allocation(result, at=middle, pyplot=False))
