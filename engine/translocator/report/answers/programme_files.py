"""A programme's answer as a workbook or a CSV, and its figures."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from translocator import plot
from translocator.files.writing import save_csv
from translocator.files.xlsx_writing import save_workbook
from translocator.report.answers.programme_report import changes, frequencies, site_totals, unspent
from translocator.report.default_slices import axes_of, middle_of, plane_of
from translocator.report.formats.result_folder import Folder
from translocator.solver.payable_money import in_few_digits


def save_answer(answer: xr.Dataset, path: Path) -> Path:
    """Of `appraise`, or of `allocate` with draws. Returns the place of the figure."""
    sheets = {"Sites": frequencies(answer)} if "draw" in answer.dims else _sheets(answer)
    if path.suffix.lower() == ".csv":
        save_csv(next(iter(sheets.values())), path)
    else:
        save_workbook(sheets, path)
    plot.save(plot.allocation(answer, pyplot=False), figure := path.with_suffix(".png"))
    return figure


def _few_digits(numbers: Any) -> list[float]:
    return [in_few_digits(number) for number in np.ravel(numbers).tolist()]


def _groups(answer: xr.Dataset, moved: xr.DataArray, spend: xr.DataArray) -> pd.DataFrame:
    sites, kinds = np.nonzero(moved.values)
    table = pd.DataFrame(
        {"site": answer["site"].values[sites], "kind": answer["kind"].values[kinds]}
    )
    table["moved"], table["spend"] = moved.values[sites, kinds], spend.values[sites, kinds]
    table["transport"] = answer["transport"].values[sites]
    return table.assign(cost=_few_digits(table["moved"] * (table["spend"] + table["transport"])))


def _sheets(answer: xr.Dataset) -> dict[str, pd.DataFrame]:
    moved = answer["moved"]
    facts = {
        "return": answer["value"],
        "return as paid": answer["paid_value"],
        "most that another plan could add": answer["error_bound"],
        "funds": answer["funds"],
        "unspent": unspent(answer),
        "a tenth more budget would add": answer["more_money"],
        "most by which a what-if may be off": answer["what_if_error"],
    }
    if "given_value" in answer:
        facts["return of the given plan"] = answer["given_value"]
        facts["with the best spends for its counts"] = answer["given_best_value"]
        facts["cost of the given plan"] = answer["given_cost"]
    sites = {
        "site": answer["site"].values,
        "animals": moved.sum("kind").values,
        "site cost": (answer["site_cost"] * moved.any("kind")).values,
        "all costs": _few_digits(site_totals(answer)),
        "return": _few_digits(answer["site_value"]),
        "lost if dropped": _few_digits(answer["loss_if_dropped"]),
    }
    kinds = {
        "kind": answer["kind"].values,
        "moved": moved.sum("site").values,
        "available": answer["available"].where(np.isfinite(answer["available"])).values,
        "one more would add": _few_digits(answer["one_more"]),
    }
    others = [answer.sel(rank=rank) for rank in answer["rank"].values]
    ranks = {
        "rank": answer["rank"].values,
        "return": _few_digits(answer["alternative_value"]),
        "changes": [changes(answer, own["alternative_moved"].values) for own in others],
    }
    sheets = {
        "Plan": _groups(answer, moved, answer["paid_spend"]),
        "Summary": pd.DataFrame({"what": list(facts), "amount": _few_digits(list(facts.values()))}),
        **{
            name: pd.DataFrame(own)
            for name, own in (("Sites", sites), ("Kinds", kinds), ("Next best", ranks))
        },
    }
    for own in others:
        sheets[f"Plan {int(own['rank'])}"] = _groups(
            own, own["alternative_moved"], own["alternative_spend"]
        )
    if "given_value" in answer:
        sheets["Given plan"] = _groups(answer, answer["given_moved"], answer["given_spend"])
    return sheets


def draw_sweep(folder: Folder, result: xr.Dataset) -> None:
    """Other axes are held at their middles."""
    middle = middle_of(result)
    long = [n for n in axes_of(result) if result.sizes[n] > 1 and n != "model"]
    if long:
        x = "budget" if "budget" in long else max(long, key=lambda name: result.sizes[name])
        at = {name: point for name, point in middle.items() if name != x}
        folder.figure("frontier", plot.frontier(result, x, at=at, pyplot=False))
    if (plane := plane_of(result)) is not None:
        folder.figure("sites", plot.sites(result, **plane, pyplot=False))
    if ("draw" in result.dims or not long) and (result["moved"].sel(middle) >= 0).any():
        folder.figure("allocation", plot.allocation(result, at=middle, pyplot=False))
