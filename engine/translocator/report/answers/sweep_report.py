"""This module words a sweep: the best plan in every cell, as `solve`, `run` or `allocate` gives it.

A *cell* has one value for every axis. The answer is the sweep's summary, and the figures are its
maps. They are those that the study lists under `plot`, if it has any.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.summaries.summarise import summarise
from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.plot.charts.report_charts import counts_by_case
from translocator.plot.figure_basics import full_name, number
from translocator.plot.plain_names import with_unit
from translocator.report.answers.answer import Answer
from translocator.report.answers.method_words import grid_in_words
from translocator.report.answers.reporter import Chart, Reporter
from translocator.report.answers.shared_parts import curve_charts
from translocator.report.answers.summary_report import summary_answer, sweep_methods
from translocator.report.formats.map_files import drawn_map
from translocator.study.keys.plot_keys import figure_choices

# The most strategies that the table lists, and the most points of one axis that get a bar.
_MOST_STRATEGIES, _MOST_BARS = 5, 21
_CAPTIONS = {
    "strategy": "The best plan in each part of the map.",
    "value": "The best return in each part of the map.",
}


def sizes_of(sweep: xr.Dataset) -> dict[str, int]:
    """Return the length of each of a sweep's axes, with `draw` last if it has uncertain inputs."""
    return {str(name): size for name, size in sweep["regime"].sizes.items()}


def sweep_answer(sweep: xr.Dataset) -> Answer:
    """Return the commonest plans of a sweep, and the range of its return."""
    if "value" not in sweep or not ("moved" in sweep or {"n_males", "n_females"} <= sweep.keys()):
        lead = [
            f"The sweep covers {grid_in_words(sizes_of(sweep)) or 'one cell'}.",
            "Its study keeps too few results to summarise: that takes the return and both counts.",
        ]
        return Answer(lead, labels=labels_of(sweep))
    summary = summarise(sweep, top=_MOST_STRATEGIES)
    answer, pending = summary_answer(summary), summary.attrs["pending_cells"]
    unfinished = f"The run is unfinished: {pending:,} cells have not been computed yet."
    return replace(answer, warnings=[unfinished] * (pending > 0))


def listed_charts(sweep: xr.Dataset) -> Iterator[Chart]:
    """Yield the maps that the study lists, if the sweep still has their axes."""
    for choices in keys_in_attrs(sweep.attrs).get("plot", ()):
        if {choices["x"], choices["y"], choices.get("facet", choices["x"])} <= sweep.sizes.keys():
            yield _map_chart(sweep, figure_choices(choices))


def _map_chart(sweep: xr.Dataset, choices: dict[str, Any]) -> Chart:
    variable = choices.get("variable", "strategy")
    name = full_name(sweep[variable]) if variable in sweep else variable
    caption = _CAPTIONS.get(variable, f"A map of {name}.")
    return Chart(caption, partial(drawn_map, sweep, **choices))


def _charts(maps: xr.Dataset) -> Iterator[Chart]:
    """Yield the maps of a sweep for one site, or its plans along its one axis, and its curves."""
    sizes = sizes_of(maps)
    swept = sorted((name for name in sizes if sizes[name] > 1), key=lambda name: -sizes[name])
    numeric = [name for name in swept if maps[name].dtype.kind in "iuf" and name != "model"]
    middle = {name: maps[name].values.tolist()[size // 2] for name, size in sizes.items()}
    has_counts = {"n_males", "n_females"} <= maps.keys()
    if charts := list(listed_charts(maps)):
        yield from charts
    elif len(numeric) > 1:
        x, y = sorted(numeric[:2], key=list(sizes).index)
        at = {name: point for name, point in middle.items() if name not in (x, y)}
        for variable in ["strategy"] * has_counts + ["value"] * ("value" in maps):
            yield _map_chart(maps, {"x": x, "y": y, "at": at, "variable": variable})
    elif swept and has_counts:
        axis, held = swept[0], "".join(f", at {name} = {middle[name]}" for name in swept[1:])
        rows = np.linspace(0, sizes[axis] - 1, min(sizes[axis], _MOST_BARS)).round().astype(int)
        line = maps.sel({name: middle[name] for name in sizes if name != axis}).isel({axis: rows})
        names = [number(point) for point in line[axis].values.tolist()]
        which = "each point" if len(rows) == sizes[axis] else f"{len(rows)} of the points"
        counts = line["n_males"].values, line["n_females"].values
        caption = f"The animals to move at {which} of the sweep{held}."
        words = with_unit(full_name(maps[axis]), axis, maps.attrs)
        yield Chart(caption, partial(counts_by_case, names, *counts, words))
    yield from curve_charts(maps)


def _methods(sweep: xr.Dataset) -> str:
    return sweep_methods(sweep, sizes_of(sweep))


REPORTER = Reporter("The best plan across a sweep", sweep_answer, _charts, _methods)
