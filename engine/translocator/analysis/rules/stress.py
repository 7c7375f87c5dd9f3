"""`stress`: how much of a study a given plan fails in, and a few boxes that say where."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from translocator.analysis.rules.box_finding import find_boxes
from translocator.analysis.rules.conditions import Feature, Features, holds
from translocator.analysis.rules.study_points import Design
from translocator.arguments.defaults import DefaultInt
from translocator.arguments.study_forms import StudyLike, as_study
from translocator.errors import not_allowed
from translocator.maps.cost_notes import note_cost
from translocator.model.parameters import Floats, Mask, read_number, read_whole
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.objective.plan_losses import GivenPlan
from translocator.study.record_warnings import sampled_cells

_SAMPLES = DefaultInt(1 << 14)
_MOST_BOXES = 7
_FIGURES = ("share", "density", "coverage")


def stress(
    source: StudyLike,
    plan: Any,
    loss: float = 0.05,
    seed: int = 0,
    *,
    max_boxes: int = 4,
    samples: int = _SAMPLES,
    **overrides: Any,
) -> pd.DataFrame:
    """Find how much of a study a plan fails in, and a few boxes that say where.

    The plan *fails* at a point if 1 - (its return) / (the best return) is more than `loss`. Counts
    that cannot be paid for, or that break a limit, lose everything. A point that has no plan at all
    does not fail. A *box* sets ranges on a few of the inputs, the variables and the sex ratio.

    Parameters
    ----------
    source : Study, mapping, str or path
        A study, its keys, its file or a store of it. Every point of an axis weighs the same, and
        uncertain inputs are sampled.
    plan : tuple, pandas.DataFrame, str or path
        ``(n, k)`` moves n males and k females, with the best split of the money at each point.
        ``(n, k, x)`` always gives the males the share x, as in `evaluate`. A programme's plan is a
        table, as in `appraise`.
    loss : float, default 0.05
        The largest share of the best return that the plan may lose.
    seed : int, default 0
        The same seed gives the same boxes.
    max_boxes : int, default 4
        The most boxes, up to 7.
    samples : int, default 16384
        How many points the boxes are fitted to, as in `rules`. The figures come from as many other
        points.
    **overrides
        Keys of the study to replace, such as `budget` or `male_scale`.

    Returns
    -------
    pandas.DataFrame
        A row for each box, with none if the plan never fails. Boxes may overlap. `rule` is text
        that `DataFrame.query` applies to the columns of `sample`. `share` is the share of all
        points that are in the box, `density` the share of those that fail, and `coverage` the share
        of all failing points that it holds.

        ``attrs["failing"]`` is the share of all points where the plan fails, ``attrs["unpayable"]``
        where it loses everything, and ``attrs["no_plan"]`` where there is no plan. The attrs also
        have the plan's `mean_loss`, and `share`, `density` and `coverage` for the boxes together.

    See Also
    --------
    plot.boxes : Draw the boxes.
    sample : Get the plan's loss at each point.

    Examples
    --------
    >>> import translocator as tl
    >>> boxes = tl.stress("sweeps/one_site.toml", (2, 2), phi=list(range(31)))
    >>> boxes.round(2)
           rule  share  density  coverage
    0  phi > 10   0.65      1.0      0.69
    1  phi <= 8   0.29      1.0      0.31
    """
    study = as_study(source, overrides)
    if not 0 <= (limit := read_number("loss", loss)) < 1:
        raise not_allowed("loss", loss, "a share from 0 to below 1, such as 0.05 for 5%")
    max_boxes = read_whole("max_boxes", max_boxes, 1, _MOST_BOXES)
    given, design = GivenPlan.read(study, plan), Design.of(study, samples, seed)
    fitted, held_out = design.fitted, design.held_out
    note_cost(study, (2 if design.is_exact else 4) * len(fitted), is_rough=True)
    attrs: dict[str, Any] = {"loss": limit, "no_plan": design.share_without_a_plan()}
    fitted_losses = fitted.losses(given)
    losses = fitted_losses if design.is_exact else held_out.losses(given)

    given.warn_if_beyond_records(sampled_cells(given.problem))

    features = Features.of(design)
    fitted_bins = features.bins(fitted.quantities)
    boxes = find_boxes(
        features, fitted_bins, fitted_losses > limit, max_boxes, is_exact=design.is_exact
    )

    bins, fails = features.bins(held_out.quantities), losses > limit
    boxes.sort(key=lambda box: -np.count_nonzero(holds(box, bins) & fails))
    members = np.array([holds(box, bins) for box in boxes], bool).reshape(-1, len(fails))
    figures = [_figures(is_inside, fails) for is_inside in members]
    table = pd.DataFrame(figures, columns=_FIGURES, dtype=float)
    conditions = {features.text(box): features.conditions(box) for box in boxes}
    table.insert(0, "rule", pd.Series(list(conditions), dtype=str))
    attrs |= {"failing": float(fails.mean()), "unpayable": float((losses == 1).mean())}
    attrs |= {"mean_loss": float(np.nanmean(losses)), **_figures(np.asarray(members.any(0)), fails)}
    attrs |= {"plan": given.record(), "notes": "\n".join(given.notes), "conditions": conditions}
    attrs["ranges"] = {
        feature.name: _range_of(feature, held_out.quantities[feature.name], conditions.values())
        for feature in features.all
        if any(feature.name in box for box in conditions.values())
    }
    table.attrs.update((attrs | design.attrs).items())
    return marked_as(ResultKind.stress, table)


def _figures(is_inside: Mask, fails: Mask) -> dict[str, float]:
    """Return the share, density and coverage of some points. A share of nothing is NaN."""
    hits, inside, failing = (int(mask.sum()) for mask in (is_inside & fails, is_inside, fails))
    ratios = ((inside, len(fails)), (hits, inside), (hits, failing))
    return {
        name: part / whole if whole else math.nan
        for name, (part, whole) in zip(_FIGURES, ratios, strict=True)
    }


def _range_of(feature: Feature, values: Floats, boxes: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """Return what a figure needs of a feature, as JSON data.

    That is its labels with their `shares` of the points. For a number it is its least and greatest
    values, and the share of the points up to each of the boxes' `thresholds`.
    """
    if feature.labels:
        counts = np.bincount(np.searchsorted(feature.thresholds, values), minlength=feature.size)
        return {"labels": list(feature.labels), "shares": (counts / len(values)).tolist()}
    thresholds = sorted({end for box in boxes for end in box.get(feature.name, {}).values()})
    shares = [float((values <= threshold).mean()) for threshold in thresholds]
    ends = {"least": float(values.min()), "greatest": float(values.max())}
    return ends | {"thresholds": thresholds, "shares": shares}
