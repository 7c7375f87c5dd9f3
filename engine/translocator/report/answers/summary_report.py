"""This module puts a result of `summarise` into words, and writes its files.

A *cell* has one value for every axis, and its *strategy* is its best plan without the money.
"""

import hashlib
import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from translocator import plot
from translocator.analysis.summaries.pair_results import PAIR_DIMS
from translocator.analysis.summaries.summarise import summary_job
from translocator.analysis.summaries.variance_results import CAVEATS, SHARES
from translocator.arguments.run_options import RunOptions
from translocator.arguments.study_forms import StudyLike
from translocator.errors import first_few
from translocator.model.study_labels import LABEL_KEYS
from translocator.plot.plain_names import output_in_words
from translocator.plot.summaries.pair_matrix import MOST_AXES
from translocator.report.answers.rules_report import RULES_FILES
from translocator.report.answers.sensitivity_report import shares_in_words
from translocator.report.formats.result_folder import ResultFolder
from translocator.wording import amount, animals, columns, counted

_DRAWN_OUTPUTS = ("value", "strategy")
# Every file that the folder of a summary may hold.
FILES = (
    *("summary.nc", "summary.txt", "shares.csv", "variance_shares.csv"),
    *("pairs.png", "commonest.png", *(f"indices_{name}.png" for name in _DRAWN_OUTPUTS)),
    *RULES_FILES,
)
# At most so many rows are printed for the axes that a summary keeps.
_MOST_ROWS = 20
_REASONS = ("infeasible", "invalid", "pending")


def name_for_sums(source: StudyLike, options: dict[str, Any]) -> str:
    """Return a name for the store of a summary's sums, which no other summary would be given."""
    inputs = summary_job(source, {}, RunOptions(), **options).inputs()
    ignored = ("plot", "block_cells", *LABEL_KEYS)
    inputs["study"] = {key: value for key, value in inputs["study"].items() if key not in ignored}
    return f"sums-{hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:8]}.zarr"


def summary_in_words(summary: xr.Dataset) -> str:
    """Describe a sweep: its size, commonest strategies and return, and the axes that matter."""
    attrs, sizes = summary.attrs, json.loads(summary.attrs["axes"])
    shape = " × ".join(
        counted(size, name) if name == "draw" else f"{size:,} {name}"
        for name, size in sizes.items()
    )
    lines = [f"The sweep has {counted(attrs['cells'], 'cell')}{f' ({shape})' * bool(shape)}."]
    lacking = {reason: attrs[f"{reason}_cells"] for reason in _REASONS if attrs[f"{reason}_cells"]}
    if lacking:
        reasons = ", ".join(f"{cells:,} {reason}" for reason, cells in lacking.items())
        share = _percent(sum(lacking.values()) / attrs["cells"])
        lines.append(f"{share} of them have no plan ({reasons}), and are left out of the return.")
    if not attrs["strategies"]:
        return "\n".join(lines)
    subject = "sets of sites are" if "sites" in summary else "strategies are"
    lines.append(
        f"{attrs['strategies']:,} {subject} best somewhere."
        if attrs["strategies"] > 1
        else "One strategy is best wherever there is a plan."
    )
    lines += _by_axes_in_words(summary) if summary["no_plan"].dims else _overall_in_words(summary)
    return "\n".join(lines + _variance_in_words(summary))


def _percent(share: float) -> str:
    """Return a share as a percentage, which reads as none or all only if it is."""
    text = f"{share:.1%}"
    return {"0.0%": "<0.1%", "100.0%": ">99.9%"}.get(text, text) if 0 < share < 1 else text


def _strategy_in_words(at_rank: xr.Dataset) -> str:
    if not at_rank["share"]:
        return "no plan"
    if "sites" in at_rank:
        return first_few(at_rank["sites"].item(), 8) or "no site"
    return animals(int(at_rank["n_males"]), int(at_rank["n_females"]))


def _overall_in_words(summary: xr.Dataset) -> list[str]:
    """Return a table of the commonest strategies of a whole sweep, and a line on its return."""
    ranks = (summary.isel(rank=i) for i in np.flatnonzero(summary["share"].values))
    rows = [[_strategy_in_words(rank), _percent(float(rank["share"]))] for rank in ranks]
    mean, sd, least, most = (
        amount(float(summary[f"value_{name}"]), 4) for name in ("mean", "sd", "min", "max")
    )
    return [
        f"\nThe commonest, with their shares of the cells:\n{columns(rows)}",
        f"\nThe best return runs from {least} to {most}. Its mean is {mean}, "
        f"and its standard deviation {sd}.",
    ]


