"""Turning a sweep's sums into what the matrix of its pairs of axes shows.

A long axis is cut into *bins* of neighbouring points. The strategies that the matrix needs are
listed along `strategy`, commonest first. All cells with no plan count as one entry there.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from translocator.analysis.regions.axis_scales import is_log
from translocator.analysis.summaries.summary_results import has_plan, ranked
from translocator.analysis.summaries.table_plan import OVERALL, TablePlan
from translocator.analysis.summaries.tallies import Counts, Tally
from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.model.strategies import Codes, Strategies
from translocator.solver.labelled_arrays import Labelled, label_axis

PAIR_DIMS = ("axis", "bin", "pair", "x_bin", "y_bin", "strategy", "strategy_field")
# So many of the commonest strategies are listed, beside any that is the commonest in some panel.
_ALWAYS_LISTED = 200


def pair_variables(
    tally: Tally,
    plan: TablePlan,
    strategies: Strategies,
    axes: Mapping[str, Labelled],
    bins: Mapping[int, Codes],
    attrs: Mapping[str, Any],
) -> dict[str, Any]:
    """Return the variables of the matrix. Bins that an axis lacks hold NaN, or a strategy of -1."""
    names, most_bins = list(axes), max(map(plan.bins, plan.paired))
    is_plan = has_plan(tally)
    # The first reason for having no plan stands for them all.
    merged = np.where(is_plan, np.arange(len(is_plan)), is_plan.argmin())
    commonest = np.full((len(plan.pairs), most_bins, most_bins), -1)
    shares = np.full(commonest.shape, np.nan)
    for i, ((_, y), table) in enumerate(plan.pairs.items()):
        counts = _regrouped(tally.counts_in(table), merged)
        best, _ = ranked(counts, 1)
        at = (i, *np.divmod(best.group, plan.bins(y)))
        commonest[at] = best.strategy
        shares[at] = best.cells / np.bincount(counts.group, counts.cells)[best.group]
    overall, ranks = ranked(_regrouped(tally.counts_in(OVERALL), merged), len(merged))
    is_needed = np.isin(overall.strategy, commonest) | ~is_plan[overall.strategy]
    listed = overall.strategy[is_needed | (ranks < _ALWAYS_LISTED)]
    # A strategy that is not listed, and the -1 of a missing bin, both get the place -1.
    place = np.full(len(merged) + 1, -1)
    place[listed] = np.arange(len(listed))
    on_axes = np.full((len(plan.paired), most_bins, len(listed)), np.nan)
    for i, axis in enumerate(plan.paired):
        strategy, point, cells = tally.counts_in(plan.of_axis(axis))
        totals = np.zeros((plan.bins(axis), len(listed) + 1))
        np.add.at(totals, (bins[axis][point], place[merged[strategy]]), cells)
        on_axes[i, : len(totals)] = totals[:, :-1] / totals.sum(1, keepdims=True)
    rows = tally.strategies[listed]
    codes = zip(strategies.codes_of_rows(rows).tolist(), is_plan[listed], strict=True)
    words = [strategies.name(code) if is_named else "no plan" for code, is_named in codes]
    pair_names = [f"{names[x]}, {names[y]}" for x, y in plan.pairs]
    panel = ("pair", "x_bin", "y_bin")
    return _bin_variables(plan, axes, bins, attrs) | {
        "strategy": label_axis("strategy", words, "strategy"),
        "pair": label_axis("pair", pair_names, "pair of axes"),
        "strategy_numbers": (
            ("strategy", "strategy_field"),
            rows,
            {"long_name": "males and females, or a flag for each site; and then the regime"},
        ),
        "pair_strategy": (
            panel,
            place[commonest],
            {"long_name": "place of the commonest strategy"},
        ),
        "pair_share": (panel, shares, {"long_name": "share of cells in which it is best"}),
        "axis_share": (
            ("axis", "bin", "strategy"),
            on_axes,
            {"long_name": "share of the bin's cells in which the strategy is best"},
        ),
    }


def _regrouped(counts: Counts, numbers: Codes) -> Counts:
    """Return counts in which strategy s has the number `numbers[s]`, adding up any that meet."""
    groups = int(counts.group.max()) + 1
    keys, places = np.unique(numbers[counts.strategy] * groups + counts.group, return_inverse=True)
    cells = np.zeros(len(keys), np.int64)
    np.add.at(cells, places, counts.cells)
    return Counts(keys // groups, keys % groups, cells)


def _bin_variables(
    plan: TablePlan,
    axes: Mapping[str, Labelled],
    bins: Mapping[int, Codes],
    attrs: Mapping[str, Any],
) -> dict[str, Any]:
    """Return the variables that say what each paired axis is, and which points each bin holds."""
    paired = {list(axes)[axis]: axis for axis in plan.paired}
    shape = len(paired), max(map(plan.bins, plan.paired))
    low, high = np.full((2, *shape), np.nan)
    labels, logs, words = np.full(shape, "", object), [], []
    for i, (name, axis) in enumerate(paired.items()):
        points, described = axes[name].values, axes[name].attrs
        is_numeric = points.dtype.kind in "iuf"
        numbers = points.astype(np.float64) if is_numeric else np.arange(len(points), dtype=float)
        np.fmin.at(low[i], bins[axis], numbers)
        np.fmax.at(high[i], bins[axis], numbers)
        for b in () if is_numeric else range(plan.bins(axis)):
            ends = (str(points[int(end[i, b])]) for end in (low, high))
            labels[i, b] = " to ".join(dict.fromkeys(ends))
        logs.append(is_numeric and is_log(keys_in_attrs(attrs), name, numbers))
        words.append(
            ", ".join(filter(None, (described.get("long_name", name), described.get("symbol"))))
        )
    dims = ("axis", "bin")
    return {
        "axis": label_axis("axis", paired, "axis"),
        "axis_words": ("axis", np.array(words, object), {"long_name": "the axis in words"}),
        "axis_is_log": ("axis", np.array(logs, bool), {"long_name": "the axis is logarithmic"}),
        "bin_low": (dims, low, {"long_name": "lowest point in the bin, or its position"}),
        "bin_high": (dims, high, {"long_name": "highest point in the bin, or its position"}),
        "bin_label": (dims, labels, {"long_name": "names of the bin's points, if they have any"}),
    }
