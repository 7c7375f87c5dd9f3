"""This module words how one scenario responds to each of its parameters, and writes its files.

`stability` gives the range over which the best *strategy*, a plan without its money, stays the
same. An *elasticity* is the percentage by which the best return changes for one percent more of a
parameter.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from translocator import plot
from translocator.analysis.sensitivity.elasticities import elasticities
from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.maps.solve import solve
from translocator.plot.plain_names import plain_names
from translocator.report.answers.answer import Answer, Section, TextTable
from translocator.report.answers.method_words import model_in_words, paragraph, solver_in_words
from translocator.report.answers.reporter import Chart, Reporter
from translocator.report.default_slices import slice_in_words
from translocator.report.formats.result_folder import ResultFolder
from translocator.study.study import Study, has_sites, problem_of, recorded_study
from translocator.wording import amount

_QUESTION = "How the answer responds to each input"
_TORNADO = (
    "The percentage by which the best return changes if one input moves by 1%, and the plan is "
    "chosen afresh. Inputs with no effect are left out."
)
_ELASTICITIES = (
    "Elasticities, the relative change in the best return for a relative change in one input, were "
    "found by solving again after a step of one part in a million."
)


def _study_of(result: xr.Dataset) -> Study:
    return recorded_study(keys_in_attrs(result.attrs))


def stability_answer(result: xr.Dataset, plan: xr.Dataset | None = None) -> Answer:
    """Return a result of `stability` as a table, under the best `plan`, which is found if None."""
    study = _study_of(result)
    plan = solve(study).squeeze(list(study.axes)) if plan is None else plan
    if np.isnan(plan["value"]):
        return Answer(["The scenario has no plan."], labels=labels_of(result))
    effect = abs(result["value_change"]).fillna(0).max("side")
    names = result.sortby(effect, ascending=False)["parameter"].values
    rows = [
        [name, words, *_stability_row(result.sel(parameter=name))]
        for name, words in zip(names, plain_names(names, result.attrs), strict=True)
    ]
    lead = [
        f"The best plan moves {problem_of(study).plan_in_words(plan)}.",
        "For each parameter by itself, the table gives the change in the return if it moves by 1%, "
        f"and the range over which those {'sites' if has_sites(study) else 'numbers'} stay best.",
        "A * marks where the search ended first." * any("*" in "".join(row[-2:]) for row in rows),
    ]
    header = ["parameter", "meaning", "given", "1% less", "1% more", "from ", "to "]
    return Answer(lead, TextTable(header, rows, text_columns=2), labels=labels_of(result))


def _stability_row(parameter: xr.Dataset) -> list[str]:
    """Return the texts of one parameter's row: its value, its effects and its range.

    An end of the range gets a star if the search stopped there without finding another strategy.
    """
    changes = [
        f"{v:+z.2f}%" if np.isfinite(v) else "undefined" for v in parameter["value_change"].values
    ]
    ends = zip(
        (float(parameter["low"]), float(parameter["high"])),
        parameter["changes"].values,
        strict=True,
    )
    limits = [amount(end, 4) + (" " if changed or end == 0 else "*") for end, changed in ends]
    return [amount(float(parameter["base"])), *changes, *limits]


def write_local(folder: ResultFolder, result: xr.Dataset) -> None:
    """Write the files of a result of `stability` to which each `elasticity` has been added."""
    folder.dataset("sensitivity", result)
    folder.table("local", result[["base", "elasticity", "low", "high"]])
    folder.charts(_stability_charts(result))


def _stability_charts(result: xr.Dataset) -> Iterator[Chart]:
    def draw(pyplot: bool) -> Any:
        if (slopes := result.get("elasticity")) is None:
            study = _study_of(result)
            slopes = elasticities(study).squeeze(list(study.axes), drop=True)
        return plot.tornado(slopes, title=labels_of(result).title, pyplot=pyplot)

    yield Chart(_TORNADO, draw, "tornado")


def _stability_methods(result: xr.Dataset) -> str:
    is_programme = "sites" in keys_in_attrs(result.attrs)
    step, reach = ("5%", "ten") if is_programme else ("0.5%", "a thousand")
    strategy = "set of sites" if is_programme else "numbers of males and females"
    return paragraph(
        model_in_words(result),
        solver_in_words(result),
        f"Each input was moved by itself in steps of {step}, by up to {reach} times, until the "
        f"best {strategy} changed, and that point was then located by bisection.",
        _ELASTICITIES,
    )


def _middle(result: xr.DataArray) -> dict[str, Any]:
    """Return the middle point of each of the study's axes."""
    axes = (str(dim) for dim in result.dims if dim != "parameter")
    return {name: result[name].values.tolist()[result.sizes[name] // 2] for name in axes}


def elasticities_answer(result: xr.DataArray) -> Answer:
    """Return a result of `elasticities` as a table. Of a map, only the middle cell is given."""
    cell, labels = result.sel(middle := _middle(result)).dropna("parameter"), labels_of(result)
    where = f"In the middle of the map, {slice_in_words(result.to_dataset(name='all'), middle)}."
    if not cell.size:
        words = "There is no plan with a return above 0, and so there are no elasticities."
        return Answer([where * bool(middle), words], labels=labels)
    cell = cell.sortby(abs(cell), ascending=False)
    names = cell["parameter"].values
    rows = [
        [name, words, f"{float(effect):+z.3f}%"]
        for name, words, effect in zip(names, plain_names(names, result.attrs), cell, strict=True)
    ]
    lead = f"The best return responds most to {rows[0][1]}: 1% more changes it by {rows[0][2]}."
    table = TextTable(["parameter", "meaning", "change for 1% more"], rows, text_columns=2)
    remark = Section("", ["These hold only for small changes, near the values that were given."])
    return Answer([where * bool(middle), lead], table, [remark], labels=labels)


STABILITY_REPORTER = Reporter(_QUESTION, stability_answer, _stability_charts, _stability_methods)
ELASTICITIES_REPORTER = Reporter(
    _QUESTION,
    elasticities_answer,
    lambda result: [Chart(_TORNADO, partial(plot.tornado, result.sel(_middle(result))))],
    lambda result: paragraph(model_in_words(result), solver_in_words(result), _ELASTICITIES),
)
