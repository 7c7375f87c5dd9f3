"""Turning a sweep's sums into each axis' shares of the variance.

An axis' *first-order* share is the variance of the means at its points, and its *total* share is
the mean variance along its *lines*, which are the sets of cells that differ on that axis alone.
The strategy is a category. Its variance is half the chance that two cells differ in it, as in
`sobol`, which is half the summed variances of the strategies' indicators.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from translocator.analysis.sensitivity.replicates import ROUNDING_NOISE
from translocator.analysis.summaries.table_plan import OVERALL, TablePlan
from translocator.analysis.summaries.tallies import Counts, Tally
from translocator.kernels.summaries.moment_sums import COUNT, MEAN, SQUARES
from translocator.model.parameters import Floats
from translocator.solver.labelled_arrays import label_axis

# The variables that `variance_shares` has always given, and those that qualify an estimate.
SHARES = ("first_order", "total_order", "variance", "defined")
CAVEATS = ("total_order_error", "total_order_exact", "cells_without_output")


class _Parts(NamedTuple):
    """An output's variance, and for each axis its first-order part and the variances on lines."""

    variance: float
    first: list[float]
    on_lines: list[Floats]


def variance_variables(
    tally: Tally, plan: TablePlan, outputs: Sequence[str], axes: Sequence[str]
) -> dict[str, Any]:
    """Return the shares over (`output`, `parameter`). They are NaN where they are not defined."""
    first, total, error = np.full((3, len(outputs), len(axes)), np.nan)
    variance, lacking = np.zeros(len(outputs)), np.zeros(len(outputs), np.int64)
    is_exact = np.array([not plan.is_sampled(axis) for axis in range(len(axes))], bool)
    for i, name in enumerate(outputs):
        if name != "strategy" and tally.flaws[i]:
            variance[i], lacking[i] = np.nan, tally.flaws[i]
            continue
        parts = (_of_the_strategy if name == "strategy" else _of_a_number)(tally, plan, i)
        variance[i] = parts.variance
        for axis in range(len(axes) if parts.variance > 0 else 0):
            lines = parts.on_lines[axis] / parts.variance
            first[i, axis], total[i, axis] = parts.first[axis] / parts.variance, lines.mean()
            error[i, axis] = 0 if is_exact[axis] else lines.std(ddof=1) / math.sqrt(len(lines))
    dims = ("output", "parameter")
    return {
        "output": label_axis("output", outputs, "output of the solver"),
        "parameter": label_axis("parameter", axes, "axis"),
        "first_order": (dims, first, {"long_name": "share of the variance, axis alone"}),
        "total_order": (dims, total, {"long_name": "share of the variance, with others"}),
        "variance": ("output", variance, {"long_name": "variance of the output"}),
        "defined": ("output", variance > 0, {"long_name": "the output varies"}),
        "total_order_error": (dims, error, {"long_name": "standard error of the total share"}),
        "total_order_exact": ("parameter", is_exact, {"long_name": "the total share is exact"}),
        "cells_without_output": ("output", lacking, {"long_name": "cells that lack the output"}),
    }


def _of_a_number(tally: Tally, plan: TablePlan, output: int) -> _Parts:
    """Return the parts of a number's variance, which is 0 if it is only rounding noise."""
    (overall,) = tally.moments_in(OVERALL, output)[1]
    variance, axes = overall[SQUARES] / overall[COUNT], range(len(plan.shape))
    first = [float(tally.moments_in(plan.of_axis(a), output)[1][:, MEAN].var()) for a in axes]
    lines = (tally.moments_in(plan.of_lines(axis), output)[1] for axis in axes)
    is_noise = variance <= (ROUNDING_NOISE * overall[MEAN]) ** 2
    return _Parts(0 if is_noise else variance, first, [m[:, SQUARES] / m[:, COUNT] for m in lines])


def _of_the_strategy(tally: Tally, plan: TablePlan, output: int) -> _Parts:
    """Return the parts of the strategy's variance. A reason for having no plan counts as one."""
    (variance,) = _variances(tally.counts_in(OVERALL))
    first, on_lines = [], []
    for axis in range(len(plan.shape)):
        # Fixing an axis removes its first-order part.
        first.append(max(variance - _variances(tally.counts_in(plan.of_axis(axis))).mean(), 0))
        if plan.is_whole(axis):
            moments = tally.moments_in(plan.of_lines(axis), output)[1]
            on_lines.append(moments[:, SQUARES] / moments[:, COUNT] / 2)
        else:
            on_lines.append(_variances(tally.counts_in(plan.of_lines(axis))))
    return _Parts(variance, first, on_lines)


def _variances(counts: Counts) -> Floats:
    """Return the variance of the strategy within each group of a table."""
    shares = counts.cells / np.bincount(counts.group, counts.cells)[counts.group]
    return np.asarray(np.bincount(counts.group, shares * (1 - shares)) / 2)
