"""Turning a sweep's sums into its commonest strategies, and the statistics of its return."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from translocator.analysis.summaries.table_plan import BY, OVERALL, TablePlan
from translocator.analysis.summaries.tallies import Counts, Tally
from translocator.kernels.summaries.moment_sums import COUNT, LEAST, MEAN, MOST, SQUARES
from translocator.model.parameters import Mask
from translocator.model.result_variables import Regime
from translocator.model.strategies import Codes, Strategies

NO_PLAN = (Regime.infeasible, Regime.invalid, Regime.pending)
_FEWEST_IN_BATCH = 1 << 20


def has_plan(tally: Tally) -> Mask:
    """Return, for each of a tally's strategies, whether it is a plan and not a lack of one."""
    return np.asarray(tally.strategies[:, -1] < Regime.infeasible)


def cell_counts(tally: Tally) -> dict[str, int]:
    """Return the attributes that count the strategies, and the cells without a plan by reason."""
    overall = tally.counts_in(OVERALL)
    regimes = tally.strategies[overall.strategy, -1]
    reasons = {f"{r.name}_cells": int(overall.cells[regimes == r].sum()) for r in NO_PLAN}
    return {"strategies": int(has_plan(tally).sum())} | reasons


def ranked(counts: Counts, top: int) -> tuple[Counts, Codes]:
    """Return the entries of the `top` commonest strategies in each group, and their ranks from 0.

    Of equally common strategies, the one that is listed first stays first.
    """
    keys = counts.group * (counts.cells.max(initial=0) + 1) - counts.cells
    order = np.argsort(keys, kind="stable")
    groups = counts.group[order]
    ranks = np.arange(len(order)) - np.searchsorted(groups, groups)
    return Counts(*(column[order[ranks < top]] for column in counts)), ranks[ranks < top]


def ranked_strategies(
    tally: Tally, plan: TablePlan, strategies: Strategies, by: Sequence[str], top: int
) -> dict[str, Any]:
    """Return the variables along `rank`, and the share of cells with no plan, over `by`."""
    shape = tuple(plan.shape[axis] for axis in plan.by)
    groups = math.prod(shape)
    cells_in_group = math.prod(plan.shape) // groups
    best, ranks = Counts(*np.zeros((3, 0), np.int64)), np.zeros(0, np.int64)
    without = np.zeros(groups)
    # The table may be large, so it is ranked in batches, each against the best so far.
    for counts in tally.batches_of_counts(BY, max(groups * top, _FEWEST_IN_BATCH)):
        is_plan = has_plan(tally)[counts.strategy]
        without += np.bincount(counts.group[~is_plan], counts.cells[~is_plan], groups)
        rivals = (np.append(old, new[is_plan]) for old, new in zip(best, counts, strict=True))
        best, ranks = ranked(Counts(*rivals), top)
    # A rank that no strategy reaches takes the last number, which stands for no strategy.
    numbers, shares = np.full((groups, top), -1), np.zeros((groups, top))
    numbers[best.group, ranks], shares[best.group, ranks] = best.strategy, best.cells
    columns = strategies.columns(strategies.codes_of_rows(tally.strategies))
    del columns["regime"]
    dims, variables = (*by, "rank"), dict[str, Any]()
    for name, column in columns.items():
        padded = np.append(column, column[:1])
        padded[-1] = () if column.dtype == object else -1
        variables[name] = dims, padded[numbers].reshape(*shape, top), strategies.attrs(name)
    no_plan = without.reshape(shape) / cells_in_group
    return variables | {
        "rank": ("rank", np.arange(1, top + 1), {"long_name": "rank"}),
        "share": (
            dims,
            shares.reshape(*shape, top) / cells_in_group,
            {"long_name": "share of cells in which the strategy is best"},
        ),
        "no_plan": (by, no_plan, {"long_name": "share of cells with no plan"}),
    }


def return_variables(
    tally: Tally, plan: TablePlan, by: Sequence[str], output: int
) -> dict[str, Any]:
    """Return the statistics of the return, which is the output of this number, over the axes `by`.

    They are of the cells that have a plan, and are NaN where none has.
    """
    shape = tuple(plan.shape[axis] for axis in plan.by)
    groups, rows = tally.moments_in(BY, output)
    moments = np.full((math.prod(shape), rows.shape[1]), np.nan)
    moments[groups] = rows
    statistics = {
        "value_mean": (moments[:, MEAN], "mean"),
        "value_sd": (np.sqrt(moments[:, SQUARES] / moments[:, COUNT]), "standard deviation of the"),
        "value_min": (moments[:, LEAST], "least"),
        "value_max": (moments[:, MOST], "greatest"),
    }
    return {
        name: (by, numbers.reshape(shape).copy(), {"long_name": f"{words} optimal return"})
        for name, (numbers, words) in statistics.items()
    }
