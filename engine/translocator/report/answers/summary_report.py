"""This module puts a result of `summarise` into words, and writes its files.

A *cell* has one value for every axis, and its *strategy* is its best plan without the money.
"""

import hashlib
import json
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from translocator import plot
from translocator.analysis.summaries.pair_results import PAIR_DIMS
from translocator.analysis.summaries.summarise import summary_job
from translocator.analysis.summaries.variance_results import CAVEATS, SHARES
from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.run_options import RunOptions
from translocator.arguments.study_forms import StudyLike
from translocator.errors import first_few
from translocator.model.study_labels import LABEL_KEYS
from translocator.plot.plain_names import output_in_words, plain_names
from translocator.plot.summaries.pair_matrix import MOST_AXES
from translocator.report.answers.answer import Answer, Block, Section, TextTable
from translocator.report.answers.method_words import (
    draws_in_words,
    grid_in_words,
    model_in_words,
    paragraph,
    solver_in_words,
)
from translocator.report.answers.reporter import Chart, Reporter
from translocator.report.answers.rules_report import RULES_FILES
from translocator.report.answers.sensitivity_report import shares_answer
from translocator.report.answers.shared_parts import curve_charts, percentages
from translocator.report.formats.result_folder import ResultFolder
from translocator.wording import amount, animals, capitalised, counted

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
_HOW_TO_BE_EXACT = "For exact ones, run the study into a store, and give sensitivity that store."


def name_for_sums(source: StudyLike, options: dict[str, Any]) -> str:
    """Return a name for the store of a summary's sums, which no other summary would be given."""
    inputs = summary_job(source, {}, RunOptions(), **options).inputs()
    ignored = ("plot", "block_cells", *LABEL_KEYS)
    inputs["study"] = {key: value for key, value in inputs["study"].items() if key not in ignored}
    return f"sums-{hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:8]}.zarr"


def summary_answer(summary: xr.Dataset) -> Answer:
    """Return what a sweep holds: the axes that matter, its commonest strategies and its return."""
    attrs, labels = summary.attrs, labels_of(summary)
    if not attrs["strategies"]:
        return Answer(_cells_in_words(summary), labels=labels)
    subject = "sets of sites are" if "sites" in summary else "strategies are"
    lead = [
        *_what_matters_most(summary),
        f"{attrs['strategies']:,} {subject} best somewhere."
        if attrs["strategies"] > 1
        else "One strategy is best wherever there is a plan.",
    ]
    if summary["no_plan"].dims:
        sentences, table = _by_axes(summary)
        lead += [*_cells_in_words(summary), *sentences]
    else:
        sentences, table = _overall(summary)
        lead += [*sentences, *_cells_in_words(summary)]
    return Answer(lead, table, _variance_sections(summary), labels=labels)


def _what_matters_most(summary: xr.Dataset) -> Iterator[str]:
    """Yield sentences that name the axis on which the return, and the strategy, depend most.

    There are none unless the summary has variance shares, and several axes to compare.
    """
    if "total_order" not in summary or (shares := _varied_shares(summary)).sizes["parameter"] < 2:
        return
    for output in _DRAWN_OUTPUTS:
        if output in shares["output"] and shares["defined"].sel(output=output):
            ranked = shares["total_order"].sel(output=output).to_series()
            axis, subject = ranked.idxmax(), output_in_words(output, summary.attrs)
            (words,) = plain_names([axis], summary.attrs)
            words = "the uncertain inputs" if axis == "draw" else words
            yield f"{capitalised(subject)} depends most on {words}."


def _cells_in_words(summary: xr.Dataset) -> list[str]:
    """Return sentences on how many cells a sweep has, and how many of them lack a plan."""
    attrs = summary.attrs
    shape = grid_in_words(json.loads(attrs["axes"]))
    lines = [f"The sweep has {counted(attrs['cells'], 'cell')}{f' ({shape})' * bool(shape)}."]
    lacking = {reason: attrs[f"{reason}_cells"] for reason in _REASONS if attrs[f"{reason}_cells"]}
    if lacking:
        reasons = ", ".join(f"{cells:,} {reason}" for reason, cells in lacking.items())
        share = _percent(sum(lacking.values()) / attrs["cells"])
        lines.append(f"{share} of them have no plan ({reasons}), and are left out of the return.")
    return lines


def summary_in_words(summary: xr.Dataset) -> str:
    """Return the answer of `summarise`, as the terminal shows it."""
    return summary_answer(summary).as_text()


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


def _overall(summary: xr.Dataset) -> tuple[list[str], TextTable]:
    """Return sentences on a whole sweep, and its commonest strategies in a table that adds up."""
    ranks = [summary.isel(rank=i) for i in np.flatnonzero(summary["share"].values)]
    shares = [(_strategy_in_words(rank), float(rank["share"])) for rank in ranks]
    no_plan = float(summary["no_plan"])
    if others := summary.attrs["strategies"] - len(ranks):
        shares.append((counted(others, "other"), 1 - no_plan - sum(share for _, share in shares)))
    shares += [("no plan", no_plan)] * (no_plan > 0)
    texts = percentages([share for _, share in shares])
    rows = [[name, text] for (name, _), text in zip(shares, texts, strict=True)]
    mean, sd, least, most = (
        amount(float(summary[f"value_{name}"]), 4) for name in ("mean", "sd", "min", "max")
    )
    verb = "sends animals to" if "sites" in summary else "moves"
    sentences = [
        f"The commonest {verb} {rows[0][0]}, and is best in {rows[0][1]} of the cells.",
        f"The best return runs from {least} to {labels_of(summary).returns(most)}. "
        f"Its mean is {mean}, and its standard deviation {sd}.",
    ]
    header = ["sites that get animals" if "sites" in summary else "move", "share of the cells"]
    return sentences, TextTable(header, rows, ["total", "100.0%"])


