"""Checking what a decision's plans pay in each future against the records of fitted curves.

A result shows a plan's money in one middling future. With a smaller grant the same plan may buy a
cheaper treatment, and with a larger one it may spend more than any animal in the records cost.

A plan here is a row of n males, k females, a share and, if it pays the bills first, the sex to cut.
"""

import math
from collections.abc import Mapping

import numpy as np

from translocator.analysis.decisions.draw_scenarios import draw_set_of_cell
from translocator.model.parameters import Floats
from translocator.model.scenario import SEXES
from translocator.solver.one_site.robust_plans import DrawSet
from translocator.study.record_warnings import has_fitted_curves, warn_if_spends_outrun_records
from translocator.study.resolving import Values
from translocator.study.study import Study, one_site_of

# Plans are followed through at most so many futures, in at most so many cells of a map.
MOST_FUTURES, MOST_CELLS = 4096, 32


def has_uncertain_money(study: Study) -> bool:
    """Return whether the funds or the entry costs of one site depend on an uncertain input."""
    problem = one_site_of(study)
    costs = {
        name
        for variant in problem.variants.values()
        for name, parameter in variant.template.parameters.items()
        if parameter.cost
    }
    return any(problem.reached_by(name) & costs for name in study.uncertain)


def warn_if_futures_outrun_records(
    study: Study, cells: Values, draws: Mapping[str, Floats], plans: Floats, rule: str, subject: str
) -> None:
    """Warn, once for each sex, if a plan pays for more than the records show in some future.

    `plans` runs over the dimensions of the `cells`, and then over each cell's plans and their
    numbers. It is NaN in a cell that has none. `subject` is what to call such a plan.
    """
    if not has_fitted_curves(problem := one_site_of(study)):
        return
    shape = plans.shape[:-2]
    plans = plans.reshape(math.prod(shape), *plans.shape[-2:])
    if not len(solved := np.flatnonzero(np.isfinite(plans).all((1, 2)))):
        return
    chosen = solved[np.linspace(0, len(solved) - 1, min(len(solved), MOST_CELLS)).astype(np.intp)]
    axes = {name: np.broadcast_to(axis, shape).ravel()[chosen] for name, axis in cells.items()}
    futures = {name: drawn[:MOST_FUTURES] for name, drawn in draws.items()}
    count = max(map(len, futures.values()), default=1)
    by_cell = []
    for i, cell in enumerate(chosen):
        values = {name: axis[i] for name, axis in axes.items()} | futures
        by_cell.append(spends_by_future(draw_set_of_cell(study, values, count, rule), plans[cell]))
    spends = dict(zip(SEXES, np.stack(by_cell, axis=1), strict=True))
    values = {name: axis[:, None, None] for name, axis in axes.items()} | futures
    when = "in some futures, " * has_uncertain_money(study)
    warn_if_spends_outrun_records(problem, values, spends, when + subject)


def spends_by_future(draw_set: DrawSet, plans: Floats) -> Floats:
    """Return the money for one animal, by sex, plan and draw. It is 0 where none is moved."""
    funds = draw_set.records["funds"]
    outcomes = np.repeat(plans.T[:3, :, None], len(funds), axis=2)
    if draw_set.pays_bills_first:
        # Draws with the same entry costs and minimums differ only in their funds.
        bills = [draw_set.records[sex][field] for sex in SEXES for field in ("entry", "fewest")]
        groups = np.unique(np.column_stack(bills), axis=0, return_inverse=True)[1].ravel()
        for group in range(groups.max() + 1):
            alike = np.flatnonzero(groups == group)
            at_each = draw_set.of_draws(alike[:1]).at_funds(np.tile(funds[alike], len(plans)))
            cuts = at_each.cuts(np.repeat(plans, len(alike), axis=0))
            moved = [cuts.fewest_males, cuts.fewest_females, cuts.male_share]
            outcomes[..., alike] = np.reshape(moved, (3, len(plans), -1))
    counts, share = outcomes[:2], outcomes[2]
    return np.where(counts > 0, np.array([share, 1 - share]) * funds / np.maximum(counts, 1), 0)
