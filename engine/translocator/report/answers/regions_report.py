"""This module words a result of `regions` or `borders`: where on a plane each strategy is best.

A *strategy* is a plan without its money. A *plane* has two of the study's inputs as its axes.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from translocator.arguments.recorded_labels import labels_of
from translocator.model.result_kinds import ResultKind
from translocator.plot.charts.report_charts import numbered_shapes
from translocator.plot.plain_names import CRITERIA_IN_WORDS, plain_names
from translocator.report.answers.answer import Answer, TextTable
from translocator.report.answers.method_words import (
    criterion_in_words,
    draws_in_words,
    model_in_words,
    paragraph,
    solver_in_words,
)
from translocator.report.answers.reporter import Chart, Reporter
from translocator.report.answers.shared_parts import percentages
from translocator.wording import amount, animals, counted

# The most strategies, or borders, that are listed, and that the figure numbers.
_MOST_ROWS = 20


def regions_answer(shapes: pd.DataFrame) -> Answer:
    """Return which strategies are best on the plane, and how much of it each one holds."""
    attrs: Mapping[Any, Any] = shapes.attrs
    x, y = plain_names([attrs["x"], attrs["y"]], attrs)
    if shapes.attrs["kind"] == ResultKind.borders:
        return _borders_answer(shapes, f"{x} and {y}")
    plane = f"{x} from {_range_of(shapes, 0)}, and {y} from {_range_of(shapes, 1)}"
    areas = _areas(shapes)
    listed, rest = areas[:_MOST_ROWS], areas[_MOST_ROWS:]
    names = [[str(number), name] for number, name in enumerate(listed.index, 1)]
    names += [["", counted(len(rest), "other")]] * (len(rest) > 0)
    shares = percentages([*listed, *[rest.sum()] * (len(rest) > 0)])
    criterion = shapes.attrs.get("criterion")
    lead = [
        f"The map covers {plane}.",
        f"It has {counted(len(shapes), 'region')}, each with its own answer"
        + (f" by the criterion '{CRITERIA_IN_WORDS[criterion]}'." if criterion else "."),
        f"The commonest answer, on {shares[0]} of it, is {areas.index[0]}.",
    ]
    header = [
        "number",
        "sites that get animals" if "sites" in shapes else "move",
        "share of the map",
    ]
    rows = [[*name, share] for name, share in zip(names, shares, strict=True)]
    return Answer(
        lead, TextTable(header, rows, ["total", "", "100.0%"], 2), labels=labels_of(shapes)
    )


def _borders_answer(borders: pd.DataFrame, plane: str) -> Answer:
    """Return the strategies on the two sides of each of the longest borders."""
    sides = [name.removesuffix("regime") for name in borders.columns if name.endswith("regime")]
    rows = [
        [str(number), *(_strategy_in_words(row, side) for side in sides)]
        for number, row in enumerate(borders[:_MOST_ROWS].to_dict("records"), 1)
    ]
    lead = [
        f"The map covers {plane}.",
        f"It has {counted(len(borders), 'border')} at which the answer changes.",
        f"The table lists the longest {_MOST_ROWS}." * (len(borders) > _MOST_ROWS),
    ]
    table = TextTable(["border", "on one side", "on the other"], rows, text_columns=3)
    return Answer(lead, table, labels=labels_of(borders))


def _range_of(shapes: pd.DataFrame, axis: int) -> str:
    """Return how far the shapes reach along the first or the second axis, as in "0 to 60"."""
    bounds = np.array([shape.bounds for shape in shapes["geometry"]])
    return f"{amount(bounds[:, axis].min())} to {amount(bounds[:, axis + 2].max())}"


def _strategy_in_words(row: Mapping[Any, Any], prefix: str = "") -> str:
    if row[f"{prefix}regime"] in ("infeasible", "invalid"):
        return f"no plan ({row[f'{prefix}regime']})"
    if f"{prefix}sites" in row:
        return ", ".join(row[f"{prefix}sites"]) or "no site"
    return animals(int(row[f"{prefix}n_males"]), int(row[f"{prefix}n_females"]))


def _areas(regions: pd.DataFrame) -> "pd.Series[float]":
    """Return the share of the map that each strategy holds, by its words, the largest first."""
    names = [_strategy_in_words(row) for row in regions.to_dict("records")]
    areas = regions["area"].groupby(np.array(names), sort=False).sum()
    shares: pd.Series[float] = areas / areas.sum()
    return shares.sort_values(ascending=False, kind="stable")


def _charts(shapes: pd.DataFrame) -> Iterator[Chart]:
    if not len(shapes):
        return
    numbers = list(range(1, len(shapes) + 1))
    if shapes.attrs["kind"] == ResultKind.regions:
        ranked = list(_areas(shapes).index)
        numbers = [ranked.index(_strategy_in_words(row)) + 1 for row in shapes.to_dict("records")]
    listed = [number if number <= _MOST_ROWS else 0 for number in numbers]
    caption = "The map. Its numbers are those of the rows in the table."
    yield Chart(caption, partial(numbered_shapes, shapes, listed))


def _methods(shapes: pd.DataFrame) -> str:
    if criterion := shapes.attrs.get("criterion"):
        plans = paragraph(
            draws_in_words(shapes),
            "At each point we chose one plan for all draws, that with "
            f"{criterion_in_words(criterion, shapes)}.",
            "In each draw a plan paid its entry costs first, and left animals at home if the funds "
            "fell short." * (shapes.attrs.get("rule") == "bills_first"),
        )
    else:
        plans = solver_in_words(shapes)
    return paragraph(
        model_in_words(shapes),
        plans,
        "The borders between regions were traced by bisection, to within "
        f"{100 * shapes.attrs['tolerance']:g}% of the length of each axis.",
    )


REPORTER = Reporter("Where each plan is best", regions_answer, _charts, _methods)
