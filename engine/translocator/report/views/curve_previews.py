"""The small chart of each return curve that the app shows beside that curve's sliders."""

import numpy as np

from translocator.arguments.recorded_labels import labels_of
from translocator.maps.sample_design import Sample
from translocator.model.parameters import Floats
from translocator.model.return_function import ReturnFunction
from translocator.report.views.small_charts import Line, svg_chart
from translocator.report.views.study_controls import central_point, kind_groups
from translocator.study.study import Study, has_sites, inputs_of, one_site_of, programme_of

_SIZE, _POINTS = (264, 122), 240
# An uncertain curve is also drawn in this many possible futures, and a curve that differs by site
# is drawn for at most this many sites.
_MOST_LINES = 16
# The charts reach a little past the spend at which every curve earns this share of its most.
_NEARLY_ALL = 0.9


def curve_previews(study: Study, start: Study | None) -> dict[str, str]:
    """Return the SVG chart of each sex's or kind's curve, by the heading of its controls.

    The study has no axes. `start` is the same study before the user moved any slider, whose curves
    are drawn dashed where they differ.
    """
    inputs, labels = inputs_of(study), labels_of(study)
    curves, budget = _curves_at(study, central_point(inputs))
    earlier = _curves_at(start, central_point(inputs_of(start)))[0] if start else curves
    futures = []
    if inputs.uncertain:
        draws = Sample(_MOST_LINES, 0).values(inputs)
        for draw in zip(*draws.values(), strict=True):
            futures.append(_curves_at(study, dict(zip(draws, draw, strict=True)))[0])
    spends = np.linspace(0, _highest_spend([*curves, *earlier], budget or 1), _POINTS)
    names = labels.money_heading("spend on one animal"), labels.return_heading()
    charts = {}
    for kind, group in enumerate(kind_groups(study).values()):
        main = _returns(curves[kind], spends)
        others = [("future", _returns(future[kind], spends)) for future in futures]
        others.append(("earlier", _returns(earlier[kind], spends)))
        styled = [(style, rows) for style, rows in others if not np.array_equal(rows, main)]
        lines = [Line(spends, y, style) for style, rows in (*styled, ("main", main)) for y in rows]
        note = "dashed: at the start" * any(line.style == "earlier" for line in lines)
        charts[group] = svg_chart(lines, names, _SIZE, note=note)
    return charts


def _curves_at(study: Study, cell: dict[str, float]) -> tuple[list[ReturnFunction], float]:
    """Return the curve of each sex or kind of animal in one cell, and the budget there."""
    if has_sites(study):
        programme = programme_of(study).programme(cell)
        return programme.curves, programme.budget
    scenario = one_site_of(study).scenario(cell)
    return [scenario.male, scenario.female], float(scenario.values["budget"])


def _returns(curve: ReturnFunction, spends: Floats) -> Floats:
    """Return a curve's returns at these spends, with a row for each site at which it differs."""
    with np.errstate(all="ignore"):  # A possible future may hold numbers that are not allowed.
        return np.asarray(curve(spends[:, None])).T[:_MOST_LINES]


def _highest_spend(curves: list[ReturnFunction], budget: float) -> float:
    """Return a round spend, within the budget, past which none of the curves earns much more."""
    spends = budget * np.geomspace(1e-6, 1, 200)
    returns = np.concatenate([_returns(curve, spends) for curve in curves])
    enough = 1.2 * spends[(returns >= _NEARLY_ALL * returns[:, -1:]).argmax(1).max()]
    unit = 10 ** np.floor(np.log10(enough))
    return float(min(np.ceil(enough / unit) * unit, budget)) if returns.any() else budget
