"""Finding just the numbers of males and females that `decide` would choose, at scattered cells.

A *cell* has one value for every axis of a study, which need not be one of the axis's points. A
*draw* is one value of every uncertain input.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from translocator.analysis.decisions.decision_job import DecisionJob
from translocator.analysis.decisions.draw_scenarios import (
    best_in_hindsight,
    cell_groups,
    draw_set_of,
    population_axes,
)
from translocator.model.parameters import Arrays, Floats
from translocator.model.result_variables import VARIABLES, Regime
from translocator.solver.cancellation import cancellable_pool, raise_if_cancelled
from translocator.solver.machine import usable_cores
from translocator.solver.one_site.robust_plans import SHARE, regimes_of
from translocator.study.resolving import Values
from translocator.study.study import Study

# The worst regret needs an optimum for each cell and draw, and holds at most this many at once.
_OPTIMA_AT_ONCE = 1 << 21


def robust_counts(
    study: Study,
    values: Values,
    criterion: str,
    samples: int,
    seed: int,
    tail: float,
    rule: str = SHARE,
) -> Arrays:
    """Return the `n_males`, `n_females` and `regime` of `decide`'s plan by one criterion.

    `values` has an array for each axis. They broadcast together to the shape of the results. A cell
    with no plan has counts of -1, and the regime `invalid` or `infeasible`. All cores are used.
    """
    job = DecisionJob.of(study, samples, seed, tail, [criterion], evppi=False, rule=rule)
    shape = np.broadcast_shapes(*map(np.shape, values.values()))
    axes = {name: np.broadcast_to(axis, shape).ravel() for name, axis in values.items()}
    count, draws, cores = math.prod(shape), job.draws, usable_cores()
    results = {name: np.full(count, -1, VARIABLES[name].dtype) for name in ("n_males", "n_females")}
    results["regime"] = np.full(count, Regime.invalid, VARIABLES["regime"].dtype)
    # Cells that can share their work are put next to each other, and so mostly in the same task.
    shared = population_axes(study, axes)
    keys = [axes[name] for name in sorted(axes, key=lambda name: name not in shared)]
    order = np.lexsort(keys) if keys else np.arange(count)
    tasks = cores
    if criterion == "minimax_regret":
        tasks = max(cores, -(-count * job.samples // _OPTIMA_AT_ONCE))
    with cancellable_pool(cores) as pool:
        parts = np.array_split(order, tasks)
        list(pool.map(lambda cells: _fill_counts(job, axes, draws, cells, results), parts))
    return {name: array.reshape(shape) for name, array in results.items()}


def _fill_counts(
    job: DecisionJob,
    axes: Mapping[str, Floats],
    draws: Mapping[str, Floats],
    cells: NDArray[np.intp],
    results: Arrays,
) -> None:
    """Write the counts and regimes of some cells to `results`, in which they start as invalid."""
    study, (criterion,) = job.study, job.criteria
    shared = population_axes(study, axes)
    for group in cell_groups(study, axes, cells, draws):
        raise_if_cancelled()
        values = {**group.values, **draws}
        draw_set = draw_set_of(study, values, job.samples, group.populations, job.rule)
        if (draw_set.records["funds"] < 0).any():
            continue
        best = draw_set.best_expected(counts_only=criterion == "expected")
        has_plan = np.isfinite(best.scores)
        results["regime"][group.cells[~has_plan]] = Regime.infeasible
        if not has_plan.any():
            continue
        group, best = group.of_cells(has_plan), best.of_cells(has_plan)
        draw_set = draw_set.of_cells(has_plan)
        if criterion == "minimax_regret":
            values |= {name: axes[name][group.cells, None] for name in shared}
            optima = best_in_hindsight(study, values)["value"]
            draw_set = draw_set.with_optima(
                np.broadcast_to(optima, (len(group.cells), job.samples))
            )
        if criterion != "expected":
            best = draw_set.best_cautious(criterion, job.tail, best)
        results["n_males"][group.cells], results["n_females"][group.cells] = best.plans[:, :2].T
        results["regime"][group.cells] = regimes_of(best.plans)