def _by_axes(summary: xr.Dataset) -> tuple[list[str], TextTable]:
    """Return a table with a row for each cell of the axes that a summary keeps, or for a few.

    The sentence that comes with it says if rows were left out.
    """
    no_plan, mean_return = summary["no_plan"], labels_of(summary).return_heading("mean return")
    best = summary.drop_dims(set(summary.dims) - {*no_plan.dims, "rank"}).isel(rank=0)
    rows = [[*map(str, no_plan.dims), "commonest", "share", mean_return, "no plan"]]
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
    header, *rows = rows if no_plan.any() else [row[:-1] for row in rows]
    more = [f"These are {len(shown)} of {no_plan.size:,} rows; the files hold them all."]
    return more * (len(shown) < no_plan.size), TextTable(header, rows, (), no_plan.ndim + 1)


def _varied_shares(summary: xr.Dataset) -> xr.Dataset:
    """Return the variance shares of the axes with several points, for outputs that have any."""
    sizes, shares = json.loads(summary.attrs["axes"]), summary[[*SHARES, *CAVEATS]]
    shares = shares.isel(parameter=[i for i, size in enumerate(sizes.values()) if size > 1])
    return shares.isel(output=shares["cells_without_output"].values == 0)


def _variance_sections(summary: xr.Dataset) -> list[Section]:
    """Return the tables of variance shares, if there are any, and say which are missing."""
    if "total_order" not in summary or not (shares := _varied_shares(summary)).sizes["parameter"]:
        return []
    missing = ""
    if left_out := [name for name in summary["output"].values if name not in shares["output"]]:
        names = first_few((output_in_words(name, summary.attrs) for name in left_out), 7)
        missing = f"Some cells lack these, so their variance is not shared out: {names}."
    shares = shares.sel(output=shares["output"].isin(_DRAWN_OUTPUTS))
    if not shares.sizes["output"]:
        return [Section("The axes that matter", [missing])]
    # Where some cells have no plan, `sensitivity` refuses the store.
    has_gaps = any(summary.attrs[f"{reason}_cells"] for reason in _REASONS)
    answer = shares_answer(shares, "" if has_gaps else _HOW_TO_BE_EXACT)
    blocks: list[Block] = [missing, *answer.lead, answer.table or ""]
    return [Section("The axes that matter", blocks), *answer.sections]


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
    folder.charts(_charts(summary))


def _charts(summary: xr.Dataset) -> Iterator[Chart]:
    """Yield the figures that a summary has the sums for."""
    if len(by := [str(dim) for dim in summary["no_plan"].dims]) == 2:
        caption = "The strategy that is best most often, over all that is not drawn."
        yield Chart(caption, partial(plot.commonest, summary, *by), "commonest")
    if summary.sizes.get("axis", 0) > 1:
        axes = summary["axis"].values
        if "total_order" in summary:
            # Of too many axes, those that bear most on the strategy are drawn.
            weights = summary["total_order"].sel(output="strategy", parameter=axes).fillna(0)
            axes = axes[np.sort(np.argsort(-weights.values, kind="stable")[:MOST_AXES])]
        caption = "For each pair of axes, the strategy that is best most often over the others."
        yield Chart(caption, partial(plot.pairs, summary, axes[:MOST_AXES].tolist()), "pairs")
    if "total_order" in summary and (shares := _varied_shares(summary)).sizes["parameter"]:
        for name in _DRAWN_OUTPUTS:
            if name in shares["output"] and shares["defined"].sel(output=name):
                subject = output_in_words(name, summary.attrs)
                caption = f"The share of the variance in {subject} that each axis explains."
                yield Chart(caption, partial(plot.indices, shares, name), f"indices_{name}")


def sweep_methods(result: xr.Dataset, sizes: dict[str, int]) -> str:
    """Return how the cells of a sweep were solved. `sizes` has the length of each of its axes."""
    grid = grid_in_words({name: size for name, size in sizes.items() if name != "draw"})
    return paragraph(
        model_in_words(result),
        f"The problem was solved in each cell of a grid of {grid}." * bool(grid),
        draws_in_words(result),
        "Each draw got its own best plan." * ("draw" in sizes),
        solver_in_words(result),
        "In shares and means, every point of an axis weighs the same." * bool(grid),
    )


def _methods(summary: xr.Dataset) -> str:
    variance = "The variance of each result was divided into first-order and total shares by axis."
    solved = sweep_methods(summary, json.loads(summary.attrs["axes"]))
    return paragraph(solved, variance * ("total_order" in summary))


REPORTER = Reporter(
    "What a sweep holds",
    summary_answer,
    lambda summary: [*_charts(summary)] or curve_charts(summary),
    _methods,
)