def _by_axes_in_words(summary: xr.Dataset) -> list[str]:
    """Return a table with a row for each cell of the axes that a summary keeps, or for a few."""
    no_plan = summary["no_plan"]
    best = summary.drop_dims(set(summary.dims) - {*no_plan.dims, "rank"}).isel(rank=0)
    rows = [[*map(str, no_plan.dims), "commonest", "share", "mean return", "no plan"]]
    shown = np.linspace(0, no_plan.size - 1, min(no_plan.size, _MOST_ROWS)).round().astype(int)
    for index in zip(*np.unravel_index(shown, no_plan.shape), strict=True):
        cell = best.isel(dict(zip(no_plan.dims, index, strict=True)))
        points = (cell[dim].item() for dim in no_plan.dims)
        mean = amount(float(cell["value_mean"]), 4) if cell["share"] else ""
        rows.append(
            [
                *(point if isinstance(point, str) else amount(point, 6) for point in points),
                *(_strategy_in_words(cell), _percent(float(cell["share"]))),
                *(mean, _percent(float(cell["no_plan"]))),
            ]
        )
    table = columns(rows if no_plan.any() else [row[:-1] for row in rows])
    more = [f"These are {len(shown)} of {no_plan.size:,} rows; the files hold them all."]
    return [f"\n{table}", *more * (len(shown) < no_plan.size)]


def _varied_shares(summary: xr.Dataset) -> xr.Dataset:
    """Return the variance shares of the axes with several points, for outputs that have any."""
    sizes, shares = json.loads(summary.attrs["axes"]), summary[[*SHARES, *CAVEATS]]
    shares = shares.isel(parameter=[i for i, size in enumerate(sizes.values()) if size > 1])
    return shares.isel(output=shares["cells_without_output"].values == 0)


def _variance_in_words(summary: xr.Dataset) -> list[str]:
    """Return the tables of variance shares, with a line on any that are missing."""
    shares = _varied_shares(summary)
    if not shares.sizes["parameter"]:
        return []
    lines = []
    if left_out := [name for name in summary["output"].values if name not in shares["output"]]:
        names = first_few((output_in_words(name, summary.attrs) for name in left_out), 7)
        lines.append(f"\nSome cells lack these, so their variance is not shared out: {names}.")
    lines.append(shares_in_words(shares.sel(output=shares["output"].isin(_DRAWN_OUTPUTS))))
    if "draw" in shares["parameter"]:
        lines.append('\n"draw" stands for all the uncertain inputs together.')
    return lines


def _as_rows(plain: xr.Dataset, by: list[str]) -> pd.DataFrame:
    """Return a row for each rank that a strategy reaches, or for rank 1 where none has a plan."""
    rows = plain.to_dataframe([*by, "rank"]).reset_index()
    rows = rows[(rows["share"] > 0) | (rows["rank"] == 1)].reset_index(drop=True)
    rows.attrs = dict(plain.attrs)
    return rows


def write_summary(folder: ResultFolder, summary: xr.Dataset) -> None:
    """Write a summary as netCDF, as words and as tables, and draw its figures."""
    folder.dataset("summary", summary)
    folder.text("summary", summary_in_words(summary))
    by = [str(dim) for dim in summary["no_plan"].dims]
    plain = summary.drop_dims({*PAIR_DIMS, "output", "parameter"} - set(by), errors="ignore")
    folder.frame("shares", _as_rows(plain, by))
    shares = _varied_shares(summary)
    if shares.sizes["parameter"]:
        folder.table("variance_shares", shares[["first_order", "total_order", "total_order_error"]])
        for name in _DRAWN_OUTPUTS:
            if name in shares["output"] and shares["defined"].sel(output=name):
                folder.figure(f"indices_{name}", plot.indices(shares, name, pyplot=False))
    if summary.sizes.get("axis", 0) > 1:
        # Of too many axes, those that bear most on the strategy are drawn.
        weights = summary["total_order"].sel(output="strategy", parameter=summary["axis"]).fillna(0)
        chosen = np.sort(np.argsort(-weights.values, kind="stable")[:MOST_AXES])
        axes = summary["axis"].values[chosen].tolist()
        folder.figure("pairs", plot.pairs(summary, axes, pyplot=False))
    if len(by) == 2:
        folder.figure("commonest", plot.commonest(summary, *by, pyplot=False))
